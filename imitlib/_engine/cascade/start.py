"""Turn a game into the state that cascades start from: its worst outcome without rewards."""

from weakref import WeakKeyDictionary

import numpy as np

from ..._model.game import TIE_TOLERANCE, Game, payoff_sizes, require_game
from ..graph import Graph, neighbours, renumbered
from ..jit import brief_entry
from ..tournament import tree_size
from .down import drop_restored
from .state import (
    AGENT,
    NEVER,
    TRAITS,
    Hubs,
    State,
    earnings,
    with_room,
)
from .up import reconsider, spread

HUB_DEGREE = 64
# The ε of all agents together, as a share of a typical payoff.
TOTAL_EPSILON = 1e-7

_starts: WeakKeyDictionary[Game, State] = WeakKeyDictionary()


def starting_state(game: Game, payoff_error: float = 0.0) -> State:
    """A state to `fork`, for the worst game within the error. The plain one is built once."""
    require_game(game)
    if game not in _starts:
        graph = renumbered(game.adjacency.indptr, game.adjacency.indices)
        _starts[game] = _build(game, graph, game.payoffs, game.on_a, payoff_sizes(game))
    if not payoff_error:
        return _starts[game]
    payoffs = game.payoffs + payoff_error * np.array([[-1], [1]])
    return _build(game, _starts[game].graph, payoffs, game.on_a, payoff_sizes(game) + payoff_error)


def mirrored_state(game: Game, rewards: np.ndarray) -> State:
    """The rewarded game with A and B swapped, whose worst outcome is the game's best."""
    payoffs = game.payoffs + rewards[:, np.newaxis, np.newaxis] * np.array([[1], [0]])
    sizes = payoff_sizes(game) + rewards / 8  # adding the reward rounds too
    return _build(game, starting_state(game).graph, payoffs[:, ::-1, ::-1], ~game.on_a, sizes)


def part_of(state: State, members: np.ndarray) -> State:
    """The game within whole holes, given their members in rising order.

    A link that leaves joins two agents who are done with switching. It becomes a loop, which keeps
    the degrees as they are. Rewards so far become part of the payoffs.
    """
    graph, n = state.graph, len(members)
    first = graph.starts[members].astype(np.int64)
    degrees = graph.starts[members + 1] - first
    starts = np.append(0, degrees.cumsum())
    owners = np.repeat(np.arange(n), degrees)
    old_ends = graph.ends[np.arange(starts[-1]) + (first - starts[:-1])[owners]]
    ends = np.searchsorted(members, old_ends) % n
    ends = np.where(members[ends] == old_ends, ends, owners)
    part = Graph(*(array.astype(np.uint32) for array in (starts, ends, np.arange(n), np.zeros(n))))

    agents, payoffs, traits = state.agents[members], state.payoffs[members], state.traits[members]
    payoffs[:, :2] += agents["reward"][:, np.newaxis]
    traits["edge_with_a"] += agents["reward"]
    traits["edge_with_b"] += agents["reward"]
    agents["id"], agents["reward"] = np.arange(n), 0.0
    result = _assemble(part, payoffs, traits, state.epsilon, agents)
    result.tally["wave"] = state.tally["wave"] * lapsed(result).any()
    own, former = result.hubs.tree_starts, state.hubs.tree_starts[members]
    for hub in np.flatnonzero(np.diff(own)):
        tree = result.trees[own[hub] : own[hub + 1]]
        tree[:] = state.trees[former[hub] :][: len(tree)]
    return result._replace(to_convert=np.flatnonzero(~agents["on_a"]).astype(np.uint32))


def reachable(state: State) -> np.ndarray:
    """Flag the agents whose component has an adopter or a best responder, who can be paid."""
    if not state.graph.component.any():
        return np.full(
            len(state.agents), (state.agents["left_at"].any() or state.agents["responds"].any())
        )
    agents, seeded = state.agents, np.zeros(len(state.agents), bool)
    seeded[state.graph.component[agents["responds"] | (agents["left_at"] > 0)]] = True
    return seeded[state.graph.component]


def lapsed(state: State) -> np.ndarray:
    """Flag the adopters whom some order takes off A, be it only for a while."""
    return (state.agents["left_at"] > 0) & (state.agents["left_at"] < NEVER)


