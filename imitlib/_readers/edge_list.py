"""Lists of edges, nominations or neighbours: a name on each line, then those linked to it."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from .._checks import some
from .doubts import check_extra_columns, check_names
from .headers import MOST_TITLE_ROWS, end_columns, named_ends, split_header, uses_of
from .links import Links, Options, typed_names
from .sized import as_declared, without_size_line
from .table import MISSING, Row, Table, is_number, is_zero, word
from .text import Source

_NOT_A_WEIGHT = re.compile(r"|(edge|link|row)?(id|index|key)|x|unnamed0|t|time(stamp)?|directed")


def read_edge_list(source: Source, table: Table, options: Options, known: Collection[str]) -> Links:
    """Read the edges. A line with one name and then the delimiter lists an agent without links."""
    header, columns, is_adjlist = options.header, options.columns, options.format == "adjlist"
    if options.comments is None:
        table = _without_tight_comments(source, table, known)
    if header is None and columns is not None and any(isinstance(c, str) for c in columns):
        header = True
    if header is None and is_adjlist and not named_ends(table.row(0).cells, loosely=True):
        header = False
    table, size = (table, None) if is_adjlist else without_size_line(source, table)
    heading, body = split_header(source, table, header, known)
    last = body.row(-1) if len(body) else None
    if last and last.cells[0].casefold() in ("total", "sum") and _is_no_edge(last, body):
        source.note(f"Line {last.line} was skipped as a row of totals.")
        body = body[:-1]
    if not len(body):
        raise source.error("there is a header, but no edges.", source.last_line)

    if is_adjlist:
        pairs, texts = _neighbour_pairs(body)
        weights = []
    else:
        ends = end_columns(source, heading, body, columns)
        _check_widths(source, heading, body, max(ends) + 1 if len(ends) == 2 else 1)
        if columns is None and (heading is None or word(heading.cells[ends[0]]) in ("0", "v1")):
            check_extra_columns(source, body, ends[0])
        egos, alters = body.column(ends[0]), [body.column(at) for at in ends[1:]]
        pairs = np.column_stack([np.repeat(egos, len(alters)), np.column_stack(alters).ravel()])
        texts, weights = body.texts, _weight_columns(heading, body, ends)

    codes, found = pd.factorize(pairs.ravel())
    is_name = (found > 0) & ~_missing(source, texts[found], options.missing)
    names = texts[found[is_name]]
    typed = typed_names(names)
    is_numbered = bool(typed) and isinstance(typed[0], int)
    if not is_numbered or len(typed) <= 2:
        check_names(source, body, names, header)
    # Typing can merge two spellings, such as 1 and 1.0.
    merged, distinct = pd.factorize(np.array(typed, np.int64 if is_numbered else object))
    places = np.full(len(found), -1)
    places[is_name] = merged
    tails, heads = places[codes].reshape(-1, 2).T
    whole = (tails >= 0) & (heads >= 0)
    if not whole.any():
        raise source.error("no line has two names, so there are no edges.", int(body.lines[0]))
    links = Links(distinct.tolist(), tails[whole], heads[whole], weighted=bool(weights))
    if weights and len(pairs) == len(body):
        zero_cells = [cell for cell in body.distinct(weights[0]) if is_zero(cell)]
        links.zeros = pd.Index(texts).isin(zero_cells)[body.column(weights[0])][whole]
    return as_declared(source, links, body[whole] if len(pairs) == len(body) else body, size)


def _is_no_edge(last: Row, body: Table) -> bool:
    return not any(last.cells[1:2]) or all(map(is_number, body[:-1].distinct(0)))


def _neighbour_pairs(body: Table) -> tuple[np.ndarray, np.ndarray]:
    """Pair each line's first name with all the others. A cell may list several."""
    egos, pairs = set(body.distinct(0)), []
    for _, (ego, *cells) in body.top(len(body)):
        lists = ([cell] if cell in egos else re.split(r"\s*[,;|]\s*", cell) for cell in cells)
        pairs += [(ego, ""), *((ego, alter) for own in lists for alter in own)]
    codes, texts = pd.factorize(np.array(["", *(name for pair in pairs for name in pair)], object))
    return codes[1:].reshape(-1, 2), texts


