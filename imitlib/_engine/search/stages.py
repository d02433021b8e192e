"""The search as a whole: the best of the rules, ladders where there are hubs, then moves."""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from ..cascade.start import for_everyone, lapsed, part_of
from ..cascade.state import State
from ..greedy.run import GREEDY_RULES, run_greedy
from ..greedy.scores import REPLAY, Rule
from .holes import label_holes
from .improve import improve
from .job import Incumbent, Job
from .ladders import climbed
from .orders import Influence, anneal

# Those that run no trials come first, so that the others can be dropped once they cost more.
QUICK_RIVALS = ("deg", "ime", "iro")
SLOW_RIVALS = ("ipro", "ipo")
RIVALS = QUICK_RIVALS + SLOW_RIVALS
# With hubs, IPRO and IPO take quadratic time. In a game of more agents, a ladder replaces them.
LADDER_ALONE_ABOVE = 50_000
# Where there is none, and more agents are to be converted, they get so many switches an agent.
ALL_RIVALS_UP_TO = 100_000
TRIAL_WORK_EACH = 6
# A game has hubs if its largest degree is so many times the mean.
HUB_FACTOR = 5
MOST_CLIMBS = 8
MOST_OPENINGS = 6
FEW_TO_ORDER = 6


def best_of_rules(
    start: State, budget: float = np.inf, rivals: tuple[str, ...] = RIVALS
) -> Incumbent:
    """The best of some rules' plans or, if holes are independent, of their parts in each hole."""
    best = Incumbent(np.zeros(len(start.agents)), 0)
    _try_rules(start, best, budget, rivals)
    return best


def holes_are_independent(start: State, budget: float) -> bool:
    """Whether everyone is to be converted, whatever it costs."""
    return budget == np.inf and start.goal == len(start.to_convert)


def search(job: Job) -> Generator[str, None, None]:
    """Improve on the quick rules' best. Yield a line of progress when the caller may stop."""
    start = job.start
    work = job.work if job.start.goal and job.has_time else 0
    independent = holes_are_independent(start, job.budget)
    opening = None
    if work and independent and _has_hubs(start):
        opening = _open(start, 0.5, job.rng, 0.0)
        job.offer(opening.whole())
    if opening is None or len(start.agents) <= LADDER_ALONE_ABOVE:
        _try_rules(start, job.best, job.budget, SLOW_RIVALS)
    if work == 0:
        return
    if independent and start.agents["responds"][start.to_convert].any():
        yield from _by_orders(job)
    if opening:
        yield from _by_ladders(job, opening)
        if work < 1000 * start.goal:  # too little to redo a cascade through the hubs often
            return
    elif not independent:
        yield from _by_trimming(job)
        if job.best.switched == len(start.to_convert):
            return
    yield from _by_moves(job)


def _try_rules(start: State, best: Incumbent, budget: float, rivals: tuple[str, ...]) -> None:
    n = len(start.agents)
    goal = start.goal
    is_huge = len(start.to_convert) > ALL_RIVALS_UP_TO and _has_hubs(start)
    holes = label_holes(start) + 1 if len(rivals) > 1 else np.zeros(n, int)

    def give_up(spent: float, work: int) -> bool:
        if is_huge and best.switched and work > TRIAL_WORK_EACH * n:
            return True
        return best.switched == goal and spent > best.spendings.sum()

    for name in rivals:
        outcome = run_greedy(start, GREEDY_RULES[name]._replace(budget=budget), give_up=give_up)
        spendings = outcome.spendings
        switched = min(len(outcome.switchers), goal)
        if holes_are_independent(start, budget) and switched == best.switched == goal:
            best.spendings = _cheaper_in_each(holes, spendings, best.spendings)
        elif (switched, -spendings.sum()) > (best.switched, -best.spendings.sum()):
            best.spendings = spendings
            best.switched = switched


def _cheaper_in_each(holes: np.ndarray, new: np.ndarray, old: np.ndarray) -> np.ndarray:
    return np.where((np.bincount(holes, new - old) < 0)[holes], new, old)


