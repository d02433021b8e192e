"""Uniform control: the least reward that converts everyone when all are offered it."""

from bisect import bisect_left
from functools import cached_property, partial
from typing import cast

import numpy as np
import pandas as pd

from .._checks import choice, whole
from .._engine.cascade.spendings import count_switchers
from .._engine.cascade.start import starting_state
from .._engine.cascade.state import NEVER, State
from .._engine.greedy.run import Outcome, replay, run_greedy
from .._engine.greedy.scores import UNIFORM, Rule
from .._model.game import TIE_TOLERANCE, Game
from .certifying import Bounds, certify
from .pioneers import choose_pioneers
from .plan import Plan, copied
from .terms import Terms, checked_terms

MOST_CANDIDATES = 50_000_000
_TOO_MANY = (
    f"This game may have over {MOST_CANDIDATES:,} candidate rewards. "
    "The one-pass method of uniform_reward finds the same answer without them."
)


class UniformPlan(Plan):
    """A `Plan` that offers everyone the same. Each step names an agent who breaks through."""

    @property
    def reward(self) -> float:
        """The reward that each agent is offered."""
        return float(self._rewards[0])

    @copied
    def curve(self) -> pd.DataFrame:
        """Each reward at which adoption jumps, from 0, and how many adopters it gives."""
        if self.method != "uniform":
            return uniform_reward(self.game, payoff_error=self.payoff_error, share=self.share).curve
        adopters = self._on_a_unpaid.sum() + np.append(0, self._steps["switched"])
        return pd.DataFrame(
            {"reward": np.append(0.0, self._steps["spending"]), "adopters": adopters}
        )

    @cached_property
    def _steps(self) -> np.ndarray:
        """Merge the steps that one reward pays for."""
        steps = self._outcome.steps
        epsilon = starting_state(self.game).epsilon
        is_first = np.diff(steps["spending"], prepend=-np.inf) > epsilon / 2
        merged = steps[np.roll(is_first, -1)]
        merged["agent"] = steps["agent"][is_first]
        return merged

    @property
    def _totals(self) -> np.ndarray:
        return len(self.game) * self._steps["spending"]


def uniform_reward(
    game: Game,
    method: str = "one-pass",
    *,
    payoff_error: float = 0.0,
    pioneers: int = 0,
    share: float | None = None,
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
    share : float, optional
        As for `targeted_rewards`.

    Returns
    -------
    UniformPlan
        Its `reward` is per agent, and its `total` is n times that.
    """
    choice("method", method, ("one-pass", "binary-search"))
    terms = checked_terms(game, payoff_error=payoff_error, share=share)
    if whole("pioneers", pioneers):
        solve = partial(_plan, terms=terms, method=method)
        return cast(UniformPlan, choose_pioneers(game, terms, pioneers, solve, solve))
    plan = _plan(game, terms.require_reach(game), terms, method)
    certify(plan, terms, Bounds(least_total=plan.total))  # both methods try every smaller reward
    return plan


def _plan(game: Game, start: State, terms: Terms, method: str) -> UniformPlan:
    """The same for checked arguments."""
    if method == "one-pass":
        name = "uniform"
        outcome = run_greedy(start, Rule(UNIFORM))
    else:
        name = "uniform by binary search"
        outcome = _binary_search(start)
    outcome.spendings[:] = outcome.spendings.max()
    return UniformPlan(game, name, start, outcome, **terms.on_record)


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
    return _candidates(checked_terms(game).require_reach(game))


def _candidates(start: State) -> np.ndarray:
    agents = start.agents
    traits = start.traits
    named = start.graph.named.matrix()
    on_b = agents["left_at"] < NEVER
    strengths = traits["strength"]
    to_b = (named * on_b).tocsr()
    to_b.eliminate_zeros()
    sees = to_b.sign()
    seen_by = (named.sign().T * on_b).tocsr()
    responders = np.flatnonzero(agents["responds"] & on_b)

    def require_few(options: np.ndarray) -> None:
        # An agent must outearn a follower on B, and those on B whom that follower names.
        rivals = np.maximum(seen_by @ (sees @ options + options), sees @ options)
        if options @ rivals > MOST_CANDIDATES:
            raise ValueError(_TOO_MANY)

    require_few(np.diff(to_b.indptr) + 1.0)
    rows = np.split(to_b.data, to_b.indptr[1:-1])
    with_a = [
        core + _subset_sums(row) for core, row in zip(agents["core_weight"], rows, strict=True)
    ]
    require_few(np.array([len(own) for own in with_a], float))

    def possible(agent: int, against_a: float, against_b: float) -> np.ndarray:
        return against_a * with_a[agent] + against_b * (strengths[agent] - with_a[agent])

    found = [np.zeros(1)]
    for agent in responders.tolist():
        gaps = -possible(agent, traits["edge_with_a"][agent], traits["edge_with_b"][agent])
        found.append(gaps[gaps > 0] / strengths[agent])
    rivals = (seen_by @ sees + seen_by + sees).tocsr()
    rivals.eliminate_zeros()
    for agent in np.flatnonzero(np.diff(rivals.indptr) * strengths).tolist():
        others = rivals.indices[slice(*rivals.indptr[agent : agent + 2])]
        to_beat = np.concatenate([possible(other, *start.payoffs[other, 2:]) for other in others])
        gaps = np.subtract.outer(to_beat, possible(agent, *start.payoffs[agent, :2]))
        found.append(gaps[gaps > 0] / strengths[agent])
    candidates = np.unique(np.concatenate(found))
    return candidates[np.diff(candidates, prepend=-np.inf) > start.epsilon / 2]


def _subset_sums(weights: np.ndarray) -> np.ndarray:
    sums = np.zeros(1)
    for weight, count in zip(*np.unique(weights, return_counts=True), strict=True):
        sums = np.unique(np.add.outer(sums, weight * np.arange(count + 1)))
        if len(sums) > MOST_CANDIDATES / 100:
            raise ValueError(_TOO_MANY)
    return sums


def _binary_search(start: State) -> Outcome:
    candidates = _candidates(start)

    def with_epsilon(candidate: float) -> np.ndarray:
        margin = start.epsilon + TIE_TOLERANCE * (candidate + 2 * np.abs(start.payoffs).max())
        return np.full(len(start.agents), candidate + margin)

    if start.goal == 0:
        return replay(start, np.zeros(len(start.agents)))

    def is_enough(candidate: float) -> bool:
        return count_switchers(start, with_epsilon(candidate)) == start.goal

    least = candidates[bisect_left(candidates, True, key=is_enough)]
    return replay(start, with_epsilon(least))
