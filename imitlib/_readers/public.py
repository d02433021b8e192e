"""`read_network` and `read_game`."""

import os
import re
import warnings
from collections.abc import Collection
from typing import Any, TypeAlias

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import choice, flag, generator, some, whole
from .._model.game import Game, unchecked_game
from .._model.inputs import labelled_index
from . import agents as tables
from .edge_list import read_edge_list
from .formats import FORMATS, guess_format
from .links import Links, Options, simple_adjacency, typed_names
from .markup import from_graph, read_markup
from .matrix import is_matrix, read_matrix
from .numbered import read_matrix_market, read_pajek
from .table import read_table
from .text import Source, frame_source, open_source

DRAWN_VARIANCE = 0.5

Given: TypeAlias = str | os.PathLike | pd.DataFrame | nx.Graph


class ReadWarning(UserWarning):
    """A reader changed, skipped or made up something. The same notes stay with its result."""


def read_network(
    path: Given,
    *,
    format: str | None = None,
    header: bool | None = None,
    columns: Collection[str | int] | None = None,
    delimiter: str | None = None,
    comments: bool | None = None,
    skip_lines: int = 0,
    encoding: str | None = None,
    missing: Collection[str] | None = None,
    drop_zeros: bool | None = None,
) -> nx.Graph:
    """Read a simple undirected network. The options are needed only if an error asks for one.

    Parameters
    ----------
    path : path, pandas.DataFrame or networkx.Graph
        A file may be gzipped.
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
    missing : list of str, optional
        The cells of an edge list that stand for nobody.
    drop_zeros : bool, optional
        Whether a weight of zero means that there is no link.

    Returns
    -------
    networkx.Graph
        ``graph.graph["notes"]`` lists what was merged, dropped or ignored, with counts.

    Raises
    ------
    ReadError
        If the file is faulty or ambiguous.
    """
    options = Options(format, header, columns, delimiter, comments, skip_lines, missing, drop_zeros)
    source, links, adjacency = _read_links(path, encoding, options, ())
    edges = sparse.triu(adjacency)
    graph, names = nx.Graph(notes=source.notes), np.fromiter(links.names, object)
    graph.add_nodes_from(zip(names, links.attributes, strict=True) if links.attributes else names)
    graph.add_edges_from(zip(names[edges.row], names[edges.col], strict=True))
    _announce(source.notes)
    return graph


