"""Try rewards on agents who make mistakes."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import choice, flag, number, whole
from .._engine.noisy import NOISY_AGENT, play_rounds
from .._model.game import Game, LinksInPlay, links_in_play, payoff_sizes, require_game, reward_array
from .._progress import progress

MOST_ROWS = 50_000_000
LINKS_PER_CALL = 30_000  # the kernel then returns, so that a run can stop or show its progress


def simulate_runs(
    game: Game,
    rewards: Any = 0.0,
    *,
    rule: str | None = None,
    noise: float = 0.0,
    payoff_error: float = 0.0,
    mutation: float = 0.0,
    synchronous: bool = False,
    rounds: int = 100,
    runs: int = 100,
    seed: int | np.random.Generator = 0,
    activity: float = 1.0,
    lasting: bool = False,
    paid_rounds: int | None = None,
) -> pd.DataFrame:
    """Run noisy dynamics many times from the game's start.

    Parameters
    ----------
    game : Game
    rewards : float, array_like or mapping
        As for `outcomes`.
    rule : {None, "fermi"}
        By default agents follow their own rules. Under "fermi" each looks at one random neighbour.
    noise : float
        A strategy that seems to earn x more is taken with the chance ``1 / (1 + exp(-x / noise))``.
    payoff_error : float
        Each run draws every payoff of every agent anew, uniformly within this much of the game's.
    mutation : float
        The chance that an active agent tosses a fair coin instead.
    synchronous : bool
        Whether all move at once. If not, a round is as many random activations as there are agents.
    rounds, runs : int
    seed : int or numpy.random.Generator
        With the same seed, more rounds or runs only add rows. A generator is advanced.
    activity : float
        The chance that an active agent reconsiders at all. It does not affect `mutation`.
    lasting : bool
        Whether adoption is for good, so that nobody returns to B.
    paid_rounds : int, optional
        The rewards count in so many rounds, and the outlay of later rows is 0. By default, in all.

    Returns
    -------
    pandas.DataFrame
        The columns run, round (0 is the start), adopters, and the outlay that they collect.
    """
    simulator = Simulator(
        game,
        rule,
        noise,
        payoff_error,
        mutation,
        synchronous,
        rounds,
        activity,
        lasting,
        paid_rounds,
    )
    runs = whole("runs", runs, 1)
    simulator.require_room(runs)
    with progress("Simulating", runs * rounds, "rounds") as report:
        return simulator.table(reward_array(game, rewards), runs, seed_sequence(seed), report)


def seed_sequence(seed: int | np.random.Generator) -> np.random.SeedSequence:
    """The source of the runs' streams. A generator's own `spawn` would ignore its state."""
    if isinstance(seed, np.random.Generator):
        return np.random.SeedSequence(seed.integers(2**32, size=4))
    return np.random.SeedSequence(whole("seed", seed))


def noisy_agents(game: Game, links: LinksInPlay, sizes: Any) -> np.ndarray:
    """The kernels' records of a game's start. `sizes` are the agents' largest payoffs."""
    agents = np.zeros(len(game), NOISY_AGENT)
    agents["a"], agents["b"], agents["c"], agents["d"] = game.payoffs.reshape(-1, 4).T
    agents["strength"] = links.strengths
    agents["with_a"] = links.weights @ game.on_a.astype(float)
    agents["slack"] = links.tolerances * sizes * links.strengths
    agents["on_a"] = game.on_a
    agents["responds"] = game.responds & (links.strengths > 0)
    return agents


