"""What the search and the exact methods work on."""

from dataclasses import dataclass
from time import monotonic
from typing import NamedTuple

import numpy as np

from ..cascade.spendings import count_switchers
from ..cascade.state import State


@dataclass
class Incumbent:
    """The best spendings so far, in the kernels' numbering, and the bounds on all others."""

    spendings: np.ndarray
    switched: int
    lower_bound: float = 0.0  # on the total of the plans that meet the goal
    most_switched: float = np.inf  # by any plan within the budget
    exhausted: bool = False  # no further work could improve these bounds


class Job(NamedTuple):
    """A game to plan for, its best plan so far, and the limits."""

    start: State
    best: Incumbent
    rng: np.random.Generator
    effort: float
    budget: float
    deadline: float

    @property
    def work(self) -> int:
        """The search's. Small, sparse games need few tries, and large ones must stay affordable."""
        on_b = self.start.to_convert
        links = int(np.diff(self.start.graph.neighbours.starts)[on_b].sum())
        work = self.effort * len(on_b) * min(7 * links, 2e5 / max(len(on_b), 1) ** 0.5)
        return int(min(work, 1e18))

    @property
    def has_time(self) -> bool:
        """Whether the deadline is still ahead."""
        return monotonic() < self.deadline

    def offer(self, spendings: np.ndarray) -> None:
        """Take spendings that come nearer to the goal, or as near for less."""
        best = self.best
        total = spendings.sum()
        # The margin keeps rounding from passing for a saving.
        cheaper = total < best.spendings.sum() - self.start.epsilon / 4
        if total < self.budget and (cheaper or self.budget < np.inf):
            switched = count_switchers(self.start, spendings)
            if switched > best.switched or (switched == best.switched and cheaper):
                best.spendings = spendings.copy()
                best.switched = switched
