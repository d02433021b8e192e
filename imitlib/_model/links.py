"""From a user's network to checked links: who names whom, and with what weight."""

import math
import warnings
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import some
from .inputs import label_at, labelled_index

# Strengths and prices stay between this and its inverse, so that no product of them overflows.
LARGEST = 1e100


def agents_and_links(
    network: Any, directed: bool, weight: str | bool | None
) -> tuple[pd.Index, sparse.csr_array]:
    """Read a graph or a sparse matrix. Without `weight`, only the matrix's pattern counts."""
    if isinstance(network, nx.Graph):
        agents, entries = _from_graph(network, directed, "weight" if weight is True else weight)
    elif not sparse.issparse(network):
        raise ValueError(
            "The network must be a networkx graph or a SciPy sparse matrix, not "
            f"{type(network).__name__}. Wrap a dense matrix in scipy.sparse.csr_array."
        )
    elif network.ndim != 2 or not 0 < network.shape[0] == network.shape[1]:
        raise ValueError(f"The adjacency matrix must be square, not of shape {network.shape}.")
    elif isinstance(weight, str):
        raise ValueError(f"A matrix has no attribute {weight!r}. weight=True takes its values.")
    else:
        agents = pd.RangeIndex(network.shape[0], name="agent")
        entries = sparse.coo_array(network)
    if (bad := ~np.isfinite(entries.data) | (bool(weight) & (entries.data < 0))).any():
        at = np.argmax(bad)
        ends = label_at(agents, entries.row[at]), label_at(agents, entries.col[at])
        raise _bad_weight(*ends, entries.data[at].item())
    # Repeated entries add up here. In the matrix's own type, they could overflow or cancel.
    values = (entries.data if weight else entries.data != 0).astype(float)
    matrix = sparse.csr_array((values, entries.coords), shape=entries.shape)
    if (looped := np.flatnonzero(matrix.diagonal())).size:
        warnings.warn(f"Dropped the self-loop of {some(agents[looped].tolist())}.", stacklevel=3)
        matrix[looped, looped] = 0
    matrix.eliminate_zeros()
    values = matrix.data if weight else np.ones(matrix.nnz, np.int8)
    matrix = sparse.csr_array(
        (values, np.int32(matrix.indices), np.int32(matrix.indptr)), shape=matrix.shape
    )
    if not directed:
        _require_symmetry(matrix)
    if weight:
        sums = matrix @ np.ones(len(agents))
        if (odd := (sums > LARGEST) | ((sums > 0) & (sums < 1 / LARGEST))).any():
            raise ValueError(
                f"The weights of agent {label_at(agents, np.argmax(odd))} add up to "
                f"{sums[odd][0]:g}. Rescale them to between {1 / LARGEST:g} and {LARGEST:g}."
            )
    return agents, matrix


def _from_graph(graph: nx.Graph, directed: bool, weight: Any) -> tuple[pd.Index, sparse.coo_array]:
    if graph.is_directed() and not directed:
        raise ValueError(
            "The network is directed. Pass directed=True to keep the directions, or "
            "network.to_undirected() to make every link mutual."
        )
    if len(graph) == 0:
        raise ValueError("The network has no agents.")
    for tail, head, value in graph.edges(data=weight) if weight else ():
        if value is None:
            raise ValueError(f"The link from {tail!r} to {head!r} has no attribute {weight!r}.")
        if not (isinstance(value, Real | np.bool_) and 0 <= float(value) < math.inf):
            raise _bad_weight(repr(tail), repr(head), value)
    entries = nx.to_scipy_sparse_array(graph, weight=weight or None, dtype=float, format="coo")
    return labelled_index(list(graph)), entries


def _bad_weight(tail: str, head: str, value: Any) -> ValueError:
    return ValueError(
        f"The link from agent {tail} to agent {head} has the value {value!r}. "
        "A weight must be a number that is not negative, NaN or infinite."
    )


def _require_symmetry(links: sparse.csr_array) -> None:
    tails, heads = (links > links.T).nonzero()
    if len(tails):
        back = "with less weight back" if links[heads[0], tails[0]] else "not back"
        raise ValueError(
            f"The adjacency matrix is not symmetric, so the network is directed: agent {tails[0]} "
            f"links to {heads[0]}, but {back}. Pass directed=True to keep the directions, or "
            "matrix.maximum(matrix.T) to make every link mutual."
        )
