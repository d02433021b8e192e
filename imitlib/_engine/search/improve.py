"""Local search: cancel a few rewards, and mend the holes that this leaves, if it is no dearer."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..cascade.spendings import pay_all, set_spending
from ..cascade.state import (
    NEVER,
    State,
    achieved,
    begin_trial,
    count_scan,
    fork,
    neighbours,
    undo_trial,
)
from ..chance import random_below, random_share, seeded
from ..jit import WORK_PER_CALL, entry, kernel
from ..shortcuts import by_reference
from .holes import Finder, enlist, find_hole, new_finder, new_sweep
from .repair import buy, gamble, prune, read_spendings

# A round cancels rewards at many sites, far enough apart that their holes seldom join.
AGENTS_PER_SITE = 300
PAYEES_PER_SITE = 10
MOST_CANCELLED = 5
CANCEL_CHANCE = 0.8
GAMBLE_CHANCE = 0.4
# Mending may spend more than was cancelled, because pruning gives some back.
OVERSPEND = 1.3
WORK_PER_HOLE = 20_000


@by_reference
class Search(NamedTuple):
    """A search in progress."""

    spendings: np.ndarray  # the best plan
    draft: np.ndarray
    on_b: np.ndarray  # the agents to convert
    everyone: np.ndarray
    finder: Finder


def improve(
    start: State, spendings: np.ndarray, rng: np.random.Generator, work: int, budget: float = np.inf
) -> Iterator[int]:
    """Improve `spendings` in place, yielding the work done so far.

    They come nearer to the goal within the budget, or stay as near and get cheaper.
    """
    state = seeded(fork(start), rng)
    everyone = np.arange(len(spendings), dtype=np.uint32)
    search = Search(
        spendings, spendings.copy(), start.to_convert, everyone, new_finder(len(spendings))
    )
    while state.tally["work"] < work:
        _go_on(state, search, min(work, state.tally["work"] + WORK_PER_CALL), budget)
        yield int(state.tally["work"])


@entry
def _go_on(state: State, search: Search, pause_at: int, budget: float) -> None:
    if budget == np.inf and state.goal == len(state.to_convert):
        _cheapen(state, search, pause_at)
    else:
        _spread(state, search, pause_at, budget)


@kernel
def _cheapen(state: State, search: Search, pause_at: int) -> None:
    """Cancel rewards and mend the holes, until the work reaches `pause_at`.

    Before and after, the state is the start, the draft equals the best plan, and that plan converts
    everyone.
    """
    while state.tally.work < pause_at:
        if state.tally.wave:
            _note_core(state, search)
        payees = 0
        for spending in search.spendings:
            payees += spending > 0
        sites = 1 + min(len(search.on_b) // AGENTS_PER_SITE, payees // PAYEES_PER_SITE)
        _cancel(state, search, search.on_b, 1 + random_below(state, sites))
        outer = begin_trial(state)
        pay_all(state, search.draft)
        new_sweep(search.finder)
        for agent in search.on_b:
            size = 0 if state.agents[agent].on_a else find_hole(state, search.finder, agent)
            if size:
                _mend(state, search, search.finder.members[:size])
        undo_trial(state, outer)
        _copy(search.draft, search.spendings)


@kernel
def _note_core(state: State, search: Search) -> None:
    """The best plan relies on no adopter outside its core, so those need not join holes up."""
    outer = begin_trial(state)
    pay_all(state, search.spendings)
    for own in state.agents:
        search.finder.needed[own.id] = own.left_at == NEVER
    undo_trial(state, outer)


@kernel
def _mend(state: State, search: Search, hole: np.ndarray) -> None:
    """Put new spendings for a hole in the draft, or else the old ones.

    Before, the draft is paid, and the hole is one that it leaves. After, the draft fills the hole,
    for no more than the best plan does.
    """
    goal = state.tally.switched
    work_limit = state.tally.work + WORK_PER_HOLE
    for agent in hole:
        goal += state.traits[agent].reachable and not state.agents[agent].on_a
    old_cost = _cost(search.spendings, hole)
    allowance = OVERSPEND * (old_cost - _cost(search.draft, hole))
    filled = _try_buying(state, search, hole, allowance, work_limit) >= goal
    if filled:
        for agent in hole:
            if not state.agents[agent].on_a:
                set_spending(state, agent, 0.0)  # it played no part in getting here
        prune(state, hole, search.draft, goal, work_limit)
    if not filled or _cost(search.draft, hole) > old_cost + state.epsilon / 8:
        for agent in hole:
            search.draft[agent] = search.spendings[agent]


@kernel
def _spread(state: State, search: Search, pause_at: int, budget: float) -> None:
    """Cancel rewards and buy anew, for a budget or a share, until the work reaches `pause_at`.

    The whole game is one hole, as what is saved can go anywhere. Before and after, the state is the
    start, and the draft equals the best plan, which is within the budget.
    """
    everyone = search.everyone
    outer = begin_trial(state)
    pay_all(state, search.spendings)
    most = achieved(state)
    undo_trial(state, outer)
    while True:
        _cancel(state, search, everyone, np.int64(1))
        outer = begin_trial(state)
        work_limit = state.tally.work + WORK_PER_HOLE + 4 * most
        pay_all(state, search.draft)
        to_beat = _cost(search.spendings, everyone) if most == state.goal else np.inf
        allowance = min(budget, OVERSPEND * to_beat) - _cost(search.draft, everyone)
        switched = _try_buying(state, search, everyone, allowance, work_limit)
        undo_trial(state, outer)
        if switched >= most:
            prune(state, everyone, search.draft, switched, work_limit)
        cost = _cost(search.draft, everyone)
        no_dearer = cost <= _cost(search.spendings, everyone) + state.epsilon / 8
        if cost < budget and (switched > most or (switched == most and no_dearer)):
            most = switched
            _copy(search.draft, search.spendings)
        _copy(search.spendings, search.draft)
        if state.tally.work >= pause_at:
            return


@kernel
def _cancel(state: State, search: Search, centres: np.ndarray, sites: int) -> None:
    """Zero the rewards nearest to a few random centres."""
    finder = search.finder
    new_sweep(finder)
    count_scan(state, len(search.draft))
    for _ in range(sites):
        left = 1 + random_below(state, MOST_CANCELLED)
        visited = 0
        size = enlist(finder, centres[random_below(state, len(centres))], 0)
        while visited < size and left:
            agent = finder.members[visited]
            visited += 1
            if search.draft[agent] > 0 and random_share(state) < CANCEL_CHANCE:
                search.draft[agent] = 0.0
                left -= 1
            for other in neighbours(state, agent):
                size = enlist(finder, other, size)
        count_scan(state, visited)


@kernel
def _try_buying(
    state: State, search: Search, hole: np.ndarray, allowance: float, work_limit: int
) -> int:
    """Spend the allowance, note the rewards in the draft, and return the tally of switchers."""
    outer = begin_trial(state)
    if random_share(state) < GAMBLE_CHANCE:
        allowance -= gamble(state, hole, allowance)
    buy(state, hole, allowance, work_limit)
    switched = achieved(state)
    read_spendings(state, hole, search.draft)
    undo_trial(state, outer)
    return switched


@kernel
def _cost(spendings: np.ndarray, agents: np.ndarray) -> float:
    total = 0.0
    for agent in agents:
        total += spendings[agent]
    return total


@kernel
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for at in range(len(source)):
        target[at] = source[at]
