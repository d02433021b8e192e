"""A network game: who meets whom, what they earn, and where they start."""

import copy
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import choice, number, some

# Each payoff is trusted to this share of its agent's largest: 32 roundings, so decimals tie.
TIE_TOLERANCE = 2.0**-47
UPDATE_RULES = ("imitation", "best response")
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
        self.agents, self.adjacency = _agents_and_links(network)
        self.payoffs = _payoff_array(self.agents, payoffs)
        self.on_a = _start_array(self.agents, strategies)
        self.responds = _rule_array(self.agents, rules)
        self.positions = None
        if positions is not None:
            self.positions = _numbers(self.agents, positions, "position", (2,))

    def __len__(self) -> int:
        return len(self.agents)

    def __repr__(self) -> str:
        edges = self.adjacency.nnz // 2
        mixed = f", {self.responds.sum():,} best responders" * bool(self.responds.any())
        return f"<Game: {len(self):,} agents, {edges:,} edges, {self.on_a.sum():,} on A{mixed}>"

    def __setstate__(self, stored: dict[str, Any]) -> None:
        # A game pickled by version 0.1 has no rules.
        self.__dict__.update({"responds": np.zeros(len(stored["on_a"]), bool)} | stored)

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
        return _frozen(np.diff(self.adjacency.indptr))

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
            game.payoffs = _payoff_array(self.agents, payoffs)
        if strategies is not None:
            game.on_a = _start_array(self.agents, strategies)
        if rules is not None:
            game.responds = _rule_array(self.agents, rules)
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
            _frozen(part)
    return game


def labelled_index(labels: list) -> pd.Index:
    """Hold the agents' labels as they are, tuples and mixed types included."""
    mixed = len(set(map(type, labels))) > 1
    return pd.Index(labels, dtype=object if mixed else None, name="agent", tupleize_cols=False)


def require_game(game: Any) -> None:
    """Refuse anything but a game, such as a bare network."""
    if not isinstance(game, Game):
        raise ValueError(f"Expected an imitlib.Game, not {type(game).__name__}.")


def name_of(game: Game, position: Any) -> str:
    """Show an agent's label as the user typed it."""
    return _label(game.agents, position)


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
    values = _numbers(game.agents, rewards, "reward", (), default=0.0)
    if (values < 0).any():
        at = np.argmax(values < 0)
        raise ValueError(f"Agent {name_of(game, at)} has a negative reward, {values[at]:g}.")
    return values


def in_agent_order(agents: pd.Index, values: Any, what: str, default: Any = None) -> Any:
    """Order a mapping, Series or DataFrame by agent. Anything else is in order already."""
    if isinstance(values, pd.DataFrame):
        rows = values.iloc[:, 0] if values.shape[1] == 1 else list(values.to_numpy())
        values = pd.Series(rows, values.index)
    if isinstance(values, pd.Series):
        if values.index.equals(agents) and values.dtype != object:
            return values.to_numpy()
        if values.index.has_duplicates:
            twice = values.index[values.index.duplicated()].tolist()
            raise ValueError(f"More than one {what} is given for agent {some(twice)}.")
        values = values.to_dict()
    if not isinstance(values, Mapping):
        return values
    labels = agents.tolist()
    known = set(labels)
    if strangers := [label for label in values if label not in known]:
        raise ValueError(f"A {what} is given for {some(strangers)}, not in the network.")
    if default is None and (absent := [label for label in labels if label not in values]):
        raise ValueError(f"No {what} is given for agent {some(absent)}.")
    return [values.get(label, default) for label in labels]


def _label(agents: pd.Index, position: Any) -> str:
    return repr(agents[[int(position)]].tolist()[0])


