"""Means with 95% intervals, over games that every method shares."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import stdtrit


def interval(values: pd.Series, strata: pd.Series | None = None) -> dict[str, float]:
    """Student's interval for a mean. Grid points are fixed, so only spread within them counts."""
    groups = values.groupby(np.zeros(len(values)) if strata is None else strata.to_numpy())
    error = np.sqrt((groups.var() * groups.size()).sum(skipna=False)) / len(values)
    mean = values.mean()
    reach = stdtrit(len(values) - groups.ngroups, 0.975) * error
    return {"mean": mean, "ci_low": mean - reach, "ci_high": mean + reach}


def means(results: pd.DataFrame, by: str | Sequence[str], value: str = "incentive") -> pd.DataFrame:
    """Average a column for each method, with 95% intervals.

    Parameters
    ----------
    results : pandas.DataFrame
        From a sweep.
    by : str or list of str
        The columns to keep apart.
    value : str

    Returns
    -------
    pandas.DataFrame
        With the columns `by`, method, mean, ci_low and ci_high.
    """
    keys = [by, "method"] if isinstance(by, str) else [*by, "method"]
    groups = results.groupby(keys, sort=False)[value]
    mean = groups.mean()
    reach = stdtrit(groups.size() - 1, 0.975) * groups.sem()
    return pd.DataFrame(
        {"mean": mean, "ci_low": mean - reach, "ci_high": mean + reach}
    ).reset_index()


def relative_to_best(
    results: pd.DataFrame, by: str, value: str = "incentive", *, highest: bool = False
) -> pd.DataFrame:
    """Compare each method with the best at each point, game by game.

    Parameters
    ----------
    results : pandas.DataFrame
    by : str
    value : str
    highest : bool
        Whether more is better.

    Returns
    -------
    pandas.DataFrame
        As from `means`, in percent of the best method's mean.
    """
    parts = []
    for _, point in results.groupby(by, sort=False):
        wide = point.pivot(index="seed", columns="method", values=value)
        best = wide[wide.mean().idxmax() if highest else wide.mean().idxmin()]
        excess = point[value] - best[point["seed"]].to_numpy()
        parts.append(point.assign(excess=100 * excess / best.mean()))
    return means(pd.concat(parts), by, "excess")


def paired(
    results: pd.DataFrame, by: str, value: str = "incentive", *, first: str = ""
) -> pd.DataFrame:
    """Compare every two methods on the same games, over a whole study.

    Parameters
    ----------
    results : pandas.DataFrame
    by : str
        The column that the study varies.
    value : str
    first : str, optional
        A method to put first in all of its pairs.

    Returns
    -------
    pandas.DataFrame
        The mean of `method` minus `versus`, its 95% interval, and the shares of games in which
        `method` is lower and higher.
    """
    wide = results.pivot(index=[by, "seed"], columns="method", values=value)
    strata = wide.index.get_level_values(by).to_series()
    rows = []
    methods = sorted(results["method"].unique(), key=lambda method: method != first)
    for method, versus in combinations(methods, 2):
        # Totals that differ only by ε are equal.
        difference = (wide[method] - wide[versus]).round(7)
        shares = {"lower": (difference < 0).mean(), "higher": (difference > 0).mean()}
        rows.append({"method": method, "versus": versus} | interval(difference, strata) | shares)
    return pd.DataFrame(rows)


def ratio(
    results: pd.DataFrame, by: str, above: str, below: str, value: str = "total"
) -> pd.DataFrame:
    """Divide one method's mean total by another's, with a 95% interval by the delta method.

    Parameters
    ----------
    results : pandas.DataFrame
    by : str
    above, below : str
        The methods.
    value : str
        Another column to compare, such as "outlay".

    Returns
    -------
    pandas.DataFrame
        As from `means`, under the name of `below`.
    """
    wide = results.pivot(index=[by, "seed"], columns="method", values=value)
    average = wide.groupby(by).transform("mean")
    estimate = average[above] / average[below]
    linear = estimate + (wide[above] - estimate * wide[below]) / average[below]
    return means(linear.rename("ratio").reset_index().assign(method=below), by, "ratio")


def above_optimum(results: pd.DataFrame, by: str) -> pd.DataFrame:
    """Bound how far each method's mean total is above the optimum's, unproven games included.

    Parameters
    ----------
    results : pandas.DataFrame
        From a sweep of `Gaps`.
    by : str

    Returns
    -------
    pandas.DataFrame
        As from `means`, in percent. On these games the excess is at least `mean` and at most
        `at_most`. The interval covers that range and the sampling error.
    """
    parts = []
    for method, own in results.groupby("method", sort=False):
        long = own[[by, "seed", "total", "lower_bound", "upper_bound"]].rename(
            columns={"total": "own"}
        )
        long = long.melt([by, "seed"], var_name="method", value_name="total")
        least, most = (ratio(long, by, "own", bound) for bound in ("upper_bound", "lower_bound"))
        parts.append(least.assign(method=method, at_most=most["mean"], ci_high=most["ci_high"]))
    table = pd.concat(parts, ignore_index=True)
    numbers = ["mean", "at_most", "ci_low", "ci_high"]
    table[numbers] = (100 * table[numbers] - 100).clip(lower=0)
    return table


def cost_factors(results: pd.DataFrame, by: str) -> pd.DataFrame:
    """Split the mean incentive into the share to convert × the price of a step ÷ its converts.

    Parameters
    ----------
    results : pandas.DataFrame
        From a sweep of `Anatomy`.
    by : str

    Returns
    -------
    pandas.DataFrame
        A column for each factor, and a row for each value of `by`.
    """
    sums = results.groupby(by, sort=False).sum(numeric_only=True)
    return pd.DataFrame(
        {
            "share to convert": sums["converts"] / sums["agents"],
            "price of a step": sums["total"] / sums["steps"],
            "converts in a step": sums["converts"] / sums["steps"],
        }
    )
