"""What the runs of one case say about its FDR."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from nrfdr.common.arrays import Floats

_OPTIMISM = 2.5  # In standard errors.

# An excess of this many times sd/√runs, planted in one of 64 cases, is found about nine times in ten, even
# when every other case has an FDR of exactly q.
_DETECTABLE = 34

CONFIDENCE = 0.95


@dataclass
class Tally:
    """The FDPs of one case so far, and what the claim allowed, which in one run is at most `ceiling`.

    `least` is the lowest value that a run can give: 0, or −1 for the difference of two FDPs.
    """

    ceiling: float
    least: float = 0.0
    runs: int = 0
    total: float = 0.0
    squares: float = 0.0
    allowed: float = 0.0
    null_shares: float = 0.0

    def add(self, fdp: float, bound: float, pi0: float) -> None:
        self.runs += 1
        self.total += fdp
        self.squares += fdp * fdp
        self.allowed += bound
        self.null_shares += pi0

    @property
    def pi0(self) -> float:
        return self.null_shares / max(self.runs, 1)

    @property
    def mean(self) -> float:
        return self.total / max(self.runs, 1)

    @property
    def excess(self) -> float:
        return (self.total - self.allowed) / max(self.runs, 1)

    @property
    def spread(self) -> float:
        """The standard deviation, with one more run as wild as an FDP that keeps the claim can be."""
        scatter = max(self.squares - self.total * self.mean, 0.0)
        return math.sqrt((scatter + self.ceiling * (1 - self.ceiling)) / max(self.runs, 1))

    @property
    def error(self) -> float:
        return self.spread / math.sqrt(max(self.runs, 1))

    @property
    def suspicion(self) -> float:
        return self.excess / self.error

    @property
    def promise(self) -> float:
        """An optimistic excess in standard deviations, which is what sets the cost of confirming it."""
        return (self.suspicion + _OPTIMISM) / math.sqrt(max(self.runs, 1))

    @property
    def stake(self) -> float:
        """About the λ at which wealth grows fastest, if the excess is a little less than it seems."""
        excess = max(self.excess - self.error / 2, 0.0)
        return min(excess / (self.spread**2 + excess**2), 0.9 / (self.ceiling - self.least))


class TallyByTime:
    """The losses of one case of a stream at each time. A stream that has ended keeps its last loss."""

    def __init__(self) -> None:
        self._runs, self._sums = 0, np.zeros((2, 1))

    def add(self, losses: Floats) -> None:
        if (longer := len(losses) - self._sums.shape[1]) > 0:
            self._sums = np.pad(self._sums, ((0, 0), (0, longer)), mode="edge")
        elif longer:
            losses = np.pad(losses, (0, -longer), mode="edge")
        self._runs += 1
        self._sums += [losses, losses**2]

    def worst_time(self, q: float) -> int | None:
        """The latest time at which the mean is the most standard errors above q. It is None at first."""
        if not self._runs:
            return None
        total, squares = self._sums
        scatter = np.maximum(squares - total**2 / self._runs, 0) + q * (1 - q)
        suspicion = (total - q * self._runs) / np.sqrt(scatter)
        return len(suspicion) - int(suspicion[::-1].argmax())


def detectable_excess(q: float, runs: int, cases: int = 64) -> float:
    """The δ with δ = c·√(p(1 − p)/runs) at p = q + δ: no FDP of mean p varies more than p(1 − p)."""
    k = _DETECTABLE**2 * (cases + 16) / 80 / max(runs, 1)
    slope = k * (1 - 2 * q)
    return (slope + math.sqrt(slope**2 + 4 * (1 + k) * k * q * (1 - q))) / (2 * (1 + k))


def upper_bound(fdps: Sequence[float]) -> float:
    """A bound that the FDR is below with probability CONFIDENCE, for any law and however the runs ended.

    To test FDR ≥ m, wealth is multiplied in each run by 1 + s(m − FDP)/(1 − m), which is positive for a
    stake s < 1. The wealth is split between bold stakes, for steady FDPs, and timid ones. It grows with m,
    and by Ville's inequality it seldom reaches 1/(1 − CONFIDENCE) at the true FDR.
    """
    stakes, shares = np.array([[0.99], [0.7], [0.35], [0.15], [0.05]]), [0.6, 0.1, 0.1, 0.1, 0.1]
    low, high, values = 0.0, 1.0, np.asarray(fdps)
    for _ in range(20):
        m = (low + high) / 2
        wealth = special.logsumexp(np.log1p(stakes * (m - values) / (1 - m)).sum(axis=1), b=shares)
        low, high = (low, m) if wealth >= -math.log(1 - CONFIDENCE) else (m, high)
    return high
