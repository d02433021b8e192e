"""The report on a user's own network, without a kernel."""

import os
import re
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers.cases import PATH, case_with, defaults
from helpers.histories import simulated_example

import imitlib as im
from imitlib import plots, study
from imitlib.study._your_network import field_list, parameters

HISTORY = pd.read_csv(study.INPUTS / "simulated_history.csv", comment="#")
LINKS = pd.read_csv(study.INPUTS / "simulated_links.csv", comment="#")
LIGHT = {"quick": True, "effort": 0.2, "round_limit": 0, "horizon": 5, "prices": "outlay"}


@pytest.fixture
def simulated(files):
    """The second example, with its table as given and some other parameters."""

    def case(people=HISTORY, **changes):
        given = files(LINKS.to_csv(index=False), people.to_csv(index=False))
        timed = {"strategy": "year", "adopted_by": 2016, "budget": 20}
        return case_with(given | LIGHT | timed | changes)

    return case


def instructions(text):
    return re.findall(r"\*\*((?:Pay|Recruit).*?)\*\*", text)


def test_the_second_example_is_the_simulation_that_it_claims_to_be():
    for name, text in simulated_example().items():
        assert (study.INPUTS / name).read_text() == text and text.startswith("# Simulated")


def test_a_history_is_fitted_tested_and_planned_with(simulated):
    report = study.Report(simulated(groups="Village"))
    history = report.history
    assert history["observed"][2019] == HISTORY["year"].count()
    assert history["forecast"].first_valid_index() == 2016
    assert history["forecast"][2016] == history["observed"][2016]
    assert (
        f"error of {history['forecast'][2019] - history['observed'][2019]:+.0f}" in report.evidence
    )
    gains = report.by_assumption["extra adopters"]
    assert list(gains.index) == ["imitation", "best response", "fermi"] and gains.iloc[0] > 10
    assert not report.made_up and "⚠" not in report.recommendation
    assert len(instructions(report.recommendation + report.evidence + report.appendix)) == 1
    assert sorted(report.by_group.index) == ["east", "north", "south", "west"]
    expected = report.forecast["expected"][report.offer]
    assert report.by_group["expected with the plan"].sum() == pytest.approx(expected)
    assert report.by_budget["outlay"].round().tolist() == [10, 20, 40]


def test_the_forecast_is_for_the_rounded_amounts_and_they_keep_to_the_limits(simulated):
    case = simulated(budget=17.77, cap=3.33, most_payees=7, paid_rounds=2, rule="fermi")
    report = study.Report(case)
    amounts = report.field_list.set_index("agent")["amount to pay"]
    assert amounts.sum() <= 17.77 and amounts.max() <= 3.33 and 0 < len(amounts) <= 7
    assert amounts.equals(amounts.round(2)) and "for 2 rounds" in report.recommendation
    assert report.forecast["agents paid"].max() <= 7 and report.by_budget["agents paid"].max() <= 7
    assert report.by_budget["outlay"]["twice"] <= 7 * 3.33

    times = HISTORY.set_index("id")["year"]
    fit = im.fit_adoption(case.game, times, 2016, "fermi", shuffles=0)
    rewards = (amounts / pd.Series(case.game.strengths, case.game.agents)).fillna(0)
    runs = im.simulate_runs(fit.game, rewards, rounds=5, runs=40, paid_rounds=2, **fit.dynamics)
    row = report.forecast.loc[report.offer]
    assert row["expected"] == pytest.approx(runs.query("round == 5")["adopters"].mean())
    assert row["cost in all"] == pytest.approx(runs.query("round > 0")["outlay"].sum() / 40)
    assert row["cost in all"] <= 2 * 17.77


def test_with_no_later_periods_the_last_third_is_held_out(simulated):
    history = study.Report(simulated(adopted_by=2030)).history
    assert history["forecast"].dropna().index.tolist() == [2016, 2017, 2018, 2019]
    moved = HISTORY.assign(year=HISTORY["year"].mask(HISTORY["year"] > 2016, 2019))
    unseen = simulated(moved, adopted_by=2019)._learnt.course
    assert unseen["forecast"].equals(history["forecast"])
    assert not unseen["observed"].equals(history["observed"])


def test_a_history_without_influence_says_so_first(simulated):
    shuffled = HISTORY.assign(year=np.random.default_rng(0).permutation(HISTORY["year"]))
    text = study.Report(simulated(shuffled)).recommendation
    assert text.startswith("> ⚠ The history gives no support for targeting")
    assert instructions(text) == ["Pay nobody on this evidence."]


@pytest.mark.parametrize(
    ("people", "changes", "words"),
    [
        (HISTORY, {"adopted_by": 2011}, "too short"),
        (HISTORY.assign(year=HISTORY["year"].clip(upper=2012)), {}, "too short"),
        (HISTORY.assign(year=HISTORY["year"] + 0.5), {}, "must be a whole number"),
        (HISTORY.assign(year=np.nan), {}, "Nobody has one"),
    ],
)
def test_a_history_that_cannot_be_fitted_falls_back_with_a_doubt(simulated, people, changes, words):
    case = simulated(people, **changes)
    assert re.search(f"Check this.*were not fitted.*{words}", case.description)
    assert "Made up: the payoffs" in case.description


@pytest.mark.parametrize("changes", [{"fit": "false"}, {"payoffs": "1,0,0,1"}])
def test_with_no_fit_the_headline_says_what_rests_on_the_rule(simulated, changes):
    report = study.Report(simulated(**changes))
    fermi = report.forecast["expected under Fermi"][report.offer]
    assert report.history is None and f"ends with {fermi:.1f} adopters" in report.recommendation
    caveat = "Your payoffs are an assumption" if "payoffs" in changes else "Made up: the payoffs"
    assert caveat in report.recommendation


