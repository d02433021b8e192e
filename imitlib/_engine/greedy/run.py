"""The paper's Algorithms 2 and 3, rescoring after each step only what the step has changed."""

from typing import NamedTuple

import numpy as np

from ..._progress import progress
from ..cascade.start import typical_payoff
from ..cascade.state import State, begin_trial, fork, is_hub, keep_trial
from ..cascade.up import just_above, pay
from ..chance import seeded
from ..graph import in_user_order, neighbours
from ..jit import WORK_PER_CALL, blank, inlined, kernel, prefetch
from ..tournament import first_least, load_ahead, tree_size
from .scores import (
    EARNINGS,
    LEDGER,
    OFFER,
    RATIO,
    REPLAY,
    STEP,
    UNIFORM,
    Greedy,
    Rule,
    needs_trials,
    rank,
    reprice,
    try_target,
)
from .watch import Watch, alert, is_full, mark_stale, new_watch, pop_stale

IPRO = Rule(RATIO, alpha=1.0, beta=1.0)
SCORE_TOLERANCE = 1e-9
WATCHERS_EACH = 32
_PAUSED, _WATCH_FULL, _DONE = range(3)


class Outcome(NamedTuple):
    """A finished run, in the kernels' numbering."""

    rewards: np.ndarray
    steps: np.ndarray
    switchers: np.ndarray


def run_greedy(
    start: State,
    rule: Rule,
    rng: np.random.Generator | None = None,
    planned: np.ndarray | None = None,
) -> Outcome:
    """Pay agents one at a time until none is left to convert, or no step is affordable."""
    state, n = seeded(fork(start), rng) if rng else fork(start), len(start.agents)
    greedy = _new_greedy(state, rule, np.empty(0) if planned is None else planned)
    watch = new_watch(n, WATCHERS_EACH * n) if needs_trials(rule) else new_watch(0, 2)
    by_rank = in_user_order(state.graph, np.arange(n, dtype=np.uint32))
    _price_all(state, greedy, watch)
    steps_before = 0
    with progress(
        "Converting", n - int(np.count_nonzero(start.agents["on_a"])), "agents"
    ) as report:
        while (status := _advance(state, greedy, watch, by_rank)) != _DONE:
            report(state.tally["switched"])
            if status == _WATCH_FULL:
                too_small = greedy.ledger["steps"] == steps_before
                watch = new_watch(n, len(watch.entries) * (4 if too_small else 1))
                steps_before = greedy.ledger["steps"]
                _price_all(state, greedy, watch)
    return Outcome(
        state.agents["reward"].copy(),
        greedy.steps[: greedy.ledger["steps"]].copy(),
        state.switchers[: state.tally["switched"]],
    )


def replay(start: State, rewards: np.ndarray) -> Outcome:
    """Order given rewards into steps. A reward that never converts anyone is left out."""
    return run_greedy(start, Rule(REPLAY), planned=rewards)


def _new_greedy(state: State, rule: Rule, planned: np.ndarray) -> Greedy:
    n, scale = len(state.agents), typical_payoff(state)
    offers = np.zeros(n, OFFER)
    offers["target"] = -1
    key_size = {RATIO: rule.beta + 1e-3 * rule.alpha, EARNINGS: scale}.get(rule.kind, 0.0)
    return Greedy(
        rule,
        offers,
        ranking=np.full(tree_size(n), np.inf),
        tolerance=SCORE_TOLERANCE * key_size,
        least_cost=SCORE_TOLERANCE * scale,
        planned=planned,
        steps=np.empty(n, STEP),
        ledger=blank(LEDGER),
    )


@kernel
def _price_all(
    state: State,
    greedy: Greedy,
    watch: Watch,
) -> None:
    for agent in range(len(state.agents)):
        reprice(state, greedy, watch, agent)
        if needs_trials(greedy.rule) and greedy.offers[agent].target >= 0:
            mark_stale(watch, greedy.offers[agent].target)


@kernel
def _advance(state: State, greedy: Greedy, watch: Watch, by_rank: np.ndarray) -> int:
    pause_at = state.tally.work + WORK_PER_CALL
    while state.tally.work < pause_at:
        if is_full(watch):
            return _WATCH_FULL
        if watch.counts.stale:
            try_target(state, greedy, watch, pop_stale(watch))
        elif greedy.ranking[1] == np.inf:
            return _DONE
        else:
            _step(state, greedy, watch, by_rank[first_least(greedy.ranking, greedy.tolerance)])
    return _PAUSED


@inlined
def _step(state: State, greedy: Greedy, watch: Watch, agent: int) -> None:
    offer, ledger, rule = greedy.offers[agent], greedy.ledger, greedy.rule
    reward = just_above(state, agent, offer.level)
    if rule.kind == REPLAY:
        reward = greedy.planned[agent]
    elif rule.kind == UNIFORM:
        reward = ledger.peak = max(ledger.peak, reward)
    raised_by = reward - state.agents[agent].reward
    if ledger.spent + raised_by >= rule.budget:
        rank(state, greedy, agent, np.inf)  # until its price falls
        return
    ledger.spent += raised_by
    ledger.last_key, offer.paid = greedy.ranking[1], offer.level
    begin_trial(state)
    pay(state, agent, reward)
    _revise(state, greedy, watch)
    keep_trial(state)
    step = greedy.steps[ledger.steps]
    step.agent, step.reward, step.raised_by = agent, reward, raised_by
    step.switched = state.tally.switched
    ledger.steps += 1


@inlined
def _revise(
    state: State,
    greedy: Greedy,
    watch: Watch,
) -> None:
    """Reprice around the records that a step wrote, and void the trials that read them."""
    trials = needs_trials(greedy.rule)
    for before in state.journal[: state.tally.saved]:
        prefetch(greedy.offers, before.id)
        if state.agents[before.id].on_a:
            load_ahead(greedy.ranking, state.graph.rank[before.id])
    for before in state.journal[: state.tally.saved]:
        agent, own = before.id, state.agents[before.id]
        if own.on_a:
            reprice(state, greedy, watch, agent)
        elif own.barrier != before.barrier:
            for other in neighbours(state.graph, agent):
                if state.agents[other].on_a and state.agents[other].saved_at < 0:
                    reprice(state, greedy, watch, other)
        if trials:
            alert(watch, agent)
            if not (own.on_a and is_hub(state, agent)):
                for other in neighbours(state.graph, agent):
                    if not (own.on_a and state.agents[other].on_a):
                        alert(watch, other)
