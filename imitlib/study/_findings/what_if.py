"""How one game's plans respond to the budget, and to wrong estimates of the payoffs."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..._checks import generator, whole
from ..._control.outcomes import worst_outcome
from ..._control.plan import sure_adopters
from ..._model.game import Game
from .advice import plan_by


def adopters_by_budget(
    game: Game,
    budgets: Iterable[float],
    seed: int = 0,
    effort: float = 1.0,
    payoff_error: float = 0.0,
) -> pd.DataFrame:
    """Count the adopters that a uniform reward, IPRO and the search are sure to reach.

    Parameters
    ----------
    game : Game
    budgets : iterable of float
    seed, effort, payoff_error
        As for `imitlib.targeted_rewards`.

    Returns
    -------
    pandas.DataFrame
        A row for each budget, and a column for each method.
    """
    curve, rows = plan_by("uniform", game, payoff_error=payoff_error).curve, {}
    for budget in budgets:
        rows[budget] = {"uniform": curve["adopters"][curve["reward"] * len(game) <= budget].max()}
        for method, work in (("ipro", None), ("search", effort)):
            plan = plan_by(
                method, game, budget=budget, seed=seed, effort=work, payoff_error=payoff_error
            )
            rows[budget][method] = sure_adopters(plan)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("budget")


def price_of_guarantees(
    game: Game, errors: Iterable[float], trials: int = 100, seed: int = 0, effort: float = 1.0
) -> pd.DataFrame:
    """Plan for each payoff error with the search, and try the plans on games that are that far off.

    Parameters
    ----------
    game : Game
    errors : iterable of float
    trials : int
        Games for each error.
    seed, effort
        As for `imitlib.targeted_rewards`.

    Returns
    -------
    pandas.DataFrame
        By error: both plans' totals, and the share of trials in which each may leave
        someone reachable on B.
    """
    rng, rows = generator(seed), {}
    plain = plan_by("search", game, seed=seed, effort=effort)
    for error in errors:
        safe = plan_by("search", game, seed=seed, effort=effort, payoff_error=error)
        failures = np.zeros(2)
        for _ in range(whole("trials", trials, 1)):
            true = game.replace(
                payoffs=game.payoffs + rng.uniform(-error, error, game.payoffs.shape)
            )
            failures += [
                worst_outcome(true, p.rewards.to_numpy())[0].sum() < p.adopters
                for p in (plain, safe)
            ]
        rows[error] = (plain.total, safe.total, *(failures / trials))
    columns = ["plain total", "guaranteed total", "plain fails", "guaranteed fails"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("error")
