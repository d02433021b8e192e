"""The study's protocol, and its summary table beside the paper's."""

from typing import Any, NamedTuple

import pandas as pd

from ..._statistics import interval
from ...plots import METHOD_STYLES
from .._files import INPUTS
from .._notebook import Notebook
from .._sweeps.experiments import HEURISTICS, STUDY_METHODS, Costs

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
    """Set each method's mean incentive in each study beside the paper's.

    Parameters
    ----------
    results : dict
        Tables from sweeps, by the study's name.

    Returns
    -------
    pandas.DataFrame
        With the columns study, method, mean, ci_low, ci_high and paper.
    """
    rows = [
        {"study": name, "method": method} | interval(own["incentive"], own[PROTOCOL[name].varies])
        for name in TABLE_STUDIES
        if name in results
        for method, own in results[name].groupby("method", sort=False)
    ]
    paper = pd.read_csv(INPUTS / "paper_table.csv")
    columns = ["study", "method", "mean", "ci_low", "ci_high"]
    return pd.DataFrame(rows, columns=columns).merge(paper, how="left", on=["study", "method"])


def side_by_side(summary: pd.DataFrame) -> pd.DataFrame:
    """Lay out a `summary_table` as the paper does.

    Parameters
    ----------
    summary : pandas.DataFrame

    Returns
    -------
    pandas.DataFrame
        Text, with a row for each method and two columns for each study.
    """
    cells: dict[str, dict[str, str]] = {}
    for row in summary.itertuples():
        paper = "" if pd.isna(row.paper) else f"{row.paper:.3f}"
        cells.setdefault(f"{row.study}: paper", {})[row.method] = paper
        ours = f"{row.mean:.4f} ± {row.ci_high - row.mean:.4f}"
        cells.setdefault(f"{row.study}: ours", {})[row.method] = ours
    table = pd.DataFrame(cells).fillna("").rename(NAMES)
    return table.rename_axis("method").reset_index()