def read_game(
    network: Given,
    agents: Given | None = None,
    *,
    strategy: str | bool | None = None,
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
    seed : int or numpy.random.Generator
        Draws the payoffs or the start, with a warning, if neither file gives them. What an agent
        draws depends on its name, not on its place in a file.
    format, header, columns, delimiter, comments, skip_lines, missing, drop_zeros : optional
        For the network's file, as in `read_network`.
    encoding : str, optional
        For both files.
    decimal : {".", ","}, optional
        The decimal mark in payoffs such as 1,250.

    Returns
    -------
    Game
        Its `notes` say what was done, and `drawn` names what was made up.

    Raises
    ------
    ReadError
        If a file is faulty or ambiguous, or the two do not match.
    """
    rng, decimal = (
        generator(seed),
        None if decimal is None else choice("decimal", decimal, (".", ",")),
    )
    table = None if agents is None else _read_agents(agents, encoding, decimal, strategy)
    known = tables.listed_names(table) if table else ()
    options = Options(format, header, columns, delimiter, comments, skip_lines, missing, drop_zeros)
    source, links, adjacency = _read_links(network, encoding, options, known)
    names, givers = list(links.names), []
    if table:
        rows, extra_names = tables.match_names(table, links)
        if extra_names:
            typed = typed_names([*names, *extra_names])
            is_text = not isinstance(network, nx.Graph) or typed[: len(names)] == names
            names = typed if is_text and len(set(typed)) == len(typed) else [*names, *extra_names]
            adjacency.resize((len(names), len(names)))
        givers.append((table, rows))
    if links.attributes:
        links.attributes += [{}] * (len(names) - len(links.names))
        givers.append((tables.attribute_records(source, links), list(range(len(names)))))

    on_a = None if strategy is False else _start(source, givers, names, strategy, table)
    given = (tables.payoffs_in(records, rows, names) for records, rows in givers)
    payoffs = next((own for own in given if own is not None), None)
    responds = np.zeros(len(names), bool)
    for records, rows in givers:
        if title := tables.rule_title(records):
            responds = tables.flags_in(records, title, rows, names)
            break

    notes, drawn = source.notes + (table.source.notes if table else []), []
    shares = _drawn_by_name(names, rng) if payoffs is None or on_a is None else np.empty(0)
    if payoffs is None:
        payoffs = np.eye(2) + DRAWN_VARIANCE * shares[:, :4].reshape(-1, 2, 2)
        drawn.append("payoffs")
        notes.append("No payoffs a, b, c, d were given, so they are drawn at random.")
    if on_a is None:
        on_a = shares[:, 4] < 0.5
        drawn.append("start")
        notes.append("No strategies were given, so the start is drawn at random.")
    parts = np.ones(adjacency.nnz, np.int8), np.int32(adjacency.indices), np.int32(adjacency.indptr)
    game = unchecked_game(sparse.csr_array(parts, adjacency.shape), payoffs, on_a, responds, None)
    game.agents, game.notes, game.drawn = labelled_index(names), tuple(notes), tuple(drawn)
    _announce(notes)
    return game


def _read_agents(
    agents: Given, encoding: str | None, decimal: str | None, strategy: Any
) -> tables.Records:
    if isinstance(agents, nx.Graph):
        agents = pd.DataFrame([own | {"name": node} for node, own in agents.nodes(data=True)])
    if isinstance(agents, pd.DataFrame):
        return tables.read_records(frame_source("agents", agents), decimal, strategy)
    return tables.read_records(open_source(agents, encoding), decimal, strategy)


def _start(
    source: Source, givers: list, names: list, wanted: Any, table: tables.Records | None
) -> np.ndarray | None:
    """Who has adopted, or None if nothing says so and nothing looks as if it might."""
    for records, rows in givers:
        if title := tables.start_title(records, None if wanted is None else str(wanted)):
            return tables.flags_in(records, title, rows, names)
    if wanted is not None:
        titles = [title for records, _ in givers for title in records.spellings.values()]
        others = (
            f"The others are {some(titles, 12)}." if titles else "Is a table of agents missing?"
        )
        raise (table.source if table else source).error(f"no column is called {wanted!r}. {others}")
    for records, _ in givers:
        if titles := [records.spellings.get(t, t) for t in tables.start_like(records)]:
            doubt = f'{some(titles)} may say who has adopted. If so, pass strategy="{titles[0]}".'
            # A network's attributes are often about something else, so they need a telling name.
            if records is table or re.search("(?i)adopt|strat", " ".join(titles)):
                raise records.source.error(f"{doubt} To draw the start, pass strategy=False.")
            source.note(doubt)
    return None


def _drawn_by_name(names: list, rng: np.random.Generator) -> np.ndarray:
    """Five numbers from 0 to 1 for each agent, which depend only on its name and the seed."""
    texts = np.array(list(map(str, names)), object)
    hashes = pd.util.hash_array(texts, hash_key=rng.bytes(8).hex(), categorize=False)
    streams = hashes[:, np.newaxis] + rng.integers(2**63, size=5, dtype=np.uint64)
    return (pd.util.hash_array(streams.ravel()) >> np.uint64(11)).reshape(-1, 5) / 2.0**53


def _read_links(
    given: Given, encoding: str | None, options: Options, known: Collection[str]
) -> tuple[Source, Links, sparse.csr_array]:
    options = _checked(options)
    if isinstance(given, nx.Graph):
        source, links = Source("network"), from_graph(given)
    elif isinstance(given, pd.DataFrame):
        is_square = given.shape[0] == given.shape[1] and set(given.index) == set(given.columns)
        is_square &= all(dtype.kind in "biuf" for dtype in given.dtypes)
        format = options.format or ("matrix" if is_square and not options.columns else "edges")
        source = frame_source("network", given, index=format == "matrix" or any(given.index.names))
        links = _parse(source, options._replace(format=format, header=True, comments=False), known)
    else:
        source = open_source(given, encoding)
        links = _parse(source, options, known)
    return source, links, simple_adjacency(source, links, options.drop_zeros)


def _checked(options: Options) -> Options:
    if options.format is not None:
        choice("format", options.format, FORMATS)
    delimiter, missing = options.delimiter, options.missing
    if delimiter is not None and (not isinstance(delimiter, str) or len(delimiter) != 1):
        raise ValueError(f"delimiter must be one character, not {delimiter!r}.")
    flags: dict[str, Any] = {
        name: flag(name, value)
        for name in ("header", "comments", "drop_zeros")
        if (value := getattr(options, name)) is not None
    }
    missing = [str(missing)] if np.isscalar(missing) else missing
    return options._replace(
        skip_lines=whole("skip_lines", options.skip_lines), missing=missing, **flags
    )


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
    if format == "matrix" or (
        format is None and options.columns is None and is_matrix(source, table)
    ):
        return read_matrix(source, table, options.header)
    return read_edge_list(source, table, options._replace(format=format), known)


def _announce(notes: list[str]) -> None:
    if notes:
        warnings.warn(" ".join(notes), ReadWarning, stacklevel=3)
