"""Turn a game into the state that cascades start from: its worst outcome without rewards."""

from weakref import WeakKeyDictionary

import numpy as np

from ..._model.game import Game, links_in_play, payoff_sizes, require_game, rewarded_payoffs
from ..graph import Graph, graph_of, subgraph, weight
from ..jit import brief_entry, kernel
from ..tournament import tree_size
from .down import drop_restored
from .spendings import paid
from .state import (
    AGENT,
    NEVER,
    TRAITS,
    Hubs,
    State,
    earnings,
    followers,
    named,
    neighbours,
    working_room,
)
from .up import reconsider, spread

HUB_DEGREE = 64
# The ε of all agents together, as a share of a typical payoff at the lowest price.
TOTAL_EPSILON = 1e-7

_starts: WeakKeyDictionary[Game, State] = WeakKeyDictionary()


def starting_state(game: Game, payoff_error: float = 0.0) -> State:
    """A state to `fork`, for the worst game within the error. The plain one is built once."""
    require_game(game)
    if game not in _starts:
        state = _build(game, graph_of(game), game.payoffs, game.on_a, payoff_sizes(game))
        _starts[game] = _with_reach(state)
    if not payoff_error:
        return _starts[game]
    payoffs = game.payoffs + payoff_error * np.array([[-1], [1]])
    sizes = payoff_sizes(game) + payoff_error
    return _with_reach(_build(game, _starts[game].graph, payoffs, game.on_a, sizes))


def with_prices(start: State, prices: np.ndarray) -> State:
    """The same start, where rewards have these prices in the user's order. inf bars an agent."""
    traits = start.traits.copy()
    prices = prices[start.graph.rank]
    traits["leverage"] = traits["strength"] / prices
    traits["price"] = np.where(traits["leverage"] > 0, prices, 1.0)
    payable = prices[traits["leverage"] > 0]
    epsilon = start.epsilon * (float(payable.min()) if len(payable) else 1.0)
    return _with_reach(start._replace(traits=traits, epsilon=epsilon))


def mirrored_state(game: Game, rewards: np.ndarray) -> State:
    """The rewarded game with A and B swapped, whose worst outcome is the game's best."""
    payoffs = rewarded_payoffs(game, rewards)
    sizes = payoff_sizes(game) + rewards / 8  # adding the reward rounds too
    return _build(game, starting_state(game).graph, payoffs[:, ::-1, ::-1], ~game.on_a, sizes)


def part_of(state: State, members: np.ndarray) -> State:
    """The game within whole holes, given their members in rising order.

    A link that leaves joins two agents who are done with switching, so it may as well be a loop.
    Rewards so far become part of the payoffs.
    """
    agents = state.agents[members]
    payoffs = state.payoffs[members]
    traits = state.traits[members]
    per_game = agents["spending"] / traits["price"]
    payoffs[:, :2] += per_game[:, np.newaxis]
    traits["edge_with_a"] += per_game
    traits["edge_with_b"] += per_game
    agents["id"] = np.arange(len(members))
    agents["spending"] = 0.0
    part = _assemble(subgraph(state.graph, members), payoffs, traits, state.epsilon, agents)
    part.tally["wave"] = state.tally["wave"] * lapsed(part).any()
    own = part.hubs.tree_starts
    former = state.hubs.tree_starts[members]
    for hub in np.flatnonzero(np.diff(own)):
        tree = part.trees[own[hub] : own[hub + 1]]
        tree[:] = state.trees[former[hub] :][: len(tree)]
    return for_everyone(part)


def for_everyone(state: State) -> State:
    """The same state, with the goal of converting all who can be reached."""
    to_convert = np.flatnonzero(state.traits["reachable"] & ~state.agents["on_a"])
    return state._replace(to_convert=to_convert.astype(np.uint32), goal=len(to_convert))


def reaches_whole_components(state: State) -> bool:
    """Whether all links are mutual and everyone with a link can be paid."""
    graph = state.graph
    traits = state.traits
    mutual = len(graph.named.ends) == len(graph.neighbours.ends)
    return mutual and np.count_nonzero(traits["leverage"]) == np.count_nonzero(traits["strength"])


def lapsed(state: State) -> np.ndarray:
    """Flag the adopters whom some order takes off A, be it only for a while."""
    return (state.agents["left_at"] > 0) & (state.agents["left_at"] < NEVER)


