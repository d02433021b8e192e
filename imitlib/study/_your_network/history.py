"""Fit a user's times of adoption, and test the fit on periods that it has not seen."""

import math
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._control.fitting import FEW_ADOPTIONS, AdoptionFit, fit_adoption
from ..._control.history import checked_times
from ..._control.runs import simulate_runs
from ..._model.game import Game
from ..._model.notes import Note

LEAST_ADOPTIONS = 10
RUNS = 400


class Learnt(NamedTuple):
    """A fit to plan with, and how a fit to the periods up to `seen` forecast the rest."""

    fit: AdoptionFit
    until: int
    seen: int
    course: pd.DataFrame  # by period: the adopters observed, forecast, and at a constant rate


def learn(
    game: Game, times: pd.Series, adopted_by: float, rule: str | None, seed: int
) -> tuple[Learnt | None, list[Note]]:
    """Fit a history if it is long enough, and return any doubt about that too."""
    try:
        until, seen, adoptions = _periods(game, times, adopted_by)
    except ValueError as error:
        doubt = f"The times of adoption were not fitted, so the payoffs are made up. {error}"
        return None, [Note(doubt, "payoffs", is_doubt=True)]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The fit rests on few")
        fit = fit_adoption(game, times, until, rule, seed=seed)
        early = fit if seen == until else fit_adoption(game, times, seen, rule, 0, seed)
    doubts = []
    if adoptions < FEW_ADOPTIONS:
        doubt = f"The fit rests on only {adoptions} adoptions, so it is mostly a guess."
        doubts.append(Note(doubt, "payoffs", is_doubt=True))
    return Learnt(fit, until, seen, _course(early, times, seen, seed)), doubts


def _periods(game: Game, times: pd.Series, adopted_by: float) -> tuple[int, int, int]:
    """The last period to plan from, the last that the tested fit sees, and the adoptions to fit."""
    if times.isna().all():
        raise ValueError("Nobody has one.")
    _, first, last = checked_times(game, times, math.ceil(times.max()))
    until = math.floor(min(adopted_by, last))
    seen = until if until < last else until - max(round((until - first + 1) / 3), 1)
    adoptions = int(times.between(first + 1, until).sum())
    if adoptions < LEAST_ADOPTIONS or not times.between(first + 1, seen).any():
        raise ValueError(
            f"The history is too short. A fit needs {LEAST_ADOPTIONS} adoptions after the first "
            f"period and up to adopted_by, where there are {adoptions}, and a later period to be "
            "tested on."
        )
    return until, seen, adoptions


def _course(fit: AdoptionFit, times: pd.Series, seen: int, seed: int) -> pd.DataFrame:
    periods = pd.RangeIndex(int(times.min()), int(times.max()) + 1, name="period")
    rounds = periods[-1] - seen
    runs = simulate_runs(fit.game, rounds=rounds, runs=RUNS, seed=seed, **fit.dynamics)
    adopters = runs.groupby(runs["round"] + seen)["adopters"]
    staying = (1 - fit.table["mutation"]["constant"] / 2) ** np.arange(rounds + 1)
    on_b = (~fit.game.on_a).sum() * pd.Series(staying, range(seen, periods[-1] + 1))
    columns = {
        "observed": pd.Series([(times <= period).sum() for period in periods], periods),
        "forecast": adopters.mean(),
        "low": adopters.quantile(0.1, interpolation="lower"),
        "high": adopters.quantile(0.9, interpolation="higher"),
        "constant rate": len(times) - on_b,
    }
    return pd.DataFrame(columns, periods)
