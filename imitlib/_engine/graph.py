"""A network as flat arrays, renumbered so that neighbours are close in memory."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._model.game import Game, links_in_play
from .._model.inputs import frozen
from .jit import brief_entry, kernel
from .shortcuts import by_reference

BLOCK = 128
_UNWEIGHTED = np.empty(0)


@by_reference
class Adjacency(NamedTuple):
    """A list of agents for each agent, laid out as in a sparse matrix."""

    starts: np.ndarray
    ends: np.ndarray
    weights: np.ndarray = _UNWEIGHTED

    def matrix(self) -> sparse.csr_array:
        """A copy for SciPy, which may sort it."""
        weights = self.weights.copy() if len(self.weights) else np.ones(len(self.ends))
        lists = weights, self.ends.astype(np.int32), self.starts.astype(np.int32)
        return sparse.csr_array(lists, (len(self.starts) - 1,) * 2)


@by_reference
class Graph(NamedTuple):
    """A network in the kernels' numbering. Without directions and weights, its lists are one."""

    neighbours: Adjacency
    named: Adjacency
    followers: Adjacency
    rank: np.ndarray  # each agent's place in the user's order
    component: np.ndarray


@kernel
def listed(links: Adjacency, agent: int) -> np.ndarray:
    """An agent's list."""
    return links.ends[links.starts[agent] : links.starts[agent + 1]]


@kernel
def weight(links: Adjacency, agent: int, place: int) -> float:
    """The weight of the link at a place in an agent's list."""
    return links.weights[links.starts[agent] + place] if len(links.weights) else 1.0


def graph_of(game: Game) -> Graph:
    """A game's links, with the weights that its earnings use."""
    either = game.adjacency + game.adjacency.T if game.directed else game.adjacency
    graph = renumbered(frozen(either.indptr), frozen(either.indices))
    weights = links_in_play(game).weights
    if weights is either:
        return graph
    number = in_user_order(graph, np.arange(len(game), dtype=np.uint32))

    def lists(matrix: sparse.csr_array) -> Adjacency:
        rows = matrix[graph.rank]
        values = _UNWEIGHTED if weights is game.adjacency else rows.data
        return Adjacency(rows.indptr.astype(np.uint32), number[rows.indices], values)

    return graph._replace(named=lists(weights), followers=lists(weights.T.tocsr()))


def subgraph(graph: Graph, members: np.ndarray) -> Graph:
    """The links of some agents, given in rising order. A link that leaves them becomes a loop."""
    n = len(members)

    def within(links: Adjacency) -> Adjacency:
        first = links.starts[members].astype(np.int64)
        counts = links.starts[members + 1] - first
        starts = np.append(0, counts.cumsum())
        owners = np.repeat(np.arange(n), counts)
        kept = np.arange(starts[-1]) + (first - starts[:-1])[owners]
        ends = np.searchsorted(members, links.ends[kept]) % n
        ends = np.where(members[ends] == links.ends[kept], ends, owners)
        weights = links.weights[kept] if len(links.weights) else _UNWEIGHTED
        return Adjacency(starts.astype(np.uint32), ends.astype(np.uint32), weights)

    either = within(graph.neighbours)
    part = Graph(either, either, either, np.arange(n, dtype=np.uint32), np.zeros(n, np.uint32))
    if graph.named is graph.neighbours:
        return part
    return part._replace(named=within(graph.named), followers=within(graph.followers))


def renumbered(starts: np.ndarray, ends: np.ndarray) -> Graph:
    """Number the agents block by block, where a block is a small ball in the network."""
    n = len(starts) - 1
    links = Adjacency(np.zeros(n + 1, np.uint32), np.zeros(len(ends), np.uint32))
    rank, component = np.zeros((2, n), np.uint32)
    number = np.full(n, -1, np.int32)
    frontier = np.empty(n, np.int32)
    _grow_blocks(starts, ends, links, rank, component, number, frontier)
    return Graph(links, links, links, rank, component)


def in_user_order(graph: Graph, values: np.ndarray) -> np.ndarray:
    """Undo the renumbering."""
    result = np.empty(len(values), values.dtype)
    result[graph.rank] = values
    return result


@brief_entry
def _grow_blocks(
    starts: np.ndarray,
    ends: np.ndarray,
    links: Adjacency,
    rank: np.ndarray,
    component: np.ndarray,
    number: np.ndarray,
    frontier: np.ndarray,
) -> None:
    """Number the agents by breadth-first searches of one block each.

    Before, `number` is all -1. After, it holds each agent's new number, `rank` is its inverse, and
    `links` and `component` are filled in the new numbering.
    """
    unseen = -1
    on_frontier = -2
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
            number[seed] = numbered
            rank[numbered] = seed
            numbered += 1
            while visited < numbered:
                agent = rank[visited]
                slot = np.int64(links.starts[visited])
                for other in ends[starts[agent] : starts[agent + 1]]:
                    links.ends[slot] = other
                    slot += 1
                    if number[other] < 0 and numbered < block_end:
                        number[other] = numbered
                        rank[numbered] = other
                        numbered += 1
                    elif number[other] == unseen:
                        number[other] = on_frontier
                        frontier[tail] = other
                        tail += 1
                component[visited] = root
                visited += 1
                links.starts[visited] = slot
    for at in range(len(ends)):
        links.ends[at] = number[links.ends[at]]
