"""Three public surveys of adoption. `docs/fitting.md` says how to make their files."""

from pathlib import Path

import networkx as nx
import pandas as pd

import imitlib as im

# The middle of the payoffs that the readers make up, and how far they may lie from it.
PAYOFFS = [[1.25, 0.25], [0.25, 1.25]]
MADE_UP = {"payoff_error": 0.25, "noise": 0.2}
FILES = {
    "Korea": ("korea-women.csv", "korea-talks.csv", "year"),
    "Brazil": ("brazil-farmers.csv", "brazil-links.csv", "time"),
    "Doctors": ("doctors.csv", "doctors-links.csv", "time"),
}


def read_survey(folder: Path, name: str, directed: bool = True) -> tuple[im.Game, pd.Series]:
    """A game with made-up payoffs and nobody on A, and each agent's time of adoption."""
    people, links, column = FILES[name]
    times = pd.read_csv(folder / people, index_col="id")[column]
    pairs = pd.read_csv(folder / links).query("ego != alter")[["ego", "alter"]]
    network = nx.DiGraph() if directed else nx.Graph()
    network.add_nodes_from(times.index)
    network.add_edges_from(pairs.to_numpy().tolist())
    return im.Game(network, PAYOFFS, "B" * len(network), directed=directed), times
