"""Signs that a table which can be read as an edge list is something else."""

import re
from collections import Counter
from collections.abc import Callable, Collection

import numpy as np

from .._checks import some
from .groups import GROUP, advice_on_repeats
from .headers import named_ends
from .table import CODE, MISSING, Table, is_number, plain_name, word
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


def check_names(
    source: Source, body: Table, names: np.ndarray, is_told: bool, egos: set, titles: list[str]
) -> None:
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
    if {"source", "target"} <= set(joined.casefold().split("\x00")) and not is_told:
        for row in body.top(len(body)):
            if named_ends(row.cells):
                raise source.error(
                    "this looks like a header among the edges. Remove it, or if it is an edge "
                    "pass header= to say whether the first row is a header.",
                    row.line,
                )
    words = [name for name in names if not (name.isascii() and name.isdecimal())]
    split = splitter(egos)
    spaced = words if re.search("[ ,;|]", joined) else []
    lists = [name for name in spaced if len(own := split(name)) > 1 and known & set(own)]
    if lists:
        source.note(
            f"{lists[0]!r} was read as one agent's name. If such cells list several agents, "
            f'pass format="adjlist"{f", columns={titles!r}" * bool(titles)}.'
        )
    elif 0 < 3 * len(words) <= len(names) and not MISSING.issuperset(words):
        source.note(
            f"Most names are whole numbers, but not {some(words)}. If those stand for nobody, pass "
            f"missing={words[:5]!r}."
        )


def splitter(egos: Collection[str]) -> Callable[[str], list[str]]:
    """Split cells that list several agents. Spaces count only where no respondent has one."""
    has_spaces = " " in "".join(egos)

    def split(cell: str) -> list[str]:
        parts = re.split(r"\s*[,;|]\s*", cell)
        if len(parts) == 1 and not has_spaces:
            words = cell.split()
            if any(own in egos for own in words) or all(own[-1].isdigit() for own in words):
                parts = words
        return [cell] if cell in egos else parts

    return split


def check_codes(source: Source, names: np.ndarray, egos: Collection[str]) -> None:
    """Look for codes such as 99 among those who are named in a survey, but did not answer it."""
    if codes := sorted(n for n in names if CODE.fullmatch(n) and plain_name(n) not in egos):
        advice = f"If it means nobody, pass missing={codes!r}."
        source.note(f"{some(codes)} was read as an agent. {advice}")


def check_respondents(source: Source, egos: np.ndarray, others: dict, has_one_row: bool) -> None:
    """Look for a respondent who has two rows where one is usual, or who is in two groups."""
    groups = [cells for title, cells in others.items() if GROUP.fullmatch(word(title))]
    for parts in [range(len(egos))] if has_one_row else groups[:1]:
        counts = Counter(ego for ego, _ in dict.fromkeys(zip(egos, parts, strict=True)) if ego)
        if twice := [ego for ego, count in counts.items() if count > 1]:
            source.note(
                f"Respondents who appear twice or more, each read as one agent: {len(twice):,} "
                f"({some(twice)}). {advice_on_repeats(egos, others)}"
            )


def _overlap(these: set[str], those: set[str]) -> float:
    return len(these & those) / max(len(these | those), 1)
