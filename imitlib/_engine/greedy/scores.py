"""How each greedy rule prices and ranks the agents that it could pay next."""

from typing import Any, NamedTuple

import numpy as np

from ..cascade.down import keeping_level
from ..cascade.rewards import just_above, next_level, tying_reward
from ..cascade.state import (
    NEVER,
    NOBODY,
    State,
    a_earnings,
    borders_b,
    has_lapsed,
    indifference,
)
from ..cascade.up import easiest_neighbour
from ..chance import random_share
from ..graph import degree, neighbours
from ..jit import kernel, record
from ..shortcuts import by_reference
from ..tournament import set_key
from .watch import Watch, mark_stale

# ASK leaves the choice to Python. UNIFORM and REPLAY also take the steps that convert nobody.
RATIO, DEGREE, EARNINGS, RANDOM, ASK, UNIFORM, REPLAY = range(7)

OFFER = record(
    level=np.float64,  # the reward, without ε, that the agent's next step needs
    paid=np.float64,  # its reward so far, without ε, so that ε never breaks a tie
    target=np.uint32,  # whom that step converts first: a neighbour, the agent itself, or NOBODY
    adopters=np.int32,  # this and the gain in potential come from the step's latest trial
    gain=np.int64,
)
LEDGER = record(
    priced=np.bool_,
    chosen=np.uint32,  # whom Python has chosen under ASK, or NOBODY
    steps=np.int64,
    spent=np.float64,
    last_key=np.float64,  # that of the latest agent chosen
    peak=np.float64,
)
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

    @property
    def needs_trials(self) -> bool:
        """Whether scores depend on the cascade that a step would start."""
        return self.kind == ASK or (self.kind == RATIO and self.alpha > 0)


@by_reference
class Greedy(NamedTuple):
    """A greedy run in progress."""

    rule: Rule
    trials: bool
    offers: np.ndarray
    ranking: np.ndarray  # a tournament in the user's order: the least key is paid next
    by_rank: np.ndarray
    sharing: np.ndarray  # the agents who share the trial in progress
    tolerance: float  # keys this close are tied
    least_cost: float  # free steps count as this dear, which orders them by gain
    planned: np.ndarray  # the rewards that REPLAY follows
    steps: np.ndarray
    ledger: Any


@kernel
def reprice(state: State, greedy: Greedy, watch: Watch, agent: int) -> None:
    """Bring an agent's offer up to date, and rank it or queue its trial."""
    offer = greedy.offers[agent]
    target, level = _next_step(state, greedy, agent)
    if level == np.inf:
        if offer.target != NOBODY:
            offer.target = NOBODY
            rank(state, greedy, agent, np.inf)
    elif target != offer.target or level != offer.level:
        offer.target, offer.level = target, level
        if greedy.trials:
            mark_stale(watch, target)
        else:
            rank(state, greedy, agent, _plain_key(state, greedy, agent))
    elif greedy.rule.kind == EARNINGS:  # a hold costs the same, however many have joined since
        rank(state, greedy, agent, _plain_key(state, greedy, agent))


@kernel
def rank(state: State, greedy: Greedy, agent: int, key: float) -> None:
    """Place an agent in the ranking."""
    set_key(greedy.ranking, state.graph.rank[agent], key)


@kernel
def _next_step(state: State, greedy: Greedy, agent: int) -> tuple[int, float]:
    """Whom an agent's next step converts first, and the reward that it needs, or inf."""
    own, rule = state.agents[agent], greedy.rule
    if rule.kind >= UNIFORM:
        return agent, next_level(state, agent)
    if not own.on_a and own.responds:
        return agent, indifference(state, agent, own.a_neighbours)
    if not own.on_a and has_lapsed(own):
        return agent, keeping_level(state, agent, agent, NEVER)
    if not (own.on_a and borders_b(state, agent)):
        return agent, np.inf
    target = easiest_neighbour(state, agent)
    level, so_far = tying_reward(state, agent, target), greedy.offers[agent].paid
    if rule.dearest:
        for other in neighbours(state.graph, agent):
            if state.agents[other].barrier < np.inf:
                level = max(level, tying_reward(state, agent, other))
    if rule.undivided:
        level = so_far + max(level - so_far, 0.0) * degree(state.graph, agent)
    return target, level


@kernel
def ratio_key(greedy: Greedy, gain: float, cost: float) -> float:
    """Rank by cost against gain. In logarithms, so that no α or β overflows."""
    rule = greedy.rule
    return rule.beta * np.log(max(cost / greedy.least_cost, 1.0)) - rule.alpha * np.log(gain)


@kernel
def _plain_key(state: State, greedy: Greedy, agent: int) -> float:
    offer, kind = greedy.offers[agent], greedy.rule.kind
    if kind == RATIO:
        return ratio_key(greedy, 1.0, offer.level - offer.paid)
    if kind == DEGREE:
        return -float(degree(state.graph, agent))
    if kind == EARNINGS:
        return -a_earnings(state, agent, offer.paid)
    if kind == RANDOM:
        # Exponential clocks have no memory, so the next to ring is uniform among all.
        return greedy.ledger.last_key - np.log1p(-random_share(state))
    if kind == REPLAY:
        planned = greedy.planned[agent]
        is_due = planned > state.agents[agent].reward
        return 0.0 if is_due and just_above(state, agent, planned) > offer.level else np.inf
    return offer.level
