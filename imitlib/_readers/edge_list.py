"""Lists of edges, nominations or neighbours: a name on each line, then those linked to it."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from .._checks import some
from . import doubts
from .columns import end_columns
from .groups import RELATION, grouped_names, take_groups
from .headers import AS_NEIGHBOURS, EGO, MOST_TITLE_ROWS, NOMINEE, named_ends, split_header, uses_of
from .links import Links, typed_names
from .options import Options
from .sized import as_declared, without_size_line
from .table import MISSING, Row, Table, cell_value, is_among, is_number, word
from .text import Source

_DIRECTIONS = {"directed": False, "undirected": True, "mutual": True}  # as Gephi writes them


def read_edge_list(source: Source, table: Table, options: Options, known: Collection[str]) -> Links:
    """Read the edges. A line with one name and then the delimiter lists an agent without links."""
    columns, is_adjlist = options.columns, options.format == "adjlist"
    if options.comments is None:
        table = _without_tight_comments(source, table, known)
    table, size = (table, None) if is_adjlist else without_size_line(source, table)
    header, top = options.header, table.row(0).cells
    if header is None and columns is not None and any(isinstance(c, str) for c in columns):
        header = True
    is_titled = word(top[0]) and EGO.fullmatch(word(top[0]))
    if header is None and is_adjlist and not (is_titled or named_ends(top, loosely=True)):
        header = False
    heading, body = split_header(source, table, header, uses_of(table, known))
    body = _without_totals(source, body)
    ends = list(range(body.sizes.max()))
    if not is_adjlist or columns is not None:
        ends = end_columns(source, heading, body, options)
    if not is_adjlist:
        _check_widths(source, heading, body, max(ends) + 1 if len(ends) == 2 else 1)
        if columns is None and (heading is None or word(heading.cells[ends[0]]) in ("0", "v1")):
            doubts.check_extra_columns(source, body, ends[0])
    titles = [heading.cells[at] for at in ends if at < len(heading.cells)] if heading else []
    others = _other_columns(heading, body, ends)
    is_wide = bool(titles) and (len(titles) > 2 or is_adjlist)
    is_survey = is_wide or any(NOMINEE.fullmatch(word(title)) for title in titles[1:])
    egos = set(body.distinct(ends[0]))
    rows, pairs, texts = _listed_pairs(body, ends, egos) if is_adjlist else _pairs(body, ends)

    codes, found = pd.factorize(pairs.ravel())
    is_name = (found > 0) & ~_missing(source, texts[found], options.missing, egos, known, others)
    names = texts[found[is_name]]
    typed = typed_names(names)
    is_numbered = bool(typed) and isinstance(typed[0], int)
    if not is_numbered or len(typed) <= 2:
        doubts.check_names(source, body, names, header is not None)
    worded = () if is_numbered or doubts.check_lists(source, names, egos, titles) else names
    named = names if is_survey else ()
    doubts.check_codes(source, worded, named, egos.union(known), options.missing)
    # Typing can merge two spellings, such as 1 and 1.0.
    merged, distinct = pd.factorize(np.array(typed, np.int64 if is_numbered else object))
    places = np.full(len(found), -1)
    places[is_name] = merged
    agents, respondents = places[codes], body.cells(ends[0])
    if options.within:
        groups, filled = take_groups(source, others, options.within, body.lines), agents >= 0
        respondents = np.array(grouped_names(groups, respondents), object)
        joined = grouped_names(groups[rows.repeat(2)[filled]], texts[pairs.ravel()[filled]])
        agents[filled], distinct = pd.factorize(np.array(joined, object))
    doubts.check_respondents(source, respondents, others, is_wide, options.within)
    tails, heads = agents.reshape(-1, 2).T
    whole = (tails >= 0) & (heads >= 0)
    if not whole.any():
        raise source.error("no line has two names, so there are no edges.", int(body.lines[0]))
    links = Links(distinct.tolist(), tails[whole], heads[whole], False if is_survey else None)
    links.columns = (titles, list(others))
    links.nobody = set(texts[found[~is_name]])
    if len(ends) == 2 and not is_adjlist:
        for title, cells in (others | _trailers(source, body, options)).items():
            if word(title) == "type" and {*map(word, set(cells))} <= {"", *_DIRECTIONS}:
                links.mutual = [_DIRECTIONS.get(cell.lower(), False) for cell in cells[whole]]
            else:
                links.values[title] = cells[whole]
    elif heading and not is_adjlist:
        if len({*respondents}) < len(respondents):  # then a row may be one wave or relation
            kinds = (title for title in others if RELATION.fullmatch(word(title)))
            links.values = {title: others[title][rows[whole]] for title in kinds}
        for value in options.weight if isinstance(options.weight, list) else ():
            if own := _value_columns(source, heading, titles, value):
                links.values[value] = np.column_stack([*map(body.cells, own)]).ravel()[whole]
                links.columns = (titles, [t for t in links.columns[1] if t not in own.values()])
    return as_declared(source, links, body[whole] if len(pairs) == len(body) else body, size)


def _value_columns(source: Source, heading: Row, titles: list[str], value: str) -> dict[int, str]:
    """Pair friend2 with hours2 or friend2_hours. Return those columns' titles by their places."""
    places, wanted, found = {word(t): at for at, t in enumerate(heading.cells)}, word(value), []
    for count, title in enumerate(titles[1:], 1):
        number = [str(count), *re.findall(r"\d+", title)][-1]
        spellings = word(title) + wanted, wanted + word(title), wanted + number
        found.append(next((places[own] for own in spellings if own in places), None))
    columns = {at: heading.cells[at] for at in found if at is not None}
    if 0 < len(columns) < len(found):
        raise source.error(
            f"each of {some(titles[1:], 12)} needs a column of {value} with its own number, but "
            f"there is only {some(columns.values(), 12)}. Add those, or choose with columns=.",
            heading.line,
        )
    return columns


