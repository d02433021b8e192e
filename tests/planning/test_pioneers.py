from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from helpers.games import IDENTITY, any_games
from hypothesis import given, settings
from hypothesis import strategies as st

import imitlib as im


def launch(game, pioneers):
    return game.replace(strategies=np.where(game.on_a | game.agents.isin(pioneers), "A", "B"))


@pytest.mark.parametrize("method", im.METHODS)
def test_pioneers_go_to_the_largest_components_first(method):
    network = nx.disjoint_union_all(map(nx.path_graph, (2, 5, 1, 4)))
    plan = im.targeted_rewards(im.Game(network, IDENTITY, "B" * 12), method, pioneers=2)
    assert plan.unreachable == [0, 1, 7] and len(plan.pioneers) == 2 and plan.method == method
    assert (im.simulate(plan.game, plan.rewards).strategies == "A").sum() == 9


@settings(max_examples=30)
@given(any_games(7, coordinating=True), st.integers(1, 2))
def test_a_proof_covers_the_choice_of_pioneers(game, count):
    plan = im.targeted_rewards(game, "optimal", pioneers=count)
    rivals = [
        im.targeted_rewards(launch(game, choice), "optimal", effort=0)
        for choice in combinations(game.agents, count)
    ]
    most = max(rival.adopters for rival in rivals)
    least = min(rival.total for rival in rivals if rival.adopters == most)
    assert plan.adopters == most and len(plan.pioneers) <= count and plan.proven
    assert plan.lower_bound <= least + 1e-12 and plan.total == pytest.approx(least, abs=2e-6)


def test_no_proof_is_claimed_among_too_many_choices():
    game = im.random_game(40, 6).replace(strategies="B" * 40)
    plan = im.targeted_rewards(game, "optimal", pioneers=3, effort=0.1)
    assert plan.adopters == 40 and not plan.proven and plan.lower_bound == 0
    uniform = im.uniform_reward(game, pioneers=1)
    assert uniform.adopters == 40 and len(uniform.pioneers) == 1 and not uniform.proven


def test_many_pioneers_on_a_large_network():
    game = im.random_game(20_000, 8, components="largest")
    game = game.replace(strategies="B" * len(game))
    one, many = (im.targeted_rewards(game, "deg", pioneers=count) for count in (1, 300))
    assert many.total < one.total and 1 < len(many.pioneers) <= 300 and many.adopters == len(game)


@pytest.mark.parametrize("method", ["ipro", "search", "optimal"])
def test_under_a_budget_a_pioneer_goes_where_it_wins_the_most(method):
    network = nx.disjoint_union(nx.path_graph(3), nx.empty_graph(1))
    plan = im.targeted_rewards(im.Game(network, IDENTITY, "ABBB"), method, budget=0.1, pioneers=1)
    assert plan.pioneers != [3] and plan.adopters == 3


@settings(max_examples=30)
@given(any_games(7, coordinating=True), st.integers(1, 2), st.sampled_from([0.01, 0.7]))
def test_a_proof_under_a_budget_covers_the_choice_of_pioneers(game, count, budget):
    plan = im.targeted_rewards(game, "optimal", pioneers=count, budget=budget)
    most = max(
        im.targeted_rewards(launch(game, choice), "optimal", effort=0, budget=budget).adopters
        for choice in combinations(game.agents, count)
    )
    assert plan.adopters == most and plan.proven
