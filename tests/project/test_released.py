"""Programs written for a release keep working, and its files open. `released/` came from each."""

import inspect
import json
import pkgutil
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import networkx as nx
import pandas as pd
import pytest

import imitlib as im
from imitlib import _cli, study

ROOT = Path(__file__).parents[2]
RELEASES = {folder.name: folder for folder in sorted(ROOT.glob("tests/released/*.*"))}
# The default of 0.1 became each agent's own rule, and in every game of 0.1 this is imitation.
WIDENED = {"<function imitation>": "None"}
# The agents of each release's names_plan.csv.
NAMES = ["NA", "007", "7", "1.10", "1.1", "=1+1", "-5", "-a", "+82", "@x", "'tis", "None", "Zoë"]


def released(part):
    return [
        pytest.param(name, value, id=f"{release}-{name}")
        for release, folder in RELEASES.items()
        for name, value in json.loads((folder / "interface.json").read_text()).get(part, {}).items()
    ]


@pytest.mark.parametrize(("name", "arguments"), released("names"))
def test_names_and_arguments(name, arguments):
    thing = pkgutil.resolve_name(name)
    if arguments is None:
        return
    now = dict(inspect.signature(thing).parameters)
    places = list(now)
    for place, (argument, kind, default) in enumerate(arguments):
        own = now.pop(argument)
        assert own.kind.name == kind and ("POSITIONAL" not in kind or places[place] == argument)
        assert default is None or repr(own.default) == WIDENED.get(default, default)
    assert all(added.default is not added.empty for added in now.values())


@pytest.mark.parametrize(("kind", "attributes"), released("attributes"))
def test_attributes_of_results(kind, attributes):
    game = im.random_game()
    makers = {
        "Plan": im.targeted_rewards,
        "UniformPlan": im.uniform_reward,
        "NoisyPlan": partial(im.rewards_under_noise, budget=1, effort=0.01),
        "Run": im.simulate,
    }
    result = makers[kind](game) if kind in makers else game
    assert isinstance(result, getattr(im, kind))
    assert [name for name in attributes if not hasattr(result, name)] == []


@pytest.mark.parametrize(("name", "parameters"), released("notebooks"))
def test_notebooks_and_their_parameters(name, parameters):
    cells, now = nbformat.read(ROOT / "notebooks" / name, 4).cells, {}
    exec(next(c.source for c in cells if "parameters" in c.metadata.get("tags", ())), {}, now)
    assert {key: now[key] for key in parameters} == parameters


@pytest.mark.parametrize(("name", "columns"), released("tables"))
def test_the_study_still_saves_each_table_with_its_columns(name, columns):
    table = study.read_results(ROOT / "data" / f"{name}.csv")[0]
    assert [column for column in columns if column not in table] == []


def test_flags():
    flags = "reproduce --quick --out o --only 1 --only 2 --jobs 2 --scheduler s --resume"
    assert _cli._parser().parse_args(flags.split()).only == ["1", "2"]


@pytest.mark.parametrize("release", RELEASES)
def test_a_stored_table_opens_whole(release):
    path = RELEASES[release] / "summary.csv"
    table, record = study.read_results(path)
    assert table.equals(pd.read_csv(path)) and record["format"] == 1
    assert record["versions"]["imitlib"].startswith(release)
    assert study.side_by_side(table).shape == (8, 7)


@pytest.mark.parametrize("release", RELEASES)
def test_a_stored_plan_opens_and_still_works(release):
    plan, record = study.read_results(RELEASES[release] / "karate_plan.csv")
    plan, parameters = plan.set_index("agent"), record["parameters"]
    game = im.read_game(*(study.INPUTS / name for name in parameters["files"]))
    if parameters.get("settle", True):  # 0.1 always settled
        game = study.settle_for_control(game, record["seed"])
    assert game.strategies.tolist() == plan["start"].tolist()
    assert im.equilibrium(game, plan["reward"]).tolist() == plan["end"].tolist()
    assert im.targeted_rewards(game, "optimal").total == pytest.approx(plan["reward"].sum())


@pytest.mark.parametrize("release", RELEASES)
def test_a_stored_plan_has_its_names(release):
    plan = study.read_results(RELEASES[release] / "names_plan.csv")[0]
    assert plan["agent"].tolist() == NAMES


def test_stored_lists_of_payees_have_their_names_and_the_users_text():
    paid = study.read_results(RELEASES["0.3"] / "karate_paid.csv")[0]
    plan = study.read_results(RELEASES["0.3"] / "karate_plan.csv")[0].set_index("agent")
    assert paid["agent"].tolist() == [3, 33, 2] and paid["a"].tolist() == [1.27, 1.06, 1.41]
    assert paid["reward"].tolist() == plan["reward"][paid["agent"]].tolist()
    paid = study.read_results(RELEASES["0.3"] / "names_paid.csv")[0]
    assert paid.iloc[0].to_dict() == {"agent": "7", "reward": 0.5, "=note": "@home", "zip": "0012"}


@pytest.mark.parametrize("name", ["recommended", "forecast", "groups"])
def test_a_stored_forecast_opens_whole(name):
    path = RELEASES["0.4"] / f"karate_{name}.csv"
    table, record = study.read_results(path)
    pd.testing.assert_frame_equal(table, pd.read_csv(path), rtol=1e-15)
    assert record["format"] == 1


@pytest.mark.parametrize("names", [[*NAMES, "'=x", "''+", "", "a\r\nb"], [-1, 0, 10**17 + 1]])
def test_a_plan_saved_today_comes_back_to_the_last_digit(names, tmp_path):
    payoffs = [[1, 0.1], [0.3, 2 + 1 / 7]]
    game = im.Game(nx.path_graph(names), payoffs, "A" + "B" * (len(names) - 1))
    plan = im.targeted_rewards(game)
    with plt.rc_context():
        study.Notebook(out=tmp_path).save_plan("x", game.strategies, plan)
    stored = study.read_results(tmp_path / "data/x.csv")[0]
    assert stored["agent"].tolist() == names
    assert plan.total > 0 and stored["reward"].tolist() == plan.rewards.tolist()


def test_the_misprinted_formulas_take_any_game():
    rules = ["imitation"] * 3 + ["best response"]
    game = im.Game(nx.path_graph(4), [[1, 0], [0, 2]], "AABB", rules=rules)
    totals = [study.greedy_total(game, "iro", formula) for formula in ("corrected", "printed")]
    assert totals == pytest.approx([0.50000005] * 2, abs=1e-12)  # as version 0.3 gave
