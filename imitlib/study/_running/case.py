"""A user's own files, as the notebook for them reads and saves them."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..._checks import flag, whole
from ..._control.plan import Plan
from ..._random_games import settle
from ..._readers.public import ReadWarning, read_game
from .._findings.advice import check_plan_settings, describe_reading
from .files import INPUTS
from .notebook import Notebook, listed, say

_PLANNING = ("budget", "payoff_error", "errors", "trials", "effort", "round_limit", "largest_drawn")
_READING = (
    "strategy",
    "format",
    "header",
    "columns",
    "delimiter",
    "comments",
    "skip_lines",
    "encoding",
    "decimal",
    "missing",
    "drop_zeros",
)
_RECORDED = ("budget", "payoff_error", "effort", "round_limit", "pioneers", "settle")
_EXAMPLE = (
    "The example is Zachary's karate club (W. W. Zachary, 1977), as networkx ships it. Members who "
    "followed the instructor start on A. **Its payoffs are synthetic.**"
)


class Case:
    """The game that the parameters of `09_your_network` describe. It checks them all at once.

    Parameters
    ----------
    parameters : mapping
        By name, such as the notebook's ``globals()``.

    Attributes
    ----------
    game : Game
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
        self.run = Notebook(seed, parameters["out"], parameters["quick"], subfolder=self._folder)
        check_plan_settings(*(parameters[key] for key in _PLANNING))
        is_launch = whole("pioneers", parameters["pioneers"]) > 0
        settles = flag("settle", parameters["settle"])

        files = [str(file) for file in (network, agents) if file]
        if not files:
            say(_EXAMPLE)
            files = [
                f"{INPUTS}/karate_{part}.csv" for part in ("network", "agents_synthetic_payoffs")
            ]
        options = {key: parameters[key] for key in _READING}
        options |= {
            key: listed(options[key]) for key in ("columns", "missing") if options[key] is not None
        }
        with warnings.catch_warnings(action="ignore", category=ReadWarning):  # they are described
            read = read_game(*files, seed=seed, **options)
        if is_launch and "start" in read.drawn:
            read = read.replace(strategies="B" * len(read))
            read.drawn = tuple(part for part in read.drawn if part != "start")
            read.notes = (*read.notes[:-1], "No strategies were given, so everyone starts on B.")
        self.game = settle(read, seed) if settles else read
        self.description = describe_reading(read, self.game)
        self._record = {key: parameters[key] for key in _RECORDED} | options
        self._record |= {"files": [Path(file).name for file in files], "drawn": read.drawn}

    def save(self, plan: Plan) -> None:
        """Write a plan's CSV and its record, and say where."""
        self.run.save_plan(f"{self.name}_plan", plan.game.strategies, plan, **self._record)
        path = Path("data", f"{self.name}_plan.csv")
        print("The plan is in", self.run.out / path if self._folder else path.as_posix())
