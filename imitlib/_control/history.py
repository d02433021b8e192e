"""Times of adoption, and their likelihood under each model of `docs/fitting.md`."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from .._engine.jit import interpreted
from .._engine.noisy import chance_to_move, find_willingness
from .._model.game import Game, letters, links_in_play, name_of
from .._model.inputs import in_agent_order
from .runs import kernel_lists, noisy_agents

BASELINES = ("constant", "exposure")
RULES = ("imitation", "best response", "fermi")
LARGEST_LOGIT = 25  # keeps every chance away from 0 and 1
MOST_PERIODS = 1000
MOST_STATES = 20_000_000  # of single agents, over all periods


class History:
    """Who was on A before each period from `first` + 1 to `last`, and who adopted in it."""

    def __init__(self, game: Game, times: np.ndarray, first: int, last: int) -> None:
        links = links_in_play(game)
        periods = np.arange(first + 1, last + 1)
        starts = (game.replace(strategies=letters(times < period)) for period in periods)
        self._names = kernel_lists(links.weights)
        self._states = np.stack([noisy_agents(start, links, 0.0) for start in starts])
        on_b = ~self._states["on_a"]
        self._adopts = (times == periods[:, np.newaxis])[on_b]
        strengths = self._states["strength"][on_b]
        self._exposure = self._states["with_a"][on_b] / np.where(strengths > 0, strengths, 1)

    def log_likelihood(self, model: str, values: np.ndarray) -> tuple[float, np.ndarray]:
        """Given a, b, c, d and the logits of activity and mutation. The slopes in them follow."""
        activity, mutation = expit(values[4:].clip(-LARGEST_LOGIT, LARGEST_LOGIT))
        willing, in_payoffs = self._willingness(model, values[:4])
        chances = interpreted(chance_to_move)(willing, activity, mutation)
        of_what_happened = np.where(self._adopts, chances, 1 - chances)
        in_chances = np.where(self._adopts, 1, -1) / of_what_happened
        in_willing = np.einsum("i,i", in_chances, willing)
        slopes = [
            *(1 - mutation) * activity * np.einsum("i,ij", in_chances, in_payoffs),
            in_willing * (1 - mutation) * activity * (1 - activity),
            (in_chances.sum() / 2 - activity * in_willing) * mutation * (1 - mutation),
        ]
        return float(np.log(of_what_happened).sum()), np.array(slopes)

    def _willingness(self, model: str, payoffs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        willing = np.zeros(len(self._adopts))
        slopes = np.zeros((len(willing), 4))
        if model in RULES:
            states = self._states
            states["a"], states["b"], states["c"], states["d"] = payoffs
            states["responds"] = (model == "best response") & (states["strength"] > 0)
            find_willingness(states, self._names, model == "fermi", willing, slopes)
        return self._exposure if model == "exposure" else willing, slopes


def checked_times(game: Game, times: Any, until: Any) -> tuple[np.ndarray, int, int]:
    """The times up to `until` in agent order, with inf for all others, and the first and last."""
    if not _is_whole(until):
        raise ValueError(f"until must be a whole number, such as 3 or 1964, not {until!r}.")
    given = in_agent_order(game.agents, times, "time (or NaN for never)")
    if isinstance(given, str) or np.ndim(given) != 1 or len(given) != len(game):
        raise ValueError(f"Give a time for each of the {len(game):,} agents, in order or by agent.")
    values = np.full(len(game), np.inf)
    for at, time in enumerate(pd.Series(given).tolist()):
        if _is_whole(time):
            values[at] = time if time <= until else np.inf
        elif not (pd.isna(time) or time == np.inf):
            raise ValueError(
                f"Agent {name_of(game, at)} has the time {time!r}. A time must be a whole number "
                "that counts periods, or NaN for never. Turn dates into years or months, as with "
                "dates.dt.year, and round a fraction up to the period in which it falls."
            )
    _require_periods(game, values, until)
    return values, int(values.min()), int(until)


def _is_whole(value: Any) -> bool:
    is_number = isinstance(value, Real) and not isinstance(value, bool | np.timedelta64)
    return is_number and float(value).is_integer()


def _require_periods(game: Game, times: np.ndarray, until: float) -> None:
    first = times.min()
    if first >= until:
        raise ValueError(
            f"A fit needs at least two periods, as the first is only the start. But nobody has "
            f"adopted before until={until:.0f}. Pass a later one."
        )
    periods = until - first
    if periods > MOST_PERIODS or periods * len(game) > MOST_STATES:
        raise ValueError(
            f"From the time {first:.0f} of agent {name_of(game, times.argmin())} to "
            f"until={until:.0f} there are {periods:,.0f} periods, which is too many. If that time "
            "is a code for never, make it NaN. If not, count in longer periods."
        )
    if not np.isfinite(times[times > first]).any():
        raise ValueError(
            f"There are no new adopters after the first period, {first:.0f}, up to "
            f"until={until:.0f}, so there is nothing to fit."
        )
