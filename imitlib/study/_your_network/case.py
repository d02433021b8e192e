"""A user's own files, as the notebook for them reads, models and saves them."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import choice
from ..._control.fitting import under_rule
from ..._control.history import RULES
from ..._control.plan import Plan
from ..._control.terms import checked_terms
from ..._model.game import Game, moved_on, notes_of, payoff_sizes, with_notes
from ..._model.notes import Note
from ..._random_games import settle
from ..._readers.drawing import DRAWN_VARIANCE
from ..._readers.reading import Reading, read_all
from ..._readers.source import Source
from ..._readers.table import GAPS, as_number, is_number, ungrouped, word
from .._files import INPUTS, for_spreadsheets, require_writable
from .._notebook import Notebook
from .advice import describe_reading
from .forecast import Model, chances_of_a, component_groups
from .history import Learnt, learn
from .parameters import (
    checked_parameters,
    file_name,
    is_given,
    payoff_matrix,
    reading_options,
    stem_of_results,
)

_RECORDED = (
    *("budget", "payoff_error", "effort", "round_limit", "pioneers", "settle", "prices", "share"),
    *("payoffs", "noise", "horizon", "fit", "rule", "groups", "paid_rounds", "cap", "most_payees"),
)
_EXAMPLE = (INPUTS / "karate_network.csv", INPUTS / "karate_agents_synthetic_payoffs.csv")
# If the model expects this share of the observed adopters to quit unpaid, we doubt the payoffs.
MANY_QUIT = 1 / 3
UNPAID_ROUNDS = 20
UNPAID_RUNS = 32
OFF_PAYOFFS = "payoffs off by a quarter"


class Case:
    """The game that the parameters of `09_your_network` describe. It checks them all at once.

    Parameters
    ----------
    parameters : mapping
        By name, such as the notebook's ``globals()``.

    Attributes
    ----------
    game : Game
        With made-up payoffs if none are given, even where the forecasts use a fit.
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
        The `noise` and `payoff_error` of a forecast with no fit, for `imitlib.simulate_runs`.
    """

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        self._parameters = given = checked_parameters(parameters)
        self._folder = stem_of_results(given["network"]) if is_given(given["network"]) else ""
        self.name = self._folder or "karate"
        common = {key: given[key] for key in ("seed", "out", "quick")}
        self.run = Notebook(**common, subfolder=self._folder, chapter=9)
        require_writable((self.run.out / "data").glob("*.csv") if self._folder else ())
        pd.set_option("display.html.use_mathjax", False)  # a name such as $x$ is no formula

        self._record = {key: given[key] for key in _RECORDED}
        reading = self._read()
        read = reading.game
        self.table = reading.columns
        self.game = settle(read, self.run.seed) if given["settle"] else read
        self.prices = self._prices(given["prices"])
        self._groups = reading.groups if given["groups"] is None else self._named_groups()
        error = given["payoff_error"]
        terms = checked_terms(self.game, None, error, self.prices, given["share"])
        if terms.share and not given["pioneers"]:
            terms.require_reach(self.game)

        self.is_unsure = error > 0 or any("payoffs" in part for part in read.drawn)
        if "payoffs" in read.drawn:
            error = max(error, DRAWN_VARIANCE / 2)
        self.uncertainty = {"noise": given["noise"] * typical_earnings(read), "payoff_error": error}
        self._learnt: Learnt | None = None
        self._assumed = with_notes(read, self._fit_or_doubt(reading))
        self._record["drawn"] = read.drawn
        self.description = describe_reading(self._assumed, self.game if given["settle"] else None)

    def estimated(self, game: Game) -> Game:
        """Return a game to forecast on. Made-up payoffs give way to a fit, or to their middle."""
        if self._learnt:
            return moved_on(self._learnt.fit.game, game.on_a)
        if "payoffs" not in self.game.drawn:
            return game
        return game.replace(payoffs=np.eye(2) + DRAWN_VARIANCE / 2)

    def by_group(self, game: Game, rewards: pd.Series, rounds: int, runs: int) -> pd.DataFrame:
        """Forecast for each of `groups` or `within`, or else each component, the largest first."""
        groups = component_groups(game) if self._groups is None else self._groups
        model = next(iter(self._models(game).values()))
        size = {"rounds": rounds, "runs": runs, "seed": self.run.seed}
        columns = {
            "agents": 1,
            "adopters now": self.game.on_a,  # without the pioneers
            "agents paid": rewards > 0,
            "outlay": rewards * game.strengths,
            "expected with no reward": chances_of_a(model, 0.0, **size),
            "expected with the plan": chances_of_a(model, rewards, **size),
        }
        names = groups.replace("", "no group").rename("group")
        table = pd.DataFrame(columns).groupby(names, sort=False).sum()
        return table.sort_values("agents", ascending=False, kind="stable")

    def save(self, plan: Plan, payees: pd.DataFrame | None = None) -> None:
        """Write a plan's CSV and any list of those who are paid, with records, and say where."""
        self.run.save_plan(f"{self.name}_plan", plan.game.strategies, plan, **self._record)
        self._say_where("plan")
        if payees is not None:
            self.save_table("paid", payees)

    def save_table(self, kind: str, table: pd.DataFrame) -> None:
        """Write `data/NAME_KIND.csv` with every digit, safe for spreadsheets, and say where."""
        cells = table.astype(object).where(table.notna(), "")
        text = for_spreadsheets([table.columns, *cells.itertuples(index=False)])
        self.run._save_with_record(f"{self.name}_{kind}", text, self._record)
        self._say_where(kind)

    def _say_where(self, kind: str) -> None:
        data = self.run.out / "data" if self._folder else Path("data")
        print("Saved", (data / f"{self.name}_{kind}.csv").as_posix())

    def _models(self, game: Game) -> dict[str, Model]:
        """How the agents may behave from a game's start. The first is what the plan assumes."""
        paid = {"paid_rounds": self._parameters["paid_rounds"]}
        if self._learnt:
            best = self._learnt.fit
            fits = [best, *(under_rule(best, rule) for rule in RULES if rule != best.rule)]
            return {
                own.rule: Model(moved_on(own.game, game.on_a), own.dynamics | paid) for own in fits
            }
        estimate = self.estimated(game)
        rule = self._parameters["rule"]
        if rule in ("imitation", "best response"):
            estimate = estimate.replace(rules=rule)
        own_rule = estimate.rules.iloc[0] if estimate.rules.nunique() == 1 else "each agent's own"
        dynamics = self.uncertainty | paid
        models = {
            own_rule: Model(estimate, dynamics),
            "fermi": Model(estimate, dynamics | {"rule": "fermi"}),
        }
        if rule == "fermi":
            models = dict(reversed(models.items()))
        quarter = float(np.median(payoff_sizes(estimate))) / 4
        if "payoffs" not in self.game.drawn and dynamics["payoff_error"] < quarter:
            assumed = next(iter(models.values())).dynamics
            models[OFF_PAYOFFS] = Model(estimate, assumed | {"payoff_error": quarter})
        return models

    def _read(self) -> Reading:
        """Read the files, and put what the parameters state in place of what was drawn."""
        given = self._parameters
        both = (given["network"], given["agents"]) if self._folder else _EXAMPLE
        files = [str(file) if isinstance(file, int) else file for file in both if is_given(file)]
        options = reading_options(given)
        stated = payoff_matrix(given["payoffs"])
        reading = read_all(*files, seed=self.run.seed, **options)
        game = reading.game
        if not self._folder:
            text = "This is the example: a karate club (W. W. Zachary, 1977), with made-up payoffs."
            game = with_notes(game, [*notes_of(game), Note(text, "payoffs", made_up="payoffs")])
        if given["pioneers"] and "start" in game.drawn:
            notes = [note for note in notes_of(game) if note.made_up != "start"]
            notes.append(Note("No strategies were given, so everyone starts on B.", "start"))
            game = with_notes(game.replace(strategies="B" * len(game)), notes)
        if stated is not None:
            game = game.replace(payoffs=stated)
            note = Note("Everyone has the payoffs that you stated.", "payoffs")
            game = with_notes(game, [*notes_of(game), note])
        self._record |= options
        self._record["directed"] = game.directed  # papermill may pass it as text
        self._record["files"] = [*map(file_name, files)]
        return reading._replace(game=game)

    def _column(self, parameter: str, others: list[str]) -> pd.Series:
        """The column of the agents' table that a parameter names, unless it has one of `others`."""
        name = str(self._parameters[parameter])
        if self.table.columns.empty:
            raise ValueError(
                f"{parameter} is {name!r}, but there is no table of agents with such a column. "
                "Pass one with -p agents FILE. It may be the survey itself."
            )
        alike = [
            title for title in self.table if name not in self.table and word(title) == word(name)
        ]
        return self.table[alike[0] if alike else choice(parameter, name, [*others, *self.table])]

    def _named_groups(self) -> pd.Series:
        cells = self._column("groups", [])
        return cells.mask(cells.isin(GAPS), "")

    def _prices(self, prices: Any) -> Any:
        if not isinstance(prices, str) or prices == "outlay":
            return prices
        cells = self._column("prices", ["outlay"])
        cells = ungrouped(Source(f"The column {prices}"), cells, self._record["decimal"])
        return [math.inf if c in GAPS else as_number(c) if is_number(c) else c for c in cells]

    def _fit_or_doubt(self, reading: Reading) -> list[Note]:
        """Fit the history if no payoffs are given. Return the notes that hold for forecasts."""
        game = reading.game
        given = self._parameters
        doubts: list[Note] = []
        if given["fit"] and reading.times is not None and "payoffs" in game.drawn:
            last = given["adopted_by"]
            self._learnt, doubts = learn(game, reading.times, last, given["rule"], self.run.seed)
        if not self._learnt:
            return [*notes_of(game), *doubts, *self._doubts_on_payoffs(game)]
        notes = [note for note in notes_of(game) if note.made_up != "payoffs"]
        text = "No payoffs were given, so they are fitted. Only the appendix uses made-up ones."
        return [*notes, Note(text, "payoffs"), *doubts]

    def _doubts_on_payoffs(self, game: Game) -> list[Note]:
        """People who were seen to adopt would hardly quit in droves, so the model is suspect."""
        if "start" in game.drawn or not game.on_a.any():
            return []
        model = next(iter(self._models(game).values()))
        chances = chances_of_a(model, 0.0, UNPAID_ROUNDS, UNPAID_RUNS, self.run.seed)
        if (quitters := (1 - chances[game.on_a]).mean()) < MANY_QUIT:
            return []
        doubt = (
            f"The payoffs may not suit these people. With no reward and no pioneers, the model "
            f"expects {quitters:.0%} of the adopters to quit within {UNPAID_ROUNDS} rounds. "
            "If you do not expect that, state payoffs that favour A more, with the parameter "
            "payoffs."
        )
        return [Note(doubt, "payoffs", is_doubt=True)]


def typical_earnings(game: Game) -> float:
    """The most that the median agent with links can earn in a round."""
    most = game.strengths * payoff_sizes(game)
    return float(np.median(most[most > 0])) if most.any() else 0.0
