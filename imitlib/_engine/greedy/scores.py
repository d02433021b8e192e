"""How each greedy rule prices and ranks the agents that it could pay next."""

from typing import Any, NamedTuple

import numpy as np

from ..cascade.state import State, a_earnings, begin_trial, undo_trial
from ..cascade.up import (
    can_persuade,
    cascade,
    easiest_neighbour,
    just_above,
    next_reward,
    pay,
    switch,
    tying_reward,
)
from ..chance import random_share
from ..graph import degree, neighbours
from ..jit import inlined, kernel, record
from ..tournament import set_key
from .watch import Watch, mark_stale, watch_trial

RATIO, DEGREE, EARNINGS, RANDOM, UNIFORM, REPLAY = range(6)

OFFER = record(
    level=np.float64,  # the reward, without ε, that the agent's next step needs
    paid=np.float64,  # its reward so far, without ε, so that ε never breaks a tie
    target=np.int32,  # whom that step converts first, or -1
)
LEDGER = record(steps=np.int64, spent=np.float64, last_key=np.float64, peak=np.float64)
STEP = record(agent=np.uint32, reward=np.float64, raised_by=np.float64, switched=np.int64)


class Rule(NamedTuple):
    """A way of choosing whom to pay."""

    kind: int
    alpha: float = 0.0
    beta: float = 0.0
    budget: float = np.inf
    lookahead: int = 1  # score an agent by the best of this many successive steps
    count_agents: bool = False  # measure gains in adopters instead of potential
    dearest: bool = False  # the two misprints in the paper's reward formula
    undivided: bool = False


class Greedy(NamedTuple):
    """A greedy run in progress."""

    rule: Rule
    offers: np.ndarray
    ranking: np.ndarray  # a tournament in the user's order: the least key is paid next
    tolerance: float  # keys this close are tied
    least_cost: float  # free steps count as this dear, which orders them by gain
    planned: np.ndarray  # the rewards that REPLAY follows
    steps: np.ndarray
    ledger: Any


@inlined
def needs_trials(rule: Rule) -> bool:
    """Whether scores depend on the cascade that a step would start."""
    return rule.kind == RATIO and rule.alpha > 0


@kernel
def reprice(state: State, greedy: Greedy, watch: Watch, agent: int) -> None:
    """Bring an agent's offer up to date, and rank it or queue its trial."""
    offer, rule = greedy.offers[agent], greedy.rule
    if not can_persuade(state, agent):
        if offer.target >= 0:
            offer.target = -1
            rank(state, greedy, agent, np.inf)
        return
    target = easiest_neighbour(state, agent)
    level = tying_reward(state, agent, target)
    if rule.dearest:
        for other in neighbours(state.graph, agent):
            if not state.agents[other].on_a:
                level = max(level, tying_reward(state, agent, other))
    if rule.undivided:
        level = offer.paid + max(level - offer.paid, 0.0) * degree(state.graph, agent)
    if target != offer.target or level != offer.level:
        offer.target, offer.level = target, level
        if needs_trials(rule):
            mark_stale(watch, target)
        else:
            rank(state, greedy, agent, _plain_key(state, greedy, agent))


@inlined
def rank(state: State, greedy: Greedy, agent: int, key: float) -> None:
    """Place an agent in the ranking."""
    set_key(greedy.ranking, state.graph.rank[agent], key)


@kernel
def try_target(state: State, greedy: Greedy, watch: Watch, target: int) -> None:
    """Rank the agents who would convert `target` first. They share the cascade that it starts."""
    rule, outer, begun = greedy.rule, 0, False
    baseline = _gain(state, rule)
    for agent in neighbours(state.graph, target):
        if greedy.offers[agent].target != target:
            continue
        if not begun:
            outer, begun = begin_trial(state), True
            switch(state, target)
            cascade(state)
            watch_trial(watch, state, target)
        shared = begin_trial(state)
        rank(state, greedy, agent, _trial_key(state, greedy, agent, baseline))
        watch_trial(watch, state, target)
        undo_trial(state, shared)
    if begun:
        undo_trial(state, outer)


@inlined
def _gain(state: State, rule: Rule) -> int:
    return state.tally.switched if rule.count_agents else state.tally.potential


@inlined
def _trial_key(state: State, greedy: Greedy, agent: int, baseline: int) -> float:
    rule, offer = greedy.rule, greedy.offers[agent]
    pay(state, agent, just_above(state, agent, offer.level))
    key = _ratio_key(greedy, _gain(state, rule) - baseline, offer.level - offer.paid)
    for _ in range(rule.lookahead - 1):
        if not can_persuade(state, agent):
            break
        reward = next_reward(state, agent)
        if greedy.ledger.spent + reward - offer.paid >= rule.budget:
            break
        pay(state, agent, reward)
        key = min(key, _ratio_key(greedy, _gain(state, rule) - baseline, reward - offer.paid))
    return key


@inlined
def _ratio_key(greedy: Greedy, gain: int, cost: float) -> float:
    # In logarithms, so that no α or β overflows.
    rule = greedy.rule
    return rule.beta * np.log(max(cost / greedy.least_cost, 1.0)) - rule.alpha * np.log(gain)


@inlined
def _plain_key(state: State, greedy: Greedy, agent: int) -> float:
    offer, kind = greedy.offers[agent], greedy.rule.kind
    if kind == RATIO:
        return _ratio_key(greedy, 1, offer.level - offer.paid)
    if kind == DEGREE:
        return -float(degree(state.graph, agent))
    if kind == EARNINGS:
        return -a_earnings(state, agent, offer.paid)
    if kind == RANDOM:
        # Exponential clocks have no memory, so the next to ring is uniform among all.
        return greedy.ledger.last_key - np.log1p(-random_share(state))
    if kind == REPLAY:
        enough = a_earnings(state, agent, greedy.planned[agent])
        return 0.0 if enough > state.agents[offer.target].barrier else np.inf
    return offer.level
