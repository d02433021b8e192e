"""The search on scale-free networks, against the cheapest of the deterministic rules."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import networkx as nx
import numpy as np

import imitlib as im
from imitlib._engine.cascade.start import starting_state
from imitlib._engine.greedy.run import GREEDY_RULES, run_greedy
from imitlib._engine.search.stages import QUICK_RIVALS, RIVALS
from tests.helpers.games import scattered

from .measure import Row, alone, drawn, peak_of_process, row, seconds, timed
from .surveys import PAYOFFS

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


def growth() -> Iterator[Row]:
    """Time the search where the greedy rules alone would take quadratic time."""
    networks = {
        "Scale-free": partial(nx.barabasi_albert_graph, m=2, seed=1),
        "Wheel": nx.wheel_graph,
    }
    for name, network in networks.items():
        times = []
        for n in (2000, 8000, 32_000, 128_000):
            game = scattered(im.Game(network(n), PAYOFFS, "A" * n), 0.2, seed=1)
            search = partial(im.targeted_rewards, game, "search", effort=0, prices="outlay")
            times.append(seconds(search, repeats=2))
        factors = ", ".join(f"{later / earlier:.1f}×" for earlier, later in pairwise(times))
        yield row(name, f"time {factors}, to {times[-1]:.1f} s")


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
