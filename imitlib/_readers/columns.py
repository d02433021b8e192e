"""Find the columns of a table that hold names, by their titles and by what is in them."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from .._checks import some
from .headers import AGENT_WORD, EGO, NOMINEE, ROW_NUMBERS, named_ends
from .table import CODE, MISSING, Row, Table, is_number, plain_name, word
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
    series, pair = numbered_series(words), list(named_ends(header.cells) or ())
    has_nominees = any(own[1:] and NOMINEE.fullmatch(stem) for stem, own in series.items())
    if pair and not has_nominees:
        return pair
    # A title such as "friend" may also head zeros and ones, which say whether there is a link.
    for stem in filter(NOMINEE.fullmatch, series):
        is_ticked = {*map(plain_name, body.distinct(*series[stem]))} - MISSING == {"0", "1"}
        if len(words) > 2 and (is_ticked or words[series[stem][0]] == "tie"):
            words = ["" if at in series[stem] else w for at, w in enumerate(words)]
    if (pair := pair or _titled_pair(words)) and not has_nominees:
        return pair
    if "strategy" in words and not any(map(NOMINEE.fullmatch, series)):
        reason = "this is a table of agents. The network's file comes first."
        raise source.error(reason, header.line)
    # As evidence, 7.0 counts as 7, and a cell that lists several names as the first of them.
    firsts, whole = [re.split("[ ,;|]", text)[0] for text in body.texts], set(body.texts[1:])
    plain = [plain_name(a if a in whole else b) for a, b in zip(firsts, body.texts, strict=True)]
    merged, texts = pd.factorize(np.array(plain, object))
    body = replace(body, codes=merged[body.codes], texts=texts)
    return _by_evidence(source, header, words, body, pair)


def _by_evidence(
    source: Source, header: Row, words: list[str], body: Table, pair: list[int]
) -> list[int]:
    """Choose between a survey's nominations and a pair of columns, or refuse with advice."""
    series = numbered_series(words)
    ego, likeness = _respondents(words, series, body)
    best, ends = max(likeness.values(), default=0.0), pair or _untitled_pair(words, body)
    own = _likeness(body, ends[0], ends[1:]) if ends else 0.0
    # The id of an edge never repeats, and the two ends are about as alike as any columns.
    margin = 2 if ends and NOMINEE.fullmatch(words[ends[0]]) else 0.5
    is_edge_id = ego not in ends and len(body.distinct(ego)) == len(body) and own > margin * best

    def places(stems: list[str]) -> list[int]:
        return [ego, *sorted(at for stem in stems for at in series[stem])]

    def titles(places: list[int]) -> list[str]:
        return [header.cells[at] for at in places]

    named = _named(series, likeness, body) if EGO.fullmatch(words[ego]) else []
    if named and (len(places(named)) > 2 or not is_edge_id):
        if len(named) > 1:
            source.note(
                f"It has several relations, which were merged: {some(named)}. For one of them, use "
                f"columns={titles(places(named[:1]))!r}."
            )
        return places(named)

    # Numbered columns are likelier to hold names than a single one that is as much like them.
    rivals = [stem for stem in likeness if likeness[stem] > max(ALIKE, best / 2)]
    rivals.sort(key=lambda stem: (len(series[stem]) == 1, not NOMINEE.match(stem), -likeness[stem]))
    advice = "Call them source and target, or pass columns=."
    if rivals and likeness[rivals[0]] > 2 * ALIKE and len(body.distinct(ego)) ** 2 >= len(body):
        advice = f"If the first names the others, pass columns={titles(places(rivals[:1]))!r}."
    elif len(words) > len(body):
        advice += " If it holds a matrix, remove the other columns."
    if ends and (pair or not rivals or ego in ends or (is_edge_id and not series[rivals[0]][1:])):
        if not pair and own < max(ALIKE, best * (ego not in ends)):
            source.note(f"Little shows that {some(titles(ends))} both hold names. {advice}")
        return ends
    reason = f"cannot tell which of the columns {some(header.cells, 12)} hold the names."
    raise source.error(f"{reason} {advice}", header.line)


def numbered_series(words: list[str]) -> dict[str, list[int]]:
    """The places of titles such as friend1 and friend2 by their stem, and of others by title."""
    stems = [w.rstrip("0123456789") for w in words]
    counts = Counter(stems)
    series: dict[str, list[int]] = {}
    for at, (title, stem) in enumerate(zip(words, stems, strict=True)):
        series.setdefault(stem if stem and counts[stem] > 1 else title, []).append(at)
    return series


def _titled_pair(words: list[str]) -> list[int]:
    """The two columns whose titles say that they hold the ends of edges, if there are such."""
    for pair in (["i", "j"], ["u", "v"], ["0", "1"], ["v1", "v2"]):
        if set(pair) <= set(words):
            return [words.index(title) for title in pair]
    places = [at for at, w in enumerate(words) if AGENT_WORD.fullmatch(w)]
    is_survey = "id" in words and all(NOMINEE.fullmatch(words[at]) for at in places)
    return places if len(places) == 2 and not is_survey else []


def _untitled_pair(words: list[str], body: Table) -> list[int]:
    """The only two columns that no title rules out, unless their cells do."""
    places = [at for at, w in enumerate(words) if not _OTHER_WORD.fullmatch(w)]
    if len(places) < 2:
        places = sorted(places + [at for at, w in enumerate(words) if w in ("id", "label")])
    if len(places) != 2:
        return []
    numeric = [at for at in places if all(map(is_number, {*body.distinct(at)} - MISSING))]
    if any("." in cell[:-1] for cell in body.distinct(*numeric)):
        return []
    # Columns that share few names may be two kinds of agent, or agents and a fact about each.
    is_roster = EGO.fullmatch(words[places[0]]) and len(body.distinct(places[0])) == len(body)
    is_measure = len(numeric) == 1 and not words[numeric[0]].endswith("id")
    is_unlike = _likeness(body, places[0], places[1:]) < ALIKE
    return [] if is_unlike and (is_roster or is_measure) else places


def _named(series: dict[str, list[int]], likeness: dict[str, float], body: Table) -> list[str]:
    """The series such as friend1 and friend2, or else the one column, of those who are named."""
    best = max(likeness, key=likeness.__getitem__, default="")
    named = [
        stem
        for stem in filter(NOMINEE.fullmatch, likeness)
        # A title such as "contact" may also head a count, which takes few values.
        if 4 * likeness[stem] >= likeness[best]
        or len(body.distinct(*series[stem])) >= len(body.distinct(*series[best]))
    ]
    named = [stem for stem in named if stem != "tie"] or named
    return [stem for stem in named if len(series[stem]) > 1] or named[:1]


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
    is_ego, is_named = (
        np.bincount(own.ravel(), minlength=len(body.texts)) > 0 for own in (egos, cells)
    )
    for at in np.flatnonzero(is_named & ~is_ego):
        is_named[at] = not (body.texts[at] in MISSING or CODE.fullmatch(body.texts[at]))
    is_named[0] = False
    rows, places = np.nonzero(is_named[cells])
    if not len(rows):
        return 0.0
    named = cells[rows, places]
    proper = len(pd.unique((rows * len(body.texts) + named)[named != egos[rows]])) / len(rows)
    return proper**2 * (is_named & is_ego).sum() / min((is_named | is_ego).sum(), len(rows))
