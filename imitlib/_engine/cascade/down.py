"""Down: adopters leave A until the rest, the core, would all stay.

They leave in numbered waves, and each keeps the number as evidence. When a reward rises, only the
departures that it may undo are looked at again. Here ties keep A, so the payoffs' tilt is reversed.
"""

import numpy as np

from ..graph import degree, neighbours
from ..jit import kernel
from .state import NEVER, State, count_scan, earnings, edit, has_lapsed, indifference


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
    """Doubt those in an agent's closed neighbourhood who left in a span of waves."""
    own = state.agents[agent]
    if after < own.left_at <= min(until, NEVER - 1):
        doubt(state, agent)
    if (own.borders_late or after == 0) and borders_lapsed(state, agent):
        for other in neighbours(state.graph, agent):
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
            for other in neighbours(state.graph, agent):
                edit(state, other).core_neighbours += 1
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
            for other in neighbours(state.graph, agent):
                if state.is_restored[other]:
                    doubt(state, other)
    for at in range(count):
        state.is_restored[state.restored[at]] = False


@kernel
def borders_lapsed(state: State, agent: int) -> bool:
    """Whether any neighbour starts on A but is not in the core."""
    return state.agents[agent].core_neighbours < state.traits[agent].start_neighbours


@kernel
def keeping_level(state: State, payee: int, agent: int, wave: int) -> float:
    """The reward for `payee`, on A in the agent's closed neighbourhood, that keeps it in a wave."""
    if state.agents[agent].responds:
        level = indifference(state, agent, _a_neighbours(state, agent, wave))
        return level - 4 * state.traits[agent].doubt
    shortfall = _top_b_pay(state, agent, wave) - _a_pay(state, payee, wave)
    return shortfall / degree(state.graph, payee)


@kernel
def _would_leave(state: State, agent: int, wave: int) -> bool:
    own, links = state.agents[agent], degree(state.graph, agent)
    count_scan(state, links)
    if own.responds:
        return own.reward < keeping_level(state, agent, agent, wave)
    if own.core_neighbours == links:
        return False
    top_b_pay = _top_b_pay(state, agent, wave)
    if _a_pay(state, agent, wave) + own.reward * links >= top_b_pay:
        return False
    for other in neighbours(state.graph, agent):
        theirs = state.agents[other]
        if theirs.left_at >= wave:
            bonus = theirs.reward * degree(state.graph, other)
            if _a_pay(state, other, wave) + bonus >= top_b_pay:
                return False
    return True


@kernel
def _leave(state: State, leavers: int) -> int:
    """Take the first doubted agents off A. List their neighbours, and return how many."""
    touched = 0
    for at in range(leavers):
        own = state.agents[state.doubted[at]]
        own.left_at, state.is_restored[own.id] = state.tally.wave, False
        for other in neighbours(state.graph, own.id):
            theirs = edit(state, other)
            theirs.core_neighbours -= 1
            theirs.borders_late |= state.tally.wave > 1
            if not theirs.exposed:
                theirs.exposed, state.exposed[touched] = True, other
                touched += 1
    return touched


@kernel
def _top_b_pay(state: State, agent: int, wave: int) -> float:
    """The top earnings on B beside an agent as a wave begins, with the agent itself on A."""
    top, uncounted = -np.inf, state.agents[agent].left_at < wave
    for other in neighbours(state.graph, agent):
        if state.agents[other].left_at < wave:
            with_a = np.int32(_a_neighbours(state, other, wave) + uncounted)
            top = max(top, earnings(state, other, False, with_a) - _untilt(state, other))
    return top


@kernel
def _a_pay(state: State, agent: int, wave: int) -> float:
    return earnings(state, agent, True, _a_neighbours(state, agent, wave)) + _untilt(state, agent)


@kernel
def _untilt(state: State, agent: int) -> float:
    return 2 * state.traits[agent].doubt * degree(state.graph, agent)


@kernel
def _a_neighbours(state: State, agent: int, wave: int) -> np.int32:
    """How many neighbours are on A as a wave begins."""
    if wave == 1:
        return state.traits[agent].start_neighbours
    count = state.agents[agent].core_neighbours
    if wave < NEVER and state.agents[agent].borders_late:
        for other in neighbours(state.graph, agent):
            count += has_lapsed(state.agents[other]) and state.agents[other].left_at >= wave
    return np.int32(count)
