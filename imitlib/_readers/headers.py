"""Tell an edge list's title and header from its edges, and find the two columns of names."""

import re
from collections import Counter
from collections.abc import Collection

from .._checks import some
from .table import Row, Table, is_number, word
from .text import Source

MOST_TITLE_ROWS = 20

_ROLE = r"(node|vertex|agent|user|person)?(id|name|label)?"
_PAIRS = [
    (re.compile(f"{_ROLE}({first}){_ROLE}"), re.compile(f"{_ROLE}({second}){_ROLE}"))
    for first, second in [
        ("source|src", "target|tgt|dst|dest|destination"),
        ("from", "to"),
        ("ego", "alter"),
        ("sender", "receiver|recipient"),
        ("origin", "destination"),
        ("tail", "head"),
    ]
]
_AGENT_WORD = re.compile(
    r"(node|vertex|agent|user|person|name|friend|actor|author|member|player|student|character"
    r"|follower|followee|neighbou?r|partner|contact|respondent|protein|gene|id(?=[12ab])|who|whom"
    r"|first|second|left|right|start|end)s?(id|name)?([012ab]|one|two)?(id|name)?"
)
_OTHER_WORD = re.compile(
    r"|(edge|link|row)?(id|index|key|label|type|kind|weights?)|w|value|count|strength|rating|sign"
    r"|time|timestamp|date|year|since|notes?|comments?|relation(ship)?|directed|unnamed0"
)


def named_ends(cells: tuple[str, ...]) -> tuple[int, int] | None:
    """The places of two columns with a well-known pair of names, such as Source and Target."""
    words = [word(cell) for cell in cells]
    for patterns in _PAIRS:
        tails, heads = ([at for at, w in enumerate(words) if p.fullmatch(w)] for p in patterns)
        if len(tails) == len(heads) == 1:
            return tails[0], heads[0]
    return None


def split_header(
    source: Source, table: Table, header: bool | None, known: Collection[str]
) -> tuple[Row | None, list[Row]]:
    """Return the header, if there is one, and the rows of edges. `known` are names of agents."""
    rows = table.rows
    if header is False:
        return None, rows
    uses = Counter(cell for row in rows for cell in row.cells[:2])
    at = _header_at(rows, uses, known)
    if at is None:
        at = _first_below_titles(source, rows, uses, known)
        while table.delimiter == " " and _is_sentence(rows[at : at + 2], rows[-1]):
            at += 1
        if not header and not _is_header(source, rows[at:], uses, known):
            _note_titles(source, rows[:at])
            return _commented_header(table, rows[at]), rows[at:]
    _note_titles(source, rows[:at])
    # Files that were joined end to end repeat their header.
    body = [row for row in rows[at + 1 :] if row.cells != rows[at].cells]
    if repeats := len(rows) - at - 1 - len(body):
        source.note(f"Repeats of the header skipped: {repeats}.")
    return rows[at], body


def end_columns(source: Source, header: Row | None, columns: Collection | None) -> tuple[int, int]:
    """Choose the two columns that hold names."""
    words = [word(cell) for cell in header.cells] if header else []
    if columns is not None:
        places = [
            c if isinstance(c, int) else words.index(word(c)) if word(c) in words else -1
            for c in columns
        ]
        if len(set(places)) != 2 or len(places) != 2 or min(places) < 0:
            raise source.error(
                f"columns must be two titles, or two places from 0, not {columns!r}.",
                header and header.line,
            )
        return places[0], places[1]
    if header is None:
        return 0, 1
    if ends := named_ends(header.cells):
        return ends
    if "strategy" in words:
        raise source.error(
            "this is a table of agents. The network's file comes first.", header.line
        )
    for places in (
        [at for at, name in enumerate(words) if _AGENT_WORD.fullmatch(name)],
        [at for at, name in enumerate(words) if not _OTHER_WORD.fullmatch(name)],
        [at for at, name in enumerate(words) if name and not name.startswith("weight")],
    ):
        if len(places) == 2:
            return places[0], places[1]
    raise source.error(
        f"cannot tell which two of the columns {some(header.cells)} hold the names. "
        "Call them source and target, or pass columns=.",
        header.line,
    )


