"""Drawings of a network, for up to a few hundred agents."""

from collections.abc import Mapping
from typing import Any
from weakref import WeakKeyDictionary

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.ticker import MaxNLocator
from scipy import optimize, sparse, spatial

from .._checks import whole
from .._control.plan import Plan, require_steps, switch_steps
from .._control.uniform import UniformPlan
from .._model.game import Game, letters, payoff_sizes, reward_array
from .._model.inputs import labelled_index
from ._curves import short_name
from ._style import A_COLOUR, B_COLOUR, REWARD_COLOUR, axes_or_new, can_draw

MOST_DRAWN = 2000
MOST_NAMED = 40
Names = bool | Mapping[Any, str] | None
_STEP_COLOURS = LinearSegmentedColormap.from_list("steps", ["#F7F4B0", "#9ED09A", "#3E9A78"])

_layouts: WeakKeyDictionary[Game, np.ndarray] = WeakKeyDictionary()


def draw_game(
    game: Game,
    rewards: Any = 0.0,
    strategies: Any = None,
    ax: Axes | None = None,
    names: Names = None,
) -> Axes:
    """Draw agents on A as blue circles, those on B as white squares, and rewards as orange halos.

    Best responders are triangles of the same colours. A one-way link has an arrow towards the
    agent who is named, and a heavier link is wider.

    Parameters
    ----------
    game : Game
    rewards : float, array_like or mapping
        A halo's area grows with the reward, on a scale that depends only on the game.
    strategies : sequence or mapping, optional
        The state to show instead of the start.
    ax : matplotlib.axes.Axes, optional
    names : bool or mapping, optional
        Whether to name every agent. By default, only in small games whose names the font can draw.
        A mapping also gives some agents a label beside the drawing, with a line to each.

    Returns
    -------
    matplotlib.axes.Axes
    """
    on_a = game.replace(strategies=strategies).on_a
    ax = _draw_links_and_rewards(game, reward_array(game, rewards), ax, names)
    _draw_agents(ax, game, on_a, "o", "plays A", color=A_COLOUR)
    _draw_agents(ax, game, ~on_a, "s", "plays B", color=B_COLOUR)
    return ax


def draw_plan(
    plan: Plan, step: int | None = None, ax: Axes | None = None, names: Names = None
) -> Axes:
    """Draw a plan's rewards on the start, or the rewards and strategies after a step.

    Parameters
    ----------
    plan : Plan
    step : int, optional
        0 is the start, before any reward. Later steps show who is by then sure to end on A.
    ax, names : optional
        As for `draw_game`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if step is None:
        return draw_game(plan.game, plan.rewards, ax=ax, names=names)
    require_steps(plan)
    rewards = rewards_after(plan, whole("step", step))
    on_a = sure_from(plan) <= step if step else plan.game.on_a
    return draw_game(plan.game, rewards, letters(on_a), ax, names)


def draw_spread(plan: Plan, ax: Axes | None = None, names: Names = None) -> Axes:
    """Draw a plan's rewards, and colour each agent by the step at which it adopts A.

    Parameters
    ----------
    plan : Plan
    ax, names : optional
        As for `draw_game`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    game = plan.game
    steps = sure_from(plan)
    ax = _draw_links_and_rewards(game, plan.rewards.to_numpy(), ax, names)
    _draw_agents(ax, game, steps == 0, "o", "ends on A unaided", color=A_COLOUR)
    _draw_agents(ax, game, steps == np.inf, "s", "may end on B", color=B_COLOUR)
    scale = ScalarMappable(Normalize(0.5, max(len(plan.steps), 1) + 0.5), _STEP_COLOURS)
    won = (steps > 0) & (steps < np.inf)
    for who, marker, start in ((game.on_a, "o", "A"), (~game.on_a, "s", "B")):
        label = f"starts on {start}, needs the plan"
        _draw_agents(ax, game, won & who, marker, label, scale.to_rgba(np.where(won, steps, 1)))
    if won.any():
        ticks = MaxNLocator(integer=True, min_n_ticks=1)
        bar = ax.inset_axes((0.25, -0.04, 0.5, 0.03))
        ax.figure.colorbar(scale, bar, orientation="horizontal", ticks=ticks)
        bar.set_xlabel("The step that makes it sure to end on A")
    return ax


