"""The exact methods, as generators that keep an `Incumbent` up to date.

Each yields a line of progress whenever it can pause, so the caller decides when to stop.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np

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
    holes, best = sorted(list_holes(job.start), key=len), job.best
    bounds = np.zeros(len(holes))
    waiting = deque(
        (_solve_hole(job, hole, bounds[at : at + 1]), 0)
        for at, hole in enumerate(holes if rounds else [])
    )
    while waiting:
        solver, used = waiting.popleft()
        turn_ends = min(used + ROUNDS_PER_TURN, rounds)
        for spent in solver:
            used += spent
            best.lower_bound = float(bounds.sum())
            yield f"total {best.rewards.sum():.6g}, bound {best.lower_bound:.6g}"
            if used >= turn_ends:
                waiting += [(solver, used)] if used < rounds else []
                break
    best.lower_bound = float(bounds.sum())


def prove_most_adopters(start: State, best: Incumbent, budget: float) -> Iterator[str]:
    """Search exhaustively for the most adopters within a budget, or the cheapest share."""
    members = np.flatnonzero(label_holes(start) >= 0)
    if len(members):
        part, rewards = part_of(start, members)._replace(goal=start.goal), best.rewards[members]
        for finished in explore(part, rewards, best.switched, budget, WORK_PER_CALL):
            best.rewards[members], best.proven = rewards, finished
            if finished and budget == np.inf:
                best.lower_bound = _without_epsilon(part, rewards)
            yield f"trying every plan, total {rewards.sum():.6g}"
            if best.proven:
                break
    best.proven = True


def _without_epsilon(part: State, rewards: np.ndarray) -> float:
    """A lower bound, from the best plan of an exhaustive search."""
    return max(rewards.sum() - 3 * len(rewards) * part.epsilon, 0.0)


def _solve_hole(job: Job, hole: np.ndarray, bound: np.ndarray) -> Iterator[int]:
    part, best = part_of(job.start, hole), job.best
    if len(hole) <= SMALL_HOLE:
        rewards = best.rewards[hole]
        work = RESPONDERS_WORK if part.agents["responds"].mean() > 0.5 else SMALL_HOLE_WORK
        finished = next(explore(part, rewards, part.goal, np.inf, work))
        best.rewards[hole] = rewards
        if finished:
            bound[0] = _without_epsilon(part, rewards)
            yield 0
            return
    own = Incumbent(best.rewards[hole], part.goal)
    for value, spent in _bounds(job._replace(start=part, best=own)):
        best.rewards[hole], total = own.rewards, own.rewards.sum()
        bound[0] = min(max(bound[0], value - part.epsilon), max(total - part.epsilon, 0.0))
        yield spent
        if bound[0] >= total - 3 * part.goal * part.epsilon:
            return


def _bounds(job: Job) -> Iterator[tuple[float, int]]:
    if job.start.agents["responds"][job.start.to_convert].any():
        yield from orient(job)
    solver = BranchAndCut(job.start, job.best.rewards, job.rng, job.deadline)
    for spent in solver.run():
        job.best.rewards = solver.rewards
        yield solver.lower_bound, spent
    yield solver.lower_bound, 0
