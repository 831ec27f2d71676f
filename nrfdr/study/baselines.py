"""The classical procedures that the paper compares with. Each maps (z, q) to a mask of rejected rows."""

import numbers

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from nrfdr.common.arguments import require_share
from nrfdr.common.arrays import Floats, Mask, as_points, bounded
from nrfdr.errors import InputError
from nrfdr.nulls import STANDARD, GaussianNull

_TILE = 256  # A tile of kernel values stays in the processor's cache.
_NEGLIGIBLE = -60.0  # The log of a kernel value that is nothing beside a point's own, which is 1.


def fisher(z: ArrayLike, q: float = 0.1, *, pi0: float = 1.0, null: GaussianNull | None = None) -> Mask:
    """BH at q/`pi0` on Fisher's combination of each row's two-sided p-values.

    The rows are whitened by `null` first. With independent rows and the right null the FDR is
    π0·q/`pi0`. Correlation that `null` does not state breaks that.

    Parameters
    ----------
    z : (n, d) or (n,) array
    q : float in (0, 1)
    pi0 : float in (0, 1]
        The share of null rows, if it is known.
    null : GaussianNull, default standard normal

    Returns
    -------
    (n,) array of bool
        Which rows are rejected.

    References
    ----------
    Benjamini and Hochberg (1995). Controlling the false discovery rate: a practical and powerful approach
    to multiple testing. JRSS B 57, 289-300.

    Examples
    --------
    >>> fisher([[3.0, -3.0], [0.5, 1.0]], 0.1).tolist()
    [True, False]
    """
    points, null = _checked(z, q, null)
    log_pvalues = np.log(2) + special.log_ndtr(-np.abs(null.whiten(points)))
    statistic = np.maximum(-2 * log_pvalues.sum(axis=1), 0)
    return benjamini_hochberg(special.chdtrc(2 * points.shape[1], statistic), q / _checked_pi0(pi0))


def chi_square(z: ArrayLike, q: float = 0.1, *, null: GaussianNull | None = None) -> Mask:
    """BH on the χ² p-value of each row's distance from the null's mean. The FDR is π0·q.

    Parameters
    ----------
    z : (n, d) or (n,) array
    q : float in (0, 1)
    null : GaussianNull, default standard normal

    Returns
    -------
    (n,) array of bool
        Which rows are rejected.

    References
    ----------
    Benjamini and Hochberg (1995). Controlling the false discovery rate: a practical and powerful approach
    to multiple testing. JRSS B 57, 289-300.
    """
    points, null = _checked(z, q, null)
    return benjamini_hochberg(null.radial_pvalue(points), q)


def per_column(
    z: ArrayLike, q: float = 0.1, *, column: int | None = None, null: GaussianNull | None = None
) -> Mask:
    """BH on the two-sided p-values of one column, counted from 0, or else the rows that any column finds.

    One column has FDR π0·q. The union over d columns is only known to have FDR ≤ d·π0·q.

    Parameters
    ----------
    z : (n, d) or (n,) array
    q : float in (0, 1)
    column : int, optional
    null : GaussianNull, default standard normal

    Returns
    -------
    (n,) array of bool
        Which rows are rejected.

    References
    ----------
    Benjamini and Hochberg (1995). Controlling the false discovery rate: a practical and powerful approach
    to multiple testing. JRSS B 57, 289-300.
    """
    points, null = _checked(z, q, null)
    d = points.shape[1]
    if column is not None and not (isinstance(column, numbers.Integral) and 0 <= column < d):
        raise InputError(f"column must be an integer from 0 to {d - 1}, got {column!r}")
    pvalues = _column_pvalues(points, null)
    chosen = range(d) if column is None else [column]
    return np.asarray(np.any([benjamini_hochberg(pvalues[:, j], q) for j in chosen], axis=0))


def sun_cai(
    z: ArrayLike, q: float = 0.1, *, pi0: float | None = None, null: GaussianNull | None = None
) -> Mask:
    """Sun and Cai's procedure: reject the most rows whose estimated Lfdr is at most q on average.

    Lfdr is min(1, `pi0`·f0/f̂). As in the paper, f̂ is a product of Gaussian kernels with
    normal-reference bandwidths, and each point is inside its own estimate. That is why the FDR climbs
    far above q as d grows: there is no guarantee. The time is of order n², and the memory of order n.

    `pi0` is by default `lowest_slope_pi0(z)`.

    Parameters
    ----------
    z : (n, d) or (n,) array
    q : float in (0, 1)
    pi0 : float in (0, 1], optional
    null : GaussianNull, default standard normal

    Returns
    -------
    (n,) array of bool
        Which rows are rejected.

    References
    ----------
    Sun and Cai (2007). Oracle and adaptive compound decision rules for false discovery rate control. JASA
    102, 901-912.
    """
    points, null = _checked(z, q, null)
    share = lowest_slope_pi0(points, null=null) if pi0 is None else _checked_pi0(pi0)
    lfdr = np.exp(np.minimum(np.log(share) + null.logpdf(points) - _log_density(points, null), 0))
    order = np.argsort(lfdr, kind="stable")
    count = np.count_nonzero(np.cumsum(lfdr[order]) <= q * np.arange(1, len(lfdr) + 1))
    # Rows that tie with the first one left out stay out with it.
    return np.asarray(lfdr < (lfdr[order[count]] if count < len(lfdr) else np.inf))


