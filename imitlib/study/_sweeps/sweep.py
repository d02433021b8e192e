"""Run an experiment on many random games: here, on local cores, or on a Dask cluster."""

import hashlib
import json
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from dataclasses import asdict, dataclass, fields
from functools import cache
from itertools import product
from pathlib import Path
from time import monotonic
from typing import Any, NamedTuple

import joblib
import pandas as pd

from ..._checks import whole
from ..._control.targeted import equilibrium, targeted_rewards
from ..._model.random_games import check_recipe, random_game
from ..._progress import hidden_progress, progress
from .._running.files import as_saved, code_fingerprint, write_atomically
from .experiments import Experiment, Rows

CONNECT_SECONDS = 5
# With jobs=0, workers start once this process has swept for about as long as starting them takes.
WORTH_WORKERS_SECONDS = 3

_seconds_without_workers = 0.0


@dataclass(frozen=True)
class Recipe:
    """The arguments of `random_game` at one point of a grid."""

    n: int = 20
    degree: float = 4
    variance: float = 0.5
    components: str = "connected"
    coordination: float = 1.0
    share_on_a: float = 0.5
    family: str = "geometric"

    def __post_init__(self) -> None:
        check_recipe(**asdict(self))

    def seed(self, study_seed: int, number: int) -> int:
        """A game's seed. Defaults are left out, so a new argument changes no existing game."""
        given = {
            f.name: value for f in fields(self) if (value := getattr(self, f.name)) != f.default
        }
        settings = {key: v if isinstance(v, str) else f"{v:.12g}" for key, v in given.items()}
        text = json.dumps([study_seed, number, settings], sort_keys=True)
        # Six bytes survive a spreadsheet's fifteen digits.
        return int.from_bytes(hashlib.sha256(text.encode()).digest()[:6])


class Batch(NamedTuple):
    """Some games at one point of the grid."""

    experiment: Experiment
    recipe: Recipe
    seed: int
    numbers: range
    code: str

    @property
    def file_name(self) -> str:
        """Differs whenever the parameters or the code do."""
        return hashlib.sha256(repr(self).encode()).hexdigest()[:32] + ".json"


def sweep(
    experiment: Experiment,
    grid: dict[str, Any],
    games: int,
    seed: int = 0,
    *,
    jobs: int = 0,
    scheduler: str | None = None,
    batch_folder: Path | None = None,
    resume: bool = False,
) -> pd.DataFrame:
    """Measure random games at every point of a grid. Where they run never changes the result.

    Parameters
    ----------
    experiment : Costs, Adoption or Gaps
    grid : dict
        Arguments of `imitlib.random_game`, each a value or a list of values.
    games : int
        At each point.
    seed : int
    jobs : int
        Local processes. 0 uses all cores once that pays.
    scheduler : str, optional
        The address of a Dask scheduler, to use instead of local cores.
    batch_folder : pathlib.Path, optional
        Where to keep finished batches.
    resume : bool
        Reuse the batches there that have the same parameters and code.

    Returns
    -------
    pandas.DataFrame
        The grid's columns, then `game`, `seed` (for `imitlib.random_game`), `agents` and the
        experiment's own.
    """
    if type(experiment) not in Experiment.__args__:
        raise ValueError(f"experiment must be Costs, Adoption or Gaps, not {experiment!r}.")
    games, seed, size = whole("games", games, 1), whole("seed", seed), experiment.games_per_batch
    batches = [
        Batch(experiment, recipe, seed, range(games)[first : first + size], code_fingerprint())
        for recipe in recipes(grid)
        for first in range(0, games, size)
    ]
    done = _stored(batches, batch_folder) if resume and batch_folder else {}
    waiting = [batch for batch in batches if batch not in done]
    results = _on_cluster(waiting, scheduler) if scheduler else _here(waiting, whole("jobs", jobs))
    with progress("Sweeping", len(batches), "batches") as report, closing(results):
        for batch, rows in results:
            done[batch] = rows
            if batch_folder:
                write_atomically(batch_folder / batch.file_name, json.dumps(rows))
            report(len(done))
    points = [{key: getattr(batch.recipe, key) for key in grid} for batch in batches]
    rows = [
        point | row for point, batch in zip(points, batches, strict=True) for row in done[batch]
    ]
    return as_saved(pd.DataFrame(rows))


