"""Lists of payees, with amounts that can be handed out."""

import math

import numpy as np
import pandas as pd

from ..._model.game import Game


def units_to_try(outlays: np.ndarray, typical: float) -> list[float]:
    """Powers of ten that leave the median payee two digits or more, down to next to nothing."""
    least = math.floor(math.log10(typical or 1)) - 3
    paid = outlays[outlays >= 10.0**least]
    first = math.floor(math.log10(np.median(paid))) - 1 if len(paid) else least + 1
    return [10.0**power for power in range(max(first, least), least - 1, -1)]


def rounded(
    outlays: np.ndarray, unit: float, costs: np.ndarray, budget: float, cap: float
) -> np.ndarray:
    """Round all down, and then up as far as the limits allow, the largest remainders first.

    `costs` are what 1 of each agent's outlay takes from the budget and the cap.
    """
    exact = outlays / unit
    counts = np.floor(exact)
    left = budget - (counts * costs).sum() * unit
    for at in np.argsort(counts - exact, kind="stable")[: np.count_nonzero(exact > counts)]:
        step = costs[at] * unit
        # Decimal amounts that add up to a limit may pass it in a float's last digit.
        if step <= left + 1e-13 * budget and (counts[at] + 1) * step <= cap * (1 + 1e-13):
            counts[at] += 1
            left -= step
    return np.round(counts * unit, 15 - math.ceil(math.log10(unit * max(counts.max(), 1) * 10)))


def payee_table(
    game: Game, rewards: pd.Series, columns: dict, own: pd.DataFrame, pioneers: list
) -> pd.DataFrame:
    """The payees, the dearest first, and any pioneers, with some columns and the user's own."""
    amounts = {"outlay": rewards * game.strengths, "reward": rewards, "links": game.degrees}
    table = pd.DataFrame(amounts | columns, game.agents)
    table = table[(rewards > 0) | game.agents.isin(pioneers)]
    table = table.sort_values("outlay", ascending=False, kind="stable").reset_index()
    yours = own.rename(columns={title: f"{title} (yours)" for title in table})
    return table.join(yours, on="agent")
