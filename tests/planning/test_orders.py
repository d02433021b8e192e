"""Best responders: the search over orders, and the bound by orienting links."""

import _thread
import itertools
import signal
import threading

import networkx as nx
import numpy as np
import pytest
from helpers.games import PRICES, RULES, any_games, prices_for, relinked
from hypothesis import assume, given
from hypothesis import strategies as st

import imitlib as im
from imitlib import study
from imitlib._engine.cascade.spendings import count_switchers
from imitlib._engine.cascade.start import starting_state, with_prices
from imitlib._engine.exact import orientation, proofs
from imitlib._engine.exact.orientation import Orientation
from imitlib._engine.search import stages
from imitlib._engine.search.orders import Influence, anneal

NETWORKS = {
    "ring": nx.watts_strogatz_graph(8, 4, 0.3, seed=1),
    "hub": nx.wheel_graph(8),
    "cliques": nx.barbell_graph(4, 0),
}


def thresholds(network, gains, needs):
    """Agent i joins once its reward, and `gains[i]` for each neighbour on A, pass `needs[i]`."""
    payoffs = np.zeros((len(network), 2, 2))
    payoffs[:, 0, 0] = gains * np.array([d for _, d in network.degree]) - needs
    payoffs[:, 1, 1] = needs
    return im.Game(network, payoffs, "B" * len(network), rules="best response")


def drawn(network, seed):
    rng, degrees = np.random.default_rng(seed), np.array([d for _, d in network.degree])
    gains = rng.integers(1, 51, len(network))
    return thresholds(network, gains, rng.integers(1, gains * degrees + 1))


def cheapest_order(game, prices):
    """Try every set of agents who might come first. Everyone starts on B."""
    n, weights, (a, b, c, d) = len(game), game.weights.toarray(), game.payoffs.reshape(-1, 4).T
    least = {frozenset(): 0.0}

    def cost(i, before):
        share = weights[i, list(before)].sum() / weights[i].sum()
        short = (c - a)[i] * share + (d - b)[i] * (1 - share)
        return 0.0 if short < -1e-9 else prices[i] * max(short, 1e-12)

    for size in range(1, n + 1):
        for first in map(frozenset, itertools.combinations(range(n), size)):
            least[first] = min(least[first - {i}] + cost(i, first - {i}) for i in first)
    return least[frozenset(range(n))]


@pytest.fixture
def no_covering(monkeypatch):
    """Leave the proof to the orientation."""
    monkeypatch.setattr(proofs, "SMALL_HOLE", 0)
    monkeypatch.setattr(proofs, "BranchAndCut", lambda *_: pytest.fail("It was left unproven."))
    monkeypatch.setattr(orientation, "NEAR", -1.0)


@pytest.mark.parametrize("kind", [None, "uneven", "barred"])
@pytest.mark.parametrize("links", ["plain", "weighted", "directed"])
@pytest.mark.parametrize("shape", NETWORKS)
def test_both_find_the_cheapest_of_all_orders(shape, links, kind, request):
    if kind != "barred" or links == "plain":  # or else the program may count on an unpaid tie
        request.getfixturevalue("no_covering")
    for seed in range(100):
        game = drawn(NETWORKS[shape], seed)
        game = game if links == "plain" else relinked(game, seed, links == "directed")
        prices = np.ones(8) if kind is None else prices_for(game, kind)
        if game.strengths.all() and (optimum := cheapest_order(game, prices)) < np.inf:
            break
    start = with_prices(starting_state(game), prices)
    first = stages.best_of_rules(start, rivals=("deg",)).spendings
    influence = Influence(start, start.to_convert)
    *_, rewards = anneal(influence, first, np.random.default_rng(0), 5.0, 0.2)
    assert count_switchers(start, rewards) == start.goal
    assert rewards.sum() == pytest.approx(optimum, abs=1e-4)

    plan = im.targeted_rewards(game, "optimal", effort=0, prices=prices)
    assert plan.proven and plan.lower_bound <= optimum + 1e-9
    assert plan.total == pytest.approx(optimum, abs=1e-4)
    assert study.converts_in_every_order(game, plan.rewards)


@given(
    any_games(coordinating=True), st.sampled_from(PRICES[2:]), st.sampled_from([0, 0.05]), st.data()
)
def test_no_bound_passes_the_exhaustive_search_from_any_start(game, kind, error, data):
    responds = data.draw(
        st.lists(st.sampled_from([1, 1, 1, 0]), min_size=len(game), max_size=len(game))
    )
    game, prices = game.replace(rules=np.take(RULES, responds)), prices_for(game, kind)
    start = with_prices(starting_state(game, error), prices)
    assume(start.goal)
    optimum = im.targeted_rewards(game, "optimal", effort=0, prices=prices, payoff_error=error)
    program = Orientation(Influence(start, start.to_convert))
    assert program.relaxed_bound(np.inf) <= optimum.total + 1e-9
    cycles = program.triangles()
    for _ in range(3):
        assert program.whole_bound(cycles, np.inf)[0] <= optimum.total + 1e-9
        cycles = program.cycles()


