"""Uniform control: the least reward that converts everyone when all are offered it."""

from bisect import bisect_left
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import choice, whole
from .._engine.cascade.rewards import count_switchers
from .._engine.cascade.start import starting_state
from .._engine.cascade.state import NEVER, State
from .._engine.greedy.run import Outcome, replay, run_greedy
from .._engine.greedy.scores import UNIFORM, Rule
from .._model.game import TIE_TOLERANCE, Game, coordinates, require_game
from .pioneers import choose_pioneers
from .plan import Plan, controllable_state

MOST_CANDIDATES = 50_000_000


class UniformPlan(Plan):
    """A `Plan` that offers everyone the same. Each step names an agent who breaks through."""

    @property
    def reward(self) -> float:
        """The reward that each agent is offered."""
        return float(self._rewards[0])

    @cached_property
    def curve(self) -> pd.DataFrame:
        """Each reward at which adoption jumps, from 0, and how many adopters it gives."""
        if self.method != "uniform":
            return uniform_reward(self.game, payoff_error=self.payoff_error).curve
        adopters = self._on_a_unpaid.sum() + np.append(0, self._steps["switched"])
        return pd.DataFrame({"reward": np.append(0.0, self._steps["reward"]), "adopters": adopters})

    @cached_property
    def _steps(self) -> np.ndarray:
        """Merge the steps that one reward pays for."""
        steps, epsilon = self._outcome.steps, starting_state(self.game).epsilon
        is_first = np.diff(steps["reward"], prepend=-np.inf) > epsilon / 2
        merged = steps[np.roll(is_first, -1)]
        merged["agent"] = steps["agent"][is_first]
        return merged

    @property
    def _totals(self) -> np.ndarray:
        return len(self.game) * self._steps["reward"]


def uniform_reward(
    game: Game, method: str = "one-pass", *, payoff_error: float = 0.0, pioneers: int = 0
) -> UniformPlan:
    """Find the least reward that, offered to all, converts everyone who can be converted.

    Parameters
    ----------
    game : Game
    method : {"one-pass", "binary-search"}
        Raise the reward to each next switch in turn, or search the paper's candidates
        (Algorithm 1). Both give the same reward, and only the first suits large games.
    payoff_error : float
        The plan still works if each payoff is off by this much.
    pioneers : int
        As for `targeted_rewards`.

    Returns
    -------
    UniformPlan
        Its `reward` is per agent, and its `total` is n times that.
    """
    choice("method", method, ("one-pass", "binary-search"))
    if whole("pioneers", pioneers):
        require_game(game)
        solve = partial(uniform_reward, method=method, payoff_error=payoff_error)
        plan: Any = choose_pioneers(game, pioneers, solve, solve)
        plan.proven = False
        return plan
    start = controllable_state(game, payoff_error)
    if method == "one-pass":
        name, outcome = "uniform", run_greedy(start, Rule(UNIFORM))
    else:
        name, outcome = "uniform by binary search", _binary_search(start)
    outcome.rewards[:] = outcome.rewards.max()
    return UniformPlan(
        game, name, start, outcome, payoff_error=payoff_error, proven=coordinates(game)
    )


def candidate_rewards(game: Game) -> np.ndarray:
    """List the paper's candidates for the least uniform reward.

    Parameters
    ----------
    game : Game

    Returns
    -------
    numpy.ndarray
        In rising order, from 0. They hold no ε, so at the right one the deciding agents only tie.
    """
    return _candidates(controllable_state(game))


def _candidates(start: State) -> np.ndarray:
    graph, agents = start.graph, start.agents
    on_b, degrees = agents["left_at"] < NEVER, np.diff(graph.starts).astype(int)

    def possible_earnings(agent: int, column: int) -> np.ndarray:
        on_a = np.arange(agents["core_neighbours"][agent], degrees[agent] + 1)
        against_a, against_b = start.payoffs[agent, column : column + 2]
        return against_a * on_a + against_b * (degrees[agent] - on_a)

    links = sparse.csr_array((np.ones(len(graph.ends)), graph.ends, graph.starts), (len(on_b),) * 2)
    options = degrees - agents["core_neighbours"] + 1
    # An agent must outearn a B neighbour, and that neighbour's own B neighbours.
    within_one = links @ (on_b * options) + options
    if options @ (links @ (on_b * within_one)) > MOST_CANDIDATES:
        raise ValueError(
            f"This game may have over {MOST_CANDIDATES:,} candidate rewards. "
            "The one-pass method of uniform_reward finds the same answer without them."
        )
    to_b = links * on_b
    rivals = (to_b @ to_b + to_b).tocsr()
    found = [np.zeros(1)]
    for agent in np.flatnonzero(agents["responds"] & on_b).tolist():
        with_a, traits = np.arange(degrees[agent] + 1) / degrees[agent], start.traits[agent]
        prices = -traits["edge_with_a"] * with_a - traits["edge_with_b"] * (1 - with_a)
        found.append(prices[prices > 0])
    for agent in np.flatnonzero(links @ on_b).tolist():
        row = slice(*rivals.indptr[agent : agent + 2])
        to_beat = [possible_earnings(i, 2) for i in rivals.indices[row][rivals.data[row] > 0]]
        gaps = np.subtract.outer(np.concatenate(to_beat), possible_earnings(agent, 0))
        found.append(gaps[gaps > 0] / degrees[agent])
    candidates = np.unique(np.concatenate(found))
    return candidates[np.diff(candidates, prepend=-np.inf) > start.epsilon / 2]


def _binary_search(start: State) -> Outcome:
    candidates, everyone = _candidates(start), len(start.to_convert)

    def with_epsilon(candidate: float) -> np.ndarray:
        margin = start.epsilon + TIE_TOLERANCE * (candidate + 2 * np.abs(start.payoffs).max())
        return np.full(len(start.agents), candidate + margin)

    if everyone == 0:
        return replay(start, np.zeros(len(start.agents)))

    def is_enough(candidate: float) -> bool:
        return count_switchers(start, with_epsilon(candidate)) == everyone

    least = candidates[bisect_left(candidates, True, key=is_enough)]
    return replay(start, with_epsilon(least))
