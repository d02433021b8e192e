"""Where batches run: in this process, on local cores, or on a Dask cluster."""

import os
import threading
import time
from collections.abc import Callable, Generator
from concurrent.futures import as_completed
from contextlib import suppress
from functools import lru_cache
from typing import Any

import joblib
import psutil
from joblib.externals.loky import ProcessPoolExecutor

from ..._compiling import compile_kernels

CONNECT_SECONDS = 5
# With jobs=0, workers start once this process has swept for about as long as starting them takes.
WORTH_WORKERS_SECONDS = 3
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

_seconds_without_workers = 0.0


def run_here(work: Callable[[Any], Any], tasks: list, jobs: int) -> Generator[Any, None, None]:
    """Yield each task's result as it is done, by this process or by local workers."""
    global _seconds_without_workers
    while tasks and jobs < 2:
        is_worth_it = _seconds_without_workers > WORTH_WORKERS_SECONDS
        if jobs == 0 and is_worth_it and joblib.cpu_count() > 1:
            jobs = joblib.cpu_count()
            break
        started = time.monotonic()
        yield work(tasks.pop(0))
        _seconds_without_workers += time.monotonic() - started
    if tasks:
        compile_kernels()
        try:
            _pool(jobs).submit(int).result()
        except RuntimeError:  # an error or an interrupt has ended its workers
            _pool.cache_clear()
        pool = _pool(jobs)
        try:
            for future in as_completed([pool.submit(work, task) for task in tasks]):
                yield future.result()
        except BaseException:
            pool.shutdown(kill_workers=True)
            raise


def run_on_cluster(
    work: Callable[[Any], Any], tasks: list, scheduler: str
) -> Generator[Any, None, None]:
    """Yield each task's result as a Dask worker has done it."""
    with connect(scheduler) as client:
        import distributed

        compile_kernels()
        futures = [client.submit(work, task, pure=False) for task in tasks]
        for future in distributed.as_completed(futures, loop=client.loop):
            yield future.result()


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


@lru_cache(maxsize=1)
def _pool(jobs: int) -> ProcessPoolExecutor:
    """Workers that stay for the next sweep. loky's reusable pool belongs to the user's joblib."""
    return ProcessPoolExecutor(
        jobs, timeout=300, initializer=_end_with, initargs=(os.getpid(),), env=_ONE_THREAD
    )


def _end_with(parent: int) -> None:
    """A process that is killed cannot stop its workers, so each watches for that itself."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
