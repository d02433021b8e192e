"""Imitation in both directions, in uniformly random order, for reaching a first equilibrium.

Activating a content agent changes nothing. Drawing only among the agents who may be restless,
the awake ones, therefore gives the same distribution of outcomes as drawing among all.
"""

from typing import Any, NamedTuple

import numpy as np

from .._game import TIE_TOLERANCE, Game, payoff_sizes
from .._progress import progress
from .graph import Graph, degree, in_user_order, neighbours
from .jit import WORK_PER_CALL, blank, inlined, kernel, record

MOST_SWITCHES_EACH = 1000

PLAYER = record(
    pay=np.float64,
    doubt=np.float64,  # how far rounding may have moved the pay
    a_neighbours=np.int32,
    on_a=np.bool_,
    awake=np.bool_,
)
COUNTS = record(awake=np.int64, switches=np.int64)


class Crowd(NamedTuple):
    """A game in play without rewards."""

    graph: Graph
    payoffs: np.ndarray
    players: np.ndarray
    awake: np.ndarray
    counts: Any


def first_restless(game: Game, graph: Graph) -> int | None:
    """The position of the first agent who would switch, if any would."""
    crowd = _gather(game, graph)
    restless = crowd.awake[: crowd.counts["awake"]]
    return int(graph.rank[restless].min()) if restless.size else None


def settled_start(game: Game, graph: Graph, rng: np.random.Generator) -> np.ndarray:
    """Flag who plays A at the equilibrium that random activation reaches."""
    crowd = _gather(game, graph)
    with progress("Settling", None, "switches") as report:
        while crowd.counts["awake"]:
            if crowd.counts["switches"] > MOST_SWITCHES_EACH * len(game):
                raise ValueError(
                    f"The game did not settle in {crowd.counts['switches']:,} switches. Imitation "
                    "is sure to settle only if a > b and d > c for every agent. "
                    "imitlib.simulate shows what happens instead."
                )
            _activate(crowd, rng.random(min(8 * len(game), WORK_PER_CALL)))
            report(crowd.counts["switches"])
    return in_user_order(graph, crowd.players["on_a"])


def _gather(game: Game, graph: Graph) -> Crowd:
    players = np.zeros(len(game), PLAYER)
    players["on_a"] = game.on_a[graph.rank]
    players["doubt"] = (TIE_TOLERANCE * payoff_sizes(game) * game.degrees)[graph.rank]
    payoffs = game.payoffs.take(graph.rank, axis=0)
    crowd = Crowd(graph, payoffs, players, np.empty(len(game), np.uint32), blank(COUNTS))
    _wake_restless(crowd)
    return crowd


@kernel
def _wake_restless(crowd: Crowd) -> None:
    for agent, own in enumerate(crowd.players):
        for other in neighbours(crowd.graph, agent):
            own.a_neighbours += crowd.players[other].on_a
        _update_pay(crowd, agent)
    for agent in range(len(crowd.players)):
        if _is_restless(crowd, agent):
            _wake(crowd, agent)


@kernel
def _activate(crowd: Crowd, draws: np.ndarray) -> None:
    counts = crowd.counts
    for draw in draws:
        if counts.awake == 0:
            return
        slot = int(draw * counts.awake)
        agent = crowd.awake[slot]
        counts.awake -= 1
        crowd.awake[slot] = crowd.awake[counts.awake]
        crowd.players[agent].awake = False
        if _is_restless(crowd, agent):
            _flip(crowd, agent)


@inlined
def _flip(crowd: Crowd, agent: int) -> None:
    own = crowd.players[agent]
    own.on_a = not own.on_a
    crowd.counts.switches += 1
    _update_pay(crowd, agent)
    _wake(crowd, agent)
    for other in neighbours(crowd.graph, agent):
        theirs = crowd.players[other]
        theirs.a_neighbours += 1 if own.on_a else -1
        old = theirs.pay
        _update_pay(crowd, other)
        _wake(crowd, other)
        # Higher earnings tempt the other side, and lower ones loosen the agent's own.
        tempted = theirs.on_a != (theirs.pay > old)
        for third in neighbours(crowd.graph, other):
            if crowd.players[third].on_a == tempted:
                _wake(crowd, third)


@inlined
def _update_pay(crowd: Crowd, agent: int) -> None:
    own = crowd.players[agent]
    row = crowd.payoffs[agent, 0 if own.on_a else 1]
    own.pay = row[0] * own.a_neighbours + row[1] * (degree(crowd.graph, agent) - own.a_neighbours)


@inlined
def _wake(crowd: Crowd, agent: int) -> None:
    own = crowd.players[agent]
    if not own.awake and own.a_neighbours != own.on_a * degree(crowd.graph, agent):
        own.awake = True
        crowd.awake[crowd.counts.awake] = agent
        crowd.counts.awake += 1


@inlined
def _is_restless(crowd: Crowd, agent: int) -> bool:
    own = crowd.players[agent]
    own_side, other_side = own.pay + own.doubt, -np.inf
    for other in neighbours(crowd.graph, agent):
        theirs = crowd.players[other]
        same = theirs.on_a == own.on_a
        own_side = max(own_side, theirs.pay + theirs.doubt if same else -np.inf)
        other_side = max(other_side, -np.inf if same else theirs.pay - theirs.doubt)
    return other_side > own_side
