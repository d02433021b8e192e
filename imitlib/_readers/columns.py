"""Find the columns of a table that hold names, by their titles and by what is in them."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from .._checks import some
from .groups import GROUP
from .headers import AGENT_WORD, EGO, NOMINEE, ROW_NUMBERS, named_ends
from .options import Options
from .table import CODE, MISSING, Row, Table, is_number, plain_name, stem_of, word
from .text import Source

# Columns with less `_likeness` than this are not taken to name the same agents.
ALIKE = 0.2

_OTHER_WORD = re.compile(
    r"|(edge|link|row)?(id|index|key|label|type|kind|weights?)|w|value|count|strength|rating|sign"
    r"|time|timestamp|date|years?|since|notes?|comments?|relation(ship)?|directed|unnamed0"
    r"|wave|age|closeness|frequency|hours|rank|score|toa|adopt.*"
)


def end_columns(source: Source, header: Row | None, body: Table, options: Options) -> list[int]:
    """Choose the column of each line's own agent, then those of the agents linked to it."""
    words = [word(cell) for cell in header.cells] if header else []
    if (columns := options.columns) is not None:
        titled = {title: at for at, title in reversed(list(enumerate(words)))}
        places = [c if isinstance(c, int) else titled.get(word(c), -1) for c in columns]
        if len(set(places)) != len(places) or len(places) < 2 or min(places) < 0:
            reason = f"columns must be two or more titles, or places from 0, not {columns!r}."
            raise source.error(reason, header and header.line)
        return places
    if header is None:
        return [0, 1]
    taken = [*options.within, *(options.weight if isinstance(options.weight, list) else ())]
    words = ["" if w in set(map(word, taken)) else w for w in words]
    if words[0] in ROW_NUMBERS and len(words) > 2 and (first := body.cells(0)[0]) in ("0", "1"):
        is_count = all(cell == str(k) for k, cell in enumerate(body.cells(0), int(first)))
        words[0] = "" if is_count and len(body) > 1 else words[0]
    series = numbered_series(words)
    nominees = [stem for stem in series if NOMINEE.fullmatch(stem)]
    for stem in nominees if len(words) > 2 else ():
        # A title such as "friend" may also head the values that say whether there is a link.
        is_ticked = {*map(plain_name, body.distinct(*series[stem])[:9])} - MISSING == {"0", "1"}
        if is_ticked or (stem == "tie" and (nominees[1:] or not series[stem][1:])):
            words = ["" if at in series[stem] else w for at, w in enumerate(words)]
    pair = list(named_ends(header.cells) or _titled_pair(words))
    if pair and not any(series[stem][1:] for stem in nominees):
        return pair
    if "strategy" in words and not nominees:
        reason = "this is a table of agents. The network's file comes first."
        raise source.error(reason, header.line)
    return _by_evidence(source, header, words, _plainly(body), pair)


def _by_evidence(source: Source, header: Row, words: list, body: Table, pair: list) -> list[int]:
    """Choose between a survey's nominations and a pair of columns, or refuse with advice."""
    series = numbered_series(words)
    ego, likeness = _respondents(words, series, body)
    best = max(likeness.values(), default=0.0)

    def titles(stem: str) -> list[str]:
        return [header.cells[at] for at in (ego, *series[stem])]

    named = [s for s in filter(NOMINEE.fullmatch, likeness) if series[s][1:]]
    if EGO.fullmatch(words[ego]) and (named := [s for s in named if 4 * likeness[s] >= best]):
        if len(named) > 1:
            advice = f"For one of them, use columns={titles(named[0])!r}."
            source.note(f"It has several relations, which were merged: {some(named)}. {advice}")
        return [ego, *sorted(at for stem in named for at in series[stem])]
    if pair:
        return pair

    # Numbered columns are likelier to hold names than a single one that is as much like them.
    rivals = [stem for stem in likeness if likeness[stem] > max(ALIKE, best / 2)]
    rivals.sort(key=lambda stem: (len(series[stem]) == 1, not NOMINEE.match(stem), -likeness[stem]))
    advice = "Call them source and target, or pass columns=."
    if rivals and likeness[rivals[0]] > 2 * ALIKE and len(body.distinct(ego)) ** 2 >= len(body):
        advice = f"If the first names the others, pass columns={titles(rivals[0])!r}."
    elif len(words) > len(body):
        advice += " If it holds a matrix, remove the other columns."
    if ends := list(named_ends(tuple(words), loosely=True) or _untitled_pair(words, body)):
        own, rival = _likeness(body, ends[0], ends[1:]), series[rivals[0]] if rivals else []
        # The id of an edge never repeats, and the two ends are about as alike as any columns.
        is_edge_id = len(body.distinct(ego)) == len(body) and 2 * own > best and not rival[1:]
        if not rival or {ego, *rival} == set(ends) or is_edge_id:
            # Beside a list of agents, a column is more often a fact about them than a name.
            enough = 0.5 if _is_roster(words, body, ends[0]) else ALIKE
            if own < max(enough, best * (ego not in ends)):
                source.note(f"Little shows that both columns hold names. {advice}")
            alters = {at for stem in filter(NOMINEE.search, rivals) for at in series[stem]}
            if alters - set(ends):
                every = [header.cells[at] for at in (ends[0], *sorted({ends[1], *alters}))]
                source.note(f"If more columns hold names, pass columns={every!r}.")
            return ends
    reason = f"cannot tell which of the columns {some(header.cells, 12)} hold the names."
    raise source.error(f"{reason} {advice}", header.line)


