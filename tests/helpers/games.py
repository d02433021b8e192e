"""Games for the tests: by hand, with known answers, and generated."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume
from hypothesis import strategies as st

import imitlib as im

IDENTITY = [[1, 0], [0, 1]]
RULES = ("imitation", "best response")
PRICES = (None, "outlay", "uneven", "barred")


def two_pairs():
    """Ann - Bob - Cy - Di. All earn 1, so any reward lets Bob convert Cy, and then Di."""
    return im.Game(nx.path_graph(["Ann", "Bob", "Cy", "Di"]), IDENTITY, "AABB")


def contrary():
    """The path of notebook 01. With a reward of 2 at both ends, the order of moves matters."""
    payoffs = [
        [[3, 3], [1, 3]],
        [[1, 1], [0, 3]],
        [[2, 2], [3, 0]],
        [[3, 2], [0, 0]],
        [[2, 0], [2, 3]],
    ]
    return im.Game(nx.path_graph(5), payoffs, "ABBBA")


def known(size):
    lines = (Path(__file__).parents[1] / "cases" / f"{size}.jsonl").read_text().splitlines()
    return [pytest.param(case, id=case["name"]) for case in map(json.loads, lines)]


def game_of(case):
    directed = case.get("directed", False)
    network = nx.empty_graph(len(case["strategies"]), nx.DiGraph if directed else nx.Graph)
    network.add_edges_from(case.get("edges", ()))
    network.add_weighted_edges_from(case.get("links", ()))
    options = {"weight": "links" in case or None, "earnings": case.get("earnings", "total")}
    rules = [RULES[letter == "R"] for letter in case.get("rules", "I" * len(network))]
    return im.Game(
        network, case["payoffs"], case["strategies"], rules=rules, directed=directed, **options
    )


def decimal_game(network, rng, levels):
    """Payoffs in tenths, some negative. Few levels give many ties. None if no start stays mixed."""
    n = len(network)
    b, c = rng.integers(-levels // 2, levels // 2 + 1, (2, n))
    a, d = np.array([b, c]) + rng.integers(1, levels + 1, (2, n)) + levels
    payoffs = np.stack([a, b, c, d], axis=1).reshape(n, 2, 2) / 10
    for _ in range(30):
        game = im.settle(im.Game(network, payoffs, rng.choice(["A", "B"], n)), rng)
        if game.on_a.any() and (game.adjacency @ game.on_a.astype(int))[~game.on_a].any():
            return game
    return None


@st.composite
def games(draw, most=12):
    """Small games at a mixed equilibrium, with ties, negative payoffs and isolated agents."""
    n, seed = draw(st.integers(4, most)), draw(st.integers(0, 10**6))
    network = nx.random_geometric_graph(
        n, draw(st.sampled_from([1.1, 1.4, 1.8])) / n**0.5, seed=seed
    )
    network.add_nodes_from(range(n, n + draw(st.integers(0, 1))))
    game = decimal_game(
        network, np.random.default_rng(seed), draw(st.sampled_from([1, 2, 4, 1000]))
    )
    assume(game is not None)
    return game


def game_with_hubs(seed, n=140):
    """Three hubs on a sparse network. They earn little per game, so both strategies survive."""
    rng = np.random.default_rng(seed)
    network = nx.random_geometric_graph(n, 1.2 / n**0.5, seed=seed)
    payoffs = np.eye(2) + 0.5 * rng.random((n, 2, 2)).round(6)
    for hub in range(3):
        network.add_edges_from((hub, int(j)) for j in rng.choice(range(3, n), 70, replace=False))
        payoffs[hub] = (payoffs[hub] / 20).round(6)
    return im.settle(im.Game(network, payoffs, rng.choice(["A", "B"], n)), rng)


@st.composite
def any_games(draw, most=7, coordinating=None):
    """Small games with any start, rules and kind of links, with ties and perhaps any payoffs."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    n, levels = draw(st.integers(3, most)), draw(st.sampled_from([2, 4, 1000]))
    network = nx.gnp_random_graph(n, rng.uniform(1.5, 3.5) / n, seed=int(rng.integers(10**6)))
    payoffs = rng.integers(-1, levels + 1, (n, 2, 2)) / (10 if levels < 10 else levels)
    if draw(st.booleans()) if coordinating is None else coordinating:
        payoffs = np.stack([np.sort(payoffs[:, 0])[:, ::-1], np.sort(payoffs[:, 1])], axis=1)
    start = np.where(rng.random(n) < rng.uniform(0.2, 0.8), "A", "B")
    start[0] = "A"
    responds = rng.random(n) < draw(st.sampled_from([0, 0, 0.4, 1]))
    game = im.Game(network, payoffs, start, rules=np.take(RULES, responds))
    return relinked(game, rng, *draw(st.tuples(st.booleans(), st.booleans(), st.booleans())))


def relinked(game, seed, directed=True, weighted=True, mean=False):
    """The same game with some links made one-way, or with weights in tenths, so that sums tie."""
    rng, links = np.random.default_rng(seed), game.weights
    if weighted:
        links.data = rng.integers(1, 4, links.nnz) / 10
    if directed:
        links.data *= rng.random(links.nnz) < 0.7
    else:
        links = links.maximum(links.T)
    options = {"directed": directed, "weight": weighted or None}
    game = im.Game(
        links, game.payoffs, game.strategies.tolist(), rules=game.rules.tolist(), **options
    )
    return game.replace(earnings="mean" if mean else "total")


def prices_for(game, kind):
    """Prices of a kind in `PRICES`. Under "barred", a third of the agents cannot be paid."""
    if kind in (None, "outlay"):
        return kind
    rng = np.random.default_rng(game.adjacency.nnz)
    barred = (kind == "barred") & (rng.random(len(game)) < 1 / 3)
    return np.where(barred, np.inf, rng.integers(1, 6, len(game)) / 2)


def scattered(game, share, seed, responders=0.0):
    """The same network and payoffs, with adopters and best responders placed at random."""
    on_a, responds = np.random.default_rng(seed).random((2, len(game))) < [[share], [responders]]
    return game.replace(strategies=np.where(on_a, "A", "B"), rules=np.take(RULES, responds))
