"""Compile every kernel before work is shared among processes."""

from functools import cache

import numpy as np

from ._control.history import History
from ._control.outcomes import equilibrium
from ._control.runs import simulate_runs
from ._control.targeted import targeted_rewards
from ._engine.jit import stop_interpreting
from ._progress import hidden_progress
from ._random_games import random_game


@cache
def compile_kernels() -> None:
    """Fill numba's cache, so that workers do not race to do it."""
    stop_interpreting()
    with hidden_progress():
        small, larger = random_game(), random_game(100, 10, seed=4, components="largest")
        targeted_rewards(small, "optimal", budget=0.1, effort=0.01)
        targeted_rewards(larger, "optimal", effort=0.01)
        targeted_rewards(random_game(1000, family="scale-free"), "search", effort=1e-4)
        targeted_rewards(small.replace(strategies="B" * 20, rules="best response"), "search")
        equilibrium(small, 0.1)
        simulate_runs(small, rounds=1, runs=1)  # rewards_under_noise has the same kernel
        History(small, np.where(small.on_a, 0.0, 1.0), 0, 1).log_likelihood("fermi", np.zeros(6))
