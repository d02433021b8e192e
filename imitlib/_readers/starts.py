"""Find the column that says who has adopted, and read it as answers, times or a scale."""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np

from .._checks import some
from .agents import NAME_WORDS, PAYOFFS, START_TITLE, STARTS, Records, decoded, key_of
from .headers import ROW_NUMBERS
from .links import Listing
from .options import Options
from .table import CODE, GAPS, as_number, counted, is_among, is_number, word
from .text import Source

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


def start_title(records: Records, strategy: str | bool | None) -> str | None:
    """The title of the column that the user names, or that plainly says who has adopted."""
    if strategy is not None:
        return word(str(strategy)) if word(str(strategy)) in records.columns else None
    titles = [title for title in records.columns if START_TITLE.fullmatch(title)]
    titles = titles or [title for title in _start_like(records) if title in _LIKELY_TITLES]
    if len(titles) > 1 and "strategy" not in titles:
        reason = f"each of {some(titles)} may say who has adopted. Name the column with strategy=."
        raise records.source.error(reason)
    return "strategy" if "strategy" in titles else next(iter(titles), None)


def start_of(
    network: Source, links: Listing, givers: list[Records], names: list, options: Options
) -> np.ndarray | None:
    """1 for those who start on A, 0 for those on B and NaN for the unknown, if a column says."""
    for records in givers:
        if (title := start_title(records, options.strategy)) is not None:
            return _start_in(records, title, names, options, links.nobody)
    source = givers[0].source if givers else network
    if options.strategy is not None:
        titles = [title for records in givers for title in records.as_written()]
        others = f"It has {some(titles, 12)}." if titles else "Is a table of agents missing?"
        raise source.error(f"no column is called {str(options.strategy)!r}. {others}")
    if options.start_reading:
        raise source.error(f"{options.start_reading} needs strategy= to name its column.")
    return None


def check_unused(records: Records, is_table: bool) -> None:
    """Before a start is drawn, look for a column that may give it."""
    # In a column of times, those who never adopted leave gaps.
    timed = filter(_TIME_TITLE.fullmatch, records.columns)
    times = [title for title in timed if GAPS & records.distinct(title)]
    likely = _start_like(records)
    if titles := likely or [title for title in times if records.distinct(title) - GAPS]:
        titles.sort(key=lambda title: not _TELLING_TITLE.search(title))
        written = [records.spellings[title] for title in titles]
        choice = f'pass strategy="{written[0]}"' if len(titles) == 1 else "name it with strategy="
        message = f"{some(written, 12)} may say who has adopted. If so, {choice}."
        # A network's own columns are often about something else, so they need a telling name.
        if _TELLING_TITLE.search(titles[0]) or (is_table and (likely or len(records.columns) == 2)):
            raise records.source.error(f"{message} {TO_DRAW}")
        records.source.doubt(message)


def _start_like(records: Records) -> list[str]:
    """The columns that might say who has adopted, by their titles or by their two values."""
    titles = []
    for title in records.columns:
        meanings = {STARTS.get(key_of(cell)) for cell in records.distinct(title) - GAPS}
        is_telling = _TELLING_TITLE.search(title) or title == "toa"  # time of adoption
        if meanings == {True, False} or (meanings and is_telling):
            titles.append(title)
    return [title for title in titles if title not in (*PAYOFFS, *NAME_WORDS, *ROW_NUMBERS)]


def _start_in(
    records: Records, title: str, names: list, options: Options, nobody: Collection[str]
) -> np.ndarray:
    counts = Counter(records.columns[title])
    cells = np.array(list(counts), object)
    codes = cells[is_among(cells, options.missing or ())]
    gaps = GAPS.union(codes)
    answers = [cell for cell in cells if cell not in gaps]
    seen = f"The values of {records.spellings[title]!r} are {counted(records.counts(title))}."
    if options.start_reading:
        _doubt_shared_codes(records.source, codes[is_among(codes, nobody)], answers, seen)
    if options.adopted_by is not None:
        advice = f"{seen} List any that mean never or not yet in missing=."
        has_never = len(codes) > 0
        meanings = _as_times(records.source, answers, options.adopted_by, has_never, advice)
        problem = f"must be a number. Write the times as numbers, such as years. {advice}"
        return decoded(records, title, names, meanings | dict.fromkeys(gaps, 0.0), problem)
    if options.adopted_values is not None:
        adopted = set(cells[is_among(cells, options.adopted_values)])
        if not adopted:
            raise records.source.error(f"none of adopted_values= is in the column. {seen}")
        wanted = np.array(options.adopted_values, object)
        if absent := [*wanted[~is_among(wanted, cells.tolist())]]:
            records.source.doubt(f"No cell holds {some(absent)} of adopted_values=. {seen}")
        meanings = {cell: float(cell in adopted) for cell in (*answers, *adopted)}
        rest = Counter({cell: counts[cell] for cell in answers if cell not in adopted})
        records.source.note(f"Values read as B: {counted(rest) or 'none'}.")
    else:
        meanings = {cell: float(STARTS[key_of(cell)]) for cell in cells if key_of(cell) in STARTS}
    problem = f"must be A or B, 1 or 0, yes or no, or true or false. {seen} {_READINGS}"
    if meanings.keys() >= set(answers):
        problem = f"is no answer. {seen} {_UNKNOWN}"
    if options.unknown:
        meanings = dict.fromkeys(gaps.union(filter(CODE.fullmatch, cells)), np.nan) | meanings
    return decoded(records, title, names, meanings, problem)


def _as_times(
    source: Source, answers: list[str], last: float, has_never: bool, advice: str
) -> dict[str, float]:
    """1 for each time up to the last that counts as adopted, and 0 for each later one."""
    times = {cell: as_number(cell) for cell in answers if is_number(cell)}
    meanings = {cell: float(time <= last) for cell, time in times.items()}
    if not times:
        return meanings
    if all(meanings.values()) and not has_never:
        source.doubt(f"Everyone with a time counts as adopted. {advice}")
    elif not any(meanings.values()):
        source.doubt(f"Nobody counts as adopted, as every time is after adopted_by=. {advice}")
    elif min(times.values()) <= 0:
        source.doubt(f"A time of 0 or less counts as adopted. {advice}")
    return meanings


def _doubt_shared_codes(source: Source, codes: np.ndarray, answers: list[str], seen: str) -> None:
    """`missing` holds for every column, but a name for nobody, such as 0, may be a real answer."""
    largest = max((as_number(cell) for cell in answers if is_number(cell)), default=-1)
    if shared := [cell for cell in codes if is_number(cell) and 0 <= as_number(cell) <= largest]:
        source.doubt(
            f"{some(shared)} stands for nobody among the names, so it was read as missing among "
            f"the adopters too. {seen} If it is a real answer, empty those cells among the names "
            "and take it out of missing=."
        )
