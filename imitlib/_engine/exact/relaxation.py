"""The linear relaxation of the covering problem, with rows and columns added as needed.

One extra agent, the fallback, meets every row at a price above the best plan's, so a solution
always exists.
"""

from typing import NamedTuple

import highspy
import numpy as np

from .entries import ENTRY, GRANT, in_order, meetings, packed, running_sums

TOLERANCE = 1e-9
# A row goes once the solves for which it has been slack, times the matrix's size, pass this.
IDLE_WORK = 500_000
LEAST_IDLE = 4
# Dropping slows the next solve, so it waits until this share of the rows can go.
LEAST_DROPPED = 0.15
# A column goes if it would lose this share of its cost.
MOST_LOSS = 0.3


class Program(NamedTuple):
    """A relaxation put aside."""

    entries: np.ndarray
    idle: np.ndarray
    columns: np.ndarray
    caps: np.ndarray
    basis: highspy.HighsBasis


class Relaxation:
    """A linear program over `agents`, for whom a plan is known that costs `ceiling`."""

    def __init__(self, agents: int, ceiling: float) -> None:
        self.unit = ceiling  # costs are in this unit, so the solver's tolerances suit any payoffs
        self.highs = highspy.Highs()
        self.highs.silent()
        self.highs.setOptionValue("presolve", "off")
        self.highs.setOptionValue("dual_feasibility_tolerance", TOLERANCE / 10)
        nothing = np.empty(0, ENTRY), np.empty(0), np.empty(0, GRANT)
        self.resume(Program(*nothing, np.full(agents, np.inf), highspy.HighsBasis()))

    def put_aside(self) -> Program:
        """All that `resume` needs."""
        return Program(self.entries, self.idle, self.columns, self.caps, self.highs.getBasis())

    def resume(self, program: Program) -> None:
        """Go back to an earlier relaxation."""
        self.entries = np.empty(0, ENTRY)  # in order
        self.idle = np.empty(0)  # for how many solves each row has been slack, or -inf if it stays
        self.columns = np.empty(0, GRANT)
        self.caps = program.caps  # each agent is paid less than this
        self.solves = 0
        self.objective = np.inf
        self.highs.clearModel()
        self.highs.addCol(2.0, 0.0, np.inf, 0, np.empty(0, np.int32), np.empty(0))  # the fallback
        self._add_columns(program.columns)
        self.add_rows(program.entries, len(program.idle))
        self.idle = program.idle.copy()
        if program.basis.valid:
            self.highs.setBasis(program.basis)

    def add_rows(self, entries: np.ndarray, count: int, lasting: bool = False) -> None:
        """Add so many rows, which are numbered from 0 in `entries`."""
        entries = in_order(entries[self._allowed(entries)])
        rows, columns = meetings(entries, self.columns)
        rows = np.append(rows, np.arange(count))
        columns = np.append(columns + 1, np.zeros(count, int))  # the fallback is column 0
        matrix = packed(rows, columns, count)
        self.highs.addRows(count, np.ones(count), np.full(count, np.inf), *matrix)
        entries["row"] += len(self.idle)
        self.entries = in_order(np.concatenate([self.entries, entries]))
        self.idle = np.append(self.idle, np.full(count, -np.inf if lasting else 0.0))

    def require(self, agent: int, level: float) -> None:
        """Allow only the plans that pay an agent at least a level."""
        self.add_rows(np.array([(0, agent, level)], ENTRY), 1, lasting=True)

    def forbid(self, agent: int, level: float) -> None:
        """Allow only the plans that pay an agent less than a level."""
        self._cap(np.where(np.arange(len(self.caps)) == agent, level, np.inf))
        barred = 1 + np.flatnonzero(~self._allowed(self.columns))
        zeros = np.zeros(len(barred))
        self.highs.changeColsBounds(len(barred), barred, zeros, zeros)

    def solve(self, seconds: float, ceiling: float) -> tuple[float, bool]:
        """Solve over the present columns, then add those that would lower the cost.

        Returns a lower bound that holds whatever the solver's state, and whether none was added.
        Rewards that would bring the total up to `ceiling` are ruled out.
        """
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + max(seconds, 1e-3))
        self.highs.run()
        solution = self.highs.getSolution()
        if not (solution.dual_valid and solution.value_valid):
            self.highs.clearSolver()
            return 0.0, False
        self.columns["share"] = solution.col_value[1:]
        prices = self.unit * np.maximum(solution.row_dual, 0.0)
        priced = self.entries[prices[self.entries["row"]] > 0]
        earned = running_sums(prices[priced["row"]], priced["agent"])
        profits = earned - priced["level"]
        most = self._most_by_agent(priced, profits)
        bound = float(prices.sum() - most.sum())

        best = priced[(profits == most[priced["agent"]]) & (profits > TOLERANCE * self.unit)]
        if len(best) == 0:
            # A reward adds at least its excess over what it earns to the bound.
            room = ceiling - bound + TOLERANCE * self.unit
            self._cap(room + self._most_by_agent(priced, earned * (profits >= -room)))
        self._drop_idle(
            np.array(solution.row_value) - 1, self.unit * np.array(solution.col_dual[1:])
        )
        wanted = np.zeros(len(best), GRANT)
        wanted["agent"] = best["agent"]
        wanted["level"] = best["level"]
        self._add_columns(wanted)
        return bound, len(wanted) == 0

    def grants(self) -> np.ndarray:
        """The solution, as the share of it that pays each agent at least each level."""
        grants = in_order(self.columns[self.columns["share"] > TOLERANCE])[::-1]
        grants["share"] = running_sums(grants["share"], grants["agent"])
        return grants[::-1].copy()

    def _allowed(self, items: np.ndarray) -> np.ndarray:
        return items["level"] < self.caps[items["agent"]]

    def _cap(self, caps: np.ndarray) -> None:
        self.caps = np.minimum(self.caps, caps)
        self.entries = self.entries[self._allowed(self.entries)]

    def _most_by_agent(self, entries: np.ndarray, values: np.ndarray) -> np.ndarray:
        most = np.zeros(len(self.caps))
        np.maximum.at(most, entries["agent"], values)
        return most

    def _add_columns(self, new: np.ndarray) -> None:
        rows, columns = meetings(self.entries, new)
        count = len(new)
        matrix = packed(columns, rows, count)
        upper = np.where(self._allowed(new), np.inf, 0.0)
        self.highs.addCols(count, new["level"] / self.unit, np.zeros(count), upper, *matrix)
        self.columns = np.concatenate([self.columns, new])

    def _drop_idle(self, slacks: np.ndarray, losses: np.ndarray) -> None:
        self.idle = np.where(slacks > 1e-6, self.idle + 1, np.minimum(self.idle, 0))
        self.solves += 1
        before = self.objective
        self.objective = self.highs.getObjectiveValue()
        if abs(self.objective - before) < TOLERANCE:
            return  # or pricing might drop and add the same columns for ever
        # Patience grows within a node, so that rows cannot come and go for ever either.
        patience = max(LEAST_IDLE, IDLE_WORK / max(self.highs.getNumNz(), 1)) + self.solves / 100
        drop = self.idle >= patience
        if drop.sum() < LEAST_DROPPED * len(drop):
            return
        self.highs.deleteRows(drop.sum(), np.flatnonzero(drop))
        self.entries = self.entries[~drop[self.entries["row"]]]
        self.idle = self.idle[~drop]
        self.entries["row"] = (np.cumsum(~drop) - 1)[self.entries["row"]]
        drop = (losses > MOST_LOSS * self.columns["level"]) | ~self._allowed(self.columns)
        drop &= self.columns["share"] == 0
        self.highs.deleteCols(drop.sum(), 1 + np.flatnonzero(drop))
        self.columns = self.columns[~drop]
