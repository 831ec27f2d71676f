"""Turn a user's choice of rows, as a mask or as ids, into a mask."""

import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from nrfdr.common.arrays import Mask
from nrfdr.errors import InputError

_MOST_NAMED = 3


def select_rows(rows: Any, index: Any, default: Mask) -> Mask:
    """The mask of `rows`, or `default` for None. The ids are those of `index`, or else row numbers."""
    if rows is None:
        return default
    n = len(default)
    if isinstance(rows, np.ndarray) and rows.dtype == bool and rows.shape == (n,):
        return np.asarray(np.ma.filled(rows, False))
    values = _as_list(rows)
    is_flag = [isinstance(value, bool | np.bool_) for value in values]
    if any(is_flag):
        if not all(is_flag):
            odd = values[is_flag.index(False)]
            raise InputError(f"rows looks like a mask, but holds {odd!r}: a mask has only True and False")
        return _aligned(np.array(values), rows.index if hasattr(rows, "iloc") else None, index, n)
    if len(values) == n > 2 and all(isinstance(v, numbers.Real) and v in (0, 1) for v in values):
        raise InputError(
            "rows has a 0 or a 1 for every row, which could be a mask or ids. For a mask, pass booleans, as "
            "in `rows == 1`. For ids, give each id once."
        )
    return _by_number(values, n) if index is None else _by_id(values, index)


def _as_list(rows: Any) -> list[Any]:
    if getattr(rows, "ndim", 1) > 1:
        raise InputError(f"rows must be a mask or ids in one dimension, got the shape {rows.shape}")
    listed = rows.tolist() if hasattr(rows, "tolist") else rows
    if isinstance(listed, float) and 0 < listed < 1:
        raise InputError(f"rows must be a mask or ids, got {listed!r}. Did you mean confidence={listed!r}?")
    if isinstance(listed, str | bytes) or not isinstance(listed, Iterable):
        return [listed]
    values = list(listed)
    if any(isinstance(value, list | np.ndarray) for value in values):
        raise InputError("rows must be a mask or ids in one dimension, but it holds lists or arrays")
    return values


def _aligned(mask: Mask, own_index: Any, index: Any, n: int) -> Mask:
    """A Series is matched by its index, since it may come from a sorted copy of the table."""
    if len(mask) != n:
        raise InputError(f"a mask needs a value for each of the {n:,} rows of z, but rows has {len(mask):,}")
    if own_index is None:
        return mask
    expected = np.arange(n) if index is None else index
    if own_index.tolist() == expected.tolist():
        return mask
    places = own_index.get_indexer(expected) if own_index.is_unique else np.array([-1])
    if (places < 0).any():
        raise InputError(
            "the index of the mask does not match the rows of z. If the mask is in the order of those rows, "
            "pass rows.to_numpy()."
        )
    return np.asarray(mask[places])


def _by_number(values: list[Any], n: int) -> Mask:
    _require_known(
        [value for value in values if not (isinstance(value, numbers.Integral) and 0 <= int(value) < n)],
        f"z had no index, so its ids are the row numbers from 0 to {n - 1:,}",
    )
    mask = np.zeros(n, dtype=bool)
    mask[np.array(values, dtype=np.intp)] = True
    return mask


def _by_id(values: list[Any], index: Any) -> Mask:
    ids = index.tolist()
    known, chosen = set(ids), set(values)
    _require_known(
        [value for value in dict.fromkeys(values) if value not in known],
        f"Its ids are like {ids[0]!r}. To leave out the ones that it lacks, pass result.index.isin(rows)",
    )
    return np.array([each in chosen for each in ids], dtype=bool)


def _require_known(unknown: list[Any], advice: str) -> None:
    if unknown:
        named = ", ".join(map(repr, unknown[:_MOST_NAMED])) + (", …" if len(unknown) > _MOST_NAMED else "")
        raise InputError(f"rows has {len(unknown):,} id(s) that z does not have: {named}. {advice}.")
