"""Down: adopters leave A until the rest, the core, would all stay.

They leave in numbered waves, and each keeps the number as evidence. When a reward rises, only the
departures that it may undo are looked at again. Here ties keep A, so the payoffs' tilt is reversed.
"""

import numpy as np

from ..graph import weight
from ..jit import kernel
from .state import (
    NEVER,
    State,
    bonus,
    count_scan,
    earnings,
    edit,
    followers,
    has_lapsed,
    loss_on_a,
    named,
)


@kernel
def recheck(state: State, agent: int) -> None:
    """List an adopter to be looked at again."""
    if not state.needs_recheck[agent]:
        edit(state, agent)  # so that a trial watches it
        state.needs_recheck[agent] = True
        state.rechecks[state.tally.rechecks] = agent
        state.tally.rechecks += 1


@kernel
def recheck_around(state: State, agent: int, after: int, until: int) -> None:
    """List an agent and its followers to be looked at again, if they left in a span of waves."""
    own = state.agents[agent]
    if after < own.left_at <= min(until, NEVER - 1):
        recheck(state, agent)
    if (own.borders_late or after == 0) and borders_lapsed(state, agent):
        for other in followers(state, agent):
            if after < state.agents[other].left_at <= min(until, NEVER - 1):
                recheck(state, other)


@kernel
def restore_rechecked(state: State) -> int:
    """Put back on probation each listed adopter who would not have left in its wave.

    After, `restored` starts with these, and their number is returned. Every other adopter outside
    the core still has a wave in which it would leave, so the true core lies within the present one.
    """
    tally = state.tally
    count = 0
    while tally.rechecks:
        tally.rechecks -= 1
        agent = state.rechecks[tally.rechecks]
        own = state.agents[agent]
        wave = own.left_at
        state.needs_recheck[agent] = False
        if not _would_leave(state, agent, wave):
            own.left_at = NEVER
            state.is_restored[agent] = True
            state.restored[count] = agent
            count += 1
            for place, other in enumerate(followers(state, agent)):
                edit(state, other).core_weight += weight(state.graph.followers, agent, place)
                recheck_around(state, other, wave, NEVER)
    return count


@kernel
def drop_restored(state: State, count: int) -> None:
    """Let the first `count` restored agents leave, wave after wave, until the rest would stay.

    Before, only those agents may be in the core wrongly. After, the core is the true one, and each
    who has left has the number of a new wave.
    """
    tally = state.tally
    for at in range(count):
        recheck(state, state.restored[at])
    while tally.rechecks:
        leavers = 0
        for at in range(tally.rechecks):
            agent = state.rechecks[at]
            state.needs_recheck[agent] = False
            if _would_leave(state, agent, NEVER):
                state.rechecks[leavers] = agent
                leavers += 1
        tally.wave += leavers > 0
        touched = _leave(state, leavers)
        tally.rechecks = 0
        for at in range(touched):
            agent = state.exposed[at]
            state.agents[agent].exposed = False
            if state.is_restored[agent]:
                recheck(state, agent)
            for other in followers(state, agent):
                if state.is_restored[other]:
                    recheck(state, other)
    for at in range(count):
        state.is_restored[state.restored[at]] = False


@kernel
def borders_lapsed(state: State, agent: int) -> bool:
    """Whether a follower may be an adopter outside the core. If not, a scan can be skipped."""
    own = state.agents[agent]
    return own.unreturned or own.core_weight < state.traits[agent].start_weight


@kernel
def shortfall(state: State, payee: int, agent: int, wave: int) -> float:
    """The bonus with which `payee`, who is the agent or named by it, keeps it on A in a wave."""
    if state.agents[agent].responds:
        return loss_on_a(state, agent, _a_weight(state, agent, wave)) - 2 * _untilt(state, agent)
    return _top_b_pay(state, agent, wave) - _a_pay(state, payee, wave)


@kernel
def _would_leave(state: State, agent: int, wave: int) -> bool:
    """Whether an adopter would leave A, among those who are still on A as a wave begins."""
    own = state.agents[agent]
    others = named(state, agent)
    count_scan(state, len(others))
    if own.responds:
        return bonus(state, agent) < shortfall(state, agent, agent, wave)
    if own.core_weight == state.traits[agent].strength:
        return False
    top_b_pay = _top_b_pay(state, agent, wave)
    if _a_pay(state, agent, wave) + bonus(state, agent) >= top_b_pay:
        return False
    for other in others:
        on_a = state.agents[other].left_at >= wave
        if on_a and _a_pay(state, other, wave) + bonus(state, other) >= top_b_pay:
            return False
    return True


@kernel
def _leave(state: State, leavers: int) -> int:
    """Take the first listed agents off A. List their followers, and return how many."""
    touched = 0
    for at in range(leavers):
        own = state.agents[state.rechecks[at]]
        own.left_at = state.tally.wave
        state.is_restored[own.id] = False
        for place, other in enumerate(followers(state, own.id)):
            theirs = edit(state, other)
            theirs.core_weight -= weight(state.graph.followers, own.id, place)
            theirs.borders_late |= state.tally.wave > 1
            if not theirs.exposed:
                theirs.exposed = True
                state.exposed[touched] = other
                touched += 1
    return touched


@kernel
def _top_b_pay(state: State, agent: int, wave: int) -> float:
    """The top earnings on B among those whom an agent names, as a wave begins."""
    top = -np.inf
    for other in named(state, agent):
        if state.agents[other].left_at < wave:
            earned = earnings(state, other, False, _a_weight(state, other, wave))
            top = max(top, earned - _untilt(state, other))
    return top


@kernel
def _a_pay(state: State, agent: int, wave: int) -> float:
    """An agent's earnings on A as a wave begins, without its reward."""
    return earnings(state, agent, True, _a_weight(state, agent, wave)) + _untilt(state, agent)


@kernel
def _untilt(state: State, agent: int) -> float:
    """What turns earnings that are tilted against A into earnings tilted in its favour."""
    return 2 * state.traits[agent].rounding * state.traits[agent].strength


@kernel
def _a_weight(state: State, agent: int, wave: int) -> float:
    """The weight with which an agent names those on A as a wave begins."""
    if wave == 1:
        return state.traits[agent].start_weight
    total = state.agents[agent].core_weight
    if wave < NEVER and state.agents[agent].borders_late:
        for place, other in enumerate(named(state, agent)):
            if has_lapsed(state.agents[other]) and state.agents[other].left_at >= wave:
                total += weight(state.graph.named, agent, place)
    return total
