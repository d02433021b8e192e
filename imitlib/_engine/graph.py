"""A network as flat arrays, renumbered so that neighbours are close in memory."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .jit import inlined, kernel, view

BLOCK = 128


class Graph(NamedTuple):
    """Adjacency lists in the kernels' numbering."""

    starts: np.ndarray
    ends: np.ndarray
    rank: np.ndarray  # each agent's place in the user's order
    component: np.ndarray


@view
def neighbours(graph: Graph, agent: int) -> np.ndarray:
    """The agents linked to one."""
    return graph.ends[graph.starts[agent] : graph.starts[agent + 1]]


@inlined
def degree(graph: Graph, agent: int) -> int:
    """The number of agents linked to one."""
    return graph.starts[agent + 1] - graph.starts[agent]


def renumbered(adjacency: sparse.csr_array) -> Graph:
    """Number the agents block by block, where a block is a small ball in the network."""
    n = adjacency.shape[0]
    graph = Graph(*(np.zeros(size, np.uint32) for size in (n + 1, adjacency.nnz, n, n)))
    number, frontier = np.full(n, -1, np.int32), np.empty(n, np.int32)
    _grow_blocks(adjacency.indptr, adjacency.indices, graph, number, frontier)
    graph.ends[:] = number[graph.ends]
    return graph


def in_user_order(graph: Graph, values: np.ndarray) -> np.ndarray:
    """Undo the renumbering."""
    result = np.empty(len(values), values.dtype)
    result[graph.rank] = values
    return result


@kernel
def _grow_blocks(
    starts: np.ndarray, ends: np.ndarray, graph: Graph, number: np.ndarray, frontier: np.ndarray
) -> None:
    unseen, on_frontier = -1, -2
    numbered = visited = head = tail = 0
    for root in range(len(number)):
        if number[root] != unseen:
            continue
        frontier[tail] = root
        tail += 1
        while head < tail:
            seed = frontier[head]
            head += 1
            if number[seed] >= 0:
                continue
            block_end = numbered + BLOCK
            number[seed], graph.rank[numbered] = numbered, seed
            numbered += 1
            while visited < numbered:
                agent, slot = graph.rank[visited], np.int64(graph.starts[visited])
                for other in ends[starts[agent] : starts[agent + 1]]:
                    graph.ends[slot] = other
                    slot += 1
                    if number[other] < 0 and numbered < block_end:
                        number[other], graph.rank[numbered] = numbered, other
                        numbered += 1
                    elif number[other] == unseen:
                        number[other], frontier[tail] = on_frontier, other
                        tail += 1
                graph.component[visited] = root
                visited += 1
                graph.starts[visited] = slot
