"""Find where a table starts, and what its columns are called, from its first rows."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from nrfdr.common.arrays import MAX_COLUMNS
from nrfdr.errors import InputError
from nrfdr.tables.cells.values import is_fraction, is_missing, is_number, loose_number
from nrfdr.tables.meaning.names import role_of

Row = tuple[int, list[str]]  # A line number, and the cells of the row that starts there.

SAMPLE_ROWS = 60  # Rows with numbers that the layout is judged by.
_WIDE_SAMPLE_ROWS = 12  # The same, for a matrix of thousands of samples.


@dataclass(frozen=True)
class Layout:
    names: list[str]  # "" for a column with no name.
    header_line: int | None
    first_line: int
    least_width: int  # A row may leave out the empty columns at the right, and no others.
    numeric: list[int]  # The columns of measurements.
    notes: list[str] = field(default_factory=list)

    def is_comment(self, cells: list[str]) -> bool:
        """A row that starts with # is data if it has the shape of data: ids such as #12 exist."""
        if not cells[0].lstrip().startswith("#"):
            return False
        if (
            _is_annotation(cells)
            or len(cells) < self.least_width
            or "".join(cells[len(self.names) :]).strip()
        ):
            return True
        values = [cells[j] for j in self.numeric if j < len(cells)]
        if cells[0].strip() == "#" or cells[0].lstrip().startswith("# "):
            return not values or not all(map(is_number, values))
        return not "".join(values).strip()

    def describe_misfit(self, cells: list[str]) -> str:
        model = "the other rows have" if self.header_line is None else f"line {self.header_line} gives"
        advice = (
            "Quote a cell that holds the separator, or name another with --sep"
            if len(cells) > len(self.names)
            else "Write a missing value as NA, and start a comment with #"
        )
        return f"{len(cells)} cell(s), but {model} {self.least_width} column(s). {advice}"


def first_rows(rows: Iterable[Row]) -> list[Row]:
    """The rows that are not blank, stripped, until enough of them hold numbers."""
    sample, numeric = [], 0
    for line, cells in rows:
        stripped = [cell.strip() for cell in cells]
        if any(stripped) and not _is_annotation(stripped):
            sample.append((line, stripped))
            numeric += _holds_data(stripped)
            enough = SAMPLE_ROWS if len(cells) <= MAX_COLUMNS + 1 else _WIDE_SAMPLE_ROWS
            if numeric >= enough or len(sample) >= 100 * SAMPLE_ROWS:
                break
    return sample


def data_rows(sample: list[Row]) -> list[Row]:
    """The rows with numbers that have the commonest width; of equally common widths, the last."""
    rows = [row for row in sample if _holds_data(row[1])]
    widths = Counter(len(cells) for _, cells in reversed(rows)).most_common(1)
    return [row for row in rows if len(row[1]) == widths[0][0]]


def _is_annotation(cells: list[str]) -> bool:
    """Perseus describes its columns below the header, in rows such as #!{Type}."""
    return cells[0].startswith("#!{")


def _holds_data(cells: list[str]) -> bool:
    return not re.match(r"#(\s|#|$)", cells[0]) and any(map(is_number, cells))


def find_layout(
    name: str, sample: list[Row], header: bool | None, *, skipped: bool = False, is_matrix: bool = False
) -> Layout:
    """`header` and `skipped` are what the user said: after --skip the table starts at once.

    A matrix must have a header, so its first row is one if it can be, even if its samples are numbered.
    """
    if not sample:
        raise InputError(f"{name} is empty" + (" after --skip" if skipped else ""))
    body = data_rows(sample)
    if not body:
        if len(sample) == 1:
            raise InputError(f"{name} has a header but no rows")
        line, cells = sample[1]
        raise InputError(
            f"{name} has no numbers in its first {len(sample):,} rows: line {line} reads as {cells[:8]}. "
            "If the cells are split wrongly, name the separator with --sep"
        )
    shape = _Shape(name, body, is_matrix)
    if header is False:
        return shape.layout(sample, None, sample[0][0] if skipped else shape.start(sample))
    if skipped or header:
        first = sample[0] if skipped else next(row for row in sample if shape.fits(row[1]) or row == body[0])
        if header or not shape.is_data(first[1]) or shape.is_numeric_header(first):
            return shape.layout(sample, first, first[0] + 1)
        return shape.layout(sample, None, first[0])
    start = shape.start(sample)
    found = shape.header(sample, start)
    return shape.layout(sample, found, start if found is None else found[0] + 1)


