"""Choose whom to put on A at the start: first to reach the most agents, then to pay least."""

import math
from collections.abc import Callable
from itertools import combinations, product

import numpy as np

from .._engine.cascade.start import reaches_whole_components, typical_payoff
from .._engine.cascade.state import State
from .._engine.graph import in_user_order
from .._model.game import Game, follower_counts, moved_on
from .._progress import hidden_progress, progress
from .plan import Plan, merit
from .terms import Terms

# The choice tries about as many plans as would have this many agents and edges together.
WORK = 2_000_000
MOST_TRIED = 200
FINALISTS = 6

Choice = tuple[int, ...]
Solve = Callable[[Game, State], Plan]


def launched(game: Game, pioneers: Choice) -> Game:
    """The game with the agents at these positions on A."""
    on_a = game.on_a.copy()
    on_a[list(pioneers)] = True
    return moved_on(game, on_a)


def with_pioneers(plan: Plan, game: Game) -> Plan:
    """Note on a plan for a launched game who was put on A."""
    plan.pioneers = game.agents[plan.game.on_a & ~game.on_a].tolist()
    return plan


class _Scout:
    """Judges choices of pioneers, each once. A choice is a tuple of positions."""

    def __init__(
        self, game: Game, terms: Terms, estimate: Solve, report: Callable[[int], None]
    ) -> None:
        self.game = game
        self.terms = terms
        self.estimate = estimate
        self.report = report
        self.free = np.flatnonzero(~game.on_a)
        self.promise = _promise(game)
        self.tried: dict[Choice, tuple] = {}

    def judge(self, choice: Choice) -> tuple:
        """Less is better, and fewer pioneers win a tie."""
        choice = tuple(sorted(choice))
        if choice not in self.tried:
            self.report(len(self.tried))
            self.tried[choice] = *merit(self._plan(choice)), len(choice)
        return self.tried[choice]

    def likeliest(self, agents: np.ndarray, taken: Choice, count: int) -> list[int]:
        """The most promising of some agents."""
        agents = np.setdiff1d(agents, taken)
        return agents[np.argsort(-self.promise[agents], kind="stable")[:count]].tolist()

    def moved(self, chosen: Choice, pioneer: int, among: np.ndarray, tries: int) -> Choice:
        """The best choice with one pioneer moved or left out."""
        others = tuple(agent for agent in chosen if agent != pioneer)
        options = [(*others, agent) for agent in self.likeliest(among, chosen, tries)]
        return min([chosen, *[others] * bool(others), *options], key=self.judge)

    def extended(self, chosen: Choice, count: int, tries: int) -> Choice:
        """Add the agents who save most, each by itself."""
        self.promise = _promise(self.game, self._plan(chosen))
        options = self.likeliest(self.free, chosen, max(tries, count))
        options[:tries] = sorted(options[:tries], key=lambda agent: self.judge((*chosen, agent)))
        return *chosen, *options[:count]

    def _plan(self, choice: Choice) -> Plan:
        game = launched(self.game, choice)
        with hidden_progress():
            return self.estimate(game, self.terms.start(game))


def choose_pioneers(game: Game, terms: Terms, count: int, estimate: Solve, solve: Solve) -> Plan:
    """Place pioneers in turns, judged by `estimate`. Then `solve` the most promising choices."""
    affordable = max(WORK // (len(game) + game.adjacency.nnz // 2), 6)
    components = _unreached(game, terms)
    with progress("Choosing pioneers", None, "plans") as report:
        scout = _Scout(game, terms, estimate, report)
        firsts = tuple(scout.likeliest(own, (), 1)[0] for own in components[:count])
        chosen = firsts
        spare = min(count - len(firsts), len(scout.free))
        turns = max(min(len(firsts) + spare, affordable // 4), 1)
        tries = min(affordable // turns, MOST_TRIED)
        moves = min(len(firsts), turns - (spare > 0))
        scout.judge(chosen)
        for pioneer, own in zip(firsts[:moves], components, strict=False):
            alike = np.concatenate([other for other in components if len(other) == len(own)])
            chosen = scout.moved(chosen, pioneer, alike, tries)
        for batch in np.array_split(np.arange(spare), turns - moves) if spare else ():
            extended = scout.extended(chosen, len(batch), tries)
            if scout.judge(extended) > scout.judge(chosen):
                break
            chosen = extended
        # An early choice may have become poor, and a budget may buy more in another component.
        if 1 < len(chosen) <= affordable // tries // 2 or (firsts and not terms.puts_reach_first):
            for pioneer in chosen[:turns]:
                chosen = scout.moved(chosen, pioneer, scout.free, tries)
    finalists = 1 if estimate is solve else int(np.clip(affordable // 500, 1, FINALISTS))
    first, *others = (launched(game, c) for c in sorted(scout.tried, key=scout.judge)[:finalists])
    plans = [solve(first, terms.require_reach(first, count))]
    plans += [solve(other, terms.start(other)) for other in others]
    return with_pioneers(min(plans, key=merit), game)


def every_choice(game: Game, terms: Terms, count: int) -> list[Choice] | None:
    """The choices among which the best lies, as more pioneers never harm, or None if too many."""
    components = _unreached(game, terms)
    free = np.flatnonzero(~game.on_a).tolist()
    if count <= len(components) and terms.puts_reach_first:
        # The largest components get one each, and any of the same size as the last may stand in.
        least = len(components[count - 1])
        sure = [own.tolist() for own in components if len(own) > least]
        alike = [own.tolist() for own in components if len(own) == least]
        picked = count - len(sure)
        if math.prod(map(len, sure)) * math.comb(len(alike), picked) * least**picked > MOST_TRIED:
            return None
        return [c for some in combinations(alike, picked) for c in product(*sure, *some)]
    count = min(count, len(free))
    if math.comb(len(free), count) > MOST_TRIED:
        return None
    lacking = {
        choice: terms.lacking(launched(game, choice)) for choice in combinations(free, count)
    }
    least = min(lacking.values())
    return [choice for choice, own in lacking.items() if own == least or not terms.puts_reach_first]


def _unreached(game: Game, terms: Terms) -> list[np.ndarray]:
    """The components that need a pioneer and are then reached in full, largest first."""
    start = terms.start(game)
    if terms.share is not None or not reaches_whole_components(start):
        return []
    agents = np.flatnonzero(~in_user_order(start.graph, start.traits["reachable"]))
    labels = in_user_order(start.graph, start.graph.component)[agents]
    order = np.argsort(labels, kind="stable")
    parts = np.split(agents[order], np.flatnonzero(np.diff(labels[order])) + 1)
    return sorted(filter(len, parts), key=len, reverse=True)


def _promise(game: Game, plan: Plan | None = None) -> np.ndarray:
    """Guess who is worth trying: the unreached, hubs, and those who are dear to convert."""
    followers = follower_counts(game)
    promise = followers * (1 + game.payoffs[:, 0].sum(axis=1) / typical_payoff(game) / 100)
    if plan is not None and merit(plan)[0]:
        unreached = game.agents.isin(plan.unreachable)
        return unreached * (1.0 + game.adjacency.T @ unreached.astype(float))
    if plan is not None and plan.total:
        rewards = plan.rewards.to_numpy()
        nearby = game.adjacency @ rewards + rewards
        promise = promise * (0.1 + nearby / nearby.max())
    return promise
