"""Surveys in which the ids restart in each village, school or other group."""

import re
from collections.abc import Mapping
from typing import Any

from .table import GAPS, plain_name, word
from .text import Source

GROUP = re.compile(
    r"(vill?(age)?|school|class(room)?|comm(unity)?|group|site|city|town|cluster|team|district"
    r"|ward|hamlet|region|firm)(id|no|number|name|code)?"
)


def take_groups(source: Source, columns: dict[str, Any], within: str, lines: Any) -> Any:
    """Take out of some columns the one that says which group each row is in."""
    title = next((title for title in columns if word(title) == word(str(within))), None)
    if title is None:
        raise source.error(f"no column is called {within!r}. Add it, or leave within out.")
    for group, line in zip(columns[title], lines, strict=True):
        if group in GAPS:
            raise source.error(f"this row has no {title}, which within= needs.", line)
    return columns.pop(title)


def grouped_names(groups: Any, names: Any) -> list[str]:
    """Call agent 12 of group 7 `7_12`, however the two numbers are written."""
    plain = {cell: plain_name(cell) for cell in {*groups, *names}}
    pairs = zip(groups, names, strict=True)
    return [name and f"{plain[group]}_{plain[name]}" for group, name in pairs]


def advice_on_repeats(names: Any, columns: Mapping[str, Any]) -> str:
    """Name the column in which ids may restart: by its title, or as no name repeats within it."""
    fitting, spread = [], len({*names})
    for title, cells in columns.items():
        is_titled, count = GROUP.fullmatch(word(title)), len({*cells})
        repeats = len(names) - len({*zip(names, cells, strict=True)})
        # If ids restart, then many of them are found again in each further group.
        is_spread = not repeats and 3 * (len(names) - spread) >= (count - 1) * spread > 0
        if is_titled or (is_spread and count < len(names)):
            fitting.append((not is_titled, repeats, count, title))
    if not fitting:
        return "Keep one row for each agent, or name with within= a column in which ids restart."
    return f"If the ids restart in each {min(fitting)[-1]}, pass within={min(fitting)[-1]!r}."
