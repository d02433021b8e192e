"""A network as flat arrays, renumbered so that neighbours are close in memory."""

from typing import NamedTuple

import numpy as np

from .jit import brief_entry, kernel
from .shortcuts import by_reference

BLOCK = 128


@by_reference
class Graph(NamedTuple):
    """Adjacency lists in the kernels' numbering."""

    starts: np.ndarray
    ends: np.ndarray
    rank: np.ndarray  # each agent's place in the user's order
    component: np.ndarray


@kernel
def neighbours(graph: Graph, agent: int) -> np.ndarray:
    """The agents linked to one."""
    return graph.ends[graph.starts[agent] : graph.starts[agent + 1]]


@kernel
def degree(graph: Graph, agent: int) -> np.int64:
    """The number of agents linked to one."""
    return np.int64(graph.starts[agent + 1]) - np.int64(graph.starts[agent])


def adjacency_lists(n: int, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Turn distinct edges into the row starts and sorted columns of a symmetric sparse matrix."""
    starts, ends = np.zeros(n + 1, np.int32), np.empty(pairs.size, np.int32)
    np.cumsum(np.bincount(pairs.ravel(), minlength=n), out=starts[1:])
    _insert_pairs(starts, starts.copy(), ends, np.ascontiguousarray(pairs, np.int64))
    starts.flags.writeable = ends.flags.writeable = False  # as in a Game, so kernels compile once
    return starts, ends


def renumbered(starts: np.ndarray, ends: np.ndarray) -> Graph:
    """Number the agents block by block, where a block is a small ball in the network."""
    n = len(starts) - 1
    graph = Graph(*(np.zeros(size, np.uint32) for size in (n + 1, len(ends), n, n)))
    number, frontier = np.full(n, -1, np.int32), np.empty(n, np.int32)
    _grow_blocks(starts, ends, graph, number, frontier)
    return graph


def in_user_order(graph: Graph, values: np.ndarray) -> np.ndarray:
    """Undo the renumbering."""
    result = np.empty(len(values), values.dtype)
    result[graph.rank] = values
    return result


@brief_entry
def _insert_pairs(
    starts: np.ndarray, filled: np.ndarray, ends: np.ndarray, pairs: np.ndarray
) -> None:
    for pair in range(len(pairs)):
        for side in range(2):
            agent, other = pairs[pair, side], pairs[pair, 1 - side]
            slot = filled[agent]
            filled[agent] += 1
            while slot > starts[agent] and ends[slot - 1] > other:
                ends[slot] = ends[slot - 1]
                slot -= 1
            ends[slot] = other


@brief_entry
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
    for at in range(len(ends)):
        graph.ends[at] = number[graph.ends[at]]
