"""What control returns."""

import html
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from .._engine.cascade.spendings import paid
from .._engine.cascade.start import TOTAL_EPSILON, lapsed, starting_state, typical_payoff
from .._engine.cascade.state import State
from .._engine.graph import in_user_order
from .._engine.greedy.run import Outcome
from .._model.game import Game, coordinates, strategy_series
from .outcomes import worst_outcome
from .terms import Terms

# Of a typical payoff. A smaller reward only breaks a tie, and a smaller gap leaves a plan proven.
NEGLIGIBLE = 1e-6
_STEPS_SHOWN = 20


class copied(cached_property):
    """A property that is computed once, and handed out as a copy, so that nobody can change it."""

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        return self if instance is None else super().__get__(instance, owner).copy()

    def __set__(self, instance: Any, value: Any) -> None:
        """Without this method, Python would find the stored value first."""
        vars(instance)[str(self.attrname)] = value


class Plan:
    """Whom to pay, and how much. Made by `targeted_rewards` and `uniform_reward`.

    Attributes
    ----------
    game : Game
        With any pioneers on A at its start.
    method : str
    total : float
        The sum of the rewards, each times its price.
    lower_bound : float or None
        No plan for the same goal has a lower total. Only "optimal" gives one, and only without a
        budget and for payoffs that coordinate.
    proven : bool
        Whether the plan is shown to be the cheapest or, under a budget, to convert the most.
    pioneers : list
        The agents whom the plan puts on A at the start.
    budget, share : float or None
    payoff_error : float
    """

    def __init__(
        self,
        game: Game,
        method: str,
        start: State,
        outcome: Outcome,
        *,
        budget: float | None = None,
        payoff_error: float = 0.0,
        share: float | None = None,
    ) -> None:
        self.game = game
        self.method = method
        self.budget = budget
        self.payoff_error = payoff_error
        self.share = share
        self.lower_bound: float | None = None  # only `certify` makes these two claims
        self.proven = False
        self.pioneers: list = []
        self._graph = start.graph
        self._outcome = outcome
        self._on_a_unpaid = in_user_order(start.graph, start.agents["on_a"])
        self._reachable = in_user_order(start.graph, start.traits["reachable"])
        self._prices = start.traits["price"].copy()  # in the kernels' numbering
        self._rewards = in_user_order(start.graph, outcome.spendings / self._prices)
        self._negligible_total = NEGLIGIBLE * start.epsilon * len(game) / TOTAL_EPSILON
        self.total = float(in_user_order(start.graph, outcome.spendings).sum())

    @copied
    def rewards(self) -> pd.Series:
        """The reward for each game played on A, by agent."""
        return pd.Series(self._rewards, index=self.game.agents, name="reward", copy=True)

    @property
    def outlay(self) -> float:
        """What a round costs once all payees play A: each reward times its agent's strength."""
        return float((self._rewards * self.game.strengths).sum())

    @copied
    def strategies(self) -> pd.Series:
        """Where the rewards lead in the worst order, if the payoffs are as given."""
        return strategy_series(self.game, self._on_a)

    @copied
    def guaranteed(self) -> pd.Series:
        """Where the rewards lead in the worst order, with payoffs off by up to `payoff_error`."""
        return strategy_series(self.game, self._on_a_at_worst)

    @property
    def adopters(self) -> int:
        """How many agents are on A in `strategies`, including those who start there."""
        return int(self._on_a.sum())

    @copied
    def unreachable(self) -> list:
        """The agents who are not sure to end on A, however large the rewards that can be paid."""
        return self.game.agents[~self._reachable].tolist()

    @copied
    def held(self) -> list:
        """The adopters who are paid and stay on A throughout, but might leave without the plan."""
        unpaid, planned = self._lapsed
        return self.game.agents[unpaid & ~planned & (self._rewards > 0)].tolist()

    @copied
    def may_leave(self) -> list:
        """The adopters whom some order may take off A. Those on A in `guaranteed` come back."""
        return self.game.agents[self._lapsed[1]].tolist()

    @cached_property
    def exact(self) -> bool:
        """Whether the payoffs coordinate. If not, the plan suffices but may overpay."""
        return coordinates(self.game)

    @copied
    def steps(self) -> pd.DataFrame:
        """One row for each raise: the agent, its new reward, the total so far and who switched.

        These are the steps of the worst outcome, in which an adopter who might have been lost
        switches once it is sure to end on A. In practice all rewards are offered at once.
        """
        steps = self._steps
        labels = self.game.agents[self._graph.rank]
        switchers = labels[self._outcome.switchers].tolist()
        ends = steps["switched"].tolist()
        columns = {
            "agent": labels[steps["agent"]],
            "reward": steps["spending"] / self._prices[steps["agent"]],
            "total": self._totals,
            "switched": [switchers[a:b] for a, b in zip([0, *ends], ends, strict=False)],
            "adopters": self._on_a_unpaid.sum() + steps["switched"],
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
        on_a = self._on_a_unpaid.copy()
        on_a[self._graph.rank[self._outcome.switchers]] = True
        return on_a

    @cached_property
    def _on_a(self) -> np.ndarray:
        if self.payoff_error:
            return worst_outcome(self.game, self._rewards)[0]
        return self._on_a_at_worst

    @cached_property
    def _lapsed(self) -> tuple[np.ndarray, np.ndarray]:
        """Who may leave A without the rewards, and with them."""
        start = starting_state(self.game, self.payoff_error)
        end = paid(start, self._rewards[self._graph.rank]) if start.tally["wave"] else start
        return in_user_order(self._graph, lapsed(start)), in_user_order(self._graph, lapsed(end))

    def __repr__(self) -> str:
        return f"<Plan: {self._headline()}>"

    def _repr_html_(self) -> str:
        formatters = {
            "reward": partial(as_amount, negligible=negligible(self.game)),
            "total": partial(as_amount, negligible=negligible_total(self)),
            "switched": _few,
        }
        table = self.steps.to_html(max_rows=_STEPS_SHOWN, formatters=formatters)
        roles = {
            "Pioneers": self.pioneers,
            "Paid to stay": self.held,
            "May leave A": self.may_leave,
        }
        lines = [f"<b>Plan</b>: {html.escape(self._headline())}"]
        lines += [f"{role}: {html.escape(_few(own))}" for role, own in roles.items() if own]
        # The classes keep Jupyter from typesetting a name such as $x$.
        content = f"<p>{'<br>'.join(lines)}</p>{table}"
        return f'<div class="tex2jax_ignore mathjax_ignore">{content}</div>'

    def _headline(self) -> str:
        payees = payee_count(self)
        nudged = np.count_nonzero(self._rewards) - payees
        parts = [f"{self.method}: total {as_amount(self.total, negligible_total(self))}"]
        parts.append(f"{agent_count(payees)} paid")
        if nudged:
            parts.append(f"{nudged:,} given a token amount to break a tie")
        parts.append(f"{self.adopters:,} of {len(self.game):,} agents end on A")
        counts = {
            "pioneer" + "s" * (len(self.pioneers) > 1): self.pioneers,
            "paid to stay": self.held,
            "may leave A on the way": self.may_leave,
        }
        parts += [f"{len(agents):,} {what}" for what, agents in counts.items() if agents]
        if self.unreachable:
            parts.append(f"{len(self.unreachable):,} unreachable")
        if not self.exact:
            parts.append("sufficient but perhaps not the cheapest")
        elif self.method == "optimal":
            parts.append("proven" if self.proven else "not proven")
        if self.lower_bound is not None and not self.proven:
            parts.append(f"lower bound {as_amount(self.lower_bound)}")
        return ", ".join(parts)


def require_steps(plan: Any) -> None:
    """Refuse anything but a guaranteed plan, such as a plan for noise."""
    if not isinstance(plan, Plan):
        raise ValueError(
            f"Expected a plan from targeted_rewards or uniform_reward, as a {type(plan).__name__} "
            "has no steps. draw_game shows any rewards, and plot_runs a forecast."
        )


def switch_steps(plan: Plan) -> dict:
    """Map each agent who switches to the step at which it does. 0 is before any reward."""
    require_steps(plan)
    unpaid = plan.game.agents[plan._on_a_unpaid & ~plan.game.on_a]
    return dict.fromkeys(unpaid, 0) | {
        agent: step for step, agents in plan.steps["switched"].items() for agent in agents
    }


def sure_adopters(plan: Plan, step: int | None = None) -> int:
    """How many are on A at worst, in the end or after a step."""
    switched = np.append(0, plan._steps["switched"])
    return int(plan._on_a_unpaid.sum() + switched[-1 if step is None else step])


def payee_count(plan: Plan) -> int:
    """How many get more than it takes to break a tie."""
    return int((plan._rewards > negligible(plan.game)).sum())


def negligible(game: Game) -> float:
    """An amount that is nothing beside the payoffs, but above all the ε of a plan."""
    return NEGLIGIBLE * typical_payoff(game)


def negligible_total(plan: Plan) -> float:
    """The same at the lowest price."""
    return plan._negligible_total


def merit(plan: Plan) -> tuple[int, int, int]:
    """Less is better: the wanted agents out of reach, then those not on A, then the total."""
    terms = Terms(budget=plan.budget, share=plan.share)
    wanted = terms.wanted(plan.game)
    lacking = max(wanted - int(plan._reachable.sum()), 0) * terms.puts_reach_first
    total = round(plan.total / negligible_total(plan))  # so that ε makes no difference
    return lacking, max(wanted - sure_adopters(plan), 0), total


def as_amount(value: float, negligible: float = 0.0) -> str:
    """Write money as a person would: 0.3333, 12,500 or ε."""
    if 0 < value <= negligible:
        return "ε"
    if value >= 1000:
        return f"{value:,.0f}"
    return np.format_float_positional(value, 4, fractional=False, trim="-")


def agent_count(agents: int) -> str:
    """Write "1 agent" or "1,200 agents"."""
    return "1 agent" if agents == 1 else f"{agents:,} agents"


def _few(agents: list) -> str:
    return ", ".join(map(str, agents[:8])) + (f" and {len(agents) - 8:,} more" * (len(agents) > 8))
