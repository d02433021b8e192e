"""A plan, spreading over its network."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes

from .._checks import whole
from .._control.plan import Plan, as_amount, negligible, require_steps
from .._model.game import letters
from ._network import draw_game, rewards_after, sure_from

FRAMES_PER_SECOND = 4


def animate_plan(plan: Plan, ax: Axes | None = None, frames: int = 40) -> FuncAnimation:
    """Show each reward appear, and A spread from it, in the worst order of activation.

    Parameters
    ----------
    plan : Plan
    ax : matplotlib.axes.Axes, optional
    frames : int
        About how many to make.

    Returns
    -------
    matplotlib.animation.FuncAnimation
        Keep it with ``.save("plan.gif", writer="pillow")``, or play it with ``.to_jshtml()``.
    """
    require_steps(plan)
    game = plan.game
    axes = plt.subplots(figsize=(4.6, 4.6))[1] if ax is None else ax
    places = {agent: at for at, agent in enumerate(game.agents)}
    # Each moment is a step's payment, or one agent's switch.
    moments = [
        (step, agent)
        for step, switchers in plan.steps["switched"].items()
        for agent in (None, *map(places.get, switchers))
    ]
    stride = max(-(-len(moments) // whole("frames", frames, 1)), 1)
    ends = [*range(0, len(moments), stride), len(moments)]
    unaided = sure_from(plan) == 0

    def draw(end: int | None) -> list:
        step = moments[end - 1][0] if end else 0
        on_a = unaided.copy()
        on_a[[agent for _, agent in moments[: end or 0] if agent is not None]] = True
        on_a = game.on_a if end is None else on_a
        axes.clear()
        draw_game(game, rewards_after(plan, step), letters(on_a), axes, names=False)
        total = as_amount(np.append(0, plan.steps["total"])[step], negligible(game))
        axes.set_title(f"Paid {total}: {on_a.sum():,} of {len(game):,} on A")
        return []

    shown = [None, None, *ends, *[ends[-1]] * FRAMES_PER_SECOND]
    return FuncAnimation(axes.figure, draw, shown, interval=1000 / FRAMES_PER_SECOND)  # type: ignore[arg-type]
