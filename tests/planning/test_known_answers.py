"""Games whose answers come from a separate implementation in rational arithmetic."""

import pytest
from helpers.games import game_of, known

import imitlib as im


def close(value):
    return pytest.approx(value, abs=1e-6, rel=0)


@pytest.mark.parametrize("case", known("small"))
def test_small_game(case):
    game, expected = game_of(case), case["expected"]
    for example in expected["equilibria"]:
        assert "".join(im.equilibrium(game, example["rewards"])) == example["strategies"]
        assert "".join(im.simulate(game, example["rewards"]).strategies) == example["strategies"]
    for method in ("one-pass", "binary-search"):
        assert im.uniform_reward(game, method).total == close(len(game) * expected["uniform"])
    assert abs(im.candidate_rewards(game) - expected["uniform"]).min() < 1e-9
    for method, total in expected.get("greedy", {}).items():
        assert im.targeted_rewards(game, method).total == close(total)
    for example in expected.get("budgets", []):
        best = im.targeted_rewards(game, "optimal", example["budget"])
        assert best.proven and best.adopters == example["most_adopters"]
        if "ipro_adopters" in example:
            ipro = im.targeted_rewards(game, "ipro", example["budget"])
            assert ipro.adopters == example["ipro_adopters"]


@pytest.mark.parametrize("case", known("small") + known("medium"))
def test_optimum_is_found_and_proven_without_help_from_the_search(case):
    plan = im.targeted_rewards(game_of(case), "optimal", effort=0)
    optimum = case["expected"]["optimal"]
    assert plan.proven
    assert plan.lower_bound <= optimum + 1e-12 <= plan.total + 2e-12
    assert plan.total == close(optimum)
    assert plan.lower_bound == close(plan.total)


def test_search_is_near_the_optimum_on_medium_games():
    cases = [param.values[0] for param in known("medium")]
    found = sum(im.targeted_rewards(game_of(case), "search").total for case in cases)
    assert 1 <= found / sum(case["expected"]["optimal"] for case in cases) < 1.003
