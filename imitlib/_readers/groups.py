"""Surveys in which the ids restart in each village, school or other group."""

import re
from collections.abc import Collection, Iterable
from functools import reduce
from typing import Any

import numpy as np

from .._checks import every
from .source import ReadError, Source
from .table import GAPS, plain_name, word

GROUP = re.compile(
    r"(?P<kind>vill?(age)?|school|class(room)?|comm(unity)?|group|site|city|town|cluster|team"
    r"|district|ward|hamlet|region|firm)(id|no|number|name|code)?"
)
# Once the names are found, a title such as from_city can only be the group of a link's end.
END_GROUP = re.compile(f"(?P<end>ego|alter|source|target|from|to|respondent)?{GROUP.pattern}")
RELATION = re.compile(r"(edge|link|tie)?(relation(ship)?|type|kind)|layer|network|wave")


def has_groups(titles: Iterable[str], within: list[str]) -> bool:
    """Whether a table has any of the columns that `within` names."""
    return not {*map(word, titles)}.isdisjoint(map(word, within))


def take_groups(source: Source, columns: dict[str, Any], within: list[str], lines: Any) -> Any:
    """Take out of some columns those that say which group each row is in, and name the groups."""
    levels = (_take_column(source, columns, title, lines) for title in within)
    return np.array(reduce(grouped_names, levels), object)


def no_such_groups(source: Source, within: str, titles: Collection[str]) -> ReadError:
    """The error for a column of groups that is not among some titles."""
    others = f"It has {every(titles)}. " if titles else ""
    return source.error(f"no column is called {within!r}. {others}Add it, or leave within out.")


def _take_column(source: Source, columns: dict[str, Any], within: str, lines: Any) -> Any:
    title = next((title for title in columns if word(title) == word(within)), None)
    if title is None:
        raise no_such_groups(source, within, columns)
    for group, line in zip(columns[title], lines, strict=True):
        if group in GAPS:
            raise source.error(f"this row has no {title}, which within= needs.", line)
    groups = columns.pop(title)
    own = END_GROUP.fullmatch(word(title))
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


def advice_on_repeats(titles: Iterable[str], within: list[str]) -> str:
    """Name the columns of groups in which ids may restart."""
    groups = [title for title in titles if END_GROUP.fullmatch(word(title))]
    choices = [f"within={[title, *within] if within else title!r}" for title in groups]
    if not choices:
        return "If the ids restart in each group, name its column with within=."
    return f"If the ids restart in each {' or '.join(groups)}, pass {' or '.join(choices)}."
