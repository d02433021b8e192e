"""How one game's plans respond to the budget, and to wrong estimates of the payoffs."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..._checks import whole
from ..._control.plan import final_flags
from ..._control.targeted import targeted_rewards
from ..._control.uniform import uniform_reward
from ..._engine.cascade.start import starting_state
from ..._engine.settling import restless_agents
from ..._model.game import Game
from ..._model.random_games import generator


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
    curve, rows = uniform_reward(game, payoff_error=payoff_error).curve, {}
    for budget in budgets:
        rows[budget] = {"uniform": curve["adopters"][curve["reward"] * len(game) <= budget].max()}
        for method, work in (("ipro", None), ("search", effort)):
            plan = targeted_rewards(
                game, method, budget, seed, effort=work, payoff_error=payoff_error
            )
            rows[budget][method] = (plan.guaranteed == "A").sum()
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
        By error: both plans' totals, and the share of trials in which each leaves someone
        reachable on B.
    """
    rng, rows = generator(seed), {}
    plain = targeted_rewards(game, "search", seed=seed, effort=effort)
    for error in errors:
        safe = targeted_rewards(game, "search", seed=seed, effort=effort, payoff_error=error)
        failures = np.zeros(2)
        for _ in range(whole("trials", trials, 1)):
            true = perturbed(game, error, rng)
            failures += [
                final_flags(true, p.rewards.to_numpy()).sum() < p.adopters for p in (plain, safe)
            ]
        rows[error] = (plain.total, safe.total, *(failures / trials))
    columns = ["plain total", "guaranteed total", "plain fails", "guaranteed fails"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("error")


def perturbed(game: Game, error: float, rng: np.random.Generator) -> Game:
    """Move each payoff by up to `error`, except where the game would leave the model.

    On a large network nearly every draw unsettles someone. Keeping the old payoffs around those
    agents is the practical way to a game in which the start is still an equilibrium.
    """
    noise = rng.uniform(-error, error, game.payoffs.shape)
    a, b, c, d = (game.payoffs + noise).reshape(-1, 4).T
    noise[(a <= b) | (d <= c)] = 0
    while True:
        true = game.replace(payoffs=game.payoffs + noise)
        restless = restless_agents(starting_state(game).graph, true.payoffs, true.on_a)
        if restless.size == 0:
            return true
        noise[restless] = noise[game.adjacency[restless].indices] = 0
