"""A user's own files, as the notebook for them reads and saves them."""

import math
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from ..._checks import choice, flag, number, whole
from ..._control.plan import Plan
from ..._control.terms import checked_terms
from ..._random_games import settle
from ..._readers.options import Options
from ..._readers.public import read_game_and_table
from ..._readers.table import GAPS, as_number, is_number, ungrouped
from ..._readers.text import Source
from .._findings.advice import check_plan_settings, describe_reading
from .files import INPUTS, for_spreadsheets
from .notebook import Notebook, listed

_PLANNING = ("budget", "payoff_error", "errors", "trials", "effort", "round_limit", "largest_drawn")
_RECORDED = ("budget", "payoff_error", "effort", "round_limit", "pioneers", "settle")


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
        What was read, in Markdown.
    """

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        network, agents, seed = (parameters[key] for key in ("network", "agents", "seed"))
        if agents and not network:
            raise ValueError("A table of agents needs its network. Pass -p network FILE as well.")
        self.name = Path(str(network)).name.lstrip(".").split(".")[0] if network else "karate"
        self._folder = self.name if network else ""
        out, quick = parameters["out"], parameters["quick"]
        self.run = Notebook(seed, out, quick, subfolder=self._folder, chapter=9)
        pd.set_option("display.html.use_mathjax", False)  # a name such as $x$ is no formula
        check_plan_settings(*(parameters[key] for key in _PLANNING))
        for key in ("draws", "runs", "rounds"):
            whole(key, parameters.get(key, 1), 1)
        number("noise", parameters.get("noise", 0))
        is_launch = whole("pioneers", parameters["pioneers"]) > 0
        settles = flag("settle", parameters["settle"])

        example = (INPUTS / f"karate_{p}.csv" for p in ("network", "agents_synthetic_payoffs"))
        files = [str(file) for file in ((network, agents) if network else example) if file]
        options = {f.name: parameters.get(f.name, f.default) for f in fields(Options)}
        for key in ("columns", "missing", *["weight"] * ("," in str(options["weight"]))):
            options[key] = None if options[key] is None else listed(options[key])
        read, self.table = read_game_and_table(*files, seed=seed, **options)
        if not network:
            read.drawn = ("payoffs", *read.drawn)
        if is_launch and "start" in read.drawn:
            read = read.replace(strategies="B" * len(read))
            read.drawn = tuple(part for part in read.drawn if part != "start")
            read.notes = (*read.notes[:-1], "No strategies were given, so everyone starts on B.")
        self.game = settle(read, seed) if settles else read
        self.description = describe_reading(read, self.game)

        self.prices = prices = parameters.get("prices")
        if isinstance(prices, str) and prices != "outlay":
            cells = self.table[choice("prices", prices, ["outlay", *self.table])]
            cells = ungrouped(Source(f"The column {prices}"), cells, options["decimal"])
            self.prices = [
                math.inf if c in GAPS else as_number(c) if is_number(c) else c for c in cells
            ]
        share, error = parameters.get("share"), parameters["payoff_error"]
        terms = checked_terms(self.game, None, error, self.prices, share)
        if share and not is_launch:
            terms.require_reach(self.game)
        self._record = {key: parameters.get(key) for key in (*_RECORDED, "prices", "share")}
        options["directed"] = read.directed  # papermill may pass it as text
        self._record |= options | {"files": [Path(f).name for f in files], "drawn": read.drawn}

    def save(self, plan: Plan, payees: pd.DataFrame | None = None) -> None:
        """Write a plan's CSV and any list of those who are paid, with records, and say where."""
        data = self.run.out / "data" if self._folder else Path("data")
        self.run.save_plan(f"{self.name}_plan", plan.game.strategies, plan, **self._record)
        print("The plan is in", (data / f"{self.name}_plan.csv").as_posix())
        if payees is not None:
            text = for_spreadsheets([payees.columns, *payees.itertuples(index=False)])
            self.run._save_with_record(f"{self.name}_paid", text, self._record)
            print("Those who are paid are in", (data / f"{self.name}_paid.csv").as_posix())
