"""Strategies, rules and payoffs, from a table of agents or from a network's node attributes."""

import math
import re
from itertools import compress, product
from typing import Any, NamedTuple

import numpy as np

from .._checks import some
from .groups import advice_on_repeats, grouped_names, take_groups
from .headers import MOST_TITLE_ROWS, ROW_NUMBERS, with_row_names
from .links import Links
from .options import Options
from .table import (
    CODE,
    GAPS,
    Row,
    as_number,
    is_among,
    is_number,
    plain_name,
    read_table,
    ungrouped,
    word,
)
from .text import Source

PAYOFFS = ("a", "b", "c", "d")
_NAME_WORDS = ("name", "agent", "node", "id", "label", "person", "agentid", "nodeid")
_START_TITLE = re.compile(r"(start|starting|initial)?strategy|(has|is)?adopt(ed|er|ion|s)?|ona")
# These count only if their cells fit.
_LIKELY_START_TITLES = ("start", "starts", "initial", "state", "status")
_TIME_TITLE = re.compile(r"(year|month|week|day|time|period|wave|round|when)s?")
_NEVER = re.compile(r"99+[789]?(\.0)?")
_RULE_TITLES = ("rule", "updaterule")
_STARTS = {
    **dict.fromkeys(("a", "1", "yes", "y", "true", "t", "adopted", "adopter"), True),
    **dict.fromkeys(("b", "0", "no", "n", "false", "f", "notadopted", "nonadopter"), False),
}
_RULES = {
    **dict.fromkeys(("bestresponse", "bestresponder", "responder", "br", "r"), True),
    **dict.fromkeys(("imitation", "imitator", "imitate", "imitates", "i"), False),
}


class Records(NamedTuple):
    """Columns of text by their lower-case names, and the line or agent behind each row."""

    source: Source
    columns: dict[str, Any]
    lines: list
    spellings: dict[str, str]  # the titles as they were written

    def take(self, rows: Any) -> "Records":
        """Some rows, of which -1 is an empty one."""
        columns = {t: np.array([*own, ""], object)[rows] for t, own in self.columns.items()}
        return self._replace(columns=columns, lines=np.array([*self.lines, None])[rows].tolist())

    def at(self, title: str) -> set[str]:
        """The different cells in a column."""
        return set(self.columns[title])

    def as_written(self) -> dict[str, list[str]]:
        """The columns by the titles that the user gave them."""
        return {self.spellings[title]: cells for title, cells in self.columns.items()}


def read_records(source: Source, strategy: Any) -> Records:
    """Read a table with a header, or else with the columns name, strategy, a, b, c, d."""
    table = read_table(source)
    top = table.top(MOST_TITLE_ROWS)
    # A header may be written as a comment.
    candidates = (*top, *table.comments[:MOST_TITLE_ROWS])
    header = next((row for row in candidates if _is_header(row, strategy)), None)
    first = next((row for row in top if _is_wide(row)), top[0])
    if header is None and first.filled in (2, 6) and _key(first.cells[1]) in _STARTS:
        titles = ["name", "strategy", *PAYOFFS][: first.filled]
    elif header is None and (not _is_wide(first) or any(map(is_number, first.cells))):
        expected = "expected a header with the columns name, strategy and optionally a, b, c, d"
        raise source.error(f"{expected}, but found {some(first.cells)}.", first.line)
    else:
        header = header or first
        table = table[(table.lines > header.line) & ~table.equal_to(header)]
        titles = [word(cell) for cell in with_row_names(header, table).cells]
        if twice := [title for title in (*PAYOFFS, "strategy", "name") if titles.count(title) > 1]:
            raise source.error(f"there are two columns called {twice[0]}.", header.line)
    is_remark = np.array([text.startswith("#") for text in table.texts])[table.column(0)]
    table = table[~(is_remark & (table.filled_from(0) == 1))]
    if not len(table):
        raise source.error("there is a header, but no agents.", source.last_line)
    if (too_long := table.filled_from(len(titles)) > 0).any():
        line, cells = table.row(too_long.argmax())
        reason = f"expected {len(titles)} cells, but found {len(cells)}: {some(cells, 8)}."
        raise source.error(f"{reason} Put cells that hold the delimiter in quotes.", line)
    columns: dict[str, list[str]] = {}
    for at, title in enumerate(titles):
        columns[f"column{at + 1}" if title in columns else title] = table.cells(at).tolist()
    written = {word(cell): cell for cell in header.cells[::-1]} if header else {}
    return Records(source, columns, table.lines.tolist(), {t: written.get(t, t) for t in columns})


def attribute_records(source: Source, links: Links) -> Records:
    """Treat a network's node attributes as a table."""
    lowered = [{word(str(key)): value for key, value in own.items()} for own in links.attributes]
    spellings = {word(str(key)): str(key) for own in links.attributes for key in own}
    columns = {key: [str(own.get(key, "")).strip() for own in lowered] for key in spellings}
    return Records(source, columns, [None] * len(lowered), spellings)


