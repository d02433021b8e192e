"""A user's own files, as the notebook for them reads and saves them."""

import ast
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import choice, flag, number, whole
from ..._control.plan import Plan
from ..._control.terms import checked_terms
from ..._model.game import Game, notes_of, with_notes
from ..._model.notes import Note
from ..._random_games import settle
from ..._readers.drawing import DRAWN_VARIANCE
from ..._readers.options import Options
from ..._readers.reading import read_all
from ..._readers.source import Source
from ..._readers.table import GAPS, as_number, is_number, ungrouped
from .._files import INPUTS, for_spreadsheets
from .._notebook import Notebook, listed
from .advice import check_plan_settings, describe_reading
from .forecast import chances_of_a, component_groups

_PLANNING = ("budget", "payoff_error", "errors", "trials", "effort", "round_limit", "largest_drawn")
_RECORDED = ("budget", "payoff_error", "effort", "round_limit", "pioneers", "settle")
_RECORDED_IF_GIVEN = ("prices", "share", "payoffs", "noise", "horizon")  # older copies lack them
_LISTS = ("columns", "missing", "adopted_values")
_TITLES = ("weight", "within")  # of one column, or of several
_EXAMPLE = (INPUTS / "karate_network.csv", INPUTS / "karate_agents_synthetic_payoffs.csv")
# If the model expects this share of the observed adopters to quit unpaid, we doubt the payoffs.
MANY_QUIT = 1 / 3
UNPAID_ROUNDS = 20
UNPAID_RUNS = 32


