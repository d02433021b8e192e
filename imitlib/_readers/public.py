"""`read_network` and `read_game`."""

import os
import warnings
from collections.abc import Collection
from dataclasses import replace
from typing import Any, TypeAlias

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import generator, some
from .._model.game import Game, unchecked_game
from .._model.inputs import labelled_index
from . import agents as tables
from . import starts
from .edge_list import read_edge_list
from .formats import guess_format
from .groups import advice_on_repeats
from .headers import heads_links
from .links import Listing, check_ids, typed_names, weight_matrix
from .markup import from_graph, read_markup
from .matrix import is_matrix, read_matrix
from .nobody import check_codes
from .numbered import read_matrix_market, read_pajek
from .options import Options
from .table import is_among, read_table, ungrouped, word
from .text import Source, frame_source, open_source
from .values import link_weights

DRAWN_VARIANCE = 0.5

Given: TypeAlias = str | os.PathLike | pd.DataFrame | nx.Graph


class ReadWarning(UserWarning):
    """A reader changed, skipped or made up something. The same notes stay with its result."""


class DoubtWarning(ReadWarning):
    """A file may mean something other than what was read, and that may change the answer."""


def read_network(
    path: Given,
    *,
    directed: bool = False,
    weight: str | bool | list[str] | None = None,
    within: str | list[str] | None = None,
    two_mode: bool | None = None,
    format: str | None = None,
    header: bool | None = None,
    columns: Collection[str | int] | None = None,
    delimiter: str | None = None,
    comments: bool | None = None,
    skip_lines: int = 0,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: Collection[str] | None = None,
    drop_zeros: bool | None = None,
) -> nx.Graph:
    """Read a network. The options from `format` on are needed only if a message asks for one.

    Parameters
    ----------
    path : path, pandas.DataFrame or networkx.Graph
        A file may be gzipped.
    directed : bool
        Keep the links' directions. The first agent of a pair, or a matrix's row, names the other.
    weight : str, list of str or True, optional
        The column, edge attribute or relation that weighs the links, or several to add up. True
        takes the file's own weights. A zero or missing weight is no link.
    within : str or list of str, optional
        The column of groups in which the ids restart, or several for nested groups. Agent 12 of
        group 7 is then called "7_12".
    two_mode : bool, optional
        Whether a table links two kinds of agent, such as persons and events. If so, those who are
        named are called by their column's title too, as in "event 3".
    format : {"edges", "matrix", "adjlist", "mtx", "gml", "graphml", "gexf", "pajek", "json"}
    header : bool, optional
        Whether the first row of a table names its columns.
    columns : list of str or int, optional
        The columns that hold names, by title or by place from 0. The agent in the first is linked
        to those in the others.
    delimiter : str, optional
        One character. A space stands for any run of spaces and tabs.
    comments : bool, optional
        Whether lines that start with # or % are comments.
    skip_lines : int
        Lines to ignore at the top of a table.
    encoding : str, optional
    decimal : {".", ","}, optional
        The decimal mark in numbers such as 1,250.
    missing : list of str, optional
        The cells that stand for nobody, or for no link. "<0" stands for every negative value.
    drop_zeros : bool, optional
        Without `weight`, whether a zero or missing value means that there is no link.

    Returns
    -------
    networkx.Graph or networkx.DiGraph
        ``graph.graph["notes"]`` lists what was merged, dropped or ignored, with counts.

    Raises
    ------
    ReadError
        If the file is faulty or ambiguous.
    """
    options = Options(**{name: value for name, value in locals().items() if name != "path"})
    source, links, weights = _read_links(path, options, ())
    check_codes(source, links, None, options)
    _check_linked(source, weights)
    edges = weights.tocoo() if options.directed else sparse.triu(weights)
    graph = (nx.DiGraph if options.directed else nx.Graph)(notes=source.notes)
    names = np.fromiter(links.names, object)
    graph.add_nodes_from(zip(names, links.attributes, strict=True) if links.attributes else names)
    ends = names[edges.row], names[edges.col]
    graph.add_edges_from(zip(*ends, strict=True))
    titles = ["weight", weight] if options.weight == [weight] else ["weight"]
    for title in titles if options.weight else ():
        graph.add_weighted_edges_from(zip(*ends, edges.data.tolist(), strict=True), title)
    _announce(source.notes, source.doubts)
    return graph


