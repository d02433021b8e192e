"""Lists of edges, nominations or neighbours: a name on each line, then those linked to it."""

import re
from collections import ChainMap
from collections.abc import Collection
from contextlib import suppress

import numpy as np
import pandas as pd

from .._checks import some
from . import edge_checks
from .groups import END_GROUP, grouped_names, has_groups, take_groups
from .layout import Layout, layout_of
from .links import Listing, check_ids, typed_names
from .nobody import Cells, stand_for_nobody
from .options import Options
from .sized import as_declared
from .source import ReadError, Source
from .table import Row, Table, plain_name, word

_DIRECTIONS = {"directed": False, "undirected": True, "mutual": True}  # as Gephi writes them


def read_edge_list(
    source: Source, table: Table, options: Options, known: Collection[str]
) -> Listing:
    """Read the edges. A line with one name and then the delimiter lists an agent without links."""
    layout = layout_of(source, table, options, known)
    body = layout.body
    others = layout.other_columns()
    respondents = body.cells(layout.ends[0])
    groups = None
    if has_groups(others, options.within):
        groups = take_groups(source, others, options.within, body.lines)
        respondents = np.array(grouped_names(groups, respondents), object)
    rows, pairs, texts = (_listed_pairs if layout.has_lists else _pairs)(body, layout.ends)
    second_mode = next(filter(None, layout.titles[1:2]), "event") if options.two_mode else None
    codes, names, ids = _names(pairs, texts, None if groups is None else groups[rows], second_mode)

    is_roster = layout.has_respondents and len(set(respondents)) == len(respondents)
    listed = {*known, *respondents} if is_roster and layout.is_survey else known
    cells = Cells(names, ids, listed, respondents, others)
    is_name = (ids != "") & ~stand_for_nobody(source, layout.titles, cells, options.missing)
    check_ids(source, ids[is_name])
    typed = typed_names(names[is_name])
    lists = _check_names(source, layout, ids[is_name], typed, options)
    # With `weight`, the rows of one wave may be all that is kept.
    has_waves = isinstance(options.weight, list) and _tell_rows_apart(respondents, others)
    has_one_row = layout.has_nominations and not has_waves
    edge_checks.check_respondents(source, respondents, others, has_one_row, options.within)

    # Typing can merge two spellings, such as 1 and 1.0.
    merged, distinct = pd.factorize(np.array(typed, np.int64 if _are_numbers(typed) else object))
    places = np.full(len(names), -1)
    places[is_name] = merged
    ends = places[codes].reshape(-1, 2)
    is_link = (ends >= 0).all(axis=1)
    if not is_link.any():
        raise source.error("no line has two names, so there are no edges.", int(body.lines[0]))
    links = Listing(
        distinct.tolist(),
        tails=ends[is_link, 0],
        heads=ends[is_link, 1],
        mutual=False if layout.is_survey else None,
        columns=(layout.titles, list(others)),
        nobody=set(ids[~is_name]),
        ids=ids[is_name][np.unique(merged, return_index=True)[1]].tolist(),
        has_row=np.bincount(ends[:, 0] + 1, minlength=len(distinct) + 1)[1:] > 0,
        is_survey=layout.is_survey,
        roster=(layout.heading, body) if layout.heading and is_roster else None,
        lists=lists,
        suspects=layout.suspects,
    )
    if groups is not None:
        links.groups = np.empty(len(distinct), object)
        links.groups[ends[ends >= 0]] = groups[rows].repeat(2)[ends.ravel() >= 0]
    if layout.has_pairs:
        _add_pair_values(links, layout, others | _trailers(source, body, options), is_link, options)
    elif layout.heading:
        _add_nomination_values(source, links, layout, is_link, options)
        if not is_roster:  # then a row may be one wave or relation
            links.answers |= {title: others[title][rows[is_link]] for title in links.columns[1]}
    return as_declared(
        source, links, body[is_link] if len(pairs) == len(body) else body, layout.size
    )


