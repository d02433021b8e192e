"""Rounds of noisy dynamics, as `docs/noise.md` defines them."""

from typing import Any

import numpy as np

from .jit import entry, inlined, record

NOISY_AGENT = record(
    a=float,
    b=float,
    c=float,
    d=float,
    bonus=float,  # what its reward adds to its earnings on A
    strength=float,
    with_a=float,  # the part of the strength on A. Sums of weights are exact, so it cannot drift
    slack=float,  # how far rounding may have moved its earnings
    sway=float,  # the slope in its bonus of the logarithm of the run's likelihood
    on_a=bool,
    responds=bool,
    moves=bool,
)


@entry
def play_rounds(
    agents: np.ndarray, names: Any, named_by: Any, rule: Any, draws: np.ndarray, totals: np.ndarray
) -> None:
    """Play a round for each row of `totals`, and add its adopters and outlay to that row.

    `draws` has three uniform numbers for each activation: who acts, whom it samples, and whether it
    moves. Before and after, each agent's `with_a` agrees with the strategies, and its `sway` covers
    all activations so far.
    """
    fermi, noise, mutation, synchronous = rule
    for now in range(len(totals)):
        for turn in range(len(agents)):
            at = turn if synchronous else int(draws[now, turn, 0] * len(agents))
            me = agents[at]
            willing = 0.0
            model = at
            if me.responds or me.with_a != me.on_a * me.strength:  # else it sees one strategy only
                lead, model = _lead(agents, names, at, fermi, draws[now, turn, 1])
                willing = _chance_to_switch(lead, noise)
            chance = (1 - mutation) * willing + mutation / 2
            me.moves = draws[now, turn, 2] < chance
            if 0 < willing < 1:
                slope = (1 - mutation) * willing * (1 - willing) / noise  # of the chance
                sway = slope / (chance if me.moves else chance - 1)
                agents[model].sway += -sway if me.on_a else sway
            if me.moves and not synchronous:
                _switch(agents, named_by, at)
        for at in range(len(agents)):
            if synchronous and agents[at].moves:
                _switch(agents, named_by, at)
            totals[now, 0] += agents[at].on_a
            totals[now, 1] += agents[at].on_a * agents[at].bonus


@inlined
def _lead(agents: np.ndarray, names: Any, at: int, fermi: bool, whom: float) -> tuple[float, int]:
    """By how much the other strategy seems to earn more, and whose earnings stand for A in that.

    The lead is -inf if the other strategy is not in sight.
    """
    starts, others, weights = names
    me = agents[at]
    first = starts[at]
    end = starts[at + 1]
    own_low, own_high = _earnings(me, me.on_a)
    low = high = -np.inf
    model = at
    if fermi:
        left = whom * me.strength
        while left >= weights[first] and first + 1 < end:
            left -= weights[first]
            first += 1
        if agents[others[first]].on_a != me.on_a:
            low, high = _earnings(agents[others[first]], not me.on_a)
            model = at if me.on_a else others[first]
    elif me.responds:
        low, high = _earnings(me, not me.on_a)
    else:
        for link in range(first, end):
            other = agents[others[link]]
            its_low, its_high = _earnings(other, other.on_a)
            if other.on_a & (its_low > (own_low if me.on_a else low)):
                model = others[link]
            if other.on_a == me.on_a:
                own_low = max(own_low, its_low)
                own_high = max(own_high, its_high)
            else:
                low = max(low, its_low)
                high = max(high, its_high)
    lead = max(low - own_high, 0.0) + min(high - own_low, 0.0)  # ranges that overlap are a tie
    return lead, model


@inlined
def _earnings(agent: Any, on_a: bool) -> tuple[float, float]:
    """The least and the most that an agent earns with a strategy, allowing for rounding."""
    with_b = agent.strength - agent.with_a
    if on_a:
        earned = agent.a * agent.with_a + agent.b * with_b + agent.bonus
    else:
        earned = agent.c * agent.with_a + agent.d * with_b
    return earned - agent.slack, earned + agent.slack


@inlined
def _chance_to_switch(lead: float, noise: float) -> float:
    if abs(lead) >= 40 * noise:  # beyond this no draw can tell the chance from 0 or 1
        return 1.0 if lead > 0 else 0.0
    return 1 / (1 + np.exp(-lead / noise))


@inlined
def _switch(agents: np.ndarray, named_by: Any, at: int) -> None:
    """Flip an agent's strategy, and update `with_a` for all who name it."""
    starts, others, weights = named_by
    agents[at].on_a = not agents[at].on_a
    sign = 1 if agents[at].on_a else -1
    for link in range(starts[at], starts[at + 1]):
        agents[others[link]].with_a += sign * weights[link]
