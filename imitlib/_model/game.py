"""A network game: who meets whom, what they earn, and where they start."""

import copy
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import choice, flag, number
from .inputs import (
    UPDATE_RULES,
    frozen,
    label_at,
    number_array,
    payoff_array,
    rule_array,
    start_array,
)
from .links import agents_and_links
from .notes import Note, doubts_among

# Each payoff is trusted to this share of its agent's largest: 32 roundings, so decimals tie.
TIE_TOLERANCE = 2.0**-47
EARNINGS = ("total", "mean")
_LETTERS = pd.Series(["B", "A"]).array


class Game:
    """A two-strategy game on a network. It copies its inputs and never changes.

    Parameters
    ----------
    network : networkx.Graph or SciPy sparse matrix
        Self-loops are dropped with a warning. Repeated links count once, or add up their weights.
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
    directed : bool
        Keep the links' directions. The link (i, j) means that i names j: it plays against j, and
        compares itself with j. A matrix has i's links in row i.
    weight : str or True, optional
        The edge attribute that holds the links' weights. True takes a matrix's values, or the
        attribute "weight". A weight of 0 is no link. By default every link has the weight 1.
    earnings : {"total", "mean"}
        Whether an agent earns the weighted sum of its payoffs, or their weighted mean.

    Attributes
    ----------
    agents : pandas.Index
        The labels, in the network's order.
    adjacency : scipy.sparse.csr_array
        1 in row i and column j if i names j.
    directed, weighted : bool
    earnings : str
    payoffs : numpy.ndarray of shape (n, 2, 2)
    on_a : numpy.ndarray of bool
        Who starts on A.
    responds : numpy.ndarray of bool
        Who best-responds.
    positions : numpy.ndarray of shape (n, 2), or None
    notes, drawn : tuple of str
        From `read_game`: what it did, and which parts it made up, such as "payoffs" and "start".
    doubts : tuple of str
        Those of the notes that may change the answer, as a file can be read in another way.
    """

    notes: tuple[str, ...] = ()
    drawn: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    _notes: tuple[Note, ...] = ()
    directed = False
    earnings = "total"
    _values: np.ndarray | None = None

    def __init__(
        self,
        network: Any,
        payoffs: Any,
        strategies: Any,
        positions: Any = None,
        rules: Any = "imitation",
        *,
        directed: bool = False,
        weight: str | bool | None = None,
        earnings: str = "total",
    ) -> None:
        self.directed = flag("directed", directed)
        self.earnings = choice("earnings", earnings, EARNINGS)
        self.agents, links = agents_and_links(network, self.directed, weight)
        self._link(links, bool(weight))
        self.payoffs = payoff_array(self.agents, payoffs)
        self.on_a = start_array(self.agents, strategies)
        self.responds = rule_array(self.agents, rules)
        self.positions = None
        if positions is not None:
            self.positions = number_array(self.agents, positions, "position", (2,))

    def _link(self, links: sparse.csr_array, weighted: bool) -> None:
        ones = frozen(np.ones(links.nnz, np.int8))
        self.adjacency = sparse.csr_array((ones, links.indices, links.indptr), links.shape)
        self._values = frozen(links.data) if weighted else None
        frozen(self.adjacency.indices)
        frozen(self.adjacency.indptr)

    def __len__(self) -> int:
        return len(self.agents)

    def __repr__(self) -> str:
        kind = "directed " * self.directed + "weighted " * self.weighted
        edges = f"{self.adjacency.nnz // (1 if self.directed else 2):,} {kind}edges"
        edges += ", mean earnings" * (self.earnings == "mean")
        mixed = f", {self.responds.sum():,} best responders" * bool(self.responds.any())
        return f"<Game: {len(self):,} agents, {edges}, {self.on_a.sum():,} on A{mixed}>"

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
        """How many agents each one names, which in an undirected game are its neighbours."""
        return frozen(np.diff(self.adjacency.indptr))

    @property
    def weighted(self) -> bool:
        """Whether the links were given weights."""
        return self._values is not None

    @property
    def weights(self) -> sparse.csr_array:
        """A new sparse array of the weight with which each row's agent names each column's."""
        links = self.adjacency.astype(float)
        if self._values is not None:
            links.data[:] = self._values
        return links

    @property
    def strengths(self) -> np.ndarray:
        """The sum of each agent's weights. Under mean earnings it is 1, if it names anyone."""
        if self.earnings == "mean":
            return (self.degrees > 0).astype(float)
        return self.weights.sum(axis=1) if self.weighted else self.degrees.astype(float)

    @property
    def network(self) -> nx.Graph:
        """A new networkx graph with the agents' labels, and any weights as "weight"."""
        graph = nx.DiGraph() if self.directed else nx.Graph()
        graph.add_nodes_from(self.agents)
        links = self.weights.tocoo() if self.directed else sparse.triu(self.weights)
        ends = self.agents[links.row], self.agents[links.col]
        if self.weighted:
            graph.add_weighted_edges_from(zip(*ends, links.data.tolist(), strict=True))
        else:
            graph.add_edges_from(zip(*ends, strict=True))
        return graph

    def replace(
        self,
        *,
        payoffs: Any = None,
        strategies: Any = None,
        rules: Any = None,
        earnings: str | None = None,
    ) -> "Game":
        """Return a game on the same network with other payoffs, start, rules or earnings.

        Parameters
        ----------
        payoffs, strategies, rules, earnings : optional
            As for `Game`. What `notes`, `doubts` and `drawn` say of the old payoffs or start goes.
        """
        game = copy.copy(self)
        if self._notes:
            given = {"payoffs": payoffs, "start": strategies}
            game = with_notes(game, (note for note in self._notes if given.get(note.about) is None))
        if payoffs is not None:
            game.payoffs = payoff_array(self.agents, payoffs)
        if strategies is not None:
            game.on_a = start_array(self.agents, strategies)
        if rules is not None:
            game.responds = rule_array(self.agents, rules)
        if earnings is not None:
            game.earnings = choice("earnings", earnings, EARNINGS)
        return game


