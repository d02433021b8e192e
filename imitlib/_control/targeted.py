"""Targeted control: a reward of its own for each agent."""

import math
from functools import partial
from time import monotonic
from typing import Any

import numpy as np

from .._checks import choice, generator, label_of, number, whole
from .._engine.cascade.state import State
from .._engine.greedy.run import GREEDY_RULES, run_greedy
from .._engine.greedy.scores import ASK, Rule
from .._model.game import Game
from .own_method import Scorer, best_offer
from .pioneers import choose_pioneers
from .plan import Plan
from .solving import Task, solve, solve_with_pioneers
from .terms import checked_terms

METHODS = (*GREEDY_RULES, "search", "optimal")

_OPTIONS = {
    "alpha": ["ipro"],
    "beta": ["ipro"],
    "effort": ["search", "optimal"],
    "time_limit": ["search", "optimal"],
    "round_limit": ["optimal"],
}


def targeted_rewards(
    game: Game,
    method: str | Scorer = "ipro",
    budget: float | None = None,
    seed: int | np.random.Generator = 0,
    *,
    alpha: float | None = None,
    beta: float | None = None,
    effort: float | None = None,
    time_limit: float | None = None,
    round_limit: int | None = None,
    payoff_error: float = 0.0,
    pioneers: int = 0,
    prices: Any = None,
    share: float | None = None,
) -> Plan:
    """Choose whom to pay so that everyone adopts A, or a share, or as many as a budget allows.

    The plan works from any start, with any payoffs, and in every order of activation.

    Parameters
    ----------
    game : Game
    method : {"rand", "deg", "iro", "ipo", "ime", "ipro", "search", "optimal"} or function
        The paper's six greedy rules, a search that improves on the deterministic ones, or an exact
        solver. A function is a greedy rule of your own. It takes a DataFrame with a row for each
        agent who could be paid next, and the columns cost, gain, adopters, degree, earnings and
        reward. It returns a score for each row, and the highest is paid.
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
    pioneers : int
        The plan may put up to so many more agents on A at the start, chosen first to reach the
        most agents and then to pay least.
    prices : "outlay", array_like or mapping, optional
        What a unit of each agent's reward adds to the total, in agent order or by agent. It is 1
        by default, and inf for an agent who cannot be paid. "outlay" makes the total what a
        round costs. The budget, the offers' costs and the lower bound are in the same units.
    share : float, optional
        Stop once this share of all agents is sure to end on A, counting those already there.

    Returns
    -------
    Plan

    Raises
    ------
    ValueError
        For bad input, a share that cannot be reached, and if "optimal" with a budget or a share
        would take too long.
    Interrupted
        On Ctrl-C during "search" or "optimal".
    """
    terms = checked_terms(game, budget, payoff_error, prices, share)
    name = label_of(method) if callable(method) else choice("method", method, METHODS)
    given = zip(_OPTIONS, (alpha, beta, effort, time_limit, round_limit), strict=True)
    for option, value in given:
        if value is not None and method not in _OPTIONS[option]:
            owners = " and ".join(_OPTIONS[option])
            raise ValueError(f"{option} applies to {owners}, not to {name}.")
    pioneers = whole("pioneers", pioneers)

    if method in ("search", "optimal"):
        seconds = math.inf if time_limit is None else time_limit
        task = Task(
            name,
            terms,
            effort=1.0 if effort is None else number("effort", effort),
            rounds=math.inf if round_limit is None else whole("round_limit", round_limit),
            deadline=monotonic() + number("time_limit", seconds, infinite=True),
            seed=seed,
        )
        if pioneers:
            return solve_with_pioneers(task, game, pioneers)
        return solve(task, game, terms.require_reach(game))

    rule = (Rule(ASK) if callable(method) else GREEDY_RULES[method])._replace(budget=terms.ceiling)
    if alpha is not None:
        rule = rule._replace(alpha=number("alpha", alpha))
    if beta is not None:
        rule = rule._replace(beta=number("beta", beta))

    def greedy_plan(game: Game, start: State) -> Plan:
        choose = partial(best_offer, game, method) if callable(method) else None
        rng = generator(seed) if method == "rand" else None
        return Plan(
            game, name, start, run_greedy(start, rule, rng, choose=choose), **terms.on_record
        )

    if pioneers:
        return choose_pioneers(game, terms, pioneers, greedy_plan, greedy_plan)
    return greedy_plan(game, terms.require_reach(game))
