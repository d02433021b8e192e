"""Where a table of links has its header, its rows and its columns of names."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from .._checks import some
from . import edge_checks, exports
from .columns import end_columns
from .headers import AS_NEIGHBOURS, EGO, NOMINEE, named_ends, split_header, uses_of
from .options import Options
from .sized import without_size_line
from .source import MOST_TITLE_ROWS, Source
from .table import MISSING, TOTALS, Row, Table, cell_value, is_number, word


@dataclass(frozen=True)
class Layout:
    """Each row has an agent in the first of `ends`, and those linked to it in the others."""

    heading: Row | None
    body: Table
    ends: list[int]
    has_lists: bool  # whether rows have any length, and a cell may list several names
    suspects: list[str]  # the titles of other columns that may hold names
    size: int | None  # the number of agents, if a line declares it
    is_header_told: bool  # whether the options say if there is a header

    @property
    def titles(self) -> list[str]:
        """The titles of the columns of names."""
        cells = self.heading.cells if self.heading else ()
        return [cells[at] for at in self.ends if at < len(cells)]

    @property
    def has_pairs(self) -> bool:
        """Whether each row is one link."""
        return len(self.ends) == 2 and not self.has_lists

    @property
    def has_nominations(self) -> bool:
        """Whether each row, below a header, is a respondent with all whom it names."""
        return bool(self.titles) and not self.has_pairs

    @property
    def is_survey(self) -> bool:
        """Whether respondents name others, on one row or on several."""
        return self.has_nominations or any(NOMINEE.fullmatch(word(t)) for t in self.titles[1:])

    @property
    def has_respondents(self) -> bool:
        """Whether the first column of names holds those who were asked."""
        return self.has_nominations or any(EGO.fullmatch(word(t)) for t in self.titles[:1])

    def other_columns(self) -> dict[str, np.ndarray]:
        """The filled columns without names. With no header, the first is the weight or a kind."""
        body = self.body
        width = body.sizes.max()
        places = [at for at in range(width) if at not in self.ends and body.column(at).any()]
        titles = dict(enumerate(self.heading.cells if self.heading else ()))
        if places and not self.heading:
            is_text = np.isnan(cell_value(body.row(0).cells[: places[0] + 1][-1]))
            titles[places[0]] = "relation" if is_text else "weight"
        return {titles.get(at, f"column {at}"): body.cells(at) for at in places}


def layout_of(source: Source, table: Table, options: Options, known: Collection[str]) -> Layout:
    """Find the parts of a table, and check that its rows fit them. `known` are names of agents."""
    if options.comments is None and source.has_comments:
        table = _without_tight_comments(source, table, known)
    has_lists = options.format == "adjlist"
    table, size = (table, None) if has_lists else without_size_line(source, table)
    header = _told_header(table, options)
    heading, body = split_header(source, table, header, uses_of(table, known))
    body = _without_totals(source, body)
    ends = list(range(body.sizes.max()))
    suspects: list[str] = []
    if not has_lists or options.columns is not None:
        ends, suspects = end_columns(source, heading, body, options)
    layout = Layout(heading, body, ends, has_lists, suspects, size, header is not None)
    exports.check_name_columns(source, layout.titles, body, ends)
    if not has_lists:
        _check_widths(source, heading, body, max(ends) + 1 if layout.has_pairs else 1)
        is_untitled = all(word(title) in ("0", "v1") for title in layout.titles[:1])
        if options.columns is None and is_untitled:
            edge_checks.check_extra_columns(source, body, ends[0])
    return layout


def _told_header(table: Table, options: Options) -> bool | None:
    """Whether there is a header, if the options settle that."""
    if options.header is not None:
        return options.header
    if options.columns is not None and any(isinstance(own, str) for own in options.columns):
        return True
    top = table.row(0).cells
    is_titled = word(top[0]) and EGO.fullmatch(word(top[0]))
    if options.format == "adjlist" and not (is_titled or named_ends(top, loosely=True)):
        return False
    return None


def _without_totals(source: Source, body: Table) -> Table:
    if len(body) and (last := body.row(-1)).cells[0].casefold() in TOTALS:
        is_edge = any(last.cells[1:2]) and not all(map(is_number, body[:-1].distinct(0)))
        if not is_edge:
            source.note(f"Line {last.line} was skipped as a row of totals.")
            body = body[:-1]
    if not len(body):
        raise source.error("there is a header, but no edges.", source.last_line)
    return body


def _without_tight_comments(source: Source, table: Table, known: Collection[str]) -> Table:
    """Decide for each line like `#x,y` whether it is a comment or a name that starts with #."""
    if "#" not in source.text and "%" not in source.text:
        return table
    starts = [text[:1] in ("#", "%") and text not in MISSING for text in table.texts]
    is_marked = np.array(starts)[table.column(0)]
    if not is_marked.any():
        return table
    plain = table if is_marked.all() else table[~is_marked]
    uses = uses_of(table)
    numbered = all(map(is_number, (plain[1:] if len(plain) > 1 else plain).distinct(0, 1)))
    headers = (row.line for row in table.top(MOST_TITLE_ROWS) if named_ends(row.cells))
    headed = min(headers, default=np.inf)
    lines = source.text.split("\n")
    is_remark = np.zeros(len(table), bool)
    for at in np.flatnonzero(is_marked):
        row = table.row(at)
        is_quoted = lines[row.line - 1].startswith('"') and row.filled > 1 and not numbered
        if row.line == headed or row.cells[0] in known or is_quoted:
            continue
        if numbered or row.line < headed < np.inf or len(row.cells) != plain.sizes[-1]:
            is_remark[at] = True
        elif uses(row.cells[0][1:]) or not (
            (row.line > headed and table.delimiter != " ") or max(map(uses, row.cells[:2])) > 1
        ):
            reason = f"this may be a comment, or an edge from {row.cells[0]!r}."
            raise source.error(f"{reason} Pass comments=True or comments=False.", row.line)
    if is_remark.any():
        source.note(f"Lines skipped as comments: {is_remark.sum():,}.")
    if is_remark.all():
        raise source.error("there is nothing but comments and blank lines.", source.last_line)
    return table[~is_remark]


def _check_widths(source: Source, heading: Row | None, body: Table, needed: int) -> None:
    usual = len(heading.cells) if heading else int(np.bincount(body.sizes).argmax())
    sizes = body.sizes
    is_cut = body.lines == (source.unfinished_line or 0)
    too_long = body.filled_from(usual) > 0 if sizes.max() > usual else np.zeros(len(body), bool)
    faulty = (sizes < needed) | too_long | ((sizes < usual) & (is_cut | (heading is None)))
    if faulty.any():
        line, cells = body.row(faulty.argmax())
        advice = "Is the file truncated? To list an agent with no links, add the delimiter."
        if too_long[faulty.argmax()]:
            advice = "Put names that hold the delimiter in quotes, and one edge on each line."
        if heading is None and sizes.max() > 2:
            advice += f" {AS_NEIGHBOURS}"
        reason = f"expected {max(usual, needed)} cells, but found {len(cells)}: {some(cells)}."
        raise source.error(f"{reason} {advice}", line)
    if is_cut[-1] and not body.row(-1).cells[needed - 1]:
        raise source.cut_short("the line ends in the middle of an edge")
