"""Read side information of any kind, and match its rows to those of z."""

import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrfdr.common.arrays import MAX_COLUMNS, Floats, Ints, Mask, bounded
from nrfdr.common.text import quoted
from nrfdr.errors import InputError


@dataclass(frozen=True, eq=False)
class Side:
    """Side information as numbers. A gap is NaN, and a label is its place among its column's `levels`."""

    values: Floats
    names: tuple[Any, ...]
    levels: tuple[tuple[str, ...] | None, ...]  # None for a column of numbers.

    @property
    def is_label(self) -> Mask:
        return np.array([levels is not None for levels in self.levels], dtype=bool)

    def rows(self, which: Mask | Ints) -> "Side":
        return replace(self, values=self.values[which])

    def column(self, j: int) -> NDArray[Any]:
        """Column j as the user gave it, with labels as text."""
        values, levels = self.values[:, j], self.levels[j]
        if levels is None:
            return values.copy()
        return np.array([*levels, None], dtype=object)[np.nan_to_num(values, nan=-1).astype(np.intp)]

    def __str__(self) -> str:
        parts = []
        for name, levels, values in zip(self.names, self.levels, self.values.T, strict=True):
            gaps = np.count_nonzero(np.isnan(values))
            notes = [] if levels is None else [f"{len(levels):,} label{'s' * (len(levels) != 1)}"]
            notes += [f"{gaps:,} missing"] if gaps else []
            parts.append(repr(name) + (f" ({', '.join(notes)})" if notes else ""))
        more = f" and {len(parts) - 8:,} more" if len(parts) > 8 else ""
        return ", ".join(parts[:8]) + more if parts else "none"


def read_side(side: Any, n: int, index: Any) -> Side:
    """`side` for the n rows of a z whose pandas index, if it has one, is `index`."""
    if side is None:
        return Side(np.empty((n, 0)), (), ())
    if isinstance(side, Side):
        if len(side.values) != n:
            raise InputError(f"side has {len(side.values):,} rows, but z has {n:,}")
        return side
    side = matched_to(index, side, "side") if hasattr(side, "iloc") else _as_array(side)
    if side.ndim not in (1, 2) or len(side) != n or not 1 <= (*side.shape, 1)[1] <= MAX_COLUMNS:
        hint = ". Transpose it" if side.ndim == 2 and side.shape[1] == n else ""
        raise InputError(
            f"side must have shape ({n},) or ({n}, p), with a row for each row of z and p from 1 to "
            f"{MAX_COLUMNS:,}, got shape {side.shape}{hint}"
        )
    names: tuple[Any, ...]
    if side.ndim == 1:
        name = getattr(side, "name", None)
        names, columns = ("side" if name is None else name,), [side]
    elif hasattr(side, "iloc"):
        names, columns = tuple(side.columns), [side.iloc[:, j] for j in range(side.shape[1])]
    else:
        names, columns = tuple(f"side{j + 1}" for j in range(side.shape[1])), list(side.T)
    values, levels = zip(*map(_coded, columns, names), strict=True)
    return Side(bounded(np.column_stack(values)), names, levels)


def matched_to(index: Any, table: Any, name: str) -> Any:
    """`table` in the order of z's ids. If either has no ids, the rows are matched by position."""
    if index is None or not hasattr(table, "iloc") or table.index.equals(index):
        return table
    own = table.index
    is_found = index.isin(own)
    if not is_found.any() and (_is_row_count(own) or _is_row_count(index)):
        return table
    if not is_found.all():
        absent = [str(each) for each in index[~is_found][:3]]
        raise InputError(
            f"the ids of {name} do not match those of z: {np.count_nonzero(~is_found):,} of z's "
            f"{len(index):,} are not in its index, such as {quoted(absent)}. It has "
            f"{quoted([str(each) for each in own[:3]])}. "
            + (f"Pass {name}.reindex(z.index) to treat them as gaps, or" if name == "side" else "Pass")
            + f" {name}.to_numpy() to match the rows by position."
        )
    if not own.is_unique:
        raise InputError(
            f"the ids of {name} cannot be matched to those of z, since it repeats "
            f"{own[own.duplicated()][0]!r}. Drop the repeats, or pass {name}.to_numpy() to match the rows by "
            "position."
        )
    return table.iloc[own.get_indexer(index)]


def _is_row_count(index: Any) -> bool:
    return bool(index.dtype.kind == "i" and np.array_equal(index, np.arange(len(index))))


def _as_array(side: Any) -> Any:
    if isinstance(side, str | dict):
        what = f"the text {side[:40]!r}: pass the column itself" if isinstance(side, str) else "a dict"
        raise InputError(f"side must be an array, a Series or a DataFrame, got {what}")
    if np.ma.isMaskedArray(side):
        return np.where(np.ma.getmaskarray(side), None, side.data.astype(object))  # type: ignore[call-overload]
    if hasattr(side, "categories"):  # A Categorical outside a Series, whose labels may be numbers.
        import pandas as pd

        return pd.Series(side)
    # As objects, the numbers in a list that also holds text stay numbers.
    return np.asarray(side, dtype=object if isinstance(side, list | tuple) else None)


def _coded(column: Any, name: Any) -> tuple[Floats, tuple[str, ...] | None]:
    has_zone = getattr(column.dtype, "tz", None) is not None
    cells = np.asarray(column, dtype="datetime64[ns]" if has_zone else None)
    is_category = str(getattr(column, "dtype", "")) == "category"
    if cells.dtype.kind in "biuf" and not is_category:
        return cells.astype(np.float64), None
    if cells.dtype.kind in "mM":
        return np.where(np.isnat(cells), np.nan, cells.astype(np.int64)), None
    if is_category and column.cat.ordered:
        cells = np.asarray(column.cat.codes)
        return np.where(cells < 0, np.nan, cells), None
    cells = cells.astype(object)
    missing = np.array([_is_gap(cell) for cell in cells], dtype=bool)
    missing |= np.asarray(column.isna()) if hasattr(column, "isna") else False
    values, known = np.full(len(cells), np.nan), cells[~missing]
    kinds = set(map(type, known))
    if not is_category and all(issubclass(kind, numbers.Real | np.bool_) for kind in kinds):
        values[~missing] = known
        return values, None
    if not is_category and not all(issubclass(kind, str | bytes) for kind in kinds):
        raise InputError(
            f"side's column {name!r} must hold either numbers or labels, but holds "
            f"{' and '.join(sorted(kind.__name__ for kind in kinds))}. Convert it with .astype(float), with "
            "NaN for a gap, or with .astype(str)."
        )
    # Sorted codes do not depend on the order of the rows, which may follow the p-values.
    labels = [str(cell) for cell in known]
    codes = {label: code for code, label in enumerate(sorted(set(labels)))}
    values[~missing] = [codes[label] for label in labels]
    return values, tuple(codes)


def _is_gap(cell: Any) -> bool:
    return cell is None or (isinstance(cell, float) and cell != cell) or type(cell).__name__ == "NAType"
