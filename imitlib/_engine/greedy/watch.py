"""Which trial cascades are out of date.

Each trial, named by the B agent that it converts first, watches the agents whose records it
wrote. `docs/algorithms.md` shows why a real step that stays clear of them cannot change it.
"""

from typing import Any, NamedTuple

import numpy as np

from ..cascade.state import State, borders_b
from ..jit import blank, inlined, record

ENTRY = record(target=np.uint32, next=np.int32)
LIST = record(
    newest=np.int32,  # the latest entry that watches this agent, or 0
    valid_from=np.int32,  # this target's earlier entries belong to trials since redone
    stale=np.bool_,
)
COUNTS = record(entries=np.int64, stale=np.int64)


class Watch(NamedTuple):
    """A linked list of watchers for each agent, and a stack of the targets to try again."""

    lists: np.ndarray
    entries: np.ndarray
    stale: np.ndarray
    counts: Any


def new_watch(agents: int, room: int) -> Watch:
    """Make empty lists. Entries are never freed: a full watch is replaced."""
    counts = blank(COUNTS)
    counts["entries"] = 1
    return Watch(np.zeros(agents, LIST), np.empty(room, ENTRY), np.empty(agents, np.uint32), counts)


@inlined
def is_full(watch: Watch) -> bool:
    """Whether entries may have been dropped."""
    return watch.counts.entries == len(watch.entries)


@inlined
def mark_stale(watch: Watch, target: int) -> None:
    """Ask for a target's trial to be run again."""
    if not watch.lists[target].stale:
        watch.lists[target].stale = True
        watch.stale[watch.counts.stale] = target
        watch.counts.stale += 1


@inlined
def pop_stale(watch: Watch) -> int:
    """Take a target to try again, and void its old entries."""
    watch.counts.stale -= 1
    target = watch.stale[watch.counts.stale]
    watch.lists[target].stale = False
    watch.lists[target].valid_from = watch.counts.entries
    return target


@inlined
def watch_trial(watch: Watch, state: State, target: int) -> None:
    """Let a target watch what the innermost trial wrote."""
    for before in state.journal[state.tally.mark : state.tally.saved]:
        own = watch.lists[before.id]
        matters = not before.on_a or borders_b(state, before.id)
        if matters and own.newest < watch.lists[target].valid_from and not is_full(watch):
            entry = watch.entries[watch.counts.entries]
            entry.target, entry.next, own.newest = target, own.newest, watch.counts.entries
            watch.counts.entries += 1


@inlined
def alert(watch: Watch, agent: int) -> None:
    """Mark all that watch an agent as stale."""
    at, watch.lists[agent].newest = watch.lists[agent].newest, 0
    while at:
        entry = watch.entries[at]
        if at >= watch.lists[entry.target].valid_from:
            mark_stale(watch, entry.target)
        at = entry.next
