"""Surveys in which the ids restart in each village, school or other group."""

import re
from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from .table import GAPS, plain_name, word
from .text import Source

GROUP = re.compile(
    r"(?P<kind>vill?(age)?|school|class(room)?|comm(unity)?|group|site|city|town|cluster|team"
    r"|district|ward|hamlet|region|firm)(id|no|number|name|code)?"
)
# Once the names are found, a title such as from_city can only be the group of a link's end.
END_GROUP = re.compile(f"(?P<end>ego|alter|source|target|from|to|respondent)?{GROUP.pattern}")
RELATION = re.compile(r"(edge|link|tie)?(relation(ship)?|type|kind)|layer|network|wave")


def take_groups(source: Source, columns: dict[str, Any], within: list[str], lines: Any) -> Any:
    """Take out of some columns those that say which group each row is in, and name the groups."""
    levels = (_take_column(source, columns, title, lines) for title in within)
    return np.array(reduce(grouped_names, levels), object)


def _take_column(source: Source, columns: dict[str, Any], within: str, lines: Any) -> Any:
    title = next((title for title in columns if word(title) == word(within)), None)
    if title is None:
        raise source.error(f"no column is called {within!r}. Add it, or leave within out.")
    for group, line in zip(columns[title], lines, strict=True):
        if group in GAPS:
            raise source.error(f"this row has no {title}, which within= needs.", line)
    groups, own = columns.pop(title), END_GROUP.fullmatch(word(title))
    for other, cells in columns.items():
        twin = END_GROUP.fullmatch(word(other))
        if own and twin and own["kind"] == twin["kind"] and own["end"] != twin["end"]:
            for group, cell, line in zip(groups, cells, lines, strict=True):
                if cell not in GAPS and plain_name(cell) != plain_name(group):
                    reason = f"{title!r} and {other!r} differ, but within= keeps links in a group."
                    raise source.error(f"{reason} Give each agent an id of its own instead.", line)
    return groups


def grouped_names(groups: Any, names: Any) -> list[str]:
    """Call agent 12 of group 7 `7_12`, however the two numbers are written."""
    plain = {cell: plain_name(cell) for cell in {*groups, *names}}
    pairs = zip(groups, names, strict=True)
    return [name and f"{plain[group]}_{plain[name]}" for group, name in pairs]


def advice_on_repeats(names: Any, columns: Mapping[str, Any], within: list[str]) -> str:
    """Name the column in which ids may restart: by its title, or as no name repeats within it."""
    fitting, spread = [], len({*names})
    for place, (title, cells) in enumerate(columns.items()):
        is_titled, count = END_GROUP.fullmatch(word(title)), len({*cells})
        repeats = len(names) - len({*zip(names, cells, strict=True)})
        # If ids restart, then many of them are found again in each further group.
        is_spread = not repeats and 3 * (len(names) - spread) >= (count - 1) * spread > 0
        if is_titled or (is_spread and count < len(names) and not RELATION.fullmatch(word(title))):
            fitting.append((not is_titled, repeats, count, place, title))
    if not fitting:
        return "Keep one row for each agent, or name with within= a column in which ids restart."
    title = min(fitting)[-1]
    levels = [title, *within] if within else title
    return f"If the ids restart in each {title}, pass within={levels!r}."
