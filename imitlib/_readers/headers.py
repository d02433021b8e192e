"""Tell an edge list's title and header from its edges."""

import re
from collections.abc import Callable, Collection, Iterable
from functools import cache

from .._checks import some
from .source import MOST_TITLE_ROWS, Source
from .table import Row, Table, is_number, stem_of, word

# Without a header below them, more lines than this are some other format's preamble.
MOST_LONE_TITLES = 3
AS_NEIGHBOURS = 'If each line has an agent and all its neighbours, pass format="adjlist".'

Uses = Callable[[str], int]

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
AGENT_WORD = re.compile(
    r"(node|vertex|agent|user|person|name|friend|actor|author|member|player|student|character"
    r"|follower|followee|neighbou?r|partner|contact|respondent|protein|gene|id(?=[12ab])|who|whom"
    r"|first|second|left|right|start|end)s?(id|name)?([012ab]|one|two)?(id|name)?"
)
ROW_NUMBERS = ("", "unnamed0", "x", "index", "row", "rowname", "rownames", "rowid", "1")
NOMINEE = re.compile(
    r"(best|close)?(friend|alter|nom|nominee|nomination|contact|partner|neighbou?r|choice|tie|pal"
    r"|peer|advice|advis[eo]r|talk|kin|colleague)s?(to|with)?(id|name)?(w\d+)?"
)
EGO = re.compile(r"(ego|respondent|resp|student|pupil|person|household|hh|case|agent)?(id|name)?")
RESPONDENT = re.compile(rf"{EGO.pattern}|.+id")  # enough only beside a numbered series


def named_ends(cells: tuple[str, ...], loosely: bool = False) -> tuple[int, int] | None:
    """The places of two columns with a well-known pair of names, such as Source and Target."""
    words = [word(cell) for cell in cells[:100]]
    for patterns in _PAIRS:
        # Of Source and Source Label, the shorter title has the ids.
        tails, heads = (
            sorted((len(w), at) for at, w in enumerate(words) if p.fullmatch(w)) for p in patterns
        )
        if tails and heads:
            return tails[0][1], heads[0][1]
    is_loose = loosely and len(words) > 1 and EGO.fullmatch(words[0]) and NOMINEE.match(words[1])
    return (0, 1) if is_loose else None


def heads_links(rows: Iterable[tuple[str, ...]]) -> bool:
    """Whether one of a table's top rows has the titles of a list of links."""
    return any(map(named_ends, rows))


def uses_of(table: Table, known: Collection[str] = ()) -> Uses:
    """Count how often a cell stands in the first two columns. A known name counts twice more."""

    @cache
    def uses(cell: str) -> int:
        is_it = (table.texts == cell) & bool(cell)
        return sum(int(is_it[table.column(at)].sum()) for at in (0, 1)) + 2 * (cell in known)

    return uses


def split_header(
    source: Source, table: Table, header: bool | None, uses: Uses
) -> tuple[Row | None, Table]:
    """Return the header, if there is one, and the rows of edges."""
    if header is False:
        return None, table
    rows = table.top(200)
    at = 0 if _is_default_header(table, rows) else _header_at(rows, uses)
    is_headed = at is not None or header
    if at is None:
        at = _first_below_titles(source, rows, uses)
        while table.delimiter == " " and _is_sentence(rows[at : at + 2], table.row(-1)):
            at += 1
        if at > MOST_LONE_TITLES or any(re.search(r"=|:$", " ".join(r.cells)) for r in rows[:at]):
            raise source.error(
                f"the lines above line {rows[at].line} are neither edges nor a plain title, so "
                "this may be some other format. Export it as GraphML, or if every line from there "
                f"on is an edge, pass skip_lines={rows[at].line - 1}.",
                rows[0].line,
            )
    for line, cells in rows[:at]:
        source.note(f"Line {line} was skipped as a title: {' '.join(cells).strip()[:60]!r}.")
    if not (is_headed or _is_header(source, rows[at:], uses)):
        return _commented_header(table, rows[at]), table[at:]
    heading = rows[at]
    body = table[at + 1 :]
    # Files that were joined end to end repeat their header.
    if not is_number(heading.cells[-1]) and (repeats := body.equal_to(heading)).any():
        source.note(f"Repeats of the header skipped: {repeats.sum()}.")
        body = body[~repeats]
    return with_row_names(heading, body), body


def with_row_names(heading: Row, body: Table) -> Row:
    """Add the title that R's write.table leaves out above its row names."""
    is_short = len(body) > 0 and (body.sizes == len(heading.cells) + 1).all()
    if is_short and body.column(len(heading.cells)).any():
        names = body.distinct(0)
        if len(names) == len(body) and all(map(str.isdecimal, names)):
            return Row(heading.line, ("", *heading.cells))
    return heading


