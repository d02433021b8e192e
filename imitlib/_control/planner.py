"""The search for rewards that do best in simulation, by the method in `docs/noise.md`."""

import copy
import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._model.game import Game, follower_counts
from .._progress import hidden_progress
from .runs import Simulator
from .targeted import targeted_rewards

RUNS_PER_STEP = 32
LARGE_RUN = 100_000  # activations. A game with longer runs gets less effort, in proportion.
MOST_PAIRS = 10_000_000  # of agents within two links of each other
KEPT_SHARES = (0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 1)  # of the payees, when we try to do with fewer
SAME_GAIN = 0.995  # a plan with this share of the best one's gain counts as just as good
# As shares of what a typical agent has at stake in its choice.
FIRST_STEP = 0.05
LEAST_NOISE = 0.05


class Workload(NamedTuple):
    """How much the planner does. It is counted, not timed, so that a seed fixes the plan."""

    search_effort: float
    stages: int
    steps_per_stage: int
    runs_per_comparison: int
    runs_in_forecast: int


def workload_for(simulator: Simulator, effort: float) -> Workload:
    """Share out an effort, so that the time grows about in proportion to it."""
    game = simulator.game
    per_round = len(game) + game.adjacency.nnz / 10  # 10 links take as long as an agent
    activations = max(simulator.rounds, 1) * per_round
    effort /= max(activations / LARGE_RUN, 1)
    root = effort**0.5
    runs = max(round(100 * root), RUNS_PER_STEP)
    return Workload(
        search_effort=effort / 10,
        stages=round(10 * root),
        steps_per_stage=round(25 * root),
        runs_per_comparison=runs,
        runs_in_forecast=4 * runs,
    )


class Limits(NamedTuple):
    """The most that is spent on one agent, and the most agents who are paid."""

    cap: float = np.inf
    payees: float = np.inf


NO_LIMITS = Limits()