def lowest_slope_pi0(z: ArrayLike, *, null: GaussianNull | None = None) -> float:
    """The smallest over the columns of Benjamini and Hochberg's (2000) lowest-slope estimate of π0.

    The slopes of a column are S_i = (1 − p_(i))/(n + 1 − i). At the first that is below the one before
    it, or else the last, the estimated number of nulls is min(n, ⌊1/S_i⌋ + 1).

    Parameters
    ----------
    z : (n, d) or (n,) array
    null : GaussianNull, default standard normal

    Returns
    -------
    float
        The estimated share of null rows, at most 1.

    References
    ----------
    Benjamini and Hochberg (2000). On the adaptive control of the false discovery rate in multiple testing
    with independent statistics. Journal of Educational and Behavioral Statistics 25, 60-83.
    """
    points, null = _checked(z, 0.1, null)
    n = len(points)
    estimates = []
    for pvalues in np.sort(_column_pvalues(points, null), axis=0).T:
        slopes = (1 - pvalues) / np.arange(n, 0, -1)
        falls = np.flatnonzero(np.diff(slopes) < 0)
        slope = slopes[falls[0] + 1 if len(falls) else -1]
        estimates.append(min(n, int(1 / max(slope, 1 / n)) + 1))
    return min(estimates) / n


def benjamini_hochberg(pvalues: Floats, level: float) -> Mask:
    return np.asarray(stats.false_discovery_control(pvalues) <= level).reshape(len(pvalues))


def checked_points(z: ArrayLike, q: float) -> Floats:
    require_share("q", q)
    points = as_points(z, "z")
    if len(points) == 0:
        raise InputError("z has no rows")
    incomplete = np.isnan(points).any(axis=1)
    if incomplete.any():
        raise InputError(f"z has NaN, first in row {incomplete.argmax()}: leave such rows out")
    return bounded(points)


def marginals(null: GaussianNull) -> GaussianNull:
    """The null of someone who knows each column's law and takes the columns to be independent."""
    return GaussianNull(null.mean, np.diag(null.cov), folded=null.folded)


def _checked(z: ArrayLike, q: float, null: GaussianNull | None) -> tuple[Floats, GaussianNull]:
    points = checked_points(z, q)
    if not isinstance(null, GaussianNull | None):
        raise InputError(f"this procedure needs a GaussianNull, got a {type(null).__name__}")
    return points, (null or STANDARD).in_dimension(points.shape[1])


def _checked_pi0(pi0: float) -> float:
    if not (isinstance(pi0, numbers.Real) and 0 < pi0 <= 1):
        raise InputError(f"pi0 must be a number in (0, 1], got {pi0!r}")
    return float(pi0)


def _column_pvalues(points: Floats, null: GaussianNull) -> Floats:
    return np.asarray(2 * special.ndtr(-np.abs(marginals(null).whiten(points))))


def _log_density(points: Floats, null: GaussianNull) -> Floats:
    """The log of the kernel density estimate at each of the points that it is made from."""
    n, d = points.shape
    varies = np.ptp(points, axis=0) > 0
    spread = np.where(varies, points.std(axis=0, ddof=min(1, n - 1)), np.sqrt(np.diag(null.cov)))
    bandwidth = spread * (4 / ((d + 2) * n)) ** (1 / (d + 4))
    sums = _kernel_sums((points - points.mean(axis=0)) * varies / bandwidth)
    return np.asarray(np.log(sums / n) - np.log(bandwidth * np.sqrt(2 * np.pi)).sum())


def _kernel_sums(x: Floats) -> Floats:
    """Σ_j exp(−|x_i − x_j|²/2) for each i, to six digits, from the tiles on and above the diagonal."""
    n = len(x)
    half_square, ones = np.square(x).sum(axis=1) / 2, np.ones(n)
    # One product gives every exponent of a tile.
    left, right = np.column_stack([x, -half_square, ones]), np.column_stack([x, ones, -half_square])
    weights = np.ones(_TILE, dtype=np.float32)
    sums = np.zeros(n)
    for i in range(0, n, _TILE):
        for j in range(i, n, _TILE):
            # The cancellation needs double precision. The exponential does not, and is much faster without.
            tile = (left[i : i + _TILE] @ right[j : j + _TILE].T).astype(np.float32)
            np.exp(np.maximum(tile, _NEGLIGIBLE, out=tile), out=tile)
            sums[i : i + _TILE] += tile @ weights[: tile.shape[1]]
            if j > i:
                sums[j : j + _TILE] += weights @ tile
    return sums
