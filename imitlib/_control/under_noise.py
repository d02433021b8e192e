"""Plan for unknown payoffs and for agents who err."""

from typing import Any

import numpy as np
import pandas as pd

from .._checks import number, whole
from .._model.game import Game
from .._progress import progress
from .plan import agent_count, as_amount, copied
from .planner import Limits, Planner, workload_for
from .runs import Simulator, seed_sequence
from .solving import interrupted_with
from .terms import checked_terms

MOST_EFFORT = 10_000  # takes days even on a small game
RUNS_IF_INTERRUPTED = 8


class NoisyPlan:
    """Whom to pay, and what to expect. It guarantees nothing. Made by `rewards_under_noise`.

    Attributes
    ----------
    game : Game
    budget : float
    total : float
        The sum of the rewards, each times its price. It is at most the budget.
    """

    def __init__(
        self,
        game: Game,
        budget: float,
        rewards: np.ndarray,
        total: float,
        runs: pd.DataFrame,
        rule_of_thumb: np.ndarray,
        dynamics: dict[str, Any] | None = None,
    ) -> None:
        self.game = game
        self.budget = budget
        self.total = total
        self._rewards = rewards
        self._runs = runs
        self._rule_of_thumb = rule_of_thumb
        self._dynamics = dynamics or {}

    @copied
    def rewards(self) -> pd.Series:
        """The reward for each game played on A, by agent."""
        return pd.Series(self._rewards, index=self.game.agents, name="reward")

    @copied
    def runs(self) -> pd.DataFrame:
        """A table as from `simulate_runs`, of runs that had no part in choosing the plan."""
        return self._runs

    @copied
    def dynamics(self) -> dict[str, Any]:
        """The options of `simulate_runs` that `runs` and `expected` assume."""
        return self._dynamics

    @copied
    def rule_of_thumb(self) -> pd.Series:
        """Rewards to compare with, which split the budget equally among the best-followed adopters.

        Their number is whichever of 1, 2, 4, … did best in simulation.
        """
        return pd.Series(self._rule_of_thumb, index=self.game.agents, name="reward")

    @property
    def outlay(self) -> float:
        """What a round costs once all payees play A: each reward times its agent's strength."""
        return float((self._rewards * self.game.strengths).sum())

    @property
    def unspent(self) -> float:
        """What is left of the budget, as a limit or a lack of useful payees may leave some."""
        left = self.budget - self.total
        return left if left > 1e-9 * self.budget else 0.0

    @property
    def expected(self) -> float:
        """The mean number of adopters in the last round of `runs`."""
        return float(self._runs.groupby("run")["adopters"].last().mean())

    def __repr__(self) -> str:
        payees = int(np.count_nonzero(self._rewards))
        total = as_amount(self.total)
        if self.unspent:
            total += f" with {as_amount(self.unspent)} of the budget unspent"
        return (
            f"<NoisyPlan: total {total}, {agent_count(payees)} paid, "
            f"{self.expected:,.1f} of {len(self.game):,} agents expected on A>"
        )


def rewards_under_noise(
    game: Game,
    budget: float,
    *,
    noise: float = 0.2,
    payoff_error: float = 0.25,
    rule: str | None = None,
    mutation: float = 0.0,
    synchronous: bool = False,
    rounds: int = 20,
    prices: Any = None,
    effort: float = 1.0,
    seed: int | np.random.Generator = 0,
    activity: float = 1.0,
    lasting: bool = False,
    paid_rounds: int | None = None,
    cap: float | None = None,
    most_payees: int | None = None,
) -> NoisyPlan:
    """Spend a budget so that as many agents as possible, on average, play A after some rounds.

    The plan is found by simulation. It is neither guaranteed nor proven the best.

    Parameters
    ----------
    game : Game
    budget : float
        The most that the total may be, in the units that `prices` gives it.
    noise, payoff_error, rule, mutation, synchronous, rounds, activity, lasting, paid_rounds
        As for `simulate_runs`. The default noise and error suit payoffs near 1.
    prices : "outlay", array_like or mapping, optional
        As for `targeted_rewards`. An agent whose price is inf is never paid.
    effort : float
        Scales the work. At 0 there is no climb, only a choice among starting plans. Beyond a few
        thousand agents, the same effort buys fewer runs, so that the time grows slowly.
    seed : int or numpy.random.Generator
    cap : float, optional
        The most for one agent, in the budget's units.
    most_payees : int, optional
        Both limits also hold for the rule of thumb. They may leave some of the budget `unspent`.

    Returns
    -------
    NoisyPlan

    Raises
    ------
    Interrupted
        On Ctrl-C. Its plan is the best so far, with a forecast from a few runs.
    """
    dynamics: dict[str, Any] = {
        "rule": rule,
        "noise": noise,
        "payoff_error": payoff_error,
        "mutation": mutation,
        "synchronous": synchronous,
        "rounds": rounds,
        "activity": activity,
        "lasting": lasting,
        "paid_rounds": paid_rounds,
    }
    simulator = Simulator(game, **dynamics)
    budget = number("budget", budget)
    limits = Limits(
        np.inf if cap is None else number("cap", cap, infinite=True),
        len(game) if most_payees is None else whole("most_payees", most_payees),
    )
    workload = workload_for(simulator, number("effort", effort, high=MOST_EFFORT))
    simulator.require_room(workload.runs_in_forecast, "less effort or fewer rounds")
    prices = checked_terms(game, prices=prices).prices
    prices = np.ones(len(game)) if prices is None else prices
    for_planning, for_forecast = seed_sequence(seed).spawn(2)

    def with_forecast(runs: int) -> NoisyPlan:
        rewards = planner.best
        table = simulator.table(rewards, runs, for_forecast, planner.report)
        total = planner.total(rewards)
        return NoisyPlan(game, budget, rewards, total, table, planner.rule_of_thumb, dynamics)

    with progress("Planning under noise", workload.stages + 2, "stages") as report:
        planner = Planner(simulator, budget, prices, workload, for_planning, report, limits)
        try:
            planner.plan()
            return with_forecast(workload.runs_in_forecast)
        except KeyboardInterrupt:
            raise interrupted_with(with_forecast(RUNS_IF_INTERRUPTED)) from None
