"""Tell a number that stands for "not measured", such as 0 or -999, from a value that is merely low."""

import numpy as np

from nrfdr.common.arrays import Floats, Mask

ZERO_FLAGS = (
    'zeros="missing" (--zeros missing) takes them as gaps, and zeros="value" (--zeros value) as values'
)
LARGEST_LOG = 100
_HIGH_FLOOR = 10  # TPM and the like come far nearer to 0 than this.


def judge_zeros(rows: Floats, *, is_logged: bool) -> tuple[bool, list[str]]:
    """Whether the zeros stand for values that were not measured, and a warning where that is uncertain."""
    is_zero = rows == 0
    zeros = np.count_nonzero(is_zero)
    if not zeros:
        return False, []
    if (rows < 0).any():
        others = np.unique(rows[np.isfinite(rows) & ~is_zero], return_counts=True)[1]
        is_pile = bool(zeros > max(5 * others.max(), 0.005 * rows.size))
        warning = f"has far more zeros than any other value. They were tested as values: {ZERO_FLAGS}"
        return False, [warning] * is_pile
    as_gaps = f"which were taken as not measured: {ZERO_FLAGS}"
    measured = np.where(is_zero, np.nan, rows)
    floor = np.nanquantile(measured, 0.05)
    # Low values that round to 0 leave their neighbours behind. Failed measurements leave none.
    if is_logged:
        noise = np.nanmedian(np.nanstd(measured, axis=1))
        is_apart = 0 < 5 * noise < floor and np.count_nonzero(measured < floor / 2) < 0.05 * zeros
    else:
        is_apart = floor > _HIGH_FLOOR and np.count_nonzero(measured < floor / 100) < 0.05 * zeros
    is_per_million = np.allclose(np.nansum(rows, axis=0), 1e6, rtol=0.01)
    if is_apart and not (is_per_million or _has_single_reads(measured) or is_switched_off(is_zero)):
        return True, [f"has zeros far below all its other values, {as_gaps}"] * is_logged
    if is_stray(rows, 0):
        return True, [f"has zeros in genes that are otherwise high, {as_gaps}"]
    is_doubtful = bool(is_apart if is_logged else floor > 1)
    return False, [f"has zeros, which were taken as values too low to see: {ZERO_FLAGS}"] * is_doubtful


def _has_single_reads(measured: Floats) -> bool:
    """However counts are scaled or logged, the genes with one read tie for a sample's least value above 0.

    Rounded values tie at a limit of detection too, but two reads are a long step above one.
    """
    least = np.fmin.reduce(measured, axis=0)
    steps = np.fmin.reduce(np.where(measured > least, measured, np.nan), axis=0) - least
    is_long = (steps > 0.3 * np.abs(least)) | ((steps > 0.25) & (np.nanmax(measured) < LARGEST_LOG))
    return bool(np.mean(is_long & (np.count_nonzero(measured == least, axis=0) > 1)) >= 0.5)


def is_stray(rows: Floats, lowest: float) -> bool:
    """Whether the lowest value strikes the high genes nearly as often as the others.

    A true low value belongs to the low genes, and to those that some of the samples have switched off.
    """
    is_lowest, is_other = rows == lowest, rows > lowest
    usual = is_other.sum(axis=1) > np.maximum(is_lowest.sum(axis=1), 2)
    others = np.where(is_other, rows, np.nan)
    if not is_lowest[usual].any() or _has_single_reads(others):
        return False
    is_lowest, others = is_lowest[usual], others[usual]
    least = np.nanmin(others, axis=1)
    high = least > np.nanmedian(others)
    struck = np.count_nonzero(is_lowest[high].any(axis=1))
    return bool(
        struck >= max(5, 0.1 * high.sum())
        and 3 * is_lowest[high].mean() > is_lowest.mean()
        and not is_switched_off(is_lowest[high])
    )


def is_switched_off(is_zero: Mask) -> bool:
    """Whether most genes with zeros have them in one of two sets of samples, as a response would."""
    _, genes = np.unique(np.packbits(is_zero[is_zero.sum(axis=1) > 1], axis=1), axis=0, return_counts=True)
    return bool(2 * np.sort(genes)[-2:].sum() > np.count_nonzero(is_zero.any(axis=1)) > 2)


def marks_gaps(rows: Floats, lowest: float) -> bool:
    """Whether the lowest value looks like a code for a gap, as -999 and the 1 before a logarithm do."""
    others = rows[rows > lowest]
    is_far = others.min() - lowest > np.ptp(others) > 0 and np.count_nonzero(rows == lowest) > 1
    return bool(is_far or is_stray(rows, lowest))
