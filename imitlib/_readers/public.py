"""`read_network` and `read_game`."""

import os
import warnings
from collections.abc import Collection
from typing import TypeAlias

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from .._model.game import Game, notes_of
from .._model.notes import Note, doubts_among
from .network import check_linked, read_links, without_groups
from .nobody import check_codes
from .options import Options
from .reading import read_all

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
        The column or edge attribute that weighs the links, or the kind of link to keep, or several
        to add up. True takes the file's own weights. A zero or missing weight is no link.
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
    source, links, weights = network = read_links(path, options)
    if options.within and links.groups is None:
        raise without_groups(network, options.within)
    check_codes(source, links, None, options)
    check_linked(source, weights)
    notes = list(dict.fromkeys(source.notes))
    edges = weights.tocoo() if options.directed else sparse.triu(weights)
    graph = (nx.DiGraph if options.directed else nx.Graph)(notes=[note.text for note in notes])
    names = np.fromiter(links.names, object)
    graph.add_nodes_from(zip(names, links.attributes, strict=True) if links.attributes else names)
    ends = names[edges.row], names[edges.col]
    graph.add_edges_from(zip(*ends, strict=True))
    titles = ["weight", weight] if options.weight == [weight] else ["weight"]
    for title in titles if options.weight else ():
        graph.add_weighted_edges_from(zip(*ends, edges.data.tolist(), strict=True), title)
    _announce(notes)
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
        For both files. If only the table of agents has the column `within`, the names stay.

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
    game = read_all(**locals()).game
    _announce(notes_of(game))
    return game


def _announce(notes: Collection[Note]) -> None:
    """Give one warning for all the routine notes, and then one for each doubt."""
    if routine := [note.text for note in notes if not note.is_doubt]:
        warnings.warn(" ".join(routine), ReadWarning, stacklevel=3)
    for doubt in doubts_among(notes):
        warnings.warn(doubt, DoubtWarning, stacklevel=3)