def _tell_rows_apart(respondents: np.ndarray, columns: dict[str, np.ndarray]) -> bool:
    """Whether a column of a few kinds, and not of groups, differs on each row of a respondent."""
    kinds = (own for title, own in columns.items() if not END_GROUP.fullmatch(word(title)))
    few = (cells for cells in kinds if 2 * len(set(cells)) <= len(cells))
    return any(len({*zip(respondents, cells, strict=True)}) == len(cells) for cells in few)


def _are_numbers(typed: list) -> bool:
    return bool(typed) and isinstance(typed[0], int)


def _check_names(
    source: Source, layout: Layout, ids: np.ndarray, typed: list, options: Options
) -> list[str]:
    """Look for cells that are no single agent's name, and return those that may list several."""
    lists = []
    if not _are_numbers(typed) or len(typed) <= 2:
        edge_checks.check_names(source, layout.body, ids, layout.is_header_told)
        egos = set(layout.body.distinct(layout.ends[0]))
        labels = [label for title in layout.titles for label in source.stored.get(title, ())]
        plain = ids[~pd.Index(ids).isin(labels)]  # a label stands for one number
        lists = edge_checks.check_lists(source, plain, egos, layout.titles)
    if layout.has_pairs and layout.titles[1:] and options.two_mode is None:
        edge_checks.check_modes(source, layout.titles, layout.body, layout.ends)
    return lists


def _add_pair_values(
    links: Listing, layout: Layout, columns: dict, is_link: np.ndarray, options: Options
) -> None:
    """Where each row is one link, its other cells are that link's values or its direction."""
    is_asked_for = options.weight or options.drop_zeros or options.missing
    for title, cells in columns.items():
        if word(title) == "type" and {*map(word, set(cells))} <= {"", *_DIRECTIONS}:
            links.mutual = [_DIRECTIONS.get(cell.lower(), False) for cell in cells[is_link]]
        elif is_asked_for or title not in layout.suspects:  # no message may advise names as weights
            links.values[title] = cells[is_link]


def _add_nomination_values(
    source: Source, links: Listing, layout: Layout, is_link: np.ndarray, options: Options
) -> None:
    """Where a row has several nominations, each finds its own values by its title or its number."""
    if layout.has_lists or not layout.heading:
        return
    weights = options.weight if isinstance(options.weight, list) else []
    first = layout.titles[1]
    beside = [title.removeprefix(first) for title in links.columns[1] if title.startswith(first)]

    def cells_of(value: str, own: dict[int, str]) -> np.ndarray:
        source.stored[value] = dict(ChainMap(*(source.stored.get(t, {}) for t in own.values())))
        return np.column_stack([*map(layout.body.cells, own)]).ravel()[is_link]

    for value in weights:
        if (own := _value_columns(source, layout.heading, layout.titles, value)) and word(value):
            links.values[value] = cells_of(value, own)
            links.columns = (layout.titles, [t for t in links.columns[1] if t not in own.values()])
    for value in (rest.strip("_. ") for rest in beside):
        if value not in weights and word(value):
            with suppress(ReadError):  # a column that only some nominations have gives no kinds
                if own := _value_columns(source, layout.heading, layout.titles, value):
                    links.answers[value] = cells_of(value, own)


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


def _pairs(body: Table, ends: list[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Pair each row's first name with the others. Return the pairs' rows, codes and texts."""
    rows = np.arange(len(body)).repeat(len(ends) - 1)
    alters = np.column_stack([body.column(at) for at in ends[1:]]).ravel()
    return rows, np.column_stack([body.column(ends[0])[rows], alters]), body.texts


def _listed_pairs(body: Table, ends: list[int]) -> tuple[np.ndarray, ...]:
    """As `_pairs`, for rows of any length, in which a cell may list several names."""
    rows = []
    names = [""]
    split = edge_checks.splitter(set(body.distinct(ends[0])))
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


def _trailers(source: Source, body: Table, options: Options) -> dict[str, np.ndarray]:
    """The values that networkx writes after an edge, as in `1 2 {'weight': 3}`."""
    if not options.weight or body.delimiter != " " or "{'" not in source.text:
        return {}
    lines = source.text.split("\n")
    found = [dict(re.findall(r"'([^']+)': '?([^,}']*)", lines[line - 1])) for line in body.lines]
    return {title: own.to_numpy(object, na_value="") for title, own in pd.DataFrame(found).items()}
