"""Timing, memory, and rows of the report."""

import tracemalloc
from collections.abc import Callable
from time import perf_counter
from typing import Any

# The search and the solver were tuned on seeds below 1,000.
FIRST_SEED = 700_000

Row = dict[str, str]


def seconds(work: Callable[[], Any], repeats: int = 1) -> float:
    """The least time that `work` takes."""
    return min(timed(work)[1] for _ in range(repeats))


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    """The result of `work`, and its time."""
    started = perf_counter()
    return work(), perf_counter() - started


def peak_bytes(work: Callable[[], Any]) -> int:
    """The most that Python and NumPy allocate. The kernels allocate nothing themselves."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def row(work: str, reached: str, target: str = "", met: bool | None = None) -> Row:
    """A line of the report."""
    verdict = "" if met is None else "met" if met else "**missed**"
    return {"Work": work, "Reached": reached, "Target": target, "": verdict}
