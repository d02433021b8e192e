"""What a sweep measures on each game."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._checks import choice, number, whole
from ..._control.targeted import METHODS, RULES, targeted_rewards
from ..._control.uniform import uniform_reward
from ..._model.game import Game
from .misprints import FORMULAS, greedy_total

Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class Costs:
    """The total that each method pays to convert everyone.

    Parameters
    ----------
    methods : tuple of str
        Any of `imitlib.METHODS`, and "uniform".
    formula : {"corrected", "max", "undivided", "printed"}
        How the greedy rules price a step: rightly, or with one or both of the paper's misprints.
    """

    methods: tuple[str, ...] = METHODS
    formula: str = "corrected"
    games_per_batch = 25

    def __post_init__(self) -> None:
        corrected = choice("formula", self.formula, FORMULAS) == "corrected"
        _check_methods(self.methods, (*METHODS, "uniform") if corrected else tuple(RULES))

    def __call__(self, game: Game, seed: int) -> Rows:
        """Measure one game."""
        totals = {method: self._total(game, method, seed) for method in self.methods}
        return [{"method": m, "total": t, "incentive": t / len(game)} for m, t in totals.items()]

    def _total(self, game: Game, method: str, seed: int) -> float:
        if method == "uniform":
            return uniform_reward(game).total
        if method in RULES:
            return greedy_total(game, method, self.formula, seed)
        # A proof needs no good first plan, and on small games it is quicker than the search.
        effort = 0.0 if method == "optimal" else None
        return targeted_rewards(game, method, seed=seed, effort=effort).total


@dataclass(frozen=True)
class Adoption:
    """The share of agents on A that each method reaches within each budget.

    Parameters
    ----------
    budgets : tuple of float
        For each agent in the game.
    methods : tuple of str
    """

    budgets: tuple[float, ...]
    methods: tuple[str, ...] = METHODS
    games_per_batch = 10

    def __post_init__(self) -> None:
        _check_methods(self.methods, METHODS)
        for budget in self.budgets:
            number("Each budget", budget)

    def __call__(self, game: Game, seed: int) -> Rows:
        """Measure one game."""
        rows = []
        for budget in self.budgets:
            for method in self.methods:
                effort = 0.0 if method == "optimal" else None
                plan = targeted_rewards(game, method, budget * len(game), seed, effort=effort)
                outcome = {"total": plan.total, "share": plan.adopters / len(game)}
                rows.append({"budget": budget, "method": method} | outcome)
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
    """

    round_limit: int = 40
    effort: float = 1.0
    games_per_batch = 2

    def __post_init__(self) -> None:
        whole("round_limit", self.round_limit)
        number("effort", self.effort)

    def __call__(self, game: Game, seed: int) -> Rows:
        """Measure one game."""
        totals = {method: targeted_rewards(game, method, seed=seed).total for method in RULES}
        totals["search"] = targeted_rewards(game, "search", seed=seed, effort=self.effort).total
        best = targeted_rewards(
            game, "optimal", seed=seed, effort=self.effort / 5, round_limit=self.round_limit
        )
        bounds = {
            "lower_bound": best.lower_bound,
            "upper_bound": float(np.min([best.total, *totals.values()])),
            "proven": best.proven,
        }
        return [{"method": method, "total": total} | bounds for method, total in totals.items()]


Experiment = Costs | Adoption | Gaps


def _check_methods(methods: tuple[str, ...], known: tuple[str, ...]) -> None:
    if isinstance(methods, str) or not methods or len(set(methods)) < len(methods):
        raise ValueError(f"methods must be a list of different methods, not {methods!r}.")
    for method in methods:
        choice("Each method", method, known)
