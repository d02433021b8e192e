"""Edge lists: two names on each line."""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np
import pandas as pd

from .._checks import some
from .headers import MOST_TITLE_ROWS, end_columns, named_ends, split_header
from .links import Links, typed_names
from .table import Row, Table, is_number
from .text import Source


def read_edge_list(
    source: Source,
    table: Table,
    header: bool | None,
    columns: Collection | None,
    comments: bool | None,
    known: Collection[str],
) -> Links:
    """Read the edges. A line with one name and then the delimiter lists an agent without links."""
    if comments is None:
        table = _without_tight_comments(source, table, known)
    if header is None and columns is not None and any(isinstance(c, str) for c in columns):
        header = True
    heading, rows = split_header(source, table, header, known)
    tail, head = end_columns(source, heading, columns)
    if rows and rows[-1].cells[0].casefold() in ("total", "sum") and not any(rows[-1].cells[1:2]):
        source.note(f"Line {rows.pop().line} was skipped as a row of totals.")
    if not rows:
        raise source.error("there is a header, but no edges.", source.last_line)
    _check_widths(source, heading, rows, max(tail, head) + 1)
    if heading is None and columns is None:
        _check_extra_columns(source, rows, table.delimiter)
    _check_declared_count(source, table, rows)

    ends = np.array([row.cells[at] for row in rows for at in (tail, head)], object)
    ends[ends == ""] = None
    codes, texts = pd.factorize(ends)
    _check_names(source, rows, texts, header)
    # Typing can merge two spellings, such as 1 and 1.0.
    merged, names = pd.factorize(np.array(typed_names(texts), object))
    pairs = codes.reshape(-1, 2)
    if (pairs < 0).any(axis=1).all():
        raise source.error("no line has two names, so there are no edges.", rows[0].line)
    tails, heads = merged[pairs[(pairs >= 0).all(axis=1)]].T
    return Links(names.tolist(), tails, heads, weighted=rows[0].filled > 2)


def _without_tight_comments(source: Source, table: Table, known: Collection[str]) -> Table:
    """Decide for each line like `#x,y` whether it is a comment or a name that starts with #."""
    marked = [row for row in table.rows if row.cells[0].startswith(("#", "%"))]
    if not marked:
        return table
    plain = [row for row in table.rows if not row.cells[0].startswith(("#", "%"))] or marked
    uses = Counter(cell for row in table.rows for cell in row.cells[:2])
    numbered = all(is_number(cell) for row in plain[1:] or plain for cell in row.cells[:2] if cell)
    headed = min(
        (row.line for row in table.rows[:MOST_TITLE_ROWS] if named_ends(row.cells)), default=np.inf
    )
    remarks = set()
    for row in marked:
        if row.line == headed or row.cells[0] in known:
            continue
        if numbered or row.line < headed < np.inf or len(row.cells) != len(plain[-1].cells):
            remarks.add(row)
        elif row.cells[0][1:] in uses or not (
            (row.line > headed and table.delimiter != " ")
            or max(map(uses.__getitem__, row.cells[:2])) > 1
        ):
            raise source.error(
                f"this may be a comment, or an edge from {row.cells[0]!r}. "
                "Pass comments=True or comments=False.",
                row.line,
            )
    if remarks:
        source.note(f"Lines skipped as comments: {len(remarks):,}.")
    if len(remarks) == len(table.rows):
        raise source.error("there is nothing but comments and blank lines.", source.last_line)
    return table._replace(rows=[row for row in table.rows if row not in remarks])


def _check_widths(source: Source, heading: Row | None, rows: list[Row], needed: int) -> None:
    widths = Counter(len(row.cells) for row in rows)
    usual = len(heading.cells) if heading else widths.most_common(1)[0][0]
    for row in rows:
        if len(row.cells) == usual >= needed:
            continue
        if len(row.cells) < needed:
            reason = "Is the file truncated? To list an agent with no links, add the delimiter."
        elif row.width > usual:
            reason = "Put names that hold the delimiter in quotes, and one edge on each line."
        elif len(row.cells) < usual and (heading is None or source.ends_within(row.line)):
            reason = "Is the file truncated?"
        else:
            continue
        raise source.error(
            f"expected {max(usual, needed)} cells, but found {len(row.cells)}: {some(row.cells)}. "
            + reason,
            row.line,
        )
    if source.ends_within(rows[-1].line) and not rows[-1].cells[needed - 1]:
        raise source.error(
            "the file ends in the middle of an edge. Is it truncated?", rows[-1].line
        )


def _check_extra_columns(source: Source, rows: list[Row], delimiter: str) -> None:
    """Without a header, columns past the second must not look like more names."""
    worded = [row for row in rows if not all(is_number(cell) for cell in row.cells[2:] if cell)]
    names = {cell for row in rows for cell in row.cells[:2]} - {""} if worded else set()
    for row in worded:
        if delimiter == " " or len(rows) == 1 or not names.isdisjoint(row.cells[2:]):
            raise source.error(
                f"cannot tell which two of {some(row.cells)} are the names. Put names with spaces "
                "in quotes and one edge on each line, or pass columns=(0, 1).",
                row.line,
            )


def _check_names(source: Source, rows: list[Row], names: np.ndarray, header: bool | None) -> None:
    if broken := next((name for name in names if "\n" in name), None):
        line = next(row.line for row in rows if broken in row.cells)
        raise source.error("a name runs over several lines. Is a quote left open?", line)
    if header is None and {"source", "target"} <= {name.casefold() for name in names}:
        for row in rows:
            if named_ends(row.cells):
                raise source.error(
                    "this looks like a header among the edges. Remove it, or if it is an edge "
                    "pass header= to say whether the first row is a header.",
                    row.line,
                )


def _check_declared_count(source: Source, table: Table, rows: list[Row]) -> None:
    """SNAP and KONECT files say in a comment how many edges they hold."""
    remarks = "\n".join(" ".join(row.cells) for row in table.comments[:10])
    if re.match(r"bip \w*(weighted|positive|signed)", remarks):
        raise source.error(
            "this KONECT network is bipartite, so one number names two agents. Rename one side.", 1
        )
    declared = re.search(r"Edges: (\d+)|\Aa?sym \w+\n(\d+) \d+ \d+", remarks)
    if declared and (count := int(declared[1] or declared[2])) > len(rows):
        shortfall = f"a comment promises {count:,} edges, but there are {len(rows):,}."
        if source.ends_within(rows[-1].line):
            raise source.error(f"{shortfall} The file is truncated.", rows[-1].line)
        source.note(f"It may be truncated: {shortfall}")
