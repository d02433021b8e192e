"""Noisy dynamics, against exact Markov chains, the worst and best outcomes, and a known result."""

from itertools import product

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers.games import IDENTITY, RULES, any_games, game_with_hubs, relinked, scattered, two_pairs
from hypothesis import given, settings
from scipy import sparse, special, stats

import imitlib as im
from imitlib import plots
from imitlib._control import runs as runs_module
from imitlib._control.planner import Planner, workload_for

KITE = np.array([[0, 1, 1, 0], [1, 0, 1, 0], [1, 1, 0, 1], [0, 0, 1, 0]])
ARCS = np.array([[0, 0.3, 1.2, 0.5], [2, 0, 0, 0.7], [0.4, 0.9, 0, 0], [0, 0, 0, 0]])
PAYOFFS = np.random.default_rng(5).uniform(-0.3, 1, (4, 2, 2))
REWARDS = np.array([0.11, 0.23, 0.37, 0.05])
STATES = np.array([*product([False, True], repeat=4)])


def chances_of_a(weights, responds, on_a, rule, noise, rewards=REWARDS):
    """Each agent's chance to be on A after its turn, straight from the definitions."""
    strengths = weights.sum(axis=1)
    against = np.stack([weights @ on_a, weights @ ~on_a], axis=1)
    with_a = (PAYOFFS[:, 0] * against).sum(axis=1) + rewards * strengths
    with_b = (PAYOFFS[:, 1] * against).sum(axis=1)
    earned, chances = np.where(on_a, with_a, with_b), on_a.astype(float)
    for i in np.flatnonzero(strengths):
        seen = (weights[i] > 0) | (np.arange(4) == i)
        if rule == "fermi":
            copies = special.expit((earned - earned[i]) / noise)
            chances[i] = weights[i] / strengths[i] @ (copies * on_a + (1 - copies) * on_a[i])
        elif responds[i]:
            chances[i] = special.expit((with_a[i] - with_b[i]) / noise)
        elif len(set(on_a[seen])) == 2:
            lead = earned[seen & on_a].max() - earned[seen & ~on_a].max()
            chances[i] = special.expit(lead / noise)
    return chances


def with_pace(chances, mutation, activity=1.0, lasting=False):
    """The same chances, if agents seldom reconsider, toss coins, or never leave A."""
    paced = (1 - mutation) * (activity * chances + (1 - activity) * STATES) + mutation / 2
    return np.maximum(paced, STATES) if lasting else paced


def one_round(chances, synchronous):
    """The transition matrix, given each agent's chance of A in each state."""
    agrees = np.where(STATES[None], chances[:, None], 1 - chances[:, None])
    if synchronous:
        return agrees.prod(axis=2)
    differs = STATES[:, None] != STATES[None]
    others_stay = differs.sum(axis=2, keepdims=True) == differs
    return np.linalg.matrix_power((agrees * others_stay).mean(axis=2), 4)


def at_the_end(runs):
    return runs[runs["round"] == runs["round"].max()]


@pytest.mark.parametrize("synchronous", [False, True])
@pytest.mark.parametrize(
    "rule, responds", [(None, "IIII"), (None, "RRRR"), (None, "IRII"), ("fermi", "IRII")]
)
@pytest.mark.parametrize(
    "weights, earnings, mutation, pace",
    [
        (KITE, "total", 0, {}),
        (ARCS, "total", 0.2, {}),
        (ARCS, "mean", 0, {}),
        (KITE, "total", 0.2, {"activity": 0.4}),
        (ARCS, "total", 0.2, {"activity": 0.6, "lasting": True}),
    ],
)
def test_runs_follow_the_exact_markov_chain(
    weights, earnings, mutation, pace, rule, responds, synchronous
):
    responds = np.array([*responds]) == "R"
    general = {} if weights is KITE else {"directed": True, "weight": True, "earnings": earnings}
    rules = np.take(RULES, responds)
    game = im.Game(sparse.csr_array(weights), PAYOFFS, "ABBA", rules=rules, **general)
    if earnings == "mean":
        weights = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-9)
    chances = np.array([chances_of_a(weights, responds, state, rule, 0.4) for state in STATES])
    step = one_round(with_pace(chances, mutation, **pace), synchronous)
    exact = (step @ step)[0b1001]

    options = {"rule": rule, "mutation": mutation, "synchronous": synchronous} | pace
    ends = at_the_end(im.simulate_runs(game, REWARDS, noise=0.4, rounds=2, runs=3000, **options))
    # The number of adopters and their outlay tell the state.
    outlays = STATES @ (REWARDS * weights.sum(axis=1))
    matches = np.isclose(ends[["outlay"]], outlays) & (
        ends[["adopters"]].to_numpy() == STATES.sum(axis=1)
    )
    assert (matches.sum(axis=1) == 1).all()
    for count, chance in zip(matches.sum(axis=0), exact, strict=True):
        assert stats.binomtest(count, 3000, chance).pvalue > 1e-5


