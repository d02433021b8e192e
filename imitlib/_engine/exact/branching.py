"""Branch and cut on one hole. `docs/optimality.md` has the argument."""

import heapq
from collections.abc import Generator, Iterator
from itertools import count
from time import monotonic
from typing import NamedTuple

import numpy as np

from ..cascade.rewards import just_above
from ..cascade.state import State, fork
from ..chance import seeded
from ..jit import interpreted
from ..search.improve import complete, improve
from .relaxation import Relaxation
from .rows import GRANT, SURE, find_rows, new_separator

# A round stalls if it closes less than this share of the node's gap.
STALL = 0.02
STALLS_AT_ROOT = 9
STALLS_ELSEWHERE = 3
POLISH_WORK_EACH = 50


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
                yield from self._round_off(grants)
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
        stalls_left = STALLS_ELSEWHERE if node.number else STALLS_AT_ROOT
        others = min(self.least_closed, self.open[0].bound if self.open else np.inf)
        self.relaxation.restrict(node.floors, node.caps)
        while not self._cannot_win(bound):
            value, solved = self.relaxation.solve(self.deadline - monotonic())
            bound = max(bound, value)
            self.lower_bound = min(bound, others)
            yield 0
            if not solved or self._cannot_win(bound):
                continue
            grants = self.relaxation.grants()
            stalls_left -= bound - before < STALL * (self.rewards.sum() - bound)
            if stalls_left <= 0 and (grants["share"] <= SURE).any():
                return bound, grants
            rows = find_rows(self.state, self.separator, self.rng, grants)
            yield 1
            if len(rows) == 0:
                return bound, grants
            self.relaxation.add_rows(rows)
            before = bound
        return bound, np.empty(0, GRANT)

    def _round_off(self, grants: np.ndarray) -> Iterator[int]:
        """Look for a better plan near a fractional solution."""
        likely = grants[grants["share"] > self.rng.uniform(0.2, 0.7)]
        rewards = np.zeros(len(self.rewards))
        for agent, level, _ in likely.tolist():
            rewards[agent] = interpreted(just_above)(self.start, agent, level)
        complete(self.start, rewards, self.rng)
        for _ in improve(self.start, rewards, self.rng, POLISH_WORK_EACH * self.everyone):
            if rewards.sum() < self.rewards.sum():
                self.rewards = rewards.copy()
            yield 0
