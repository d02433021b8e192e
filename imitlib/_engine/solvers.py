"""The search and the exact methods, as generators that keep an `Incumbent` up to date.

Each yields a line of progress whenever it can pause, so the caller decides when to stop.
"""

from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from time import monotonic

import numpy as np

from .cascade.start import convertible, part_of
from .cascade.state import State, fork
from .cascade.up import pay_all
from .exact.branching import BranchAndCut
from .exact.exhaustive import explore, new_tree
from .greedy.run import IPRO, run_greedy
from .jit import WORK_PER_CALL
from .search.holes import list_holes
from .search.improve import improve

# Holes this small go to the exhaustive search first, which spares them a linear program.
SMALL_HOLE = 40
SMALL_HOLE_WORK = 30_000
ROUNDS_PER_TURN = 10


@dataclass
class Incumbent:
    """The best rewards so far, in the kernels' numbering, and what is proven about them."""

    rewards: np.ndarray
    lower_bound: float | None = None
    proven: bool = False


def count_switchers(start: State, rewards: np.ndarray) -> int:
    """How many agents the rewards convert."""
    state = fork(start)
    pay_all(state, rewards)
    return int(state.tally["switched"])


def search(
    start: State,
    best: Incumbent,
    rng: np.random.Generator,
    effort: float,
    budget: float,
    deadline: float,
) -> Generator[str, None, None]:
    """Improve on IPRO's rewards, which `best` holds."""
    on_b = convertible(start)
    everyone, links = len(on_b), int(np.diff(start.graph.starts)[on_b].sum())
    if everyone == 0:
        return
    # Small, sparse games need few tries, and large ones must stay affordable.
    work = int(effort * everyone * min(7 * links, 2e5 / everyone**0.5))

    def offer(rewards: np.ndarray) -> None:
        more = count_switchers(start, rewards) - count_switchers(start, best.rewards)
        # The margin keeps rounding from passing for a saving.
        cheaper = rewards.sum() < best.rewards.sum() - start.epsilon / 4
        if rewards.sum() < budget and (more > 0 or (more == 0 and cheaper)):
            best.rewards = rewards.copy()

    def improving(rewards: np.ndarray, work: int, limit: float) -> Iterator[str]:
        try:
            for done in improve(start, rewards, rng, work, limit):
                yield f"searching, {min(done / work, 1):.0%} done, total {rewards.sum():.6g}"
                if monotonic() > deadline:
                    return
        finally:
            offer(rewards)

    if budget < np.inf and monotonic() < deadline:
        far_sighted = IPRO._replace(budget=budget, lookahead=8, count_agents=True)
        offer(run_greedy(start, far_sighted).rewards)
        whole = run_greedy(start, IPRO).rewards
        if whole.sum() < 2 * budget:  # converting everyone may be within reach
            yield from improving(whole, work, np.inf)
    if budget == np.inf or count_switchers(start, best.rewards) < everyone:
        yield from improving(best.rewards.copy(), work, budget)


def prove_cheapest(
    start: State, best: Incumbent, rng: np.random.Generator, rounds: float, deadline: float
) -> Iterator[str]:
    """Solve the holes in turns, so that each has a bound before any is searched in depth."""
    holes = sorted(list_holes(start, convertible(start)), key=len)
    bounds = np.zeros(len(holes))
    waiting = deque(
        (_solve_hole(start, np.sort(hole), best, bounds[at : at + 1], rng, deadline), 0)
        for at, hole in enumerate(holes if rounds else [])
    )
    unproven = len(holes)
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
        else:
            unproven -= 1
    best.lower_bound, best.proven = float(bounds.sum()), unproven == 0


def prove_most_adopters(start: State, best: Incumbent, budget: float) -> Iterator[str]:
    """Search exhaustively for the most adopters within a budget."""
    on_b = convertible(start)
    if len(on_b):
        members = np.sort(np.concatenate(list_holes(start, on_b)))
        part, rewards = part_of(start, members), best.rewards[members]
        state, tree = new_tree(part, len(on_b), rewards, count_switchers(part, rewards), budget)
        while not best.proven:
            best.proven = explore(state, tree, WORK_PER_CALL)
            best.rewards[members] = tree.rewards
            yield f"{tree.best['switched']} adopters"
    best.proven = True


def _solve_hole(
    start: State,
    hole: np.ndarray,
    best: Incumbent,
    bound: np.ndarray,
    rng: np.random.Generator,
    deadline: float,
) -> Iterator[int]:
    part = part_of(start, hole)
    if len(hole) <= SMALL_HOLE:
        everyone = len(convertible(part))
        state, tree = new_tree(part, everyone, best.rewards[hole], everyone)
        finished = explore(state, tree, SMALL_HOLE_WORK)
        best.rewards[hole] = tree.rewards
        if finished:
            bound[0] = max(tree.rewards.sum() - 3 * everyone * part.epsilon, 0.0)
            yield 0
            return
    solver = BranchAndCut(part, best.rewards[hole], rng, deadline)
    for spent in solver.run():
        best.rewards[hole], bound[0] = solver.rewards, max(solver.lower_bound - part.epsilon, 0.0)
        yield spent
    bound[0] = max(solver.lower_bound - part.epsilon, 0.0)
