"""Strategies, rules and payoffs, from a table of agents or from a network's node attributes."""

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from .._checks import some
from .headers import MOST_TITLE_ROWS, ROW_NUMBERS, with_row_names
from .links import Links
from .table import MISSING, Row, as_number, is_number, plain_number, read_table, word
from .text import Source

PAYOFFS = ("a", "b", "c", "d")
_NAME_WORDS = ("name", "agent", "node", "id", "label", "person", "agentid", "nodeid")
_START_TITLE = re.compile(r"(start|starting|initial)?strategy|(has|is)?adopt(ed|er|ion|s)?|ona")
# These count only if their cells fit.
_LIKELY_START_TITLES = ("start", "starts", "initial", "state", "status")
_RULE_TITLES = ("rule", "updaterule")
_STARTS = {
    **dict.fromkeys(("a", "1", "yes", "y", "true", "t", "adopted", "adopter"), True),
    **dict.fromkeys(("b", "0", "no", "n", "false", "f", "notadopted", "nonadopter"), False),
}
_RULES = {
    **dict.fromkeys(("bestresponse", "bestresponder", "responder", "br", "r"), True),
    **dict.fromkeys(("imitation", "imitator", "imitate", "imitates", "i"), False),
}
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2},\d{3}")
# With both marks, or one of them twice, the first surely groups thousands.
_GROUPED = re.compile(
    r"-?[1-9]\d{0,2}(?P<mark>[.,])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d+|(?P=mark)\d{3})"
)


class Records(NamedTuple):
    """Columns of text by their lower-case names, and the line or agent behind each row."""

    source: Source
    columns: dict[str, list[str]]
    lines: Sequence[int | None]
    decimal: str | None
    spellings: dict[str, str]  # the titles as they were written


def read_records(source: Source, decimal: str | None, strategy: Any) -> Records:
    """Read a table with a header, or else with the columns name, strategy, a, b, c, d."""
    table = read_table(source)
    top = table.top(MOST_TITLE_ROWS)
    # A header may be written as a comment.
    candidates = (*top, *table.comments[:MOST_TITLE_ROWS])
    header = next((row for row in candidates if _is_header(row, strategy)), None)
    first = next((row for row in top if _is_wide(row)), top[0])
    if header is None and first.filled in (2, 6) and _key(first.cells[1]) in _STARTS:
        titles = ["name", "strategy", *PAYOFFS][: first.filled]
    elif header is None and (not _is_wide(first) or any(map(is_number, first.cells))):
        raise source.error(
            "expected a header with the columns name, strategy and optionally a, b, c, d, "
            f"but found {some(first.cells)}.",
            first.line,
        )
    else:
        header = header or first
        table = table[(table.lines > header.line) & ~table.equal_to(header)]
        titles = [word(cell) for cell in with_row_names(header, table).cells]
        if twice := [title for title in (*PAYOFFS, "strategy", "name") if titles.count(title) > 1]:
            raise source.error(f"there are two columns called {twice[0]}.", header.line)
    is_remark = np.array([text.startswith("#") for text in table.texts])[table.column(0)]
    table = table[~(is_remark & (table.filled_from(0) == 1))]
    if not len(table):
        raise source.error("there is a header, but no agents.", source.last_line)
    if (too_long := table.filled_from(len(titles)) > 0).any():
        row = table.row(too_long.argmax())
        raise source.error(
            f"expected {len(titles)} cells, but found {len(row.cells)}: {some(row.cells, 8)}. "
            "Put names and numbers that hold the delimiter in quotes.",
            row.line,
        )
    columns: dict[str, list[str]] = {}
    for at, title in enumerate(titles):
        key = f"column{at + 1}" if title in columns else title
        columns[key] = table.texts[table.column(at)].tolist()
    spellings = {word(cell): cell for cell in header.cells} if header else {}
    if decimal is None and table.delimiter == ";":
        decimal = ";"
    return Records(source, columns, table.lines.tolist(), decimal, spellings)


