"""Which of a link's values counts, and whether it makes a link: the same for every format."""

import re
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._checks import every, some
from .groups import END_GROUP
from .kinds import Kinds
from .links import Listing
from .options import Options
from .source import Source
from .table import CODE, GAPS, cell_value, is_among, plain_name, ungrouped, word

_WEIGHT = re.compile(r"w|(edge|link|tie)?(weights?|value|count|strength)|ties?")
_NO_VALUE = re.compile(
    r"|(edge|link|row|igraph)?(id|index|key|label)|x|unnamed0|t|time(stamp)?|year|wave|age|source|"
    + "target|adopted|"
    + END_GROUP.pattern
)


def link_weights(source: Source, links: Listing, options: Options) -> np.ndarray:
    """The weight of each link that is listed, which is 0 if it is no link after all."""
    kinds = Kinds(source, links)
    offered = {title: _as_asked(source, title, own, options) for title, own in links.values.items()}
    if isinstance(options.weight, list):
        columns = _named(source, links, offered, kinds, options.weight)
    else:
        codes = options.worded_codes - GAPS - {*links.nobody}
        columns = _likeliest(source, offered, options.weight, codes)
    _note_columns(source, *links.columns, list(columns) if options.weight else [])
    weights = _weights(source, links, columns, options) if columns else np.ones(len(links.tails))
    used = [title for title in offered if _is_used(title, offered[title], columns, options)]
    kinds.doubt_merged(weights > 0, used, can_choose=not options.weight)
    return weights


def _as_asked(source: Source, title: str, cells: np.ndarray, options: Options) -> np.ndarray:
    """A column in which each label gives way to its number, where an option needs that."""
    if not source.stored.get(title):
        return cells
    stored = source.as_stored(title, cells)
    is_wanted = is_among(stored, options.missing or ())
    if options.weight or options.drop_zeros:
        is_wanted |= np.isnan(_numbers(cells, list))  # "no" is no link, even if it is stored as 2
    return np.where(is_wanted & ~is_among(cells, options.missing or ()), stored, cells)


def _is_used(
    title: str, cells: np.ndarray, chosen: dict[str, np.ndarray], options: Options
) -> bool:
    """Whether a column has had its say: it weighs the links, or marks which are none."""
    if _WEIGHT.fullmatch(word(title)) and not np.isnan(_numbers(cells, list)).any():
        return True
    if word(title) not in map(word, chosen):
        return False
    values = _numbers(cells, list)[~is_among(cells, options.missing or ())]
    marks_links = np.isin(values.clip(0), (0, 1)).all() or (options.drop_zeros and 0 in values)
    return bool(options.weight or marks_links)


def _weights(
    source: Source, links: Listing, columns: dict[str, np.ndarray], options: Options
) -> np.ndarray:
    """Add up some columns if `weight` asks for that. If not, drop what they mark as no link."""
    titles = list(columns)
    weights = np.ones(len(links.tails))
    codes = set(options.missing or ())
    if not options.weight and not _WEIGHT.fullmatch(word(titles[0])):
        codes = codes.difference(links.nobody)  # the column may be about something else
    respell = partial(ungrouped, source, decimal=options.decimal) if options.weight else list
    cells = np.column_stack(list(columns.values()))
    values = _numbers(cells, respell)
    is_coded = is_among(cells, codes)
    values[is_coded] = 0
    negative = _doubt_codes(source, values, options)
    total = values.sum(axis=1)
    if options.weight:
        if (faulty := np.argwhere(~np.isfinite(values) | (values < 0))).size:
            at = faulty[0, 0]
            cell = str(cells[tuple(faulty[0])])
            reason = (
                f"the link from {links.names[links.tails[at]]!r} to "
                f"{links.names[links.heads[at]]!r} has the weight {cell!r}, which must be a finite "
                "number that is not negative."
            )
            if (values > 0).any():
                reason += f" If it is no link, pass {options.missing_with(negative or [cell])}."
            raise source.error(reason)
        weights = total
    else:
        is_zero = ~values.any(axis=1) & ~is_coded.any(axis=1) & pd.notna(cells).any(axis=1)
        is_binary = np.isin(values, (0, 1)).all()
        links.unweighted = 0 if is_binary else len(total)
        # A gap among zeros and ones is like a zero. Among weights it may be a weight not known.
        is_gap = is_zero & is_among(cells, GAPS).all(axis=1) & (links.unweighted > 0)
        weights[is_coded.any(axis=1) & (total == 0)] = 0
        if is_coded.any() and _is_about_agents(links, cells[:, 0]):
            source.doubt(
                f"Links were dropped for a code of missing= in {titles[0]!r}, which seems to be "
                "about an agent and not about the link. If so, remove that column."
            )
        weights[is_zero & ~is_gap & bool(options.drop_zeros)] = 0
        option = f"weight={titles[0] if len(titles) == 1 else titles!r}".replace("'weight'", "True")
        if (kept := np.count_nonzero(weights[is_zero])) and options.drop_zeros is not False:
            remedy = option if is_gap.any() else f"drop_zeros=True, or {option}"
            source.doubt(
                f"Links with a weight of zero or a missing one, kept as links: {kept:,}. If they "
                f"are no links, pass {remedy}."
            )
        elif len(np.unique(total[total > 0])) > 1:
            source.note(f"The links differ in value, and {option} would weigh them by it.")
    if dropped := np.count_nonzero(weights == 0):
        source.note(f"Links dropped for a zero or missing value in {some(titles)}: {dropped:,}.")
    return weights


