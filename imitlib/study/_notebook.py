"""What every notebook shares: checked parameters, a place for results, and sweeps."""

import ast
import difflib
import inspect
import io
import json
import os
import re
import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.core.getipython import get_ipython
from IPython.display import Image, Markdown, display
from matplotlib.animation import Animation
from matplotlib.figure import Figure

from .._checks import flag, whole
from .._control.plan import Plan
from ..plots._style import letter_panels, use_paper_style
from ._files import (
    HOME,
    as_csv,
    as_latex,
    as_markdown,
    as_record,
    holds_full_results,
    plan_as_csv,
    read_results,
    write_atomically,
    write_together,
)
from ._sweeps.experiments import Experiment
from ._sweeps.sweep import STARTS_AFRESH, sweep
from ._sweeps.workers import connect

QUICK_SHARE = 50
# The parameters for which each chapter's text was written. They are kept apart from the notebook,
# whose own cell of parameters a user may edit.
DEFAULTS = HOME / "notebooks" / "defaults.json"
_UNDATED = {"png": {"Software": None}, "pdf": {"CreationDate": None}}


class Notebook:
    """One run of a notebook. It checks the common parameters at once.

    Parameters
    ----------
    seed : int
    out : path
        Results go to `data/` and `figures/` under it. By default it is `results/`, or
        `results/quick/`, in the working folder.
    quick : bool
        Use few games. A quick run refuses a folder that holds full results.
    jobs, scheduler, resume
        As for `sweep`.
    subfolder : str
        A folder under `out` to write to instead.
    chapter : int, optional
        Number the figures as in "Figure 3.1", and letter their panels. If the parameters are not
        that chapter's defaults, say that its text describes another run.
    """

    def __init__(
        self,
        seed: int = 0,
        out: Any = "",
        quick: bool = False,
        jobs: int = 0,
        scheduler: str = "",
        resume: bool = False,
        *,
        subfolder: str = "",
        chapter: int | None = None,
    ) -> None:
        _refuse_unknown_parameters()
        self.seed = whole("seed", seed)
        self.jobs = whole("jobs", jobs)
        self.quick = flag("quick", quick)
        self.resume = flag("resume", resume)
        self.chapter = None if chapter is None else whole("chapter", chapter)
        self._figure_numbers: dict[str, int] = {}
        self.scheduler = str(scheduler or "")
        default = os.environ.get("IMITLIB_OUT", "results/quick" if self.quick else "results")
        self.out = Path(default if out in ("", None) else str(out)).expanduser() / subfolder
        prepare_folder(self.out, self.quick)
        if self.scheduler:
            connect(self.scheduler).close()
        use_paper_style()
        pd.set_option("display.width", 120, "display.max_columns", 20)
        if note := _note_on_other_parameters(self.chapter, self.seed, self.quick):
            say(note)

    def games(self, full: int) -> int:
        """Return how many games to use, given the number for a full run."""
        full = whole("games", full, 2)
        return min(full, max(full // QUICK_SHARE, 3)) if self.quick else full

    def sweep(
        self, name: str | None, experiment: Experiment, grid: dict[str, Any], games: int
    ) -> pd.DataFrame:
        """Run `imitlib.study.sweep`, and save its table under `name` unless that is None."""
        games = self.games(games)
        folder = Path(os.environ.get("IMITLIB_BATCHES", self.out / ".imitlib" / "batches"))
        where: dict[str, Any] = {"jobs": self.jobs, "scheduler": self.scheduler}
        with warnings.catch_warnings():
            # `resume` is asked of a whole notebook, and most have a function among their sweeps.
            warnings.filterwarnings("ignore", STARTS_AFRESH)
            table = sweep(
                experiment, grid, games, self.seed, **where, batch_folder=folder, resume=self.resume
            )
        if name:
            settings = vars(experiment) if is_dataclass(experiment) else {"experiment": experiment}
            self.save_table(name, table, **settings, grid=grid, games=games)
        return table

    def stored(self, name: str) -> tuple[pd.DataFrame, dict[str, Any]] | None:
        """Return a table and its parameters, if a run with this seed and size has saved it here."""
        path = self.out / "data" / f"{name}.csv"
        if not (path.exists() and path.with_suffix(".json").exists()):
            return None
        table, record = read_results(path)
        matches = (record["seed"], record["quick"]) == (self.seed, self.quick)
        return (table, record["parameters"]) if matches else None

    def save_table(self, name: str, table: pd.DataFrame, **parameters: Any) -> None:
        """Write `data/NAME.csv`, with the parameters, seed and versions beside it."""
        self._save_with_record(name, as_csv(table), parameters)

    def save_plan(self, name: str, start: pd.Series, plan: Plan | None, **parameters: Any) -> None:
        """Write a plan to `data/NAME.csv`. Without a plan, nobody is paid."""
        self._save_with_record(name, plan_as_csv(start, plan), parameters)

    def save_typeset(self, name: str, table: pd.DataFrame) -> None:
        """Write a table of text to `data/NAME.md` and `data/NAME.tex`."""
        write_atomically(self.out / "data" / f"{name}.md", as_markdown(table))
        write_atomically(self.out / "data" / f"{name}.tex", as_latex(table))

    def save_figure(self, name: str, figure: Figure, caption: str = "") -> None:
        """Write `figures/NAME.png` and `.pdf`. A caption is shown below it, and kept as `.txt`."""
        if self.chapter is not None:
            letter_panels(figure)
        files = {}
        for suffix, metadata in _UNDATED.items():
            picture = io.BytesIO()
            figure.savefig(picture, format=suffix, metadata=metadata)
            files[self.out / "figures" / f"{name}.{suffix}"] = picture.getvalue()
        write_together(files)
        if caption:
            self._show_with_caption(name, figure, caption)
            plt.close(figure)

    def save_animation(self, name: str, animation: Animation, caption: str) -> None:
        """Write `figures/NAME.gif`, and show it above its caption."""
        with tempfile.TemporaryDirectory() as folder:
            animation.save(Path(folder, "draft.gif"), writer="pillow", dpi=80)
            film = Path(folder, "draft.gif").read_bytes()
        plt.close()
        write_atomically(self.out / "figures" / f"{name}.gif", film)
        self._show_with_caption(name, Image(film, format="gif"), caption)

    def _show_with_caption(self, name: str, picture: Any, caption: str) -> None:
        write_atomically(self.out / "figures" / f"{name}.txt", caption + "\n")
        display(picture)
        number = self._figure_numbers.setdefault(name, len(self._figure_numbers) + 1)
        label = "Figure" if self.chapter is None else f"Figure {self.chapter}.{number}"
        say(f"> **{label}.** {caption}")

    def _save_with_record(self, name: str, text: str, parameters: dict[str, Any]) -> None:
        record = as_record(seed=self.seed, quick=self.quick, parameters=parameters)
        data = self.out / "data"
        write_together({data / f"{name}.csv": text, data / f"{name}.json": record})


def say(text: str) -> None:
    """Show a computed sentence as prose.

    Parameters
    ----------
    text : str
        Markdown.
    """
    display(Markdown(text))


def show(table: pd.DataFrame) -> None:
    """Show a table of sentences in full, where pandas would cut them short.

    Parameters
    ----------
    table : pandas.DataFrame
    """
    say(as_markdown(table))


def source(*functions: Callable) -> None:
    """Show the code of functions, highlighted.

    Parameters
    ----------
    *functions : function or class
    """
    say("```python\n" + "\n\n".join(map(inspect.getsource, functions)) + "```")


def listed(value: Any) -> list:
    """Read a parameter that takes a list, as papermill's ``-p`` passes only single values.

    Parameters
    ----------
    value : list, single value, or text such as "10,20,30"

    Returns
    -------
    list
    """
    if isinstance(value, str):
        text = _unwrapped(value, "[]")
        items = _unwrapped(text, "()").split(",") if "," in text else [text]  # (none) is an item
        return [_scalar(_unwrapped(_unwrapped(item, "''"), '""')) for item in items]
    return list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]


def prepare_folder(out: Path, quick: bool) -> None:
    """Make the folder for results, and keep a quick run away from full ones."""
    if quick and holds_full_results(out):
        raise ValueError(
            f"{out} holds full results, which a quick run must not overwrite. "
            "Choose another folder."
        )
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(f"Cannot write results to {out}: {error.strerror}.") from None


def _note_on_other_parameters(chapter: int | None, seed: int, quick: bool) -> str:
    """What to tell the reader of a run that the notebook's text does not describe."""
    shell = get_ipython()
    values = (shell.user_ns if shell else {}) | {"seed": seed, "quick": quick}
    defaults = json.loads(DEFAULTS.read_text("utf-8")).get(str(chapter), {})
    changed = [
        f"`{name}`"
        for name, default in defaults.items()
        if name in values and not _is_default(values[name], default)
    ]
    notes = []
    if changed:
        notes.append(
            f"**The text describes the default run.** This run changes {', '.join(changed)}, so "
            "its tables and figures may differ from what the text says."
        )
    if quick:
        notes.append("**This is a quick run.** It uses too few games for its verdicts to count.")
    return " ".join(notes)


def _is_default(value: Any, default: Any) -> bool:
    # A parameter may be a table, for which == gives no single answer.
    with suppress(ValueError):
        return listed(value) == listed(default)
    return False


def _unwrapped(text: str, marks: str) -> str:
    """Take off a pair of brackets or quotes, if it encloses all of the text."""
    opening, closing = map(re.escape, marks)
    return re.sub(f"^{opening}([^{closing}]*){closing}$", r"\1", text.strip())


def _scalar(text: str) -> Any:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text


def _refuse_unknown_parameters() -> None:
    """Fail where papermill only warns, as a misspelt name would give a run with the default."""
    shell = get_ipython()
    cells = shell.user_ns.get("In", []) if shell else []
    injected = [cell for cell in cells if cell.startswith("# Parameters\n")]
    if injected:
        known = set().union(*map(parameters_of, cells[: cells.index(injected[-1])]))
        for name in sorted(parameters_of(injected[-1]) - known if known else ()):
            close = difflib.get_close_matches(name, known, n=1)
            hint = f"Did you mean {close[0]}?" if close else f"It has {', '.join(sorted(known))}."
            raise ValueError(f"This notebook has no parameter called {name}. {hint}")


def parameters_of(cell: str) -> set[str]:
    """The names that a cell of parameters sets.

    papermill can set any of them, but lists none with `|` in its annotation or a second `=` on its
    line. Python's parser finds those, but cannot read a cell with a magic command.
    """
    from papermill.translators import PythonTranslator  # slow to import, and seldom needed

    try:
        nodes = [node for node in ast.walk(ast.parse(cell)) if isinstance(node, ast.Name)]
    except SyntaxError:
        return {parameter.name for parameter in PythonTranslator.inspect({"source": cell})}
    return {node.id for node in nodes if isinstance(node.ctx, ast.Store)}
