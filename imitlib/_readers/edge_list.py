"""Lists of edges, nominations or neighbours: a name on each line, then those linked to it."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from .._checks import some
from . import edge_checks
from .columns import end_columns
from .groups import RELATION, grouped_names, take_groups
from .headers import AS_NEIGHBOURS, EGO, NOMINEE, named_ends, split_header, uses_of
from .links import Listing, check_ids, typed_names
from .nobody import stand_for_nobody
from .options import Options
from .sized import as_declared, without_size_line
from .table import (
    MISSING,
    TOTALS,
    Row,
    Table,
    cell_value,
    is_number,
    plain_name,
    word,
)
from .text import MOST_TITLE_ROWS, Source

_DIRECTIONS = {"directed": False, "undirected": True, "mutual": True}  # as Gephi writes them


def read_edge_list(
    source: Source, table: Table, options: Options, known: Collection[str]
) -> Listing:
    """Read the edges. A line with one name and then the delimiter lists an agent without links."""
    columns = options.columns
    is_adjlist = options.format == "adjlist"
    if options.comments is None:
        table = _without_tight_comments(source, table, known)
    table, size = (table, None) if is_adjlist else without_size_line(source, table)
    header = _told_header(table.row(0).cells, options)
    heading, body = split_header(source, table, header, uses_of(table, known))
    body = _without_totals(source, body)
    ends = list(range(body.sizes.max()))
    suspects: list[str] = []
    if not is_adjlist or columns is not None:
        ends, suspects = end_columns(source, heading, body, options)
    if not is_adjlist:
        _check_widths(source, heading, body, max(ends) + 1 if len(ends) == 2 else 1)
        if columns is None and (heading is None or word(heading.cells[ends[0]]) in ("0", "v1")):
            edge_checks.check_extra_columns(source, body, ends[0])
    titles = [heading.cells[at] for at in ends if at < len(heading.cells)] if heading else []
    others = _other_columns(heading, body, ends)
    is_wide = bool(titles) and (len(titles) > 2 or is_adjlist)
    is_survey = is_wide or any(NOMINEE.fullmatch(word(title)) for title in titles[1:])
    egos = set(body.distinct(ends[0]))
    rows, pairs, texts = _listed_pairs(body, ends, egos) if is_adjlist else _pairs(body, ends)
    respondents = body.cells(ends[0])
    groups = None
    if options.within:
        groups = take_groups(source, others, options.within, body.lines)
        respondents = np.array(grouped_names(groups, respondents), object)
        groups = groups[rows]
    second_mode = None
    if options.two_mode:
        second_mode = titles[1] if any(titles[1:2]) else "event"
    codes, names, ids = _names(pairs, texts, groups, second_mode)

    is_asked = is_wide or bool(titles and EGO.fullmatch(word(titles[0])))
    is_roster = is_asked and len(set(respondents)) == len(respondents)
    listed = {*known, *respondents} if is_roster and is_survey else known
    is_nobody = stand_for_nobody(source, names, ids, options.missing, listed, respondents, others)
    is_name = (ids != "") & ~is_nobody
    check_ids(source, ids[is_name])
    typed = typed_names(names[is_name])
    is_numbered = bool(typed) and isinstance(typed[0], int)
    if not is_numbered or len(typed) <= 2:
        edge_checks.check_names(source, body, ids[is_name], header is not None)
        edge_checks.check_lists(source, ids[is_name], egos, titles)
    if len(titles) == 2 and not is_adjlist and options.two_mode is None:
        edge_checks.check_modes(source, titles, body, ends)
    edge_checks.check_respondents(source, respondents, others, is_wide, options.within)

    # Typing can merge two spellings, such as 1 and 1.0.
    merged, distinct = pd.factorize(np.array(typed, np.int64 if is_numbered else object))
    places = np.full(len(names), -1)
    places[is_name] = merged
    tails, heads = places[codes].reshape(-1, 2).T
    whole = (tails >= 0) & (heads >= 0)
    if not whole.any():
        raise source.error("no line has two names, so there are no edges.", int(body.lines[0]))
    links = Listing(distinct.tolist(), tails[whole], heads[whole], False if is_survey else None)
    links.columns = (titles, list(others))
    links.nobody = set(ids[~is_name])
    links.ids = ids[is_name][np.unique(merged, return_index=True)[1]].tolist()
    links.has_row = np.bincount(tails[tails >= 0], minlength=len(distinct)) > 0
    links.is_survey = is_survey
    links.roster = (heading, body) if heading and is_roster else None
    if len(ends) == 2 and not is_adjlist:
        for title, cells in (others | _trailers(source, body, options)).items():
            if word(title) == "type" and {*map(word, set(cells))} <= {"", *_DIRECTIONS}:
                links.mutual = [_DIRECTIONS.get(cell.lower(), False) for cell in cells[whole]]
            elif title not in suspects or options.weight or options.drop_zeros or options.missing:
                links.values[title] = cells[whole]  # no message may advise names as weights
    elif heading and not is_adjlist:
        if not is_roster:  # then a row may be one wave or relation
            kinds = (title for title in others if RELATION.fullmatch(word(title)))
            links.values = {title: others[title][rows[whole]] for title in kinds}
        for value in options.weight if isinstance(options.weight, list) else ():
            if own := _value_columns(source, heading, titles, value):
                links.values[value] = np.column_stack([*map(body.cells, own)]).ravel()[whole]
                links.columns = (titles, [t for t in links.columns[1] if t not in own.values()])
    return as_declared(source, links, body[whole] if len(pairs) == len(body) else body, size)


def _told_header(top: tuple[str, ...], options: Options) -> bool | None:
    """Whether there is a header, if the options settle that."""
    if options.header is not None:
        return options.header
    if options.columns is not None and any(isinstance(own, str) for own in options.columns):
        return True
    is_titled = word(top[0]) and EGO.fullmatch(word(top[0]))
    if options.format == "adjlist" and not (is_titled or named_ends(top, loosely=True)):
        return False
    return None


def _value_columns(source: Source, heading: Row, titles: list[str], value: str) -> dict[int, str]:
    """Pair friend2 with hours2 or friend2_hours. Return those columns' titles by their places."""
    places = {word(t): at for at, t in enumerate(heading.cells)}
    wanted = word(value)
    found = []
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
    if len(body) and (last := body.row(-1)).cells[0].casefold() in TOTALS:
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
    rows = []
    names = [""]
    split = edge_checks.splitter(egos)
    for at, row in enumerate(body.top(len(body))):
        ego, *cells = (row.cells[end] for end in ends[: len(row.cells)] if end < len(row.cells))
        for alter in ["", *(name for cell in cells for name in split(cell))]:
            rows.append(at)
            names += [ego, alter]
    codes, texts = pd.factorize(np.array(names, object))
    return np.array(rows), codes[1:].reshape(-1, 2), texts


