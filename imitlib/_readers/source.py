"""A file that is being read: its text, and the errors and notes about it."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from .._checks import MOST_AGENTS
from .._model.notes import Note, Part

MOST_TITLE_ROWS = 20


class ReadError(ValueError):
    """A file cannot be read for certain. The message names the file, the line and the reason."""


class MissingFileError(ReadError, FileNotFoundError):
    """There is no file at the path."""


@dataclass
class Source:
    """A file's text, and notes on what reading it took."""

    name: str
    text: str = ""
    notes: list[Note] = field(default_factory=list)
    delimiter: str | None = None  # known once it is split, or if it is a sheet or a DataFrame
    remark: str = ""  # ends every error
    rounded: set[str] = field(default_factory=set)  # cells too large for their 32-bit floats
    has_comments: bool = True  # a DataFrame or a Stata file holds only data
    repeats: str | None = None  # what it is, if it has repeated answers that need a join
    # Only for Stata: what is stored behind each label, by column, and the kinds of missing value.
    stored: dict[str, dict[str, str]] = field(default_factory=dict)
    gaps: set[str] = field(default_factory=set)

    def error(self, reason: str, line: int | None = None) -> ReadError:
        """Make an error about this file."""
        return ReadError(f"{self.name}{f', line {line}' if line else ''}: {reason}{self.remark}")

    def cut_short(self, sign: str, line: int | None = None) -> ReadError:
        """Make an error about a sign that the file is not whole, by default at its end."""
        return self.error(f"{sign}. Is the file truncated?", line or self.last_line)

    def note(self, what: str, about: Part = "network") -> None:
        """Record something that the user should know."""
        self.notes.append(Note(f"{Path(self.name).name}: {what}", about))

    def doubt(self, what: str, about: Part = "network") -> None:
        """Note that the file may mean something else, which would change the answer."""
        self.notes.append(Note(f"{Path(self.name).name}: {what}", about, is_doubt=True))

    def as_stored(self, title: str, cells: np.ndarray) -> np.ndarray:
        """Some cells of a column, with the number behind each label in its place."""
        if not (numbers := self.stored.get(title)):
            return cells
        return np.array([numbers.get(cell, cell) for cell in cells], object)

    def check_size(self, agents: int, line: int | None = None) -> None:
        """Refuse a number of agents before anything is allocated for them."""
        if agents > MOST_AGENTS:
            raise self.error(f"{agents:,} agents is over the limit of {MOST_AGENTS:,}.", line)

    @property
    def unfinished_line(self) -> int | None:
        """The number of the last line, if the file stops within it, with no line ending."""
        return None if self.text.endswith("\n") else self.text.count("\n") + 1

    @property
    def last_line(self) -> int:
        """The number of the last line with anything on it."""
        return self.text.rstrip().count("\n") + 1
