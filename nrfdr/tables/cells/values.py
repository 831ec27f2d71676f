"""What the text of one cell means."""

import csv
import math
import re
import unicodedata
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd

from nrfdr.common.arrays import Floats

# As R, pandas, Excel, SQL, SAS and Stata write a missing number, in lower case.
MISSING = frozenset(
    {"", ".", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none", "missing", "\\n"}
    | {"-nan(ind)", "nan(ind)", "-1.#ind", "1.#qnan"}  # Programs compiled for Windows.
    # Excel's error cells, and then as it saves them in German, French, Spanish and Italian.
    | {"#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#spill!", "#calc!"}
    | {"#nv", "#wert!", "#bezug!", "#zahl!", "#valeur!", "#nom?", "#nombre!", "#n/d", "#valore!", "#rif!"}
    | {"#¡div/0!", "#¡valor!", "#¡ref!", "#¡num!", "#¿nombre?", "#nome?"}
)

# Before 3.1, pandas gets the last digits of a number right only on request.
_EXACT: dict[str, Any] = (
    {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}
)
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("−–‐‑‒﹣", "-")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")  # Invisible.
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # Full-width.
    | {"∞": "inf"}
)
_EXPONENT = r"(?:e[+-]?[0-9]+)?"
_UNGROUPED = {
    mark: re.compile(rf"[+-]?(?:(?:[0-9]+[{mark}]?[0-9]*|[{mark}][0-9]+){_EXPONENT}|inf|infinity)")
    for mark in ".,"
}
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[, '’\xa0\u202f][0-9]{3})+(?:\.[0-9]+)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[. '’\xa0\u202f][0-9]{3})+(?:,[0-9]+)?"),
}


def tidy(cell: str) -> str:
    """A number's text without padding, capitals or a typographic minus."""
    return (cell if cell.isascii() else cell.translate(_TYPOGRAPHY)).strip().lower()


def composed(cells: list[str]) -> list[str]:
    """Text with each accent in one character with its letter. macOS stores the two apart."""
    return cells if all(map(str.isascii, cells)) else [unicodedata.normalize("NFC", cell) for cell in cells]


def is_missing(cell: str) -> bool:
    return tidy(cell) in MISSING


def parse_number(cell: str, decimal: str) -> float | None:
    """The number in a cell with this decimal mark; NaN if it is missing; None if it is not a number."""
    text = tidy(cell)
    if text in MISSING:
        return float("nan")
    if _UNGROUPED[decimal].fullmatch(text):
        return float(text.replace(",", "."))
    if _GROUPED[decimal].fullmatch(text):
        return float(re.sub(f"[^0-9{decimal}-]", "", text).replace(",", "."))
    return None


def parse_numbers_quickly(cells: str, decimal: str) -> Floats | None:
    """`parse_number` of cells joined by NUL, many times faster; or None if any is out of the ordinary."""
    text = cells.replace("−", "-").encode().lower()
    # pandas would read true and false as 1 and 0.
    if b"\n" in text or b"r" in text or b"s" in text or (decimal == "," and b"." in text):
        return None
    lines = BytesIO(text.replace(b"\0", b"\n").replace(decimal.encode(), b".") + b"\n")
    try:
        frame = pd.read_csv(
            lines,
            sep="r",  # There is none.
            names=["x"],
            dtype=float,
            na_values=list(MISSING if decimal == "." else MISSING - {"."}),
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            quoting=csv.QUOTE_NONE,
            **_EXACT,
        )
    except ValueError:
        return None
    return np.asarray(frame["x"])


def loose_number(cell: str) -> float | None:
    """The number in a cell under either decimal mark; None if it is missing or text."""
    text = tidy(cell)
    if text in MISSING:
        return None
    if _UNGROUPED[","].fullmatch(text):
        return parse_number(text, ",")
    value = parse_number(text, ".")
    return parse_number(text, ",") if value is None else value


def is_number(cell: str) -> bool:
    return loose_number(cell) is not None


def is_fraction(cell: str) -> bool:
    value = loose_number(cell)
    return value is not None and not value.is_integer()


def log_of_tiny_number(cell: str) -> float | None:
    """The natural logarithm of a positive number such as 1.2e-400, which as a float is 0."""
    found = re.fullmatch(r"\+?([0-9.]+)e(-[0-9]{1,9})", tidy(cell).replace(",", "."))
    if not found or not float(found[1]):
        return None
    return math.log(float(found[1])) + int(found[2]) * math.log(10)
