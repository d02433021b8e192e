"""What simulated runs say about an offer, about single agents, and about their groups."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from ..._control.runs import Simulator, seed_sequence, simulate_runs
from ..._model.game import Game, follower_counts, reward_array


class Model(NamedTuple):
    """A game, and the options of `simulate_runs` that say how its agents behave."""

    game: Game
    dynamics: dict[str, Any]


class Outlook(NamedTuple):
    """What some rewards bring by the last round. Runs with one seed share their luck."""

    runs: pd.DataFrame

    @property
    def ends(self) -> pd.Series:
        """Each run's adopters."""
        return self.runs.groupby("run")["adopters"].last()

    @property
    def cost(self) -> float:
        """The mean of what is paid in all rounds, each time to the payees who are then on A."""
        return float(self.runs["outlay"][self.runs["round"] > 0].sum() / self.runs["run"].nunique())


def outlook(model: Model, rewards: Any, rounds: int, runs: int, seed: int) -> Outlook:
    """Simulate some rewards."""
    size: dict[str, Any] = {"rounds": rounds, "runs": runs, "seed": seed}
    return Outlook(simulate_runs(model.game, rewards, **model.dynamics | size))


def chances_of_a(model: Model, rewards: Any, rounds: int, runs: int, seed: int) -> pd.Series:
    """The share of the runs of `outlook` that each agent ends on A."""
    simulator = Simulator(model.game, rounds=rounds, **model.dynamics)
    seeds = seed_sequence(seed).spawn(runs)
    ends = simulator.ends(reward_array(model.game, rewards), seeds, lambda _: None)
    times = sum(end["on_a"].astype(int) for end in ends)
    return pd.Series(times / runs, model.game.agents)


def component_groups(game: Game) -> pd.Series:
    """Each agent's component, named after its best-followed member. Loners form one group."""
    labels = connected_components(game.adjacency, directed=False)[1]
    followers = pd.Series(follower_counts(game))
    leaders = game.agents[followers.groupby(labels).idxmax()]
    names = np.array([f"around {leader}" for leader in leaders], object)
    names[np.bincount(labels) == 1] = "no links"
    return pd.Series(names[labels], game.agents)
