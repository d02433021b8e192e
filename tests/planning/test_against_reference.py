"""The kernels against the plain `imitlib.paper`, and every plan against the general dynamics."""

from fractions import Fraction

import numpy as np
import pytest
from helpers.games import game_with_hubs, games
from hypothesis import given
from hypothesis import strategies as st

import imitlib as im
from imitlib import paper
from imitlib._engine.exact import proofs as solvers
from imitlib._engine.greedy import run as greedy

DETERMINISTIC = ["deg", "ime", "iro", "ipo", "ipro"]


def everyone_reachable(plan):
    return plan.adopters == len(plan.game) - len(plan.unreachable)


@given(games(), st.data())
def test_equilibrium(game, data):
    tenths = data.draw(st.lists(st.integers(0, 12), min_size=len(game), max_size=len(game)))
    plain, exact = paper.from_game(game), [Fraction(count, 10) for count in tenths]
    found = im.equilibrium(game, np.array(tenths) / 10)
    assert "".join(found) == paper.equilibrium(plain, plain.start, exact)


@given(games(16))
def test_uniform_reward(game):
    expected = float(paper.uniform_reward(paper.from_game(game)))
    for method in ("one-pass", "binary-search"):
        plan = im.uniform_reward(game, method)
        assert (
            expected
            < plan.reward
            == pytest.approx(expected, abs=1e-4 * abs(game.payoffs).max() / 100)
        )
        assert everyone_reachable(plan)


@pytest.mark.parametrize("method", DETERMINISTIC)
@given(game=games(20))
def test_greedy_pays_the_same_agents(method, game):
    expected = paper.targeted_rewards(paper.from_game(game), method)
    plan = im.targeted_rewards(game, method)
    assert tuple(plan.steps["agent"]) == expected.paid
    assert plan.rewards.tolist() == pytest.approx([float(r) for r in expected.r], abs=1e-4)


@pytest.mark.parametrize("method", DETERMINISTIC)
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["geometric", "hubs"])
def test_greedy_on_games_where_most_scores_are_reused(kind, method, seed):
    game = (
        game_with_hubs(seed)
        if kind == "hubs"
        else im.random_game(150, 7, seed=seed, components="all")
    )
    plain = paper.from_game(game, exact=False)
    plan = im.targeted_rewards(game, method)
    assert tuple(plan.steps["agent"]) == paper.targeted_rewards(plain, method).paid != ()
    budget = 0.4 * plan.total
    expected = paper.targeted_rewards(plain, method, budget)
    limited = im.targeted_rewards(game, method, budget)
    assert tuple(limited.steps["agent"]) == expected.paid
    assert "".join(limited.strategies) == expected.x


def test_a_full_watch_changes_nothing(monkeypatch):
    game = im.random_game(400, 10, components="largest")
    expected = im.targeted_rewards(game).rewards
    monkeypatch.setattr(greedy, "WATCHERS_EACH", 1)
    assert im.targeted_rewards(game).rewards.equals(expected)


@given(games(9), st.booleans())
def test_bound_optimum_search_and_ipro_are_in_order(game, by_cuts):
    cheapest = paper.exhaustive_search(paper.from_game(game))
    optimum, slack = float(sum(cheapest.r)), 1e-6 * abs(game.payoffs).max()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(solvers, "SMALL_HOLE", 0 if by_cuts else solvers.SMALL_HOLE)
        best = im.targeted_rewards(game, "optimal", effort=0)
    search, ipro = (im.targeted_rewards(game, method).total for method in ("search", "ipro"))
    assert best.proven and everyone_reachable(best)
    assert optimum - slack <= best.lower_bound <= optimum <= best.total <= optimum + slack
    assert optimum <= search <= ipro


@given(games(30))
def test_the_two_exact_methods_agree(game):
    plans = []
    for small_hole, work in ((0, 0), (100, 10**9)):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(solvers, "SMALL_HOLE", small_hole)
            patch.setattr(solvers, "SMALL_HOLE_WORK", work)
            plans.append(im.targeted_rewards(game, "optimal", effort=0))
    assert max(plan.lower_bound for plan in plans) <= min(plan.total for plan in plans)
    assert plans[0].total == pytest.approx(plans[1].lower_bound, abs=1e-6 * abs(game.payoffs).max())


@given(games(9), st.floats(0.05, 1.2))
def test_most_adopters_within_a_budget(game, share):
    plain = paper.from_game(game)
    budget = share * float(sum(paper.exhaustive_search(plain).r)) * 1.0123 + 1e-3
    expected = paper.exhaustive_search(plain, budget)
    ipro, search, best = (
        im.targeted_rewards(game, m, budget) for m in ("ipro", "search", "optimal")
    )
    assert ipro.adopters <= search.adopters <= best.adopters == expected.x.count("A")
    assert best.total == pytest.approx(float(sum(expected.r)), abs=1e-6 * abs(game.payoffs).max())


@pytest.mark.parametrize("method", ["uniform", *im.METHODS])
@given(game=games(16), seed=st.integers(0, 99), budget=st.none() | st.floats(0.01, 2))
def test_plans_replay_in_random_orders(method, game, seed, budget):
    if method == "uniform":
        plan, budget = im.uniform_reward(game), None
    else:
        plan = im.targeted_rewards(game, method, budget, seed)
    run = im.simulate(game, plan.rewards, seed=seed)
    assert run.outcome == "equilibrium"
    assert run.strategies.equals(plan.strategies)
    assert everyone_reachable(plan) if budget is None else plan.total < budget
    assert sorted(agent for step in plan.steps["switched"] for agent in step) == sorted(
        run.switches["agent"]
    )


@pytest.mark.parametrize("seed", range(3))
def test_search_and_optimum_with_hubs_replay(seed):
    game = game_with_hubs(seed)
    search, best = (im.targeted_rewards(game, method) for method in ("search", "optimal"))
    assert best.proven and best.lower_bound <= best.total <= search.total
    for plan in (search, best):
        assert (im.simulate(game, plan.rewards).strategies == "B").sum() == len(plan.unreachable)
