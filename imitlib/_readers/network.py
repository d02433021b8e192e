"""From a path, a DataFrame or a graph to the links that it lists, and their weights."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from . import exports
from .edge_list import read_edge_list
from .formats import guess_format
from .groups import no_such_groups
from .headers import heads_links
from .links import Listing, check_ids, weight_matrix
from .markup import from_graph, read_markup
from .matrix import is_matrix, read_matrix
from .numbered import read_matrix_market, read_pajek
from .options import Options
from .source import ReadError, Source
from .table import Table, is_among, read_table, ungrouped
from .text import frame_source, open_source
from .values import link_weights


class Network(NamedTuple):
    """A network's file, what it lists, and the matrix of weights that this gives."""

    source: Source
    links: Listing
    weights: sparse.csr_array


def read_links(
    given: Any, options: Options, known: Collection[str] = (), is_shared: bool = False
) -> Network:
    """`known` are names of agents. A workbook that `is_shared` holds the table of agents too."""
    if isinstance(given, nx.Graph):
        source = Source("network")
        links = from_graph(given)
    elif isinstance(given, pd.DataFrame):
        is_square = given.shape[0] == given.shape[1] and set(given.index) == set(given.columns)
        is_square &= all(dtype.kind in "biuf" for dtype in given.dtypes)
        format = options.format or ("matrix" if is_square and not options.columns else "edges")
        source = frame_source("network", given, index=format == "matrix" or any(given.index.names))
        links = _parse(source, replace(options, format=format, header=True), known)
    else:
        source = open_source(given, options, lambda top: is_shared and heads_links(top))
        links = _parse(source, options, known)
    if options.two_mode and not links.ids:
        raise source.error("two_mode= needs a plain table of links. Leave it out.")
    if not links.ids:
        check_ids(source, links.names)
    weights = link_weights(source, links, options)
    return Network(source, links, weight_matrix(source, links, weights, options))


def without_groups(network: Network, within: list[str]) -> ReadError:
    """The error for a `within` whose columns neither file has."""
    titles = network.links.columns[0] + network.links.columns[1]
    if not titles:
        return network.source.error("within= needs a table with a column of groups. Leave it out.")
    return no_such_groups(network.source, within[0], titles)


def check_linked(source: Source, weights: sparse.csr_array) -> None:
    """Doubt a network with no link."""
    if not weights.nnz:
        advice = "Check the names in both columns, and any missing=, weight= or unknown=."
        source.doubt(f"No link is left, so nobody can influence anyone. {advice}")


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
    exports.recognise(source, table)
    try:
        return _parse_table(source, table, replace(options, format=format), known)
    except ReadError as error:
        if options.columns is not None:
            raise
        reason = f"{error}{exports.advice_on_ticks(table)}"
    exports.refuse_repeats(source)
    raise ReadError(reason)


def _parse_table(source: Source, table: Table, options: Options, known: Collection[str]) -> Listing:
    # Codes that are numbers may also be labels, so they wait until the values are read.
    is_gap = is_among(table.texts, options.worded_codes)
    grid = replace(table, texts=np.where(is_gap & (table.texts != ""), "-", table.texts))
    is_open = options.format is None and options.columns is None
    if options.format == "matrix" or (is_open and is_matrix(source, grid)):
        if options.weight:
            grid.texts[:] = ungrouped(source, grid.texts, options.decimal)
        return read_matrix(source, grid, options, known)
    return read_edge_list(source, table, options, known)
