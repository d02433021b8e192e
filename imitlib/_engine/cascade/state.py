"""What a cascade reads and writes, with a journal that can undo it."""

from typing import Any, NamedTuple

import numpy as np

from ..graph import Graph, degree
from ..jit import blank, inlined, kernel, record, view
from ..tournament import set_key

# The infinities let scans take a maximum or minimum without asking who plays what.
AGENT = record(
    reward=np.float64,
    a_pay=np.float64,  # earnings on A, or -inf
    b_pay=np.float64,  # earnings on B, or -inf
    barrier=np.float64,  # the top b_pay among the agent and its neighbours, or inf once on A
    a_neighbours=np.int32,
    saved_at=np.int32,  # its latest journal entry, or -1
    on_a=np.bool_,
    rising=np.bool_,  # these three say which of the state's queues hold it
    falling=np.bool_,
    exposed=np.bool_,
    id=np.uint32,
)
TALLY = record(
    switched=np.int64,
    potential=np.int64,  # the rise in the paper's potential: the switchers' degrees
    work=np.int64,  # all switches, undone or not, and scans of about the same cost
    saved=np.int64,
    mark=np.int64,  # where the innermost trial starts in the journal, or -1 outside any
    rising_head=np.int64,
    rising_tail=np.int64,
    falling=np.int64,
    stream=np.uint64,  # of random numbers
)


class Hubs(NamedTuple):
    """Each hub has a tournament of its neighbours' barriers, so that it never rescans them."""

    tree_starts: np.ndarray  # by agent, and empty for those who are no hub
    link_starts: np.ndarray  # by agent, into `links`
    links: np.ndarray  # rows of (hub, the agent's leaf in that hub's tree)


class State(NamedTuple):
    """A game in play. Only switches from B to A happen."""

    graph: Graph
    hubs: Hubs
    payoffs: np.ndarray  # rows of a, b, c, d, tilted against A so that ties keep B
    epsilon: float
    agents: np.ndarray
    trees: np.ndarray
    tally: Any
    switchers: np.ndarray  # in the order of switching
    journal: np.ndarray
    rising: np.ndarray  # A agents whose earnings rose: a ring
    falling: np.ndarray  # agents whose b_pay is out of date
    exposed: np.ndarray  # B agents whose barrier is out of date


def fork(start: State, spare_journal: int = 0) -> State:
    """Copy a state at rest, with room for four nested trials of the whole network."""
    n = len(start.agents)
    tally = blank(TALLY)
    tally["mark"] = -1
    return start._replace(
        agents=start.agents.view(np.uint8).copy().view(AGENT),  # far faster than field by field
        trees=start.trees.copy(),
        tally=tally,
        switchers=np.empty(n, np.uint32),
        journal=np.empty(4 * n + spare_journal, AGENT),
        rising=np.empty(1 << n.bit_length(), np.uint32),
        falling=np.empty(n, np.uint32),
        exposed=np.empty(n, np.uint32),
    )


@inlined
def earnings(state: State, agent: int, on_a: bool, a_neighbours: int) -> float:
    """What an agent earns without a reward."""
    column = 0 if on_a else 2
    against_a, against_b = state.payoffs[agent, column], state.payoffs[agent, column + 1]
    return against_a * a_neighbours + against_b * (degree(state.graph, agent) - a_neighbours)


@inlined
def a_earnings(state: State, agent: int, reward: float) -> float:
    """What an agent earns on A among its present neighbours."""
    unpaid = earnings(state, agent, True, state.agents[agent].a_neighbours)
    return unpaid + reward * degree(state.graph, agent)


@inlined
def borders_b(state: State, agent: int) -> bool:
    """Whether any neighbour plays B."""
    return state.agents[agent].a_neighbours < degree(state.graph, agent)


@inlined
def is_hub(state: State, agent: int) -> bool:
    """Whether the agent has a tournament."""
    return len(state.trees) > 0 and len(hub_tree(state, agent)) > 0


@view
def hub_tree(state: State, agent: int) -> np.ndarray:
    """A hub's tournament."""
    return state.trees[state.hubs.tree_starts[agent] : state.hubs.tree_starts[agent + 1]]


@inlined
def edit(state: State, agent: int) -> Any:
    """Return an agent's record for writing, after saving it for the trial in progress."""
    own, tally = state.agents[agent], state.tally
    if own.saved_at < tally.mark:
        state.journal[tally.saved] = own
        own.saved_at = tally.saved
        tally.saved += 1
    return own


@inlined
def tell_hubs(state: State, agent: int, journalled: bool) -> None:
    """Pass an agent's barrier on to the hubs beside it."""
    if len(state.trees) > 0:
        for link in range(state.hubs.link_starts[agent], state.hubs.link_starts[agent + 1]):
            hub, leaf = state.hubs.links[link, 0], state.hubs.links[link, 1]
            if journalled:
                edit(state, hub)
            set_key(hub_tree(state, hub), leaf, state.agents[agent].barrier)


@inlined
def count_scan(state: State, agents: int) -> None:
    """Count a pass over agents as work, so that every loop that work limits does end."""
    state.tally.work += 1 + agents // 8


@inlined
def begin_trial(state: State) -> int:
    """Start changes that can be undone. Pass the result to `undo_trial`."""
    outer, state.tally.mark = state.tally.mark, state.tally.saved
    return outer


@kernel
def undo_trial(state: State, outer: int) -> None:
    """Return to where the innermost trial began."""
    tally = state.tally
    for before in state.journal[tally.mark : tally.saved]:
        if state.agents[before.id].on_a != before.on_a:
            tally.switched -= 1
            tally.potential -= degree(state.graph, before.id)
        state.agents[before.id] = before
        if not before.on_a:
            tell_hubs(state, before.id, False)
    tally.saved, tally.mark = tally.mark, outer


@inlined
def keep_trial(state: State) -> None:
    """Make the outermost trial final."""
    for before in state.journal[: state.tally.saved]:
        state.agents[before.id].saved_at = -1
    state.tally.saved, state.tally.mark = 0, -1
