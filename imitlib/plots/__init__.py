"""Plots. Each takes optional axes, and returns the axes that it drew on, or an animation."""

from ._animation import animate_plan
from ._curves import plot_adoption, plot_comparison, plot_methods, plot_rewards
from ._network import draw_game, draw_plan, draw_spread
from ._runs import plot_runs
from ._style import METHOD_STYLES, use_paper_style

__all__ = [
    "METHOD_STYLES",
    "animate_plan",
    "draw_game",
    "draw_plan",
    "draw_spread",
    "plot_adoption",
    "plot_comparison",
    "plot_methods",
    "plot_rewards",
    "plot_runs",
    "use_paper_style",
]
