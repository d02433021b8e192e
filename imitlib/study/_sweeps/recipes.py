"""The points of a grid, and the seed of each game."""

import hashlib
import json
from dataclasses import dataclass, fields
from itertools import product
from typing import Any

from ..._checks import label_of
from ..._random_games import check_recipe


@dataclass(frozen=True)
class Recipe:
    """The arguments of `random_game` at one point of a grid."""

    n: int = 20
    degree: float = 4
    variance: float = 0.5
    components: str = "connected"
    coordination: float = 1.0
    share_on_a: float = 0.5
    family: Any = "geometric"
    responders: float = 0.0
    starts: int = 1

    def __post_init__(self) -> None:
        check_recipe(**vars(self))

    @property
    def labels(self) -> dict[str, Any]:
        """The arguments as a table shows them."""
        return vars(self) | {"family": label_of(self.family)}

    def seed(self, study_seed: int, number: int) -> int:
        """A game's seed. Defaults are left out, so a new argument changes no existing game."""
        labels = self.labels
        given = {f.name: labels[f.name] for f in fields(self) if labels[f.name] != f.default}
        settings = {key: v if isinstance(v, str) else f"{v:.12g}" for key, v in given.items()}
        text = json.dumps([study_seed, number, settings], sort_keys=True)
        # Six bytes survive a spreadsheet's fifteen digits.
        return int.from_bytes(hashlib.sha256(text.encode()).digest()[:6])


def recipes(grid: dict[str, Any]) -> list[Recipe]:
    """Check a grid, and list its points."""
    if unknown := set(grid) - {field.name for field in fields(Recipe)}:
        raise ValueError(f"A grid takes the arguments of random_game, not {sorted(unknown)}.")
    axes: list[Any] = [
        value if isinstance(value, list | tuple | range) else [value] for value in grid.values()
    ]
    points = [Recipe(**dict(zip(grid, point, strict=True))) for point in product(*axes)]
    if not points or len({tuple(point.labels.values()) for point in points}) < len(points):
        raise ValueError(
            "Each list in a grid needs at least one value, and no repeats. Functions and graphs "
            f"need different names: {grid}."
        )
    return points
