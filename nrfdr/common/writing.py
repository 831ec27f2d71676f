"""Write a table that a spreadsheet opens safely. Every table that nrfdr saves is written here."""

import csv
import importlib.util
import io
import math
import os
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import pandas as pd

from nrfdr.common.files import StrPath, atomic_path, is_standard_output
from nrfdr.common.parquet import require_pyarrow
from nrfdr.common.pictures import PICTURE_FORMATS
from nrfdr.errors import InputError

_COMPRESSIONS: dict[str, Any] = {
    # With no name or time in its header, the same table is the same file.
    "gz": {"method": "gzip", "compresslevel": 6, "filename": "", "mtime": 0},
    "bz2": "bz2",
    "xz": "xz",
    "zst": "zstd",
}
# Names that promise something other than text. Any other name gets CSV.
_UNSUPPORTED = {
    *("xls", "xlsm", "xlsb", "ods", "numbers", "doc", "docx", "htm", "html", "xml", "json", "jsonl"),
    *("feather", "arrow", "orc", "h5", "hdf5", "h5ad", "npy", "npz", "pkl", "pickle", "mat"),
    *("rds", "rda", "rdata", "dta", "sav", "sqlite", "db"),
    *(
        "zip",
        "tar",
        "tgz",
        "tbz2",
        "txz",
        "7z",
        "rar",
        "gzip",
        "bgz",
        "bz",
        "zstd",
        "lz",
        "lz4",
        "lzma",
        "br",
    ),
    *PICTURE_FORMATS,
}
_PARQUET = ("parquet", "pq")
_SHEET_ROWS, _CELL_LETTERS = 2**20 - 1, 2**15 - 1
_FORMULA = re.compile(r"\s*[-+=@]")
_SIGNED_NUMBER = re.compile(r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
# What XML cannot hold, and the carriage return, which its readers turn into a newline.
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def write_table(table: pd.DataFrame, path: StrPath) -> None:
    """Write the columns of `table`, whole or not at all. A missing value is an empty cell.

    The suffix gives the format: .xlsx; .parquet; .tsv, .tab or .txt for tabs; otherwise CSV. Text is
    UTF-8, and a further .gz, .bz2, .xz or .zst compresses it. "-" is CSV on standard output. In text, a
    cell that a spreadsheet would run as a formula gains a leading apostrophe.
    """
    check_format(path, len(table))
    if is_standard_output(path):
        _write_standard_output(table)
        return
    kind, compression = _suffixes(path)
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        if kind == "xlsx":
            _write_workbook(table, file)
        elif kind in _PARQUET:
            _write_parquet(table, file)
        else:
            sep = "\t" if kind in ("tsv", "tab", "txt") else ","
            _write_text(table, file, sep, _COMPRESSIONS.get(compression))


def check_format(path: StrPath, rows: int = 0) -> None:
    """Refuse a name whose suffix promises what cannot be written. Call it before long work."""
    kind, compression = _suffixes(path)
    if kind in _UNSUPPORTED or (compression and kind in ("xlsx", *_PARQUET, *_COMPRESSIONS)):
        suffix = f".{kind}.{compression}".rstrip(".")
        raise InputError(
            f"cannot write a table as {suffix}: end {path} in .csv, .tsv, .csv.gz, .xlsx or .parquet"
        )
    if kind in _PARQUET:
        require_pyarrow(f"cannot write {path} as Parquet")
    if compression == "zst" and importlib.util.find_spec("zstandard") is None:
        raise InputError(f"cannot write {path}: .zst needs `pip install zstandard`. Or end it in .csv.gz")
    if kind == "xlsx" and rows > _SHEET_ROWS:
        raise InputError(f"a sheet holds {_SHEET_ROWS:,} rows, and there are {rows:,}: write a .csv")


def is_formula(text: str) -> bool:
    """Whether a spreadsheet would calculate this text. A negative number is safe."""
    return bool(_FORMULA.match(text)) and not _SIGNED_NUMBER.fullmatch(text)


def _suffixes(path: StrPath) -> tuple[str, str]:
    """The format and the compression that a name implies. Either may be empty."""
    _, *suffixes = Path(os.fspath(path).lower()).name.split(".")
    compression = suffixes.pop() if suffixes and suffixes[-1] in _COMPRESSIONS else ""
    return suffixes[-1] if suffixes else "", compression


def _write_standard_output(table: pd.DataFrame) -> None:
    try:
        sys.stdout.flush()
        _write_text(table, sys.stdout.buffer, ",", None)
    except BrokenPipeError:
        raise  # The reader has all it wants, as `head` does.
    except OSError as error:
        raise InputError(f"cannot write to standard output: {error.strerror or error}") from error


def _write_text(table: pd.DataFrame, file: IO[bytes], sep: str, compression: Any) -> None:
    has_return = False

    def as_text(cell: Any) -> Any:
        nonlocal has_return
        if not isinstance(cell, str):
            return cell
        has_return = has_return or "\r" in cell
        return f"'{cell}" if is_formula(cell) else cell

    header = [as_text(str(name)) for name in table.columns]
    columns = {
        place: column.array
        if pd.api.types.is_numeric_dtype(column)
        else pd.Series(map(as_text, column.tolist()), dtype=object)
        for place, (_, column) in enumerate(table.items())
    }
    pd.DataFrame(columns, copy=False).to_csv(
        file,
        sep=sep,
        header=header,
        index=False,
        lineterminator="\n",
        # Left to choose, the writer would not quote a carriage return, and readers end a row there.
        quoting=csv.QUOTE_NONNUMERIC if has_return else csv.QUOTE_MINIMAL,
        errors="backslashreplace",
        compression=compression,
    )


def _write_parquet(table: pd.DataFrame, file: IO[bytes]) -> None:
    import pyarrow
    from pyarrow import parquet

    def as_array(column: "pd.Series[Any]") -> Any:
        try:
            return pyarrow.array(column, from_pandas=True)
        except (pyarrow.ArrowException, UnicodeError):  # Mixed types, or text that is not Unicode.
            cells = (str(cell).encode(errors="backslashreplace").decode() for cell in column)
            return pyarrow.array(list(cells), mask=column.isna().to_numpy())

    columns = [as_array(column) for _, column in table.items()]
    parquet.write_table(pyarrow.table(columns, names=[str(name) for name in table.columns]), file)


def _write_workbook(table: pd.DataFrame, file: IO[bytes]) -> None:
    import openpyxl
    from openpyxl.cell.cell import WriteOnlyCell

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("nrfdr")

    def as_cell(value: Any) -> Any:
        if isinstance(value, float) and math.isinf(value):  # A sheet has no infinity.
            value = str(value)
        if not isinstance(value, str):
            return None if pd.isna(value) else value
        text = _NOT_IN_XML.sub(lambda found: ascii(found[0])[1:-1], value)
        if len(text) > _CELL_LETTERS:
            raise InputError(
                f"a sheet's cell holds {_CELL_LETTERS:,} letters, and one has more: write a .csv"
            )
        cell = WriteOnlyCell(sheet, text)
        cell.data_type = "s"  # Text, even if it starts with =.
        return cell

    archive = io.BytesIO()  # If it were the file, a full disk would fail it again when it is collected.
    try:
        sheet.append([as_cell(str(name)) for name in table.columns])
        for row in zip(*(column.tolist() for _, column in table.items()), strict=True):
            sheet.append([as_cell(value) for value in row])
        book.save(archive)
    except BaseException:
        _abandon(sheet)
        raise
    file.write(archive.getbuffer())


def _abandon(sheet: Any) -> None:
    """Close and remove the scratch file of an unfinished sheet, for which openpyxl has no public call."""
    for part, action in (("_rows", "close"), ("_writer", "close"), ("_writer", "cleanup")):
        with suppress(Exception):
            getattr(getattr(sheet, part), action)()
