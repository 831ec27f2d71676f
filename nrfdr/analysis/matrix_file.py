"""Read genes × samples matrices."""

import re
from collections.abc import Collection, Iterator, Mapping
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nrfdr.common.arrays import Floats
from nrfdr.common.files import same_file
from nrfdr.common.text import quoted
from nrfdr.errors import InputError
from nrfdr.samples.sheet import require_in_sheet
from nrfdr.tables.cells.limits import MAX_SAMPLES
from nrfdr.tables.cells.table import Table, unique_names
from nrfdr.tables.cells.values import is_missing, is_number
from nrfdr.tables.joining.features import join_features
from nrfdr.tables.joining.keys import id_columns
from nrfdr.tables.naming import label
from nrfdr.tables.reading import open_table
from nrfdr.tables.ztable import RESULT_COLUMNS

FORMAT_OPTIONS = ("sep", "decimal", "encoding", "skip", "header")
MATRIX_OPTIONS = ("id", "columns", "allow_duplicates", "sheet", *FORMAT_OPTIONS)

# The numbers that featureCounts and others write beside the samples, and the totals of HTSeq and STAR.
_ANNOTATION = re.compile(
    r"(?i)chr(om(osome)?)?|start|end|pos(ition)?|((gene|effective)[ _.]?)?length|entrez([ _.]?(gene|id))*"
    r"|(gene|probe[ _.]?(set)?|feature|row)[ _.]?(id)?|id|x|index|unnamed: \d+|\.\.\.1"
)
_NUMBERS = re.compile(r"-?\d[\d.]*+(?:\0-?\d[\d.]*+)*+")  # The usual column, which one search clears.
_TOTAL = re.compile(r"__[a-z_]+|N_(unmapped|multimapping|noFeature|ambiguous)|(?i:(grand )?totals?:?)")


class MatrixFile:
    """A table with a row for each gene. Its notes say what was left out in reading it."""

    def __init__(self, table: Table, id: str | None, reading: dict[str, Any]) -> None:
        if not table.has_header:
            raise InputError(
                f"{table.name} has no header that names its samples. If its first row does, pass --header"
            )
        self.table, self.id = table, id
        self._id_columns = () if id is None else id_columns(table, [id])
        columns = reading.get("columns")
        self._chosen = None if columns is None else {j for name in columns for j in self.search(name)}
        if self._chosen == set():
            raise InputError(f"--columns names no column of {table.name}: it has {quoted(table.names)}")

    def search(self, wanted: str) -> list[int]:
        """The column of this name or position, or else those that fit it as a pattern with *."""
        if (column := self.table.search(wanted)) is not None:
            return [column]
        pattern = wanted.replace("[", "[[]")
        return [j for j, name in enumerate(self.table.header) if fnmatchcase(name, pattern)]

    def headings(self, listed: Collection[str] = ()) -> dict[int, str]:
        """The columns that may be samples. One that is `listed` in the sheet is, whatever it holds."""
        table = self.table
        return {
            j: name or table.names[j]
            for j, name in enumerate(table.header)
            if (self._chosen is None or j in self._chosen)
            and j not in self._id_columns
            and (name in listed or not self._describes_genes(j))
        }

    def _describes_genes(self, j: int) -> bool:
        table = self.table
        if j < (table.annotations.gene_columns if table.annotations else 0):
            return True
        if _ANNOTATION.fullmatch(table.header[j]) or (j == 0 and not table.header[0]):
            return True
        sample = table.sample(j)
        if j > 0 and _NUMBERS.fullmatch("\0".join(sample)):
            return False
        cells = [cell.strip() for cell in sample if not is_missing(cell)]
        if not cells:
            return all(map(is_missing, set(table.text(j))))
        return 2 * sum(map(is_number, cells)) < len(cells) or (
            j == 0 and self.id is None and all(map(str.isdecimal, cells))
        )

    @cached_property
    def titles(self) -> dict[str, str]:
        """GEO heads a column with its accession, and a sheet may know it by its title."""
        described = self.table.annotations.samples if self.table.annotations else {}
        return dict(zip(described.get("geo_accession", ()), described.get("title", ()), strict=False))

    def gene_columns(self, samples: Collection[int]) -> Table:
        """The columns that may name the genes. Rows of totals leave the matrix here."""
        table = self.table
        others = [j for j in range(len(table.names)) if j not in samples]
        columns = list(self._id_columns) or [j for j in others if self._describes_genes(j)][:50]
        if not columns:
            raise InputError(f"{table.name} has no column of gene ids before its samples: name it with --id")
        cells = next((text for text in map(table.text, columns) if not is_number(text[0])), [])
        is_total = np.array([bool(_TOTAL.fullmatch(gene)) for gene in cells])
        if is_total.any() and not is_total.all():
            table.notes.append(f"left out the totals {quoted([cells[k] for k in np.flatnonzero(is_total)])}")
            self.table = table.only(~is_total)
        return self.table.with_columns(columns)

    def values(self, samples: Mapping[int, str], ids: "pd.Index[str]") -> pd.DataFrame:
        table = self.table
        used = {*str(ids.name).split(":"), ids.name, ""}
        if unused := [name for j, name in enumerate(table.header) if j not in samples and name not in used]:
            table.notes.append(f"not used: {quoted(unused)}")
        values = table.matrix(list(samples))
        if table.decimal is None:
            self._require_no_grouping(values, list(samples))
        return pd.DataFrame(values, index=ids, columns=list(samples.values()), copy=False)

    def read(self, listed: Collection[str] | None = None, allow_duplicates: bool = False) -> pd.DataFrame:
        """The matrix of a file that has no sample sheet, so that any column of numbers is a sample."""
        headings = self.headings(listed or ())
        if listed is not None:
            require_in_sheet(
                self.table.name, [*headings.values()], pd.Index(self.table.text(0)), pd.Index([*listed])
            )
        return read_layers([self], [headings], allow_duplicates=allow_duplicates)[0]

    def _require_no_grouping(self, values: Floats, samples: list[int]) -> None:
        """Counts written as 4.844 would pass for fractions: whole numbers up to 999, and none beyond."""
        is_fraction = values > np.floor(values)
        if is_fraction.any() and 100 < np.nanmax(values) < 1000 and values[is_fraction].min() > 1:
            row, k = np.argwhere(is_fraction)[0]
            cells = [cell for j in samples[:100] for cell in self.table.text(j) if "." in cell]
            if (
                cells
                and is_fraction.mean() < 0.9
                and all(re.fullmatch(r"\d+\.\d{3}", cell) for cell in cells)
            ):
                raise InputError(
                    f"{self.table.place(row, samples[k])}: {values[row, k]:.3f} may have a decimal mark or a "
                    "thousands separator. Name the decimal mark with --decimal , or --decimal ."
                )

    def __str__(self) -> str:
        return f"{self.table.name}: {'; '.join(self.table.notes)}"


