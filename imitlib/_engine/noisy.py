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
    fermi, noise, mutation, synchronous, activity, lasting = rule
    for now in range(len(totals)):
        for turn in range(len(agents)):
            at = turn if synchronous else int(draws[now, turn, 0] * len(agents))
            me = agents[at]
            if lasting and me.on_a:
                me.moves = False
                continue
            willing = 0.0
            model = at
            if _has_choice(me):
                link = _sampled_link(names, at, me.strength * draws[now, turn, 1]) if fermi else -1
                lead, model, _ = _lead(agents, names, at, link)
                willing = _chance_to_switch(lead, noise)
            chance = chance_to_move(willing, activity, mutation)
            me.moves = draws[now, turn, 2] < chance
            if 0 < willing < 1 and 0 < chance < 1:
                slope = (1 - mutation) * activity * willing * (1 - willing) / noise  # of the chance
                sway = slope / (chance if me.moves else chance - 1)
                agents[model].sway += -sway if me.on_a else sway
            if me.moves and not synchronous:
                _switch(agents, named_by, at)
        for at in range(len(agents)):
            if synchronous and agents[at].moves:
                _switch(agents, named_by, at)
            totals[now, 0] += agents[at].on_a
            totals[now, 1] += agents[at].on_a * agents[at].bonus


@entry
def find_willingness(
    states: np.ndarray, names: Any, fermi: bool, willing: np.ndarray, slopes: np.ndarray
) -> None:
    """Add up how willing the agents on B are to switch, at a noise of 1, in some rows of agents.

    Before, the last two arrays are zero. After, they have an entry for each agent on B in each row:
    its chance to take A if it reconsiders, and the slopes of that in a, b, c and d.
    """
    starts, _, weights = names
    case = -1
    for agents in states:
        for at in range(len(agents)):
            me = agents[at]
            case += not me.on_a
            if me.on_a or not _has_choice(me):
                continue
            for link in range(starts[at], starts[at + 1]) if fermi else range(-1, 0):
                lead, model, rival = _lead(agents, names, at, link)
                share = weights[link] / me.strength if fermi else 1.0
                chance = _chance_to_switch(lead, 1.0)
                steepness = share * chance * (1 - chance)
                willing[case] += share * chance
                slopes[case, 0] += steepness * agents[model].with_a
                slopes[case, 1] += steepness * (agents[model].strength - agents[model].with_a)
                slopes[case, 2] -= steepness * agents[rival].with_a
                slopes[case, 3] -= steepness * (agents[rival].strength - agents[rival].with_a)


@inlined
def chance_to_move(willing: Any, activity: float, mutation: float) -> Any:
    """The chance that an active agent switches, by its rule or by the toss of a coin."""
    return (1 - mutation) * activity * willing + mutation / 2


@inlined
def _has_choice(agent: Any) -> bool:
    """An imitator who sees one strategy only has none."""
    return agent.responds or agent.with_a != agent.on_a * agent.strength


@inlined
def _sampled_link(names: Any, at: int, point: float) -> int:
    """The link that covers a point, if an agent's weights are laid end to end."""
    starts, _, weights = names
    link = starts[at]
    while point >= weights[link] and link + 1 < starts[at + 1]:
        point -= weights[link]
        link += 1
    return link


@inlined
def _lead(agents: np.ndarray, names: Any, at: int, sampled: int) -> tuple[float, int, int]:
    """By how much the other strategy seems to earn more, and whose earnings stand for A and for B.

    An agent looks along its `sampled` link or, if that is -1, follows its own rule. The lead is
    -inf if the other strategy is not in sight.
    """
    starts, others, _ = names
    me = agents[at]
    own_low, own_high = _earnings(me, me.on_a)
    low = high = -np.inf
    for_own = for_other = at
    if sampled >= 0:
        if agents[others[sampled]].on_a != me.on_a:
            for_other = others[sampled]
            low, high = _earnings(agents[for_other], not me.on_a)
    elif me.responds:
        low, high = _earnings(me, not me.on_a)
    else:
        for link in range(starts[at], starts[at + 1]):
            other = agents[others[link]]
            its_low, its_high = _earnings(other, other.on_a)
            if other.on_a == me.on_a:
                for_own = others[link] if its_low > own_low else for_own
                own_low = max(own_low, its_low)
                own_high = max(own_high, its_high)
            else:
                for_other = others[link] if its_low > low else for_other
                low = max(low, its_low)
                high = max(high, its_high)
    lead = max(low - own_high, 0.0) + min(high - own_low, 0.0)  # ranges that overlap are a tie
    return (lead, for_own, for_other) if me.on_a else (lead, for_other, for_own)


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
