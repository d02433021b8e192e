"""The notebook for a user's own files, and its helpers."""

import csv
import re
from dataclasses import fields
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import papermill
import pytest
from helpers.cases import PATH, case_with, defaults
from helpers.games import IDENTITY

import imitlib as im
from imitlib import study
from imitlib._control import solving
from imitlib._readers.options import Options
from imitlib.study._your_network import advice

NOTEBOOK = Path(__file__).parents[2] / "notebooks/09_your_network.ipynb"
LINKS = """source,target,hours
$x$,=1+1,2
=1+1,$x$,1
$x$,Di,1
007,$x$,1
007,Zoë,1
Zoë,007,1
Zoë,Yu,9
Yu,Zoë,1
"""
PEOPLE = """name,year,reward,fee,=note
$x$,1,-2.5,2,@home
=1+1,2,0012,"0,5",+82 2
007,5,,1,-a
Zoë,,x,,
Di,,y,1,
Yu,,z,1,
"""
KINDS = ("markdown", "plain", "html")


@pytest.fixture
def survey(tmp_path):
    """The parameters for a small directed survey with awkward text."""
    (tmp_path / "talks.csv").write_text(LINKS, "utf-8")
    (tmp_path / "people.csv").write_text(PEOPLE, "utf-8")
    files = {"network": str(tmp_path / "talks.csv"), "agents": str(tmp_path / "people.csv")}
    reading = {"directed": "true", "weight": "hours", "strategy": "year", "adopted_by": 2}
    with plt.rc_context(), pd.option_context("display.html.use_mathjax", True):
        yield files | reading | {"out": str(tmp_path)}


def shown_by(parameters):
    """What a quick run of the notebook shows, by its kind of text."""
    quick = parameters | {"quick": True}
    ran = papermill.execute_notebook(NOTEBOOK, None, quick, progress_bar=False)
    outputs = [out.get("data", {}) for cell in ran.cells for out in cell.get("outputs", ())]
    return {kind: "\n".join(own.get(f"text/{kind}", "") for own in outputs) for kind in KINDS}


def villages(count, n):
    games = [im.random_game(n, 5, seed=seed) for seed in range(count)]
    network = nx.disjoint_union_all(game.network for game in games)
    start = "".join("".join(game.strategies) for game in games)
    return im.Game(network, np.concatenate([game.payoffs for game in games]), start)


@pytest.mark.parametrize("prices", [None, "outlay"])
def test_no_larger_budget_does_worse_than_a_plan_in_hand(prices):
    game = villages(6, 40)
    best = im.targeted_rewards(game, "optimal", effort=0, prices=prices)
    budgets = [*np.linspace(0, best.total, 9), best.total * 1.001]
    alone = study.adopters_by_budget(game, budgets, effort=0, prices=prices)
    table = study.adopters_by_budget(game, budgets, effort=0, prices=prices, plans=[best])
    assert alone["search"].iloc[-1] < best.adopters == table["search"].iloc[-2]
    assert (table.diff().dropna() >= 0).all(axis=None) and (table >= alone).all(axis=None)
    for total, adopters in zip(best.steps["total"], best.steps["adopters"], strict=True):
        assert (table["search"].loc[total:] >= adopters).all()


@pytest.mark.slow
def test_a_budgeted_plan_is_no_worse_than_the_lighter_search_at_its_budget():
    game = villages(6, 40)
    for budget in np.linspace(0.2, 0.9, 5) * im.targeted_rewards(game).total:
        plan = study.plans_for(game, budget, effort=0.05, round_limit=0)["chosen"]
        table = study.adopters_by_budget(game, [budget], effort=0.01)
        assert plan.total < budget and plan.adopters >= table["search"].item()


def test_a_uniform_reward_is_bought_at_the_prices_given():
    game = im.random_game(20, seed=1)
    outlay = im.uniform_reward(game).outlay
    table = study.adopters_by_budget(game, [0.999 * outlay, 1.001 * outlay], prices="outlay")
    assert table["uniform"].iloc[0] < table["uniform"].iloc[1] == 20


def test_the_solver_is_chosen_by_the_size_of_the_regions(monkeypatch):
    monkeypatch.setattr(advice, "LARGEST_REGION_SOLVED", 10)
    many_small = im.Game(
        nx.disjoint_union_all([nx.path_graph(12)] * 5), IDENTITY, "AABBBBBBBBBB" * 5
    )
    one_large = im.Game(nx.path_graph(13), IDENTITY, "AA" + "B" * 11)
    assert study.plans_for(many_small, effort=0.01)["chosen"].proven
    assert "optimal" not in study.plans_for(one_large, effort=0.01)


def test_a_share_too_hard_for_the_solver_gets_the_search():
    game = villages(12, 40)
    plans = study.plans_for(game, share=0.9, effort=0.01)
    assert "optimal" not in plans and 0.9 * len(game) <= plans["chosen"].adopters < len(game)


