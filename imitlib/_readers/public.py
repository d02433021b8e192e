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
from .edge_list import read_edge_list
from .formats import guess_format
from .headers import named_ends
from .links import Links, typed_names, weight_matrix
from .markup import from_graph, read_markup
from .matrix import is_matrix, read_matrix
from .numbered import read_matrix_market, read_pajek
from .options import Options
from .table import is_among, read_table, ungrouped
from .text import Source, frame_source, open_source
from .values import link_weights

DRAWN_VARIANCE = 0.5

Given: TypeAlias = str | os.PathLike | pd.DataFrame | nx.Graph


class ReadWarning(UserWarning):
    """A reader changed, skipped or made up something. The same notes stay with its result."""


def read_network(
    path: Given,
    *,
    directed: bool = False,
    weight: str | bool | list[str] | None = None,
    within: str | list[str] | None = None,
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
    edges = weights.tocoo() if options.directed else sparse.triu(weights)
    graph = (nx.DiGraph if options.directed else nx.Graph)(notes=source.notes)
    names = np.fromiter(links.names, object)
    graph.add_nodes_from(zip(names, links.attributes, strict=True) if links.attributes else names)
    ends = names[edges.row], names[edges.col]
    graph.add_edges_from(zip(*ends, strict=True))
    titles = ["weight", weight] if options.weight == [weight] else ["weight"] * bool(options.weight)
    for title in titles:
        graph.add_weighted_edges_from(zip(*ends, edges.data.tolist(), strict=True), title)
    _announce(source.notes)
    return graph


def read_game(
    network: Given,
    agents: Given | None = None,
    *,
    strategy: str | bool | None = None,
    adopted_by: float | None = None,
    unknown: str | None = None,
    directed: bool = False,
    weight: str | bool | list[str] | None = None,
    earnings: str = "total",
    within: str | list[str] | None = None,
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
        the network stand in for what it lacks.
    strategy : str or False, optional
        The column that says who has adopted, as A/B, 1/0, yes/no or true/false. False uses none.
    adopted_by : float, optional
        That column holds times, and those up to this one start on A. An empty cell never adopted.
    unknown : {"B", "drop"}, optional
        What becomes of those whom the table lacks, or whose strategy is missing.
    earnings : {"total", "mean"}
        As for `Game`.
    seed : int or numpy.random.Generator
        Draws the payoffs or the start, with a warning, if neither file gives them. What an agent
        draws depends on its name, not on its place in a file.
    directed, weight, format, header, columns, delimiter, comments, skip_lines, drop_zeros
        For the network's file, as in `read_network`.
    within, encoding, decimal, missing
        For both files.

    Returns
    -------
    Game
        Its `notes` say what was done, and `drawn` names what was made up.

    Raises
    ------
    ReadError
        If a file is faulty or ambiguous, or the two do not match.
    """
    game, _ = read_game_and_table(**locals())
    _announce(game.notes)
    return game


def read_game_and_table(
    network: Given, agents: Given | None = None, *, seed: Any = 0, **reading: Any
) -> tuple[Game, pd.DataFrame]:
    """As `read_game`, with no warning. Also return the user's columns as text, by agent."""
    rng, options = generator(seed), Options(**reading)
    # One workbook may hold both, and then the links are on the sheet with a source and a target.
    is_shared = isinstance(agents, str | os.PathLike) and str(agents) == str(network)
    table = None if agents is None else _read_agents(agents, options, is_shared)
    known = tables.listed_names(table) if table else ()
    source, links, weights = _read_links(network, options, known, is_shared)
    rows, extra_names = tables.match_names(table, links, options) if table else ([], [])
    names, givers = list(links.names), [table.take(rows)] if table else []
    is_unknown = np.array(rows) < 0 if table else np.zeros(len(names), bool)
    if extra_names:
        typed = typed_names([*names, *extra_names])
        is_text = not isinstance(network, nx.Graph) or typed[: len(names)] == names
        names = typed if is_text and len(set(typed)) == len(typed) else [*names, *extra_names]
        weights.resize((len(names), len(names)))
    if links.attributes:
        links.attributes += [{}] * (len(names) - len(links.names))
        givers.append(tables.attribute_records(source, links))

    start = None if options.strategy is False else tables.start_of(source, givers, names, options)
    is_unknown |= start is not None and np.isnan(start)
    if is_unknown.all():
        raise givers[0].source.error("it gives nobody's strategy. Name the column with strategy=.")
    if strangers := [names[at] for at in np.flatnonzero(is_unknown)]:
        fate = "put on B" if options.unknown == "B" else "dropped with their links"
        givers[0].source.note(f"Unknown agents {fate}: {len(strangers):,} ({some(strangers)}).")
    if strangers and options.unknown == "drop":
        kept = np.flatnonzero(~is_unknown)
        names, givers = [names[at] for at in kept], [own.take(kept) for own in givers]
        weights, is_unknown = weights[kept][:, kept], is_unknown[kept]
        start = None if start is None else start[kept]
    payoffs = tables.payoffs_of(givers, names, is_unknown, options.decimal)
    responds = tables.rules_of(givers, names, is_unknown)

    notes, drawn = source.notes + (table.source.notes if table else []), []
    shares = _drawn_by_name(names, rng) if payoffs is None or start is None else np.empty(0)
    if payoffs is None:
        payoffs = np.eye(2) + DRAWN_VARIANCE * shares[:, :4].reshape(-1, 2, 2)
        drawn.append("payoffs")
        notes.append("No payoffs a, b, c, d were given, so they are drawn at random.")
    elif lacking := np.isnan(payoffs).any(axis=(1, 2)).sum():
        payoffs = np.where(np.isnan(payoffs), np.median(payoffs[~is_unknown], axis=0), payoffs)
        drawn.append("payoffs of unknown agents")
        notes.append(f"Agents without payoffs, given the others' medians: {lacking:,}.")
    if start is None:
        start = shares[:, 4] < 0.5
        drawn.append("start")
        notes.append("No strategies were given, so the start is drawn at random.")
    weights.sort_indices()
    weights.indices, weights.indptr = np.int32(weights.indices), np.int32(weights.indptr)
    kind = {"directed": bool(options.directed), "weighted": bool(options.weight)}
    game = unchecked_game(weights, payoffs, (start == 1) & ~is_unknown, responds, None, **kind)
    game.agents, game.notes, game.drawn = labelled_index(names), tuple(notes), tuple(drawn)
    columns = givers[0].as_written() if givers else {}
    return game.replace(earnings=options.earnings), pd.DataFrame(columns, game.agents, dtype=object)


def _read_agents(agents: Given, options: Options, is_shared: bool) -> tables.Records:
    if isinstance(agents, nx.Graph):
        agents = pd.DataFrame([own | {"name": node} for node, own in agents.nodes(data=True)])
    if isinstance(agents, pd.DataFrame):
        return tables.read_records(frame_source("agents", agents), options.strategy)
    source = open_source(agents, options.encoding, lambda top: is_shared and not named_ends(top))
    return tables.read_records(source, options.strategy)


def _drawn_by_name(names: list, rng: np.random.Generator) -> np.ndarray:
    """Five numbers from 0 to 1 for each agent, which depend only on its name and the seed."""
    texts = np.array(list(map(str, names)), object)
    hashes = pd.util.hash_array(texts, hash_key=rng.bytes(8).hex(), categorize=False)
    streams = hashes[:, np.newaxis] + rng.integers(2**63, size=5, dtype=np.uint64)
    return (pd.util.hash_array(streams.ravel()) >> np.uint64(11)).reshape(-1, 5) / 2.0**53


def _read_links(
    given: Given, options: Options, known: Collection[str], is_shared: bool = False
) -> tuple[Source, Links, sparse.csr_array]:
    if isinstance(given, nx.Graph):
        source, links = Source("network"), from_graph(given)
    elif isinstance(given, pd.DataFrame):
        is_square = given.shape[0] == given.shape[1] and set(given.index) == set(given.columns)
        is_square &= all(dtype.kind in "biuf" for dtype in given.dtypes)
        format = options.format or ("matrix" if is_square and not options.columns else "edges")
        source = frame_source("network", given, index=format == "matrix" or any(given.index.names))
        links = _parse(source, replace(options, format=format, header=True, comments=False), known)
    else:
        source = open_source(given, options.encoding, lambda top: is_shared and named_ends(top))
        links = _parse(source, options, known)
    if options.within and not links.columns[0]:
        raise source.error("within= needs a table of links with a column of groups. Leave it out.")
    weights = link_weights(source, links, options)
    return source, links, weight_matrix(source, links, weights, options)


def _parse(source: Source, options: Options, known: Collection[str]) -> Links:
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
        return read_matrix(source, grid, options.header, known)
    return read_edge_list(source, table, replace(options, format=format), known)


def _announce(notes: Collection[str]) -> None:
    if notes:
        warnings.warn(" ".join(notes), ReadWarning, stacklevel=3)
