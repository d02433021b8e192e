"""Plots that suit a game of any size."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._control.plan import Plan, as_amount, negligible, require_steps, sure_adopters
from .._control.uniform import UniformPlan
from .._statistics import means, relative_to_best
from ._style import REWARD_COLOUR, axes_or_new, style_of

LONGEST_NAME = 28


def plot_methods(
    table: pd.DataFrame, x: str, xlabel: str = "", ylabel: str = "", ax: Axes | None = None
) -> Axes:
    """Plot a line for each method, with a band for its intervals.

    Parameters
    ----------
    table : pandas.DataFrame
        With the columns `x`, method and mean, and optionally ci_low and ci_high.
    x : str
    xlabel, ylabel : str
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
        Call its `legend` to name the methods.
    """
    ax = axes_or_new(ax)
    for method, rows in table.groupby("method", sort=False):
        rows = rows.sort_values(x)
        style = style_of(method)
        ax.plot(rows[x], rows["mean"], **style)
        if "ci_low" in rows:
            bounds = rows[x], rows["ci_low"], rows["ci_high"]
            if len(rows) > 1:
                ax.fill_between(*bounds, color=style["color"], alpha=0.13, linewidth=0)
            else:
                ax.vlines(*bounds, style["color"], linewidth=0.7)
    ax.set(xlabel=xlabel or x, ylabel=ylabel)
    return ax


def plot_comparison(
    results: pd.DataFrame, x: str, xlabel: str = "", axes: Any = None, *, only_ends: bool = False
) -> Any:
    """Plot each method's mean incentive, and beside it the excess over the best method.

    Bands are 95% intervals. On the left, only the best method has one.

    Parameters
    ----------
    results : pandas.DataFrame
        From a sweep of `Costs`.
    x : str
        The column that it varies.
    xlabel : str
    axes : two matplotlib.axes.Axes, optional
    only_ends : bool
        On the left, show only the cheapest and the dearest method, and give both their bands.

    Returns
    -------
    two matplotlib.axes.Axes
    """
    left, right = axes = plt.subplots(1, 2, figsize=(9, 3.6))[1] if axes is None else axes
    costs = means(results, x)
    overall = costs.groupby("method")["mean"].mean()
    if only_ends:
        costs = costs[costs["method"].isin([overall.idxmin(), overall.idxmax()])]
    else:  # the bands would hide each other, and all are about as wide as the best method's
        costs.loc[costs["method"] != overall.idxmin(), ["ci_low", "ci_high"]] = np.nan
    plot_methods(costs, x, xlabel, "Mean incentive", left)
    plot_methods(relative_to_best(results, x), x, xlabel, "Above the best method (%)", right)
    left.set_ylim(bottom=0)
    right.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return axes


def plot_adoption(plan: Plan, ax: Axes | None = None) -> Axes:
    """Plot the agents on A against what a plan has spent, step by step.

    Parameters
    ----------
    plan : Plan
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    require_steps(plan)
    ax = axes_or_new(ax)
    style = style_of("uniform" if isinstance(plan, UniformPlan) else plan.method)
    spent = np.append(0, plan.steps["total"])
    adopters = np.append(sure_adopters(plan, 0), plan.steps["adopters"])
    ax.step(spent, adopters, where="post", markevery=1 + len(spent) // 20, **style)
    ax.set(xlabel="The plan's total so far", ylabel="Agents sure to end on A")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    return ax


def plot_rewards(plan: Plan, most: int = 20, ax: Axes | None = None) -> Axes:
    """Plot the largest rewards by name.

    Parameters
    ----------
    plan : Plan
    most : int
        How many agents to show.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = axes_or_new(ax)
    paid = plan.rewards[plan.rewards > 0]
    shown = paid.nlargest(most)
    bars = ax.barh(range(len(shown)), shown, 0.6, color=REWARD_COLOUR)
    ax.bar_label(bars, [as_amount(r, negligible(plan.game)) for r in shown], padding=2, size=8)
    ax.margins(x=0.22)
    ax.set_yticks(range(len(shown)), [short_name(agent) for agent in shown.index], parse_math=False)
    ax.set_ylim(max(len(shown), 1) - 0.5, -0.5)
    title = f"The largest {len(shown)} of {len(paid):,} rewards" if len(paid) > most else "Rewards"
    ax.set(xlabel="Reward", ylabel="Agent", title=title)
    return ax


def short_name(agent: object) -> str:
    """An agent's name, cut to fit a figure."""
    name = str(agent)
    return name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…"
