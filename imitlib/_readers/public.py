"""`read_network` and `read_game`."""

import os
import re
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import choice, flag, whole
from .._model.game import Game, letters
from .._model.random_games import generator, random_payoffs
from . import agents as tables
from .edge_list import read_edge_list
from .links import Links, simple_adjacency, typed_names
from .markup import is_gml, read_markup
from .matrix import is_matrix, read_matrix
from .numbered import read_matrix_market, read_pajek
from .table import read_table
from .text import Source, open_source

FORMATS = ("edges", "matrix", "mtx", "gml", "graphml", "gexf", "pajek")
DRAWN_VARIANCE = 0.5


class ReadWarning(UserWarning):
    """A reader changed, skipped or made up something. The same notes stay with its result."""


def read_network(
    path: str | os.PathLike,
    *,
    format: str | None = None,
    header: bool | None = None,
    columns: Collection[str | int] | None = None,
    delimiter: str | None = None,
    comments: bool | None = None,
    skip_lines: int = 0,
    encoding: str | None = None,
) -> nx.Graph:
    """Read a simple undirected network. The options are needed only if an error asks for one.

    Parameters
    ----------
    path : path
        The file, which may be gzipped.
    format : {"edges", "matrix", "mtx", "gml", "graphml", "gexf", "pajek"}, optional
    header : bool, optional
        Whether the first row of a table names its columns.
    columns : pair of str or int, optional
        The two columns of an edge list that hold names, by title or by place from 0.
    delimiter : str, optional
        One character. A space stands for any run of spaces and tabs.
    comments : bool, optional
        Whether lines that start with # or % are comments.
    skip_lines : int
        Lines to ignore at the top of a table.
    encoding : str, optional

    Returns
    -------
    networkx.Graph
        ``graph.graph["notes"]`` lists what was merged, dropped or ignored, with counts.

    Raises
    ------
    ReadError
        If the file is faulty or ambiguous.
    """
    source = open_source(path, encoding)
    links = _read_links(source, (), format, header, columns, delimiter, comments, skip_lines)
    edges = sparse.triu(simple_adjacency(source, links))
    graph, names = nx.Graph(notes=source.notes), np.array(links.names, object)
    graph.add_nodes_from(zip(names, links.attributes, strict=True) if links.attributes else names)
    graph.add_edges_from(zip(names[edges.row], names[edges.col], strict=True))
    _announce(source.notes)
    return graph


def read_game(
    network: str | os.PathLike,
    agents: str | os.PathLike | None = None,
    *,
    seed: int | np.random.Generator = 0,
    format: str | None = None,
    header: bool | None = None,
    columns: Collection[str | int] | None = None,
    delimiter: str | None = None,
    comments: bool | None = None,
    skip_lines: int = 0,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Game:
    """Read a game. Its start is as listed, so it may need `settle` before control.

    Parameters
    ----------
    network : path
    agents : path, optional
        A table with the columns name, strategy and optionally a, b, c, d. Node attributes of the
        network stand in for what it lacks.
    seed : int or numpy.random.Generator
        Draws the payoffs or the start, with a warning, if neither file gives them.
    format, header, columns, delimiter, comments, skip_lines : optional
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
    rng, source = generator(seed), open_source(network, encoding)
    if decimal is not None:
        choice("decimal", decimal, (".", ","))
    table = None if agents is None else tables.read_records(open_source(agents, encoding), decimal)
    known = tables.listed_names(table) if table else ()
    links = _read_links(source, known, format, header, columns, delimiter, comments, skip_lines)
    adjacency, names = simple_adjacency(source, links), list(links.names)
    start = payoffs = None
    if table:
        rows, extra_names = tables.match_names(table, links)
        if extra_names:
            typed = typed_names([*names, *extra_names])
            names = typed if len(set(typed)) == len(typed) else [*map(str, names), *extra_names]
            adjacency.resize((len(names), len(names)))
        start, payoffs = (
            tables.strategies_in(table, rows, names),
            tables.payoffs_in(table, rows, names),
        )
    if links.attributes and (start is None or payoffs is None):
        links.attributes += [{}] * (len(names) - len(links.names))
        own, places = tables.attribute_records(source, links), range(len(names))
        start = start or tables.strategies_in(own, places, names)
        payoffs = tables.payoffs_in(own, places, names) if payoffs is None else payoffs

    notes, drawn = source.notes + (table.source.notes if table else []), []
    if payoffs is None:
        payoffs = random_payoffs(len(names), DRAWN_VARIANCE, rng)
        drawn.append("payoffs")
        notes.append("No payoffs a, b, c, d were given, so they are drawn at random.")
    if start is None:
        start = letters(rng.random(len(names)) < 0.5).tolist()
        drawn.append("start")
        notes.append("No strategies were given, so the start is drawn at random.")
    game = Game(adjacency, payoffs, start)
    game.agents, game.notes, game.drawn = pd.Index(names, name="agent"), tuple(notes), tuple(drawn)
    _announce(notes)
    return game


def _read_links(
    source: Source,
    known: Collection[str],
    format: str | None,
    header: Any,
    columns: Collection[str | int] | None,
    delimiter: str | None,
    comments: Any,
    skip_lines: int,
) -> Links:
    format = _guess_format(source) if format is None else choice("format", format, FORMATS)
    if format == "mtx":
        return read_matrix_market(source)
    if format == "pajek":
        return read_pajek(source)
    if format in ("gml", "graphml", "gexf"):
        return read_markup(source, format)
    header = None if header is None else flag("header", header)
    comments = None if comments is None else flag("comments", comments)
    if delimiter is not None and (not isinstance(delimiter, str) or len(delimiter) != 1):
        raise ValueError(f"delimiter must be one character, not {delimiter!r}.")
    table = read_table(source, delimiter, whole("skip_lines", skip_lines), comments)
    if format == "matrix" or (format is None and columns is None and is_matrix(source, table)):
        return read_matrix(source, table, header)
    return read_edge_list(source, table, header, columns, comments, known)


def _guess_format(source: Source) -> str | None:
    """Go by the content, then by the name. None stands for a table of either kind."""
    top = source.text[:5000]
    if re.match(r"\s*%+MatrixMarket", top, re.IGNORECASE):
        return "mtx"
    if re.search(r"^\s*\*vertices\b", top, re.IGNORECASE | re.MULTILINE):
        return "pajek"
    if re.match(r"\s*<(\?xml|!--|!DOCTYPE|graphml|gexf)", top):
        if root := re.search(r"<(graphml|gexf)\b", top):
            return root[1]
        raise source.error("this is XML, but neither GraphML nor GEXF. Is it truncated?", 1)
    if is_gml(top):
        return "gml"
    suffix = Path(source.name.lower().removesuffix(".gz")).suffix[1:]
    return suffix if suffix in ("mtx", "gml", "graphml", "gexf") else None


def _announce(notes: list[str]) -> None:
    if notes:
        warnings.warn(" ".join(notes), ReadWarning, stacklevel=3)
