"""Adjacency matrices in a table, with labels above, beside, both or neither."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from .._checks import some
from .headers import EGO, MOST_LONE_TITLES, NOMINEE, RESPONDENT, heads_links
from .links import AS_PAIRS, Listing, from_matrix, typed_names
from .options import Options
from .source import MOST_TITLE_ROWS, Source
from .table import (
    GAPS,
    MISSING,
    Row,
    Table,
    cell_value,
    is_number,
    plain_name,
    stem_of,
    word,
)

# Edge lists with weights and times have up to this many columns of numbers.
WIDEST_EDGE_LIST = 4
_EITHER = 'Pass format="matrix" or format="edges".'
_BITS = {"0", "1", "0.0", "1.0", "TRUE", "FALSE", "True", "False", "true", "false"}


def is_matrix(source: Source, table: Table) -> bool:
    """Tell a matrix from an edge list by its labels, its shape and its values."""
    table = _below_titles(table)
    rows = table.top(60)
    count = len(table)
    if count < 2 or heads_links(row.cells for row in rows[:MOST_TITLE_ROWS]):
        return False
    first = rows[0].cells
    width = len(rows[1].cells)
    sample = [cell for row in rows[1:50] for cell in row.cells[1:] if cell not in GAPS]
    beside = table.texts[table[1 : width + 1].column(0)].tolist()
    share = 0.5 if tuple(beside) == first[1:] else 0.9
    if width < 3 or sum(not np.isnan(cell_value(cell)) for cell in sample) < share * len(sample):
        return False
    labelled = len(first) < width or not is_number(first[0])
    looped = [row.cells[at] for at, row in enumerate(rows[1:width], 1) if at < len(row.cells)]
    if labelled and len(set(beside)) == len(beside) and set(beside) <= set(first[1 - width :]):
        is_indexed = first[:2] == ("", "0") and width <= WIDEST_EDGE_LIST + 1  # by pandas
        if is_indexed and not set(looped) <= _BITS | GAPS:
            raise source.error(f"this may be a matrix or an edge list. {_EITHER}", rows[0].line)
        return True
    is_series = NOMINEE.fullmatch(stem_of(word(first[-1])))  # friend1, friend2, ...
    fits = set(sample) <= _BITS or not (is_series or any(map(cell_value, looped)))
    if labelled and count == width and fits and _respelled(first[1 - width :], beside):
        return True
    binary = set(sample) <= _BITS and not set(sample) <= {"1", "1.0"} and count <= width + 1
    if binary and (set(beside) <= _BITS or not any(map(is_number, beside))):
        return True
    if width > WIDEST_EDGE_LIST:
        is_survey = any(word(c) and EGO.fullmatch(word(c)) for c in first)
        is_survey |= bool(RESPONDENT.fullmatch(word(first[0])) and word(first[0]))
        return count <= width + 1 and (not labelled or count >= width - 1) and not is_survey
    body = [row.cells for row in rows[labelled:]]
    if len(body) != width or not all(len(c) == width and all(map(is_number, c)) for c in body):
        return False
    values = np.vectorize(cell_value)(body)
    symmetric = (values == values.T).all()
    hollow = not values.diagonal().any()
    if symmetric != hollow:
        reason = f"these {width} rows of {width} numbers may be a matrix or an edge list."
        raise source.error(f"{reason} {_EITHER}", rows[labelled].line)
    return bool(symmetric)


def read_matrix(source: Source, table: Table, options: Options, known: Collection[str]) -> Listing:
    """Read a matrix. Without labels, agents are numbered from 0. `known` are names of agents."""
    rows = _below_titles(table).top(len(table))
    if not rows:
        raise source.error("a matrix needs at least two columns.", table.row(0).line)
    if len(table) - len(rows) > MOST_LONE_TITLES:
        reason = "the lines above the matrix are no plain title, so this may be some other format."
        raise source.error(f"{reason} If not, pass skip_lines={rows[0].line - 1}.", rows[0].line)
    if len(rows) < len(table):
        source.note(f"Lines skipped as a title: {len(table) - len(rows)}.")
    while all(not row.cells[-1] for row in rows) and len(rows[-1].cells) > len(rows):
        rows = [Row(row.line, row.cells[:-1]) for row in rows]
    header = _has_header(source, rows) if options.header is None else options.header
    above, body = (rows[0].cells, rows[1:]) if header else ((), rows)
    if not body:
        raise source.error("there are labels, but no rows.", source.last_line)
    width = len(body[0].cells)
    firsts = [row.cells[0] for row in body]
    labelled = any(np.isnan(cell_value(cell)) for cell in firsts) or (
        bool(above) and (len(above) < width or not above[0] or len(body) == width - 1)
    )
    n = width - labelled
    values = np.array([_values(source, row, width, labelled, options) for row in body])
    if len(body) != n:
        reason = f"the matrix has {n} columns but {len(body)} rows. Is it truncated, or are there"
        advice = f'{AS_PAIRS} If it is an edge list already, pass format="edges".'
        raise source.error(f"{reason} other columns to remove? {advice}", body[-1].line)
    names = list(above[-n:]) if above else firsts if labelled else list(map(str, range(n)))
    if above and labelled:
        respelled = _respelled(names, firsts)
        if _are_counted(names) and respelled not in (firsts, names):
            source.doubt(
                f"The column {names[0]!r} was taken for agent {respelled[0]}, and so on. If the "
                "columns are in the rows' order instead, give them the rows' labels."
            )
        names = respelled or names
        if firsts == [str(at + 1) for at in range(n)] and not any(map(is_number, names)):
            firsts = names  # R numbers the rows that have no labels
    elif known and not any(name in known for name in names):
        names = [re.sub(r"^[VXv](?=\d+$)", "", name) for name in names]
    if len(set(typed_names(names))) < n or "" in names or len(above) > width:
        raise source.error(f"expected {n} different labels, but found {some(names)}.", rows[0].line)
    if above and labelled:
        for row, name in zip(body, firsts, strict=True):
            if name not in names or firsts.count(name) > 1:
                raise source.error(f"the row {name!r} does not match exactly one column.", row.line)
        values = values[:, [names.index(name) for name in firsts]]
        names = firsts
    elif above and values[0, 0] and len(set(firsts)) == n and (values != values.T).any():
        advice = "If its first column holds the ids of respondents, choose the names with columns=."
        source.doubt(f"It has as many rows as columns, and was read as a matrix. {advice}")
    if marks := sorted(MISSING.intersection(table.texts).difference(names)):
        source.note(f"{some(marks)} was read as no link.")
    return from_matrix(typed_names(names) if above or labelled else range(n), values)


def _respelled(titles: Sequence[str], names: list[str]) -> list[str]:
    """The names that titles such as V1, X101, Ann.Lee or talks_to/Ann stand for, if they all do."""
    if set(titles) <= set(names):
        return list(titles)

    def key(name: str) -> str:
        return re.sub(r"^x(?=\d)", "", word(name))

    spellings = {key(own): name for name in names for own in (plain_name(name), name)}
    for start in range(len(titles[0])):
        prefix = titles[0][:start]
        fits = all(t.startswith(prefix) and key(t[start:]) in spellings for t in titles)
        if fits and not prefix[-1:].isdigit():
            return [spellings[key(title[start:])] for title in titles]
    return names if _are_counted(titles) else []


def _are_counted(titles: Sequence[str]) -> bool:
    return all(re.fullmatch(f"[VXv]{at}", title) for at, title in enumerate(titles, 1))


def _below_titles(table: Table) -> Table:
    rows = table.top(MOST_TITLE_ROWS)
    at = next((at for at, row in enumerate(rows) if row.filled > 1), len(rows))
    if at < len(rows) and 2 * len(rows[at].cells) < len(rows[min(at + 1, len(rows) - 1)].cells) - 1:
        at += not any(map(is_number, rows[at].cells[:1]))
    return table[at:]


def _has_header(source: Source, rows: list[Row]) -> bool:
    first = rows[0].cells
    if not first[0] or any(np.isnan(cell_value(cell)) for cell in first[1:]):
        return True
    distinct = len(set(first)) == len(first) > 2
    if len(rows) == len(first) + 1 and distinct:
        return True
    mirrored = first[1:] == tuple(row.cells[0] for row in rows[1:])
    if distinct and mirrored and is_number(first[0]) and set(rows[1].cells[1:]) <= {"0", "1"}:
        reason = "the first row and column may be labels or weights."
        raise source.error(f"{reason} Pass header=True or header=False.", rows[0].line)
    return mirrored and bool(np.isnan(cell_value(first[0])))


def _values(source: Source, row: Row, width: int, labelled: bool, options: Options) -> np.ndarray:
    if len(row.cells) != width:
        raise source.cut_short(f"expected {width} cells, but found {len(row.cells)}", row.line)
    cells = row.cells[labelled:]
    numbers = {cell: cell_value(cell) for cell in set(cells)}
    if faulty := [cell for cell, number in numbers.items() if np.isnan(number)]:
        advice = f"If it means no link, pass {options.missing_with(sorted(faulty))}."
        advice += " If it marks a link, write 1 in its place."
        raise source.error(f"{min(faulty)!r} is not a number. {advice}", row.line)
    return np.array([numbers[cell] for cell in cells])
