"""What simulated runs say about single agents, and about the groups that they form."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from ..._control.runs import Simulator, seed_sequence
from ..._model.game import Game, follower_counts, reward_array
from ..._readers.table import plain_name, word


def chances_of_a(
    game: Game,
    rewards: Any,
    *,
    noise: float,
    payoff_error: float,
    rounds: int,
    runs: int,
    seed: int,
) -> pd.Series:
    """The share of runs that each agent ends on A. They are the runs of `simulate_runs`."""
    simulator = Simulator(game, None, noise, payoff_error, 0.0, False, rounds)
    seeds = seed_sequence(seed).spawn(runs)
    ends = simulator.ends(reward_array(game, rewards), seeds, lambda _: None)
    times = sum(end["on_a"].astype(int) for end in ends)
    return pd.Series(times / runs, game.agents)


def named_groups(game: Game, table: pd.DataFrame, within: list[str]) -> pd.Series:
    """Each agent's group: from its row or, if it has none, from a name such as 7_12."""
    titles = [title for level in within for title in table if word(title) == word(level)]
    groups = []
    for agent, cells in zip(game.agents, table[titles].to_numpy(), strict=True):
        is_listed = len(cells) == len(within) and all(cells)
        parts = map(plain_name, cells) if is_listed else str(agent).split("_")[: len(within)]
        groups.append("_".join(parts))
    return pd.Series(groups, game.agents)


def component_groups(game: Game) -> pd.Series:
    """Each agent's component, named after its best-followed member. Loners form one group."""
    labels = connected_components(game.adjacency, directed=False)[1]
    followers = pd.Series(follower_counts(game))
    leaders = game.agents[followers.groupby(labels).idxmax()]
    names = np.array([f"around {leader}" for leader in leaders], object)
    names[np.bincount(labels) == 1] = "no links"
    return pd.Series(names[labels], game.agents)
