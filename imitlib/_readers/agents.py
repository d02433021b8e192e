"""A table of agents, or a network's node attributes: its names, rules and payoffs."""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import compress, product
from typing import Any, NamedTuple

import numpy as np

from .._checks import every, some
from . import exports
from .groups import advice_on_repeats, grouped_names, has_groups, take_groups
from .headers import ROW_NUMBERS, with_row_names
from .links import Listing, check_ids
from .nobody import advice_on_strangers, like_codes
from .options import Options
from .source import MOST_TITLE_ROWS, Source
from .table import (
    GAPS,
    TOTALS,
    Row,
    Table,
    as_number,
    is_listed,
    is_number,
    plain_name,
    read_table,
    ungrouped,
    word,
)

PAYOFFS = ("a", "b", "c", "d")
NAME_WORDS = ("name", "agent", "node", "id", "label", "person", "agentid", "nodeid")
START_TITLE = re.compile(r"(start|starting|initial)?strategy|(has|is)?adopt(ed|er|ion|s)?|ona")
_PAYOFF_LIKE = re.compile(r"[a-drstp]|u?[ab]{2}|payoff.+|reward|sucker|temptation|punishment")
RULE_TITLES = ("rule", "updaterule")
STARTS = {
    **dict.fromkeys(("a", "1", "yes", "y", "true", "t", "adopted", "adopter"), True),
    **dict.fromkeys(("b", "0", "no", "n", "false", "f", "notadopted", "nonadopter"), False),
}
_RESPONDS = {
    **dict.fromkeys(("bestresponse", "bestresponder", "responder", "br", "r"), True),
    **dict.fromkeys(("imitation", "imitator", "imitate", "imitates", "i"), False),
}


class Records(NamedTuple):
    """Columns of text by their lower-case names, and the line or agent behind each row."""

    source: Source
    columns: dict[str, Any]
    lines: list
    spellings: dict[str, str]  # the titles as they were written
    name_title: str | None = None  # of the column that holds the names, once that is known

    def take(self, rows: Any) -> "Records":
        """Some rows, of which -1 is an empty one."""
        columns = {t: np.array([*own, ""], object)[rows] for t, own in self.columns.items()}
        return self._replace(columns=columns, lines=np.array([*self.lines, None])[rows].tolist())

    def distinct(self, title: str) -> set[str]:
        """The different cells in a column."""
        return set(self.columns[title])

    def counts(self, title: str) -> Counter[str]:
        """How often each cell stands in a column. An agent without a row has no cell."""
        cells = self.columns[title]
        return Counter(compress(cells, self.lines) if any(self.lines) else cells)

    def as_written(self) -> dict[str, list[str]]:
        """The columns by the titles that the user gave them."""
        return {self.spellings[title]: cells for title, cells in self.columns.items()}

    def spelt(self, titles: Iterable[str]) -> list[str]:
        """Some titles as the user wrote them."""
        return [self.spellings[title] for title in titles]

    def without(self, codes: Collection[str]) -> "Records":
        """With an empty cell in place of each code, except among the names."""
        columns = dict(self.columns)
        for title in columns.keys() - {self.name_title} if codes else ():
            cells = np.array(columns[title], object)
            is_code = is_listed(self.source, self.spellings[title], cells, codes)
            columns[title] = np.where(is_code, "", cells)
        return self._replace(columns=columns)

    def groups(self, within: list[str]) -> np.ndarray:
        """The name of each row's group."""
        return take_groups(self.source, self.as_written(), within, self.lines)


def read_records(source: Source, strategy: Any) -> Records:
    """Read a table with a header, or else with the columns name, strategy, a, b, c, d."""
    table = read_table(source)
    exports.recognise(source, table)
    top = table.top(MOST_TITLE_ROWS)
    # A header may be written as a comment.
    candidates = (*top, *table.comments[:MOST_TITLE_ROWS])
    header = next((row for row in candidates if _is_header(row, strategy)), None)
    first = next((row for row in top if _is_wide(row)), top[0])
    if header is None and _is_agent(first, table):
        return records_of(source, Row(0, ("name", "strategy", *PAYOFFS)[: first.filled]), table)
    if header is None and (not _is_wide(first) or any(map(is_number, first.cells))):
        expected = "expected a header with the columns name, strategy and optionally a, b, c, d"
        raise source.error(f"{expected}, but found {some(first.cells)}.", first.line)
    header = header or first
    table = table[(table.lines > header.line) & ~table.equal_to(header)]
    titles = [word(cell) for cell in header.cells]
    for title in (*PAYOFFS, "strategy", "name"):
        if titles.count(title) > 1:
            spelt = header.cells[titles.index(title)]
            raise source.error(f"there are two columns called {spelt}.", header.line)
    return records_of(source, with_row_names(header, table), table)


