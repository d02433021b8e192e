"""What simulated runs say about single agents, and about the groups that they form."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from ..._control.runs import Simulator, seed_sequence
from ..._model.game import Game, follower_counts, reward_array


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


def component_groups(game: Game) -> pd.Series:
    """Each agent's component, named after its best-followed member. Loners form one group."""
    labels = connected_components(game.adjacency, directed=False)[1]
    followers = pd.Series(follower_counts(game))
    leaders = game.agents[followers.groupby(labels).idxmax()]
    names = np.array([f"around {leader}" for leader in leaders], object)
    names[np.bincount(labels) == 1] = "no links"
    return pd.Series(names[labels], game.agents)
