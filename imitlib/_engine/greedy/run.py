"""The paper's Algorithms 2 and 3, rescoring after each step only what the step has changed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._progress import progress
from ..cascade.alarms import note_blocker, stake_claim
from ..cascade.rewards import just_above, pay
from ..cascade.start import TOTAL_EPSILON
from ..cascade.state import NOBODY, State, begin_trial, fork, has_lapsed, is_hub, keep_trial
from ..chance import seeded
from ..graph import in_user_order, neighbours
from ..jit import WORK_PER_CALL, blank, brief_entry, pasted
from ..shortcuts import prefetch
from ..tournament import first_least, tree_size
from .scores import (
    ASK,
    DEGREE,
    EARNINGS,
    LEDGER,
    OFFER,
    RANDOM,
    RATIO,
    REPLAY,
    STEP,
    UNIFORM,
    Greedy,
    Rule,
    rank,
    reprice,
    try_target,
)
from .watch import Watch, alert, is_full, mark_stale, new_watch, pop_stale, tidied

RULES = {
    "rand": Rule(RANDOM),
    "deg": Rule(DEGREE),
    "iro": Rule(RATIO, alpha=0.0, beta=1.0),
    "ipo": Rule(RATIO, alpha=1.0, beta=0.0),
    "ime": Rule(EARNINGS),
    "ipro": Rule(RATIO, alpha=1.0, beta=1.0),
}
SCORE_TOLERANCE = 1e-9
WATCHERS_EACH = 32
_PAUSED, _WATCH_FULL, _ASKING, _DONE = range(4)


class Outcome(NamedTuple):
    """A finished run, in the kernels' numbering."""

    rewards: np.ndarray
    steps: np.ndarray
    switchers: np.ndarray


def run_greedy(
    start: State,
    rule: Rule,
    rng: np.random.Generator | None = None,
    *,
    planned: np.ndarray | None = None,
    choose: Callable[[State, Greedy], int | None] | None = None,
    give_up: Callable[[float, int], bool] | None = None,
) -> Outcome:
    """Pay agents one at a time until none is left to convert, or no step is affordable.

    Under ASK, `choose` names the agent to pay. `give_up` is asked now and then, with the total and
    the work so far.
    """
    state, n = seeded(fork(start), rng) if rng else fork(start), len(start.agents)
    greedy = _new_greedy(state, rule, np.empty(0) if planned is None else planned)
    ledger = greedy.ledger
    state.tally["armed"] = greedy.trials and len(state.trees) > 0
    watch = new_watch(n, WATCHERS_EACH * n) if greedy.trials else new_watch(0, 0)
    with progress("Converting", len(start.to_convert), "agents") as report:
        while (status := _advance(state, greedy, watch)) != _DONE:
            report(state.tally["switched"])
            if status == _WATCH_FULL:
                watch = tidied(watch)
            elif status == _ASKING and choose:
                if (chosen := choose(state, greedy)) is None:
                    break
                ledger["chosen"] = chosen
            if give_up and give_up(ledger["spent"], state.tally["work"]):
                break
    return Outcome(
        state.agents["reward"].copy(),
        greedy.steps[: greedy.ledger["steps"]].copy(),
        state.switchers[: state.tally["switched"]].copy(),
    )


def replay(start: State, rewards: np.ndarray) -> Outcome:
    """Order given rewards into steps. A reward that never changes anything is left out."""
    return run_greedy(start, Rule(REPLAY), planned=rewards)


def _new_greedy(state: State, rule: Rule, planned: np.ndarray) -> Greedy:
    n = len(state.agents)
    scale = state.epsilon * n / TOTAL_EPSILON
    offers = np.zeros(n, OFFER)
    offers["target"] = NOBODY
    ledger = blank(LEDGER)
    ledger["chosen"] = NOBODY
    key_size = {RATIO: rule.beta + 1e-3 * rule.alpha, EARNINGS: scale}.get(rule.kind, 0.0)
    return Greedy(
        rule,
        rule.needs_trials,
        offers,
        ranking=np.full(tree_size(n), np.inf),
        by_rank=in_user_order(state.graph, np.arange(n, dtype=np.uint32)),
        tolerance=SCORE_TOLERANCE * key_size,
        least_cost=SCORE_TOLERANCE * scale,
        planned=planned,
        steps=np.empty(n, STEP),
        ledger=ledger,
    )


