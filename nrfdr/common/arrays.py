"""Array types, size limits, and the conversion of users' input to points."""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrfdr.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]
Score = Callable[[Floats], Any]

MAX_ROWS = 10_000_000
MAX_COLUMNS = 1_000
MAX_DRAWS = 50_000_000
MAX_CELLS = 400_000_000  # Data and draws together. A run needs about 60 bytes for each.

# About 1e100. It stands for anything larger, infinity too, so that squares and sums stay finite.
_EXTREME = 2.0**332


def as_points(values: Any, name: str, max_rows: int = MAX_ROWS) -> Floats:
    """A new (k, d) float array of `values`, in which missing entries are NaN."""
    if not hasattr(values, "shape"):
        try:
            values = np.asarray(values)
        except ValueError as error:
            raise InputError(f"{name} must be a table of numbers, but its rows differ in length") from error
    shape = tuple(values.shape)
    if len(shape) not in (1, 2):
        raise InputError(f"{name} must have shape (n, d) or (n,), got {_describe(values)}")
    rows, columns = shape[0], shape[1] if len(shape) == 2 else 1
    if rows > max_rows:
        raise InputError(f"{name} has {rows:,} rows, and the limit is {max_rows:,}")
    if not 1 <= columns <= MAX_COLUMNS:
        raise InputError(
            f"{name} has {columns:,} columns, and must have from 1 to the limit of {MAX_COLUMNS:,}: "
            "each row is one hypothesis"
        )
    require_room(rows, columns, name)
    return _as_floats(values, name).reshape(rows, columns)


def require_room(rows: int, columns: int, what: str) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{what}: {rows:,} rows by {columns:,} columns pass the limit of {MAX_CELLS:,} values"
        )


def column_names(values: Any, d: int) -> tuple[Any, ...]:
    """A DataFrame's columns or a Series' name; otherwise z, or z1, z2 and so on."""
    if hasattr(values, "columns"):
        return tuple(values.columns)
    if d == 1:
        name = getattr(values, "name", None)
        return ("z" if name is None else name,)
    return tuple(f"z{j + 1}" for j in range(d))


def bounded(points: Floats) -> Floats:
    """A copy with infinite and enormous values pulled in, and -0.0 made 0.0 so that equal rows look equal."""
    clipped = np.clip(points, -_EXTREME, _EXTREME)
    clipped += 0.0
    return clipped


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    view = array.view()
    view.flags.writeable = False
    return view


def _as_floats(values: Any, name: str) -> Floats:
    array = np.asarray(values)
    if array.shape != tuple(values.shape):
        raise InputError(f"{name} must be a dense array, got a {type(values).__name__}")
    if array.dtype.kind in "iuf":
        with np.errstate(over="ignore"):
            floats = np.array(array, dtype=np.float64, order="C")
    elif array.dtype.kind == "O":
        floats = _from_objects(array, values, name)
    else:
        kind = {"U": "text", "S": "text", "T": "text", "b": "booleans", "c": "complex numbers"}
        raise InputError(
            f"{name} must hold real numbers, but holds {kind.get(array.dtype.kind, array.dtype)}"
        )
    if np.ma.isMaskedArray(values):
        floats[np.ma.getmaskarray(values)] = np.nan
    return floats


def _from_objects(array: NDArray[Any], values: Any, name: str) -> Floats:
    floats = np.full(array.shape, np.nan)
    missing = np.asarray(values.isna()) if hasattr(values, "isna") else np.zeros(array.shape, dtype=bool)
    for place, cell in np.ndenumerate(array):
        if cell is None or missing[place]:
            continue
        if isinstance(cell, bool | complex) or not isinstance(cell, numbers.Number):
            column = column_names(values, array[0].size if array.ndim == 2 else 1)[(*place, 0)[1]]
            kind = "text" if isinstance(cell, str | bytes) else f"a {type(cell).__name__}"
            raise InputError(
                f"{name} must hold real numbers, but row {place[0]} of column {column!r} is {kind}: "
                f"{cell!r}. Leave such a column out, or make it the DataFrame's index."
            )
        floats[place] = cell
    return floats


def _describe(values: Any) -> str:
    if isinstance(values, np.ndarray) and values.ndim == 0:
        item = values.item()
        return f"the text {item[:40]!r}" if isinstance(item, str) else f"a single {type(item).__name__}"
    return f"shape {tuple(values.shape)}"