def _by_orders(job: Job) -> Iterator[str]:
    """Anneal the order of joining, in the holes where no imitator has to be converted."""
    start = job.start
    best = job.best
    holes = label_holes(start) + 1
    on_b = start.to_convert
    members = on_b[~np.isin(holes[on_b], holes[on_b[~start.agents["responds"][on_b]]])]
    if len(members) > FEW_TO_ORDER:
        if lapsed(start)[members].any():  # no order shows that adopters can hold each other on A
            yield from _by_moves(job)
        for spendings in anneal(
            Influence(start, members), best.spendings, job.rng, job.effort, 0.2, job.deadline
        ):
            spendings = np.where(np.isin(holes, holes[members]), spendings, best.spendings)
            job.offer(_cheaper_in_each(holes, spendings, best.spendings))
            yield f"ordering, total {best.spendings.sum():.6g}"


def _by_trimming(job: Job) -> Iterator[str]:
    """For a budget or a share, try a rule that looks ahead, and parts of a plan for everyone."""
    by_adopters = Rule(REPLAY, alpha=1.0, beta=1.0, budget=job.budget, count_agents=True)
    far_sighted = by_adopters._replace(kind=GREEDY_RULES["ipro"].kind, lookahead=8)
    most_work = 10 * job.work

    def offer(rule: Rule, planned: np.ndarray | None = None) -> None:
        run = run_greedy(job.start, rule, planned=planned, give_up=lambda _, done: done > most_work)
        job.offer(run.spendings)

    offer(far_sighted)
    all_wanted = for_everyone(job.start)
    whole = best_of_rules(all_wanted, rivals=QUICK_RIVALS)
    try:
        # With hubs the rules overpay so much that everyone may be within reach in any case.
        effort = job.effort * (whole.spendings.sum() < 3 * job.budget or _has_hubs(job.start))
        yield from search(Job(all_wanted, whole, job.rng, effort, np.inf, job.deadline))
    finally:
        job.offer(whole.spendings)
    job.offer(_largest_within(whole.spendings, job.budget))
    offer(by_adopters, whole.spendings)


def _by_moves(job: Job) -> Iterator[str]:
    spendings = job.best.spendings.copy()
    work = job.work
    try:
        for done in improve(job.start, spendings, job.rng, work, job.budget):
            yield f"searching, {min(done / work, 1):.0%} done, total {spendings.sum():.6g}"
            if not job.has_time:
                return
    finally:
        job.offer(spendings)


def _has_hubs(start: State) -> bool:
    degrees = np.diff(start.graph.followers.starts)
    return bool(degrees[start.to_convert].max(initial=0) > HUB_FACTOR * degrees.mean())


def _largest_within(spendings: np.ndarray, budget: float) -> np.ndarray:
    """Keep the largest rewards that a budget covers, as those start the large cascades."""
    order = np.argsort(-spendings, kind="stable")
    kept = spendings.copy()
    kept[order[spendings[order].cumsum() >= budget]] = 0.0
    return kept


class _Opening(NamedTuple):
    """Ladders, the game that they leave among some members, and a plan for that."""

    spendings: np.ndarray
    members: np.ndarray
    rest: State | None
    remainder: Incumbent

    def whole(self) -> np.ndarray:
        """The rewards of both together."""
        spendings = self.spendings.copy()
        spendings[self.members] += self.remainder.spendings
        return spendings


def _by_ladders(job: Job, least: _Opening) -> Iterator[str]:
    """Try a few more openings, and search what the best one leaves."""
    tries = int(np.clip(job.work / (200 * len(job.start.agents)), 1, MOST_OPENINGS))
    try:
        for attempt in range(1, tries):
            if job.has_time:
                yield f"searching, fresh start {attempt} of {tries}"
                other = _open(job.start, job.rng.random(), job.rng, job.rng.random())
                least = min(least, other, key=lambda opening: opening.whole().sum())
        if least.rest:
            yield from _by_moves(job._replace(start=least.rest, best=least.remainder))
    finally:
        job.offer(least.whole())


def _open(start: State, following: float, rng: np.random.Generator, noise: float) -> _Opening:
    """Climb ladders until the largest hole has fallen apart, and let the rules do the rest."""
    spendings = np.zeros(len(start.agents))
    members = np.arange(len(start.agents))
    rest = start
    for _ in range(MOST_CLIMBS):
        state = climbed(rest, following, rng, noise)
        spendings[members] += state.agents["spending"]
        holes = label_holes(for_everyone(state))
        left = np.flatnonzero(holes >= 0)
        if len(left) == 0:
            return _Opening(spendings, left, None, Incumbent(np.empty(0), 0))
        rest = part_of(state, left)
        members = members[left]
        if np.bincount(holes[left]).max() < len(start.agents) / 20 or not _has_hubs(rest):
            break
    return _Opening(spendings, members, rest, best_of_rules(rest))
