"""The linear relaxation of the covering problem, with rows and columns added as needed.

A column pays one agent one level, and meets every row that asks no more of that agent. One extra
agent, the fallback, meets every row at a price above the best plan's, so a solution always exists.
"""

import highspy
import numpy as np

from .rows import ENTRY, GRANT

TOLERANCE = 1e-9
# A row goes once the solves for which it has been slack, times the matrix's size, pass this.
IDLE_WORK = 500_000
LEAST_IDLE = 4
# Pricing can drop and add the same columns for ever, so after so many solves it only adds.
LONG_PRICING = 200
_CUT, _FLOOR, _RELEASED = range(3)
_ROW = np.dtype([("kind", np.int8), ("idle", np.int32)])


class Relaxation:
    """A linear program over `agents`, for whom a plan is known that costs `ceiling`."""

    def __init__(self, agents: int, ceiling: float) -> None:
        self.fallback = agents
        self.unit = ceiling  # costs are in this unit, so the solver's tolerances suit any payoffs
        self.caps = np.full(agents + 1, np.inf)
        self.entries = np.empty(0, ENTRY)  # sorted by agent, then level
        self.rows = np.empty(0, _ROW)
        self.columns = np.empty(0, GRANT)
        self.solves = 0
        self.unfinished = 0  # solves in a row that added columns
        self.highs = highspy.Highs()
        self.highs.silent()
        self.highs.setOptionValue("presolve", "off")
        self.highs.setOptionValue("dual_feasibility_tolerance", TOLERANCE / 10)
        self._add_columns(np.array([(self.fallback, 2 * ceiling, 0.0)], GRANT))

    def add_rows(self, entries: np.ndarray, kind: int = _CUT) -> None:
        """Add rows, numbered from 0 in `entries`."""
        count = entries["row"].max() + 1
        fallback = np.zeros(count, ENTRY)
        fallback["row"], fallback["agent"] = np.arange(count), self.fallback
        fallback["level"] = 2 * self.unit
        entries = _sorted(np.concatenate([entries, fallback]))
        rows, columns = _meetings(entries, self.columns)
        order = np.argsort(rows, kind="stable")
        matrix = _packed(rows[order], columns[order], count)
        self.highs.addRows(count, np.ones(count), np.full(count, np.inf), *matrix)
        entries["row"] += len(self.rows)
        self.entries = _sorted(np.concatenate([self.entries, entries]))
        self.rows = np.concatenate([self.rows, np.full(count, np.array((kind, 0), _ROW))])

    def restrict(self, floors: dict[int, float], caps: dict[int, float]) -> None:
        """Allow only plans that pay at least the floors and less than the caps."""
        for row in np.flatnonzero(self.rows["kind"] == _FLOOR).tolist():
            self.highs.changeRowBounds(row, -np.inf, np.inf)
            self.rows["kind"][row] = _RELEASED
        if floors:
            entries = [(row, *floor) for row, floor in enumerate(floors.items())]
            self.add_rows(np.array(entries, ENTRY), _FLOOR)
        self.solves = 0
        self.caps[:] = np.inf
        self.caps[list(caps)] = list(caps.values())
        count = len(self.columns)
        upper = np.where(self._allowed(self.columns), np.inf, 0.0)
        self.highs.changeColsBounds(count, np.arange(count), np.zeros(count), upper)

    def solve(self, seconds: float) -> tuple[float, bool]:
        """Solve over the present columns, then add those that would lower the cost.

        Returns a lower bound that holds whatever the solver's state, and whether none was added.
        """
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + max(seconds, 1e-3))
        self.highs.run()
        solution = self.highs.getSolution()
        if not (solution.dual_valid and solution.value_valid):
            self.highs.clearSolver()
            return 0.0, False
        self.columns["share"] = solution.col_value
        prices = self.unit * np.maximum(solution.row_dual, 0.0) * (self.rows["kind"] != _RELEASED)
        profits, best_columns = self._best_columns(prices)
        wanted = best_columns[profits > TOLERANCE * self.unit]
        self.unfinished = self.unfinished + 1 if len(wanted) else 0
        if self.unfinished < LONG_PRICING:
            self._drop_idle(solution)
        if len(wanted):
            self._add_columns(wanted)
        return float(prices.sum() - np.maximum(profits, 0.0).sum()), len(wanted) == 0

    def grants(self) -> np.ndarray:
        """The solution, as the share of it that pays each agent at least each level."""
        used = (self.columns["share"] > TOLERANCE) & (self.columns["agent"] != self.fallback)
        grants = _sorted(self.columns[used])[::-1]
        grants["share"] = _running_sums(grants["share"], grants["agent"])
        return grants[::-1].copy()

    def _allowed(self, items: np.ndarray) -> np.ndarray:
        return items["level"] < self.caps[items["agent"]]

    def _best_columns(self, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each agent, the level that earns most when every row that it meets pays its price."""
        entries = self.entries[(prices[self.entries["row"]] > 0) & self._allowed(self.entries)]
        profits = _running_sums(prices[entries["row"]], entries["agent"]) - entries["level"]
        order = np.lexsort((-profits, entries["agent"]))
        best = order[np.diff(entries["agent"], prepend=-1) != 0]
        columns = np.zeros(len(best), GRANT)
        columns["agent"], columns["level"] = entries["agent"][best], entries["level"][best]
        return profits[best], columns

    def _add_columns(self, new: np.ndarray) -> None:
        rows, columns = _meetings(self.entries, new)
        count, matrix = len(new), _packed(columns, rows, len(new))
        costs = new["level"] / self.unit
        self.highs.addCols(count, costs, np.zeros(count), np.full(count, np.inf), *matrix)
        self.columns = np.concatenate([self.columns, new])

    def _drop_idle(self, solution: highspy.HighsSolution) -> None:
        slack = np.array(solution.row_value) > 1 + 1e-6
        self.rows["idle"] = np.where(slack, self.rows["idle"] + 1, 0)
        self.solves += 1
        # Patience grows within a node, so that rows cannot come and go for ever.
        patience = max(LEAST_IDLE, IDLE_WORK / max(self.highs.getNumNz(), 1)) + self.solves / 100
        old = (self.rows["idle"] >= patience) & (self.rows["kind"] == _CUT)
        drop = old | (self.rows["kind"] == _RELEASED)
        self.highs.deleteRows(drop.sum(), np.flatnonzero(drop))
        self.entries, self.rows = self.entries[~drop[self.entries["row"]]], self.rows[~drop]
        self.entries["row"] = (np.cumsum(~drop) - 1)[self.entries["row"]]
        far_too_dear = self.unit * np.array(solution.col_dual) > 0.5 * self.columns["level"]
        drop = (
            far_too_dear & (self.columns["agent"] != self.fallback) & (self.columns["share"] == 0)
        )
        self.highs.deleteCols(drop.sum(), np.flatnonzero(drop))
        self.columns = self.columns[~drop]


def _sorted(items: np.ndarray) -> np.ndarray:
    return items[np.argsort(_sort_keys(items), kind="stable")]


def _sort_keys(items: np.ndarray) -> np.ndarray:
    # NumPy orders complex numbers by their real part, then their imaginary part.
    return items["agent"] + 1j * items["level"]


def _running_sums(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Cumulative sums that start again with each run of equal `groups`."""
    sums = np.cumsum(values)
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    return sums - np.repeat((sums - values)[starts], np.diff(starts, append=len(values)))


def _meetings(entries: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pair each column with the rows that it meets, in column order."""
    first = np.searchsorted(entries["agent"], columns["agent"])
    counts = np.searchsorted(_sort_keys(entries), _sort_keys(columns), "right") - first
    at = np.arange(counts.sum()) + np.repeat(first - counts.cumsum() + counts, counts)
    return entries["row"][at], np.repeat(np.arange(len(columns)), counts)


def _packed(lines: np.ndarray, indices: np.ndarray, count: int) -> tuple:
    """A 0/1 matrix, as HiGHS takes it."""
    return len(lines), np.searchsorted(lines, np.arange(count)), indices, np.ones(len(lines))
