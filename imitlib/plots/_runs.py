"""The course of simulated runs."""

import pandas as pd
from matplotlib.axes import Axes

from ._style import axes_or_new


def plot_runs(runs: pd.DataFrame, label: str = "", ax: Axes | None = None) -> Axes:
    """Plot the median number of adopters by round, in a band that holds the middle 80% of runs.

    Parameters
    ----------
    runs : pandas.DataFrame
        From `imitlib.simulate_runs`.
    label : str
        The line's name in a legend. Each call on the same axes takes the next colour.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    if not isinstance(runs, pd.DataFrame) or runs.empty or {"round", "adopters"} - set(runs):
        raise ValueError("Expected a table from simulate_runs, with rounds and adopters.")
    low, median, high = map(runs.groupby("round")["adopters"].quantile, (0.1, 0.5, 0.9))
    ax = axes_or_new(ax)
    (line,) = ax.plot(median.index, median, label=label)
    ax.fill_between(median.index, low, high, color=line.get_color(), alpha=0.15, linewidth=0)
    ax.set(xlabel="Round", ylabel="Agents on A")
    ax.locator_params(integer=True, steps=[1, 2, 5, 10])
    return ax
