"""Ids that two tables spell differently, or that a spreadsheet has spoilt."""

import datetime
import re
from collections import Counter

from nrfdr.tables.cells.table import Table
from nrfdr.tables.cells.values import is_missing, loose_number

_VERSION = re.compile(r"(?<![A-Za-z])(ENS[A-Z]*[0-9]{6,})\.[0-9]+")
# The months that gene symbols begin with, as Excel writes them in western languages.
_MONTH = r"(?:jan|feb|f[eé]vr?|m[aä]r|mrz|mrt|a[pbv]r|sep|set|o[ckt]t|out|nov|d[eé][cz]|dic)[a-zé]*\.?"
_DATE = re.compile(
    rf"""^(?:
        \d\d?(?:[-/ ]|\.\ ?)?{_MONTH}(?:[-/ ]\d{{2,4}})?      # 2-Sep, 02. Sep, 2-Sep-20
      | (?:jan|feb|mar|apr|sept?|o[ck]t|nov|de[cz]|mrz|mär|march|september|october|december)
        \.?[-/ ]\d\d?(?:(?:[-/]|,\ )\d{{2,4}})?               # Sep-02, September 2, 2020
      | (?:(?:19|20)\d\d[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:19|20)?\d\d)(?:[ T][0:]+(?:\ AM|Z)?)?
      | \d\d?/\d\d?(?:/\d\d)? | \d\d?月\d\d?日 | \d\.\d\d?E\+\d\d   # The last was a RIKEN id, 2310009E13.
    )$""",
    re.IGNORECASE | re.MULTILINE | re.VERBOSE,
)
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[,. '’\xa0\u202f]\d{3})+")
_PLACE = re.compile(r"^(chr)?(?:\d\d?|[XY]|MT?)[:_]\d+", re.MULTILINE)
_MOST_GENES = 500_000


def spoilt_ids(ids: list[str]) -> list[str]:
    """The ids that a spreadsheet made dates, or the serial numbers of dates, among ids that are neither."""
    text = "\n".join(ids[:_MOST_GENES])
    dates, numbers = _DATE.findall(text), re.findall(r"^\d+$", text, re.MULTILINE)
    if 10 * len(numbers) < len(ids):
        dates += [number for number in numbers if _is_date_of_gene(number)]
    return dates if 2 * len(dates) < min(len(ids), _MOST_GENES) else []


def _is_date_of_gene(number: str) -> bool:
    if len(number) != 5 or not 36_000 < int(number) < 55_000:
        return False
    date = datetime.date(1899, 12, 30) + datetime.timedelta(int(number))
    return date.month in (3, 9, 10, 12) and date.day <= 15


def has_versions(ids: list[str]) -> bool:
    return bool(_VERSION.search("\n".join(ids[:: max(1, len(ids) // 1000)])))


def without_versions(tables: list[list[str]]) -> list[list[str]]:
    """Ensembl ids without their versions, except for those that a table has in two versions."""
    unversioned = [_VERSION.sub(r"\1", "\0".join(ids)).split("\0") for ids in tables]
    in_two_versions = set()
    for ids, short in zip(tables, unversioned, strict=True):
        if len(set(short)) < len(set(ids)):
            counts = Counter(dict(zip(ids, short, strict=True)).values())
            in_two_versions |= {name for name, count in counts.items() if count > 1}
    return [
        [full if name in in_two_versions else name for full, name in zip(ids, short, strict=True)]
        for ids, short in zip(tables, unversioned, strict=True)
    ]


def differ_in_chr(tables: list[list[str]]) -> bool:
    """Whether some tables name variants like chr1:500, and others like 1:500."""
    samples = ["\n".join(ids[:: max(1, len(ids) // 1000)]) for ids in tables]
    return {bool(found) for text in samples for found in _PLACE.findall(text)} == {True, False}


def without_chr(tables: list[list[str]]) -> list[list[str]]:
    return [[x[3:] if x[:3] == "chr" and _PLACE.match(x) else x for x in ids] for ids in tables]


def chromosomes(columns: list[tuple[Table, int]]) -> list[list[str]]:
    """Each table's chromosomes in one spelling: chr1 is 1, and 23 is X if no table has both."""
    levels = [table.levels(j) for table, j in columns]
    names = [[re.sub(r"^(CHR)?0?(?=.)|\.0$", "", name.upper()) for name in found] for _, found in levels]
    same = {"M": "MT"}
    for number, letter in (("23", "X"), ("24", "Y")):
        has_letter = [found for found in names if letter in found]
        if has_letter and not any(number in found for found in has_letter):
            same[number] = letter
    spelt = [[same.get(name, name) for name in found] for found in names]
    return [
        list(map(found.__getitem__, codes.tolist())) for found, (codes, _) in zip(spelt, levels, strict=True)
    ]


def is_position(cell: str) -> bool:
    return bool(_GROUPED.fullmatch(cell)) or (loose_number(cell) or 0.0).is_integer()


def positions(table: Table, column: int) -> list[str]:
    """Positions in digits alone. R writes 100000 as 1e+05, pandas as 100000.0 and Excel as 100,000."""

    def digits(cell: str) -> str:
        if _GROUPED.fullmatch(cell):
            return re.sub(r"\D", "", cell)
        value = loose_number(cell)
        return f"{value:.0f}" if value is not None else "" if is_missing(cell) else cell

    return [cell if cell.isdecimal() else digits(cell) for cell in table.text(column)]
