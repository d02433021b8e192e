"""imitlib against other code, and on two cores against one."""

import subprocess
import sys
from array import array
from collections.abc import Iterator
from functools import partial

import numpy as np
from cynetdiff.models import LinearThresholdModel
from joblib.externals.loky import get_reusable_executor

import imitlib as im
from imitlib import study
from tests.reference import Reference

from .measure import FIRST_SEED, Row, row, seconds

_PEAK_OF_A_PROCESS = f"""
import resource, sys, imitlib as im
im.targeted_rewards(im.random_game(10**6, 10, seed={FIRST_SEED}, components="largest"))
unit = 1 if sys.platform == "darwin" else 1024
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit)
"""


def measure() -> Iterator[Row]:
    """Run every comparison."""
    yield from _against_the_reference()
    yield from _against_cynetdiff()
    yield from _a_million_agents()
    yield from _two_cores()


def _against_the_reference() -> Iterator[Row]:
    plain = fast = again = 0.0
    for seed in range(FIRST_SEED, FIRST_SEED + 30):
        game = im.random_game(100, 10, seed=seed)
        reference = Reference(game, exact=False)
        assert im.targeted_rewards(game).steps["agent"].tolist() == reference.greedy("ipro")[1]
        plain += seconds(partial(reference.greedy, "ipro"), 2) / 30
        # A new Game each time, so that checking and converting it are counted.
        fast += seconds(lambda game=game: im.targeted_rewards(game.replace()).rewards, 5) / 30
        again += seconds(partial(im.targeted_rewards, game), 5) / 30
    reached = f"{plain / fast:.0f}× faster ({fast * 1e3:.2f} ms against {plain * 1e3:.0f} ms)"
    yield row("IPRO at n = 100, against the plain reference", reached, "300×", plain / fast >= 300)
    yield row(
        "The same, on a game already used once",
        f"{plain / again:.0f}× faster ({again * 1e3:.2f} ms)",
    )


def _full_cascade_seconds(game: im.Game) -> float:
    reward = im.uniform_reward(game).reward
    assert (im.equilibrium(game, reward) == "A").all()
    return seconds(lambda: im.equilibrium(game, reward), 9)


def _against_cynetdiff() -> Iterator[Row]:
    game = im.random_game(200_000, 10, seed=FIRST_SEED, components="largest")
    links = game.adjacency
    model = LinearThresholdModel(array("I", links.indptr[:-1]), array("I", links.indices), rng=0)
    model.set_seeds(np.flatnonzero(game.on_a).tolist())

    def their_cascade() -> None:
        model.reset_model()
        model.advance_until_completion()

    ours, theirs = _full_cascade_seconds(game), seconds(their_cascade, 9)
    converted = model.get_num_activated_nodes() - game.on_a.sum()
    reached = (
        f"{ours / theirs:.2f}× its time ({ours * 1e3:.0f} ms for {(~game.on_a).sum():,} switches, "
        f"against {theirs * 1e3:.0f} ms for {converted:,})"
    )
    yield row("A full cascade at n = 200,000, against CyNetDiff", reached, "1×", ours <= theirs)


def _a_million_agents() -> Iterator[Row]:
    process = subprocess.run(
        [sys.executable, "-c", _PEAK_OF_A_PROCESS], capture_output=True, check=True
    )
    gigabytes = int(process.stdout) / 1e9
    game = im.random_game(10**6, 10, seed=FIRST_SEED, components="largest")
    cascade, ipro = _full_cascade_seconds(game), seconds(lambda: im.targeted_rewards(game), 2)
    reached = f"{ipro / cascade:.0f} cascades ({ipro:.1f} s against {cascade:.2f} s)"
    yield row("IPRO at n = 10⁶, against one full cascade", reached, "50", ipro <= 50 * cascade)
    yield row(
        "Peak memory of a process that draws and solves it",
        f"{gigabytes:.2f} GB",
        "2 GB",
        gigabytes < 2,
    )


def _two_cores() -> Iterator[Row]:
    sweep = partial(study.sweep, study.Costs(), {"n": [20, 40, 60]}, 1000, FIRST_SEED)
    one, two = seconds(partial(sweep, jobs=1)), seconds(partial(sweep, jobs=2))
    get_reusable_executor().shutdown()
    reached = f"{one / two:.2f}× faster ({two:.0f} s against {one:.0f} s)"
    yield row("A sweep on two cores, worker start-up included", reached, "1.7×", one / two >= 1.7)
