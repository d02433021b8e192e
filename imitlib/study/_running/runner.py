"""Run the notebooks, and publish their results only if all succeed."""

import shutil
import signal
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from time import monotonic, sleep
from typing import Any

import filelock
import joblib

from ..._compiling import compile_kernels
from ..._progress import REDRAW_SECONDS, show_status
from .._files import HOME, INPUTS, write_atomically, write_together
from .._findings.summary import PROTOCOL
from .._notebook import prepare_folder
from .._sweeps.workers import connect
from .execution import Execution
from .outputs import LISTING, Outputs, as_listing, claim, earlier_outputs

NOTEBOOKS = HOME / "notebooks"


def reproduce(
    out: Path, only: Sequence[str], quick: bool, jobs: int, scheduler: str, resume: bool
) -> None:
    """Write `notebooks/`, `data/` and `figures/` under `out`."""
    sources = choose_notebooks(only)
    prepare_folder(out, quick)
    if scheduler:
        connect(scheduler).close()
    cores = jobs or joblib.cpu_count()
    # Much of a notebook's work is not in sweeps, so whole notebooks keep the cores busiest.
    lanes = min(cores, len(sources))
    if lanes > 1:
        jobs = cores // lanes
    settings = {"quick": quick, "jobs": jobs, "scheduler": scheduler, "resume": resume}
    work = out.resolve() / ".imitlib"
    stage = work / "stage"
    with _alone_in(work):
        compile_kernels()
        shutil.rmtree(stage, ignore_errors=True)
        # The summary reads the studies that an earlier run has left.
        earlier = _copy_tables(out / "data", stage / "data")
        left_alone = [path.name for path in choose_notebooks([]) if path not in sources]
        outputs = earlier_outputs(out, left_alone)
        _run_all(sources, settings | {"out": str(stage)}, lanes, outputs)
        write_atomically(stage / LISTING, as_listing(outputs))
        written = _publish(stage, out, earlier, quick)
        for folder in (stage, *(work / source.stem for source in sources)):
            shutil.rmtree(folder, ignore_errors=True)
    print(f"Wrote {written} files under {out}")


def choose_notebooks(only: Sequence[str]) -> list[Path]:
    """Find notebooks by name, by number, or by a part of the name that only one has."""
    every = sorted(NOTEBOOKS.glob("[0-9]*.ipynb"))
    chosen = set()
    for wanted in only:
        part = Path(wanted).stem
        found = [path for path in every if (part.zfill(2) if part.isdigit() else part) in path.stem]
        if len(found) != 1:
            options = ", ".join(path.stem for path in found or every)
            raise ValueError(f"{wanted!r} does not name one notebook. Choose from {options}.")
        chosen.add(found[0])
    return sorted(chosen) or every


@contextmanager
def handling(handler: Any, *signals: int) -> Iterator[None]:
    """Give some signals another handler for a while."""
    earlier = {kind: signal.signal(kind, handler) for kind in signals}
    try:
        yield
    finally:
        for kind, own in earlier.items():
            signal.signal(kind, own)


def _run_all(sources: list[Path], settings: dict[str, Any], lanes: int, outputs: Outputs) -> None:
    """Run the notebooks in order, `lanes` at a time, and enter their files in `outputs`.

    The first failure stops them all.
    """
    waiting = list(sources)
    started = monotonic()
    running: dict[Path, Execution] = {}
    try:
        while waiting or running:
            ready = [source for source in waiting if _can_start(source, [*waiting, *running])]
            for source in ready[: lanes - len(running)]:
                waiting.remove(source)
                _announce(f"[{len(sources) - len(waiting)}/{len(sources)}] {source.stem}")
                running[source] = Execution(source, settings)
            names = ", ".join(source.stem for source in running)
            show_status(f"{monotonic() - started:.0f} s: {names}")
            sleep(REDRAW_SECONDS)
            for source, execution in list(running.items()):
                if (text := execution.result()) is not None:
                    del running[source]
                    claim(outputs, source.name, execution.files())
                    write_atomically(Path(settings["out"], "notebooks", source.name), text)
                    _announce(f"    {source.stem} took {monotonic() - execution.started:.0f} s")
    finally:
        for execution in running.values():
            execution.stop()
        show_status("")


def _can_start(source: Path, unfinished: list[Path]) -> bool:
    """The summary reads the results of the studies."""
    studies = [other for other in unfinished if any(name in other.stem for name in PROTOCOL)]
    return not ("summary" in source.stem and studies)


def _announce(line: str) -> None:
    show_status("")
    print(line, flush=True)


@contextmanager
def _alone_in(work: Path) -> Iterator[None]:
    """The system frees the lock however a run ends."""
    work.mkdir(exist_ok=True)
    lock = filelock.FileLock(work / "lock", timeout=0)
    try:
        with suppress(NotImplementedError):  # some network file systems have no locks
            lock.acquire()
    except filelock.Timeout:
        raise ValueError(
            f"Another run is writing to {work.parent}. Wait for it, or choose another --out."
        ) from None
    try:
        yield
    finally:
        lock.release()


def _copy_tables(source: Path, target: Path) -> dict[Path, bytes]:
    tables = [
        path for record in source.glob("*.json") for path in (record, record.with_suffix(".csv"))
    ]
    copies = {target / path.name: path.read_bytes() for path in tables if path.is_file()}
    target.mkdir(parents=True, exist_ok=True)
    write_together(copies)
    return copies


def _publish(stage: Path, out: Path, earlier: dict[Path, bytes], quick: bool) -> int:
    """Move all that the notebooks have written to the same places under `out`, and count it."""
    staged = [path for path in stage.rglob("*") if path.is_file()]
    for data in stage.rglob("data"):  # a notebook may keep its results in a folder of its own
        prepare_folder(out / data.parent.relative_to(stage), quick)
    files = {
        out / path.relative_to(stage): content
        for path in staged
        if (content := path.read_bytes()) != earlier.get(path)
    }
    for path in INPUTS.iterdir():
        if not (copy := out / "data" / "inputs" / path.name).exists():
            files[copy] = path.read_bytes()
    try:
        # This takes a moment, and a kill halfway would mix two runs.
        with handling(signal.SIG_IGN, signal.SIGINT, signal.SIGTERM):
            write_together(files)
    except OSError as error:
        raise OSError(
            f"Cannot publish the results: {error}. Is a file open in another program? Earlier "
            f"results are unchanged. The new ones stay in {stage} until the next run, and "
            "--resume reuses their games."
        ) from None
    return len(files)
