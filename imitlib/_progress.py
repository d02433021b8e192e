"""Progress: none while the work is quick, then one line on a terminal, or a few anywhere else."""

import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from time import monotonic

from tqdm import tqdm

QUIET_SECONDS = 2.0
REDRAW_SECONDS = 0.2
# A log or a notebook keeps every line, so it gets one after this long, and then at each doubling.
FIRST_LINE_SECONDS = 10.0
# Names a file that takes the line instead. From there the runner shows all notebooks on one line.
STATUS_FILE = "IMITLIB_STATUS"

_hidden = ContextVar("hidden", default=False)


@contextmanager
def hidden_progress() -> Iterator[None]:
    """Show no progress for work that is a small part of something with its own."""
    token = _hidden.set(True)
    try:
        yield
    finally:
        _hidden.reset(token)


@contextmanager
def progress(label: str, total: float | None, unit: str) -> Iterator[Callable[..., None]]:
    """Yield `report(done, note)`."""
    started, shown = monotonic(), False
    redraws = STATUS_FILE in os.environ or _on_terminal()
    due = QUIET_SECONDS if redraws else FIRST_LINE_SECONDS

    def report(done: float, note: str = "") -> None:
        nonlocal due, shown
        if (seconds := monotonic() - started) < due or _hidden.get():
            return
        # A live tqdm would start a thread, and fix the start method of `multiprocessing`.
        line = tqdm.format_meter(done, total, seconds, 0, label, unit=f" {unit}", postfix=note)
        if redraws:
            due, shown = seconds + REDRAW_SECONDS, True
            show_status(line)
        else:
            due = 2 * seconds
            print(line, file=sys.stderr, flush=True)

    try:
        yield report
    finally:
        if shown:
            show_status("")


def show_status(line: str) -> None:
    """Replace the line that a terminal shows. An empty one makes room for other output."""
    if path := os.environ.get(STATUS_FILE):
        with suppress(OSError):
            Path(path).write_text(line, "utf-8")
    elif _on_terminal():
        width = shutil.get_terminal_size().columns - 1
        print(f"\r{line:{width}.{width}}", end="" if line else "\r", file=sys.stderr, flush=True)


def _on_terminal() -> bool:
    return hasattr(sys.stderr, "isatty") and sys.stderr.isatty()
