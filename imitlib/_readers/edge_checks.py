"""Checks for signs that a table which can be read as an edge list is something else."""

import re
from collections import Counter
from collections.abc import Callable, Collection

import numpy as np

from .._checks import some
from .groups import END_GROUP, advice_on_repeats
from .headers import AGENT_WORD, AS_NEIGHBOURS, NOMINEE, named_ends
from .links import AS_PAIRS
from .source import Source
from .table import MISSING, Table, is_number, word


def check_extra_columns(source: Source, body: Table, first: int) -> None:
    """Where no header says so, the first two columns hold the names only if no others may."""
    if body.sizes.max() <= first + 2:
        return
    one, two, three = (set(body.distinct(at)) - MISSING for at in range(first, first + 3))
    extra = set(body.distinct(*range(first + 2, body.sizes.max()))) - MISSING
    words = {cell for cell in extra if not is_number(cell)}
    row = body.row(0)
    triples = (body.filled_from(first) == 3).all()
    pairs = (0, 1), (0, 2), (1, 2)
    start, outer, end = (f"pass columns=({first + a}, {first + b})." for a, b in pairs)
    is_worded = triples and not any(map(is_number, two))
    is_kind = is_worded and 2 * len(two) <= max(len(body), 2) and two.isdisjoint(one | three)
    if is_kind and (words or _overlap(one, three) > 0.3):
        reason = f"the middle of {some(row.cells)} seems to be a kind of link, as in a SIF file."
        raise source.error(f"{reason} If so, {outer} If it is a name, {start}", row.line)
    if words and is_worded and all(map(is_number, one)):
        reason = f"the first of {some(row.cells)} seems to be a row's number or a time."
        raise source.error(f"{reason} If so, {end} If it is a name, {start}", row.line)
    # A column of kinds, such as friend and kin, repeats a few words that are nobody's name.
    may_be_names = not words.isdisjoint(one | two) or (len(one) < len(body) < 2 * len(words))
    if words and (body.delimiter == " " or len(body) == 1 or may_be_names):
        advice = f"{AS_NEIGHBOURS} If it has one edge, put names with spaces in quotes, or {start}"
        raise source.error(f"cannot tell which of {some(row.cells)} are names. {advice}", row.line)
    ignored = "The first two columns were read as names, and the others ignored."
    is_ragged = len(set(body.filled_from(first).tolist()) - {1}) > 1
    if is_ragged or (len(one) == len(body) and _overlap(extra, one | two) > 0.5):
        source.doubt(f"{ignored} {AS_NEIGHBOURS}")
    if _overlap(two, three) > max(_overlap(one, two), 0.2):
        source.doubt(f"{ignored} If the first is a time or a row's number, {end}")


def check_names(source: Source, body: Table, names: np.ndarray, is_told: bool) -> None:
    """Look for cells that were read as names but are none."""
    joined = "\x00".join(names)
    if "\n" in joined:
        row = next(row for row in body.top(len(body)) if "\n" in "".join(row.cells))
        raise source.error("a name runs over several lines. Is a quote left open?", row.line)
    if len(names) <= 2 and set(names) <= {"0", "1"} and len(body) > 4:
        reason = "the only names are 0 and 1, so this seems to be a matrix that is not square."
        raise source.error(f"{reason} {AS_PAIRS}", int(body.lines[0]))
    if {"source", "target"} <= set(joined.casefold().split("\x00")) and not is_told:
        for row in (row for row in body.top(len(body)) if named_ends(row.cells)):
            reason = "this looks like a header among the edges. Remove it, or if it is an edge,"
            raise source.error(f"{reason} say with header= whether the first row is one.", row.line)


def check_lists(source: Source, names: np.ndarray, egos: set, titles: list[str]) -> list[str]:
    """Doubt and return the names that may be lists of names."""
    split = splitter(egos)
    known = set(names)
    spaced = names if re.search("[ ,;|]", "".join(names)) else names[:0]
    if lists := [name for name in spaced if len(own := split(name)) > 1 and known & set(own)]:
        options = 'format="adjlist"'
        if titles:
            options += f", columns={titles!r}"
        source.doubt(f"{lists[0]!r} was read as one name. If such cells are lists, pass {options}.")
    return lists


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


def check_modes(source: Source, titles: list[str], body: Table, ends: list[int]) -> None:
    """Look for two kinds of agent that are numbered alike, such as persons and events."""
    words = [word(title) for title in titles]
    stems = {re.sub(r"\d|[ab]$", "", own) for own in words}
    is_one_kind = len(stems) == 1 or max(map(len, words)) < 3 or NOMINEE.search(words[1])
    if is_one_kind or named_ends(tuple(titles)) or all(map(AGENT_WORD.fullmatch, words)):
        return
    shared = body.texts[body.occurs(ends[0]) & body.occurs(ends[1])]
    if numbers := [cell for cell in shared if is_number(cell)]:
        source.doubt(
            f"{titles[0]} {numbers[0]} and {titles[1]} {numbers[0]} were read as one agent, and so "
            "on. If the columns hold two kinds of agent, as in a two-mode or bipartite network, "
            "pass two_mode=True. If not, pass two_mode=False."
        )


def check_respondents(
    source: Source, egos: np.ndarray, others: dict, has_one_row: bool, within: list[str]
) -> None:
    """Look for a respondent who has two rows where one is usual, or who is in two groups."""
    groups = [cells for title, cells in others.items() if END_GROUP.fullmatch(word(title))]
    for parts in [range(len(egos))] if has_one_row else groups[:1]:
        counts = Counter(ego for ego, _ in dict.fromkeys(zip(egos, parts, strict=True)) if ego)
        if twice := [ego for ego, count in counts.items() if count > 1]:
            source.doubt(
                f"Respondents who appear twice or more, each read as one agent: {len(twice):,} "
                f"({some(twice)}). {advice_on_repeats(others, within)}"
            )


def _overlap(these: set[str], those: set[str]) -> float:
    return len(these & those) / max(len(these | those), 1)
