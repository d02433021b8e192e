"""Let a user's function choose each step of a greedy plan."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._checks import label_of
from .._engine.cascade.rewards import just_above
from .._engine.cascade.state import NOBODY, State
from .._engine.greedy.run import SCORE_TOLERANCE
from .._engine.greedy.scores import Greedy
from .._engine.jit import interpreted
from .._model.game import Game, name_of

Scorer = Callable[[pd.DataFrame], Any]


def best_offer(game: Game, scorer: Scorer, state: State, greedy: Greedy) -> int | None:
    """The agent whose affordable offer scores highest, if there is any."""
    payees = greedy.by_rank[greedy.offers["target"][greedy.by_rank] != NOBODY]
    offers, payoffs = greedy.offers[payees], state.payoffs[payees]
    rewards = interpreted(just_above)(state, payees, offers["level"])
    raises = rewards - state.agents["reward"][payees]
    affordable = greedy.ledger["spent"] + raises < greedy.rule.budget
    affordable &= greedy.ranking[len(greedy.ranking) // 2 + state.graph.rank[payees]] < np.inf
    if not affordable.any():
        return None
    payees, offers, payoffs = payees[affordable], offers[affordable], payoffs[affordable]
    places, with_a = state.graph.rank[payees], state.agents["a_neighbours"][payees]
    degrees = game.degrees[places].astype(np.int64)
    earnings = (
        payoffs[:, 0] * with_a + payoffs[:, 1] * (degrees - with_a) + offers["paid"] * degrees
    )
    columns = {
        "cost": np.maximum(offers["level"] - offers["paid"], greedy.least_cost),
        "gain": offers["gain"],
        "adopters": offers["adopters"].astype(np.int64),
        "degree": degrees,
        "earnings": np.where(np.abs(earnings) < greedy.least_cost, 0.0, earnings),
        "reward": offers["paid"],
    }
    table = pd.DataFrame(columns, game.agents[places])
    scores = _checked(game, scorer, places, scorer(table))
    top = scores.max()
    slack = SCORE_TOLERANCE * abs(top) if np.isfinite(top) else 0.0
    return int(payees[np.argmax(scores >= top - slack)])


def _checked(game: Game, scorer: Scorer, places: np.ndarray, answer: Any) -> np.ndarray:
    name, agents = label_of(scorer), game.agents[places]
    if isinstance(answer, pd.Series) and not answer.index.equals(agents):
        if (
            len(answer) == len(agents)
            and answer.index.is_unique
            and agents.isin(answer.index).all()
        ):
            answer = answer.reindex(agents)
        elif not answer.index.equals(pd.RangeIndex(len(answer))):
            raise ValueError(f"The method {name} must score exactly the agents that it is offered.")
    try:
        scores = np.asarray(answer, float)
        found = f"shape {scores.shape}"
    except (TypeError, ValueError):
        scores, found = np.empty(0), "something that is no number"
    if scores.shape != (len(agents),):
        raise ValueError(
            f"The method {name} must return one score for each of the {len(agents):,} offers, "
            f"but gave {'None' if answer is None else found}."
        )
    if np.isnan(scores).any():
        at = places[np.argmax(np.isnan(scores))]
        raise ValueError(f"The method {name} gave agent {name_of(game, at)} the score NaN.")
    return scores