class Planner:
    """One search for rewards. Every array of rewards that it makes is within budget and cap."""

    def __init__(
        self,
        simulator: Simulator,
        budget: float,
        prices: np.ndarray,
        workload: Workload,
        seeds: np.random.SeedSequence,
        show_progress: Callable[[int], None],
        limits: Limits = NO_LIMITS,
    ) -> None:
        self.simulator = simulator
        self.game = game = simulator.game
        self.budget = budget * (1 - 1e-12)  # so that it holds in whatever order a total is summed
        self.payable = np.isfinite(prices) & (game.strengths > 0)
        self.prices = np.where(self.payable, prices, 0.0)
        self.most_payees = int(min(limits.payees, len(game)))
        self.tops = limits.cap * (1 - 1e-12) / np.where(self.payable, prices, 1.0)  # of the rewards
        self.workload = workload
        self.seeds = seeds
        self.show_progress = show_progress
        self.stages_done = 0
        self.nearby = within_two_links(game)
        self.best = self.rule_of_thumb = np.zeros(len(game))

    def plan(self) -> None:
        """Improve `best`, which at any moment is a plan to offer, and find `rule_of_thumb`."""
        if not (self.budget and self.most_payees and self.tops[self.payable].any()):
            return
        nothing = self.best
        self.best = self.rule_of_thumb = self.best_of(self.equal_splits())
        ideas = [self.rule_of_thumb, *self.searched(), *self.equal_pay()]
        self.best = start = self.best_of([*map(self.limited, ideas)])
        self.stages_done += 1
        stages = self.workload.stages
        if self.most_payees < self.payable.sum():
            self.choose_payees(self.best_of(ideas), stages // 2)
            stages -= stages // 2
        for rewards in self.climb(self.best, stages, self.limited):
            self.best = rewards
        self.best = self.leanest([nothing, self.rule_of_thumb, start, *self.thinned(self.best)])

    def choose_payees(self, start: np.ndarray, stages: int) -> None:
        """Climb with any number of payees, keep the largest, and bar all others from now on."""
        *_, free = start, *self.climb(start, stages, lambda rewards: rewards)
        self.best = self.best_of([self.best, self.limited(free)])
        if np.count_nonzero(self.best) == self.most_payees:
            self.payable = self.best > 0

    def total(self, rewards: np.ndarray) -> float:
        """What some rewards cost."""
        return float((rewards * self.prices).sum())

    def scaled(self, rewards: np.ndarray) -> np.ndarray:
        """Rewards in the same proportions that spend the budget, as far as the cap allows."""

        def spending(is_free: np.ndarray, budget: float) -> np.ndarray:
            own = rewards * is_free
            return own / self.total(own) * budget if own.any() else own

        return under_tops(spending, self.tops, self.prices, self.budget)

    def largest(self, rewards: np.ndarray, count: int) -> np.ndarray:
        """The budget spent on only so many of the payees, those who get the most."""
        kept = rewards.copy()
        kept[np.argsort(-rewards * self.prices, kind="stable")[count:]] = 0
        return self.scaled(kept)

    def limited(self, rewards: np.ndarray) -> np.ndarray:
        """Some rewards, with no more payees than are allowed."""
        is_within = np.count_nonzero(rewards) <= self.most_payees
        return rewards if is_within else self.largest(rewards, self.most_payees)

    def equal_splits(self) -> list[np.ndarray]:
        """The budget split among the 1, 2, 4, … best-followed adopters, or others if none."""
        adopters = self.payable & self.game.on_a
        payees = np.flatnonzero(adopters if adopters.any() else self.payable)
        followers = follower_counts(self.game)
        payees = payees[np.argsort(-followers[payees], kind="stable")][: self.most_payees]
        powers = range((len(payees) - 1).bit_length() + 1)
        return [self.split_among(payees[: 2**power]) for power in powers]

    def equal_pay(self) -> list[np.ndarray]:
        """The same reward, or the same share of the budget, for everyone or for all on B."""
        offers = []
        for is_paid in (self.payable, self.payable & ~self.game.on_a):
            offers.append(self.scaled(is_paid.astype(float)))
            if np.ptp(self.prices[self.payable]):
                offers.append(self.split_among(np.flatnonzero(is_paid)))
        return offers

    def split_among(self, payees: np.ndarray) -> np.ndarray:
        """Rewards that give each of some agents the same share of the budget."""
        rewards = np.zeros(len(self.game))
        rewards[payees] = 1 / self.prices[payees]
        return self.scaled(rewards)

    def searched(self) -> list[np.ndarray]:
        """The search's plan for everyone, and its plans within the budget at a few margins."""
        if not (self.game.on_a.any() or self.game.responds.any()):
            return []
        blur = self.simulator.noise / self.game.strengths[self.payable].mean()
        widest = max(self.simulator.payoff_error, min(blur, payoff_spread(self.game)))
        margins = sorted({widest / 4, widest / 2, widest})
        aims = [(None, 0.0), *((self.budget, margin) for margin in margins)]
        with hidden_progress(), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they concern guarantees, and we claim none
            plans = [
                targeted_rewards(
                    self.game,
                    "search",
                    budget,
                    seed=int(self.seeds.spawn(1)[0].generate_state(1)[0]),
                    effort=self.workload.search_effort,
                    payoff_error=margin,
                    prices=np.where(self.payable, self.prices, np.inf),
                )
                for budget, margin in aims
            ]
        return [self.scaled(plan.rewards.to_numpy()) for plan in plans]

    def climb(
        self, rewards: np.ndarray, stages: int, limited: Callable[[np.ndarray], np.ndarray]
    ) -> Iterator[np.ndarray]:
        """Follow the slope, and yield each stage that other runs prefer. If not, halve the step."""
        stake = payoff_spread(self.game) + self.simulator.payoff_error
        stake *= self.game.strengths[self.payable].mean()
        blurred = copy.copy(self.simulator)  # without noise, a run has no slope
        blurred.noise = max(blurred.noise, LEAST_NOISE * stake)
        step = FIRST_STEP * max(stake, blurred.noise)
        for _ in range(stages):
            reached = limited(self.stage(blurred, rewards, step))
            if self.best_of([rewards, reached]) is reached:
                rewards = reached
                yield rewards
            else:
                step /= 2
            self.stages_done += 1

    def stage(self, simulator: Simulator, rewards: np.ndarray, step: float) -> np.ndarray:
        """Take some steps, average the later half of them, and drop the tiny rewards.

        An agent's bonus is what its reward adds to its earnings. Each slope is divided by its usual
        size, so that a step moves a hub's bonus and a leaf's alike by about `step`.
        """
        strengths = self.game.strengths[self.payable]
        costs = self.prices[self.payable] / strengths
        bonuses = rewards[self.payable] * strengths
        tops = self.tops[self.payable] * strengths
        rewards = rewards.copy()
        squares = np.zeros(len(bonuses))
        path = []
        for taken in range(1, self.workload.steps_per_stage + 1):
            slopes = self.slopes(simulator, rewards, RUNS_PER_STEP)[self.payable]
            squares += slopes**2
            if squares.any():
                sizes = np.sqrt(squares / taken)
                rates = step / (sizes + 0.3 * sizes.mean())  # a size may be 0
                bonuses = within_limits(bonuses + rates * slopes, costs, rates, self.budget, tops)
                rewards[self.payable] = bonuses / strengths
            path.append(bonuses)
        bonuses = np.mean(path[len(path) // 2 :], axis=0)
        bonuses[bonuses < np.minimum(min(step / 2, bonuses.max()), tops / 2)] = 0
        rewards[self.payable] = bonuses / strengths
        return self.scaled(rewards)

    def slopes(self, simulator: Simulator, rewards: np.ndarray, runs: int) -> np.ndarray:
        """Estimate how the mean number of adopters near each agent grows with its bonus."""
        on_a = np.empty((runs, len(rewards)))
        sways = np.empty_like(on_a)
        for run, end in enumerate(simulator.ends(rewards, self.seeds.spawn(runs), self.report)):
            on_a[run] = end["on_a"]
            sways[run] = end["sway"]
        surplus = self.nearby @ (on_a - on_a.mean(axis=0)).T
        return (surplus.T * sways).sum(axis=0) / (runs - 1)  # the covariance over runs

    def thinned(self, rewards: np.ndarray) -> list[np.ndarray]:
        """Some rewards, and versions of them that keep only the payees who get the most."""
        payees = np.count_nonzero(rewards)
        counts = sorted({int(np.ceil(payees * share)) for share in KEPT_SHARES})
        return [self.largest(rewards, count) for count in counts]

    def best_of(self, options: list[np.ndarray]) -> np.ndarray:
        """The first of the options that bring the most adopters."""
        return options[np.argmax(self.adopters(options, self.workload.runs_per_comparison))]

    def leanest(self, options: list[np.ndarray]) -> np.ndarray:
        """Of the options that gain about the most over the first, that with the fewest payees."""
        adopters = self.adopters(options, 2 * self.workload.runs_per_comparison)
        gains = adopters - adopters[0]
        good = np.flatnonzero(gains >= SAME_GAIN * gains.max())
        return options[min(good, key=lambda at: (np.count_nonzero(options[at]), -gains[at]))]

    def adopters(self, options: list[np.ndarray], runs: int) -> np.ndarray:
        """Each option's mean adopters in new runs. All get the same luck, to compare closely."""
        seeds = self.seeds.spawn(runs)
        counts = [
            [end["on_a"].sum() for end in self.simulator.ends(rewards, seeds, self.report)]
            for rewards in options
        ]
        return np.mean(counts, axis=1)

    def report(self, _rounds: int) -> None:
        """Refresh the line of progress. The start counts as a stage, and so does the end."""
        self.show_progress(self.stages_done)


def under_tops(
    spend: Callable[[np.ndarray, float], np.ndarray],
    tops: np.ndarray,
    costs: np.ndarray,
    budget: float,
) -> np.ndarray:
    """Hold at its top each amount that passes it, and `spend` what is left on the others again."""
    is_free = np.ones(len(tops), bool)
    while True:
        held = np.where(is_free, 0.0, tops)
        amounts = spend(is_free, max(budget - float((held * costs).sum()), 0.0))
        if not (amounts > tops).any():
            return amounts + held
        is_free &= amounts <= tops


def within_limits(
    bonuses: np.ndarray, costs: np.ndarray, rates: np.ndarray, budget: float, tops: np.ndarray
) -> np.ndarray:
    """The nearest bonuses that keep to the budget and to their tops."""

    def spending(is_free: np.ndarray, left: float) -> np.ndarray:
        return within_budget(bonuses * is_free, costs, rates, left)

    return under_tops(spending, tops, costs, budget)


def within_budget(
    bonuses: np.ndarray, costs: np.ndarray, rates: np.ndarray, budget: float
) -> np.ndarray:
    """Lower each bonus by one multiple of its rate times its cost, down to 0, until all fit."""
    pace = rates * costs
    order = np.argsort(-bonuses / pace, kind="stable")  # those who reach 0 last come first
    excess = np.cumsum((costs * bonuses)[order]) - budget
    multiple = (excess / np.cumsum((costs * pace)[order])).max()
    return np.maximum(bonuses - max(multiple, 0) * pace, 0)


def within_two_links(game: Game) -> sparse.csr_array:
    """Flag in each agent's row itself, its followers and, unless they are too many, theirs."""
    near = sparse.csr_array(game.adjacency.T + sparse.eye_array(len(game)), dtype=bool)
    paths = near @ np.diff(near.indptr).astype(float)
    if np.minimum(paths, len(game)).sum() <= MOST_PAIRS:
        near = near @ near
    return near.astype(float)


def payoff_spread(game: Game) -> float:
    """How far a typical agent's largest payoff is above its least. It is 1 if none differ."""
    spreads = np.ptp(game.payoffs.reshape(-1, 4), axis=1)
    return float(np.median(spreads[spreads > 0])) if spreads.any() else 1.0
