"""Rounds of noisy dynamics, as `docs/noise.md` defines them."""

from typing import Any

import numpy as np

from .jit import entry, inlined, record

# `with_a` is the part of the strength on A. Sums of weights are exact, so it cannot drift.
_NUMBERS = dict.fromkeys(("a", "b", "c", "d", "bonus", "strength", "with_a", "slack"), float)
AGENT = record(**_NUMBERS, on_a=bool, responds=bool, moves=bool)


@entry
def play_rounds(
    agents: np.ndarray, names: Any, named_by: Any, rule: Any, draws: np.ndarray, totals: np.ndarray
) -> None:
    """Play a round for each row of `totals`, and write its adopters and outlay there."""
    fermi, noise, mutation, synchronous = rule
    for now in range(len(totals)):
        for turn in range(len(agents)):
            who, whom, coin = draws[now, turn, 0], draws[now, turn, 1], draws[now, turn, 2]
            at = turn if synchronous else int(who * len(agents))
            me, chance = agents[at], 0.0
            if me.responds or me.with_a != me.on_a * me.strength:  # else it sees one strategy only
                chance = _chance_to_switch(_lead(agents, names, at, fermi, whom), noise)
            me.moves = coin < (1 - mutation) * chance + mutation / 2
            if me.moves and not synchronous:
                _switch(agents, named_by, at)
        for at in range(len(agents)):
            if synchronous and agents[at].moves:
                _switch(agents, named_by, at)
            totals[now, 0] += agents[at].on_a
            totals[now, 1] += agents[at].on_a * agents[at].bonus


@inlined
def _lead(agents: np.ndarray, names: Any, at: int, fermi: bool, whom: float) -> float:
    """By how much the other strategy seems to earn more. It is -inf if it is not in sight."""
    starts, others, weights = names
    me, first, end = agents[at], starts[at], starts[at + 1]
    own_low, own_high = _earnings(me, me.on_a)
    low = high = -np.inf
    if fermi:
        left = whom * me.strength
        while left >= weights[first] and first + 1 < end:
            left, first = left - weights[first], first + 1
        if agents[others[first]].on_a != me.on_a:
            low, high = _earnings(agents[others[first]], not me.on_a)
    elif me.responds:
        low, high = _earnings(me, not me.on_a)
    else:
        for link in range(first, end):
            other = agents[others[link]]
            its_low, its_high = _earnings(other, other.on_a)
            if other.on_a == me.on_a:
                own_low, own_high = max(own_low, its_low), max(own_high, its_high)
            else:
                low, high = max(low, its_low), max(high, its_high)
    return max(low - own_high, 0.0) + min(high - own_low, 0.0)  # ranges that overlap are a tie


@inlined
def _earnings(agent: Any, on_a: bool) -> tuple[float, float]:
    """The least and the most that an agent earns with a strategy, allowing for rounding."""
    with_a, with_b = agent.with_a, agent.strength - agent.with_a
    if on_a:
        earned = agent.a * with_a + agent.b * with_b + agent.bonus
    else:
        earned = agent.c * with_a + agent.d * with_b
    return earned - agent.slack, earned + agent.slack


@inlined
def _chance_to_switch(lead: float, noise: float) -> float:
    if abs(lead) >= 40 * noise:  # beyond this no draw can tell the chance from 0 or 1
        return 1.0 if lead > 0 else 0.0
    return 1 / (1 + np.exp(-lead / noise))


@inlined
def _switch(agents: np.ndarray, named_by: Any, at: int) -> None:
    starts, others, weights = named_by
    agents[at].on_a = not agents[at].on_a
    sign = 1 if agents[at].on_a else -1
    for link in range(starts[at], starts[at + 1]):
        agents[others[link]].with_a += sign * weights[link]
