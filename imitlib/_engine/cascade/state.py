"""What a cascade reads and writes, with a journal that can undo it.

A state is *at rest* if it is the worst outcome of its spendings, and its queues are empty.
"""

from typing import Any, NamedTuple

import numpy as np

from ..graph import Adjacency, Graph, listed
from ..jit import blank, inlined, kernel, record
from ..shortcuts import by_reference
from ..tournament import set_key

NEVER = np.int32(2**31 - 1)
NOBODY: Any = np.uint32(2**32 - 1)

# The infinities let scans take a maximum or minimum without asking who plays what.
AGENT = record(
    a_pay=np.float64,  # earnings on A, or -inf
    b_pay=np.float64,  # earnings on B, or -inf
    barrier=np.float64,  # the top b_pay that an imitator on B sees, and otherwise inf
    a_weight=np.float64,  # the weight with which it names agents on A
    saved_at=np.int32,  # its latest journal entry, or -1
    on_a=np.bool_,
    responds=np.bool_,  # it best-responds
    seen=np.bool_,  # an imitator looks at its earnings
    unreturned=np.bool_,  # it has followers whom it does not name
    rising=np.bool_,  # these three say which of the state's lists hold it
    falling=np.bool_,
    exposed=np.bool_,
    borders_late=np.bool_,  # a neighbour may have left after the first wave
    id=np.uint32,
    left_at=np.int32,  # the wave in which it leaves A: 0 if it starts on B, NEVER in the core
    spending=np.float64,  # its reward for each game, times its price
    core_weight=np.float64,
)
TRAITS = record(
    strength=np.float64,  # the weight of all that it names
    leverage=np.float64,  # what it earns for each unit spent on it: 0 if it cannot be paid
    followed=np.float64,  # the weight with which others name it
    price=np.float64,
    rounding=np.float64,  # how far rounding may have moved each payoff
    blur=np.float64,  # the same for its lead over any rival, for each unit of its strength
    edge_with_a=np.float64,  # what a best responder gains by playing A against an agent on A
    edge_with_b=np.float64,
    start_weight=np.float64,
    reachable=np.bool_,
)
TALLY = record(
    switched=np.int64,
    work=np.int64,  # all switches, undone or not, and scans of about the same cost
    scanned=np.int64,  # the links that have been read. Near hubs, the time follows this count
    saved=np.int64,
    mark=np.int64,  # where the innermost trial starts in the journal, or -1 outside any
    rising_head=np.int64,
    rising_tail=np.int64,
    falling=np.int64,
    rechecks=np.int64,
    wave=np.int32,  # the latest in which anyone left A, or 0 if all adopters stay unpaid
    stream=np.uint64,  # of random numbers
    halted=np.bool_,  # an agent who is flagged in `halts` has switched
)


@by_reference
class Hubs(NamedTuple):
    """A hub on A has a tournament of its followers' barriers, so that it never rescans them."""

    tree_starts: np.ndarray  # by agent, and empty for those who are no hub
    link_starts: np.ndarray  # by agent, into `links`
    links: np.ndarray  # rows of (hub, the agent's leaf in that hub's tree)


@by_reference
class State(NamedTuple):
    """The worst outcome of the rewards so far. As they rise, agents only ever join A."""

    graph: Graph
    hubs: Hubs
    payoffs: np.ndarray  # rows of a, b, c, d, tilted against A so that ties keep B
    traits: np.ndarray
    epsilon: float
    agents: np.ndarray
    trees: np.ndarray
    to_convert: np.ndarray  # the agents whom rewards can add to the outcome without any
    goal: int  # how many of them are wanted
    tally: Any
    journal: np.ndarray
    rising: np.ndarray  # A agents whose earnings rose: a ring
    switchers: np.ndarray  # in the order of switching
    falling: np.ndarray  # agents whose b_pay is out of date
    exposed: np.ndarray  # B agents who must reconsider
    rechecks: np.ndarray  # adopters whose recorded choice may be out of date
    restored: np.ndarray  # adopters who are in the core on probation
    needs_recheck: np.ndarray
    is_restored: np.ndarray
    halts: np.ndarray  # agents whose switch ends a trial, which must then be undone


def working_room(n: int) -> dict[str, Any]:
    """The parts of a state that start empty, with room for four nested trials of all n agents."""
    lists = "switchers", "falling", "exposed", "rechecks", "restored"
    tally = blank(TALLY)
    tally["mark"] = -1
    return {
        "tally": tally,
        "journal": np.empty(4 * n, AGENT),
        "rising": np.empty(1 << n.bit_length(), np.uint32),
        **{name: np.empty(n, np.uint32) for name in lists},
        **{name: np.zeros(n, bool) for name in ("needs_recheck", "is_restored", "halts")},
    }


def fork(start: State) -> State:
    """Copy a state at rest. The copy counts its switchers from 0."""
    agents = start.agents.view(np.uint8).copy().view(AGENT)  # far faster than field by field
    room = working_room(len(agents))
    goal = start.goal - int(start.tally["switched"])
    room["tally"]["wave"] = start.tally["wave"]
    return start._replace(agents=agents, trees=start.trees.copy(), goal=goal, **room)


@kernel
def neighbours(state: State, agent: int) -> np.ndarray:
    """The agents linked to one, in either direction."""
    return _scan(state, state.graph.neighbours, agent)


