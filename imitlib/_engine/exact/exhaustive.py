"""Exhaustive search for the plan that comes nearest to the goal within a budget, at the least cost.

Wherever the cascade stops, a better plan must pay some agent its next reward. The search tries
each such agent in turn, and bars it from that reward in the branches that follow.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..cascade.rewards import cascade, just_above, next_level, pay, set_reward
from ..cascade.state import State, achieved, begin_trial, count_scan, fork, undo_trial
from ..jit import blank, entry, kernel, record
from ..shortcuts import by_reference

FRAME = record(mark=np.int64, wave=np.int32, next_agent=np.int64, spent=np.float64)
BEST = record(switched=np.int64, cost=np.float64, depth=np.int64)


@by_reference
class Tree(NamedTuple):
    """A depth-first search that can be paused."""

    budget: float
    frames: np.ndarray
    caps: np.ndarray  # by depth and agent: the reward that may not be passed
    rewards: np.ndarray  # the best plan so far
    best: Any


def explore(
    start: State, rewards: np.ndarray, switched: int, budget: float, work: int
) -> Iterator[bool]:
    """Improve in place on rewards that convert `switched` agents.

    After about every `work` switches, yield whether they are now proven to be the best.
    """
    n, best, state = len(rewards), blank(BEST), fork(start)
    best["switched"], best["cost"] = switched, rewards.sum()
    tree = Tree(budget, np.zeros(1, FRAME), np.full((1, n), np.inf), rewards, best)
    while True:
        # A raise need not convert anyone, so the depth is not known beforehand.
        if best["depth"] + 1 == len(tree.frames):
            depth = len(tree.frames) + start.goal + 1
            state = state._replace(journal=_lengthened(state.journal, (depth + 1) * n))
            tree = tree._replace(
                frames=_lengthened(tree.frames, depth), caps=_lengthened(tree.caps, depth)
            )
        yield _explore(state, tree, work)


def _lengthened(array: np.ndarray, length: int) -> np.ndarray:
    longer = np.empty((max(length, len(array)), *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer


@entry
def _explore(state: State, tree: Tree, work: int) -> bool:
    best, pause_at = tree.best, state.tally.work + work
    while state.tally.work < pause_at and best.depth + 1 < len(tree.frames):
        frame, caps = tree.frames[best.depth], tree.caps[best.depth]
        agent, level = _next_branch(state, tree)
        if agent < 0:
            if best.depth == 0:
                return True
            undo_trial(state, (frame.mark, frame.wave))
            best.depth -= 1
            continue
        reward = just_above(state, np.uint32(agent), level)
        best.depth += 1
        child = tree.frames[best.depth]
        child.spent = frame.spent + reward - state.agents[agent].reward
        child.mark, child.wave = begin_trial(state)
        child.next_agent = 0
        for other in range(len(caps)):
            tree.caps[best.depth, other] = caps[other]
        caps[agent], frame.next_agent = level, agent + 1
        pay(state, np.uint32(agent), reward)
        if (achieved(state), -child.spent) > (best.switched, -best.cost):
            best.switched, best.cost = achieved(state), child.spent
            for other in range(len(caps)):
                tree.rewards[other] = state.agents[other].reward
    return False


@kernel
def _next_branch(state: State, tree: Tree) -> tuple[int, float]:
    """The next agent worth paying at this depth and its tying reward, or -1."""
    best = tree.best
    frame, caps = tree.frames[best.depth], tree.caps[best.depth]
    room = tree.budget - frame.spent
    if best.switched == state.goal or _most_switched(state, caps, room) <= best.switched:
        # Plans that differ only in how many times they add ε count as equally dear.
        room = best.cost - len(state.to_convert) * state.epsilon - frame.spent
        if room <= 0 or _most_switched(state, caps, room) < best.switched:
            return -1, 0.0
    for agent in range(frame.next_agent, len(caps)):
        level = next_level(state, np.uint32(agent))
        cost = just_above(state, np.uint32(agent), level) - state.agents[agent].reward
        if level < caps[agent] and cost < room:
            return agent, level
    return -1, 0.0


@kernel
def _most_switched(state: State, caps: np.ndarray, room: float) -> int:
    """Bound the adopters, by giving every agent all the money that is left."""
    outer = begin_trial(state)
    count_scan(state, len(caps))
    for own in state.agents:
        set_reward(state, own.id, max(own.reward, min(own.reward + room, caps[own.id])))
    cascade(state)
    switched = achieved(state)
    undo_trial(state, outer)
    return switched
