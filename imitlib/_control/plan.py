"""What control returns."""

import html
from functools import cached_property

import numpy as np
import pandas as pd

from .._engine.cascade.start import reachable, starting_state
from .._engine.cascade.state import fork
from .._engine.cascade.up import pay_all
from .._engine.graph import in_user_order
from .._engine.greedy.run import Outcome
from .._model.game import Game, strategy_series

_STEPS_SHOWN = 20


class Plan:
    """Whom to pay, and how much. Made by `targeted_rewards` and `uniform_reward`.

    Attributes
    ----------
    game : Game
    method : str
    total : float
        The sum of the rewards.
    lower_bound : float or None
        No plan that converts everyone costs less. Only "optimal" without a budget gives one.
    proven : bool
        Whether the plan is shown to be the cheapest or, under a budget, to convert the most.
    budget : float or None
    payoff_error : float
    """

    def __init__(
        self,
        game: Game,
        method: str,
        outcome: Outcome,
        *,
        budget: float | None = None,
        payoff_error: float = 0.0,
        lower_bound: float | None = None,
        proven: bool = False,
    ) -> None:
        self.game, self.method, self.budget, self.payoff_error = game, method, budget, payoff_error
        self.lower_bound, self.proven = lower_bound, proven
        self._graph, self._outcome = starting_state(game).graph, outcome
        self._rewards = in_user_order(self._graph, outcome.rewards)
        self.total = float(self._rewards.sum())

    @cached_property
    def rewards(self) -> pd.Series:
        """The reward for each game played on A, by agent."""
        return pd.Series(self._rewards, index=self.game.agents, name="reward", copy=True)

    @cached_property
    def strategies(self) -> pd.Series:
        """Where the rewards lead, if the payoffs are as given."""
        return strategy_series(self.game, self._on_a)

    @cached_property
    def guaranteed(self) -> pd.Series:
        """Where the rewards lead at worst, with payoffs off by up to `payoff_error`."""
        return strategy_series(self.game, self._on_a_at_worst)

    @property
    def adopters(self) -> int:
        """How many agents end on A, including those who start there."""
        return int(self._on_a.sum())

    @cached_property
    def unreachable(self) -> list:
        """The agents whom no reward can convert, as nobody in their component plays A."""
        flags = in_user_order(self._graph, reachable(starting_state(self.game)))
        return self.game.agents[~flags].tolist()

    @cached_property
    def steps(self) -> pd.DataFrame:
        """One row for each raise: the agent, its new reward, the total so far and who switched."""
        steps, labels = self._steps, self.game.agents[self._graph.rank]
        switchers, ends = labels[self._outcome.switchers].tolist(), steps["switched"].tolist()
        columns = {
            "agent": labels[steps["agent"]],
            "reward": steps["reward"],
            "total": self._totals,
            "switched": [switchers[a:b] for a, b in zip([0, *ends], ends, strict=False)],
            "adopters": self.game.on_a.sum() + steps["switched"],
        }
        return pd.DataFrame(columns, index=pd.RangeIndex(1, len(steps) + 1, name="step"))

    @property
    def _steps(self) -> np.ndarray:
        return self._outcome.steps

    @property
    def _totals(self) -> np.ndarray:
        return self._steps["raised_by"].cumsum()

    @cached_property
    def _on_a_at_worst(self) -> np.ndarray:
        on_a = self.game.on_a.copy()
        on_a[self._graph.rank[self._outcome.switchers]] = True
        return on_a

    @cached_property
    def _on_a(self) -> np.ndarray:
        return final_flags(self.game, self._rewards) if self.payoff_error else self._on_a_at_worst

    def __repr__(self) -> str:
        return f"<Plan: {self._headline()}>"

    def _repr_html_(self) -> str:
        table = self.steps.to_html(max_rows=_STEPS_SHOWN, formatters={"switched": _few})
        return f"<p><b>Plan</b>: {html.escape(self._headline())}</p>{table}"

    def _headline(self) -> str:
        parts = [
            f"{self.method} pays {self.total:.6g} to {np.count_nonzero(self._rewards):,}",
            f"{self.adopters:,} of {len(self.game):,} agents end on A",
        ]
        if self.unreachable:
            parts.append(f"{len(self.unreachable):,} unreachable")
        if self.method == "optimal":
            parts.append("proven" if self.proven else "not proven")
        if self.lower_bound is not None and not self.proven:
            parts.append(f"lower bound {self.lower_bound:.6g}")
        return ", ".join(parts)


def switch_steps(plan: Plan) -> dict:
    """Map each agent who switches to the step at which it does."""
    return {agent: step for step, agents in plan.steps["switched"].items() for agent in agents}


def final_flags(game: Game, rewards: np.ndarray) -> np.ndarray:
    """Flag who ends on A under rewards in agent order."""
    state = fork(starting_state(game))
    pay_all(state, rewards[state.graph.rank])
    return in_user_order(state.graph, state.agents["on_a"])


def _few(agents: list) -> str:
    return ", ".join(map(str, agents[:8])) + (f" and {len(agents) - 8:,} more" * (len(agents) > 8))
