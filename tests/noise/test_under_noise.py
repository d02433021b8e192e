"""Plans for unknown payoffs and for agents who err. `test_noise.py` checks their slope."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers.games import RULES, relinked, scattered

import imitlib as im
from imitlib import _progress, plots, study
from imitlib._control import planner, solving
from imitlib._control import runs as runs_module

PAYOFFS = [[1.25, 0.25], [0.25, 1.25]]
DYNAMICS = {"noise": 0.2, "payoff_error": 0.25, "rounds": 10}
HUBS = scattered(im.Game(nx.barabasi_albert_graph(60, 2, seed=1), PAYOFFS, "A" * 60), 0.25, 0)


def planned(game=HUBS, budget=20, **options):
    defaults = DYNAMICS | {"prices": "outlay", "effort": 0.02}
    return im.rewards_under_noise(game, budget, **defaults | options)


def last_round(runs):
    return runs.groupby("run")["adopters"].last()


def tried(game, rewards, **options):
    return last_round(im.simulate_runs(game, rewards, runs=200, seed=9, **DYNAMICS | options))


@pytest.mark.parametrize(
    "game, options",
    [
        (HUBS, {}),
        (HUBS, {"rule": "fermi"}),
        (HUBS, {"synchronous": True, "mutation": 0.05}),
        (HUBS, {"noise": 0}),
        (HUBS, {"activity": 0.3, "lasting": True, "mutation": 0.02}),
        (HUBS.replace(rules=RULES * 30), {}),
        (HUBS.replace(rules="best response", strategies="B" * 60), {}),
        (HUBS.replace(strategies="B" * 60), {"mutation": 0.1}),
        (HUBS.replace(payoffs=[[1, -0.5], [1.5, 0]]), {}),
        (relinked(HUBS, 0, True, True, True), {}),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_plan_keeps_its_budget_and_its_forecast_and_matches_the_rule_of_thumb(game, options):
    plan = planned(game, **options)
    assert plan.total <= 20 and plan.outlay == pytest.approx(plan.total)
    assert plan.rule_of_thumb @ game.strengths == pytest.approx(20)
    forecast = last_round(plan.runs)
    assert plan.expected == forecast.mean()
    again = tried(game, plan.rewards, **options)
    assert abs(again.mean() - plan.expected) <= 4 * np.hypot(again.sem(), forecast.sem())
    lead = again - tried(game, plan.rule_of_thumb, **options)
    assert lead.mean() >= -3 * lead.sem() - 0.5
    assert again.mean() > tried(game, 0, **options).mean()


def test_climbing_improves_on_the_best_start():
    ring = im.Game(nx.connected_watts_strogatz_graph(200, 4, 0.1, seed=1), PAYOFFS, "A" * 200)
    game = scattered(ring, 0.2, 0)
    start, climbed = (planned(game, 40, rule="fermi", effort=effort) for effort in (0, 0.2))
    lead = tried(game, climbed.rewards, rule="fermi") - tried(game, start.rewards, rule="fermi")
    assert lead.mean() > 3 * lead.sem()


def test_the_forecast_has_runs_of_its_own(monkeypatch):
    seeds = []
    play = runs_module.Simulator._play

    def recorded(simulator, start, seed, *others):
        seeds.append(seed.spawn_key)
        return play(simulator, start, seed, *others)

    monkeypatch.setattr(runs_module.Simulator, "_play", recorded)
    count = planned().runs["run"].nunique()
    assert len(set(seeds[-count:]) - set(seeds[:-count])) == count < len(seeds)


def test_with_nothing_uncertain_the_searchs_total_converts_everyone():
    game = im.random_game(30, seed=2)
    total = im.targeted_rewards(game, "search", prices="outlay").total
    assert planned(game, total, noise=0, payoff_error=0, rounds=100).expected == 30


def test_the_rule_of_thumb_splits_the_budget_among_the_best_followed_adopters():
    prices = np.arange(1.0, 61)
    spent = (planned(budget=60, prices=prices, effort=0).rule_of_thumb * prices).to_numpy()
    paid = spent > 0
    assert paid.sum() in (2, 4, 8) and spent[paid] == pytest.approx(60 / paid.sum())
    assert HUBS.on_a[paid].all()
    assert HUBS.degrees[paid].min() >= HUBS.degrees[HUBS.on_a & ~paid].max()


def test_barred_agents_are_not_paid():
    barred = HUBS.degrees > 6
    plan = planned(prices=np.where(barred, np.inf, 1))
    assert plan.rewards.any() and not (plan.rewards + plan.rule_of_thumb)[barred].any()
    assert plan.total == pytest.approx(plan.rewards.sum())


def test_one_payee_is_preferred_where_one_will_do():
    game = im.Game(nx.complete_graph(12), PAYOFFS, "AAAA" + "B" * 8)
    plan = planned(game, 500, rounds=30)
    assert repr(plan) == "<NoisyPlan: total 500, 1 agent paid, 12.0 of 12 agents expected on A>"


@pytest.mark.parametrize(
    "game, options",
    [
        (HUBS, {"budget": 0}),
        (HUBS, {"prices": np.inf}),
        (HUBS, {"rounds": 0}),
        (HUBS, {"paid_rounds": 0}),
        (HUBS, {"cap": 0}),
        (HUBS, {"most_payees": 0}),
        (HUBS.replace(strategies="B" * 60), {}),
        (HUBS.replace(strategies="A" * 60), {}),
        (im.Game(nx.empty_graph(2), PAYOFFS, "AB"), {}),
    ],
)
def test_nobody_is_paid_where_no_reward_can_help(game, options):
    plan = planned(game, **options)
    assert plan.total == plan.outlay == 0 and not plan.rewards.any()


def test_a_seed_fixes_the_plan_and_the_unit_of_money_does_not_matter():
    first = planned(seed=3)
    again = planned(seed=3)
    assert again.rewards.equals(first.rewards) and again.runs.equals(first.runs)
    assert not planned(seed=4).runs.equals(first.runs)
    cheap = planned(budget=20 / 1024, prices=HUBS.strengths / 1024, seed=3)
    assert cheap.rewards.to_numpy() == pytest.approx(first.rewards.to_numpy())


def test_a_step_returns_to_the_budget():
    bonuses = np.array([3, 2, 0.1, -1])
    costs = np.array([1, 2, 1, 1])
    rates = np.array([1, 0.25, 1, 1])
    assert planner.within_budget(bonuses, costs, rates, 5).tolist() == [2, 1.5, 0, 0]
    assert planner.within_budget(bonuses, costs, rates, 9).tolist() == [3, 2, 0.1, 0]


def test_credit_reaches_the_followers_of_followers_unless_they_are_too_many(monkeypatch):
    game = im.Game(nx.path_graph(4, nx.DiGraph), PAYOFFS, "BBBA", directed=True)
    assert planner.within_two_links(game).toarray()[3].tolist() == [0, 1, 1, 1]
    monkeypatch.setattr(planner, "MOST_PAIRS", 5)
    assert planner.within_two_links(game).toarray()[3].tolist() == [0, 0, 1, 1]


def test_progress_is_shown_and_ctrl_c_stops_the_work(monkeypatch):
    lines = []

    def interrupt_in_the_climb(line):
        lines.append(line)
        if "1/3" in line:
            raise KeyboardInterrupt

    monkeypatch.setattr(_progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(_progress, "REDRAW_SECONDS", 0)
    monkeypatch.setattr(_progress, "_on_terminal", lambda: True)
    monkeypatch.setattr(_progress, "show_status", interrupt_in_the_climb)
    with pytest.raises(KeyboardInterrupt):
        planned()
    assert all(line.startswith("Planning under noise") for line in lines[:-1]) and not lines[-1]


@pytest.mark.parametrize(
    "name, value",
    [
        *(("budget", value) for value in (-1, np.nan, np.inf, None, "20")),
        *(("noise", value) for value in (-1, np.inf)),
        ("payoff_error", -1),
        *(("effort", value) for value in (-1, 1e12)),
        ("rule", "Fermi"),
        ("rounds", 10**9),
        ("prices", "money"),
        ("cap", -1),
        ("most_payees", 2.5),
        ("paid_rounds", "all"),
        ("seed", -1),
    ],
)
def test_bad_input_is_refused(name, value):
    with pytest.raises(ValueError, match=name):
        planned(**{name: value})


def test_a_plan_is_not_taken_for_its_rewards():
    with pytest.raises(ValueError, match=r"plan\.rewards"):
        im.simulate_runs(HUBS, planned(budget=0))


def test_an_enormous_effort_is_refused_even_with_no_rounds():
    with pytest.raises(ValueError, match="effort"):
        planned(effort=1e12, rounds=0)


@pytest.mark.parametrize("prices", [None, "outlay"])
@pytest.mark.parametrize("rule, rules", [("fermi", "imitation"), (None, "best response")])
def test_equal_pay_does_not_beat_the_plan(rule, rules, prices):
    ring = nx.connected_watts_strogatz_graph(60, 4, 0.1, seed=1)
    game = im.Game(ring, PAYOFFS, "A" * 6 + "B" * 54, rules=rules)
    plan = im.rewards_under_noise(game, 1000, rule=rule, prices=prices, effort=0.05)
    for is_paid in (np.ones(60), ~game.on_a):
        equal = 1000 * is_paid / np.sum(is_paid * (game.strengths if prices else 1))
        runs = im.simulate_runs(game, equal, **plan.dynamics)
        assert plan.expected >= last_round(runs).mean() - 0.5
    assert not plan.rule_of_thumb[~game.on_a].any()


@pytest.mark.parametrize("where", [(solving, "search"), (planner.Planner, "stage")])
def test_ctrl_c_offers_a_plan_for_noise_within_the_budget(where, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt
        yield

    monkeypatch.setattr(*where, interrupt if where[0] is solving else lambda *_: next(interrupt()))
    with pytest.raises(im.Interrupted) as stop:
        planned(budget=2, cap=0.9, most_payees=2)
    plan = stop.value.plan
    assert isinstance(plan, im.NoisyPlan) and 0 < plan.outlay <= 2 and plan.expected > 0
    assert np.count_nonzero(plan.rewards) <= 2 and (plan.rewards * HUBS.strengths).max() <= 0.9


def test_helpers_with_inner_searches_offer_no_plan_on_ctrl_c(monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt
        yield

    monkeypatch.setattr(solving, "search", interrupt)
    for work in (
        lambda: study.plans_for(HUBS, 0.1),
        lambda: study.adopters_by_budget(HUBS, [1]),
        lambda: study.price_of_guarantees(HUBS, [0.1]),
        lambda: study.sweep(study.Costs(["search"]), {}, 2, jobs=1),
    ):
        with pytest.raises(KeyboardInterrupt) as stop:
            work()
        assert not hasattr(stop.value, "plan")


def test_a_plan_knows_its_dynamics_and_can_be_described():
    plan = planned(rule="fermi")
    assert plan.dynamics.items() >= (DYNAMICS | {"rule": "fermi"}).items()
    text = study.describe_plan(plan)
    assert f"{plan.expected:.0f} of the 60 agents are expected" in text and "rule='fermi'" in text
    assert set(study.payments(plan).index) == set(plan.rewards[plan.rewards > 0].index)
    for draw in (plots.plot_adoption, plots.draw_spread, plots.animate_plan):
        with pytest.raises(ValueError, match="NoisyPlan has no steps"):
            draw(plan)


@pytest.mark.parametrize(
    "make", [planned, lambda: im.targeted_rewards(HUBS), lambda: im.uniform_reward(HUBS)]
)
def test_changing_what_a_plan_hands_out_leaves_the_plan_alone(make):
    plan = make()
    parts = {name: getattr(plan, name) for name in dir(plan) if not name.startswith("_")}
    parts.pop("pioneers", None)  # a plain attribute
    for name, part in parts.items():
        if isinstance(part, pd.Series | pd.DataFrame):
            before = part.copy()
            part.drop(part.index[0], inplace=True)
            assert getattr(plan, name).equals(before)
        elif isinstance(part, list):
            part.append("Eve")
            assert "Eve" not in getattr(plan, name)
    rewards = plan.rewards
    rewards *= 2
    assert plan.rewards @ HUBS.strengths == pytest.approx(plan.outlay)


@pytest.mark.parametrize("game", [HUBS, HUBS.replace(rules="best response")])
@pytest.mark.parametrize("cap, most_payees", [(1.5, None), (None, 3), (4, 3), (0.01, 50)])
@pytest.mark.filterwarnings("error")
def test_the_limits_hold_for_the_plan_and_the_rule_of_thumb(game, cap, most_payees):
    plan = planned(game, cap=cap, most_payees=most_payees, effort=0.05)
    for rewards in (plan.rewards, plan.rule_of_thumb):
        spent = rewards * game.strengths
        assert spent.sum() <= 20 and spent.max() <= (cap or 20)
        assert np.count_nonzero(spent) <= (most_payees or 60)
    assert plan.unspent == pytest.approx(20 - plan.total, abs=1e-6)
    if cap and most_payees:
        assert plan.unspent >= 20 - cap * most_payees and "of the budget unspent" in repr(plan)
        assert "left unspent" in study.describe_plan(plan)


def test_limits_that_do_not_bind_change_nothing():
    assert planned(cap=np.inf, most_payees=60, paid_rounds=10).rewards.equals(planned().rewards)


def test_planning_for_a_cap_beats_cutting_off_the_free_plan():
    game = HUBS.replace(rules="best response")  # among imitators here, only two hubs matter
    cut_off = np.minimum(planned(game).rewards, 0.6 / game.strengths)
    lead = tried(game, planned(game, cap=0.6).rewards) - tried(game, cut_off)
    assert lead.mean() > 3 * lead.sem()


def test_a_step_that_passes_a_top_leaves_more_for_the_others():
    ones = np.ones(3)
    fitted = planner.within_limits(np.array([9.0, 3, 2]), ones, ones, 7, np.full(3, 4))
    assert fitted.tolist() == [4, 2, 1]
