"""Random games, drawn by the study's protocol, and settling a start."""

import math
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.spatial import KDTree, distance

from ._checks import MOST_AGENTS, MOST_EDGES, choice, generator, label_of, number, whole
from ._engine.graph import graph_of, in_user_order, renumbered
from ._engine.settling import new_crowd, settled_start
from ._model.game import Game, links_in_play, moved_on, require_game, unchecked_game
from ._model.inputs import frozen
from ._progress import progress

FAMILIES = ("geometric", "small-world", "scale-free")
COMPONENTS = ("connected", "largest", "all")
REWIRING = 0.1
# By default the generator gives up after placing about this many agents.
_AGENTS_TO_TRY = 2_000_000
# For so few points, measuring every distance is quicker than building a tree.
_FEW_POINTS = 150
_IDENTITY = np.eye(2)


class NoGameError(ValueError):
    """The generator found no game that the protocol accepts."""


def settle(game: Game, seed: int | np.random.Generator = 0) -> Game:
    """Let agents update, in uniformly random order and without rewards, until none would switch.

    Parameters
    ----------
    game : Game
    seed : int or numpy.random.Generator
        Decides the order, on which the equilibrium can depend.

    Returns
    -------
    Game
        The same game, starting from that equilibrium.
    """
    require_game(game)
    crowd = new_crowd(graph_of(game), game.payoffs, game.responds, links_in_play(game).tolerances)
    return moved_on(game, settled_start(crowd, game.on_a, generator(seed)))