def records_of(source: Source, header: Row, table: Table) -> Records:
    """Sort the rows below a header into columns."""
    titles = [word(cell) for cell in header.cells]
    is_remark = np.array([text.startswith("#") for text in table.texts])[table.column(0)]
    table = table[~(is_remark & (table.filled_from(0) == 1) & source.has_comments)]
    if not len(table):
        raise source.error("there is a header, but no agents.", source.last_line)
    if (too_long := table.filled_from(len(titles)) > 0).any():
        line, cells = table.row(too_long.argmax())
        reason = f"expected {len(titles)} cells, but found {len(cells)}: {some(cells, 8)}."
        raise source.error(f"{reason} Put cells that hold the delimiter in quotes.", line)
    columns: dict[str, list[str]] = {}
    for at, title in enumerate(titles):
        columns[f"column{at + 1}" if title in columns else title] = table.cells(at).tolist()
    spellings: dict[str, str] = {}
    for title, cell in zip(columns, header.cells, strict=True):
        spellings[title] = title if cell in spellings.values() else cell
    return Records(source, columns, table.lines.tolist(), spellings)


def attribute_records(source: Source, links: Listing) -> Records:
    """Treat a network's node attributes as a table."""
    lowered = [{word(str(key)): value for key, value in own.items()} for own in links.attributes]
    spellings = {word(str(key)): str(key) for own in links.attributes for key in own}
    columns = {key: [str(own.get(key, "")).strip() for own in lowered] for key in spellings}
    return Records(source, columns, [None] * len(lowered), spellings)


def listed_names(records: Records, within: list[str], is_own: bool) -> set[str]:
    """Every cell that may be an agent's name, alone and with its group."""
    within = within if has_groups(records.columns, within) else []
    groups = records.groups(within) if within else None
    names: set[str] = set()
    for title in next(filter(None, _name_titles(records.source, records.columns))):
        ids = records.columns[title]
        own = grouped_names(groups, ids) if within else ids
        if title in NAME_WORDS or len({*own} - {""}) == len(own):
            names.update(ids, own)
            if is_own and title not in NAME_WORDS:
                break  # a survey's further columns hold those who are named, and their codes
    return names - {""}


def match_names(
    records: Records, links: Listing, options: Options, is_own: bool
) -> tuple[Records, list[str]]:
    """Put the rows in the agents' order, then any others, and return the others' names too.

    In a survey's own table, the names are those of its respondents.
    """
    source = records.source
    columns = dict(records.columns)
    for title in options.within:
        columns.pop(word(title), None)
    if links.groups is not None:
        groups = records.groups(options.within)
        columns = {title: grouped_names(groups, cells) for title, cells in columns.items()}
    namings = [[str(name) for name in links.names], *links.aliases]
    n = len(links.names)
    is_unlabelled = links.names == range(n)
    if is_unlabelled:
        namings.append([str(at + 1) for at in range(n)])
    ego_title = word(links.columns[0][0]) if is_own and links.roster else None
    tiers = [[ego_title]] if ego_title in columns else _name_titles(source, columns)
    found, title, naming = _best_match(records._replace(columns=columns), tiers, namings)
    if is_unlabelled and naming is namings[-1]:
        links.names = range(1, n + 1)
        source.note("It numbers the agents from 1, and so the matrix's rows were numbered from 1.")
    column = columns.pop(title)
    check_ids(source, records.columns[title])
    _check_one_row_each(records._replace(columns=columns), column, links, options.within)

    spare = sorted(set(range(len(column))) - set(found))
    extra = [column[row] for row in spare]
    lacking = [name for name, row in zip(links.names, found, strict=True) if row < 0]
    if lacking and (not options.unknown or len(lacking) == n):
        reason = f"it lacks {some(lacking)}, named in the network."
        if extra:
            reason += f" It has {some(extra)}, not in the network."
        if len(lacking) < n:
            reason += f" {advice_on_strangers(links, np.array(found) < 0, options)}"
        elif is_unlabelled:
            reason += " Add a column that gives each agent's row in the matrix, counted from 1."
        raise source.error(reason)
    if extra:
        source.note(f"Agents not in the network, kept as isolated: {len(extra):,} ({some(extra)}).")
    if spare[-1:] == [len(column) - 1]:
        _doubt_last_row(source, records.columns[title])
    return records.take(found + spare)._replace(name_title=title), extra


