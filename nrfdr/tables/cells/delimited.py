"""Read a text table, whatever separates its cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BytesIO
from itertools import chain, islice
from typing import Any

from nrfdr.common.arrays import MAX_ROWS
from nrfdr.common.progress import report
from nrfdr.errors import InputError
from nrfdr.tables.cells.annotated import require_values, unwrap
from nrfdr.tables.cells.layout import Layout, Row, data_rows, find_layout, first_rows
from nrfdr.tables.cells.limits import check_size
from nrfdr.tables.cells.quotes import double_the_quotes
from nrfdr.tables.cells.source import to_utf8
from nrfdr.tables.cells.table import Block, Table
from nrfdr.tables.cells.values import is_number

SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "space": " "}  # By preference.
_BLOCK_BYTES = 2**15
_LONG_BYTES = 2**25  # From here on, reading takes seconds.
_ONE_COLUMN = "\0"  # No text holds it.


def read_delimited(
    data: bytes,
    name: str,
    *,
    sep: str | None,
    decimal: str | None,
    encoding: str | None,
    skip: int | None,
    header: bool | None,
    is_matrix: bool,
) -> Table:
    data, guessed_encoding = to_utf8(data, name, encoding)
    data, annotations = unwrap(data, name)
    if annotations:
        require_values(data, name, annotations)
        sep, header = sep or annotations.sep, header is not False
    declared = re.match(rb'"?sep=([,;|\t])"?[,;]*\n', data)  # A first line that tells Excel the separator.
    if declared and sep is None:
        sep = declared[1].decode()
    text = _Text(data, name, skip or (1 if declared else 0))
    with _long_cells():
        sep = _find_separator(text, decimal) if sep is None else _named_separator(sep)
        layout = find_layout(
            name,
            first_rows(text.rows(sep)),
            header,
            skipped=skip is not None or bool(annotations),
            is_matrix=is_matrix,
        )
        if data.count(b"\n") > MAX_ROWS:
            lines = data.count(b"\n") - data.count(b"\n\n") + (not data.endswith(b"\n"))
            check_size(name, rows=lines - layout.first_line + 1)
        usual_decimal = "," if sep == ";" else None
        table = Table(
            name,
            layout,
            text.pieces(sep, layout),
            decimal=decimal,
            usual_decimal=usual_decimal,
            is_matrix=is_matrix,
        )
    if annotations:
        table.annotations = annotations
        table.notes.append(f"a {annotations.format}")
        table.warnings += annotations.warnings
        if annotations.rows not in (None, len(table)):
            table.warnings.append(
                f"{name} says that it has {annotations.rows:,} rows, and has {len(table):,}: "
                "was it cut short?"
            )
    if guessed_encoding:
        table.warnings.append(
            f"{name} is not UTF-8, and was read as {guessed_encoding}. If its names or ids look wrong, "
            "name the encoding with --encoding"
        )
    return table


class _Text:
    def __init__(self, data: bytes, name: str, skip: int) -> None:
        self.data, self.name, self.skip = data, name, skip

    def rows(self, sep: str) -> Iterator[Row]:
        return (piece for piece in self.pieces(sep) if not isinstance(piece, Block))

    def pieces(self, sep: str, layout: Layout | None = None) -> Iterator[Row | Block]:
        """The rows. Once the layout is known, a stretch of regular rows comes as one block."""
        file = BytesIO(double_the_quotes(self.data, sep))
        for _ in zip(range(self.skip), file, strict=False):
            pass
        later = (_trimmed(line.decode(), sep) for line in file)
        number = self.skip + 1
        # Each block costs a string for every column, so those of a wide matrix hold more.
        size = max(_BLOCK_BYTES, 512 * len(layout.names) if layout else 0)
        while text := (file.read(size) + file.readline()).decode():
            if layout and len(self.data) > _LONG_BYTES:
                report(f"Reading {self.name}", file.tell(), len(self.data))
            text = text.removesuffix("\n")
            if layout and number >= layout.first_line and (block := _block(text, sep, layout, number)):
                yield block
                number += len(block.columns[0])
                continue
            lines = [_trimmed(line + "\n", sep) for line in text.split("\n")]
            if rows := self._simple_rows(lines, sep):
                yield from enumerate(rows, number)
                number += len(rows)
                continue
            rest = iter(lines)
            for line in rest:
                cells, taken = self._row(line, chain(rest, later), sep, number)
                yield number, cells
                number += taken

    def _simple_rows(self, lines: list[str], sep: str) -> list[list[str]]:
        """The rows if each line is one, as is usual, and otherwise none."""
        text = "".join(lines)
        if '"' not in text and sep != " ":
            return [line.split(sep) if line else [] for line in text.removesuffix("\n").split("\n")]
        # The blank line shows whether the last row is complete: an open quote would swallow it.
        rows = list(self._reader([*lines, "\n"], sep))
        return rows[:-1] if len(rows) == len(lines) + 1 else []

    def _reader(self, lines: Iterable[str], sep: str) -> Any:
        return csv.reader(lines, delimiter=sep, skipinitialspace=True)

    def _row(self, line: str, rest: Iterator[str], sep: str, number: int) -> tuple[list[str], int]:
        """The cells of the row that starts on this line, and how many lines it takes."""
        if line.startswith("#") and line.count('"') % 2:
            return [line], 1  # A stray quote in a comment opens no cell.
        unclosed = InputError(f'{self.name}, line {number}: a cell opens a quote (") and does not close it')

        def row_lines() -> Iterable[str]:
            yield line
            for following in rest:
                # A cell may hold line breaks, but one that holds whole rows has swallowed them.
                pieces = following.split(sep)
                if len(pieces) == line.count(sep) + 1 > 1 and any(map(is_number, pieces)):
                    raise unclosed
                yield following
            raise unclosed

        reader = self._reader(row_lines(), sep)
        return next(reader), reader.line_num


def _trimmed(line: str, sep: str) -> str:
    if sep == " ":
        return line.replace("\t", " ").strip(" \n") + "\n"
    return "\n" if sep == _ONE_COLUMN and not line.strip(",;\n") else line  # A spreadsheet's empty rows.


def _block(text: str, sep: str, layout: Layout, first_line: int) -> Block | None:
    """The lines as columns, if all are rows of the table's width with no quote. This is the fast way."""
    if '"' in text or sep == _ONE_COLUMN:
        return None
    # Each line end becomes a cell, so that one slice shows whether every row has the right width.
    cells = text.replace("\n", f"{sep}\n{sep}")
    split = list(filter(None, cells.replace("\t", " ").split(" "))) if sep == " " else cells.split(sep)
    step, rows = len(layout.names) + 1, text.count("\n") + 1
    if len(split) != rows * step - 1 or split[step - 1 :: step].count("\n") != rows - 1:
        return None
    columns = [split[j::step] for j in range(step - 1)]
    if not all(map(str.strip, columns[0])) or "#" in "".join(columns[0]):  # Blank rows or comments.
        return None
    return Block(first_line, columns)


