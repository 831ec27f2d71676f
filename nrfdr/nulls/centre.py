"""Fit a Gaussian null to data: to their centre, or to all their rows.

Every fit takes `z`, an (n, d) array with no NaN, and `folded`, which marks the columns that hold |z|.
A folded column gets mean 0, a scale, and no correlation with any other column.
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, special

from nrfdr.common.arrays import Floats, Mask
from nrfdr.errors import InputError
from nrfdr.nulls.centre_summary import median_and_scale, rounding_steps, thin_rows, whiten, without_piles
from nrfdr.nulls.signal_clusters import chance_by_width

# How each fit describes itself in `GaussianNull.fitted`.
CAUTIOUS, CENTRAL, ALL_ROWS = "cautiously to the data", "to the centre of the data", "to all rows of the data"
FAR_FROM_ZERO = 1.0  # Correlated rows seldom move a column's centre by this many units of z.

_TRIMMED = 0.1  # The null mass outside the fitted ellipsoid. More resists signals better, but is noisier.
_ABSURD = 1e6  # A value this many scales from the median stands for infinity, and has no moments.
_COLLINEAR = 1e-9  # A column with less of its variance unexplained by the others is one of their sums.
_INFINITE = 1e99  # Callers may have pulled infinity in to about 1e100.
_EFFICIENCY = 0.6  # A trimmed fit is about as precise as an untrimmed one to this share of its rows.
_MAX_ROUNDS = 100
_SPREADING_SEED = 1606_02386  # Fixed, so that the same data always give the same null.
_MOST_CELLS = 2_000_000  # Larger data are thinned: more rows would not improve the fit noticeably.
_FEWEST_FOR_CLUSTERS = 4  # Times the rows that the ellipsoid needs.


def fit_moments(z: Floats, folded: Mask, names: Sequence[str]) -> tuple[Floats, Floats]:
    """The mean and covariance of all rows, as in the paper, except rows with an infinite or absurd value."""
    n, d = z.shape
    _require_rows(n, d + 1, d, "rows")
    x, location, scale = _standardise(z, folded, names)
    _require_rows(len(x), d + 1, d, "finite rows")
    _require_full_rank(x, names)
    mean, cov = _moments(x, np.ones(len(x)), folded)
    return location + scale * mean, cov * np.outer(scale, scale)


def fit_cautious(z: Floats, folded: Mask, names: Sequence[str]) -> tuple[Floats, Floats]:
    """The Gaussian of the central ellipsoid, widened until it also covers what the standard null does.

    Correlated rows can make the centre narrow, and leave groups of null rows outside it. So nothing is
    set aside as a cluster of signals, and no eigenvalue is left below 1.
    """
    x, location, scale = _prepare(z, folded, names)
    mean, cov = _fit_ellipsoid(x, np.ones(len(x)), folded, names)
    mean, cov = location + scale * mean, cov * np.outer(scale, scale)
    signed = np.ix_(~folded, ~folded)
    values, vectors = np.linalg.eigh(cov[signed])
    cov[signed] = (vectors * np.maximum(values, 1)) @ vectors.T
    cov[folded, folded] = np.maximum(cov[folded, folded], 1)
    # If most rows are signals the centre is theirs. Stretch it until 0 is one scale away.
    squared_distance = float(mean @ np.linalg.solve(cov, mean))
    return mean, cov + (1 - 1 / max(squared_distance, 1)) * np.outer(mean, mean)


def fit_centre(z: Floats, folded: Mask, names: Sequence[str]) -> tuple[Floats, Floats]:
    """The Gaussian that agrees with the rows inside its own central ellipsoid.

    Rows outside the ellipsoid have no say, and the covariance is corrected for their loss. Rows inside it
    count by their probability of being in no cluster of signals. The order of the rows does not matter.
    """
    x, location, scale = _prepare(z, folded, names)
    mean, cov = _fit_ellipsoid(x, np.ones(len(x)), folded, names)
    signed = ~folded
    if signed.any() and len(x) >= _FEWEST_FOR_CLUSTERS * rows_needed(x.shape[1]):
        weights = chance_by_width(x[:, signed], mean[signed], cov[np.ix_(signed, signed)]).sum(axis=0)
        if weights.min() < 0.99:
            mean, cov = _fit_ellipsoid(x, weights, folded, names)
    return location + scale * mean, cov * np.outer(scale, scale)


def rows_needed(d: int) -> int:
    """The fewest rows to which an ellipsoid is fitted."""
    return max(20, 5 * d)


def _prepare(z: Floats, folded: Mask, names: Sequence[str]) -> tuple[Floats, Floats, Floats]:
    """As `_standardise`, for the rows to which an ellipsoid is fitted."""
    n, d = z.shape
    needed = rows_needed(d)
    _require_rows(n, needed, d, "rows")
    _require_varying(z, names)
    z = without_piles(thin_rows(z, max(_MOST_CELLS // max(d, 10), 20 * d)), needed)
    _require_rows(len(z), needed, d, "rows that are not copies of one row")
    x, location, scale = _standardise(z, folded, names)
    _require_rows(len(x), needed, d, "finite rows")
    _require_full_rank(x, names)
    # An ellipsoid cuts a coarse grid unevenly, so spread each rounded value over the interval it stands for.
    x += rounding_steps(x) * np.random.default_rng(_SPREADING_SEED).uniform(-0.5, 0.5, x.shape)
    return x, location, scale


def _fit_ellipsoid(x: Floats, weights: Floats, folded: Mask, names: Sequence[str]) -> tuple[Floats, Floats]:
    """Alternate between choosing the rows inside the ellipsoid and fitting it to them."""
    n, d = weights.sum(), x.shape[1]
    # With few rows a column, a row that is left out looks farther than it is and never returns.
    kept_mass = 1 - _TRIMMED * (n / (n + 50 * d)) ** 2
    cutoff = special.chdtri(d, 1 - kept_mass)
    shrinkage = special.chdtr(d + 2, cutoff) / kept_mass  # The variance of N(0, I) inside the ball.

    def median(radii: Floats) -> float:
        return float(np.quantile(radii, 0.5 + d / (2 * n), weights=weights, method="inverted_cdf"))

    def fit(inside: Mask) -> tuple[Floats, Floats, Floats]:
        mean, cov = _moments(x[inside], weights[inside], folded)
        cov /= shrinkage
        if np.linalg.eigvalsh(cov)[0] < _COLLINEAR:
            _require_full_rank(x[inside], names, " in the centre of the data")
            cov += _COLLINEAR * np.eye(d)
        return mean, cov, np.square(whiten(x, mean, cov)).sum(axis=1)

    # The nearest half of the rows gives the shape of the centre before the ellipsoid can reach any signals.
    radii = np.square(x).sum(axis=1)
    for _ in range(3):
        mean, cov, radii = fit(radii <= median(radii))
    radii *= special.chdtri(d, 0.5) / median(radii)

    inside = np.zeros(len(x), dtype=bool)
    for _ in range(_MAX_ROUNDS):
        chosen = radii <= max(cutoff, median(radii))  # At least half, so the fit cannot shrink onto a clump.
        if np.count_nonzero(chosen != inside) <= len(x) // 5000:
            break
        inside = chosen
        mean, cov, radii = fit(inside)
    return mean, cov * _allowance_for_fitting(weights[inside].sum(), d)


def _allowance_for_fitting(n: float, d: int) -> float:
    """The factor on a covariance fitted to n rows that gives other rows the right tail at p = 0.1/n.

    Their squared radii follow Hotelling's T², whose tail is longer than χ²'s, and the rows left out of the
    fit are just those that may be rejected.
    """
    tail = 0.1 / n
    n = d + _EFFICIENCY * (n - d)
    hotelling = (1 + 1 / n) * d * (n - 1) / (n - d) * special.fdtri(d, n - d, 1 - tail)
    return float(hotelling / special.chdtri(d, tail))


def _moments(x: Floats, weights: Floats, folded: Mask) -> tuple[Floats, Floats]:
    total = weights.sum()
    mean = np.where(folded, 0.0, weights @ x / total)
    centred = (x - mean) * np.sqrt(weights)[:, None]
    cov = centred.T @ centred / (total - 1)
    cov[folded, :] = cov[:, folded] = 0.0
    cov[folded, folded] = weights @ np.square(x[:, folded]) / total
    return mean, cov


def _standardise(z: Floats, folded: Mask, names: Sequence[str]) -> tuple[Floats, Floats, Floats]:
    """The rows with no absurd value, in units of each column's robust scale; its location; that scale."""
    z = np.clip(z, -_INFINITE, _INFINITE)
    _require_varying(z, names)
    location, scale = median_and_scale(z, folded)
    usable = (np.abs(z - location) <= _ABSURD * scale) & (np.abs(z) < _INFINITE)
    return (z[usable.all(axis=1)] - location) / scale, location, scale


