"""Branch and cut on one hole. `docs/optimality.md` has the argument."""

from collections.abc import Generator, Iterator
from time import monotonic
from typing import NamedTuple

import numpy as np

from ..cascade.spendings import bare_total, just_above, paid
from ..cascade.state import State, fork
from ..chance import seeded
from ..greedy.run import GREEDY_RULES, run_greedy
from ..jit import interpreted, stop_interpreting
from ..search.improve import improve
from .entries import GRANT
from .relaxation import Program, Relaxation
from .rows import SURE, find_rows, new_separator

# A round stalls if it closes less than this share of the node's gap. That ends a node.
STALL = 0.15
# The root is more patient. It goes on for some stalls, and one more for so many agents.
STALL_AT_ROOT = 0.02
STALLS_AT_ROOT = 4
AGENTS_PER_STALL = 40
# New rows soon outdate the columns, so a round may add rows this often before pricing is done.
EARLY_PASSES = 4
POLISH_WORK_EACH = 50
# A long search has this chance for each unit of the gap, and this work times the agents squared.
SEARCH_CHANCE = 6
SEARCH_WORK = 5
MOST_SEARCH_WORK = 4_000_000
# Each open node holds a linear program, so beyond this many the tree is searched depth first.
MOST_OPEN = 500


class Node(NamedTuple):
    """The plans that its parent allows, and that pay an agent a level or do not."""

    bound: float
    parent: Program
    agent: int
    level: float
    pays: bool


class BranchAndCut:
    """Between any two steps of `run`, `spendings` convert everyone and `lower_bound` is true."""

    def __init__(
        self, start: State, spendings: np.ndarray, rng: np.random.Generator, deadline: float
    ) -> None:
        stop_interpreting()
        self.start = start
        self.spendings = spendings
        self.rng = rng
        self.deadline = deadline
        self.state = seeded(fork(start), rng)
        self.separator = new_separator(start)
        self.everyone = len(start.to_convert)
        self.relaxation = Relaxation(len(spendings), spendings.sum())
        self.open: list[Node] = []
        self.bound = 0.0  # of the node in hand
        self.least_closed = np.inf

    @property
    def lower_bound(self) -> float:
        """The least over the tree's leaves, and the plans that were ruled out as too dear."""
        bounds = (node.bound for node in self.open)
        least = min(self.bound, self.least_closed, bare_total(self.start, self.spendings), *bounds)
        return least - self.start.epsilon  # for the rounding of its own sums

    def run(self) -> Iterator[int]:
        """Work until the plan is proven. Yield 1 after each full solve, and 0 at other pauses."""
        yield from self._visit(STALLS_AT_ROOT + self.everyone // AGENTS_PER_STALL, STALL_AT_ROOT)
        while self.open:
            at = np.argmin([node.bound for node in self.open]) if len(self.open) < MOST_OPEN else -1
            node = self.open.pop(at)
            self.bound = node.bound
            if not self._cannot_win():
                self.relaxation.resume(node.parent)
                restrict = self.relaxation.require if node.pays else self.relaxation.forbid
                restrict(node.agent, node.level)
            yield from self._visit(1, STALL)

    def _visit(self, stalls: int, stall: float) -> Iterator[int]:
        grants = yield from self._cut(stalls, stall)
        if not self._cannot_win():
            yield from self._round_off(grants)
        if self._cannot_win() or (grants["share"] > SURE).all():
            self.least_closed = min(self.least_closed, self.bound)
            return
        unsure = grants[grants["share"] <= SURE]
        at_stake = unsure["share"] * (1 - unsure["share"]) * unsure["level"]
        agent, level, _ = unsure[np.argmax(at_stake)].item()
        parent = self.relaxation.put_aside()
        self.open += [Node(self.bound, parent, agent, level, pays) for pays in (True, False)]

    def _cannot_win(self) -> bool:
        epsilons = 2 * self.everyone * self.start.epsilon
        return self.bound >= bare_total(self.start, self.spendings) - epsilons

    def _cut(self, stalls: int, stall: float) -> Generator[int, None, np.ndarray]:
        """Raise the bound by adding rows, while they help. Return the fractional solution."""
        relaxation = self.relaxation
        before = self.bound
        solves = 0
        while not self._cannot_win():
            value, solved = relaxation.solve(self.deadline - monotonic(), self.spendings.sum())
            self.bound = max(self.bound, value)
            solves += 1
            yield int(solved)
            is_early_pass = solves % 2 == 0 and solves <= 2 * EARLY_PASSES
            if not (solved or is_early_pass) or self._cannot_win():
                continue
            grants = relaxation.grants()
            if solved:
                stalls -= self.bound - before < stall * (self.spendings.sum() - self.bound)
                if stalls <= 0 and (grants["share"] <= SURE).any():
                    return grants
                before = self.bound
                solves = 0
            entries, count = find_rows(self.state, self.separator, self.rng, grants)
            relaxation.add_rows(entries, count)
            yield 0
            if solved and count == 0:
                return grants
        return np.empty(0, GRANT)

    def _round_off(self, grants: np.ndarray) -> Iterator[int]:
        """Look for a better plan near a fractional solution."""
        likely = grants[grants["share"] > self.rng.uniform(0.2, 0.7)]
        spendings = np.zeros(len(self.spendings))
        for agent, level, _ in likely.tolist():
            spendings[agent] = interpreted(just_above)(self.start, agent, level)
        spendings = run_greedy(paid(self.start, spendings), GREEDY_RULES["ipro"]).spendings
        work = POLISH_WORK_EACH * self.everyone
        if self.rng.random() < SEARCH_CHANCE * (1 - self.bound / self.spendings.sum()):
            work += min(SEARCH_WORK * self.everyone**2, MOST_SEARCH_WORK)
        for _ in improve(self.start, spendings, self.rng, work):
            if spendings.sum() < self.spendings.sum():
                self.spendings = spendings.copy()
            yield 0
