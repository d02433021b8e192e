"""Find the column that says who has adopted, and read it as answers, times or a scale."""

import re
from collections import Counter
from collections.abc import Collection
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .._checks import every, some
from .agents import NAME_WORDS, PAYOFFS, RULE_TITLES, START_TITLE, STARTS, Records, decoded, key_of
from .exports import QUALTRICS_OWN
from .headers import ROW_NUMBERS
from .links import Listing
from .options import Options
from .source import Source
from .table import CODE, GAPS, as_number, counted, is_among, is_listed, is_number, word

# Some columns are a table of agents, a survey that was passed as the network, or node attributes.
Role: TypeAlias = Literal["table", "survey", "attributes"]

TO_DRAW = "To draw the start, pass strategy=False."

_TELLING_TITLE = re.compile("adopt|strat(e?gy|$)")
# These count only if their cells fit.
_LIKELY_TITLES = ("start", "starts", "initial", "state", "status")
_TIME_TITLE = re.compile(r"(year|month|week|day|time|period|wave|round|when)s?")
_UNKNOWN = 'For those with no answer, pass unknown="B", or unknown="drop" to leave them out.'
_READINGS = (
    "If they are times, give the last one that counts as adopted with adopted_by=, "
    "and list any code for never in missing=. "
    "If they are a scale or other answers, list those that mean A in adopted_values=, "
    "list any code for no answer in missing=, and say with unknown= what becomes of those agents."
)


class Start(NamedTuple):
    """What the column of adopters says, by agent."""

    shares: np.ndarray  # 1 for A, 0 for B, and NaN if it is unknown
    times: np.ndarray | None = None  # of adoption, with NaN for never


def start_title(records: Records, strategy: str | bool | None) -> str | None:
    """The title of the column that the user names, or that seems to say who has adopted."""
    if strategy is not None:
        return word(str(strategy)) if word(str(strategy)) in records.columns else None
    titles = [title for title in records.columns if START_TITLE.fullmatch(title)]
    titles = titles or [title for title in _start_like(records) if title in _LIKELY_TITLES]
    if len(titles) > 1 and "strategy" not in titles:
        reason = f"each of {every(records.spelt(titles))} may say who has adopted."
        raise records.source.error(f"{reason} Name the column with strategy=.")
    return "strategy" if "strategy" in titles else next(iter(titles), None)


def start_of(
    network: Source, links: Listing, givers: list[Records], names: list, options: Options
) -> Start | None:
    """Read the column that says who has adopted, if there is one."""
    for records in givers:
        if (title := start_title(records, options.strategy)) is None:
            continue
        if options.strategy is None and title in _LIKELY_TITLES:
            spelt = records.spellings[title]
            advice = f"If it does, pass strategy={spelt!r}. If not, name another column."
            records.source.doubt(f"{spelt!r} was guessed to say who has adopted. {advice}", "start")
        return _start_in(records, title, names, options, links.nobody)
    source = givers[0].source if givers else network
    if options.strategy is not None:
        titles = [title for records in givers for title in records.as_written()]
        others = f"It has {every(titles)}." if titles else "Is a table of agents missing?"
        raise source.error(f"no column is called {str(options.strategy)!r}. {others}")
    if options.start_reading:
        raise source.error(f"{options.start_reading} needs strategy= to name its column.")
    return None


def check_unused(records: Records, used: Collection[str], role: Role) -> None:
    """Before a start is drawn, show the columns that may give it. `used` have another use."""
    taken = {*map(word, used), *PAYOFFS, *RULE_TITLES, records.name_title, ""}
    unused = [title for title in records.columns if title not in taken]
    # In a column of times, those who never adopted leave gaps.
    timed = {title: records.distinct(title) for title in unused if _TIME_TITLE.fullmatch(title)}
    times = [title for title, cells in timed.items() if cells & GAPS and cells - GAPS]
    likely = [title for title in _start_like(records) if title not in taken]
    titles = sorted(likely or times, key=lambda title: not _TELLING_TITLE.search(title))
    rest = records.spelt(title for title in unused if title not in titles)
    if titles:
        written = records.spelt(titles)
        choice = f'pass strategy="{written[0]}"' if len(titles) == 1 else "name it with strategy="
        message = f"{every(written)} may say who has adopted. If so, {choice}."
        message += f" The other unused columns are {every(rest)}." if rest else ""
        # A network's own columns are often about something else, so they need a telling name.
        is_clear = role == "table" and (likely or len(records.columns) == 2)
        if is_clear or _TELLING_TITLE.search(titles[0]):
            raise records.source.error(f"{message} {TO_DRAW}")
        records.source.doubt(message, "start")
    elif role == "table" or (role == "survey" and rest):
        message = "No column was read as saying who has adopted."
        message += f" If one of {every(rest)} does, name it with strategy=." if rest else ""
        records.source.doubt(f"{message} {TO_DRAW}", "start")


