"""Direction, weights, mean earnings, prices and shares."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from helpers.games import (
    IDENTITY,
    PRICES,
    any_games,
    game_of,
    game_with_hubs,
    known,
    prices_for,
    relinked,
    scattered,
    two_pairs,
)
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import imitlib as im
from imitlib._model.dynamics import Dynamics

pytestmark = pytest.mark.filterwarnings("ignore:These payoffs do not coordinate")


def prices_of(case):
    prices = case["prices"]
    return [np.inf if p is None else p for p in prices] if isinstance(prices, list) else prices


@pytest.mark.parametrize("case", known("links"))
def test_known_answers(case):
    game, expected, prices = game_of(case), case["expected"], prices_of(case)
    for example in expected["outcomes"]:
        ends = im.outcomes(game, example["rewards"])
        assert ["".join(ends[end]) for end in ends] == [example["worst"], example["best"]]
    for method in ("one-pass", "binary-search"):
        reward = im.uniform_reward(game, method).reward
        assert reward == pytest.approx(expected["uniform"], abs=1e-5)
    for share, key in ((None, "optimal"), (expected["share"], "optimal_for_share")):
        plan = im.targeted_rewards(game, "optimal", effort=0, prices=prices, share=share)
        assert plan.total == pytest.approx(expected[key], abs=1e-5)
        assert plan.unreachable == expected["unreachable"]
        assert plan.exact == plan.proven == expected["exact"]
        assert not plan.exact or plan.lower_bound <= expected[key] + 1e-9


@pytest.mark.parametrize("key", ["optimal", "optimal_for_share"])
def test_the_search_is_near_the_known_optima(key):
    found = []
    for case in (param.values[0] for param in known("links")):
        share = None if key == "optimal" else case["expected"]["share"]
        if (least := case["expected"][key]) > 1e-3:
            plan = im.targeted_rewards(game_of(case), "search", prices=prices_of(case), share=share)
            found.append(plan.total / least)
    assert 1 - 1e-5 <= min(found) <= np.mean(found) < 1.02


def plain_ipro(game):
    """From an equilibrium, rescore every offer at every step, with dense arrays."""
    weights, (a, b, c, d) = game.weights.toarray(), game.payoffs.reshape(-1, 4).T
    strengths, names = weights.sum(axis=1), weights > 0
    in_sight = names | np.eye(len(game), dtype=bool)

    def look(on_a, rewards):
        k = weights @ on_a
        pay = np.where(on_a, (a - b) * k + (b + rewards) * strengths, (c - d) * k + d * strengths)
        tops = (np.where(in_sight & side, pay, -np.inf).max(axis=1) for side in (on_a, ~on_a))
        return pay, *tops

    def settled(on_a, rewards):
        while True:
            _, top_a, barriers = look(on_a, rewards)
            if not (joins := ~on_a & (top_a > barriers + 1e-12)).any():
                return on_a
            on_a = on_a | joins

    on_a, rewards, paid = game.on_a, np.zeros(len(game)), []
    while True:
        (pay, _, barriers), offers = look(on_a, rewards), []
        for agent in np.flatnonzero(on_a & names[~on_a].any(axis=0) & (strengths > 0)):
            cost = (barriers[names[:, agent] & ~on_a].min() - pay[agent]) / strengths[agent] + 1e-10
            raised = rewards + cost * (np.arange(len(game)) == agent)
            after = settled(on_a, raised)
            offers.append((weights[:, after & ~on_a].sum() / cost, agent, after, raised))
        if not offers:
            return paid
        _, agent, on_a, rewards = max(offers, key=lambda offer: offer[0])
        paid.append(agent)


@pytest.mark.parametrize("seed", range(5))
def test_ipro_pays_whom_a_plain_one_pays_around_hubs(seed, monkeypatch):
    monkeypatch.setattr("imitlib._engine.cascade.start.HUB_DEGREE", 20)
    game = im.settle(relinked(scattered(game_with_hubs(seed), 0.4, seed), seed), seed)
    expected = plain_ipro(game)
    assert im.targeted_rewards(game).steps["agent"].tolist() == expected != []


@given(any_games(coordinating=True), st.integers(0, 9))
def test_settling_ends_at_an_equilibrium_that_some_order_reaches(game, seed):
    ends = im.reachable_equilibria(game).to_numpy().tolist()
    assert im.settle(game, seed).strategies.tolist() in ends


@given(any_games(5), st.sampled_from(PRICES))
def test_plans_work_when_any_set_of_agents_moves_at_once(game, kind):
    plan = im.targeted_rewards(game, prices=prices_for(game, kind))
    dynamics, graph, n = Dynamics(game, plan.rewards), nx.DiGraph(), len(game)
    waiting = [tuple(game.on_a.tolist())]
    graph.add_nodes_from(waiting)
    for state in waiting:
        players = dynamics.players(state)
        restless = [at for at in range(n) if dynamics.would_switch(players, at)]
        for movers in (some for size in range(n) for some in combinations(restless, size + 1)):
            after = tuple(on_a != (at in movers) for at, on_a in enumerate(state))
            waiting += [after] * (after not in graph)
            graph.add_edge(state, after)
    ends = np.array([state for part in nx.attracting_components(graph) for state in part])
    assert ends[:, plan.guaranteed == "A"].all()


@pytest.mark.parametrize("method", ["uniform", "ipro", "search", "optimal"])
@given(game=any_games(6), kind=st.sampled_from(PRICES))
def test_a_pioneer_reaches_the_most_agents(method, game, kind):
    def plan(game, **options):
        if method == "uniform":
            return im.uniform_reward(game, **options)
        return im.targeted_rewards(game, method, prices=prices_for(game, kind), **options)

    starts = (np.where(game.on_a | (game.agents == agent), "A", "B") for agent in game.agents)
    rivals = [plan(game.replace(strategies=start)) for start in starts]
    fewest, best = min(len(rival.unreachable) for rival in rivals), plan(game, pioneers=1)
    assert len(best.unreachable) == fewest
    if method == "optimal" and best.exact:
        least = min(rival.total for rival in rivals if len(rival.unreachable) == fewest)
        assert best.proven and best.total == pytest.approx(least, abs=1e-5)


def test_pioneers_for_a_share_on_one_way_links():
    # All follow 0, who names nobody and so earns nothing. Only 1 can be paid to be copied.
    network = nx.DiGraph([(1, 0), (2, 1), (3, 2), (4, 3), (5, 4)])
    game = im.Game(network, IDENTITY, "BBBBBB", directed=True)
    assert im.targeted_rewards(game, pioneers=1, share=0.8).adopters >= 5
    with pytest.raises(ValueError, match="only 1 can be reached with the best pioneers"):
        im.targeted_rewards(game, pioneers=1, share=0.5, prices=np.inf)


@pytest.mark.parametrize("method", im.METHODS)
def test_adopters_who_cannot_be_paid_may_need_two_others_held_at_once(method):
    # u and v stay only if all whom they name do. p and q would leave, and later follow the lead.
    arcs = ["uv", "vu", "up", "vq", "pb", "qb", "pc", "qc", "ce", "ec", "bz", "zb", "bc", "zc"]
    network = nx.DiGraph(arcs)
    payoffs = dict.fromkeys(network, IDENTITY) | {name: [[1, 0], [0, 1.5]] for name in "uv"}
    payoffs |= {"b": [[9, 9], [2, 2]], "z": [[9, 9], [2, 2]]}
    rules = {name: "best response" if name in "uvbz" else "imitation" for name in network}
    start = {name: "B" if name in "bz" else "A" for name in network}
    game = im.Game(network, payoffs, start, rules=rules, directed=True)
    prices = {name: np.inf if name in "uvc" else 1 for name in network}
    assert im.outcomes(game)["worst"].eq("B").pipe(lambda on_b: set(on_b.index[on_b])) == {"u", "v"}
    plan = im.targeted_rewards(game, method, prices=prices)
    assert plan.adopters == len(game) and set(plan.rewards.index[plan.rewards > 0]) == {"p", "q"}


@pytest.mark.parametrize("method", ["ipro", "ime", "search", "optimal"])
@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_units_of_weights_and_prices_change_nothing(method, factor):
    game = relinked(scattered(im.random_game(30, 6, seed=1), 0.4, 1), 1)
    prices = prices_for(game, "uneven")
    heavy = im.Game(
        game.weights * factor, game.payoffs, game.strategies, directed=True, weight=True
    )
    plan = im.targeted_rewards(game, method, prices=prices)
    assert im.targeted_rewards(heavy, method, prices=prices).total == pytest.approx(plan.total)
    dear = im.targeted_rewards(game, method, prices=prices * factor)
    assert dear.total == pytest.approx(plan.total * factor) and dear.proven == plan.proven


def test_totals_steps_and_budgets_are_priced():
    game = relinked(scattered(im.random_game(40, 6, seed=2), 0.4, 2), 2)
    prices = prices_for(game, "barred")
    plan = im.targeted_rewards(game, prices=prices)
    payable = np.isfinite(prices)
    assert not plan.rewards[~payable].any()
    assert plan.total == pytest.approx(plan.rewards[payable] @ prices[payable])
    assert plan.steps["total"].iloc[-1] == pytest.approx(plan.total)
    last = plan.steps.groupby("agent")["reward"].last()
    assert last.tolist() == pytest.approx(plan.rewards[last.index].tolist())
    assert plan.outlay == pytest.approx(plan.rewards @ game.weights.sum(axis=1))
    by_outlay = im.targeted_rewards(game, "search", budget=plan.outlay / 2, prices="outlay")
    assert (
        0 < by_outlay.outlay == pytest.approx(by_outlay.total) and by_outlay.total < plan.outlay / 2
    )


def test_weights_that_are_equal_as_decimals_tie():
    # x earns 0.1 + 0.2 on A, and y earns 0.3 on B. The watcher w keeps its strategy.
    arcs = [("x", "p", 0.1), ("x", "q", 0.2), ("y", "r", 0.3), ("w", "x", 0.01), ("w", "y", 0.01)]
    network = nx.DiGraph()
    network.add_weighted_edges_from(arcs)
    for own in "AB":
        start = dict.fromkeys("xpq", "A") | dict.fromkeys("yr", "B") | {"w": own}
        game = im.Game(network, IDENTITY, start, directed=True, weight="weight")
        assert im.equilibrium(game)["w"] == im.settle(game).strategies["w"] == own
        assert im.simulate(game).strategies["w"] == own


@pytest.mark.parametrize("method", ["one-pass", "binary-search"])
@given(game=any_games(12), share=st.floats(0, 1))
def test_the_uniform_reward_for_a_share_is_least(method, game, share):
    share *= 1 - len(im.uniform_reward(game).unreachable) / len(game)
    plan = im.uniform_reward(game, method, share=share)
    wanted = max(share * len(game) - 1e-7, share > 0)

    def sure(reward):
        return (im.outcomes(game, reward)["worst"] == "A").sum()

    assert sure(plan.reward) == plan.adopters >= wanted
    assert plan.reward < 1e-5 or sure(plan.reward - 1e-5) < wanted


def test_a_share_is_rounded_up_as_a_decimal():
    game = im.Game(nx.empty_graph(100), IDENTITY, "A" * 55 + "B" * 45)
    assert im.targeted_rewards(game, share=0.55).total == 0
    with pytest.raises(ValueError, match=r"56 of the 100 agents, but only 55 can be.*share=0\.55"):
        im.uniform_reward(game, share=0.551)


@pytest.mark.parametrize("family", ["geometric", "scale-free"])
def test_the_search_for_a_share_beats_the_rules_and_the_plan_for_everyone(family):
    game = scattered(im.random_game(300, 6, components="largest", family=family), 0.2, 1)
    plan = im.targeted_rewards(game, "search", share=0.8, effort=0.05)
    rivals = [im.targeted_rewards(game, method, share=0.8) for method in im.METHODS[1:6]]
    assert (im.outcomes(game, plan.rewards)["worst"] == "A").mean() >= 0.8
    assert plan.total <= min(rival.total for rival in rivals)
    assert plan.total <= im.targeted_rewards(game, "search", effort=0.05).total * 1.05


@pytest.mark.parametrize("value", [-1, np.inf, np.nan, "strong"])
def test_a_bad_weight_is_named(value):
    network = nx.Graph([("Ann", "Bob", {"hours": 1}), ("Bob", "Cy", {"hours": value})])
    with pytest.raises(ValueError, match="from agent 'Bob' to agent 'Cy'"):
        im.Game(network, IDENTITY, "AAB", weight="hours")
    if value != "strong":
        with pytest.raises(ValueError, match="from agent 0 to agent 1"):
            im.Game(sparse.csr_array([[0, value], [1, 0]]), IDENTITY, "AB", weight=True)


@pytest.mark.parametrize("value", [1e308, 5e-324])
def test_weights_that_would_overflow_are_refused(value):
    with pytest.raises(ValueError, match="weights of agent 0 add up to"):
        im.Game(sparse.csr_array([[0, value], [value, 0]]), IDENTITY, "AB", weight=True)


@pytest.mark.parametrize("price", [0, -1, np.nan, -np.inf, "dear", 1e308, 5e-324])
def test_a_bad_price_is_named(price):
    with pytest.raises(ValueError, match="gent 'Cy'"):
        im.targeted_rewards(two_pairs(), prices={"Ann": 1, "Bob": 1, "Cy": price, "Di": 1})


@pytest.mark.parametrize("network", [nx.DiGraph([(0, 1)]), sparse.csr_array([[0, 1], [0, 0]])])
def test_a_directed_network_gets_both_ways_to_go_on(network):
    with pytest.raises(ValueError, match=r"directed=True.* or .* mutual"):
        im.Game(network, IDENTITY, "AB")


@pytest.mark.parametrize("dear", [1e4, 1e9, 1e30])
def test_high_prices_for_most_do_not_raise_what_the_others_get(dear):
    game = im.Game(nx.path_graph(4), IDENTITY, "AABB", rules="best response")
    for budget in (None, 1e-3):
        plan = im.targeted_rewards(game, "optimal", prices=[dear, 1, 1, dear], budget=budget)
        assert plan.adopters == 4 and plan.total < 1e-6 and plan.proven


def test_one_tiny_price_neither_inflates_a_reward_nor_stops_a_proof():
    game = im.random_game(120, 6, seed=1)
    plain = im.targeted_rewards(game, "optimal")
    prices = np.where(game.agents == plain.rewards.idxmax(), 1e-12, 1.0)
    plan = im.targeted_rewards(game, "optimal", prices=prices)
    assert plan.proven and plan.adopters == plain.adopters and plan.rewards.max() < 100


def test_the_smallest_share_is_one_agent_and_a_plan_is_not_its_rewards():
    game = im.Game(nx.empty_graph(1), IDENTITY, "B", rules="best response")
    with pytest.raises(ValueError, match="asks for 1 of the 1 agents"):
        im.targeted_rewards(game, share=1e-9)
    with pytest.raises(ValueError, match=r"Pass plan\.game and plan\.rewards"):
        im.simulate_runs(game, im.targeted_rewards(game))


def test_a_dear_agent_gets_more_than_a_tie():
    game = im.Game(nx.DiGraph([(0, 1), (2, 0)]), IDENTITY, [*"ABB"], directed=True)
    plan = im.targeted_rewards(game.replace(rules="best response"), prices=[1e12, 1, 1])
    assert 1 + 1e-14 < plan.rewards[0] < 1 + 1e-6
