"""The notebook for a user's own files, and its helpers."""

import csv
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import networkx as nx
import numpy as np
import pandas as pd
import papermill
import pytest
from games import IDENTITY

import imitlib as im
from imitlib import study
from imitlib.study._findings import advice

NOTEBOOK = Path(__file__).parents[1] / "notebooks/09_your_network.ipynb"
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


@pytest.fixture
def survey(tmp_path):
    """The parameters for a small directed survey with awkward text."""
    (tmp_path / "talks.csv").write_text(LINKS, "utf-8")
    (tmp_path / "people.csv").write_text(PEOPLE, "utf-8")
    files = {"network": str(tmp_path / "talks.csv"), "agents": str(tmp_path / "people.csv")}
    reading = {"directed": "true", "weight": "hours", "strategy": "year", "adopted_by": 2}
    with plt.rc_context(), pd.option_context("display.html.use_mathjax", True):
        yield files | reading | {"out": str(tmp_path)}


def case_with(parameters):
    defaults = {}
    exec(nbformat.read(NOTEBOOK, 4).cells[1].source, {}, defaults)
    return study.Case(defaults | parameters)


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


def test_a_margin_that_no_reward_can_give_is_not_shown_as_free(tmp_path):
    (tmp_path / "path.csv").write_text("source,target\n1,2\n2,3\n3,4\n")
    rows = "".join(f"{k},{start},1,0,0,1,\n" for k, start in enumerate("AABB", 1))
    (tmp_path / "people.csv").write_text("name,strategy,a,b,c,d,fee\n" + rows)
    files = {"network": str(tmp_path / "path.csv"), "agents": str(tmp_path / "people.csv")}
    options = {"prices": "fee", "quick": True, "out": str(tmp_path)}
    ran = papermill.execute_notebook(NOTEBOOK, None, files | options, progress_bar=False)
    shown = [out.get("data", {}) for cell in ran.cells for out in cell.get("outputs", ())]
    prose = "\n".join(own.get("text/markdown", "") for own in shown)
    assert "leaves 0 agents within reach instead of 2" in prose and "prices bar: 4" in prose
    assert "keeps its promise" not in prose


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
    ],
)
def test_wrong_parameters_are_refused_before_any_planning(survey, wrong, words):
    with pytest.raises(ValueError, match=words):
        case_with(survey | wrong)


def test_a_survey_gives_an_honest_list_whose_text_stays_text(survey, tmp_path):
    options = {"prices": "outlay", "quick": True, "largest_drawn": 0}
    ran = papermill.execute_notebook(NOTEBOOK, None, survey | options, progress_bar=False)
    shown = [out.get("data", {}) for cell in ran.cells for out in cell.get("outputs", ())]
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

    prose = "\n".join(own.get("text/markdown", "") for own in shown)
    assert f"**Pay {sum(outlays):.4g} a round" in prose and "$x$" not in prose
    assert "**Can the rewards stop** once the 5 have adopted?" in prose
    tables = [own["text/html"] for own in shown if "$x$" in own.get("text/html", "")]
    assert tables and all("tex2jax_ignore" in table for table in tables)
