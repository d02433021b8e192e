"""The paper's algorithms as printed, kept to show what the corrections in `paper.py` change."""

import numpy as np
import pandas as pd

from ._checks import choice, generator
from ._control.outcomes import equilibrium, worst_outcome
from ._control.targeted import targeted_rewards
from ._control.terms import checked_terms
from ._control.uniform import candidate_rewards
from ._engine.cascade.start import TOTAL_EPSILON, typical_payoff
from ._model.game import Game, follower_counts, links_in_play, rewarded_payoffs
from .paper import RULES

FORMULAS = ("corrected", "max", "undivided", "printed")
# Scores, and costs beside a typical payoff, count as equal if they are this close.
CLOSE = 1e-9


def greedy_total(
    game: Game, method: str = "ipro", formula: str = "corrected", seed: int = 0
) -> float:
    """Run a greedy rule with a given formula for the least reward.

    Parameters
    ----------
    game : Game
    method : str
    formula : {"corrected", "max", "undivided", "printed"}
        "max" pays enough for the hardest neighbour to switch, "undivided" does not divide by the
        degree, and "printed" has both misprints.
    seed : int

    Returns
    -------
    float
        The total reward.
    """
    choice("method", method, RULES)
    if choice("formula", formula, FORMULAS) == "corrected":
        return targeted_rewards(game, method, seed=seed).total
    checked_terms(game).require_reach(game)
    rng = generator(seed)
    run = _MisprintedRun(game, formula)
    while costs := run.offers():
        if method == "rand":
            agent = list(costs)[rng.integers(len(costs))]
        else:
            scores = {agent: run.score(method, agent, cost) for agent, cost in costs.items()}
            top = max(scores.values())
            agent = next(agent for agent in scores if scores[agent] >= top - CLOSE * abs(top))
        run.pay(agent, costs[agent])
    return float(run.rewards.sum())


class _MisprintedRun:
    """Algorithm 2 in progress. As in every plan, an agent is on A if it ends there in any order."""

    def __init__(self, game: Game, formula: str) -> None:
        self.game = game
        self.formula = formula
        self.links, self.strengths, _ = links_in_play(game)
        self.viewers, self.seen = self.links.nonzero()  # the two ends of each link
        self.followers = follower_counts(game)
        self.gains = np.bincount(self.seen, self.links.data, len(game))
        self.scale = typical_payoff(game)
        self.epsilon = TOTAL_EPSILON * self.scale / len(game)
        self.levels = np.zeros(len(game))  # the rewards without ε, so that ε breaks no tie
        self.rewards = np.zeros(len(game))
        self.least_costs: dict[int, float] = {}  # of the latest offers, by the corrected formula
        self._settle()

    def offers(self) -> dict[int, float]:
        """The cost of each agent's next step, without ε."""
        game = self.game
        viewers, seen = self.viewers, self.seen
        barriers = self.on_b_earns.copy()
        np.maximum.at(barriers, viewers, self.on_b_earns[seen])

        may_copy = self.on_a[seen] & ~self.on_a[viewers] & ~game.responds[viewers]
        in_reach: dict[int, list[float]] = {}
        for agent, viewer in zip(seen[may_copy].tolist(), viewers[may_copy], strict=True):
            in_reach.setdefault(agent, []).append(barriers[viewer])

        pick = min if self.formula == "undivided" else max
        costs = {}
        self.least_costs = {}
        for agent, own in in_reach.items():
            if self.strengths[agent]:
                least_gap = min(own) - self.on_a_earns[agent]
                self.least_costs[agent] = least_gap / self.strengths[agent]
                gap = max(pick(own) - self.on_a_earns[agent], 0.0)
                costs[agent] = gap / self.strengths[agent] if self.formula == "max" else gap

        # The paper has no formula for best responders or for adopters who would leave.
        if (~self.on_a & (game.responds | game.on_a) & (self.strengths > 0)).any():
            for agent, cost in self._corrected_offers().items():
                if not self.on_a[agent]:
                    costs[agent] = cost
        return dict(sorted(costs.items()))

    def score(self, method: str, agent: int, cost: float) -> float:
        """As in `paper.score`."""
        cheapness = 1 / max(cost, CLOSE * self.scale)
        if method == "deg":
            return self.followers[agent]
        if method == "ime":
            return self.on_a_earns[agent]
        if method == "iro":
            return cheapness
        # Where weights add up to less than 1, an undivided step falls short and is repeated.
        enough = max(cost, self.least_costs.get(agent, 0.0))
        after = worst_outcome(self.game, self._raised(agent, enough))[0]
        gain = self.gains[after & ~self.on_a].sum()
        return gain if method == "ipo" else gain * cheapness

    def pay(self, agent: int, cost: float) -> None:
        """Take a step."""
        before = self.on_a.sum()
        self.rewards = self._raised(agent, cost)
        self.levels[agent] += cost
        self._settle()
        if self.on_a.sum() == before and cost < self.epsilon:  # rounding has swallowed ε
            self.epsilon *= 2

    def _settle(self) -> None:
        """Find who is on A, the least that each earns on A, and the most that it earns on B."""
        self.on_a = worst_outcome(self.game, self.rewards)[0]
        a, b, c, d = self.game.payoffs.reshape(-1, 4).T
        with_a = self.links @ self.on_a.astype(float)
        with_b = self.strengths - with_a
        self.on_a_earns = a * with_a + np.minimum(a, b) * with_b + self.levels * self.strengths
        self.on_b_earns = np.where(self.on_a, -np.inf, c * with_a + np.maximum(c, d) * with_b)

    def _raised(self, agent: int, cost: float) -> np.ndarray:
        rewards = self.rewards.copy()
        rewards[agent] = self.levels[agent] + cost + self.epsilon
        return rewards

    def _corrected_offers(self) -> pd.Series:
        """The costs that the library would offer next, by position."""
        rewarded = self.game.replace(payoffs=rewarded_payoffs(self.game, self.rewards))
        tables = []

        def keep(offers: pd.DataFrame) -> pd.Series:
            tables.append(offers)
            return offers["gain"]

        targeted_rewards(rewarded, keep)
        costs = tables[0]["cost"]
        return costs.set_axis(self.game.agents.get_indexer(costs.index))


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
    low, high = 0, len(candidates) - 1
    probe = np.nan
    while high - low > 1:
        middle = (low + high + 1) // 2
        probe = float(candidates[middle])
        # Candidates are rounded, and at the exact value the deciding agents only tie.
        if (equilibrium(game, probe * (1 - 1e-12)) == "A").all():
            high = middle
        else:
            low = middle
    return probe
