"""The exact methods, as generators that keep an `Incumbent` up to date.

Each yields a line of progress whenever it can pause, so the caller decides when to stop.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np

from ..cascade.spendings import bare_total
from ..cascade.start import part_of
from ..cascade.state import State
from ..jit import WORK_PER_CALL
from ..search.holes import label_holes, list_holes
from ..search.job import Incumbent, Job
from .branching import BranchAndCut
from .exhaustive import explore
from .orientation import orient

# Holes this small go to the exhaustive search first, which spares them a linear program.
SMALL_HOLE = 40
SMALL_HOLE_WORK = 30_000
RESPONDERS_WORK = 5_000_000  # where most of a small hole best-responds, both bounds are weak
ROUNDS_PER_TURN = 10


def prove_cheapest(job: Job, rounds: float) -> Iterator[str]:
    """Solve the holes in turns, so that each has a bound before any is searched in depth."""
    best = job.best
    holes = sorted(list_holes(job.start), key=len)
    bounds = np.zeros(len(holes))
    waiting = deque((at, _solve_hole(job, hole), 0) for at, hole in enumerate(holes) if rounds)
    solved = 0
    while waiting:
        at, solver, used = waiting.popleft()
        turn_ends = min(used + ROUNDS_PER_TURN, rounds)
        for bounds[at], rounds_taken in solver:
            used += rounds_taken
            best.lower_bound = float(bounds.sum())
            yield f"total {best.spendings.sum():.6g}, bound {best.lower_bound:.6g}"
            if used >= turn_ends:
                waiting += [(at, solver, used)] if used < rounds else []
                break
        else:
            solved += 1
    best.exhausted = solved == len(holes)


def prove_most_adopters(start: State, best: Incumbent, budget: float) -> Iterator[str]:
    """Search exhaustively for the most adopters within a budget, or the cheapest share."""
    members = np.flatnonzero(label_holes(start) >= 0)
    if len(members) == 0:
        return
    part = part_of(start, members)._replace(goal=start.goal)
    own = Incumbent(best.spendings[members], best.switched)
    for _ in explore(part, own, budget, WORK_PER_CALL):
        best.spendings[members] = own.spendings
        best.switched = own.switched
        best.lower_bound = own.lower_bound
        best.most_switched = own.most_switched
        best.exhausted = own.exhausted
        yield f"trying every plan, total {own.spendings.sum():.6g}"


def _solve_hole(job: Job, hole: np.ndarray) -> Iterator[tuple[float, int]]:
    """Improve the plan within a hole. Yield its best bound so far, and the rounds just taken."""
    part = part_of(job.start, hole)
    own = Incumbent(job.best.spendings[hole], part.goal)
    bound = 0.0
    for found, rounds_taken in _bounds(job._replace(start=part, best=own)):
        job.best.spendings[hole] = own.spendings
        bound = max(bound, found)
        # A bound above a working plan is false. As inf, it cannot hide in another hole's gap.
        yield np.inf if bound > own.spendings.sum() else bound, rounds_taken
        if bound >= bare_total(part, own.spendings) - 3 * part.goal * part.epsilon:
            return


def _bounds(job: Job) -> Iterator[tuple[float, int]]:
    """Try the ways to bound a hole, from the quickest."""
    hole = job.start
    best = job.best
    responds = hole.agents["responds"]
    if len(hole.agents) <= SMALL_HOLE:
        work = RESPONDERS_WORK if responds.mean() > 0.5 else SMALL_HOLE_WORK
        next(explore(hole, best, np.inf, work))
        if best.exhausted:
            yield best.lower_bound, 0
            return
    if responds[hole.to_convert].any():
        yield from orient(job)
    solver = BranchAndCut(hole, best.spendings, job.rng, job.deadline)
    for rounds_taken in solver.run():
        best.spendings = solver.spendings
        yield solver.lower_bound, rounds_taken
    yield solver.lower_bound, 0
