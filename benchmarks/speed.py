"""imitlib against other code, and against itself on other starts, rules and cores."""

import tempfile
from array import array
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from warnings import catch_warnings

import numpy as np
import pandas as pd
from cynetdiff.models import LinearThresholdModel

import imitlib as im
from imitlib import study
from tests.helpers.games import relinked, scattered

from .measure import FIRST_SEED, Row, drawn, peak_bytes, row, seconds


def measure() -> Iterator[Row]:
    """Run every comparison."""
    yield from _other_starts_and_rules()
    yield _own_method()
    yield _against_cynetdiff()
    yield from _reading()
    yield _two_cores()


def _ipro(game: im.Game) -> im.Plan:
    return im.targeted_rewards(game.replace())  # a new Game, so that converting it is counted


def _other_starts_and_rules() -> Iterator[Row]:
    settled = drawn("geometric", 10**5, 3)
    kinds = {
        "10% scattered adopters": [scattered(game, 0.1, FIRST_SEED) for game in settled],
        "30% best responders": [
            im.random_game(10**5, 10, seed=FIRST_SEED + k, components="largest", responders=0.3)
            for k in range(3)
        ],
    }
    kinds["directed, weighted links"] = [im.settle(relinked(game, FIRST_SEED)) for game in settled]
    plain = np.mean([seconds(partial(_ipro, game), 3) for game in settled])
    for kind, games in kinds.items():
        time = np.mean([seconds(partial(_ipro, game), 3) for game in games])
        megabytes = peak_bytes(partial(_ipro, games[0])) / 1e6
        reached = (
            f"{time / plain:.1f}× its time on settled imitators ({time:.2f} s, {megabytes:.0f} MB)"
        )
        yield row(f"IPRO at 10⁵ with {kind}", reached)


def _own_method() -> Row:
    plan = partial(im.targeted_rewards, method=lambda offers: offers.gain / offers.cost)
    times = [seconds(partial(plan, game), 2) for game in drawn("geometric", 100, 100)]
    reached = f"{np.mean(times) * 1e3:.0f} ms a plan, and at most {max(times) * 1e3:.0f} ms"
    return row("IPRO as a function of one's own, at 100 agents", reached)


def _against_cynetdiff() -> Row:
    """A best responder with the matrix [[1 - t, 0], [0, t]] has the threshold t."""
    game = im.random_game(200_000, 10, seed=FIRST_SEED, components="largest")
    links, rng = game.adjacency, np.random.default_rng(FIRST_SEED)
    seeds = rng.random(len(game)) < 0.05
    # CyNetDiff keeps thresholds in single precision, so none lies near a share of neighbours.
    thresholds = (np.floor(rng.random(len(game)) * game.degrees) + 0.5) / game.degrees
    model = LinearThresholdModel(array("I", links.indptr[:-1]), array("I", links.indices))
    model.set_seeds(np.flatnonzero(seeds).tolist())

    def theirs() -> float:
        model.reset_model()
        model._assign_thresholds(array("f", thresholds))
        return seconds(model.advance_until_completion)

    # Unpaid, every threshold is out of reach, so the whole cascade happens within the call.
    payoffs = np.zeros((len(game), 2, 2))
    payoffs[:, 0, 0], payoffs[:, 1, 1] = 1 - thresholds, thresholds
    payoffs[:, 0] -= 2
    game = im.Game(links, payoffs, "B" * len(game), rules="best response")
    ours = partial(im.equilibrium, game, np.where(seeds, 4.0, 2.0))
    their_time, converted = min(theirs() for _ in range(9)), np.flatnonzero(ours() == "A")
    assert sorted(model.get_activated_nodes()) == converted.tolist()
    time = seconds(ours, 9)
    return row(
        "A cascade of best responders at 200,000, against CyNetDiff's linear threshold model",
        f"{time / their_time:.2f}× its time ({time * 1e3:.0f} ms), for the same {len(converted):,} "
        "agents",
    )


def _reading() -> Iterator[Row]:
    ends = np.random.default_rng(FIRST_SEED).integers(200_000, size=(10**6, 2))
    edges = pd.DataFrame(ends, columns=["source", "target"])
    for kind, table in {"numbers": edges, "text": edges.map("p{}".format)}.items():
        with tempfile.TemporaryDirectory() as folder, catch_warnings(action="ignore"):
            table.to_csv(path := Path(folder, "edges.csv"), index=False)
            ours, theirs = (seconds(partial(read, path), 3) for read in (im.read_game, pd.read_csv))
        reached = f"{ours / theirs:.1f}× the time of `pandas.read_csv` ({ours:.2f} s)"
        yield row(f"`read_game` on a million edges, with {kind} for names", reached)


def _two_cores() -> Row:
    sweep = partial(study.sweep, study.Costs(), {"n": [20, 40, 60]}, 500, FIRST_SEED)
    one, two = seconds(partial(sweep, jobs=1)), seconds(partial(sweep, jobs=2))
    reached = f"{one / two:.2f}× faster ({two:.0f} s against {one:.0f} s)"
    return row("A sweep on two cores, worker start-up included", reached)
