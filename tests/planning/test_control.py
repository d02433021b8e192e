import pickle
import signal
import time
from contextlib import nullcontext, suppress

import networkx as nx
import numpy as np
import pytest
from helpers.games import IDENTITY, games, two_pairs
from hypothesis import given
from hypothesis import strategies as st

import imitlib as im
from imitlib._control import solving


@pytest.fixture(scope="module")
def game():
    return im.random_game(100, 10, seed=4, components="largest")


@pytest.fixture(scope="module")
def large():
    return im.random_game(600, 10, seed=1, components="largest")


def test_a_plan_that_can_be_checked_by_hand():
    # Bob earns 1 on A, and Cy earns 2 on B. Bob plays twice, so he needs just over a half.
    payoffs = {"Ann": [[3, 0], [0, 1]], "Bob": IDENTITY, "Cy": [[1, 0], [0, 2]], "Di": IDENTITY}
    plan = im.targeted_rewards(two_pairs().replace(payoffs=payoffs))
    assert plan.rewards.to_dict() == pytest.approx(
        {"Ann": 0, "Bob": 0.5, "Cy": 0, "Di": 0}, abs=1e-6
    )
    assert plan.steps[["agent", "switched", "adopters"]].values.tolist() == [
        ["Bob", ["Cy", "Di"], 4]
    ]
    assert "Cy, Di" in plan._repr_html_()
    assert "".join(im.equilibrium(plan.game, {"Bob": 0.5})) == "AABB"


def test_decimals_tie():
    network = nx.Graph([(0, 1), (0, 2), (0, 3), (0, 4), (4, 5)])
    payoffs = [[[0.1, 0], [0, 0.1]]] * 4 + [[[0.3, 0], [0, 0.3]]] * 2
    game = im.Game(network, payoffs, "AAAABB")
    assert 3 * 0.1 > 0.3
    assert "".join(im.equilibrium(game)) == "".join(im.simulate(game).strategies) == "AAAABB"
    assert 0 < im.uniform_reward(game).reward < 1e-7


@pytest.mark.parametrize("method", im.METHODS)
@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_scaling_payoffs_scales_the_plan(game, method, factor):
    scaled = im.targeted_rewards(game.replace(payoffs=factor * game.payoffs), method)
    plain = im.targeted_rewards(game, method)
    assert (scaled.rewards / factor).tolist() == pytest.approx(plain.rewards.tolist(), abs=1e-7)


@pytest.mark.parametrize("method", ["deg", "ime", "iro", "ipo", "ipro"])
def test_the_earlier_agent_wins_a_tie(method):
    for order, first in (([1, 4, 0, 2, 3, 5], 1), ([4, 1, 0, 2, 3, 5], 4)):
        network = nx.empty_graph(order)
        nx.add_path(network, range(6))
        game = im.Game(network, IDENTITY, dict(enumerate("AABBAA")))
        assert im.targeted_rewards(game, method).steps["agent"].iloc[0] == first


@pytest.mark.parametrize("method", im.METHODS)
def test_unreachable_agents_are_named(method):
    network = nx.Graph([(0, 1), (1, 2), (2, 3), ("x", ("y", 1))])
    plan = im.targeted_rewards(im.Game(network, IDENTITY, "AABBBB"), method)
    assert plan.unreachable == ["x", ("y", 1)]
    assert "".join(plan.strategies) == "AAAABB"


@pytest.mark.parametrize("method", im.METHODS)
def test_nothing_to_do_and_nothing_to_spend(method):
    done = im.Game(nx.path_graph(3), IDENTITY, "AAA")
    for plan in (im.targeted_rewards(done, method), im.targeted_rewards(done, method, 1.0)):
        assert (plan.total, len(plan.steps), plan.adopters) == (0, 0, 3)
    assert im.uniform_reward(done).curve.values.tolist() == [[0, 3]]
    assert im.uniform_reward(done, "binary-search").total == 0
    assert im.targeted_rewards(two_pairs(), method, budget=0).adopters == 2


def test_the_uniform_curve_matches_equilibria(game):
    curve = im.uniform_reward(game).curve
    assert len(curve) > 3
    for before, after in zip(curve.itertuples(), curve[1:].itertuples(), strict=False):
        assert (im.equilibrium(game, after.reward) == "A").sum() == after.adopters
        assert (im.equilibrium(game, after.reward - 1e-7) == "A").sum() == before.adopters


def test_alpha_and_beta_give_the_special_cases(game):
    for method, alpha, beta in (("iro", 0, 1), ("ipo", 1, 0), ("ipro", 2, 2)):
        general = im.targeted_rewards(game, alpha=alpha, beta=beta)
        assert general.rewards.equals(im.targeted_rewards(game, method).rewards)


def test_rand_picks_uniformly_at_each_step():
    # Three separate gaps, each with one agent who can be paid.
    network = nx.disjoint_union_all([nx.path_graph(4)] * 3)
    game = im.Game(network, IDENTITY, "AABB" * 3)
    orders = [
        tuple(im.targeted_rewards(game, "rand", seed=seed).steps["agent"]) for seed in range(600)
    ]
    counts = [orders.count(order) for order in set(orders)]
    assert len(counts) == 6 and 65 < min(counts) <= max(counts) < 135


