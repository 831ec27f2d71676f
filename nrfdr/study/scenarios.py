"""Simulated data with a known truth. A scenario is a function `(n, d, rng) -> Dataset`."""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nrfdr.common.arrays import Floats
from nrfdr.errors import InputError
from nrfdr.nulls import STANDARD, GaussianNull
from nrfdr.study.datasets import Dataset
from nrfdr.study.real_noise import Genes
from nrfdr.study.side_scenario import SideScenario
from theory.oracles import Oracle

PAPER_PI0 = 0.8

Scenario = Callable[[int, int, np.random.Generator], Dataset]


def gaussian_mixture(
    n: int,
    pi0: float,
    means: ArrayLike,
    covs: Any = None,
    weights: ArrayLike | None = None,
    *,
    null: GaussianNull | None = None,
    rng: Any = None,
) -> Dataset:
    """round(π0·n) rows from `null` and the rest from a Gaussian mixture, shuffled, with their oracle.

    Parameters
    ----------
    means : (K, d) array, or (d,) for one part
    covs : sequence of K covariances, or one for one part, optional
        Each is a matrix, d variances, one variance, or None for the null's covariance.
    weights : (K,) array, default equal

    Returns
    -------
    Dataset

    Examples
    --------
    >>> def two_sided(n, d, rng):
    ...     return gaussian_mixture(n, 0.9, [[2.0] * d, [-2.0] * d], rng=rng)
    >>> two_sided(1000, 3, 0)
    <Dataset: n = 1,000, d = 3, 100 non-null; null standard normal>
    """
    if not (isinstance(n, numbers.Integral) and n >= 1):
        raise InputError(f"n must be an integer of at least 1, got {n!r}")
    if not isinstance(null, GaussianNull | None) or (null and null.folded.any()):
        raise InputError("the null of a Gaussian mixture must be a GaussianNull that is not folded")
    try:
        centres = np.atleast_2d(np.asarray(means, dtype=np.float64))
        null = (null or STANDARD).in_dimension(centres.shape[1])
        oracle = Oracle(pi0, means, covs, weights, null_mean=null.mean, null_cov=null.cov)
    except (TypeError, ValueError) as error:
        raise InputError(str(error)) from error
    spreads = [covs] * len(centres) if covs is None or np.ndim(means) < 2 else covs
    shares = (
        np.ones(len(centres)) if weights is None else np.atleast_1d(np.asarray(weights, dtype=np.float64))
    )

    generator = np.random.default_rng(rng)
    n0 = round(oracle.pi0 * n)
    parts = [null.sample(n0, generator)]
    sizes = generator.multinomial(n - n0, shares / shares.sum())
    for centre, cov, size in zip(centres, spreads, sizes, strict=True):
        parts.append(GaussianNull(centre, null.cov if cov is None else cov).sample(size, generator))
    order = generator.permutation(n)
    return Dataset(np.concatenate(parts)[order], order >= n0, null, oracle)


def random_correlation(d: int, rng: Any = None) -> Floats:
    """A matrix uniform over the d × d correlation matrices, as R's `rcorrmatrix(d, alphad=1)` draws.

    The correlation matrix R of a Wishart matrix with ν degrees of freedom has density proportional to
    det(R)^((ν − d − 1)/2), which is flat at ν = d + 1.

    Returns
    -------
    (d, d) array
    """
    vectors = np.random.default_rng(rng).standard_normal((d, d + 1))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    matrix: Floats = vectors @ vectors.T
    np.fill_diagonal(matrix, 1.0)
    return matrix


def scenario1(
    n: int, d: int, rng: np.random.Generator, *, strength: float = 2, pi0: float = PAPER_PI0
) -> Dataset:
    """Nulls N(0, I), non-nulls N(μ, I), with |μ| = strength."""
    return gaussian_mixture(n, pi0, _mean(d, strength), rng=rng)


def scenario2(
    n: int, d: int, rng: np.random.Generator, *, strength: float = 2, pi0: float = PAPER_PI0
) -> Dataset:
    """Nulls N(0, Σ), non-nulls N(μ, Σ), with |μ| = strength, as the paper's text says."""
    null = GaussianNull(cov=random_correlation(d, rng))
    return gaussian_mixture(n, pi0, _mean(d, strength), null=null, rng=rng)


def scenario2_identity(
    n: int, d: int, rng: np.random.Generator, *, strength: float = 2, pi0: float = PAPER_PI0
) -> Dataset:
    """Nulls N(0, I), non-nulls N(μ, Σ), with |μ| = strength: the other reading of scenario 2."""
    return gaussian_mixture(n, pi0, _mean(d, strength), random_correlation(d, rng), rng=rng)


def intro(
    n: int, d: int, rng: np.random.Generator, *, strength: float = 1, pi0: float = PAPER_PI0
) -> Dataset:
    """Nulls N(0, I), non-nulls N(μ, Σ), with |μ| = strength, as the paper's introduction says."""
    return gaussian_mixture(n, pi0, _mean(d, strength), random_correlation(d, rng), rng=rng)


def _mean(d: int, length: float) -> Floats:
    if not isinstance(length, numbers.Real):
        raise InputError(f"strength must be a number, got {length!r}")
    return np.full(d, length / np.sqrt(d))


SCENARIOS: dict[str, Scenario] = {
    "scenario1": scenario1,
    "scenario2": scenario2,
    "scenario2-identity": scenario2_identity,
    "intro": intro,
    "intro-mean2": scenario2_identity,  # The introduction's table, were its mean of length 2.
    "genes": Genes(),
    "side": SideScenario(),
}
