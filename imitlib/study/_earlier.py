"""Public names that only programs written for version 0.1 use."""

import numpy as np

from .._model.game import Game, name_of
from .._random_games import settle


def settle_for_control(game: Game, seed: int = 0) -> Game:
    """Settle a game, after checking that its agents are opponent-coordinating.

    Control needs neither any more, so plan for the game as it is.

    Parameters
    ----------
    game : Game
    seed : int

    Returns
    -------
    Game
    """
    a, b, c, d = game.payoffs.reshape(-1, 4).T
    if (faulty := np.flatnonzero((a <= b) | (d <= c))).size:
        raise ValueError(
            f"Agent {name_of(game, faulty[0])} is not opponent-coordinating, so the game may never "
            "settle. imitlib.targeted_rewards plans for it as it is."
        )
    return settle(game, seed)


def why_no_plan(game: Game) -> str:
    """Explain why nobody can or need be paid. `describe_plan` says as much of any plan.

    Parameters
    ----------
    game : Game
        Of imitators, at an equilibrium.

    Returns
    -------
    str
        Empty if there is someone to convert.
    """
    if game.on_a.all():
        return "**Everyone plays A without any reward**, so there is nothing to pay for."
    if not game.on_a.any():
        return "**Everyone plays B, so no reward can help**: agents only copy what they see."
    if not (game.adjacency @ game.on_a.astype(int))[~game.on_a].any():
        return (
            "**No reward can help**: each component plays all A or all B, and the "
            f"{(~game.on_a).sum():,} agents on B have nobody on A to copy."
        )
    return ""
