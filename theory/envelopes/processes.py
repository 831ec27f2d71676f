"""The law of N(t), the number of null p-values at most t, and its chance to cross an envelope.

Each law is that of a process with independent increments, given its total where the total is fixed.
So one recursion serves them all: carry the law of N from one threshold to the next, and take out the
paths that cross.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from theory.arguments import Floats, as_fraction, check_count, refuse_if_large

_MOST_EXACT_TERMS = 2e6  # About a minute of arithmetic in fractions.
_LONGEST_DIRECT = 300_000  # Products in one convolution. Beyond this an FFT is faster.


@dataclass(frozen=True)
class NullProcess(ABC):
    """The count of the null p-values under a threshold, when all `n` rows are null."""

    n: int

    def __post_init__(self) -> None:
        check_count(self.n, "n", minimum=1)

    @property
    def end(self) -> int | None:
        """The threshold under which all n rows lie, or None if the total is not fixed."""
        return None

    @property
    def dispersion(self) -> float:
        """The variance of an increment, divided by its mean."""
        return 1.0

    @abstractmethod
    def thresholds(self, ranks: Floats, chances: Floats) -> Floats:
        """For each rank k, the threshold that k null rows reach with about the given chance.

        Returns
        -------
        array
            A threshold for each rank.
        """

    @abstractmethod
    def _mean(self, length: float) -> float:
        """The mean of an increment over this length."""

    @abstractmethod
    def _log_chances(self, length: float, sizes: Floats) -> Floats:
        """The log of the chance that an increment over this length has each of these sizes."""

    @abstractmethod
    def _weight(self, length: Fraction, size: int) -> Fraction:
        """That chance as a fraction. Where the total is fixed, factors that cancel are left out."""

    def coverage(self, thresholds: Sequence[Any], limits: Sequence[int]) -> Fraction:
        """The exact chance that N(thresholds[j]) ≤ limits[j] for every j. It is for small cases.

        Returns
        -------
        fractions.Fraction
        """
        steps = self._checked([as_fraction(t, "a threshold") for t in thresholds], limits)
        terms = sum((limit + 1) ** 2 / 2 for _, limit in steps)
        refuse_if_large("the exact coverage", terms, _MOST_EXACT_TERMS, "terms", "Use crossing_chance.")
        law, reached = [Fraction(1)], Fraction(0)
        for threshold, limit in steps:
            step = [self._weight(threshold - reached, size) for size in range(limit + 1)]
            law = [
                sum(
                    (weight * step[count - before] for before, weight in enumerate(law[: count + 1])),
                    Fraction(),
                )
                for count in range(limit + 1)
            ]
            reached = threshold
        if self.end is None:
            return sum(law, Fraction())
        rest = (weight * self._weight(self.end - reached, self.n - count) for count, weight in enumerate(law))
        return sum(rest, Fraction()) / self._weight(Fraction(self.end), self.n)

    def crossing_chance(self, thresholds: Sequence[float], limits: Sequence[int]) -> float:
        """One minus `coverage`, in floats. It is the sum of the chances to cross first at each threshold.

        Returns
        -------
        float
        """
        law, lowest, reached, crossed = np.ones(1), 0, 0.0, 0.0  # law[i] is the chance of lowest + i.
        for threshold, limit in self._checked(thresholds, limits):
            sizes = self._likely_sizes(threshold - reached)
            law = _convolve(law, np.exp(self._log_chances(threshold - reached, sizes)))
            lowest, reached = lowest + int(sizes[0]), threshold
            within = max(limit + 1 - lowest, 0)
            crossed += self._given_the_total(law[within:], lowest + within, reached)
            negligible = max(self._likely_range(reached)[0] - lowest, 0)
            law, lowest = law[negligible:within], lowest + negligible
            if not len(law):
                return 1.0
        return min(crossed, 1.0)

    def _checked(self, thresholds: Sequence[Any], limits: Sequence[int]) -> list[tuple[Any, int]]:
        """The pairs that can be crossed, by rising threshold, with the least limit at each."""
        if len(thresholds) != len(limits):
            raise ValueError(f"there are {len(thresholds)} thresholds, but {len(limits)} limits")
        least: dict[Any, int] = {}
        for threshold, limit in zip(thresholds, limits, strict=True):
            if not 0 <= threshold <= (self.end or math.inf):
                raise ValueError(f"a threshold must be from 0 to {self.end or 'infinity'}, got {threshold}")
            if threshold % 1 and not isinstance(self, UniformProcess):
                raise ValueError(f"a threshold on counts must be a whole number, got {threshold}")
            least[threshold] = min(check_count(limit, "a limit"), least.get(threshold, self.n))
        return sorted((t, limit) for t, limit in least.items() if t > 0 and limit < self.n)

    def _likely_range(self, length: float) -> tuple[int, int]:
        """An increment falls outside this range with a chance under 1e-18."""
        mean = self._mean(length)
        spread = 9 * math.sqrt(mean * self.dispersion)
        return max(math.floor(mean - spread), 0), math.ceil(mean + spread + 45 * self.dispersion)

    def _likely_sizes(self, length: float) -> Floats:
        smallest, largest = self._likely_range(length)
        return np.arange(smallest, largest + 1.0)

    def _given_the_total(self, law: Floats, lowest: int, reached: float) -> float:
        """The chance of these counts at the threshold `reached`, given that all n lie under `end`."""
        if self.end is None:
            return float(law.sum())
        to_come = np.arange(self.n - lowest, max(self.n - lowest - len(law), -1), -1.0)
        if reached == self.end:
            rest = np.where(to_come == 0, 0.0, -np.inf)
        else:
            rest = self._log_chances(self.end - reached, to_come)
        total = self._log_chances(self.end, np.array([float(self.n)]))
        return float(law[: len(rest)] @ np.exp(rest - total))


@dataclass(frozen=True)
class UniformProcess(NullProcess):
    """Exact masses: n independent uniform p-values. This is a Poisson process, given its total.

    Examples
    --------
    >>> UniformProcess(2).coverage([Fraction(1, 10), Fraction(1, 2)], [0, 1])
    Fraction(13, 20)
    """

    @property
    def end(self) -> int:
        return 1

    def thresholds(self, ranks: Floats, chances: Floats) -> Floats:
        return np.asarray(special.betaincinv(ranks, self.n + 1 - ranks, chances))

    def _mean(self, length: float) -> float:
        return self.n * length

    def _log_chances(self, length: float, sizes: Floats) -> Floats:
        mean = self._mean(length)
        return np.asarray(sizes * math.log(mean) - mean - special.gammaln(sizes + 1))

    def _weight(self, length: Fraction, size: int) -> Fraction:
        return length**size / math.factorial(size)


class _GeometricGaps(NullProcess):
    """A threshold is a count c, and the null rows under it are those in the first c gaps between decoys.

    If each point is a null row with a fixed chance, each gap holds a geometric number of them.
    """

    @property
    @abstractmethod
    def _odds(self) -> Fraction:
        """The mean number of null rows in a gap."""

    @property
    def dispersion(self) -> float:
        return 1 + float(self._odds)

    def thresholds(self, ranks: Floats, chances: Floats) -> Floats:
        # c gaps hold k rows or more with the chance betainc(k, c, share). No count exceeds `end`, or n.
        share = float(self._odds / (1 + self._odds))
        low, high = np.zeros(len(ranks)), np.full(len(ranks), (self.end or self.n) + 1.0)
        while len(open_ := np.flatnonzero(high - low > 1)):
            middle = (low[open_] + high[open_]) // 2
            is_rare = special.betainc(ranks[open_], middle, share) <= chances[open_]
            low[open_[is_rare]], high[open_[~is_rare]] = middle[is_rare], middle[~is_rare]
        return low

    def _mean(self, length: float) -> float:
        return length * float(self._odds)

    def _log_chances(self, length: float, sizes: Floats) -> Floats:
        odds = float(self._odds)
        ways = special.gammaln(length + sizes) - special.gammaln(sizes + 1) - math.lgamma(length)
        return np.asarray(ways - sizes * math.log1p(1 / odds) - length * math.log1p(odds))

    def _weight(self, length: Fraction, size: int) -> Fraction:
        ways = math.comb(int(length) + size - 1, size) if length else int(size == 0)
        return ways * self._odds**size / (1 + self._odds) ** (int(length) + size)


@dataclass(frozen=True)
class ConformalProcess(_GeometricGaps):
    """Counted masses: n null rows in a uniformly random order among `draws` draws.

    A row's count is 1 plus the draws before it, which is `draws` + 1 times its p-value.

    Examples
    --------
    One row among nine draws has a count above 2 with the chance 8/10.

    >>> ConformalProcess(1, draws=9).coverage([2], [0])
    Fraction(4, 5)
    """

    draws: int

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count(self.draws, "draws", minimum=1)

    @property
    def end(self) -> int:
        return self.draws + 1

    @cached_property
    def _odds(self) -> Fraction:
        return Fraction(self.n, self.end)  # Any odds give the same law, given the total. These centre it.

    def crossing_chance(self, thresholds: Sequence[float], limits: Sequence[int]) -> float:
        if self.draws >= self.n:
            return super().crossing_chance(thresholds, limits)
        # The recursion is far shorter if it counts the rarer kind. At most v rows come before the c-th
        # draw just when, read from the other end, at most draws − c draws come before the (n − v)-th row.
        steps = self._checked(thresholds, limits)
        if any(count == self.end for count, _ in steps):
            return 1.0
        return ConformalProcess(self.draws, draws=self.n).crossing_chance(
            [self.n - limit for _, limit in steps], [self.draws - count for count, _ in steps]
        )


@dataclass(frozen=True)
class CompetitionProcess(_GeometricGaps):
    """Competition: each null row is a target with the chance 1/(1 + `mirrors`), and otherwise a mirror.

    A target's count is 1 plus the mirrors before it. The sequence of rows is taken to be endless, since
    any shorter one crosses less often.

    Examples
    --------
    Three targets come before the first mirror with the chance 1/8.

    >>> CompetitionProcess(100, mirrors=1).coverage([1], [2])
    Fraction(7, 8)
    """

    mirrors: int

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count(self.mirrors, "mirrors", minimum=1)

    @cached_property
    def _odds(self) -> Fraction:
        return Fraction(1, self.mirrors)


def _convolve(first: Floats, second: Floats) -> Floats:
    if len(first) * len(second) <= _LONGEST_DIRECT:
        return np.convolve(first, second)
    size = len(first) + len(second) - 1
    padded = 1 << (size - 1).bit_length()
    product = np.fft.rfft(first, padded) * np.fft.rfft(second, padded)
    return np.maximum(np.fft.irfft(product, padded)[:size], 0.0)
