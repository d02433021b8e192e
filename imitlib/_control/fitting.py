"""Fit the noisy dynamics to times of adoption, by the method in `docs/fitting.md`."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize
from scipy.special import expit

from .._checks import choice, generator, whole
from .._model.game import Game, letters, require_game
from .._progress import progress
from .history import BASELINES, RULES, History, checked_times
from .plan import copied

PARAMETERS = ["a", "b", "c", "d", "activity", "mutation"]
PRIOR_SPREADS = np.array([1.0, 1.0, 1.0, 1.0, 5.0, 5.0])  # the last two are of logits
STARTS = 4
FEW_ADOPTIONS = 20
ABOUT_AS_WELL = 2.0  # in log-likelihood


class AdoptionFit:
    """The dynamics that best explain a history. Made by `fit_adoption`.

    Attributes
    ----------
    rule : {"imitation", "best response", "fermi"}
        The one that fits best, or the one asked for.
    p_value : float
        One more than the shuffled histories that gain as much over a constant rate as the true
        one, divided by one more than their number. With 19 shuffles it is at least 0.05.
    game : Game
        With the fitted payoffs and rule, and on A those who had adopted by `until`.
    """

    def __init__(
        self, game: Game, table: pd.DataFrame, rule: str, shuffled_gains: np.ndarray
    ) -> None:
        self.rule = rule
        self.game = game.replace(
            payoffs=table.loc[rule, PARAMETERS[:4]].to_numpy(float).reshape(2, 2),
            rules="best response" if rule == "best response" else "imitation",
        )
        self._table = table
        self._gains = table["log_likelihood"] - table["log_likelihood"]["constant"]
        self._shuffled_gains = shuffled_gains
        self._as_good = int((shuffled_gains >= self._gains[rule] - 1e-6).sum())
        self.p_value = (1 + self._as_good) / (1 + len(shuffled_gains))

    @copied
    def table(self) -> pd.DataFrame:
        """Each model's log-likelihood and parameters. Those that it does not have are NaN."""
        return self._table

    @property
    def dynamics(self) -> dict[str, Any]:
        """The options for `simulate_runs` and `rewards_under_noise`. A round is one period."""
        return {
            "rule": "fermi" if self.rule == "fermi" else None,
            "noise": 1.0,
            "payoff_error": 0.0,
            "mutation": float(self._table["mutation"][self.rule]),
            "activity": float(self._table["activity"][self.rule]),
            "synchronous": True,
            "lasting": True,
        }

    def __repr__(self) -> str:
        gain = self._gains[self.rule]
        others = self._gains.drop(self.rule) - gain
        alike = others.index[others.abs() <= ABOUT_AS_WELL]
        better = others.index[others > ABOUT_AS_WELL]
        lines = [
            f"Rule: {self.rule}. It gains {gain:.1f} in log-likelihood over a constant rate.",
            self._verdict(),
            f"Other models that fit about as well: {', '.join(alike) or 'none'}.",
        ]
        if len(better):
            lines.append(f"Models that fit better: {', '.join(better)}.")
        return "\n".join(lines)

    def _verdict(self) -> str:
        shuffles = len(self._shuffled_gains)
        if not shuffles:
            return "No shuffled times were tried, so this says nothing about influence."
        count = f"{self._as_good} of {shuffles} histories with shuffled times gained as much"
        details = f"{count} (p = {self.p_value:.2g}; their best: {self._shuffled_gains.max():.1f})"
        if shows_influence(self):
            return (
                f"{details}, so adoption follows the links, though that does not prove influence."
            )
        return f"{details}, so the history shows no influence."


def under_rule(fit: AdoptionFit, rule: str) -> AdoptionFit:
    """The same fit's payoffs and dynamics for another of its rules, which has had no shuffles."""
    return AdoptionFit(fit.game, fit.table, rule, np.empty(0))


def shows_influence(fit: AdoptionFit) -> bool:
    """Whether the true times beat the shuffled ones, at the level of 5%."""
    return fit.p_value <= 0.05