def _plainly(body: Table) -> Table:
    """As evidence, 7.0 counts as 7, and a cell that lists several names as the first of them."""
    plain, whole = body.texts.tolist(), set(body.texts[1:])
    for at in np.flatnonzero([not text.isdecimal() or text[0] == "0" for text in plain]):
        first = re.split("[ ,;|]", plain[at])[0]
        plain[at] = plain_name(first if first in whole else plain[at])
    merged, texts = pd.factorize(np.array(plain, object))
    return replace(body, codes=merged[body.codes], texts=texts)


def numbered_series(words: list[str]) -> dict[str, list[int]]:
    """The places of titles such as friend1 and friend2 by their stem, and of others by title."""
    counts = Counter(map(stem_of, words))
    series: dict[str, list[int]] = {}
    for at, title in enumerate(words):
        series.setdefault((counts[stem_of(title)] > 1 and stem_of(title)) or title, []).append(at)
    return series


def _titled_pair(words: list[str]) -> list[int]:
    """The two columns whose titles say that they hold the ends of edges, if there are such."""
    for pair in (["i", "j"], ["u", "v"], ["0", "1"], ["v1", "v2"]):
        if set(pair) <= set(words):
            return [words.index(title) for title in pair]
    places = [at for at, w in enumerate(words) if AGENT_WORD.fullmatch(w)]
    return places if len(places) == 2 else []


def _untitled_pair(words: list[str], body: Table) -> list[int]:
    """The only two columns that no title rules out, unless their cells do."""
    places = [at for at, w in enumerate(words) if not _OTHER_WORD.fullmatch(w)]
    if len(places) < 2:
        places = sorted(places + [at for at, w in enumerate(words) if w in ("id", "label")])
    if len(places) != 2:
        return []
    top = body[:1000]
    numeric = [at for at in places if all(map(is_number, {*top.distinct(at)} - MISSING))]
    if any("." in cell[:-1] for cell in top.distinct(*numeric)):
        return []
    # Columns that share few names may be two kinds of agent, or agents and a fact about each.
    is_roster = _is_roster(words, body, places[0])
    is_measure = len(numeric) == 1 and not words[numeric[0]].endswith("id")
    is_unlike = GROUP.fullmatch(words[places[1]]) or _likeness(body, places[0], places[1:]) < ALIKE
    return [] if is_unlike and (is_roster or is_measure) else places


def _is_roster(words: list[str], body: Table, at: int) -> bool:
    return bool(EGO.fullmatch(words[at])) and len(body.distinct(at)) == len(body)


def _respondents(words: list[str], series: dict, body: Table) -> tuple[int, dict[str, float]]:
    """The column whose agents the others name most, and the `_likeness` of each series to it."""
    others = {s: series[s] for s in series if not (_OTHER_WORD.fullmatch(s) or GROUP.fullmatch(s))}
    egos = [at for at, w in enumerate(words) if w and EGO.fullmatch(w)]
    likeness = {
        ego: {s: _likeness(body, ego, own) for s, own in others.items() if ego not in own}
        for ego in egos or [own[0] for own in others.values()][:5] or [0]
    }
    # Of two columns that are like each other, the first is taken to name the second.
    best = {ego: max(own.values(), default=0.0) for ego, own in likeness.items()}
    ego = next(ego for ego in best if best[ego] >= 0.8 * max(best.values()))
    return ego, likeness[ego]


def _likeness(body: Table, ego: int, alters: list[int]) -> float:
    """From 0 to 1, how much some columns look like the names of those in another.

    Names range over the same agents, and a row seldom names its own agent or another one twice.
    The answers to other questions take a few values, which are some agents' numbers by chance.
    """
    cells = np.sort(np.column_stack([body.column(at) for at in alters]))
    is_ego, is_named = body.occurs(ego), body.occurs(*alters)
    for at in np.flatnonzero(is_named & ~is_ego):
        is_named[at] = not (body.texts[at] in MISSING or CODE.fullmatch(body.texts[at]))
    named = is_named[cells]
    is_new = (np.diff(cells, prepend=-1) > 0) & (cells != body.column(ego)[:, np.newaxis])
    shared = (is_named & is_ego).sum() / max(min((is_named | is_ego).sum(), named.sum()), 1)
    return is_new[named].mean() ** 2 * shared if shared else 0.0
