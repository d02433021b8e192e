"""The manual's way to keep a game and its plan without a pickle."""

import re
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import imitlib as im

MANUAL = Path(__file__).parents[2] / "docs/running.md"


@pytest.mark.filterwarnings("ignore::imitlib.ReadWarning")
@pytest.mark.parametrize("links", [{}, {"directed": True, "weight": True, "earnings": "mean"}])
def test_a_game_and_its_plan_come_back(links, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    network = nx.relabel_nodes(nx.karate_club_graph(), lambda k: 33 - k)
    network = nx.DiGraph(list(network.edges(data=True))) if links else network
    network.add_node(99)
    drawn = im.random_game(35, responders=0.3, seed=1)
    game = im.Game(network, drawn.payoffs, "A" * 9 + "B" * 26, rules=drawn.rules.tolist(), **links)
    plan = im.targeted_rewards(game)
    write, read = re.findall(r"(?s)```python\n(.*?)```", MANUAL.read_text("utf-8"))
    exec(write, {"nx": nx, "pd": pd, "plan": plan})
    exec(
        read.replace('.csv")', '.csv", **links)', 1), later := {"im": im, "pd": pd, "links": links}
    )

    again = later["game"]
    assert again.strategies.equals(game.strategies) and again.rules.equals(game.rules)
    assert (again.weights != game.weights).nnz == 0 and (again.payoffs == game.payoffs).all()
    assert plan.total > 0
    assert later["rewards"].tolist() == pytest.approx(plan.rewards.tolist(), abs=1e-14)
    assert later["ends"].equals(im.outcomes(game, plan.rewards))
