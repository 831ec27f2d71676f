"""Get a file's bytes, whatever its compression, and its text, whatever its encoding."""

import bz2
import codecs
import gzip
import lzma
import re
import sys
import zlib
from io import BufferedIOBase, BytesIO
from itertools import islice
from typing import BinaryIO

import charset_normalizer

from nrfdr.common.files import StrPath
from nrfdr.errors import InputError
from nrfdr.tables.cells.limits import check_size

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = ["cp932", "gb18030", "big5", "cp949", "mac_roman", "cp850", *(f"cp125{k}" for k in range(9))]
_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    rb"ARROW1\0": "a Feather file",
    rb"(RD[X]\d\n)?X\n\0": "an R data file",
    rb"\x89HDF": "an HDF5 file",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd",
    rb"%PDF-": "a PDF file",
    rb"(?i)\s*<(!doctype|html|\?xml|table)": "HTML or XML",
    rb'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:': "JSON",
}


def display_name(path: StrPath) -> str:
    return "standard input" if path == "-" else str(path)


def read_bytes(path: StrPath) -> bytes:
    """The contents of a file, or of standard input for "-", decompressed if they are gzip, bzip2 or xz."""
    name = display_name(path)
    try:
        if path != "-":
            with open(path, "rb") as file:
                data = _read_within_limit(file, name)
        elif sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped to standard input")
        else:
            data = _read_within_limit(sys.stdin.buffer, name)
    except IsADirectoryError:
        raise InputError(f"{name} is a folder: name the tables in it") from None
    except OSError as error:
        raise InputError(f"cannot read {name}: {(error.strerror or str(error)).lower()}") from error
    try:
        if data.startswith(b"\x1f\x8b"):
            return _read_within_limit(gzip.GzipFile(fileobj=BytesIO(data)), name)
        if re.match(rb"BZh\d1AY&SY", data):
            return _read_within_limit(bz2.BZ2File(BytesIO(data)), name)
        if data.startswith(b"\xfd7zXZ"):
            return _read_within_limit(lzma.LZMAFile(BytesIO(data)), name)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{name} is compressed, but damaged or cut short: {error}") from error
    return data


def _read_within_limit(file: BinaryIO | BufferedIOBase, name: str) -> bytes:
    data, lines = BytesIO(), 0
    while block := file.read(2**24):
        data.write(block)
        lines += block.count(b"\n")
        # Only a rough guard: titles and blank lines are not rows, and the exact count comes later.
        check_size(name, rows=lines // 3, size=data.tell())
    return data.getvalue()


def to_utf8(data: bytes, name: str, encoding: str | None) -> tuple[bytes, str | None]:
    """The text as UTF-8 with Unix line ends, and its encoding if that had to be guessed."""
    for signature, kind in _OTHER_FORMATS.items():
        if re.match(signature, data):
            raise InputError(f"{name} is {kind}: save it as CSV, TSV, xlsx or Parquet")
    guess = None
    encoding = encoding or _marked_encoding(data)
    if encoding is None and b"\0" not in data and not _is_utf8(data):
        encoding = guess = _guess_code_page(data, name)
    if encoding is not None:
        data = _recode(data, name, encoding)
    if b"\0" in data:
        raise InputError(f"{name} is not a text table: it holds binary data. Save it as CSV, TSV or xlsx")
    if b"\r" in data:
        # Python's csv module on Windows, without newline="", ends its lines with \r\r\n.
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a"), guess


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside every digit.
    even, odd = data[0:4000:2], data[1:4000:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode("utf-8"))
    except UnicodeDecodeError:
        return False


def _guess_code_page(data: bytes, name: str) -> str:
    """Only names and ids depend on this guess: digits are the same in every code page."""
    words = list(
        islice((found[0] for found in re.finditer(rb"[A-z]?[\x80-\xff][A-z\x80-\xff]*", data)), 2000)
    )
    if 2 * sum(map(_is_utf8, words)) > len(words):
        return "utf-8"  # With a stray byte, which decoding will point to.
    sample = b" ".join(words)
    # A few short words tell a detector too little, so the commonest cases go by their shape.
    if not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    if all(re.fullmatch(rb"[\xa8\xc0-\xdf]?[\xb8\xe0-\xff]*", word) for word in words):
        return "cp1251"
    if re.search(rb"(?:\x82[\x9f-\xf1]|\x83[\x40-\x96]){2}", sample):  # Kana.
        return "cp932"
    matches = charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES)
    best = matches.best()
    if best is None or (len(matches) > 1 and best.coherence < 0.2):
        likely = f" ({', '.join(match.encoding for match in matches)} would fit)" if best else ""
        raise InputError(
            f"{name} is not UTF-8, and its encoding is not clear{likely}: name it with --encoding"
        )
    return best.encoding


def _recode(data: bytes, name: str, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode("utf-8")
    except LookupError:
        raise InputError(f"unknown --encoding {encoding!r}: try utf-8, cp1252 or mac_roman") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{name}, line {line}: not valid {encoding}. Name the encoding with --encoding"
        ) from None