def _best_match(
    records: Records, tiers: list, namings: list[list[str]]
) -> tuple[list[int], str, list[str]]:
    """The rows, the column and the naming that find most agents.

    Row numbers match numbered agents by chance, so a tier is tried only if those before find few.
    """

    def lacking(attempt: tuple) -> int:
        return attempt[0].count(-1)

    columns = records.columns
    attempts = []
    for titles in filter(None, tiers):
        tier = [(_rows_of(own, columns[t]), t, own) for t in titles for own in namings]
        attempts.append(min(tier, key=lacking))
        found, title, _ = attempts[-1]
        rivals = [t for rows, t, _ in tier if t != title and rows != found and -1 not in rows]
        if rivals and title not in NAME_WORDS:
            one, other = records.spelt([title, rivals[0]])
            reason = f"both {one!r} and {other!r} may hold the names. Call that column name."
            exports.refuse_repeats(records.source)
            raise records.source.error(reason, 1)
        matched = len(found) - found.count(-1)
        if 2 * matched >= min(len(found), len(columns[title])):
            break
    return min(attempts, key=lacking)


def _check_one_row_each(
    others: Records, names: list[str], links: Listing, within: list[str]
) -> None:
    if "" in names or len(set(names)) < len(names):
        exports.refuse_repeats(others.source)
    first_seen: dict[str, int | None] = {}
    for name, line in zip(names, others.lines, strict=True):
        if not name:
            raise others.source.error("this row has no name.", line)
        if first_seen.setdefault(name, line) != line:
            reason = f"{name!r} is listed twice, first on line {first_seen[name]}."
            advice = advice_on_repeats(others.as_written(), within)
            if within and links.groups is None:
                advice = f"If the ids restart in each {within[-1]}, the links need that column too."
            advice += " Keep one row for each agent in this table."
            raise others.source.error(f"{reason} {advice}", line)


def _doubt_last_row(source: Source, ids: list[str]) -> None:
    """A last row that no link names may be no agent."""
    last = ids[-1]
    if last.casefold() in TOTALS or (not is_number(last) and last in like_codes(ids)):
        source.doubt(
            f"{last!r} was read as an agent. If it is a row of totals or a remark, remove it."
        )


def rules_of(givers: list[Records], names: list, is_unknown: np.ndarray) -> np.ndarray:
    """Who best-responds."""
    for records, title in product(givers, RULE_TITLES):
        if title in records.columns:
            pairs = zip(records.columns[title], is_unknown, strict=True)
            cells = ["imitation" if unknown and cell in GAPS else cell for cell, unknown in pairs]
            meanings = {
                cell: _RESPONDS[key_of(cell)] for cell in set(cells) if key_of(cell) in _RESPONDS
            }
            records = records._replace(columns={title: cells})
            problem = "must be imitation or best response."
            return decoded(records, title, names, meanings, problem) == 1
    return np.zeros(len(names), bool)