def notes_of(game: Game) -> tuple[Note, ...]:
    """The notes behind a game's `notes`, `doubts` and `drawn`."""
    return game._notes


def with_notes(game: Game, notes: Iterable[Note]) -> Game:
    """The same game with other notes."""
    game = copy.copy(game)
    game._notes = tuple(dict.fromkeys(notes))
    game.notes = tuple(note.text for note in game._notes)
    game.doubts = tuple(doubts_among(game._notes))
    game.drawn = tuple(note.made_up for note in game._notes if note.made_up)
    return game


def moved_on(game: Game, on_a: np.ndarray) -> Game:
    """The game from a start that grew out of its own, so that its notes on the start still hold."""
    game = copy.copy(game)
    game.on_a = frozen(np.array(on_a, bool))
    return game


def unchecked_game(
    links: sparse.csr_array,
    payoffs: np.ndarray,
    on_a: np.ndarray,
    responds: np.ndarray,
    positions: np.ndarray | None,
    *,
    directed: bool = False,
    weighted: bool = False,
) -> Game:
    """Wrap arrays that the package has made itself, as checking a large network takes long."""
    game = Game.__new__(Game)
    game.agents = pd.RangeIndex(len(on_a), name="agent")
    game.directed = directed
    game._link(links, weighted)
    game.payoffs = frozen(payoffs)
    game.on_a = frozen(on_a)
    game.responds = frozen(responds)
    game.positions = None if positions is None else frozen(positions)
    return game


class LinksInPlay(NamedTuple):
    """The links as all dynamics use them. Any sum of one agent's weights is exact."""

    weights: sparse.csr_array  # after any averaging
    strengths: np.ndarray
    tolerances: np.ndarray  # each payoff is trusted to this share of its agent's largest


def links_in_play(game: Game) -> LinksInPlay:
    """Round each agent's weights to a fine grid, so that their order in a sum never matters."""
    if not game.weighted and game.earnings == "total":
        return LinksInPlay(game.adjacency, game.strengths, np.full(len(game), TIE_TOLERANCE))
    links = game.weights
    n = len(game)
    owners = np.repeat(np.arange(n), game.degrees)
    exact = links.data
    if game.earnings == "mean":
        exact = exact / np.bincount(owners, exact, n)[owners]
    step = 2 * np.spacing(np.bincount(owners, exact, n))[owners]
    links.data = np.maximum(np.round(exact / step), 1) * step
    strengths = np.bincount(owners, links.data, n).astype(float)
    moved = np.bincount(owners, np.abs(links.data - exact) / strengths[owners], n)
    return LinksInPlay(links, strengths, TIE_TOLERANCE + 2 * moved)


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
        is_seen = ~game.responds | (game.adjacency.T @ (~game.responds).astype(np.int32) > 0)
        contrary = (contrary & is_seen) | (game.responds & (a - c < b - d - slack))
    return not (contrary & (game.degrees > 0)).any()


def lost_in_rounding(game: Game) -> np.ndarray:
    """Flag the agents for whom a real difference in earnings could pass for a tie.

    That is so if the agent's lightest link, times the least gap among its payoffs and 0, is
    within the tolerance of its earnings.
    """
    levels = np.sort(np.column_stack([game.payoffs.reshape(-1, 4), np.zeros(len(game))]))
    gaps = np.diff(levels)
    gaps[gaps <= TIE_TOLERANCE * np.abs(levels[:, 1:])] = np.inf  # equal as decimals
    weights, strengths, tolerances = links_in_play(game)
    linked = game.degrees > 0
    lightest = np.ones(len(game))
    lightest[linked] = np.minimum.reduceat(weights.data, weights.indptr[:-1][linked])
    return lightest * gaps.min(axis=1) < 4 * tolerances * payoff_sizes(game) * strengths


def follower_counts(game: Game) -> np.ndarray:
    """How many agents name each agent."""
    return np.bincount(game.adjacency.indices, minlength=len(game))


def rewarded_payoffs(game: Game, rewards: np.ndarray) -> np.ndarray:
    """The payoffs, with each agent's reward added to what it earns on A."""
    return game.payoffs + rewards[:, np.newaxis, np.newaxis] * np.array([[1], [0]])


def reward_array(game: Game, rewards: Any) -> np.ndarray:
    """Read a number, an array in agent order, or a mapping in which absent agents get nothing."""
    if np.isscalar(rewards) or rewards is None:
        return np.full(len(game), number("The reward", rewards))
    if hasattr(type(rewards), "rewards"):
        raise ValueError("Expected rewards, but got a plan. Pass plan.game and plan.rewards.")
    values = number_array(game.agents, rewards, "reward", (), default=0.0)
    if (values < 0).any():
        at = np.argmax(values < 0)
        raise ValueError(f"Agent {name_of(game, at)} has a negative reward, {values[at]:g}.")
    return values
