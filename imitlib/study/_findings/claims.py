"""The paper's empirical claims, each as ratios of mean costs, and one rule that judges them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._statistics import means, ratio
from ...paper import RULES
from .summary import NAMES, TABLE_STUDIES, summary_table

AS_GOOD = 0.02
CLOSE = 0.1
FAR_SMALLER = 2 / 3
MUCH = 2.0
# The margins that we had set before we saw any result.
FIRST_AS_GOOD = 0.0
FIRST_CLOSE = 0.05

CRITERIA = f"""\
Each claim says that some ratios of mean costs keep within a limit. It **replicates** if the 95%
interval of every ratio is within the limit, and **does not replicate** if any is wholly outside.
Otherwise it is **undecided**. The intervals are not corrected for their number.

| The claim's word | Its limit |
|---|---|
| best | At most {AS_GOOD:.0%} above each rule that the claim does not name, at every point |
| near-optimal | At most {CLOSE:.0%} above the optimum |
| these values | Within {CLOSE:.0%} of the paper's, for every method |
| saves much | Uniform costs at least {MUCH:g} times as much as IPRO, at every size |
| far smaller | At the highest degree, at most {FAR_SMALLER:.0%} of the cost at the lowest |
| shrinks, grows | At the largest size, below or above the value at the smallest |"""


class Claim(NamedTuple):
    """Named ratios with their intervals, and the limits within which they are said to lie."""

    ratios: pd.DataFrame
    least: float = -np.inf
    most: float = np.inf
    first_most: float | None = None  # where our first rule had another limit


def judge_claims(results: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Test each claim for which `results` holds the study, by the rule in `CRITERIA`.

    Parameters
    ----------
    results : dict
        Tables from sweeps, by the study's name.

    Returns
    -------
    pandas.DataFrame
        With the columns study, claim, verdict, evidence and first_verdict. The evidence is the
        ratio that is least favourable to the claim, with its 95% interval. The first verdict allows
        no margin for "best", and 5% for "near-optimal".
    """
    tests = [
        ("uniform", "Targeting saves much over a uniform reward", _large_saving),
        ("uniform", "That saving shrinks as networks grow", lambda r: Claim(_growth(r), most=1)),
        ("responders", "Under best response it grows instead", lambda r: Claim(_growth(r), 1)),
        ("size", "IPRO and deg are the best at every size", lambda r: _best(r, "n", "ipro", "deg")),
        ("connectivity", "Denser networks need far smaller incentives", _sharp_fall),
        (
            "connectivity",
            "All but rand and IPO are near-optimal",
            lambda r: _near(r, "deg", "iro", "ime", "ipro"),
        ),
        ("connectivity", "IPRO is the best at every degree", lambda r: _best(r, "degree", "ipro")),
        ("variance", "IPRO is the best at every variance", lambda r: _best(r, "variance", "ipro")),
        ("variance", "IPRO is near-optimal", lambda r: _near(r, "ipro")),
    ]
    claims = [(name, words, test(results[name])) for name, words, test in tests if name in results]
    columns = {name: results[name] for name in TABLE_STUDIES if name in results}
    for name, column in summary_table(columns).groupby("study", sort=False):
        claims.append((name, "The table's column has these values", _agrees(column)))
    rows = []
    for name, words, (ratios, least, most, first_most) in claims:
        verdict, evidence = _judge(ratios, least, most)
        first_verdict, _ = _judge(ratios, least, first_most or most)
        rows.append((name, words, verdict, evidence, first_verdict))
    return pd.DataFrame(rows, columns=["study", "claim", "verdict", "evidence", "first_verdict"])


def _judge(ratios: pd.DataFrame, least: float, most: float) -> tuple[str, str]:
    room = np.minimum(ratios["ci_low"] - least, most - ratios["ci_high"]).fillna(-np.inf)
    miss = np.maximum(least - ratios["ci_high"], ratios["ci_low"] - most)
    refuted = (miss > 0).any()
    verdict = "does not replicate" if refuted else "replicates" if room.min() > 0 else "undecided"
    worst = ratios.iloc[miss.argmax() if refuted else room.argmin()]
    limits = [f"above {least:.2f}"] * (least > -np.inf) + [f"below {most:.2f}"] * (most < np.inf)
    return verdict, (
        f"{worst['what']} is {worst['mean']:.3f} ({worst['ci_low']:.3f} to "
        f"{worst['ci_high']:.3f}). The claim needs it {' and '.join(limits)}."
    )


def _at_each(results: pd.DataFrame, by: str, above: str, below: str) -> pd.DataFrame:
    ratios = ratio(results, by, above, below)
    what = f"{NAMES[above]} ÷ {NAMES[below]}"
    return ratios.assign(what=[f"{what} at {by} = {x:g}" for x in ratios[by]])


def _end_to_end(table: pd.DataFrame, by: str, what: str) -> pd.DataFrame:
    """The last mean over the first. Their games are independent, so relative errors add."""
    ends = table.sort_values(by).iloc[[0, -1]]
    first, last = ends[by]
    change = ends["mean"].iloc[1] / ends["mean"].iloc[0]
    reach = np.exp(np.hypot(*(ends["ci_high"] / ends["mean"] - 1))) if first < last else np.nan
    row = {"mean": change, "ci_low": change / reach, "ci_high": change * reach}
    return pd.DataFrame([row | {"what": f"{what} at {by} = {last:g} ÷ that at {first:g}"}])


def _large_saving(results: pd.DataFrame) -> Claim:
    return Claim(_at_each(results, "n", "uniform", "ipro"), least=MUCH)


def _growth(results: pd.DataFrame) -> pd.DataFrame:
    return _end_to_end(ratio(results, "n", "uniform", "ipro"), "n", "The saving")


def _sharp_fall(results: pd.DataFrame) -> Claim:
    costs = means(results[results["method"] == "ipro"], "degree")
    return Claim(_end_to_end(costs, "degree", "IPRO's cost"), most=FAR_SMALLER)


def _best(results: pd.DataFrame, by: str, *claimed: str) -> Claim:
    pairs = [(method, rival) for method in claimed for rival in RULES if rival not in claimed]
    ratios = pd.concat(_at_each(results, by, *pair) for pair in pairs)
    return Claim(ratios, most=1 + AS_GOOD, first_most=1 + FIRST_AS_GOOD)


def _near(results: pd.DataFrame, *claimed: str) -> Claim:
    ratios = pd.concat(ratio(results.assign(all=0), "all", method, "optimal") for method in claimed)
    names = [f"{NAMES[method]} ÷ the optimum" for method in claimed]
    return Claim(ratios.assign(what=names), most=1 + CLOSE, first_most=1 + FIRST_CLOSE)


def _agrees(rows: pd.DataFrame) -> Claim:
    rows = rows.dropna(subset="paper")
    ratios = rows[["mean", "ci_low", "ci_high"]].div(rows["paper"], axis=0)
    names = [
        f"On our guess at its grid, ours ÷ the paper's for {NAMES[method]}"
        for method in rows["method"]
    ]
    return Claim(ratios.assign(what=names), 1 - CLOSE, 1 + CLOSE)
