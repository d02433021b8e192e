"""Run "search" and "optimal" within their limits, and say truly what they have proven."""

import math
import warnings
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from functools import partial
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from .._checks import generator
from .._engine.cascade.spendings import count_switchers
from .._engine.cascade.state import State
from .._engine.exact.proofs import prove_cheapest, prove_most_adopters
from .._engine.greedy.run import replay
from .._engine.search.job import Job
from .._engine.search.stages import (
    QUICK_RIVALS,
    SLOW_RIVALS,
    best_of_rules,
    holes_are_independent,
    scan_limit,
    search,
)
from .._model.game import Game
from .._progress import hidden_progress, progress
from .certifying import Bounds, certify, weakest
from .pioneers import choose_pioneers, every_choice, launched, with_pioneers
from .plan import Plan, merit
from .terms import Terms

# Past so many agents to convert, an exact solve gets a warning or, with a budget or a share,
# an error.
LONG_PROOF = 250
MOST_EXHAUSTED = 150
PAUSES_EXHAUSTING = 50
# At the edge of a budget, ε shrinks by this factor. A reward keeps the margin that rounding needs.
FINER_EPSILON = 1e-3
# The search that judges a choice of pioneers gets about this much effort for each agent.
SCOUTING = 20


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped "search", "optimal" or `rewards_under_noise`.

    The attribute `plan` holds the best plan so far, of the kind and within the limits asked for.
    """

    plan: Any


class TooLargeError(ValueError):
    """The exact solver cannot cope with a budget or a share in a game of this size."""


def interrupted_with(plan: Any) -> Interrupted:
    """The exception that offers a plan."""
    stop = Interrupted(f"the best plan so far is this exception's .plan: {plan!r}")
    stop.plan = plan
    return stop


@contextmanager
def offering_no_plan() -> Iterator[None]:
    """Keep Ctrl-C from offering the plan of an inner search, which answers another question."""
    try:
        yield
    except Interrupted:
        raise KeyboardInterrupt from None


class Task(NamedTuple):
    """The checked arguments of `targeted_rewards`."""

    method: str
    terms: Terms
    effort: float
    rounds: float
    deadline: float
    seed: int | np.random.Generator


def solve(task: Task, game: Game, start: State) -> Plan:
    """Find a plan from the start that the task's terms give."""
    return _solve_and_bound(task, game, start)[0]


def solve_with_pioneers(task: Task, game: Game, count: int) -> Plan:
    """Choose pioneers as well. A bound or a proof holds only if it covers every choice."""
    searching = task._replace(method="search")
    fraction = min(SCOUTING / len(game), 0.2) if len(game) <= LONG_PROOF else 0.0
    scouting = searching._replace(effort=task.effort * fraction)
    try:
        best = choose_pioneers(
            game, task.terms, count, partial(solve, scouting), partial(solve, searching)
        )
        if task.method == "search":
            return best
        best = min(solve(task, best.game, task.terms.start(best.game)), best, key=merit)
        best, bounds = _against_every_choice(task, game, count, best)
    except Interrupted as stop:
        if task.method == "optimal":
            certify(stop.plan, task.terms, Bounds())
        with_pioneers(stop.plan, game)
        raise
    best.method = task.method
    certify(best, task.terms, bounds)
    return with_pioneers(best, game)


