"""Turn a game into the state that cascades start from, once for each game."""

from weakref import WeakKeyDictionary

import numpy as np

from ..._checks import number
from ..._model.game import TIE_TOLERANCE, Game, name_of, payoff_sizes, require_game
from ..graph import Graph, neighbours, renumbered
from ..jit import kernel
from ..settling import restless_agents
from ..tournament import tree_size
from .state import AGENT, Hubs, State, earnings, fork, tell_hubs

HUB_DEGREE = 64
# The ε of all agents together, as a share of a typical payoff.
TOTAL_EPSILON = 1e-7

_AGAINST_A = np.array([-1.0, -1.0, 1.0, 1.0])
_starts: WeakKeyDictionary[Game, State] = WeakKeyDictionary()


def starting_state(game: Game) -> State:
    """Check that cascades describe a game, and return a state to `fork`."""
    require_game(game)
    if game not in _starts:
        require_opponent_coordinating(game)
        graph = renumbered(game.adjacency.indptr, game.adjacency.indices)
        if (restless := restless_agents(graph, game.payoffs, game.on_a)).size:
            first = name_of(game, restless.min())
            raise ValueError(
                f"The start is not an equilibrium: agent {first} would switch "
                "with no reward. Settle it first, with game = imitlib.settle(game, seed=0)."
            )
        _starts[game] = _build(game, graph, 0.0)
    return _starts[game]


def controllable_state(game: Game, payoff_error: float = 0.0) -> State:
    """Check that control applies, and return the start of the worst game within the error."""
    payoff_error, start = number("payoff_error", payoff_error), starting_state(game)
    if not game.on_a.any():
        raise ValueError(
            "Nobody plays A, so there is nobody to copy and no reward can help. "
            "At least one agent must start on A."
        )
    return _build(game, start.graph, payoff_error) if payoff_error else start


def part_of(start: State, members: np.ndarray) -> State:
    """The game within whole holes, given their members in rising order.

    A link that leaves joins two A agents. It becomes a loop, which keeps earnings as they are.
    """
    graph, n = start.graph, len(members)
    first = graph.starts[members].astype(np.int64)
    degrees = graph.starts[members + 1] - first
    starts = np.append(0, degrees.cumsum())
    owners = np.repeat(np.arange(n), degrees)
    old_ends = graph.ends[np.arange(starts[-1]) + (first - starts[:-1])[owners]]
    ends = np.searchsorted(members, old_ends) % n
    ends = np.where(members[ends] == old_ends, ends, owners)
    part = Graph(*(array.astype(np.uint32) for array in (starts, ends, np.arange(n), np.zeros(n))))
    return _assemble(part, start.payoffs[members], start.agents["on_a"][members], start.epsilon)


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


def require_opponent_coordinating(game: Game) -> None:
    """Name the first agent who would rather not be matched."""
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
    payoffs += tilt * _AGAINST_A
    epsilon = (
        TOTAL_EPSILON * float(np.partition(sizes, len(sizes) // 2)[len(sizes) // 2]) / len(game)
    )
    return _assemble(graph, payoffs, game.on_a[graph.rank], epsilon)


def _assemble(graph: Graph, payoffs: np.ndarray, on_a: np.ndarray, epsilon: float) -> State:
    hubs = _find_hubs(graph)
    agents, trees = np.zeros(len(on_a), AGENT), np.full(hubs.tree_starts[-1], np.inf)
    agents["on_a"] = on_a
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