class _Shape:
    """The width of the data rows and which of their columns hold numbers: what a header must fit."""

    def __init__(self, name: str, body: list[Row], is_matrix: bool) -> None:
        self.name, self.is_matrix = name, is_matrix
        self.body = body
        # The first rows may be titles that happen to hold a number.
        self.columns = list(zip(*(cells for _, cells in body[min(3, len(body) // 2) :]), strict=True))
        self.width = len(self.columns)
        self.filled = max(j + 1 for j, cells in enumerate(self.columns) if any(cells))
        counts = [(sum(map(is_number, cells)), sum(map(is_missing, cells))) for cells in self.columns]
        self.numeric = [j for j, (k, gaps) in enumerate(counts) if k and 2 * k >= len(self.columns[j]) - gaps]
        self.fractional = [j for j in self.numeric if any(map(is_fraction, self.columns[j]))]

    def is_data(self, cells: list[str]) -> bool:
        telling = self.fractional or self.numeric or range(self.width)
        return len(cells) >= self.filled and any(is_number(cells[j]) for j in telling if j < len(cells))

    def _is_gap(self, cells: list[str]) -> bool:
        if len(cells) != self.width or not self.fractional:
            return False
        return all(cells[j] and is_missing(cells[j]) for j in self.fractional)

    def start(self, sample: list[Row]) -> int:
        """The line of the first row of data."""
        rows = (row for row in sample if (row in self.body and self.is_data(row[1])) or self._is_gap(row[1]))
        return next(rows, self.body[0])[0]

    def names(self, cells: list[str]) -> list[str]:
        """A header's cells, without a comment mark, and with a gap above R's row names."""
        if cells[0].startswith("#") and cells[0] != "#":
            cells = [cells[0].lstrip("# "), *cells[1:]]
        elif cells[0] == "#" and len(cells) > self.width:
            cells = cells[1:]
        short = len(cells) == self.width - 1 and self.filled == self.width and 0 not in self.fractional
        return ["", *cells] if short else cells

    def fits(self, cells: list[str]) -> bool:
        names = self.names(cells)
        if len(names) < self.filled or any(names[self.width :]):
            return False
        over_numbers = [names[j] for j in self.fractional or self.numeric]
        return 2 * sum(not is_missing(name) for name in over_numbers) >= len(over_numbers)

    def header(self, sample: list[Row], start: int) -> Row | None:
        above = [row for row in sample if row[0] < start]
        uncommented = [row for row in above if not row[1][0].startswith("#")]
        fitting = [row for row in uncommented if self.fits(row[1]) and not any(map(is_fraction, row[1]))]
        # A title may have a header's width by chance, so a telling name counts for more than position.
        below = [row for row in sample if row[0] > start][:10]
        later = [row for row in below if self.fits(row[1]) and not self.is_data(row[1]) and _is_telling(row)]
        if later and later[0][0] < self.body[-1][0] and not fitting:
            between = [cells for line, cells in sample if start <= line < later[0][0]]
            if len(between) < 2 or not all(
                self.is_data(cells) and not is_number(cells[0]) for cells in between
            ):
                return later[0]
        first = next(row for row in sample if row[0] == start)
        if not any(map(_is_telling, fitting)) and self.is_numeric_header(first, may_guess=not fitting):
            return first
        if above and above[-1] not in uncommented and self.fits(above[-1][1]):
            commented = above[-1]
            if not fitting or (_is_telling(commented) and not any(map(_is_telling, fitting))):
                return commented
        if fitting:
            return self._best_of(fitting, sample)
        for last in uncommented[-1:]:
            if any(map(is_fraction, last[1])) or _is_telling(last) or self._near(last):
                raise InputError(
                    f"{self.name}, line {last[0]}: {len(last[1])} cell(s) that fit neither a header nor the "
                    f"{self.width} cells of line {start}. If it is a title, leave it out with --skip "
                    f"{last[0]}; if the cells are split wrongly, see --sep"
                )
        return None

    def _near(self, row: Row) -> bool:
        return sum(map(bool, row[1])) > 1 and not row[1][0].startswith("sep=")

    def _best_of(self, fitting: list[Row], sample: list[Row]) -> Row:
        """Of several lines that could be the header, the one that is not a title."""
        lines = {line for line, _ in sample}
        for is_likely in (
            lambda row: len(row[1]) >= self.filled,
            lambda row: row[0] + 1 in lines,
            lambda row: sum(map(bool, row[1])) > 1 or " " not in "".join(row[1]),
            _is_telling,
        ):
            # The rows below a telling header are data, however they look.
            if not _is_telling(fitting[0]) or sum(map(_is_telling, fitting)) > 1:
                fitting = [row for row in fitting if is_likely(row)] or fitting
        if len(fitting) == 1 or sum(map(_is_telling, fitting)) == 1:
            return fitting[0]
        (upper, names), (lower, cells) = fitting[-2:]
        j = next(j for j in self.fractional or self.numeric if not is_missing(self.names(cells)[j]))
        raise InputError(
            f"{self.name}, line {lower}, column {self.names(names)[j]!r}: {self.names(cells)[j]!r} is not a "
            f"number. If line {lower} is the header, and not line {upper}, say so with --skip {lower - 1}"
        )

    def is_numeric_header(self, row: Row, *, may_guess: bool = True) -> bool:
        """Whether a row with numbers is a header, as those of pandas (0, 1, 2), years and doses are."""
        line, cells = row
        if len(self.body) < 2:
            return False
        if (
            self.is_matrix
            and may_guess
            and len(set(cells)) == len(cells)
            and not any(map(is_fraction, cells))
        ):
            return True
        if 0 not in self.fractional and _is_id_heading(cells[0]):
            return sum(role_of(other[0]) in ("id", "label") for _, other in self.body) == 1
        if cells[0] == "" and 0 not in self.fractional and all(self.columns[0]) and may_guess:
            return True
        values = [cells[j] for j in self.fractional]
        if all(map(is_missing, values)) or any(is_number(cell) and not cell.isdecimal() for cell in values):
            return False
        others = [cell for j in self.fractional for cell in self.columns[j] if is_number(cell)]
        if not may_guess or sum(map(is_fraction, others)) < 0.8 * len(others):
            return False
        if len(values) > 1 and [loose_number(cell) for cell in values] == list(range(len(values))):
            return True
        raise InputError(
            f"{self.name}, line {line}: {cells[:8]} could be a header or a row of data. "
            "Say which with --header or --no-header"
        )

    def layout(self, sample: list[Row], header: Row | None, first_line: int) -> Layout:
        names = [""] * self.width if header is None else self.names(header[1])
        names = [" ".join(name.split()) for name in names]
        least = max([self.filled if header is None else 0] + [j + 1 for j, name in enumerate(names) if name])
        if header is not None and len(names) >= self.filled:
            least = max(least, self.filled)
        top = first_line if header is None else header[0]
        titles = sum(line < top for line, _ in sample)
        notes = [f"skipped {titles:,} line(s) above the table"] if titles else []
        if header is None:
            notes.append("no header")
        numeric = self.fractional or self.numeric
        return Layout(names, None if header is None else header[0], first_line, least, numeric, notes)


def _is_telling(row: Row) -> bool:
    """Whether a row has a cell that is a usual name for an id or a statistic."""
    names = [cell.lstrip("# ") for cell in row[1][: MAX_COLUMNS + 1]]
    if sum(map(bool, names)) == 1 and " " in "".join(names):
        return False
    roles = {role_of(name) for name in names if len(name.split()) <= 2}
    return any(map(_is_id_heading, names)) or bool({"z", "t", "p", "effect"} & roles)


def _is_id_heading(cell: str) -> bool:
    """True of gene and Gene_ID, but not of ids such as gene1 and geneA."""
    one_word = re.fullmatch(r"([A-Z]?[a-z]+|[A-Z]+)([ _.]?(?i:id|names?|symbol))?", cell)
    return bool(one_word) and role_of(cell) in ("id", "label")
