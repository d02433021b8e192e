"""Hubs, and the ways in which kernels can be run."""

import gc
import json
import os
import subprocess
import sys
import weakref

import networkx as nx
import numba
import numpy as np
import pytest
from helpers.games import relinked, scattered

import imitlib as im
from imitlib import paper
from imitlib._engine import jit
from imitlib._engine.cascade import spendings, start
from imitlib._engine.cascade.state import fork
from imitlib._engine.greedy import run, scores
from imitlib._engine.search import stages
from imitlib._engine.shortcuts import NEWEST_TRIED

DETERMINISTIC = im.METHODS[1:6]
PLANS = """
import json, numpy as np, imitlib as im
game = im.random_game(70, 4, family="scale-free", responders=0.2, seed=3)
game = game.replace(strategies=np.where(np.arange(70) % 7 == 6, "A", "B"))
plans = [im.uniform_reward(game), *(im.targeted_rewards(game, m) for m in im.METHODS[:6])]
totals = [plan.total for plan in plans]
"""


def few_on_a(n, count):
    drawn = (im.random_game(n, 4, seed=seed, family="scale-free") for seed in range(99))
    scarce = (game for game in drawn if game.on_a.mean() < 0.1)
    return [next(scarce) for _ in range(count)]


@pytest.mark.parametrize("method", ["ipo", "ipro"])
@pytest.mark.parametrize("number", range(3))
def test_trials_around_hubs_pay_the_same_agents(method, number, monkeypatch):
    monkeypatch.setattr(start, "HUB_DEGREE", 20)
    game = few_on_a(220, 3)[number]
    paid = paper.targeted_rewards(paper.from_game(game, exact=False), method).paid
    assert tuple(im.targeted_rewards(game, method).steps["agent"]) == paid


@pytest.mark.parametrize("method", ["ipo", "ipro"])
def test_the_same_on_larger_games_without_tournaments(method, monkeypatch):
    games = few_on_a(4000, 3)
    spared = [im.targeted_rewards(game, method).steps["agent"].tolist() for game in games]
    monkeypatch.setattr(start, "HUB_DEGREE", 10**6)
    plain = [im.targeted_rewards(game.replace(), method).steps["agent"].tolist() for game in games]
    assert spared == plain


def test_a_trial_is_redone_when_a_step_uncovers_a_barrier_that_it_lowers():
    # m and n both hold j on B. Once p has weakened m, q frees j by weakening n.
    network = nx.Graph(["px", "xm", "mj", "jn", "ny", "yq", "ji"])
    on_a, on_b = {"p": [11, 9.9], "q": [9, 8], "i": [8, 7]}, {"m": 5, "n": 4.5}
    payoffs = [[on_a.get(name, [1, 0]), [0, on_b.get(name, 0.1)]] for name in network]
    game = im.Game(network, np.array(payoffs), ["A" if name in on_a else "B" for name in network])
    assert im.targeted_rewards(game).steps["agent"].tolist() == ["p", "q"]


def assert_that_gains_are_those_of_fresh_cascades(game):
    first, wrong = start.starting_state(game), []

    def choose(state, greedy):
        payees = np.flatnonzero(greedy.offers["target"] < len(game))
        for payee, offer in zip(payees, greedy.offers[payees], strict=True):
            raised = state.agents["spending"].copy()
            raised[payee] = offer["level"] + 2 * state.epsilon
            added = spendings.paid(first, raised).agents["on_a"] & ~state.agents["on_a"]
            wrong.append(abs(first.traits["followed"][added].sum() - offer["gain"]) > 1e-9)
        return payees[np.argmin(greedy.offers["level"][payees])]

    run.run_greedy(first, run.Rule(scores.ASK, 1.0, 1.0), choose=choose)
    assert wrong and not any(wrong)


@pytest.mark.parametrize("seed", range(6))
def test_every_offer_has_the_gain_of_a_fresh_cascade(seed, monkeypatch):
    monkeypatch.setattr(start, "HUB_DEGREE", 8)
    family, degree = ("scale-free", 4) if seed % 3 else ("small-world", 6)
    game = im.random_game(200, degree, seed=seed, family=family, responders=0.2 * (seed == 4))
    assert_that_gains_are_those_of_fresh_cascades(game)
    assert_that_gains_are_those_of_fresh_cascades(relinked(scattered(game, 0.3, seed), seed))


def test_a_trial_is_redone_when_a_step_passes_a_small_fall_of_a_hub():
    # If q converts y, v's barrier falls from x's 80 to h's 69, not 70. Paid for z, a earns 69.5.
    network = nx.Graph(["Qq", "qy", "yx", "yh", "xv", "hv", "va", "aA", "az", "zm"])
    network.add_edges_from(("h", leaf) for leaf in range(68))
    on_a, on_b = {"Q": 999, "A": 999, "q": 5, "a": 20}, {"h": 1, "x": 40, "m": 69.5}
    payoffs = [[[on_a.get(name, 0.01)] * 2, [0, on_b.get(name, 0.1)]] for name in network]
    game = im.Game(network, np.array(payoffs), ["A" if name in on_a else "B" for name in network])
    assert_that_gains_are_those_of_fresh_cascades(game)


def test_with_hubs_the_search_beats_every_rule():
    savings = []
    for game in few_on_a(3000, 3):
        least = min(im.targeted_rewards(game, method).total for method in DETERMINISTIC)
        plan = im.targeted_rewards(game, "search", effort=0.05)
        assert plan.adopters == 3000
        savings.append(1 - plan.total / least)
        most = max(im.targeted_rewards(game, m, least / 3).adopters for m in DETERMINISTIC)
        assert im.targeted_rewards(game, "search", least / 3, effort=0.01).adopters >= most
    assert min(savings) >= 0 and np.mean(savings) > 0.25