@brief_entry
def _advance(state: State, greedy: Greedy, watch: Watch) -> int:
    ledger, pause_at = greedy.ledger, state.tally.work + WORK_PER_CALL
    if not ledger.priced:
        ledger.priced = True
        _price_all(state, greedy, watch)
    while state.tally.work < pause_at:
        if is_full(watch):
            return _WATCH_FULL
        if watch.counts.stale:
            try_target(state, greedy, watch, pop_stale(watch))
        elif greedy.ranking[1] == np.inf or state.tally.switched == len(state.to_convert):
            return _DONE
        elif greedy.rule.kind == ASK and ledger.chosen == NOBODY:
            return _ASKING
        else:
            agent, ledger.chosen = ledger.chosen, NOBODY
            if agent == NOBODY:
                agent = greedy.by_rank[first_least(greedy.ranking, greedy.tolerance)]
            _step(state, greedy, watch, agent)
    return _PAUSED


@pasted
def _price_all(state: State, greedy: Greedy, watch: Watch) -> None:
    for own in state.agents:
        if state.tally.armed and own.on_a:
            stake_claim(state, own.id)
        elif state.tally.armed and not own.responds:
            note_blocker(state, own.id)
        reprice(state, greedy, watch, own.id)
        if greedy.trials and greedy.offers[own.id].target != NOBODY:
            mark_stale(watch, greedy.offers[own.id].target)


@pasted
def _step(state: State, greedy: Greedy, watch: Watch, agent: int) -> None:
    offer, ledger, rule = greedy.offers[agent], greedy.ledger, greedy.rule
    reward = just_above(state, agent, offer.level)
    if rule.kind == REPLAY:
        reward = greedy.planned[agent]
    elif rule.kind == UNIFORM:
        reward = ledger.peak = max(ledger.peak, reward)
    raised_by, before = reward - state.agents[agent].reward, state.tally.switched
    if ledger.spent + raised_by >= rule.budget:
        rank(state, greedy, agent, np.inf)  # until its price falls
        return
    ledger.spent += raised_by
    ledger.last_key, offer.paid, offer.level = greedy.ranking[1], offer.level, np.nan
    begin_trial(state)
    pay(state, agent, reward)
    _reprice_around(state, greedy, watch)
    if greedy.trials:
        _void_trials(state, watch)
    keep_trial(state)
    if state.tally.switched > before or rule.kind == REPLAY:
        step = greedy.steps[ledger.steps]
        step.agent, step.reward, step.raised_by = agent, reward, raised_by
        step.switched = state.tally.switched
        ledger.steps += 1


@pasted
def _reprice_around(state: State, greedy: Greedy, watch: Watch) -> None:
    """Reprice the agents whose records a step wrote, and the neighbours who price by those."""
    for at in range(state.tally.saved):
        prefetch(greedy.offers, state.journal[at].id)
    for at in range(state.tally.saved):
        before = state.journal[at]
        own = state.agents[before.id]
        if own.on_a or own.responds or own.left_at:
            reprice(state, greedy, watch, own.id)
        lowered = not own.on_a and own.barrier != before.barrier
        core_changed = has_lapsed(before) or own.core_neighbours != before.core_neighbours
        if lowered or core_changed:
            for other in neighbours(state.graph, own.id):
                theirs = state.agents[other]
                cares = (lowered and theirs.on_a) or (core_changed and theirs.left_at > 0)
                if cares and theirs.saved_at < 0:
                    reprice(state, greedy, watch, other)


@pasted
def _void_trials(state: State, watch: Watch) -> None:
    """Ask again for the trials that may have read what a step wrote."""
    for at in range(state.tally.saved):
        before = state.journal[at]
        own = state.agents[before.id]
        alert(watch, own.id)
        earns_anew = own.on_a != before.on_a or own.a_neighbours != before.a_neighbours
        earns_anew |= own.reward != before.reward
        tell_b = earns_anew and not (before.on_a and is_hub(state, own.id))
        tell_a = not own.on_a and own.barrier != before.barrier
        tell_all = own.core_neighbours != before.core_neighbours or own.left_at != before.left_at
        tell_all |= state.tally.wave > 0 and own.left_at > 0 and own.reward != before.reward
        if tell_a or tell_b or tell_all:
            for other in neighbours(state.graph, own.id):
                if tell_all or (tell_a if state.agents[other].on_a else tell_b):
                    alert(watch, other)
