"""Down: adopters leave A until the rest, the core, would all stay.

They leave in numbered waves, and each keeps the number as evidence. When a reward rises, only the
departures that it may undo are looked at again. Here ties keep A, so the payoffs' tilt is reversed.
"""

import numpy as np

from ..graph import followers, named, weight
from ..jit import kernel
from .state import NEVER, State, bonus, count_scan, earnings, edit, has_lapsed, loss_on_a


@kernel
def doubt(state: State, agent: int) -> None:
    """List an adopter to be looked at again."""
    if not state.is_doubted[agent]:
        edit(state, agent)  # so that a trial watches it
        state.is_doubted[agent] = True
        state.doubted[state.tally.doubted] = agent
        state.tally.doubted += 1


@kernel
def doubt_around(state: State, agent: int, after: int, until: int) -> None:
    """Doubt an agent and its followers, if they left in a span of waves."""
    own = state.agents[agent]
    if after < own.left_at <= min(until, NEVER - 1):
        doubt(state, agent)
    if (own.borders_late or after == 0) and borders_lapsed(state, agent):
        for other in followers(state.graph, agent):
            if after < state.agents[other].left_at <= min(until, NEVER - 1):
                doubt(state, other)


@kernel
def restore_doubted(state: State) -> int:
    """Put back each doubted adopter that would have stayed. List them, and return how many."""
    tally, count = state.tally, 0
    while tally.doubted:
        tally.doubted -= 1
        agent = state.doubted[tally.doubted]
        own = state.agents[agent]
        wave, state.is_doubted[agent] = own.left_at, False
        if not _would_leave(state, agent, wave):
            own.left_at, state.is_restored[agent], state.restored[count] = NEVER, True, agent
            count += 1
            for place, other in enumerate(followers(state.graph, agent)):
                edit(state, other).core_weight += weight(state.graph.followers, agent, place)
                doubt_around(state, other, wave, NEVER)
    return count


@kernel
def drop_restored(state: State, count: int) -> None:
    """Let the first `count` restored agents leave, wave after wave, until the rest would stay."""
    tally = state.tally
    for at in range(count):
        doubt(state, state.restored[at])
    while tally.doubted:
        leavers = 0
        for at in range(tally.doubted):
            agent = state.doubted[at]
            state.is_doubted[agent] = False
            if _would_leave(state, agent, NEVER):
                state.doubted[leavers] = agent
                leavers += 1
        tally.wave += leavers > 0
        touched = _leave(state, leavers)
        tally.doubted = 0
        for at in range(touched):
            agent = state.exposed[at]
            state.agents[agent].exposed = False
            if state.is_restored[agent]:
                doubt(state, agent)
            for other in followers(state.graph, agent):
                if state.is_restored[other]:
                    doubt(state, other)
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
    own, others = state.agents[agent], named(state.graph, agent)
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
    """Take the first doubted agents off A. List their followers, and return how many."""
    touched = 0
    for at in range(leavers):
        own = state.agents[state.doubted[at]]
        own.left_at, state.is_restored[own.id] = state.tally.wave, False
        for place, other in enumerate(followers(state.graph, own.id)):
            theirs = edit(state, other)
            theirs.core_weight -= weight(state.graph.followers, own.id, place)
            theirs.borders_late |= state.tally.wave > 1
            if not theirs.exposed:
                theirs.exposed, state.exposed[touched] = True, other
                touched += 1
    return touched


@kernel
def _top_b_pay(state: State, agent: int, wave: int) -> float:
    """The top earnings on B among those whom an agent names, as a wave begins."""
    top = -np.inf
    for other in named(state.graph, agent):
        if state.agents[other].left_at < wave:
            earned = earnings(state, other, False, _a_weight(state, other, wave))
            top = max(top, earned - _untilt(state, other))
    return top


@kernel
def _a_pay(state: State, agent: int, wave: int) -> float:
    return earnings(state, agent, True, _a_weight(state, agent, wave)) + _untilt(state, agent)


@kernel
def _untilt(state: State, agent: int) -> float:
    return 2 * state.traits[agent].doubt * state.traits[agent].strength


@kernel
def _a_weight(state: State, agent: int, wave: int) -> float:
    """The weight with which an agent names those on A as a wave begins."""
    if wave == 1:
        return state.traits[agent].start_weight
    total = state.agents[agent].core_weight
    if wave < NEVER and state.agents[agent].borders_late:
        for place, other in enumerate(named(state.graph, agent)):
            if has_lapsed(state.agents[other]) and state.agents[other].left_at >= wave:
                total += weight(state.graph.named, agent, place)
    return total
