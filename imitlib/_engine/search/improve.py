"""Local search: cancel a few rewards, and mend the holes that this leaves, if it is no dearer."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..cascade.start import convertible
from ..cascade.state import State, begin_trial, count_scan, fork, undo_trial
from ..cascade.up import cascade, just_above, pay_all, set_reward
from ..chance import random_below, random_share, seeded
from ..graph import neighbours
from ..jit import WORK_PER_CALL, inlined, kernel
from .holes import (
    Finder,
    enlist,
    find_hole,
    new_finder,
    new_sweep,
    switched_when_filled,
)
from .repair import buy, gamble, prune, read_rewards

# A round cancels rewards at many sites, far enough apart that their holes seldom join.
AGENTS_PER_SITE = 300
MOST_SITES = 500
MOST_CANCELLED = 5
CANCEL_CHANCE = 0.8
GAMBLE_CHANCE = 0.4
# Mending may spend more than was cancelled, because pruning gives some back.
OVERSPEND = 1.3
WORK_PER_HOLE = 20_000


class Search(NamedTuple):
    """A search in progress."""

    rewards: np.ndarray  # the best plan
    draft: np.ndarray
    on_b: np.ndarray  # the agents to convert
    finder: Finder


def improve(
    start: State, rewards: np.ndarray, rng: np.random.Generator, work: int, budget: float = np.inf
) -> Iterator[int]:
    """Improve `rewards` in place, yielding the work done so far.

    Without a budget they must convert everyone, and get cheaper. With one, they convert more.
    """
    state, everyone = seeded(fork(start), rng), np.arange(len(rewards), dtype=np.uint32)
    search = Search(rewards, rewards.copy(), convertible(start), new_finder(len(rewards)))
    while state.tally["work"] < work:
        pause_at = min(work, state.tally["work"] + WORK_PER_CALL)
        if budget == np.inf:
            _cheapen(state, search, pause_at)
        else:
            _spread(state, search, pause_at, everyone, budget)
        yield int(state.tally["work"])


def complete(start: State, grants: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Extend some grants, each an agent and a level, to rewards that convert everyone."""
    n = len(start.agents)
    rewards = np.zeros(n)
    _complete(seeded(fork(start), rng), grants, np.arange(n, dtype=np.uint32), rewards, 2**62)
    return rewards


@kernel
def _cheapen(state: State, search: Search, pause_at: int) -> None:
    while state.tally.work < pause_at:
        sites = min(1 + len(search.on_b) // AGENTS_PER_SITE, MOST_SITES)
        _cancel(state, search, search.on_b, 1 + random_below(state, sites))
        outer = begin_trial(state)
        pay_all(state, search.draft)
        new_sweep(search.finder)
        for agent in search.on_b:
            size = 0 if state.agents[agent].on_a else find_hole(state, search.finder, agent)
            if size:
                _mend(state, search, search.finder.members[:size])
        undo_trial(state, outer)
        _copy(search.draft, search.rewards)


@inlined
def _mend(state: State, search: Search, hole: np.ndarray) -> None:
    """Put new rewards for a hole in the draft, or else the old ones."""
    goal, work_limit = switched_when_filled(state, hole), state.tally.work + WORK_PER_HOLE
    old_cost = _cost(search.rewards, hole)
    allowance = OVERSPEND * (old_cost - _cost(search.draft, hole))
    filled = _try_buying(state, search, hole, allowance, work_limit) == goal
    if filled:
        for agent in hole:
            if not state.agents[agent].on_a:
                set_reward(state, agent, 0.0)  # it played no part in getting here
        prune(state, hole, search.draft, goal, work_limit)
    if not filled or _cost(search.draft, hole) > old_cost + state.epsilon / 8:
        for agent in hole:
            search.draft[agent] = search.rewards[agent]


@kernel
def _spread(
    state: State,
    search: Search,
    pause_at: int,
    everyone: np.ndarray,
    budget: float,
) -> None:
    """Under a budget the whole game is one hole, as money saved anywhere can be spent anywhere."""
    outer = begin_trial(state)
    pay_all(state, search.rewards)
    most = state.tally.switched
    undo_trial(state, outer)
    while True:
        _cancel(state, search, everyone, 1)
        outer, work_limit = begin_trial(state), state.tally.work + WORK_PER_HOLE + 4 * most
        pay_all(state, search.draft)
        allowance = budget - _cost(search.draft, everyone)
        switched = _try_buying(state, search, everyone, allowance, work_limit)
        undo_trial(state, outer)
        if switched >= most:
            prune(state, everyone, search.draft, switched, work_limit)
        cost = _cost(search.draft, everyone)
        no_dearer = cost <= _cost(search.rewards, everyone) + state.epsilon / 8
        if cost < budget and (switched > most or (switched == most and no_dearer)):
            most = switched
            _copy(search.draft, search.rewards)
        _copy(search.rewards, search.draft)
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
        visited, size = 0, enlist(finder, centres[random_below(state, len(centres))], 0)
        while visited < size and left:
            agent = finder.members[visited]
            visited += 1
            if search.draft[agent] > 0 and random_share(state) < CANCEL_CHANCE:
                search.draft[agent] = 0.0
                left -= 1
            for other in neighbours(state.graph, agent):
                size = enlist(finder, other, size)
        count_scan(state, visited)


@kernel
def _try_buying(
    state: State,
    search: Search,
    hole: np.ndarray,
    allowance: float,
    work_limit: int,
) -> int:
    """Spend the allowance, note the rewards in the draft, and return the tally of switchers."""
    outer = begin_trial(state)
    if random_share(state) < GAMBLE_CHANCE:
        allowance -= gamble(state, hole, allowance)
    buy(state, hole, allowance, work_limit)
    switched = state.tally.switched
    read_rewards(state, hole, search.draft)
    undo_trial(state, outer)
    return switched


@kernel
def _complete(
    state: State,
    grants: np.ndarray,
    everyone: np.ndarray,
    rewards: np.ndarray,
    work_limit: int,
) -> None:
    outer = begin_trial(state)
    for grant in grants:
        set_reward(state, grant.agent, just_above(state, grant.agent, grant.level))
    cascade(state)
    buy(state, everyone, np.inf, work_limit)
    goal = state.tally.switched
    read_rewards(state, everyone, rewards)
    undo_trial(state, outer)
    prune(state, everyone, rewards, goal, state.tally.work + 5 * WORK_PER_CALL)


@inlined
def _cost(rewards: np.ndarray, agents: np.ndarray) -> float:
    total = 0.0
    for agent in agents:
        total += rewards[agent]
    return total


@inlined
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for at in range(len(source)):
        target[at] = source[at]
