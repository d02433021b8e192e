"""Which trial cascades are out of date.

Each trial is known by its target, and watches the agents whose earnings or barriers it changed.
`docs/algorithms.md` shows which of those a real step must alert.
"""

from typing import Any, NamedTuple

import numpy as np

from ..cascade.state import State, borders_b, followers, is_hub, named, neighbours
from ..jit import blank, brief_entry, kernel, record
from ..shortcuts import by_reference

WATCHER = record(agent=np.uint32, target=np.uint32, next=np.int32)
WATCH_LIST = record(
    newest=np.int32,  # the latest entry that watches this agent, or 0
    valid_from=np.int32,  # this target's earlier entries belong to trials since redone
    stale=np.bool_,
    floor=np.float64,  # the lowest that a watcher brought its barrier
    ceiling=np.float64,  # the highest that a watcher brought its earnings on A
)
WATCH_COUNTS = record(entries=np.int64, stale=np.int64)


@by_reference
class Watch(NamedTuple):
    """A linked list of watchers for each agent, and a stack of the targets to try again."""

    lists: np.ndarray
    entries: np.ndarray
    stale: np.ndarray
    counts: Any


def new_watch(agents: int, room: int) -> Watch:
    """Make empty lists, with room for so many entries besides those of one trial."""
    counts = blank(WATCH_COUNTS)
    entries = np.empty(room + agents + 2, WATCHER)
    counts["entries"] = 1
    lists = np.zeros(agents, WATCH_LIST)
    lists["floor"] = np.inf
    lists["ceiling"] = -np.inf
    return Watch(lists, entries, np.empty(agents, np.uint32), counts)


def tidied(watch: Watch) -> Watch:
    """Drop the void entries, and leave at least as much room as the others take."""
    _relink_valid(watch.lists, watch)
    watch.lists["valid_from"] = 0
    if 2 * watch.counts["entries"] + len(watch.lists) > len(watch.entries):
        return watch._replace(entries=np.concatenate([watch.entries, np.empty_like(watch.entries)]))
    return watch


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
    """Take a target to try again."""
    watch.counts.stale -= 1
    target = watch.stale[watch.counts.stale]
    watch.lists[target].stale = False
    return target


@kernel
def start_watching(watch: Watch, target: int) -> None:
    """Void the entries of a target's earlier trials."""
    watch.lists[target].valid_from = watch.counts.entries


@kernel
def watch_trial(watch: Watch, state: State, target: int) -> None:
    """Let a target watch what the innermost trial changed."""
    for at in range(state.tally.mark, state.tally.saved):
        before = state.journal[at]
        own = state.agents[before.id]
        watchers = watch.lists[before.id]
        if own.on_a:
            matters = not before.on_a
            if borders_b(state, own.id):
                matters = True
                watchers.ceiling = max(watchers.ceiling, own.a_pay)
        else:
            matters = own.a_weight != before.a_weight or own.spending != before.spending
            if own.barrier != before.barrier:
                matters = True
                watchers.floor = min(watchers.floor, own.barrier)
        matters |= own.b_pay != before.b_pay or state.tally.wave > 0
        if matters and watchers.newest < watch.lists[target].valid_from:
            _append(watch, own.id, target)


@kernel
def void_trials(watch: Watch, state: State) -> None:
    """Ask again for the trials that a real step, still in the journal, may have changed."""
    for at in range(state.tally.saved):
        before = state.journal[at]
        own = state.agents[before.id]
        earns_anew = own.on_a != before.on_a or own.a_weight != before.a_weight
        earns_anew |= own.spending != before.spending
        if earns_anew or state.tally.wave:
            _alert(watch, own.id)
        if earns_anew and not (before.on_a and is_hub(state, own.id)):
            _tell_imitators(watch, state, before)
        core_changed = own.core_weight != before.core_weight
        core_changed |= own.left_at != before.left_at
        core_changed |= state.tally.wave > 0 and own.left_at > 0 and own.spending != before.spending
        if core_changed:
            for other in neighbours(state, own.id):
                _alert(watch, other)


@kernel
def _tell_imitators(watch: Watch, state: State, before: Any) -> None:
    """Follow a change in earnings to the imitators on B who see it."""
    others = followers(state, before.id)
    highest = max(before.b_pay, state.agents[before.id].a_pay)
    for at in range(len(others) + 1):
        theirs = state.agents[others[at] if at < len(others) else before.id]
        if theirs.barrier < np.inf:
            if highest >= watch.lists[theirs.id].floor:
                _alert(watch, theirs.id)
            if theirs.saved_at >= 0 and state.journal[theirs.saved_at].barrier == before.b_pay:
                _check_barrier(watch, state, theirs.id)


@kernel
def _check_barrier(watch: Watch, state: State, agent: int) -> None:
    """A new barrier holds in every trial that neither lowers it nor earns more beside it."""
    own = state.agents[agent]
    holder = agent
    for other in named(state, agent):
        if watch.lists[other].ceiling > own.barrier:
            _alert(watch, other)
        if state.agents[other].b_pay == own.barrier:
            holder = other
    _alert(watch, holder)


@kernel
def _alert(watch: Watch, agent: int) -> None:
    """Mark all that watch an agent as stale."""
    watchers = watch.lists[agent]
    at = watchers.newest
    watchers.newest = 0
    watchers.floor = np.inf
    watchers.ceiling = -np.inf
    while at:
        entry = watch.entries[at]
        if at >= watch.lists[entry.target].valid_from:
            mark_stale(watch, entry.target)
        at = entry.next


@kernel
def _append(watch: Watch, agent: int, target: int) -> None:
    """Put a target at the head of an agent's watchers."""
    entry = watch.entries[watch.counts.entries]
    watchers = watch.lists[agent]
    entry.agent = agent
    entry.target = target
    entry.next = watchers.newest
    watchers.newest = watch.counts.entries
    watch.counts.entries += 1


@brief_entry
def _relink_valid(lists: np.ndarray, watch: Watch) -> None:
    """Move the valid entries to the front of their array, and link the lists anew."""
    for watchers in lists:
        watchers.newest = 0
    count = watch.counts.entries
    watch.counts.entries = 1
    for at in range(1, count):
        entry = watch.entries[at]
        if at >= lists[entry.target].valid_from:
            _append(watch, entry.agent, entry.target)