def _weight_columns(heading: Row | None, body: Table, ends: list[int]) -> list[int]:
    """The other columns that say something about a link, with the likeliest weight first."""
    others = [at for at in range(body.sizes.max()) if at not in ends and body.column(at).any()]
    if heading is None:
        return others
    titles = {at: word(heading.cells[at]) for at in others if at < len(heading.cells)}
    others = [at for at, title in titles.items() if not _NOT_A_WEIGHT.fullmatch(title)]
    return sorted(others, key=lambda at: not re.match("w|tie|value|count|strength", titles[at]))


def _missing(source: Source, names: np.ndarray, given: Collection[str] | None) -> np.ndarray:
    """Flag the cells that stand for no agent. Among numbers, the usual marks surely do."""
    marked = pd.Index(names).isin(MISSING if given is None else list(map(str, given)))
    if given is None and marked.any():
        marks = names[marked].tolist()
        if not all(is_number(name) for name in names[~marked] if name):
            source.note(
                f"{some(marks)} was read as an agent's name. If it marks a missing value, pass "
                f"missing={marks!r}."
            )
            return np.zeros(len(names), bool)
        source.note(f"{some(marks)} was read as a missing value.")
    return marked


def _without_tight_comments(source: Source, table: Table, known: Collection[str]) -> Table:
    """Decide for each line like `#x,y` whether it is a comment or a name that starts with #."""
    if "#" not in source.text and "%" not in source.text:
        return table
    starts = [text[:1] in ("#", "%") and text not in MISSING for text in table.texts]
    is_marked = np.array(starts)[table.column(0)]
    if not is_marked.any():
        return table
    plain, uses = table if is_marked.all() else table[~is_marked], uses_of(table)
    numbered = all(map(is_number, (plain[1:] if len(plain) > 1 else plain).distinct(0, 1)))
    headers = (row.line for row in table.top(MOST_TITLE_ROWS) if named_ends(row.cells))
    headed, is_remark = min(headers, default=np.inf), np.zeros(len(table), bool)
    for at in np.flatnonzero(is_marked):
        row = table.row(at)
        if row.line == headed or row.cells[0] in known:
            continue
        if numbered or row.line < headed < np.inf or len(row.cells) != plain.sizes[-1]:
            is_remark[at] = True
        elif uses(row.cells[0][1:]) or not (
            (row.line > headed and table.delimiter != " ") or max(map(uses, row.cells[:2])) > 1
        ):
            raise source.error(
                f"this may be a comment, or an edge from {row.cells[0]!r}. "
                "Pass comments=True or comments=False.",
                row.line,
            )
    if is_remark.any():
        source.note(f"Lines skipped as comments: {is_remark.sum():,}.")
    if is_remark.all():
        raise source.error("there is nothing but comments and blank lines.", source.last_line)
    return table[~is_remark]


def _check_widths(source: Source, heading: Row | None, body: Table, needed: int) -> None:
    usual = len(heading.cells) if heading else int(np.bincount(body.sizes).argmax())
    sizes, is_last = body.sizes, np.arange(len(body)) == len(body) - 1
    is_cut = is_last & source.ends_within(int(body.lines[-1]))
    if sizes.min() < max(usual, needed) or sizes.max() > usual:
        too_long = body.filled_from(usual) > 0
        faulty = (sizes < needed) | too_long | ((sizes < usual) & (is_cut | (heading is None)))
        if faulty.any():
            row = body.row(faulty.argmax())
            if too_long[faulty.argmax()]:
                reason = "Put names that hold the delimiter in quotes, and one edge on each line."
            else:
                reason = "Is the file truncated? To list an agent with no links, add the delimiter."
            if heading is None and sizes.max() > 2:
                reason += (
                    ' If each line has an agent and all its neighbours, pass format="adjlist".'
                )
            found = f"found {len(row.cells)}: {some(row.cells)}"
            raise source.error(
                f"expected {max(usual, needed)} cells, but {found}. {reason}", row.line
            )
    if is_cut[-1] and not body.row(-1).cells[needed - 1]:
        reason = "the file ends in the middle of an edge. Is it truncated?"
        raise source.error(reason, int(body.lines[-1]))
