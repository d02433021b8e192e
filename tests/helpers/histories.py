"""Times of adoption, simulated from the definitions with no code of the package's."""

import networkx as nx
import numpy as np
import pandas as pd
from scipy.special import expit

import imitlib as im
from imitlib import study


def willingness(game, on_a, rule, payoffs):
    """Each agent's chance to take A, if it is on B and reconsiders."""
    weights = game.weights.toarray()
    totals = np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    shares = weights / totals
    weights = shares if game.earnings == "mean" else weights
    against = np.stack([weights @ on_a, weights @ ~on_a])
    with_a, with_b = np.reshape(payoffs, (2, 2)) @ against
    earned = np.where(on_a, with_a, with_b)
    if rule == "constant":
        return np.zeros(len(game))
    if rule == "exposure":
        return shares @ on_a
    if rule == "best response":
        return expit(with_a - with_b) * (game.degrees > 0)
    if rule == "fermi":
        return (shares * on_a * expit(earned - earned[:, None])).sum(axis=1)
    sees = (weights > 0) | np.eye(len(game), dtype=bool)
    top_a, top_b = (np.where(sees & side, earned, -1e300).max(axis=1) for side in (on_a, ~on_a))
    return expit(top_a - top_b)


def chances(game, on_a, rule, payoffs, activity, mutation):
    return (1 - mutation) * activity * willingness(game, on_a, rule, payoffs) + mutation / 2


def history(game, rule, payoffs, activity, mutation, periods, seed):
    """A tenth start on A in period 1."""
    rng = np.random.default_rng(seed)
    times = np.where(rng.random(len(game)) < 0.1, 1, np.nan)
    for period in range(2, periods + 1):
        on_a = times < period
        adopts = rng.random(len(game)) < chances(game, on_a, rule, payoffs, activity, mutation)
        times[adopts & ~on_a] = period
    return times


def bare(network):
    return im.Game(network, np.eye(2), "B" * len(network))


def simulated_example():
    """The two files of the example in data/inputs/. Run this file to write them again."""
    villages = {
        name: nx.powerlaw_cluster_graph(75, 2, 0.5, seed=seed)
        for seed, name in enumerate(["north", "east", "south", "west"])
    }
    network = nx.convert_node_labels_to_integers(nx.disjoint_union_all(villages.values()), 1)
    years = 2010 + history(bare(network), "imitation", [0.5, 0, 0, 0.25], 0.3, 0.02, 9, seed=0)
    people = {"id": list(network), "village": np.repeat([*villages], 75), "year": years}
    tables = {"links": nx.to_pandas_edgelist(network), "history": pd.DataFrame(people)}
    mark = "# Simulated. These are no real people.\n"
    return {
        f"simulated_{name}.csv": mark
        + table.to_csv(index=False, float_format="%d", lineterminator="\n")
        for name, table in tables.items()
    }


if __name__ == "__main__":
    for name, text in simulated_example().items():
        (study.INPUTS / name).write_text(text)