def _solve_and_bound(
    task: Task, game: Game, start: State, to_beat: float = math.inf
) -> tuple[Plan, Bounds]:
    """A proof stops once it shows that no plan costs less than `to_beat`."""
    budget = task.terms.ceiling
    # A proof needs no good first plan.
    is_bare_proof = task.method == "optimal" and task.effort == 0
    rivals = ("ipro",) if is_bare_proof else QUICK_RIVALS
    limit = math.inf if is_bare_proof else scan_limit(start, task.effort)
    best = best_of_rules(start, budget, rivals, limit)
    job = Job(start, best, generator(task.seed), task.effort, budget, task.deadline)
    if task.method == "search":
        work = search(job)
    elif holes_are_independent(start, budget):
        work = _by_holes(job, task.rounds)
    else:
        work = _by_exhaustion(job)

    interrupted = False
    try:
        with progress(task.method, None, "steps") as report, closing(work):
            for done, note in enumerate(work):
                report(done, note)
                if not job.has_time or best.lower_bound >= to_beat:
                    break
    except KeyboardInterrupt:
        interrupted = True
    plan = Plan(game, task.method, start, replay(start, best.spendings), **task.terms.on_record)
    bounds = Bounds()
    if task.method == "optimal":
        most_adopters = start.agents["on_a"].sum() + min(best.most_switched, start.goal)
        bounds = certify(plan, task.terms, Bounds(best.lower_bound, most_adopters, best.exhausted))
    if interrupted:
        raise interrupted_with(plan)
    return plan, bounds


def _against_every_choice(task: Task, game: Game, count: int, best: Plan) -> tuple[Plan, Bounds]:
    """Solve each choice of pioneers, if they are few. Return the best plan, and bounds on all."""
    terms = task.terms
    choices = every_choice(game, terms, count) if best.exact else None
    if choices is None:
        return best, Bounds()
    bounds = []
    for choice in choices:
        if monotonic() > task.deadline:
            return best, Bounds()
        other = launched(game, choice)
        start = terms.start(other)
        is_rival = terms.ceiling == math.inf and terms.lacking(other, start) == merit(best)[0]
        to_beat = best.total if is_rival else math.inf
        with hidden_progress():
            rival, own_bounds = _solve_and_bound(task._replace(effort=0.0), other, start, to_beat)
        best = min(best, rival, key=merit)
        bounds.append(own_bounds)
    return best, weakest(bounds)


def _by_holes(job: Job, rounds: float) -> Generator[str, None, None]:
    count = len(job.start.to_convert)
    if count > LONG_PROOF and job.deadline == rounds == math.inf:
        warnings.warn(
            f"A proof for {count:,} agents on B may take very long. Pass time_limit= to get the "
            "best plan and a lower bound by then, or interrupt with Ctrl-C.",
            stacklevel=5,
        )
    third = monotonic() + (job.deadline - monotonic()) / 3
    if job.effort:
        yield from search(job._replace(deadline=third))
    yield from prove_cheapest(job, rounds)


def _by_exhaustion(job: Job) -> Generator[str, None, None]:
    start = job.start
    best = job.best
    count = len(start.to_convert)
    kind = "problem for a share" if job.budget == math.inf else "budgeted problem"
    refusal = f"The exact {kind} is out of reach for these {count:,} agents on B"

    def needs_no_proof() -> bool:
        """Under a budget, only the number of adopters is claimed."""
        is_met = count_switchers(start, best.spendings) == start.goal
        return is_met and (job.budget < math.inf or start.goal == 0)

    if count > MOST_EXHAUSTED:
        job.offer(best_of_rules(start, job.budget, SLOW_RIVALS).spendings)
        if not needs_no_proof():
            raise TooLargeError(f'{refusal}: the limit is {MOST_EXHAUSTED}. Use method="search".')
    if job.effort:
        yield from search(job)
    if count > MOST_EXHAUSTED:
        return
    for pauses, note in enumerate(prove_most_adopters(start, best, job.budget)):
        if pauses == PAUSES_EXHAUSTING and job.deadline == math.inf and not best.exhausted:
            if needs_no_proof():
                return
            advice = 'Use method="search", or time_limit= to try for longer.'
            raise TooLargeError(f"{refusal}. {advice}")
        yield note
    if best.exhausted and best.most_switched > best.switched:  # only ε keeps a better plan out
        finer = start._replace(epsilon=start.epsilon * FINER_EPSILON)
        yield from prove_most_adopters(finer, best, job.budget)
