"""Turn p-values, t and χ² into z-values, keeping their precision far into the tails."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from nrfdr.common.arrays import Floats
from nrfdr.errors import InputError

SMALLEST_P = float(np.finfo(np.float64).smallest_subnormal)


def z_from_p(p: ArrayLike, sign: ArrayLike | None = None) -> Floats:
    """The z-values of two-sided p-values: sign(effect)·Φ⁻¹(1 − p/2).

    Parameters
    ----------
    p : array_like
        Unadjusted two-sided p-values. NaN stays NaN. A p of 0 is taken as the smallest positive
        float, 5e-324, and gives ``|z|`` = 38.5.
    sign : array_like, optional
        The effects, of which only the sign is used: an effect of 0 has no direction, and gives z = 0.
        Without it the answer is ``|z|``, whose null is folded: see `GaussianNull`.

    Returns
    -------
    ndarray
        The z-values, in the shape of `p`.

    Examples
    --------
    >>> z_from_p([0.05, 1e-300, 1.0], sign=[-2.0, 0.4, 0.1]).round(2).tolist()
    [-1.96, 37.07, 0.0]
    """
    values = _floats(p, "p")
    outside = (values < 0) | (values > 1)
    if outside.any():
        raise InputError(f"p-values must lie in [0, 1], got {values[outside].flat[0]:g}")
    size = z_from_log_p(np.log(np.maximum(values, SMALLEST_P)))
    if sign is None:
        return size
    effects = _floats(sign, "sign")
    if effects.shape != size.shape:
        raise InputError(f"sign has shape {effects.shape}, but p has shape {size.shape}")
    return np.asarray(np.sign(effects) * size + 0.0)  # Adding 0 turns −0 into 0.


def z_from_log_p(log_p: Floats) -> Floats:
    """Φ⁻¹(1 − p/2) from the natural logarithm of p. As a float, 1 − p/2 is 1 for every p under 1e-16."""
    return np.where(log_p == 0, 0.0, np.abs(special.ndtri_exp(log_p - np.log(2))))


def z_from_chi2(chi2: Floats, df: ArrayLike) -> Floats:
    """The |z| with the same tail probability."""
    freedom = np.broadcast_to(np.asarray(df, dtype=float), chi2.shape)
    tail = special.chdtrc(freedom, chi2)
    with np.errstate(divide="ignore"):
        log_p = np.log(tail)
    for row in np.flatnonzero((tail < 1e-300) & np.isfinite(chi2) & (freedom != 1)):
        import mpmath

        log_p[row] = mpmath.log(mpmath.gammainc(freedom[row] / 2, chi2[row] / 2, regularized=True))
    return np.where(freedom == 1, np.sqrt(chi2), z_from_log_p(log_p))


def z_from_t(t: ArrayLike, df: ArrayLike) -> Floats:
    """The z-values with the same tail probabilities as t-statistics.

    Parameters
    ----------
    t : array_like
        The statistics. NaN stays NaN, and ±inf stays ±inf.
    df : array_like
        Positive degrees of freedom, broadcast against `t`.

    Returns
    -------
    ndarray
        The z-values, with the signs of `t`.

    Examples
    --------
    >>> z_from_t([2.228, -1e40], df=10).round(2).tolist()
    [1.96, -42.59]
    """
    values, freedom = _floats(t, "t"), _floats(df, "df")
    if (freedom <= 0).any():
        raise InputError(f"degrees of freedom must be positive, got {freedom[freedom <= 0].flat[0]:g}")
    try:
        values, freedom = np.broadcast_arrays(values, freedom)
    except ValueError:
        raise InputError(f"df has shape {freedom.shape}, which does not fit t's {values.shape}") from None
    size = np.abs(values)
    tail = np.asarray(special.stdtr(freedom, -size))
    z = np.array(np.abs(special.ndtri(tail)))
    far = ((tail < 1e-300) | (size > 1e100)) & np.isfinite(size) & np.isfinite(freedom)
    z[far] = -special.ndtri_exp(_log_far_tail(size[far], freedom[far]))
    return np.where(np.isposinf(freedom), values, np.sign(values) * z + 0.0)


def _log_far_tail(t: Floats, df: Floats) -> Floats:
    """log P(T > t) where the probability itself underflows, which needs t > 37.

    With x = df/(df + t²), P = x^(df/2) (1 − x)^(−1/2) ₂F₁(1/2, 1; df/2 + 1; −df/t²) / (df·B(df/2, 1/2)).
    Term k + 1 of that series is under (2k + 1)/t² times term k, so ten terms fill a float.
    """
    log_ratio = 2 * np.log(t) - np.log(df)
    term, series = np.ones_like(t), np.ones_like(t)
    for k in range(10):
        term = -term * (k + 0.5) / (df / 2 + 1 + k) * np.exp(-log_ratio)
        series += term
    log_powers = -df / 2 * np.logaddexp(0, log_ratio) + np.logaddexp(0, -log_ratio) / 2
    return np.asarray(log_powers + np.log(series) - np.log(df) - special.betaln(df / 2, 0.5))


def _floats(values: ArrayLike, name: str) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from error
