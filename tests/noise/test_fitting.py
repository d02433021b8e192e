"""Fitting the dynamics to times of adoption."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers.games import relinked
from helpers.histories import bare, chances, history
from scipy import optimize, special, stats

import imitlib as im
from imitlib._control import fitting
from imitlib._control.history import History

pytestmark = pytest.mark.filterwarnings("error")

SMALL = bare(nx.barabasi_albert_graph(150, 2, seed=1))
TIMES = history(SMALL, "imitation", [1, 0.5, 0, 0.2], 0.5, 0.05, 5, seed=1)
MODELS = ["constant", "exposure", "imitation", "best response", "fermi"]
LINKS = [(False, False, False), (True, True, False), (True, True, True)]


@pytest.mark.parametrize("links", LINKS)
def test_the_likelihoods_are_those_of_the_definitions(links):
    game = relinked(SMALL, 0, *links)
    table = im.fit_adoption(game, TIMES, 4, shuffles=0).table
    assert table.index.tolist() == MODELS
    assert list(table) == ["log_likelihood", *"abcd", "activity", "mutation"]
    for model, row in table.fillna(0).iterrows():
        total = 0
        for period in (2, 3, 4):
            on_a = period > TIMES
            own = chances(game, on_a, model, row["a":"d"].to_numpy(), row.activity, row.mutation)
            total += np.log(np.where(period == TIMES, own, 1 - own))[~on_a].sum()
        assert row.log_likelihood == pytest.approx(total)


@pytest.mark.parametrize("model", MODELS)
def test_the_slopes_are_those_of_the_likelihood(model):
    own = History(relinked(SMALL, 0), np.nan_to_num(TIMES, nan=np.inf), 1, 5)
    point = np.array([1.13, -0.37, 0.29, 0.71, -0.5, -2])
    numeric = optimize.approx_fprime(point, lambda x: own.log_likelihood(model, x)[0], 1e-7)
    assert own.log_likelihood(model, point)[1] == pytest.approx(numeric, abs=1e-3)


@pytest.mark.parametrize("hubs", [False, True])
@pytest.mark.parametrize("rule", MODELS[2:])
def test_the_true_rule_and_its_pace_are_recovered(rule, hubs):
    ring = nx.connected_watts_strogatz_graph(2000, 6, 0.3, seed=2)
    game = bare(nx.barabasi_albert_graph(2000, 3, seed=2) if hubs else ring)
    times = history(game, rule, [1.2, 0.2, -0.2, 0.5], 0.6, 0.04, 8, seed=3)
    fit = im.fit_adoption(game, times, 8, shuffles=0)
    row = fit.table.loc[rule]
    assert fit.rule == rule
    assert row.activity == pytest.approx(0.6, abs=0.1)
    assert row.mutation == pytest.approx(0.04, abs=0.02)
    assert (row.a - row.c, row.b - row.d) == pytest.approx((1.4, -0.3), abs=0.35)
    # The truth lies in the 99.9% confidence region, and fits no better than the estimate.
    truth = np.array([1.2, 0.2, -0.2, 0.5, *special.logit([0.6, 0.04])])
    own = History(game, np.nan_to_num(times, nan=np.inf), 1, 8)
    lead = row.log_likelihood - own.log_likelihood(rule, truth)[0]
    assert 0 < 2 * lead < stats.chi2.ppf(0.999, 6)


def test_the_forecast_of_a_fit_is_near_a_simulated_future():
    game = bare(nx.connected_watts_strogatz_graph(2000, 6, 0.3, seed=2))
    times = history(game, "fermi", [1.2, 0.2, -0.2, 0.5], 0.6, 0.04, 9, seed=4)
    fit = im.fit_adoption(game, times, 5, shuffles=0)
    runs = im.simulate_runs(fit.game, rounds=4, runs=20, **fit.dynamics)
    means = runs.groupby("round")["adopters"].mean()
    assert means[0] == (times <= 5).sum() and means.is_monotonic_increasing
    assert means[4] == pytest.approx((times <= 9).sum(), rel=0.1)
    plan = im.rewards_under_noise(fit.game, 10, rounds=4, effort=0, **fit.dynamics)
    assert plan.dynamics == plan.dynamics | fit.dynamics


def test_influence_beats_the_shuffles_and_the_fit_says_so():
    fit = im.fit_adoption(SMALL, TIMES, 5)
    assert fit.p_value == 0.05 and "0 of 19" in repr(fit) and "follows the links" in repr(fit)
    assert f"Rule: {fit.rule}." in repr(fit) and len(repr(fit).splitlines()) == 3


@pytest.mark.slow
@pytest.mark.parametrize("rates", [[0.1] * 5, [0.02, 0.05, 0.1, 0.2, 0.4]], ids=["even", "rising"])
def test_without_influence_the_control_holds_its_level(rates):
    p_values = []
    gains = []
    for seed in range(20):
        adopts = np.random.default_rng(seed).random((5, 150)) < np.c_[rates]
        times = np.where(adopts.any(axis=0), adopts.argmax(axis=0), np.nan)
        fit = im.fit_adoption(SMALL, times, 4, "best response", shuffles=4, seed=seed)
        p_values.append(fit.p_value)
        gains.append(np.ptp(fit.table["log_likelihood"]))
    assert p_values.count(0.2) <= 8 and np.mean(p_values) == pytest.approx(0.6, abs=0.17)
    assert (np.median(gains) > 4) == (rates[0] < rates[1])  # a rising rate does look like influence


def test_without_links_no_rule_gains_anything():
    fit = im.fit_adoption(bare(nx.empty_graph(150)), TIMES, 5, shuffles=2)
    assert fit.p_value == 1 and "shows no influence" in repr(fit)


def test_a_seed_fixes_the_fit_and_neither_the_calendar_nor_later_times_change_it():
    def fitted(times, until, game=SMALL):
        fit = im.fit_adoption(game, times, until, shuffles=1, seed=3)
        return fit.table, repr(fit)

    table, text = fitted(TIMES, 4)
    backwards = pd.Series(TIMES + 1960).astype("Int64")[::-1]
    others = SMALL.replace(payoffs=[[5, 1], [0, 2]], strategies="A" * 150, rules="best response")
    for same in (
        fitted(TIMES, 4.0, others),
        fitted(backwards, 1964),
        fitted(backwards.to_dict(), 1964),
        fitted([time if time <= 4 else None for time in TIMES], 4),
    ):
        assert same[0].equals(table) and same[1] == text


def test_the_unit_of_the_weights_does_not_matter():
    tables = [
        im.fit_adoption(
            im.Game(SMALL.weights * unit, np.eye(2), "B" * 150, weight=True), TIMES, 5, shuffles=0
        ).table["log_likelihood"]
        for unit in (1e-4, 1, 1e4)
    ]
    assert np.ptp(tables, axis=0).max() < 0.05


@pytest.mark.parametrize("rule", MODELS[2:])
def test_the_rule_asked_for_is_the_one_forecast_even_across_an_empty_period(rule):
    fit = im.fit_adoption(SMALL, np.where(TIMES > 2, TIMES + 1, TIMES), 6, rule, shuffles=0)
    assert fit.rule == rule and (fit.dynamics["rule"] == "fermi") == (rule == "fermi")
    assert fit.game.responds.all() == (rule == "best response")
    assert fit.game.payoffs[7].ravel().tolist() == fit.table.loc[rule, "a":"d"].tolist()


def with_time(value):
    return {**dict(enumerate(TIMES)), 7: value}


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"times": with_time(2.5)}, "Agent 7 has the time 2.5"),
        ({"times": with_time("1964")}, "Agent 7 has the time '1964'"),
        ({"times": with_time(-np.inf)}, "Agent 7"),
        ({"times": TIMES > 2}, "whole number"),
        ({"times": pd.Series(pd.date_range("1964", periods=150))}, "Turn dates into years"),
        ({"times": np.arange(150).astype("datetime64[D]")}, "Turn dates into years"),
        ({"times": with_time(1) | {"Eve": 2}}, "'Eve', not in the network"),
        ({"times": {0: 1, 1: 2}}, "NaN for never"),
        ({"times": TIMES[1:]}, "each of the 150 agents"),
        ({"times": "year"}, "each of the 150 agents"),
        ({"times": TIMES * np.nan}, "at least two periods"),
        ({"until": 1}, "at least two periods"),
        ({"until": 3.5}, "until must be a whole number"),
        ({"until": pd.Timestamp("1964")}, "until must be a whole number"),
        ({"times": np.where(TIMES > 1, 9, TIMES)}, "no new adopters"),
        ({"times": np.nan_to_num(TIMES + 1960), "until": 1964}, "code for never"),
        ({"until": 10**12}, "too many"),
        ({"rule": "Fermi"}, "Did you mean 'fermi'"),
        ({"shuffles": -1}, "shuffles"),
        ({"game": SMALL.network}, "Expected an imitlib.Game"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        im.fit_adoption(**{"game": SMALL, "times": TIMES, "until": 4} | arguments)


def test_few_adoptions_get_a_warning():
    with pytest.warns(UserWarning, match="few adoptions: 3 after"):
        im.fit_adoption(bare(nx.path_graph(5)), [1, 2, 3, 4, None], 4, shuffles=0)


def test_progress_is_reported_within_a_fit_and_ctrl_c_stops_it():
    def interrupt(_):
        raise KeyboardInterrupt

    fitter = fitting.Fitter(SMALL, np.random.default_rng(0), interrupt)
    with pytest.raises(KeyboardInterrupt):
        fitter.table(History(SMALL, np.nan_to_num(TIMES, nan=np.inf), 1, 5), ("fermi",))
