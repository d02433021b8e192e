"""What the search and the exact methods work on."""

from dataclasses import dataclass
from time import monotonic
from typing import NamedTuple

import numpy as np

from ..cascade.rewards import count_switchers
from ..cascade.state import State


@dataclass
class Incumbent:
    """The best rewards so far, in the kernels' numbering, and what is proven about them."""

    rewards: np.ndarray
    switched: int
    lower_bound: float | None = None
    proven: bool = False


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
        return int(self.effort * len(on_b) * min(7 * links, 2e5 / max(len(on_b), 1) ** 0.5))

    @property
    def has_time(self) -> bool:
        """Whether the deadline is still ahead."""
        return monotonic() < self.deadline

    def offer(self, rewards: np.ndarray) -> None:
        """Take rewards that come nearer to the goal, or as near for less."""
        best, total = self.best, rewards.sum()
        # The margin keeps rounding from passing for a saving.
        cheaper = total < best.rewards.sum() - self.start.epsilon / 4
        if total < self.budget and (cheaper or self.budget < np.inf):
            switched = count_switchers(self.start, rewards)
            if switched > best.switched or (switched == best.switched and cheaper):
                best.rewards, best.switched = rewards.copy(), switched
