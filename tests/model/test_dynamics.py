import networkx as nx
import pytest
from helpers.games import IDENTITY, games, two_pairs
from hypothesis import given

import imitlib as im

PENNIES = im.Game(nx.path_graph(2), [IDENTITY, [[0, 1], [1, 0]]], "AA")


@pytest.mark.parametrize(("ties", "end"), [("keep", "AABB"), ("A", "AAAA"), ("B", "BBBB")])
def test_tie_rules(ties, end):
    assert "".join(im.simulate(two_pairs(), ties=ties).strategies) == end


def test_a_tie_rule_for_each_agent():
    ties = {"Ann": "B", "Bob": "keep", "Cy": "A", "Di": "B"}
    assert "".join(im.simulate(two_pairs(), ties=ties).strategies) == "AAAA"


def test_a_given_order_and_its_trajectory():
    run = im.simulate(two_pairs(), {"Bob": 0.1}, order=["Di", "Cy", "Ann"])
    assert (run.outcome, run.activations) == ("equilibrium", 4)
    assert run.trajectory.sum(axis=1).to_dict() == {0: "AABB", 2: "AAAB", 4: "AAAA"}


def test_a_users_rule():
    def any_friend(me, neighbours):
        return "A" if any(other.strategy == "A" for other in neighbours) else me.strategy

    run = im.simulate(two_pairs().replace(strategies="ABBB"), rule=any_friend)
    assert run.switches["agent"].tolist() == ["Bob", "Cy", "Di"]
    with pytest.raises(ValueError, match="returned None for agent 'Ann'"):
        im.simulate(two_pairs(), rule=lambda me, neighbours: None)


def test_runs_that_do_not_settle_say_so():
    assert im.simulate(PENNIES, rule=im.best_response, order=[0, 1]).outcome == "cycle"
    run = im.simulate(PENNIES, rule=im.best_response, max_steps=50)
    assert (run.outcome, run.activations) == ("unsettled", 50)
    assert im.simulate(two_pairs(), 0.1, order=["Ann"]).outcome == "unsettled"
    assert im.reachable_equilibria(PENNIES, rule=im.best_response).empty


def test_the_order_can_decide_a_start_that_is_not_at_rest():
    game = im.Game(nx.path_graph(2), IDENTITY, "AB")
    assert im.reachable_equilibria(game, rule=im.best_response).sum(axis=1).tolist() == ["AA", "BB"]


@given(games(7))
def test_coordinating_games_are_a_coordinating_and_converge_uniquely(game):
    assert im.a_coordination_counterexample(game, 0.3) is None
    (only,) = im.reachable_equilibria(game, 0.3).to_numpy()
    assert only.tolist() == im.equilibrium(game, 0.3).tolist()


def test_a_counterexample_is_one():
    game = im.Game(nx.path_graph(4), [[0, 2], [3, 0]], "AAAA")
    found = im.a_coordination_counterexample(game)
    assert (found.before + found.after).isin(["BA"]).sum() == 1
    assert "AB" not in set(found.before + found.after)

    def after_one_turn(start, ties):
        run = im.simulate(
            game.replace(strategies=start), ties=ties, order=[found.agent], max_steps=1
        )
        return run.strategies[found.agent]

    assert ("A", "B") in [
        (after_one_turn(found.before, t), after_one_turn(found.after, t)) for t in "AB"
    ]


def test_enumeration_refuses_large_games():
    with pytest.raises(ValueError, match="up to 16"):
        im.a_coordination_counterexample(im.random_game(20))
