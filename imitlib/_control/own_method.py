"""Let a user's function choose each step of a greedy plan."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._checks import label_of
from .._engine.cascade.spendings import just_above
from .._engine.cascade.state import NOBODY, State
from .._engine.greedy.run import SCORE_TOLERANCE
from .._engine.greedy.scores import Greedy
from .._engine.jit import interpreted
from .._model.game import Game, name_of

Scorer = Callable[[pd.DataFrame], Any]


def best_offer(game: Game, scorer: Scorer, state: State, greedy: Greedy) -> int | None:
    """The agent whose affordable offer scores highest, if there is any."""
    payees = greedy.by_rank[greedy.offers["target"][greedy.by_rank] != NOBODY]
    spendings = interpreted(just_above)(state, payees, greedy.offers["level"][payees])
    raises = spendings - state.agents["spending"][payees]
    payees = payees[greedy.ledger["spent"] + raises < greedy.rule.budget]
    if len(payees) == 0:
        return None
    offers = greedy.offers[payees]
    traits = state.traits[payees]
    a, b, _, _ = state.payoffs[payees].T
    places = state.graph.rank[payees]
    with_a = state.agents["a_weight"][payees]
    earnings = a * with_a + b * (traits["strength"] - with_a) + offers["paid"] * traits["leverage"]
    starts = state.graph.followers.starts
    columns = {
        "cost": np.maximum(offers["level"] - offers["paid"], greedy.least_cost),
        "gain": offers["gain"].astype(float if len(state.graph.named.weights) else np.int64),
        "adopters": offers["adopters"].astype(np.int64),
        "degree": (starts[payees + 1] - starts[payees]).astype(np.int64),
        "earnings": np.where(abs(earnings) < greedy.least_cost * traits["leverage"], 0.0, earnings),
        "reward": offers["paid"] / traits["price"],
    }
    table = pd.DataFrame(columns, game.agents[places])
    scores = _checked(game, scorer, places, scorer(table))
    top = scores.max()
    slack = SCORE_TOLERANCE * abs(top) if np.isfinite(top) else 0.0
    return int(payees[np.argmax(scores >= top - slack)])


def _checked(game: Game, scorer: Scorer, places: np.ndarray, answer: Any) -> np.ndarray:
    name = label_of(scorer)
    agents = game.agents[places]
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
        scores = np.empty(0)
        found = "something that is no number"
    if scores.shape != (len(agents),):
        raise ValueError(
            f"The method {name} must return one score for each of the {len(agents):,} offers, "
            f"but gave {'None' if answer is None else found}."
        )
    if np.isnan(scores).any():
        at = places[np.argmax(np.isnan(scores))]
        raise ValueError(f"The method {name} gave agent {name_of(game, at)} the score NaN.")
    return scores
