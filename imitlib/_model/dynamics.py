"""Asynchronous dynamics under any update rule, in plain Python."""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, cycle, islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._checks import choice, generator, some, whole
from .game import (
    Game,
    letters,
    links_in_play,
    name_of,
    payoff_sizes,
    require_game,
    reward_array,
    strategy_series,
)
from .inputs import in_agent_order

TIE_RULES = ("A", "B", "keep")


class Player(NamedTuple):
    """What an update rule sees of one agent. Payoffs include its reward."""

    agent: Hashable
    strategy: str
    payoff: float
    payoff_on_a: float
    payoff_on_b: float
    rounding: float  # how far rounding may have moved each payoff


UpdateRule = Callable[[Player, list[Player]], Collection[str]]


def imitation(me: Player, neighbours: list[Player]) -> set[str]:
    """Copy the top earner among oneself and one's neighbours.

    Parameters
    ----------
    me : Player
    neighbours : list of Player

    Returns
    -------
    set of str
        The strategies of those who earn the most.
    """
    everyone = [me, *neighbours]
    top = max(player.payoff - player.rounding for player in everyone)
    return {player.strategy for player in everyone if player.payoff + player.rounding >= top}


def best_response(me: Player, neighbours: list[Player]) -> set[str]:
    """Play what earns most against the neighbours' present strategies.

    Parameters
    ----------
    me : Player
    neighbours : list of Player

    Returns
    -------
    set of str
        The strategies that earn the most.
    """
    if abs(me.payoff_on_a - me.payoff_on_b) <= 2 * me.rounding:
        return {"A", "B"}
    return {"A" if me.payoff_on_a > me.payoff_on_b else "B"}


class Dynamics:
    """A game with its rewards and rules. States are sequences of flags: who plays A."""

    def __init__(
        self, game: Game, rewards: Any, rule: UpdateRule | None = None, ties: Any = "keep"
    ) -> None:
        require_game(game)
        if rule is not None and not callable(rule):
            raise ValueError(f"rule must be a function such as imitlib.imitation, not {rule!r}.")
        ties = (
            [ties] * len(game)
            if np.isscalar(ties)
            else in_agent_order(game.agents, ties, "tie rule")
        )
        if ties is None or len(ties) != len(game):
            raise ValueError('Give ties as "A", "B" or "keep": one for all, or one for each agent.')
        self.game = game
        self.rules = [rule or (best_response if own else imitation) for own in game.responds]
        self.ties = [choice("ties", tie, TIE_RULES) for tie in ties]
        links, strengths, tolerances = links_in_play(game)
        self.named = _by_row(links, links.indices)
        self._weights = _by_row(links, links.data)
        reverse = links.tocsc()
        self.followers = _by_row(reverse, reverse.indices)
        self._labels = game.agents.tolist()
        self._payoffs = game.payoffs.tolist()
        self._strengths = strengths.tolist()
        self._bonuses = (reward_array(game, rewards) * strengths).tolist()
        self._roundings = (tolerances * payoff_sizes(game) * strengths).tolist()

    def player(self, state: Sequence[bool], at: int) -> Player:
        """Describe one agent in a state."""
        (a, b), (c, d) = self._payoffs[at]
        with_a = sum(compress(self._weights[at], [state[other] for other in self.named[at]]))
        with_b = self._strengths[at] - with_a
        on_a = a * with_a + b * with_b + self._bonuses[at]
        on_b = c * with_a + d * with_b
        strategy, payoff = ("A", on_a) if state[at] else ("B", on_b)
        return Player(self._labels[at], strategy, payoff, on_a, on_b, self._roundings[at])

    def players(self, state: Sequence[bool]) -> list[Player]:
        """Describe all agents in a state."""
        return [self.player(state, at) for at in range(len(state))]

    def choices(self, players: list[Player], at: int) -> set[str]:
        """Ask the rule which strategies an agent finds best."""
        answer = self.rules[at](players[at], [players[other] for other in self.named[at]])
        best = set(answer) if isinstance(answer, Iterable) else set()
        if not best or not best <= {"A", "B"}:
            raise ValueError(
                f"The rule returned {answer!r} for agent {name_of(self.game, at)}. "
                'It must return "A", "B", or both in a set.'
            )
        return best

    def leaning(self, players: list[Player], at: int) -> int:
        """1 if an agent prefers A, -1 if it prefers B, and 0 for a tie."""
        best = self.choices(players, at)
        return ("A" in best) - ("B" in best)

    def would_switch(self, players: list[Player], at: int) -> bool:
        """Whether an agent changes its strategy when activated."""
        best = self.choices(players, at)
        chosen = self.ties[at] if len(best) == 2 else best.pop()
        return chosen not in ("keep", players[at].strategy)


