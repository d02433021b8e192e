"""From text to a table, in which each distinct cell is held once and has a number."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .source import MOST_TITLE_ROWS, Source

DELIMITERS = ("\t", ";", ",", "|")
MOST_COLUMNS = 100_000
TOP_LINES = 100
NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,3})?", re.ASCII)
MISSING = frozenset(("NA", "N/A", "n/a", "#N/A", "<NA>", ".", "NaN", "nan", "NULL", "null", "None"))
GAPS = MISSING | {"", "-"}
TOTALS = ("total", "sum")
# What surveys write for nobody, or for no answer.
CODE = re.compile(r"(0|-\d+|9+[78]?|77+|88+)(\.0)?")

_TICKS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_ASCII = str.maketrans(",−", ".-")
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
# With both marks, or one of them twice, the first surely groups thousands.
_GROUPED = re.compile(
    r"-?[1-9]\d{0,2}(?P<mark>[.,])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d+|(?P=mark)\d{3})"
)

# What networkx and people write after the names in a list with spaces.
_TRAILER = re.compile(r"[ \t](\{('.*)?\}|# .*)$", re.MULTILINE)
_QUOTED = r'(?<![^\n,;\t| ])"(?:[^"]|"")*+"(?![^\n,;\t| ])'
_END = "\x01"


class Row(NamedTuple):
    """Stripped cells. There is at least one with something in it."""

    line: int
    cells: tuple[str, ...]

    @property
    def filled(self) -> int:
        """The number of cells with something in them."""
        return len(self.cells) - self.cells.count("")


@dataclass(frozen=True)
class Table:
    """A file's rows, which may differ in length, and apart from them its comments."""

    texts: np.ndarray  # the distinct cells, of which the first is the empty one
    codes: np.ndarray  # every cell's place in `texts`, row after row
    firsts: np.ndarray  # by row, into `codes`
    sizes: np.ndarray
    lines: np.ndarray
    comments: list[Row]
    delimiter: str

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, at: Any) -> "Table":
        return replace(self, firsts=self.firsts[at], sizes=self.sizes[at], lines=self.lines[at])

    def row(self, at: Any) -> Row:
        """One row, as text."""
        codes = self.codes[self.firsts[at] : self.firsts[at] + self.sizes[at]]
        return Row(int(self.lines[at]), tuple(self.texts[codes]))

    def top(self, count: int) -> list[Row]:
        """The first rows."""
        return [self.row(at) for at in range(min(count, len(self)))]

    def column(self, at: int) -> np.ndarray:
        """The codes in a column. Rows that are too short count as empty there."""
        return self.codes.take(self.firsts + at, mode="clip") * (at < self.sizes)

    def cells(self, at: int) -> np.ndarray:
        """The text in a column."""
        return self.texts[self.column(at)]

    def filled_from(self, at: int) -> np.ndarray:
        """How many cells each row has filled, from a column on."""
        before = np.append(0, np.cumsum(self.codes > 0))
        return before[self.firsts + self.sizes] - before[self.firsts + np.minimum(at, self.sizes)]

    def equal_to(self, row: Row) -> np.ndarray:
        """Flag the rows that have the same cells as one."""
        same = (self.texts == row.cells[-1])[self.column(len(row.cells) - 1)]
        for at in np.flatnonzero(same):
            same[at] = self.row(at).cells == row.cells
        return same

    def occurs(self, *columns: int) -> np.ndarray:
        """Flag the `texts` that fill a cell in some columns."""
        flags = np.zeros(len(self.texts), bool)
        for at in columns:
            flags[self.column(at)] = True
        flags[0] = False
        return flags

    def distinct(self, *columns: int) -> np.ndarray:
        """The different filled cells in some columns."""
        return self.texts[self.occurs(*columns)]


def read_table(
    source: Source, delimiter: str | None = None, skip_lines: int = 0, comments: bool | None = None
) -> Table:
    """Split a file. By default a comment starts with # or % and then a space."""
    text = "\n" * skip_lines + "".join(source.text.split("\n", skip_lines)[skip_lines:])
    if declared := re.match(r'"?sep=(.)"?[^\w\n]*\n', text):
        delimiter = delimiter or declared[1]
        text = text[declared.end() - 1 :]
    remarks: list[tuple[int, str]] = []
    if comments is not False and source.has_comments and ("#" in text or "%" in text):
        mark = r"^[ \t]*[#%]+" + ("" if comments else r"(?=\s|\Z)") + "(.*)"
        text, remarks = _cut_outside_quotes(mark, text)
    delimiter = source.delimiter = delimiter or source.delimiter or _guess_delimiter(text)
    top, numbers, raw_numbers = _split_off_numbers(text, delimiter)
    cells, sizes, lines = _split(source, top, delimiter)
    codes, raw = pd.factorize(np.array(cells, object))
    if len(numbers):
        codes = np.append(codes, numbers + len(raw))
        raw = np.append(raw, raw_numbers)
        sizes = np.append(sizes, np.full(len(numbers), numbers.shape[1]))
        lines = np.append(lines, np.arange(len(numbers)) + TOP_LINES + 1)
    merged, texts = pd.factorize(np.array(["", *map(str.strip, raw)], object))
    codes = merged[1:][codes]
    firsts = np.cumsum(sizes) - sizes
    separator = None if delimiter == " " else delimiter
    remark_rows = [Row(at, tuple(map(str.strip, own.split(separator)))) for at, own in remarks]
    table = Table(texts, codes, firsts, sizes, lines, remark_rows, delimiter)
    if not codes.all() or not sizes.all():
        table = table[table.filled_from(0) > 0]
    if not len(table):
        raise source.error("there is nothing but comments and blank lines.", source.last_line)
    while not table.column(0).any():  # a table need not start in a sheet's first column
        table = replace(table, firsts=table.firsts + 1, sizes=table.sizes - 1)
    return _without_questions(source, table)


