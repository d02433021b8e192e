"""Where rewards lead, and targeted control: a reward of its own for each agent."""

import math
import warnings
from collections.abc import Generator
from contextlib import closing
from time import monotonic
from typing import Any

import numpy as np
import pandas as pd

from .._checks import choice, number, whole
from .._engine import solvers
from .._engine.cascade.start import controllable_state, convertible, starting_state
from .._engine.cascade.state import State
from .._engine.greedy.run import IPRO, replay, run_greedy
from .._engine.greedy.scores import DEGREE, EARNINGS, RANDOM, RATIO, Rule
from .._model.game import Game, reward_array, strategy_series
from .._model.random_games import generator
from .._progress import progress
from .plan import Plan, final_flags

RULES = {
    "rand": Rule(RANDOM),
    "deg": Rule(DEGREE),
    "iro": Rule(RATIO, alpha=0.0, beta=1.0),
    "ipo": Rule(RATIO, alpha=1.0, beta=0.0),
    "ime": Rule(EARNINGS),
    "ipro": IPRO,
}
METHODS = (*RULES, "search", "optimal")
# Past so many agents to convert, an exact solve gets a warning or, under a budget, an error.
LONG_PROOF = 250
MOST_UNDER_BUDGET = 150
PAUSES_UNDER_BUDGET = 50

