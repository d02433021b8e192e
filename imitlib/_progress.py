"""Progress: none while the work is quick, then one line on a terminal, or a few anywhere else."""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic

from tqdm import tqdm

QUIET_SECONDS = 2.0
REDRAW_SECONDS = 0.2
# A log or a notebook keeps every line, so it gets one after this long, and then at each doubling.
FIRST_LINE_SECONDS = 10.0

# Each redraws a line as it last stood: that of the innermost work, and that of the work, if any,
# whose parts are hidden.
_innermost: ContextVar[Callable[[], None]] = ContextVar("innermost", default=lambda: None)
_hiding: ContextVar[Callable[[], None] | None] = ContextVar("hiding", default=None)


@contextmanager
def hidden_progress() -> Iterator[None]:
    """Let work that is a small part of something else only keep that one's line alive."""
    token = _hiding.set(_hiding.get() or _innermost.get())
    try:
        yield
    finally:
        _hiding.reset(token)


@contextmanager
def progress(label: str, total: float | None, unit: str) -> Iterator[Callable[..., None]]:
    """Yield `report(done, note)`."""
    if outer := _hiding.get():
        yield lambda *_: outer()
        return
    started = monotonic()
    shown = False
    redraws = _on_terminal()
    due = QUIET_SECONDS if redraws else FIRST_LINE_SECONDS
    latest = 0.0, ""

    def report(done: float, note: str = "") -> None:
        nonlocal due, shown, latest
        latest = done, note
        if (seconds := monotonic() - started) < due:
            return
        # A live tqdm would start a thread, and fix the start method of `multiprocessing`.
        line = tqdm.format_meter(done, total, seconds, 0, label, unit=f" {unit}", postfix=note)
        if redraws:
            due = seconds + REDRAW_SECONDS
            shown = True
            show_status(line)
        else:
            due = 2 * seconds
            print(line, file=sys.stderr, flush=True)

    token = _innermost.set(lambda: report(*latest))
    try:
        yield report
    finally:
        _innermost.reset(token)
        if shown:
            show_status("")


def show_status(line: str) -> None:
    """Replace the line that a terminal shows. An empty one makes room for other output."""
    if _on_terminal():
        width = shutil.get_terminal_size().columns - 1
        print(f"\r{line:{width}.{width}}", end="" if line else "\r", file=sys.stderr, flush=True)


def _on_terminal() -> bool:
    return hasattr(sys.stderr, "isatty") and sys.stderr.isatty()
