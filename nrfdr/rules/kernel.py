"""The paper's rule: a kernel density estimate over the null density."""

import numbers
from dataclasses import dataclass

import numpy as np

from nrfdr.common.arrays import Floats
from nrfdr.common.threads import one_thread
from nrfdr.core.protocol import Seen, Step
from nrfdr.errors import InputError
from nrfdr.rules.geometry import GuardedScore, features, squared_norm, subsample

_CELLS = 2**16  # Kernel values held at once: they stay in the processor's cache.
_MAX_CENTRES = 1_000
_POOL_FLOOR = 0.2  # Of N(0, 4I), added to the pool's estimate: a sample of the pool misses most far points.
_MIN_SPREAD = 0.1  # In null standard deviations. Tied points would otherwise give a bandwidth of 0.


@dataclass(frozen=True)
class Kernel:
    """The rule of the paper's Algorithm 1: rank by f̂/f0, where f̂ is a kernel density estimate.

    The kernel is a product of Gaussians in whitened coordinates, and coordinate j has the
    normal-reference bandwidth s_j·(4/((d + 2)k))^(1/(d + 4)) for k points with spread s_j.

    In `nr` the estimate uses the points rejected so far; with fewer than two, the rule is radial. In
    `peel` the covered points are those that look most null, so it peels radially for a while and then
    uses the pool.

    Parameters
    ----------
    refit_every : int, optional
        Refit after this many data points: 1 is the paper's algorithm, and is slow. By default `nr`
        refits whenever the points have grown by half, on at most 1,000 of them.

    References
    ----------
    Alishahi, Ehyaei and Shojaie (2016). A generalized Benjamini-Hochberg procedure for multivariate
    hypothesis testing. arXiv 1606.02386.
    """

    refit_every: int | None = None

    def __post_init__(self) -> None:
        every = self.refit_every
        if every is not None and not (isinstance(every, numbers.Integral) and every >= 1):
            raise InputError(f"refit_every must be an integer of at least 1, got {every!r}")

    def __call__(self, seen: Seen) -> Step:
        if seen.pool is None:
            centres = seen.z if self.refit_every else subsample(seen.z, _MAX_CENTRES, seen.rng)
            points = self.refit_every or max(1, len(seen.z) // 2)
            return Step(self._score(seen, centres), points=points)
        if seen.mass < 0.45:
            return Step(GuardedScore(seen.null, squared_norm), mass=0.5)
        centres = subsample(seen.pool, _MAX_CENTRES, seen.rng)
        return Step(self._score(seen, centres, floor=_POOL_FLOOR), points=self.refit_every)

    @staticmethod
    def _score(seen: Seen, centres: Floats, floor: float = 0.0) -> GuardedScore:
        if len(centres) < 2:
            return GuardedScore(seen.null, squared_norm)
        return GuardedScore(seen.null, _LogRatio.fit(features(seen.null, centres), floor))


@dataclass(frozen=True, eq=False)
class _LogRatio:
    """log(f̂/f0) at whitened points."""

    centres: Floats  # In units of the bandwidth.
    bandwidth: Floats
    floor: float

    @classmethod
    def fit(cls, points: Floats, floor: float) -> "_LogRatio":
        k, d = points.shape
        spread = np.maximum(points.std(axis=0, ddof=1), _MIN_SPREAD)
        bandwidth = spread * (4 / ((d + 2) * k)) ** (1 / (d + 4))
        return cls(points / bandwidth, bandwidth, floor)

    def __call__(self, x: Floats) -> Floats:
        radius2, volume = squared_norm(x), np.log(len(self.centres)) + np.log(self.bandwidth).sum()
        with one_thread():
            ratio: Floats = _log_kernel_sums(x / self.bandwidth, self.centres) - volume + radius2 / 2
        if self.floor:
            ratio = np.logaddexp(ratio, np.log(self.floor) - x.shape[1] * np.log(2) + 3 * radius2 / 8)
        return ratio


def _log_kernel_sums(x: Floats, centres: Floats) -> Floats:
    """For each x, the log of the sum of exp(-|x - c|²/2) over the centres c."""
    # One product gives every exponent.
    left = np.column_stack([x, -squared_norm(x) / 2, np.ones(len(x))])
    right = np.vstack([centres.T, np.ones(len(centres)), -squared_norm(centres) / 2])
    rows = max(1, _CELLS // len(centres))

    # Single precision is three times as fast, and serves wherever the exponents are modest.
    quick_left, quick_right, sums = left.astype(np.float32), right.astype(np.float32), np.empty(len(x))
    ones = np.ones(len(centres), dtype=np.float32)
    for start in range(0, len(x), rows):
        terms = quick_left[start : start + rows] @ quick_right
        sums[start : start + rows] = np.exp(np.clip(terms, -80, 1, out=terms), out=terms) @ ones
    logs: Floats = np.log(sums)

    far = np.flatnonzero((logs < -55) | (left[:, -2] < -200))
    for start in range(0, len(far), rows):
        exact = left[far[start : start + rows]] @ right
        top = exact.max(axis=1)
        exact -= top[:, None]
        logs[far[start : start + rows]] = top + np.log(np.exp(np.maximum(exact, -50, out=exact)).sum(axis=1))
    return logs
