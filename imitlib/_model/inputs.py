"""From what a user passes for a game to checked arrays in agent order."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._checks import choice, some

UPDATE_RULES = ("imitation", "best response")


def labelled_index(labels: list) -> pd.Index:
    """Hold the agents' labels as they are, tuples and mixed types included."""
    mixed = len(set(map(type, labels))) > 1
    return pd.Index(labels, dtype=object if mixed else None, name="agent", tupleize_cols=False)


def in_agent_order(agents: pd.Index, values: Any, what: str, default: Any = None) -> Any:
    """Order a mapping, Series or DataFrame by agent. Anything else is in order already."""
    if isinstance(values, pd.DataFrame):
        rows = values.iloc[:, 0] if values.shape[1] == 1 else list(values.to_numpy())
        values = pd.Series(rows, values.index)
    if isinstance(values, pd.Series):
        if values.index.equals(agents) and values.dtype != object:
            return values.to_numpy()
        if values.index.has_duplicates:
            twice = values.index[values.index.duplicated()].tolist()
            raise ValueError(f"More than one {what} is given for agent {some(twice)}.")
        values = values.to_dict()
    if not isinstance(values, Mapping):
        return values
    labels = agents.tolist()
    known = set(labels)
    if strangers := [label for label in values if label not in known]:
        raise ValueError(f"A {what} is given for {some(strangers)}, not in the network.")
    if default is None and (absent := [label for label in labels if label not in values]):
        raise ValueError(f"No {what} is given for agent {some(absent)}.")
    return [values.get(label, default) for label in labels]


def label_at(agents: pd.Index, position: Any) -> str:
    """Show an agent's label as the user typed it."""
    return repr(agents[[int(position)]].tolist()[0])


def frozen(array: np.ndarray) -> np.ndarray:
    """Make an array read-only."""
    array.flags.writeable = False
    return array


def _as_floats(values: Any) -> np.ndarray | None:
    try:
        return None if np.iscomplexobj(values) else np.array(values, dtype=float, order="C")
    except (TypeError, ValueError):
        return None


def number_array(
    agents: pd.Index,
    values: Any,
    what: str,
    shape: tuple[int, ...],
    default: Any = None,
    finite: bool = True,
) -> np.ndarray:
    """Read numbers of one shape for each agent."""
    values = in_agent_order(agents, values, what, default)
    array = _as_floats(values)
    wanted = (len(agents), *shape)
    if array is None or array.shape != wanted:
        if isinstance(values, list | tuple) and len(values) == len(agents):
            for at, value in enumerate(values):
                if (own := _as_floats(value)) is None or own.shape != shape:
                    form = f"numbers of shape {shape}" if shape else "a number"
                    who = label_at(agents, at)
                    raise ValueError(f"The {what} of agent {who} must be {form}, not {value!r}.")
        found = "something else" if array is None else f"shape {array.shape}"
        raise ValueError(f"Expected a {what} for each agent, of shape {wanted}, but got {found}.")
    if finite and not np.isfinite(array).all():
        at = np.argwhere(~np.isfinite(array))[0, 0]
        raise ValueError(
            f"The {what} of agent {label_at(agents, at)} has NaN or an infinite value."
        )
    return frozen(array)


def payoff_array(agents: pd.Index, payoffs: Any) -> np.ndarray:
    """Read one matrix for all, or one for each agent."""
    if isinstance(payoffs, pd.DataFrame):
        payoffs = _payoffs_by_label(payoffs)
    if not isinstance(payoffs, Mapping | pd.Series):
        shared = _as_floats(payoffs)
        if shared is not None and shared.shape == (2, 2):
            payoffs = np.broadcast_to(shared, (len(agents), 2, 2))
    return number_array(agents, payoffs, "payoff matrix", (2, 2))


def _payoffs_by_label(table: pd.DataFrame) -> Any:
    """Read a table by agent with the columns a, b, c and d, or one matrix for all."""
    if table.shape == (2, 2):
        is_labelled = set(table.index) == set(table.columns) == {"A", "B"}
        return (table.loc[["A", "B"], ["A", "B"]] if is_labelled else table).to_numpy()
    table = table.rename(columns=lambda title: str(title).lower())
    if sorted(title for title in table.columns if title in set("abcd")) != list("abcd"):
        raise ValueError(
            f"A table of payoffs needs the columns a, b, c and d, not {some(table.columns)}."
        )
    return pd.Series(list(table[list("abcd")].to_numpy().reshape(-1, 2, 2)), table.index)


def start_array(agents: pd.Index, strategies: Any) -> np.ndarray:
    """Flag who starts on A."""
    return _flags(agents, strategies, "strategy", "strategies", ("B", "A"))


def rule_array(agents: pd.Index, rules: Any) -> np.ndarray:
    """Flag who best-responds."""
    if isinstance(rules, str):
        return frozen(np.full(len(agents), choice("rules", rules, UPDATE_RULES) != "imitation"))
    return _flags(agents, rules, "rule", "rules", UPDATE_RULES)


def _flags(agents: pd.Index, given: Any, one: str, many: str, words: tuple[str, str]) -> np.ndarray:
    """Flag the agents who have the second of two words."""
    values = in_agent_order(agents, given, one)
    either = '"{}" or "{}"'.format(*sorted(words))
    if not (isinstance(values, np.ndarray) and values.dtype.kind == "U"):
        if isinstance(values, set | frozenset) or not np.iterable(values):
            raise ValueError(f"Give the {many} as {either} in agent order, or by agent.")
        values = np.array([str(value) for value in values])
    if values.shape != (len(agents),):
        raise ValueError(f"Expected {len(agents)} {many}, but got shape {values.shape}.")
    if (unknown := ~np.isin(values, words)).any():
        at = np.argmax(unknown)
        raise ValueError(
            f"Agent {label_at(agents, at)} has the unknown {one} {str(values[at])!r}. Use {either}."
        )
    return frozen(values == words[1])
