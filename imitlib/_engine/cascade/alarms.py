"""Alarms spare a trial the scan of a busy agent's neighbours when its earnings on B fall a little.

A busy agent that sets a neighbour's barrier is its blocker, and its alarm is the top earnings on A
that it holds off. While it earns at least that, its fall lets nobody switch. A hub on A does not
scan its neighbours either, so it claims more than it earns, and its own alarm holds that claim.

`blocked` is 0 without a blocker, and 1 if an agent is its own. From 2 it counts the neighbours, as
far as a byte goes, to say where a search for the blocker can start.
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
    own, others = state.agents[agent], neighbours(state.graph, agent)
    own.blocked = 0
    place = _holders_place(state, agent, np.int64(0))
    blocker = others[place] if place >= 0 else agent
    if degree(state.graph, blocker) <= BUSY_DEGREE:
        return
    own.blocked, claim = min(place + 2, 255), -np.inf
    if own.a_neighbours:
        for other in others:
            theirs = state.agents[other]
            if theirs.on_a:
                claim = max(claim, theirs.a_pay, _unpacked(state, theirs.alarm))
        _raise_alarm(state, blocker, claim)


@kernel
def holder(state: State, agent: int) -> int:
    """Someone whose earnings set an agent's barrier, or else the agent."""
    place = _holders_place(state, agent, max(np.int64(state.agents[agent].blocked) - 2, 0))
    return neighbours(state.graph, agent)[place] if place >= 0 else agent


@kernel
def true_floor(state: State, agent: int) -> float:
    """How low a barrier may truly be, as its blocker may have kept a fall to itself."""
    own = state.agents[agent]
    if not own.blocked:
        return own.barrier
    blocker = holder(state, agent)
    return min(own.barrier, earnings(state, blocker, False, state.agents[blocker].a_neighbours))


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
            _raise_alarm(state, holder(state, other), claim)


@kernel
def can_defer(state: State, agent: int, pay: float) -> bool:
    """Whether the neighbours need not learn that a B agent's earnings have fallen to `pay`."""
    busy = degree(state.graph, agent) > BUSY_DEGREE
    return busy and pay >= _unpacked(state, state.agents[agent].alarm)


@kernel
def _holders_place(state: State, agent: int, first: int) -> int:
    own, others = state.agents[agent], neighbours(state.graph, agent)
    if own.b_pay != own.barrier:
        for place in range(first, len(others)):
            if state.agents[others[place]].b_pay == own.barrier:
                return place
    return -1


@kernel
def _raise_alarm(state: State, blocker: int, claim: float) -> None:
    """Tell a blocker of earnings on A that it holds off."""
    own = state.agents[blocker]
    if claim > _unpacked(state, own.alarm) and not own.on_a:
        edit(state, blocker).alarm = _packed(state, claim)
        pay = earnings(state, blocker, False, own.a_neighbours)
        if pay < min(_unpacked(state, own.alarm), own.b_pay):
            queue(state, blocker)


@kernel
def _packed(state: State, pay: float) -> np.float32:
    """Round up to single precision, which keeps an agent's record within one cache line."""
    return np.float32((pay + abs(pay) * 1e-6) / state.epsilon + 1)


@kernel
def _unpacked(state: State, alarm: np.float32) -> float:
    return np.float64(alarm) * state.epsilon