def payoffs_of(givers: list[Records], names: list, is_unknown: Any, decimal: Any) -> Any:
    """The payoff matrices, with NaN for what unknown agents lack, or None if none are given."""
    for records in givers:
        present = [key for key in PAYOFFS if any(records.columns.get(key, ()))]
        if present not in ([], ["b"]):  # Gephi saves colours as r, g and b
            break
    else:
        return None
    if absent := [key for key in PAYOFFS if key not in present]:
        reason = f"payoffs need all of a, b, c and d, but {some(absent)} is missing."
        raise records.source.error(reason)
    cells = [cell for row in zip(*map(records.columns.get, PAYOFFS), strict=True) for cell in row]
    cells = ungrouped(records.source, cells, decimal, np.repeat(records.lines, 4).tolist())
    values = np.array([as_number(cell) if is_number(cell) else math.nan for cell in cells])
    for at in np.flatnonzero(~np.isfinite(values)):
        if not (is_unknown[at // 4] and cells[at] in GAPS):
            fault = f"{cells[at]!r}, which is not a finite number."
            if not cells[at]:
                fault = "empty or listed in missing=. Fill it in, as with the others' median."
            reason = f"the payoff {records.spellings[PAYOFFS[at % 4]]} of {names[at // 4]!r}"
            raise records.source.error(f"{reason} is {fault}", records.lines[at // 4])
    return values.reshape(-1, 2, 2)


def check_unused_payoffs(records: Records, is_table: bool) -> None:
    """Before payoffs are drawn, look for columns that may give them."""
    titles = [records.spellings[t] for t in records.columns if _PAYOFF_LIKE.fullmatch(t)]
    if len(titles) >= len(PAYOFFS):
        advice = "If they are payoffs, call them a, b, c and d."
        advice += " Where A is to cooperate, those are R, S, T and P."
        if not is_table:
            advice += " To use the survey as its own table of agents, pass it twice."
        records.source.doubt(f"The columns {every(titles)} were not used. {advice}", "payoffs")


def decoded(records: Records, title: str, names: list, meanings: dict, problem: str) -> np.ndarray:
    """The meaning of each cell in a column. An error states the `problem` with any other."""
    for cell, name, line in zip(records.columns[title], names, records.lines, strict=True):
        if cell not in meanings:
            reason = f"the column {records.spellings[title]} has {cell!r} for {name!r}"
            raise records.source.error(f"{reason}, which {problem}", line)
    return np.array([meanings[cell] for cell in records.columns[title]], float)


def key_of(cell: str) -> str:
    """A cell however it is spelt."""
    return plain_name(cell) if is_number(cell) else word(cell)


def _is_wide(row: Row) -> bool:
    """Pandas and R leave the title above the names empty."""
    return row.filled + (not row.cells[0]) > 1


def _is_agent(first: Row, table: Table) -> bool:
    """Whether a first row has a name and a strategy. "Adopted" is one only above its like."""
    if first.filled not in (2, 6) or key_of(first.cells[1]) not in STARTS:
        return False
    below = table[table.lines > first.line].distinct(1)
    return "adopt" not in word(first.cells[1]) or any("adopt" in word(cell) for cell in below)


def _is_header(row: Row, strategy: Any) -> bool:
    words = set(map(word, row.cells))
    is_known = any(START_TITLE.fullmatch(w) and w not in STARTS for w in words)
    is_known |= set(PAYOFFS) <= words or not words.isdisjoint(NAME_WORDS)
    return _is_wide(row) and (is_known or (isinstance(strategy, str) and word(strategy) in words))


def _name_titles(source: Source, columns: dict) -> list[list[str]]:
    """The columns that may hold names: by their titles, any others, and last the row numbers."""
    titles = [t for t in columns if t not in PAYOFFS and not START_TITLE.fullmatch(t)]
    if not titles:
        raise source.error("there is no column of names.", 1)
    return [
        [title for title in NAME_WORDS if title in titles],
        [title for title in titles if title not in (*NAME_WORDS, *ROW_NUMBERS)],
        [title for title in titles if title in ROW_NUMBERS],
    ]


def _rows_of(names: list[str], column: list[str]) -> list[int]:
    """Match by text, and what is left by value, as a spreadsheet may turn 007 into 7 or 7.0."""
    by_text = {name: row for row, name in enumerate(column)}
    rows = [by_text.get(name, -1) for name in names]
    if -1 in rows:
        taken = set(rows)
        spare = {plain_name(name): row for row, name in enumerate(column) if row not in taken}
        pairs = zip(names, rows, strict=True)
        rows = [row if row >= 0 else spare.pop(plain_name(name), -1) for name, row in pairs]
    return rows
