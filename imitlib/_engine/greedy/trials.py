"""Score offers by the cascades that they would start."""

import numpy as np

from ..cascade.rewards import just_above, next_reward, pay
from ..cascade.state import NOBODY, State, begin_trial, undo_trial
from ..cascade.up import spread, switch
from ..graph import neighbours
from ..jit import kernel
from .postponing import Docket, can_wait, review
from .scores import Greedy, rank, ratio_key
from .watch import Watch, watch_trial


@kernel
def try_target(state: State, greedy: Greedy, watch: Watch, docket: Docket, target: int) -> None:
    """Rank the agents who would convert `target` first. They share the cascade that it starts."""
    tally, notes = state.tally, docket.notes
    count, needed = _list_offers(state, greedy, target), not notes.postpones
    for at in range(0 if needed else count):
        needed |= not can_wait(state, greedy, docket, greedy.sharing[at])
    notes.called = NOBODY
    if not (needed and count):
        return
    switched, potential, outer = tally.switched, tally.potential, begin_trial(state)
    # Later steps are priced within the trial, which needs true barriers.
    tally.deferring = tally.armed and greedy.rule.lookahead == 1
    switch(state, target)
    spread(state)
    watch_trial(watch, state, target)
    top_gain = 0
    for agent in greedy.sharing[:count]:
        if notes.auditing and not docket.delays[agent].audited:
            continue
        shared = begin_trial(state)
        rank(state, greedy, agent, _trial_key(state, greedy, agent, switched, potential))
        watch_trial(watch, state, target)
        top_gain = max(top_gain, greedy.offers[agent].gain)
        if notes.postpones and docket.delays[agent].cap:
            review(state, greedy, docket, agent)
        undo_trial(state, shared)
    if notes.postpones:
        history = docket.histories[target]
        history.gain = top_gain
        history.written += watch.counts.entries - watch.lists[target].valid_from
    undo_trial(state, outer)
    tally.deferring = False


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
