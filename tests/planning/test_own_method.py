import numpy as np
import pytest
from helpers.games import any_games, game_with_hubs, games, scattered
from hypothesis import given
from hypothesis import strategies as st

import imitlib as im

ONE_LINERS = {
    "deg": lambda offers: offers.degree,
    "ime": lambda offers: offers.earnings,
    "iro": lambda offers: -offers.cost,
    "ipo": lambda offers: offers.gain,
    "ipro": lambda offers: offers.gain / offers.cost,
}


def assert_same_steps(game, name, budget=None):
    own, compiled = (im.targeted_rewards(game, m, budget) for m in (ONE_LINERS[name], name))
    assert own.steps.equals(compiled.steps)


@pytest.mark.parametrize("name", ONE_LINERS)
@given(game=games(20) | any_games(16), budget=st.none() | st.floats(0.01, 2))
def test_the_papers_rules_in_one_line_each(name, game, budget):
    assert_same_steps(game, name, budget)


@pytest.mark.parametrize("name", ONE_LINERS)
def test_the_same_on_networks_with_hubs(name):
    assert_same_steps(game_with_hubs(0), name)
    assert_same_steps(scattered(im.random_game(300, 4, family="scale-free"), 0.2, 0, 0.2), name)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda offers: 1.0, "one score for each"),
        (lambda offers: None, "gave None"),
        (lambda offers: offers, "shape"),
        (lambda offers: ["x"] * len(offers), "no number"),
        (lambda offers: offers.cost * np.nan, r"agent \d+ the score NaN"),
        (lambda offers: offers.cost[1:], "exactly the agents"),
    ],
)
def test_a_wrong_answer_names_the_function(answer, message):
    def faulty(offers):
        return answer(offers)

    with pytest.raises(ValueError, match=f"method faulty .*{message}"):
        im.targeted_rewards(im.random_game(40), faulty)


def test_a_series_of_scores_is_matched_by_agent():
    game = im.random_game(40)
    plan = im.targeted_rewards(game, lambda offers: offers.gain.sort_values())
    assert plan.rewards.equals(im.targeted_rewards(game, "ipo").rewards)
