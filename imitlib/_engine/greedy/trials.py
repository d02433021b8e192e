"""Score offers by the cascades that they would start."""

import numpy as np

from ..cascade.rewards import just_above, next_reward, pay
from ..cascade.state import State, begin_trial, undo_trial
from ..cascade.up import spread, switch
from ..graph import neighbours
from ..jit import kernel
from .scores import Greedy, rank, ratio_key
from .watch import Watch, watch_trial


@kernel
def try_target(state: State, greedy: Greedy, watch: Watch, target: int) -> None:
    """Rank the agents who would convert `target` first. They share the cascade that it starts."""
    tally, count = state.tally, _list_offers(state, greedy, target)
    if count == 0:
        return
    switched, potential, outer = tally.switched, tally.potential, begin_trial(state)
    switch(state, target)
    spread(state)
    watch_trial(watch, state, target)
    for agent in greedy.sharing[:count]:
        shared = begin_trial(state)
        rank(state, greedy, agent, _trial_key(state, greedy, agent, switched, potential))
        watch_trial(watch, state, target)
        undo_trial(state, shared)
    undo_trial(state, outer)


@kernel
def _list_offers(state: State, greedy: Greedy, target: int) -> int:
    """List the agents whose offers have this target, and return how many."""
    others, count = neighbours(state.graph, target), 0
    for at in range(len(others) + 1):
        agent = others[at] if at < len(others) else target
        if greedy.offers[agent].target == target:
            greedy.sharing[count] = agent
            count += 1
    return count


@kernel
def _trial_key(state: State, greedy: Greedy, agent: int, switched: int, potential: int) -> float:
    rule, offer, key = greedy.rule, greedy.offers[agent], np.inf
    reward, cost = just_above(state, agent, offer.level), offer.level - offer.paid
    for left in range(rule.lookahead - 1, -1, -1):
        pay(state, agent, reward)
        offer.adopters = state.tally.switched - switched
        offer.gain = state.tally.potential - potential
        gain = offer.adopters if rule.count_agents else offer.gain
        key = min(key, ratio_key(greedy, np.float64(gain), cost))
        reward = next_reward(state, agent) if left else np.inf
        cost = reward - offer.paid
        if greedy.ledger.spent + cost >= rule.budget:
            break
    return key
