"""Read a sample sheet. It may hold no number at all, so its header is found by the group's column."""

import csv
import io
import re
import warnings
from collections.abc import Collection, Iterator, Sequence
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd

from nrfdr.common.text import quoted
from nrfdr.errors import InputError
from nrfdr.tables.cells.annotated import unwrap
from nrfdr.tables.cells.delimited import SEPARATORS
from nrfdr.tables.cells.layout import Layout, Row
from nrfdr.tables.cells.parquet import is_parquet, read_parquet
from nrfdr.tables.cells.source import display_name, read_bytes, to_utf8
from nrfdr.tables.cells.table import Table
from nrfdr.tables.cells.values import composed, is_missing, is_number, tidy

_TITLE_LINES = 50
_MAY_BE_LABELS = {"none", "null"}  # A missing number is written so, but so is a treatment or a genotype.


def open_sheet(path: str, group: str, *, decimal: str | None, encoding: str | None) -> Table:
    data, name = read_bytes(path), display_name(path)
    if is_parquet(data):
        table = read_parquet(data, name)
        if table.find(group, "--group") == len(table.names) - 1 == 0:
            raise InputError(f"{name} has no column of the samples' names beside {group!r}")
        return table
    is_workbook = data.startswith(b"PK\x03\x04")
    readings = list(_worksheets(data, name) if is_workbook else _splits(data, name, encoding))
    found = [(rows, header) for rows in readings if (header := _header(rows, group))]
    if not found:
        widest = max((cells for rows in readings for _, cells in rows[:1]), key=len, default=[])
        if not widest:
            raise InputError(f"{name} is empty")
        raise InputError(
            f"--group: {name} has no column {group!r} beside the samples' names. Its first row is "
            f"{quoted(widest, 20)}"
        )
    if len(found) > 1 and is_workbook:
        raise InputError(f"{name} has a column {group!r} on several worksheets: save the sample sheet alone")
    rows, (line, names) = found[0]
    body = [row for row in rows if row[0] > line and not row[1][0].startswith("# ")]
    if body and all(len(cells) == len(names) + 1 and cells[-1] for _, cells in body):
        names = ["", *names]  # R gives its row names no heading.
    least = max(j + 1 for j, text in enumerate(names) if text)
    return Table(name, Layout(names, line, line + 1, least, list(range(len(names)))), body, decimal=decimal)


