"""Whom to pay, and how little, so that a network of imitators adopts strategy A.

Start reading at `imitlib.paper`, which is the whole paper in plain Python.
Plots are in `imitlib.plots`, and the notebooks' experiments in `imitlib.study`.
"""

from ._control.fitting import AdoptionFit, fit_adoption
from ._control.outcomes import equilibrium, outcomes
from ._control.plan import Plan
from ._control.runs import simulate_runs
from ._control.solving import Interrupted
from ._control.targeted import METHODS, targeted_rewards
from ._control.under_noise import NoisyPlan, rewards_under_noise
from ._control.uniform import UniformPlan, candidate_rewards, uniform_reward
from ._model.dynamics import Player, Run, best_response, imitation, simulate
from ._model.game import Game
from ._model.small_games import Counterexample, a_coordination_counterexample, reachable_equilibria
from ._random_games import NoGameError, random_game, settle
from ._readers.public import DoubtWarning, ReadWarning, read_game, read_network
from ._readers.source import ReadError

__version__ = "0.5.0"

__all__ = [
    "METHODS",
    "AdoptionFit",
    "Counterexample",
    "DoubtWarning",
    "Game",
    "Interrupted",
    "NoGameError",
    "NoisyPlan",
    "Plan",
    "Player",
    "ReadError",
    "ReadWarning",
    "Run",
    "UniformPlan",
    "a_coordination_counterexample",
    "best_response",
    "candidate_rewards",
    "equilibrium",
    "fit_adoption",
    "imitation",
    "outcomes",
    "random_game",
    "reachable_equilibria",
    "read_game",
    "read_network",
    "rewards_under_noise",
    "settle",
    "simulate",
    "simulate_runs",
    "targeted_rewards",
    "uniform_reward",
]
