"""The search as a whole: the best of the rules, then ladders where there are hubs, then moves."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from time import monotonic
from typing import NamedTuple

import numpy as np

from ..cascade.rewards import count_switchers
from ..cascade.start import part_of
from ..cascade.state import State
from ..greedy.run import RULES, run_greedy
from .holes import label_holes
from .improve import improve
from .ladders import climbed

# Those that run no trials come first, so that the others can be dropped once they cost more.
RIVALS = ("deg", "ime", "iro", "ipro", "ipo")
# With hubs and more agents to convert, IPRO and IPO are dropped after so many switches an agent.
ALL_RIVALS_UP_TO = 100_000
TRIAL_WORK_EACH = 6
# A game has hubs if its largest degree is so many times the mean.
HUB_FACTOR = 5
MOST_CLIMBS = 8
MOST_OPENINGS = 6


@dataclass
class Incumbent:
    """The best rewards so far, in the kernels' numbering, and what is proven about them."""

    rewards: np.ndarray
    switched: int
    lower_bound: float | None = None
    proven: bool = False

    def offer(self, start: State, rewards: np.ndarray, budget: float = np.inf) -> None:
        """Take rewards that convert more, or as many for less."""
        total = rewards.sum()
        # The margin keeps rounding from passing for a saving.
        cheaper = total < self.rewards.sum() - start.epsilon / 4
        if total < budget and (cheaper or budget < np.inf):
            switched = count_switchers(start, rewards)
            if switched > self.switched or (switched == self.switched and cheaper):
                self.rewards, self.switched = rewards.copy(), switched


def best_of_rules(
    start: State, budget: float = np.inf, rivals: tuple[str, ...] = RIVALS
) -> Incumbent:
    """In each hole the cheapest rule's rewards or, under a budget, those that convert the most."""
    n, everyone = len(start.agents), len(start.to_convert)
    most_work = TRIAL_WORK_EACH * n if everyone > ALL_RIVALS_UP_TO and _has_hubs(start) else np.inf
    best, ceiling = Incumbent(np.zeros(n), 0), np.inf
    holes = label_holes(start) + 1 if len(rivals) > 1 else np.zeros(n, int)

    def give_up(spent: float, work: int) -> bool:
        return spent > ceiling or (work > most_work and len(rivals) > 1)

    for name in rivals:
        outcome = run_greedy(start, RULES[name]._replace(budget=budget), give_up=give_up)
        rewards, switched = outcome.rewards, len(outcome.switchers)
        if budget == np.inf and switched == best.switched == everyone:
            is_cheaper = np.bincount(holes, rewards - best.rewards) < 0
            best.rewards = np.where(is_cheaper[holes], rewards, best.rewards)
        elif (switched, -rewards.sum()) > (best.switched, -best.rewards.sum()):
            best.rewards, best.switched = rewards, switched
        if best.switched == everyone:
            ceiling = best.rewards.sum()
    return best


def search(
    start: State,
    best: Incumbent,
    rng: np.random.Generator,
    effort: float,
    budget: float,
    deadline: float,
) -> Generator[str, None, None]:
    """Improve on `best`, yielding a line of progress whenever the caller may stop."""
    everyone, work = len(start.to_convert), _work_for(start, effort)
    if work == 0 or monotonic() > deadline:
        return
    if budget < np.inf:
        far_sighted = RULES["ipro"]._replace(budget=budget, lookahead=8, count_agents=True)
        ahead = run_greedy(start, far_sighted, give_up=lambda _, done: done > 10 * work)
        best.offer(start, ahead.rewards, budget)
        whole = best_of_rules(start)
        try:
            # With hubs the rules overpay so much that everyone may be within reach in any case.
            if whole.rewards.sum() < 2 * budget or _has_hubs(start):
                yield from search(start, whole, rng, effort, np.inf, deadline)
        finally:
            best.offer(start, whole.rewards, budget)
        if best.switched == everyone:
            return
        best.offer(start, _largest_within(whole.rewards, budget), budget)
    elif _has_hubs(start):
        yield from _by_ladders(start, best, rng, effort, deadline)
        if work < 1000 * everyone:  # too little to redo a cascade through the hubs often
            return
    yield from _by_moves(start, best, rng, work, budget, deadline)


def _by_moves(
    start: State,
    best: Incumbent,
    rng: np.random.Generator,
    work: int,
    budget: float,
    deadline: float,
) -> Iterator[str]:
    rewards = best.rewards.copy()
    try:
        for done in improve(start, rewards, rng, work, budget):
            yield f"searching, {min(done / work, 1):.0%} done, total {rewards.sum():.6g}"
            if monotonic() > deadline:
                return
    finally:
        best.offer(start, rewards, budget)


def _work_for(start: State, effort: float) -> int:
    """Small, sparse games need few tries, and large ones must stay affordable."""
    on_b = start.to_convert
    links = int(np.diff(start.graph.starts)[on_b].sum())
    return int(effort * len(on_b) * min(7 * links, 2e5 / max(len(on_b), 1) ** 0.5))


def _has_hubs(start: State) -> bool:
    degrees = np.diff(start.graph.starts)
    return bool(degrees[start.to_convert].max(initial=0) > HUB_FACTOR * degrees.mean())


def _largest_within(rewards: np.ndarray, budget: float) -> np.ndarray:
    """Keep the largest rewards that a budget covers, as those start the large cascades."""
    order, kept = np.argsort(-rewards, kind="stable"), rewards.copy()
    kept[order[rewards[order].cumsum() >= budget]] = 0.0
    return kept


class _Opening(NamedTuple):
    """Ladders, the game that they leave among some members, and a plan for that."""

    rewards: np.ndarray
    members: np.ndarray
    rest: State | None
    remainder: Incumbent

    def whole(self) -> np.ndarray:
        """The rewards of both together."""
        rewards = self.rewards.copy()
        rewards[self.members] += self.remainder.rewards
        return rewards


def _by_ladders(
    start: State, best: Incumbent, rng: np.random.Generator, effort: float, deadline: float
) -> Iterator[str]:
    """Try a few openings, and search what the best one leaves."""
    tries = int(np.clip(_work_for(start, effort) / (200 * len(start.agents)), 1, MOST_OPENINGS))
    least = _open(start, 0.5, rng, 0.0)
    try:
        for attempt in range(1, tries):
            if monotonic() < deadline:
                yield f"trying ladders, {attempt} of {tries}"
                other = _open(start, rng.random(), rng, rng.random())
                least = min(least, other, key=lambda opening: opening.whole().sum())
        if least.rest:
            work = _work_for(least.rest, effort)
            yield from _by_moves(least.rest, least.remainder, rng, work, np.inf, deadline)
    finally:
        best.offer(start, least.whole())


def _open(start: State, following: float, rng: np.random.Generator, noise: float) -> _Opening:
    """Climb ladders until the largest hole has fallen apart, and let the rules do the rest."""
    rewards, members, rest = np.zeros(len(start.agents)), np.arange(len(start.agents)), start
    for _ in range(MOST_CLIMBS):
        state = climbed(rest, following, rng, noise)
        rewards[members] += state.agents["reward"]
        holes = label_holes(state)
        left = np.flatnonzero(holes >= 0)
        if len(left) == 0:
            return _Opening(rewards, left, None, Incumbent(np.empty(0), 0))
        rest, members = part_of(state, left), members[left]
        if np.bincount(holes[left]).max() < len(start.agents) / 20 or not _has_hubs(rest):
            break
    return _Opening(rewards, members, rest, best_of_rules(rest))
