"""Best responders: the public instances of the least-cost influence problem, and larger ones."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse

import imitlib as im

from .measure import FIRST_SEED, Row, alone, peak_of_process, timed

# By nodes, degree and number: the published total, and the seconds that "optimal" gets.
INSTANCES = {
    (1000, 4, 1): ("3,215, optimal", 60),
    (1000, 4, 2): ("3,136, optimal", 60),
    (1000, 4, 3): ("2,419, optimal", 60),
    (1000, 4, 4): ("3,135, optimal", 60),
    (1000, 4, 5): ("3,738, optimal", 60),
    (10_000, 4, 1): ("30,600, best known", 120),
    (10_000, 4, 2): ("30,059, best known", 120),
    (5000, 8, 1): ("", 120),
    (2500, 16, 1): ("", 120),
}


class Instance(NamedTuple):
    """Node i joins once its reward, and `gains[i]` for each neighbour on A, pass `hurdles[i]`."""

    links: sparse.csr_array
    gains: np.ndarray
    hurdles: np.ndarray

    def game(self) -> im.Game:
        """The same problem as a game of best responders."""
        payoffs = np.zeros((len(self.gains), 2, 2))
        payoffs[:, 0, 0] = self.gains * self.links.sum(axis=1) - self.hurdles
        payoffs[:, 1, 1] = self.hurdles
        return im.Game(self.links, payoffs, "B" * len(payoffs), rules="best response")

    def is_solved_by(self, rewards: np.ndarray) -> bool:
        """Run the threshold model itself, with none of imitlib's code."""
        on_a = self.links.sum(axis=1) == 0  # without links there is no game to reward
        while (joins := ~on_a & (rewards + self.gains * (self.links @ on_a) > self.hurdles)).any():
            on_a |= joins
        return bool(on_a.all())


def measure(folder: Path | None = None, network: Path | None = None) -> Iterator[Row]:
    """Solve the public instances, a network with majority thresholds, and a drawn game."""
    for (n, degree, number), (published, seconds) in INSTANCES.items() if folder else ():
        instance = read(folder / f"GRZ-n{n}-k{degree}-b0.3-d1-50-g0-i{number}")
        yield _row(f"{n:,} nodes, degree {degree}, i{number}", instance, published, seconds)
    if network:
        links = nx.to_scipy_sparse_array(im.read_network(network), weight=None)
        majority = Instance(links, np.ones(links.shape[0]), np.ceil(links.sum(axis=1) / 2))
        yield _row(f"{network.stem}, majority thresholds", majority, "", 30)
    yield _row("100,000 nodes, degree 4, drawn", draw(100_000, 4), "", 150)


def read(path: Path) -> Instance:
    """Read a file of parameters, sizes, hurdles, and then arcs as index, from, to and influence."""
    lines = [line.split() for line in path.read_text().splitlines() if not line.startswith("#")]
    n = int(lines[1][0])
    hurdles, arcs = np.array(lines[2 : 2 + n], float), np.array(lines[2 + n :], int)
    gains = np.zeros(n)
    gains[arcs[:, 2]] = arcs[:, 3]
    links = sparse.csr_array((np.ones(len(arcs)), (arcs[:, 2], arcs[:, 1])), (n, n))
    if (gains[arcs[:, 2]] != arcs[:, 3]).any() or (links != links.T).nnz:
        raise ValueError(f"{path} has one-way links, or unequal influences on one node.")
    return Instance(links, gains, hurdles[:, 1])


def draw(n: int, degree: int) -> Instance:
    """A small world like the public ones, where a node needs from one to all of its neighbours."""
    rng = np.random.default_rng(FIRST_SEED)
    links = nx.to_scipy_sparse_array(nx.watts_strogatz_graph(n, degree, 0.3, seed=FIRST_SEED))
    gains = rng.integers(1, 51, n)
    return Instance(links, gains, rng.integers(1, gains * links.sum(axis=1) + 1))


def _row(name: str, instance: Instance, published: str, seconds: float) -> Row:
    return {"Instance": name, "Published": published} | alone(_solve, instance, seconds)


def _solve(instance: Instance, seconds: float) -> Row:
    game, row = instance.game(), {}
    for method, limit in (("search", None), ("optimal", seconds)):
        plan, time = timed(partial(im.targeted_rewards, game, method, time_limit=limit))
        row[f'`"{method}"`'] = f"{plan.total:,.0f} in {time:.0f} s"
        if not instance.is_solved_by(plan.rewards.to_numpy()):
            raise RuntimeError(f"The plan of {method} leaves someone on B.")
    gap = "proven" if plan.proven else f"{1 - plan.lower_bound / plan.total:.1%}"
    peak = peak_of_process() / 1e9
    return row | {"Bound": f"{plan.lower_bound:,.0f}", "Gap": gap, "Memory": f"{peak:.1f} GB"}
