"""Knockoff statistics. Given the sizes, each null's sign is a fair coin (Barber and Candès, 2015)."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from nrfdr.common.arrays import Floats, Mask
from nrfdr.errors import InputError
from nrfdr.verify.certifier.claim import StatedClaim
from nrfdr.verify.certifier.exact.bench import ExactEvaluator
from nrfdr.verify.certifier.exact.cases import Draft, ExactCase, listed
from nrfdr.verify.certifier.kinds.base import Generator, Kind, truncated
from nrfdr.verify.certifier.simulated.gaussian import GaussianCase
from nrfdr.verify.certifier.subject import Inputs

_COINS = "Given the sizes |W|, the signs of the nulls are independent fair coins."
_FEW = 8  # Up to this many nulls, every pattern of signs is run.
_LARGEST_BLOCK = 2_000
_FAR = 20.0


class SignCase(ExactCase):
    """Null statistics of fixed sizes with fair, independent signs, followed by fixed non-null ones.

    Parameters
    ----------
    sizes : sequence of numbers
        The absolute value of each null statistic.
    non_nulls : sequence of numbers
    every_order : bool
        If False, only the number of plus signs among equal sizes is varied. That is right only if the
        procedure ignores order.

    Examples
    --------
    >>> SignCase([1.0]).fdr(lambda w, q: w > 0, q=0.1)
    Fraction(1, 2)
    """

    noun = "statistics"

    def __init__(
        self, sizes: Sequence[float], non_nulls: Sequence[float] = (), *, every_order: bool = True
    ) -> None:
        self.null_sizes, self.non_nulls, self.every_order = list(sizes), list(non_nulls), every_order
        if not self.null_sizes or not all(0 <= size < math.inf for size in self.null_sizes):
            raise InputError(f"sizes must be one finite number or more, none of them negative, got {sizes!r}")
        self._set_sizes(len(sizes), len(non_nulls))
        self._w = np.array([*sizes, *non_nulls], dtype=float)
        # The rows whose signs are dealt together. A statistic of 0 has no sign.
        signed = np.flatnonzero(self._w[: self.n0])
        self._blocks = (
            list(signed[:, None])
            if every_order
            else [signed[self._w[signed] == size] for size in np.unique(self._w[signed])]
        )
        self.total = 2 ** len(signed)
        self.has_ties = len(np.unique(np.abs([0, *self._w]))) <= self.n

    def outcomes(self) -> Iterator[tuple[int, Inputs]]:
        for negatives in itertools.product(*(range(len(block) + 1) for block in self._blocks)):
            w = self._w.copy()
            for block, count in zip(self._blocks, negatives, strict=True):
                if count:
                    w[block[:count]] *= -1
            yield math.prod(map(math.comb, map(len, self._blocks), negatives)), (w,)

    def shuffled(self, inputs: Inputs, rng: Generator) -> Inputs:
        w = inputs[0].copy()
        for block in () if self.every_order else self._blocks:
            w[block] = rng.permutation(w[block])
        return (w,)

    def describe(self) -> str:
        sizes = ", ".join(
            f"{size:g}" + f" ({count} times)" * (count > 1)
            for size, count in Counter(self.null_sizes).items()
        )
        others = f", with W near {self.non_nulls[0]:g}" if self.non_nulls else ""
        return f"{self.sizes()}{others}. {'The nulls have' if self.n0 > 1 else 'The null has'} |W| = {sizes}."

    def assumption(self, needs_ties: bool) -> str:
        return _COINS

    def __repr__(self) -> str:
        return self._repr(
            sizes=listed(self.null_sizes),
            non_nulls=listed(self.non_nulls),
            every_order=None if self.every_order else "False",
        )


class Signs(Kind):
    name, arguments, noun = "signs", ("w",), "knockoff statistics"
    nulls = "null statistics with fair signs, whose sizes were those of normal rows"
    is_easily_confused = True

    def inputs(self, z: Floats, is_null: Mask, case: GaussianCase, rng: Generator) -> Inputs:
        # New signs, so that dependence between the rows reaches only their sizes.
        flipped = is_null & (rng.random(len(z)) < 0.5)
        return (truncated(np.where(flipped, -z[:, 0], z[:, 0]), case.step),)

    def assumption(self, case: GaussianCase) -> str:
        return _COINS

    def easy_problems(self, z: Floats, p: Floats, signals: int, q: float) -> list[Inputs]:
        return [(np.concatenate([np.abs(z[:signals, 0]), z[signals:, 0]]),)]

    def exact_cases(
        self, bench: ExactEvaluator, claim: StatedClaim, sizes: list[int] | None
    ) -> Iterator[Draft]:
        for n in sizes or _default_sizes(claim.q):
            for null_sizes, beside in _null_sizes(n, claim.ties):
                n0 = len(null_sizes)
                others = [beside + (beside == _FAR) * k for k in range(n - n0)]
                yield Draft(SignCase(null_sizes, others, every_order=sum(map(bool, null_sizes)) <= _FEW))


def _default_sizes(q: float) -> list[int]:
    """The excess is largest where one more positive null lets k − 1 negatives pass, at a level near q."""
    signals = {math.ceil(k / (slip * q)) - 1 for k in (1, 2, 5) for slip in (1, 1.1, 1.25, 1.5, 2)}
    sizes = {*range(1, _FEW + 1), math.ceil(1 / q) + 1, *(_FEW + n1 for n1 in signals), math.ceil(10 / q)}
    return sorted(n for n in sizes if n <= _LARGEST_BLOCK)


def _null_sizes(n: int, ties: bool) -> Iterator[tuple[list[float], float]]:
    """The sizes of the nulls, and the least value of the non-nulls."""
    few = min(n, _FEW)
    for n0 in dict.fromkeys((few, min(n, 2), 1)):
        yield [float(size) for size in range(n0, 0, -1)], _FAR
    if not ties:
        return
    for n0 in dict.fromkeys((min(n, _LARGEST_BLOCK), few, min(n // 2 + 1, _LARGEST_BLOCK))):
        yield [1.0] * n0, _FAR
        yield [0.0] * n0, _FAR
        if n0 < n:
            yield [1.0] * n0, 1.0
    yield [2.0] * (few // 2) + [1.0] * (few - few // 2), _FAR
