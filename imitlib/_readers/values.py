"""Which of a link's values counts, and whether it makes a link: the same for every format."""

import re
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._checks import some
from .groups import END_GROUP, RELATION
from .links import Listing
from .options import Options
from .table import CODE, GAPS, cell_value, is_among, is_number, plain_name, ungrouped, word
from .text import Source

MOST_RELATIONS = 20

_WEIGHT = re.compile(r"w|(edge|link|tie)?(weights?|value|count|strength)|ties?")
_NO_VALUE = re.compile(
    r"|(edge|link|row|igraph)?(id|index|key|label)|x|unnamed0|t|time(stamp)?|year|wave|age|source|"
    + "target|adopted|"
    + END_GROUP.pattern
)


def link_weights(source: Source, links: Listing, options: Options) -> np.ndarray:
    """The weight of each link that is listed, which is 0 if it is no link after all."""
    columns = _chosen(source, links, options.weight, options.worded_codes - GAPS - {*links.nobody})
    titles = list(columns)
    weights = np.ones(len(links.tails))
    _note_columns(source, *links.columns, titles if options.weight else [])
    if not columns:
        return weights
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


def _note_columns(source: Source, named: list[str], others: list[str], used: list[str]) -> None:
    unused = [title for title in others if word(title) not in map(word, used)]
    roles = {"Columns read as names": named, "As weights": used, "Not used for links": unused}
    if named and len(named) + sum(map(bool, others)) > 2:  # row numbers have no title
        source.note(" ".join(f"{role}: {some(own, 12)}." for role, own in roles.items() if own))


def _chosen(source: Source, links: Listing, weight: Any, codes: set[str]) -> dict[str, np.ndarray]:
    """The columns of values that `weight` names, or else the likeliest, which may be words."""
    columns = links.values
    relations = _relations(links)
    usual = [title for title in columns if _WEIGHT.fullmatch(word(title))]
    if isinstance(weight, list):
        offered = {word(title): cells for title, cells in columns.items()}
        for name, flags in relations.items():
            offered.setdefault(word(name), np.where(flags, columns[usual[0]] if usual else 1, 0))
        if absent := [title for title in weight if word(title) not in offered]:
            known = f"They have {some([*columns, *relations], 12) or 'none'}."
            if links.columns[0][2:]:
                known += f" Each nomination needs a numbered column, such as '{absent[0]}1'."
            raise source.error(f"the links have no value called {absent[0]!r}. {known}")
        return {title: offered[word(title)] for title in weight}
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
    if len(several := max(list(relations), titles, key=len)) > 1:
        advice = f"For one of them, use weight={several[0]!r}, and for some, a list."
        source.doubt(f"It has several relations, which were merged: {some(several)}. {advice}")
    return {title: columns[title] for title in titles}


def _relations(links: Listing) -> dict[str, np.ndarray]:
    """Flag the links of each kind, if a column sorts them into a few."""
    for title, cells in links.values.items():
        if RELATION.fullmatch(word(title)):
            kinds = [kind for kind in pd.unique(cells) if kind]
            if 0 < len(kinds) <= MOST_RELATIONS:
                return {f"{title} {k}" if is_number(k) else k: cells == k for k in kinds}
    return {}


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
