"""Price and score offers by the cascades that they would start."""

import numpy as np

from ..cascade.spendings import (
    grow_core,
    just_above,
    next_joiner,
    next_spending,
    pay,
    set_spending,
    staying_level,
)
from ..cascade.state import State, achieved, begin_trial, named, undo_trial
from ..cascade.up import spread, switch
from ..jit import kernel
from .scores import RATIO, Greedy, needs_holding, plain_key, rank, ratio_key
from .watch import Watch, start_watching, watch_trial


@kernel
def try_target(state: State, greedy: Greedy, watch: Watch, target: int) -> None:
    """Rank an agent's own offer, and the offers that would convert it first.

    After, the state is as before, and the target watches all that its trials changed.
    """
    before = state.tally.switched
    start_watching(watch, target)
    if greedy.offers[target].target == target:
        if needs_holding(state, greedy, target):
            greedy.offers[target].level = _least_step(state, watch, target)
        _score(state, greedy, watch, target, before, 0.0)
    count = 0
    for agent in named(state, target):
        if greedy.offers[agent].target == target and agent != target:
            greedy.sharing[count] = agent
            count += 1
    if count:  # they share the cascade that the target starts
        outer = begin_trial(state)
        switch(state, target)
        spread(state)
        watch_trial(watch, state, target)
        shared_gain = _gain_since(state, before)
        for agent in greedy.sharing[:count]:
            _score(state, greedy, watch, agent, before, shared_gain)
        undo_trial(state, outer)


@kernel
def confirm_offer(state: State, greedy: Greedy, watch: Watch, agent: int) -> bool:
    """Price the best offer, if its rule has not tried it. Return whether it is still the best."""
    offer = greedy.offers[agent]
    if greedy.trials or not needs_holding(state, greedy, agent):
        return True
    start_watching(watch, agent)
    former = offer.level
    offer.level = _least_step(state, watch, agent)
    if greedy.rule.kind != RATIO or offer.level == former:
        return True
    rank(state, greedy, agent, plain_key(state, greedy, agent))
    return False


@kernel
def _least_step(state: State, watch: Watch, agent: int) -> float:
    """Stop a lost adopter's departure, and any later one, until the worst outcome grows."""
    joining = next_joiner(state, agent)[1]
    before = state.tally.switched
    outer = begin_trial(state)
    level = -np.inf
    while level < joining and state.tally.switched == before:
        level = staying_level(state, agent)
        if level < joining:
            set_spending(state, agent, just_above(state, agent, level))
            grow_core(state)
    watch_trial(watch, state, agent)
    undo_trial(state, outer)
    return min(level, joining)


@kernel
def _score(
    state: State, greedy: Greedy, watch: Watch, agent: int, before: int, shared_gain: float
) -> None:
    """Try an agent's step, and rank it. Those who have switched since `before` count as well."""
    rule = greedy.rule
    offer = greedy.offers[agent]
    key = np.inf
    spending = just_above(state, agent, offer.level)
    cost = offer.level - offer.paid
    shared = state.tally.switched
    outer = begin_trial(state)
    for left in range(rule.lookahead - 1, -1, -1):
        pay(state, agent, spending)
        offer.adopters = state.tally.switched - before
        offer.gain = shared_gain + _gain_since(state, shared)
        gain = np.float64(achieved(state) - before) if rule.count_agents else offer.gain
        key = min(key, ratio_key(greedy, gain, cost))
        spending = next_spending(state, agent) if left else np.inf
        cost = spending - offer.paid
        if greedy.ledger.spent + cost >= rule.budget:
            break
    rank(state, greedy, agent, key)
    watch_trial(watch, state, offer.target)
    undo_trial(state, outer)


@kernel
def _gain_since(state: State, first: int) -> float:
    """The rise in the paper's potential: the weight with which the latest switchers are named."""
    gain = 0.0
    for agent in state.switchers[first : state.tally.switched]:
        gain += state.traits[agent].followed
    return gain
