"""Progress bars that stay hidden while the work is quick."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic

from tqdm import tqdm

QUIET_SECONDS = 2.0

_hidden = ContextVar("hidden", default=False)


@contextmanager
def hidden_progress() -> Iterator[None]:
    """Show no bars for work that is a small part of something with its own."""
    token = _hidden.set(True)
    try:
        yield
    finally:
        _hidden.reset(token)


@contextmanager
def progress(label: str, total: float | None, unit: str) -> Iterator[Callable[..., None]]:
    """Yield `report(done, note)`. The bar is built late, as most solves end sooner than that."""
    started = monotonic()
    bar = None

    def report(done: float, note: str = "") -> None:
        nonlocal bar
        if bar is None:
            if monotonic() - started < QUIET_SECONDS or _hidden.get():
                return
            bar = tqdm(
                desc=label, total=total, initial=done, unit=f" {unit}", leave=False, miniters=0
            )
        bar.set_postfix_str(note, refresh=False)
        bar.update(done - bar.n)

    try:
        yield report
    finally:
        if bar is not None:
            bar.close()
