"""Programs written for version 0.1 keep working, and its files open. `released/` came from it."""

import inspect
import json
import pkgutil
from pathlib import Path

import nbformat
import pandas as pd
import pytest

import imitlib as im
from imitlib import _cli, study

RELEASED = Path(__file__).parent / "released"
INTERFACE = json.loads((RELEASED / "interface.json").read_text())
# The default is now each agent's own rule, and in every game of that version this is imitation.
WIDENED = {"<function imitation>": "None"}


@pytest.mark.parametrize(("name", "arguments"), INTERFACE["names"].items())
def test_names_and_arguments(name, arguments):
    thing = pkgutil.resolve_name(name)
    if arguments is None:
        return
    now = dict(inspect.signature(thing).parameters)
    places = list(now)
    for place, (argument, kind, default) in enumerate(arguments):
        own = now.pop(argument)
        assert own.kind.name == kind and (kind == "KEYWORD_ONLY" or places[place] == argument)
        assert default is None or repr(own.default) == WIDENED.get(default, default)
    assert all(added.default is not added.empty for added in now.values())


@pytest.mark.parametrize(("name", "parameters"), INTERFACE["notebooks"].items())
def test_notebooks_and_their_parameters(name, parameters):
    cells, now = nbformat.read(RELEASED.parents[1] / "notebooks" / name, 4).cells, {}
    exec(next(c.source for c in cells if "parameters" in c.metadata.get("tags", ())), {}, now)
    assert {key: now[key] for key in parameters} == parameters


def test_flags():
    flags = "reproduce --quick --out o --only 1 --only 2 --jobs 2 --scheduler s --resume"
    assert _cli._parser().parse_args(flags.split()).only == ["1", "2"]


def test_a_stored_table_opens_whole():
    table, record = study.read_results(RELEASED / "summary.csv")
    assert table.equals(pd.read_csv(RELEASED / "summary.csv")) and record["format"] == 1
    assert study.side_by_side(table).shape == (8, 7)


def test_a_stored_plan_opens_and_still_works():
    plan, record = study.read_results(RELEASED / "karate_plan.csv")
    plan = plan.set_index("agent")
    game = im.read_game(*(study.INPUTS / name for name in record["parameters"]["files"]))
    game = study.settle_for_control(game, record["seed"])
    assert game.strategies.tolist() == plan["start"].tolist()
    assert im.equilibrium(game, plan["reward"]).tolist() == plan["end"].tolist()
    assert im.targeted_rewards(game, "optimal").total == pytest.approx(plan["reward"].sum())
