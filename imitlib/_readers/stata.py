"""Stata files, in which a cell shows a label and stores a number."""

import io
import re
import struct
import unicodedata
import warnings
from contextlib import suppress
from functools import cache, partial

import pandas as pd
from pandas.io.stata import StataMissingValue

from .options import Options
from .source import Source
from .table import CODE, is_number, word

_UNICODE = re.compile(rb"<stata_dta><header><release>(11[89]|12)")  # since Stata 14


def stata_frame(source: Source, data: bytearray, options: Options) -> pd.DataFrame:
    """The cells as text. They are the labels, as the numbers may differ from column to column."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        raw, numbers, label_sets = _without_labels(source, data)
        shown = _with_labels(source, data, numbers, label_sets)
    is_legacy = not _UNICODE.match(data) or any(w.category is UnicodeWarning for w in caught)
    spelt = cache(partial(_spelt, options.encoding if is_legacy else None))
    columns = {}
    for title in raw:
        stored = _stored_texts(source, raw[title], numbers[title])
        labels = shown[title].astype(object)
        cells = stored.mask(labels.map(lambda cell: isinstance(cell, str)).astype(bool), labels)
        # The kinds of missing value, .a to .z, matter only among the adopters.
        if word(title) == word(str(options.strategy)) or "adopt" in word(title):
            kinds = raw[title].map(_kind_of_gap)
            stored = stored.mask(kinds != "", kinds)
            cells = cells.mask(kinds != "", kinds.replace(_gap_labels(label_sets)))
            source.gaps.update(map(spelt, cells[kinds != ""]))
        is_hidden = cells != stored
        pairs = set(zip(map(spelt, cells[is_hidden]), stored[is_hidden], strict=True))
        if any(is_number(label) for label, _ in pairs):  # then an option's 2 means the label 2
            pairs = {(label, own) for label, own in pairs if not is_number(label) and _is_code(own)}
        source.stored[spelt(title)] = dict(pairs)
        columns[spelt(title)] = cells.map(spelt)
    frame = pd.DataFrame(columns)
    source.has_comments = False
    if is_legacy and not options.encoding and not "".join(frame.to_numpy().flat).isascii():
        source.note("Its text was read as Latin-1. If names look wrong, pass encoding=.")
    if any(dtype == "category" for dtype in shown.dtypes):
        line = "pandas.read_stata(path, convert_categoricals=False)"
        source.remark = f" Values were read as their labels. For the numbers, save {line} as CSV."
        source.note(source.remark.strip())
    return frame


def _without_labels(source: Source, data: bytearray) -> tuple[pd.DataFrame, pd.DataFrame, list]:
    """The values as stored, the same with dates and plain gaps, and every set of labels."""
    read = partial(pd.read_stata, convert_categoricals=False)
    label_sets = []
    try:
        numbers = read(io.BytesIO(data))
        with read(
            io.BytesIO(data), convert_dates=False, convert_missing=True, iterator=True
        ) as dta:
            raw = dta.read() if len(numbers) else numbers
            with suppress(ValueError, struct.error):
                label_sets = list(dta.value_labels().values())
    except (ValueError, LookupError, OSError, struct.error) as error:
        raise source.error(f"pandas cannot read it as a Stata file ({error}).") from None
    return raw, numbers, label_sets


def _with_labels(
    source: Source, data: bytearray, numbers: pd.DataFrame, label_sets: list[dict]
) -> pd.DataFrame:
    """The labels, unless two numbers that occur share one. Pandas checks only within a column."""
    with suppress(ValueError, struct.error):
        shown = pd.read_stata(io.BytesIO(data))
        used: set[tuple] = set()
        for title in shown.select_dtypes("category"):
            used.update(zip(numbers[title], shown[title], strict=True))
        occurring = (
            [label for n, label in own.items() if (n, label) in used] for own in label_sets
        )
        if all(len(set(labels)) == len(labels) for labels in occurring):
            return shown
    source.doubt("Its labels are repeated or damaged, so the numbers behind them were read.")
    return numbers


def _stored_texts(source: Source, raw: pd.Series, values: pd.Series) -> pd.Series:
    """A column without its labels. Dates stay dates, unless they are stored as years."""
    if pd.api.types.infer_dtype(values.dropna()).startswith("datetime"):
        years = values.map(lambda date: date.year).astype(float)
        if (years == raw)[values.notna()].all():
            values = years
    texts = values.astype(str).astype(object).where(values.notna(), "")
    if values.dtype == "float32":
        source.rounded.update(texts[values.abs() >= 2**24])
    if values.dtype.kind == "f":  # beside a label, 7.0 and 7 would be two agents
        is_whole = (values % 1 == 0) & (values.abs() < 2**53) & ~texts.isin(source.rounded)
        texts[is_whole] = values[is_whole].astype("int64").astype(str)
    return texts


def _is_code(stored: str) -> bool:
    return bool(CODE.fullmatch(stored)) or not is_number(stored)


def _kind_of_gap(value: object) -> str:
    return value.string.removesuffix(".") if isinstance(value, StataMissingValue) else ""


def _gap_labels(label_sets: list[dict]) -> dict[str, str]:
    """The label of each kind of missing value, where all sets agree on it."""
    found: dict[str, set[str]] = {}
    for labels in label_sets:
        for number, label in labels.items():
            if number > StataMissingValue.BASE_MISSING_VALUES["int32"]:
                found.setdefault(StataMissingValue(number).string, set()).add(label)
    return {kind: own.pop() for kind, own in found.items() if len(own) == 1}


def _spelt(encoding: str | None, text: str) -> str:
    """Some text as the table will hold it. Pandas takes all that is not UTF-8 for Latin-1."""
    with suppress(UnicodeError):
        text = text.encode("latin-1").decode(encoding) if encoding else text
    return unicodedata.normalize("NFC", text.replace("\xa0", " ").strip())
