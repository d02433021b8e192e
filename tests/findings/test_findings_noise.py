"""What notebook 15 says is what the committed data show."""

import pytest
from helpers.findings import assert_says, cells, data

from imitlib import study

BEST = "imitating the best"
FERMI = "Fermi rule"


def span(values):
    return f"{values.min():.0f}% to {values.max():.0f}%"


def test_an_exact_plan_is_fragile():
    keys = ["behaviour", "method", "error", "family"]
    adopters = data("noise_fragility").groupby(keys)["adopters"].mean()
    flawless = adopters["no mistakes", "search"].xs("geometric", level="family")
    assert_says(
        "15",
        f"takes it from {flawless[0]:.0f}% to {flawless[0.001]:.0f}% of the agents",
        f"at all leaves {adopters['no mistakes', 'no reward', 0, 'geometric']:.0f}%",
        f"still reaches {span(adopters['mistakes', 'search', 0.05])}",
        f"it reaches only {span(adopters['mistakes', 'search', 0.25])}",
        f"It reaches {span(adopters[FERMI, 'search', 0])}",
    )


def test_the_fermi_rule_is_slow_because_adopters_fall_back():
    planned = data("noise").query("method == 'search'")
    success = planned.groupby(["rule", "family", "noise"])["success"].mean()
    failures = 100 - 100 * data("noise_causes").groupby("family").mean()
    assert not failures[["nobody", "only those on B"]].any(axis=None)
    assert failures["everyone"]["karate club"] == 0
    assert failures["everyone"]["geometric"] > failures["only adopters"]["geometric"]
    assert_says(
        "15",
        f"at least {success[BEST].min():.0%} of the runs succeed",
        f"only {success[FERMI, 'geometric', 0]:.0%} do on geometric networks",
        f"2,000 rounds in {data('noise_ends').groupby('family')['won'].mean()['geometric']:.0%} of",
        f"{span(failures['only adopters'])} of the runs fail",
    )


def test_the_example():
    shown = [out["data"]["text/plain"] for c in cells("15") for out in c.get("outputs", ())[2:]]
    (table,) = (text for text in shown if "quantile" in text)
    unpaid, exact, planned = map(float, table.splitlines()[3].split()[1:])
    assert_says(
        "15",
        f"with {exact:.0f} adopters and the planner's with {planned:.0f}",
        f"no reward leaves {unpaid:.0f}",
    )


def test_the_offers_have_equal_outlays():
    outlays = data("noise_planning").pivot_table("outlay", ["rule", "family", "game"], "method")
    shares = outlays.div(outlays["search"], axis=0).drop(columns="no reward")
    assert shares.max(axis=None) < 1 + 1e-6
    assert shares.median().to_numpy() == pytest.approx(1)


def test_planning_recovers_a_part():
    results = data("noise_planning")
    means = results.pivot_table("adopters", ["rule", "family"], "method")
    geometric = means.loc[BEST, "geometric"]
    recovered = (geometric["planner"] - geometric["search"]) / (100 - geometric["search"])
    assert (means["planner"] > means[["rule of thumb", "ipro"]].max(axis=1)).all()
    assert means["search"][BEST].between(77, 84).all()
    assert means["no reward"][BEST].between(48, 62).all()
    assert recovered == pytest.approx(0.25, abs=0.02)

    def gains(measure):
        games = results.pivot_table(measure, ["rule", "family", "game"], "method")
        gain = (games["planner"] - games["search"]).reset_index(name="gain").assign(method="")
        return study.means(gain, ["rule", "family"], "gain").set_index(["rule", "family"])

    clear = gains("adopters").query("ci_low > 0")["mean"]
    assert set(means.index) - set(clear.index) == {(BEST, "scale-free"), (BEST, "karate club")}
    assert gains("later").query("ci_low > 0").empty
    assert_says(
        "15",
        f"the rule of thumb reaches {geometric['rule of thumb']:.0f}%",
        f"the exact plan {geometric['search']:.0f}% and the planner {geometric['planner']:.0f}%",
        f"by {clear.min():.0f} to {clear.max():.0f} points",
        f"adds {clear[FERMI].min():.0f} to {clear[FERMI].max():.0f} adopters in a hundred",
    )


def test_extra_money_does_most_as_a_margin():
    keys = ["family", "method", "amount"]
    steps = data("noise_changes").groupby(keys)[["outlay", "success"]].mean()
    geometric = steps.loc["geometric"]
    margin = geometric.loc["payoff error", 0.3]
    larger = geometric.loc["larger rewards"]
    changed = steps.query("family != 'geometric' and amount != 1")
    assert changed["success"].min() >= 0.95
    assert geometric.query("success >= 0.95")["outlay"].min() == margin["outlay"]
    assert_says(
        "15",
        f"takes {margin['outlay'] / larger['outlay'][1]:.1f} times the outlay",
        f"{margin['success']:.0%} of the runs succeed",
        f"by 16 gets only {larger['success'][16]:.0%}",
    )