def _is_default_header(table: Table, rows: list[Row]) -> bool:
    """Pandas calls columns 0, 1, ... and R calls them V1, V2, ..."""
    titles = rows[0].cells[not rows[0].cells[0] :]
    if len(rows) < 2 or len(titles) < 2:
        return False
    if titles == tuple(map(str, range(len(titles)))):
        return len(titles) < len(rows[0].cells) or not any(map(is_number, table[1:].distinct(0, 1)))
    prefix = stem_of(titles[0])
    is_default = word(prefix) in ("v", "x", "var", "col", "column", "field")
    is_series = is_default and titles == tuple(f"{prefix}{k + 1}" for k in range(len(titles)))
    return is_series and not any(stem_of(cell) == prefix for row in rows[1:] for cell in row.cells)


def _header_at(rows: list[Row], uses: Uses) -> int | None:
    """Find a header by its words, unless something that looks like an edge comes first."""
    likely = None
    for at, row in enumerate(rows[:MOST_TITLE_ROWS]):
        if named_ends(row.cells, loosely=uses(row.cells[0]) == 1):
            return at
        first = row.cells[0]
        if row.filled > 1 and first and (is_number(first) or uses(first) > 1):
            break
        stems = [stem_of(cell) for cell in row.cells if AGENT_WORD.fullmatch(word(cell))]
        below = {stem_of(cell) for later in rows[at + 1 : at + 50] for cell in later.cells}
        if len(stems) < 2 and any(RESPONDENT.fullmatch(word(cell)) for cell in row.cells if cell):
            stems = _repeated_stems(row)
        if len(stems) >= 2 and below.isdisjoint(stems):
            likely = at
    return likely


def _repeated_stems(row: Row) -> list[str]:
    """The stem of each cell that is part of a series, such as mentor1 and mentor2."""
    stems = [stem_of(cell) for cell in row.cells if stem_of(cell) not in ("", cell)]
    return [stem for stem in stems if stems.count(stem) > 1]


def _first_below_titles(source: Source, rows: list[Row], uses: Uses) -> int:
    at = next((at for at, row in enumerate(rows) if row.filled > 1), None)
    if at is None:
        reason = "expected two names on a line, but every line has one. Is this a network?"
        raise source.error(f"{reason} If the delimiter is unusual, pass delimiter=.", rows[0].line)
    for place, row in enumerate(rows[:at]):
        name = max(row.cells)
        if is_number(name) or uses(name) > 1:
            return place
        numbered = all(map(is_number, rows[-1].cells[:2]))
        if len(row.cells) > 1 and not numbered and not _is_header(source, rows[at:], uses):
            advice = f"Pass skip_lines={row.line} for a title, or header=False for an agent."
            reason = f"{name!r} may be a title or an agent with no links. {advice}"
            raise source.error(reason, row.line)
    return at


def _is_sentence(rows: list[Row], last: Row) -> bool:
    """Whether the first row is words above numbers, too many or too few to be their header."""
    numbered = all(map(is_number, last.cells)) and not is_number(rows[0].cells[0])
    return len(rows) == 2 and numbered and len(rows[0].cells) != len(last.cells)


def _is_header(source: Source, rows: list[Row], uses: Uses) -> bool:
    first = rows[0]
    below = rows[1:200]
    names = first.cells[:2]
    if not below or first.filled < 2 or any(map(is_number, names)):
        return False
    # Names that recur are agents, even above a column of numbers.
    recurs = any(uses(name) > 1 for name in names)
    for at, cell in list(enumerate(first.cells))[2 * recurs :]:
        column = [row.cells[at] for row in below if at < len(row.cells) and row.cells[at]]
        if column and all(map(is_number, column)) and cell and not is_number(cell):
            return True
    if "strategy" in map(word, first.cells):
        return True
    if recurs or any(is_number(cell) or uses(cell) for cell in first.cells[2:]):
        return False
    stems = {stem_of(cell) for row in below for cell in row.cells[:2]}
    if all(name[-1:].isdigit() and stem_of(name) in stems for name in names):
        return False
    reason = f"{some(first.cells)} may be a header or an edge, as these names appear nowhere else."
    advice = "Pass header=True or header=False."
    if first.filled > 2:
        advice = f"{AS_NEIGHBOURS} That takes this row for an agent too. {advice}"
    raise source.error(f"{reason} {advice}", first.line)


def _commented_header(table: Table, first: Row) -> Row | None:
    above = [row for row in table.comments if row.line < first.line]
    fits = above and len(above[-1].cells) == len(first.cells) and named_ends(above[-1].cells)
    return above[-1] if fits else None
