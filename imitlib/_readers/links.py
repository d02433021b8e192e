"""What every network format is read into, and how it becomes a matrix of weights."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from .options import Options
from .source import Source
from .table import Row, Table, is_number

AS_PAIRS = "If rows and columns are two kinds of agent, list the links as pairs, with two_mode=."

_ALL_WHOLE = re.compile(r"(?:(?:0|-?[1-9][0-9]{0,17}+)\x00)*+")
_WHOLE_AS_FLOAT = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.0+|(\.[0-9]+)?[eE]\+(0[0-9]|1[0-5]))?")
_AS_FLOAT = re.compile(r"(?m)^-?(?:\d+\.0+|\d(?:\.\d+)?[eE]\+\d+)$")
_AS_EXCEL_CUTS = re.compile(r"\d\.\d{1,5}E\+1[1-5]")  # from twelve digits on, it saves six


@dataclass
class Listing:
    """A network as its file lists it."""

    names: Sequence[Any]
    tails: Any  # positions in `names`
    heads: Any
    mutual: Any = None  # whether all links, or each, go both ways. None if the file does not say.
    values: dict[str, np.ndarray] = field(default_factory=dict)  # cells by title, one for each link
    unweighted: int = 0  # how many links have values that were not used
    attributes: list[dict[str, Any]] = field(default_factory=list)  # by agent, if any
    aliases: list[list[str]] = field(default_factory=list)  # other full sets of names
    # The rest is only for tables of links.
    columns: tuple[list[str], list[str]] = ([], [])  # the titles of names, and the others
    nobody: Collection[str] = ()  # the cells that stood for no agent
    ids: list[str] = field(default_factory=list)  # the names as written, without their groups
    has_row: np.ndarray | None = None  # by agent, whether it starts a row
    is_survey: bool = False
    groups: np.ndarray | None = None  # by agent, if the names hold the groups of `within`
    answers: dict[str, np.ndarray] = field(default_factory=dict)  # other cells of each link's row
    suspects: Collection[str] = ()  # the titles of other columns that may hold names
    lists: Collection[str] = ()  # the names that may be lists of names
    roster: tuple[Row, Table] | None = None  # a survey's header and rows, if one for each agent


def check_ids(source: Source, ids: Iterable[Any]) -> None:
    """Refuse ids that have lost digits as floats, because different agents may now share one."""
    joined = "\n".join(map(str, ids))
    for text in _AS_FLOAT.findall(joined) if "+" in joined or ".0" in joined else ():
        if abs(float(text)) >= 2**53 or text in source.rounded or _AS_EXCEL_CUTS.fullmatch(text):
            raise source.error(
                f"the id {text} was held as a float, which has rounded it. Get the ids as text "
                "from the original, as with pandas.read_csv(path, dtype=str)."
            )


def typed_names(names: Any) -> list:
    """Whole numbers if all the names are written as such, and otherwise text."""
    texts = list(map(str, names))
    if _ALL_WHOLE.fullmatch("\x00".join([*texts, ""])):
        return list(map(int, texts))
    if all(_WHOLE_AS_FLOAT.fullmatch(text) and float(text).is_integer() for text in texts):
        return [int(float(text)) for text in texts]
    return texts


def from_matrix(names: Sequence[Any], matrix: Any) -> Listing:
    """Link the agents whose entry is not zero."""
    matrix = sparse.coo_array(matrix)
    matrix.eliminate_zeros()
    mutual = (matrix != matrix.T).nnz == 0
    listed = sparse.triu(matrix) if mutual else matrix
    return Listing(names, listed.row, listed.col, mutual, {"weight": listed.data})


def weight_matrix(
    source: Source, links: Listing, weights: Any, options: Options
) -> sparse.csr_array:
    """Drop loops, merge repeats and, unless directed, the two directions. Note how many."""
    n = len(links.names)
    source.check_size(n)
    if n == 0:
        raise source.error("it lists no agents.", source.last_line)
    _doubt_twins(source, links.names)
    tails = np.asarray(links.tails, np.int32)
    heads = np.asarray(links.heads, np.int32)
    proper = (weights > 0) & (tails != heads)
    mutual = np.asarray(links.mutual, bool)

    def matrix_of(kept: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array((weights[kept], (tails[kept], heads[kept])), shape=(n, n))

    arcs = matrix_of(proper & ~mutual)
    edges = matrix_of(proper & mutual)
    named = arcs + edges.maximum(edges.T)
    either = named.maximum(named.T)
    listed = (arcs + edges).nnz
    pairs = either.nnz // 2
    one_way = either.nnz - named.nnz
    declared = 0 if links.mutual is None else np.count_nonzero(proper & ~mutual)
    undirected = not options.directed
    larger = " at the larger weight" if options.weight else ""
    added = " by adding up" if options.weight else ""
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


def _doubt_twins(source: Source, names: Sequence[Any]) -> None:
    """Doubt two names that may be one, such as Ann and ann or, among words, 7 and 7.0."""
    seen: dict[str, str] = {}
    for name in map(str, names if isinstance(names[0], str) else ()):
        key = unicodedata.normalize("NFKC", name).casefold().removesuffix(".0").rstrip(".")
        if (first := seen.setdefault(key, name)) != name:
            advice = "If they are one, spell them alike."
            if is_number(first) and is_number(name):
                advice += " They are merged once every word among the ids is listed in missing=."
            source.doubt(
                f"Names that differ only in case or form, such as {first!r}, {name!r}, were read "
                f"as different agents. {advice}"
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
