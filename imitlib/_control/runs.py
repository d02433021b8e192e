"""Try rewards on agents who make mistakes."""

from typing import Any

import numpy as np
import pandas as pd

from .._checks import choice, flag, generator, number, whole
from .._engine.noisy import AGENT, play_rounds
from .._model.game import Game, links_in_play, payoff_sizes, require_game, reward_array
from .._progress import progress

MOST_ROWS = 50_000_000
LINKS_PER_CALL = 30_000  # the kernel then returns, so that a run can stop or show its progress


def simulate_runs(
    game: Game,
    rewards: Any = 0.0,
    *,
    rule: str | None = None,
    noise: float = 0.0,
    mutation: float = 0.0,
    synchronous: bool = False,
    rounds: int = 100,
    runs: int = 100,
    seed: int | np.random.Generator = 0,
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
    mutation : float
        The chance that an active agent tosses a fair coin instead.
    synchronous : bool
        Whether all move at once. If not, a round is as many random activations as there are agents.
    rounds, runs : int
    seed : int or numpy.random.Generator
        With the same seed, more rounds or runs only add rows.

    Returns
    -------
    pandas.DataFrame
        The columns run, round (0 is the start), adopters, and the outlay that they collect.
    """
    require_game(game)
    fermi = rule is not None and choice("rule, unless None,", rule, ["fermi"]) == "fermi"
    noise, mutation = number("noise", noise), number("mutation", mutation, high=1)
    dynamics = fermi, noise, mutation, flag("synchronous", synchronous)
    rounds, runs, rng = whole("rounds", rounds), whole("runs", runs, 1), generator(seed)
    if (rows := runs * (rounds + 1)) > MOST_ROWS:
        raise ValueError(f"{rows:,} rows need too much memory. Ask for fewer runs or rounds.")
    start, names, named_by = _arrays(game, reward_array(game, rewards))
    totals = np.zeros((runs, rounds + 1, 2))
    totals[:, 0] = game.on_a.sum(), np.cumsum(start["bonus"] * game.on_a)[-1]  # as the kernel adds
    stride = max(1, LINKS_PER_CALL // (len(game) + game.adjacency.nnz))
    can_end = mutation == 0 and (fermi or not game.responds.any())  # once all agree, none can move
    with progress("Simulating", runs * rounds, "rounds") as report:
        for run in range(runs):
            agents, stream = start.copy(), rng.spawn(1)[0]
            for done in range(0, rounds, stride):
                part = totals[run, done + 1 : done + 1 + stride]
                draws = stream.random((len(part), len(game), 3))
                play_rounds(agents, names, named_by, dynamics, draws, part)
                report(run * rounds + done + len(part))
                if can_end and part[-1, 0] in (0, len(game)):
                    totals[run, done + 1 + stride :] = part[-1]
                    break
    which_run, which_round = np.divmod(np.arange(rows), rounds + 1)
    adopters, outlay = totals.reshape(rows, 2).T
    columns = {"run": which_run, "round": which_round, "adopters": adopters.astype(np.int64)}
    return pd.DataFrame(columns | {"outlay": outlay}, copy=False)


def _arrays(game: Game, rewards: np.ndarray) -> tuple[np.ndarray, tuple, tuple]:
    """The agents at the start, whom each names, and by whom each is named."""
    links, agents = links_in_play(game), np.zeros(len(game), AGENT)
    if max(rewards.max(), payoff_sizes(game).max()) > 1e300 / max(links.strengths.sum(), 1):
        raise ValueError("The rewards or payoffs are too large to add up. Scale them down.")
    agents["a"], agents["b"], agents["c"], agents["d"] = game.payoffs.reshape(-1, 4).T
    agents["strength"], agents["bonus"] = links.strengths, rewards * links.strengths
    agents["slack"] = links.tolerances * payoff_sizes(game) * links.strengths
    agents["with_a"] = links.weights @ game.on_a.astype(float)
    agents["on_a"], agents["responds"] = game.on_a, game.responds & (links.strengths > 0)
    names, named_by = (  # always of the same types, so that the kernel is compiled only once
        (rows.indptr.astype(np.int64), rows.indices.astype(np.int32), rows.data.astype(float))
        for rows in (links.weights, links.weights.T.tocsr())
    )
    return agents, names, named_by
