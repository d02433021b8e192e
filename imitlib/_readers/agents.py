"""Strategies and payoffs, from a table of agents or from a network's node attributes."""

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from .._checks import some
from .headers import MOST_TITLE_ROWS
from .links import Links
from .table import Row, as_number, is_number, plain_number, read_table, word
from .text import Source

PAYOFFS = ("a", "b", "c", "d")
_NAME_WORDS = ("name", "agent", "node", "id", "label", "person", "agentid", "nodeid")
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2},\d{3}")


class Records(NamedTuple):
    """Columns of text by their lower-case names, and the line or agent behind each row."""

    source: Source
    columns: dict[str, list[str]]
    lines: Sequence[int | None]
    decimal: str | None


def read_records(source: Source, decimal: str | None) -> Records:
    """Read a table with a header, or else with the columns name, strategy, a, b, c, d."""
    table = read_table(source)
    rows = table.rows
    # A header may be written as a comment.
    top = sorted(rows[:MOST_TITLE_ROWS] + table.comments[:MOST_TITLE_ROWS])
    header = next((row for row in top if _is_header(row) and row in rows[:MOST_TITLE_ROWS]), None)
    header = header or next((row for row in top if _is_header(row)), None)
    if header:
        titles = [word(cell) or f"column{at}" for at, cell in enumerate(header.cells, 1)]
        rows = [row for row in rows if row.line > header.line and row.cells != header.cells]
        if twice := [title for title in (*PAYOFFS, "strategy", "name") if titles.count(title) > 1]:
            raise source.error(f"there are two columns called {twice[0]}.", header.line)
    elif rows[0].width in (2, 6) and rows[0].cells[1].upper() in ("A", "B"):
        titles = ["name", "strategy", *PAYOFFS][: rows[0].width]
    else:
        raise source.error(
            "expected a header with the columns name, strategy and optionally a, b, c, d, "
            f"but found {some(rows[0].cells)}.",
            rows[0].line,
        )
    rows = [row for row in rows if not (row.filled == 1 and row.cells[0].startswith("#"))]
    if not rows:
        raise source.error("there is a header, but no agents.", source.last_line)
    for row in rows:
        if len(row.cells) > len(titles) and row.width > len(titles):
            raise source.error(
                f"expected {len(titles)} cells, but found {row.width}: {some(row.cells, 8)}. "
                "Put names and numbers that hold the delimiter in quotes.",
                row.line,
            )
    columns = {
        title: [row.cells[at] if at < len(row.cells) else "" for row in rows]
        for at, title in enumerate(titles)
    }
    if decimal is None and table.delimiter == ";":
        decimal = ";"
    return Records(source, columns, [row.line for row in rows], decimal)


def attribute_records(source: Source, links: Links) -> Records:
    """Treat a network's node attributes as a table."""
    lowered = [{word(str(key)): value for key, value in own.items()} for own in links.attributes]
    columns = {
        key: [str(own.get(key, "")).strip() for own in lowered]
        for key in ("strategy", *PAYOFFS)
        if any(key in own for own in lowered)
    }
    return Records(source, columns, [None] * len(lowered), None)


def listed_names(records: Records) -> set[str]:
    """Every cell that may be an agent's name."""
    return {name for column in _name_columns(records) for name in column}


def match_names(records: Records, links: Links) -> tuple[list[int], list[str]]:
    """Find each agent's row. Return those rows, then the others, and the others' names."""
    namings = [[str(name) for name in links.names], *links.aliases]
    attempts = (
        (column, _rows_of(naming, column))
        for column in _name_columns(records)
        for naming in namings
    )
    column, found = max(attempts, key=lambda attempt: len(set(attempt[1]) - {-1}))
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


def strategies_in(records: Records, rows: Iterable[int], names: Sequence[Any]) -> list[str] | None:
    """The start in the given rows, or None if there is no such column."""
    if "strategy" not in records.columns:
        return None
    cells = records.columns["strategy"]
    for row, name in zip(rows, names, strict=True):
        if cells[row].upper() not in ("A", "B"):
            reason = f"the strategy of {name!r} must be A or B, not {cells[row]!r}."
            raise records.source.error(reason, records.lines[row])
    return [cells[row].upper() for row in rows]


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


def _is_header(row: Row) -> bool:
    words = set(map(word, row.cells))
    return row.filled > 1 and ("strategy" in words or set(PAYOFFS) <= words)


def _name_columns(records: Records) -> list[list[str]]:
    titles = [title for title in _NAME_WORDS if title in records.columns]
    others = [title for title in records.columns if title not in ("strategy", *PAYOFFS)]
    if not others:
        raise records.source.error("there is no column of names.", 1)
    return [records.columns[title] for title in titles or others]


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
