"""What the user may say about the files. `read_network` and `read_game` describe each option."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import choice, flag, number, whole
from .._model.game import EARNINGS
from .formats import FORMATS
from .table import is_number

_CHOICES = {"format": FORMATS, "decimal": (".", ","), "unknown": ("B", "drop")}
_FLAGS = ("header", "comments", "drop_zeros", "directed", "two_mode")


@dataclass
class Options:
    """Checked options. None leaves a choice to the reader."""

    format: str | None = None
    header: bool | None = None
    columns: Collection[str | int] | None = None
    delimiter: str | None = None
    comments: bool | None = None
    skip_lines: int = 0
    encoding: str | None = None
    decimal: str | None = None
    missing: Any = None  # becomes a list of text
    drop_zeros: bool | None = None
    directed: bool = False
    weight: Any = None  # becomes True, False or a list of titles
    within: Any = None  # becomes a list of titles
    two_mode: bool | None = None
    strategy: str | bool | None = None
    adopted_by: float | None = None
    adopted_values: Any = None  # becomes a list of text
    unknown: str | None = None
    earnings: str = "total"

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and name in _CHOICES:
                choice(name, value, _CHOICES[name])
            elif value is not None and name in _FLAGS:
                setattr(self, name, flag(name, value))
        whole("skip_lines", self.skip_lines)
        choice("earnings", self.earnings, EARNINGS)
        if (mark := self.delimiter) is not None and not (isinstance(mark, str) and len(mark) == 1):
            raise ValueError(f"delimiter must be one character, not {mark!r}.")
        if self.adopted_by is not None:
            number("adopted_by", self.adopted_by, -math.inf, infinite=True)
        if self.adopted_values is not None:
            self.adopted_values = _texts(self.adopted_values)
            if self.adopted_by is not None:
                raise ValueError("Pass adopted_by for times or adopted_values, but not both.")
        if self.start_reading and self.strategy is False:
            raise ValueError(f"{self.start_reading} needs strategy= to name its column.")
        self.missing = None if self.missing is None else _texts(self.missing)
        self.within = [] if self.within is None else _texts(self.within)
        is_flag = str(self.weight).lower() in ("true", "false", "none")
        self.weight = str(self.weight).lower() == "true" if is_flag else _texts(self.weight)

    @property
    def start_reading(self) -> str | None:
        """The option, if any, that says how to read the column of adopters."""
        given = (name for name in ("adopted_by", "adopted_values") if vars(self)[name] is not None)
        return next(given, None)

    def missing_with(self, codes: Iterable[str]) -> str:
        """The option `missing` as a message advises it: what it has already, and more codes."""
        every = dict.fromkeys([*(self.missing or ()), *codes])
        return f"missing={list(every)!r}"

    @property
    def worded_codes(self) -> set[str]:
        """The codes in `missing` that stand for no number."""
        return {code for code in self.missing or () if code != "<0" and not is_number(code)}


def _texts(values: Any) -> list[str]:
    return [str(values)] if np.isscalar(values) else list(map(str, values))
