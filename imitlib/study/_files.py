"""Result files. Each is written beside its place and then renamed, so none is ever half there."""

import csv
import hashlib
import io
import json
import os
import platform
import re
import secrets
import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd

from .. import __version__
from .._checks import label_of
from .._control.plan import Plan, switch_steps

FORMAT = 1
PACKAGE = Path(__file__).parents[1]
# A wheel carries the notebooks and their inputs inside the package. A checkout has them beside it.
HOME = PACKAGE / "_shipped" if (PACKAGE / "_shipped").is_dir() else PACKAGE.parent
INPUTS = HOME / "data" / "inputs"

# What a spreadsheet would run gets an apostrophe in front, though a negative number needs none.
# So does text that only looks guarded, so that taking one apostrophe off always restores it.
_NEEDS_GUARD = re.compile(r"(?!-[\d.,]+\Z)'*[-=+@\t\r]")
_GUARD = re.compile(r"\A'(?='*[-=+@\t\r])")
# Digits that a number would not give back: a plus, a leading zero, or more than a float holds.
_CODE = r"\+|-?0\d|-?\d{16}"
_WHOLE = r"0|-?[1-9][0-9]{0,17}"
_IN_LATEX = str.maketrans(
    {mark: "\\" + mark for mark in "&%$#_{}"}
    | {mark: f"${mark}$" for mark in "<>|"}
    | {mark: f"{{{mark}}}" for mark in "[*"}  # at a row's start, they would extend the line break
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"±": r"$\pm$"}
)


class LockedFileError(ValueError, PermissionError):
    """A result cannot be written."""


def require_writable(paths: Iterable[Path]) -> None:
    """Find out before any long work whether another program holds one of some files."""
    for path in paths:
        try:
            path.open("r+b").close()
        except PermissionError as error:
            raise _locked([path]) from error


def _locked(paths: list[Path]) -> LockedFileError:
    return LockedFileError(
        f"Cannot write {' and '.join(map(str, paths))}. If it is open in Excel or another program, "
        "close it and run again. If not, choose another folder with out. The file is unchanged."
    )


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace a file in one step."""
    write_together({path: content})


def write_together(contents: Mapping[Path, str | bytes]) -> None:
    """Replace all of some files or, if any cannot be, none."""
    token = secrets.token_hex(4)
    paths = [Path(os.path.realpath(path)) for path in contents]
    # Each draft lies beside its place, as a rename cannot cross file systems.
    drafts = {path: path.with_name(f".{path.name}.{token}.tmp") for path in paths}
    olds = {path: path.with_name(f".{path.name}.{token}.old") for path in paths}
    replaced = []
    try:
        for path, content in zip(paths, contents.values(), strict=True):
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path].write_bytes(content.encode() if isinstance(content, str) else content)
            if path.is_file() and path != paths[-1]:
                shutil.copy(path, olds[path])
        for path in paths:
            os.replace(drafts[path], path)
            replaced.append(path)
    except BaseException as error:
        for path in replaced if len(replaced) < len(paths) else ():
            os.replace(olds[path], path) if olds[path].exists() else path.unlink()
        if isinstance(error, PermissionError):
            raise _locked(paths) from error
        raise
    finally:
        for leftover in (*drafts.values(), *olds.values()):
            with suppress(OSError):
                leftover.unlink()


def as_csv(table: pd.DataFrame) -> str:
    """Ten digits are far more than the statistics need, and hide rounding in the last bits."""
    return table.to_csv(index=False, float_format="%.10g", lineterminator="\n")


def as_markdown(table: pd.DataFrame) -> str:
    """Write a table without its index."""
    rows = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
    cells = ([str(cell).replace("|", r"\|") for cell in row] for row in rows)
    return "".join(f"| {' | '.join(row)} |\n" for row in cells)


def as_latex(table: pd.DataFrame) -> str:
    """Write a table of text as a tabular that needs no package."""
    rows = [table.columns, *table.to_numpy()]
    cells = ([str(cell).translate(_IN_LATEX) for cell in row] for row in rows)
    head, *body = (" & ".join(row) + r" \\" for row in cells)
    begin = r"\begin{tabular}{l" + "r" * (table.shape[1] - 1) + "}"
    return "\n".join([begin, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""])


def as_saved(table: pd.DataFrame) -> pd.DataFrame:
    """Round a table as saving does, so that fresh and stored results print the same."""
    return _read_csv(io.StringIO(as_csv(table)))


def _read_csv(file: Any, **options: Any) -> pd.DataFrame:
    """Only an empty cell is missing, as "NA" and "None" can be names."""
    return pd.read_csv(file, keep_default_na=False, na_values=[""], **options)


def as_record(**settings: Any) -> str:
    """Write the settings and versions behind a result."""
    record = {"format": FORMAT, **settings, "versions": versions()}
    return json.dumps(record, indent=2, default=_recorded) + "\n"


def _recorded(value: Any) -> str:
    return label_of(value) if callable(value) or isinstance(value, nx.Graph) else str(value)


def read_results(path: str | os.PathLike) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Open a table that a notebook saved.

    Parameters
    ----------
    path : path
        The CSV file. Its record lies beside it, with the suffix ``.json``.

    Returns
    -------
    table : pandas.DataFrame
        A column `agent` has the names as `imitlib.read_game` gives them: whole numbers if all are
        written as such, and otherwise text.
    record : dict
        The seed, the parameters and the package versions.
    """
    beside = Path(path).with_suffix(".json")
    try:
        record = json.loads(beside.read_text("utf-8"))
    except json.JSONDecodeError as error:
        raise ValueError(f"{beside} is damaged: {error}.") from None
    if record.get("format") != FORMAT:
        raise ValueError(
            f"{beside} has format {record.get('format')}, which needs a newer imitlib."
        )
    titles = _read_csv(path, nrows=0).columns
    if "agent" in titles:
        return _read_by_agent(Path(path)), record
    if titles[0] == "group":
        return _read_from_spreadsheets(Path(path))[0], record
    return _read_csv(path), record