def sure_from(plan: Plan) -> np.ndarray:
    """The step from which each agent is sure to end on A, or inf."""
    steps = switch_steps(plan)
    ends = plan.guaranteed.items()
    return np.array([steps.get(agent, 0) if end == "A" else np.inf for agent, end in ends])


def rewards_after(plan: Plan, step: int) -> Any:
    """The rewards of a plan's first steps."""
    steps = plan.steps[:step]
    rewards = dict(zip(steps["agent"], steps["reward"], strict=True))
    return max(rewards.values(), default=0.0) if isinstance(plan, UniformPlan) else rewards


def _layout(game: Game) -> np.ndarray:
    if len(game) > MOST_DRAWN:
        raise ValueError(
            f"{len(game):,} agents are too many to draw: the limit is {MOST_DRAWN:,}. "
            "plot_adoption and plot_rewards suit any size."
        )
    if game.positions is not None:
        return game.positions
    if game not in _layouts:
        graph = nx.from_scipy_sparse_array(game.adjacency)
        needs_room = game.directed or game.weighted  # springs squeeze each component into a knot
        if len(game) <= 200 and (needs_room or nx.is_connected(graph)):
            places = _kamada_kawai(nx.floyd_warshall_numpy(graph))
        else:
            places = np.array(list(nx.spring_layout(graph, seed=0, iterations=100).values()))
        _layouts[game] = _spaced(places.round(4))
    return _layouts[game]


def _spaced(places: np.ndarray) -> np.ndarray:
    """Push apart agents whose marks would overlap, as those with the same neighbours do."""
    room = min(0.85 / np.sqrt(len(places)), 0.16)  # a mark's diagonal, where the drawing spans 2
    for _ in range(30):
        first, second = spatial.KDTree(places).query_pairs(room, output_type="ndarray").T
        gaps = places[first] - places[second] + 1e-4  # so that twins in one place part too
        lengths = np.hypot(*gaps.T).clip(1e-4)[:, None]
        pushes = gaps / lengths * (room - lengths) / 2
        np.add.at(places, first, pushes)
        np.add.at(places, second, -pushes)
        places = places.round(4)
    return places


def _kamada_kawai(hops: np.ndarray) -> np.ndarray:
    """As in networkx, but each trial is rounded, so that a processor's last digits cannot grow."""
    n = len(hops)
    apart = hops > 0
    hops = hops.clip(1, hops[hops < np.inf].max() + 1)

    def energy_and_slope(flat: np.ndarray) -> tuple[float, np.ndarray]:
        places = flat.reshape(n, 2).round(4)
        gaps = places[:, None] - places
        drift = places.sum(axis=0)
        lengths = np.sqrt((gaps**2).sum(axis=2)).clip(1e-4)
        strain = apart * (lengths / hops - 1)
        slope = 2 * (gaps * (strain / hops / lengths)[..., None]).sum(axis=1) + drift / 1000
        return ((strain**2).sum() + (drift**2).sum() / 1000) / 2, slope.ravel()

    circle = np.exp(2j * np.pi * np.arange(n) / n).view(float).round(4)
    found = optimize.minimize(energy_and_slope, circle, method="L-BFGS-B", jac=True)
    return nx.rescale_layout(found.x.reshape(n, 2).round(4))


def _dot_area(game: Game) -> float:
    return float(np.clip(4500 / len(game), 6, 280))


def _draw_agents(
    ax: Axes, game: Game, which: np.ndarray, marker: str, label: str, color: Any
) -> None:
    """Only the kinds that occur are drawn, so that a legend lists no others."""
    kinds = (~game.responds, marker, label, 1), (game.responds, "^", f"{label}, best-responds", 1.3)
    for kind, shape, name, size in kinds:
        if (shown := which & kind).any():
            x, y = _layout(game)[shown].T
            fill = color if isinstance(color, str) else color[shown]
            look: dict[str, Any] = {"edgecolors": "0.25", "linewidths": 0.6, "clip_on": False}
            ax.scatter(
                x, y, size * _dot_area(game), fill, marker=shape, label=name, zorder=3, **look
            )


