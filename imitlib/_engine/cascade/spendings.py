"""The one cascade behind every method: raise spendings, and find what the next raise must be.

An agent's *spending* is its reward times its price, so a plan's total is the sum of its spendings.
A *level* is a spending at which some agent's choice is a tie.
"""

import numpy as np

from ..._model.game import TIE_TOLERANCE
from ..jit import brief_entry, interpreted, kernel
from .down import borders_lapsed, drop_restored, recheck_around, restore_rechecked, shortfall
from .state import (
    NEVER,
    State,
    a_earnings,
    borders_b,
    edit,
    followers,
    fork,
    has_lapsed,
    loss_on_a,
    queue,
    spending_for,
)
from .up import easiest_follower, spread, switch


def paid(start: State, spendings: np.ndarray) -> State:
    """A new state, in which everyone has been offered a reward."""
    state = fork(start)
    payees = np.flatnonzero(spendings)
    raise_spendings(state, payees, np.asarray(spendings, float)[payees])
    return state


def count_switchers(start: State, spendings: np.ndarray) -> int:
    """How many agents the rewards add to the worst outcome, as far as they are wanted."""
    return min(int(paid(start, spendings).tally["switched"]), start.goal)


def bare_total(state: State, spendings: np.ndarray) -> float:
    """A plan's total without its surcharges, which no lower bound can be expected to pass."""
    return float(spendings.sum() - interpreted(surcharge)(state, np.flatnonzero(spendings)).sum())


@kernel
def set_spending(state: State, agent: int, spending: float) -> None:
    """Change what is spent on an agent, as of the next `cascade`. It may fall only on B."""
    if state.agents[agent].spending != spending and state.traits[agent].leverage:
        own = edit(state, agent)
        raised = spending > own.spending
        own.spending = spending
        if raised and (own.on_a or own.responds):
            queue(state, agent)
        if raised and state.tally.wave and own.left_at:
            recheck_around(state, agent, np.int32(0), own.left_at)


@kernel
def cascade(state: State) -> None:
    """Bring the worst outcome up to date: first the core, then all who follow it.

    Before, the state was at rest but for calls of `set_spending`. After, it is at rest again.
    """
    if state.tally.rechecks:
        grow_core(state)
    spread(state)


@kernel
def grow_core(state: State) -> None:
    """Add the adopters whom the new rewards hold. Those who were lost switch to A."""
    count = restore_rechecked(state)
    drop_restored(state, count)
    for at in range(count):
        own = state.agents[state.restored[at]]
        if own.left_at == NEVER and not own.on_a:
            switch(state, own.id)


@kernel
def pay(state: State, agent: int, spending: float) -> None:
    """Raise the spending on one agent, and run the cascade."""
    set_spending(state, agent, spending)
    cascade(state)


@kernel
def pay_all(state: State, spendings: np.ndarray) -> None:
    """Set the spending on everyone, and run the cascade."""
    for agent in range(len(spendings)):
        if spendings[agent]:
            set_spending(state, np.uint32(agent), spendings[agent])
    cascade(state)


@kernel
def next_joiner(state: State, agent: int) -> tuple[int, float]:
    """Who joins A first as an agent's spending rises, and above which level. That may be inf."""
    own = state.agents[agent]
    if own.on_a and borders_b(state, agent):
        target = easiest_follower(state, agent)
        behind = state.agents[target].barrier - a_earnings(state, agent, 0.0)
        return target, spending_for(state, agent, max(behind, 0.0))
    if own.responds and not own.on_a:
        return agent, spending_for(state, agent, loss_on_a(state, agent, own.a_weight))
    return agent, np.inf


@kernel
def staying_level(state: State, agent: int) -> float:
    """The spending that keeps a lapsed adopter on A at the moment when it would have left."""
    return spending_for(state, agent, shortfall(state, agent, agent, state.agents[agent].left_at))


@kernel
def _holding_level(state: State, agent: int) -> float:
    """The least spending on an agent that stops its own or a follower's departure, or inf."""
    own = state.agents[agent]
    least = np.inf
    if not (state.tally.wave and own.left_at):
        return np.inf
    if has_lapsed(own):
        least = shortfall(state, agent, agent, own.left_at)
    if borders_lapsed(state, agent):
        for other in followers(state, agent):
            theirs = state.agents[other]
            if has_lapsed(theirs) and theirs.left_at <= own.left_at and not theirs.responds:
                least = min(least, shortfall(state, agent, other, theirs.left_at))
    return spending_for(state, agent, least)


@kernel
def next_level(state: State, agent: int) -> float:
    """The spending up to which nothing changes, or inf. A change need not convert anyone."""
    return min(next_joiner(state, agent)[1], _holding_level(state, agent))


@kernel
def level_error(state: State, agent: int) -> float:
    """How far an agent's levels may be from those of exact arithmetic, with room to spare."""
    return 2 * state.traits[agent]["price"] * state.traits[agent]["blur"]


@kernel
def just_below(state: State, agent: int, level: float) -> float:
    """What a level is at least in exact arithmetic. Lower bounds count this."""
    return np.maximum(level - level_error(state, agent), 0.0)


@kernel
def just_above(state: State, agent: int, level: float) -> float:
    """What passes a level in exact arithmetic, even one from `just_below`. Plans pay this."""
    price = state.traits[agent]["price"]
    size = level + price * abs(state.payoffs[agent, 0]) + price * abs(state.payoffs[agent, 1])
    margin = np.maximum(state.epsilon, 4 * level_error(state, agent))
    return level + margin + TIE_TOLERANCE * size


@kernel
def surcharge(state: State, agent: int) -> float:
    """The most that `just_above` overpays an agent beyond 2ε. It is 0 unless scales are wide."""
    return np.maximum(6 * level_error(state, agent) - 2 * state.epsilon, 0.0)


@kernel
def next_spending(state: State, agent: int) -> float:
    """The least spending on an agent that changes anything, or inf."""
    return just_above(state, agent, next_level(state, agent))


@kernel
def pay_next(state: State, agent: int, limit: float) -> bool:
    """Raise an agent's spending to the next that changes anything, if that is below a limit."""
    spending = next_spending(state, agent)
    if spending < limit:
        pay(state, agent, spending)
    return spending < limit


@brief_entry
def raise_spendings(state: State, agents: np.ndarray, spendings: np.ndarray) -> None:
    """Raise the spending on some agents from Python, and run the cascade."""
    for at in range(len(agents)):
        set_spending(state, np.uint32(agents[at]), spendings[at])
    cascade(state)
