"""Noisy dynamics against NDlib's voter model, and the time of a round as games grow."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np
from ndlib.models.ModelConfig import Configuration
from ndlib.models.opinions import VoterModel
from scipy import sparse

import imitlib as im
from tests.helpers.games import IDENTITY, scattered

from .measure import FIRST_SEED, Row, row, seconds, timed

SIZES = (10**4, 10**5, 10**6)
RULES = {"imitating the best": None, "the Fermi rule": "fermi"}
# The Fermi rule then copies on the toss of a coin, so it is the voter model at half the pace.
VOTER = {"rule": "fermi", "noise": 1e9}


def measure() -> Iterator[Row]:
    """Run every comparison."""
    im.simulate_runs(im.random_game(), runs=1)
    yield _against_ndlib(100, runs=150)
    yield _against_ndlib(1000, runs=5, rounds=2)
    yield from _rounds("Geometric, from 10⁴ to 10⁶ agents", [_geometric(n) for n in SIZES])
    yield from _rounds("With hubs, from 10⁴ to 10⁶ agents", [_with_hubs(n) for n in SIZES])
    # These rounds read memory in order, so they show how much of the growth is due to caches.
    rings = [_ring(n) for n in SIZES]
    yield from _rounds("A synchronous ring, from 10⁴ to 10⁶ agents", rings, synchronous=True)
    games = [_geometric(10**4, degree) for degree in (10, 30, 90)]
    yield from _rounds("Geometric, 10⁴ agents of degree 10, 30 and 90", games)


def _geometric(n: int, degree: int = 10) -> im.Game:
    game = im.random_game(n, degree, seed=FIRST_SEED, components="largest")
    return scattered(game, 0.5, FIRST_SEED)


def _with_hubs(n: int) -> im.Game:
    """Squares crowd near 0, so degrees follow a power law. This is quick to draw at any size."""
    ends = (n * np.random.default_rng(FIRST_SEED).random((2, 2 * n)) ** 2).astype(int)
    return _linking(n, ends[:, ends[0] != ends[1]])


def _ring(n: int) -> im.Game:
    """Each agent meets the two before it and the two after it."""
    agents = np.arange(n).repeat(2)
    return _linking(n, np.array([agents, (agents + np.tile([1, 2], n)) % n]))


def _linking(n: int, ends: np.ndarray) -> im.Game:
    links = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), (n, n))
    return scattered(im.Game(links + links.T, IDENTITY, "A" * n), 0.5, FIRST_SEED)


def _against_ndlib(n: int, runs: int, rounds: int = 5) -> Row:
    """Runs are too short to reach agreement, at which ours would stop. Only we count set-up."""
    game = _geometric(n)
    network, configuration = game.network, Configuration()
    configuration.add_model_initial_configuration("Infected", game.agents[game.on_a].tolist())
    their_ends, their_time = [], 0.0
    for run in range(runs):
        model = VoterModel(network, seed=FIRST_SEED + run)
        model.set_initial_status(configuration)
        model.iteration()  # the first only reports the start
        steps, time = timed(partial(model.iteration_bunch, rounds * len(game), node_status=False))
        their_ends.append(steps[-1]["node_count"][1])
        their_time += time
    table, time = timed(partial(im.simulate_runs, game, rounds=2 * rounds, runs=2000, **VOTER))
    ends = table.groupby("run")["adopters"].last()
    assert ends.between(1, len(game) - 1).all()
    ours, theirs = 2000 * 2 * rounds * len(game) / time, runs * rounds * len(game) / their_time
    return row(
        f"The voter model at {n:,} agents, against NDlib",
        f"{ours / theirs:,.0f}× its activations a second ({ours / 1e6:.1f} million); "
        f"{ends.mean():.0f} ± {ends.std():.0f} end on A, "
        f"against {np.mean(their_ends):.0f} ± {np.std(their_ends, ddof=1):.0f}",
    )


def _rounds(work: str, games: list[im.Game], synchronous: bool = False) -> Iterator[Row]:
    for name, rule in RULES.items():
        times = [_seconds_a_round(game, rule=rule, synchronous=synchronous) for game in games]
        per_link = [time / game.adjacency.nnz for time, game in zip(times, games, strict=True)]
        growth = " then ".join(f"{after / before:.1f}×" for before, after in pairwise(per_link))
        yield row(f"{work}: {name}", f"time per link {growth}, to {times[-1]:.2g} s a round")


def _seconds_a_round(game: im.Game, **options: object) -> float:
    """Without set-up. Mutation keeps both strategies in sight, so that few turns are idle."""
    play = partial(im.simulate_runs, game, noise=0.5, mutation=0.5, runs=1, **options)
    rounds = max(3, 10**6 // len(game))
    return (seconds(partial(play, rounds=rounds)) - seconds(partial(play, rounds=0), 2)) / rounds