def fit_adoption(
    game: Game,
    times: Any,
    until: int,
    rule: str | None = None,
    shuffles: int = 19,
    seed: int | np.random.Generator = 0,
) -> AdoptionFit:
    """Find the update rule, payoffs and pace that best explain when each agent adopted.

    A period is one synchronous round, adoption is lasting, and everyone has the same payoffs, in
    units of the noise. The forecast is ``simulate_runs(fit.game, rounds=7, **fit.dynamics)``.

    Parameters
    ----------
    game : Game
        Only its links are used, with their directions, weights and kind of earnings.
    times : array_like or mapping
        Whole numbers such as years, in agent order or by agent, and NaN for never. The earliest
        period is only the start.
    until : int
        The last period to learn from. Later times count as not yet.
    rule : {None, "imitation", "best response", "fermi"}
        By default, the one that fits best.
    shuffles : int
        How often to fit again with the times shuffled among the agents. That keeps the calendar
        and destroys any influence. With fewer than 19, no history can show influence.
    seed : int or numpy.random.Generator

    Returns
    -------
    AdoptionFit
    """
    require_game(game)
    times, first, last = checked_times(game, times, until)
    rivals = RULES if rule is None else (choice("rule, unless None,", rule, RULES),)
    shuffles = whole("shuffles", shuffles)
    if (adoptions := np.isfinite(times[times > first]).sum()) < FEW_ADOPTIONS:
        warnings.warn(
            f"The fit rests on few adoptions: {adoptions} after the first period. Its parameters "
            "are mostly guesses, and so is any forecast or plan from them.",
            stacklevel=2,
        )
    rng = generator(seed)
    with progress("Fitting", 1 + shuffles, "histories") as report:
        fitter = Fitter(game, rng, report)
        table = fitter.table(History(game, times, first, last), (*BASELINES, *RULES))
        best_of_shuffled = []
        for _ in range(shuffles):
            shuffled = History(game, rng.permutation(times), first, last)
            best_of_shuffled.append(fitter.table(shuffled, rivals)["log_likelihood"].max())
    likelihoods = table["log_likelihood"]
    gains = np.array(best_of_shuffled) - likelihoods["constant"]  # which no shuffle changes
    now = game.replace(strategies=letters(np.isfinite(times)))
    return AdoptionFit(now, table, likelihoods[list(rivals)].idxmax(), gains)


class Fitter:
    """Maximises likelihood times prior, from the same starts for true and shuffled histories."""

    def __init__(self, game: Game, rng: np.random.Generator, report: Callable[[int], None]) -> None:
        self._report = report
        self._histories = 0
        linked = game.degrees > 0
        strength = game.strengths[linked].mean() if linked.any() else 1.0
        # In these units, a step in any direction changes the chances about as much.
        self._units = np.array([*[1 / strength] * 4, 1, 1])
        self._spreads = PRIOR_SPREADS.copy()
        if game.weighted and game.earnings == "total" and linked.any():
            self._spreads[:4] /= game.weights.data.mean()  # so that the weights' unit is no matter
        self._starts = rng.normal([0, 0, 0, 0, -1, -2], [2, 2, 2, 2, 1, 1], (STARTS, 6))
        self._starts[0, :4] = 1, 0, 0, 1

    def table(self, history: History, models: tuple[str, ...]) -> pd.DataFrame:
        """Fit some models to one history."""
        rows = [self._row(history, model) for model in models]
        self._histories += 1
        return pd.DataFrame(rows, pd.Index(models, name="model"), ["log_likelihood", *PARAMETERS])

    def _row(self, history: History, model: str) -> list[float]:
        def misfit(point: np.ndarray) -> tuple[float, np.ndarray]:
            self._report(self._histories)
            values = point * self._units
            likelihood, slopes = history.log_likelihood(model, values)
            surprises = values / self._spreads
            prior = -(surprises**2).sum() / 2
            return -(likelihood + prior), -(slopes - surprises / self._spreads) * self._units

        # L-BFGS-B finds the same, but its threads make it ten times slower on a busy machine.
        results = [
            optimize.minimize(misfit, start, method="BFGS", jac=True, options={"gtol": 1e-3})
            for start in self._starts
        ]
        values = min(results, key=lambda result: result.fun).x * self._units
        activity, mutation = expit(values[4:])
        return [
            history.log_likelihood(model, values)[0],
            *(values[:4] if model in RULES else [np.nan] * 4),
            np.nan if model == "constant" else activity,
            mutation,
        ]
