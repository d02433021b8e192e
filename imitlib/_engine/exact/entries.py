"""Rows and columns as lists of agents with levels, and the matrix that they make.

A column pays one agent one level. It meets every entry of a row that asks no more of that agent.
"""

import numpy as np

from ..jit import record

ENTRY = record(row=np.int32, agent=np.int32, level=np.float64)
# `share` is how much of the solution pays this agent this level or, in a grant, at least that.
GRANT = record(agent=np.int64, level=np.float64, share=np.float64)


def in_order(items: np.ndarray) -> np.ndarray:
    """Sort by agent, then level."""
    return items[np.argsort(_sort_keys(items), kind="stable")]


def running_sums(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Cumulative sums that start again with each run of equal `groups`."""
    sums = np.cumsum(values)
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    return sums - np.repeat((sums - values)[starts], np.diff(starts, append=len(values)))


def meetings(entries: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pair each column with the row of every entry that it meets. The entries are in order."""
    first = np.searchsorted(entries["agent"], columns["agent"])
    counts = np.searchsorted(_sort_keys(entries), _sort_keys(columns), "right") - first
    at = np.arange(counts.sum()) + np.repeat(first - counts.cumsum() + counts, counts)
    return entries["row"][at].astype(np.int64), np.repeat(np.arange(len(columns)), counts)


def packed(lines: np.ndarray, indices: np.ndarray, count: int) -> tuple:
    """The matrix with a 1 for each pair of a line and an index, as HiGHS takes it."""
    pairs = np.sort(lines << 32 | indices)
    starts = np.searchsorted(pairs, np.arange(count) << 32)
    return len(pairs), starts, pairs & (2**32 - 1), np.ones(len(pairs))


def _sort_keys(items: np.ndarray) -> np.ndarray:
    # NumPy orders complex numbers by their real part, then their imaginary part.
    return items["agent"] + 1j * items["level"]
