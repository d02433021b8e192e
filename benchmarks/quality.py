"""How good the search's plans are, and how far the exact solver reaches."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import imitlib as im
from tests.games import game_of, known

from .measure import FIRST_SEED, Row, row, timed


def measure() -> Iterator[Row]:
    """Run every comparison."""
    yield from _known_optima()
    yield from _search_against_ipro()
    yield from _search_under_a_budget()
    yield from _proofs()


def _fresh_games(n: int, count: int) -> list[im.Game]:
    seeds = range(FIRST_SEED, FIRST_SEED + count)
    components = "connected" if n <= 100 else "largest"
    return [im.random_game(n, 10, seed=seed, components=components) for seed in seeds]


def _solve(games: list[im.Game], method: str, **options: float) -> tuple[list[im.Plan], np.ndarray]:
    runs = [timed(partial(im.targeted_rewards, game, method, **options)) for game in games]
    return [plan for plan, _ in runs], np.array([time for _, time in runs])


def _totals(plans: list[im.Plan]) -> np.ndarray:
    return np.array([plan.total for plan in plans])


def _known_optima() -> Iterator[Row]:
    cases = [param.values[0] for param in known("medium")]
    games, optimum = [game_of(case) for case in cases], sum(c["expected"]["optimal"] for c in cases)
    plans, times = _solve(games, "search")
    above = _totals(plans).sum() / optimum - 1
    reached = f"{above:.2%} above the optimum, at most {times.max():.2f} s a game"
    yield row(
        f"Search on the {len(games)} medium games",
        reached,
        "0.3%, 0.5 s",
        above < 0.003 and times.max() < 0.5,
    )
    plans, times = _solve(games, "optimal", time_limit=15)
    proven = sum(plan.proven for plan in plans)
    yield row(
        "Proofs on them",
        f"{proven} proven, in at most {times.max():.2f} s",
        "all in 15 s",
        proven == len(games),
    )


def _search_against_ipro() -> Iterator[Row]:
    for n, count, target in ((100, 300, 0.2), (1000, 20, 0.2), (10_000, 3, 0.15)):
        games = _fresh_games(n, count)
        ipro, (plans, times) = _totals(_solve(games, "ipro")[0]), _solve(games, "search")
        work, totals = f"Search against IPRO, {count} games at n = {n:,}", _totals(plans)
        reached = f"{_saving(totals, ipro)}, {times.mean():.2g} s a game"
        yield row(work, reached, f"{target:.0%}", totals.sum() <= (1 - target) * ipro.sum())
        if n == 100:
            best = _totals(_solve(games, "optimal", time_limit=30)[0])
            yield row("The exact solver on the same games", _saving(best, ipro))


def _saving(totals: np.ndarray, ipro: np.ndarray) -> str:
    overall, each = 1 - totals.sum() / ipro.sum(), np.mean(1 - totals / ipro)
    return f"mean total {overall:.1%} lower, mean saving per game {each:.1%}"


def _search_under_a_budget() -> Iterator[Row]:
    for n, count in ((100, 100), (1000, 10)):
        converts = np.zeros((count, 2))
        for at, game in enumerate(_fresh_games(n, count)):
            budget = im.targeted_rewards(game).total / 2
            plans = [im.targeted_rewards(game, method, budget) for method in ("ipro", "search")]
            converts[at] = [plan.adopters - game.on_a.sum() for plan in plans]
        (ipro, search), fewer = converts.mean(axis=0), (converts[:, 1] < converts[:, 0]).sum()
        reached = f"converts {search:.1f} against {ipro:.1f}, and fewer in {fewer} games"
        work = f"Search on half of IPRO's total, {count} games at n = {n:,}"
        yield row(work, reached, "more, never fewer", search > ipro and fewer == 0)


def _proofs() -> Iterator[Row]:
    plans, times = _solve(_fresh_games(100, 300), "optimal", time_limit=30)
    share = np.mean([plan.proven for plan in plans])
    reached = f"{share:.1%} proven, median {np.median(times):.2f} s, longest {times.max():.1f} s"
    yield row("Proofs in 30 s, 300 games at n = 100", reached, "90%", share >= 0.9)
    for n, count in ((300, 20), (1000, 10)):
        plans, _ = _solve(_fresh_games(n, count), "optimal", time_limit=60)
        gaps = np.array([1 - plan.lower_bound / plan.total for plan in plans])
        proven = sum(plan.proven for plan in plans)
        reached = f"{proven} proven, mean gap {gaps.mean():.1%}, largest {gaps.max():.1%}"
        yield row(f"Proofs in 60 s, {count} games at n = {n:,}", reached)
