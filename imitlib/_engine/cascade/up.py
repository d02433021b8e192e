"""Up: agents join A until none wants to.

An imitator switches when it names an agent on A who earns more than its barrier. Earnings on A only
rise and barriers only fall, so out-of-date values never cause a wrong switch. The cascade uses that
to put off the costly work, which is lowering barriers, until the old ones stop it.
"""

import numpy as np

from ..graph import listed, weight
from ..jit import inlined, kernel
from ..tournament import first_least, set_key
from .state import (
    State,
    a_earnings,
    bonus,
    borders_b,
    earnings,
    edit,
    followers,
    hub_tree,
    is_hub,
    loss_on_a,
    named,
    queue,
    tell_hubs,
)


@kernel
def spread(state: State) -> None:
    """Follow up every queued change.

    Before, each agent whose earnings are out of date is queued. After, the state is at rest: the
    queues are empty, and no agent on B wants to switch. If a switch halts the trial, it stops
    halfway, and the trial must be undone.
    """
    tally = state.tally
    while True:
        while tally.rising_head < tally.rising_tail and not tally.halted:
            agent = state.rising[tally.rising_head & (len(state.rising) - 1)]
            tally.rising_head += 1
            _persuade_followers(state, agent)
        if tally.falling == 0 or tally.halted:
            return
        count = _lower_b_pay(state)
        for at in range(count):
            reconsider(state, state.exposed[at])


@kernel
def switch(state: State, agent: int) -> None:
    """Move a B agent to A.

    After, each `a_weight` is right, and all whose earnings have changed are queued for `spread`.
    """
    own = edit(state, agent)
    tally = state.tally
    if own.seen:
        queue(state, agent)  # once as B, to withdraw its b_pay, and once as A
    own.on_a = True
    own.barrier = np.inf
    queue(state, agent)
    if len(state.trees):
        tell_hubs(state, agent)
    state.switchers[tally.switched] = agent
    tally.switched += 1
    tally.work += 1
    tally.halted |= state.halts[agent]
    for place, other in enumerate(followers(state, agent)):
        edit(state, other).a_weight += weight(state.graph.followers, agent, place)
        queue(state, other)
    if is_hub(state, agent):
        for leaf, other in enumerate(followers(state, agent)):
            set_key(hub_tree(state, agent), leaf, state.agents[other].barrier)


@kernel
def easiest_follower(state: State, agent: int) -> int:
    """The follower of an A agent with the lowest barrier, or else someone who has none."""
    if is_hub(state, agent):
        return listed(state.graph.followers, agent)[first_least(hub_tree(state, agent), 0.0)]
    easiest = agent
    lowest = np.inf
    for other in followers(state, agent):
        if state.agents[other].barrier < lowest:
            easiest = other
            lowest = state.agents[other].barrier
    return easiest


@kernel
def reconsider(state: State, agent: int) -> None:
    """Let a B agent look around, and switch if it wants to.

    Before, each `b_pay` is up to date. After, an imitator who stays on B has the right barrier.
    """
    own = state.agents[agent]
    own.exposed = False
    if own.responds:
        if bonus(state, agent) > loss_on_a(state, agent, own.a_weight):
            switch(state, agent)
        return
    barrier = own.b_pay
    best_a_pay = -np.inf
    for other in named(state, agent):
        barrier = max(barrier, state.agents[other].b_pay)
        best_a_pay = max(best_a_pay, state.agents[other].a_pay)
    if best_a_pay > barrier:
        switch(state, agent)
        return
    moved = own.barrier != barrier
    own.barrier = barrier
    if moved and len(state.trees):
        tell_hubs(state, agent)


@inlined
def _persuade_followers(state: State, agent: int) -> None:
    """Update an A agent's earnings, and switch each follower whose barrier they pass."""
    own = state.agents[agent]
    own.rising = False
    if not borders_b(state, agent):
        return
    own.a_pay = a_earnings(state, agent, own.spending)
    if is_hub(state, agent):
        while state.trees[state.hubs.tree_starts[agent] + 1] < own.a_pay:
            switch(state, easiest_follower(state, agent))
    else:
        for other in followers(state, agent):
            if state.agents[other].barrier < own.a_pay:
                switch(state, other)


@kernel
def _lower_b_pay(state: State) -> int:
    """Update the falling agents, list those who must reconsider, and return how many."""
    count = 0
    for at in range(state.tally.falling):
        agent = state.falling[at]
        own = state.agents[agent]
        old = own.b_pay
        own.falling = False
        if own.responds and not own.on_a:
            count = _expose(state, agent, count)
        pay = -np.inf if own.on_a else earnings(state, agent, False, own.a_weight)
        if pay == old or not own.seen:
            continue
        own.b_pay = pay
        if own.barrier == old:
            count = _expose(state, agent, count)
        if borders_b(state, agent):
            for other in followers(state, agent):
                if state.agents[other].barrier == old:
                    count = _expose(state, other, count)
    state.tally.falling = 0
    return count


@inlined
def _expose(state: State, agent: int, count: int) -> int:
    """Add an agent to the `count` who must reconsider, unless listed. Return the new count."""
    if state.agents[agent].exposed:
        return count
    edit(state, agent).exposed = True
    state.exposed[count] = agent
    return count + 1