def listed_names(records: Records) -> set[str]:
    """Every cell that may be an agent's name."""
    likeliest = next(filter(None, _name_titles(records.source, records.columns)))
    return {name for title in likeliest for name in records.columns[title] if name}


def match_names(records: Records, links: Links, options: Options) -> tuple[list[int], list[str]]:
    """Find each agent's row, or -1. Return those rows, then the others, and the others' names."""
    source, columns, n = records.source, dict(records.columns), len(links.names)
    if options.within:
        groups = take_groups(source, columns, options.within, records.lines)
        columns = {title: grouped_names(groups, cells) for title, cells in columns.items()}
    namings = [[str(name) for name in links.names], *links.aliases]
    if is_unlabelled := links.names == range(n):
        namings.append([str(at + 1) for at in range(n)])
    attempts = []
    # Row numbers match numbered agents by chance, so they are tried only if little else does.
    for titles in filter(None, _name_titles(source, columns)):
        tier = [(_rows_of(own, columns[t]), t, own) for t in titles for own in namings]
        attempts.append(min(tier, key=lambda attempt: attempt[0].count(-1)))
        found, title, _ = attempts[-1]
        rivals = [t for rows, t, _ in tier if t != title and rows != found and -1 not in rows]
        if rivals and title not in _NAME_WORDS:
            reason = f"both {title!r} and {rivals[0]!r} may hold the names. Call that column name."
            raise source.error(reason, 1)
        if 2 * (n - found.count(-1)) >= min(n, len(records.lines)):
            break
    found, title, naming = min(attempts, key=lambda attempt: attempt[0].count(-1))
    if is_unlabelled and naming is namings[-1]:
        links.names = range(1, n + 1)
        source.note("It numbers the agents from 1, and so the matrix's rows were numbered from 1.")
    column = columns.pop(title)
    first_seen: dict[str, int | None] = {}
    for name, line in zip(column, records.lines, strict=True):
        if not name:
            raise source.error("this row has no name.", line)
        if first_seen.setdefault(name, line) != line:
            others = records._replace(columns=columns).as_written()
            advice = advice_on_repeats(column, others, options.within)
            reason = f"{name!r} is listed twice, first on line {first_seen[name]}. {advice}"
            raise source.error(reason, line)
    spare = sorted(set(range(len(column))) - set(found))
    extra = [column[row] for row in spare]
    lacking = [name for name, row in zip(links.names, found, strict=True) if row < 0]
    if lacking and (not options.unknown or len(lacking) == n):
        hint = f" It has {some(extra)}, not in the network." * bool(extra)
        if len(lacking) < n:
            hint += ' If they were not surveyed, pass unknown="drop", or unknown="B" to keep them.'
        elif is_unlabelled:
            hint += " Add a column that gives each agent's row in the matrix, counted from 1."
        raise source.error(f"it lacks {some(lacking)}, named in the network.{hint}")
    if extra:
        source.note(f"Agents not in the network, kept as isolated: {len(extra):,} ({some(extra)}).")
    return found + spare, extra


def start_of(
    network: Source, givers: list[Records], names: list, options: Options
) -> np.ndarray | None:
    """Who has adopted, or None if nothing says so and nothing plainly might."""
    wanted = options.strategy
    for records in givers:
        title = _start_title(records) if wanted is None else word(str(wanted))
        if title in records.columns:
            return _start_in(records, title, names, options)
    if wanted is not None:
        titles = [title for records in givers for title in records.as_written()]
        others = f"It has {some(titles, 12)}." if titles else "Is a table of agents missing?"
        source = givers[0].source if givers else network
        raise source.error(f"no column is called {str(wanted)!r}. {others}")
    for records in givers:
        # In a column of times, those who never adopted leave gaps.
        times = [t for t in filter(_TIME_TITLE.fullmatch, records.columns) if GAPS & records.at(t)]
        likely = _start_like(records)
        if titles := likely or [title for title in times if records.at(title) - GAPS]:
            shown = some([records.spellings[title] for title in titles])
            doubt = f"{shown} may say who has adopted. If so, pass {_options(records, titles[0])}."
            # A network's attributes are often about something else, so they need a telling name.
            is_plain = records.source is not network and (likely or len(records.columns) == 2)
            if is_plain or re.search("adopt|strat", " ".join(titles)):
                raise records.source.error(f"{doubt} To draw the start, pass strategy=False.")
            records.source.note(doubt)
    return None


def _start_title(records: Records) -> Any:
    titles = [title for title in records.columns if _START_TITLE.fullmatch(title)]
    titles = titles or [title for title in _start_like(records) if title in _LIKELY_START_TITLES]
    if len(titles) > 1 and "strategy" not in titles:
        reason = f"each of {some(titles)} may say who has adopted. Name the column with strategy=."
        raise records.source.error(reason)
    return "strategy" if "strategy" in titles else next(iter(titles), None)


def _start_like(records: Records) -> list[str]:
    """The columns that might say who has adopted, by their titles or by their two values."""
    titles = []
    for title in records.columns:
        meanings = {_STARTS.get(_key(cell)) for cell in records.at(title) - GAPS}
        if meanings == {True, False} or (meanings and re.search("adopt|strat|^toa$", title)):
            titles.append(title)
    return [title for title in titles if title not in (*PAYOFFS, *_NAME_WORDS, *ROW_NUMBERS)]


