"""The paper's algorithms as printed, kept to show what the corrections change."""

import numpy as np

from ... import paper
from ..._checks import choice, generator
from ..._control.outcomes import equilibrium, worst_outcome
from ..._control.targeted import targeted_rewards
from ..._control.uniform import candidate_rewards
from ..._model.game import Game, letters

FORMULAS = ("corrected", "max", "undivided", "printed")


def greedy_total(
    game: Game, method: str = "ipro", formula: str = "corrected", seed: int = 0
) -> float:
    """Run a greedy rule with a given formula for the least reward.

    Parameters
    ----------
    game : Game
        For a misprinted formula, within the paper's model.
    method : str
    formula : {"corrected", "max", "undivided", "printed"}
        "printed" has both misprints.
    seed : int

    Returns
    -------
    float
        The total reward.
    """
    choice("method", method, paper.RULES)
    if choice("formula", formula, FORMULAS) == "corrected":
        return targeted_rewards(game, method, seed=seed).total
    plain, rng = paper.from_game(game, exact=False), generator(seed)
    plan = paper.Plan(plain.start, (0.0,) * len(game))

    def step(j: int) -> paper.Plan:
        """As `paper.step`, but compiled, as sweeps try very many."""
        r = np.array(plan.r)
        r[j] += costs[j]
        return paper.Plan("".join(letters(worst_outcome(game, r)[0]).tolist()), tuple(r.tolist()))

    def score(j: int) -> paper.Number:
        if method not in ("ipo", "ipro"):
            return paper.score(plain, plan, j, costs[j], method)
        switched = zip(plain.neighbours, plan.x, step(j).x, strict=True)
        gain = sum(len(neighbours) for neighbours, old, new in switched if old != new)
        return gain if method == "ipo" else gain / costs[j]

    while costs := _misprinted_costs(plain, plan, formula):
        best = max(costs, key=lambda j: float(f"{score(j):.7g}"))  # rounding forgets ε
        plan = step(rng.choice(list(costs)) if method == "rand" else best)
    return float(sum(plan.r))


def _misprinted_costs(game: paper.NetworkGame, plan: paper.Plan, formula: str) -> dict[int, float]:
    u = [paper.earnings(game, plan.x, plan.r, i) for i in range(len(plan.x))]
    on_b = [[j for j in (i, *own) if plan.x[j] == "B"] for i, own in enumerate(game.neighbours)]
    pick, costs = min if formula == "undivided" else max, {}
    for i, own in enumerate(game.neighbours):
        if plan.x[i] == "A" and on_b[i]:
            gap = pick(max(u[k] for k in on_b[j]) for j in on_b[i]) - u[i]
            costs[i] = float(gap / (len(own) if formula == "max" else 1) + game.epsilon)
    return costs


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