def _frozen(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


def _agents_and_links(network: Any) -> tuple[pd.Index, sparse.csr_array]:
    if isinstance(network, nx.Graph):
        if network.is_directed():
            raise ValueError("The network is directed. Pass network.to_undirected() instead.")
        if len(network) == 0:
            raise ValueError("The network has no agents.")
        agents = labelled_index(list(network))
        matrix = nx.to_scipy_sparse_array(network, weight=None)
    elif sparse.issparse(network):
        if network.ndim != 2 or not 0 < network.shape[0] == network.shape[1]:
            raise ValueError(f"The adjacency matrix must be square, not of shape {network.shape}.")
        agents = pd.RangeIndex(network.shape[0])
        matrix = sparse.csr_array(network, copy=True)
    else:
        raise ValueError(
            "The network must be a networkx graph or a SciPy sparse matrix, not "
            f"{type(network).__name__}. Wrap a dense matrix in scipy.sparse.csr_array."
        )
    return agents.rename("agent"), _simple_links(agents, matrix)


def _simple_links(agents: pd.Index, matrix: sparse.csr_array) -> sparse.csr_array:
    matrix.sum_duplicates()
    if not np.isfinite(matrix.data).all():
        row = matrix.tocoo().row[np.argmin(np.isfinite(matrix.data))]
        raise ValueError(f"The adjacency matrix has NaN or inf for agent {_label(agents, row)}.")
    if (looped := np.flatnonzero(matrix.diagonal())).size:
        warnings.warn(f"Dropped the self-loop of {some(agents[looped].tolist())}.", stacklevel=4)
        matrix[looped, looped] = 0
    matrix.eliminate_zeros()
    links = sparse.csr_array(
        (np.ones(matrix.nnz, np.int8), np.int32(matrix.indices), np.int32(matrix.indptr)),
        shape=matrix.shape,
    )
    reverse = links.tocsc()
    if not all(
        map(np.array_equal, (links.indptr, links.indices), (reverse.indptr, reverse.indices))
    ):
        tails, heads = (links > links.T).nonzero()
        raise ValueError(
            f"The adjacency matrix is not symmetric, so the network is directed: agent {tails[0]} "
            f"links to {heads[0]}, but not back. Pass matrix + matrix.T instead."
        )
    for part in (links.data, links.indices, links.indptr):
        _frozen(part)
    return links


def _as_floats(values: Any) -> np.ndarray | None:
    try:
        return None if np.iscomplexobj(values) else np.array(values, dtype=float, order="C")
    except (TypeError, ValueError):
        return None


def _numbers(
    agents: pd.Index, values: Any, what: str, shape: tuple[int, ...], default: Any = None
) -> np.ndarray:
    values = in_agent_order(agents, values, what, default)
    array = _as_floats(values)
    wanted = (len(agents), *shape)
    if array is None or array.shape != wanted:
        if isinstance(values, list | tuple) and len(values) == len(agents):
            for at, value in enumerate(values):
                if (own := _as_floats(value)) is None or own.shape != shape:
                    form = f"numbers of shape {shape}" if shape else "a number"
                    who = _label(agents, at)
                    raise ValueError(f"The {what} of agent {who} must be {form}, not {value!r}.")
        found = "something else" if array is None else f"shape {array.shape}"
        raise ValueError(f"Expected a {what} for each agent, of shape {wanted}, but got {found}.")
    if not np.isfinite(array).all():
        at = np.argwhere(~np.isfinite(array))[0, 0]
        raise ValueError(f"The {what} of agent {_label(agents, at)} has NaN or an infinite value.")
    return _frozen(array)


def _payoff_array(agents: pd.Index, payoffs: Any) -> np.ndarray:
    if isinstance(payoffs, pd.DataFrame):
        payoffs = _payoffs_by_label(payoffs)
    if not isinstance(payoffs, Mapping | pd.Series):
        shared = _as_floats(payoffs)
        if shared is not None and shared.shape == (2, 2):
            payoffs = np.broadcast_to(shared, (len(agents), 2, 2))
    return _numbers(agents, payoffs, "payoff matrix", (2, 2))


def _payoffs_by_label(table: pd.DataFrame) -> Any:
    """Read a table by agent with the columns a, b, c and d, or one matrix for all."""
    if table.shape == (2, 2):
        is_labelled = set(table.index) == set(table.columns) == {"A", "B"}
        return (table.loc[["A", "B"], ["A", "B"]] if is_labelled else table).to_numpy()
    table = table.rename(columns=lambda title: str(title).lower())
    if sorted(title for title in table.columns if title in set("abcd")) != list("abcd"):
        raise ValueError(
            f"A table of payoffs needs the columns a, b, c and d, not {some(table.columns)}."
        )
    return pd.Series(list(table[list("abcd")].to_numpy().reshape(-1, 2, 2)), table.index)


def _start_array(agents: pd.Index, strategies: Any) -> np.ndarray:
    return _flags(agents, strategies, "strategy", "strategies", ("B", "A"))


def _rule_array(agents: pd.Index, rules: Any) -> np.ndarray:
    if isinstance(rules, str):
        return _frozen(np.full(len(agents), choice("rules", rules, UPDATE_RULES) != "imitation"))
    return _flags(agents, rules, "rule", "rules", UPDATE_RULES)


def _flags(agents: pd.Index, given: Any, one: str, many: str, words: tuple[str, str]) -> np.ndarray:
    """Flag the agents who have the second of two words."""
    values, either = in_agent_order(agents, given, one), '"{}" or "{}"'.format(*sorted(words))
    if not (isinstance(values, np.ndarray) and values.dtype.kind == "U"):
        if isinstance(values, set | frozenset) or not np.iterable(values):
            raise ValueError(f"Give the {many} as {either} in agent order, or by agent.")
        values = np.array([str(value) for value in values])
    if values.shape != (len(agents),):
        raise ValueError(f"Expected {len(agents)} {many}, but got shape {values.shape}.")
    if (unknown := ~np.isin(values, words)).any():
        at = np.argmax(unknown)
        raise ValueError(
            f"Agent {_label(agents, at)} has the unknown {one} {str(values[at])!r}. Use {either}."
        )
    return _frozen(values == words[1])
