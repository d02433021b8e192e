"""What a plan is asked to do: at which prices, for how many agents, and within which limits."""

import math
import warnings
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from .._checks import choice, number, some
from .._engine.cascade.start import starting_state, with_prices
from .._engine.cascade.state import State
from .._engine.search.holes import label_holes
from .._model.game import Game, lost_in_rounding, name_of, require_game
from .._model.inputs import number_array
from .._model.links import LARGEST

_unsure: WeakKeyDictionary[Game, list] = WeakKeyDictionary()


class Terms(NamedTuple):
    """Checked arguments that every method shares."""

    budget: float | None = None
    payoff_error: float = 0.0
    prices: np.ndarray | None = None  # by position
    share: float | None = None

    @property
    def ceiling(self) -> float:
        """Just under the budget, so that a total stays below it in whatever order it is summed."""
        return math.inf if self.budget is None else self.budget * (1 - 1e-12)

    @property
    def puts_reach_first(self) -> bool:
        """Whether pioneers must bring agents within reach. With just a budget, adopters count."""
        return self.ceiling == math.inf or self.share is not None

    @property
    def on_record(self) -> dict[str, Any]:
        """Those that a plan keeps as attributes."""
        return {"budget": self.budget, "payoff_error": self.payoff_error, "share": self.share}

    def wanted(self, game: Game) -> int:
        """How many agents should end on A. The rounding keeps 0.55 of 100 from becoming 56."""
        share = 1 if self.share is None else self.share
        return max(math.ceil(round(share * len(game), 7)), int(share > 0))

    def start(self, game: Game) -> State:
        """The state to plan from. Its goal is the share, as far as that can be reached."""
        start = starting_state(game, self.payoff_error)
        if self.prices is not None:
            start = with_prices(start, self.prices)
        missing = self.wanted(game) - int(np.count_nonzero(start.agents["on_a"]))
        return start._replace(goal=min(max(missing, 0), start.goal))

    def lacking(self, game: Game, start: State | None = None) -> int:
        """How many more agents are wanted than can be reached. A start saves building one."""
        reachable = (start or self.start(game)).traits["reachable"]
        return max(self.wanted(game) - int(reachable.sum()), 0)

    def largest_region(self, game: Game) -> int:
        """The most agents to convert in one of the holes, which a proof takes one by one."""
        start = self.start(game)
        return int(np.bincount(label_holes(start)[start.to_convert]).max(initial=0))

    def require_reach(self, game: Game, pioneers: int = 0) -> State:
        """Refuse a game with nobody to pay, and a share out of reach. Return the start."""
        if not (game.on_a.any() or game.responds.any() or self.share == 0):
            raise ValueError(
                "Nobody plays A, so there is nobody to copy and no reward can help. "
                "Put someone on A, or pass pioneers=1 to let the plan choose whom."
            )
        start = self.start(game)
        if self.share is not None and (lacking := self.lacking(game, start)):
            n = len(game)
            most = self.wanted(game) - lacking
            raise ValueError(
                f"share={self.share:g} asks for {self.wanted(game):,} of the {n:,} agents, but "
                f"only {most:,} can be reached{' with the best pioneers found' * bool(pioneers)}. "
                f"Pass {'more ' * bool(pioneers)}pioneers, or at most "
                f"share={math.floor(1000 * most / n) / 1000:g}."
            )
        return start


def checked_terms(
    game: Game, budget: Any = None, payoff_error: Any = 0.0, prices: Any = None, share: Any = None
) -> Terms:
    """Check a user's arguments, and warn if no plan for the game can be guaranteed."""
    require_game(game)
    if unsure := unsure_agents(game):
        warnings.warn(
            f"The payoffs or weights of agent {some(unsure)} are so far apart that a real "
            "difference in earnings can pass for a tie. So the plan may fail in exact arithmetic, "
            "and no proof is claimed.",
            stacklevel=3,
        )
    return Terms(
        None if budget is None else number("budget", budget, infinite=True),
        number("payoff_error", payoff_error),
        None if prices is None else _price_array(game, prices),
        None if share is None else number("share", share, high=1),
    )


def unsure_agents(game: Game) -> list:
    """Those whose choices rounding may decide. They are found once for each game."""
    if game not in _unsure:
        lost = lost_in_rounding(game)
        _unsure[game] = game.agents[lost].tolist() if lost.any() else []
    return _unsure[game]


def _price_array(game: Game, prices: Any) -> np.ndarray:
    if isinstance(prices, str):
        choice("prices", prices, ["outlay"])
        return np.where(game.strengths > 0, game.strengths, np.inf)
    if np.isscalar(prices):
        prices = [prices] * len(game)
    values = number_array(game.agents, prices, "price", (), finite=False)
    is_fit = (values >= 1 / LARGEST) & ((values <= LARGEST) | (values == np.inf))
    if not is_fit.all():
        at = np.argmin(is_fit)
        raise ValueError(
            f"Agent {name_of(game, at)} has the price {values[at]:g}. A price must be above 0, "
            f"from {1 / LARGEST:g} to {LARGEST:g}, or inf for an agent who cannot be paid."
        )
    return values