def _options(records: Records, title: str) -> str:
    """The options that read the start from a column, which may hold times of adoption."""
    cells, options = {c for c in records.at(title) - GAPS if not _NEVER.fullmatch(c)}, ""
    if all(map(is_number, cells)) and not all(_key(c) == "1" or CODE.fullmatch(c) for c in cells):
        times = set(map(as_number, cells))  # 1 and 2 may also be yes and no
        options = f", adopted_by={1 if times == {1, 2} else max(times):.10g}"
    return f'strategy="{records.spellings[title]}"{options}'


def _start_in(records: Records, title: str, names: list, options: Options) -> np.ndarray:
    """1 for those who start on A, 0 for those on B, and NaN where the column does not say."""
    cells = sorted(records.at(title))
    gaps = GAPS.union(compress(cells, is_among(np.array(cells, object), options.missing or ())))
    meanings: dict[str, Any]
    if options.adopted_by is not None:
        times = {c: as_number(c) for c in cells if is_number(c)} | dict.fromkeys(gaps, math.nan)
        odd = [cell for cell in cells if times.get(cell, 0) <= 0]
        advice = f"If it means never, pass missing={odd[:5]!r}."
        if not any(map(is_number, cells)):
            advice = "Write the times as numbers, such as years."
        if odd:
            records.source.note(f"{some(odd)} was read as a time of adoption. {advice}")
        meanings = {cell: time <= options.adopted_by for cell, time in times.items()}
        return _decoded(records, title, names, meanings, f"a number. {advice}")
    meanings = {c: _STARTS[_key(c)] for c in cells if _key(c) in _STARTS}
    advice = 'If it is no answer, pass unknown="B", or unknown="drop" to leave such agents out.'
    gaps = gaps.union(filter(CODE.fullmatch, cells))
    if "adopted_by" in (timed := _options(records, title)):
        advice = f"If it holds times of adoption, pass {timed}, or another time."
    elif others := [cell for cell in cells if cell not in meanings and cell not in gaps]:
        advice = "Rewrite the column in those terms."
        if any(meanings.values()):  # otherwise the strange cells may be the adopters
            advice = f'If it is no answer, pass missing={others[:5]!r}, unknown="B".'
    meanings = dict.fromkeys(gaps if options.unknown else (), np.nan) | meanings
    expected = f"A or B, 1 or 0, yes or no, or true or false. {advice}"
    return _decoded(records, title, names, meanings, expected)


def rules_of(givers: list[Records], names: list, is_unknown: np.ndarray) -> np.ndarray:
    """Who best-responds."""
    for records, title in product(givers, _RULE_TITLES):
        if title in records.columns:
            pairs = zip(records.columns[title], is_unknown, strict=True)
            cells = ["imitation" if unknown and cell in GAPS else cell for cell, unknown in pairs]
            meanings = {cell: _RULES[_key(cell)] for cell in set(cells) if _key(cell) in _RULES}
            records = records._replace(columns={title: cells})
            return _decoded(records, title, names, meanings, "imitation or best response.") == 1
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
            reason = f"the payoff {PAYOFFS[at % 4]} of {names[at // 4]!r} is {cells[at]!r}"
            line = records.lines[at // 4]
            raise records.source.error(f"{reason}, which is not a finite number.", line)
    return values.reshape(-1, 2, 2)


def _decoded(records: Records, title: str, names: list, meanings: dict, what: str) -> np.ndarray:
    for cell, name, line in zip(records.columns[title], names, records.lines, strict=True):
        if cell not in meanings:
            reason = f"the column {records.spellings[title]} has {cell!r} for {name!r}"
            raise records.source.error(f"{reason}, which must be {what}", line)
    return np.array([meanings[cell] for cell in records.columns[title]], float)


def _key(cell: str) -> str:
    return plain_name(cell) if is_number(cell) else word(cell)


def _is_wide(row: Row) -> bool:
    """Pandas and R leave the title above the names empty."""
    return row.filled + (not row.cells[0]) > 1


def _is_header(row: Row, strategy: Any) -> bool:
    words = set(map(word, row.cells))
    is_known = any(_START_TITLE.fullmatch(w) and w not in _STARTS for w in words)
    is_known |= set(PAYOFFS) <= words or not words.isdisjoint(_NAME_WORDS)
    return _is_wide(row) and (is_known or (isinstance(strategy, str) and word(strategy) in words))


def _name_titles(source: Source, columns: dict) -> list[list[str]]:
    """The columns that may hold names: by their titles, any others, and last the row numbers."""
    titles = [t for t in columns if t not in PAYOFFS and not _START_TITLE.fullmatch(t)]
    if not titles:
        raise source.error("there is no column of names.", 1)
    return [
        [title for title in _NAME_WORDS if title in titles],
        [title for title in titles if title not in (*_NAME_WORDS, *ROW_NUMBERS)],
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