@kernel
def named(state: State, agent: int) -> np.ndarray:
    """Those whom an agent plays against and looks at."""
    return _scan(state, state.graph.named, agent)


@kernel
def followers(state: State, agent: int) -> np.ndarray:
    """Those who name an agent."""
    return _scan(state, state.graph.followers, agent)


@kernel
def _scan(state: State, links: Adjacency, agent: int) -> np.ndarray:
    others = listed(links, agent)
    state.tally.scanned += len(others)
    return others


@kernel
def earnings(state: State, agent: int, on_a: bool, a_weight: float) -> float:
    """What an agent earns without a reward."""
    column = 0 if on_a else 2
    against_a = state.payoffs[agent, column]
    against_b = state.payoffs[agent, column + 1]
    return against_a * a_weight + against_b * (state.traits[agent].strength - a_weight)


@kernel
def a_earnings(state: State, agent: int, spending: float) -> float:
    """What an agent earns on A against the present strategies."""
    unpaid = earnings(state, agent, True, state.agents[agent].a_weight)
    return unpaid + spending * state.traits[agent].leverage


@kernel
def bonus(state: State, agent: int) -> float:
    """What its present reward adds to an agent's earnings on A."""
    return state.agents[agent].spending * state.traits[agent].leverage


@kernel
def spending_for(state: State, agent: int, shortfall: float) -> float:
    """The spending that makes up a shortfall in an agent's earnings, or inf if none can."""
    leverage = state.traits[agent].leverage
    return shortfall / leverage if leverage else np.inf


@kernel
def loss_on_a(state: State, agent: int, a_weight: float) -> float:
    """How much less a best responder earns on A than on B, without a reward."""
    traits = state.traits[agent]
    return -(traits.edge_with_a * a_weight + traits.edge_with_b * (traits.strength - a_weight))


@kernel
def borders_b(state: State, agent: int) -> bool:
    """Whether a follower may play B. If not, a scan of them can be skipped."""
    own = state.agents[agent]
    return own.unreturned or own.a_weight < state.traits[agent].strength


@kernel
def achieved(state: State) -> int:
    """How many agents have switched, as far as they are wanted."""
    return min(state.tally.switched, state.goal)


@kernel
def has_lapsed(own: Any) -> bool:
    """Whether a record is that of an adopter who can leave A, be it only for a while."""
    return 0 < own.left_at < NEVER


@kernel
def is_hub(state: State, agent: int) -> bool:
    """Whether the agent has a tournament."""
    return len(state.trees) > 0 and len(hub_tree(state, agent)) > 0


@kernel
def hub_tree(state: State, agent: int) -> np.ndarray:
    """A hub's tournament."""
    return state.trees[state.hubs.tree_starts[agent] : state.hubs.tree_starts[agent + 1]]


@inlined
def edit(state: State, agent: int) -> Any:
    """Return an agent's record for writing, after saving it for the trial in progress."""
    own = state.agents[agent]
    tally = state.tally
    if own.saved_at < tally.mark:
        state.journal[tally.saved] = own
        own.saved_at = tally.saved
        tally.saved += 1
    return own


@kernel
def tell_hubs(state: State, agent: int) -> None:
    """Pass an agent's barrier on to the hubs on A that it names."""
    for link in range(state.hubs.link_starts[agent], state.hubs.link_starts[agent + 1]):
        hub = state.hubs.links[link, 0]
        leaf = state.hubs.links[link, 1]
        if state.agents[hub].on_a:
            edit(state, hub)
            set_key(hub_tree(state, hub), leaf, state.agents[agent].barrier)


@inlined
def queue(state: State, agent: int) -> None:
    """Note that an agent's earnings have changed."""
    own = state.agents[agent]
    tally = state.tally
    if own.on_a:
        if own.seen and not own.rising and borders_b(state, agent):
            own.rising = True
            state.rising[tally.rising_tail & (len(state.rising) - 1)] = agent
            tally.rising_tail += 1
    elif not own.falling:
        own.falling = True
        state.falling[tally.falling] = agent
        tally.falling += 1


@kernel
def count_scan(state: State, agents: int) -> None:
    """Count a pass over agents as work, so that every loop that work limits does end."""
    state.tally.work += 1 + agents // 8


@kernel
def begin_trial(state: State) -> tuple[int, int]:
    """Start changes, from rest, that can be undone. Pass the result to `undo_trial`."""
    outer = state.tally.mark
    state.tally.mark = state.tally.saved
    return outer, state.tally.wave


@kernel
def undo_trial(state: State, outer: tuple[int, int]) -> None:
    """Return to the state at rest in which the innermost trial began. Its work still counts."""
    tally = state.tally
    first = tally.mark
    tally.mark = -1  # so that nothing is journalled meanwhile
    for at in range(first, tally.saved):
        before = state.journal[at]
        own = state.agents[before.id]
        tally.switched -= own.on_a != before.on_a
        moved = own.barrier != before.barrier
        state.agents[before.id] = before
        if moved and len(state.trees):
            tell_hubs(state, before.id)
    tally.saved = first
    tally.halted = False
    tally.rising_head = tally.rising_tail = tally.falling = 0  # it may have stopped halfway
    tally.mark, tally.wave = outer


@kernel
def keep_trial(state: State) -> None:
    """Make the outermost trial final."""
    for at in range(state.tally.saved):
        state.agents[state.journal[at].id].saved_at = -1
    state.tally.saved = 0
    state.tally.mark = -1
