"""Exhaustive search for the plan that comes nearest to the goal within a budget, at the least cost.

Wherever the cascade stops, a better plan must pay some agent its next reward. The search tries
each such agent in turn, and bars it from that reward in the branches that follow. A branch is cut
by its *bare* cost, which leaves out the surcharges for rounding, and may pass the budget by all the
ε that a plan can hold. So the bounds hold exactly.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..cascade.spendings import cascade, just_above, next_level, pay, set_spending, surcharge
from ..cascade.state import State, achieved, begin_trial, count_scan, fork, undo_trial
from ..jit import blank, entry, kernel, record
from ..search.job import Incumbent
from ..shortcuts import by_reference

FRAME = record(
    mark=np.int64,  # this and the wave undo the step that led here
    wave=np.int32,
    next_agent=np.int64,
    cost=np.float64,
    bare_cost=np.float64,
)
FINDINGS = record(
    depth=np.int64,
    switched=np.int64,  # these two describe the best plan
    cost=np.float64,
    most_switched=np.int64,  # and these the best if surcharges were waived
    least_bare_cost=np.float64,
)


@by_reference
class Tree(NamedTuple):
    """A depth-first search that can be paused."""

    budget: float
    bare_budget: float  # no plan that fits in exact arithmetic has a higher bare cost
    frames: np.ndarray
    caps: np.ndarray  # by depth and agent: the spending that may not be passed
    spendings: np.ndarray  # the best plan so far
    findings: Any


def explore(start: State, best: Incumbent, budget: float, work: int) -> Iterator[None]:
    """Improve `best` in place, pausing after about every `work` switches. At the end, bound it."""
    n = len(best.spendings)
    state = fork(start)
    findings = blank(FINDINGS)
    findings["switched"] = findings["most_switched"] = best.switched
    findings["cost"] = findings["least_bare_cost"] = best.spendings.sum()
    slack = 3 * n * start.epsilon
    bare_budget = budget * (1 + 1e-11) + slack  # the factor undoes the margin for summing a total
    caps = np.full((1, n), np.inf)
    tree = Tree(budget, bare_budget, np.zeros(1, FRAME), caps, best.spendings, findings)
    while not best.exhausted:
        # A raise need not convert anyone, so the depth is not known beforehand.
        if findings["depth"] + 1 == len(tree.frames):
            depth = len(tree.frames) + start.goal + 1
            state = state._replace(journal=_lengthened(state.journal, (depth + 1) * n))
            tree = tree._replace(
                frames=_lengthened(tree.frames, depth), caps=_lengthened(tree.caps, depth)
            )
        best.exhausted = _explore(state, tree, work)
        best.switched = int(findings["switched"])
        if best.exhausted:
            best.most_switched = int(findings["most_switched"])
            best.lower_bound = max(float(findings["least_bare_cost"]) - slack, 0.0)
        yield


def _lengthened(array: np.ndarray, length: int) -> np.ndarray:
    longer = np.empty((max(length, len(array)), *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer


@entry
def _explore(state: State, tree: Tree, work: int) -> bool:
    """Go on from the frame at the present depth. Return whether the whole tree is done."""
    findings = tree.findings
    pause_at = state.tally.work + work
    while state.tally.work < pause_at and findings.depth + 1 < len(tree.frames):
        agent, level = _next_branch(state, tree)
        if agent >= 0:
            _descend(state, tree, np.uint32(agent), level)
            _note_plan(state, tree)
        elif findings.depth == 0:
            return True
        else:
            frame = tree.frames[findings.depth]
            undo_trial(state, (frame.mark, frame.wave))
            findings.depth -= 1
    return False


@kernel
def _descend(state: State, tree: Tree, agent: int, level: float) -> None:
    """Pay an agent just above a level in a new frame, and bar that in its later siblings."""
    depth = tree.findings.depth
    parent = tree.frames[depth]
    child = tree.frames[depth + 1]
    spending = just_above(state, agent, level)
    raised_by = spending - state.agents[agent].spending
    child.cost = parent.cost + raised_by
    child.bare_cost = parent.bare_cost + raised_by - _surcharge_due(state, agent)
    child.next_agent = 0
    child.mark, child.wave = begin_trial(state)
    for other in range(len(state.agents)):
        tree.caps[depth + 1, other] = tree.caps[depth, other]
    tree.caps[depth, agent] = level
    parent.next_agent = agent + 1
    tree.findings.depth += 1
    pay(state, agent, spending)


@kernel
def _note_plan(state: State, tree: Tree) -> None:
    """Keep the present frame's plan if it is the best so far, with or without its surcharges."""
    findings = tree.findings
    frame = tree.frames[findings.depth]
    switched = achieved(state)
    if (switched, -frame.bare_cost) > (findings.most_switched, -findings.least_bare_cost):
        findings.most_switched = switched
        findings.least_bare_cost = frame.bare_cost
    if frame.cost < tree.budget and (switched, -frame.cost) > (findings.switched, -findings.cost):
        findings.switched = switched
        findings.cost = frame.cost
        for own in state.agents:
            tree.spendings[own.id] = own.spending


@kernel
def _next_branch(state: State, tree: Tree) -> tuple[int, float]:
    """The next agent worth paying at this depth and its level, or -1."""
    findings = tree.findings
    frame = tree.frames[findings.depth]
    caps = tree.caps[findings.depth]
    room = tree.bare_budget - frame.bare_cost
    if findings.switched == state.goal or _most_switched(state, caps, room) <= findings.switched:
        # Plans that differ only in how many times they add ε count as equally dear.
        room = findings.cost - len(state.to_convert) * state.epsilon - frame.bare_cost
        if room <= 0 or _most_switched(state, caps, room) < findings.switched:
            return -1, 0.0
    for at in range(frame.next_agent, len(caps)):
        agent = np.uint32(at)
        level = next_level(state, agent)
        raised_by = just_above(state, agent, level) - state.agents[agent].spending
        if level < caps[agent] and raised_by - _surcharge_due(state, agent) < room:
            return at, level
    return -1, 0.0


@kernel
def _most_switched(state: State, caps: np.ndarray, room: float) -> int:
    """Bound the adopters, by giving every agent all the money that is left."""
    outer = begin_trial(state)
    count_scan(state, len(caps))
    for own in state.agents:
        most = own.spending + room + _surcharge_due(state, own.id)
        set_spending(state, own.id, max(own.spending, min(most, caps[own.id])))
    cascade(state)
    switched = achieved(state)
    undo_trial(state, outer)
    return switched


@kernel
def _surcharge_due(state: State, agent: int) -> float:
    """Only an agent's first reward adds a surcharge."""
    return 0.0 if state.agents[agent].spending else surcharge(state, agent)