def _require_rows(n: int, needed: int, d: int, kind: str) -> None:
    if n < needed:
        raise InputError(
            f"too few rows to fit a null: {d} column{'s need' if d > 1 else ' needs'} at least {needed} "
            f"{kind}, and there are {n}. Use the standard null, or give its mean and covariance."
        )


def _require_varying(z: Floats, names: Sequence[str], where: str = "") -> None:
    constant = [repr(names[j]) for j in np.flatnonzero((z == z[0]).all(axis=0)).tolist()]
    if constant:
        subject = f"column {constant[0]} is" if len(constant) == 1 else f"columns {', '.join(constant)} are"
        raise InputError(f"cannot fit a null: {subject} constant{where}. Leave out constant columns.")


def _require_full_rank(x: Floats, names: Sequence[str], where: str = "") -> None:
    """Name the first column that the columns before it determine."""
    _require_varying(x, names, where)
    centred = x - x.mean(axis=0)
    centred /= np.linalg.norm(centred, axis=0)
    triangle = np.asarray(np.linalg.qr(centred, mode="r"))
    dependent = np.flatnonzero(np.square(np.diag(triangle)) < _COLLINEAR)
    if dependent.size == 0:
        return
    j = int(dependent[0])
    weights = np.abs(linalg.solve_triangular(triangle[:j, :j], triangle[:j, j]))
    others = [repr(names[k]) for k in np.flatnonzero(weights > 1e-3 * weights.max()).tolist()]
    relation = (
        f"duplicates column {others[0]}, up to sign, scale and shift"
        if len(others) == 1
        else f"is collinear with columns {', '.join(others)}"
    )
    raise InputError(f"cannot fit a null: column {names[j]!r} {relation}{where}. Leave one of them out.")