def open_matrices(paths: list[str], reading: dict[str, Any]) -> dict[str, MatrixFile]:
    """Each file, or each worksheet of one workbook, under the name of its layer."""
    sheets = reading.get("sheet") or [None]
    paths = paths * len(sheets) if len(paths) == 1 else paths
    ids = reading.get("id")
    each = list(zip(paths, _each(sheets, paths, "--sheet"), _each(ids, paths, "--id"), strict=True))
    for k, (path, sheet, _) in enumerate(each):
        if any(same_file(path, other) and sheet == title for other, title, _ in each[:k]):
            raise InputError(f"{path} is given twice, and its evidence would count twice")
    formats = {name: reading[name] for name in FORMAT_OPTIONS if name in reading}
    files = [
        MatrixFile(open_table(path, sheet=sheet, is_matrix=True, **formats), id, reading)
        for path, sheet, id in each
    ]
    for name in reading.get("columns") or ():
        if not any(file.search(name) for file in files):
            files[0].table.find(name, "--columns")
    names = unique_names([label(path, sheet) for path, sheet, _ in each], RESULT_COLUMNS)
    return dict(zip(names, files, strict=True))


def read_layers(
    files: list[MatrixFile], samples: list[dict[int, str]], *, allow_duplicates: bool
) -> list[pd.DataFrame]:
    """The matrices, with a gene's id spelt alike in all. `samples` names the columns to take from each."""
    for file, columns in zip(files, samples, strict=True):
        if not columns:
            raise InputError(f"{file.table.name} has no column of numbers for a sample")
        if len(columns) > MAX_SAMPLES:
            raise InputError(
                f"{file.table.name} has {len(columns):,} samples, and the limit is {MAX_SAMPLES:,}. It needs "
                "a row for each gene, and a column for each sample"
            )
    tables = [file.gene_columns(columns) for file, columns in zip(files, samples, strict=True)]
    named = [file.id for file in files if file.id is not None]
    ids = join_features(tables, named, allow_duplicates=allow_duplicates)
    return [file.values(columns, index) for file, columns, index in zip(files, samples, ids, strict=True)]


def _each(given: list[Any] | None, paths: list[str], flag: str) -> Iterator[Any]:
    given = given or [None]
    if len(given) not in (1, len(paths)):
        raise InputError(
            f"{flag} needs one value, or one for each matrix ({len(paths)}), but has {len(given)}"
        )
    yield from given * (len(paths) // len(given))