def kernel_lists(rows: sparse.csr_array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A matrix's lists, always of the same types, so that a kernel is compiled only once."""
    return rows.indptr.astype(np.int64), rows.indices.astype(np.int32), rows.data.astype(float)


class Simulator:
    """A game and its checked dynamics, ready to be run with any rewards."""

    def __init__(
        self,
        game: Game,
        rule: str | None = None,
        noise: float = 0.0,
        payoff_error: float = 0.0,
        mutation: float = 0.0,
        synchronous: bool = False,
        rounds: int = 100,
        activity: float = 1.0,
        lasting: bool = False,
        paid_rounds: int | None = None,
    ) -> None:
        require_game(game)
        self.game = game
        self.fermi = rule is not None and choice("rule, unless None,", rule, ["fermi"]) == "fermi"
        self.noise = number("noise", noise)
        self.payoff_error = number("payoff_error", payoff_error)
        self.mutation = number("mutation", mutation, high=1)
        self.synchronous = flag("synchronous", synchronous)
        self.rounds = whole("rounds", rounds)
        self.activity = number("activity", activity, high=1)
        self.lasting = flag("lasting", lasting)
        self.paid_rounds = self.rounds
        if paid_rounds is not None:
            self.paid_rounds = min(whole("paid_rounds", paid_rounds), self.rounds)

        links = links_in_play(game)
        sizes = payoff_sizes(game) + self.payoff_error
        self._largest = 1e300 / max(links.strengths.sum(), 1)
        self._require_summable(sizes)
        self._start = noisy_agents(game, links, sizes)
        self._links = kernel_lists(links.weights), kernel_lists(links.weights.T.tocsr())
        self._stride = max(1, LINKS_PER_CALL // (len(game) + game.adjacency.nnz))
        self._agreement_lasts = self.mutation == 0 and (self.fermi or not game.responds.any())

    def require_room(self, runs: int, remedy: str = "fewer runs or rounds") -> None:
        """Refuse a table that would not fit in memory."""
        if (rows := runs * (self.rounds + 1)) > MOST_ROWS:
            raise ValueError(f"{rows:,} rows need too much memory. Ask for {remedy}.")

    def table(
        self,
        rewards: np.ndarray,
        runs: int,
        seeds: np.random.SeedSequence,
        report: Callable[[int], None],
    ) -> pd.DataFrame:
        """The table of `simulate_runs`. `report` is told how many rounds are done."""
        start = self._start_with(rewards)
        totals = np.zeros((runs, self.rounds + 1, 2))
        totals[:, 0, 0] = start["on_a"].sum()
        totals[:, 0, 1] = np.cumsum(start["bonus"] * start["on_a"])[-1]  # as the kernel adds
        for run in range(runs):
            self._play(start, seeds.spawn(1)[0], totals[run, 1:], report, run * self.rounds)
        adopters, outlay = totals.reshape(-1, 2).T
        which_run, which_round = np.divmod(np.arange(len(outlay)), self.rounds + 1)
        columns = {"run": which_run, "round": which_round, "adopters": adopters.astype(np.int64)}
        return pd.DataFrame(columns | {"outlay": outlay}, copy=False)

    def ends(
        self,
        rewards: np.ndarray,
        seeds: list[np.random.SeedSequence],
        report: Callable[[int], None],
    ) -> Iterator[np.ndarray]:
        """The agents after the last round of each seed's run."""
        start = self._start_with(rewards)
        for run, seed in enumerate(seeds):
            yield self._play(start, seed, np.zeros((self.rounds, 2)), report, run * self.rounds)

    def _start_with(self, rewards: np.ndarray) -> np.ndarray:
        """The agents before the first round."""
        self._require_summable(rewards)
        agents = self._start.copy()
        agents["bonus"] = rewards * agents["strength"]
        return agents

    def _play(
        self,
        start: np.ndarray,
        seed: np.random.SeedSequence,
        totals: np.ndarray,
        report: Callable[[int], None],
        rounds_before: int,
    ) -> np.ndarray:
        """Play one run, add each round's adopters and outlay to `totals`, and return the agents."""
        n = len(start)
        # As rows of floats, which begin with the payoffs, records are quicker to copy and change.
        numbers = np.frombuffer(start, float).reshape(n, -1).copy()
        agents = np.frombuffer(numbers, NOISY_AGENT)
        stream = np.random.default_rng(seed)
        if self.payoff_error:
            numbers[:, :4] += stream.uniform(-self.payoff_error, self.payoff_error, (n, 4))
        self._play_part(agents, stream, totals[: self.paid_rounds], report, rounds_before)
        if self.paid_rounds < self.rounds:
            sways = agents["sway"].copy()  # from here on, no choice depends on a reward
            agents["bonus"] = 0.0
            unpaid = totals[self.paid_rounds :]
            self._play_part(agents, stream, unpaid, report, rounds_before + self.paid_rounds)
            agents["sway"] = sways
        return agents

    def _play_part(
        self,
        agents: np.ndarray,
        stream: np.random.Generator,
        totals: np.ndarray,
        report: Callable[[int], None],
        rounds_before: int,
    ) -> None:
        """Play a round for each row of `totals`."""
        n = len(agents)
        rule = self.fermi, self.noise, self.mutation, self.synchronous, self.activity, self.lasting
        for done in range(0, len(totals), self._stride):
            part = totals[done : done + self._stride]
            play_rounds(agents, *self._links, rule, stream.random((len(part), n, 3)), part)
            report(rounds_before + done + len(part))
            if self._agreement_lasts and part[-1, 0] in (0, n):
                totals[done + self._stride :] = part[-1]
                break

    def _require_summable(self, amounts: np.ndarray) -> None:
        if amounts.max() > self._largest:
            raise ValueError("The rewards or payoffs are too large to add up. Scale them down.")