def test_search_repeats_from_its_seed_and_gains_with_effort(large):
    totals = [
        im.targeted_rewards(large, "search", seed=3, effort=e).total for e in (0, 0.01, 0.01, 0.2)
    ]
    assert im.targeted_rewards(large).total >= totals[0] > totals[1] == totals[2] > totals[3]


def test_search_converts_more_under_a_budget(large):
    budget = 0.3 * im.targeted_rewards(large).total
    search = im.targeted_rewards(large, "search", budget, effort=0.1)
    assert search.total < budget
    assert search.adopters > im.targeted_rewards(large, "ipro", budget).adopters


@pytest.mark.parametrize(
    "limit", [{"time_limit": 0}, {"time_limit": 0.02}, *({"round_limit": k} for k in (0, 1, 4, 8))]
)
def test_the_bound_stays_true_when_stopped_early(game, limit):
    optimum = im.targeted_rewards(game, "optimal").total
    plan = im.targeted_rewards(game, "optimal", effort=0, **limit)
    assert plan.lower_bound <= optimum <= plan.total + 1e-6
    assert plan.proven == (plan.total - plan.lower_bound < 1e-6)
    assert (im.simulate(game, plan.rewards).strategies == "A").all()
    if limit.get("round_limit") == 4:
        assert not plan.proven and plan.lower_bound > optimum / 2


def test_an_unlimited_proof_warns_and_can_be_interrupted(large, monkeypatch):
    def press_ctrl_c(done, note):
        if "bound" in note and not note.endswith("bound 0"):
            raise KeyboardInterrupt

    monkeypatch.setattr(solving, "LONG_PROOF", 100)
    monkeypatch.setattr(solving, "progress", lambda *_: nullcontext(press_ctrl_c))
    with pytest.warns(UserWarning, match="time_limit"), pytest.raises(im.Interrupted) as stop:
        im.targeted_rewards(large, "optimal", effort=0.01)
    plan = stop.value.plan
    assert plan.adopters == len(large) and 0 < plan.lower_bound < plan.total and not plan.proven


def test_the_exact_budgeted_problem_refuses_large_games(large):
    with pytest.raises(ValueError, match=r"out of reach.*search"):
        im.targeted_rewards(large, "optimal", budget=1)
    assert im.targeted_rewards(large, "optimal", budget=1e6, effort=0).proven


@pytest.mark.parametrize("method", ["uniform", "ipro", "search", "optimal"])
@given(game=games(14), error=st.sampled_from([0.01, 0.04]), seed=st.integers(0, 99))
def test_robust_plans_survive_wrong_payoffs(method, game, error, seed):
    if method == "uniform":
        plan = im.uniform_reward(game, payoff_error=error)
    else:
        plan = im.targeted_rewards(game, method, payoff_error=error)
    assert (plan.guaranteed == "B").sum() == len(plan.unreachable)
    rng = np.random.default_rng(seed)
    for signs in ([[-1, -1], [1, 1]], *rng.choice([-1, 1], (4, len(game), 2, 2))):
        true = game.replace(payoffs=game.payoffs + error * np.array(signs))
        assert im.simulate(true, plan.rewards, seed=seed).strategies.equals(plan.guaranteed)


@pytest.mark.parametrize("method", ["deg", "iro", "ipro", "search", "optimal"])
def test_the_guarantee_costs_what_the_worst_case_needs(method):
    # Bob may earn 1 - 2δ in his two games, and Cy 1 + 2δ. Ann's 1 - δ cannot hold Bob on A.
    plan = im.targeted_rewards(two_pairs(), method, payoff_error=0.1)
    assert plan.total == pytest.approx(0.2, abs=1e-6)
    assert plan.rewards["Bob"] == pytest.approx(0.2, abs=1e-6) and plan.held == ["Bob"]
    worst = two_pairs().replace(payoffs=[[0.9, -0.1], [0.1, 1.1]])
    assert (
        "".join(im.simulate(worst, im.targeted_rewards(two_pairs()).rewards).strategies) == "BBBB"
    )


@pytest.mark.filterwarnings("ignore:Rounding leaves a gap")
def test_proven_means_within_the_documented_tolerance_whatever_one_agent_earns():
    game = im.random_game(100, 10, seed=15)
    for agent in np.flatnonzero(~game.on_a)[:12]:
        payoffs = game.payoffs.copy()
        payoffs[agent] *= 1e9
        uneven = game.replace(payoffs=payoffs)
        best = im.targeted_rewards(uneven, "optimal", effort=0, round_limit=30)
        search = im.targeted_rewards(uneven, "search", effort=0.1)
        assert best.lower_bound <= search.total
        assert not best.proven or best.total <= search.total + 2e-6


def test_plans_can_be_pickled(game):
    plan = im.targeted_rewards(game)
    assert pickle.loads(pickle.dumps(plan)).steps.equals(plan.steps)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_ctrl_c_at_any_moment_is_only_an_interrupt(game):
    expected = im.targeted_rewards(game, "rand").total
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for delay in np.random.default_rng(0).uniform(1e-5, 1e-3, 2000):
            with suppress(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, delay)
                while signal.getitimer(signal.ITIMER_REAL)[0]:
                    im.targeted_rewards(game, "rand")
                time.sleep(0.01)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
    assert im.targeted_rewards(game, "rand").total == expected