def _read_from_spreadsheets(path: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Undo `for_spreadsheets`, and keep every digit. Return the cells as text too."""
    cells = pd.read_csv(path, dtype=str, na_filter=False)
    codes = {title: str for title in cells if cells[title].str.match(_CODE).any()}
    table = _read_csv(path, dtype=codes)
    for title in table.select_dtypes(float):  # older versions of pandas can miss the last digit
        table[title] = cells[title].replace("", "nan").map(float)
    return table.replace(_GUARD, "", regex=True).rename(columns=_unguarded), cells


def _read_by_agent(path: Path) -> pd.DataFrame:
    table, cells = _read_from_spreadsheets(path)
    names = cells["agent"].map(_unguarded).astype(str)
    # A list of payees may hold only "7", where its plan shows that "007" is a name too.
    plan = path.with_name(f"{path.stem.rpartition('_')[0]}_plan.csv")
    everyone = names.tolist()
    with suppress(OSError, ValueError, KeyError):
        everyone += pd.read_csv(plan, dtype=str, na_filter=False)["agent"].tolist()
    are_numbers = all(re.fullmatch(_WHOLE, _unguarded(name)) for name in everyone)
    return table.assign(agent=names.astype("int64") if are_numbers else names)


def _unguarded(text: str) -> str:
    return _GUARD.sub("", text)


def holds_full_results(folder: Path) -> bool:
    """Whether a run that was not quick has written here."""
    records = (folder / "data").glob("*.json")
    return any(b'"quick": false' in record.read_bytes() for record in records)


def plan_as_csv(start: pd.Series, plan: Plan | None) -> str:
    """One row for each agent. Rewards keep every digit, because their ε lies in the last ones."""
    step_of = {} if plan is None else switch_steps(plan)
    roles = [set()] * 3 if plan is None else [*map(set, (plan.pioneers, plan.held, plan.may_leave))]
    rewards = [0.0] * len(start) if plan is None else plan.rewards.tolist()
    ends = start if plan is None else plan.guaranteed
    rows = (
        [str(agent), reward, first, last, step_of.get(agent, ""), *(int(agent in r) for r in roles)]
        for agent, reward, first, last in zip(start.index, rewards, start, ends, strict=True)
    )
    return for_spreadsheets(rows, "agent,reward,start,end,step,pioneer,held,may_leave\n")


def for_spreadsheets(rows: Iterable[Iterable], head: str = "") -> str:
    """Write a CSV whose text stays text: it is quoted, and never starts as a formula does."""
    text = io.StringIO()
    text.write(head)
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").writerows(
        [f"'{cell}" if isinstance(cell, str) and _NEEDS_GUARD.match(cell) else cell for cell in row]
        for row in rows
    )
    # Excel reads accents only after a byte-order mark.
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()


@cache
def versions() -> dict[str, str]:
    """The versions that can change a result."""
    libraries = ("numpy", "scipy", "numba", "networkx", "pandas", "highspy")
    python = ".".join(platform.python_version_tuple()[:2])
    return {"imitlib": __version__, "python": python} | {name: version(name) for name in libraries}


@cache
def code_fingerprint() -> str:
    """Changes with any source file of the package, and with any of `versions`."""
    digest = hashlib.sha256(json.dumps(versions()).encode())
    for path in sorted(PACKAGE.rglob("*.py")):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
