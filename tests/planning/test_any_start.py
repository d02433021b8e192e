"""Observed starts, best responders and any payoffs, against every order of moves."""

import warnings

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
)
from hypothesis import given
from hypothesis import strategies as st

import imitlib as im
from imitlib._model.dynamics import Dynamics
from imitlib._model.small_games import reachable_moves

pytestmark = pytest.mark.filterwarnings("ignore:These payoffs do not coordinate")


def every_order(game, rewards):
    """The states that can occur, and those among which the game can stay for ever."""
    moves, graph = reachable_moves(Dynamics(game, rewards)), nx.DiGraph()
    graph.add_nodes_from(moves)
    for state, switchers in moves.items():
        graph.add_edges_from(
            (state, (*state[:k], not state[k], *state[k + 1 :])) for k in switchers
        )
    ends = [state for part in nx.attracting_components(graph) for state in part]
    return np.array(list(moves)), np.array(ends)


def plan_by(method, game, budget=None, prices=None, **options):
    if method == "uniform":
        return im.uniform_reward(game, **options)
    return im.targeted_rewards(game, method, budget, prices=prices, **options)


@pytest.mark.parametrize("case", known("any-start"))
def test_known_answers(case):
    game, expected = game_of(case), case["expected"]
    for example in expected["outcomes"]:
        ends = im.outcomes(game, example["rewards"])
        assert ["".join(ends[end]) for end in ends] == [example["worst"], example["best"]]
    for method in ("one-pass", "binary-search"):
        assert im.uniform_reward(game, method).reward == pytest.approx(
            expected["uniform"], abs=1e-5
        )
    plan = im.targeted_rewards(game, "optimal", effort=0)
    assert plan.total == pytest.approx(expected["optimal"], abs=1e-5)
    assert plan.unreachable == expected["unreachable"]
    assert plan.exact == plan.proven == (plan.lower_bound is not None) == expected["exact"]
    assert ("perhaps not the cheapest" in repr(plan)) != expected["exact"]


def test_the_search_is_near_the_known_optima():
    cases = [param.values[0] for param in known("any-start")]
    cases = [case for case in cases if case["expected"]["optimal"] > 1e-3]
    found = [
        im.targeted_rewards(game_of(c), "search").total / c["expected"]["optimal"] for c in cases
    ]
    assert 1 - 1e-6 <= min(found) <= np.mean(found) < 1.01


@given(any_games(), st.data())
def test_outcomes_are_the_extremes_of_every_order(game, data):
    tenths = data.draw(st.lists(st.integers(0, 4), min_size=len(game), max_size=len(game)))
    rewards = np.array(tenths) / 10
    table, (_, ends) = im.outcomes(game, rewards), every_order(game, rewards)
    worst, best = (table == "A").to_numpy().T
    assert (worst <= ends).all() and (ends <= best).all()
    if table.attrs["exact"]:
        assert worst.tolist() in ends.tolist() and best.tolist() in ends.tolist()
    if (worst == best).all():
        assert im.equilibrium(game, rewards).tolist() == table["worst"].tolist()
    else:
        with pytest.raises(ValueError, match="outcomes"):
            im.equilibrium(game, rewards)


@pytest.mark.parametrize("method", ["uniform", *im.METHODS])
@given(
    game=any_games(),
    budget=st.none() | st.floats(0.01, 1),
    error=st.sampled_from([0, 0, 0.07]),
    kind=st.sampled_from(PRICES),
    spared=st.sampled_from([0, 0, 1, 2]),
)
def test_plans_work_in_every_order(method, game, budget, error, kind, spared):
    options = {"prices": prices_for(game, kind), "payoff_error": error}
    plan = plan_by(method, game, budget, **options)
    wanted = max(len(game) - len(plan.unreachable) - spared, 0)
    if spared:
        plan = plan_by(method, game, budget, share=wanted / len(game), **options)
    signs = np.random.default_rng(len(game)).choice([-1, 1], game.payoffs.shape)
    states, ends = every_order(game.replace(payoffs=game.payoffs + error * signs), plan.rewards)
    assert ends[:, plan.guaranteed == "A"].all()
    leavers = game.agents[game.on_a & ~states.all(axis=0)].tolist()
    assert set(leavers) <= set(plan.may_leave) and not set(plan.held) & set(plan.may_leave)
    if plan.exact and not error:
        assert leavers == plan.may_leave
        assert ends.all(axis=0).tolist() == (plan.guaranteed == "A").tolist()
    if budget is None or method == "uniform":
        assert (plan.guaranteed == "A").sum() >= wanted
        assert (plan.guaranteed[plan.unreachable] == "B").all()
    else:
        assert plan.total < budget


@given(any_games(14))
def test_the_least_rewards_are_least(game):
    uniform, best = im.uniform_reward(game), im.targeted_rewards(game, "optimal", effort=0)

    def converts_all(rewards):
        return (im.outcomes(game, rewards)["worst"] == "B").sum() == len(best.unreachable)

    assert uniform.reward == pytest.approx(
        im.uniform_reward(game, "binary-search").reward, abs=1e-6
    )
    assert uniform.reward < 1e-5 or not converts_all(uniform.reward - 1e-5)
    assert converts_all(best.rewards) and best.proven == best.exact
    assert best.total <= im.targeted_rewards(game, "search").total + 1e-6
    for agent in game.agents[best.rewards > 1e-5]:
        assert not converts_all(best.rewards - 1e-5 * (game.agents == agent))


