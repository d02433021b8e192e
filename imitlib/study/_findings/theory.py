"""The paper's theorems, checked on one game through the general dynamics."""

from typing import Any

import networkx as nx
import numpy as np

from ..._checks import generator
from ..._control.outcomes import worst_outcome
from ..._control.uniform import candidate_rewards
from ..._model.dynamics import Dynamics, simulate
from ..._model.game import Game
from ..._model.small_games import a_coordination_counterexample, flipped, reachable_moves


def check_all_orders(game: Game, rewards: Any) -> dict[str, bool]:
    """Check the four properties over every state and activation order of a small game.

    Parameters
    ----------
    game : Game
    rewards : float, array_like or mapping

    Returns
    -------
    dict
        Whether each holds.
    """
    moves = reachable_moves(Dynamics(game, rewards))
    ends = [state for state, switchers in moves.items() if not switchers]
    converts = {at for state, switchers in moves.items() for at in switchers if not state[at]}
    return {
        "A-coordinating": a_coordination_counterexample(game, rewards) is None,
        "monotone": not any(state[at] for state, switchers in moves.items() for at in switchers),
        "order-independent": bool(ends) and all(end[at] for end in ends for at in converts),
        "unique equilibrium": len(ends) == 1,
    }


def converts_in_every_order(game: Game, rewards: Any) -> bool:
    """Check on a small game that every order which keeps activating everyone ends on all A.

    Parameters
    ----------
    game : Game
        With any payoffs.
    rewards : float, array_like or mapping

    Returns
    -------
    bool
    """
    moves = reachable_moves(Dynamics(game, rewards))
    graph = nx.DiGraph()
    graph.add_nodes_from(moves)
    for state, switchers in moves.items():
        graph.add_edges_from((state, flipped(state, at)) for at in switchers)

    def can_go_on_in(states: set) -> bool:
        """Each agent can take a turn without leaving these states."""
        return all(
            any(at not in moves[state] or flipped(state, at) in states for state in states)
            for at in range(len(game))
        )

    traps = filter(can_go_on_in, nx.strongly_connected_components(graph))
    return all(all(state) for states in traps for state in states)


def check_sampled_orders(
    game: Game, rewards: Any, samples: int, seed: int | np.random.Generator
) -> dict[str, bool]:
    """Check the same properties on random pairs of states and random orders.

    Parameters
    ----------
    game : Game
    rewards : float, array_like or mapping
    samples : int
    seed : int or numpy.random.Generator

    Returns
    -------
    dict
        Whether each held in every sample.
    """
    rng = generator(seed)
    dynamics = Dynamics(game, rewards)

    def leanings(state: np.ndarray) -> np.ndarray:
        players = dynamics.players(state.tolist())
        return np.array([dynamics.leaning(players, at) for at in range(len(game))])

    draws = rng.random((samples, len(game)))
    runs = [simulate(game, rewards, seed=rng) for _ in range(samples)]
    ends = {"".join(run.strategies) if run.outcome == "equilibrium" else None for run in runs}
    converts = {frozenset(run.switches.query("strategy == 'A'")["agent"]) for run in runs}
    return {
        "A-coordinating": all((leanings(d < 0.4) <= leanings(d < 0.6)).all() for d in draws),
        "monotone": all((run.switches["strategy"] == "A").all() for run in runs),
        "order-independent": len(converts) == 1,
        "unique equilibrium": len(ends) == 1 and None not in ends,
    }


def least_reward_is_a_candidate(game: Game) -> bool:
    """Bracket the least uniform reward by bisection on the real line, and look for it.

    Parameters
    ----------
    game : Game
        Connected.

    Returns
    -------
    bool
        Whether one of the paper's candidates lies in the final bracket.
    """
    scale = float(np.abs(game.payoffs).max())
    low, high = 0.0, 4 * scale * game.degrees.max()
    while high - low > 1e-11 * scale:
        middle = (low + high) / 2
        works = worst_outcome(game, np.full(len(game), middle))[0].all()
        low, high = (low, middle) if works else (middle, high)
    return bool(np.abs(candidate_rewards(game) - high).min() < 1e-10 * scale)
