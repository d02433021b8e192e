"""Run an experiment on many random games: here, on local cores, or on a Dask cluster."""

import hashlib
import json
import warnings
from contextlib import closing, suppress
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._checks import label_of, whole
from ..._control.solving import offering_no_plan
from ..._progress import hidden_progress, progress
from ..._random_games import random_game
from .._files import as_saved, code_fingerprint, write_atomically
from .experiments import Experiment, Rows
from .recipes import Recipe, recipes
from .workers import run_here, run_on_cluster

GAMES_PER_BATCH = 10
STARTS_AFRESH = "A sweep of your own function or graph starts afresh."


class Batch(NamedTuple):
    """Some games at one point of the grid."""

    place: int
    experiment: Experiment
    recipe: Recipe
    seed: int
    numbers: range
    code: str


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
    experiment : Costs, Adoption, Gaps or function
        A function takes a game and a seed, and returns a list of rows, each a dict.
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
        Reuse the batches there that have the same parameters and code. Batches that involve a
        function or a graph of yours are never kept, as a change in it could go unnoticed.

    Returns
    -------
    pandas.DataFrame
        The grid's columns, then `game`, `seed` (for `imitlib.random_game`), `agents` and the
        experiment's own.
    """
    if isinstance(experiment, type) or not callable(experiment):
        raise ValueError(
            "experiment must be a function of a game and a seed, or Costs(), Adoption(...) or "
            f"Gaps(), not {experiment!r}."
        )
    games = whole("games", games, 1)
    seed = whole("seed", seed)
    jobs = whole("jobs", jobs)
    size = getattr(experiment, "games_per_batch", GAMES_PER_BATCH)
    code = code_fingerprint()
    batches: list[Batch] = []
    files: dict[int, Path] = {}
    for recipe in recipes(grid):
        key = _key([experiment, recipe, seed, code])
        if resume and not key:
            warnings.warn(STARTS_AFRESH, stacklevel=2)
        for first in range(0, games, size):
            numbers = range(games)[first : first + size]
            if batch_folder and key:
                files[len(batches)] = Path(batch_folder, f"{key[:32]}-{first}-{numbers.stop}.json")
            batches.append(Batch(len(batches), experiment, recipe, seed, numbers, code))

    done: dict[int, Rows] = {}
    for place, file in files.items() if resume else ():
        with suppress(OSError, ValueError):  # absent or damaged, so it is computed again
            done[place] = json.loads(file.read_bytes())
    waiting = [batch for batch in batches if batch.place not in done]
    if scheduler:
        results = run_on_cluster(run_batch, waiting, scheduler)
    else:
        results = run_here(run_batch, waiting, jobs)
    with progress("Sweeping", len(batches), "batches") as report, closing(results):
        for place, text in results:
            done[place] = json.loads(text)
            if place in files:
                write_atomically(files[place], text)
            report(len(done))
    rows = [
        {key: batch.recipe.labels[key] for key in grid} | row
        for batch in batches
        for row in done[batch.place]
    ]
    return as_saved(pd.DataFrame(rows, columns=None if rows else [*grid, "game", "seed", "agents"]))


def _key(settings: list) -> str | None:
    """Hash settings that consist of plain values and the package's own classes, and no others."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.generic | np.ndarray):
            return value.tolist()
        if is_dataclass(value) and type(value).__module__.startswith("imitlib."):
            return [type(value).__name__, vars(value)]
        raise TypeError

    try:
        return hashlib.sha256(json.dumps(settings, default=plain).encode()).hexdigest()
    except TypeError:
        return None


def run_batch(batch: Batch) -> tuple[int, str]:
    """Draw and measure a batch's games. Return its place, and its rows as JSON."""
    if batch.code != code_fingerprint():
        raise ValueError(
            "A worker runs other code than this process. Install the same imitlib, Python and "
            "libraries on both, and restart them."
        )
    rows = []
    name = label_of(batch.experiment)
    with hidden_progress(), offering_no_plan():
        for number in batch.numbers:
            seed = batch.recipe.seed(batch.seed, number)
            game = random_game(seed=seed, **vars(batch.recipe))
            known = {"game": number, "seed": seed, "agents": len(game)}
            # The methods get other random numbers than those that drew the game.
            own = batch.experiment(game, seed + 1)
            if not (isinstance(own, list) and all(isinstance(row, dict) for row in own)):
                raise ValueError(f"The experiment {name} must return a list of dicts, not {own!r}.")
            if taken := [key for row in own for key in known if key in row]:
                raise ValueError(f"The experiment {name} must not use the column {taken[0]!r}.")
            rows += [known | row for row in own]

    def plain(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        raise ValueError(f"The rows of {name} must hold numbers and text, not {value!r}.")

    return batch.place, json.dumps(rows, default=plain)
