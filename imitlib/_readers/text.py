"""From a path to text, whatever its packing, encoding and line endings."""

import codecs
import gzip
import io
import os
import re
import struct
import unicodedata
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from .._checks import MOST_AGENTS

MOST_BYTES = 500_000_000
MOST_LINES = 30_000_000
MOST_TITLE_ROWS = 20

_CHUNK = 1 << 22
_CONTROLS = [*map(chr, range(9)), *map(chr, range(14, 32))]
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_KINDS = {
    rb"PK\x03\x04": "a zip archive, or a workbook other than .xlsx. Unpack it, or save it as CSV",
    rb"\xd0\xcf\x11\xe0": "an Office document. Save the sheet as CSV",
    rb"%PDF-": "a PDF",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"BZh\d1AY|\xfd7zXZ": "packed with bzip2 or xz. Unpack it, or use gzip",
    rb"(?i)\s*<(!doctype html|html)": "a web page. Download the raw file",
    rb"PAR1": "a Parquet file. Pass pandas.read_parquet(path) in its place",
    rb"ARROW1": "a Feather file. Pass pandas.read_feather(path) in its place",
    rb"\$FL[23]": "an SPSS file. Pass pandas.read_spss(path) in its place",
    rb"\x93NUMPY|MATLAB |RD[XA]\d\n|X\n\x00|\x80[\x02-\x05]": (
        "a binary file of R, MATLAB or Python. Load it, and pass a DataFrame or a networkx graph"
    ),
    rb"version https://git-lfs": "a Git LFS pointer. Download the file that it points to",
}
_STATA = rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01"  # since Stata 13, and before
_CONVERSIONS = {
    "polars.DataFrame": "frame.to_pandas()",
    "polars.LazyFrame": "frame.collect().to_pandas()",
    "igraph.Graph": 'graph.to_networkx(vertex_attr_hashable="name")',
}


class ReadError(ValueError):
    """A file cannot be read for certain. The message names the file, the line and the reason."""


class MissingFileError(ReadError, FileNotFoundError):
    """There is no file at the path."""


@dataclass
class Source:
    """A file's text, and notes on what reading it took."""

    name: str
    text: str = ""
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # the notes that may change the answer
    delimiter: str | None = None  # known once it is split, or if it is a sheet or a DataFrame
    remark: str = ""  # ends every error
    rounded: set[str] = field(default_factory=set)  # cells too large for their 32-bit floats

    def error(self, reason: str, line: int | None = None) -> ReadError:
        """Make an error about this file."""
        return ReadError(f"{self.name}{f', line {line}' if line else ''}: {reason}{self.remark}")

    def cut_short(self, sign: str, line: int | None = None) -> ReadError:
        """Make an error about a sign that the file is not whole, by default at its end."""
        return self.error(f"{sign}. Is the file truncated?", line or self.last_line)

    def note(self, what: str) -> None:
        """Record something that the user should know."""
        self.notes.append(f"{Path(self.name).name}: {what}")

    def doubt(self, what: str) -> None:
        """Note that the file may mean something else, which would change the answer."""
        self.note(what)
        self.doubts.append(self.notes[-1])

    def check_size(self, agents: int, line: int | None = None) -> None:
        """Refuse a number of agents before anything is allocated for them."""
        if agents > MOST_AGENTS:
            raise self.error(f"{agents:,} agents is over the limit of {MOST_AGENTS:,}.", line)

    @property
    def unfinished_line(self) -> int | None:
        """The number of the last line, if the file stops within it, with no line ending."""
        return None if self.text.endswith("\n") else self.text.count("\n") + 1

    @property
    def last_line(self) -> int:
        """The number of the last line with anything on it."""
        return self.text.rstrip().count("\n") + 1


def open_source(path: Any, encoding: str | None, is_wanted: Callable) -> Source:
    """Read a file that may be gzipped, or the first sheet whose top `is_wanted`, if any."""
    if not isinstance(path, str | os.PathLike):
        package = type(path).__module__.partition(".")[0]
        kind = f"{package}.{type(path).__name__}".removeprefix("builtins.")
        advice = f" Pass {_CONVERSIONS[kind]} in its place." if kind in _CONVERSIONS else ""
        raise ReadError(
            f"Expected a path, a pandas DataFrame or a networkx graph, not {kind}.{advice}"
        )
    source = Source(os.fspath(path))
    data = _unpacked(source)
    if data.startswith(b"PK") and b"xl/workbook.xml" in data:
        return _workbook(source, data, is_wanted)
    if re.match(_STATA, data):
        return _stata(source, data)
    for pattern, kind in _OTHER_KINDS.items():
        if re.match(pattern, data[:200]):
            raise source.error(f"this is {kind}.", 1)
    return _with_text(source, _decoded(source, data, encoding).rstrip("\x1a"))


def frame_source(name: str, frame: pd.DataFrame, **parts: Any) -> Source:
    """Treat a DataFrame as the file that it would be saved to."""
    source = Source(name, delimiter=",")
    for _, column in frame.items():
        if str(column.dtype).lower() == "float32":
            large = column[column.abs() >= 2**24]
            source.rounded.update(large.to_csv(index=False, header=False).split())
    return _with_text(source, frame.to_csv(lineterminator="\n", **parts))


