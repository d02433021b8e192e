"""Run "search" and "optimal" within their limits, and say truly what they have proven."""

import math
import warnings
from collections.abc import Generator
from contextlib import closing
from functools import partial
from time import monotonic
from typing import NamedTuple

import numpy as np

from .._checks import generator
from .._engine.cascade.rewards import count_switchers
from .._engine.cascade.start import TOTAL_EPSILON
from .._engine.exact.proofs import prove_cheapest, prove_most_adopters
from .._engine.greedy.run import replay
from .._engine.search.job import Job
from .._engine.search.stages import (
    QUICK_RIVALS,
    SLOW_RIVALS,
    best_of_rules,
    holes_are_independent,
    search,
)
from .._model.game import Game, coordinates
from .._progress import hidden_progress, progress
from .pioneers import choose_pioneers, every_choice, launched, with_pioneers
from .plan import Plan, merit, negligible_total
from .terms import Terms

# Past so many agents to convert, an exact solve gets a warning or, with a budget or a share,
# an error.
LONG_PROOF = 250
MOST_EXHAUSTED = 150
PAUSES_EXHAUSTING = 50
# The search that judges a choice of pioneers gets about this much effort for each agent.
SCOUTING = 20


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped "search" or "optimal". The attribute `plan` holds the best plan so far."""

    plan: Plan


class Task(NamedTuple):
    """The checked arguments of `targeted_rewards`."""

    method: str
    terms: Terms
    effort: float
    rounds: float
    deadline: float
    seed: int | np.random.Generator


def solve(task: Task, game: Game, to_beat: float = math.inf) -> Plan:
    """Find a plan. A proof stops once it shows that none costs less than `to_beat`."""
    start, rng, budget = task.terms.start(game), generator(task.seed), task.terms.ceiling
    # A proof needs no good first plan.
    rivals = ("ipro",) if task.method == "optimal" and task.effort == 0 else QUICK_RIVALS
    best = best_of_rules(start, budget, rivals)
    job = Job(start, best, rng, task.effort, budget, task.deadline)
    if task.method == "search":
        work = search(job)
    else:
        best.lower_bound = 0.0 if budget == math.inf else None
        is_divisible = holes_are_independent(start, budget)
        work = _by_holes(job, task.rounds) if is_divisible else _by_exhaustion(job)

    interrupted = False
    try:
        with progress(task.method, None, "steps") as report, closing(work):
            for done, note in enumerate(work):
                report(done, note)
                if monotonic() > task.deadline or (best.lower_bound or 0.0) >= to_beat:
                    break
    except KeyboardInterrupt:
        interrupted = True
    plan = Plan(game, task.method, start, replay(start, best.rewards), **task.terms.on_record)
    if task.method == "optimal" and coordinates(game):
        plan.lower_bound = best.lower_bound
        plan.proven = (
            best.proven if best.lower_bound is None else _meets_its_bound(plan, task.terms)
        )
    if interrupted:
        stop = Interrupted(f"the best plan so far is this exception's .plan: {plan!r}")
        stop.plan = plan
        raise stop
    return plan


def solve_with_pioneers(task: Task, game: Game, count: int) -> Plan:
    """Choose pioneers as well. A bound or a proof holds only if it covers every choice."""
    searching = task._replace(method="search")
    fraction = min(SCOUTING / len(game), 0.2) if len(game) <= LONG_PROOF else 0.0
    scouting, terms = searching._replace(effort=task.effort * fraction), task.terms
    try:
        best = choose_pioneers(
            game, terms, count, partial(solve, scouting), partial(solve, searching)
        )
        if task.method == "search":
            return best
        best = min(solve(task, best.game), best, key=merit)
        bounds, proven = [0.0], False
        if best.exact and (choices := every_choice(game, terms, count)) is not None:
            bounds, proven = [], True
            for choice in choices:
                if monotonic() > task.deadline:
                    bounds, proven = [0.0], False
                    break
                other = launched(game, choice)
                is_rival = terms.ceiling == math.inf and terms.lacking(other) == merit(best)[0]
                to_beat = best.total if is_rival else math.inf
                with hidden_progress():
                    rival = solve(task._replace(effort=0.0), other, to_beat)
                best = min(best, rival, key=merit)
                bounds.append(rival.lower_bound or 0.0)
                proven &= rival.proven
    except Interrupted as stop:
        stop.plan.lower_bound, stop.plan.proven = None, False
        with_pioneers(stop.plan, game)
        raise
    best.method, best.lower_bound, best.proven = task.method, None, proven
    if best.exact and terms.ceiling == math.inf:
        best.lower_bound = min(bounds)
        best.proven = _meets_its_bound(best, terms)
    return with_pioneers(best, game)


def _meets_its_bound(plan: Plan, terms: Terms) -> bool:
    """One very low price makes a negligible total smaller than the rounding at the others."""
    rounding = 0.0 if terms.prices is None else TOTAL_EPSILON * plan.total
    return plan.total - (plan.lower_bound or 0.0) <= max(negligible_total(plan), rounding)


def _by_holes(job: Job, rounds: float) -> Generator[str, None, None]:
    count = len(job.start.to_convert)
    if count > LONG_PROOF and job.deadline == rounds == math.inf:
        warnings.warn(
            f"A proof for {count:,} agents on B may take very long. Pass time_limit= to get the "
            "best plan and a lower bound by then, or interrupt with Ctrl-C.",
            stacklevel=4,
        )
    third = monotonic() + (job.deadline - monotonic()) / 3
    if job.effort:
        yield from search(job._replace(deadline=third))
    yield from prove_cheapest(job, rounds)


def _by_exhaustion(job: Job) -> Generator[str, None, None]:
    start, best, budget, count = job.start, job.best, job.budget, len(job.start.to_convert)
    kind = "problem for a share" if budget == math.inf else "budgeted problem"
    refusal = f"The exact {kind} is out of reach for these {count:,} agents on B"

    def needs_no_proof() -> bool:
        """Under a budget, only the number of adopters is claimed."""
        is_met = count_switchers(start, best.rewards) == start.goal
        return is_met and (budget < math.inf or start.goal == 0)

    if count > MOST_EXHAUSTED:
        job.offer(best_of_rules(start, budget, SLOW_RIVALS).rewards)
        best.proven = needs_no_proof()
        if not best.proven:
            raise ValueError(f'{refusal}: the limit is {MOST_EXHAUSTED}. Use method="search".')
    if job.effort:
        yield from search(job)
    if best.proven:
        return
    for pauses, note in enumerate(prove_most_adopters(start, best, budget)):
        if pauses == PAUSES_EXHAUSTING and job.deadline == math.inf and not best.proven:
            best.proven = needs_no_proof()
            if best.proven:
                return
            raise ValueError(f'{refusal}. Use method="search", or time_limit= to try for longer.')
        yield note
