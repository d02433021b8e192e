"""What a reader says about a game, kept so that each note can go with the part that it is about."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, TypeAlias

Part: TypeAlias = Literal["network", "start", "payoffs"]


class Note(NamedTuple):
    """One thing that was done to the user's data, or that is in doubt."""

    text: str
    about: Part = "network"
    is_doubt: bool = False  # whether another reading may change the answer
    made_up: str = ""  # what was made up, if anything


def doubts_among(notes: Iterable[Note]) -> list[str]:
    """The sentences of those notes that are doubts."""
    return [note.text for note in notes if note.is_doubt]