def _stata(source: Source, data: bytearray) -> Source:
    """Read the values' labels, as the numbers behind them may differ from column to column."""
    try:
        frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
    except (ValueError, LookupError, OSError, struct.error) as error:
        raise source.error(f"pandas cannot read it as a Stata file ({error}).") from None
    try:
        frame = pd.read_stata(io.BytesIO(data))
    except (ValueError, struct.error):
        source.doubt("Its labels are repeated or damaged, so the numbers behind them were read.")
    result = frame_source(source.name, frame, index=False)
    source = replace(result, notes=source.notes, doubts=source.doubts)
    # Stata keeps whole numbers as floats too. Beside a label, 7.0 and 7 would be two agents.
    source.text = re.sub(r"(?<=[,\n])(-?\d{1,7})\.0(?=[,\n])", r"\1", source.text)
    if any(dtype == "category" for dtype in frame.dtypes):
        line = "pandas.read_stata(path, convert_categoricals=False)"
        source.remark = f" Values were read as their labels. For the numbers, pass {line}."
        source.note(source.remark.strip())
    return source


def _workbook(source: Source, data: bytearray, is_wanted: Callable) -> Source:
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).filelist) > MOST_BYTES:
            raise ValueError(f"unpacked, it is over the size limit of {MOST_BYTES // 10**6} MB")
        with pd.ExcelFile(io.BytesIO(data), engine="openpyxl") as book:
            read = partial(pd.read_excel, book, header=None, dtype=object, na_filter=False)
            names = book.sheet_names
            tops = ((name, read(name, nrows=MOST_TITLE_ROWS).map(str).values) for name in names)
            name = next((name for name, top in tops if is_wanted(map(tuple, top))), names[0])
            sheet = read(name).map(_as_held)
    except ImportError:
        advice = 'pip install ".[excel]". Or save it as CSV.'
        raise source.error(f'a workbook needs the "excel" extra: {advice}') from None
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, SyntaxError) as error:
        raise source.error(f"the workbook cannot be read: {error}.") from None
    result = frame_source(source.name, sheet, header=False, index=False)
    if len(names) > 1:
        result.remark = f" Only the sheet {name!r} was read. For another, pass its DataFrame."
        result.note(result.remark.strip())
    return result


def _as_held(cell: Any) -> str:
    """A workbook holds every number as a float, though pandas hands whole ones over as ints."""
    return str(float(cell) if type(cell) is int and cell >= 2**53 else cell)


def _with_text(source: Source, text: str) -> Source:
    # Marks and spaces that nobody can see would make two agents of one name.
    text = text.replace("\ufeff", "").replace("\u200b", "").replace("\xa0", " ")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if places := [at for control in _CONTROLS if (at := text.find(control)) >= 0]:
        raise source.error("this is binary data, not text.", text.count("\n", 0, min(places)) + 1)
    if not text.strip():
        raise source.error("the file is empty.", 1)
    if text.count("\n") > MOST_LINES:
        raise source.error(f"it has more lines than the limit of {MOST_LINES:,}.")
    source.text = unicodedata.normalize("NFC", text)
    return source


def _unpacked(source: Source) -> bytearray:
    data = bytearray()
    try:
        with open(os.path.expanduser(source.name), "rb") as file:
            too_big = os.fstat(file.fileno()).st_size > MOST_BYTES
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            while not too_big and (chunk := stream.read(_CHUNK)):
                data += chunk
                too_big = len(data) > MOST_BYTES
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise source.error(f"the gzip data is truncated or damaged ({error}).") from None
    except FileNotFoundError:
        raise MissingFileError(f"{source.name}: there is no such file.") from None
    except OSError as error:
        raise source.error(f"it cannot be opened ({error.strerror}).") from None
    if too_big:
        raise source.error(f"unpacked, it is over the size limit of {MOST_BYTES // 10**6} MB.")
    return data


def _decoded(source: Source, data: bytearray, encoding: str | None) -> str:
    encoding = encoding or _guess_encoding(source, data)
    try:
        return data.decode(encoding)
    except LookupError:
        raise source.error(f"{encoding!r} is not a known encoding.") from None
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(encoding, "replace")
        raise source.error(
            f"this is not {encoding} text ({error.reason}). The file may be truncated or binary, "
            "or mix encodings. If you know its encoding, pass encoding=.",
            len(re.findall(r"\r\n?|\n", before)) + 1,
        ) from None


def _guess_encoding(source: Source, data: bytearray) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > max(4 * min(even, odd), len(data[:400]) / 8):
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        if declared := re.match(rb"<\?xml[^>]*encoding=.(?!(?i:utf))([\w-]+)", data):
            return declared[1].decode()
        # Valid accents beside the faults mean damaged UTF-8, which must not pass as another code.
        if not re.search("[\x80-\u017f\u2010-\u2026]", data.decode("utf-8", "ignore")):
            source.note("It is not UTF-8, so it was read as Windows-1252. If not, pass encoding=.")
            return "cp1252"
    return "utf-8"
