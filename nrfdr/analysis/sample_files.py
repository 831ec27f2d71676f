"""All the reading of `nrfdr run --samples`: the matrices, and the sheet that describes their columns."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from nrfdr.analysis.matrix_file import MatrixFile, open_matrices, read_layers
from nrfdr.analysis.sample_names import NameMatch, match_exactly, match_names
from nrfdr.analysis.sheet_file import SheetFile, open_sheet
from nrfdr.common.text import quoted
from nrfdr.errors import InputError
from nrfdr.tables.cells.table import Table
from nrfdr.tables.meaning.ambiguity import flags
from nrfdr.tables.meaning.names import role_of, words

_NAMES_SAMPLES = re.compile(
    r"(sample|specimen|library|lib|run|array|file|column|raw file)s?( ?(id|name|no|number|accession))?"
    r"|name|geo accession|gsm|barcode|title"
)


@dataclass(frozen=True, eq=False)
class SampleFiles:
    """What was read. Every sample goes by its name in the sheet."""

    layers: dict[str, pd.DataFrame]  # Genes × samples. A gene has one id in all of them.
    groups: "pd.Series[Any]"  # Text, or None where the sheet has none.
    covariates: pd.DataFrame
    sheet: SheetFile  # For the other columns.
    files: list[str]  # The name of each layer's file.
    notes: list[str]  # Lines to print.
    warnings: list[str]


def read_sample_files(
    paths: list[str],
    sheet_path: str,
    group: str,
    covariates: Sequence[str],
    reading: dict[str, Any],
    *,
    sample_column: str | None = None,
) -> SampleFiles:
    """Read the matrices and their sheet. `reading` holds the flags of `MATRIX_OPTIONS` that were given."""
    table = open_sheet(sheet_path, group, decimal=reading.get("decimal"), encoding=reading.get("encoding"))
    files = open_matrices(paths, reading)
    chooser = _ColumnChooser(table, table.find(group, "--group"), sample_column)
    pairings = chooser.pair(list(files.values()))
    # A subject may have another name in each matrix, and goes by that in the first.
    names = table.text(pairings[0].column)
    samples: list[dict[int, str]] = []
    rows: set[int] = set()
    for pairing in pairings:
        pairing.require_clear()
        cells = table.text(pairing.column)
        names = [name or cell for name, cell in zip(names, cells, strict=True)]
        shared = dict(zip(reversed(cells), reversed(names), strict=True))
        samples.append({j: shared[name] for j, name in sorted(pairing.match.names.items())})
        found = set(pairing.match.names.values())
        rows.update(row for row, cell in enumerate(cells) if cell in found)
    absent = list(dict.fromkeys(name for row, name in enumerate(names) if name and row not in rows))
    for pairing in pairings:
        pairing.report(absent)
    layers = read_layers(list(files.values()), samples, allow_duplicates="allow_duplicates" in reading)
    sheet = SheetFile(table, {row: names[row] for row in sorted(rows)}, {p.column for p in pairings})
    notes = [str(file) for file in files.values()]
    if absent:
        notes.append(f"{len(absent):,} sample(s) of the sheet are in no matrix: {quoted(absent, 3)}")
    return SampleFiles(
        layers=dict(zip(files, layers, strict=True)),
        groups=sheet.labels(group, "--group"),
        covariates=sheet.covariates(covariates, group),
        sheet=sheet,
        files=[file.table.name for file in files.values()],
        notes=notes,
        warnings=[*table.warnings, *(text for file in files.values() for text in file.table.warnings)],
    )


@dataclass(frozen=True)
class _Pairing:
    """A matrix's columns, matched to one column of the sheet."""

    file: MatrixFile
    headings: dict[int, str]
    sheet: Table
    column: int
    match: NameMatch

    @property
    def unmatched(self) -> list[str]:
        return [text for j, text in self.headings.items() if j not in self.match.names]

    def rows(self) -> dict[int, int]:
        places = {cell: row for row, cell in enumerate(self.sheet.text(self.column))}
        return {j: places[name] for j, name in self.match.names.items()}

    def require_clear(self) -> None:
        table, match = self.file.table, self.match
        names = list(dict.fromkeys(filter(None, self.sheet.text(self.column))))
        for name, columns in match.several_columns.items():
            rivals = [self.headings[j] for j in columns]
            patterns = [text.replace(name, "*") for text in rivals[-6:] if name in text] or ["PREFIX*"]
            raise InputError(
                f"{table.name}: the sample {name!r} could be any of the columns {quoted(rivals)}. Choose the "
                "samples' columns with --columns, in which * stands for any text: "
                + " or ".join(f"--columns {pattern!r}" for pattern in patterns)
            )
        for j, rivals in match.several_names.items():
            raise InputError(
                f"{table.name}: the column {self.headings[j]!r} could be any of the samples "
                f"{quoted(rivals)}. Give {self.sheet.name} a column with the matrix's headings as they stand"
            )
        is_slight = match.inexact and 2 * len(match.names) < min(len(names), len(self.headings))
        if len(match.names) > 1 and not is_slight:
            return
        first_columns = (set(table.text(j)) for j in range(min(2, len(table.names))))
        in_rows = max(
            map(len, (cells & set(self.sheet.text(k)) for cells in first_columns for k in self._all))
        )
        if 2 * in_rows > len(table):
            raise InputError(
                f"{table.name} is transposed: its rows are named as the samples are. It needs a row for each "
                "gene, and a column for each sample"
            )
        for j in range(min(20, len(table.names))):
            if j not in self.headings and 2 * len(set(names).intersection(table.text(j))) > len(names) > 3:
                raise InputError(
                    f"{table.name} is in long form: its column {table.names[j]!r} names the samples. It "
                    "needs a row for each gene, and a column for each sample"
                )
        if self.unmatched:
            raise InputError(
                f"{table.name} has {len(self.unmatched):,} sample(s) missing from the sample sheet: "
                f"{quoted(self.unmatched)}. The sheet names {quoted(names, 3)}"
            )

    @property
    def _all(self) -> range:
        return range(len(self.sheet.names))

    def report(self, absent: list[str]) -> None:
        table, match = self.file.table, self.match
        matched = f"{len(match.names):,} samples, named in the sheet's {self.sheet.names[self.column]!r}"
        if inexact := match.inexact:
            example = f"{self.headings[inexact[0]]!r} is taken for {match.names[inexact[0]]!r}"
            matched += f", {len(inexact):,} of them in another spelling ({example})"
            if 2 * len(inexact) < len(match.names) and self.unmatched:
                table.warnings.append(
                    f"{table.name}: most headings are spelt as in the sheet, but {example}. If it is another "
                    "sample, choose the samples with --columns"
                )
        table.notes.append(matched)
        if self.unmatched:
            extra = f"{len(self.unmatched):,} column(s) that the sheet lacks"
            table.notes.append(f"set aside {extra}")
            if absent:
                table.warnings.append(
                    f"{table.name} has {extra} ({quoted(self.unmatched, 3)}), and no matrix has the sheet's "
                    f"{quoted(absent, 3)}. Both were left out. If they are the same samples, spell them alike"
                )


