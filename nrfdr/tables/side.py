"""Read columns of side information, and lay them along the joined rows."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nrfdr.errors import InputError
from nrfdr.tables.cells.table import Table, unique_names
from nrfdr.tables.cells.values import is_fraction, is_missing, is_number
from nrfdr.tables.joining.matching import Matching
from nrfdr.tables.meaning.study_table import StudyTable

_MOST_NUMBERED_LABELS = 100  # Chromosomes are numbers beside X and Y. Counts with a slip in them are more.
_FEWEST_IDS = 20  # In a shorter table, labels may all differ by chance.
_WORDS = {"none", "null", "missing"}  # These mark a missing number, but can be labels.


def read_covariate(table: Table, column: int) -> NDArray[Any]:
    """A column as floats or as labels, with NaN for a gap."""
    codes, cells = table.levels(column)
    filled = [cell for cell in cells if not is_missing(cell)]
    name = f"--side: {table.names[column]!r} in {table.name}"
    if not filled:
        raise InputError(f"{name} has no values")
    some = filled[:: -(-len(filled) // 1000)]
    numbers = [cell for cell in some if is_number(cell)]
    is_measured = len(numbers) > _MOST_NUMBERED_LABELS or any(map(is_fraction, numbers))
    if len(numbers) == len(some) or (is_measured and 2 * len(numbers) > len(some)):
        return table.numbers(column)
    if len(filled) == len(table) >= _FEWEST_IDS:
        raise InputError(
            f"{name} has a different label in every row, so nothing can be learnt from it. Name a column of "
            "numbers, or of labels that rows share"
        )
    labels = [np.nan if is_missing(cell) and cell.lower() not in _WORDS else cell for cell in cells]
    return np.array(labels, dtype=object)[codes]


def joined_side(studies: list[StudyTable], labels: list[str], matching: Matching) -> pd.DataFrame:
    """A row for each id. A column that differs between tables, or groups of rows, is kept once for each."""
    versions: defaultdict[str, list[tuple[str, pd.Series[Any]]]] = defaultdict(list)
    for study, label, places in zip(studies, labels, matching.places, strict=True):
        for column in study.side:
            values, name = read_covariate(study.table, column), study.table.names[column]
            for group, title in enumerate(study.group_names):
                rows, placed = study.groups == group, np.full(len(matching.ids), np.nan, dtype=values.dtype)
                placed[places[rows]] = values[rows]
                own = "_".join(filter(None, [name, title, label * (len(studies) > 1)]))
                versions[name].append((own, pd.Series(placed, dtype=placed.dtype)))
    found = [each for name, own in versions.items() for each in _merged(name, own)]
    names = unique_names([name for name, _ in found])
    return pd.DataFrame({name: values for name, (_, values) in zip(names, found, strict=True)})


def _merged(name: str, versions: "list[tuple[str, pd.Series[Any]]]") -> "list[tuple[str, pd.Series[Any]]]":
    merged = versions[0][1]
    for _, values in versions[1:]:
        if values.dtype != merged.dtype or (merged.notna() & values.notna() & (merged != values)).any():
            return versions
        merged = merged.where(merged.notna(), values)
    return [(name, merged)]
