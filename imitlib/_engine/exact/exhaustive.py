"""Exhaustive search for the most adopters within a budget, at the least cost.

Wherever the cascade stops, a better plan must pay some agent its next reward. The search tries
each such agent in turn, and bars it from that reward in the branches that follow.
"""

from typing import Any, NamedTuple

import numpy as np

from ..cascade.state import State, begin_trial, fork, undo_trial
from ..cascade.up import can_persuade, cascade, just_above, next_level, pay, set_reward
from ..jit import blank, inlined, kernel, record

FRAME = record(outer=np.int64, next_agent=np.int64, spent=np.float64)
BEST = record(switched=np.int64, cost=np.float64, depth=np.int64)


class Tree(NamedTuple):
    """A depth-first search that can be paused."""

    budget: float
    everyone: int  # how many agents can be converted
    frames: np.ndarray
    caps: np.ndarray  # by depth and agent: the reward that may not be passed
    rewards: np.ndarray  # the best plan so far
    best: Any


def new_tree(
    start: State, everyone: int, rewards: np.ndarray, switched: int, budget: float = np.inf
) -> tuple[State, Tree]:
    """Set out to beat a plan that converts `switched` agents."""
    n, best = len(rewards), blank(BEST)
    best["switched"], best["cost"] = switched, rewards.sum()
    caps = np.full((everyone + 1, n), np.inf)
    tree = Tree(budget, everyone, np.zeros(everyone + 1, FRAME), caps, rewards.copy(), best)
    return fork(start, spare_journal=everyone * n), tree


@inlined
def _margin(state: State, tree: Tree) -> float:
    # Plans that differ only in how many times they add ε count as equally dear.
    return tree.everyone * state.epsilon


@kernel
def explore(state: State, tree: Tree, work: int) -> bool:
    """Search for about `work` switches. Return whether the best plan is now proven."""
    best, pause_at = tree.best, state.tally.work + work
    while state.tally.work < pause_at:
        frame, caps = tree.frames[best.depth], tree.caps[best.depth]
        agent, level = _next_branch(state, tree)
        if agent < 0:
            if best.depth == 0:
                return True
            undo_trial(state, frame.outer)
            best.depth -= 1
            continue
        reward = just_above(state, agent, level)
        best.depth += 1
        child = tree.frames[best.depth]
        child.spent = frame.spent + reward - state.agents[agent].reward
        child.outer, child.next_agent = begin_trial(state), 0
        for other in range(len(caps)):
            tree.caps[best.depth, other] = caps[other]
        caps[agent], frame.next_agent = level, agent + 1
        pay(state, agent, reward)
        if (state.tally.switched, -child.spent) > (best.switched, -best.cost):
            best.switched, best.cost = state.tally.switched, child.spent
            for other in range(len(caps)):
                tree.rewards[other] = state.agents[other].reward
    return False


@inlined
def _next_branch(state: State, tree: Tree) -> tuple[int, float]:
    """The next agent worth paying at this depth and its tying reward, or -1."""
    best = tree.best
    frame, caps = tree.frames[best.depth], tree.caps[best.depth]
    room = tree.budget - frame.spent
    if best.switched == tree.everyone or _most_switched(state, caps, room) <= best.switched:
        room = best.cost - _margin(state, tree) - frame.spent
        if room <= 0 or _most_switched(state, caps, room) < best.switched:
            return -1, 0.0
    for agent in range(frame.next_agent, len(caps)):
        if can_persuade(state, agent):
            level = next_level(state, agent)
            cost = just_above(state, agent, level) - state.agents[agent].reward
            if level < caps[agent] and cost < room:
                return agent, level
    return -1, 0.0


@kernel
def _most_switched(state: State, caps: np.ndarray, room: float) -> int:
    """Bound the adopters, by giving every agent all the money that is left."""
    outer = begin_trial(state)
    for agent, own in enumerate(state.agents):
        set_reward(state, agent, max(own.reward, min(own.reward + room, caps[agent])))
    cascade(state)
    switched = state.tally.switched
    undo_trial(state, outer)
    return switched
