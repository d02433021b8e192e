"""Cells that stand for nobody: those that the user lists, and those that only look so."""

from collections import ChainMap, Counter
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._checks import some
from .links import Listing
from .options import Options
from .source import Source
from .table import CODE, MISSING, as_number, counted, is_among, is_number, plain_name

MOST_CODES = 5
_WORDS = {"none", "nobody", "no one", "unknown", "don't know", "dk", "refused", "missing"}


class Cells(NamedTuple):
    """What shows whether a cell in a column of names stands for an agent."""

    names: np.ndarray  # each is an id with its group
    ids: np.ndarray
    listed: Collection[str]  # the names that surely are agents
    egos: Collection[str]  # the names that start a row
    others: dict[str, np.ndarray]  # the columns without names

    def as_stored(self, source: Source, titles: list[str]) -> "Cells":
        """The same with the numbers behind the labels."""
        numbers = ChainMap(*(source.stored.get(title, {}) for title in titles[::-1]))
        ids = [numbers.get(own, own) for own in self.ids]
        names = [n.removesuffix(a) + b for n, a, b in zip(self.names, self.ids, ids, strict=True)]
        renamed = dict(zip(self.names, names, strict=True))
        return Cells(
            np.array(names, object),
            np.array(ids, object),
            [renamed.get(name, name) for name in self.listed],
            [renamed.get(name, name) for name in self.egos],
            {title: source.as_stored(title, own) for title, own in self.others.items()},
        )


def stand_for_nobody(
    source: Source, titles: list[str], cells: Cells, missing: list[str] | None
) -> np.ndarray:
    """Flag the names whose id is in `missing` or, among numbers, is a usual mark such as NA."""
    ids = cells.ids
    is_code = _are_codes(source, cells, missing or [])
    if source.stored and missing:
        is_code |= _are_codes(source, cells.as_stored(source, titles), missing)
    is_mark = pd.Index(ids).isin(MISSING) & ~is_code
    rest = filter(None, ids[~is_mark & ~is_code])
    if is_mark.any() and missing != [] and all(map(is_number, rest)):
        source.note(f"{some(dict.fromkeys(ids[is_mark]))} was read as a missing value.")
        return is_code | is_mark
    return is_code


def _are_codes(source: Source, cells: Cells, missing: list[str]) -> np.ndarray:
    """A number in `missing` may be an agent all the same, even in one group and not in another."""
    names, ids, listed, egos, others = cells
    is_code = is_among(ids, missing)
    if numbers := [code for code in missing if code.isdecimal()]:
        agents = {*map(plain_name, listed)}
        askers = {*map(plain_name, egos)}
        certain = {*map(plain_name, names[~is_code])}
        columns = others.values()
        values = [code for code in numbers if any(is_among(own, [code]).any() for own in columns)]
        for at in np.flatnonzero(is_among(ids, numbers)):
            name = plain_name(names[at])
            number = plain_name(ids[at])
            # 10 may be a code among the values, and also the agent who comes after 9.
            previous = f"{name.removesuffix(number)}{int(number) - 1}"
            is_agent = number in values and (name in askers or previous in certain)
            is_code[at] = not (name in agents or is_agent)
        if kept := names[is_among(ids, [*filter(CODE.fullmatch, numbers)]) & ~is_code].tolist():
            advice = "If that id also stands for nobody, give the agent another."
            source.doubt(f"Despite missing=, {some(kept)} was kept as an agent. {advice}")
    return is_code


def advice_on_strangers(links: Listing, is_stranger: np.ndarray, options: Options) -> str:
    """Name each reading of the agents whom a table lacks."""
    advice = 'If they were not surveyed, pass unknown="drop", or unknown="B" to keep them.'
    if options.two_mode:
        return f"With two_mode=, the table needs a row for each agent of both kinds. {advice}"
    if not links.ids:
        return f"{advice} Drop them too if they stand for nobody, as missing= is for tables."
    named = _by_id(links.ids, _times_named(links), np.flatnonzero(is_stranger))
    if not set(links.lists).isdisjoint(named):
        return "Some of these look like lists of names."
    as_codes = "List any that stand for nobody in missing=."
    if like_codes(links.ids).issuperset(named):
        as_codes = f"If they stand for nobody, pass {options.missing_with(named)}."
    return f"The ids named most are {counted(named, MOST_CODES)}. {as_codes} {advice}"


def check_codes(
    source: Source, links: Listing, is_listed: np.ndarray | None, options: Options
) -> None:
    """Doubt the agents who are no respondents and look like codes. A table lists respondents."""
    ids = links.ids or list(map(str, links.names))
    codes = like_codes(ids).difference(links.lists)
    times = _times_named(links)
    most = max(times.max(), 2)
    has_row = links.has_row
    if has_row is None:  # other formats do not tell, unless their links have directions
        has_row = np.isin(np.arange(len(ids)), links.tails) | np.all(links.mutual)
    hub = times.argmax()
    if times[hub] == most and _stands_apart(ids[hub], ids):
        codes.add(ids[hub])
    suspects = []
    for at in np.flatnonzero(pd.Index(ids).isin(codes)):
        is_word = not is_number(ids[at])
        is_respondent = has_row[at] and not is_word if is_listed is None else is_listed[at]
        # Outside surveys, 0 and 99 are mostly ordinary ids.
        is_odd = links.is_survey or (is_word and bool(links.ids)) or times[at] == most
        if is_odd and not is_respondent:
            suspects.append(at)
    if suspects and options.missing != []:
        named = _by_id(ids, times, suspects)
        remedy = f"pass {options.missing_with(named)}" if links.ids else "remove it"
        if links.ids and len(named) > 1:
            remedy += ". Leave out of that list any id of a real person"
        source.doubt(
            f"{some(named)} was read as an agent, but looks like a code. Times named: "
            f"{counted(named, MOST_CODES)}. If it means nobody, {remedy}."
        )


def _stands_apart(own: str, ids: list[str]) -> bool:
    """Whether an id is a number over twice as large as any other, as 996 is among 1 to 200."""
    others = (as_number(other) for other in ids if other != own and is_number(other))
    return is_number(own) and all(as_number(own) > 2 * other for other in others)


def like_codes(ids: list[str]) -> set[str]:
    """The usual codes, a few words among numbers, and a few marks such as #NULL! among words."""
    distinct = set(ids)
    codes = {own for own in distinct if CODE.fullmatch(own) or own.lower() in _WORDS}
    words = {own for own in distinct if not (own.isdecimal() or is_number(own))}
    marks = {own for own in words if not own[:1].isalnum()}
    for kind in (words, marks):
        if len(kind) <= min(MOST_CODES, len(distinct) / 2):
            codes |= kind
    return codes | (distinct & MISSING)


def _times_named(links: Listing) -> np.ndarray:
    tails = np.asarray(links.tails, int)
    heads = np.asarray(links.heads, int)
    is_mutual = np.broadcast_to(np.asarray(links.mutual, bool), heads.shape)
    return np.bincount(np.append(heads, tails[is_mutual]), minlength=len(links.names))


def _by_id(ids: list[str], times: np.ndarray, places: Iterable) -> Counter[str]:
    named: Counter[str] = Counter()
    for at in places:
        named[ids[at]] += int(times[at])
    return named