def random_game(
    n: int = 20,
    degree: float = 4,
    variance: float = 0.5,
    seed: int | np.random.Generator = 0,
    *,
    components: str = "connected",
    coordination: float = 1.0,
    share_on_a: float = 0.5,
    family: Any = "geometric",
    responders: float = 0.0,
    starts: int = 1,
    attempts: int | None = None,
) -> Game:
    """Draw a game at an equilibrium in which both strategies are played.

    Parameters
    ----------
    n : int
        The number of agents drawn.
    degree : float
        Geometric networks link points of the unit square within ``sqrt((1 + degree) / (π n))``.
        The other families have this mean degree, which must be even.
    variance, coordination : float
        The paper's v and p: payoffs are ``p·I + v·W``, with W uniform on [0, 1].
    seed : int or numpy.random.Generator
    components : {"connected", "largest", "all"}
        Redraw a split network, keep its largest component, or keep it whole.
    share_on_a : float
        The chance that an agent plays A before the game settles.
    family : {"geometric", "small-world", "scale-free"}, function or networkx.Graph
        The last two names are Watts-Strogatz with 10% rewiring, and Barabási-Albert. A function
        ``family(n, degree, seed)`` returns a networkx graph. A graph is used as it is, whatever
        `n` and `degree` say.
    responders : float
        The chance that an agent best-responds. The others imitate.
    starts : int
        How many starts to try on each network and its payoffs before drawing those again.
    attempts : int, optional
        How many draws to make before giving up. By default, as many as take a few seconds.

    Returns
    -------
    Game

    Raises
    ------
    NoGameError
        If no draw is accepted. The message says what to change.
    """
    check_recipe(
        n, degree, variance, components, coordination, share_on_a, family, responders, starts
    )
    name = label_of(family)
    if isinstance(family, nx.Graph):
        n = max(len(family), 1)
        family = _skeleton(family)
    if attempts is None:
        attempts = int(np.clip(_AGENTS_TO_TRY // n, 3, 20_000))
    rng = generator(seed)
    split = 0
    with progress("Drawing a game", whole("attempts", attempts, 1), "draws") as report:
        for attempt in range(attempts):
            report(attempt)
            # Most draws are thrown away, so they stay plain arrays until one is accepted.
            row_starts, ends, points, agents = _draw_network(family, n, degree, rng)
            size = len(row_starts) - 1
            graph = renumbered(row_starts, ends)
            if components == "connected" and graph.component[-1] != graph.component[0]:
                if isinstance(family, Game):
                    raise NoGameError('This network is split. Pass components="largest" or "all".')
                split += 1
                continue
            payoffs = random_payoffs(size, variance, rng, coordination)
            responds = rng.random(size) < responders if responders else np.zeros(size, bool)
            crowd = new_crowd(graph, payoffs, responds)
            kept = np.full(size, True)
            if components == "largest":
                largest = np.bincount(graph.component).argmax()
                kept = in_user_order(graph, graph.component == largest)
            for _ in range(starts):
                on_a = settled_start(crowd, rng.random(size) < share_on_a, rng)
                if not 0 < np.count_nonzero(on_a & kept) < np.count_nonzero(kept):
                    continue
                links = _links_among(kept, row_starts, ends)
                positions = None if points is None else points[kept]
                game = unchecked_game(links, payoffs[kept], on_a[kept], responds[kept], positions)
                game.agents = game.agents if agents is None else agents[kept]
                return game
    advice = (
        'Pass components="largest", or raise the degree.'
        if split > attempts / 2
        else "Lower the degree, raise n, or bring share_on_a nearer to 0.5."
    )
    raise NoGameError(
        f"Found no {name} game with n={n} and degree={degree:g} in {attempts:,} attempts: "
        f"{split:,} networks were not connected, and {attempts - split:,} games settled on all A "
        f"or all B. {advice}"
    )


def check_recipe(
    n: int,
    degree: float,
    variance: float,
    components: str = "connected",
    coordination: float = 1.0,
    share_on_a: float = 0.5,
    family: Any = "geometric",
    responders: float = 0.0,
    starts: int = 1,
) -> None:
    """Check the arguments of `random_game`."""
    if whole("n", n, 2) > MOST_AGENTS:
        raise ValueError(f"n = {n:,} is over the limit of {MOST_AGENTS:,} agents.")
    if n * min(number("degree", degree), n) / 2 > MOST_EDGES:
        raise ValueError(
            f"n = {n:,} and degree = {degree:g} give over {MOST_EDGES:,} edges, the limit."
        )
    whole("starts", starts, 1)
    number("responders", responders, high=1)
    if number("coordination", coordination) == 0:
        raise ValueError("coordination must be above 0, or agents are not opponent-coordinating.")
    number("variance", variance, high=coordination)
    if number("share_on_a", share_on_a, high=1) in (0, 1):
        raise ValueError("share_on_a must be above 0 and below 1, so that both strategies occur.")
    choice("components", components, COMPONENTS)
    if callable(family) or isinstance(family, nx.Graph):
        return
    if choice("family", family, FAMILIES) != "geometric" and (degree % 2 or not 0 < degree < n):
        raise ValueError(f"A {family} network needs an even degree from 2 to n - 1, not {degree}.")


def random_payoffs(
    n: int, variance: float, rng: np.random.Generator, coordination: float = 1.0
) -> np.ndarray:
    """Draw the paper's payoff matrices."""
    return coordination * _IDENTITY + variance * rng.random((n, 2, 2))


def _draw_network(family: Any, n: int, degree: float, rng: np.random.Generator) -> tuple:
    """Adjacency lists, then the agents' positions and labels if they have any."""
    if family == "geometric":
        points = rng.random((n, 2))
        radius = math.sqrt((1 + degree) / (math.pi * n))
        return *_nearby(points, radius), points, None
    seed = int(rng.integers(2**32))
    if family == "small-world":
        graph = nx.watts_strogatz_graph(n, int(degree), REWIRING, seed=seed)
    elif family == "scale-free":
        graph = nx.barabasi_albert_graph(n, int(degree) // 2, seed=seed)
    else:
        own = family(n, degree, seed) if callable(family) else family
        if callable(family) and not isinstance(own, nx.Graph):
            raise ValueError(
                f"The family {label_of(family)} must return a networkx graph, "
                f"not {type(own).__name__}."
            )
        own = _skeleton(own) if callable(family) else own
        return own.adjacency.indptr, own.adjacency.indices, None, own.agents
    return *_adjacency_lists(n, np.fromiter(graph.edges, (np.int64, 2))), None, None


def _nearby(points: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """The adjacency lists of points that are linked within a radius."""
    n = len(points)
    if n > _FEW_POINTS:
        tree = KDTree(points, balanced_tree=False, compact_nodes=False)
        return _adjacency_lists(n, tree.query_pairs(radius, output_type="ndarray"))
    is_near = distance.cdist(points, points, "sqeuclidean").ravel() <= radius**2
    is_near[:: n + 1] = False
    return _from_cells(n, is_near.nonzero()[0])


def _adjacency_lists(n: int, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Turn distinct links into the row starts and sorted columns of a symmetric sparse matrix."""
    tails, heads = pairs.T.astype(np.int64)
    return _from_cells(n, np.sort(np.concatenate([tails * n + heads, heads * n + tails])))


def _from_cells(n: int, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same from the rising numbers of the matrix's filled cells, counted row by row."""
    starts = cells.searchsorted(np.arange(0, n * n + 1, n))
    return frozen(starts.astype(np.int32)), frozen((cells % n).astype(np.int32))


def _skeleton(network: nx.Graph) -> Game:
    """Check and convert a user's network."""
    if network.is_directed():
        raise ValueError(
            "The network is directed, but random games are not. Pass network.to_undirected(), or "
            "make a Game with directed=True and settle it."
        )
    return Game(network, np.eye(2), "B" * len(network))


def _links_among(kept: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> sparse.csr_array:
    """The adjacency matrix of whole components."""
    degrees = np.diff(starts)
    places = np.cumsum(kept, dtype=np.int32) - 1
    ends = places[ends[np.repeat(kept, degrees)]]
    starts = np.append(0, degrees[kept].cumsum()).astype(np.int32)
    return sparse.csr_array((np.ones(len(ends), np.int8), ends, starts), (len(starts) - 1,) * 2)
