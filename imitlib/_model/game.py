"""A network game: who meets whom, what they earn, and where they start."""

import copy
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import number
from .inputs import (
    UPDATE_RULES,
    agents_and_links,
    frozen,
    label_at,
    number_array,
    payoff_array,
    rule_array,
    start_array,
)

# Each payoff is trusted to this share of its agent's largest: 32 roundings, so decimals tie.
TIE_TOLERANCE = 2.0**-47
_LETTERS = pd.Series(["B", "A"]).array


class Game:
    """A two-strategy game on an undirected network. It copies its inputs and never changes.

    Parameters
    ----------
    network : networkx.Graph or SciPy sparse matrix
        Weights are ignored, repeated edges count once, and self-loops are dropped with a warning.
    payoffs : array_like or mapping
        One matrix ``[[a, b], [c, d]]`` for all, an (n, 2, 2) array in agent order, or a mapping
        by agent. The row is the agent's own strategy, A then B. A DataFrame by agent has the
        columns a, b, c and d.
    strategies : sequence or mapping
        The start: "A" or "B" in agent order, or by agent.
    positions : array_like or mapping, optional
        Two coordinates for each agent, used only in drawings.
    rules : str, sequence or mapping
        "imitation" or "best response": for all, in agent order, or by agent.

    Attributes
    ----------
    agents : pandas.Index
        The labels, in the network's order.
    adjacency : scipy.sparse.csr_array
    payoffs : numpy.ndarray of shape (n, 2, 2)
    on_a : numpy.ndarray of bool
        Who starts on A.
    responds : numpy.ndarray of bool
        Who best-responds.
    positions : numpy.ndarray of shape (n, 2), or None
    notes, drawn : tuple of str
        From `read_game`: what it did, and which of "payoffs" and "start" it had to draw.
    """

    notes: tuple[str, ...] = ()
    drawn: tuple[str, ...] = ()

    def __init__(
        self,
        network: Any,
        payoffs: Any,
        strategies: Any,
        positions: Any = None,
        rules: Any = "imitation",
    ) -> None:
        self.agents, self.adjacency = agents_and_links(network)
        self.payoffs = payoff_array(self.agents, payoffs)
        self.on_a = start_array(self.agents, strategies)
        self.responds = rule_array(self.agents, rules)
        self.positions = None
        if positions is not None:
            self.positions = number_array(self.agents, positions, "position", (2,))

    def __len__(self) -> int:
        return len(self.agents)

    def __repr__(self) -> str:
        edges = self.adjacency.nnz // 2
        mixed = f", {self.responds.sum():,} best responders" * bool(self.responds.any())
        return f"<Game: {len(self):,} agents, {edges:,} edges, {self.on_a.sum():,} on A{mixed}>"

    @property
    def strategies(self) -> pd.Series:
        """The start, as "A" or "B" by agent."""
        return strategy_series(self, self.on_a)

    @property
    def rules(self) -> pd.Series:
        """Each agent's update rule, "imitation" or "best response"."""
        return pd.Series(np.take(UPDATE_RULES, self.responds), self.agents, name="rule")

    @cached_property
    def degrees(self) -> np.ndarray:
        """The number of neighbours of each agent."""
        return frozen(np.diff(self.adjacency.indptr))

    @property
    def network(self) -> nx.Graph:
        """A new networkx graph with the agents' labels."""
        graph = nx.Graph()
        graph.add_nodes_from(self.agents)
        links = sparse.triu(self.adjacency)
        graph.add_edges_from(zip(self.agents[links.row], self.agents[links.col], strict=True))
        return graph

    def replace(self, *, payoffs: Any = None, strategies: Any = None, rules: Any = None) -> "Game":
        """Return a game on the same network with other payoffs, start or rules.

        Parameters
        ----------
        payoffs, strategies, rules : optional
            As for `Game`.
        """
        game = copy.copy(self)
        if payoffs is not None:
            game.payoffs = payoff_array(self.agents, payoffs)
        if strategies is not None:
            game.on_a = start_array(self.agents, strategies)
        if rules is not None:
            game.responds = rule_array(self.agents, rules)
        return game


def unchecked_game(
    adjacency: sparse.csr_array,
    payoffs: np.ndarray,
    on_a: np.ndarray,
    responds: np.ndarray,
    positions: np.ndarray | None,
) -> Game:
    """Wrap arrays that the package has made itself, as checking a large network takes long."""
    game = Game.__new__(Game)
    game.agents, game.adjacency = pd.RangeIndex(len(on_a), name="agent"), adjacency
    game.payoffs, game.on_a, game.responds, game.positions = payoffs, on_a, responds, positions
    links = adjacency.data, adjacency.indices, adjacency.indptr
    for part in (*links, payoffs, on_a, responds, positions):
        if part is not None:
            frozen(part)
    return game


def require_game(game: Any) -> None:
    """Refuse anything but a game, such as a bare network."""
    if not isinstance(game, Game):
        raise ValueError(f"Expected an imitlib.Game, not {type(game).__name__}.")


def name_of(game: Game, position: Any) -> str:
    """Show an agent's label as the user typed it."""
    return label_at(game.agents, position)


def letters(on_a: np.ndarray) -> np.ndarray:
    """Turn flags into "A" and "B"."""
    return np.where(on_a, "A", "B")


def strategy_series(game: Game, on_a: np.ndarray) -> pd.Series:
    """Turn flags into "A" and "B" by agent."""
    values = _LETTERS.take(on_a.astype(np.intp))
    return pd.Series(values, index=game.agents, name="strategy", copy=False)


def payoff_sizes(game: Game) -> np.ndarray:
    """Each agent's largest payoff in absolute value."""
    a, b, c, d = np.abs(game.payoffs.reshape(-1, 4)).T
    return np.maximum(np.maximum(a, b), np.maximum(c, d))


def coordinates(game: Game) -> bool:
    """Whether more agents on A never make anyone prefer B, as far as the payoffs can tell."""
    a, b, c, d = game.payoffs.reshape(-1, 4).T
    if (a >= b).all() and (d >= c).all():
        return True
    slack = 4 * TIE_TOLERANCE * payoff_sizes(game)
    contrary = (a < b - slack) | (d < c - slack)
    if game.responds.any():
        is_seen = ~game.responds | (game.adjacency @ (~game.responds).astype(np.int32) > 0)
        contrary = (contrary & is_seen) | (game.responds & (a - c < b - d - slack))
    return not (contrary & (game.degrees > 0)).any()


def reward_array(game: Game, rewards: Any) -> np.ndarray:
    """Read a number, an array in agent order, or a mapping in which absent agents get nothing."""
    if np.isscalar(rewards) or rewards is None:
        return np.full(len(game), number("The reward", rewards))
    values = number_array(game.agents, rewards, "reward", (), default=0.0)
    if (values < 0).any():
        at = np.argmax(values < 0)
        raise ValueError(f"Agent {name_of(game, at)} has a negative reward, {values[at]:g}.")
    return values
