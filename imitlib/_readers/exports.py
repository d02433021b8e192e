"""The exports of survey tools that need a join or a reshape first, or that hold trial runs."""

import re
from collections import defaultdict

import numpy as np

from .._checks import some
from .source import MOST_TITLE_ROWS, Source
from .table import GAPS, Table, plain_name, word

RECIPES = 'A few lines of pandas do that: see "{}" in docs/recipes.md.'
KOBO_KEY = "_parent_index"
# By the title of the column that gives them away.
REPEATS = {
    "PARENT_KEY": "A repeat group of ODK",
    KOBO_KEY: "A repeat group of Kobo",
    "redcap_repeat_instrument": "A repeating instrument of REDCap",
    "Repeat Instrument": "A repeating instrument of REDCap",
}
QUALTRICS_OWN = ("status", "finished", "progress")
ROW_KEYS = ("PARENT_KEY", "KEY", KOBO_KEY, "_index", "redcap_repeat_instance", "Repeat Instance")

_TICKED = {"1", "checked", "true", "yes", "x"}
_UNTICKED = {"0", "unchecked", "false", "no"}
_TICK_TITLE = re.compile(r"(.+)(___|/| \(choice=).+|(.+?)\d+")
_TRIALS = re.compile(r"(?i)1|2|8|9|12|17|.*(preview|test|spam).*")  # as Status of Qualtrics


def recognise(source: Source, table: Table) -> None:
    """Find out whether a table has repeated answers, and doubt any rows that are only trials."""
    for at, row in enumerate(table.top(MOST_TITLE_ROWS)):
        for title in REPEATS.keys() & set(row.cells):
            if table[at + 1 :].column(row.cells.index(title)).any():
                source.repeats = REPEATS[title]
        if "Status" in row.cells and "responseid" in map(word, row.cells):
            _doubt_trials(source, table[at + 1 :], row.cells.index("Status"))


def _doubt_trials(source: Source, body: Table, status: int) -> None:
    is_trial = [bool(_TRIALS.fullmatch(cell)) for cell in body.cells(status)]
    if lines := body.lines[np.array(is_trial, bool)].tolist():
        source.doubt(
            f"Rows that the Status of Qualtrics marks as a preview, a test or spam, read as "
            f"answers: {len(lines):,} (lines {some(lines)}). If they are none, delete them."
        )


def refuse_repeats(source: Source) -> None:
    """Where a reading fails, name the repeated answers that are the likely cause."""
    if source.repeats:
        raise source.error(
            f"it has repeated answers. {source.repeats} must first be joined to its respondents. "
            + RECIPES.format(source.repeats)
        )


def check_name_columns(source: Source, titles: list[str], body: Table, ends: list[int]) -> None:
    """Refuse names that are only a tool's keys to its rows, or only ticks."""
    if not set(titles).isdisjoint(ROW_KEYS):
        # The keys of ODK are unique, so a form may use them as everyone's id.
        names_keys = (body.occurs(ends[0]) & body.occurs(*ends[1:])).any()
        if not (titles[0] == "PARENT_KEY" and names_keys):
            refuse_repeats(source)
    # Nominations fill their first column first, so a later 1 among only 0 and 1 is a tick.
    if titles[2:] and _are_ticks(body, ends[1:]) and _cells(body, ends[2:]) & _TICKED:
        raise source.error(
            f"{some(titles[1:])} hold ticks, not names. A roster of ticks must first become a list "
            f"of links. {RECIPES.format('A roster of ticks')}"
        )


def advice_on_ticks(table: Table) -> str:
    """For errors about a table whose columns may be a roster of ticks."""
    series = defaultdict(list)
    titles = table.row(0).cells
    for at, title in enumerate(titles):
        if found := _TICK_TITLE.fullmatch(title):
            series[found[1] or found[3]].append(at)
    ticks = max((own for own in series.values() if _are_ticks(table[1:], own)), key=len, default=[])
    if len(ticks) < 3:
        return ""
    return (
        f" The columns {some([titles[at] for at in ticks])} hold ticks. If each stands for "
        f"an agent, they must first become a list of links. {RECIPES.format('A roster of ticks')}"
    )


def _are_ticks(body: Table, places: list[int]) -> bool:
    cells = _cells(body, places)
    return bool(cells & _TICKED) and cells <= _TICKED | _UNTICKED


def _cells(body: Table, places: list[int]) -> set[str]:
    """The different cells in some columns, or enough of them to show that they are no ticks."""
    return {plain_name(cell).casefold() for cell in body.distinct(*places)[:50] if cell not in GAPS}
