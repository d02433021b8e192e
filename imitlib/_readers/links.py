"""What every network format is read into, and how it becomes a matrix of weights."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from .options import Options
from .text import Source

AS_PAIRS = "If its rows and columns are different kinds of agent, list its ties as pairs of names."

_ALL_WHOLE = re.compile(r"(?:(?:0|-?[1-9][0-9]{0,17}+)\x00)*+")
_WHOLE_AS_FLOAT = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.0+|(\.[0-9]+)?[eE]\+(0[0-9]|1[0-5]))?")


@dataclass
class Links:
    """A network as its file lists it."""

    names: Sequence[Any]
    tails: Any  # positions in `names`
    heads: Any
    mutual: Any = None  # whether all links, or each, go both ways. None if the file does not say.
    values: dict[str, np.ndarray] = field(default_factory=dict)  # cells by title, one for each link
    columns: tuple[list[str], list[str]] = ([], [])  # a table's titles, of names and others
    nobody: Collection[str] = ()  # the cells that stood for no agent
    unweighted: int = 0  # how many links have values that were not used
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
    mutual = (matrix != matrix.T).nnz == 0
    listed = sparse.triu(matrix) if mutual else matrix
    return Links(names, listed.row, listed.col, mutual, {"weight": listed.data})


def weight_matrix(source: Source, links: Links, weights: Any, options: Options) -> sparse.csr_array:
    """Drop loops, merge repeats and, unless directed, the two directions. Note how many."""
    n = len(links.names)
    source.check_size(n)
    if n == 0:
        raise source.error("it lists no agents.", source.last_line)
    _note_twins(source, links.names)
    tails, heads = np.asarray(links.tails, np.int32), np.asarray(links.heads, np.int32)
    proper, mutual = (weights > 0) & (tails != heads), np.asarray(links.mutual, bool)
    arcs, edges = (
        sparse.csr_array((weights[own], (tails[own], heads[own])), shape=(n, n))
        for own in (proper & ~mutual, proper & mutual)
    )
    named = arcs + edges.maximum(edges.T)
    either = named.maximum(named.T)
    listed, pairs, one_way = (arcs + edges).nnz, either.nnz // 2, either.nnz - named.nnz
    declared = 0 if links.mutual is None else np.count_nonzero(proper & ~mutual)
    undirected = not options.directed
    larger, added = (" at the larger weight", " by adding up") if options.weight else ("", "")
    counts = {
        "Self-loops dropped": np.count_nonzero(weights) - proper.sum(),
        "Arcs made undirected": declared * undirected,
        f"Edges listed in both directions, and merged{larger}": (listed - pairs) * undirected,
        f"Repeated edges merged{added}": proper.sum() - listed,
        "Links whose weights or other columns were ignored": links.unweighted,
        "Isolated agents kept": int((np.diff(either.indptr) == 0).sum()),
    }
    for what, count in counts.items():
        if count:
            source.note(f"{what}: {count:,}.")
    # A plain list that has each pair once is the usual way to write an undirected network.
    if undirected and one_way and (declared or one_way < pairs):
        advice = "With directed=True they keep their direction."
        source.note(f"One-way links made mutual: {one_way:,} of {pairs:,}. {advice}")
    return either if undirected else named


def _note_twins(source: Source, names: Sequence[Any]) -> None:
    first: dict[str, str] = {}
    texts = map(str, names if isinstance(names[0], str) else ())
    if twin := next((t for t in texts if first.setdefault(t.casefold(), t) != t), ""):
        source.note(
            f"Names that differ only in case, such as {first[twin.casefold()]!r}, {twin!r}, were "
            "read as different agents. If they are one, spell them alike."
        )


def names_or_ids(source: Source, labels: Sequence[Any], ids: Sequence[Any]) -> list:
    """Name agents by their labels if those tell them apart, and otherwise by their ids."""
    for candidates in (labels, ids):
        names = typed_names(candidates)
        if len(set(names)) == len(names) and "" not in names:
            return names
        if candidates is labels:
            source.note("Some labels are empty or repeated, so agents are named by their ids.")
    return [str(name) for name in ids]
