"""Random numbers inside kernels, by SplitMix64 from a seed that the caller's generator gives.

numba can take NumPy's generators, but crashes if Ctrl-C arrives while it is unpacking one.
"""

from typing import Any

import numpy as np

from .cascade.state import State
from .jit import kernel


def seeded(state: State, rng: np.random.Generator) -> State:
    """Give a state its own stream."""
    state.tally["stream"] = rng.bit_generator.random_raw()
    return state


@kernel
def random_share(state: State) -> float:
    """A random number from 0 up to 1."""
    state.tally.stream += np.uint64(0x9E3779B97F4A7C15)
    bits = state.tally.stream
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@kernel
def random_below(state: State, end: int) -> Any:
    """A random whole number from 0 to `end` - 1."""
    return np.int64(random_share(state) * end)


@kernel
def shuffle(state: State, items: np.ndarray) -> None:
    """Shuffle in place."""
    for at in range(1, len(items)):
        other = random_below(state, at + 1)
        items[at], items[other] = items[other], items[at]