def typical_payoff(game: Game) -> float:
    """The scale that ε and the tolerances follow: the median of the agents' largest payoffs."""
    sizes = payoff_sizes(game)
    sizes = sizes[sizes > 0]
    return float(np.partition(sizes, len(sizes) // 2)[len(sizes) // 2]) if len(sizes) else 1.0


def _with_reach(state: State) -> State:
    """Note who ends on A if every reward that can be paid is huge."""
    agents = state.agents
    component = state.graph.component
    if reaches_whole_components(state):
        seeded = np.zeros(len(agents), bool)
        seeded[component[agents["responds"] | (agents["left_at"] > 0)]] = True
        state.traits["reachable"] = seeded[component]
    else:
        state.traits["reachable"] = paid(state, np.full(len(agents), np.inf)).agents["on_a"]
    return for_everyone(state)


def _build(
    game: Game, graph: Graph, payoffs: np.ndarray, on_a: np.ndarray, sizes: np.ndarray
) -> State:
    agents = np.zeros(len(game), AGENT)
    traits = np.zeros(len(game), TRAITS)
    payoffs = payoffs.reshape(-1, 4).take(graph.rank, axis=0)
    epsilon = TOTAL_EPSILON * typical_payoff(game) / len(game)
    state = _assemble(graph, payoffs, traits, epsilon, agents)
    responds = game.responds & (game.degrees > 0)
    roundings = links_in_play(game).tolerances * sizes
    _fill(state, on_a[graph.rank], responds[graph.rank], roundings[graph.rank])
    return state


def _assemble(
    graph: Graph, payoffs: np.ndarray, traits: np.ndarray, epsilon: float, agents: np.ndarray
) -> State:
    hubs = _find_hubs(graph)
    trees = np.full(hubs.tree_starts[-1], np.inf)
    parts = graph, hubs, payoffs, traits, epsilon, agents, trees
    return State(*parts, to_convert=graph.rank[:0], goal=0, **working_room(len(agents)))


def _find_hubs(graph: Graph) -> Hubs:
    starts, ends, _ = graph.followers
    counts = starts[1:] - starts[:-1]
    hubs = np.flatnonzero(counts > HUB_DEGREE)
    tree_starts, link_starts = (np.zeros(len(starts), kind) for kind in (np.int64, np.uint32))
    if hubs.size == 0:
        return Hubs(tree_starts, link_starts, np.empty((0, 2), np.uint32))
    tree_starts[hubs + 1] = [tree_size(leaves) for leaves in counts[hubs].tolist()]
    owners = np.repeat(hubs, counts[hubs])
    leaves = np.concatenate([np.arange(count) for count in counts[hubs].tolist()])
    members = ends[starts[owners] + leaves]
    link_starts[1:] = np.bincount(members, minlength=len(counts))
    links = np.column_stack([owners, leaves])[np.argsort(members, kind="stable")]
    return Hubs(tree_starts.cumsum(), link_starts.cumsum(dtype=np.uint32), links.astype(np.uint32))


@brief_entry
def _fill(state: State, on_a: np.ndarray, responds: np.ndarray, roundings: np.ndarray) -> None:
    """Make the payoffs pessimistic, go down to the core, and from there up.

    Before, the records are zeroed and the payoffs are the game's. After, the state is at rest in
    the worst outcome without rewards, and counts no switchers.
    """
    adopters = np.int64(0)
    for at, own in enumerate(state.agents):
        own.id = at
        own.saved_at = -1
        own.responds = responds[at]
        own.barrier = np.inf
        _count_links(state, own.id, on_a, responds)
        if on_a[at]:
            own.left_at = NEVER
            state.is_restored[at] = True
            state.restored[adopters] = at
            adopters += 1
        traits = state.traits[at]
        row = state.payoffs[at]
        tilt = traits.rounding = roundings[at]
        traits.blur = 2 * tilt  # a best responder is its own rival
        a = row[0] - tilt
        b = row[1] - tilt
        c = row[2] + tilt
        d = row[3] + tilt
        row[0] = a
        row[1] = min(a, b)
        row[2] = c
        row[3] = max(c, d)
        traits.edge_with_a = a - c
        traits.edge_with_b = min(a - c, b - d)
    drop_restored(state, adopters)
    for own in state.agents:
        own.on_a = own.left_at == NEVER
        own.a_weight = own.core_weight
        earned = earnings(state, own.id, own.on_a, own.a_weight)
        own.a_pay, own.b_pay = (earned, -np.inf) if own.on_a else (-np.inf, earned)
    for own in state.agents:
        if own.left_at < NEVER and not own.responds:
            _note_rivals(state, own.id)
        if not own.on_a:
            reconsider(state, own.id)
    spread(state)
    state.tally.switched = 0


@kernel
def _note_rivals(state: State, imitator: int) -> None:
    """Widen the blur of all whom an imitator sees, by the rounding of those who may play B."""
    widest = state.traits[imitator].rounding * state.traits[imitator].strength
    for other in named(state, imitator):
        if state.agents[other].left_at < NEVER:
            widest = max(widest, state.traits[other].rounding * state.traits[other].strength)
    _widen_blur(state, imitator, widest)
    for other in named(state, imitator):
        _widen_blur(state, other, widest)


@kernel
def _widen_blur(state: State, agent: int, rival_rounding: float) -> None:
    traits = state.traits[agent]
    if traits.strength:
        traits.blur = max(traits.blur, traits.rounding + rival_rounding / traits.strength)


@kernel
def _count_links(state: State, agent: int, on_a: np.ndarray, responds: np.ndarray) -> None:
    """Fill in all that an agent's links decide, against the game's own start."""
    graph = state.graph
    own = state.agents[agent]
    traits = state.traits[agent]
    strength = on_a_weight = followed = 0.0
    seen = not own.responds
    for place, other in enumerate(named(state, agent)):
        strength += weight(graph.named, agent, place)
        on_a_weight += weight(graph.named, agent, place) * on_a[other]
    for place, other in enumerate(followers(state, agent)):
        followed += weight(graph.followers, agent, place)
        seen = seen or not responds[other]
    traits.strength = traits.leverage = strength
    traits.price = 1.0
    traits.start_weight = on_a_weight
    traits.followed = followed
    own.core_weight = on_a_weight
    own.seen = seen
    own.unreturned = own.borders_late = len(neighbours(state, agent)) > len(named(state, agent))
