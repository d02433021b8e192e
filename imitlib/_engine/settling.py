"""Switching in both directions, in uniformly random order, for reaching a first equilibrium.

Activating a content agent changes nothing. Drawing only among the agents who may be restless,
the awake ones, therefore gives the same distribution of outcomes as drawing among all.
"""

from typing import Any, NamedTuple

import numpy as np

from .._model.game import TIE_TOLERANCE
from .._progress import progress
from .graph import Graph, in_user_order, listed, weight
from .jit import WORK_PER_CALL, blank, brief_entry, kernel, record
from .shortcuts import by_reference

MOST_SWITCHES_EACH = 1000

PLAYER = record(
    pay=np.float64,
    rounding=np.float64,  # how far rounding may have moved the pay
    tolerance=np.float64,  # the same for each payoff, as a share of its largest
    strength=np.float64,
    a_weight=np.float64,
    on_a=np.bool_,
    awake=np.bool_,
    responds=np.bool_,
)
CROWD_COUNTS = record(awake=np.int64, switches=np.int64)


@by_reference
class Crowd(NamedTuple):
    """A game in play without rewards."""

    graph: Graph
    payoffs: np.ndarray
    players: np.ndarray
    awake: np.ndarray
    counts: Any


def new_crowd(
    graph: Graph, payoffs: np.ndarray, responds: np.ndarray, tolerances: Any = TIE_TOLERANCE
) -> Crowd:
    """Prepare a network for any number of starts."""
    players = np.zeros(len(responds), PLAYER)
    players["responds"] = responds
    players["tolerance"] = tolerances
    payoffs = payoffs.take(graph.rank, axis=0)
    players = players.take(graph.rank)
    return Crowd(graph, payoffs, players, np.zeros(len(responds), np.uint32), blank(CROWD_COUNTS))


def settled_start(crowd: Crowd, on_a: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Flag who plays A at the equilibrium that random activation reaches."""
    crowd.players["on_a"] = on_a[crowd.graph.rank]
    # Beside a hub each switch takes long, so fewer fit between two pauses.
    draws = min(8 * len(on_a), WORK_PER_CALL * 1000 // max(_wake_restless(crowd), 1000))
    with progress("Settling", None, "switches") as report:
        while crowd.counts["awake"]:
            if crowd.counts["switches"] > MOST_SWITCHES_EACH * len(on_a):
                raise ValueError(
                    f"The game did not settle in {crowd.counts['switches']:,} switches. With "
                    "payoffs that do not coordinate, it may never. "
                    "imitlib.simulate shows what happens instead."
                )
            _activate(crowd, rng.random(draws))
            report(crowd.counts["switches"])
    return in_user_order(crowd.graph, crowd.players["on_a"])


@brief_entry
def _wake_restless(crowd: Crowd) -> int:
    """Begin a run, and return the most followers that any agent has."""
    crowd.counts.switches = most_followers = 0
    for at, own in enumerate(crowd.players):
        agent = np.uint32(at)
        own.strength = 0.0
        own.a_weight = 0.0
        for place, other in enumerate(listed(crowd.graph.named, agent)):
            own.strength += weight(crowd.graph.named, agent, place)
            own.a_weight += weight(crowd.graph.named, agent, place) * crowd.players[other].on_a
        size = 0.0
        for entry in range(4):
            size = max(size, abs(crowd.payoffs[agent, entry // 2, entry % 2]))
        own.rounding = own.tolerance * size * own.strength
        most_followers = max(most_followers, len(listed(crowd.graph.followers, agent)))
        _update_pay(crowd, agent)
    for at in range(len(crowd.players)):
        if _is_restless(crowd, np.uint32(at)):
            _wake(crowd, np.uint32(at))
    return most_followers


@brief_entry
def _activate(crowd: Crowd, draws: np.ndarray) -> None:
    """Activate awake agents. A draw past them is wasted, but each seed's game depends on that."""
    counts = crowd.counts
    span = 0
    for draw in draws:
        if counts.awake == 0:
            return
        if not span // 2 < counts.awake <= span:
            span = min(counts.awake + counts.awake // 8, len(crowd.awake))
        slot = np.int64(draw * span)
        if slot < counts.awake:
            agent = crowd.awake[slot]
            counts.awake -= 1
            crowd.awake[slot] = crowd.awake[counts.awake]
            crowd.players[agent].awake = False
            if _is_restless(crowd, agent):
                _flip(crowd, agent)


@kernel
def _flip(crowd: Crowd, agent: int) -> None:
    """Switch an agent. After, all earnings are right, and each agent who is restless is awake."""
    own = crowd.players[agent]
    own.on_a = not own.on_a
    crowd.counts.switches += 1
    _update_pay(crowd, agent)
    _wake(crowd, agent)
    for place, other in enumerate(listed(crowd.graph.followers, agent)):
        theirs = crowd.players[other]
        theirs.a_weight += weight(crowd.graph.followers, agent, place) * (1 if own.on_a else -1)
        old = theirs.pay
        _update_pay(crowd, other)
        _wake(crowd, other)
        # Higher earnings tempt the other side, and lower ones loosen the agent's own.
        tempted = theirs.on_a != (theirs.pay > old)
        for third in listed(crowd.graph.followers, other):
            # One test for both, as the processor can foresee that it nearly always fails.
            if (crowd.players[third].on_a == tempted) & (not crowd.players[third].awake):
                _wake(crowd, third)


@kernel
def _update_pay(crowd: Crowd, agent: int) -> None:
    crowd.players[agent].pay = _pay(crowd, agent, crowd.players[agent].on_a)


@kernel
def _pay(crowd: Crowd, agent: int, on_a: bool) -> float:
    row = 0 if on_a else 1
    with_a = crowd.players[agent].a_weight
    with_b = crowd.players[agent].strength - with_a
    return crowd.payoffs[agent, row, 0] * with_a + crowd.payoffs[agent, row, 1] * with_b


@kernel
def _wake(crowd: Crowd, agent: int) -> None:
    """List an agent as awake, unless it is an imitator who sees only its own strategy."""
    own = crowd.players[agent]
    sees_both = own.a_weight != own.on_a * own.strength
    if not own.awake and (sees_both or own.responds):
        own.awake = True
        crowd.awake[crowd.counts.awake] = agent
        crowd.counts.awake += 1


@kernel
def _is_restless(crowd: Crowd, agent: int) -> bool:
    """Whether the update rule would switch an agent. A lead within rounding is a tie."""
    own = crowd.players[agent]
    if own.responds:
        return _pay(crowd, agent, not own.on_a) - own.rounding > own.pay + own.rounding
    own_side = own.pay + own.rounding
    other_side = -np.inf
    for other in listed(crowd.graph.named, agent):
        theirs = crowd.players[other]
        same = theirs.on_a == own.on_a
        own_side = max(own_side, theirs.pay + theirs.rounding if same else -np.inf)
        other_side = max(other_side, -np.inf if same else theirs.pay - theirs.rounding)
    return other_side > own_side
