"""`rewards_under_noise`, against the rule of thumb and the figures of an earlier prototype."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

import imitlib as im

from .measure import FIRST_SEED, Row, alone, peak_of_process, timed

PAYOFFS = [[1.25, 0.25], [0.25, 1.25]]


def measure(korea: Path | None = None) -> Iterator[Row]:
    """Plan for the Korean survey, if its folder is given, and for drawn networks."""
    if korea:
        directed = read_korea(korea, directed=True)
        yield from _rows("Korea, directed", directed, 114, 0.2, own=674, fermi=594)
        undirected = read_korea(korea, directed=False)
        yield from _rows("Korea, undirected", undirected, 188, 0.27, own=756, fermi=463)
    yield from _rows("Small world, 1,000", _small_world(1000), 365, 0.4, own=592, fermi=225)
    yield from _rows("Scale-free, 1,000", _scale_free(1000), 130, 0.2, own=722)
    yield from _rows("Small world, 10,000", _small_world(10_000), 3650, 0.4, own=None)
    yield from _rows("Scale-free, 10,000", _scale_free(10_000), 1300, 0.2, own=None)


def read_korea(folder: Path, directed: bool) -> im.Game:
    """Who talks with whom about family planning. Those who had adopted it by year 3 are on A."""
    women = pd.read_csv(folder / "korea-women.csv")
    talks = pd.read_csv(folder / "korea-talks.csv")
    network = nx.DiGraph() if directed else nx.Graph()
    network.add_nodes_from(women["id"])
    network.add_edges_from(talks.query("ego != alter")[["ego", "alter"]].to_numpy().tolist())
    return im.Game(network, PAYOFFS, np.where(women["adopted_by_3"], "A", "B"), directed=directed)


def _small_world(n: int) -> im.Game:
    return _scattered(nx.connected_watts_strogatz_graph(n, 6, 0.1, seed=1), 0.15)


def _scale_free(n: int) -> im.Game:
    return _scattered(nx.barabasi_albert_graph(n, 2, seed=1), 0.05)


def _scattered(network: nx.Graph, share: float) -> im.Game:
    on_a = np.random.default_rng(1).random(len(network)) < share
    return im.Game(network, PAYOFFS, np.where(on_a, "A", "B"))


def _rows(
    name: str, game: im.Game, budget: float, noise: float, **prototype: int | None
) -> Iterator[Row]:
    for rule, target in prototype.items():
        setting = {"Game": name, "Budget": f"{budget:,}", "Noise": f"{noise:g}", "Rule": rule}
        dynamics = {"noise": noise, "rule": None if rule == "own" else rule}
        yield setting | alone(_plan, game, budget, dynamics, target)


def _plan(game: im.Game, budget: float, dynamics: dict, target: int | None) -> Row:
    dynamics = dynamics | {"payoff_error": 0.25, "rounds": 20, "seed": FIRST_SEED}
    plan, time = timed(partial(im.rewards_under_noise, game, budget, prices="outlay", **dynamics))
    peak = peak_of_process() / 1e9
    ends = plan.runs.query("round == 20")["adopters"]
    thumb = im.simulate_runs(game, plan.rule_of_thumb, runs=len(ends), **dynamics)
    return {
        "Rule of thumb": f"{thumb.query('round == 20')['adopters'].mean():,.0f}",
        "Plan": f"{plan.expected:,.0f} ± {ends.sem():.0f}",
        "Prototype": str(target or ""),
        "Payees": f"{np.count_nonzero(plan.rewards):,}",
        "Time": f"{time:.0f} s",
        "Memory": f"{peak:.1f} GB",
    }