def _start_like(records: Records) -> list[str]:
    """The columns that might say who has adopted, by their titles or by their two values."""
    titles = []
    for title in records.columns:
        meanings = {STARTS.get(key_of(cell)) for cell in records.distinct(title) - GAPS}
        is_telling = _TELLING_TITLE.search(title) or title == "toa"  # time of adoption
        if meanings == {True, False} or (meanings and is_telling):
            titles.append(title)
    others = QUALTRICS_OWN if "responseid" in records.columns else ()
    return [t for t in titles if t not in (*PAYOFFS, *NAME_WORDS, *ROW_NUMBERS, *others)]


def _start_in(
    records: Records, title: str, names: list, options: Options, nobody: Collection[str]
) -> Start:
    source = records.source
    spelt = records.spellings[title]
    cells = pd.unique(np.array(records.columns[title], object))
    stored = dict(zip(cells, source.as_stored(spelt, cells), strict=True))
    codes = cells[is_listed(source, spelt, cells, options.missing or ())]
    gaps = GAPS.union(codes, source.gaps)
    answers = {cell: stored[cell] for cell in cells if cell not in gaps}
    seen = f"The values of {spelt!r} are {counted(records.counts(title))}."
    if options.start_reading:
        _doubt_shared_codes(source, codes[is_among(codes, nobody)], list(answers), seen)
    if options.adopted_by is not None:
        advice = f"{seen} List any that mean never or not yet in missing=."
        times = {cell: as_number(own) for cell, own in answers.items() if is_number(own)}
        _doubt_times(source, times, options.adopted_by, len(codes) > 0, advice)
        _doubt_labels(source, times, source.gaps.intersection(cells).difference(codes), advice)
        problem = f"must be a number. Write the times as numbers, such as years. {advice}"
        found = decoded(records, title, names, times | dict.fromkeys(gaps, np.nan), problem)
        return Start((found <= options.adopted_by).astype(float), found)
    if options.adopted_values is None:
        meanings = {cell: float(STARTS[key_of(cell)]) for cell in cells if key_of(cell) in STARTS}
    else:
        adopted = _adopted(source, spelt, cells, options.adopted_values, seen)
        meanings = {cell: float(cell in adopted) for cell in (*answers, *adopted)}
        rest = Counter(c for c in records.columns[title] if c in answers and c not in adopted)
        source.note(f"Values read as B: {counted(rest) or 'none'}.", "start")
    problem = f"must be A or B, 1 or 0, yes or no, or true or false. {seen} {_READINGS}"
    if meanings.keys() >= answers.keys():
        problem = f"is no answer. {seen} {_UNKNOWN}"
    if options.unknown:
        # A label on 0 is far more often an answer than the lack of one.
        usual_codes = [c for c in cells if CODE.fullmatch(c if stored[c] == "0" else stored[c])]
        meanings = dict.fromkeys(gaps.union(usual_codes), np.nan) | meanings
    return Start(decoded(records, title, names, meanings, problem))


def _adopted(
    source: Source, title: str, cells: np.ndarray, values: list[str], seen: str
) -> set[str]:
    """The cells that `adopted_values` lists, by what they show or by what is stored."""
    adopted = cells[is_listed(source, title, cells, values)]
    if not len(adopted):
        raise source.error(f"none of adopted_values= is in the column. {seen}")
    wanted = np.array(values, object)
    if absent := [*wanted[~is_among(wanted, [*cells, *source.as_stored(title, cells)])]]:
        source.doubt(f"No cell holds {some(absent)} of adopted_values=. {seen}", "start")
    return set(adopted)


def _doubt_times(
    source: Source, times: dict[str, float], last: float, has_never: bool, advice: str
) -> None:
    if not times:
        return
    if max(times.values()) <= last and not has_never:
        source.doubt(f"Everyone with a time counts as adopted. {advice}", "start")
    elif min(times.values()) > last:
        reason = "Nobody counts as adopted, as every time is after adopted_by=."
        source.doubt(f"{reason} {advice}", "start")
    elif min(times.values()) <= 0:
        source.doubt(f"A time of 0 or less counts as adopted. {advice}", "start")


def _doubt_labels(source: Source, times: dict[str, float], gaps: set[str], advice: str) -> None:
    """In Stata, a labelled time may be a code, and a kind of missing value may be an adopter."""
    if labels := [cell for cell in times if not re.search(r"\d", cell)]:
        source.doubt(f"The numbers behind {every(labels)} were read as times. {advice}", "start")
    if gaps:
        source.doubt(
            f"The kinds of missing value {every(sorted(gaps))} were read as never adopted. If one "
            f"means an adopter, give those agents a time. {advice}",
            "start",
        )


def _doubt_shared_codes(source: Source, codes: np.ndarray, answers: list[str], seen: str) -> None:
    """`missing` holds for every column, but a name for nobody, such as 0, may be a real answer."""
    largest = max((as_number(cell) for cell in answers if is_number(cell)), default=-1)
    if shared := [cell for cell in codes if is_number(cell) and 0 <= as_number(cell) <= largest]:
        source.doubt(
            f"{some(shared)} stands for nobody among the names, so it was read as missing among "
            f"the adopters too. {seen} If it is a real answer, empty those cells among the names "
            "and take it out of missing=.",
            "start",
        )
