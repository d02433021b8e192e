"""Matrix Market and Pajek: formats that declare their size and number their agents from 1."""

import inspect
import io
import re

import numpy as np
from scipy.io import mmread

from .links import Links, from_matrix, names_or_ids
from .table import cell_value
from .text import Source

_TOKEN = re.compile(r'"([^"]*)"|(\S+)')
_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
# These may be followed by a *Vertices of their own, and say nothing about the edges.
_ABOUT_VERTICES = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
# Newer versions of SciPy warn unless asked for an array, and older ones cannot be asked.
_AS_ARRAY = {"spmatrix": False} if "spmatrix" in inspect.signature(mmread).parameters else {}


def read_matrix_market(source: Source) -> Links:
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
    if not filled or not re.fullmatch(r"\d+\s+\d+(\s+\d+)?", filled[0][1]):
        line = filled[0][0] if filled else source.last_line
        raise source.error("expected the numbers of rows, columns and entries.", line)
    size_line, (n, columns, *entries) = filled[0][0], map(int, filled[0][1].split())
    source.check_size(n, size_line)
    if n != columns:
        raise source.error(
            f"the matrix must be square, not {n} by {columns}. If its rows and columns "
            "are different kinds of agent, list its ties as pairs of names instead.",
            size_line,
        )
    triangle = n * (n - 1 if "skew" in banner.lower() else n + 1) // 2
    promised = entries[0] if entries else n * n if "general" in banner.lower() else triangle
    if promised > len(filled) - 1:
        reason = f"{promised:,} entries are promised, but there are {len(filled) - 1:,}."
        raise source.error(f"{reason} Is the file truncated?", source.last_line)
    text = "\n".join([f"%%MatrixMarket {banner.split(maxsplit=1)[-1]}", *lines, ""])
    try:
        matrix = mmread(io.BytesIO(text.encode()), **_AS_ARRAY)
    except (ValueError, OverflowError) as error:
        raise source.error(f"not valid Matrix Market. {error}") from None
    return from_matrix(range(1, n + 1), matrix)


def read_pajek(source: Source) -> Links:
    """Read Pajek, whose vertex lines are optional. networkx needs them."""
    (line, heading, vertices), *sections = _sections(source)
    if heading[0] != "*vertices" or not heading[1:] or not heading[1].isdecimal():
        raise source.error("expected *Vertices and their number.", line)
    n = int(heading[1])
    source.check_size(n, line)
    if not sections:
        raise source.error("no *Edges or *Arcs follow. Is the file truncated?", source.last_line)

    def position(token: str, line: int) -> int:
        if not token.isdecimal() or not 1 <= int(token) <= n:
            raise source.error(f"{token!r} is not a vertex number from 1 to {n}.", line)
        return int(token) - 1

    numbers = [str(number) for number in range(1, n + 1)]
    links = Links(numbers, [], [], aliases=[numbers])
    labels = list(numbers)
    links.attributes = [{} for _ in range(n if vertices else 0)]
    for line, tokens in vertices:
        at = position(tokens[0], line)
        labels[at] = tokens[:2][-1].strip()
        # After the label, the coordinates and the shape come pairs of a name and a value.
        extras = tokens[2:][::-1]
        links.attributes[at] = dict(zip(extras[1::2], extras[::2], strict=False))
    listed: list[tuple] = []  # each link's tail, head, mutuality, weight and relation
    for line, (kind, *about), rows in sections:
        if kind not in _SECTIONS:
            raise source.error(f"the section {kind} is not supported. Keep one network only.", line)
        # One of several relations is headed like *Arcs :2 "dislikes".
        relation = about[-1].lstrip(":") if about and about[0].startswith(":") else ""
        if kind == "*matrix":
            first_mode = int(heading[2]) if heading[2:] and heading[2].isdecimal() else 0
            part = _matrix(source, rows, n, first_mode, line)
            entries = zip(part.tails, part.heads, part.values["weight"], strict=True)
            listed += [(i, j, part.mutual, str(value), relation) for i, j, value in entries]
            continue
        if "list" not in kind and rows and source.ends_within(rows[-1][0]):
            line, tokens = rows[-1]
            if len(tokens) < len(rows[0][1]):
                raise source.error("the file ends in the middle of an edge. Is it truncated?", line)
        for line, tokens in rows:
            if len(tokens) < 2 and "list" not in kind:
                raise source.error("expected two vertex numbers. Is the file truncated?", line)
            tail, rest = position(tokens[0], line), [] if "list" in kind else tokens[2:]
            # A weight may be left out before a drawing's options, which come in pairs.
            weight = rest[0] if len(rest) % 2 or (rest and not rest[0].isalpha()) else "1"
            for token in tokens[1:] if "list" in kind else tokens[1:2]:
                listed.append((tail, position(token, line), "edges" in kind, weight, relation))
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
    if not sections:
        raise source.error("expected *Vertices and their number.", 1)
    return sections


def _matrix(
    source: Source, rows: list[tuple[int, list[str]]], n: int, first_mode: int, line: int
) -> Links:
    """A two-mode matrix has a row for each of the first mode, and a column for each other."""
    cells = [cell_value(cell) for _, tokens in rows for cell in tokens]
    is_square = not 0 < first_mode < n or len(cells) == n * n
    shape = (n, n) if is_square else (first_mode, n - first_mode)
    if len(cells) != shape[0] * shape[1] or np.isnan(cells).any():
        reason = f"expected {shape[0]} rows of {shape[1]} numbers. Is the file truncated?"
        raise source.error(reason, line)
    values = np.reshape(cells, shape)
    if is_square:
        return from_matrix(range(n), values)
    tails, heads = values.nonzero()
    return Links(range(n), tails, heads + first_mode, True, {"weight": values[tails, heads]})