def read_game(
    network: Given,
    agents: Given | None = None,
    *,
    strategy: str | bool | None = None,
    adopted_by: float | None = None,
    adopted_values: Collection[str | float] | None = None,
    unknown: str | None = None,
    directed: bool = False,
    weight: str | bool | list[str] | None = None,
    earnings: str = "total",
    within: str | list[str] | None = None,
    two_mode: bool | None = None,
    seed: int | np.random.Generator = 0,
    format: str | None = None,
    header: bool | None = None,
    columns: Collection[str | int] | None = None,
    delimiter: str | None = None,
    comments: bool | None = None,
    skip_lines: int = 0,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: Collection[str] | None = None,
    drop_zeros: bool | None = None,
) -> Game:
    """Read a game, with its start as listed.

    Parameters
    ----------
    network : path, pandas.DataFrame or networkx.Graph
    agents : path, pandas.DataFrame or networkx.Graph, optional
        A table with the columns name, strategy and optionally rule, a, b, c, d. Node attributes of
        the network stand in for what it lacks. A survey with a column of adopters is its own table.
    strategy : str or False, optional
        The column that says who has adopted, as A/B, 1/0, yes/no or true/false. False uses none.
    adopted_by : float, optional
        That column holds times, and those up to this one start on A. An empty cell never adopted.
    adopted_values : list, optional
        That column holds a scale or other answers. These start on A, and the others on B.
    unknown : {"B", "drop"}, optional
        What becomes of those whom the table lacks, or whose strategy is missing.
    earnings : {"total", "mean"}
        As for `Game`.
    seed : int or numpy.random.Generator
        Draws the payoffs or the start, with a warning, if neither file gives them. What an agent
        draws depends on its name, not on its place in a file.
    directed, weight, two_mode, format, header, columns, delimiter, comments, skip_lines, drop_zeros
        For the network's file, as in `read_network`.
    within, encoding, decimal, missing
        For both files.

    Returns
    -------
    Game
        Its `notes` say what was done, `doubts` are those that may change the answer, and `drawn`
        names what was made up.

    Raises
    ------
    ReadError
        If a file is faulty or ambiguous, or the two do not match.
    """
    game, _ = read_game_and_table(**locals())
    _announce(game.notes, game.doubts)
    return game


