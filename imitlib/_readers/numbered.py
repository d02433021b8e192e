"""Matrix Market and Pajek: formats that declare their size and number their agents from 1."""

import inspect
import io
import re
from collections.abc import Iterable
from itertools import repeat

import numpy as np
from scipy.io import mmread

from .links import AS_PAIRS, Listing, from_matrix, names_or_ids
from .source import Source
from .table import cell_value

_TOKEN = re.compile(r'"([^"]*)"|(\S+)')
_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
# These may be followed by a *Vertices of their own, and say nothing about the edges.
_ABOUT_VERTICES = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
# Newer versions of SciPy warn unless asked for an array, and older ones cannot be asked.
_AS_ARRAY = {"spmatrix": False} if "spmatrix" in inspect.signature(mmread).parameters else {}


def read_matrix_market(source: Source) -> Listing:
    """Read with SciPy, after checking the sizes for which it would allocate."""
    banner, *lines = (line.strip() for line in source.text.split("\n"))
    if not re.match(r"%+MatrixMarket", banner, re.IGNORECASE):
        raise source.error("expected a first line that starts with %%MatrixMarket.", 1)
    first = next((at for at, line in enumerate(lines) if line and line[0] != "%"), 0)
    if first and (sizes := re.fullmatch(r"%+\s*(\d+)\s+\1\s+(\d+)", lines[first - 1])):
        # Some collections turn the line of sizes into a comment.
        is_all = int(sizes[2]) == sum(line[:1] not in ("", "%") for line in lines)
        lines[first - 1] = lines[first - 1].lstrip("% ") if is_all else ""
    filled = [(at, line) for at, line in enumerate(lines, 2) if line and line[0] != "%"]
    line, counts = filled[0] if filled else (source.last_line, "")
    if not re.fullmatch(r"\d+\s+\d+(\s+\d+)?", counts):
        raise source.error("expected the numbers of rows, columns and entries.", line)
    n, columns, *entries = map(int, counts.split())
    source.check_size(n, line)
    if n != columns:
        raise source.error(f"the matrix must be square, not {n} by {columns}. {AS_PAIRS}", line)
    triangle = n * (n - 1 if "skew" in banner.lower() else n + 1) // 2
    promised = entries[0] if entries else n * n if "general" in banner.lower() else triangle
    if promised > (found := len(filled) - 1):
        raise source.cut_short(f"{promised:,} entries are promised, but there are {found:,}")
    text = "\n".join([f"%%MatrixMarket {banner.split(maxsplit=1)[-1]}", *lines, ""])
    try:
        matrix = mmread(io.BytesIO(text.encode()), **_AS_ARRAY)
    except (ValueError, OverflowError) as error:
        raise source.error(f"not valid Matrix Market. {error}") from None
    return from_matrix(range(1, n + 1), matrix)


def read_pajek(source: Source) -> Listing:
    """Read Pajek, whose vertex lines are optional. networkx needs them."""
    (line, heading, vertices), *sections = _sections(source) or [(1, [""], [])]
    if heading[0] != "*vertices" or not heading[1:] or not heading[1].isdecimal():
        raise source.error("expected *Vertices and their number.", line)
    n = int(heading[1])
    source.check_size(n, line)
    if not sections:
        raise source.cut_short("no *Edges or *Arcs follow")

    def position(token: str, line: int) -> int:
        if not token.isdecimal() or not 1 <= int(token) <= n:
            raise source.error(f"{token!r} is not a vertex number from 1 to {n}.", line)
        return int(token) - 1

    numbers = [str(number) for number in range(1, n + 1)]
    links = Listing(numbers, [], [], aliases=[numbers])
    labels = list(numbers)
    links.attributes = [{} for _ in range(n if vertices else 0)]
    for line, tokens in vertices:
        at = position(tokens[0], line)
        labels[at] = tokens[:2][-1].strip()
        # After the label, the coordinates and the shape come pairs of a name and a value.
        extras = tokens[2:][::-1]
        links.attributes[at] = dict(zip(extras[1::2], extras[::2], strict=False))
    listed: list[tuple] = []  # each link's tail, head, mutuality, weight and relation
    unfinished = source.unfinished_line
    for line, (kind, *about), rows in sections:
        if kind not in _SECTIONS:
            raise source.error(f"the section {kind} is not supported. Keep one network only.", line)
        # One of several relations is headed like *Arcs :2 "dislikes".
        relation = about[-1].lstrip(":") if about and about[0].startswith(":") else ""
        if kind == "*matrix":
            first_mode = int(heading[2]) if heading[2:] and heading[2].isdecimal() else 0
            listed += [(*link, relation) for link in _matrix(source, rows, n, first_mode, line)]
            continue
        for line, tokens in rows:
            tail = position(tokens[0], line)
            heads = tokens[1:]
            weight = "1"
            if "list" not in kind:
                if not heads or (len(tokens) < len(rows[0][1]) and line == unfinished):
                    raise source.cut_short("the line ends in the middle of an edge", line)
                heads = tokens[1:2]
                rest = tokens[2:]
                # A weight may be left out before a drawing's options, which come in pairs.
                weight = rest[0] if len(rest) % 2 or (rest and not rest[0].isalpha()) else "1"
            listed += [(tail, position(h, line), "edges" in kind, weight, relation) for h in heads]
    links.tails, links.heads, links.mutual, *values = np.array(listed, object).reshape(-1, 5).T
    links.values = dict(zip(("weight", "relation"), values, strict=True))
    links.names = names_or_ids(source, labels, numbers)
    return links


def _sections(source: Source) -> list[tuple[int, list[str], list[tuple[int, list[str]]]]]:
    sections: list = []
    skipping = False
    for line, text in enumerate(source.text.split("\n"), 1):
        tokens = [quoted or bare for quoted, bare in _TOKEN.findall(text)]
        if not tokens or tokens[0].startswith(("%", "#")):
            continue
        if (kind := tokens[0].lower()) in ("*network", "*description", *_ABOUT_VERTICES):
            skipping = kind in _ABOUT_VERTICES or (skipping and kind == "*description")
            if kind in _ABOUT_VERTICES:
                source.note(f"The section {tokens[0]} on line {line} was skipped.")
        elif skipping and kind not in _SECTIONS:
            continue
        elif tokens[0].startswith("*"):
            skipping = False
            sections.append((line, [kind, *tokens[1:]], []))
        elif sections:
            sections[-1][2].append((line, tokens))
    return sections


def _matrix(source: Source, rows: list, n: int, first_mode: int, line: int) -> Iterable[tuple]:
    """A two-mode matrix has a row for each of the first mode, and a column for each other."""
    cells = [cell_value(cell) for _, tokens in rows for cell in tokens]
    is_square = not 0 < first_mode < n or len(cells) == n * n
    height, width = (n, n) if is_square else (first_mode, n - first_mode)
    if len(cells) != height * width or np.isnan(cells).any():
        raise source.cut_short(f"expected {height} rows of {width} numbers", line)
    values = np.reshape(cells, (height, width))
    is_mutual = not is_square or np.array_equal(values, values.T)
    tails, heads = np.nonzero(np.triu(values) if is_square and is_mutual else values)
    return zip(tails, heads + n - width, repeat(is_mutual), map(str, values[tails, heads]))