class Case:
    """The game that the parameters of `09_your_network` describe. It checks them all at once.

    Parameters
    ----------
    parameters : mapping
        By name, such as the notebook's ``globals()``.

    Attributes
    ----------
    game : Game
    table : pandas.DataFrame
        The user's own columns, as text by agent.
    prices
        For `imitlib.targeted_rewards`. A column's title has become its numbers.
    run : Notebook
    name : str
        The stem of the result files.
    description : str
        What was read, in Markdown, with any doubts first.
    is_unsure : bool
        Whether some payoffs are made up, or the user has given a `payoff_error`.
    uncertainty : dict
        The `noise` and `payoff_error` of a forecast, as `imitlib.simulate_runs` takes them.
    """

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        network = parameters["network"]
        if parameters["agents"] and not network:
            raise ValueError("A table of agents needs its network. Pass -p network FILE as well.")
        self.name = Path(str(network)).name.lstrip(".").split(".")[0] if network else "karate"
        self._folder = self.name if network else ""
        common = {key: parameters[key] for key in ("seed", "out", "quick")}
        self.run = Notebook(**common, subfolder=self._folder, chapter=9)
        pd.set_option("display.html.use_mathjax", False)  # a name such as $x$ is no formula
        check_plan_settings(*(parameters[key] for key in _PLANNING))
        for key in ("draws", "runs", "rounds", "horizon"):
            whole(key, parameters.get(key, 1), 1)
        noise = number("noise", parameters.get("noise", 0))
        is_launch = whole("pioneers", parameters["pioneers"]) > 0
        settles = flag("settle", parameters["settle"])

        read = self._read(parameters, is_launch)
        self._record["drawn"] = read.drawn
        self.game = settle(read, self.run.seed) if settles else read
        self.prices = self._prices(parameters.get("prices"))
        error = parameters["payoff_error"]
        terms = checked_terms(self.game, None, error, self.prices, parameters.get("share"))
        if terms.share and not is_launch:
            terms.require_reach(self.game)

        self.is_unsure = error > 0 or any("payoffs" in part for part in read.drawn)
        if "payoffs" in read.drawn:
            error = max(error, DRAWN_VARIANCE / 2)
        self.uncertainty = {"noise": noise * _typical_earnings(read), "payoff_error": error}
        read = self._doubt_the_payoffs(read)
        self.description = describe_reading(read, self.game)

    def estimated(self, game: Game) -> Game:
        """Return a game to forecast on. Made-up payoffs give way to the middle of their ranges."""
        if "payoffs" not in self.game.drawn:
            return game
        return game.replace(payoffs=np.eye(2) + DRAWN_VARIANCE / 2)

    def by_group(self, game: Game, rewards: pd.Series, rounds: int, runs: int) -> pd.DataFrame:
        """Forecast for each group of `within`, or else each component, the largest first."""
        groups = component_groups(game) if self._groups is None else self._groups
        columns = {
            "agents": 1,
            "adopters now": self.game.on_a,  # without the pioneers
            "agents paid": rewards > 0,
            "outlay": rewards * game.strengths,
            "expected with no reward": self._chances(game, 0.0, rounds, runs),
            "expected with the plan": self._chances(game, rewards, rounds, runs),
        }
        table = pd.DataFrame(columns).groupby(groups.rename("group"), sort=False).sum()
        return table.sort_values("agents", ascending=False, kind="stable")

    def save(self, plan: Plan, payees: pd.DataFrame | None = None) -> None:
        """Write a plan's CSV and any list of those who are paid, with records, and say where."""
        self.run.save_plan(f"{self.name}_plan", plan.game.strategies, plan, **self._record)
        self._say_where("plan")
        if payees is not None:
            self.save_table("paid", payees)

    def save_table(self, kind: str, table: pd.DataFrame) -> None:
        """Write `data/NAME_KIND.csv` with every digit, safe for spreadsheets, and say where."""
        text = for_spreadsheets([table.columns, *table.itertuples(index=False)])
        self.run._save_with_record(f"{self.name}_{kind}", text, self._record)
        self._say_where(kind)

    def _say_where(self, kind: str) -> None:
        data = self.run.out / "data" if self._folder else Path("data")
        print("Saved", (data / f"{self.name}_{kind}.csv").as_posix())

    def _read(self, parameters: Mapping[str, Any], is_launch: bool) -> Game:
        """Read the files, and put what the parameters state in place of what was drawn."""
        given = (parameters["network"], parameters["agents"]) if self._folder else _EXAMPLE
        files = [str(file) for file in given if file]
        options = {
            f.name: _option(f.name, parameters.get(f.name, f.default)) for f in fields(Options)
        }
        stated = _payoff_matrix(parameters.get("payoffs"))
        game, self.table, self._groups, _ = read_all(*files, seed=self.run.seed, **options)
        if not self._folder:
            made_up = Note("The example's payoffs are made up.", "payoffs", made_up="payoffs")
            game = with_notes(game, [*notes_of(game), made_up])
        if is_launch and "start" in game.drawn:
            notes = [note for note in notes_of(game) if note.made_up != "start"]
            notes.append(Note("No strategies were given, so everyone starts on B.", "start"))
            game = with_notes(game.replace(strategies="B" * len(game)), notes)
        if stated is not None:
            game = game.replace(payoffs=stated)
            note = Note("Everyone has the payoffs that you stated.", "payoffs")
            game = with_notes(game, [*notes_of(game), note])
        self._record = {key: parameters.get(key) for key in (*_RECORDED, *_RECORDED_IF_GIVEN)}
        self._record |= options
        self._record["directed"] = game.directed  # papermill may pass it as text
        self._record["files"] = [Path(file).name for file in files]
        return game

    def _prices(self, prices: Any) -> Any:
        if not isinstance(prices, str) or prices == "outlay":
            return prices
        if self.table.columns.empty:
            raise ValueError(
                f"prices is {prices!r}, which is neither outlay nor a column, as there is no table "
                "of agents. Pass one with -p agents FILE. It may be the survey itself."
            )
        cells = self.table[choice("prices", prices, ["outlay", *self.table])]
        cells = ungrouped(Source(f"The column {prices}"), cells, self._record["decimal"])
        return [math.inf if c in GAPS else as_number(c) if is_number(c) else c for c in cells]

    def _doubt_the_payoffs(self, game: Game) -> Game:
        """People who were seen to adopt would hardly quit in droves, so the model is suspect."""
        if "start" in game.drawn or not game.on_a.any():
            return game
        quitters = (1 - self._chances(game, 0.0, UNPAID_ROUNDS, UNPAID_RUNS)[game.on_a]).mean()
        if quitters >= MANY_QUIT:
            doubt = (
                f"The payoffs may not suit these people. With no reward and no pioneers, the model "
                f"expects {quitters:.0%} of the adopters to quit within {UNPAID_ROUNDS} rounds. "
                "If you do not expect that, state payoffs that favour A more, with the parameter "
                "payoffs."
            )
            return with_notes(game, [*notes_of(game), Note(doubt, "payoffs", is_doubt=True)])
        return game

    def _chances(self, game: Game, rewards: Any, rounds: int, runs: int) -> pd.Series:
        size = {"rounds": rounds, "runs": runs, "seed": self.run.seed}
        return chances_of_a(self.estimated(game), rewards, **self.uncertainty, **size)


def _option(name: str, value: Any) -> Any:
    """Read a list from text, be it "a,b" or, as the readers' messages write it, "['a', 'b']"."""
    if value is None or name not in (*_LISTS, *_TITLES):
        return value
    if isinstance(value, str) and value.startswith("["):
        with suppress(ValueError, SyntaxError):
            return ast.literal_eval(value)
    return listed(value) if name in _LISTS or "," in str(value) else value


def _payoff_matrix(payoffs: Any) -> np.ndarray | None:
    """Read a, b, c and d from a matrix, a list or text such as "1.5,0,0,1"."""
    if payoffs is None:
        return None
    flat = payoffs.translate(str.maketrans("", "", "[]")) if isinstance(payoffs, str) else payoffs
    with suppress(ValueError, TypeError):
        matrix = np.array(listed(flat), float).reshape(2, 2)
        if np.isfinite(matrix).all():
            return matrix
    raise ValueError(f"payoffs must be the four numbers a,b,c,d, as in 1.5,0,0,1, not {payoffs!r}.")


def _typical_earnings(game: Game) -> float:
    """The most that the median agent with links can earn in a round."""
    most = game.strengths * np.abs(game.payoffs).max(axis=(1, 2))
    return float(np.median(most[most > 0])) if most.any() else 0.0
