"""Run a greedy rule from start to end."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._progress import progress
from ..cascade.start import TOTAL_EPSILON, for_everyone, lapsed
from ..cascade.state import NOBODY, State, fork
from ..chance import seeded
from ..graph import in_user_order
from ..jit import WORK_PER_CALL, blank
from ..tournament import tree_size
from .scores import (
    DEGREE,
    FINEST,
    LEDGER,
    OFFER,
    RANDOM,
    RATIO,
    REPLAY,
    STEP,
    TOP_EARNER,
    Greedy,
    Rule,
)
from .steps import ASKING, CUT_OFF, DONE, WATCH_FULL, advance
from .watch import new_watch, tidied

GREEDY_RULES = {
    "rand": Rule(RANDOM),
    "deg": Rule(DEGREE),
    "iro": Rule(RATIO, alpha=0.0, beta=1.0),
    "ipo": Rule(RATIO, alpha=1.0, beta=0.0),
    "ime": Rule(TOP_EARNER),
    "ipro": Rule(RATIO, alpha=1.0, beta=1.0),
}
SCORE_TOLERANCE = 1e-9
WATCHERS_EACH = 32

Chooser = Callable[[State, Greedy], int | None]
Limit = Callable[[float, int], bool]


class Outcome(NamedTuple):
    """A finished run, in the kernels' numbering."""

    spendings: np.ndarray
    steps: np.ndarray
    switchers: np.ndarray
    is_cut_off: bool = False


def run_greedy(
    start: State,
    rule: Rule,
    rng: np.random.Generator | None = None,
    *,
    planned: np.ndarray | None = None,
    choose: Chooser | None = None,
    give_up: Limit | None = None,
) -> Outcome:
    """Pay agents one at a time until the goal is met, or no step is affordable.

    Under ASK, `choose` names the agent to pay. `give_up` is asked now and then, with the total and
    the work so far.
    """
    state = seeded(fork(start), rng) if rng else fork(start)
    greedy = _new_greedy(state, rule, np.empty(0) if planned is None else planned)
    ended = _run(state, greedy, choose, give_up)
    if ended and rule.kind < FINEST and _may_be_stuck(state):
        rest = run_greedy(state, Rule(FINEST, budget=rule.budget - greedy.ledger["spent"]))
        if len(rest.switchers):
            return replay(start, rest.spendings)
    steps = greedy.steps[: greedy.ledger["steps"]]
    switchers = state.switchers[: state.tally["switched"]]
    is_cut_off = not ended and state.tally["scanned"] > rule.most_scanned
    return Outcome(state.agents["spending"].copy(), steps.copy(), switchers.copy(), is_cut_off)


def replay(start: State, spendings: np.ndarray) -> Outcome:
    """Order given rewards into steps. A reward that never changes anything is left out."""
    return run_greedy(for_everyone(start), Rule(REPLAY), planned=spendings)


def _may_be_stuck(state: State) -> bool:
    """An adopter who cannot be paid may stay only if several others are paid at once."""
    if state.tally["switched"] >= state.goal or not state.tally["wave"]:
        return False
    return bool((lapsed(state) & (state.traits["leverage"] == 0)).any())


def _run(state: State, greedy: Greedy, choose: Chooser | None, give_up: Limit | None) -> bool:
    """Return whether the run has ended, and was neither given up nor cut off."""
    watches = greedy.trials or (state.tally["wave"] > 0 and greedy.rule.kind < FINEST)
    tried = len(state.agents) * bool(watches)
    ledger = greedy.ledger
    work = 0
    watch = new_watch(tried, WATCHERS_EACH * tried)
    with progress("Converting", state.goal, "agents") as report:
        while (status := advance(state, greedy, watch)) != DONE:
            report(state.tally["switched"])
            if status == CUT_OFF:
                return False
            if status == WATCH_FULL:
                watch = tidied(watch)
            elif status == ASKING and choose:
                if (chosen := choose(state, greedy)) is None:
                    break
                ledger["chosen"] = chosen
            # Asking at fixed points gives the same outcome whether compiled or interpreted.
            if give_up and state.tally["work"] // WORK_PER_CALL > work // WORK_PER_CALL:
                work = state.tally["work"]
                if give_up(ledger["spent"], work):
                    return False
    return True


def _new_greedy(state: State, rule: Rule, planned: np.ndarray) -> Greedy:
    n = len(state.agents)
    scale = state.epsilon * n / TOTAL_EPSILON
    offers = np.zeros(n, OFFER)
    offers["target"] = NOBODY
    offers["level"] = np.inf
    ledger = blank(LEDGER)
    ledger["chosen"] = NOBODY
    key_size = rule.beta + 1e-3 * rule.alpha
    if rule.kind == TOP_EARNER:  # what a typical link brings
        key_size = scale * state.traits["leverage"].sum() / max(len(state.graph.named.ends), 1)
    return Greedy(
        rule,
        rule.needs_trials,
        offers,
        ranking=np.full(tree_size(n), np.inf),
        by_rank=in_user_order(state.graph, np.arange(n, dtype=np.uint32)),
        sharing=np.empty(n, np.uint32),
        tolerance=SCORE_TOLERANCE * key_size,
        least_cost=SCORE_TOLERANCE * scale,
        planned=planned,
        steps=np.empty(n, STEP),
        ledger=ledger,
    )
