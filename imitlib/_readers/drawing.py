"""Make up the payoffs or the start where the files give none."""

import numpy as np
import pandas as pd

from .._model.notes import Note

DRAWN_VARIANCE = 0.5


def completed(
    names: list,
    payoffs: np.ndarray | None,
    on_a: np.ndarray | None,
    is_unknown: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, list[Note]]:
    """Return the payoffs, who starts on A, and a note on each part that was made up."""
    notes = []
    shares = _drawn_by_name(names, rng) if payoffs is None or on_a is None else np.empty(0)
    if payoffs is None:
        payoffs = np.eye(2) + DRAWN_VARIANCE * shares[:, :4].reshape(-1, 2, 2)
        text = "No payoffs a, b, c, d were given, so they are drawn at random."
        notes.append(Note(text, "payoffs", made_up="payoffs"))
    elif lacking := np.isnan(payoffs).any(axis=(1, 2)).sum():
        payoffs = np.where(np.isnan(payoffs), np.median(payoffs[~is_unknown], axis=0), payoffs)
        text = f"Agents without payoffs, given the others' medians: {lacking:,}."
        notes.append(Note(text, "payoffs", made_up="payoffs of unknown agents"))
    if on_a is None:
        on_a = shares[:, 4] < 0.5
        text = "No strategies were given, so the start is drawn at random."
        notes.append(Note(text, "start", made_up="start"))
    return payoffs, on_a & ~is_unknown, notes


def _drawn_by_name(names: list, rng: np.random.Generator) -> np.ndarray:
    """Five numbers from 0 to 1 for each agent, which depend only on its name and the seed."""
    texts = np.array(list(map(str, names)), object)
    hashes = pd.util.hash_array(texts, hash_key=rng.bytes(8).hex(), categorize=False)
    streams = hashes[:, np.newaxis] + rng.integers(2**63, size=5, dtype=np.uint64)
    return (pd.util.hash_array(streams.ravel()) >> np.uint64(11)).reshape(-1, 5) / 2.0**53
