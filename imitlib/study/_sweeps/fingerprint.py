"""Tell whether an experiment is the one that a stored batch came from."""

import dataclasses
import dis
import hashlib
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

# Code that uses such a name can depend on what no inspection of its values shows.
_OUTSIDE_NAMES = {"eval", "exec", "globals", "vars", "getattr", "input", "__import__", "memmap"}
_OUTSIDE_STARTS = ("open", "read", "load", "fromfile", "genfrom", "Excel")
_OUTSIDE_MODULES = {"os", "sys", "io", "pathlib", "time", "datetime", "random", "importlib"}
_OUTSIDE_MODULES |= {"subprocess", "socket", "urllib", "sqlite3", "glob", "shelve", "builtins"}
_LIBRARY_FOLDERS = [Path(sysconfig.get_path(kind)) for kind in ("stdlib", "purelib", "platlib")]


class _CannotTellError(Exception):
    pass


def fingerprint(thing: Any) -> str | None:
    """Changes with a function's code and every value that it uses. None if that is not sure."""
    try:
        return hashlib.sha256(repr(_described(thing, [])).encode()).hexdigest()
    except (_CannotTellError, RecursionError, ValueError):  # an empty closure cell is the last
        return None


def _described(thing: Any, entered: list[Any]) -> Any:
    describe, kind = partial(_described, entered=entered), type(thing)
    if thing is None or thing is ... or kind in (bool, int, float, complex, str, bytes, range):
        return thing
    if kind in (list, tuple, set, frozenset):
        items = [repr(describe(item)) for item in thing]
        return kind.__name__, items if kind in (list, tuple) else sorted(items)
    if kind is dict:
        return "dict", describe(list(thing.items()))
    if kind is np.ndarray or isinstance(thing, np.generic):
        content = describe(thing.tolist()) if thing.dtype.hasobject else thing.tobytes()
        return str(thing.dtype), thing.shape, content
    if kind in (pd.Series, pd.DataFrame):
        table = pd.DataFrame(thing)
        return kind.__name__, str(table.dtypes.tolist()), describe(table.to_dict("tight"))
    if kind in (nx.Graph, nx.MultiGraph):
        return describe([thing.graph, list(thing.nodes(data=True)), list(thing.edges(data=True))])
    if kind is partial:
        return describe([thing.func, thing.args, thing.keywords])
    if kind is CodeType:
        shape = thing.co_argcount, thing.co_kwonlyargcount, thing.co_flags, thing.co_exceptiontable
        return thing.co_code, thing.co_names, thing.co_varnames, shape, describe(thing.co_consts)
    if kind is ModuleType:
        return _library(thing.__name__)
    if dataclasses.is_dataclass(thing) and kind.__module__.startswith("imitlib."):
        return kind.__name__, describe(vars(thing))
    if kind is FunctionType and not _belongs_to_a_library(thing):
        return _own_function(thing, entered)
    if callable(thing) and _belongs_to_a_library(thing):
        return _library(thing.__module__), thing.__name__
    raise _CannotTellError


def _own_function(function: FunctionType, entered: list[Any]) -> Any:
    if function in entered:
        return "again", entered.index(function)
    entered.append(function)
    used = {}
    for step in _instructions(function.__code__):
        if step.opname == "IMPORT_NAME":
            used[f"import {step.argval}"] = _library(step.argval)
        elif step.opcode in dis.hasname:
            _refuse_outside(step.argval)
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in function.__globals__:
                used[step.argval] = function.__globals__[step.argval]
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    defaults = function.__defaults__, function.__kwdefaults__
    parts = [function.__name__, function.__code__, defaults, closure, used, vars(function)]
    return _described(parts, entered)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _refuse_outside(name: str) -> None:
    if name in _OUTSIDE_NAMES or name.startswith(_OUTSIDE_STARTS):
        raise _CannotTellError


def _belongs_to_a_library(thing: Any) -> bool:
    """Whether an installed module has this very object under its name."""
    module, name = getattr(thing, "__module__", None), getattr(thing, "__name__", "")
    if not (isinstance(module, str) and getattr(sys.modules.get(module), name, None) is thing):
        return False
    _refuse_outside(name)
    return _is_installed(module.partition(".")[0])


def _library(module: str) -> tuple[str, str]:
    top = module.partition(".")[0]
    if top in _OUTSIDE_MODULES or not _is_installed(top):
        raise _CannotTellError
    return module, str(getattr(sys.modules[top], "__version__", ""))


def _is_installed(top: str) -> bool:
    file = getattr(sys.modules.get(top), "__file__", None)
    if top == "__main__" or top not in sys.modules:
        return False
    if top == "imitlib" or top in sys.stdlib_module_names:
        return True
    return hasattr(sys.modules[top], "__version__") and _lies_among_libraries(file)


@cache
def _lies_among_libraries(file: str | None) -> bool:
    return file is not None and any(map(Path(file).is_relative_to, _LIBRARY_FOLDERS))
