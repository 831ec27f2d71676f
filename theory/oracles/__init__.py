"""The oracle of the paper's Theorem 4, for Gaussian mixtures."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg, special

from theory.arguments import Floats, as_fraction, check_count, check_floats
from theory.arithmetic import check_level
from theory.oracles.parts import NonNullMixture, check_covariance
from theory.oracles.quadrature import Quadrature, reduce_to_line
from theory.oracles.sampling import ImportanceSample, sample

__all__ = ["Oracle", "Region"]

_FAR = 1e100  # stands in for an infinite z-value; its square is still a float


@dataclass(frozen=True)
class Region:
    """A region {z: Lfdr(z) < threshold}, and its error rates.

    Attributes
    ----------
    threshold : float
    null_mass, power : float
        Its probability under the null, and under the non-nulls.
    mfdr, mfnr : float
        E[V]/E[R], and the expected share of non-nulls among the accepted. 0/0 is 0.
    method : {"quadrature", "quasi-Monte Carlo"}
    errors : dict or None
        With quasi-Monte Carlo, the standard error of each of the five figures above, by name.
    why_empty : str or None
        If the region is empty, the reason.
    """

    threshold: float
    null_mass: float
    power: float
    mfdr: float
    mfnr: float
    method: str
    errors: dict[str, float] | None
    why_empty: str | None
    _oracle: "Oracle" = field(repr=False, compare=False)
    _level: float = field(repr=False)

    def contains(self, z: ArrayLike) -> NDArray[np.bool_]:
        """Whether each row of z is in the region.

        Returns
        -------
        (n,) array of bool
        """
        ratios = self._oracle.log_ratio(z)
        return np.ones(len(ratios), dtype=bool) if self._level == -np.inf else ratios > self._level


class Oracle:
    """The best rejection regions for a known Gaussian mixture.

    A share π0 of the z-values are N(null_mean, null_cov), and the rest Σ weights[k]·N(means[k], covs[k]).
    Masses come from quadrature when the likelihood ratio depends on one projection or one distance, and
    from quasi-Monte Carlo otherwise. Nothing is integrated until a region or a p-value is asked for.

    Parameters
    ----------
    pi0 : float
        The share of nulls, from 0 to 1.
    means : array_like, shape (K, d), or (d,) for one part
    covs : sequence of K covariances, optional
        Each is a (d, d) matrix, d variances or one variance; None, the default, is the null's covariance.
        When `means` has shape (d,), give the one covariance itself.
    weights : array_like, shape (K,), optional
        Equal by default. They are scaled to sum to 1.
    null_mean, null_cov : array_like, optional
        The standard normal by default.
    points : int
        Quasi-Monte Carlo points for the null and for each part, rounded up to a power of 2.
    rng : seed
        Scrambles those points. The default is fixed, so answers repeat.

    References
    ----------
    Sun and Cai (2007). Oracle and adaptive compound decision rules for false discovery rate control. JASA
    102, 901-912.

    Alishahi, Ehyaei and Shojaie (2016). A generalized Benjamini-Hochberg procedure for multivariate
    hypothesis testing. arXiv 1606.02386.

    Examples
    --------
    >>> oracle = Oracle(0.8, [2.0, 0.0])
    >>> round(oracle.region(0.1).mfnr, 5)
    0.13549
    >>> oracle.reject([[3.0, 0.0], [0.0, 3.0]], 0.1).tolist()
    [True, False]
    """

    def __init__(
        self,
        pi0: float,
        means: ArrayLike,
        covs: Any = None,
        weights: ArrayLike | None = None,
        *,
        null_mean: ArrayLike | None = None,
        null_cov: ArrayLike | None = None,
        points: int = 2**15,
        rng: Any = 0,
    ) -> None:
        self.pi0 = _check_share(pi0, "pi0")
        centres = check_floats(means, "means")
        if centres.ndim < 2:
            centres, covs = centres.reshape(1, -1), [covs]
        if centres.ndim != 2 or centres.size == 0 or not np.isfinite(centres).all():
            raise ValueError(f"means must be finite, of shape (K, d) or (d,), got shape {centres.shape}")
        count, self.d = centres.shape
        covs = [None] * count if covs is None else covs
        if not np.iterable(covs) or len(covs := list(covs)) != count:
            raise ValueError(f"covs must hold one covariance for each of the {count} rows of means")
        shares = np.ones(count) if weights is None else np.atleast_1d(check_floats(weights, "weights"))
        if shares.shape != (count,) or (shares < 0).any() or not 0 < shares.sum() < np.inf:
            raise ValueError(f"weights must be {count} non-negative numbers with a positive sum")
        self._centre = check_floats(0 if null_mean is None else null_mean, "null_mean")
        if self._centre.shape not in ((), (self.d,)) or not np.isfinite(self._centre).all():
            raise ValueError(f"null_mean must be {self.d} finite numbers, got shape {self._centre.shape}")
        base = check_covariance(1 if null_cov is None else null_cov, self.d, "null_cov")
        identity = np.eye(self.d)
        self._whiten = w = linalg.solve_triangular(np.linalg.cholesky(base), identity, lower=True)
        matrices = [base if cov is None else check_covariance(cov, self.d, "covs") for cov in covs]
        whitened = np.array([identity if (cov == base).all() else w @ cov @ w.T for cov in matrices])
        used = shares > 0
        self._parts = NonNullMixture(
            shares[used] / shares.sum(), (centres[used] - self._centre) @ w.T, whitened[used]
        )
        self._points, self._rng = check_count(points, "points", 1), np.random.default_rng(rng)
        self._regions: dict[float, Region] = {}

    def log_ratio(self, z: ArrayLike) -> Floats:
        """ln(f1/f0) at each row of z, which has shape (n, d); or (n,) if d = 1, or (d,) for one point.

        Returns
        -------
        (n,) array
        """
        x = check_floats(z, "z")
        if x.ndim < 2:
            x = x.reshape((-1, 1) if self.d == 1 else (1, -1))
        if x.ndim != 2 or x.shape[1] != self.d:
            raise ValueError(f"z must have {self.d} columns, got shape {np.shape(z)}")
        return self._parts.log_ratio((np.clip(x, -_FAR, _FAR) - self._centre) @ self._whiten.T)

    def lfdr(self, z: ArrayLike) -> Floats:
        """The local false discovery rate π0·f0/f at each row of z.

        Returns
        -------
        (n,) array
        """
        return np.asarray(special.expit(special.logit(self.pi0) - self.log_ratio(z)))

    def pvalues(self, z: ArrayLike) -> Floats:
        """The null mass of the nested family when it reaches each row: the null tail of f1/f0.

        Returns
        -------
        (n,) array
        """
        levels = np.nextafter(self.log_ratio(z), -np.inf)
        return np.minimum(self._integrators[0].masses(levels)[0], 1)

    def reject(self, z: ArrayLike, q: float) -> NDArray[np.bool_]:
        """Which rows of z the optimal region at level q rejects.

        Returns
        -------
        (n,) array of bool
        """
        return self.region(q).contains(z)

    @cached_property
    def smallest_lfdr(self) -> float:
        """The infimum of Lfdr. No region has an mFDR below it."""
        if self.pi0 in (0, 1):
            return self.pi0
        return float(special.expit(special.logit(self.pi0) - self._parts.largest_log_ratio()))

    def region(self, q: float) -> Region:
        """The region of greatest power among those with mFDR at most q.

        It is everything if π0 ≤ q. It is empty if Lfdr is nowhere below q, and `why_empty` then says so.

        Returns
        -------
        Region
        """
        q = float(as_fraction(check_level(q)[1], "q"))
        if q not in self._regions:
            if self.pi0 <= q:
                found = self._describe(lambda _: -np.inf)
            elif self.smallest_lfdr >= q:
                reason = f"no region has Lfdr below q = {q:g}: the smallest Lfdr is {self.smallest_lfdr:.4g}"
                found = self._describe(lambda _: np.inf, reason)
            else:
                odds = self.pi0 * (1 - q) / ((1 - self.pi0) * q)
                found = self._describe(lambda masses: _lowest_level(masses, lambda f0, f1: odds * f0 <= f1))
            self._regions[q] = found
        return self._regions[q]

    def nested(self, t: float) -> Region:
        """Ω_t, the member of the optimal nested family that has null mass t.

        Returns
        -------
        Region
        """
        t = _check_share(t, "t")
        if t in (0, 1):
            return self._describe(lambda _: -np.inf if t else np.inf, None if t else "t is 0")
        return self._describe(lambda masses: _lowest_level(masses, lambda f0, _: f0 <= t))

    @cached_property
    def _integrators(self) -> tuple[Quadrature | ImportanceSample, list[ImportanceSample]]:
        line = reduce_to_line(self._parts)
        return (line, []) if line else sample(self._parts, self._points, self._rng)

    def _describe(
        self, choose: Callable[[Quadrature | ImportanceSample], float], reason: str | None = None
    ) -> Region:
        main, replicates = self._integrators
        level = choose(main)
        figures = self._figures(main, level)
        errors = None
        if replicates:
            repeats = [list(self._figures(each, choose(each)).values()) for each in replicates]
            spread = np.std(repeats, axis=0, ddof=1) / np.sqrt(len(repeats))
            errors = dict(zip(figures, spread.tolist(), strict=True))
        method = "quasi-Monte Carlo" if replicates else "quadrature"
        if reason is None and figures["power"] == figures["null_mass"] == 0:
            reason, level = f"the region is too small for {method} to find", np.inf
        return Region(**figures, method=method, errors=errors, why_empty=reason, _oracle=self, _level=level)

    def _figures(self, integrator: Quadrature | ImportanceSample, level: float) -> dict[str, float]:
        if np.isinf(level):
            null_mass = power = threshold = float(level < 0)
        else:
            null_mass, power = (min(float(mass[0]), 1.0) for mass in integrator.masses(np.array([level])))
            threshold = float(special.expit(special.logit(self.pi0) - level))
        false, missed = self.pi0 * null_mass, (1 - self.pi0) * (1 - power)
        return {
            "threshold": threshold,
            "null_mass": null_mass,
            "power": power,
            "mfdr": false and false / (false + (1 - self.pi0) * power),
            "mfnr": missed and missed / (missed + self.pi0 * (1 - null_mass)),
        }


def _check_share(value: Any, name: str) -> float:
    share = float(as_fraction(value, name))
    if not 0 <= share <= 1:
        raise ValueError(f"{name} must lie between 0 and 1, got {value}")
    return share


def _lowest_level(
    integrator: Quadrature | ImportanceSample, allowed: Callable[[Floats, Floats], Any]
) -> float:
    """The lowest level whose set is allowed, given F0 and F1. Every higher level must be allowed too."""
    low, high = float(integrator.heights.min()) - 1, float(integrator.heights.max())
    while high - low > 1e-13 * max(1, abs(high)):
        levels = np.linspace(low, high, 130)
        first = 1 + int(np.argmax(np.append(allowed(*integrator.masses(levels[1:-1])), True)))
        low, high = float(levels[first - 1]), float(levels[first])
    return high
