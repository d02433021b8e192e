"""What notebook 15 says is what the committed data show."""

import pytest
from helpers.findings import assert_says, data

from imitlib import study

BEST = "imitating the best"
FERMI = "Fermi rule"


def span(values):
    return f"{values.min():.0f}% to {values.max():.0f}%"


def paired(table, first, second):
    """By rule and network, the mean lead in adopters with its interval, and its median."""
    games = table.pivot_table("adopters", ["rule", "family", "game"], "method")
    leads = (games[first] - games[second]).reset_index(name="lead").assign(method="")
    means = study.means(leads, ["rule", "family"], "lead").set_index(["rule", "family"])
    return means.assign(median=leads.groupby(["rule", "family"])["lead"].median())


def test_what_breaks_an_exact_plan():
    keys = ["behaviour", "method", "error", "family"]
    adopters = data("noise_fragility").groupby(keys)["adopters"].mean()
    flawless = adopters["no mistakes", "search"].xs("geometric", level="family")
    assert_says(
        "15",
        f"takes the plan from {flawless[0]:.0f}% to {flawless[0.001]:.0f}% of the agents",
        f"still reaches {span(adopters['mistakes', 'search', 0.05])}",
        f"it reaches only {span(adopters[FERMI, 'search', 0])}",
    )


def test_the_offers_have_equal_outlays():
    outlays = data("noise_planning").pivot_table("outlay", ["rule", "family", "game"], "method")
    shares = outlays.div(outlays["search"], axis=0).drop(columns="no reward")
    assert shares.max(axis=None) < 1 + 1e-6
    assert shares.median().to_numpy() == pytest.approx(1)


def test_planning_adds_little():
    results = data("noise_planning")
    means = results.pivot_table("adopters", ["rule", "family"], "method")
    assert (means["planner"] > means[["rule of thumb", "ipro"]].max(axis=1)).all()
    gains = paired(results, "planner", "search")
    later = paired(results.assign(adopters=results["later"]), "planner", "search")
    assert later.query("ci_low > 0").empty
    clear = gains.query("ci_low > 0")["mean"]
    assert set(means.index) - set(clear.index) == {(BEST, "scale-free"), (BEST, "karate club")}
    assert_says(
        "15",
        f"brings {span(means['search'][BEST])} of the agents",
        f"where {span(means['no reward'][BEST])} would be there unpaid",
        f"by {clear.min():.0f} to {clear.max():.0f} adopters in a hundred",
        f"the median game gains only {gains['median'][BEST, 'geometric']:.0f}",
    )


def test_a_short_campaign_wins_except_under_the_fermi_rule():
    campaigns = data("noise_campaigns")
    spent = campaigns.pivot_table("spent", ["rule", "family", "game"], "method")
    assert (spent["short"] <= spent["long"] * (1 + 1e-8)).all()
    shares = (
        spent["short"][FERMI].groupby("family").sum() / spent["long"][FERMI].groupby("family").sum()
    )
    gains = paired(campaigns, "short", "long")
    wins, losses = gains.drop(FERMI), gains.loc[FERMI]
    assert len(wins) == 6 and (wins["ci_low"] > 0).all() and (losses["ci_high"] < 0).all()
    won = f"by {wins['mean'].min():.0f} to {wins['mean'].max():.0f}"
    assert_says(
        "15",
        f"{won} adopters in a hundred",
        f"it loses, by {-losses['mean'].max():.0f} to {-losses['mean'].min():.0f}",
        f"spends only {shares['geometric']:.0%} as much",
        f"where it spends {shares['scale-free']:.0%}",
    )


def test_the_tables_keep_the_rows_of_every_release():
    assert set(data("noise")["rule"]) == {BEST, FERMI, "best response"}
    assert len(data("noise_changes").groupby(["rule", "method", "amount"])) == 22
