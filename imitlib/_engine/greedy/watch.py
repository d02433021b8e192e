"""Which trial cascades are out of date.

Each trial, named by the B agent that it converts first, watches the agents whose records it
wrote. `docs/algorithms.md` shows why a real step that stays clear of them cannot change it.
"""

from typing import Any, NamedTuple

import numpy as np

from ..cascade.state import State, borders_b
from ..jit import blank, brief_entry, kernel, record
from ..shortcuts import by_reference

ENTRY = record(target=np.uint32, next=np.int32)
LIST = record(
    newest=np.int32,  # the latest entry that watches this agent, or 0
    valid_from=np.int32,  # this target's earlier entries belong to trials since redone
    stale=np.bool_,
)
COUNTS = record(entries=np.int64, stale=np.int64)


@by_reference
class Watch(NamedTuple):
    """A linked list of watchers for each agent, and a stack of the targets to try again."""

    lists: np.ndarray
    entries: np.ndarray
    stale: np.ndarray
    counts: Any


def new_watch(agents: int, room: int) -> Watch:
    """Make empty lists, with room for so many entries besides those of one trial."""
    counts, entries = blank(COUNTS), np.empty(room + agents + 2, ENTRY)
    counts["entries"] = 1
    return Watch(np.zeros(agents, LIST), entries, np.empty(agents, np.uint32), counts)


def tidied(watch: Watch) -> Watch:
    """Drop the void entries, and leave at least as much room as the others take."""
    entries = np.empty_like(watch.entries)
    _copy_valid(watch.lists, watch.entries, entries, watch.counts)
    watch.lists["valid_from"] = 0
    if 2 * watch.counts["entries"] + len(watch.lists) > len(entries):
        entries = np.concatenate([entries, np.empty_like(entries)])
    return watch._replace(entries=entries)


@kernel
def is_full(watch: Watch) -> bool:
    """Whether another trial might not fit."""
    return watch.counts.entries + len(watch.lists) >= len(watch.entries)


@kernel
def mark_stale(watch: Watch, target: int) -> None:
    """Ask for a target's trial to be run again."""
    if not watch.lists[target].stale:
        watch.lists[target].stale = True
        watch.stale[watch.counts.stale] = target
        watch.counts.stale += 1


@kernel
def pop_stale(watch: Watch) -> int:
    """Take a target to try again, and void its old entries."""
    watch.counts.stale -= 1
    target = watch.stale[watch.counts.stale]
    watch.lists[target].stale = False
    watch.lists[target].valid_from = watch.counts.entries
    return target


@kernel
def watch_trial(watch: Watch, state: State, target: int) -> None:
    """Let a target watch what the innermost trial wrote."""
    for at in range(state.tally.mark, state.tally.saved):
        before = state.journal[at]
        own = watch.lists[before.id]
        matters = not before.on_a or borders_b(state, before.id) or state.tally.wave > 0
        if matters and own.newest < watch.lists[target].valid_from:
            entry = watch.entries[watch.counts.entries]
            entry.target, entry.next, own.newest = target, own.newest, watch.counts.entries
            watch.counts.entries += 1


@kernel
def alert(watch: Watch, agent: int) -> None:
    """Mark all that watch an agent as stale."""
    at, watch.lists[agent].newest = watch.lists[agent].newest, 0
    while at:
        entry = watch.entries[at]
        if at >= watch.lists[entry.target].valid_from:
            mark_stale(watch, entry.target)
        at = entry.next


@brief_entry
def _copy_valid(lists: np.ndarray, old: np.ndarray, new: np.ndarray, counts: Any) -> None:
    counts.entries = 1
    for own in lists:
        at, own.newest = own.newest, 0
        while at:
            if at >= lists[old[at].target].valid_from:
                new[counts.entries].target, new[counts.entries].next = old[at].target, own.newest
                own.newest = counts.entries
                counts.entries += 1
            at = old[at].next
