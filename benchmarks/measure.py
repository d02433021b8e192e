"""Timing, memory, and rows of the report."""

import itertools
import os
import resource
import subprocess
import sys
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter
from typing import Any

import imitlib as im
from imitlib._compiling import compile_kernels

# The search and the solver were tuned on seeds below 1,000.
FIRST_SEED = 700_000

Row = dict[str, str]


def seconds(work: Callable[[], Any], repeats: int = 1) -> float:
    """The least time that `work` takes."""
    return min(timed(work)[1] for _ in range(repeats))


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    """The result of `work`, and its time."""
    started = perf_counter()
    return work(), perf_counter() - started


def peak_bytes(work: Callable[[], Any]) -> int:
    """The most that Python and NumPy allocate. The kernels allocate nothing themselves."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def peak_of_process() -> float:
    """The most bytes that this process has held. On Linux, getrusage would count its parent's."""
    if sys.platform == "linux":
        return 1024 * float(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def alone(work: Callable[..., Any], *arguments: Any) -> Any:
    """Do some work in a fresh process that has loaded the kernels."""
    with ProcessPoolExecutor(1, get_context("spawn"), compile_kernels) as fresh:
        return fresh.submit(work, *arguments).result()


def row(work: str, reached: str) -> Row:
    """A line of the report."""
    return {"Work": work, "Result": reached}


@cache
def drawn(family: str, n: int, count: int) -> list[im.Game]:
    """Games of a family. One that starts nearly all on A would show nothing."""
    degree, most_on_a = (4, 0.1) if family == "scale-free" else (10, 0.9)
    games = (
        im.random_game(n, degree, seed=seed, family=family, components="largest")
        for seed in itertools.count(FIRST_SEED)
    )
    return [*itertools.islice((game for game in games if game.on_a.mean() < most_on_a), count)]


def in_new_process(code: str, **environment: str) -> tuple[str, float]:
    """What a program prints, and how long it takes."""
    command, environment = [sys.executable, "-c", code], {**os.environ, **environment}
    run, time = timed(
        lambda: subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    )
    return run.stdout, time