_OPTIONS = {
    "alpha": ["ipro"],
    "beta": ["ipro"],
    "effort": ["search", "optimal"],
    "time_limit": ["search", "optimal"],
    "round_limit": ["optimal"],
}


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped "search" or "optimal". The attribute `plan` holds the best plan so far."""

    plan: Plan


def equilibrium(game: Game, rewards: Any = 0.0) -> pd.Series:
    """Find where rewards lead. The order in which agents act makes no difference.

    Parameters
    ----------
    game : Game
        Opponent-coordinating, and starting at an equilibrium.
    rewards : float, array_like or mapping
        One for all, one each in agent order, or by agent. Agents left out get nothing.

    Returns
    -------
    pandas.Series
        "A" or "B" by agent.
    """
    starting_state(game)
    return strategy_series(game, final_flags(game, reward_array(game, rewards)))


def targeted_rewards(
    game: Game,
    method: str = "ipro",
    budget: float | None = None,
    seed: int | np.random.Generator = 0,
    *,
    alpha: float | None = None,
    beta: float | None = None,
    effort: float | None = None,
    time_limit: float | None = None,
    round_limit: int | None = None,
    payoff_error: float = 0.0,
) -> Plan:
    """Choose whom to pay so that everyone adopts A, or as many as a budget allows.

    Parameters
    ----------
    game : Game
    method : {"rand", "deg", "iro", "ipo", "ime", "ipro", "search", "optimal"}
        The paper's six greedy rules, a local search that is never worse than "ipro", or an
        exact solver.
    budget : float, optional
        The total stays below it.
    seed : int or numpy.random.Generator
        Used by "rand", "search" and "optimal".
    alpha, beta : float, default 1
        "ipro" pays whoever has the most ``gain**alpha / cost**beta``.
    effort : float, default 1
        Scales the work of "search", which also gives "optimal" its first plan.
    time_limit : float, optional
        Seconds after which "search" and "optimal" return their best plan so far.
    round_limit : int, optional
        The most rounds of cuts that "optimal" spends on each independent region. Unlike a time
        limit, it gives the same answer on fast and slow machines.
    payoff_error : float
        The plan still works if each payoff is off by this much.

    Returns
    -------
    Plan

    Raises
    ------
    ValueError
        For bad input, and if "optimal" under a budget is out of reach.
    Interrupted
        On Ctrl-C during "search" or "optimal".
    """
    choice("method", method, METHODS)
    given = zip(_OPTIONS, (alpha, beta, effort, time_limit, round_limit), strict=True)
    for name, value in given:
        if value is not None and method not in _OPTIONS[name]:
            raise ValueError(f"{name} applies to {' and '.join(_OPTIONS[name])}, not to {method}.")
    # The margin keeps the total below the budget in whatever order it is summed.
    ceiling = _limit("budget", budget) * (1 - 1e-12)
    seconds = _limit("time_limit", time_limit)
    rounds = math.inf if round_limit is None else whole("round_limit", round_limit)
    effort = 1.0 if effort is None else number("effort", effort)
    rule = RULES.get(method, IPRO)._replace(budget=ceiling)
    if alpha is not None:
        rule = rule._replace(alpha=number("alpha", alpha))
    if beta is not None:
        rule = rule._replace(beta=number("beta", beta))

    deadline = monotonic() + seconds
    start = controllable_state(game, payoff_error)
    outcome = run_greedy(start, rule, generator(seed) if method == "rand" else None)
    if method in RULES:
        return Plan(game, method, outcome, budget=budget, payoff_error=payoff_error)

    best, rng = solvers.Incumbent(outcome.rewards), generator(seed)
    if method == "search":
        work = solvers.search(start, best, rng, effort, ceiling, deadline)
    elif ceiling == math.inf:
        best.lower_bound = 0.0
        work = _cheapest(start, best, rng, effort, rounds, deadline)
    else:
        work = _most_adopters(start, best, rng, effort, ceiling, deadline)
    interrupted = _work_until(deadline, work, method)
    plan = Plan(
        game,
        method,
        replay(start, best.rewards),
        budget=budget,
        payoff_error=payoff_error,
        lower_bound=best.lower_bound,
        proven=best.proven,
    )
    if interrupted:
        stop = Interrupted(f"the best plan so far is this exception's .plan: {plan!r}")
        stop.plan = plan
        raise stop
    return plan


def _limit(name: str, value: float | None) -> float:
    return math.inf if value is None else number(name, value, infinite=True)


def _work_until(deadline: float, work: Generator[str, None, None], label: str) -> bool:
    """Run a solver, with a progress line. Return whether it was interrupted."""
    try:
        with progress(label, None, "steps") as report, closing(work):
            for done, note in enumerate(work):
                report(done, note)
                if monotonic() > deadline:
                    break
    except KeyboardInterrupt:
        return True
    return False


def _cheapest(
    start: State,
    best: solvers.Incumbent,
    rng: np.random.Generator,
    effort: float,
    rounds: float,
    deadline: float,
) -> Generator[str, None, None]:
    count = len(convertible(start))
    if count > LONG_PROOF and deadline == rounds == math.inf:
        warnings.warn(
            f"A proof for {count:,} agents on B may take very long. Pass time_limit= to get the "
            "best plan and a lower bound by then, or interrupt with Ctrl-C.",
            stacklevel=4,
        )
    third = monotonic() + (deadline - monotonic()) / 3
    yield from solvers.search(start, best, rng, effort, math.inf, third)
    yield from solvers.prove_cheapest(start, best, rng, rounds, deadline)


def _most_adopters(
    start: State,
    best: solvers.Incumbent,
    rng: np.random.Generator,
    effort: float,
    budget: float,
    deadline: float,
) -> Generator[str, None, None]:
    count = len(convertible(start))
    refusal = f"The exact budgeted problem is out of reach for these {count:,} agents on B"
    if count > MOST_UNDER_BUDGET:
        best.proven = solvers.count_switchers(start, best.rewards) == count
        if not best.proven:
            raise ValueError(f'{refusal}: the limit is {MOST_UNDER_BUDGET}. Use method="search".')
    yield from solvers.search(start, best, rng, effort, budget, deadline)
    if best.proven:
        return
    for pauses, note in enumerate(solvers.prove_most_adopters(start, best, budget)):
        if pauses == PAUSES_UNDER_BUDGET and deadline == math.inf and not best.proven:
            best.proven = solvers.count_switchers(start, best.rewards) == count
            if best.proven:
                return
            raise ValueError(f'{refusal}. Use method="search", or time_limit= to try for longer.')
        yield note
