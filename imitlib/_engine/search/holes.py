"""Holes: the regions of B agents that a cascade leaves, each with the A agents on its border.

An agent is open if it is on B, or an adopter who has lapsed. Links with an open end hold a hole
together. Nothing that happens in one hole affects another.
"""

from typing import Any, NamedTuple

import numpy as np

from ..cascade.state import State, has_lapsed, neighbours
from ..jit import blank, entry, kernel, record
from ..shortcuts import by_reference

SWEEP = record(number=np.int64)


@by_reference
class Finder(NamedTuple):
    """Room for listing holes. Within one sweep, each hole is listed once."""

    members: np.ndarray
    seen_in: np.ndarray
    needed: np.ndarray  # a lapsed adopter who is back on A counts as open only if flagged here
    sweep: Any


def new_finder(agents: int) -> Finder:
    """Make room for the holes of a game."""
    members = np.empty(agents, np.uint32)
    needed = np.ones(agents, bool)
    return Finder(members, np.full(agents, -1), needed, blank(SWEEP))


def label_holes(state: State) -> np.ndarray:
    """Number the holes that can be filled from 0, and give each agent its hole's number or -1."""
    labels = np.full(len(state.agents), -1)
    _label(state, new_finder(len(labels)), state.to_convert, labels)
    return labels


def list_holes(state: State) -> list[np.ndarray]:
    """The members of each hole that can be filled, in rising order."""
    labels = label_holes(state) + 1
    return np.split(np.argsort(labels, kind="stable"), np.bincount(labels).cumsum())[1:-1]


@kernel
def new_sweep(finder: Finder) -> None:
    """Forget which holes have been listed."""
    finder.sweep.number += 1


@kernel
def enlist(finder: Finder, agent: int, size: int) -> int:
    """Add an agent to the first `size` members unless seen in this sweep. Return the new size."""
    if finder.seen_in[agent] == finder.sweep.number:
        return size
    finder.seen_in[agent] = finder.sweep.number
    finder.members[size] = agent
    return size + 1


@kernel
def find_hole(state: State, finder: Finder, root: int) -> int:
    """Put the hole around `root` in `finder.members`. Return its size, or 0 if seen before."""
    visited = 0
    size = enlist(finder, root, 0)
    while visited < size:
        agent = finder.members[visited]
        visited += 1
        is_open = _is_open(state, finder, agent)
        for other in neighbours(state, agent):
            if is_open or _is_open(state, finder, other):
                size = enlist(finder, other, size)
    return size


@kernel
def _is_open(state: State, finder: Finder, agent: int) -> bool:
    own = state.agents[agent]
    return not own.on_a or (state.tally.wave > 0 and has_lapsed(own) and finder.needed[agent])


@entry
def _label(state: State, finder: Finder, roots: np.ndarray, labels: np.ndarray) -> None:
    """Give the members of each hole that has a root a number of their own, from 0."""
    count = 0
    for root in roots:
        size = find_hole(state, finder, root)
        for at in range(size):
            labels[finder.members[at]] = count
        count += size > 0
