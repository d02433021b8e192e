"""The search on scale-free networks, against the cheapest of the deterministic rules."""

import json
import pickle
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import imitlib as im
from imitlib._engine.cascade.start import starting_state
from imitlib._engine.greedy.run import RULES, run_greedy
from imitlib._engine.search.stages import QUICK_RIVALS, RIVALS

from .measure import Row, drawn, in_new_process, row, timed

# IPRO and IPO take quadratic time here.
ALL_RULES_UP_TO = 10**4
_ALONE = """
import json, pickle, resource, sys, time, imitlib as im
game = pickle.load(open({path!r}, "rb"))
started = time.perf_counter()
total = im.targeted_rewards(game, "search").total
status = open("/proc/self/status").read() if sys.platform == "linux" else ""
peak = status.partition("VmHWM:")[2].split()[:1] or [resource.getrusage(0).ru_maxrss / 1024]
print(json.dumps([total, time.perf_counter() - started, float(peak[0]) * 1024]))
"""


def measure() -> Iterator[Row]:
    """Go from a thousand agents to a million."""
    for n, count in ((10**3, 10), (10**4, 10), (10**5, 3), (10**6, 1)):
        games = drawn("scale-free", n, count)
        least = np.array([_cheapest_rule(game) for game in games])
        totals, times, peaks = np.array([*map(_search_alone if n == 10**6 else _search, games)]).T
        savings = 1 - totals / least
        reached = f"{savings.mean():.0%} below, from {savings.min():.0%} to {savings.max():.0%}; "
        reached += f"{times.mean():.3g} s a game" + f", {peaks.max() / 1e9:.1f} GB" * bool(
            peaks.any()
        )
        yield row(f"{count} game{'s' * (count > 1)} of {n:,}", reached)


def _cheapest_rule(game: im.Game) -> float:
    """A rule's total only rises, so its run can end once that passes the least so far."""
    start, least = starting_state(game), np.inf
    for name in RIVALS if len(game) <= ALL_RULES_UP_TO else QUICK_RIVALS:
        outcome = run_greedy(start, RULES[name], give_up=lambda spent, _, most=least: spent > most)
        least = min(least, outcome.rewards.sum())
    return least


def _search(game: im.Game) -> tuple[float, float, float]:
    plan, time = timed(partial(im.targeted_rewards, game, "search"))
    return plan.total, time, 0.0


def _search_alone(game: im.Game) -> list[float]:
    """In a process of its own, for the sake of its peak memory."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "game")).write_bytes(pickle.dumps(game))
        return json.loads(in_new_process(_ALONE.format(path=str(path)))[0])