def recipes(grid: dict[str, Any]) -> list[Recipe]:
    """Check a grid, and list its points."""
    if unknown := set(grid) - {field.name for field in fields(Recipe)}:
        raise ValueError(f"A grid takes the arguments of random_game, not {sorted(unknown)}.")
    axes: list[Any] = [
        value if isinstance(value, list | tuple | range) else [value] for value in grid.values()
    ]
    points = [Recipe(**dict(zip(grid, point, strict=True))) for point in product(*axes)]
    if not points or len(set(points)) < len(points):
        raise ValueError(f"Each list in a grid needs at least one value, and no repeats: {grid}.")
    return points


def run_batch(batch: Batch) -> tuple[Batch, Rows]:
    """Draw and measure a batch's games."""
    if batch.code != code_fingerprint():
        raise ValueError(
            "A worker runs other code than this process. Install the same imitlib, Python and "
            "libraries on both, and restart them."
        )
    rows = []
    with hidden_progress():
        for number in batch.numbers:
            seed = batch.recipe.seed(batch.seed, number)
            game = random_game(seed=seed, **asdict(batch.recipe))
            # The methods get other random numbers than those that drew the game.
            for row in batch.experiment(game, seed + 1):
                rows.append({"game": number, "seed": seed, "agents": len(game)} | row)
    return batch, rows


def connect(scheduler: str) -> Any:
    """Return a Dask client that has a worker, or say soon why there is none."""
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            'A scheduler needs Dask, which is the "cluster" extra: pip install ".[cluster]".'
        ) from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"Cannot reach a Dask scheduler at {scheduler}. Check that it runs, and that the "
            f"address has the form tcp://HOST:PORT. ({error})"
        ) from None
    try:
        client.wait_for_workers(1, timeout=2 * CONNECT_SECONDS)
    except TimeoutError:
        client.close()
        raise ValueError(f"The Dask scheduler at {scheduler} has no workers.") from None
    return client


@cache
def compile_kernels() -> None:
    """Fill numba's cache, so that workers do not race to do it."""
    with hidden_progress():
        small, larger = random_game(), random_game(100, 10, seed=4, components="largest")
        targeted_rewards(small, "optimal", budget=0.1)
        targeted_rewards(larger, "optimal", effort=0.01)
        equilibrium(small, 0.1)


def _stored(batches: Sequence[Batch], folder: Path) -> dict[Batch, Rows]:
    done = {}
    for batch in batches:
        with suppress(OSError, ValueError):  # absent or damaged, so it is computed again
            done[batch] = json.loads((folder / batch.file_name).read_bytes())
    return done


def _here(batches: list[Batch], jobs: int) -> Generator[tuple[Batch, Rows], None, None]:
    global _seconds_without_workers
    while batches and jobs < 2:
        if (
            jobs == 0
            and _seconds_without_workers > WORTH_WORKERS_SECONDS
            and joblib.cpu_count() > 1
        ):
            jobs = joblib.cpu_count()
            break
        started = monotonic()
        yield run_batch(batches.pop(0))
        _seconds_without_workers += monotonic() - started
    if batches:
        compile_kernels()
        workers = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1)
        yield from workers(map(joblib.delayed(run_batch), batches))


def _on_cluster(batches: list[Batch], scheduler: str) -> Generator[tuple[Batch, Rows], None, None]:
    with connect(scheduler) as client:
        from distributed import as_completed

        compile_kernels()
        futures = [client.submit(run_batch, batch, pure=False) for batch in batches]
        for future in as_completed(futures, loop=client.loop):
            yield future.result()
