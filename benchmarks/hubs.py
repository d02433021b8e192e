"""The search on scale-free networks, against the cheapest of the deterministic rules."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import imitlib as im
from imitlib._engine.cascade.start import starting_state
from imitlib._engine.greedy.run import GREEDY_RULES, run_greedy
from imitlib._engine.search.stages import QUICK_RIVALS, RIVALS

from .measure import Row, alone, drawn, peak_of_process, row, timed

# IPRO and IPO take quadratic time here.
ALL_RULES_UP_TO = 10**4


def measure() -> Iterator[Row]:
    """Go from a thousand agents to a million."""
    for n, count in ((10**3, 10), (10**4, 10), (10**5, 3), (10**6, 1)):
        games = drawn("scale-free", n, count)
        least = np.array([_cheapest_rule(game) for game in games])
        is_largest = n == 10**6
        search = partial(alone, _search) if is_largest else _search
        totals, times, peaks = np.array([*map(search, games)]).T
        savings = 1 - totals / least
        reached = f"{savings.mean():.0%} below, from {savings.min():.0%} to {savings.max():.0%}; "
        reached += f"{times.mean():.3g} s a game" + f", {peaks.max() / 1e9:.1f} GB" * is_largest
        yield row(f"{count} game{'s' * (count > 1)} of {n:,}", reached)


def _cheapest_rule(game: im.Game) -> float:
    """A rule's total only rises, so its run can end once that passes the least so far."""
    start, least = starting_state(game), np.inf
    for name in RIVALS if len(game) <= ALL_RULES_UP_TO else QUICK_RIVALS:
        rule = GREEDY_RULES[name]
        outcome = run_greedy(start, rule, give_up=lambda spent, _, most=least: spent > most)
        least = min(least, outcome.spendings.sum())
    return least


def _search(game: im.Game) -> tuple[float, float, float]:
    plan, time = timed(partial(im.targeted_rewards, game, "search"))
    return plan.total, time, peak_of_process()
