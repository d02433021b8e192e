"""How kernels are run: compiled by numba or, until that would pay, as the Python that they are.

Kernels allocate nothing. Their caller in Python owns every array.
"""

import dis
import gc
import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, partial
from operator import itemgetter
from pathlib import Path
from time import perf_counter
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from .shortcuts import FOR_ENTRIES, FOR_KERNELS, IN_USE

# Kernels hand control back after this many switches, so that Ctrl-C and progress bars work.
WORK_PER_CALL = 200_000
# A divisor of that, for the greedy loop as plain Python.
WORK_PER_INTERPRETED_CALL = 1000
# Games this small are interpreted at first, for so many seconds in all.
MOST_INTERPRETED = 1500
PATIENCE_SECONDS = 4.0

_kernels: list[Callable[..., Any]] = []
_compiler = partial(numba.njit, error_model="numpy", **FOR_ENTRIES)


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Mark a function that only other kernels call."""
    _kernels.append(function)
    return numba.njit(error_model="numpy", **FOR_KERNELS, **options)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Mark a kernel of the innermost loops that LLVM would otherwise leave as a call."""
    return kernel(function, forceinline=True)


@cache
def interpreted(function: Any) -> Callable[..., Any]:
    """A kernel as plain Python, which calls other kernels as plain Python too."""
    function = getattr(function, "py_func", function)
    names = function.__globals__ | {"WORK_PER_CALL": WORK_PER_INTERPRETED_CALL}
    for name in _globals_read(function):
        if name in names and is_jitted(names[name]):
            names[name] = interpreted(names[name])
    return FunctionType(function.__code__, names)


class Entry:
    """A kernel that Python calls. It is compiled when first needed, and kept on disk."""

    seconds_interpreted = 0.0

    def __init__(self, function: Callable[..., Any], brief: bool = False) -> None:
        _kernels.append(function)
        self.function = function
        self.brief = brief
        self.is_loaded = False

    def __call__(self, first: Any, *others: Any) -> Any:
        """Run the kernel."""
        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            return self._interpret(first, *others)
        if not self.is_loaded:
            if not self.is_stored:
                size = len(first.graph.rank if hasattr(first, "graph") else first)
                patient = Entry.seconds_interpreted < PATIENCE_SECONDS
                if self.brief and size <= MOST_INTERPRETED and patient:
                    return self._interpret(first, *others)
                _announce_compiling()
            self._load(tuple(map(numba.typeof, (first, *others))))
        return self.dispatcher(first, *others)

    @cached_property
    def dispatcher(self) -> Any:
        """The compiled function."""
        # numba's cache sees only the function's own file, so the name carries all else.
        self.function.__qualname__ = f"{self.function.__name__}_{edition()}"
        try:
            return _compiler(cache=True)(self.function)
        except RuntimeError:  # no folder is writable
            return _compiler()(self.function)

    @cached_property
    def is_stored(self) -> bool:
        """Whether an earlier process has compiled it."""
        return any(path.suffix == ".nbc" for path in self._files())

    def _files(self) -> list[Path]:
        folder = self.dispatcher.stats.cache_path
        return list(Path(folder).glob(f"*{self.function.__qualname__}*")) if folder else []

    def _load(self, signature: tuple) -> None:
        collecting = gc.isenabled()
        gc.disable()  # it would scan the compiler's millions of objects again and again
        try:
            self.dispatcher.compile(signature)
        except Exception:  # a damaged file can raise anything, and a full disk raises at the end
            for path in self._files():
                with suppress(OSError):
                    path.unlink()
            if not self.dispatcher.signatures:
                _announce_compiling()
                self.dispatcher = _compiler()(self.function)
                self.dispatcher.compile(signature)
        finally:
            if collecting:
                gc.enable()
        self.is_loaded = True

    def _interpret(self, *arguments: Any) -> Any:
        started = perf_counter()
        try:
            with np.errstate(all="ignore"):
                return interpreted(self.function)(*arguments)
        finally:
            Entry.seconds_interpreted += perf_counter() - started


def entry(function: Callable[..., Any]) -> Entry:
    """Mark a kernel that Python calls, and that works long even on a small game."""
    return Entry(function)


def brief_entry(function: Callable[..., Any]) -> Entry:
    """Mark a kernel that Python calls, and that a small game can do without compiling."""
    return Entry(function, brief=True)


def stop_interpreting() -> None:
    """Compile kernels from now on even for small games, as many are about to be run."""
    Entry.seconds_interpreted = np.inf


@cache
def edition() -> str:
    """Changes with the engine's source, and with any constant that a kernel takes from outside."""
    digest = hashlib.sha256(repr([numba.__version__, *sorted(IN_USE)]).encode())
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    constants = {
        f"{name}={value!r}"
        for function in _kernels
        for name in _globals_read(function)
        if np.isscalar(value := function.__globals__.get(name))
    }
    digest.update(repr(sorted(constants)).encode())
    return digest.hexdigest()[:8]


class Record(np.void):  # type: ignore[misc]
    """Gives Python the fields as attributes, as numba does. `numpy.record` slows every call."""


def record(**fields: type) -> np.dtype:
    """Describe a record whose fields kernels read as attributes."""
    for name in fields:
        setattr(Record, name, property(itemgetter(name), partial(_set_field, name)))
    return np.dtype((Record, np.dtype(list(fields.items()), align=True)))


def _set_field(name: str, own: Record, value: Any) -> None:
    own[name] = value


def blank(fields: np.dtype) -> Any:
    """Make one zeroed record that kernels can change in place."""
    return np.zeros(1, fields)[0]


def _globals_read(function: Callable[..., Any]) -> set[str]:
    return {step.argval for step in dis.get_instructions(function) if step.opname == "LOAD_GLOBAL"}


@cache
def _announce_compiling() -> None:
    print(
        "imitlib is compiling its kernels. Each method pauses for this once, for some seconds.",
        file=sys.stderr,
        flush=True,
    )
