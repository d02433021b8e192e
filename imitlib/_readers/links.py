"""What every network format is read into, and how it becomes a simple undirected network."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._checks import some
from .text import Source

_ALL_WHOLE = re.compile(r"(?:(?:0|-?[1-9][0-9]{0,17}+)\x00)*+")
_WHOLE_AS_FLOAT = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.0+|\.[0-9]+[eE]\+[0-9]{2})?")


class Options(NamedTuple):
    """How to read a network's file, as in `read_network`."""

    format: str | None
    header: bool | None
    columns: Collection[str | int] | None
    delimiter: str | None
    comments: bool | None
    skip_lines: int
    missing: Collection[str] | None
    drop_zeros: bool | None


@dataclass
class Links:
    """A network as its file lists it."""

    names: Sequence[Any]
    tails: Any  # positions in `names`
    heads: Any
    arcs: int = 0  # how many of the links have a direction
    weighted: bool = False
    zeros: Any = None  # flags the links whose weight is 0
    attributes: list[dict[str, Any]] = field(default_factory=list)  # by agent, if any
    aliases: list[list[str]] = field(default_factory=list)  # other full sets of names


def typed_names(names: Any) -> list:
    """Whole numbers if all the names are written as such, and otherwise text."""
    texts = list(map(str, names))
    if _ALL_WHOLE.fullmatch("\x00".join([*texts, ""])):
        return list(map(int, texts))
    if all(_WHOLE_AS_FLOAT.fullmatch(text) and float(text).is_integer() for text in texts):
        return [int(float(text)) for text in texts]
    return texts


def from_matrix(names: Sequence[Any], matrix: Any) -> Links:
    """Link the agents whose entry is not zero."""
    matrix = sparse.coo_array(matrix)
    matrix.eliminate_zeros()
    pattern = matrix.tocsr().astype(bool)
    directed = (pattern != pattern.T).nnz > 0
    listed = matrix if directed else sparse.triu(matrix)
    arcs = int((listed.row != listed.col).sum()) if directed else 0
    return Links(names, listed.row, listed.col, arcs, weighted=bool((matrix.data != 1).any()))


def simple_adjacency(source: Source, links: Links, drop_zeros: bool | None) -> sparse.csr_array:
    """Drop loops, directions and repeats, and note how many there were."""
    n = len(links.names)
    source.check_size(n)
    if n == 0:
        raise source.error("it lists no agents.", source.last_line)
    tails, heads = np.asarray(links.tails, np.int32), np.asarray(links.heads, np.int32)
    if zeros := 0 if links.zeros is None else np.count_nonzero(links.zeros):
        if drop_zeros:
            tails, heads = tails[~links.zeros], heads[~links.zeros]
            source.note(f"Links with a weight of zero dropped: {zeros:,}.")
        elif drop_zeros is None:
            source.note(
                f"Links with a weight of zero, kept as links: {zeros:,}. If zero means no tie, "
                "pass drop_zeros=True."
            )
    _note_twins(source, links.names)
    proper = tails != heads
    marks = np.ones(proper.sum(), bool)
    arcs = sparse.csr_array((marks, (tails[proper], heads[proper])), shape=(n, n))
    adjacency = arcs + arcs.T
    edges = adjacency.nnz // 2
    counts = {
        "Self-loops dropped": len(tails) - len(marks),
        "Arcs made undirected": links.arcs,
        "Edges listed in both directions, and merged": arcs.nnz - edges,
        "Repeated edges merged": len(marks) - arcs.nnz,
        "Links whose weights or other columns were ignored": len(tails) * links.weighted,
        "Isolated agents kept": int((np.diff(adjacency.indptr) == 0).sum()),
    }
    for what, count in counts.items():
        if count:
            source.note(f"{what}: {count:,}.")
    return adjacency


def _note_twins(source: Source, names: Sequence[Any]) -> None:
    first_spelling: dict[str, str] = {}
    for name in names if isinstance(names[0], str) else ():
        if (twin := first_spelling.setdefault(str(name).casefold(), str(name))) != str(name):
            source.note(
                f"Names that differ only in case, such as {some([twin, name])}, were read as "
                "different agents. If they are one, spell them alike."
            )
            return


def names_or_ids(source: Source, labels: Sequence[Any], ids: Sequence[Any]) -> list:
    """Name agents by their labels if those tell them apart, and otherwise by their ids."""
    for candidates in (labels, ids):
        names = typed_names(candidates)
        if len(set(names)) == len(names) and "" not in names:
            return names
        if candidates is labels:
            source.note("Some labels are empty or repeated, so agents are named by their ids.")
    return [str(name) for name in ids]
