"""Find rows of the covering problem that a fractional solution leaves uncovered.

A row is a hole, with the reward at which each of its agents would change anything. To find one,
pick a B agent as root, and grant the solution's rewards, surest first, while the root holds out.
"""

from typing import Any, NamedTuple

import numpy as np

from ..cascade.spendings import (
    cascade,
    just_above,
    just_below,
    next_joiner,
    next_level,
    next_spending,
    pay,
    set_spending,
)
from ..cascade.state import State, begin_trial, undo_trial
from ..cascade.up import spread, switch
from ..chance import shuffle
from ..jit import WORK_PER_CALL, entry, kernel
from ..search.holes import Finder, find_hole, new_finder, new_sweep
from ..shortcuts import by_reference
from .entries import ENTRY

SURE = 1 - 1e-6
UNCOVERED = 1 - 1e-3
# Shortening can drop border agents, so rows covered a little more than once are worth it too.
WORTH_SHORTENING = 1.3
# Long rows overlap, and slow the linear program, so a round stops at so many entries an agent.
ENTRIES_EACH = 4


@by_reference
class Separator(NamedTuple):
    """Working room for `find_rows`."""

    finder: Finder
    roots: np.ndarray
    refused: np.ndarray  # by agent: the share of the grant that would have converted the root
    entries: np.ndarray  # the rows found


def new_separator(start: State) -> Separator:
    """Make room for separating on one game."""
    n = len(start.agents)
    return Separator(
        new_finder(n), start.to_convert, np.zeros(n), np.empty((ENTRIES_EACH + 1) * n, ENTRY)
    )


def find_rows(
    state: State, room: Separator, rng: np.random.Generator, grants: np.ndarray
) -> tuple[np.ndarray, int]:
    """The entries and number of some uncovered rows. If all grants are sure, none is missed."""
    tries = min(24 + len(room.roots) // 8, 400)
    unsure = np.flatnonzero(grants["share"] <= SURE)
    agents, which = np.unique(grants["agent"][unsure], return_inverse=True)
    # One factor for each agent keeps its grants in order.
    noise = np.exp(3 * rng.random((tries, 1)) * rng.random((tries, len(agents))))
    orders = unsure[np.argsort(-grants["share"][unsure] * noise[:, which], axis=1, kind="stable")]
    entries = room.entries[: _separate(state, room, grants, np.ascontiguousarray(orders))]
    entries = entries[np.lexsort((entries["agent"], entries["row"]))]
    rows = np.split(entries, np.flatnonzero(np.diff(entries["row"])) + 1)
    distinct = {(row["agent"].tobytes(), row["level"].tobytes()): row for row in rows}
    for number, row in enumerate(distinct.values()):
        row["row"] = number
    return np.concatenate(list(distinct.values())), len(distinct) if len(entries) else 0


@entry
def _separate(state: State, room: Separator, grants: np.ndarray, orders: np.ndarray) -> Any:
    """Try one root for each order of the grants. Return the number of entries written.

    After, the state is as before, and `room.entries` starts with rows that the grants leave
    uncovered.
    """
    written = np.int64(0)
    work_limit = state.tally.work + 20 * WORK_PER_CALL
    outer = begin_trial(state)
    for grant in grants:
        if grant.share > SURE:
            agent = np.uint32(grant.agent)
            set_spending(state, agent, just_above(state, agent, grant.level))
    cascade(state)
    shuffle(state, room.roots)
    holding = 0
    for at, root in enumerate(room.roots):
        if not state.agents[root].on_a:
            room.roots[holding], room.roots[at] = root, room.roots[holding]
            holding += 1
    for row in range(len(orders) if holding else 0):
        root = room.roots[row % holding]
        inner = begin_trial(state)
        state.halts[root] = True
        for at in orders[row]:
            agent = np.uint32(grants[at].agent)
            spending = just_above(state, agent, grants[at].level)
            if not room.refused[agent] and not _pay_if_root_holds(state, agent, spending):
                room.refused[agent] = grants[at].share
        if _cover(state, room, root) < WORTH_SHORTENING:
            _shorten(state, room, root)
            if _cover(state, room, root) < UNCOVERED:
                written = _write_row(state, room, root, row, written)
        for grant in grants:
            room.refused[grant.agent] = 0.0
        undo_trial(state, inner)
        for agent in room.roots:
            state.halts[agent] = False
        if state.tally.work > work_limit or written > ENTRIES_EACH * len(state.agents):
            break
    undo_trial(state, outer)
    return written


@kernel
def _pay_if_root_holds(state: State, agent: int, spending: float) -> bool:
    """Raise an agent's spending unless that converts the root. Return whether the root holds."""
    if spending <= state.agents[agent].spending:
        return True
    if spending > next_level(state, agent):
        outer = begin_trial(state)
        holds = _withstands_first_convert(state, agent, spending)
        if holds:
            pay(state, agent, spending)
            holds = not state.tally.halted
        undo_trial(state, outer)
        if not holds:
            return False
    pay(state, agent, spending)
    return True


@kernel
def _withstands_first_convert(state: State, agent: int, spending: float) -> bool:
    """A convert who brings the root down is flagged as the root is, and cuts later trials short."""
    target, level = next_joiner(state, agent)
    if spending <= level or target == agent:
        return True
    if not state.halts[target]:
        switch(state, target)
        spread(state)
        state.halts[target] = state.tally.halted
    return not state.halts[target]


@kernel
def _hole(state: State, room: Separator, root: int) -> int:
    """List the root's hole in the finder, and return its size."""
    new_sweep(room.finder)
    return find_hole(state, room.finder, root)


@kernel
def _cover(state: State, room: Separator, root: int) -> float:
    """How much of the solution meets the row that the root's hole would give."""
    cover = 0.0
    for agent in room.finder.members[: _hole(state, room, root)]:
        if room.refused[agent] and next_level(state, agent) < np.inf:
            cover += room.refused[agent]
    return cover


@kernel
def _shorten(state: State, room: Separator, root: int) -> None:
    """Raise rewards as far as the root holds, cheap ones first, so that the row is dear to meet."""
    open_agents = room.finder.members[: _hole(state, room, root)]
    shuffle(state, open_agents)
    limit = 0.0
    while limit < np.inf:
        cheapest = np.inf
        kept = 0
        before = state.tally.switched
        for agent in open_agents:
            is_open = True
            while is_open:
                spending = next_spending(state, agent)
                if spending > limit:
                    cheapest = min(cheapest, spending)
                    break
                is_open = _pay_if_root_holds(state, agent, spending)
            if is_open:
                open_agents[kept] = agent
                kept += 1
        open_agents = open_agents[:kept]
        if cheapest < np.inf or state.tally.switched == before:
            limit = 1.5 * cheapest


@kernel
def _write_row(state: State, room: Separator, root: int, row: int, written: int) -> int:
    """Append the next level of each agent in the root's hole. Return the new number of entries."""
    for agent in room.finder.members[: _hole(state, room, root)]:
        level = next_level(state, agent)
        if level < np.inf:
            slot = room.entries[written]
            slot.row = row
            slot.agent = agent
            slot.level = just_below(state, agent, level)
            written += 1
    return written
