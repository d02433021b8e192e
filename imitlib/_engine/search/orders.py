"""Among best responders a plan is an order: each is paid what the earlier ones leave it short.

Orders are searched by simulated annealing, first as a whole and then in small patches.
"""

from collections.abc import Iterator
from time import monotonic
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..cascade.spendings import just_above, paid
from ..cascade.state import State
from ..chance import random_below, random_share, seeded
from ..jit import entry, inlined, interpreted, kernel, record
from ..shortcuts import by_reference
from .holes import Finder, enlist, new_finder, new_sweep

# Temperatures are in units of the median gain.
WHOLE_HEAT = 0.25
PATCH_HEAT = 1.0
COLD = 0.01
PATCH_SIZE = 20
PATCH_SWEEPS = 10
# Work counts the links that are looked at.
SWEEPS_EACH = 30
MOST_WORK = 5e8
SWEEPS_PER_CALL = 40
MOST_PER_CALL = 1e7
PROHIBITIVE = 1e100  # the weight of a shortfall that cannot be paid
LINK = record(other=np.int64, gets=np.float64, gives=np.float64)


class Influence:
    """Member i joins once its reward, and `gains[i, j]` for each j on A, pass `needs[i]`."""

    def __init__(self, start: State, members: np.ndarray) -> None:
        traits = start.traits[members]
        agents = start.agents[members]
        in_money = agents["responds"] * traits["price"] / traits["strength"]
        slope = in_money * (traits["edge_with_a"] - traits["edge_with_b"])
        at_first = in_money * traits["edge_with_b"] * traits["strength"]
        self.start = start
        self.members = members
        self.payable = traits["leverage"] > 0
        self.needs = -at_first - slope * agents["a_weight"]
        self.gains = (start.graph.named.matrix()[members][:, members] * slope[:, None]).tocoo()
        self.gains.eliminate_zeros()
        sizes = self.gains.data[self.payable[self.gains.row]]
        self.unit = np.median(sizes) if len(sizes) else 1.0

    def spendings(self, counts: np.ndarray) -> np.ndarray:
        """What the members must be paid if only the flagged gains count."""
        short = self.needs - np.bincount(self.gains.row, self.gains.data * counts, len(self.needs))
        enough = interpreted(just_above)(self.start, self.members, short)
        spendings = np.zeros(len(self.start.agents))
        spendings[self.members] = np.where(self.payable & (short > 0), enough, 0.0)
        return spendings


@by_reference
class Order(NamedTuple):
    """An order in the making."""

    starts: np.ndarray
    links: np.ndarray  # with a spare one at the end
    needs: np.ndarray
    places: np.ndarray  # from 0 to 1
    shortfalls: np.ndarray
    former: np.ndarray  # the places in a patch before it was heated
    gaps: np.ndarray
    finder: Finder


def anneal(
    influence: Influence,
    spendings: np.ndarray,
    rng: np.random.Generator,
    effort: float,
    as_whole: float = 0.0,
    deadline: float = np.inf,
) -> Iterator[np.ndarray]:
    """From the order of a plan, yield the members' rewards as the order changes.

    The share `as_whole` of the work, or of the time if that is short, cools the whole order.
    """
    state = seeded(paid(influence.start, spendings), rng)
    members = influence.members
    switchers = state.switchers[: state.tally["switched"]]
    order = _new_order(influence)
    gains = influence.gains
    order.places[:] = np.argsort(switchers[np.isin(switchers, members)])
    if as_whole and influence.payable.all():  # any order works, and a greedy one is slow to melt
        rng.shuffle(order.places)
    size = len(order.links) + len(members)
    began = monotonic()
    done = 0.0
    work = effort * min(SWEEPS_EACH * len(members) * size, MOST_WORK)
    step = min(SWEEPS_PER_CALL * size, MOST_PER_CALL, work)
    while done < 1:
        # Places crowd together as they are drawn, so they are spread out again.
        order.places[order.places.argsort(kind="stable")] = np.linspace(0.01, 0.99, len(members))
        if done < as_whole:
            cooled = np.minimum(np.array([done, done + step / work]) / as_whole, 1)
            hot, cold = influence.unit * WHOLE_HEAT * (COLD / WHOLE_HEAT) ** cooled
            _go_on(state, order, hot, cold, int(step / size) + 2, 0.0)
        else:
            _go_on(state, order, influence.unit * PATCH_HEAT, influence.unit * COLD, 0, step)
        yield influence.spendings(order.places[gains.col] < order.places[gains.row])
        done = max(done + step / work, (monotonic() - began) / max(deadline - began, 1e-9))


