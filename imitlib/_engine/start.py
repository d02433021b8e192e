"""Turn a game into the state that cascades start from, once for each game."""

from weakref import WeakKeyDictionary

import numpy as np

from .._game import TIE_TOLERANCE, Game, name_of, payoff_sizes
from .graph import Graph, neighbours, renumbered
from .jit import kernel
from .settling import first_restless
from .state import AGENT, Hubs, State, earnings, fork, tell_hubs
from .tournament import tree_size

HUB_DEGREE = 64
# The ε of all agents together, as a share of a typical payoff.
TOTAL_EPSILON = 2e-7

_starts: WeakKeyDictionary[Game, State] = WeakKeyDictionary()


def starting_state(game: Game, payoff_error: float = 0.0) -> State:
    """Check that control applies to a game, and return a state to `fork`."""
    if not isinstance(game, Game):
        raise ValueError(f"Expected an imitlib.Game, not {type(game).__name__}.")
    if game not in _starts:
        _require_opponent_coordinating(game)
        graph = renumbered(game.adjacency)
        if (restless := first_restless(game, graph)) is not None:
            raise ValueError(
                f"The start is not an equilibrium: agent {name_of(game, restless)} would switch "
                "with no reward. Settle it first, with game = imitlib.settle(game, seed=0)."
            )
        _starts[game] = _build(game, graph, 0.0)
    return _build(game, _starts[game].graph, payoff_error) if payoff_error else _starts[game]


def reachable(state: State) -> np.ndarray:
    """Flag the agents whose component has someone on A."""
    seeded = np.zeros(len(state.agents), bool)
    seeded[state.graph.component[state.agents["on_a"]]] = True
    return seeded[state.graph.component]


def convertible(state: State) -> np.ndarray:
    """List the B agents whom rewards can convert."""
    return np.flatnonzero(reachable(state) & ~state.agents["on_a"])


def typical_payoff(state: State) -> float:
    """The scale that ε and the tolerances of scores follow."""
    return state.epsilon * len(state.agents) / TOTAL_EPSILON


def _require_opponent_coordinating(game: Game) -> None:
    a, b, c, d = game.payoffs.reshape(-1, 4).T
    if (faulty := (a <= b) | (d <= c)).any():
        at = np.argmax(faulty)
        raise ValueError(
            f"Agent {name_of(game, at)} is not opponent-coordinating: control needs a > b and "
            f"d > c, but its payoffs [[a, b], [c, d]] are {game.payoffs[at].tolist()}. "
            "imitlib.simulate runs such games."
        )


def _build(game: Game, graph: Graph, payoff_error: float) -> State:
    sizes = payoff_sizes(game)
    tilt = (TIE_TOLERANCE * (sizes + payoff_error) + payoff_error)[graph.rank, np.newaxis]
    payoffs = game.payoffs.reshape(-1, 4).take(graph.rank, axis=0)
    payoffs[:, :2] -= tilt
    payoffs[:, 2:] += tilt
    hubs = _find_hubs(graph)
    epsilon = TOTAL_EPSILON * float(np.median(sizes)) / len(game)
    agents, trees = np.zeros(len(game), AGENT), np.full(hubs.tree_starts[-1], np.inf)
    agents["on_a"] = game.on_a[graph.rank]
    state = fork(State(graph, hubs, payoffs, epsilon, agents, trees, None, *[np.empty(0)] * 5))
    _fill(state)
    return state


def _find_hubs(graph: Graph) -> Hubs:
    degrees = np.diff(graph.starts).astype(np.int64)
    hubs = np.flatnonzero(degrees > HUB_DEGREE)
    tree_starts, link_starts = np.zeros((2, len(degrees) + 1), np.int64)
    if hubs.size == 0:
        return Hubs(tree_starts, link_starts, np.empty((0, 2), np.int32))
    tree_starts[hubs + 1] = [tree_size(leaves) for leaves in degrees[hubs].tolist()]
    owners = np.repeat(hubs, degrees[hubs])
    leaves = np.concatenate([np.arange(count) for count in degrees[hubs]])
    members = graph.ends[graph.starts[owners] + leaves]
    link_starts[1:] = np.bincount(members, minlength=len(degrees))
    links = np.column_stack([owners, leaves])[np.argsort(members, kind="stable")]
    return Hubs(tree_starts.cumsum(), link_starts.cumsum(), links.astype(np.int32))


@kernel
def _fill(state: State) -> None:
    for agent, own in enumerate(state.agents):
        own.id, own.saved_at = agent, -1
        for other in neighbours(state.graph, agent):
            own.a_neighbours += state.agents[other].on_a
        earned = earnings(state, agent, own.on_a, own.a_neighbours)
        own.a_pay, own.b_pay = (earned, -np.inf) if own.on_a else (-np.inf, earned)
    for agent, own in enumerate(state.agents):
        own.barrier = np.inf
        if not own.on_a:
            own.barrier = own.b_pay
            for other in neighbours(state.graph, agent):
                own.barrier = max(own.barrier, state.agents[other].b_pay)
            tell_hubs(state, agent, False)
