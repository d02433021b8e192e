"""From text to rows of cells, each with its line number."""

import csv
import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from .text import Source

DELIMITERS = ("\t", ";", ",", "|", " ")
NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,3})?", re.ASCII)

_COMMENT = re.compile(r"\s*[#%]+(\s|$)")
# What networkx and people write after the names in a list with spaces.
_TRAILER = re.compile(r" +(\{('.*)?\}|# .*)$")
_END = "\x00"


class Row(NamedTuple):
    """Stripped cells. There is at least one with something in it."""

    line: int
    cells: tuple[str, ...]

    @property
    def width(self) -> int:
        """The number of cells, up to the last that is filled."""
        return max(at for at, cell in enumerate(self.cells, 1) if cell)

    @property
    def filled(self) -> int:
        """The number of cells with something in them."""
        return len(self.cells) - self.cells.count("")


class Table(NamedTuple):
    """A file's rows, and apart from them its comments, without their marks."""

    rows: list[Row]
    comments: list[Row]
    delimiter: str


def read_table(
    source: Source, delimiter: str | None = None, skip_lines: int = 0, comments: bool | None = None
) -> Table:
    """Split a file. By default a comment starts with # or % and then a space."""
    lines = source.text.split("\n")
    lines[:skip_lines] = [""] * len(lines[:skip_lines])
    if declared := re.fullmatch(r'"?sep=(.)"?\W*', lines[0]):
        delimiter, lines[0] = delimiter or declared[1], ""
    remarks = []
    if comments is not False:
        mark = re.compile(r"\s*[#%]+") if comments else _COMMENT
        for at, line in enumerate(lines):
            if found := mark.match(line):
                remarks.append((at + 1, line[found.end() :]))
                lines[at] = ""
    delimiter = delimiter or _guess_delimiter(lines)
    with _collector_paused():
        rows = list(_split(source, lines, delimiter))
    if not rows:
        raise source.error("there is nothing but comments and blank lines.", source.last_line)
    separator = None if delimiter == " " else delimiter
    split_remarks = [Row(at, tuple(map(str.strip, text.split(separator)))) for at, text in remarks]
    return Table(_without_empty_margin(rows), split_remarks, delimiter)


def is_number(cell: str) -> bool:
    """Whether a cell holds a number, with a decimal point or comma."""
    return NUMBER.fullmatch(cell) is not None


def as_number(cell: str) -> float:
    """Read a cell that `is_number`."""
    return float(plain_number(cell))


def plain_number(cell: str) -> str:
    """Spell a cell that `is_number` with a decimal point and an ASCII minus."""
    return cell.replace(",", ".").replace("−", "-")


def word(cell: str) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", cell.casefold())


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Scanning millions of new rows for cycles, again and again, would double the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _guess_delimiter(lines: list[str]) -> str:
    filled = [line for line in lines[:2000] if line.strip() and line[0] not in "#%"][:200]
    sample = [_TRAILER.sub("", line)[:5000] for line in filled or lines[:200]]
    if all(" " in line.strip() and "\t\t" not in line for line in sample) and all(
        is_number(cell) for line in sample for cell in line.split()[:20]
    ):
        return " "

    def rows_split_by(delimiter: str) -> int:
        rows = (
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in sample
        )
        return sum(sum(map(bool, map(str.strip, cells))) > 1 for cells in rows)

    best = max(DELIMITERS[:-1], key=rows_split_by)
    spaced = sum(len(line.split()) > 1 for line in sample)
    return best if 2 * rows_split_by(best) > spaced else " "


def _split(source: Source, lines: list[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        lines = [_TRAILER.sub("", line.replace("\t", " ")).strip() for line in lines]
    elif delimiter == "\t":
        lines = [line if "\t" in line else _tabs_between_numbers(line) for line in lines]
    ended = (line + "\n" for line in [*lines, _END])
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            if raw == [_END]:
                return
            if reader.line_num > len(lines):
                break
            if any(cells := tuple(map(str.strip, raw))):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        raise source.error("a cell is far too long. Is a quote left open?", line) from None
    raise source.error("a quote is opened and never closed. Is the file truncated?", line)


def _tabs_between_numbers(line: str) -> str:
    """Mend a line that was added by hand, with spaces for tabs."""
    return "\t".join(line.split()) if all(map(is_number, line.split())) else line


def _without_empty_margin(rows: list[Row]) -> list[Row]:
    """Drop the empty columns to the left of a table that did not start in the first cell."""
    while not any(row.cells[0] for row in rows):
        rows = [Row(row.line, row.cells[1:]) for row in rows]
    return rows
