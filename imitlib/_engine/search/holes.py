"""Holes: the regions of B agents that a cascade leaves, each with the A agents on its border.

Edges with a B end hold a hole together. Nothing that happens in one hole affects another.
"""

from typing import Any, NamedTuple

import numpy as np

from ..cascade.state import State
from ..graph import neighbours
from ..jit import blank, inlined, kernel, record

SWEEP = record(number=np.int64)


class Finder(NamedTuple):
    """Room for listing holes. Within one sweep, each hole is listed once."""

    members: np.ndarray
    seen_in: np.ndarray
    sweep: Any


def new_finder(agents: int) -> Finder:
    """Make room for the holes of a game."""
    return Finder(np.empty(agents, np.uint32), np.full(agents, -1), blank(SWEEP))


def list_holes(state: State, on_b: np.ndarray) -> list[np.ndarray]:
    """The members of each hole that holds one of the given B agents."""
    finder = new_finder(len(state.agents))
    members, sizes = np.empty_like(finder.members), np.empty_like(finder.members)
    count = _find_all(state, finder, on_b, members, sizes)
    return np.split(members, np.cumsum(sizes[:count], dtype=int))[:-1]


@inlined
def new_sweep(finder: Finder) -> None:
    """Forget which holes have been listed."""
    finder.sweep.number += 1


@inlined
def enlist(finder: Finder, agent: int, size: int) -> int:
    """Add an agent to the first `size` members unless seen in this sweep. Return the new size."""
    if finder.seen_in[agent] == finder.sweep.number:
        return size
    finder.seen_in[agent], finder.members[size] = finder.sweep.number, agent
    return size + 1


@kernel
def find_hole(state: State, finder: Finder, root: int) -> int:
    """Put the hole around `root` in `finder.members`. Return its size, or 0 if seen before."""
    visited, size = 0, enlist(finder, root, 0)
    while visited < size:
        agent = finder.members[visited]
        visited += 1
        for other in neighbours(state.graph, agent):
            if not (state.agents[agent].on_a and state.agents[other].on_a):
                size = enlist(finder, other, size)
    return size


@inlined
def switched_when_filled(state: State, hole: np.ndarray) -> int:
    """What `tally.switched` will be once the whole hole plays A."""
    goal = state.tally.switched
    for agent in hole:
        goal += not state.agents[agent].on_a
    return goal


@kernel
def _find_all(
    state: State, finder: Finder, roots: np.ndarray, members: np.ndarray, sizes: np.ndarray
) -> int:
    count = listed = 0
    for root in roots:
        size = find_hole(state, finder, root)
        if size:
            for agent in finder.members[:size]:
                members[listed] = agent
                listed += 1
            sizes[count] = size
            count += 1
    return count