def _splits(data: bytes, name: str, encoding: str | None) -> Iterator[list[Row]]:
    """The rows that are not blank, under each separator in turn."""
    data = to_utf8(data, name, encoding)[0]
    if annotations := unwrap(data, name)[1]:  # The file of a matrix that describes its own samples.
        cells = [annotations.samples, *zip(*annotations.samples.values(), strict=True)]
        yield [(line, list(row)) for line, row in enumerate(cells, start=1)]
        return
    text = data.decode()
    for sep in SEPARATORS.values():
        lines = (line.strip() + "\n" if sep == " " else line for line in io.StringIO(text))
        reader = csv.reader(lines, delimiter=sep, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise InputError(f"{name}, line {reader.line_num}: {error}") from error
        yield [row for row in rows if any(row[1])]


def _worksheets(data: bytes, name: str) -> Iterator[list[Row]]:
    try:
        with warnings.catch_warnings(action="ignore"):
            book = pd.read_excel(io.BytesIO(data), sheet_name=None, header=None, dtype=str, na_filter=False)
    except Exception as error:  # openpyxl raises whatever its parsers do.
        raise InputError(f"{name} is not a readable xlsx workbook: {error}") from error
    for frame in book.values():
        rows = enumerate(([cell.strip() for cell in cells] for cells in frame.to_numpy().tolist()), start=1)
        yield [row for row in rows if any(row[1])]


def _header(rows: list[Row], group: str) -> Row | None:
    for (line, cells), (_, below) in zip(rows[:_TITLE_LINES], [*rows[1:], *rows[-1:]], strict=False):
        names = [cells[0].lstrip("# "), *cells[1:]]
        is_title = cells[0].startswith("# ") and len(cells) != len(below)
        if group.strip().casefold() in map(str.casefold, names) and len(below) > 1 and not is_title:
            return line, names
    return None


class SheetFile:
    """The sheet's rows for the samples in the matrices. Each column comes as a Series by sample name."""

    def __init__(self, table: Table, samples: dict[int, str], name_columns: Collection[int]) -> None:
        self.table, self._name_columns = table, name_columns
        self._rows, self._names = list(samples), list(samples.values())

    def heading(self, name: str, flag: str) -> str:
        """The heading that a flag means: it may give another case, or a position."""
        return self.table.names[self.table.find(name, flag)]

    def labels(self, name: str, flag: str) -> "pd.Series[Any]":
        """A column as text, with None where a cell is missing."""
        column = self.table.find(name, flag)
        return self._by_sample(column, pd.Series(_labels(self.table, column, self._rows), dtype=object))

    def values(self, name: str, flag: str) -> "pd.Series[Any]":
        """A column as integers or floats if most of its cells are numbers, and otherwise as text."""
        column = self.table.find(name, flag)
        return self._by_sample(column, pd.Series(_values(self.table, column, self._rows)))

    def covariates(self, names: Sequence[str], group: str) -> pd.DataFrame:
        headings = [self.heading(group, "--group"), *(self.heading(name, "--covariates") for name in names)]
        for k, heading in enumerate(headings):
            if heading in headings[:k]:
                role = "the group" if heading == headings[0] else "a covariate"
                raise InputError(f"--covariates: {heading!r} is already {role}")
        columns = {heading: self.values(heading, "--covariates") for heading in headings[1:]}
        return pd.DataFrame(columns, index=list(dict.fromkeys(self._names)))

    def others(self) -> pd.DataFrame:
        """Every column but the samples' names, as text or None. No fault in them is an error."""
        columns = {}
        for j, heading in enumerate(self.table.names):
            if j not in self._name_columns:
                cells = composed(self.table.text(j))
                columns[heading] = [_label(cells[row]) for row in self._rows]
        frame = pd.DataFrame(columns, index=self._names, dtype=object)
        return frame[~frame.index.duplicated()]

    def _by_sample(self, column: int, cells: "pd.Series[Any]") -> "pd.Series[Any]":
        """A sample may be listed again, if it says the same."""
        cells = cells.set_axis(self._names).rename(self.table.names[column])
        is_repeat = cells.index.duplicated()
        is_new = ~pd.MultiIndex.from_arrays([cells.index, cells]).duplicated()
        for k in np.flatnonzero(is_repeat & is_new)[:1]:
            raise InputError(
                f"{self.table.place(self._rows[k], column)}: the sample {self._names[k]!r} is listed more "
                "than once, with different values"
            )
        return cells[~is_repeat]


def _label(cell: str) -> str | None:
    return None if is_missing(cell) and tidy(cell) not in _MAY_BE_LABELS else cell


def _labels(sheet: Table, column: int, rows: list[int]) -> list[str | None]:
    cells = composed(sheet.text(column))
    labels = [_label(cells[row]) for row in rows]
    spellings: dict[str, str] = {}
    for row, label in zip(rows, labels, strict=True):
        if label and (first := spellings.setdefault(normalize("NFKC", label).casefold(), label)) != label:
            raise InputError(
                f"{sheet.place(row, column)}: is {label!r} the same as {first!r}? If so, spell them alike"
            )
    return labels


def _values(sheet: Table, column: int, rows: list[int]) -> list[str | None] | list[int] | list[float]:
    """Numbers if most cells are, and then all must be: one slip would make a quantity into labels."""
    labels = _labels(sheet, column, rows)
    known = [cell for cell in labels if cell is not None]
    if 2 * sum(map(is_number, known)) <= len(known):
        return labels
    if all(cell and re.fullmatch(r"[-+]?[0-9]{1,18}", cell) for cell in labels):
        return [int(cell) for cell in known]
    try:
        return [float(value) for value in sheet.only(np.isin(np.arange(len(sheet)), rows)).numbers(column)]
    except InputError as error:
        raise InputError(f"{error}. If the column holds labels, start each with a letter") from error
