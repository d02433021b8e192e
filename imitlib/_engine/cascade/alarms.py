"""Alarms spare a trial the scan of a busy agent's neighbours when its earnings on B fall a little.

A busy agent that sets a neighbour's barrier is its blocker, and its alarm is the top earnings on A
that it holds off. While it earns at least that, its fall lets nobody switch. A hub on A does not
scan its neighbours either, so it claims more than it earns, and its own alarm holds that claim.
"""

import numpy as np

from ..graph import degree, neighbours
from ..jit import kernel
from .state import State, earnings, edit, is_hub, queue

BUSY_DEGREE = 16
OVERCLAIM = 0.1


@kernel
def note_blocker(state: State, agent: int) -> None:
    """Note whether an imitator has a blocker, and raise that one's alarm."""
    claim = -np.inf
    for other in neighbours(state.graph, agent):
        theirs = state.agents[other]
        if theirs.on_a:
            claim = max(claim, theirs.a_pay, _unpacked(state, theirs.alarm))
    state.agents[agent].blocked = _raise_alarm(state, agent, claim)


@kernel
def stake_claim(state: State, agent: int) -> None:
    """Tell the blockers of an A agent's neighbours what it now earns."""
    own = state.agents[agent]
    claim = own.a_pay
    if is_hub(state, agent):
        if claim <= _unpacked(state, own.alarm):
            return
        own.alarm = _packed(state, claim + OVERCLAIM * abs(claim))
        claim = _unpacked(state, own.alarm)
    for other in neighbours(state.graph, agent):
        if state.agents[other].blocked:
            _raise_alarm(state, other, claim)


@kernel
def can_defer(state: State, agent: int, pay: float) -> bool:
    """Whether the neighbours need not learn that a B agent's earnings have fallen to `pay`."""
    busy = degree(state.graph, agent) > BUSY_DEGREE
    return busy and pay >= _unpacked(state, state.agents[agent].alarm)


@kernel
def _raise_alarm(state: State, agent: int, claim: float) -> bool:
    """Tell an agent's blocker of earnings on A that it holds off. Return whether there is one."""
    barrier, blocker = state.agents[agent].barrier, agent
    if state.agents[agent].b_pay != barrier:
        for blocker in neighbours(state.graph, agent):
            if state.agents[blocker].b_pay == barrier:
                break
    own = state.agents[blocker]
    if own.on_a or own.b_pay != barrier or degree(state.graph, blocker) <= BUSY_DEGREE:
        return False
    if claim > _unpacked(state, own.alarm):
        edit(state, blocker).alarm = _packed(state, claim)
        pay = earnings(state, blocker, False, own.a_neighbours)
        if pay < min(_unpacked(state, own.alarm), own.b_pay):
            queue(state, blocker)
    return True


@kernel
def _packed(state: State, pay: float) -> np.float32:
    """Round up to single precision, which keeps an agent's record within one cache line."""
    return np.float32((pay + abs(pay) * 1e-6) / state.epsilon + 1)


@kernel
def _unpacked(state: State, alarm: np.float32) -> float:
    return np.float64(alarm) * state.epsilon