def read_game_and_table(
    network: Given, agents: Given | None = None, *, seed: Any = 0, **reading: Any
) -> tuple[Game, pd.DataFrame]:
    """As `read_game`, with no warning. Also return the user's columns as text, by agent."""
    rng = generator(seed)
    options = Options(**reading)
    # One workbook may hold both, and then the links are on the sheet with a source and a target.
    is_shared = isinstance(agents, str | os.PathLike) and str(agents) == str(network)
    is_own = agents is None or agents is network or is_shared
    table = None if agents is None else _read_agents(agents, options, is_shared)
    known = tables.listed_names(table, options.within, is_own) if table else ()
    source, links, weights = _read_links(network, options, known, is_shared)
    # What goes wrong from here on may follow from a doubtful reading of the links.
    earlier = "".join(f" Also check {doubt}" for doubt in source.doubts)
    source.remark += earlier
    if table:
        table.source.remark += earlier
    else:
        table = _own_table(source, links, options)
    rows, extra_names = tables.match_names(table, links, options, is_own) if table else ([], [])
    names = list(links.names)
    givers = [table.take(rows)] if table else []
    is_unknown = np.array(rows) < 0 if table else np.zeros(len(names), bool)
    if not (table and options.unknown == "drop"):
        check_codes(source, links, ~is_unknown if table else None, options)
    if extra_names:
        is_text = not isinstance(network, nx.Graph)
        names = [*names, *extra_names]
        typed = _retyped(names)
        names = typed if is_text or typed[: len(links.names)] == list(links.names) else names
        weights.resize((len(names), len(names)))
    if links.attributes:
        links.attributes += [{}] * (len(names) - len(links.names))
        givers.append(tables.attribute_records(source, links))

    start = None
    if options.strategy is not False:
        start = starts.start_of(source, links, givers, names, options)
    if start is None and options.strategy is None:
        for records in givers:
            starts.check_unused(records, is_table=records.source is not source)
    is_unknown |= start is not None and np.isnan(start)
    if is_unknown.all():
        raise givers[0].source.error("it gives nobody's strategy. Name the column with strategy=.")
    if strangers := [names[at] for at in np.flatnonzero(is_unknown)]:
        fate = "put on B" if options.unknown == "B" else "dropped with their links"
        givers[0].source.note(f"Unknown agents {fate}: {len(strangers):,} ({some(strangers)}).")
    if strangers and not options.two_mode:
        _check_matched(givers[0].source, weights, is_unknown)
    if strangers and options.unknown == "drop":
        kept = np.flatnonzero(~is_unknown)
        names = [names[at] for at in kept]
        names = _retyped(names) if links.ids else names  # the only words may have been codes
        givers = [own.take(kept) for own in givers]
        weights = weights[kept][:, kept]
        is_unknown = is_unknown[kept]
        start = None if start is None else start[kept]
    payoffs = tables.payoffs_of(givers, names, is_unknown, options.decimal)
    responds = tables.rules_of(givers, names, is_unknown)

    _check_linked(source, weights)
    if start is not None and (start == 1).all() and not is_unknown.any():
        advice = "Check strategy= and any adopted_by=, adopted_values= or unknown=."
        givers[0].source.doubt(f"Everyone starts on A, so there is nobody to convert. {advice}")
    for records in givers if payoffs is None else ():
        tables.check_unused_payoffs(records, is_table=True)

    # A file that is both the network and the table would say some things twice.
    sources = [source, table.source] if table else [source]
    notes = list(dict.fromkeys(note for own in sources for note in own.notes))
    payoffs, start, drawn = _completed(names, payoffs, start, is_unknown, rng)
    notes += drawn.values()
    weights.sort_indices()
    weights.indices = np.int32(weights.indices)
    weights.indptr = np.int32(weights.indptr)
    kind = {"directed": bool(options.directed), "weighted": bool(options.weight)}
    game = unchecked_game(weights, payoffs, (start == 1) & ~is_unknown, responds, None, **kind)
    game.agents = labelled_index(names)
    game.notes = tuple(notes)
    game.drawn = tuple(drawn)
    game.doubts = tuple(note for note in notes if any(note in own.doubts for own in sources))
    columns = givers[0].as_written() if givers else {}
    return game.replace(earnings=options.earnings), pd.DataFrame(columns, game.agents, dtype=object)


def _read_agents(agents: Given, options: Options, is_shared: bool) -> tables.Records:
    if isinstance(agents, nx.Graph):
        agents = pd.DataFrame([own | {"name": node} for node, own in agents.nodes(data=True)])
    if isinstance(agents, pd.DataFrame):
        return tables.read_records(frame_source("agents", agents), options.strategy)
    source = open_source(agents, options.encoding, lambda top: is_shared and not heads_links(top))
    return tables.read_records(source, options.strategy)


def _own_table(source: Source, links: Listing, options: Options) -> tables.Records | None:
    """A survey that was passed once as its own table of agents, if it says who has adopted."""
    others = links.columns[1]
    if links.roster:
        records = tables.records_of(source, *links.roster)
        if options.strategy is not False:
            if options.strategy is not None or starts.start_title(records, None):
                return records
            starts.check_unused(records, is_table=False)
        tables.check_unused_payoffs(records, is_table=False)
        return None
    for title in others if options.strategy is not False else ():
        is_named = options.strategy is not None and word(title) == word(str(options.strategy))
        is_plain = options.strategy is None and tables.START_TITLE.fullmatch(word(title))
        if is_named or is_plain:
            raise source.error(
                f"{title!r} may say who has adopted. If each row is one agent, pass the file "
                "twice, as network and as agents. If not, pass a table with one row for each. "
                f"{advice_on_repeats(others, options.within)} {starts.TO_DRAW}"
            )
    return None


def _retyped(names: list) -> list:
    typed = typed_names(names)
    return typed if len(set(typed)) == len(typed) else names


def _check_linked(source: Source, weights: sparse.csr_array) -> None:
    if not weights.nnz:
        advice = "Check the names in both columns, and any missing=, weight= or unknown=."
        source.doubt(f"No link is left, so nobody can influence anyone. {advice}")


def _check_matched(source: Source, weights: sparse.csr_array, is_unknown: np.ndarray) -> None:
    is_known = ~is_unknown
    names_one_known = weights @ is_known > 0
    if weights.nnz and not names_one_known[is_known].any():
        source.doubt(
            "No link joins two agents whose strategy is known. Check that those who answer and "
            "those who are named are written alike, and not as labels here and numbers there."
        )


