"""Branch and cut on one hole. `docs/optimality.md` has the argument."""

import heapq
from collections.abc import Generator, Iterator
from itertools import count
from time import monotonic
from typing import NamedTuple

import numpy as np

from ..cascade.rewards import just_above, paid
from ..cascade.state import State, fork
from ..chance import seeded
from ..greedy.run import RULES, run_greedy
from ..jit import interpreted, stop_interpreting
from ..search.improve import improve
from .relaxation import Relaxation
from .rows import GRANT, SURE, find_rows, new_separator

# A round stalls if it closes less than this share of the node's gap.
STALL = 0.02
# A node ends at its first stall. The root goes on for these, and one more for so many agents.
STALLS_AT_ROOT = 9
AGENTS_PER_STALL = 40
# New rows soon outdate the columns, so a round may add rows this often before pricing is done.
EARLY_PASSES = 4
POLISH_WORK_EACH = 50
# The best plan is searched on too, for this work times the gap times the square of the agents.
SEARCH_WORK = 10
MOST_POLISH_WORK = 5_000_000


class Node(NamedTuple):
    """The plans that pay at least the floors and less than the caps."""

    bound: float
    number: int
    floors: dict[int, float]
    caps: dict[int, float]


class BranchAndCut:
    """Between any two steps of `run`, `rewards` convert everyone and `lower_bound` is true."""

    def __init__(
        self, start: State, rewards: np.ndarray, rng: np.random.Generator, deadline: float
    ) -> None:
        stop_interpreting()
        self.start, self.rewards, self.rng, self.deadline = start, rewards, rng, deadline
        self.state, self.separator = seeded(fork(start), rng), new_separator(start)
        self.everyone = len(start.to_convert)
        self.relaxation = Relaxation(len(rewards), rewards.sum())
        self.open = [Node(0.0, 0, {}, {})]
        self.least_closed = np.inf
        self.lower_bound = 0.0

    def run(self) -> Iterator[int]:
        """Work until the plan is proven. Yield 1 after a round of cuts, and 0 at other pauses."""
        numbers = count(1)
        while self.open:
            node = heapq.heappop(self.open)
            bound, grants = yield from self._cut(node)
            if not self._cannot_win(bound):
                yield from self._round_off(bound, grants)
            unsure = grants[grants["share"] <= SURE]
            if self._cannot_win(bound) or len(unsure) == 0:
                self.least_closed = min(self.least_closed, bound)
                continue
            at_stake = unsure["share"] * (1 - unsure["share"]) * unsure["level"]
            agent, level, _ = unsure[np.argmax(at_stake)].item()
            split = {agent: level}
            heapq.heappush(self.open, Node(bound, next(numbers), node.floors | split, node.caps))
            heapq.heappush(self.open, Node(bound, next(numbers), node.floors, node.caps | split))
        self.lower_bound = self.least_closed

    def _cannot_win(self, bound: float) -> bool:
        return bound >= self.rewards.sum() - 2 * self.everyone * self.start.epsilon

    def _cut(self, node: Node) -> Generator[int, None, tuple[float, np.ndarray]]:
        """Add rows while they help. Return the node's bound and its fractional solution."""
        bound = before = node.bound
        stalls_left = 1 if node.number else STALLS_AT_ROOT + self.everyone // AGENTS_PER_STALL
        others = min(self.least_closed, self.open[0].bound if self.open else np.inf)
        self.relaxation.restrict(node.floors, node.caps)
        solves = 0
        while not self._cannot_win(bound):
            value, solved = self.relaxation.solve(self.deadline - monotonic())
            bound, solves = max(bound, value), solves + 1
            self.lower_bound = min(bound, others)
            yield 0
            is_early_pass = solves % 2 == 0 and solves <= 2 * EARLY_PASSES
            if not (solved or is_early_pass) or self._cannot_win(bound):
                continue
            grants = self.relaxation.grants()
            if solved:
                stalls_left -= bound - before < STALL * (self.rewards.sum() - bound)
                if stalls_left <= 0 and (grants["share"] <= SURE).any():
                    return bound, grants
                before, solves = bound, 0
            rows = find_rows(self.state, self.separator, self.rng, grants)
            yield int(solved)
            if len(rows):
                self.relaxation.add_rows(rows)
            elif solved:
                return bound, grants
        return bound, np.empty(0, GRANT)

    def _round_off(self, bound: float, grants: np.ndarray) -> Iterator[int]:
        """Look for a better plan near a fractional solution, and near the best one."""
        likely = grants[grants["share"] > self.rng.uniform(0.2, 0.7)]
        rewards = np.zeros(len(self.rewards))
        for agent, level, _ in likely.tolist():
            rewards[agent] = interpreted(just_above)(self.start, agent, level)
        rewards = run_greedy(paid(self.start, rewards), RULES["ipro"]).rewards
        yield from self._polish(rewards, POLISH_WORK_EACH * self.everyone)
        gap = 1 - bound / self.rewards.sum()
        yield from self._polish(self.rewards.copy(), int(SEARCH_WORK * gap * self.everyone**2))

    def _polish(self, rewards: np.ndarray, work: int) -> Iterator[int]:
        for _ in improve(self.start, rewards, self.rng, min(work, MOST_POLISH_WORK)):
            if rewards.sum() < self.rewards.sum():
                self.rewards = rewards.copy()
            yield 0
