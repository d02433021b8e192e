"""Find the columns of a table that hold names, by their titles and by what is in them."""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np
import pandas as pd

from .._checks import some
from .headers import AGENT_WORD, EGO, NOMINEE, ROW_NUMBERS, named_ends
from .table import CODE, MISSING, Row, Table, as_number, is_number, word
from .text import Source

# Columns with less `_likeness` than this are not taken to name the same agents.
ALIKE = 0.2

_OTHER_WORD = re.compile(
    r"|(edge|link|row)?(id|index|key|label|type|kind|weights?)|w|value|count|strength|rating|sign"
    r"|time|timestamp|date|years?|since|notes?|comments?|relation(ship)?|directed|unnamed0"
    r"|wave|age|closeness|frequency|hours|rank|score|toa|adopt.*"
)


def end_columns(
    source: Source, header: Row | None, body: Table, columns: Collection | None, within: str | None
) -> list[int]:
    """Choose the column of each line's own agent, then those of the agents linked to it."""
    words = [word(cell) for cell in header.cells] if header else []
    if columns is not None:
        places = [
            c if isinstance(c, int) else words.index(word(c)) if word(c) in words else -1
            for c in columns
        ]
        if len(set(places)) != len(places) or len(places) < 2 or min(places) < 0:
            raise source.error(
                f"columns must be two or more titles, or places from 0, not {columns!r}.",
                header and header.line,
            )
        return places
    if header is None:
        return [0, 1]
    words = ["" if within and w == word(within) else w for w in words]
    if words[0] in ROW_NUMBERS and len(words) > 2 and len(body) > 1 and body.counts_rows(0):
        words[0] = ""
    series = numbered_series(words)
    has_nominees = any(len(own) > 1 and NOMINEE.fullmatch(stem) for stem, own in series.items())
    if (pair := named_ends(header.cells)) and not has_nominees:
        return list(pair)
    if "strategy" in words and not any(map(NOMINEE.fullmatch, series)):
        raise source.error(
            "this is a table of agents. The network's file comes first.", header.line
        )

    def titles(ego: int, stems: list[str]) -> list[str]:
        return [header.cells[at] for at in (ego, *(at for stem in stems for at in series[stem]))]

    ego, likeness = _respondents(words, series, body)
    best = max(likeness.values(), default=0.0)
    named = [s for s in likeness if NOMINEE.fullmatch(s) and likeness[s] >= best / 4]
    named = named if EGO.fullmatch(words[ego]) else []
    ends, is_titled = (list(pair), True) if pair else _pair(words, body)
    own = _likeness(body, ends[0], ends[1:]) if ends else 0.0
    is_series = any(len(series[stem]) > 1 for stem in named)
    if named and (is_series or not is_titled or (own == 0 < best and not pair)):
        if len(named) > 1:
            source.note(
                f"It has several relations, which were merged: {some(named)}. For one of them, use "
                f"columns={titles(ego, named[:1])!r}."
            )
        return [ego, *sorted(at for stem in named for at in series[stem])]
    alike = [stem for stem in likeness if likeness[stem] > max(ALIKE, best / 2)]
    if all(len(series[stem]) == 1 for stem in alike):
        alike = sorted(alike, key=likeness.__getitem__, reverse=True)[:1]
    advice = "Call them source and target, or pass columns=."
    if alike:
        advice = f"If the first names the others, pass columns={titles(ego, alike)!r}."
    if ends and not is_titled and alike and ego not in ends:
        # The id of an edge never repeats, and is less like either end than the other end is.
        is_edge_id = len(body.distinct(ego)) == len(body) and own >= best / 2
        if not is_edge_id or len(series[alike[0]]) > 1:
            ends = []
        elif own < best:
            source.note(f"Other columns may hold the names. {advice}")
    if not ends:
        reason = f"cannot tell which of the columns {some(header.cells, 12)} hold the names."
        raise source.error(f"{reason} {advice}", header.line)
    if not is_titled and own < ALIKE:
        source.note("The two columns share few names. If one holds something else, pass columns=.")
    return ends


def numbered_series(words: list[str]) -> dict[str, list[int]]:
    """The places of titles such as friend1 and friend2 by their stem, and of others by title."""
    stems = [w.rstrip("0123456789") for w in words]
    counts = Counter(stems)
    series: dict[str, list[int]] = {}
    for at, (title, stem) in enumerate(zip(words, stems, strict=True)):
        series.setdefault(stem if stem and counts[stem] > 1 else title, []).append(at)
    return series


def _pair(words: list[str], body: Table) -> tuple[list[int], bool]:
    """The only two columns that may hold the ends of edges, and whether their titles say so."""
    for pair in (["i", "j"], ["u", "v"], ["0", "1"], ["v1", "v2"]):
        if set(pair) <= set(words):
            return [words.index(title) for title in pair], True
    places = [at for at, w in enumerate(words) if AGENT_WORD.fullmatch(w)]
    if len(places) == 2:
        return places, not all(NOMINEE.fullmatch(words[at]) for at in places)
    places = [at for at, w in enumerate(words) if not _OTHER_WORD.fullmatch(w)]
    if len(places) < 2:
        places = sorted(places + [at for at, w in enumerate(words) if w in ("id", "label")])
    if len(places) != 2:
        return [], False
    cells = [set(body.distinct(at)) - MISSING for at in places]
    numeric = [at for at, own in zip(places, cells, strict=True) if all(map(is_number, own))]
    # Numbers are measures if they have fractions, or stand beside text and are not called ids.
    if any(as_number(cell) % 1 for cell in body.distinct(*numeric) if cell not in MISSING) or (
        len(numeric) == 1 and cells[0].isdisjoint(cells[1]) and not words[numeric[0]].endswith("id")
    ):
        return [], False
    return places, False


def _respondents(
    words: list[str], series: dict[str, list[int]], body: Table
) -> tuple[int, dict[str, float]]:
    """The column whose agents the others name most, and the `_likeness` of each series to it."""
    others = {stem: own for stem, own in series.items() if not _OTHER_WORD.fullmatch(stem)}
    egos = [at for at, w in enumerate(words) if w and EGO.fullmatch(w)]
    likeness = {
        ego: {stem: _likeness(body, ego, own) for stem, own in others.items() if ego not in own}
        for ego in egos or [own[0] for own in others.values()][:5] or [0]
    }
    ego = max(likeness, key=lambda ego: max(likeness[ego].values(), default=0.0))
    return ego, likeness[ego]


def _likeness(body: Table, ego: int, alters: list[int]) -> float:
    """From 0 to 1, how much some columns look like the names of those in another.

    Names range over the same agents, and a row seldom names its own agent or another one twice.
    The answers to other questions take a few values, which are some agents' numbers by chance.
    """
    egos, cells = body.column(ego), np.column_stack([body.column(at) for at in alters])
    outside = np.setdiff1d(cells, egos)
    nobody = [at for at in outside if body.texts[at] in MISSING or CODE.fullmatch(body.texts[at])]
    rows, places = np.nonzero(~np.isin(cells, [0, *nobody]))
    if not len(rows):
        return 0.0
    named = cells[rows, places]
    proper = len(pd.unique((rows * len(body.texts) + named)[named != egos[rows]])) / len(rows)
    shared = len(np.intersect1d(named, egos)) / min(len(np.union1d(named, egos)), len(rows))
    return proper**2 * shared