def _completed(
    names: list, payoffs: Any, start: Any, is_unknown: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, dict[str, str]]:
    """Make up the payoffs or the start where the files give none. Return a note on each too."""
    drawn = {}
    shares = _drawn_by_name(names, rng) if payoffs is None or start is None else np.empty(0)
    if payoffs is None:
        payoffs = np.eye(2) + DRAWN_VARIANCE * shares[:, :4].reshape(-1, 2, 2)
        drawn["payoffs"] = "No payoffs a, b, c, d were given, so they are drawn at random."
    elif lacking := np.isnan(payoffs).any(axis=(1, 2)).sum():
        payoffs = np.where(np.isnan(payoffs), np.median(payoffs[~is_unknown], axis=0), payoffs)
        note = f"Agents without payoffs, given the others' medians: {lacking:,}."
        drawn["payoffs of unknown agents"] = note
    if start is None:
        start = shares[:, 4] < 0.5
        drawn["start"] = "No strategies were given, so the start is drawn at random."
    return payoffs, start, drawn


def _drawn_by_name(names: list, rng: np.random.Generator) -> np.ndarray:
    """Five numbers from 0 to 1 for each agent, which depend only on its name and the seed."""
    texts = np.array(list(map(str, names)), object)
    hashes = pd.util.hash_array(texts, hash_key=rng.bytes(8).hex(), categorize=False)
    streams = hashes[:, np.newaxis] + rng.integers(2**63, size=5, dtype=np.uint64)
    return (pd.util.hash_array(streams.ravel()) >> np.uint64(11)).reshape(-1, 5) / 2.0**53


def _read_links(
    given: Given, options: Options, known: Collection[str], is_shared: bool = False
) -> tuple[Source, Listing, sparse.csr_array]:
    if isinstance(given, nx.Graph):
        source = Source("network")
        links = from_graph(given)
    elif isinstance(given, pd.DataFrame):
        is_square = given.shape[0] == given.shape[1] and set(given.index) == set(given.columns)
        is_square &= all(dtype.kind in "biuf" for dtype in given.dtypes)
        format = options.format or ("matrix" if is_square and not options.columns else "edges")
        source = frame_source("network", given, index=format == "matrix" or any(given.index.names))
        links = _parse(source, replace(options, format=format, header=True, comments=False), known)
    else:
        source = open_source(given, options.encoding, lambda top: is_shared and heads_links(top))
        links = _parse(source, options, known)
    if options.within and not links.columns[0]:
        raise source.error("within= needs a table of links with a column of groups. Leave it out.")
    if options.two_mode and not links.ids:
        raise source.error("two_mode= needs a plain table of links. Leave it out.")
    if not links.ids:
        check_ids(source, links.names)
    weights = link_weights(source, links, options)
    return source, links, weight_matrix(source, links, weights, options)


def _parse(source: Source, options: Options, known: Collection[str]) -> Listing:
    is_told = options.columns is not None or options.skip_lines > 0
    format = options.format or guess_format(source, by_name=not is_told)
    if format == "mtx":
        return read_matrix_market(source)
    if format == "pajek":
        return read_pajek(source)
    if format in ("gml", "graphml", "gexf", "json"):
        return read_markup(source, format)
    table = read_table(source, options.delimiter, options.skip_lines, options.comments)
    # Codes that are numbers may also be labels, so they wait until the values are read.
    is_gap = is_among(table.texts, options.worded_codes)
    grid = replace(table, texts=np.where(is_gap & (table.texts != ""), "-", table.texts))
    is_open = format is None and options.columns is None
    if format == "matrix" or (is_open and is_matrix(source, grid)):
        if options.weight:
            grid.texts[:] = ungrouped(source, grid.texts, options.decimal)
        return read_matrix(source, grid, options, known)
    return read_edge_list(source, table, replace(options, format=format), known)


def _announce(notes: Collection[str], doubts: Collection[str]) -> None:
    """Give one warning for all the routine notes, and then one for each doubt."""
    if routine := [note for note in notes if note not in doubts]:
        warnings.warn(" ".join(routine), ReadWarning, stacklevel=3)
    for doubt in doubts:
        warnings.warn(doubt, DoubtWarning, stacklevel=3)
