"""Run the notebooks, and publish their results only if all succeed."""

import os
import shutil
import signal
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed, wait
from contextlib import suppress
from pathlib import Path
from threading import Event
from time import monotonic
from typing import Any

import joblib

from .._findings.summary import PROTOCOL
from .._sweeps.sweep import compile_kernels, connect
from .execution import execute, stop
from .files import HOME, INPUTS, write_atomically
from .notebook import prepare_folder

NOTEBOOKS = HOME / "notebooks"


def reproduce(
    out: Path, only: Sequence[str], quick: bool, jobs: int, scheduler: str, resume: bool
) -> None:
    """Write `notebooks/`, `data/` and `figures/` under `out`."""
    sources = choose_notebooks(only)
    prepare_folder(out, quick)
    if scheduler:
        connect(scheduler).close()
    print("Loading the kernels. The first time, compiling them takes about a minute.", flush=True)
    compile_kernels()
    cores = jobs or joblib.cpu_count()
    if quick and len(sources) > 1:  # starting notebooks is most of the work, so each core takes one
        lanes, jobs = cores, 1
    else:  # a second notebook uses the cores that idle while the first starts or draws
        lanes = 1 if jobs else min(cores, 2)
    settings = {"quick": quick, "jobs": jobs, "scheduler": scheduler, "resume": resume}
    work = out.resolve() / ".imitlib"
    work.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(
        prefix="stage-", dir=work, ignore_cleanup_errors=True
    ) as folder:
        # The summary reads the studies that an earlier run has left.
        earlier = _copy_tables(out / "data", Path(folder) / "data")
        _run_all(sources, Path(folder), settings, lanes)
        _publish(Path(folder), out, earlier)
    for source in sources:
        shutil.rmtree(work / source.stem, ignore_errors=True)
    with suppress(OSError):  # it may hold another run's work
        work.rmdir()
    print(f"Wrote notebooks, data and figures under {out}")


def choose_notebooks(only: Sequence[str]) -> list[Path]:
    """Find notebooks by name, by number, or by a part of the name that only one has."""
    every, chosen = sorted(NOTEBOOKS.glob("[0-9]*.ipynb")), set()
    for wanted in only:
        part = Path(wanted).stem
        found = [path for path in every if (part.zfill(2) if part.isdigit() else part) in path.stem]
        if len(found) != 1:
            options = ", ".join(path.stem for path in found or every)
            raise ValueError(f"{wanted!r} does not name one notebook. Choose from {options}.")
        chosen.add(found[0])
    return sorted(chosen) or every


def _run_all(sources: list[Path], stage: Path, settings: dict[str, Any], lanes: int) -> None:
    kernels: list = []
    futures: dict[str, Future] = {}
    stopping = Event()

    def run(source: Path, needs: list[Future]) -> None:
        wait(needs)
        if stopping.is_set():
            return
        _announce(f"[{sources.index(source) + 1}/{len(sources)}] {source.stem}")
        started = monotonic()
        text = execute(source, stage.parent / source.stem, settings | {"out": str(stage)}, kernels)
        write_atomically(stage / "notebooks" / source.name, text)
        _announce(f"    {source.stem} took {monotonic() - started:.0f} s")

    with ThreadPoolExecutor(lanes) as pool:
        try:
            for source in sources:
                studies = [
                    f for stem, f in futures.items() if any(name in stem for name in PROTOCOL)
                ]
                futures[source.stem] = pool.submit(
                    run, source, studies * ("summary" in source.stem)
                )
            for future in as_completed(futures.values()):
                future.result()
        finally:
            stopping.set()
            while wait(futures.values(), timeout=0.1).not_done:
                stop(kernels)


def _announce(line: str) -> None:
    """Print in one piece, over any progress bar of another notebook."""
    print("\r\033[K" * sys.stdout.isatty() + line + "\n", end="", flush=True)


def _copy_tables(source: Path, target: Path) -> dict[Path, int]:
    target.mkdir()
    tables = [
        path for record in source.glob("*.json") for path in (record, record.with_suffix(".csv"))
    ]
    copies = [Path(shutil.copy(path, target)) for path in tables if path.is_file()]
    return {copy: copy.stat().st_ino for copy in copies}


def _publish(stage: Path, out: Path, earlier: dict[Path, int]) -> None:
    for path in INPUTS.iterdir():
        if not (out / "data" / "inputs" / path.name).exists():
            write_atomically(stage / "data" / "inputs" / path.name, path.read_bytes())
    files = [p for name in ("data", "figures", "notebooks") for p in (stage / name).rglob("*.*")]
    moves = {p: out / p.relative_to(stage) for p in files if earlier.get(p) != p.stat().st_ino}
    for target in moves.values():
        target.parent.mkdir(parents=True, exist_ok=True)
    # Renaming takes milliseconds, and stopping halfway would mix two runs.
    handlers = {
        kind: signal.signal(kind, signal.SIG_IGN) for kind in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        for path, target in moves.items():
            os.replace(path, target)
    finally:
        for kind, handler in handlers.items():
            signal.signal(kind, handler)
