"""Find the columns of a table that hold names, by their titles and by what is in them."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from .._checks import every
from .groups import GROUP
from .headers import AGENT_WORD, EGO, NOMINEE, RESPONDENT, ROW_NUMBERS, named_ends
from .options import Options
from .source import ReadError, Source
from .table import CODE, MISSING, Row, Table, is_number, plain_name, stem_of, word

# Columns with less `_likeness` than this are not taken to name the same agents.
ALIKE = 0.2
# Answers on a scale can reach that by chance, so a series of any name needs more.
SURELY_ALIKE = 1 / 3

_CHOOSE = "To choose, list the respondent's column and then those it names, and pass columns=."
_FIRST = "The network's file comes first."
_WAVE = r"(w|wave|t|time|r|round|y|year)(?P<wave>\d+)"
_IN_WAVE = re.compile(rf"(?P<stem>\D+)\d+{_WAVE}"), re.compile(rf"{_WAVE}(?P<stem>\D+)\d+")
_OTHER_WORD = re.compile(
    r"|(edge|link|row)?(id|index|key|label|type|kind|weights?)|w|value|count|strength|rating|sign"
    r"|time|timestamp|date|years?|since|notes?|comments?|relation(ship)?|directed|unnamed0"
    r"|wave|age|closeness|frequency|hours|rank|score|toa|adopt.*"
)


def end_columns(
    source: Source, header: Row | None, body: Table, options: Options
) -> tuple[list[int], list[str]]:
    """Choose the column of each line's own agent, then those of the agents linked to it.

    Returns their places, and the titles of other columns that may hold names too.
    """
    words = [word(cell) for cell in header.cells] if header else []
    if (columns := options.columns) is not None:
        titled = {title: at for at, title in reversed(list(enumerate(words)))}
        places = [c if isinstance(c, int) else titled.get(word(c), -1) for c in columns]
        if len(set(places)) != len(places) or len(places) < 2 or min(places) < 0:
            reason = f"columns must be two or more titles, or places from 0, not {columns!r}."
            titles = f" Its titles are {every(header.cells)}." if header else ""
            raise source.error(reason + titles, header and header.line)
        return places, []
    if header is None:
        return [0, 1], []
    taken = _taken(options)
    words = ["" if w in taken else w for w in words]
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
    ends = list(named_ends(header.cells) or _titled_pair(words))
    ticks = [at for stem in nominees for at in series[stem] if not words[at]]
    if not ends and len(ticks) > 2 and len(body.distinct(0)) == len(body):  # a roster of ticks
        raise _undecided(source, header, words, body)
    suspects: list[int] = []
    if not named_ends(header.cells) and (survey := _only_series(words, body, options)):
        ends = survey
        if _may_be_measures(words, body, ends):
            reason = f"{_titles(header, ends[1:])} were read as names, but may be other numbers."
            source.doubt(f"{reason} {_CHOOSE}")
    elif not ends or any(series[stem][1:] for stem in nominees):
        if "strategy" in words and not nominees:
            raise source.error(f"this is a table of agents. {_FIRST}", header.line)
        ends, suspects = _by_evidence(source, header, words, _plainly(body), ends, options)
    if unread := sorted({*suspects, *_kin_of(ends, words, body)} - set(ends)):
        source.doubt(
            f"The names were read from {_titles(header, ends)}. "
            f"These columns may hold names too: {_titles(header, unread)}. {_CHOOSE}"
        )
    return ends, [header.cells[at] for at in unread]


def _only_series(words: list[str], body: Table, options: Options) -> list[int]:
    """A respondent and those it names, if a table has one numbered series and it holds names."""
    every_series = numbered_series(words, anywhere=True)
    series = [own for stem, own in every_series.items() if stem and own[1:]]
    series = [own for own in series if not stem_of(words[own[0]]).endswith(_taken(options))]
    if len(series) != 1:
        return []
    named = series[0]
    rest = {at: title for at, title in enumerate(words) if title and at not in named}
    if any(map(NOMINEE.fullmatch, rest.values())):
        return []
    egos = [at for at, w in rest.items() if RESPONDENT.fullmatch(w) and not GROUP.fullmatch(w)]
    if len(named) == 2 and all(body.column(at).all() for at in named):  # as the ends of edges are
        egos = [at for at in egos if not _OTHER_WORD.fullmatch(words[at])]
        if _titled_pair(words) == named:
            egos = [at for at in egos if EGO.fullmatch(words[at]) or words[at] == "recordid"]
    if not egos:
        return []
    plain = _plainly(body)
    likeness = {at: _likeness(plain, at, named) for at in egos}
    ego = max(egos, key=likeness.__getitem__)
    is_worded = not any(map(is_number, body.distinct(ego)))  # words are never shared by chance
    enough = 0 if is_worded else SURELY_ALIKE
    return [ego, *named] if likeness[ego] > enough else []


def _may_be_measures(words: list[str], body: Table, ends: list[int]) -> bool:
    """Whether a series of no known word has a number twice in a row, as scores have by chance."""
    if NOMINEE.match(words[ends[1]]) or not all(map(is_number, body.distinct(ends[0]))):
        return False
    plain = _plainly(body)
    cells = np.sort(np.column_stack([plain.column(at) for at in ends]))
    return bool(((np.diff(cells) == 0) & plain.occurs(ends[0])[cells[:, 1:]]).any())


def _kin_of(ends: list[int], words: list[str], body: Table) -> list[int]:
    """The rest of a series that was read in part, and the respondents if they seem left out."""
    if words[ends[0]] in ("0", "v1"):
        return []  # pandas and R number all their columns
    series = numbered_series(words, anywhere=True).values()
    kin = [at for places in series if set(places) & set(ends) for at in places if words[at]]
    before = [at for at in range(min(ends)) if words[at] and not GROUP.fullmatch(words[at])]
    is_series = any(set(places) >= set(ends) for places in series)
    if before and NOMINEE.match(words[ends[0]]):
        return [*kin, before[0]]
    if before and is_series:
        plain = _plainly(body)
        return kin + [at for at in before if _likeness(plain, at, ends) > ALIKE]
    return kin


def _titles(header: Row, places: list[int]) -> str:
    return ", ".join(header.cells[at] for at in places)


def _taken(options: Options) -> tuple[str, ...]:
    """The titles that the options give to groups or weights."""
    weights = options.weight if isinstance(options.weight, list) else []
    return tuple(map(word, options.within + weights))


def _by_evidence(
    source: Source, header: Row, words: list, body: Table, pair: list, options: Options
) -> tuple[list[int], list[int]]:
    """Choose between a survey's nominations and a pair of columns, or refuse.

    Returns the columns of names, and those that may hold names too.
    """
    series = numbered_series(words)
    ego, likeness = _respondents(words, series, body)
    best = max(likeness.values(), default=0.0)
    numbered = [stem for stem in likeness if series[stem][1:]]

    def places(stems: Iterable[str]) -> list[int]:
        return sorted(at for stem in stems for at in series[stem])

    # A title such as contact1 may also head answers about a friend, so the cells must fit too.
    named = [stem for stem in numbered if NOMINEE.fullmatch(stem) and 4 * likeness[stem] >= best]
    if named and RESPONDENT.fullmatch(words[ego]):
        if named[1:]:
            merged = "; ".join(_titles(header, series[stem]) for stem in named)
            source.doubt(f"It has several relations, which were merged: {merged}. {_CHOOSE}")
        free = (stem for stem in numbered if not stem.endswith(_taken(options)))
        free = (stem for stem in free if {*body.distinct(*series[stem])} != {"0", "1"})
        return [ego, *places(named)], places(stem for stem in free if likeness[stem])
    if pair:
        return pair, []

    if ends := list(named_ends(tuple(words), loosely=True) or _untitled_pair(words, body)):
        # Numbered columns are likelier to hold names than a single one that is as much like them.
        rivals = [stem for stem in likeness if likeness[stem] > max(ALIKE, best / 2)]
        rivals.sort(key=lambda s: (s not in numbered, not NOMINEE.match(s), -likeness[s]))
        rival = places(rivals[:1])
        own = _likeness(body, ends[0], ends[1:])
        # The id of an edge never repeats, and the two ends are about as alike as any columns.
        is_edge_id = len(body.distinct(ego)) == len(body) and 2 * own > best and not rival[1:]
        if not rival or {ego, *rival} == set(ends) or is_edge_id:
            # Beside a list of agents, a column is more often a fact about them than a name.
            enough = 0.5 if _is_roster(words, body, ends[0]) else ALIKE
            if ego not in ends:
                enough = max(enough, best)
            if own < enough and not options.two_mode:
                source.doubt(f"Little shows that both columns hold names. {_CHOOSE}")
            return ends, places(filter(NOMINEE.search, rivals))
    raise _undecided(source, header, words, body)


def _undecided(source: Source, header: Row, words: list[str], body: Table) -> ReadError:
    """List every numbered series, as the cells cannot show which of them holds the names."""
    reason = f"cannot tell which of the columns {every(header.cells)} hold the names."
    series = numbered_series(words, anywhere=True)
    if numbered := [_titles(header, own) for stem, own in series.items() if stem and own[1:]]:
        reason += f" Its numbered series are: {'; '.join(numbered)}."
    advice = f"{_CHOOSE} Or is this the table of agents? {_FIRST}"
    if len(words) > len(body):
        advice += " If it holds a matrix, remove the other columns."
    return source.error(f"{reason} {advice}", header.line)


def _plainly(body: Table) -> Table:
    """As evidence, 7.0 counts as 7, and a cell that lists several names as the first of them."""
    plain = body.texts.tolist()
    whole = set(body.texts[1:])
    for at in np.flatnonzero([not text.isdecimal() or text[0] == "0" for text in plain]):
        first = re.split("[ ,;|]", plain[at])[0]
        plain[at] = plain_name(first if first in whole else plain[at])
    merged, texts = pd.factorize(np.array(plain, object))
    return replace(body, codes=merged[body.codes], texts=texts)


def numbered_series(words: list[str], anywhere: bool = False) -> dict[str, list[int]]:
    """The places of titles such as friend1 and friend2 by their stem, and of others by title."""
    stems = [_series_stem(title, anywhere) for title in words]
    counts = Counter(stems)
    series: dict[str, list[int]] = {}
    for at, (title, stem) in enumerate(zip(words, stems, strict=True)):
        series.setdefault(stem if stem and counts[stem] > 1 else title, []).append(at)
    return series


def _series_stem(title: str, anywhere: bool) -> str:
    """A title without its place in a series, as in friend2_w1 or, if `anywhere`, net2_id."""
    for pattern in _IN_WAVE:
        if found := pattern.fullmatch(title):
            return f"{found['stem']}w{found['wave']}"
    return re.sub(r"\d+(?=\D*$)", "#", title) if anywhere else stem_of(title)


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
    if any(NOMINEE.fullmatch(stem) and own[1:] for stem, own in series.items()):
        egos += [own[0] for s, own in others.items() if RESPONDENT.fullmatch(s) and not own[1:]]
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
    is_ego = body.occurs(ego)
    is_named = body.occurs(*alters)
    for at in np.flatnonzero(is_named & ~is_ego):
        is_named[at] = not (body.texts[at] in MISSING or CODE.fullmatch(body.texts[at]))
    named = is_named[cells]
    is_new = (np.diff(cells, prepend=-1) > 0) & (cells != body.column(ego)[:, np.newaxis])
    shared = (is_named & is_ego).sum() / max(min((is_named | is_ego).sum(), named.sum()), 1)
    return is_new[named].mean() ** 2 * shared if shared else 0.0
