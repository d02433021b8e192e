"""Signs that a table which can be read as an edge list is something else."""

import re

import numpy as np

from .._checks import some
from .headers import named_ends
from .table import MISSING, Table, is_number
from .text import Source


def check_extra_columns(source: Source, body: Table, first: int) -> None:
    """Where no header says so, the first two columns hold the names only if no others may."""
    if body.sizes.max() <= first + 2:
        return
    one, two, three = (set(body.distinct(at)) - MISSING for at in range(first, first + 3))
    extra = set(body.distinct(*range(first + 2, body.sizes.max()))) - MISSING
    words = {cell for cell in extra if not is_number(cell)}
    row, triples = body.row(0), (body.filled_from(first) == 3).all()
    as_neighbours = 'If each line has an agent and all its neighbours, pass format="adjlist".'
    is_kind = 2 * len(two) <= max(len(body), 2) and not any(map(is_number, two))
    if (
        triples
        and is_kind
        and two.isdisjoint(one | three)
        and (words or _overlap(one, three) > 0.3)
    ):
        raise source.error(
            f"the middle of {some(row.cells)} seems to be a kind of link, as in Cytoscape's SIF. "
            "If "
            f"so, pass columns=({first}, {first + 2}). If the first two are the names, pass "
            f"columns=({first}, {first + 1}).",
            row.line,
        )
    if words and triples and all(map(is_number, one)) and not any(map(is_number, two)):
        raise source.error(
            f"the first of {some(row.cells)} seems to be a row's number or a time. If so, pass "
            f"columns=({first + 1}, {first + 2}). If it is a name, pass columns=({first}, "
            f"{first + 1}).",
            row.line,
        )
    # A column of kinds, such as friend and kin, repeats a few words that are nobody's name.
    may_be_names = not words.isdisjoint(one | two) or (len(one) < len(body) < 2 * len(words))
    if words and (body.delimiter == " " or len(body) == 1 or may_be_names):
        raise source.error(
            f"cannot tell which of {some(row.cells)} are names. {as_neighbours} If it has one "
            "edge, "
            f"put names with spaces in quotes, or pass columns=({first}, {first + 1}).",
            row.line,
        )
    ignored = "The first two columns were read as names, and the others ignored."
    if len(set(body.filled_from(first).tolist()) - {1}) > 1 or (
        len(one) == len(body) and _overlap(extra, one | two) > 0.5
    ):
        source.note(f"{ignored} {as_neighbours}")
    if _overlap(two, three) > max(_overlap(one, two), 0.2):
        source.note(
            f"{ignored} If the first is a time or a row's number, pass "
            f"columns=({first + 1}, {first + 2})."
        )


def check_names(source: Source, body: Table, names: np.ndarray, header: bool | None) -> None:
    """Look for cells that were read as names but are none."""
    joined, known = "\x00".join(names), set(names)
    if "\n" in joined:
        row = next(row for row in body.top(len(body)) if "\n" in "".join(row.cells))
        raise source.error("a name runs over several lines. Is a quote left open?", row.line)
    if known <= {"0", "1"} and len(body) > 4:
        raise source.error(
            "the only names are 0 and 1, so this seems to be a matrix that is not square. List "
            "its ties as pairs of names instead.",
            int(body.lines[0]),
        )
    if header is None and {"source", "target"} <= set(joined.casefold().split("\x00")):
        for row in body.top(len(body)):
            if named_ends(row.cells):
                raise source.error(
                    "this looks like a header among the edges. Remove it, or if it is an edge "
                    "pass header= to say whether the first row is a header.",
                    row.line,
                )
    words = [name for name in names if not (name.isascii() and name.isdecimal())]
    if 0 < 3 * len(words) <= len(names) and not MISSING.issuperset(words):
        source.note(
            f"Most names are whole numbers, but not {some(words)}. If those stand for nobody, pass "
            f"missing={words[:5]!r}."
        )
    if re.search("[,;|]", joined):
        parts = {name: re.split(r"\s*[,;|]\s*", name) for name in names}
        if lists := [name for name, own in parts.items() if len(own) > 1 and known & set(own)]:
            source.note(
                f"{lists[0]!r} was read as one agent's name. If such cells list several agents, "
                'pass format="adjlist".'
            )


def _overlap(these: set[str], those: set[str]) -> float:
    return len(these & those) / max(len(these | those), 1)