def _without_totals(source: Source, body: Table) -> Table:
    if len(body) and (last := body.row(-1)).cells[0].casefold() in ("total", "sum"):
        is_edge = any(last.cells[1:2]) and not all(map(is_number, body[:-1].distinct(0)))
        if not is_edge:
            source.note(f"Line {last.line} was skipped as a row of totals.")
            body = body[:-1]
    if not len(body):
        raise source.error("there is a header, but no edges.", source.last_line)
    return body


def _pairs(body: Table, ends: list[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Pair each row's first name with the others. Return the pairs' rows, codes and texts."""
    rows = np.arange(len(body)).repeat(len(ends) - 1)
    alters = np.column_stack([body.column(at) for at in ends[1:]]).ravel()
    return rows, np.column_stack([body.column(ends[0])[rows], alters]), body.texts


def _listed_pairs(body: Table, ends: list[int], egos: set[str]) -> tuple[np.ndarray, ...]:
    """As `_pairs`, for rows of any length, in which a cell may list several names."""
    rows, names, split = [], [""], doubts.splitter(egos)
    for at, row in enumerate(body.top(len(body))):
        ego, *cells = (row.cells[end] for end in ends[: len(row.cells)] if end < len(row.cells))
        for alter in ["", *(name for cell in cells for name in split(cell))]:
            rows.append(at)
            names += [ego, alter]
    codes, texts = pd.factorize(np.array(names, object))
    return np.array(rows), codes[1:].reshape(-1, 2), texts


def _other_columns(heading: Row | None, body: Table, ends: list[int]) -> dict[str, np.ndarray]:
    """The filled columns that hold no names. With no header, the first is the weight or a kind."""
    places = [at for at in range(body.sizes.max()) if at not in ends and body.column(at).any()]
    titles = dict(enumerate(heading.cells if heading else ()))
    if places and not heading:
        is_text = np.isnan(cell_value(body.row(0).cells[: places[0] + 1][-1]))
        titles[places[0]] = "relation" if is_text else "weight"
    return {titles.get(at, f"column {at}"): body.cells(at) for at in places}


def _trailers(source: Source, body: Table, options: Options) -> dict[str, np.ndarray]:
    """The values that networkx writes after an edge, as in `1 2 {'weight': 3}`."""
    if not options.weight or body.delimiter != " " or "{'" not in source.text:
        return {}
    lines = source.text.split("\n")
    found = [dict(re.findall(r"'([^']+)': '?([^,}']*)", lines[line - 1])) for line in body.lines]
    return {title: own.to_numpy(object, na_value="") for title, own in pd.DataFrame(found).items()}


def _missing(
    source: Source, names: np.ndarray, given: Any, egos: set, known: Collection, others: dict
) -> np.ndarray:
    """Flag the cells that stand for no agent. Among numbers, the usual marks surely do."""
    codes = set(given or ())
    for code in filter(str.isdecimal, given or ()):
        # 10 may be a code among the values, and also the agent who comes after 9.
        is_agent = code in egos or (int(code) > 0 and {str(int(code) - 1)} <= set(names) - codes)
        if code in known or (is_agent and any(is_among(c, [code]).any() for c in others.values())):
            codes.discard(code)
    coded = is_among(names, codes)
    marked = pd.Index(names).isin(MISSING) & ~coded
    if marked.any() and given != [] and all(map(is_number, filter(None, names[~marked & ~coded]))):
        source.note(f"{some(names[marked].tolist())} was read as a missing value.")
        return coded | marked
    return coded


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
            reason = f"this may be a comment, or an edge from {row.cells[0]!r}."
            raise source.error(f"{reason} Pass comments=True or comments=False.", row.line)
    if is_remark.any():
        source.note(f"Lines skipped as comments: {is_remark.sum():,}.")
    if is_remark.all():
        raise source.error("there is nothing but comments and blank lines.", source.last_line)
    return table[~is_remark]


def _check_widths(source: Source, heading: Row | None, body: Table, needed: int) -> None:
    usual = len(heading.cells) if heading else int(np.bincount(body.sizes).argmax())
    sizes, is_cut = body.sizes, body.lines == (source.unfinished_line or 0)
    too_long = body.filled_from(usual) > 0 if sizes.max() > usual else np.zeros(len(body), bool)
    faulty = (sizes < needed) | too_long | ((sizes < usual) & (is_cut | (heading is None)))
    if faulty.any():
        line, cells = body.row(faulty.argmax())
        advice = "Is the file truncated? To list an agent with no links, add the delimiter."
        if too_long[faulty.argmax()]:
            advice = "Put names that hold the delimiter in quotes, and one edge on each line."
        advice += f" {AS_NEIGHBOURS}" * (heading is None and int(sizes.max()) > 2)
        reason = f"expected {max(usual, needed)} cells, but found {len(cells)}: {some(cells)}."
        raise source.error(f"{reason} {advice}", line)
    if is_cut[-1] and not body.row(-1).cells[needed - 1]:
        raise source.cut_short("the line ends in the middle of an edge")
