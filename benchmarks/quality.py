"""How good the search's plans are, and how far the exact solver reaches."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import imitlib as im
from tests.helpers.games import game_of, known, scattered

from .measure import FIRST_SEED, Row, drawn, row, timed


def measure() -> Iterator[Row]:
    """Compare the search with known optima and with IPRO."""
    cases = [param.values[0] for param in known("medium")]
    plans, times = _solve([game_of(case) for case in cases], "search")
    above = _totals(plans).sum() / sum(case["expected"]["optimal"] for case in cases) - 1
    reached = f"{above:.2%} above the optimum, at most {times.max():.2f} s a game"
    yield row(f"The {len(cases)} games in `tests/cases/medium.jsonl`", reached)
    sizes = [("geometric", 100, 100), ("geometric", 1000, 10), ("geometric", 10_000, 3)]
    for family, n, count in [*sizes, ("small-world", 1000, 5)]:
        yield _against_ipro(f"{count} {family} games of {n:,}", drawn(family, n, count))
    games = [scattered(game, 0.05, FIRST_SEED) for game in drawn("geometric", 10_000, 3)]
    yield _against_ipro("3 geometric games of 10,000, with 5% scattered adopters", games)

    converts = np.zeros((10, 2))
    for at, game in enumerate(drawn("geometric", 1000, 10)):
        budget = im.targeted_rewards(game).total / 2
        plans = [im.targeted_rewards(game, method, budget) for method in ("ipro", "search")]
        converts[at] = [plan.adopters - game.on_a.sum() for plan in plans]
    ipro, search = converts.mean(axis=0)
    work = "10 geometric games of 1,000, on half of IPRO's total"
    yield row(work, f"converts {search:.0f} against IPRO's {ipro:.0f}")


def proofs() -> Iterator[Row]:
    """Give the exact solver a minute for each game."""
    sizes = [("geometric", 100, 100), ("geometric", 300, 10), ("geometric", 1000, 5)]
    for family, n, count in [*sizes, ("scale-free", 1000, 5), ("small-world", 1000, 5)]:
        plans, times = _solve(drawn(family, n, count), "optimal", time_limit=60)
        gaps = np.array([1 - plan.lower_bound / plan.total for plan in plans])
        reached = f"{sum(plan.proven for plan in plans)} proven, median {np.median(times):.2g} s, "
        reached += f"mean gap {gaps.mean():.1%}, largest {gaps.max():.1%}"
        yield row(f"{count} {family} games of {n:,}", reached)


def _against_ipro(work: str, games: list[im.Game]) -> Row:
    ipro, (plans, times) = _totals(_solve(games, "ipro")[0]), _solve(games, "search")
    saving = 1 - _totals(plans).sum() / ipro.sum()
    return row(work, f"mean total {saving:.1%} below IPRO's, {times.mean():.2g} s a game")


def _solve(games: list[im.Game], method: str, **options: float) -> tuple[list[im.Plan], np.ndarray]:
    runs = [timed(partial(im.targeted_rewards, game, method, **options)) for game in games]
    return [plan for plan, _ in runs], np.array([time for _, time in runs])


def _totals(plans: list[im.Plan]) -> np.ndarray:
    return np.array([plan.total for plan in plans])