@given(any_games(14, coordinating=True), st.sampled_from(PRICES))
def test_the_two_exact_methods_agree(game, kind):
    from imitlib._engine.exact import proofs

    options = {"effort": 0, "prices": prices_for(game, kind)}
    by_trying = im.targeted_rewards(game, "optimal", budget=1e3, time_limit=60, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(proofs, "SMALL_HOLE", 0)
        by_cuts = im.targeted_rewards(game, "optimal", **options)
    assert by_cuts.proven and by_cuts.lower_bound <= by_trying.total + 1e-12
    assert by_cuts.total == pytest.approx(by_trying.total, abs=2e-6)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("responders", [0, 0.3])
@pytest.mark.parametrize("kind", ["geometric", "hubs", "directed hubs"])
def test_each_step_has_the_score_that_a_fresh_look_gives(kind, responders, seed, monkeypatch):
    base = im.random_game(70, 7, seed=seed) if kind == "geometric" else game_with_hubs(seed, 90)
    game, rewards = scattered(base, 0.15 + 0.1 * seed, seed, responders), {}
    prices, named_with = None, game.degrees
    if kind == "directed hubs":
        monkeypatch.setattr("imitlib._engine.cascade.start.HUB_DEGREE", 20)
        game, prices = relinked(game, seed, mean=seed == 3), prices_for(game, "uneven")
        averaging = np.maximum(game.weights.sum(axis=1), 1e-9) if seed == 3 else np.ones(len(game))
        named_with = game.weights.T @ (1 / averaging)

    def worst(extra):
        # Folding the rewards into the payoffs makes the engine start from nothing.
        bonus = np.array([(rewards | extra).get(agent, 0.0) for agent in game.agents])
        folded = game.replace(payoffs=game.payoffs + bonus[:, None, None] * [[1], [0]])
        return (im.outcomes(folded)["worst"] == "A").to_numpy()

    def checked_ipro(offers):
        before, scores = worst({}), offers.gain / offers.cost
        levels = offers.reward + offers.cost / (1 if prices is None else prices[offers.index])
        for agent, level in levels.items():
            added = worst({agent: level + 3e-9}) & ~before
            assert offers.adopters[agent] == added.sum() > 0
            assert offers.gain[agent] == pytest.approx(named_with[added].sum())
        top = scores.index[np.argmax(scores >= scores.max() * (1 - 1e-9))]
        rewards[top] = levels[top] + 3e-9
        return scores

    own, ipro = (im.targeted_rewards(game, way, prices=prices) for way in (checked_ipro, "ipro"))
    assert own.steps["agent"].tolist() == ipro.steps["agent"].tolist()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["geometric", "hubs"])
@pytest.mark.parametrize("budget", [None, 0.3])
def test_rules_that_price_holds_late_pay_as_if_all_were_priced(kind, seed, budget):
    base = im.random_game(120, 7, seed=seed) if kind == "geometric" else game_with_hubs(seed, 120)
    game = scattered(base, 0.25 + 0.05 * seed, seed, 0.3 * (seed == 3))
    scores = {"iro": lambda o: -o.cost, "deg": lambda o: o.degree, "ime": lambda o: o.earnings}
    for rule, score in scores.items():
        late, early = (im.targeted_rewards(game, way, budget) for way in (rule, score))
        assert late.rewards.tolist() == pytest.approx(early.rewards.tolist(), abs=1e-6)


@pytest.mark.parametrize("responders", [0, 0.3])
@pytest.mark.parametrize("family", ["geometric", "scale-free"])
@pytest.mark.parametrize("share", [0.05, 0.4])
def test_the_search_on_larger_observed_starts(family, share, responders):
    base = im.random_game(700, 6, components="largest", family=family)
    game = scattered(base, share, 1, responders)
    plan = im.targeted_rewards(game, "search", effort=0.1)
    assert (im.simulate(game, plan.rewards).strategies == "A").all()
    assert (im.outcomes(game, plan.rewards)["worst"] == "A").all()
    assert plan.total <= min(im.targeted_rewards(game, m).total for m in im.METHODS[1:6])


def test_a_lone_adopter_is_held_and_then_copied():
    # Bob, on B, earns 1 from Cy. Ann must earn as much to stay, and more to be copied.
    plan = im.targeted_rewards(im.Game(nx.path_graph(["Ann", "Bob", "Cy"]), IDENTITY, "ABB"))
    assert plan.rewards.tolist() == pytest.approx([1, 0, 0], abs=1e-6)
    assert (plan.held, plan.may_leave, plan.adopters) == (["Ann"], [], 3)


def test_bounds_say_that_they_are_bounds():
    snowdrift = im.Game(nx.path_graph(3), [[1, 0.5], [1.5, 0]], "ABA", rules="best response")
    with pytest.warns(UserWarning, match="only bounds"):
        assert not im.outcomes(snowdrift).attrs["exact"]
    with warnings.catch_warnings(action="error"):
        assert im.outcomes(snowdrift, 5).attrs["exact"]
