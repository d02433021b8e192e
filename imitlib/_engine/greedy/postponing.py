"""Postponing spares the trials near hubs that are redone often, and score far from the top.

A postponed offer is ranked by a cap, which is a guess above its gain. Its next trial bounds every
gain that it has had since. If that passes the cap, the offer is a suspect, and the run is audited:
a new run follows its steps, for as long as no suspect would have won.
"""

from typing import Any, NamedTuple

import numpy as np

from ..cascade.rewards import just_above, pay
from ..cascade.state import NOBODY, State
from ..jit import blank, kernel, record
from ..shortcuts import by_reference
from ..tournament import first_least, set_key, tree_size
from .scores import STEP, Greedy, rank, ratio_key
from .watch import Watch, mark_stale

# A cap starts this far along from the gain to the gain that would win, in logarithms.
CAP_SHARE = 0.9
# Whenever it comes top, it keeps this much of its room above the gain.
SHRINKING = 0.8
# Real steps count toward the bound. They may use this much of the room, and need this of the gain.
STEPS_SHARE = 0.75
LEAST_STEPS_SHARE = 0.06

HISTORY = record(written=np.int64, gain=np.float64)  # by all of a target's trials, and its latest
DELAY = record(
    cap=np.float64,  # 0 if the offer is not postponed. The next four date from when it was.
    gain=np.float64,
    level=np.float64,
    potential=np.int64,
    since=np.int32,
    audited=np.bool_,
)
SUSPECT = record(agent=np.uint32, since=np.int32, until=np.int32)
NOTES = record(
    patience=np.float64,  # what a target's trials must have written before they are postponed
    postpones=np.bool_,
    reach=np.float64,  # the potential after the step that is about to be taken
    called=np.uint32,  # the target whose trial cannot wait, or NOBODY
    suspects=np.int64,
    auditing=np.bool_,
)


@by_reference
class Docket(NamedTuple):
    """The postponed offers of a run, and the earlier run that it audits."""

    histories: np.ndarray
    delays: np.ndarray
    deadlines: np.ndarray  # a tournament of the potentials at which offers must be tried
    suspects: np.ndarray
    audited_steps: np.ndarray
    audited_suspects: np.ndarray
    notes: Any


_NO_STEPS, _NO_SUSPECTS = np.empty(0, STEP), np.empty(0, SUSPECT)


def new_docket(
    agents: int,
    patience: float,
    steps: np.ndarray = _NO_STEPS,
    suspects: np.ndarray = _NO_SUSPECTS,
) -> Docket:
    """Start with nothing postponed, and with an audit if there are suspects."""
    notes = blank(NOTES)
    notes["patience"], notes["called"], notes["auditing"] = patience, NOBODY, len(suspects) > 0
    notes["postpones"] = patience < np.inf
    by_agent = np.zeros(agents, HISTORY), np.zeros(agents, DELAY)
    deadlines = np.full(tree_size(agents), np.inf)
    return Docket(*by_agent, deadlines, np.empty(2 * agents, SUSPECT), steps, suspects, notes)


@kernel
def can_wait(state: State, greedy: Greedy, docket: Docket, agent: int) -> bool:
    """Whether an offer can do without its trial. Outside an audit, its cap then ranks it."""
    offer, delay, notes = greedy.offers[agent], docket.delays[agent], docket.notes
    cost, history = offer.level - offer.paid, docket.histories[offer.target]
    if notes.auditing:
        return not delay.audited
    if delay.cap and offer.level > delay.level:  # all that the old level could do has happened
        _release(docket, agent)
    if history.written < notes.patience or offer.target == notes.called:
        return False
    if delay.cap:
        rank(state, greedy, agent, ratio_key(greedy, delay.cap, cost))
        return True
    delay.level, delay.gain = offer.level, history.gain
    delay.potential, delay.since = state.tally.potential, greedy.ledger.steps
    lag = (ratio_key(greedy, delay.gain, cost) - greedy.ledger.last_key) / greedy.rule.alpha
    cap = min(delay.gain * np.exp(CAP_SHARE * lag), 2.0 * len(state.graph.ends))
    return notes.suspects < len(docket.delays) and _set_cap(state, greedy, docket, agent, cap)


@kernel
def review(state: State, greedy: Greedy, docket: Docket, agent: int) -> None:
    """End a postponement, within a trial. Outcomes only grow, so this one holds all the spared."""
    delay = docket.delays[agent]
    pay(state, agent, just_above(state, agent, delay.level))
    if state.tally.potential - delay.potential > delay.cap and delay.since < greedy.ledger.steps:
        suspect = docket.suspects[docket.notes.suspects]
        suspect.agent, suspect.since, suspect.until = agent, delay.since, greedy.ledger.steps
        docket.notes.suspects += 1
    _release(docket, agent)


@kernel
def call_overdue(state: State, greedy: Greedy, watch: Watch, docket: Docket, payee: int) -> bool:
    """Settle an offer that stands before a step, or before the end if NOBODY is the payee."""
    agent: Any = payee
    notes = docket.notes
    if docket.deadlines[1] == np.inf:
        return False
    if payee != NOBODY and docket.delays[payee].cap:
        delay = docket.delays[payee]
        lower_cap = delay.gain + SHRINKING * (delay.cap - delay.gain)
        if _set_cap(state, greedy, docket, payee, lower_cap):
            return True
    else:
        gain = np.inf if payee == NOBODY else greedy.offers[payee].gain
        notes.reach = state.tally.potential + gain
        if docket.deadlines[1] >= notes.reach:
            return False
        agent = np.uint32(first_least(docket.deadlines, 0.0))
    notes.called = greedy.offers[agent].target
    if notes.called == NOBODY:
        _release(docket, agent)
    else:
        mark_stale(watch, notes.called)
    return True


@kernel
def summon_suspects(state: State, greedy: Greedy, watch: Watch, docket: Docket) -> None:
    """Have an audit rank just those who are under suspicion at its present step."""
    for suspect in docket.audited_suspects:
        if suspect.until == greedy.ledger.steps:
            docket.delays[suspect.agent].audited = False
            rank(state, greedy, suspect.agent, np.inf)
        elif suspect.since == greedy.ledger.steps:
            docket.delays[suspect.agent].audited = True
            mark_stale(watch, greedy.offers[suspect.agent].target)


@kernel
def audited_payee(greedy: Greedy, docket: Docket) -> int:
    """Whom the audited run paid next, or NOBODY if it ended here or a suspect might have won."""
    if greedy.ledger.steps == len(docket.audited_steps):
        return NOBODY
    step = docket.audited_steps[greedy.ledger.steps]
    greedy.ledger.last_key = step.key
    return step.agent if greedy.ranking[1] > step.key + 2 * greedy.tolerance else NOBODY


@kernel
def _set_cap(state: State, greedy: Greedy, docket: Docket, agent: int, cap: float) -> bool:
    """Rank an offer by a cap, unless that would leave too little room for real steps."""
    offer, delay = greedy.offers[agent], docket.delays[agent]
    room = STEPS_SHARE * (cap - delay.gain)
    needed = max(docket.notes.reach, state.tally.potential) - delay.potential
    if not room > max(needed, LEAST_STEPS_SHARE * delay.gain):
        return False
    delay.cap = cap
    set_key(docket.deadlines, agent, delay.potential + room)
    rank(state, greedy, agent, ratio_key(greedy, cap, offer.level - offer.paid))
    return True


@kernel
def _release(docket: Docket, agent: int) -> None:
    docket.delays[agent].cap = 0.0
    set_key(docket.deadlines, agent, np.inf)