@pytest.mark.parametrize(
    "mutation, synchronous, pace",
    [
        (0, False, {}),
        (0.3, True, {}),
        (0.1, False, {"activity": 0.7}),
        (0.1, True, {"activity": 0.7, "lasting": True}),
    ],
)
@pytest.mark.parametrize("rule, responds", [(None, "IIII"), (None, "RRRR"), ("fermi", "IIII")])
def test_the_planners_slope_is_that_of_the_exact_markov_chain(
    rule, responds, mutation, synchronous, pace
):
    responds = np.array([*responds]) == "R"
    weights = KITE * (ARCS + 0.5)  # everyone is within two links, so that the slope has no bias

    def adopters(rewards):
        chances = [chances_of_a(weights, responds, state, rule, 0.4, rewards) for state in STATES]
        step = one_round(with_pace(np.array(chances), mutation, **pace), synchronous)
        return (step @ step)[0b1001] @ STATES.sum(axis=1)

    nudges = np.diag(1e-6 / weights.sum(axis=1))
    exact = np.array([adopters(REWARDS + h) - adopters(REWARDS - h) for h in nudges]) / 2e-6
    rules = np.take(RULES, responds)
    game = im.Game(
        sparse.csr_array(weights), PAYOFFS, "ABBA", rules=rules, directed=True, weight=True
    )
    simulator = runs_module.Simulator(game, rule, 0.4, 0, mutation, synchronous, 2, **pace)
    workload = workload_for(simulator, 1)
    planner = Planner(
        simulator, 1, np.ones(4), workload, np.random.SeedSequence(0), lambda done: None
    )
    slopes = np.array([planner.slopes(simulator, REWARDS, 250) for _ in range(20)])
    assert (abs(slopes.mean(axis=0) - exact) <= 4 * stats.sem(slopes) + 1e-8).all()
    assert stats.sem(slopes).max() < exact.max() / 10  # or that could hardly fail


@pytest.mark.parametrize("rule", [None, "fermi"])
def test_a_campaign_that_ends_follows_the_exact_markov_chain_and_so_does_its_slope(rule):
    def adopters(rewards):
        paid, unpaid = (
            one_round(
                np.array([chances_of_a(KITE, [False] * 4, s, rule, 0.4, own) for s in STATES]),
                False,
            )
            for own in (rewards, 0)
        )
        return (paid @ unpaid @ unpaid)[0b1001] @ STATES.sum(axis=1)

    game = im.Game(sparse.csr_array(KITE), PAYOFFS, "ABBA")
    dynamics = {"rule": rule, "noise": 0.4, "rounds": 3, "paid_rounds": 1}
    runs = im.simulate_runs(game, REWARDS, runs=4000, **dynamics)
    ends = at_the_end(runs)["adopters"]
    assert ends.mean() == pytest.approx(adopters(REWARDS), abs=4 * ends.sem())
    assert runs.groupby("round")["outlay"].any().tolist() == [True, True, False, False]

    nudges = np.diag(1e-6 / KITE.sum(axis=1))
    exact = np.array([adopters(REWARDS + h) - adopters(REWARDS - h) for h in nudges]) / 2e-6
    simulator = runs_module.Simulator(game, **dynamics)
    seeds = np.random.SeedSequence(0)
    planner = Planner(simulator, 1, np.ones(4), workload_for(simulator, 1), seeds, lambda _: None)
    slopes = np.array([planner.slopes(simulator, REWARDS, 250) for _ in range(20)])
    assert (abs(slopes.mean(axis=0) - exact) <= 4 * stats.sem(slopes) + 1e-8).all()
    assert stats.sem(slopes).max() < exact.max() / 10


def test_a_campaign_is_the_same_until_it_ends():
    def table(rewards=0.3, **options):
        game = im.random_game(30, seed=2)
        return im.simulate_runs(game, rewards, noise=1, rounds=10, runs=3, **options)

    assert table(paid_rounds=4).query("round <= 4").equals(table().query("round <= 4"))
    assert table(paid_rounds=99).equals(table())
    assert table(paid_rounds=0)["adopters"].equals(table(0)["adopters"])