def bound_of(game, prices=None):
    start = starting_state(game) if prices is None else with_prices(starting_state(game), prices)
    return Orientation(Influence(start, start.to_convert)).relaxed_bound(np.inf)


def test_the_rounded_row_keeps_a_link_from_being_split():
    """Half of the link would meet both needs, but one of the two must come first."""
    assert bound_of(thresholds(nx.path_graph(2), 10, np.array([4, 3]))) == pytest.approx(3)


def test_two_adopters_may_hold_each_other():
    """Each lacks 1 beside the other, and 5 alone. Whoever joined first would need 5."""
    game = im.Game(nx.path_graph(2), [[0, 0], [1, 5]], "AA", rules="best response")
    assert bound_of(game) <= im.targeted_rewards(game, "optimal").total == pytest.approx(2)
    assert bound_of(game.replace(strategies="BB")) == pytest.approx(6)


def test_a_tie_does_not_convert_one_who_cannot_be_paid():
    """The centre ties with one leaf on A, so it needs both."""
    game = thresholds(nx.path_graph(3), np.array([5, 1, 5]), np.array([2, 1, 3]))
    assert bound_of(game, np.array([1, np.inf, 1])) == pytest.approx(5)


@pytest.mark.parametrize("factor", [1e-6, 1, 1e6])
def test_a_small_world_is_proven_in_any_units(factor, no_covering):
    game = drawn(nx.watts_strogatz_graph(80, 4, 0.3, seed=2), 2)
    searched = im.targeted_rewards(game, "search").total
    plan = im.targeted_rewards(game.replace(payoffs=factor * game.payoffs), "optimal", effort=0)
    assert plan.proven and plan.total / factor == pytest.approx(searched, rel=0.01)


def test_someone_must_come_first_on_a_long_ring():
    """One neighbour makes a tie, so both fractional programs get by on token amounts."""
    plan = im.targeted_rewards(thresholds(nx.cycle_graph(50), 1, 1), "optimal", round_limit=5)
    assert plan.proven and plan.total == pytest.approx(1)


def test_the_search_fills_a_clique_in_the_order_of_needs():
    """With equal gains, swapping two agents into the order of their needs never costs more."""
    needs = np.random.default_rng(0).uniform(0, 70, 70)
    game = thresholds(nx.complete_graph(70), 1, needs)
    optimum = (np.sort(needs) - np.arange(70)).clip(0).sum()
    assert im.targeted_rewards(game, "search", effort=0.05).total == pytest.approx(
        optimum, abs=1e-4
    )


def test_orders_beat_the_moves_alone_and_repeat_for_a_seed(monkeypatch):
    game = drawn(nx.watts_strogatz_graph(300, 12, 0.3, seed=0), 0)
    first, again = (im.targeted_rewards(game, "search", effort=0.1) for _ in range(2))
    assert first.rewards.equals(again.rewards)
    monkeypatch.setattr(stages, "anneal", lambda *_: [])
    assert first.total < 0.95 * im.targeted_rewards(game, "search", effort=0.1).total


def test_a_mixed_population_gets_the_bound_of_its_best_responders():
    game = drawn(nx.watts_strogatz_graph(1000, 4, 0.3, seed=0), 0)
    game = game.replace(rules=np.take(RULES, np.arange(1000) % 100 > 0))
    plan = im.targeted_rewards(game, "optimal", effort=0, round_limit=1)
    assert 0.7 * plan.total < bound_of(game) - 1e-6 <= plan.lower_bound < plan.total


@pytest.mark.parametrize("method", ["search", "optimal"])
def test_ctrl_c_leaves_a_plan(method, monkeypatch, request):
    """It arrives during the annealing, or during the integer program."""
    game = drawn(nx.watts_strogatz_graph(700, 4, 0.3, seed=0), 0)
    owner, name = (stages, "anneal") if method == "search" else (Orientation, "whole_bound")
    im.targeted_rewards(game, "search", effort=0.001)
    work = getattr(owner, name)

    def interrupted(*arguments):
        threading.Timer(0.2, _thread.interrupt_main).start()
        return work(*arguments)

    monkeypatch.setattr(owner, name, interrupted)
    # A process that was started in the background ignores Ctrl-C.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    with pytest.raises(im.Interrupted) as stop:
        im.targeted_rewards(game, method, effort=100 * (method == "search"), time_limit=60)
    assert stop.value.plan.adopters == len(game) and not stop.value.plan.proven


def test_an_order_does_not_hide_adopters_who_hold_each_other():
    payoffs = np.eye(2) + 0.5 * np.random.default_rng(12).random((12, 2, 2))
    game = im.Game(nx.complete_graph(12), payoffs, "AAA" + "B" * 9, rules="best response")
    least = im.targeted_rewards(game, "optimal").total
    totals = [im.targeted_rewards(game, "search", seed=seed).total for seed in range(5)]
    assert np.median(totals) < 1.1 * least
