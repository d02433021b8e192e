"""The one cascade behind every method: raise rewards, and find what the next raise must be."""

import numpy as np

from ..._model.game import TIE_TOLERANCE
from ..graph import followers
from ..jit import brief_entry, kernel
from .down import borders_lapsed, doubt_around, drop_restored, restore_doubted, shortfall
from .state import (
    NEVER,
    State,
    a_earnings,
    borders_b,
    edit,
    fork,
    has_lapsed,
    loss_on_a,
    queue,
    reward_for,
)
from .up import easiest_follower, spread, switch


def paid(start: State, rewards: np.ndarray) -> State:
    """A new state, in which everyone has been offered a reward."""
    state = fork(start)
    payees = np.flatnonzero(rewards)
    raise_rewards(state, payees, np.asarray(rewards, float)[payees])
    return state


def count_switchers(start: State, rewards: np.ndarray) -> int:
    """How many agents the rewards add to the worst outcome, as far as they are wanted."""
    return min(int(paid(start, rewards).tally["switched"]), start.goal)


@kernel
def set_reward(state: State, agent: int, reward: float) -> None:
    """Change a reward, which takes effect at the next `cascade`. It may fall only on B."""
    if state.agents[agent].reward != reward and state.traits[agent].leverage:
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
        grow_core(state)
    spread(state)


@kernel
def grow_core(state: State) -> None:
    """Add the adopters whom the new rewards hold. Those who were lost switch to A."""
    count = restore_doubted(state)
    drop_restored(state, count)
    for at in range(count):
        own = state.agents[state.restored[at]]
        if own.left_at == NEVER and not own.on_a:
            switch(state, own.id)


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
def next_joiner(state: State, agent: int) -> tuple[int, float]:
    """Who joins A first as an agent's reward rises, and above which reward. That may be inf."""
    own = state.agents[agent]
    if own.on_a and borders_b(state, agent):
        target = easiest_follower(state, agent)
        behind = state.agents[target].barrier - a_earnings(state, agent, 0.0)
        return target, reward_for(state, agent, max(behind, 0.0))
    if own.responds and not own.on_a:
        return agent, reward_for(state, agent, loss_on_a(state, agent, own.a_weight))
    return agent, np.inf


@kernel
def staying_level(state: State, agent: int) -> float:
    """The reward that keeps a lapsed adopter on A at the moment when it would have left."""
    return reward_for(state, agent, shortfall(state, agent, agent, state.agents[agent].left_at))


@kernel
def _holding_level(state: State, agent: int) -> float:
    """The least reward for an agent that stops a departure, its own or a follower's, or inf."""
    own, least = state.agents[agent], np.inf
    if not (state.tally.wave and own.left_at):
        return np.inf
    if has_lapsed(own):
        least = shortfall(state, agent, agent, own.left_at)
    if borders_lapsed(state, agent):
        for other in followers(state.graph, agent):
            theirs = state.agents[other]
            if has_lapsed(theirs) and theirs.left_at <= own.left_at and not theirs.responds:
                least = min(least, shortfall(state, agent, other, theirs.left_at))
    return reward_for(state, agent, least)


@kernel
def next_level(state: State, agent: int) -> float:
    """The reward up to which nothing changes, or inf. A change need not convert anyone."""
    return min(next_joiner(state, agent)[1], _holding_level(state, agent))


@kernel
def just_above(state: State, agent: int, level: float) -> float:
    """Add ε to a reward, and enough that rounding cannot swallow it."""
    price = state.traits[agent]["price"]
    size = level + price * abs(state.payoffs[agent, 0]) + price * abs(state.payoffs[agent, 1])
    # At a high price, ε buys too little to leave the range in which earnings count as tied.
    margin = np.maximum(state.epsilon, 16 * price * state.traits[agent]["doubt"])
    return level + margin + TIE_TOLERANCE * size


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
