"""Put the user's own statistics and decoys on the scale of z-values, without knowing which is which.

Every step treats a row's candidates alike. A poor scale costs power, and never the guarantee.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from nrfdr.common.arrays import Floats, Mask

FAR = 40.0  # In null standard deviations. A value beyond it is pulled in, so that it cannot spoil a fit.
# Between these quantiles of all candidates, values become normal scores. Beyond them signals are common, and
# ranks would hide them, so the scale goes on in a straight line.
_BULK, _SLOPE_FROM = 0.88, 0.7
_MOST_VALUES = 200_000  # That quantiles and correlations are computed from.


def standardised(candidates: Floats) -> tuple[Floats, Mask]:
    """The (n, K + 1, d) candidates, about N(0, I) in null rows; and which columns are one-sided."""
    columns = np.moveaxis(candidates, 2, 0)
    is_one_sided = np.array([not _is_signed(column) for column in columns])
    scores = [
        _normal_scores(_within_rows(*each), each[1]) for each in zip(columns, is_one_sided, strict=True)
    ]
    return _decorrelated(np.stack(scores, axis=2)).clip(-FAR, FAR), is_one_sided


def _is_signed(column: Floats) -> bool:
    """Whether the values lie on both sides of 0, as z-values do. Of w and −w, only w > 0 is evidence."""
    if column.shape[1] == 2 and np.array_equal(column[:, 0], -column[:, 1]):
        return False
    positive, negative = np.count_nonzero(column > 0), np.count_nonzero(column < 0)
    return bool(min(positive, negative) > 0.25 * (positive + negative))


def _within_rows(column: Floats, is_one_sided: bool) -> Floats:
    """Each candidate against the rest of its row, as far as the rows differ in location and in scale.

    It is a moderated t statistic (Smyth 2004), whose prior comes from the rows less their extreme candidate.
    """
    n, size = column.shape
    if size < 4 or n < 20:
        return column
    centre = np.median(column, axis=1, keepdims=True)
    extreme = (column if is_one_sided else np.abs(column - centre)).argmax(axis=1)
    rest = column[np.arange(size) != extreme[:, None]].reshape(n, -1)
    # Dealt out anew among the rows, the same values show how much the rows would differ by chance.
    dealt = np.random.default_rng(0).permutation(rest.ravel()).reshape(rest.shape)
    by_location = _reliability(*(np.median(each, axis=1) for each in (rest, dealt)))
    others = (column.sum(axis=1, keepdims=True) - column) / (size - 1)
    residuals = column - by_location * others - (1 - by_location) * np.median(column)

    rest = rest - by_location * rest.mean(axis=1, keepdims=True) - (1 - by_location) * np.median(column)
    dealt = np.random.default_rng(0).permutation(rest.ravel()).reshape(rest.shape)
    floor = 1e-6 * np.median(np.square(rest)) + 1e-250
    by_scale = _reliability(*(np.log(np.square(each).mean(axis=1) + floor) for each in (rest, dealt)))
    squares = np.square(residuals)
    variances = np.maximum(squares.sum(axis=1, keepdims=True) - squares, 0) / (size - 1) + floor
    return np.asarray(residuals / variances ** (by_scale / 2))


def _reliability(observed: Floats, by_chance: Floats) -> float:
    """The share of the variance between rows that chance does not explain, or 0 if that is slight."""
    ranges = [np.subtract(*np.quantile(each, [0.9, 0.1])) for each in (by_chance, observed)]
    share = 1 - (ranges[0] / ranges[1]) ** 2 if ranges[1] > ranges[0] else 0
    return float(share) if share > 0.2 else 0.0


def _normal_scores(column: Floats, is_one_sided: bool) -> Floats:
    if not is_one_sided:  # Sizes are ranked together, so that signals of one sign still stand out.
        sizes = _upper_scores(np.abs(column), lambda share: special.ndtri((1 + share) / 2), 2 * _BULK - 1)
        return np.asarray(np.sign(column) * sizes)
    return _upper_scores(column, special.ndtri, _BULK)


def _upper_scores(values: Floats, score_at: Callable[[Floats], Floats], bulk: float) -> Floats:
    distinct, place, counts = np.unique(values, return_inverse=True, return_counts=True)
    shares = (np.cumsum(counts) - counts / 2) / values.size
    scores = score_at(shares)
    start, end = np.searchsorted(shares, [bulk * _SLOPE_FROM / _BULK, bulk]).clip(max=len(shares) - 1)
    if end > start:
        slope = (scores[end] - scores[start]) / (distinct[end] - distinct[start])
        # The logarithm keeps the order of values that are far out, and keeps them within reach.
        beyond = 10 * np.log1p(np.minimum(slope * (distinct[end:] - distinct[end]), 1e300) / 10)
        scores[end:] = np.maximum(scores[end:], scores[end] + beyond)
    return np.asarray(scores[place].reshape(values.shape))


def _decorrelated(x: Floats) -> Floats:
    """Whitened by the correlation of the candidates, less each row's most distant one."""
    n, size, d = x.shape
    some, root = x[:: -(-n * size // _MOST_VALUES)], np.eye(d)
    for _ in range(3 if d > 1 else 0):
        farthest = np.square(some @ root).sum(axis=2).argmax(axis=1)
        rest = some[np.arange(size) != farthest[:, None]].clip(-4, 4)
        moments = rest.T @ rest + d * np.eye(d)
        scales = np.sqrt(np.diag(moments))
        values, vectors = np.linalg.eigh(moments / np.outer(scales, scales))
        root = vectors / np.sqrt(values) @ vectors.T
    return np.asarray(x @ root)