def _draw_links(ax: Axes, game: Game) -> None:
    """Two agents who name each other each draw their own half of the link."""
    links = game.weights.tocoo() if game.directed else sparse.triu(game.weights)
    tails, heads = _layout(game)[links.row], _layout(game)[links.col]
    mutual = game.adjacency.toarray()[links.col, links.row] > 0
    stops = np.where(game.directed & mutual[:, None], (tails + heads) / 2, heads)
    thickest = np.sqrt(_dot_area(game)) / 3.5
    widths = 0.5 + thickest * links.data / links.data.max(initial=0) if game.weighted else 0.6
    ends = np.stack([tails, stops], axis=1)
    ax.add_collection(LineCollection(list(ends), colors="0.75", linewidths=widths, zorder=1))
    if not mutual.all():
        # Only the arrows' heads, and short of the links' ends, where a hub's would pile up.
        dx, dy = (heads - tails)[~mutual].T
        x, y = (0.4 * tails + 0.6 * heads)[~mutual].T
        size = (thickest + 2) / 50  # in inches, and five times the shaft's width
        look: dict[str, Any] = {"units": "inches", "width": size / 5, "scale": 1, "pivot": "mid"}
        ax.quiver(x, y, size, 0, angles=np.degrees(np.arctan2(dy, dx)), color="0.45", **look)


def _draw_labels(ax: Axes, game: Game, labels: Mapping[Any, str]) -> None:
    """Stack the labels in a column on either side, where they hide no agent and no other label."""
    positions = game.agents.get_indexer(labelled_index(list(labels)))
    if (positions < 0).any():
        stranger = list(labels)[positions.argmin()]
        raise ValueError(f"A label is given for {stranger!r}, who is not in the network.")
    texts = list(labels.values())
    places = _layout(game)[positions]
    low = _layout(game).min(axis=0)
    high = _layout(game).max(axis=0)
    gap = (high - low).max() / 16
    is_left = places[:, 0] < (low[0] + high[0]) / 2
    look: dict[str, Any] = {"va": "center", "size": 8, "parse_math": False, "zorder": 2.5}
    line = {"arrowstyle": "-", "color": REWARD_COLOUR, "linewidth": 0.7}
    for is_here, x, side in ((is_left, low[0] - gap, "right"), (~is_left, high[0] + gap, "left")):
        upwards = [at for at in np.argsort(places[:, 1], kind="stable") if is_here[at]]
        line["relpos"] = (side == "right", 0.5)
        for at, y in zip(upwards, _apart(places[upwards, 1], gap), strict=True):
            ax.annotate(texts[at], places[at], (x, y), arrowprops=dict(line), ha=side, **look)
            ax.update_datalim([(x, y)])


def _apart(heights: np.ndarray, gap: float) -> np.ndarray:
    """The nearest heights, in the same rising order, that are at least a gap apart."""
    gaps = gap * np.arange(len(heights))
    return optimize.isotonic_regression(heights - gaps).x + gaps


def _draw_links_and_rewards(game: Game, rewards: np.ndarray, ax: Axes | None, names: Names) -> Axes:
    places = _layout(game)
    paid = rewards > 0
    ax = axes_or_new(ax)
    _draw_links(ax, game)
    if paid.any():
        relative = np.minimum(rewards[paid] / (np.median(payoff_sizes(game)) or 1), 2)
        areas = _dot_area(game) * 1.8 + min(12 * _dot_area(game), 1500) * relative
        x, y = places[paid].T
        halo: dict[str, Any] = {"alpha": 0.7, "linewidths": 0, "clip_on": False}
        ax.scatter(x, y, areas, color=REWARD_COLOUR, zorder=2, label="paid", **halo)
    if isinstance(names, Mapping):
        _draw_labels(ax, game, names)
        names = None
    if names is None:
        names = len(game) <= MOST_NAMED and can_draw("".join(map(str, game.agents)))
    if names:
        look: dict[str, Any] = {"size": 7, "ha": "center", "va": "center", "zorder": 4}
        for agent, (x, y) in zip(game.agents, places, strict=True):
            ax.text(x, y, short_name(agent), parse_math=False, **look)
    ax.margins(0.15 if len(game) < 15 else 0.06)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
    return ax
