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
TRIAL_PIVOTS = 30
# `idle` counts the solves for which a row has been slack, from -inf if it must stay.
ROW = np.dtype([("need", np.int64), ("slack", float), ("idle", float)])


class Program(NamedTuple):
    """A relaxation put aside."""

    entries: np.ndarray
    rows: np.ndarray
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
        nothing = np.empty(0, ENTRY), np.empty(0, ROW), np.empty(0, GRANT)
        self.resume(Program(*nothing, np.full(agents, np.inf), highspy.HighsBasis()))

    def put_aside(self) -> Program:
        """All that `resume` needs."""
        return Program(self.entries, self.rows, self.columns, self.caps, self.highs.getBasis())

    def resume(self, program: Program) -> None:
        """Go back to an earlier relaxation."""
        self.entries = np.empty(0, ENTRY)  # in order
        self.rows, self.columns = np.empty(0, ROW), np.empty(0, GRANT)
        self.caps = program.caps  # each agent is paid less than this
        self.solves, self.objective = 0, np.inf
        self.highs.clearModel()
        self.highs.addCol(2.0, 0.0, np.inf, 0, np.empty(0, np.int32), np.empty(0))  # the fallback
        self._add_columns(program.columns)
        self.add_rows(program.entries, program.rows["need"])
        self.rows = program.rows.copy()
        if program.basis.valid:
            self.highs.setBasis(program.basis)

    def add_rows(self, entries: np.ndarray, needs: np.ndarray, lasting: bool = False) -> None:
        """Add rows, numbered from 0 in `entries`. Each must be met as often as it needs."""
        count, new = len(needs), np.zeros(len(needs), ROW)
        new["need"], new["idle"] = needs, -np.inf if lasting else 0
        entries = in_order(entries[self._allowed(entries)])
        rows, columns = meetings(entries, self.columns)
        by_fallback = np.arange(count).repeat(needs)
        matrix = packed(
            np.append(rows, by_fallback), np.append(columns + 1, 0 * by_fallback), count
        )
        self.highs.addRows(count, needs.astype(float), np.full(count, np.inf), *matrix)
        entries["row"] += len(self.rows)
        self.entries = in_order(np.concatenate([self.entries, entries]))
        self.rows = np.concatenate([self.rows, new])

    def require(self, split: np.ndarray) -> None:
        """Allow only the plans that meet a row."""
        self.add_rows(split, np.ones(1, int), lasting=True)

    def forbid(self, split: np.ndarray) -> None:
        """Allow only the plans that do not meet a row."""
        self._limit(self._meeting(split), 0.0)
        caps = np.full(len(self.caps), np.inf)
        np.minimum.at(caps, split["agent"], split["level"])
        self._cap(caps)

    def best_split(self, splits: list[np.ndarray]) -> np.ndarray:
        """The one that raises the cost most on both of its sides, within a few pivots."""
        highs, scores = self.highs, []
        highs.run()
        basis, before = highs.getBasis(), highs.getObjectiveValue()
        if len(splits) == 1 or not basis.valid:
            return splits[0]

        def rise() -> float:
            highs.run()
            return max(highs.getObjectiveValue() - before, 1e-6)

        highs.setOptionValue("simplex_iteration_limit", TRIAL_PIVOTS)
        for columns in map(self._meeting, splits):
            self._limit(columns, 0.0)
            without = rise()
            self._limit(columns, np.inf)
            highs.setBasis(basis)
            highs.addRow(1.0, np.inf, len(columns), columns, np.ones(len(columns)))
            scores.append(without * rise())
            highs.deleteRows(1, np.array([len(self.rows)]))
            highs.setBasis(basis)
        highs.setOptionValue("simplex_iteration_limit", highspy.kHighsIInf)
        return splits[np.argmax(scores)]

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
        self.rows["slack"] = np.maximum(solution.row_value - self.rows["need"], 0.0)
        prices = self.unit * np.maximum(solution.row_dual, 0.0)
        priced = self.entries[prices[self.entries["row"]] > 0]
        earned = running_sums(prices[priced["row"]], priced["agent"])
        profits = earned - priced["level"]
        most = self._most_by_agent(priced, profits)
        bound = float((prices * self.rows["need"]).sum() - most.sum())

        best = priced[(profits == most[priced["agent"]]) & (profits > TOLERANCE * self.unit)]
        if len(best) == 0:
            # A reward adds at least its excess over what it earns to the bound.
            room = ceiling - bound + TOLERANCE * self.unit
            self._cap(room + self._most_by_agent(priced, earned * (profits >= -room)))
        self._drop_idle(self.unit * np.array(solution.col_dual[1:]))
        wanted = np.zeros(len(best), GRANT)
        wanted["agent"], wanted["level"] = best["agent"], best["level"]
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

    def _meeting(self, split: np.ndarray) -> np.ndarray:
        """The allowed columns that meet a row, as HiGHS numbers them: after the fallback."""
        columns = np.unique(meetings(split, self.columns)[1])
        return 1 + columns[self._allowed(self.columns[columns])]

    def _limit(self, columns: np.ndarray, most: float) -> None:
        count = len(columns)
        self.highs.changeColsBounds(count, columns, np.zeros(count), np.full(count, most))

    def _add_columns(self, new: np.ndarray) -> None:
        rows, columns = meetings(self.entries, new)
        count, matrix = len(new), packed(columns, rows, len(new))
        upper = np.where(self._allowed(new), np.inf, 0.0)
        self.highs.addCols(count, new["level"] / self.unit, np.zeros(count), upper, *matrix)
        self.columns = np.concatenate([self.columns, new])

    def _drop_idle(self, losses: np.ndarray) -> None:
        idle = self.rows["idle"]
        self.rows["idle"] = np.where(self.rows["slack"] > 1e-6, idle + 1, np.minimum(idle, 0))
        self.solves += 1
        before, self.objective = self.objective, self.highs.getObjectiveValue()
        if abs(self.objective - before) < TOLERANCE:
            return  # or pricing might drop and add the same columns for ever
        # Patience grows within a node, so that rows cannot come and go for ever either.
        patience = max(LEAST_IDLE, IDLE_WORK / max(self.highs.getNumNz(), 1)) + self.solves / 100
        drop = self.rows["idle"] >= patience
        if drop.sum() < LEAST_DROPPED * len(drop):
            return
        self.highs.deleteRows(drop.sum(), np.flatnonzero(drop))
        self.entries, self.rows = self.entries[~drop[self.entries["row"]]], self.rows[~drop]
        self.entries["row"] = (np.cumsum(~drop) - 1)[self.entries["row"]]
        drop = (losses > MOST_LOSS * self.columns["level"]) | ~self._allowed(self.columns)
        drop &= self.columns["share"] == 0
        self.highs.deleteCols(drop.sum(), 1 + np.flatnonzero(drop))
        self.columns = self.columns[~drop]