def test_the_headline_is_the_outlay():
    game = im.random_game(20, seed=1)
    plan = im.targeted_rewards(game)
    assert f"**Pay {plan.rewards @ game.degrees:.4g} a round" in study.describe_plan(plan)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"budget": 0.01}, "buys nothing within this budget"),
        ({"prices": np.inf}, "No allowed reward helps"),
        ({"share": 0.5}, "Pay nobody"),
        ({"budget": 9}, "No plan within the budget secures more"),
        ({}, "is the lowest for this goal"),
    ],
)
def test_a_plan_claims_only_what_it_has_shown(options, words):
    game = im.Game(nx.path_graph(5), IDENTITY, "AAABB").replace(payoffs=[[1, 0], [0, 1.5]])
    assert words in study.describe_plan(im.targeted_rewards(game, "optimal", **options))


@pytest.mark.slow
def test_known_payoffs_get_the_guaranteed_plan_and_no_margin_is_shown_as_free(files):
    rows = "".join(f"{k},{start},1,0,0,1,\n" for k, start in enumerate("AABB", 1))
    shown = shown_by(files(PATH, "name,strategy,a,b,c,d,fee\n" + rows) | {"prices": "fee"})
    assert "**Pay nobody." in shown["markdown"] and "prices bar: 4" in shown["markdown"]
    assert "Your payoffs are an assumption" in shown["markdown"]
    assert "rule of thumb" not in shown["plain"]
    assert re.search(r"within reach with a margin( +0){5}", shown["plain"])


@pytest.mark.slow
def test_a_generous_budget_at_ones_own_prices_gets_safe_advice(files):
    people = "name,strategy,fee\n1,A,0.1\n2,A,0.1\n3,B,\n4,B,0.1\n"
    options = {"payoffs": "1,0,0,1", "payoff_error": 0.1, "noise": 0, "prices": "fee"}
    prose = shown_by(files(PATH, people) | options | {"budget": 50})["markdown"]
    assert "Half the budget brings about as many" in prose and "its total is 50," in prose
    assert "set `prices` to `outlay`" not in prose  # which would lift the bar on agent 3


def test_prices_without_a_table_ask_for_one(files):
    with pytest.raises(ValueError, match="Pass one with -p agents"):
        case_with(files(PATH, "") | {"agents": "", "prices": "fee"})


def test_a_proof_for_some_pioneers_is_not_claimed_for_all():
    game = im.random_game(20, seed=1).replace(strategies="B" * 20)
    plans = study.plans_for(game, pioneers=1, effort=0.05)
    assert plans["optimal"].total > 0
    assert im.targeted_rewards(plans["optimal"].game, "optimal").proven
    assert not any(plan.proven or plan.lower_bound for plan in plans.values())


def test_every_option_of_the_readers_is_a_parameter():
    options = {field.name: field.default for field in fields(Options)}
    assert {name: defaults()[name] for name in options} == options


@pytest.mark.parametrize("values", ["often,007", "['often', '007']", ["often", "007"]])
def test_advice_on_a_scale_can_be_followed_from_the_parameters(files, values):
    given = files(PATH, "name,use\n1,often\n2,007\n3,never\n4,never\n") | {"strategy": "use"}
    with pytest.raises(im.ReadError, match="adopted_values="):
        case_with(given)
    assert "".join(case_with(given | {"adopted_values": values}).game.strategies) == "AABB"


def test_two_kinds_of_agent_can_be_kept_apart(files):
    given = files("person,event\n1,1\n2,1\n2,2\n", "") | {"agents": "", "two_mode": "true"}
    assert len(case_with(given).game) == 4


def test_a_doubt_comes_first_and_only_once(files):
    case = case_with(files(PATH, "name,strategy\n1,A\n2,A\n3,A\n4,A\n"))
    assert case.description.startswith("> **⚠ Check this.** people.csv: Everyone starts on A")
    assert case.description.count("Everyone starts on A") == 1


@pytest.mark.parametrize("payoffs", ["2,1,0,1.5", "[[2, 1], [0, 1.5]]", [[2, 1], [0, 1.5]]])
def test_stated_payoffs_are_everyones_and_are_not_made_up(survey, payoffs):
    case = case_with(survey | {"payoffs": payoffs})
    assert (case.estimated(case.game).payoffs == [[2, 1], [0, 1.5]]).all()
    assert not case.is_unsure and not re.search("Made up|drawn", case.description)
    unsure = case_with(survey | {"payoffs": payoffs, "payoff_error": 0.1})
    assert unsure.is_unsure and unsure.uncertainty["payoff_error"] == 0.1


def test_a_forecast_covers_the_whole_range_of_made_up_payoffs(survey):
    case = case_with(survey)
    middle = case.estimated(case.game).payoffs
    error = case.uncertainty["payoff_error"]
    assert case.is_unsure and (middle - error == np.eye(2)).all() and error == 0.25
    assert (abs(case.game.payoffs - middle) <= error).all()


def test_payoffs_under_which_the_adopters_would_quit_are_doubted(files):
    given = files(PATH, "name,strategy\n1,A\n2,B\n3,B\n4,B\n")
    assert "The payoffs may not suit these people" in case_with(given).description
    assert "may not suit" not in case_with(given | {"payoffs": "5,4,0,1"}).description


