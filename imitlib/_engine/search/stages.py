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
# With hubs, IPRO and IPO take quadratic time. So a rule may read only so many links: a number that
# suffices for any small game, some for each link of the game, and some for each unit of effort.
SCANS_AT_LEAST = 10_000_000
SCANS_PER_LINK = 100
SCANS_PER_EFFORT = 200_000_000
# A game has hubs if its largest degree is so many times the mean.
HUB_FACTOR = 5
MOST_CLIMBS = 8
MOST_OPENINGS = 6
FEW_TO_ORDER = 6


def best_of_rules(
    start: State,
    budget: float = np.inf,
    rivals: tuple[str, ...] = RIVALS,
    most_scanned: float = np.inf,
) -> Incumbent:
    """The best of some rules' plans or, if holes are independent, of their parts in each hole.

    Each rule but deg is cut off once it has read `most_scanned` links.
    """
    best = Incumbent(np.zeros(len(start.agents)), 0)
    _try_rules(start, best, budget, rivals, most_scanned)
    return best


def scan_limit(start: State, effort: float) -> float:
    """How many links one greedy rule may read within a search."""
    if not _has_hubs(start, np.arange(len(start.agents))):
        return np.inf
    links = len(start.graph.neighbours.ends)
    return float(SCANS_AT_LEAST + SCANS_PER_LINK * links + SCANS_PER_EFFORT * effort)


def holes_are_independent(start: State, budget: float) -> bool:
    """Whether everyone is to be converted, whatever it costs."""
    return budget == np.inf and start.goal == len(start.to_convert)


def search(job: Job) -> Generator[str, None, None]:
    """Improve on the quick rules' best. Yield a line of progress when the caller may stop."""
    start = job.start
    work = job.work if job.start.goal and job.has_time else 0
    independent = holes_are_independent(start, job.budget)
    opening = None
    if work and independent and _has_hubs(start, start.to_convert):
        opening = _open(job, 0.5, 0.0)
        job.offer(opening.whole())
    _try_rules(start, job.best, job.budget, SLOW_RIVALS, scan_limit(start, job.effort))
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


def _try_rules(
    start: State, best: Incumbent, budget: float, rivals: tuple[str, ...], most_scanned: float
) -> None:
    goal = start.goal
    holes = label_holes(start) + 1 if len(rivals) > 1 else np.zeros(len(start.agents), int)

    def give_up(spent: float, _: int) -> bool:
        return best.switched == goal and spent > best.spendings.sum()

    for name in rivals:
        limit = np.inf if name == "deg" else most_scanned  # so that there is a whole plan
        rule = GREEDY_RULES[name]._replace(budget=budget, most_scanned=limit)
        outcome = run_greedy(start, rule, give_up=give_up)
        spendings = outcome.spendings
        switched = min(len(outcome.switchers), goal)
        if holes_are_independent(start, budget) and switched == best.switched == goal:
            best.spendings = _cheaper_in_each(holes, spendings, best.spendings)
        elif (switched, -spendings.sum()) > (best.switched, -best.spendings.sum()):
            best.spendings = spendings
            best.switched = switched
        if outcome.is_cut_off and rule.needs_trials:  # the next would run the same trials
            return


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
    limit = scan_limit(job.start, job.effort)
    by_adopters = Rule(REPLAY, 1.0, 1.0, job.budget, count_agents=True, most_scanned=limit)
    far_sighted = by_adopters._replace(kind=GREEDY_RULES["ipro"].kind, lookahead=8)
    most_work = 10 * job.work

    def offer(rule: Rule, planned: np.ndarray | None = None) -> None:
        run = run_greedy(job.start, rule, planned=planned, give_up=lambda _, done: done > most_work)
        job.offer(run.spendings)

    offer(far_sighted)
    all_wanted = for_everyone(job.start)
    whole = best_of_rules(all_wanted, rivals=QUICK_RIVALS, most_scanned=limit)
    try:
        # With hubs the rules overpay so much that everyone may be within reach in any case.
        has_hubs = _has_hubs(job.start, job.start.to_convert)
        effort = job.effort * (whole.spendings.sum() < 3 * job.budget or has_hubs)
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


def _has_hubs(start: State, among: np.ndarray) -> bool:
    degrees = np.diff(start.graph.followers.starts)
    return bool(degrees[among].max(initial=0) > HUB_FACTOR * degrees.mean())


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
                other = _open(job, job.rng.random(), job.rng.random())
                least = min(least, other, key=lambda opening: opening.whole().sum())
        if least.rest:
            yield from _by_moves(job._replace(start=least.rest, best=least.remainder))
    finally:
        job.offer(least.whole())


def _open(job: Job, following: float, noise: float) -> _Opening:
    """Climb ladders until the largest hole has fallen apart, and let the rules do the rest."""
    start = job.start
    spendings = np.zeros(len(start.agents))
    members = np.arange(len(start.agents))
    rest = start
    for _ in range(MOST_CLIMBS):
        state = climbed(rest, following, job.rng, noise)
        spendings[members] += state.agents["spending"]
        holes = label_holes(for_everyone(state))
        left = np.flatnonzero(holes >= 0)
        if len(left) == 0:
            return _Opening(spendings, left, None, Incumbent(np.empty(0), 0))
        rest = part_of(state, left)
        members = members[left]
        has_fallen_apart = np.bincount(holes[left]).max() < len(start.agents) / 20
        if has_fallen_apart or not _has_hubs(rest, rest.to_convert):
            break
    remainder = best_of_rules(rest, most_scanned=scan_limit(start, job.effort))
    return _Opening(spendings, members, rest, remainder)