def _header_at(rows: list[Row], uses: Counter, known: Collection[str]) -> int | None:
    """Find a header by its words, unless something that looks like an edge comes first."""
    likely = None
    for at, row in enumerate(rows[:MOST_TITLE_ROWS]):
        if named_ends(row.cells):
            return at
        first = row.cells[0]
        if row.filled > 1 and first and (is_number(first) or uses[first] > 1 or first in known):
            break
        stems = [_stem(cell) for cell in row.cells if _AGENT_WORD.fullmatch(word(cell))]
        below = {_stem(cell) for later in rows[at + 1 : at + 50] for cell in later.cells}
        if len(stems) >= 2 and below.isdisjoint(stems):
            likely = at
    return likely


def _stem(name: str) -> str:
    return name.rstrip("0123456789")


def _first_below_titles(
    source: Source, rows: list[Row], uses: Counter, known: Collection[str]
) -> int:
    at = next((at for at, row in enumerate(rows) if row.filled > 1), None)
    if at is None:
        raise source.error(
            "expected two names on a line, but every line has one. Is this a network? "
            "If the delimiter is unusual, pass delimiter=.",
            rows[0].line,
        )
    for place, row in enumerate(rows[:at]):
        name = max(row.cells)
        if is_number(name) or uses[name] > 1 or name in known:
            return place
        numbered = all(map(is_number, rows[-1].cells[:2]))
        if len(row.cells) > 1 and not numbered and not _is_header(source, rows[at:], uses, known):
            raise source.error(
                f"{name!r} may be a title or an agent with no links. "
                f"Pass skip_lines={row.line} for a title, or header=False for an agent.",
                row.line,
            )
    return at


def _is_sentence(rows: list[Row], last: Row) -> bool:
    """Whether the first row is words above numbers, too many or too few to be their header."""
    numbered = all(map(is_number, last.cells)) and not is_number(rows[0].cells[0])
    return len(rows) == 2 and numbered and len(rows[0].cells) != len(last.cells)


def _is_header(source: Source, rows: list[Row], uses: Counter, known: Collection[str]) -> bool:
    first, below = rows[0], rows[1:200]
    names = first.cells[:2]
    if not below or first.filled < 2 or any(map(is_number, names)):
        return False
    for at, cell in enumerate(first.cells):
        column = [row.cells[at] for row in below if at < len(row.cells) and row.cells[at]]
        # Names that recur are agents, even above a column of numbers.
        recurs = at < 2 and any(uses[name] > 1 or name in known for name in names if name)
        if column and all(map(is_number, column)) and cell and not is_number(cell) and not recurs:
            return True
    if "strategy" in map(word, first.cells):
        return True
    if any(uses[name] > 1 or name in known for name in names):
        return False
    if any(is_number(cell) or cell in uses for cell in first.cells[2:] if cell):
        return False
    stems = {_stem(cell) for row in below for cell in row.cells[:2]}
    if all(name[-1:].isdigit() and _stem(name) in stems for name in names):
        return False
    raise source.error(
        f"{some(first.cells)} may be a header or an edge, as these names appear nowhere else. "
        "Pass header=True or header=False.",
        first.line,
    )


def _commented_header(table: Table, first: Row) -> Row | None:
    above = [row for row in table.comments if row.line < first.line]
    fits = above and len(above[-1].cells) == len(first.cells) and named_ends(above[-1].cells)
    return above[-1] if fits else None


def _note_titles(source: Source, titles: list[Row]) -> None:
    for row in titles:
        source.note(
            f"Line {row.line} was skipped as a title: {' '.join(row.cells).strip()[:60]!r}."
        )
