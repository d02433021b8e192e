"""The study's protocol, and its summary table beside the paper's."""

from dataclasses import fields
from typing import Any, NamedTuple

import pandas as pd

from ..._statistics import interval
from ...plots import METHOD_STYLES
from .._files import INPUTS
from .._notebook import Notebook
from .._sweeps.experiments import HEURISTICS, STUDY_METHODS, Costs
from .._sweeps.recipes import Recipe

NAMES = {method: style["label"] for method, style in METHOD_STYLES.items()}


class Design(NamedTuple):
    """One of the paper's studies."""

    varies: str
    grid: dict[str, Any]
    games: int
    methods: tuple[str, ...]
    as_responders: bool = False


_SIZES = {"n": list(range(10, 101, 10)), "degree": 4, "variance": 0.5}
PROTOCOL = {
    "uniform": Design("n", _SIZES, 100, ("uniform", "ipro", "search")),
    "responders": Design("n", _SIZES, 100, ("uniform", "ipro"), as_responders=True),
    "size": Design("n", _SIZES, 100, HEURISTICS),
    "connectivity": Design(
        "degree", {"n": 20, "degree": list(range(4, 17, 2)), "variance": 0.5}, 500, STUDY_METHODS
    ),
    "variance": Design(
        "variance",
        {"n": 20, "degree": 4, "variance": [v / 10 for v in range(11)]},
        500,
        STUDY_METHODS,
    ),
}
TABLE_STUDIES = ("size", "connectivity", "variance")


def gather(run: Notebook) -> tuple[dict[str, pd.DataFrame], dict[str, dict[str, Any]]]:
    """Collect the paper's studies, running by the protocol those that `run` has not stored.

    Parameters
    ----------
    run : Notebook

    Returns
    -------
    results, parameters : dict
        Both by the study's name.
    """
    results = {}
    parameters = {}
    for name, design in PROTOCOL.items():
        if stored := run.stored(name):
            results[name], parameters[name] = stored
        else:
            experiment = Costs(design.methods, as_responders=design.as_responders)
            results[name] = run.sweep(None, experiment, design.grid, design.games)
            parameters[name] = {"grid": design.grid, "games": run.games(design.games)}
    return results, parameters


def summary_table(results: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Give each method's mean incentive in each study, beside the paper's if it has one.

    Parameters
    ----------
    results : dict
        Tables from sweeps of `Costs` or `Gaps`, by the study's name. "size", "connectivity" and
        "variance" are the columns of the paper's table. Beside any of these, "uniform" and
        "responders" are left out, as in that table. Any other name is a study of your own.

    Returns
    -------
    pandas.DataFrame
        With the columns study, method, mean, ci_low, ci_high and paper.
    """
    printed = [name for name in TABLE_STUDIES if name in results]
    others = [name for name in results if not (printed and name in PROTOCOL)]
    rows = [
        {"study": name} | row
        for name in printed + others
        for row in _mean_incentives(name, results[name])
    ]
    paper = pd.read_csv(INPUTS / "paper_table.csv")
    columns = ["study", "method", "mean", "ci_low", "ci_high"]
    table = pd.DataFrame(rows, columns=columns).astype({"study": str, "method": str})
    return table.merge(paper, how="left", on=["study", "method"])


def _mean_incentives(name: str, results: pd.DataFrame) -> list[dict[str, Any]]:
    """A row for each method. The interval counts only the spread within each point of the grid."""
    if "incentive" not in results and {"total", "agents"} <= set(results):
        results = results.assign(incentive=results["total"] / results["agents"])
    if not {"method", "incentive"} <= set(results):
        raise ValueError(
            f"The study {name!r} needs the columns method and total, as a sweep of Costs has. "
            f"It has {', '.join(map(str, results))}."
        )
    if name in TABLE_STUDIES:
        grid = [PROTOCOL[name].varies]
    else:
        grid = [field.name for field in fields(Recipe) if field.name in results]
    rows = []
    for method, own in results.groupby("method", sort=False):
        points = own.groupby(grid).ngroup() if grid else None
        rows.append({"method": method} | interval(own["incentive"], points))
    return rows


def side_by_side(summary: pd.DataFrame) -> pd.DataFrame:
    """Lay out a `summary_table` as the paper does.

    Parameters
    ----------
    summary : pandas.DataFrame

    Returns
    -------
    pandas.DataFrame
        Text, with a row for each method. A study has two columns if it is in the paper's table,
        and otherwise one.
    """
    cells: dict[str, dict[str, str]] = {}
    for row in summary.itertuples():
        title = row.study
        if row.study in TABLE_STUDIES:
            paper = "" if pd.isna(row.paper) else f"{row.paper:.3f}"
            cells.setdefault(f"{row.study}: paper", {})[row.method] = paper
            title = f"{row.study}: ours"
        cells.setdefault(title, {})[row.method] = f"{row.mean:.4f} ± {row.ci_high - row.mean:.4f}"
    table = pd.DataFrame(cells).fillna("").rename(NAMES)
    return table.rename_axis("method").reset_index()
