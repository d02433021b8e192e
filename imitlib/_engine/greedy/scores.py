"""How each greedy rule prices and ranks the agents that it could pay next."""

from typing import Any, NamedTuple

import numpy as np

from ..cascade.spendings import just_above, next_joiner, next_level, staying_level
from ..cascade.state import NOBODY, State, a_earnings
from ..chance import random_share
from ..graph import listed
from ..jit import kernel, record
from ..shortcuts import by_reference
from ..tournament import set_key
from .watch import Watch, mark_stale

# ASK leaves the choice to Python. From FINEST on, rules also take the steps that convert nobody.
RATIO, DEGREE, TOP_EARNER, RANDOM, ASK, FINEST, UNIFORM, REPLAY = range(8)
# The key of a step that gains nothing, and is taken only when no other is left.
LAST = 1e300

OFFER = record(
    level=np.float64,  # the spending, without ε, that the agent's next step needs
    paid=np.float64,  # its spending so far, without ε, so that ε never breaks a tie
    target=np.uint32,  # the follower whom that step converts first, the agent itself, or NOBODY
    adopters=np.int32,  # this and the gain in potential come from the step's latest trial
    gain=np.float64,
)
LEDGER = record(
    priced=np.bool_,
    chosen=np.uint32,  # whom Python has chosen under ASK, or NOBODY
    steps=np.int64,
    spent=np.float64,
    last_key=np.float64,  # that of the latest agent chosen
    peak=np.float64,
)
STEP = record(agent=np.uint32, spending=np.float64, raised_by=np.float64, switched=np.int64)


class Rule(NamedTuple):
    """A way of choosing whom to pay."""

    kind: int
    alpha: float = 0.0
    beta: float = 0.0
    budget: float = np.inf
    lookahead: int = 1  # score an agent by the best of this many successive steps
    count_agents: bool = False  # measure gains in adopters instead of potential
    most_scanned: float = np.inf  # the run is cut off once it has read so many links

    @property
    def needs_trials(self) -> bool:
        """Whether scores depend on the cascade that a step would start."""
        return self.kind == ASK or self.alpha > 0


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
    planned: np.ndarray  # the spendings that REPLAY follows
    steps: np.ndarray
    ledger: Any


@kernel
def reprice(state: State, greedy: Greedy, watch: Watch, agent: int) -> None:
    """Bring an agent's offer up to date, and rank it or queue its trial."""
    offer = greedy.offers[agent]
    target, level = _next_step(state, greedy, agent)
    if target == offer.target and level == offer.level and greedy.rule.kind != TOP_EARNER:
        return
    offer.target = target
    offer.level = level
    if target == NOBODY:
        rank(state, greedy, agent, np.inf)
    elif greedy.trials:
        mark_stale(watch, target)
    else:
        rank(state, greedy, agent, plain_key(state, greedy, agent))


@kernel
def needs_holding(state: State, greedy: Greedy, agent: int) -> bool:
    """Whether an agent is an adopter who is lost. Until a trial, its offer may be too low."""
    own = state.agents[agent]
    return own.left_at > 0 and not own.on_a and greedy.rule.kind < FINEST


@kernel
def rank(state: State, greedy: Greedy, agent: int, key: float) -> None:
    """Place an agent in the ranking."""
    set_key(greedy.ranking, state.graph.rank[agent], key)


@kernel
def ratio_key(greedy: Greedy, gain: float, cost: float) -> float:
    """Rank by cost against gain. In logarithms, so that no α or β overflows."""
    rule = greedy.rule
    if gain == 0:
        return LAST
    return rule.beta * np.log(max(cost / greedy.least_cost, 1.0)) - rule.alpha * np.log(gain)


@kernel
def _next_step(state: State, greedy: Greedy, agent: int) -> tuple[int, float]:
    """The target and the level of an agent's next step. Without one, NOBODY and inf."""
    if greedy.rule.kind < FINEST:
        target, level = next_joiner(state, agent)
    else:
        target = agent
        level = next_level(state, agent)
    if needs_holding(state, greedy, agent):
        level = min(level, staying_level(state, agent))
    if greedy.rule.kind == REPLAY:
        planned = greedy.planned[agent]
        is_due = (
            planned > state.agents[agent].spending and just_above(state, agent, planned) > level
        )
        level = planned if is_due else np.inf
    return target if level < np.inf else NOBODY, level


@kernel
def plain_key(state: State, greedy: Greedy, agent: int) -> float:
    """The key of an offer under a rule that tries no cascades."""
    offer = greedy.offers[agent]
    kind = greedy.rule.kind
    if kind == RATIO:
        return ratio_key(greedy, 1.0, offer.level - offer.paid)
    if kind == DEGREE:
        return -float(len(listed(state.graph.followers, agent)))
    if kind == TOP_EARNER:
        return -a_earnings(state, agent, offer.paid)
    if kind == RANDOM:
        # Exponential clocks have no memory, so the next to ring is uniform among all.
        return greedy.ledger.last_key - np.log1p(-random_share(state))
    return 0.0 if kind == REPLAY else offer.level
