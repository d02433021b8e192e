"""Columns that sort the links into a few kinds, such as waves or relations."""

from collections.abc import Collection
from itertools import islice

import numpy as np
import pandas as pd

from .._checks import every
from .exports import ROW_KEYS
from .groups import END_GROUP, RELATION
from .links import Listing
from .source import Source
from .table import GAPS, is_number, word

MOST_KINDS = 20

_NO_KIND = GAPS - {"None", "-"}


class Kinds:
    """The kinds in each column of some links that has only a few."""

    def __init__(self, source: Source, links: Listing) -> None:
        self._source = source
        self._tails = np.asarray(links.tails)
        self._columns: dict[str, np.ndarray] = {}
        self._kinds: dict[str, list[str]] = {}
        self._chosen_from: list[str] = []
        every_column = links.values | links.answers
        for title in sorted(every_column, key=lambda title: not RELATION.fullmatch(word(title))):
            found = filter(_is_kind, pd.unique(every_column[title]))
            kinds = list(islice(found, MOST_KINDS + 1))
            if 0 < len(kinds) <= MOST_KINDS:
                self._columns[title] = every_column[title]
                self._kinds[title] = kinds

    def names(self) -> list[str]:
        """What `weight` calls each kind."""
        return [self._name(title, kind) for title, own in self._kinds.items() for kind in own]

    def choose(self, name: str) -> np.ndarray | None:
        """Flag the links of the kind with some name, or with its column's title and its number."""
        for spelt in (str, word):  # "sign -1" and "sign 1" are one word
            for title, kinds in self._kinds.items():
                stored = self._source.as_stored(title, np.array(kinds, object))
                for kind, number in zip(kinds, stored, strict=True):
                    names = self._name(title, kind), f"{title} {kind}", f"{title} {number}"
                    if spelt(name) in map(spelt, names):
                        self._chosen_from.append(title)
                        return self._columns[title] == kind
        return None

    def doubt_merged(self, is_kept: np.ndarray, used: Collection[str], can_choose: bool) -> None:
        """Doubt the first column that was not `used` and splits the links that are kept."""
        if len(chosen := dict.fromkeys(self._chosen_from)) > 1:
            self._source.doubt(
                f"weight= names kinds in each of {every(chosen)}, and a link of any one of them "
                "was kept. For the links that are of all at once, delete the other rows."
            )
        # `check_respondents` has doubted a column of groups that a respondent is in several of.
        groups = [title for title in self._kinds if END_GROUP.fullmatch(word(title))]
        unused = [title for title in self._kinds if title not in (*used, *groups[:1], *ROW_KEYS)]
        unused = [title for title in unused if title not in self._chosen_from]
        found = {title: self._splitting(title, is_kept) for title in unused}
        if not (titles := [title for title in found if found[title]]):
            return
        names = [self._name(titles[0], kind) for kind in found[titles[0]]]
        advice = "To keep only some of them, delete the other rows."
        if can_choose:
            advice = f"For one of them, use weight={names[0]!r}, and for some, a list."
            if all(map(is_number, found[titles[0]])) and not RELATION.fullmatch(word(titles[0])):
                advice += f" If they are strengths, use weight={titles[0]!r}."
        others = f" These columns split the links too: {every(titles[1:])}." if titles[1:] else ""
        self._source.doubt(
            f"The column {titles[0]!r} has several relations, waves or other kinds of link, which "
            f"were merged: {every(names)}. {advice}{others}"
        )

    def _splitting(self, title: str, is_kept: np.ndarray) -> list[str]:
        """A column's kinds, unless it is free text or only says which group a respondent is in."""
        cells = pd.Series(self._columns[title], self._tails)[is_kept]
        cells = cells[cells.isin(self._kinds[title])]
        kinds = cells.unique().tolist()
        if not RELATION.fullmatch(word(title)):
            is_few = len(kinds) < len(cells) and len(kinds) <= max(len(cells) / 2, 3)
            varies = cells.groupby(level=0).nunique().max() > 1
            # If each respondent has one link, only the title can tell a kind from a group.
            if not (is_few and (varies or (cells.index.is_unique and "relation" in word(title)))):
                return []
        return kinds if kinds[1:] else []

    def _name(self, title: str, kind: str) -> str:
        """A word stands alone, unless an earlier column has it too."""
        first = next(other for other, kinds in self._kinds.items() if kind in kinds)
        return kind if first == title and not is_number(kind) else f"{title} {kind}"


def _is_kind(cell: object) -> bool:
    return isinstance(cell, str) and cell not in _NO_KIND
