"""The shapes of signal on which the default rule's power is measured. The null is N(0, I) in all."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special, stats

from nrfdr.common.arrays import Floats, Mask
from nrfdr.study.baselines import benjamini_hochberg


@dataclass(frozen=True)
class Case:
    """Non-nulls come from `parts`, which are SciPy distributions, each equally likely."""

    name: str
    n: int
    d: int
    pi0: float
    non_nulls: str
    parts: Sequence[Any]
    target: float = 0.9  # A share of the BH oracle's power, below which `peel` has got worse.
    oracle_draws: int = 200_000  # From the null, and as many from the non-nulls.

    def simulate(self, seed: int) -> tuple[Floats, Mask]:
        """The z-values, and which rows are non-null."""
        rng = np.random.default_rng(seed)
        z = rng.standard_normal((self.n, self.d))
        n1 = round(self.n * (1 - self.pi0))
        sizes = rng.multinomial(n1, np.full(len(self.parts), 1 / len(self.parts)))
        drawn = [
            part.rvs(size, random_state=rng) for part, size in zip(self.parts, sizes, strict=True) if size
        ]
        z[:n1] = np.concatenate([np.reshape(rows, (-1, self.d)) for rows in drawn])
        return z, np.arange(self.n) < n1

    def oracle_pvalues(self, z: Floats) -> Floats:
        """The null tail of the true likelihood ratio, at each row."""
        log_ratios, tails = self._null_tail
        return np.asarray(np.interp(self._log_ratio(z), log_ratios, tails))

    def bh_oracle(self, z: Floats, q: float) -> Mask:
        """BH at q on the true ratio. Its FDR is π0·q, which is the bound on that of `peel`."""
        return benjamini_hochberg(self.oracle_pvalues(z), q)

    def full_oracle(self, z: Floats, q: float) -> Mask:
        """BH at q/π0 on the true ratio. It spends all of q, as adaptive `peel` tries to."""
        return self.bh_oracle(z, q / self.pi0)

    def oracle_power(self, q: float) -> float:
        """The power of the BH oracle as n grows: the share of non-nulls above its limiting threshold."""
        log_ratios, tails = self._null_tail
        above = np.cumsum(special.expit(log_ratios)[::-1])[::-1]
        powers = above / above[0]
        return float(powers[tails <= q * (self.pi0 * tails + (1 - self.pi0) * powers)].max(initial=0))

    def _log_ratio(self, z: Floats) -> Floats:
        density = special.logsumexp([part.logpdf(z) for part in self.parts], axis=0, b=1 / len(self.parts))
        return np.asarray(density + (np.square(z).sum(axis=1) + self.d * np.log(2 * np.pi)) / 2)

    @cached_property
    def _null_tail(self) -> tuple[Floats, Floats]:
        """Log ratios in order, and the null mass above each. Null draws alone are too few that far out."""
        rng, each = np.random.default_rng(0), self.oracle_draws // len(self.parts)
        logs = []
        for part in self.parts:
            logs.append(self._log_ratio(rng.standard_normal((each, self.d))))
            logs.append(self._log_ratio(np.reshape(part.rvs(each, random_state=rng), (each, self.d))))
        ordered = np.sort(np.concatenate(logs))
        above = np.cumsum(special.expit(-ordered)[::-1])[::-1]  # Weights of importance sampling.
        return ordered, above / above[0]


def _at(*means: Floats, cov: Floats | float = 1.0) -> list[Any]:
    return [stats.multivariate_normal(mean, cov) for mean in means]


def _u(d: int) -> Floats:
    return np.full(d, d**-0.5)


def _directions(d: int, count: int) -> Floats:
    """Unit vectors that favour no axis."""
    vectors = np.random.default_rng([d, count]).standard_normal((count, d))
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def _factors(d: int, count: int, variance: float) -> list[Any]:
    loadings = _directions(d, count)
    return _at(np.zeros(d), cov=np.eye(d) + variance * loadings.T @ loadings)


def _v(d: int) -> Floats:
    return np.asarray(_directions(d, 1)[0])


def _chain(d: int, correlation: float) -> Floats:
    return np.asarray(correlation ** np.abs(np.subtract.outer(np.arange(d), np.arange(d))))


def _flat(d: int) -> Floats:
    """A covariance that favours no axis, with eigenvalues in geometric steps from 0.02 to 3."""
    axes = np.linalg.qr(_directions(d, d))[0]
    return np.asarray(axes * np.geomspace(0.02, 3, d) @ axes.T)


def _arc(count: int, radius: float, angle: float) -> Floats:
    angles = np.linspace(0, angle, count)
    return np.asarray(radius * np.column_stack([np.cos(angles), np.sin(angles)]))


def _parabola(d: int) -> Floats:
    """Points along a parabola, in a plane that favours no axis."""
    t = np.linspace(-3, 3, 15)
    return np.asarray(np.column_stack([t, 3 - t**2 / 3]) @ np.linalg.qr(_directions(d, 2).T)[0].T)


def _like_gtex() -> Floats:
    """A stand-in for the second moments of strong eQTLs in 44 tissues of GTEx, with a mean diagonal of 1.

    Its eigenvalues are 30.4, 1.4 and 1.1, and then fall off. The first factor is in all tissues, unevenly.
    """
    loadings = np.random.default_rng(44).standard_normal((44, 44))
    loadings[:, 0] = 1 + loadings[:, 0] / 3
    axes, rest = np.linalg.qr(loadings)[0], 1 / np.arange(5, 46)
    return np.asarray(axes * np.append([30.4, 1.4, 1.1], 11.1 * rest / rest.sum()) @ axes.T)


def tissues(shared: Floats) -> Case:
    """Tissues that share weak or strong effects of covariance `shared`. Eight also have their own."""
    d = len(shared)
    covariances = [np.eye(d) + 0.3 * shared, np.eye(d) + shared, np.diag(np.repeat([1.0, 3.0], [d - 8, 8]))]
    parts = [stats.multivariate_normal(np.zeros(d), cov) for cov in covariances]
    return Case("tissues", 8_000, d, 0.8, "N(0, I + 0.3S), N(0, I + S), variance 3 in 8 columns", parts)


MAIN_CASES = [
    Case("small shift", 1_000, 2, 0.8, "at 2u", _at(2 * _u(2)), 0.95),
    Case("small, wide", 1_000, 10, 0.8, "at 2u", _at(2 * _u(10))),
    Case("large, wide", 10_000, 10, 0.8, "at 2u", _at(2 * _u(10)), 0.95),
    Case("two-sided", 2_000, 5, 0.8, "at ±2.5u", _at(2.5 * _u(5), -2.5 * _u(5)), 0.95),
    Case("clusters", 2_000, 5, 0.8, "at 3e₁, −3e₂, 3e₃", _at(*np.eye(5)[:3] * [[3], [-3], [3]]), 0.95),
    Case("scale", 2_000, 5, 0.8, "N(0, 4I)", _at(np.zeros(5), cov=4), 0.95),
    Case("sparse", 10_000, 5, 0.99, "at 4u", _at(4 * _u(5)), 0.95),
    tissues(_like_gtex()),
]

MORE_CASES = [
    Case("one column", 2_000, 1, 0.8, "at 2.5", _at(2.5 * _u(1))),
    Case("few rows", 200, 3, 0.8, "at 3v", _at(3 * _v(3))),
    Case("small, wide, turned", 1_000, 10, 0.8, "at 2v", _at(2 * _v(10))),
    Case("50 columns", 5_000, 50, 0.8, "at 2v", _at(2 * _v(50))),
    Case("50 columns, two-sided", 5_000, 50, 0.9, "at ±3v", _at(3 * _v(50), -3 * _v(50))),
    Case(
        "heavy tails", 2_000, 5, 0.8, "t₃ about 0, scale 1.5", [stats.multivariate_t(np.zeros(5), 2.25, df=3)]
    ),
    Case("heavy shift", 2_000, 5, 0.8, "t₃ about 2v", [stats.multivariate_t(2 * _v(5), df=3)]),
    Case("shared factor", 2_000, 10, 0.8, "N(0, I + 9vvᵀ)", _factors(10, 1, 9)),
    Case("three factors", 5_000, 20, 0.8, "N(0, I + 5Σvvᵀ)", _factors(20, 3, 5)),
    Case("narrow", 2_000, 2, 0.9, "N(2v, 0.2²I)", _at(2 * _v(2), cov=0.04)),
    Case("narrow, wide", 2_000, 10, 0.9, "N(2v, 0.5²I)", _at(2 * _v(10), cov=0.25)),
    Case(
        "narrow and far",
        5_000,
        3,
        0.9,
        "N(−1.5v, 0.2²I), at 4v",
        _at(-1.5 * _v(3), cov=0.04) + _at(4 * _v(3)),
    ),
    Case("correlated signal", 2_000, 5, 0.8, "N(2v, AR(0.8))", _at(2 * _v(5), cov=_chain(5, 0.8))),
    Case("flat", 2_000, 10, 0.8, "N(2v, Σ), eigenvalues 0.02 to 3", _at(2 * _v(10), cov=_flat(10))),
    Case("arc", 3_000, 2, 0.85, "N(·, 0.5²I) along an arc", _at(*_arc(15, 3, 2.5), cov=0.25)),
    Case("parabola", 3_000, 5, 0.8, "along a parabola", _at(*_parabola(5))),
    Case("mixed strengths", 2_000, 5, 0.8, "at 1.5v, 3v, 8v", _at(*_directions(5, 3) * [[1.5], [3], [8]])),
    Case("eight clusters", 5_000, 10, 0.8, "at 3v, eight times", _at(*3 * _directions(10, 8))),
    Case("any one column", 2_000, 10, 0.9, "at ±4e₁, …, ±4e₁₀", _at(*4 * np.eye(10), *-4 * np.eye(10))),
    Case("very sparse", 10_000, 10, 0.998, "at 4.5v", _at(4.5 * _v(10))),
    Case("a dozen", 1_000, 5, 0.988, "at 4v", _at(4 * _v(5))),
    Case("dense, weak", 2_000, 5, 0.4, "at 1.3v", _at(1.3 * _v(5))),
]

CASES = {case.name: case for case in MAIN_CASES + MORE_CASES}