def test_where_the_slow_rules_are_cut_off_a_ladder_replaces_them(monkeypatch):
    (game,) = few_on_a(3000, 1)
    with_them = im.targeted_rewards(game, "search", effort=0.01)
    cut_off = []

    def noted(state, rule, **options):
        outcome = run.run_greedy(state, rule, **options)
        cut_off.extend([outcome.is_cut_off] * (rule.needs_trials and len(state.agents) == 3000))
        return outcome

    monkeypatch.setattr(stages, "scan_limit", lambda *_: 4e5)
    monkeypatch.setattr(stages, "run_greedy", noted)
    without = im.targeted_rewards(game, "search", effort=0.01)
    assert cut_off == [True]
    assert without.adopters == 3000 and without.total <= 1.01 * with_them.total


@pytest.mark.parametrize("budget", [None, 1000])
def test_on_a_wheel_the_search_reads_links_in_proportion_to_the_agents(budget, monkeypatch):
    def scanned(n):
        states = []
        monkeypatch.setattr(run, "fork", lambda start: states.append(fork(start)) or states[-1])
        game = scattered(im.Game(nx.wheel_graph(n), [[1.25, 0.25], [0.25, 1.25]], "A" * n), 0.2, 1)
        im.targeted_rewards(game, "search", budget, effort=0, prices="outlay")
        return sum(state.tally["scanned"] for state in states)

    assert scanned(8000) < 4 * scanned(2000)


def totals_in_a_new_process(first_line, more="", **environment):
    code = f"{first_line}\n{PLANS}{more}\nprint(json.dumps(totals))"
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    here = {}
    exec(PLANS + more, here)
    assert json.loads(done.stdout) == here["totals"]
    return done.stderr


def test_a_small_game_needs_no_compiling_and_gets_the_same_plans(tmp_path):
    from imitlib.study._sweeps.workers import compile_kernels

    compile_kernels()
    patient = "from imitlib._engine import jit; jit.PATIENCE_SECONDS = 1e9"
    assert "compiling" not in totals_in_a_new_process(patient, NUMBA_CACHE_DIR=str(tmp_path))
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.long
def test_plain_numba_with_nowhere_to_keep_its_work():
    # With no locator that finds a folder, numba fails as it does where all are read-only.
    nowhere = (
        "from numba.core import caching; caching.CacheImpl._locator_classes = []\n"
        "from imitlib._engine import jit; jit.PATIENCE_SECONDS = 0"
    )
    without = "references,unwrapped"
    assert "compiling" in totals_in_a_new_process(nowhere, IMITLIB_WITHOUT=without)


ONE_KERNEL = """
from imitlib._engine import graph, jit
import numpy as np
jit.stop_interpreting()
assert graph.renumbered(np.int32([0, 1, 2]), np.int32([1, 0])).rank.tolist() == [0, 1]
"""


def run_one_kernel(cache, first_line=""):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    code = [sys.executable, "-c", first_line + ONE_KERNEL]
    done = subprocess.run(code, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stderr


def test_a_damaged_cache_is_made_again(tmp_path):
    for suffix, rubbish in ((".nbc", b""), (".nbi", b"no pickle")):
        run_one_kernel(tmp_path)
        (path,) = tmp_path.rglob(f"*{suffix}")
        path.write_bytes(rubbish)
        assert "compiling" in run_one_kernel(tmp_path)
        assert not path.exists()


def test_a_full_disk_only_costs_the_cache(tmp_path):
    resource = pytest.importorskip("resource").__name__
    run_one_kernel(tmp_path, f"import {resource} as r; r.setrlimit(r.RLIMIT_FSIZE, (4000, 4000))")
    assert not list(tmp_path.rglob("*.nbc"))


def test_every_method_runs_without_compiling_and_gives_the_same_plans():
    more = (
        "\nsmall = im.random_game(12, 4, seed=2)\n"
        "for options in ({}, {'budget': 1.0}, {'share': 0.9}):\n"
        "    totals.append(im.targeted_rewards(small, 'optimal', effort=0.05, **options).total)\n"
        "totals.append(int(im.simulate_runs(small, noise=0.3, runs=2, rounds=3).adopters.sum()))"
    )
    by_cuts = "from imitlib._engine.exact import proofs; proofs.SMALL_HOLE = 0"
    assert "Warning" not in totals_in_a_new_process(by_cuts, more, NUMBA_DISABLE_JIT="1")


@pytest.mark.skipif(
    numba.version_info.short < NEWEST_TRIED, reason="an old numba cannot pose as a newer one"
)
def test_the_shortcuts_pass_the_trial_that_a_newer_numba_gets():
    code = (
        "import numba; numba.version_info = numba.version_info._replace(short=(9, 0))\n"
        "from imitlib._engine.shortcuts import IN_USE; assert len(IN_USE) == 2"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_numba_that_breaks_the_shortcuts_gets_one_warning():
    code = "from numba import extending; del extending.lower_getattr_generic; import imitlib"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stderr.count("can be 50 times slower") == 1


def test_the_cache_key_follows_constants_from_outside_the_engine(monkeypatch):
    before = jit.edition.__wrapped__()
    monkeypatch.setattr(spendings, "TIE_TOLERANCE", 1e-9)
    assert jit.edition.__wrapped__() != before


def test_kernels_let_go_of_a_games_arrays():
    game = im.random_game(2000, 10, components="largest")
    im.targeted_rewards(game, "search", effort=0.001)
    state = start.starting_state(game)
    arrays = [
        weakref.ref(array) for array in (state.graph.named.ends, state.hubs.links, state.traits)
    ]
    del game, state
    gc.collect()
    assert all(array() is None for array in arrays)
