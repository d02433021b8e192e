"""Of two linked agents only one joins first. `docs/optimality.md` turns that into a bound."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from time import monotonic

import highspy
import networkx as nx
import numpy as np
from highspy import HighsModelStatus as Status
from scipy import sparse

from ..cascade.spendings import level_error
from ..cascade.start import lapsed
from ..jit import interpreted
from ..search.job import Job
from ..search.orders import Influence, anneal

# The integer program is tried if the linear one comes near the total, or if there are few cycles.
NEAR = 0.9
FEW_LINKS_EACH = 1.1
MOST_LINKS = 30_000
MOST_NODES = 200
EXACTLY = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "mip_feasibility_tolerance": 1e-9}
# HiGHS's tolerances are absolute, so its own bound counts only if the gains span at most this,
WIDEST_TRUSTED = 1e4
# and only if it has finished or met one of our limits.
ORDERLY_ENDS = (Status.kOptimal, Status.kTimeLimit, Status.kSolutionLimit)
# An agent whose gains are so many times a known plan's total would hardly be paid at any price.
OUT_OF_REACH = 100
# Large holes will hardly be proven, so their orders get more of the search's effort.
AGENTS_PER_EFFORT = 3000
MOST_EFFORT = 3


def orient(job: Job) -> Iterator[tuple[float, int]]:
    """Improve a hole's plan, and yield lower bounds, each with the rounds that it took."""
    hole = job.start
    best = job.best
    influence = Influence(hole, hole.to_convert)
    program = Orientation(influence, best.spendings.sum())
    bound = program.relaxed_bound(job.deadline)
    job.offer(influence.spendings(program.counted()))
    yield bound, 0
    if not hole.agents["responds"][hole.to_convert].all():
        return
    effort = min(hole.goal / AGENTS_PER_EFFORT, MOST_EFFORT)
    for spendings in anneal(influence, best.spendings, job.rng, effort):
        job.offer(spendings)
        yield bound, 0
    links = len(program.keys)
    is_near = bound > NEAR * best.spendings.sum()
    promising = links <= MOST_LINKS and (is_near or links <= FEW_LINKS_EACH * hole.goal)
    cycles = program.triangles() if promising else []
    while promising:
        bound, solved = program.whole_bound(cycles, job.deadline)
        job.offer(influence.spendings(program.counted()))
        yield bound, 1
        cycles = program.cycles()
        promising = solved and bool(cycles)