def _cut_outside_quotes(pattern: str, text: str) -> tuple[str, list[tuple[int, str]]]:
    """Cut a pattern out, except in quoted cells. Return each cut's line and first group too."""
    found = list(re.finditer(pattern, text, re.MULTILINE))
    if found and '"' in text:
        either = re.finditer(f"{_QUOTED}|{pattern}", text, re.MULTILINE)
        found = [match for match in either if match[1] is not None]
    starts = [0, *(match.end() for match in found)]
    stops = [*(match.start() for match in found), len(text)]
    parts = [text[start:stop] for start, stop in zip(starts, stops, strict=True)]
    lines = np.cumsum([part.count("\n") for part in parts[:-1]], dtype=int) + 1
    return "".join(parts), [*zip(lines.tolist(), (match[1] for match in found), strict=True)]


def _without_questions(source: Source, table: Table) -> Table:
    """Below the titles, Qualtrics writes a row of questions and, in CSV, a row of import ids."""
    for at, row in enumerate(table.top(MOST_TITLE_ROWS)[1:], 1):
        if at > 1 and re.match(r"\{.ImportId.:", row.cells[0]):
            extra = [at - 1, at]
        elif all("responseid" in map(word, own.cells) for own in (row, table.row(at - 1))):
            extra = [at, at + 1] if "ImportId" in source.text else [at]
        else:
            continue
        source.note(f"Further header rows of Qualtrics skipped: {len(extra)}.")
        return table[~np.isin(np.arange(len(table)), extra)]
    return table


def is_number(cell: str) -> bool:
    """Whether a cell holds a number, with a decimal point or comma."""
    return NUMBER.fullmatch(cell) is not None


def as_number(cell: str) -> float:
    """Read a cell that `is_number`."""
    return float(cell.translate(_ASCII))


def cell_value(cell: str) -> float:
    """The value that a cell gives a link, or NaN if it is a label."""
    if is_number(cell):
        return as_number(cell)
    return 0.0 if cell in GAPS else _TICKS.get(cell.lower(), np.nan)


def is_among(cells: np.ndarray, codes: Collection[str]) -> np.ndarray:
    """Flag the cells that are one of some codes, as text or as a number. "<0" is any negative."""
    if not codes:
        return np.zeros(cells.shape, bool)
    places, found = pd.factorize(cells.ravel())
    keys = set(map(plain_name, codes))
    texts = [plain_name(str(text)) for text in found]
    flags = [t in keys or ("<0" in keys and is_number(t) and as_number(t) < 0) for t in texts]
    return np.array([*flags, False])[places].reshape(cells.shape)


def is_listed(source: Source, title: str, cells: np.ndarray, codes: Collection[str]) -> np.ndarray:
    """As `is_among` for one column of a file, in which a label also counts by its number."""
    return is_among(cells, codes) | is_among(source.as_stored(title, cells), codes)


def ungrouped(source: Source, cells: Any, decimal: str | None, lines: Sequence = ()) -> list[str]:
    """Take the marks for thousands out of numbers."""
    cells = [c.replace(own["mark"], "") if (own := _GROUPED.fullmatch(c)) else c for c in cells]
    if decimal is not None:
        return [re.sub(f"[^-0-9{decimal}]", "", c) if _THOUSANDS.fullmatch(c) else c for c in cells]
    commas, points = ([c for c in cells if mark in c and is_number(c)] for mark in ",.")
    # With semicolons, or beside a number like 0,5, a comma can only be a decimal mark.
    for marked, is_rivalled in ((commas, source.delimiter != ";" or points), (points, commas)):
        if marked and is_rivalled and all(map(_THOUSANDS.fullmatch, marked)):
            raise source.error(
                f'the mark in {marked[0]!r} may be for decimals or thousands. Pass decimal="," or '
                'decimal=".", whichever marks decimals.',
                lines[cells.index(marked[0])] if lines else None,
            )
    return cells


def plain_name(cell: str) -> str:
    """Spell each number in one way, so that 007, 7.0 and 7e+00 are all 7."""
    if (cell.isdecimal() and cell[0] != "0") or not is_number(cell):
        return cell
    return f"{Decimal(cell.translate(_ASCII)).normalize():f}"