def _by_row(links: Any, values: np.ndarray) -> list[list]:
    return [part.tolist() for part in np.split(values, links.indptr[1:-1])]


@dataclass(frozen=True, repr=False, eq=False)
class Run:
    """What `simulate` returns.

    Attributes
    ----------
    game : Game
    outcome : {"equilibrium", "cycle", "unsettled"}
        "cycle" means that the given order repeats its switches for ever. "unsettled" means that
        `max_steps` ran out, or that the order leaves out all who would switch.
    activations : int
    strategies : pandas.Series
        The last state.
    switches : pandas.DataFrame
        The agent and its new strategy, by the number of the activation.
    """

    game: Game
    outcome: str
    activations: int
    strategies: pd.Series
    switches: pd.DataFrame

    @cached_property
    def trajectory(self) -> pd.DataFrame:
        """The start and the state after each switch, with a column for each agent."""
        flips = np.zeros((len(self.switches) + 1, len(self.game)), bool)
        flips[0] = self.game.on_a
        switchers = _positions(self.game, self.switches["agent"].tolist())
        flips[np.arange(1, len(flips)), switchers] = True
        states = letters(np.logical_xor.accumulate(flips))
        return pd.DataFrame(states, self.switches.index.insert(0, 0), self.game.agents)

    def __repr__(self) -> str:
        return (
            f"<Run: {self.outcome} after {self.activations:,} activations and "
            f"{len(self.switches):,} switches, {(self.strategies == 'A').sum():,} on A>"
        )


def simulate(
    game: Game,
    rewards: Any = 0.0,
    *,
    rule: UpdateRule | None = None,
    ties: Any = "keep",
    order: Iterable[Hashable] | None = None,
    seed: int | np.random.Generator = 0,
    max_steps: int | None = None,
) -> Run:
    """Activate one agent at a time until none would switch. Any payoffs and any start will do.

    Parameters
    ----------
    game : Game
    rewards : float, array_like or mapping
        As for `equilibrium`.
    rule : function, optional
        For all agents, in place of the game's own rules. ``rule(me, neighbours)`` takes a `Player`
        and a list of those whom it names. It returns "A", "B", or both in a set for a tie, and
        must give the same answer whenever it sees the same.
    ties : {"keep", "A", "B"}, or one for each agent
    order : iterable of agents, optional
        Repeated as often as needed. By default each activation is uniformly random.
    seed : int or numpy.random.Generator
    max_steps : int, optional
        The most activations. By default, 1,000 for each agent.

    Returns
    -------
    Run
    """
    dynamics = Dynamics(game, rewards, rule, ties)
    max_steps = 1000 * len(game) if max_steps is None else whole("max_steps", max_steps)
    turns = None if order is None else _positions(game, list(islice(order, max_steps)))
    state = game.on_a.tolist()
    players = dynamics.players(state)
    restless = {at for at in range(len(game)) if dynamics.would_switch(players, at)}
    switches: dict[int, tuple[int, str]] = {}
    seen: dict[bytes, int] = {}
    outcome = "unsettled"
    step = 0
    for at in islice(_random_turns(game, seed) if turns is None else cycle(turns), max_steps):
        if not restless:
            break
        if turns and step % len(turns) == 0:
            if bytes(state) in seen:
                outcome = "cycle" if seen[bytes(state)] < len(switches) else "unsettled"
                break
            seen[bytes(state)] = len(switches)
        step += 1
        if at in restless:
            _switch(dynamics, state, players, restless, at)
            switches[step] = at, players[at].strategy
    columns = {
        "agent": game.agents[[at for at, _ in switches.values()]],
        "strategy": [strategy for _, strategy in switches.values()],
    }
    table = pd.DataFrame(columns, pd.Index(list(switches), dtype=int, name="activation"))
    strategies = strategy_series(game, np.array(state))
    return Run(game, outcome if restless else "equilibrium", step, strategies, table)


def _switch(
    dynamics: Dynamics, state: list[bool], players: list[Player], restless: set[int], at: int
) -> None:
    state[at] = not state[at]
    changed = [at, *dynamics.followers[at]]
    for other in changed:
        players[other] = dynamics.player(state, other)
    watching = set(changed).union(*(dynamics.followers[other] for other in changed))
    restless -= watching
    restless.update(other for other in watching if dynamics.would_switch(players, other))


def _random_turns(game: Game, seed: int | np.random.Generator) -> Iterator[int]:
    rng = generator(seed)
    while True:
        yield from rng.integers(len(game), size=256).tolist()


def _positions(game: Game, labels: list) -> list[int]:
    places = {label: at for at, label in enumerate(game.agents.tolist())}
    if strangers := [label for label in labels if label not in places]:
        raise ValueError(f"The order names {some(strangers)}, not in the network.")
    return [places[label] for label in labels]
