"""Plans and bounds where payoffs, weights and prices are far apart, checked in fractions."""

from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from helpers.games import IDENTITY, RULES, game_of, known
from highspy import Highs, HighsModelStatus
from scipy import sparse

import imitlib as im
from imitlib._engine.cascade.start import starting_state
from imitlib._engine.exact import orientation, proofs
from imitlib._engine.exact.orientation import Orientation
from imitlib._engine.search.orders import Influence

pytestmark = pytest.mark.filterwarnings("error", "ignore:Rounding leaves a gap")


class ExactGame:
    """The worst outcome in fractions, with payoffs and weights read as decimals."""

    def __init__(self, game):
        self.game = game
        self.payoffs = [[Fraction(str(p)) for p in own.ravel().tolist()] for own in game.payoffs]
        self.names = [{} for _ in game.agents]
        for (i, j), weight in game.weights.todok().items():
            self.names[i][j] = Fraction(str(float(weight)))
        if game.earnings == "mean":
            self.names = [{j: w / sum(own.values()) for j, w in own.items()} for own in self.names]

    def earnings(self, i, on_a, rewards):
        """On A, and on B."""
        a, b, c, d = self.payoffs[i]
        with_a = sum(weight for j, weight in self.names[i].items() if j in on_a)
        with_b = sum(self.names[i].values()) - with_a
        return (a + rewards[i]) * with_a + (b + rewards[i]) * with_b, c * with_a + d * with_b

    def leads(self, on_a, rewards):
        """For each agent, by how much A looks better than B."""
        earnings = [self.earnings(i, on_a, rewards) for i in range(len(self.game))]
        for i, named in enumerate(self.names):
            if self.game.responds[i]:
                yield earnings[i][0] - earnings[i][1]
            else:
                top_a = max((earnings[j][0] for j in (i, *named) if j in on_a), default=-np.inf)
                top_b = max((earnings[j][1] for j in (i, *named) if j not in on_a), default=-np.inf)
                yield top_a - top_b

    def worst(self, rewards):
        rewards = [Fraction(reward) for reward in rewards]
        on_a = set(np.flatnonzero(self.game.on_a).tolist())
        while leave := {i for i, lead in enumerate(self.leads(on_a, rewards)) if lead < 0} & on_a:
            on_a -= leave
        while join := {i for i, lead in enumerate(self.leads(on_a, rewards)) if lead > 0} - on_a:
            on_a |= join
        return on_a

    def keeps_its_promise(self, plan):
        return self.worst(plan.rewards) >= set(np.flatnonzero(plan.guaranteed == "A").tolist())

    def shaved(self, plan):
        """Rewards with the same adopters, each cut to just above the simplest fraction below it."""
        rewards = [Fraction(reward) for reward in plan.rewards]
        adopters = len(self.worst(rewards))
        for i in np.flatnonzero(plan.rewards):
            for lower in (0, rewards[i].limit_denominator(1000)):
                fewer = [*rewards[:i], lower + Fraction(1, 10**40), *rewards[i + 1 :]]
                if fewer[i] < rewards[i] and len(self.worst(fewer)) >= adopters:
                    rewards = fewer
        return rewards


def decimals(values):
    return np.vectorize(lambda value: float(f"{value:.3g}"))(values)


