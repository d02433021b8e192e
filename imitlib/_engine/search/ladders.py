"""Ladders: on a network with hubs, the cheap way up to the top earner on B.

Once that agent plays A, most others follow. A rung pays one agent enough to convert the next, and
a hub needs little as it collects its reward so often. The cheapest ladder is a shortest path.
"""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ..cascade.spendings import next_spending, raise_spendings
from ..cascade.start import lapsed
from ..cascade.state import State, fork
from ..jit import interpreted
from .holes import label_holes

SMALLEST_CLIMBED = 50


def climbed(start: State, following: float, rng: np.random.Generator, noise: float) -> State:
    """A new state, after a ladder in each large hole.

    A rung is priced as if the share `following` of the payee's neighbours on B had followed it,
    and then multiplied by up to `exp(noise)`.
    """
    state = fork(start)
    labels = label_holes(start)
    pays = start.agents["b_pay"]
    inside = np.flatnonzero(labels >= 0)
    inside = inside[np.bincount(labels[inside])[labels[inside]] >= SMALLEST_CLIMBED]
    inside = inside[start.traits["reachable"][inside]]
    by_pay = inside[np.argsort(-pays[inside], kind="stable")]
    tops = by_pay[np.unique(labels[by_pay], return_index=True)[1]]
    if len(tops):
        ground = len(labels)
        rungs = _rungs(start, following, np.exp(noise * rng.random(ground)))
        below = dijkstra(rungs, indices=ground, return_predecessors=True)[1]
        for top in tops.tolist():
            ladder = [top]
            while 0 <= below[ladder[-1]] < ground:
                ladder.append(below[ladder[-1]])
            _climb(state, ladder[::-1])
    return state


def _rungs(state: State, following: float, factors: np.ndarray) -> sparse.csr_array:
    """The estimated cost for each agent to convert each follower. The last row is the ground."""
    agents = state.agents
    traits = state.traits
    n = len(state.agents)
    starts, ends, _ = state.graph.followers
    strengths = np.where(traits["strength"] > 0, traits["strength"], 1.0)
    share = agents["a_weight"] / strengths
    share_after = share + following * (1 - share)
    unpaid = state.payoffs[:, 0] * share_after + state.payoffs[:, 1] * (1 - share_after)
    tails = np.repeat(np.arange(n, dtype=np.uint32), np.diff(starts))
    barriers = agents["barrier"][ends]
    # An agent's own earnings on B are no barrier once it has left B.
    barriers[barriers == agents["b_pay"][tails]] *= 1 - following
    to_convert = (barriers / strengths[tails] - unpaid[tails]) * factors[tails]

    # From the ground, one reaches those on A, and those who can be paid to join or to stay.
    own = traits["edge_with_a"] * share + traits["edge_with_b"] * (1 - share)
    to_stay = np.where(lapsed(state), agents["barrier"] / strengths - state.payoffs[:, 1], np.inf)
    first = np.where(agents["on_a"], 0.0, np.where(agents["responds"], -own, to_stay))

    prices = np.where(traits["leverage"] > 0, traits["price"], np.inf)
    lengths = np.append(to_convert, first)
    np.multiply(lengths, np.append(prices[tails], prices), out=lengths, where=lengths > 0)
    heads = np.append(ends, np.arange(n, dtype=np.uint32)).astype(np.int32)
    starts = np.append(starts, len(heads)).astype(np.int32)
    return sparse.csr_array((np.maximum(lengths, state.epsilon), heads, starts), (n + 1, n + 1))


def _climb(state: State, ladder: list[int]) -> None:
    for payee, rung in pairwise([ladder[0], *ladder]):
        while not state.agents[rung]["on_a"]:
            if (spending := interpreted(next_spending)(state, payee)) == np.inf:
                break
            raise_spendings(state, np.array([payee], np.intp), np.array([spending]))