@contextmanager
def _long_cells() -> Iterator[None]:
    before = csv.field_size_limit(2**31 - 1)
    try:
        yield
    finally:
        csv.field_size_limit(before)


def _named_separator(sep: str) -> str:
    sep = "\t" if sep == "\\t" else SEPARATORS.get(sep.lower(), sep)
    if len(sep) != 1 or sep in '"\r\n\\':
        raise InputError(f"--sep must be one character or one of {', '.join(SEPARATORS)}, got {sep!r}")
    return sep


def _find_separator(text: _Text, decimal: str | None) -> str:
    """The separator that splits the first rows into the most regular table with numbers."""
    samples, failure = {}, None
    for sep in [*SEPARATORS.values(), _ONE_COLUMN]:
        if sep == _ONE_COLUMN or sep.encode() in text.data:
            try:
                samples[sep] = first_rows(islice(text.rows(sep), 6000))
            except InputError as error:
                failure = failure or error
    if "," in samples and decimal != "." and _is_one_column(samples[","], text.name, decimal):
        return _ONE_COLUMN
    merits = {sep: _merit(sample, sep) for sep, sample in samples.items()}
    best = max(merits, key=merits.__getitem__, default=_ONE_COLUMN)
    if failure and not any(merits.get(best, ())):
        raise failure
    # Spaces split a table of tabs too, but lose its empty cells.
    if best == " " and merits.get("\t", (0,))[0] >= merits[" "][0]:
        return "\t"
    return best


def _merit(sample: list[Row], sep: str) -> tuple[int, int]:
    """How regular the rows are, then how well the line above them fits as a header."""
    body = data_rows(sample)
    if not body or (len(body[0][1]) == 1 and sep != _ONE_COLUMN):
        return 0, 0
    # Cells that end in another separator were split at its padding.
    if sep in " \t" and all(any(cell.endswith((",", ";", "|")) for cell in cells[:2]) for _, cells in body):
        return 0, 0
    start, width = body[0][0], len(body[0][1])
    below = [cells for line, cells in sample if line >= start and not cells[0].startswith("#")]
    share = sum(len(cells) == width for cells in below) / max(1, len(below))
    above = [cells for line, cells in sample if line < start][-1:]
    gap = width - len(above[0]) if above else 0
    return 2 if share >= 0.5 and 4 * len(body) >= len(below) else 1, {0: 2, 1: 1}.get(gap, 0)


def _is_one_column(sample: list[Row], name: str, decimal: str | None) -> bool:
    """Whether rows like -1,25 are one number with a decimal comma, and not a row name and a number."""
    body = data_rows(sample)
    lines = [",".join(cells) for _, cells in body]
    if not lines or not all(re.fullmatch(r"[-−+]?\d+,\d+([eE][-+]?\d+)?", line) for line in lines):
        return False
    if any(len(cells) > 1 for line, cells in sample if line < body[0][0]):
        return False
    if decimal is None and len({cells[0] for _, cells in body}) == len(body):
        raise InputError(
            f"{name}, line {body[0][0]}: {lines[0]!r} could be two cells or one number. "
            "Say which with --sep comma or --decimal ,"
        )
    return True
