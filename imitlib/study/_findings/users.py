"""From a user's own game to one that control applies to, explained in plain words."""

import html
import re
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..._checks import number, some, whole
from ..._engine.cascade.start import require_opponent_coordinating
from ..._model.game import Game
from ..._model.random_games import settle
from .._running.notebook import listed


def check_plan_settings(
    budget: Any,
    payoff_error: Any,
    errors: Any,
    trials: Any,
    effort: Any,
    round_limit: Any,
    largest_drawn: Any,
) -> None:
    """Check a notebook's parameters before any long work.

    Parameters
    ----------
    budget, payoff_error, errors, trials, effort, round_limit, largest_drawn
        As in the notebook for your own network.
    """
    if budget is not None:
        number("budget", budget, infinite=True)
    for error in [] if errors is None else listed(errors):
        number("Each of errors", error)
    number("payoff_error", payoff_error)
    number("effort", effort)
    whole("trials", trials, 1)
    whole("round_limit", round_limit)
    whole("largest_drawn", largest_drawn)


def settle_for_control(game: Game, seed: int = 0) -> Game:
    """Settle a game, after checking that its payoffs allow control.

    Parameters
    ----------
    game : Game
    seed : int

    Returns
    -------
    Game
    """
    require_opponent_coordinating(game)
    return settle(game, seed)


def describe_reading(read: Game, settled: Game) -> str:
    """Say what was read, what was made up, and who moved while the start settled.

    Parameters
    ----------
    read : Game
        From `imitlib.read_game`.
    settled : Game
        The same after `imitlib.settle`.

    Returns
    -------
    str
        Markdown.
    """
    components = connected_components(read.adjacency, directed=False)[0]
    lines = [
        f"Agents: {len(read):,}, of whom {read.on_a.sum():,} play A. "
        f"Edges: {read.adjacency.nnz // 2:,}. Components: {components:,}.\n",
        *(f"- {_literal(note)}" for note in read.notes),
    ]
    if read.drawn:
        lines.insert(
            0,
            (
                f"> ## ⚠ Made up: the {' and the '.join(read.drawn)}\n"
                "> The files do not say, so this "
                "run draws from its seed. The results are an illustration, not advice.\n"
            ),
        )
    if np.array_equal(read.on_a, settled.on_a):
        return "\n".join([*lines, "\nThe start is an equilibrium."])
    lines.append("\nThe start is not an equilibrium, so agents first imitated without rewards.\n")
    for strategy, moved in (("A", settled.on_a > read.on_a), ("B", settled.on_a < read.on_a)):
        if moved.any():
            names = _literal(some(read.agents[moved].tolist(), 20))
            lines.append(f"- {moved.sum():,} moved to {strategy}: {names}")
    return "\n".join(lines)


def why_no_plan(game: Game) -> str:
    """Explain why nobody can or need be paid.

    Parameters
    ----------
    game : Game
        At an equilibrium.

    Returns
    -------
    str
        Empty if there is someone to convert.
    """
    cause = (
        " Earnings grow with the number of neighbours, so on a network with hubs, whatever the "
        "largest hub plays tends to take over. Another seed settles the start in another order."
    )
    if game.on_a.all():
        return "**Everyone plays A without any reward**, so there is nothing to pay for." + cause
    if not game.on_a.any():
        return (
            "**Everyone plays B, so no reward can help**: agents only copy what they see." + cause
        )
    if not (game.adjacency @ game.on_a.astype(int))[~game.on_a].any():
        return (
            "**No reward can help**: each component plays all A or all B, and the "
            f"{(~game.on_a).sum():,} agents on B have nobody on A to copy." + cause
        )
    return ""


def _literal(text: str) -> str:
    """Keep names from being read as Markdown, HTML or mathematics."""
    return re.sub(
        r"[\\`*_\[\]$|~]",
        lambda mark: f"<span>&#{ord(mark[0])};</span>",
        html.escape(text, quote=False),
    )