@settings(max_examples=60)
@given(any_games(coordinating=True))
def test_without_noise_runs_end_between_the_worst_and_the_best_outcome(game):
    rewards = np.arange(len(game)) % 3 / 10
    worst, best = (im.outcomes(game, rewards) == "A").sum()
    for synchronous in (False, True):
        runs = im.simulate_runs(game, rewards, synchronous=synchronous, runs=5)
        assert at_the_end(runs)["adopters"].between(worst, best).all()


@settings(max_examples=60)
@given(any_games())
def test_plans_work_under_both_schedules(game):
    plan = im.targeted_rewards(game)
    for synchronous in (False, True):
        runs = im.simulate_runs(game, plan.rewards, synchronous=synchronous, runs=5)
        assert (at_the_end(runs)["adopters"] >= plan.adopters).all()


@pytest.mark.parametrize("synchronous", [False, True])
@pytest.mark.parametrize("directed, weighted, mean", [*product([False, True], repeat=3)])
def test_a_plan_among_hubs_needs_its_epsilon_and_no_more(directed, weighted, mean, synchronous):
    drawn = (relinked(game_with_hubs(seed), 0, directed, weighted, mean) for seed in range(30))
    game = next(game for game in map(im.settle, drawn) if 0.2 < game.on_a.mean() < 0.8)
    plan = im.targeted_rewards(game)
    for rewards in (plan.rewards, plan.rewards * (1 - 1e-5)):
        ends = at_the_end(im.simulate_runs(game, rewards, synchronous=synchronous, runs=3))
        assert (ends["adopters"] == (im.equilibrium(game, rewards) == "A").sum()).all()
    assert ends["adopters"].max() < plan.adopters


@pytest.mark.parametrize("mean", [False, True])
def test_a_plan_for_a_share_reaches_it_and_then_costs_its_outlay(mean):
    game = relinked(im.random_game(60, 10, seed=1), 0, mean=mean)
    plan = im.targeted_rewards(game, "search", prices="outlay", share=0.9, effort=0.1)
    ends = at_the_end(im.simulate_runs(game, plan.rewards, runs=5))
    assert ends["adopters"].min() >= 54 and plan.outlay > 0
    assert ends["outlay"].to_numpy() == pytest.approx(plan.outlay)


@pytest.mark.parametrize("rule", [None, "fermi"])
@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_decimals_tie_and_only_noise_breaks_a_tie(rule, scale):
    payoffs = np.array([[[0, 0.1], [0, 0]], *[[[0, 0], [0.3, 0]]] * 3]) * scale
    game = im.Game(nx.star_graph(3), payoffs, "ABBB")
    assert set(im.simulate_runs(game, rule=rule, runs=5)["adopters"]) == {1}
    runs = im.simulate_runs(game, rule=rule, noise=1e-300, synchronous=True, rounds=1, runs=400)
    assert at_the_end(runs)["adopters"].mean() == pytest.approx(2, abs=0.2)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("noise", [5e-324, 1e-300, 1e-12])
def test_a_tiny_noise_acts_as_none(noise):
    game = im.random_game(30, seed=2)
    tiny, none = (im.simulate_runs(game, 3, noise=level, runs=3) for level in (noise, 0))
    assert tiny.equals(none) and none["adopters"].nunique() > 1


def test_nowak_and_mays_spatial_dilemma_settles_near_three_tenths():
    ring = nx.to_scipy_sparse_array(nx.cycle_graph(100)) + sparse.eye_array(100)
    torus = sparse.csr_array(sparse.kron(ring, ring) - sparse.eye_array(100**2))
    game = scattered(im.Game(torus, [[1, 0], [1.62, 0]], "A" * 100**2), 0.9, seed=0)
    assert set(game.degrees) == {8}
    runs = im.simulate_runs(game, synchronous=True, rounds=300, runs=1)
    assert runs["adopters"][100:].mean() / len(game) == pytest.approx(0.30, abs=0.02)


def test_a_seed_fixes_the_table_and_more_runs_or_rounds_only_add_to_it(monkeypatch):
    def table(rounds=10, runs=3, seed=7):
        game = im.random_game(30, seed=2)
        return im.simulate_runs(game, 0.1, noise=1, rounds=rounds, runs=runs, seed=seed)

    first = table()
    assert list(first) == ["run", "round", "adopters", "outlay"] and len(first) == 33
    assert table(20, 5).query("run < 3 and round <= 10").reset_index(drop=True).equals(first)
    assert not table(seed=8).equals(first)
    assert first.groupby("run")["adopters"].agg(tuple).is_unique
    monkeypatch.setattr(runs_module, "LINKS_PER_CALL", 500)
    assert table().equals(first)