class _ColumnChooser:
    """Finds the column of the sheet that holds the names of a matrix's samples."""

    def __init__(self, sheet: Table, group: int, named: str | None) -> None:
        self.sheet, self.is_named = sheet, named is not None
        others = [j for j in range(len(sheet.names)) if j != group]
        self.columns = others if named is None else [sheet.find(named, "--sample-column")]
        self.cells = {j: sheet.text(j) for j in self.columns}
        groups = sheet.text(group)
        # A value that both groups have, such as a pair's number, names no sample.
        self.mixed: dict[int, set[str]] = {}
        for j, cells in self.cells.items():
            first: dict[str, str] = {}
            self.mixed[j] = {
                cell for cell, own in zip(cells, groups, strict=True) if first.setdefault(cell, own) != own
            }

    def pair(self, files: list[MatrixFile]) -> list[_Pairing]:
        """One column for all the matrices, unless it has nothing of some matrix."""
        options = [{pairing.column: pairing for pairing in self._options(file)} for file in files]
        usual = self._best({j: sum(self._size(own[j]) for own in options) for j in self.columns})
        pairings = []
        for own in options:
            sizes = {j: self._size(pairing) for j, pairing in own.items()}
            best = own[usual if 2 * sizes[usual] > max(sizes.values()) else self._best(sizes)]
            self._warn_of_rivals(best, [own[j] for j in own if sizes[j] >= sizes[best.column] > 0])
            pairings.append(best)
        return pairings

    def _options(self, file: MatrixFile) -> Iterator[_Pairing]:
        headings = file.headings({cell for cells in self.cells.values() for cell in cells if cell})
        titles = {j: file.titles[text] for j, text in headings.items() if text in file.titles}
        exact = {j: match_exactly(headings, cells) for j, cells in self.cells.items()}
        most = max(
            len(match.found - self.mixed[j]) for j, match in exact.items() if j in self._trusted(exact)
        )
        for j, cells in self.cells.items():
            match = exact[j]
            if len(match.names) == most or self._rank(j) == 0 or 2 * most < min(len(headings), len(cells)):
                if self._may_be_decorated(j):
                    match = match_names(headings, cells)
                if titles and not match.found:
                    match = (match_names if self._rank(j) == 0 else match_exactly)(titles, cells)
                    match.inexact = list(match.names)
            yield _Pairing(file, headings, self.sheet, j, match)

    def _trusted(self, matches: dict[int, NameMatch]) -> list[int]:
        return [j for j in matches if self._rank(j) < 2] or list(matches)

    def _may_be_decorated(self, j: int) -> bool:
        """Row numbers and ages would be found inside many a heading."""
        is_numeric = all(re.fullmatch(r"[-+\d.,]*|NA", cell) for cell in self.cells[j])
        return self._rank(j) == 0 or (self._rank(j) == 1 and (j == self.columns[0] or not is_numeric))

    def _size(self, pairing: _Pairing) -> int:
        return len(pairing.match.found - self.mixed[pairing.column])

    def _rank(self, j: int) -> int:
        """0 for a column that is headed as names of samples are, 2 for row numbers, and otherwise 1."""
        heading, cells = self.sheet.header[j], self.cells[j]
        if self.is_named or _NAMES_SAMPLES.fullmatch(words(heading)):
            return 0
        is_unnamed = role_of(heading) == "unnamed" or heading == "#"
        if not is_unnamed or not all(map(str.isdecimal, cells)):
            return 1
        numbers = list(map(int, cells))
        return 2 if numbers == sorted(numbers) and numbers[-1] <= 2 * len(numbers) else 1

    def _best(self, sizes: dict[int, int]) -> int:
        """The column that matches most, but a better heading makes up for a few samples less."""
        near = [j for j, size in sizes.items() if 3 * size >= 2 * max(sizes.values())]
        return min(near, key=lambda j: (self._rank(j), -sizes[j]))

    def _warn_of_rivals(self, best: _Pairing, rivals: list[_Pairing]) -> None:
        sheet, rows = self.sheet, best.rows()
        name, own = best.file.table.name, sheet.names[best.column]
        for rival in rivals:
            is_row_numbers = role_of(sheet.header[rival.column]) == "unnamed" and self._rank(best.column) == 0
            if not is_row_numbers and any(rows.get(j, row) != row for j, row in rival.rows().items()):
                sheet.warnings.append(
                    f"{name}: its headings were matched to the sheet's {own!r}, but they also fit "
                    f"{sheet.names[rival.column]!r}, in another order. If that names the samples, pass "
                    + flags(sheet, **{"sample-column": rival.column})
                )
        if self._rank(best.column) == 2 and rows and any(self._rank(j) == 0 for j in self.columns):
            sheet.warnings.append(
                f"{name}: its headings fit only the sheet's row numbers, so its samples were taken to be in "
                f"the sheet's order. If so, confirm it with --sample-column {best.column + 1}"
            )
