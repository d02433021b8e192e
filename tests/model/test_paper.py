"""`imitlib.paper` on games that can be worked by hand, and the games that it refuses."""

import doctest
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from helpers.games import IDENTITY, two_pairs
from scipy import stats

import imitlib as im
from imitlib import paper


def easy_and_hard_neighbour(exact=True):
    """Agent 1 earns 2 from three games, and its neighbours on B earn 3 and 4."""
    payoffs = [[[5, 0], [0, 1]], [[2, 0], [0, 1]], [[1, 0], [3, 4]], [[1, 0], [4, 5]]]
    return paper.from_game(im.Game(nx.Graph([(0, 1), (1, 2), (1, 3)]), payoffs, "AABB"), exact)


def test_the_example_in_the_docstring():
    assert doctest.testmod(paper) == (0, 8)


def test_the_least_reward_takes_the_easiest_neighbour_and_is_exact():
    game = easy_and_hard_neighbour()
    assert paper.least_rewards(game, game.start, [0] * 4) == {1: Fraction(1, 3)}
    assert paper.equilibrium(game, game.start, [0, Fraction(1, 3), 0, 0]) == "AABB"
    assert paper.uniform_reward(game) == Fraction(1, 3)
    assert paper.exhaustive_search(game) == ("AAAA", (0, Fraction(1, 3) + game.epsilon, 0, 0), (1,))


@pytest.mark.parametrize("seed", range(3))
def test_floats_agree_with_fractions(seed):
    game = im.random_game(10, seed=seed)
    exact, rounded = paper.from_game(game), paper.from_game(game, exact=False)
    assert paper.uniform_reward(rounded) == pytest.approx(float(paper.uniform_reward(exact)))
    for solve in (paper.targeted_rewards, paper.exhaustive_search):
        assert sum(solve(rounded).r) == pytest.approx(float(sum(solve(exact).r)))
    assert set(im.candidate_rewards(game).round(6)) == {
        round(candidate, 6) for candidate in paper.candidate_rewards(rounded)
    }


def test_the_total_stays_below_a_budget_that_floats_round_up():
    payoffs = [[[2, 0], [0, 1]], IDENTITY, [[3, 0], [1.2, 3]]]
    game = paper.from_game(im.Game(nx.path_graph(3), payoffs, "AAB"))
    for solve in (paper.targeted_rewards, paper.exhaustive_search):
        assert [solve(game, budget=budget).x for budget in (0.1, 0.1001)] == ["AAB", "AAA"]


def test_the_random_rule_follows_its_seed():
    game = im.random_game(30, seed=1)
    plain = paper.from_game(game, exact=False)
    first, again, other = (paper.targeted_rewards(plain, "rand", seed=seed) for seed in (0, 0, 1))
    assert first == again != other
    assert (im.simulate(game, [r + 1e-9 for r in other.r]).strategies == "A").all()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"rules": "best response"}, "no best responders"),
        ({"payoffs": [[1, 1], [0, 1]]}, "a > b and d > c, unlike agent 0"),
        ({"earnings": "mean"}, "adds up earnings"),
        ({"network": nx.path_graph(4, nx.DiGraph), "directed": True}, "without direction"),
        ({"network": 2 * nx.adjacency_matrix(nx.path_graph(4)), "weight": True}, "or weight"),
        ({"strategies": "ABBB"}, "agent 0 would switch"),
    ],
)
def test_games_outside_the_model_are_refused(change, cause):
    arguments = {"network": nx.path_graph(4), "payoffs": IDENTITY, "strategies": "AABB"}
    with pytest.raises(ValueError, match=cause):
        paper.from_game(im.Game(**arguments | change))


def test_bad_arguments_are_refused():
    game = paper.from_game(two_pairs())
    with pytest.raises(ValueError, match="rule must be one of"):
        paper.targeted_rewards(game, "search")
    with pytest.raises(ValueError, match="budget"):
        paper.exhaustive_search(game, -1)
    with pytest.raises(ValueError, match="apply to ipro"):
        paper.targeted_rewards(game, "deg", alpha=2)
    with pytest.raises(ValueError, match="beta"):
        paper.targeted_rewards(game, beta=8.5)
    with pytest.raises(ValueError, match="No draw"):
        paper.random_game(3, degree=0)
    with pytest.raises(ValueError, match="left A"):
        paper.equilibrium(game, "ABBB", [0] * 4)


def as_game(plain):
    network = nx.from_dict_of_lists(dict(enumerate(plain.neighbours)))
    return im.Game(network, np.reshape(plain.payoffs, (-1, 2, 2)), plain.start)


def test_the_dynamics_move_one_agent_at_a_time_to_where_the_fast_code_ends():
    game = im.random_game(30, seed=0)
    plain = paper.from_game(game)
    runs = [paper.simulate(plain, plain.start, [Fraction(3, 4)] * 30, seed) for seed in range(3)]
    assert {run[-1] for run in runs} == {"".join(im.equilibrium(game, 0.75))}
    assert runs[0] != runs[1]
    for run in runs:
        assert np.diff([x.count("A") for x in run]).tolist() == [1] * (len(run) - 1)


def test_away_from_an_equilibrium_the_order_decides():
    game = im.Game(nx.path_graph(4), [[2, 1], [1, 2]], "ABAB")
    plain = paper.from_game(game.replace(strategies="AAAA"))
    ends = {paper.simulate(plain, "ABAB", [0] * 4, seed)[-1] for seed in range(40)}
    assert ends == {"".join(end) for end in im.reachable_equilibria(game).to_numpy()}
    assert len(ends) == 3


@pytest.mark.parametrize(("alpha", "beta"), [(0, 1), (1, 0), (3, 1), (1, 4), (1, 0.3), (0.5, 6.5)])
def test_the_exponents_pay_the_same_agents_as_the_fast_code(alpha, beta):
    changed = 0
    for seed in range(6):
        game = im.random_game(30, 6, seed=seed)
        paid = paper.targeted_rewards(paper.from_game(game), alpha=alpha, beta=beta).paid
        assert paid == tuple(im.targeted_rewards(game, alpha=alpha, beta=beta).steps["agent"])
        changed += paid != tuple(im.targeted_rewards(game).steps["agent"])
    assert changed


@pytest.mark.slow
def test_games_are_drawn_as_the_fast_code_draws_them():
    plain = [as_game(paper.random_game(12, 5, 0.8, seed)) for seed in range(300)]
    fast = [im.random_game(12, 5, 0.8, seed) for seed in range(300)]
    for game in plain[:20]:
        assert nx.is_connected(game.network) and im.simulate(game).activations == 0
    measures = [
        lambda game: game.degrees.mean(),
        lambda game: game.on_a.mean(),
        lambda game: game.payoffs.mean(),
        lambda game: im.targeted_rewards(game).total,
    ]
    for measure in measures:
        assert stats.ks_2samp([*map(measure, plain)], [*map(measure, fast)]).pvalue > 0.01
    assert paper.random_game(seed=1) == paper.random_game(seed=1) != paper.random_game(seed=2)
