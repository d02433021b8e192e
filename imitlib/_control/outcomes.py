"""Where rewards lead, over all the orders in which agents may act."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from .._engine.cascade.spendings import paid
from .._engine.cascade.start import lapsed, mirrored_state, starting_state
from .._engine.graph import in_user_order
from .._model.game import Game, coordinates, name_of, require_game, reward_array, strategy_series


def outcomes(game: Game, rewards: Any = 0.0) -> pd.DataFrame:
    """Find each agent's worst and best end, over all orders that keep activating everyone.

    Parameters
    ----------
    game : Game
    rewards : float, array_like or mapping
        One for all, one each in agent order, or by agent. Agents left out get nothing.

    Returns
    -------
    pandas.DataFrame
        The columns worst and best, each "A" or "B" by agent. If the payoffs coordinate, each is an
        equilibrium that some order reaches. If not, they may be only bounds: A at worst and B at
        best are still sure. Then there is a warning, and ``attrs["exact"]`` is False.
    """
    worst, best = _extremes(game, rewards)
    table = pd.DataFrame(
        {"worst": strategy_series(game, worst), "best": strategy_series(game, best)}
    )
    table.attrs["exact"] = coordinates(game) or np.array_equal(worst, best)
    if not table.attrs["exact"]:
        table.columns.name = "bounds"
        warnings.warn(
            "These payoffs do not coordinate, so worst and best are only bounds. An agent for whom "
            "they differ may never reach one of them, or may switch for ever.",
            stacklevel=2,
        )
    return table


def equilibrium(game: Game, rewards: Any = 0.0) -> pd.Series:
    """Find where rewards lead, if the order in which agents act makes no difference.

    Parameters
    ----------
    game : Game
    rewards : float, array_like or mapping
        As for `outcomes`.

    Returns
    -------
    pandas.Series
        "A" or "B" by agent.

    Raises
    ------
    ValueError
        If the worst and the best of `outcomes` differ.
    """
    worst, best = _extremes(game, rewards)
    if (open_ends := np.flatnonzero(worst != best)).size:
        raise ValueError(
            f"The end {'depends' if coordinates(game) else 'may depend'} on the order in which "
            f"agents act, for agent {name_of(game, open_ends[0])} and {len(open_ends) - 1:,} more. "
            "imitlib.outcomes gives the worst and the best end."
        )
    return strategy_series(game, worst)


def worst_outcome(game: Game, rewards: np.ndarray) -> tuple[np.ndarray, bool]:
    """Flag who surely ends on A, and say whether any adopter may leave on the way."""
    start = starting_state(game)
    state = paid(start, rewards[start.graph.rank])
    any_lapsed = bool(state.tally["wave"] and lapsed(state).any())
    return in_user_order(state.graph, state.agents["on_a"]), any_lapsed


def _extremes(game: Game, rewards: Any) -> tuple[np.ndarray, np.ndarray]:
    require_game(game)
    rewards = reward_array(game, rewards)
    worst, any_lapsed = worst_outcome(game, rewards)
    if worst.all() or (not any_lapsed and coordinates(game)):
        return worst, worst
    mirrored = mirrored_state(game, rewards)
    return worst, worst | ~in_user_order(mirrored.graph, mirrored.agents["on_a"])
