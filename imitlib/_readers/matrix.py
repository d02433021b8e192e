"""Adjacency matrices in a table, with labels above, beside, both or neither."""

import numpy as np

from .._checks import some
from .headers import MOST_TITLE_ROWS, named_ends
from .links import Links, from_matrix, typed_names
from .table import Row, Table, as_number, is_number
from .text import Source

# Edge lists with weights and times have up to this many columns of numbers.
WIDEST_EDGE_LIST = 4
_BITS = {"0", "1", "0.0", "1.0"}


def is_matrix(source: Source, table: Table) -> bool:
    """Tell a matrix from an edge list by its labels, its shape and its values."""
    rows = _below_titles(table.rows)
    if len(rows) < 2 or any(named_ends(row.cells) for row in rows[:MOST_TITLE_ROWS]):
        return False
    first, width = rows[0].cells, len(rows[1].cells)
    sample = [cell for row in rows[1:50] for cell in row.cells[1:] if cell]
    if width < 3 or sum(map(is_number, sample)) < 0.9 * len(sample):
        return False
    beside = [row.cells[0] for row in rows[1 : width + 1]]
    labelled = len(first) < width or not is_number(first[0])
    if labelled and len(set(beside)) == len(beside) and set(beside) <= set(first[1 - width :]):
        return True
    binary = set(sample) <= _BITS and not set(sample) <= {"1", "1.0"} and len(rows) <= width + 1
    if binary and (set(beside) <= _BITS or not any(map(is_number, beside))):
        return True
    if width > WIDEST_EDGE_LIST:
        return len(rows) <= width + 1 and (not labelled or len(rows) >= width - 1)
    body = rows[1:] if labelled else rows
    if len(body) != width or not all(
        len(row.cells) == width and all(map(is_number, row.cells)) for row in body
    ):
        return False
    values = np.array([[as_number(cell) for cell in row.cells] for row in body])
    symmetric, hollow = (values == values.T).all(), not values.diagonal().any()
    if symmetric != hollow:
        raise source.error(
            f"these {width} rows of {width} numbers may be a matrix or an edge list with weights. "
            'Pass format="matrix" or format="edges".',
            body[0].line,
        )
    return bool(symmetric)


def read_matrix(source: Source, table: Table, header: bool | None) -> Links:
    """Read a matrix. Without labels, agents are numbered from 0."""
    rows = _below_titles(table.rows)
    if not rows:
        raise source.error("a matrix needs at least two columns.", table.rows[0].line)
    if len(rows) < len(table.rows):
        source.note(f"Lines skipped as a title: {len(table.rows) - len(rows)}.")
    while all(not row.cells[-1] for row in rows):
        rows = [Row(row.line, row.cells[:-1]) for row in rows]
    if header is None:
        header = _has_header(source, rows)
    above, body = (rows[0].cells, rows[1:]) if header else ((), rows)
    if not body:
        raise source.error("there are labels, but no rows.", source.last_line)
    width = len(body[0].cells)
    firsts = [row.cells[0] for row in body]
    labelled = not all(is_number(cell) for cell in firsts if cell) or (
        bool(above) and (len(above) < width or not above[0] or len(body) == width - 1)
    )
    n = width - labelled
    values = np.array([_values(source, row, width, labelled) for row in body])
    if len(body) != n:
        raise source.error(
            f"the matrix has {n} columns but {len(body)} rows. Is it truncated? "
            'If it is an edge list, pass format="edges".',
            body[-1].line,
        )
    if above and labelled and set(firsts) != set(above[-n:]):
        spellings = {name.casefold(): name for name in firsts}
        above = tuple(spellings.get(name.casefold(), name) for name in above)
    names = list(above[-n:]) if above else firsts if labelled else list(map(str, range(n)))
    if len(set(typed_names(names))) < n or "" in names or len(above) > width:
        raise source.error(f"expected {n} different labels, but found {some(names)}.", rows[0].line)
    if above and labelled:
        if strangers := [
            row for row in body if row.cells[0] not in names or firsts.count(row.cells[0]) > 1
        ]:
            reason = f"the row {strangers[0].cells[0]!r} does not match exactly one column."
            raise source.error(reason, strangers[0].line)
        values = values[:, [names.index(name) for name in firsts]]
        names = firsts
    return from_matrix(typed_names(names), values)


def _below_titles(rows: list[Row]) -> list[Row]:
    at = next((at for at, row in enumerate(rows) if row.filled > 1), len(rows))
    if at < len(rows) and 2 * len(rows[at].cells) < len(rows[min(at + 1, len(rows) - 1)].cells) - 1:
        at += not any(map(is_number, rows[at].cells[:1]))
    return rows[at:]


def _has_header(source: Source, rows: list[Row]) -> bool:
    first = rows[0].cells
    if not first[0] or not all(is_number(cell) for cell in first[1:] if cell):
        return True
    distinct = len(set(first)) == len(first) > 2
    if len(rows) == len(first) + 1 and distinct:
        return True
    mirrored = first[1:] == tuple(row.cells[0] for row in rows[1:])
    if distinct and mirrored and is_number(first[0]) and set(rows[1].cells[1:]) <= {"0", "1"}:
        raise source.error(
            "the first row and column may be labels or weights. Pass header=True or header=False.",
            rows[0].line,
        )
    return mirrored and not is_number(first[0])


def _values(source: Source, row: Row, width: int, labelled: bool) -> np.ndarray:
    if len(row.cells) != width:
        reason = f"expected {width} cells, but found {len(row.cells)}. Is the file truncated?"
        raise source.error(reason, row.line)
    cells = row.cells[labelled:]
    if faulty := [cell for cell in set(cells) if cell and not is_number(cell)]:
        raise source.error(f"{min(faulty)!r} is not a number.", row.line)
    numbers = {cell: as_number(cell or "0") for cell in set(cells)}
    return np.array([numbers[cell] for cell in cells])
