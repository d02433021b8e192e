"""The paper's empirical claims, each with a test. The thresholds are ours."""

import pandas as pd

from ..._control.targeted import RULES
from ..._statistics import interval, means, ratio, relative_to_best
from .summary import NAMES, summary_table

LARGE_SAVING = 2.0
SHARP_FALL = 1 / 3
NEAR_OPTIMAL_PERCENT = 5.0
TABLE_AGREEMENT_PERCENT = 10.0

CRITERIA = f"""\
- *Saves much*: uniform costs over {LARGE_SAVING:g} times as much as IPRO at every size.
- *Far smaller*: IPRO's mean falls by over {SHARP_FALL:.0%} from the lowest degree to the highest.
- *Best*: no other of the paper's rules has a lower mean at any point. It fails only if a paired
  interval shows another rule to be cheaper. The intervals are not corrected for their number.
- *Near-optimal*: within {NEAR_OPTIMAL_PERCENT:g}% of the optimum's mean.
- *These values*: every mean is within {TABLE_AGREEMENT_PERCENT:g}% of the paper's.

A claim is *undecided* where the 95% intervals allow both answers."""

Verdict = tuple[bool | None, str]  # None where the data cannot decide


def judge_claims(results: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Test each claim for which `results` holds the study.

    Parameters
    ----------
    results : dict
        Tables from sweeps, by the study's name.

    Returns
    -------
    pandas.DataFrame
        With the columns claim, verdict and evidence.
    """
    tests = [
        ("uniform", "Targeting saves much over a uniform reward", _large_saving),
        ("uniform", "That saving shrinks as networks grow", _saving_shrinks),
        ("responders", "Under best response it grows instead", _saving_grows),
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
    judged = [(name, claim, test(results[name])) for name, claim, test in tests if name in results]
    for name, rows in summary_table(results).groupby("study", sort=False):
        judged.append((name, "The table's column has these values", _agrees(rows)))
    words = {True: "replicates", False: "does not replicate", None: "undecided"}
    rows = [(name, claim, words[holds], evidence) for name, claim, (holds, evidence) in judged]
    return pd.DataFrame(rows, columns=["study", "claim", "verdict", "evidence"])


def _decide(surely_true: bool, surely_false: bool) -> bool | None:
    return True if surely_true else False if surely_false else None


def _large_saving(results: pd.DataFrame) -> Verdict:
    ratios = ratio(results, "n", "uniform", "ipro")
    holds = _decide(ratios["ci_low"].min() > LARGE_SAVING, ratios["ci_high"].min() < LARGE_SAVING)
    least = ratios["mean"].min()
    return holds, f"At every size, uniform costs at least {least:.1f} times as much as IPRO."


def _saving_shrinks(results: pd.DataFrame) -> Verdict:
    ratios = ratio(results, "n", "uniform", "ipro").sort_values("n")
    first, last = ratios.iloc[0], ratios.iloc[-1]
    return _decide(last.ci_high < first.ci_low, last.ci_low > first.ci_high), (
        f"Uniform costs {first['mean']:.1f} times as much as IPRO at n = {first.n:g}, "
        f"and {last['mean']:.1f} times at n = {last.n:g}."
    )


def _saving_grows(results: pd.DataFrame) -> Verdict:
    shrinks, evidence = _saving_shrinks(results)
    return None if shrinks is None else not shrinks, evidence


def _sharp_fall(results: pd.DataFrame) -> Verdict:
    costs = means(results[results["method"] == "ipro"], "degree").sort_values("degree")
    first, last, kept = costs.iloc[0], costs.iloc[-1], 1 - SHARP_FALL
    holds = _decide(last.ci_high < kept * first.ci_low, last.ci_low > kept * first.ci_high)
    return holds if len(costs) > 1 else None, (
        f"IPRO's mean incentive is {first['mean']:.3f} at degree {first.degree:g}, "
        f"and {last['mean']:.3f} at degree {last.degree:g}."
    )


def _best(results: pd.DataFrame, by: str, *claimed: str) -> Verdict:
    """Fails if, at any point, another of the paper's rules is surely cheaper than a claimed one."""
    wide = results.pivot(index=[by, "seed"], columns="method", values="incentive")
    rivals = [method for method in RULES if method not in claimed]
    beaten, behind = [], 0
    for point, games in wide.groupby(by):
        for method in claimed:
            excess = {r: interval((games[method] - games[r]).round(7)) for r in rivals}
            rival = max(rivals, key=lambda name: excess[name]["ci_low"])
            behind += any(own["mean"] > 0 for own in excess.values())
            if excess[rival]["ci_low"] > 0:
                beaten.append(
                    f"{NAMES[rival]} is surely cheaper than {NAMES[method]} at {by} = {point:g}"
                )
    cases = len(claimed) * results[by].nunique()
    evidence = f"Another of the paper's rules has a lower mean in {behind} of {cases} comparisons."
    return _decide(behind == 0, bool(beaten)), " ".join([evidence, *(f"{b}." for b in beaten[:3])])


def _near(results: pd.DataFrame, *claimed: str) -> Verdict:
    excess = relative_to_best(results.assign(everything=0), "everything").set_index("method")
    excess = excess.loc[list(claimed)]
    limit = NEAR_OPTIMAL_PERCENT
    holds = _decide(excess["ci_high"].max() < limit, excess["ci_low"].max() > limit)
    shown = ", ".join(f"{NAMES[method]} {value:.1f}%" for method, value in excess["mean"].items())
    return holds, f"Above the optimum: {shown}."


def _agrees(rows: pd.DataFrame) -> Verdict:
    off = (
        rows.dropna()[["mean", "ci_low", "ci_high"]].div(rows["paper"].dropna(), axis=0) * 100 - 100
    )
    limit = TABLE_AGREEMENT_PERCENT
    outside = (off["ci_low"] > limit) | (off["ci_high"] < -limit)
    return _decide((off.abs() < limit).all(axis=None), outside.any()), (
        f"Ours differ from the paper's by {off['mean'].min():+.0f}% to {off['mean'].max():+.0f}%."
    )