class Orientation:
    """A program with a reward for each agent, and for each link whether its lower end is first.

    `total` is that of a known plan, and only helps to scale the program.
    """

    def __init__(self, influence: Influence, total: float = np.inf) -> None:
        self.influence = influence
        n = len(influence.needs)
        takers, givers = influence.gains.coords
        self.upward = givers < takers
        lower, higher = np.sort([takers, givers], axis=0).astype(np.int64)
        self.keys, self.link = np.unique(lower * n + higher, return_inverse=True)

        scales, self.unit = _row_scales(influence, total)
        gains = influence.gains.data * scales[takers]
        self.is_trusted = gains.max(initial=1) <= WIDEST_TRUSTED * gains.min(initial=1)
        self.rows, self.needs = self._rows(gains, _least_needs(influence) * scales)

        links = len(self.keys)
        self.highs = highs = highspy.Highs()
        highs.silent()
        highs.HandleUserInterrupt = True
        upper = np.append(np.ones(links), np.where(influence.payable, np.inf, 0.0))
        highs.addVars(links + n, np.zeros(links + n), upper)
        highs.changeColsCost(n, links + np.arange(n), np.ones(n))
        matrix = sparse.hstack([self.rows, sparse.vstack([sparse.eye_array(n)] * 2)], "csr")
        parts = matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        highs.addRows(2 * n, self.needs, np.full(2 * n, np.inf), *parts)

    def relaxed_bound(self, deadline: float) -> float:
        """A bound from the linear program's duals, which holds whatever the solver's state."""
        self._run(deadline, presolve="off")
        duals = np.resize(self.highs.getSolution().row_dual, (2, len(self.needs) // 2)).clip(0)
        duals = (duals / np.maximum(duals.sum(axis=0) * self.influence.payable, 1)).ravel()
        bound = duals @ self.needs - (duals @ self.rows).clip(0).sum()
        return self.unit * bound - self.influence.start.epsilon

    def whole_bound(self, cycles: list[list[int]], deadline: float) -> tuple[float, bool]:
        """Forbid split links and these cycles. Return a bound, perhaps 0, and if it is done."""
        n = len(self.influence.needs)
        links = len(self.keys)
        for cycle in {frozenset(cycle): cycle for cycle in cycles}.values():
            ends = np.array([cycle, np.roll(cycle, -1)])
            columns = np.searchsorted(self.keys, ends.min(axis=0) * n + ends.max(axis=0))
            up = ends[0] < ends[1]  # the row rules out both ways round
            self.highs.addRow(1 - sum(~up), sum(up) - 1, len(up), columns, 2.0 * up - 1)
        self.highs.changeColsIntegrality(links, np.arange(links), np.ones(links, np.uint8))
        self._run(
            deadline, presolve="on", mip_allow_restart=False, mip_max_nodes=MOST_NODES, **EXACTLY
        )
        status = self.highs.getModelStatus()
        bound = self.highs.getInfo().mip_dual_bound
        if not (self.is_trusted and status in ORDERLY_ENDS and np.isfinite(bound)):
            bound = 0.0
        return self.unit * bound - self.influence.start.epsilon, status == Status.kOptimal

    def counted(self) -> np.ndarray:
        """Flag the gains whose giver comes first in the solution."""
        lower_first = np.resize(self.highs.getSolution().col_value, len(self.keys)) > 0.5
        return lower_first[self.link] == self.upward

    def triangles(self) -> list[list[int]]:
        """A triangle through each link that is in one."""
        links = nx.Graph(np.transpose(self.influence.gains.coords).tolist())
        thirds = {link: nx.common_neighbors(links, *link) for link in links.edges}
        return [[*link, min(third)] for link, third in thirds.items() if third]

    def cycles(self) -> list[list[int]]:
        """The shortest cycle through each link of the solution that is in one."""
        arcs = nx.DiGraph(np.transpose(self.influence.gains.coords)[self.counted()].tolist())
        knots = (arcs.subgraph(knot) for knot in nx.strongly_connected_components(arcs))
        return [nx.shortest_path(knot, end, start) for knot in knots for start, end in knot.edges]

    def _rows(self, gains: np.ndarray, needs: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
        """Each agent's plain row and then its rounded one, as terms by link and right sides."""
        influence = self.influence
        n = len(needs)
        takers = influence.gains.row
        may_stay = lapsed(influence.start)[influence.members]
        needs = needs - may_stay * np.bincount(takers, gains * may_stay[influence.gains.col], n)

        largest = np.full(n, 1e-9)
        np.maximum.at(largest, takers, gains)
        whole, rest = np.divmod(needs.clip(0), largest)
        # One who cannot be paid needs another neighbour, however small the rest.
        scale = 1 / np.where(influence.payable | may_stay | (rest == 0), 1.0, rest)
        rounded_gains = np.minimum(gains, rest[takers]) * scale[takers]
        rounded_needs = (whole + 1) * rest * scale

        rows = np.append(takers, takers + n)
        terms = np.append(gains, rounded_gains)
        upward = np.tile(self.upward, 2)
        # A gain from the higher end counts if the lower is not first, so it is 1 less a term.
        sides = np.append(needs, rounded_needs) - np.bincount(rows, terms * ~upward, 2 * n)
        signed = np.where(upward, terms, -terms)
        places = rows, np.tile(self.link, 2)
        return sparse.csr_array((signed, places), (2 * n, len(self.keys))), sides

    def _run(self, deadline: float, **options: float | str) -> None:
        for name, value in {"time_limit": max(deadline - monotonic(), 1e-3), **options}.items():
            self.highs.setOptionValue(name, value)
        with ThreadPoolExecutor(1) as aside:  # so that this thread hears Ctrl-C
            try:
                solving = aside.submit(self.highs.run)
                while wait([solving], 0.1).not_done:
                    pass
            except KeyboardInterrupt:
                self.highs.cancelSolve()
                raise
        solving.result()  # raises what the thread has raised


def _least_needs(influence: Influence) -> np.ndarray:
    """What the needs are at least in exact arithmetic. A tie converts none who cannot be paid."""
    errors = interpreted(level_error)(influence.start, influence.members)
    return influence.needs - errors * influence.payable


def _row_scales(influence: Influence, total: float) -> tuple[np.ndarray, float]:
    """A factor for each agent's rows that brings the gains near 1, and the unit of the bound.

    Very dear agents get a lower price, which can only lower the bound. The rows of those who
    cannot be paid have no unit.
    """
    takers = influence.gains.row
    gains = influence.gains.data
    largest = np.zeros(len(influence.needs))
    np.maximum.at(largest, takers, gains)
    is_priced = influence.payable[takers]
    cap = max(WIDEST_TRUSTED / 10 * gains[is_priced].min(initial=np.inf), OUT_OF_REACH * total)
    discounts = 1 / np.maximum(largest / cap, 1.0)
    unit = float(np.median((gains * discounts[takers])[is_priced])) if is_priced.any() else 1.0
    has_no_unit = ~influence.payable & (largest > 0)
    return np.where(has_no_unit, 1 / largest.clip(1e-300), discounts / unit), unit
