from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers.games import IDENTITY, two_pairs
from scipy import sparse

import imitlib as im

PATH = nx.path_graph(["Ann", "Bob", "Cy", "Di"])


def with_payoff(matrix):
    return {agent: matrix if agent == "Cy" else IDENTITY for agent in PATH}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: im.Game(nx.DiGraph(PATH), IDENTITY, "AABB"), "directed"),
        (lambda: im.Game(sparse.csr_array([[0, 1], [0, 0]]), IDENTITY, "AB"), "0 links to 1"),
        (lambda: im.Game(sparse.csr_array((2, 3)), IDENTITY, "AB"), "square"),
        (lambda: im.Game(nx.Graph(), IDENTITY, ""), "no agents"),
        (lambda: im.Game(PATH, np.ones((3, 2, 2)), "AABB"), r"\(4, 2, 2\).*\(3, 2, 2\)"),
        (lambda: im.Game(PATH, with_payoff([1, 2]), "AABB"), "'Cy'.*shape"),
        (lambda: im.Game(PATH, with_payoff([[1, np.nan], [0, 1]]), "AABB"), "'Cy' has NaN"),
        (lambda: im.Game(PATH, {"Ann": IDENTITY}, "AABB"), "No payoff matrix.*'Bob'"),
        (lambda: im.Game(PATH, IDENTITY, "AACB"), "'Cy'.*unknown strategy 'C'"),
        (lambda: im.Game(PATH, IDENTITY, "AAB"), "4 strategies"),
        (lambda: im.equilibrium(two_pairs(), {"Cy": -1}), "'Cy'.*negative"),
        (lambda: im.equilibrium(two_pairs(), {"Eve": 1}), "'Eve', not in the network"),
        (lambda: im.equilibrium(two_pairs(), -1), "not negative"),
        (lambda: im.equilibrium(PATH), "imitlib.Game"),
        (lambda: im.targeted_rewards(two_pairs(), budget=-1), "budget.*not negative"),
        (lambda: im.targeted_rewards(two_pairs(), budget=np.nan), "budget"),
        (lambda: im.targeted_rewards(two_pairs(), "IPRO"), "Did you mean 'ipro'"),
        (lambda: im.targeted_rewards(two_pairs(), "deg", alpha=2), "alpha applies to ipro"),
        (lambda: im.uniform_reward(two_pairs(), payoff_error=-1), "payoff_error"),
        (lambda: im.uniform_reward(im.Game(PATH, IDENTITY, "BBBB")), "Nobody plays A"),
        (
            lambda: im.equilibrium(
                im.Game(nx.path_graph(2), IDENTITY, "AB", rules="best response")
            ),
            r"order.*imitlib\.outcomes",
        ),
        (lambda: im.Game(PATH, IDENTITY, "AABB", rules="imitate"), "Did you mean 'imitation'"),
        (lambda: im.Game(PATH, IDENTITY, "AABB", rules=["imitation"] * 3 + ["x"]), "'Di'.*rule"),
        (lambda: im.targeted_rewards(two_pairs(), pioneers=-1), "pioneers"),
        (lambda: im.random_game(10**10), "over the limit"),
        (lambda: im.random_game(10**6, 10**5), "edges, the limit"),
        (lambda: im.random_game(responders=2), "responders"),
        (lambda: im.random_game(family=lambda n, degree, seed: None), "must return a networkx"),
        (lambda: im.random_game(family=nx.empty_graph(4)), "split"),
        (lambda: im.random_game(500, 2, attempts=5), 'components="largest"'),
        (lambda: im.random_game(3, 30, attempts=20), "all A or all B"),
        (lambda: im.random_game(variance=2), "variance"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_inputs_are_copied_and_left_alone():
    matrix = sparse.csr_array(nx.to_numpy_array(PATH) * 2 + np.eye(4))
    payoffs, before = np.tile(np.eye(2), (4, 1, 1)), matrix.toarray()
    with pytest.warns(UserWarning, match="self-loop"):
        game = im.Game(matrix, payoffs, list("AABB"))
    im.targeted_rewards(game, "optimal")
    assert (matrix.toarray() == before).all() and (payoffs == np.eye(2)).all()
    payoffs[:] = 7
    assert (game.payoffs == np.eye(2)).all() and game.degrees.tolist() == [1, 2, 2, 1]


def test_series_are_matched_by_label():
    start = pd.Series({"Di": "B", "Cy": "B", "Bob": "A", "Ann": "A"})
    assert "".join(im.Game(PATH, IDENTITY, start).strategies) == "AABB"


def test_random_games_follow_the_protocol():
    game = im.random_game(30, 4, 0.25, seed=5)
    distances = np.linalg.norm(game.positions[:, None] - game.positions, axis=2)
    near = (distances <= np.sqrt(5 / (np.pi * 30))) & (distances > 0)
    assert (game.adjacency.toarray() == near).all() and nx.is_connected(game.network)
    noise = game.payoffs - np.eye(2)
    assert 0 <= noise.min() < 0.02 and 0.23 < noise.max() <= 0.25
    assert set(game.strategies) == {"A", "B"} and im.simulate(game).activations == 0
    assert (im.random_game(30, 4, 0.25, seed=5).payoffs == game.payoffs).all()


def test_settling_has_the_distribution_of_uniform_activation():
    game = im.random_game(12, 5, seed=9).replace(strategies="AB" * 6)
    draws = 1500
    fast = Counter("".join(im.settle(game, seed).strategies) for seed in range(draws))
    plain = Counter("".join(im.simulate(game, seed=seed).strategies) for seed in range(draws))
    assert len(plain) > 1
    assert max(abs(fast[state] - plain[state]) for state in fast | plain) < 0.06 * draws
    assert set(fast) <= set(map("".join, im.reachable_equilibria(game).to_numpy()))


def test_the_largest_component_is_cut_out_whole():
    whole, part = (im.random_game(300, 4, components=kind) for kind in ("all", "largest"))
    kept = sorted(max(nx.connected_components(whole.network), key=len))
    assert len(kept) < 300 and (whole.adjacency[kept][:, kept] != part.adjacency).nnz == 0
    assert (whole.payoffs[kept] == part.payoffs).all() and (whole.on_a[kept] == part.on_a).all()


def test_dataframes_are_matched_by_label():
    table = pd.DataFrame({"d": [4, 3, 2, 1], "c": 0, "b": 0, "A": 9}, ["Di", "Cy", "Bob", "Ann"])
    start = pd.DataFrame({"strategy": list("BBBA")}, table.index)
    game = im.Game(PATH, table, start, positions=table[["d", "A"]])
    assert game.payoffs[:, 1, 1].tolist() == game.positions[:, 0].tolist() == [1, 2, 3, 4]
    assert "".join(game.strategies) == "ABBB" and (game.payoffs[:, 0, 0] == 9).all()
    matrix = pd.DataFrame([[4, 3], [2, 1]], ["B", "A"], ["B", "A"])
    assert im.Game(PATH, matrix, "AABB").payoffs[0].tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize("responders", [0.4, 1])
def test_mixed_populations_settle_by_their_own_rules(responders):
    game = im.random_game(60, 6, responders=responders)
    assert abs(game.responds.mean() - responders) < 0.2
    assert im.simulate(game).activations == 0 < im.simulate(game, rule=im.imitation).activations


def test_a_family_of_ones_own_keeps_its_labels():
    club = nx.relabel_nodes(nx.karate_club_graph(), lambda member: f"m{member}")
    assert nx.utils.edges_equal(im.random_game(family=club).network.edges, club.edges)
    rings = im.random_game(12, family=lambda n, degree, seed: nx.cycle_graph(n))
    assert rings.degrees.tolist() == [2] * 12
