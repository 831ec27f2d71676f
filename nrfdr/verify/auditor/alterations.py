"""Other data of the same shape, chosen so that whatever is computed from the values comes out otherwise.

Noise changes any smooth fit. A choice among a few options (a sign, a column, one rule or another) changes
only when the data cross to its other side, so most alterations come in opposite pairs.
"""

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np

from nrfdr.common.arrays import Floats, Mask, as_points
from nrfdr.errors import InputError

_FAR = 1e6
_COLUMNS_TRIED = 3


class AuditedData:
    """The numbers in the user's data, and the way back to an object of the same kind."""

    def __init__(self, z: Any) -> None:
        self.original = z
        self._numeric: list[int] | None = None
        if hasattr(z, "iloc") and z.ndim == 2:
            self._numeric = [j for j, dtype in enumerate(z.dtypes) if dtype.kind in "iuf"]
            z = z.iloc[:, self._numeric] if self._numeric else z
        self.values = as_points(z, "z")
        if len(self.values) == 0:
            raise InputError("z has no rows")
        # A gap, an infinity or a row of zeros marks a failed test, and honest code may drop it.
        self.alterable: Mask = np.isfinite(self.values)
        if self.values.any():
            self.alterable &= self.values.any(axis=1, keepdims=True)

    def holding(self, values: Floats) -> Any:
        """A new object like the user's, with these numbers. The procedure may change it or keep it."""
        z = self.original
        if values is self.values:
            return copy.deepcopy(z)
        if self._numeric:
            frame = z.copy()
            for place, column in zip(self._numeric, values.T, strict=True):
                frame.isetitem(place, column.copy())
            return frame
        array = values.reshape(np.shape(z)).copy()
        if hasattr(z, "iloc"):
            labels = {"name": z.name} if z.ndim == 1 else {"columns": z.columns}
            return type(z)(array, index=z.index, **labels)
        if np.ma.isMaskedArray(z):
            return np.ma.masked_array(array, np.ma.getmaskarray(z).copy())
        return array.tolist() if isinstance(z, list | tuple) else array

    def within_range(self, values: Floats) -> Floats:
        """The values, reflected into the range of each column: for a procedure that takes |z| or p-values."""
        finite = np.isfinite(self.values)
        known = np.clip(np.where(finite, self.values, 0), -_FAR, _FAR)
        low = known.min(axis=0, where=finite, initial=_FAR)
        width = np.maximum(known.max(axis=0, where=finite, initial=-_FAR) - low, 1e-12)
        return np.asarray(low + width - np.abs((values - low) % (2 * width) - width))


def alterations(values: Floats, rng: np.random.Generator) -> Iterator[tuple[str, Floats]]:
    """Each altered table, with a phrase for it. No number stays as it was."""
    n, d = values.shape
    z = np.clip(np.nan_to_num(values), -_FAR, _FAR)

    def noise(scale: float = 1.0) -> Floats:
        return rng.normal(scale=scale, size=(n, d))

    def with_signals(shift: Floats, share: float) -> Floats:
        return np.asarray(noise() + np.outer(rng.permutation(n) < share * n, shift))

    yield "noise added", z + noise(0.5)
    yield "signs flipped and rows shuffled", rng.permutation(-z) + noise(0.1)
    if d > 1:
        yield "columns rotated", np.roll(z, 1, axis=1) + noise(0.1)
    yield "no signals", noise()
    yield "everything shrunk", noise(0.2)
    yield "heavy tails", 3 * rng.standard_t(2, size=(n, d))
    signs = np.resize([1.0, -1.0], d)
    yield "most rows far out", with_signals(np.full(d, 6.0), 0.7)
    yield "a fifth of the rows far out the other way", with_signals(np.full(d, -6.0), 0.2)
    if d > 1:
        yield "signals of mixed sign", with_signals(5 * signs, 0.4)
        for j in rng.permutation(d)[:_COLUMNS_TRIED]:
            yield f"signals in column {j + 1} only", with_signals(8 * signs[j] * np.eye(d)[j], 0.3)
