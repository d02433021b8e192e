"""Choose whom to put on A at the start: first to reach the most agents, then to pay least."""

import math
from collections.abc import Callable, Iterator
from itertools import combinations, product

import numpy as np

from .._engine.cascade.start import reachable, starting_state, typical_payoff
from .._engine.graph import in_user_order
from .._model.game import Game, letters
from .._progress import hidden_progress, progress
from .plan import Plan, negligible, sure_adopters

# The choice tries about as many plans as would have this many agents and edges together.
WORK = 2_000_000
MOST_TRIED = 200
FINALISTS = 6

Solve = Callable[[Game], Plan]


def launched(game: Game, pioneers: tuple[int, ...]) -> Game:
    """The game with the agents at these positions on A."""
    on_a = game.on_a.copy()
    on_a[list(pioneers)] = True
    return game.replace(strategies=letters(on_a))


def with_pioneers(plan: Plan, game: Game) -> Plan:
    """Note on a plan for a launched game who was put on A."""
    plan.pioneers = game.agents[plan.game.on_a & ~game.on_a].tolist()
    return plan


def merit(plan: Plan) -> tuple[int, int, int]:
    """Less is better: most agents within reach, most on A, least paid. ε makes no difference."""
    total = round(plan.total / negligible(plan.game))
    return len(plan.unreachable), -sure_adopters(plan), total


def choose_pioneers(game: Game, count: int, estimate: Solve, solve: Solve) -> Plan:
    """Add pioneers one by one, judged by `estimate`. Then `solve` the most promising choices."""
    affordable = max(WORK // (len(game) + game.adjacency.nnz // 2), 6)
    tried: dict[tuple[int, ...], tuple] = {}

    def judge(choice: tuple[int, ...]) -> tuple:
        choice = tuple(sorted(choice))
        if choice not in tried:
            report(len(tried))
            with hidden_progress():
                tried[choice] = *merit(estimate(launched(game, choice))), len(choice)
        return tried[choice]

    # Each component that no reward reaches gets its likeliest agent. Then all are reconsidered.
    promise, components = _promise(game), _unreached(game)
    chosen = tuple(int(own[promise[own].argmax()]) for own in components[:count])
    free = np.flatnonzero(~game.on_a & (game.degrees > 0))
    spare = min(count - len(chosen), len(free))
    turns = max(min(len(chosen) + spare, affordable // 4), 1)
    each = min(affordable // turns, MOST_TRIED)
    with progress("Choosing pioneers", None, "plans") as report:
        judge(chosen)
        for slot in range(min(len(chosen), turns - (spare > 0))):
            alike = np.concatenate([c for c in components if len(c) == len(components[slot])])
            others = chosen[:slot] + chosen[slot + 1 :]
            spots = [agent for agent in _likeliest(alike, promise, each) if agent not in others]
            chosen = min([chosen, *((*others[:slot], a, *others[slot:]) for a in spots)], key=judge)
            turns -= 1
        for batch in map(len, np.array_split(np.arange(spare), max(min(turns, spare), 1))):
            if batch == 0:
                break
            with hidden_progress():
                promise = _promise(game, estimate(launched(game, chosen)))
            options = _likeliest(np.setdiff1d(free, chosen), promise, max(each, batch))
            ranked = sorted(options[:each], key=lambda agent: judge((*chosen, agent)))
            extended = (*chosen, *[*ranked, *options[each:]][:batch])
            if judge(extended) > judge(chosen):
                break
            chosen = extended
        if 1 < len(chosen) <= affordable // each // 2:  # an early choice may have become a poor one
            for old in chosen:
                others = tuple(agent for agent in chosen if agent != old)
                options = _likeliest(np.setdiff1d(free, chosen), promise, each)
                chosen = min([chosen, others, *((*others, agent) for agent in options)], key=judge)
    finalists = 1 if estimate is solve else int(np.clip(affordable // 500, 1, FINALISTS))
    plans = (solve(launched(game, choice)) for choice in sorted(tried, key=judge)[:finalists])
    return with_pioneers(min(plans, key=merit), game)


def every_choice(game: Game, count: int) -> Iterator[tuple[int, ...]] | None:
    """The choices among which the best lies, as more pioneers never harm, or None if too many."""
    components = _unreached(game)
    free = np.flatnonzero(~game.on_a).tolist()
    if count <= len(components):
        # The largest components get one each, and any of the same size as the last may stand in.
        least = len(components[count - 1])
        sure = [own.tolist() for own in components if len(own) > least]
        alike = [own.tolist() for own in components if len(own) == least]
        picked = count - len(sure)
        if math.prod(map(len, sure)) * math.comb(len(alike), picked) * least**picked > MOST_TRIED:
            return None
        return (c for some in combinations(alike, picked) for c in product(*sure, *some))
    count = min(count, len(free))
    if math.comb(len(free), count) > MOST_TRIED:
        return None
    needs = [set(own.tolist()) for own in components]
    return (c for c in combinations(free, count) if not any(own.isdisjoint(c) for own in needs))


def _unreached(game: Game) -> list[np.ndarray]:
    """The components in which nobody can be paid, largest first."""
    start = starting_state(game)
    agents = np.flatnonzero(~in_user_order(start.graph, reachable(start)))
    labels = in_user_order(start.graph, start.graph.component)[agents]
    order = np.argsort(labels, kind="stable")
    parts = np.split(agents[order], np.flatnonzero(np.diff(labels[order])) + 1)
    return sorted(filter(len, parts), key=len, reverse=True)


def _promise(game: Game, plan: Plan | None = None) -> np.ndarray:
    """Guess who is worth trying: hubs, and those whom a plan pays most to convert."""
    promise = game.degrees * (1 + game.payoffs[:, 0].sum(axis=1) / typical_payoff(game) / 100)
    if plan is not None and plan.total:
        rewards = plan.rewards.to_numpy()
        nearby = game.adjacency @ rewards + rewards
        promise = promise * (0.1 + nearby / nearby.max())
    return promise


def _likeliest(agents: np.ndarray, promise: np.ndarray, count: int) -> list[int]:
    return agents[np.argsort(-promise[agents], kind="stable")[:count]].tolist()