def wide_game(seed, most=14):
    """Payoffs span 10⁴, weights 10² and prices up to 10⁸. Every third game is full of ties."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(6, most + 1))
    has_ties = seed % 3 == 0
    links = nx.to_scipy_sparse_array(nx.barabasi_albert_graph(n, 2, seed=seed), dtype=float)
    exponents = rng.integers(-1, 2, links.nnz) if has_ties else rng.uniform(-1, 1, links.nnz)
    links.data = decimals(10.0**exponents)
    directed = bool(rng.integers(2))
    if directed:
        links.data *= rng.random(links.nnz) < 0.8
    else:
        links = links.maximum(links.T)
    shapes = np.eye(2) + (0 if has_ties else 0.5) * rng.random((n, 2, 2))
    payoffs = decimals(shapes * 10.0 ** rng.integers(-2, 3, (n, 1, 1)))
    start = ["A", *rng.choice(["A", "B"], n - 1)]
    rules = np.take(RULES, rng.random(n) < rng.choice([0, 0, 0.4, 1]))
    options = {"directed": directed, "weight": True, "earnings": str(rng.choice(["total", "mean"]))}
    dear = 10.0 ** rng.choice([0, 4, 6, 8])
    prices = decimals(rng.uniform(1, 3, n)) * np.where(rng.random(n) < 0.6, dear, 1)
    prices[rng.random(n) < 0.05] = np.inf
    return im.Game(links, payoffs, start, rules=rules, **options), prices


def priced(rewards, prices):
    return sum(Fraction(r) * Fraction(p) for r, p in zip(rewards, prices, strict=True) if r)


@pytest.mark.slow
@pytest.mark.parametrize("case", known("spread"))
def test_games_that_rounding_has_broken(case):
    game, expected = game_of(case), case["expected"]
    options = {"effort": 0} if "works_for" in expected else {}
    plan = im.targeted_rewards(game, expected["method"], prices=case["prices"], **options)
    assert ExactGame(game).keeps_its_promise(plan)
    if "works_for" in expected:
        assert plan.proven and plan.lower_bound <= plan.total <= expected["works_for"] + 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_plans_work_in_fractions_and_no_bound_passes_one(seed, monkeypatch):
    game, prices = wide_game(seed)
    exact = ExactGame(game)
    assert exact.keeps_its_promise(im.uniform_reward(game))
    whole = im.targeted_rewards(game, prices=prices)
    for terms in ({}, {"share": 0.8 * whole.adopters / len(game)}, {"budget": whole.total / 2}):
        terms["prices"] = prices
        plans = [im.targeted_rewards(game, method, **terms) for method in im.METHODS[:6]]
        plans.append(im.targeted_rewards(game, "search", effort=0.1, **terms))
        solved = [im.targeted_rewards(game, "optimal", effort=0, **terms)]
        with monkeypatch.context() as by_programs:
            by_programs.setattr(proofs, "SMALL_HOLE", 0)
            solved.append(im.targeted_rewards(game, "optimal", effort=0, round_limit=50, **terms))
        plans += solved
        assert all(map(exact.keeps_its_promise, plans))
        if "budget" in terms:
            assert all(priced(plan.rewards, prices) <= terms["budget"] for plan in plans)
            assert not solved[0].proven or solved[0].adopters == max(p.adopters for p in plans)
        else:
            cheapest = min(plans, key=lambda plan: plan.total)
            assert max(p.lower_bound for p in solved) <= priced(exact.shaved(cheapest), prices)


@pytest.mark.parametrize("small_hole", [0, 40])
def test_a_dear_tie_that_rounding_inflates_gets_a_warning_and_no_proof(small_hole, monkeypatch):
    """Any reward at all converts the dear agent 1, but no float can say for how little."""
    monkeypatch.setattr(proofs, "SMALL_HOLE", small_hole)
    payoffs = [IDENTITY, IDENTITY, [[1, 0], [0, 0.01]]]
    game = im.Game(nx.path_graph(3), payoffs, "ABB", rules=RULES[:1] + RULES[1:] * 2)
    game = game.replace(payoffs=[[[9, 9], [0, 0]], *payoffs[1:]])
    with pytest.warns(UserWarning, match="Rounding leaves a gap"):
        plan = im.targeted_rewards(game, "optimal", prices=[1, 1e13, 1])
    assert plan.total == pytest.approx(0.01, abs=1e-6) and plan.lower_bound == 0 and not plan.proven
    with pytest.warns(UserWarning, match="Rounding leaves a gap"):
        assert not im.targeted_rewards(game, "optimal", 0.005, prices=[1, 1e13, 1]).proven
    assert im.targeted_rewards(game, "optimal", prices=[1, np.inf, 1]).proven


@pytest.mark.parametrize(("payoff", "weight"), [(1e16, 1), (1, 1e16)])
def test_differences_that_rounding_swallows_get_a_warning_and_no_proof(payoff, weight):
    network = nx.Graph([("Ann", "Bob", {"weight": weight}), ("Bob", "Cy", {"weight": 1})])
    game = im.Game(network, [IDENTITY, [[payoff, 0], [0, 1]], IDENTITY], "AAB", weight=True)
    for solve in (
        im.uniform_reward,
        im.targeted_rewards,
        lambda g: im.targeted_rewards(g, "optimal"),
    ):
        with pytest.warns(UserWarning, match="agent 'Bob' are so far apart"):
            assert not solve(game).proven


def ring_of_responders():
    payoffs = np.eye(2) + 0.5 * np.random.default_rng(0).random((60, 2, 2))
    network = nx.watts_strogatz_graph(60, 4, 0.3, seed=0)
    return im.Game(network, payoffs, "B" * 60, rules="best response")


def test_a_bound_above_a_working_plan_is_no_proof(monkeypatch):
    monkeypatch.setattr(Orientation, "relaxed_bound", lambda *_: 1000.0)
    with pytest.warns(UserWarning, match="contradicts a plan that works"):
        plan = im.targeted_rewards(ring_of_responders(), "optimal", effort=0)
    assert plan.adopters == 60 and plan.lower_bound == 0 and not plan.proven


def test_the_integer_solver_is_believed_only_with_reason(monkeypatch):
    start = starting_state(ring_of_responders())

    def whole_bound(deadline=np.inf):
        return Orientation(Influence(start, start.to_convert)).whole_bound([], deadline)[0]

    assert whole_bound() > 1
    assert np.isfinite(whole_bound(deadline=0))
    with monkeypatch.context() as narrow:
        narrow.setattr(orientation, "WIDEST_TRUSTED", 1.5)
        assert whole_bound() <= 0
    monkeypatch.setattr(Highs, "getModelStatus", lambda _: HighsModelStatus.kSolveError)
    assert whole_bound() <= 0
    monkeypatch.setattr(Highs, "run", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        whole_bound()


@pytest.mark.parametrize("layout", ["coo", "csr", "csc"])
@pytest.mark.parametrize(
    ("kind", "values", "total"),
    [(np.uint8, [200, 100], 300), (np.uint8, [128, 128], 256), (np.int8, [100, 100], 200)],
)
def test_repeated_entries_do_not_overflow(layout, kind, values, total):
    data = np.array(values * 2, kind)
    if layout == "coo":
        matrix = sparse.coo_array((data, ([0, 0, 1, 1], [1, 1, 0, 0])))
    else:
        matrix = getattr(sparse, f"{layout}_array")((data, [1, 1, 0, 0], [0, 2, 4]))
    assert im.Game(matrix, IDENTITY, "AB", weight=True).strengths.tolist() == [total, total]
    assert im.Game(matrix, IDENTITY, "AB").degrees.tolist() == [1, 1]
    assert matrix.data.tolist() == values * 2


def test_a_plans_own_total_is_budget_enough_for_it():
    game = im.Game(nx.path_graph(4), IDENTITY, "ABBB")
    total = im.targeted_rewards(game, "optimal").total
    plan = im.targeted_rewards(game, "optimal", total)
    assert (plan.adopters, plan.proven) == (4, True) and plan.total < total
    assert ExactGame(game).keeps_its_promise(plan)
    for edge in (plan.total, 2):
        with pytest.warns(UserWarning, match="4 adopters costs it almost exactly, so a hair more"):
            assert not im.targeted_rewards(game, "optimal", edge).proven
    assert im.targeted_rewards(game, "optimal", 1.999).proven


@pytest.mark.parametrize("seed", range(20))
def test_no_proof_at_the_edge_of_a_budget_passes_over_a_plan_that_fits(seed):
    game, prices = wide_game(seed, most=8)
    prices = prices if seed % 2 else np.ones(len(game))
    exact = ExactGame(game)
    whole = im.targeted_rewards(game, "optimal", effort=0, prices=prices)
    fitting = float(priced(exact.shaved(whole), prices))
    for budget in (whole.total, (whole.total + fitting) / 2):
        plan = im.targeted_rewards(game, "optimal", budget, effort=0, prices=prices)
        assert exact.keeps_its_promise(plan) and (plan.total < budget or not budget)
        assert plan.adopters == whole.adopters or not plan.proven
