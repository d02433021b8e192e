"""Questions about every state, or every activation order, of a small game."""

from collections.abc import Hashable
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .dynamics import Dynamics, UpdateRule
from .game import Game, letters, strategy_series

MOST_ENUMERATED = 16
MOST_STATES = 2**16

Flags = tuple[bool, ...]


class Counterexample(NamedTuple):
    """An agent whom one more player on A turns away from A."""

    agent: Hashable
    before: pd.Series
    after: pd.Series  # the same strategies, but for one more A
    choices_before: set[str]
    choices_after: set[str]


def a_coordination_counterexample(
    game: Game, rewards: Any = 0.0, *, rule: UpdateRule | None = None
) -> Counterexample | None:
    """Check over all states that more agents on A never make A less attractive to anyone.

    Parameters
    ----------
    game : Game
        Of at most 16 agents. Its start plays no part.
    rewards, rule : optional
        As for `simulate`.

    Returns
    -------
    Counterexample or None
        None if the game is A-coordinating.
    """
    dynamics = Dynamics(game, rewards, rule)
    n = len(game)
    if n > MOST_ENUMERATED:
        raise ValueError(f"Checking all states suits up to {MOST_ENUMERATED} agents, not {n:,}.")
    leanings: dict[Flags, list[int]] = {}
    # Single flips are enough, as any larger change is a chain of them.
    for after in product((False, True), repeat=n):
        players = dynamics.players(after)
        leanings[after] = [dynamics.leaning(players, at) for at in range(n)]
        for before in (flipped(after, at) for at in range(n) if after[at]):
            for at in range(n):
                if leanings[after][at] < leanings[before][at]:
                    return Counterexample(
                        players[at].agent,
                        strategy_series(game, np.array(before)),
                        strategy_series(game, np.array(after)),
                        dynamics.choices(dynamics.players(before), at),
                        dynamics.choices(players, at),
                    )
    return None


def reachable_equilibria(
    game: Game, rewards: Any = 0.0, *, rule: UpdateRule | None = None, ties: Any = "keep"
) -> pd.DataFrame:
    """List the equilibria that some activation order reaches from the start.

    Parameters
    ----------
    game : Game
        It may pass through at most 65,536 states.
    rewards, rule, ties : optional
        As for `simulate`.

    Returns
    -------
    pandas.DataFrame
        A row of "A" and "B" for each equilibrium, and a column for each agent. It has no rows if
        no order settles.
    """
    moves = reachable_moves(Dynamics(game, rewards, rule, ties))
    resting = sorted((state for state, switchers in moves.items() if not switchers), reverse=True)
    return pd.DataFrame(letters(np.reshape(resting, (-1, len(game)))), columns=game.agents)


def reachable_moves(dynamics: Dynamics) -> dict[Flags, list[int]]:
    """Map each state that can occur to the agents who would switch in it."""
    moves: dict[Flags, list[int]] = {}
    waiting = [tuple(dynamics.game.on_a.tolist())]
    while waiting:
        if (state := waiting.pop()) in moves:
            continue
        if (len(moves) + 1) * max(len(state), 32) > MOST_STATES * 32:
            raise ValueError(
                f"This game passes through over {len(moves):,} states, too many to list. "
                "Sample activation orders with simulate instead."
            )
        players = dynamics.players(state)
        moves[state] = [at for at in range(len(state)) if dynamics.would_switch(players, at)]
        waiting += [flipped(state, at) for at in moves[state]]
    return moves


def flipped(state: Flags, at: int) -> Flags:
    """The state after one agent has switched."""
    return (*state[:at], not state[at], *state[at + 1 :])
