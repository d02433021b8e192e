"""Halved rows: add up rows whose needs make an odd number, halve the sum, and round up.

A solution falls short of the result if those rows are tight, and the columns that it uses meet them
an even number of times. Elimination modulo 2 finds such sets.
"""

import numpy as np

from .entries import ENTRY, meetings, running_sums

# A sum is broken if its slack, and the shares that meet it an odd number of times, are below 1.
MOST_LOSS = 0.7
MOST_SLACK = 0.3
# Sums of more rows, or of rows that need more, are long and gain little.
MOST_ADDED = 12
MOST_NEED = 9
MOST_HALVES = 30
# In choosing a pivot, a unit of slack weighs as much as so many entries.
SLACK_WEIGHT = 1000
NOISE = 0.2


def find_halves(
    entries: np.ndarray, rows: np.ndarray, columns: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The entries and needs of halved rows that the columns' shares leave uncovered."""
    halves, uses = [np.empty(0, ENTRY)], np.zeros(len(rows), int)
    needs: list[int] = []
    for members in _broken_sums(entries, rows, columns[columns["share"] > 1e-6], rng):
        if len(needs) < MOST_HALVES and uses[members].mean() <= 1:  # or else much like the others
            uses[members] += 1
            added = np.zeros(len(rows), bool)
            added[members] = True
            half = entries[added[entries["row"]]]
            half = half[running_sums(np.ones(len(half), int), half["agent"]) % 2 == 1]
            half["row"] = len(needs)
            halves.append(half)
            needs.append((rows["need"][members].sum() + 1) // 2)
    return np.concatenate(halves), np.array(needs, int)


def _broken_sums(
    entries: np.ndarray, rows: np.ndarray, used: np.ndarray, rng: np.random.Generator
) -> list[np.ndarray]:
    """Sets of rows, with those first that are most broken for their length."""
    used = used[np.argsort(-used["share"] * (1 + NOISE * rng.random(len(used))))]
    odd = np.zeros((len(rows), len(used) + 1), bool)  # the last column is the need's
    np.logical_xor.at(odd, meetings(entries, used), True)
    odd[:, -1] = rows["need"] % 2
    lengths = np.bincount(entries["row"], minlength=len(rows))
    shares, slacks = _coarse(used["share"]), _coarse(rows["slack"])
    weights = lengths + SLACK_WEIGHT * slacks
    fit = np.flatnonzero((slacks < MOST_SLACK) & (rows["need"] <= MOST_NEED))
    fit = fit[np.argsort(weights[fit], kind="stable")]
    fit = fit[np.unique(np.packbits(odd[fit], axis=1), axis=0, return_index=True)[1]]
    odd, slacks, lengths, weights = odd[fit], slacks[fit], lengths[fit], weights[fit]

    parts, free, found = np.eye(len(fit), dtype=bool), np.ones(len(fit), bool), {}
    for column in range(len(used)):
        sums = np.flatnonzero(odd[:, column] & free)
        if len(sums) == 0:
            continue
        pivot = sums[np.argmin(parts[sums] @ weights)]
        sums = sums[sums != pivot]
        odd[sums] ^= odd[pivot]
        parts[sums] ^= parts[pivot]
        free[pivot], free[sums] = False, parts[sums].sum(axis=1) <= MOST_ADDED
        sums = sums[odd[sums, -1] & free[sums]]
        losses = odd[sums, :-1] @ shares + parts[sums] @ slacks
        for part, loss in zip(
            parts[sums[losses < MOST_LOSS]], losses[losses < MOST_LOSS], strict=True
        ):
            found[part.tobytes()] = (1 - loss) / np.sqrt(part @ lengths + 1), fit[part]
    return [members for _, members in sorted(found.values(), key=lambda item: -item[0])]


def _coarse(values: np.ndarray) -> np.ndarray:
    """Round so that sums are exact, as each processor adds them in an order of its own."""
    return np.round(values * 2**20) / 2**20