def typical_payoff(game: Game) -> float:
    """The scale that ε and the tolerances follow: the median of the agents' largest payoffs."""
    sizes = payoff_sizes(game)
    sizes = sizes[sizes > 0]
    return float(np.partition(sizes, len(sizes) // 2)[len(sizes) // 2]) if len(sizes) else 1.0


def _build(
    game: Game, graph: Graph, payoffs: np.ndarray, on_a: np.ndarray, sizes: np.ndarray
) -> State:
    agents, traits = np.zeros(len(game), AGENT), np.zeros(len(game), TRAITS)
    payoffs = payoffs.reshape(-1, 4).take(graph.rank, axis=0)
    epsilon = TOTAL_EPSILON * typical_payoff(game) / len(game)
    state = _assemble(graph, payoffs, traits, epsilon, agents)
    responds = game.responds & (game.degrees > 0)
    _fill(state, on_a[graph.rank], responds[graph.rank], sizes[graph.rank])
    to_convert = np.flatnonzero(reachable(state) & ~agents["on_a"])
    return state._replace(to_convert=to_convert.astype(np.uint32))


def _assemble(
    graph: Graph, payoffs: np.ndarray, traits: np.ndarray, epsilon: float, agents: np.ndarray
) -> State:
    hubs = _find_hubs(graph)
    trees = np.full(hubs.tree_starts[-1], np.inf)
    return with_room(graph, hubs, payoffs, traits, epsilon, agents, trees, 0, graph.rank[:0])


def _find_hubs(graph: Graph) -> Hubs:
    degrees = graph.starts[1:] - graph.starts[:-1]
    hubs = np.flatnonzero(degrees > HUB_DEGREE)
    tree_starts, link_starts = (np.zeros(len(degrees) + 1, kind) for kind in (np.int64, np.uint32))
    if hubs.size == 0:
        return Hubs(HUB_DEGREE + 1, tree_starts, link_starts, np.empty((0, 2), np.uint32))
    tree_starts[hubs + 1] = [tree_size(leaves) for leaves in degrees[hubs].tolist()]
    owners = np.repeat(hubs, degrees[hubs])
    leaves = np.concatenate([np.arange(count) for count in degrees[hubs].tolist()])
    members = graph.ends[graph.starts[owners] + leaves]
    link_starts[1:] = np.bincount(members, minlength=len(degrees))
    links = np.column_stack([owners, leaves])[np.argsort(members, kind="stable")]
    return Hubs(
        HUB_DEGREE + 1,
        tree_starts.cumsum(),
        link_starts.cumsum(dtype=np.uint32),
        links.astype(np.uint32),
    )


@brief_entry
def _fill(state: State, on_a: np.ndarray, responds: np.ndarray, sizes: np.ndarray) -> None:
    """Make the payoffs pessimistic, go down to the core, and from there up."""
    adopters = np.int64(0)
    for at, own in enumerate(state.agents):
        own.id, own.saved_at = at, -1
        own.responds, own.barrier = responds[at], np.inf
        with_a, imitators = 0, np.int64(not responds[at])
        for other in neighbours(state.graph, own.id):
            with_a += on_a[other]
            imitators += not responds[other]
        own.core_neighbours, own.seen = with_a, imitators > 0
        if on_a[at]:
            own.left_at, state.is_restored[at], state.restored[adopters] = NEVER, True, at
            adopters += 1
        traits, row = state.traits[at], state.payoffs[at]
        tilt = traits.doubt = TIE_TOLERANCE * sizes[at]
        a, b, c, d = row[0] - tilt, row[1] - tilt, row[2] + tilt, row[3] + tilt
        row[0], row[1], row[2], row[3] = a, min(a, b), c, max(c, d)
        traits.edge_with_a, traits.edge_with_b = a - c, min(a - c, b - d)
        traits.start_neighbours = own.core_neighbours
    drop_restored(state, adopters)
    for own in state.agents:
        own.on_a, own.a_neighbours = own.left_at == NEVER, own.core_neighbours
        earned = earnings(state, own.id, own.on_a, own.a_neighbours)
        own.a_pay, own.b_pay = (earned, -np.inf) if own.on_a else (-np.inf, earned)
    for own in state.agents:
        if not own.on_a:
            reconsider(state, own.id)
    spread(state)
