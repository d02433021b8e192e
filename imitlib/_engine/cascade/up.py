"""The one cascade behind every control method.

A B agent switches when an A neighbour earns more than its barrier. Earnings on A only rise and
barriers only fall, so out-of-date values never cause a wrong switch. The cascade uses that to put
off the costly work, which is lowering barriers, until the old ones stop it.
"""

import numpy as np

from ..._model.game import TIE_TOLERANCE
from ..graph import degree, neighbours
from ..jit import inlined, kernel, prefetch
from ..tournament import first_least
from .state import State, a_earnings, borders_b, earnings, edit, hub_tree, is_hub, tell_hubs


@kernel
def cascade(state: State) -> None:
    """Let agents switch until none wants to."""
    tally = state.tally
    while True:
        while tally.rising_head < tally.rising_tail:
            agent = state.rising[tally.rising_head & (len(state.rising) - 1)]
            tally.rising_head += 1
            _persuade_neighbours(state, agent)
        tally.rising_head = tally.rising_tail = 0
        if tally.falling == 0:
            return
        for agent in state.exposed[: _lower_b_pay(state)]:
            _lower_barrier(state, agent)


@inlined
def set_reward(state: State, agent: int, reward: float) -> None:
    """Change a reward. It takes effect at the next `cascade`."""
    if state.agents[agent].reward != reward:
        own = edit(state, agent)
        own.reward = reward
        if own.on_a:
            _queue(state, agent)


@kernel
def pay_all(state: State, rewards: np.ndarray) -> None:
    """Offer everyone a reward, and run the cascade."""
    for agent in range(len(rewards)):
        set_reward(state, agent, rewards[agent])
    cascade(state)


@kernel
def switch(state: State, agent: int) -> None:
    """Move a B agent to A. Its effects follow at the next `cascade`."""
    own, tally = edit(state, agent), state.tally
    _queue(state, agent)  # once as B, to withdraw its b_pay, and once as A
    own.on_a, own.barrier = True, np.inf
    _queue(state, agent)
    tell_hubs(state, agent, True)
    state.switchers[tally.switched] = agent
    tally.switched += 1
    tally.work += 1
    tally.potential += degree(state.graph, agent)
    for other in neighbours(state.graph, agent):
        prefetch(state.payoffs, other)
        prefetch(state.graph.ends, state.graph.starts[other])
        edit(state, other).a_neighbours += 1
        _queue(state, other)


@inlined
def easiest_neighbour(state: State, agent: int) -> int:
    """The neighbour with the lowest barrier. The agent must border B."""
    others = neighbours(state.graph, agent)
    if is_hub(state, agent):
        return others[first_least(hub_tree(state, agent), 0.0)]
    easiest, lowest = others[0], np.inf
    for other in others:
        if state.agents[other].barrier < lowest:
            easiest, lowest = other, state.agents[other].barrier
    return easiest


@inlined
def tying_reward(state: State, agent: int, target: int) -> float:
    """The reward at which an A agent ties with a neighbour's barrier."""
    shortfall = state.agents[target].barrier - a_earnings(state, agent, 0.0)
    return max(shortfall / degree(state.graph, agent), 0.0)


@inlined
def just_above(state: State, agent: int, level: float) -> float:
    """Add ε to a reward, and enough that rounding cannot swallow it."""
    size = level + abs(state.payoffs[agent, 0]) + abs(state.payoffs[agent, 1])
    return level + state.epsilon + TIE_TOLERANCE * size


@inlined
def can_persuade(state: State, agent: int) -> bool:
    """Whether a higher reward for this agent would convert someone."""
    return state.agents[agent].on_a and borders_b(state, agent)


@inlined
def next_level(state: State, agent: int) -> float:
    """The reward at which an agent who can persuade ties with its easiest neighbour's barrier."""
    return tying_reward(state, agent, easiest_neighbour(state, agent))


@inlined
def next_reward(state: State, agent: int) -> float:
    """The least reward at which an agent who can persuade converts a neighbour."""
    return just_above(state, agent, next_level(state, agent))


@inlined
def pay(state: State, agent: int, reward: float) -> None:
    """Raise one reward, and run the cascade."""
    set_reward(state, agent, reward)
    cascade(state)


@inlined
def _queue(state: State, agent: int) -> None:
    own, tally = state.agents[agent], state.tally
    if own.on_a:
        if not own.rising and borders_b(state, agent):
            own.rising = True
            state.rising[tally.rising_tail & (len(state.rising) - 1)] = agent
            tally.rising_tail += 1
    elif not own.falling:
        own.falling = True
        state.falling[tally.falling] = agent
        tally.falling += 1


@inlined
def _persuade_neighbours(state: State, agent: int) -> None:
    own = state.agents[agent]
    own.rising = False
    if not borders_b(state, agent):
        return
    own.a_pay = a_earnings(state, agent, own.reward)
    if is_hub(state, agent):
        while hub_tree(state, agent)[1] < own.a_pay:
            switch(state, easiest_neighbour(state, agent))
    else:
        for other in neighbours(state.graph, agent):
            if state.agents[other].barrier < own.a_pay:
                switch(state, other)


@inlined
def _lower_b_pay(state: State) -> int:
    """Update the falling agents, list those whose barrier they were, and return how many."""
    count = 0
    for agent in state.falling[: state.tally.falling]:
        own = state.agents[agent]
        old, own.falling = own.b_pay, False
        own.b_pay = -np.inf if own.on_a else earnings(state, agent, False, own.a_neighbours)
        count = _expose(state, agent, old, count)
        if borders_b(state, agent):
            for other in neighbours(state.graph, agent):
                count = _expose(state, other, old, count)
    state.tally.falling = 0
    return count


@inlined
def _expose(state: State, agent: int, fallen_pay: float, count: int) -> int:
    if state.agents[agent].barrier != fallen_pay or state.agents[agent].exposed:
        return count
    edit(state, agent).exposed = True
    state.exposed[count] = agent
    return count + 1


@inlined
def _lower_barrier(state: State, agent: int) -> None:
    own = state.agents[agent]
    barrier, best_a_pay = own.b_pay, -np.inf
    for other in neighbours(state.graph, agent):
        barrier = max(barrier, state.agents[other].b_pay)
        best_a_pay = max(best_a_pay, state.agents[other].a_pay)
    own.barrier, own.exposed = barrier, False
    if best_a_pay > barrier:
        switch(state, agent)
    else:
        tell_hubs(state, agent, True)