def attribute_records(source: Source, links: Links) -> Records:
    """Treat a network's node attributes as a table."""
    lowered = [{word(str(key)): value for key, value in own.items()} for own in links.attributes]
    spellings = {word(str(key)): str(key) for own in links.attributes for key in own}
    columns = {key: [str(own.get(key, "")).strip() for own in lowered] for key in spellings}
    return Records(source, columns, [None] * len(lowered), None, spellings)


def listed_names(records: Records) -> set[str]:
    """Every cell that may be an agent's name."""
    likeliest = next(filter(None, _name_titles(records)))
    return {name for title in likeliest for name in records.columns[title]}


def match_names(records: Records, links: Links) -> tuple[list[int], list[str]]:
    """Find each agent's row. Return those rows, then the others, and the others' names."""
    namings = [[str(name) for name in links.names], *links.aliases]
    attempts = []
    # Row numbers match numbered agents by chance, so they are tried only if little else does.
    for titles in filter(None, _name_titles(records)):
        tier = [(_rows_of(naming, records.columns[t]), t) for t in titles for naming in namings]
        attempts += sorted(tier, key=lambda attempt: attempt[0].count(-1))[:1]
        found, title = attempts[-1]
        rivals = [t for rows, t in tier if t != title and rows != found and -1 not in rows]
        if rivals and title not in _NAME_WORDS:
            reason = f"both {title!r} and {rivals[0]!r} may hold the names. Call that column name."
            raise records.source.error(reason, 1)
        if 2 * found.count(-1) <= len(found):
            break
    found, title = min(attempts, key=lambda attempt: attempt[0].count(-1))
    column = records.columns.pop(title)
    first_seen: dict[str, int | None] = {}
    for name, line in zip(column, records.lines, strict=True):
        if not name:
            raise records.source.error("this row has no name.", line)
        if first_seen.setdefault(name, line) != line:
            raise records.source.error(
                f"{name!r} is listed twice, first on line {first_seen[name]}.", line
            )
    spare = sorted(set(range(len(column))) - set(found))
    if missing := [name for name, row in zip(links.names, found, strict=True) if row < 0]:
        hint = f" It has {some([column[row] for row in spare])}, not in the network." * bool(spare)
        raise records.source.error(f"it lacks {some(missing)}, named in the network.{hint}")
    if spare:
        names = some([column[row] for row in spare])
        records.source.note(
            f"Agents not in the network, kept as isolated: {len(spare):,} ({names})."
        )
    return found + spare, [column[row] for row in spare]


def start_title(records: Records, wanted: str | None) -> str | None:
    """The column that says who has adopted: the one asked for, or one with a usual title."""
    if wanted is not None:
        return word(wanted) if word(wanted) in records.columns else None
    titles = [title for title in records.columns if _START_TITLE.fullmatch(title)]
    if not titles:
        fitting = start_like(records)
        titles = [title for title in _LIKELY_START_TITLES if title in fitting]
    if len(titles) > 1 and "strategy" not in titles:
        reason = f"each of {some(titles)} may say who has adopted. Name the column with strategy=."
        raise records.source.error(reason)
    return "strategy" if "strategy" in titles else next(iter(titles), None)


def start_like(records: Records) -> list[str]:
    """The titles of the columns that look as if they might say who has adopted."""
    return [
        title
        for title, cells in records.columns.items()
        if title not in (*PAYOFFS, *_NAME_WORDS, *ROW_NUMBERS)
        and (keys := {_key(cell) for cell in set(cells) - MISSING - {""}})
        and ({_STARTS.get(key) for key in keys} == {True, False} or re.search("adopt|strat", title))
    ]


def flags_in(records: Records, title: str, rows: Sequence[int], names: Sequence[Any]) -> np.ndarray:
    """Who starts on A or, in the column of rules, who best-responds."""
    meanings, either = _STARTS, "A or B, 1 or 0, yes or no, or true or false"
    if title in _RULE_TITLES:
        meanings, either = _RULES, "imitation or best response"
    cells = records.columns[title]
    flags = {cell: meanings.get(_key(cell)) for cell in set(cells)}
    for row, name in zip(rows, names, strict=True):
        if flags[cells[row]] is None:
            column = records.spellings.get(title, title)
            reason = f"the column {column} has {cells[row]!r} for {name!r}, which must be {either}."
            raise records.source.error(reason, records.lines[row])
    return np.array([flags[cells[row]] for row in rows])


