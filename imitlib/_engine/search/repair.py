"""The search's moves within a hole: gamble, buy adopters greedily, and give back what is spare."""

import numpy as np

from ..cascade.rewards import cascade, pay, pay_next, set_reward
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
        paid = state.agents[agent].reward
        while pay_next(state, agent, paid + stake):
            pass
        if state.agents[agent].reward > paid:
            return state.agents[agent].reward - paid
    return 0.0


@kernel
def buy(state: State, hole: np.ndarray, allowance: float, work_limit: int) -> None:
    """While a step is affordable, take the best of a few random ones, judged with noise."""
    sample = 1 + random_below(state, MOST_COMPARED)
    while state.tally.work < work_limit and state.tally.switched < state.goal:
        chosen, chosen_reward, best, compared, seen = NOBODY, 0.0, 0.0, 0, 0
        while seen < len(hole) and compared < sample:
            swap = seen + random_below(state, len(hole) - seen)
            agent = hole[swap]
            hole[seen], hole[swap] = agent, hole[seen]
            seen += 1
            reward, value = _best_raise(state, agent, allowance)
            if value > 0:
                compared += 1
                value *= np.exp(NOISE * random_share(state))
            if value > best:
                chosen, chosen_reward, best = agent, reward, value
        count_scan(state, seen)
        if chosen == NOBODY:
            return
        allowance -= chosen_reward - state.agents[chosen].reward
        pay(state, chosen, chosen_reward)


@kernel
def prune(state: State, hole: np.ndarray, rewards: np.ndarray, goal: int, work_limit: int) -> None:
    """Lower each of `rewards` in turn, at most to the state's own, while `goal` agents switch."""
    shuffle(state, hole)
    for agent in hole:
        if rewards[agent] <= state.agents[agent].reward or state.tally.work > work_limit:
            continue
        outer = begin_trial(state)
        for other in hole:
            if other != agent:
                set_reward(state, other, rewards[other])
        count_scan(state, len(hole))
        cascade(state)
        while state.tally.switched < goal and pay_next(state, agent, np.inf):
            pass
        rewards[agent] = min(rewards[agent], state.agents[agent].reward)
        undo_trial(state, outer)


@kernel
def read_rewards(state: State, hole: np.ndarray, rewards: np.ndarray) -> None:
    """Copy out the rewards in play. An agent still on B has no use for one."""
    for agent in hole:
        rewards[agent] = state.agents[agent].reward if state.agents[agent].on_a else 0.0


@kernel
def _best_raise(state: State, agent: int, allowance: float) -> tuple[float, float]:
    """The best of an agent's next few rewards, and its adopters for each unit of cost."""
    paid, before = state.agents[agent].reward, state.tally.switched
    best_reward, best, left, outer = 0.0, 0.0, LOOKAHEAD, begin_trial(state)
    so_far = before
    while left and pay_next(state, agent, paid + allowance):
        left -= state.tally.switched > so_far
        so_far, reward = state.tally.switched, state.agents[agent].reward
        value = (achieved(state) - before) / (reward - paid)
        if value > best:
            best_reward, best = reward, value
    undo_trial(state, outer)
    return best_reward, best
