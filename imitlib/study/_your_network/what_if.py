"""How one game's plans respond to the budget, and to wrong estimates of the payoffs."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import generator, whole
from ..._control.outcomes import worst_outcome
from ..._control.plan import Plan, sure_adopters
from ..._control.terms import checked_terms
from ..._model.game import Game
from .advice import plan_by


def adopters_by_budget(
    game: Game,
    budgets: Iterable[float],
    seed: int = 0,
    effort: float = 1.0,
    payoff_error: float = 0.0,
    *,
    prices: Any = None,
    plans: Iterable[Plan] = (),
) -> pd.DataFrame:
    """Count the adopters that a uniform reward, IPRO and the search are sure to reach.

    Parameters
    ----------
    game : Game
    budgets : iterable of float
    seed, effort, payoff_error, prices
        As for `imitlib.targeted_rewards`.
    plans : iterable of Plan
        Plans in hand, made with the same payoff error and prices.

    Returns
    -------
    pandas.DataFrame
        By budget, the most that any affordable plan of each method secures, or the first steps
        of one in hand. The search may draw on the plans of all methods.
    """
    budgets = list(budgets)
    priced = checked_terms(game, prices=prices).prices
    mean_price = 1.0 if priced is None else np.where(game.strengths > 0, priced, 0).mean()

    def course(plan: Plan) -> pd.DataFrame:
        totals = plan.steps["total"] * (mean_price if plan.method == "uniform" else 1)
        adopters = np.append(sure_adopters(plan, 0), plan.steps["adopters"])
        return pd.DataFrame({"total": np.append(0, totals), plan.method: adopters})

    courses = [*map(course, plans), course(plan_by("uniform", game, payoff_error=payoff_error))]
    settings = {"seed": seed, "payoff_error": payoff_error, "prices": prices}
    for budget in budgets:
        for method, work in (("ipro", None), ("search", effort)):
            courses.append(
                course(plan_by(method, game, budget=budget, effort=work, **settings))[-1:]
            )
    found = pd.concat(courses).set_index("total")
    # The margin lets a plan's own total afford it, in whatever order that was summed.
    rows = {budget: found[found.index <= budget * (1 + 1e-12)].max() for budget in budgets}
    table = pd.DataFrame(rows, found.columns).T.rename_axis("budget")
    return table.assign(search=table.max(axis=1))[["uniform", "ipro", "search"]].astype(int)


def price_of_guarantees(
    game: Game,
    errors: Iterable[float],
    trials: int = 100,
    seed: int = 0,
    effort: float = 1.0,
    *,
    prices: Any = None,
    share: float | None = None,
    plain: Plan | None = None,
) -> pd.DataFrame:
    """Plan for each payoff error with the search, and try the plans on games that are that far off.

    Parameters
    ----------
    game : Game
    errors : iterable of float
    trials : int
        Games for each error.
    seed, effort, prices, share
        As for `imitlib.targeted_rewards`.
    plain : Plan, optional
        The plan in hand that allows for no error. By default, the search's.

    Returns
    -------
    pandas.DataFrame
        By error: both plans' totals, and the share of trials in which each may end
        with fewer adopters than it promises.
    """
    rng = generator(seed)
    rows = {}
    settings = {"seed": seed, "effort": effort, "prices": prices, "share": share}
    plain = plain or plan_by("search", game, **settings)
    for error in errors:
        safe = plan_by("search", game, payoff_error=error, **settings)
        failures = np.zeros(2)
        for _ in range(whole("trials", trials, 1)):
            true = game.replace(
                payoffs=game.payoffs + rng.uniform(-error, error, game.payoffs.shape)
            )
            failures += [
                worst_outcome(true, p.rewards.to_numpy())[0].sum() < sure_adopters(p)
                for p in (plain, safe)
            ]
        rows[error] = (plain.total, safe.total, *(failures / trials))
    columns = ["plain total", "guaranteed total", "plain fails", "guaranteed fails"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("error")
