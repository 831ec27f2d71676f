"""Read a sheet of an xlsx workbook."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from io import BytesIO
from typing import Any

from nrfdr.common.text import quoted
from nrfdr.errors import InputError, NrfdrError
from nrfdr.tables.cells.layout import Row, data_rows, find_layout, first_rows
from nrfdr.tables.cells.limits import check_size
from nrfdr.tables.cells.table import Table


def read_workbook(
    data: bytes,
    name: str,
    *,
    sheet: str | None,
    decimal: str | None,
    skip: int | None,
    header: bool | None,
    is_matrix: bool,
) -> Table:
    try:
        with zipfile.ZipFile(BytesIO(data)) as archive:
            if not any(part.endswith("workbook.xml") for part in archive.namelist()):
                raise InputError(
                    f"{name} is a zip archive but no xlsx workbook: unpack it, or save it as xlsx"
                )
            check_size(name, size=sum(part.file_size for part in archive.infolist()))
        with warnings.catch_warnings(action="ignore"), closing(_open(data, values=True)) as book:
            title = _choose_sheet(book, name, sheet)
            if len(book.worksheets) > 1:
                name = f"{name} [{title}]"
            rows = list(_rows(book[title]))[skip or 0 :]
            _show_formulas_without_values(data, title, rows)
    except NrfdrError:
        raise
    except Exception as error:  # openpyxl raises whatever its parsers do.
        raise InputError(f"{name} is not a readable xlsx workbook: {error}") from error
    width = max((len(cells) for _, cells in rows), default=0)
    check_size(name, columns=width - 1, is_matrix=is_matrix)
    for _, cells in rows:
        cells += [""] * (width - len(cells))
    layout = find_layout(name, first_rows(rows), header, skipped=skip is not None, is_matrix=is_matrix)
    return Table(name, layout, rows, decimal=decimal, is_matrix=is_matrix)


def _open(data: bytes, *, values: bool) -> Any:
    import openpyxl

    return openpyxl.load_workbook(BytesIO(data), read_only=True, data_only=values)


def _choose_sheet(book: Any, name: str, wanted: str | None) -> str:
    titles: list[str] = [sheet.title for sheet in book.worksheets]
    if wanted is not None:
        if wanted in titles:
            return wanted
        if wanted.isdecimal() and 1 <= int(wanted) <= len(titles):
            return titles[int(wanted) - 1]
        raise InputError(f"--sheet: {name} has no sheet {wanted!r}. It has {quoted(titles, 20)}")
    visible = [title for title in titles if book[title].sheet_state == "visible"] or titles
    with_numbers = [title for title in visible if data_rows(first_rows(_rows(book[title])))]
    if len(with_numbers) > 1:
        raise InputError(f"{name} has numbers on the sheets {quoted(with_numbers, 20)}: choose with --sheet")
    return (with_numbers or visible)[0]


def _cells(sheet: Any) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # Some writers record a wrong size, which would cut the table short.
    return enumerate(sheet.iter_rows(), start=1)


def _rows(sheet: Any) -> Iterator[Row]:
    for line, row in _cells(sheet):
        cells = [_text(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        yield line, cells


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return "" if cell.data_type == "n" else " "  # A formula whose value is the empty text.
    if isinstance(value, datetime.datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int) and set(cell.number_format) == {"0"}:
        return f"{value:0{len(cell.number_format)}d}"  # The id that the user sees as 007.
    return str(value)


def _show_formulas_without_values(data: bytes, title: str, rows: list[Row]) -> None:
    """A formula that no spreadsheet has yet calculated reads as empty, but is not a missing value."""
    with zipfile.ZipFile(BytesIO(data)) as archive:
        sheets = (archive.read(part) for part in archive.namelist() if "worksheets/" in part)
        if not any(tag in xml for xml in sheets for tag in (b"<f>", b"<f ", b":f>")):
            return
    by_line = dict(rows)
    with closing(_open(data, values=False)) as book:
        for line, row in _cells(book[title]):
            cells = by_line.get(line, [])
            for j, cell in enumerate(row):
                if cell.data_type == "f" and not "".join(cells[j : j + 1]):
                    cells += [""] * (j + 1 - len(cells))
                    cells[j] = str(getattr(cell.value, "text", cell.value))