def _new_order(influence: Influence) -> Order:
    n = len(influence.members)
    weights = np.where(influence.payable, 1.0, PROHIBITIVE)
    gains = influence.gains * weights[:, None]
    both = sparse.csr_array(gains + 1j * gains.T)  # one entry for both directions of a link
    links = np.zeros(both.nnz + 1, LINK)
    links["other"][:-1] = both.indices
    links["gets"][:-1] = both.data.real
    links["gives"][:-1] = both.data.imag
    starts = both.indptr.astype(np.int64)
    places, shortfalls, former, gaps = np.zeros((4, n))
    needs = influence.needs * weights
    return Order(starts, links, needs, places, shortfalls, former, gaps, new_finder(n))


@entry
def _go_on(state: State, order: Order, hot: float, cold: float, sweeps: int, work: float) -> None:
    """Cool the whole order for some sweeps, or patches for some work."""
    members = order.finder.members
    pause_at = state.tally.work + work
    for agent in range(len(members)):
        members[agent] = agent
        _move(order, members[agent], order.places[agent])
    _cool(state, order, members, hot, cold, sweeps)
    while state.tally.work < pause_at:
        patch = members[: _find_patch(state, order)]
        for agent in patch:
            order.former[agent] = order.places[agent]
        if _cool(state, order, patch, hot, cold, np.int64(PATCH_SWEEPS)) > 1e-9 * cold:
            for agent in patch:
                _move(order, agent, order.former[agent])


@kernel
def _find_patch(state: State, order: Order) -> int:
    """List the agents nearest to a random one, and return their number."""
    new_sweep(order.finder)
    visited = 0
    size = enlist(order.finder, np.uint32(random_below(state, len(order.needs))), 0)
    while visited < size:
        for link in _links(order, order.finder.members[visited]):
            if size < PATCH_SIZE:
                size = enlist(order.finder, np.uint32(link.other), size)
        visited += 1
    return size


@kernel
def _cool(
    state: State, order: Order, agents: np.ndarray, hot: float, cold: float, sweeps: int
) -> float:
    """Redraw the agents' places as the temperature falls. Return the rise in cost."""
    rise = 0.0
    for sweep in range(sweeps):
        temperature = hot * (cold / hot) ** (sweep / (sweeps - 1))
        for agent in agents:
            rise += _move(order, agent, _draw_place(state, order, agent, temperature))
    return rise


@inlined
def _draw_place(state: State, order: Order, agent: int, temperature: float) -> float:
    """Price each gap between an agent's neighbours, and draw one with Boltzmann weights."""
    links = _links(order, agent)
    places = order.places
    gaps = order.gaps
    _sort(order, links)
    state.tally.work += len(links) + 1
    short = order.needs[agent]
    passed_on = 0.0
    total = 0.0
    gaps[0] = least = max(short, 0.0)
    for at, link in enumerate(links):
        unaided = order.shortfalls[link.other] + link.gives * (places[agent] < places[link.other])
        passed_on += min(max(unaided, 0.0), link.gives)
        short -= link.gets
        gaps[at + 1] = max(short, 0.0) + passed_on
        least = min(least, gaps[at + 1])
    for at in range(len(links) + 1):
        excess = (gaps[at] - least) / temperature
        gaps[at] = total = total + (np.exp(-excess) if 0 < excess < 8 else excess == 0)
    gap = 0
    drawn = random_share(state) * total
    while gaps[gap] < drawn:
        gap += 1
    low = places[links[gap - 1].other] if gap else 0.0
    high = places[links[gap].other] if gap < len(links) else 1.0
    return low + random_share(state) * (high - low)


@inlined
def _move(order: Order, agent: int, place: float) -> float:
    """Give an agent a new place, and return the rise in cost.

    After, its own shortfall is right, and its neighbours' are right if they were before.
    """
    short = order.needs[agent]
    rise = -max(order.shortfalls[agent], 0.0)
    for link in _links(order, agent):
        theirs = order.places[link.other]
        before = order.shortfalls[link.other]
        short -= link.gets * (theirs < place)
        after = before + link.gives * (np.int64(order.places[agent] < theirs) - (place < theirs))
        order.shortfalls[link.other] = after
        rise += max(after, 0.0) - max(before, 0.0)
    order.places[agent] = place
    order.shortfalls[agent] = short
    return rise + max(short, 0.0)


@inlined
def _sort(order: Order, links: np.ndarray) -> None:
    """Shell sort by place. Short lists get a plain insertion sort, as they are nearly in order."""
    stride = len(links) // 8
    while True:
        stride = stride // 3 + 1
        for at in range(stride, len(links)):
            order.links[-1] = links[at]
            slot = at
            place = order.places[links[at].other]
            while slot >= stride and order.places[links[slot - stride].other] > place:
                links[slot] = links[slot - stride]
                slot -= stride
            links[slot] = order.links[-1]
        if stride == 1:
            return


@inlined
def _links(order: Order, agent: int) -> np.ndarray:
    return order.links[order.starts[agent] : order.starts[agent + 1]]
