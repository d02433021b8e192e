"""The parameters of the notebook for a user's own network, as papermill passes them."""

import ast
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from ..._checks import choice, flag, number, whole
from ..._control.history import RULES
from ..._readers.options import Options
from .._notebook import listed

_PLANNING = ("budget", "payoff_error", "errors", "trials", "effort", "round_limit", "largest_drawn")
_LISTS = ("columns", "missing", "adopted_values")
_TITLES = ("weight", "within")  # of one column, or of several
_SUFFIX = re.compile(r"(?i)\.(gz|csv|tsv|txt|edges|edgelist|adjlist|mtx|net|dat|xml|graphml|gexf)$")
# Users keep copies of the notebook. The older ones lack these, or use them for something else.
_LACKED = {"prices": None, "share": None, "payoffs": None, "noise": 0}
_COUNTS = dict.fromkeys(("draws", "runs", "rounds", "horizon"), 1)
_BEFORE_FITTING = dict.fromkeys(("rule", "groups", "paid_rounds", "cap", "most_payees"))


def checked_parameters(given: Mapping[str, Any]) -> dict[str, Any]:
    """Check all that needs no file, before any long work."""
    parameters = _LACKED | _COUNTS | _BEFORE_FITTING | dict(given)
    if "fit" not in given:
        parameters |= _BEFORE_FITTING | {"fit": False}
    if is_given(parameters["agents"]) and not is_given(parameters["network"]):
        raise ValueError("A table of agents needs its network. Pass -p network FILE as well.")
    check_plan_settings(*(parameters[key] for key in _PLANNING))
    for key in _COUNTS:
        whole(key, parameters[key], 1)
    for key in ("paid_rounds", "most_payees"):
        if parameters[key] is not None:
            whole(key, parameters[key], 1)
    if parameters["cap"] is not None:
        number("cap", parameters["cap"], infinite=True)
    if parameters["rule"] is not None:
        parameters["rule"] = choice("rule, unless None,", str(parameters["rule"]).lower(), RULES)
    number("noise", parameters["noise"])
    whole("pioneers", parameters["pioneers"])
    return parameters | {key: flag(key, parameters[key]) for key in ("settle", "fit")}


def check_plan_settings(
    budget: Any,
    payoff_error: Any,
    errors: Any,
    trials: Any,
    effort: Any,
    round_limit: Any,
    largest_drawn: Any,
) -> None:
    """Check a notebook's parameters before any long work.

    Parameters
    ----------
    budget, payoff_error, errors, trials, effort, round_limit, largest_drawn
        As in the notebook for your own network.
    """
    if budget is not None:
        number("budget", budget, infinite=True)
    for error in [] if errors is None else listed(errors):
        number("Each of errors", error)
    number("payoff_error", payoff_error)
    number("effort", effort)
    whole("trials", trials, 1)
    whole("round_limit", round_limit)
    whole("largest_drawn", largest_drawn)


def is_given(file: Any) -> bool:
    """Whether a parameter holds a path, a DataFrame or a graph."""
    return bool(file) if isinstance(file, str) else file is not None


def file_name(file: Any) -> str:
    """What to call a path, a DataFrame or a graph."""
    return Path(str(file)).name if isinstance(file, str | int | os.PathLike) else "network"


def stem_of_results(file: Any) -> str:
    """A file's name without the suffixes of its format. That of survey.2019.csv keeps its year."""
    name = re.sub(r"\.[A-Za-z]\w{0,7}$", "", file_name(file).lstrip(".").removesuffix(".gz"))
    while _SUFFIX.search(name):
        name = _SUFFIX.sub("", name)
    return name


def reading_options(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The options of `read_game`."""
    return {f.name: _option(f.name, parameters.get(f.name, f.default)) for f in fields(Options)}


def _option(name: str, value: Any) -> Any:
    """Read a list from text, be it "a,b" or, as the readers' messages write it, "['a', 'b']"."""
    if value is None or name not in (*_LISTS, *_TITLES):
        return value
    if isinstance(value, str) and value.startswith("["):
        with suppress(ValueError, SyntaxError):
            return ast.literal_eval(value)
    return listed(value) if name in _LISTS or "," in str(value) else value


def payoff_matrix(payoffs: Any) -> np.ndarray | None:
    """Read a, b, c and d from a matrix, a list or text such as "1.5,0,0,1"."""
    if payoffs is None:
        return None
    flat = payoffs.translate(str.maketrans("", "", "[]")) if isinstance(payoffs, str) else payoffs
    with suppress(ValueError, TypeError):
        matrix = np.array(listed(flat), float).reshape(2, 2)
        if np.isfinite(matrix).all():
            return matrix
    raise ValueError(f"payoffs must be the four numbers a,b,c,d, as in 1.5,0,0,1, not {payoffs!r}.")