def rule_title(records: Records) -> str | None:
    """The column of update rules, if there is one."""
    return next((title for title in _RULE_TITLES if title in records.columns), None)


def payoffs_in(records: Records, rows: Iterable[int], names: Sequence[Any]) -> np.ndarray | None:
    """The payoff matrices in the given rows, or None if there are no such columns."""
    present = [key for key in PAYOFFS if any(records.columns.get(key, ()))]
    if present in ([], ["b"]):  # Gephi saves colours as r, g and b
        return None
    if absent := [key for key in PAYOFFS if key not in present]:
        raise records.source.error(
            f"payoffs need all of a, b, c and d, but {some(absent)} is missing."
        )
    cells = [records.columns[key][row] for row in rows for key in PAYOFFS]
    cells = [
        cell.replace(own["mark"], "") if (own := _GROUPED.fullmatch(cell)) else cell
        for cell in cells
    ]
    commas = [cell for cell in cells if "," in cell]
    # With semicolons, or beside a number like 0,5, a comma can only be a decimal mark.
    unclear = records.decimal != ";" or any("." in cell for cell in cells)
    unclear = unclear and records.decimal != "," and all(map(_THOUSANDS.fullmatch, commas))
    values = []
    for at, cell in enumerate(cells):
        if records.decimal == "." and _THOUSANDS.fullmatch(cell):
            cell = cell.replace(",", "")
        problem = None
        if not is_number(cell) or not math.isfinite(as_number(cell)):
            problem = "which is not a finite number."
        elif unclear and "," in cell:
            problem = 'whose comma may mark decimals or thousands. Pass decimal="," or decimal=".".'
        if problem:
            reason = f"the payoff {PAYOFFS[at % 4]} of {names[at // 4]!r} is {cell!r}, {problem}"
            raise records.source.error(reason, records.lines[list(rows)[at // 4]])
        values.append(as_number(cell))
    return np.reshape(values, (-1, 2, 2))


def _key(cell: str) -> str:
    return f"{as_number(cell):g}" if is_number(cell) else word(cell)


def _is_wide(row: Row) -> bool:
    """Pandas and R leave the title above the names empty."""
    return row.filled + (not row.cells[0]) > 1


def _is_header(row: Row, strategy: Any) -> bool:
    words = set(map(word, row.cells))
    is_known = any(_START_TITLE.fullmatch(w) and w not in _STARTS for w in words)
    is_known |= set(PAYOFFS) <= words or not words.isdisjoint(_NAME_WORDS)
    return _is_wide(row) and (is_known or (isinstance(strategy, str) and word(strategy) in words))


def _name_titles(records: Records) -> list[list[str]]:
    """The columns that may hold names: by their titles, any others, and last the row numbers."""
    titles = [t for t in records.columns if t not in PAYOFFS and not _START_TITLE.fullmatch(t)]
    if not titles:
        raise records.source.error("there is no column of names.", 1)
    return [
        [title for title in _NAME_WORDS if title in titles],
        [title for title in titles if title not in (*_NAME_WORDS, *ROW_NUMBERS)],
        [title for title in titles if title in ROW_NUMBERS],
    ]


def _rows_of(names: list[str], column: list[str]) -> list[int]:
    """Match by text, and what is left by value, as a spreadsheet may turn 007 into 7 or 7.0."""
    by_text = {name: row for row, name in enumerate(column)}
    rows = [by_text.get(name, -1) for name in names]
    if -1 in rows:
        taken = set(rows)
        spare = [row for row, name in enumerate(column) if row not in taken and is_number(name)]
        by_value = {_value(column[row]): row for row in spare}
        for at, name in enumerate(names):
            if rows[at] < 0 and is_number(name):
                rows[at] = by_value.pop(_value(name), -1)
    return rows


def _value(name: str) -> Decimal:
    return Decimal(plain_number(name))
