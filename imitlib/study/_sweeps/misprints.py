"""The paper's algorithms as printed, kept to show what the corrections change."""

import numpy as np

from ..._checks import choice
from ..._control.outcomes import equilibrium
from ..._control.targeted import varied_plan
from ..._control.uniform import candidate_rewards
from ..._model.game import Game

# Whether a step is priced by the dearest neighbour, and whether it is left undivided by the degree.
FORMULAS = {
    "corrected": (False, False),
    "max": (True, False),
    "undivided": (False, True),
    "printed": (True, True),
}


def greedy_total(
    game: Game, method: str = "ipro", formula: str = "corrected", seed: int = 0
) -> float:
    """Run a greedy rule with a given formula for the least reward.

    Parameters
    ----------
    game : Game
    method : str
    formula : {"corrected", "max", "undivided", "printed"}
        "printed" has both misprints.
    seed : int

    Returns
    -------
    float
        The total reward.
    """
    dearest, undivided = FORMULAS[choice("formula", formula, FORMULAS)]
    return varied_plan(game, method, seed, dearest=dearest, undivided=undivided).total


def last_probe(game: Game) -> float:
    """Run Algorithm 1 as printed, on the candidates that are not negative.

    Parameters
    ----------
    game : Game

    Returns
    -------
    float
        The last candidate that it tried, or NaN if it tried none.
    """
    candidates = candidate_rewards(game)
    low, high, probe = 0, len(candidates) - 1, np.nan
    while high - low > 1:
        middle = (low + high + 1) // 2
        probe = float(candidates[middle])
        # Candidates are rounded, and at the exact value the deciding agents only tie.
        if (equilibrium(game, probe * (1 - 1e-12)) == "A").all():
            high = middle
        else:
            low = middle
    return probe
