"""One table as it was typed: named columns of text, and the line that each row came from."""

import copy
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nrfdr.common.arrays import Floats, Mask
from nrfdr.common.text import quoted, shorten
from nrfdr.errors import InputError
from nrfdr.tables.cells.annotated import Annotations
from nrfdr.tables.cells.layout import Layout, Row
from nrfdr.tables.cells.limits import check_size
from nrfdr.tables.cells.values import composed, parse_number, parse_numbers_quickly

_BLOCK_ROWS = 256
_SAMPLE_CELLS = 200
_BATCH_CELLS = 100_000


@dataclass(frozen=True)
class Block:
    """Rows of data on consecutive lines, as columns."""

    first_line: int
    columns: list[list[str]]


class Table:
    """Cells stay text until a column is wanted as numbers, so ids are never altered.

    A column is kept as blocks of cells joined by NUL, which takes a quarter of the memory of one
    string a cell. `decimal` is the decimal mark, or None to find it from each column; `usual_decimal`
    is then the mark to assume where either would do.
    """

    def __init__(
        self,
        name: str,
        layout: Layout,
        rows: Iterable[Row | Block],
        *,
        decimal: str | None,
        usual_decimal: str | None = None,
        is_matrix: bool = False,
    ) -> None:
        check_size(name, columns=len(layout.names) - 1, is_matrix=is_matrix)
        self.name = name
        self.header = layout.names
        self.names = unique_names([text or f"column{j + 1}" for j, text in enumerate(layout.names)])
        self.has_header = layout.header_line is not None
        self.notes = list(layout.notes)
        self.warnings: list[str] = []
        self.annotations: Annotations | None = None
        self.lines, self.line_word = array("q"), "line"
        self.decimal, self._usual_decimal = decimal, usual_decimal
        self._blocks: list[list[str]] = [[] for _ in self.names]
        self._numbers: dict[int, Floats] = {}
        for columns in self._body(rows, layout):
            check_size(name, rows=len(self))
            for blocks, cells in zip(self._blocks, columns, strict=True):
                blocks.append("\0".join(cells))
        if not self.lines:
            raise InputError(f"{name} has a header but no rows")

    def __len__(self) -> int:
        return len(self.lines)

    def _body(self, pieces: Iterable[Row | Block], layout: Layout) -> Iterator[Iterable[Sequence[str]]]:
        """The columns of one stretch of rows after another, without blank lines and comments."""
        width, comments = len(self.names), 0
        rows: list[list[str]] = []
        empty_lines: list[int] = []
        for piece in pieces:
            cells: list[str] = []
            if not isinstance(piece, Block):
                line, cells = piece
                if line < layout.first_line:
                    continue
                if not "".join(cells).strip():
                    # With no id, a row is known by its place, so one whose cells are all empty must stay.
                    if len(cells) == len(layout.numeric) == width and self.lines:
                        empty_lines.append(line)
                    continue
                if layout.is_comment(cells):
                    comments += 1
                    continue
                if len(cells) < layout.least_width or "".join(cells[width:]).strip():
                    raise InputError(f"{self.name}, line {line}: {layout.describe_misfit(cells)}")
            if empty_lines:
                self.lines.extend(empty_lines)
                rows += [[""] * width for _ in empty_lines]
                empty_lines = []
            if cells:
                self.lines.append(line)
                rows.append(cells if len(cells) == width else (cells + [""] * width)[:width])
            if rows and (not cells or len(rows) >= _BLOCK_ROWS):
                yield zip(*rows, strict=True)
                rows = []
            if isinstance(piece, Block):
                self.lines.extend(range(piece.first_line, piece.first_line + len(piece.columns[0])))
                yield piece.columns
        if rows:
            yield zip(*rows, strict=True)
        if comments:
            self.notes.append(f"skipped {comments:,} comment line(s) among the rows")

    def only(self, wanted: Mask) -> Self:
        """A table of these rows, of which there must be some."""
        part = copy.copy(self)
        part.lines = array("q", compress(self.lines, wanted.tolist()))
        sizes = np.cumsum([block.count("\0") + 1 for block in self._blocks[0]])
        masks = [mask.tolist() for mask in np.split(wanted, sizes[:-1])]
        part._blocks = [
            [
                "\0".join(compress(block.split("\0"), mask))
                for block, mask in zip(blocks, masks, strict=True)
                if any(mask)
            ]
            for blocks in self._blocks
        ]
        part._numbers = {}
        return part

    def with_columns(self, columns: Sequence[int]) -> Self:
        """A table of these columns, which shares this one's notes and warnings."""
        part = copy.copy(self)
        part.header, part.names = [self.header[j] for j in columns], [self.names[j] for j in columns]
        part._blocks, part._numbers = [self._blocks[j] for j in columns], {}
        return part

    def search(self, wanted: str) -> int | None:
        """The column with this name, else this name in another case, else this position counted from 1."""
        if wanted in self.names:
            return self.names.index(wanted)
        for spell in (str.strip, lambda name: name.strip().casefold()):
            matches = [j for j, name in enumerate(self.names) if spell(name) == spell(wanted)]
            if len(matches) == 1:
                return matches[0]
        if wanted == "" and "" in self.header:
            return self.header.index("")
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        return None

    def find(self, wanted: str, flag: str) -> int:
        if (column := self.search(wanted)) is None:
            raise InputError(f"{flag}: {self.name} has no column {wanted!r}. It has {quoted(self.names, 20)}")
        return column

    def text(self, column: int) -> list[str]:
        return list(map(str.strip, self._typed(column)))

    def _typed(self, column: int) -> list[str]:
        return "\0".join(self._blocks[column]).split("\0")

    def levels(self, column: int) -> tuple[NDArray[np.intp], list[str]]:
        """For a column with few distinct cells: which of them each row has, and those cells."""
        codes, typed = pd.factorize(np.array(self._typed(column), dtype=object))
        merged, cells = pd.factorize(np.array(composed([cell.strip() for cell in typed]), dtype=object))
        return merged[codes], cells.tolist()

    def sample(self, column: int) -> list[str]:
        """Cells from the whole length of a column, because tables are often sorted."""
        blocks = self._blocks[column]
        cells = [cell for block in blocks[:: -(-len(blocks) // 20)] for cell in block.split("\0")]
        return cells[:: max(1, len(cells) // _SAMPLE_CELLS)]

    def place(self, row: int, column: int) -> str:
        return f"{self.name}, {self.line_word} {self.lines[row]}, column {self.names[column]!r}"

    def numbers(self, column: int) -> Floats:
        """A column as floats, with NaN where a value is missing. Any other text is an error."""
        if column not in self._numbers:
            self._numbers[column] = self._parse(column)
        return self._numbers[column]

    def matrix(self, columns: Sequence[int]) -> Floats:
        """Many columns as floats, with no second copy kept."""
        values = np.empty((len(self), len(columns)), order="F")
        step = max(1, _BATCH_CELLS // len(self))  # Each call of the parser costs a millisecond.
        for start in range(0, len(columns), step):
            some = columns[start : start + step]
            cells = "\0".join(block for column in some for block in self._blocks[column])
            is_clear = self.decimal or "," not in cells
            parsed = parse_numbers_quickly(cells, self.decimal or ".") if is_clear else None
            each = [*map(self._parse, some)] if parsed is None else parsed.reshape(len(some), -1)
            values[:, start : start + step] = np.transpose(each)
        return values

    def _parse(self, column: int) -> Floats:
        decimal = self.decimal or self._find_decimal(column)
        values = parse_numbers_quickly("\0".join(self._blocks[column]), decimal)
        return self._parse_each(column, decimal) if values is None else values

    def _parse_each(self, column: int, decimal: str) -> Floats:
        values = np.empty(len(self))
        for row, cell in enumerate(self.text(column)):
            if (value := parse_number(cell, decimal)) is None:
                raise InputError(f"{self.place(row, column)}: {_fault(cell, decimal)}")
            values[row] = value
        return values

    def _find_decimal(self, column: int) -> str:
        if not any("," in block for block in self._blocks[column]):
            return "."
        mark = self._usual_decimal
        for cell in self.text(column):
            fits = [mark for mark in ".," if parse_number(cell, mark) is not None]
            if len(fits) == 1:
                mark = fits[0]
                break
        self._require_one_mark(column, mark)
        return mark or "."

    def _require_one_mark(self, column: int, mark: str | None) -> None:
        """Refuse 1,234 unless the comma is the decimal mark: read as 1234, a slip would be a discovery."""
        grouped = r"[1-9]\d{0,2}\.\d{3}" if mark == "," else r"[1-9]\d{0,2},\d{3}"
        pattern = re.compile(rf"(?:^|\0)\s*(\W?{grouped})\s*(?:\0|$)")
        cells = "\0".join(self._blocks[column])
        if found := pattern.search(cells):
            row = cells.count("\0", 0, found.end(1))
            raise InputError(
                f"{self.place(row, column)}: {found[1].strip(chr(0))!r} may have a decimal mark or a "
                "thousands separator. Name the decimal mark with --decimal , or --decimal ."
            )


def _fault(cell: str, decimal: str) -> str:
    fault = f"{shorten(cell)!r} is not a number"
    if parse_number(cell, "," if decimal == "." else ".") is not None:
        return f"{fault} with the decimal mark {decimal!r}. Use one mark throughout, and see --decimal"
    if cell.startswith(("<", ">")):
        return f"{fault}, only a bound. Save the exact values"
    return f"{fault}. Write a missing value as NA or an empty cell"


def unique_names(names: Sequence[str], taken: Iterable[str] = ()) -> list[str]:
    """Number the repeats, as R and pandas do: z, z.1, z.2."""
    used, repeats, unique = set(taken), Counter[str](), []
    for name in names:
        candidate = name
        while candidate in used or (candidate != name and candidate in names):
            repeats[name] += 1
            candidate = f"{name}.{repeats[name]}"
        used.add(candidate)
        unique.append(candidate)
    return unique
