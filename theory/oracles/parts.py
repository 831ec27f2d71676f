"""A Gaussian mixture in the coordinates where the null is N(0, I)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy  # It loads scipy.optimize, which is slow to import, on first use.
from scipy import linalg, special

from theory.arguments import Floats, check_floats

TOLERANCE = 1e-9
"""Whitened means and covariances that differ by less than this count as equal."""


def check_covariance(cov: Any, d: int, name: str) -> Floats:
    """A (d, d) positive definite matrix, from a matrix, d variances or one variance."""
    matrix = check_floats(cov, name)
    if matrix.shape in ((), (d,)):
        matrix = np.diag(np.broadcast_to(matrix, d))
    if matrix.shape != (d, d):
        raise ValueError(
            f"{name} must be a variance, {d} variances or a {d} × {d} matrix, got {matrix.shape}"
        )
    if not (np.isfinite(matrix).all() and np.allclose(matrix, matrix.T) and linalg.eigvalsh(matrix)[0] > 0):
        raise ValueError(f"{name} must be symmetric and positive definite")
    return matrix


@dataclass(frozen=True)
class NonNullMixture:
    """The non-null density f1 = Σ weights[k]·N(means[k], covs[k]), beside the null f0 = N(0, I)."""

    weights: Floats
    means: Floats
    covs: Floats

    @cached_property
    def quadratics(self) -> tuple[Floats, Floats, Floats]:
        """(A, b, c) with f1/f0 = Σ exp(x·A[k]x + b[k]·x + c[k])."""
        precisions = np.linalg.inv(self.covs)
        curvatures = (np.eye(self.means.shape[1]) - precisions) / 2
        curvatures[np.abs(curvatures) < TOLERANCE] = 0
        slopes = np.einsum("kij,kj->ki", precisions, self.means)
        spread = np.linalg.slogdet(self.covs)[1] + (slopes * self.means).sum(axis=1)
        return curvatures, slopes, np.log(self.weights) - spread / 2

    def log_ratio(self, x: Floats) -> Floats:
        """ln(f1/f0) at each row of x."""
        total = np.full(len(x), -np.inf)
        for curvature, slope, constant in zip(*self.quadratics, strict=True):
            bend = np.einsum("ij,ij->i", x @ curvature, x) if curvature.any() else 0
            total = np.logaddexp(total, bend + x @ slope + constant)
        return total

    def largest_log_ratio(self) -> float:
        """The supremum of ln(f1/f0). If finite, it is found by climbing from each peak and midpoint."""
        peaks = []
        for curvature, slope, _ in zip(*self.quadratics, strict=True):
            peak = -np.linalg.pinv(curvature, hermitian=True, rtol=TOLERANCE) @ slope / 2
            flat_top = np.allclose(2 * curvature @ peak, -slope, atol=TOLERANCE)
            if linalg.eigvalsh(curvature)[-1] > TOLERANCE or not flat_top:
                return np.inf
            peaks.append(peak)
        starts = [(peak + other) / 2 for i, peak in enumerate(peaks) for other in peaks[i:]]
        return max(-float(scipy.optimize.minimize(self._descent, start, jac=True).fun) for start in starts)

    def _descent(self, x: Floats) -> tuple[float, Floats]:
        curvatures, slopes, constants = self.quadratics
        terms = (curvatures @ x + slopes) @ x + constants
        return -float(special.logsumexp(terms)), -special.softmax(terms) @ (2 * curvatures @ x + slopes)
