"""Judge from its numbers whether a column whose name says nothing holds z-values or effects."""

from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from nrfdr.common.arrays import Floats
from nrfdr.errors import InputError
from nrfdr.tables.cells.table import Table

_NULL_MEDIAN = 0.6745  # Of |z|. Signals can only raise it.
_USUAL_MEDIANS = 0.55, 1.5  # From a null of scale 0.8, to a table in which half the rows are signals.
_SAMPLE_ROWS = 2000


def sampled(table: Table, *columns: int) -> list[Floats]:
    """The columns, in a sample of the rows that have them all. A column with text in it has no rows."""
    try:
        values = np.array([table.numbers(j)[:: max(1, len(table) // _SAMPLE_ROWS)] for j in columns])
    except InputError:
        return [np.empty(0) for _ in columns]
    return list(values[:, np.isfinite(values).all(axis=0)])


def rank_correlation(x: Floats, y: Floats) -> float:
    return float(pd.DataFrame({"x": x, "y": y}).corr(method="spearman").to_numpy()[0, 1])


def why_not_z(table: Table, column: int) -> str | None:
    """What in the sizes of its values rules out z-values, if anything does."""
    sizes = np.abs(sampled(table, column)[0])
    if not len(sizes):
        return None
    median = np.median(sizes)
    if median < 0.4 and special.bdtr((sizes > _NULL_MEDIAN).sum(), len(sizes), 0.5) < 1e-3:
        return "lies too close to 0 to hold z-values"
    if median > 5:  # Over half the rows would have p < 1e-6.
        return "is too large to hold z-values"
    if len(sizes) >= 100 and sizes.min() > 0.3:  # A quarter of the null rows lie within ±0.3.
        return "has no values near 0, unlike z-values"
    return None


def beside_error(table: Table, column: int, error: int) -> Literal["z", "effect"] | None:
    """Which a column seems to be, beside standard errors that may be its own. None if both fit."""
    values, errors = sampled(table, column, error)
    sizes, errors = np.abs(values[errors > 0]), errors[errors > 0]
    if (n := len(sizes)) < 5:
        return None
    if rank_correlation(sizes, errors) > max(0.2, 3 / np.sqrt(n)):  # Null effects grow with their errors.
        return "effect"
    gain = _misfit(sizes) - _misfit(sizes / errors)
    # The logarithm of the median of n sizes has a standard error of about 1.2/√n.
    return None if abs(gain) < 0.1 + 1.2 / np.sqrt(n) else "effect" if gain > 0 else "z"


def _misfit(sizes: Floats) -> float:
    """How far the median lies outside the usual range, on a log scale."""
    median = max(float(np.median(sizes)), 1e-300)
    return float(abs(np.log(median / np.clip(median, *_USUAL_MEDIANS))))


def is_tested_by(table: Table, column: int, significance: int) -> bool:
    """Whether a column of p-values, adjusted or logged, seems to test these effects.

    A p-value is a monotone function of its statistic, but follows its effect only loosely, as the
    standard errors vary. Goodman and Kruskal's γ tells the two apart, and allows for BH's ties.
    """
    values, p = sampled(table, column, significance)
    values, p = (x[:: max(1, len(p) // 300)] for x in (values, p))
    if len(p) < 20:
        return False
    order, gammas = np.sign(p[:, None] - p), []
    for x in (np.abs(values), values):  # A test may have two sides or one.
        agreement = np.sign(x[:, None] - x) * order
        gammas.append(abs(agreement.sum()) / max(1, np.count_nonzero(agreement)))
    distinct = len(p) - np.unique(p, return_counts=True)[1].max() + 1
    return bool(max(0.3, 3 / np.sqrt(distinct)) < max(gammas) < 0.95)


def lies_between(table: Table, column: int, bounds: list[int]) -> bool:
    """Whether some two of these columns are the ends of its confidence interval."""
    sides = set()
    for bound in bounds:
        values, ends = sampled(table, column, bound)
        if len(values):
            sides |= {side for side in (-1, 1) if (side * (ends - values) >= 0).all()}
    return len(sides) == 2
