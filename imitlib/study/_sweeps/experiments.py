"""What a sweep measures on each game."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from ..._checks import choice, generator, label_of, number, whole
from ..._control.outcomes import worst_outcome
from ..._control.plan import Plan, negligible, sure_adopters
from ..._control.targeted import METHODS, targeted_rewards
from ..._control.terms import checked_terms
from ..._control.uniform import uniform_reward
from ..._engine.greedy.run import GREEDY_RULES, run_greedy
from ..._misprints import FORMULAS, greedy_total
from ..._model.game import Game, letters
from ..._random_games import settle
from ...paper import RULES

Rows = list[dict[str, Any]]
Experiment = Callable[[Game, int], Rows]
MOST_STARTS = 500
# The study names its own methods, so that a new one in `METHODS` changes no result.
HEURISTICS = (*RULES, "search")
STUDY_METHODS = (*HEURISTICS, "optimal")


@dataclass(frozen=True)
class Costs:
    """The total that each method pays to convert everyone, and the outlay of that plan.

    Parameters
    ----------
    methods : tuple of str or function
        Any of `imitlib.METHODS`, "uniform", and functions that score offers, which go by their
        names.
    formula : {"corrected", "max", "undivided", "printed"}
        How the greedy rules price a step: rightly, or with one or both of the paper's misprints.
    as_responders : bool
        Keep each game's network and payoffs, but let everyone best-respond, from a start that is
        drawn and settled afresh, up to 500 times, until both strategies survive.
    """

    methods: tuple[Any, ...] = STUDY_METHODS
    formula: str = "corrected"
    as_responders: bool = False
    games_per_batch = 25

    def __post_init__(self) -> None:
        corrected = choice("formula", self.formula, FORMULAS) == "corrected"
        _check_methods(self.methods, (*METHODS, "uniform") if corrected else RULES)
        if not corrected and any(map(callable, self.methods)):
            raise ValueError("A misprinted formula suits only the paper's own rules.")

    def __call__(self, game: Game, seed: int) -> Rows:
        """Measure one game."""
        game = _among_responders(game, seed) if self.as_responders else game
        return [self._row(game, method, seed) for method in self.methods]

    def _row(self, game: Game, method: Any, seed: int) -> dict[str, Any]:
        if self.formula == "corrected":
            plan = _plan_for_everyone(game, method, seed)
            total = plan.total
            money = {"outlay": plan.outlay}
        else:
            total = greedy_total(game, method, self.formula, seed)
            money = {}
        return {"method": label_of(method), "total": total, "incentive": total / len(game)} | money


@dataclass(frozen=True)
class Adoption:
    """The share of agents on A that each method reaches within each budget.

    Parameters
    ----------
    budgets : tuple of float
        For each agent in the game.
    methods : tuple of str or function
    """

    budgets: tuple[float, ...]
    methods: tuple[Any, ...] = STUDY_METHODS
    games_per_batch = 10

    def __post_init__(self) -> None:
        _check_methods(self.methods, METHODS)
        for budget in self.budgets:
            number("Each budget", budget)

    def __call__(self, game: Game, seed: int) -> Rows:
        """Measure one game."""
        rows = []
        for budget, method in product(self.budgets, self.methods):
            effort = 0.0 if method == "optimal" else None
            plan = targeted_rewards(game, method, budget * len(game), seed, effort=effort)
            outcome = {"total": plan.total, "share": plan.adopters / len(game)}
            rows.append({"budget": budget, "method": label_of(method)} | outcome)
        return rows


@dataclass(frozen=True)
class Gaps:
    """Each heuristic's total, beside the two bounds between which the optimum lies.

    Parameters
    ----------
    round_limit : int
        As for `imitlib.targeted_rewards`.
    effort : float
        Of the search.
    methods : tuple of str or function
        The heuristics.
    """

    round_limit: int = 40
    effort: float = 1.0
    methods: tuple[Any, ...] = HEURISTICS
    games_per_batch = 2

    def __post_init__(self) -> None:
        whole("round_limit", self.round_limit)
        number("effort", self.effort)
        _check_methods(self.methods, METHODS)

    def __call__(self, game: Game, seed: int) -> Rows:
        """Measure one game."""
        totals = {}
        for method in self.methods:
            effort = self.effort if method == "search" else None
            plan = targeted_rewards(game, method, seed=seed, effort=effort)
            totals[label_of(method)] = plan.total
        best = targeted_rewards(
            game, "optimal", seed=seed, effort=self.effort / 5, round_limit=self.round_limit
        )
        bounds = {
            "lower_bound": best.lower_bound,
            "upper_bound": float(np.min([best.total, *totals.values()])),
            "proven": best.proven,
        }
        return [{"method": method, "total": total} | bounds for method, total in totals.items()]


@dataclass(frozen=True)
class Anatomy:
    """What each plan is made of: its total, steps, free steps, converts and spare rewards.

    A reward is spare if the plan works without it. They are dropped from the largest down.

    Parameters
    ----------
    methods : tuple of str or function
    """

    methods: tuple[Any, ...] = ("ipro",)

    def __post_init__(self) -> None:
        _check_methods(self.methods, METHODS)

    def __call__(self, game: Game, seed: int) -> Rows:
        """Measure one game."""
        rows = []
        for method in self.methods:
            plan = targeted_rewards(game, method, seed=seed)
            kept = plan.rewards.to_numpy()
            raises = np.diff(plan.steps["total"], prepend=0)
            for agent in np.argsort(-kept, kind="stable")[: np.count_nonzero(kept)]:
                without = kept * (np.arange(len(game)) != agent)
                kept = without if worst_outcome(game, without)[0].sum() == plan.adopters else kept
            parts = {
                "steps": len(raises),
                "free_steps": (raises <= negligible(game)).sum(),
                "converts": plan.adopters - sure_adopters(plan, 0),
                "spare": plan.total - kept.sum(),
            }
            rows.append({"method": label_of(method), "total": plan.total} | parts)
        return rows


def lookahead_total(game: Game, steps: int) -> float:
    """IPRO's total if it scores each agent by the best gain per cost within so many `steps`."""
    start = checked_terms(game).require_reach(game)
    rule = GREEDY_RULES["ipro"]._replace(lookahead=whole("steps", steps, 1))
    return float(run_greedy(start, rule).spendings.sum())


def _plan_for_everyone(game: Game, method: Any, seed: int) -> Plan:
    if method == "uniform":
        return uniform_reward(game)
    # A proof needs no good first plan, and on small games it is quicker than the search.
    effort = 0.0 if method == "optimal" else None
    return targeted_rewards(game, method, seed=seed, effort=effort)


def _among_responders(game: Game, seed: int) -> Game:
    """Redraw the start, as the protocol redraws games, until it settles with both strategies."""
    rng = generator(seed)
    for _ in range(MOST_STARTS):
        start = letters(rng.random(len(game)) < 0.5)
        settled = settle(game.replace(strategies=start, rules="best response"), rng)
        if 0 < settled.on_a.sum() < len(game):
            break
    return settled


def _check_methods(methods: tuple[Any, ...], known: tuple[str, ...]) -> None:
    if not isinstance(methods, list | tuple) or not methods:
        raise ValueError(f"methods must be a list of different methods, not {methods!r}.")
    names = [label_of(m) if callable(m) else choice("Each method", m, known) for m in methods]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"methods must have different names, but two are called {twice[0]}.")
