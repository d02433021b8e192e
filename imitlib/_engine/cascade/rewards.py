"""The one cascade behind every method: raise rewards, and find what the next raise must be."""

import numpy as np

from ..._model.game import TIE_TOLERANCE
from ..graph import degree, neighbours
from ..jit import brief_entry, kernel
from .down import borders_lapsed, doubt_around, drop_restored, keeping_level, restore_doubted
from .state import NEVER, State, a_earnings, borders_b, edit, fork, has_lapsed, indifference, queue
from .up import easiest_neighbour, spread, switch


def paid(start: State, rewards: np.ndarray) -> State:
    """A new state, in which everyone has been offered a reward."""
    state = fork(start)
    payees = np.flatnonzero(rewards)
    raise_rewards(state, payees, np.asarray(rewards, float)[payees])
    return state


def count_switchers(start: State, rewards: np.ndarray) -> int:
    """How many agents the rewards add to the worst outcome."""
    return int(paid(start, rewards).tally["switched"])


@kernel
def set_reward(state: State, agent: int, reward: float) -> None:
    """Change a reward, which takes effect at the next `cascade`. It may fall only on B."""
    if state.agents[agent].reward != reward:
        own = edit(state, agent)
        raised, own.reward = reward > own.reward, reward
        if raised and (own.on_a or own.responds):
            queue(state, agent)
        if raised and state.tally.wave and own.left_at:
            doubt_around(state, agent, np.int32(0), own.left_at)


@kernel
def cascade(state: State) -> None:
    """Bring the worst outcome up to date: first the core, then all who follow it."""
    if state.tally.doubted:
        count = restore_doubted(state)
        drop_restored(state, count)
        for at in range(count):
            own = state.agents[state.restored[at]]
            if own.left_at == NEVER and not own.on_a:
                switch(state, own.id)
    spread(state)


@kernel
def pay(state: State, agent: int, reward: float) -> None:
    """Raise one reward, and run the cascade."""
    set_reward(state, agent, reward)
    cascade(state)


@kernel
def pay_all(state: State, rewards: np.ndarray) -> None:
    """Offer everyone a reward, and run the cascade."""
    for agent in range(len(rewards)):
        if rewards[agent]:
            set_reward(state, np.uint32(agent), rewards[agent])
    cascade(state)


@kernel
def tying_reward(state: State, agent: int, target: int) -> float:
    """The reward at which an A agent ties with a neighbour's barrier."""
    shortfall = state.agents[target].barrier - a_earnings(state, agent, 0.0)
    return max(shortfall / degree(state.graph, agent), 0.0)


@kernel
def next_level(state: State, agent: int) -> float:
    """The reward up to which nothing changes, or inf. A change need not convert anyone."""
    own, level = state.agents[agent], np.inf
    if own.on_a and borders_b(state, agent):
        level = tying_reward(state, agent, easiest_neighbour(state, agent))
    elif own.responds and not own.on_a:
        level = indifference(state, agent, own.a_neighbours)
    if state.tally.wave and own.left_at:
        if has_lapsed(own):
            level = min(level, keeping_level(state, agent, agent, own.left_at))
        if borders_lapsed(state, agent):
            for other in neighbours(state.graph, agent):
                theirs = state.agents[other]
                if has_lapsed(theirs) and theirs.left_at <= own.left_at and not theirs.responds:
                    level = min(level, keeping_level(state, agent, other, theirs.left_at))
    return level


@kernel
def just_above(state: State, agent: int, level: float) -> float:
    """Add ε to a reward, and enough that rounding cannot swallow it."""
    size = level + abs(state.payoffs[agent, 0]) + abs(state.payoffs[agent, 1])
    return level + state.epsilon + TIE_TOLERANCE * size


@kernel
def next_reward(state: State, agent: int) -> float:
    """The least reward that changes anything, or inf."""
    return just_above(state, agent, next_level(state, agent))


@kernel
def pay_next(state: State, agent: int, limit: float) -> bool:
    """Raise a reward to the next that changes anything, if that is below a limit."""
    reward = next_reward(state, agent)
    if reward < limit:
        pay(state, agent, reward)
    return reward < limit


@brief_entry
def raise_rewards(state: State, agents: np.ndarray, rewards: np.ndarray) -> None:
    """Raise some rewards from Python, and run the cascade."""
    for at in range(len(agents)):
        set_reward(state, np.uint32(agents[at]), rewards[at])
    cascade(state)
