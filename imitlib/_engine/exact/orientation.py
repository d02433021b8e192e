"""Of two linked agents only one joins first. `docs/optimality.md` turns that into a bound."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from time import monotonic

import highspy
import networkx as nx
import numpy as np
from scipy import sparse

from ..cascade.start import lapsed
from ..search.job import Job
from ..search.orders import Influence, anneal

# The integer program is tried if the linear one comes near the total, or if there are few cycles.
NEAR, FEW_LINKS_EACH, MOST_LINKS = 0.9, 1.1, 30_000
EXACTLY = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "mip_feasibility_tolerance": 1e-9}
MOST_NODES = 200
# Large holes will hardly be proven, so their orders get more of the search's effort.
AGENTS_PER_EFFORT, MOST_EFFORT = 3000, 3


def orient(job: Job) -> Iterator[tuple[float, int]]:
    """Improve a hole's plan, and yield lower bounds, each with the rounds that it took."""
    hole, best, deadline = job.start, job.best, job.deadline
    influence = Influence(hole, hole.to_convert)
    program = Orientation(influence)
    bound = program.relaxed_bound(deadline)
    job.offer(influence.rewards(program.counted()))
    yield bound, 0
    if not hole.agents["responds"][hole.to_convert].all():
        return
    effort = min(hole.goal / AGENTS_PER_EFFORT, MOST_EFFORT)
    for rewards in anneal(influence, best.rewards, job.rng, effort):
        job.offer(rewards)
        yield bound, 0
    links, is_near = len(program.keys), bound > NEAR * best.rewards.sum()
    promising = links <= MOST_LINKS and (is_near or links <= FEW_LINKS_EACH * hole.goal)
    cycles = program.triangles() if promising else []
    while promising:
        bound, solved = program.whole_bound(cycles, deadline)
        job.offer(influence.rewards(program.counted()))
        yield bound, 1
        cycles = program.cycles()
        promising = solved and bool(cycles)


class Orientation:
    """A program with a reward for each agent, and for each link whether its lower end is first."""

    def __init__(self, influence: Influence) -> None:
        self.influence, n, payable = influence, len(influence.needs), influence.payable
        gains, may_stay = (
            influence.gains / influence.unit,
            lapsed(influence.start)[influence.members],
        )
        needs = influence.needs / influence.unit - may_stay * (gains @ may_stay)
        self.upward, ends = gains.col < gains.row, np.sort(gains.coords, axis=0).astype(np.int64)
        self.keys, self.link = np.unique(ends[0] * n + ends[1], return_inverse=True)

        largest = np.full(n, 1e-9)
        np.maximum.at(largest, gains.row, gains.data)
        whole, rest = np.divmod(needs.clip(0), largest)
        # One who cannot be paid needs another neighbour, however small the rest.
        scale = 1 / np.where(payable | may_stay | (rest == 0), 1.0, rest)
        rounded = np.minimum(gains.data, rest[gains.row]) * scale[gains.row]
        rows, terms = np.append(gains.row, gains.row + n), np.append(gains.data, rounded)
        upward, columns, links = np.tile(self.upward, 2), np.tile(self.link, 2), len(self.keys)
        self.needs = np.append(needs, (whole + 1) * rest * scale)
        self.needs -= np.bincount(rows, terms * ~upward, 2 * n)
        self.rows = sparse.csr_array(
            (np.where(upward, terms, -terms), (rows, columns)), (2 * n, links)
        )

        self.highs = highs = highspy.Highs()
        highs.silent()
        highs.HandleUserInterrupt = True
        upper = np.append(np.ones(links), np.where(payable, np.inf, 0.0))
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
        return self.influence.unit * (duals @ self.needs - (duals @ self.rows).clip(0).sum())

    def whole_bound(self, cycles: list[list[int]], deadline: float) -> tuple[float, bool]:
        """Forbid split links and these cycles. Return the solver's bound, and if it finished."""
        n, links = len(self.influence.needs), len(self.keys)
        for cycle in {frozenset(cycle): cycle for cycle in cycles}.values():
            ends = np.array([cycle, np.roll(cycle, -1)])
            columns = np.searchsorted(self.keys, ends.min(axis=0) * n + ends.max(axis=0))
            up = ends[0] < ends[1]  # the row rules out both ways round
            self.highs.addRow(1 - sum(~up), sum(up) - 1, len(up), columns, 2.0 * up - 1)
        self.highs.changeColsIntegrality(links, np.arange(links), np.ones(links, np.uint8))
        self._run(
            deadline, presolve="on", mip_allow_restart=False, mip_max_nodes=MOST_NODES, **EXACTLY
        )
        bound = self.influence.unit * np.nan_to_num(self.highs.getInfo().mip_dual_bound, posinf=0)
        return bound, self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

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

    def _run(self, deadline: float, **options: float | str) -> None:
        for name, value in {"time_limit": max(deadline - monotonic(), 1e-3), **options}.items():
            self.highs.setOptionValue(name, value)
        with ThreadPoolExecutor(1) as aside:  # so that this thread hears Ctrl-C
            try:
                job = aside.submit(self.highs.run)
                while wait([job], 0.1).not_done:
                    pass
            except KeyboardInterrupt:
                self.highs.cancelSolve()
                raise
