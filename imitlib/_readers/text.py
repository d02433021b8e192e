"""From a path to text, whatever its packing, encoding and line endings."""

import codecs
import gzip
import io
import os
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from .exports import KOBO_KEY, REPEATS
from .options import Options
from .source import MOST_TITLE_ROWS, MissingFileError, ReadError, Source
from .stata import stata_frame

MOST_BYTES = 500_000_000
MOST_LINES = 30_000_000

_CHUNK = 1 << 22
_CONTROLS = [*map(chr, range(9)), *map(chr, range(14, 32))]
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_AS_CSV = "Install {}, and save it as CSV: pandas.read_{}(path).to_csv(new_path, index=False)"
_OTHER_KINDS = {
    rb"PK\x03\x04": "a zip archive, or a workbook other than .xlsx. Unpack it, or save it as CSV",
    rb"\xd0\xcf\x11\xe0": "an Office document. Save the sheet as CSV",
    rb"%PDF-": "a PDF",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"BZh\d1AY|\xfd7zXZ": "packed with bzip2 or xz. Unpack it, or use gzip",
    rb"(?i)\s*<(!doctype html|html)": "a web page. Download the raw file",
    rb"PAR1": f"a Parquet file. {_AS_CSV.format('pyarrow', 'parquet')}",
    rb"ARROW1": f"a Feather file. {_AS_CSV.format('pyarrow', 'feather')}",
    rb"\$FL[23]": f"an SPSS file. {_AS_CSV.format('pyreadstat', 'spss')}",
    rb"\x93NUMPY|MATLAB |RD[XA]\d\n|X\n\x00|\x80[\x02-\x05]": (
        "a binary file of R, MATLAB or Python. Load it, and save it as CSV or GraphML"
    ),
    rb"version https://git-lfs": "a Git LFS pointer. Download the file that it points to",
}
_STATA = rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01"  # since Stata 13, and before
_CONVERSIONS = {
    "polars.DataFrame": "Pass frame.to_pandas(), which needs pyarrow.",
    "polars.LazyFrame": "Pass frame.collect().to_pandas(), which needs pyarrow.",
    "igraph.Graph": "Save it with graph.write_graphml(path), and pass that path.",
}


def open_source(path: Any, options: Options, is_wanted: Callable) -> Source:
    """Read a file that may be gzipped, or the first sheet whose top `is_wanted`, if any."""
    if not isinstance(path, str | os.PathLike):
        package = type(path).__module__.partition(".")[0]
        kind = f"{package}.{type(path).__name__}".removeprefix("builtins.")
        advice = f" {_CONVERSIONS[kind]}" if kind in _CONVERSIONS else ""
        raise ReadError(
            f"Expected a path, a pandas DataFrame or a networkx graph, not {kind}.{advice}"
        )
    source = Source(os.fspath(path))
    data = _unpacked(source)
    if data.startswith(b"PK") and b"xl/workbook.xml" in data:
        return _workbook(source, data, is_wanted)
    if re.match(_STATA, data):
        _decoded(source, bytearray(b"    "), options.encoding)  # refuses an unknown encoding
        return _with_frame(source, stata_frame(source, data, options), index=False)
    for pattern, kind in _OTHER_KINDS.items():
        if re.match(pattern, data[:200]):
            raise source.error(f"this is {kind}.", 1)
    return _with_text(source, _decoded(source, data, options.encoding).rstrip("\x1a"))


def frame_source(name: str, frame: pd.DataFrame, **parts: Any) -> Source:
    """Treat a DataFrame as the file that it would be saved to."""
    source = Source(name, has_comments=False)
    for _, column in frame.items():
        if str(column.dtype).lower() == "float32":
            large = column[column.abs() >= 2**24]
            source.rounded.update(large.to_csv(index=False, header=False).split())
    return _with_frame(source, frame, **parts)


def _with_frame(source: Source, frame: pd.DataFrame, **parts: Any) -> Source:
    source.delimiter = ","
    return _with_text(source, frame.to_csv(lineterminator="\n", **parts))


def _workbook(source: Source, data: bytearray, is_wanted: Callable) -> Source:
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).filelist) > MOST_BYTES:
            raise ValueError(f"unpacked, it is over the size limit of {MOST_BYTES // 10**6} MB")
        with pd.ExcelFile(io.BytesIO(data), engine="openpyxl") as book:
            read = partial(pd.read_excel, book, header=None, dtype=object, na_filter=False)
            names = book.sheet_names
            tops = {name: read(name, nrows=MOST_TITLE_ROWS).map(str).values for name in names}
            name = next((name for name in names if is_wanted(map(tuple, tops[name]))), names[0])
            sheet = read(name).map(_as_held)
    except ImportError:
        advice = 'pip install ".[excel]". Or save it as CSV.'
        raise source.error(f'a workbook needs the "excel" extra: {advice}') from None
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, SyntaxError) as error:
        raise source.error(f"the workbook cannot be read: {error}.") from None
    if any(KOBO_KEY in top for top in tops.values()):
        source.repeats = REPEATS[KOBO_KEY]
    if len(names) > 1:
        source.remark = f" Only the sheet {name!r} was read. For another, save that one as CSV."
        source.note(source.remark.strip())
    return _with_frame(source, sheet, header=False, index=False)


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