def _names(
    pairs: np.ndarray, texts: np.ndarray, groups: np.ndarray | None, second_mode: str | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Number the pairs' ends. Return their numbers, and by number the name and the id as written.

    A name is the id after its group, if any, and in the second mode also after that mode's title.
    """
    if groups is None and second_mode is None:
        codes, found = pd.factorize(pairs.ravel())
        return codes, texts[found], texts[found]
    ids = texts[pairs.ravel()]
    names = ids.copy() if groups is None else np.array(grouped_names(groups.repeat(2), ids), object)
    if second_mode:
        names[:] = [*map(plain_name, names)]  # among words, 7 and 7.0 would stay two agents
        names[1::2] = [name and f"{second_mode} {name}" for name in names[1::2]]
    codes, names = pd.factorize(names)
    return codes, names, ids[np.unique(codes, return_index=True)[1]]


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


def _without_tight_comments(source: Source, table: Table, known: Collection[str]) -> Table:
    """Decide for each line like `#x,y` whether it is a comment or a name that starts with #."""
    if "#" not in source.text and "%" not in source.text:
        return table
    starts = [text[:1] in ("#", "%") and text not in MISSING for text in table.texts]
    is_marked = np.array(starts)[table.column(0)]
    if not is_marked.any():
        return table
    plain = table if is_marked.all() else table[~is_marked]
    uses = uses_of(table)
    numbered = all(map(is_number, (plain[1:] if len(plain) > 1 else plain).distinct(0, 1)))
    headers = (row.line for row in table.top(MOST_TITLE_ROWS) if named_ends(row.cells))
    headed = min(headers, default=np.inf)
    is_remark = np.zeros(len(table), bool)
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
    sizes = body.sizes
    is_cut = body.lines == (source.unfinished_line or 0)
    too_long = body.filled_from(usual) > 0 if sizes.max() > usual else np.zeros(len(body), bool)
    faulty = (sizes < needed) | too_long | ((sizes < usual) & (is_cut | (heading is None)))
    if faulty.any():
        line, cells = body.row(faulty.argmax())
        advice = "Is the file truncated? To list an agent with no links, add the delimiter."
        if too_long[faulty.argmax()]:
            advice = "Put names that hold the delimiter in quotes, and one edge on each line."
        if heading is None and sizes.max() > 2:
            advice += f" {AS_NEIGHBOURS}"
        reason = f"expected {max(usual, needed)} cells, but found {len(cells)}: {some(cells)}."
        raise source.error(f"{reason} {advice}", line)
    if is_cut[-1] and not body.row(-1).cells[needed - 1]:
        raise source.cut_short("the line ends in the middle of an edge")