def word(cell: str) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", cell.casefold())


def counted(counts: Counter[str], most: int = 20) -> str:
    """Show the commonest cells with their counts."""
    shown = ", ".join(f"{cell!r} ({count:,}×)" for cell, count in counts.most_common(most))
    return f"{shown} and {len(counts) - most:,} more" if len(counts) > most else shown


def stem_of(title: str) -> str:
    """A title without the number at its end."""
    return title.rstrip("0123456789")


def _guess_delimiter(text: str) -> str:
    lines = [line[:5000] for line in text.lstrip("\n")[:400_000].split("\n", 2000)[:2000]]
    filled = [line for line in lines if line.strip() and line[0] not in "#%"][:200]
    sample = [_TRAILER.sub("", line) for line in filled or lines[:200]]
    tabbed = all("\t" in line for line in sample)
    if all(len(line.split()) > 1 and "\t\t" not in line for line in sample) and all(
        is_number(cell) for line in sample for cell in line.split()[:20]
    ):
        return "\t" if tabbed and not any(" " in line for line in sample) else " "

    def is_split(line: str, delimiter: str) -> bool:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        return sum(map(bool, map(str.strip, cells))) > 1

    counts = {mark: sum(is_split(line, mark) for line in sample) for mark in DELIMITERS}
    best = max(counts, key=counts.__getitem__)
    spaced = sum(len(s.split()) > 1 for s in sample)
    return best if 2 * counts[best] > spaced else " "


def _split_off_numbers(text: str, delimiter: str) -> tuple[str, np.ndarray, np.ndarray]:
    """Let pandas parse all but the top of a file, if that holds only plain whole numbers.

    Returns the top, and the rest as codes into its distinct cells. That is several times faster.
    """
    *top, rest = text.split("\n", TOP_LINES)
    rest = rest.rstrip("\n")
    quotes = "".join(top).count('"')
    plain = rf"\d+({re.escape(delimiter)}\d+){{1,9}}\n"
    if len(top) == TOP_LINES and quotes % 2 == 0 and re.match(plain, rest):
        with suppress(ValueError, OverflowError), warnings.catch_warnings(action="ignore"):
            data = io.BytesIO(rest.encode("ascii"))
            grid = pd.read_csv(data, sep=delimiter, header=None, na_filter=False).to_numpy()
            if grid.dtype.kind == "i":
                codes, values = pd.factorize(grid.ravel())
                texts = np.array(list(map(str, values.tolist())), object)
                # Any other spelling, such as 007, would make the file longer than this.
                lengths = np.fromiter(map(len, texts), np.int64) + 1
                if np.bincount(codes) @ lengths == len(rest) + 1:
                    return "\n".join(top), codes.reshape(grid.shape), texts
    return text, np.empty(0), np.empty(0)


def _split(source: Source, text: str, delimiter: str) -> tuple[list[str], np.ndarray, np.ndarray]:
    """All the cells, and each row's number of cells and first line."""
    if delimiter == " ":
        if "{" in text or "#" in text:
            text, _ = _cut_outside_quotes(_TRAILER.pattern, text)
        text = text.replace("\t", " ")
        while "  " in text and '"' not in text:
            text = text.replace("  ", " ")
        text = text.replace(" \n", "\n").replace("\n ", "\n").strip(" ")
    elif delimiter == "\t" and " " in text:  # a line added by hand may have spaces for tabs
        by_hand = re.compile(r"^ *\d[\d.]*( +[\d.]+)+ *$", re.MULTILINE)
        text = by_hand.sub(lambda line: "\t".join(line[0].split()), text)
    # One byte for each character, so that NumPy can count the delimiters on each line.
    letters = np.frombuffer(text.replace(delimiter, _END).encode("ascii", "replace"), np.uint8)
    marks = letters[(letters == ord(_END)) | (letters == ord("\n"))]
    sizes = np.diff(np.flatnonzero(marks == ord("\n")), prepend=-1, append=len(marks))
    if sizes.max() > MOST_COLUMNS:
        reason = f"{sizes.max():,} cells on one line is over the limit of {MOST_COLUMNS:,}."
        raise source.error(f"{reason} Put one edge on each line.", int(sizes.argmax()) + 1)
    if '"' not in text:
        return text.replace("\n", delimiter).split(delimiter), sizes, np.arange(len(sizes)) + 1

    lines = map(str.strip, text.split("\n")) if delimiter == " " else text.split("\n")
    reader = csv.reader(
        io.StringIO("\n".join([*lines, _END])), delimiter=delimiter, skipinitialspace=True
    )
    rows = []
    ends = [0]
    try:
        for cells in reader:
            rows.append(tuple(cells))
            ends.append(reader.line_num)
    except csv.Error:
        raise source.error("a cell is far too long. Is a quote left open?", ends[-1] + 1) from None
    if rows.pop() != (_END,):
        raise source.cut_short("a quote is opened and never closed", ends[-2] + 1)
    return [*chain.from_iterable(rows)], np.array([*map(len, rows)]), np.array(ends[:-2]) + 1