@pytest.mark.parametrize(
    ("within", "sizes"),
    [("town", {"x": 5, "y": 2}), ("town,ward", {"x_1": 3, "x_2": 2, "y_1": 2})],
)
def test_each_group_has_a_row_and_the_rows_add_up_to_the_forecast(files, within, sizes):
    links = "town,ward,source,target\nx,1,1,2\nx,1,2,3\nx,2,4,5\ny,1,1,2\n"
    people = "town,ward,id,strategy\nx,1,1,A\nx,1,2,B\nx,2,4,A\nx,2,5,B\ny,1,1,A\ny,1,2,B\n"
    case = case_with(files(links, people) | {"within": within, "unknown": "B"})
    rewards = pd.Series(0.3 * case.game.on_a, case.game.agents)
    groups = case.by_group(case.game, rewards, 5, 30)
    runs = im.simulate_runs(
        case.estimated(case.game), rewards, rounds=5, runs=30, **case.uncertainty
    )
    assert groups["agents"].to_dict() == sizes
    assert groups["outlay"].sum() == pytest.approx(rewards @ case.game.strengths)
    expected = runs.query("round == 5")["adopters"].mean()
    assert groups["expected with the plan"].sum() == pytest.approx(expected)


def test_without_groups_each_component_has_a_row(files):
    people = "name,strategy\n" + "".join(f"{k},{s}\n" for k, s in enumerate("ABBABBB", 1))
    case = case_with(files("source,target\n1,2\n2,3\n4,5\n", people))
    groups = case.by_group(case.game, pd.Series(0.0, case.game.agents), 1, 1)
    assert groups["agents"].to_dict() == {"around 2": 3, "around 4": 2, "no links": 2}


def test_a_column_gives_the_prices_and_directed_links_count_once_each(survey):
    case = case_with(survey | {"prices": "fee"})
    prices = dict(zip(case.game.agents, case.prices, strict=True))
    assert prices == {"$x$": 2, "=1+1": 0.5, "007": 1, "Zoë": np.inf, "Di": 1, "Yu": 1}
    assert "Directed links: 8." in case.description


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"prices": "fees"}, "Did you mean 'fee'"),
        ({"prices": "reward"}, "price of agent 'Di' must be a number"),
        ({"share": 1}, "only 5 can be reached"),
        ({"draws": 0}, "draws must be"),
        ({"noise": -1}, "noise must be"),
        ({"horizon": 0}, "horizon must be"),
        ({"payoffs": "1,0,1"}, "payoffs must be the four numbers"),
        ({"payoffs": "1,0,0,nan"}, "payoffs must be the four numbers"),
    ],
)
def test_wrong_parameters_are_refused_before_any_planning(survey, wrong, words):
    with pytest.raises(ValueError, match=words):
        case_with(survey | wrong)


@pytest.mark.slow
def test_a_survey_gives_an_honest_list_whose_text_stays_text(survey, tmp_path):
    shown = shown_by(survey | {"prices": "outlay", "largest_drawn": 0})
    with open(tmp_path / "talks/data/talks_paid.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file, quoting=csv.QUOTE_NONNUMERIC))
    plan = pd.read_csv(tmp_path / "talks/data/talks_plan.csv", index_col="agent")
    assert {row["agent"] for row in rows} == set(plan.index[plan["reward"] > 0])

    own = {row["agent"]: (row["name"], row["reward (yours)"], row["'=note"]) for row in rows}
    assert own["$x$"] == ("$x$", "-2.5", "'@home")
    assert own["007"] == ("007", "", "'-a")
    outlays = [row["outlay"] for row in rows]
    assert outlays == sorted(outlays, reverse=True)
    assert {row["made up"] for row in rows} == {"payoffs"}
    assert all(row["paid in"].endswith("of 3 draws") for row in rows)
    assert "Made-up payoffs" in (tmp_path / "talks/figures/talks_plan.txt").read_text("utf-8")

    prose = shown["markdown"]
    assert f"It would pay {len(rows)} agents, for {sum(outlays):.4g} a round" in prose
    assert "might quit if the rewards stopped" in prose and "$x$" not in prose
    assert prose.count("**Pay") == 1 and "karate" not in prose
    tables = [table for table in shown["html"].split("</table>") if "$x$" in table]
    assert tables and all("tex2jax_ignore" in table for table in tables)

    recommended = study.read_results(tmp_path / "talks/data/talks_recommended.csv")[0]
    assert recommended["outlay"].sum() == pytest.approx(sum(outlays))
    assert prose.index("The list is the plan for noise") < prose.index("only for this draw")


def test_only_a_game_that_is_too_large_goes_without_the_exact_solver(monkeypatch):
    game = im.random_game(20, seed=1)
    monkeypatch.setattr(solving, "MOST_EXHAUSTED", 0)
    assert "optimal" not in study.plans_for(game, share=0.8)
    monkeypatch.setattr(solving, "prove_cheapest", lambda *_: int("a fault"))
    with pytest.raises(ValueError, match="a fault"):
        study.plans_for(game)
