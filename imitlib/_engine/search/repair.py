"""The search's moves within a hole: gamble, buy adopters greedily, and give back what is spare."""

import numpy as np

from ..cascade.spendings import cascade, pay, pay_next, set_spending
from ..cascade.state import NOBODY, State, achieved, begin_trial, count_scan, undo_trial
from ..chance import random_below, random_share, shuffle
from ..jit import kernel

LOOKAHEAD = 12
MOST_COMPARED = 10
NOISE = 1.5


@kernel
def gamble(state: State, hole: np.ndarray, allowance: float) -> float:
    """Give one agent a random part of the allowance, as one large reward can replace many."""
    stake = allowance * random_share(state)
    shuffle(state, hole)
    for agent in hole:
        paid = state.agents[agent].spending
        while pay_next(state, agent, paid + stake):
            pass
        if state.agents[agent].spending > paid:
            return state.agents[agent].spending - paid
    return 0.0


@kernel
def buy(state: State, hole: np.ndarray, allowance: float, work_limit: int) -> None:
    """While a step is affordable, take the best of a few random ones, judged with noise."""
    sample = 1 + random_below(state, MOST_COMPARED)
    while state.tally.work < work_limit and state.tally.switched < state.goal:
        chosen = NOBODY
        chosen_spending = 0.0
        best = 0.0
        compared = 0
        seen = 0
        while seen < len(hole) and compared < sample:
            swap = seen + random_below(state, len(hole) - seen)
            agent = hole[swap]
            hole[seen], hole[swap] = agent, hole[seen]
            seen += 1
            spending, value = _best_raise(state, agent, allowance)
            if value > 0:
                compared += 1
                value *= np.exp(NOISE * random_share(state))
            if value > best:
                chosen = agent
                chosen_spending = spending
                best = value
        count_scan(state, seen)
        if chosen == NOBODY:
            return
        allowance -= chosen_spending - state.agents[chosen].spending
        pay(state, chosen, chosen_spending)


@kernel
def prune(
    state: State, hole: np.ndarray, spendings: np.ndarray, goal: int, work_limit: int
) -> None:
    """Lower each of `spendings` in turn, at most to the state's own, while `goal` agents switch."""
    shuffle(state, hole)
    for agent in hole:
        if spendings[agent] <= state.agents[agent].spending or state.tally.work > work_limit:
            continue
        outer = begin_trial(state)
        for other in hole:
            if other != agent:
                set_spending(state, other, spendings[other])
        count_scan(state, len(hole))
        cascade(state)
        while state.tally.switched < goal and pay_next(state, agent, np.inf):
            pass
        spendings[agent] = min(spendings[agent], state.agents[agent].spending)
        undo_trial(state, outer)


@kernel
def read_spendings(state: State, hole: np.ndarray, spendings: np.ndarray) -> None:
    """Copy out the rewards in play. An agent still on B has no use for one."""
    for agent in hole:
        spendings[agent] = state.agents[agent].spending if state.agents[agent].on_a else 0.0


@kernel
def _best_raise(state: State, agent: int, allowance: float) -> tuple[float, float]:
    """The best of an agent's next few rewards, and its adopters for each unit of cost."""
    paid = state.agents[agent].spending
    before = state.tally.switched
    best_spending = 0.0
    best = 0.0
    left = LOOKAHEAD
    outer = begin_trial(state)
    so_far = before
    while left and pay_next(state, agent, paid + allowance):
        left -= state.tally.switched > so_far
        so_far = state.tally.switched
        spending = state.agents[agent].spending
        value = (achieved(state) - before) / (spending - paid)
        if value > best:
            best_spending = spending
            best = value
    undo_trial(state, outer)
    return best_spending, best
