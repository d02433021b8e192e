"""Time and memory as games grow tenfold."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from scipy import sparse

import imitlib as im
from imitlib import plots

from .measure import FIRST_SEED, Row, drawn, peak_bytes, row, seconds

SIZES = (10**4, 10**5, 10**6)
SEEDS = range(FIRST_SEED, FIRST_SEED + 3)


def measure(picture: Path) -> Iterator[Row]:
    """Compare each size with the one before, and plot the times."""
    draws = [[partial(_geometric, n, seed) for n in SIZES] for seed in SEEDS]
    games = [[draw() for draw in sizes] for sizes in draws]
    works = {"drawing and settling": draws}
    works |= {method: _solving(games, method) for method in ("uniform", "deg", "ipro")}
    plots.use_paper_style()
    figure, ax = plt.subplots(figsize=(6, 4))
    for name, calls in works.items():
        times, sizes = _times(calls), [peak_bytes(call) for call in calls[0]]
        style = plots.METHOD_STYLES.get(name, {"label": name, "color": "black", "marker": "*"})
        ax.loglog(SIZES, times, **style)
        reached = f"time {_shown(times)}, to {times[-1]:.1f} s; memory {_shown(sizes)}"
        yield row(f"Geometric: {style['label']}", reached)
    ax.loglog(SIZES, np.array(SIZES) * 3e-7, ":", color="0.4", label="linear growth")
    ax.set(xlabel="Agents in a geometric network", ylabel="Seconds")
    ax.legend()
    figure.savefig(picture, dpi=130, metadata={"Software": None})

    for kind, build in {"Star, hub on A": _star_on_a, "Star, hub on B": _star_on_b}.items():
        times = _times(_solving([[build(n, FIRST_SEED) for n in SIZES]], "ipro"))
        yield row(f"{kind}: IPRO", f"time {_shown(times)}, to {times[-1]:.1f} s")
    for family, least in (("small-world", 1000), ("scale-free", 400)):
        games = [*zip(*(drawn(family, least * 10**k, 5) for k in range(3)), strict=True)]
        times = _times(_solving(games, "ipro"))
        work = f"{family.capitalize()}, from {least:,} to {100 * least:,}: IPRO"
        yield row(work, f"time {_shown(times)}, to {times[-1]:.1f} s")


def _solving(games: list[list[im.Game]], method: str) -> list[list[Callable[[], Any]]]:
    def solve(game: im.Game) -> im.Plan:
        game = game.replace()  # a new Game, so that checking and converting it are counted
        return im.uniform_reward(game) if method == "uniform" else im.targeted_rewards(game, method)

    return [[partial(solve, game) for game in sizes] for sizes in games]


def _times(calls: list[list[Callable[[], Any]]]) -> list[float]:
    """Medians over different games. Repeating one small game would time it from a warm cache."""
    return np.median([[seconds(call) for call in sizes] for sizes in calls], axis=0).tolist()


def _geometric(n: int, seed: int) -> im.Game:
    return im.random_game(n, 10, seed=seed, components="largest")


def _growth(values: list) -> list[float]:
    return [after / before for before, after in pairwise(values)]


def _shown(values: list) -> str:
    return " then ".join(f"{factor:.1f}×" for factor in _growth(values))


def _links(n: int, tails: np.ndarray, heads: np.ndarray) -> sparse.csr_array:
    proper = tails != heads
    arcs = sparse.csr_array((np.ones(proper.sum()), (tails[proper], heads[proper])), (n, n))
    return arcs + arcs.T


def _star(n: int, payoffs: np.ndarray, on_a: np.ndarray) -> im.Game:
    links = _links(n, np.zeros(n - 1, int), np.arange(1, n))
    return im.Game(links, payoffs, np.where(on_a, "A", "B"))


def _star_on_a(n: int, seed: int) -> im.Game:
    """The leaves' earnings on B are far apart, so each needs a step of its own."""
    payoffs = np.tile(np.eye(2), (n, 1, 1))
    payoffs[:, 1] += 3 * np.random.default_rng(seed).permutation(n)[:, np.newaxis] + 3
    payoffs[1, 0, 0] = 4 * n  # the leaf that keeps the hub on A
    return _star(n, payoffs, np.arange(n) < 2)


def _star_on_b(n: int, seed: int) -> im.Game:
    """Half of the leaves play A, and each of them could be paid to convert the hub."""
    payoffs = np.eye(2) + 0.5 * np.random.default_rng(seed).random((n, 2, 2))
    payoffs[0] /= 4 * n
    payoffs[1:, 0] += 1
    payoffs[-1, 1, 1] = 5  # the leaf that keeps the hub on B
    return _star(n, payoffs, (np.arange(n) > 0) & (np.arange(n) < n // 2))