def test_a_generator_is_followed_by_its_state():
    def table(rng):
        return im.simulate_runs(two_pairs(), noise=1, mutation=0.5, rounds=20, runs=2, seed=rng)

    one, other = (np.random.Generator(np.random.PCG64(1).jumped()) for _ in range(2))
    first = table(one)
    assert table(other).equals(first) and not table(one).equals(first)
    fresh, advanced = (np.random.default_rng(1) for _ in range(2))
    advanced.random()
    other.bit_generator.state = fresh.bit_generator.state
    first = table(fresh)
    assert table(other).equals(first) and not table(advanced).equals(first)


@pytest.mark.parametrize(
    "rule, adopters",
    [(None, [16, 27, 27, 30, 16, 27, 35, 39]), ("fermi", [16, 21, 20, 19, 16, 24, 30, 35])],
)
def test_a_whole_number_gives_the_table_of_version_0_3(rule, adopters):
    game = im.Game(nx.circulant_graph(40, [1, 2]), IDENTITY, "AABBB" * 8)
    runs = im.simulate_runs(game, 0.3, rule=rule, noise=1, rounds=3, runs=2, seed=7)
    assert runs["adopters"].tolist() == adopters


def test_each_run_draws_each_payoff_once_within_the_error():
    # Each follower of agent 0 takes A, and then keeps it, just if its a exceeds its c.
    star = nx.DiGraph([(follower, 0) for follower in range(1, 101)])
    start = {agent: "B" if agent else "A" for agent in star}
    game = im.Game(star, [[1, 0], [1.25, 0]], start, rules="best response", directed=True)
    runs = im.simulate_runs(game, payoff_error=0.25, synchronous=True, rounds=3, runs=200)
    joined = runs.query("round > 0").groupby("run")["adopters"]
    assert (joined.nunique() == 1).all()
    # Two errors differ by more than half of their range, in one direction, an eighth of the time.
    assert joined.last().mean() - 1 == pytest.approx(100 / 8, abs=1)
    assert joined.last().var() == pytest.approx(100 / 8 * 7 / 8, rel=0.4)
    assert set(im.simulate_runs(game, payoff_error=0.12, runs=20)["adopters"]) == {1}


def test_round_0_is_the_start_and_only_adopters_collect():
    runs = im.simulate_runs(two_pairs(), {"Bob": 1, "Di": 5}, synchronous=True, rounds=2, runs=1)
    assert runs.to_numpy().tolist() == [[0, 0, 2, 2], [0, 1, 3, 2], [0, 2, 4, 7]]
    assert len(im.simulate_runs(two_pairs(), rounds=0, runs=2)) == 2


@pytest.mark.parametrize("rule", [None, "fermi"])
def test_agents_without_links_move_only_by_mutation(rule):
    game = im.Game(nx.empty_graph(50), IDENTITY, "A" * 50, rules=RULES * 25)
    assert set(im.simulate_runs(game, rule=rule, noise=9, runs=2)["adopters"]) == {50}
    runs = im.simulate_runs(game, rule=rule, mutation=1, runs=2)
    assert runs["adopters"].mean() == pytest.approx(25, abs=2)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"rule": "Fermi"}, "Did you mean 'fermi'"),
        ({"rule": im.imitation}, "unless None"),
        ({"noise": -1}, "noise"),
        ({"noise": np.nan}, "noise"),
        ({"payoff_error": -0.1}, "payoff_error"),
        ({"payoff_error": 1e308}, "too large"),
        ({"mutation": 1.5}, "mutation"),
        ({"activity": 1.5}, "activity"),
        ({"paid_rounds": -1}, "paid_rounds"),
        ({"lasting": 2}, "lasting"),
        ({"synchronous": "sometimes"}, "synchronous"),
        ({"rounds": 2.5}, "rounds"),
        ({"runs": 0}, "runs"),
        ({"seed": -1}, "seed"),
        ({"rewards": {"Eve": 1}}, "Eve"),
        ({"rewards": 1e308}, "too large"),
        ({"runs": 10**6, "rounds": 10**6}, "memory"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        im.simulate_runs(two_pairs(), **options)


def test_the_plot_shows_the_median_and_the_middle_of_the_runs():
    runs = pd.DataFrame({"round": [0, 1] * 11, "adopters": np.outer(np.arange(11), [1, 2]).ravel()})
    ax = plots.plot_runs(runs, "Fermi")
    assert ax.lines[0].get_xydata().tolist() == [[0, 5], [1, 10]]
    corners = set(map(tuple, ax.collections[0].get_paths()[0].vertices))
    assert corners == {(0, 1), (0, 9), (1, 2), (1, 18)}
    plt.close(ax.figure)
    with pytest.raises(ValueError, match="simulate_runs"):
        plots.plot_runs(two_pairs())
