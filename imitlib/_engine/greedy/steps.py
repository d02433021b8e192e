"""The loop of the paper's Algorithms 2 and 3, which rescores only what each step has changed."""

import numpy as np

from ..cascade.spendings import just_above, pay
from ..cascade.state import NOBODY, State, begin_trial, has_lapsed, keep_trial, neighbours
from ..jit import WORK_PER_CALL, brief_entry, kernel
from ..tournament import first_least
from .scores import ASK, REPLAY, UNIFORM, Greedy, rank, reprice
from .trials import confirm_offer, try_target
from .watch import Watch, is_full, pop_stale, void_trials

PAUSED, WATCH_FULL, ASKING, CUT_OFF, DONE = range(5)


@brief_entry
def advance(state: State, greedy: Greedy, watch: Watch) -> int:
    """Go on with a run until it needs Python, and return why.

    Before and after, the state is at rest, and each offer is ranked rightly or is listed as stale.
    A step is taken only when none is stale.
    """
    ledger = greedy.ledger
    pause_at = (state.tally.work // WORK_PER_CALL + 1) * WORK_PER_CALL
    while state.tally.work < pause_at:
        if not ledger.priced:
            ledger.priced = True
            for own in state.agents:
                reprice(state, greedy, watch, own.id)
        if _has_enough(state, greedy):
            return DONE
        if state.tally.scanned > greedy.rule.most_scanned:
            return CUT_OFF
        if is_full(watch):
            return WATCH_FULL
        if watch.counts.stale:
            if greedy.trials:
                try_target(state, greedy, watch, pop_stale(watch))
            else:
                reprice(state, greedy, watch, pop_stale(watch))
            continue
        agent = _best_offer(greedy)
        if agent == NOBODY:
            return DONE if greedy.ranking[1] == np.inf else ASKING
        if confirm_offer(state, greedy, watch, agent):
            _step(state, greedy, watch, agent)
    return PAUSED


@kernel
def _has_enough(state: State, greedy: Greedy) -> bool:
    """Whether the goal is met. A uniform reward goes on with the steps that it pays for anyway."""
    switched = state.tally.switched
    is_paid_for = greedy.ranking[1] < greedy.ledger.peak
    if greedy.rule.kind == UNIFORM and is_paid_for:
        return switched == len(state.to_convert)
    return switched >= state.goal


@kernel
def _best_offer(greedy: Greedy) -> int:
    """The first in the ranking or, under ASK, Python's choice. NOBODY if there is none."""
    ledger = greedy.ledger
    agent = ledger.chosen
    ledger.chosen = NOBODY
    ledger.last_key = greedy.ranking[1]
    if greedy.rule.kind != ASK and greedy.ranking[1] < np.inf:
        agent = greedy.by_rank[first_least(greedy.ranking, greedy.tolerance)]
    return agent


@kernel
def _step(state: State, greedy: Greedy, watch: Watch, agent: int) -> None:
    """Pay an agent its offer or, if the budget forbids that, take it out of the ranking.

    After, the cascade is final, and all offers that it changed are repriced or listed as stale.
    """
    offer = greedy.offers[agent]
    ledger = greedy.ledger
    rule = greedy.rule
    spending = offer.level if rule.kind == REPLAY else just_above(state, agent, offer.level)
    if rule.kind == UNIFORM:
        spending = ledger.peak = max(ledger.peak, spending)
    raised_by = spending - state.agents[agent].spending
    before = state.tally.switched
    if ledger.spent + raised_by >= rule.budget:
        rank(state, greedy, agent, np.inf)  # until its price falls
        return
    ledger.spent += raised_by
    offer.paid = offer.level
    offer.level = np.nan
    begin_trial(state)
    pay(state, agent, spending)
    _reprice_around(state, greedy, watch)
    if len(watch.lists):
        void_trials(watch, state)
    keep_trial(state)
    if state.tally.switched > before or rule.kind == REPLAY:
        step = greedy.steps[ledger.steps]
        step.agent = agent
        step.spending = spending
        step.raised_by = raised_by
        step.switched = state.tally.switched
        ledger.steps += 1


@kernel
def _reprice_around(state: State, greedy: Greedy, watch: Watch) -> None:
    """Reprice the agents whose records a step wrote, and the neighbours who price by those."""
    for at in range(state.tally.saved):
        before = state.journal[at]
        own = state.agents[before.id]
        if own.on_a or own.responds or own.left_at:
            reprice(state, greedy, watch, own.id)
        moved = own.barrier != before.barrier
        core_changed = has_lapsed(before) or own.core_weight != before.core_weight
        if moved or core_changed:
            for other in neighbours(state, own.id):
                theirs = state.agents[other]
                cares = (moved and theirs.on_a) or (core_changed and theirs.left_at > 0)
                if cares and theirs.saved_at < 0:
                    reprice(state, greedy, watch, other)