def _is_about_agents(links: Listing, cells: np.ndarray) -> bool:
    """Whether a column varies, but never among the links from one agent, or those to one."""
    for ends in (links.tails, links.heads):
        values = pd.Series(cells).groupby(np.asarray(ends)).nunique()
        if values.max() == 1 and 2 * len(values) <= len(cells) and len(pd.unique(cells)) > 2:
            return True
    return False


def _note_columns(source: Source, named: list[str], others: list[str], used: list[str]) -> None:
    unused = [title for title in others if word(title) not in map(word, used)]
    roles = {"Columns read as names": named, "As weights": used, "Not used for links": unused}
    if named and len(named) + sum(map(bool, others)) > 2:  # row numbers have no title
        source.note(" ".join(f"{role}: {every(own)}." for role, own in roles.items() if own))


def _named(
    source: Source, links: Listing, columns: dict, kinds: Kinds, names: list[str]
) -> dict[str, np.ndarray]:
    """The column with each name, or else the usual weights of the links of that kind."""
    by_word = {word(title): cells for title, cells in columns.items()}
    usual = next((cells for title, cells in by_word.items() if _WEIGHT.fullmatch(title)), 1)
    found = {}
    for name in names:
        if word(name) in by_word:
            found[name] = by_word[word(name)]
        elif (is_of_kind := kinds.choose(name)) is not None:
            has_numbers = not np.isnan(_numbers(np.asarray(usual), list)).all()
            found[name] = np.where(is_of_kind, usual if has_numbers else 1, 0)
        else:
            known = f"They have {every([*columns, *kinds.names()]) or 'none'}."
            if links.columns[0][2:]:
                known += f" Each nomination needs a numbered column, such as '{name}1'."
            raise source.error(f"the links have no value called {name!r}. {known}")
    return found


def _likeliest(source: Source, columns: dict, weight: bool, codes: set[str]) -> dict:
    """The columns that most likely weigh the links or mark them. They may hold words."""
    usual = [title for title in columns if _WEIGHT.fullmatch(word(title))]
    possible = usual[:1] or [title for title in columns if not _NO_VALUE.fullmatch(word(title))]
    values = {title: _numbers(columns[title], list) for title in possible}
    titles = usual[:1] or [title for title in possible if (np.abs(values[title]) > 0).any()]
    titles = titles or [title for title in possible if is_among(columns[title], codes).any()]
    if weight and len(titles) != 1:
        choices = " or ".join(f"weight={title!r}" for title in titles)
        advice = f"Pass {choices}." if titles else "Leave weight out."
        raise source.error(f"no value is the links' weight. {advice}")
    # Zeros and codes mark the column that says whether there is a link at all.
    titles.sort(key=lambda title: (values[title] > 0).all())
    binary = [title for title in titles if np.isin(values[title].clip(0), (0, 1)).all()]
    titles = binary if binary[:1] == titles[:1] else titles[:1]
    if titles[1:]:
        advice = f"For one of them, use weight={titles[0]!r}, and for some, a list."
        source.doubt(f"It has several relations, which were merged: {every(titles)}. {advice}")
    return {title: columns[title] for title in titles}


def _numbers(cells: np.ndarray, respell: Any) -> np.ndarray:
    if cells.dtype.kind in "biuf":
        return np.where(np.isnan(cells), 0.0, cells)
    places, found = pd.factorize(cells.ravel())
    return np.array([*map(cell_value, respell(map(str, found))), 0.0])[places].reshape(cells.shape)


def _doubt_codes(source: Source, values: np.ndarray, options: Options) -> list[str]:
    """Warn of values that may mean no link, and return the negative ones as codes."""
    found = np.unique(values[np.isfinite(values)])
    negative = found[found < 0]
    positive = found[found > 0]
    # A scale runs 1, 2, 3, ..., and a code stands well apart from it.
    top = np.count_nonzero(positive == np.arange(len(positive)) + 1)
    beyond = [plain_name(str(value)) for value in positive[top:][:6]]
    below = [plain_name(str(value)) for value in negative[:6]]
    is_apart = top > 0 and 0 < len(beyond) < 4 and positive[top] > top + 3
    if is_apart and all(v in ("10", "11") or CODE.fullmatch(v) or top == 1 for v in beyond):
        source.doubt(
            f"Among values of at most {top}, {some(beyond)} was read as a link. If that is a code "
            f"for no link or no answer, pass {options.missing_with(below + beyond)}."
        )
    if codes := ["<0"] if len(negative) > 5 else below:
        advice = f"If that means dislike or no answer, pass {options.missing_with(codes)}."
        source.doubt(
            f"Links with a negative value, kept as links: {np.sum(values < 0):,}. {advice}"
        )
    return codes
