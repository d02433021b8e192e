"""Checks of scalar arguments, with messages that name the argument."""

import difflib
import math
from collections.abc import Collection
from functools import partial
from numbers import Integral, Real
from typing import Any

import networkx as nx
import numpy as np

MOST_AGENTS = 10_000_000
MOST_EDGES = 100_000_000


def number(
    name: str, value: Any, low: float = 0.0, high: float = math.inf, *, infinite: bool = False
) -> float:
    """Return `value` as a float in [low, high]."""
    if isinstance(value, Real) and not isinstance(value, bool):
        result = float(value)
        if low <= result <= high and (infinite or math.isfinite(result)):
            return result
    span = f" between {low:g} and {high:g}"
    if high == math.inf:
        span = {0: " that is not negative", -math.inf: ""}.get(low, f" of at least {low:g}")
    kind = "number" if infinite else "finite number"
    raise ValueError(f"{name} must be a {kind}{span}, not {value!r}.")


def whole(name: str, value: Any, low: int = 0) -> int:
    """Return `value` as an int of at least `low`."""
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= low:
        return int(value)
    raise ValueError(f"{name} must be a whole number of at least {low}, not {value!r}.")


def flag(name: str, value: Any) -> bool:
    """Return `value` as a bool. papermill passes `true` in lower case as text."""
    if str(value).lower() not in ("true", "false"):
        raise ValueError(f"{name} must be True or False, not {value!r}.")
    return str(value).lower() == "true"


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """Return `value` if it is one of `options`."""
    if isinstance(value, str) and value in options:
        return value
    close = difflib.get_close_matches(str(value).lower(), list(options), n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise ValueError(f"{name} must be one of {', '.join(options)}, not {value!r}.{hint}")


def generator(seed: int | np.random.Generator) -> np.random.Generator:
    """Check a seed, and return its random generator."""
    if isinstance(seed, np.random.Generator):
        return seed
    return np.random.default_rng(whole("seed", seed))


def some(items: Collection[Any], most: int = 5) -> str:
    """List the first few items for a message."""
    shown = ", ".join(repr(item) for _, item in zip(range(most), items, strict=False))
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")


def every(titles: Collection[Any]) -> str:
    """List all the choices for a message. Only a matrix has so many that some are left out."""
    return some(titles, 1000)


def label_of(thing: Any) -> str:
    """What a method or a family of networks is called in tables and messages."""
    if isinstance(thing, str):
        return thing
    if isinstance(thing, nx.Graph):
        return thing.name or f"graph of {len(thing):,} agents"
    if isinstance(thing, partial) and not hasattr(thing, "__name__"):
        given = [*map(str, thing.args), *(f"{k}={v}" for k, v in thing.keywords.items())]
        return f"{label_of(thing.func)}({', '.join(given)})"
    return getattr(thing, "__name__", type(thing).__name__)