def test_the_fermi_rule_can_be_chosen(simulated):
    report = study.Report(simulated(payoffs="1,0,0,1", rule="Fermi"))
    assert report.offer == "plan for noise" and "assumes the Fermi rule" in report.recommendation
    assert report.forecast["expected"].equals(report.forecast["expected under Fermi"])


def test_token_amounts_are_counted_alike_marked_and_rounded_up(files):
    given = files(PATH, "name,strategy\n1,A\n2,B\n3,B\n4,B\n") | {"payoffs": "1,0,0,1"}
    report = study.Report(case_with(given | {"noise": 0, "horizon": 50, "quick": True}))
    assert report.guaranteed_payees()["token amount"].tolist() == [0, 1]
    assert "It would pay 2 agents" in report.appendix and "a tie: 1 agent" in report.appendix
    assert report.forecast["agents paid"]["guaranteed plan"] == 2
    assert report.payees["outlay"].min() < 1e-5 < report.field_list["amount to pay"].min()
    assert report.forecast["expected"]["guaranteed plan"] == 4


def test_with_no_adopters_only_pioneers_are_advised(files):
    given = files(PATH, "name,strategy\n1,B\n2,B\n3,B\n4,B\n") | {"quick": True}
    text = study.Report(case_with(given)).recommendation
    assert "Set `pioneers`" in text and "budget" not in text
    text = study.Report(case_with(given | {"pioneers": 1})).recommendation
    assert instructions(text)[0].startswith("Recruit the pioneers (")


@pytest.mark.parametrize("seed", range(20))
def test_rounding_keeps_to_the_budget_and_the_cap_and_moves_each_by_under_a_unit(seed):
    rng = np.random.default_rng(seed)
    outlays = rng.exponential(3, 12) * (rng.random(12) < 0.7)
    costs = rng.uniform(0.1, 2, 12)
    budget, cap = outlays @ costs, (outlays * costs).max()
    amounts = field_list.rounded(outlays, 0.1, costs, budget, cap)
    assert budget - 0.2 * costs.max() < amounts @ costs <= budget
    assert (amounts * costs).max() <= cap and (abs(amounts - outlays) < 0.1).all()
    assert (amounts == amounts.round(1)).all() and not amounts[outlays == 0].any()


def test_groups_keep_their_names_and_prices_heed_missing(files, tmp_path):
    people = "name,strategy,area,fee\n1,A,007,99\n2,A,007,1\n3,B,7,2\n4,B,99,1\n"
    case = case_with(files(PATH, people) | {"groups": "area", "prices": "fee", "missing": 99})
    assert case.prices == [np.inf, 1, 2, 1]
    groups = case.by_group(case.game, pd.Series(0.0, case.game.agents), 1, 1)
    assert groups["agents"].to_dict() == {"007": 2, "7": 1, "no group": 1}
    case.save_table("groups", groups[:2].reset_index())
    saved = study.read_results(tmp_path / "net/data/net_groups.csv")[0]
    assert saved["group"].tolist() == ["007", "7"]


def test_tables_and_graphs_stand_in_for_files(files):
    people = pd.DataFrame({"name": range(4), "adopted": [1, 1, 0, 0]})
    case = case_with(files("", "") | {"network": nx.path_graph(4), "agents": people})
    assert "".join(case.game.strategies) == "AABB" and case.name == "network"


def test_an_older_copy_of_the_notebook_gets_no_fit(files):
    given = defaults() | files(LINKS.to_csv(index=False), HISTORY.to_csv(index=False))
    older = {key: value for key, value in given.items() if key not in ("fit", "cap", "rule")}
    case = study.Case(older | {"strategy": "year", "adopted_by": 2016, "groups": pd.DataFrame()})
    assert "Made up: the payoffs" in case.description


@pytest.mark.parametrize(
    ("file", "stem"),
    [
        ("a/friends.csv", "friends"),
        ("friends.edges.txt.gz", "friends"),
        (".friends", "friends"),
        ("friends.foo", "friends"),
        ("survey.2019.csv", "survey.2019"),
        ("survey.2019", "survey.2019"),
        ("survey.north.dta", "survey.north"),
    ],
)
def test_the_results_are_named_after_the_file(file, stem):
    assert parameters.stem_of_results(file) == stem


def test_a_list_that_is_open_elsewhere_is_named_and_left_alone(files, monkeypatch, tmp_path):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    given = files(PATH, "name,strategy\n1,A\n2,A\n3,B\n4,B\n")
    case = case_with(given)
    case.save_table("paid", pd.DataFrame({"agent": ["old"]}))
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", refuse)
        with pytest.raises(ValueError, match=r"net_paid\.csv.*close it and run again"):
            case.save_table("paid", pd.DataFrame({"agent": ["new"]}))
    assert "old" in (tmp_path / "net/data/net_paid.csv").read_text()
    opened = Path.open
    monkeypatch.setattr(
        Path,
        "open",
        lambda path, mode="r", **kw: refuse() if "+" in mode else opened(path, mode, **kw),
    )
    with pytest.raises(PermissionError, match="open in Excel"):
        case_with(given)


def test_names_that_the_font_lacks_are_numbered_or_left_out(files):
    given = files(
        "source,target\n김,이\n이,Zoë\nZoë,王\n", "name,strategy\n김,A\n이,A\nZoë,B\n王,B\n"
    )
    report = study.Report(case_with(given | {"quick": True, "budget": 5}))
    names = report.field_list["agent"].items()
    assert report.labels == [name if name == "Zoë" else f"no. {at}" for at, name in names]
    assert report.labels[0] == "no. 1"
    with warnings.catch_warnings(action="error"):
        plots.draw_game(report.guaranteed.game).figure.canvas.draw()
    plt.close()
