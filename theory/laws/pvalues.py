"""From the user's arguments to the law of the p-values at a few levels, which is all that a walk needs."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import special

from theory.arguments import as_fraction, check_count
from theory.arithmetic import (
    Arithmetic,
    Multiprecision,
    Number,
    check_probability,
    check_sequence,
    is_float,
)

Cdf = Callable[[Number], Any]

_PROBES = [Fraction(k, 32) for k in range(1, 32)]
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Marks:
    """Rising levels on [0, 1], with one mark before everything and one after everything.

    There are `n0` independent nulls and `others` independent non-nulls, with the cdfs `null` and `other`
    at the marks. `known` counts the non-nulls at fixed places, up to each mark.
    """

    n0: int
    others: int
    null: Sequence[Any]
    other: Sequence[Any]
    known: Sequence[int]

    @property
    def n(self) -> int:
        return self.n0 + self.others + self.known[-1]


class PValueModel:
    """n0 uniform nulls, and n1 non-nulls that are 0, fixed, or drawn from a cdf or a shifted normal."""

    def __init__(self, n0: int, n1: int, arithmetic: Arithmetic, alternative: Any, shift: Any) -> None:
        self.n0, self.n1, self.arithmetic = check_count(n0, "n0"), check_count(n1, "n1"), arithmetic
        self.n = self.n0 + self.n1
        self._cdf: Callable[[list[Number]], Sequence[Number]] | None = None
        self._fixed: list[Number] | None = None
        if shift is not None:
            if alternative is not None:
                raise ValueError("give shift or alternative, not both")
            self._cdf = _shifted_normal(shift, arithmetic)
        elif callable(cdf := getattr(alternative, "cdf", alternative)):
            self._cdf = _tabulated(cdf, arithmetic)
        elif alternative is not None:
            self._fixed = probabilities(alternative, self.n1, "alternative", "n1", arithmetic)
        self.others = 0 if self._cdf is None else self.n1
        self.are_zero = not self.n1 or (self._cdf is None and self._fixed is None)

    def marks(self, levels: list[Number]) -> Marks:
        """The marks at these rising levels: levels[0] is mark 1."""
        zero, one = self.arithmetic.convert(0), self.arithmetic.convert(1)
        other, known = [zero] * len(levels), [self.n1 - self.others] * len(levels)
        if is_float(self.arithmetic):
            levels = np.maximum.accumulate(levels).tolist()
        if self._cdf is not None:
            other = list(self._cdf(levels))
            if is_float(self.arithmetic):
                other = np.maximum.accumulate(np.clip(other, 0, 1)).tolist()
        elif self._fixed is not None:
            firsts = sorted(_first_level_above(p, levels, self.arithmetic) for p in self._fixed)
            known = [bisect_left(firsts, k + 1) for k in range(len(levels))]
        known = [0, *known, self.n1 - self.others]
        return Marks(self.n0, self.others, [zero, *levels, one], [zero, *other, one], known)


def _shifted_normal(shift: Any, arithmetic: Arithmetic) -> Callable[[list[Number]], Sequence[Number]]:
    """The cdf of the one-sided p-value of N(shift, 1)."""
    mean = as_fraction(shift, "shift")
    if is_float(arithmetic):
        return lambda levels: special.ndtr(special.ndtri(levels) + float(mean)).tolist()
    if type(arithmetic) is not Multiprecision:
        raise ValueError(f"shift needs the normal cdf, which {arithmetic.name} lack. Pass q as a float")
    mp = arithmetic.context

    def cdf(t: Number) -> Number:
        with mp.extraprec(20 + (max(0, -math.floor(mp.log(t, 2))) if t else 0)):  # 2t − 1 cancels.
            return mp.ncdf(mp.sqrt(2) * mp.erfinv(2 * t - 1) + arithmetic.convert(mean))

    return lambda levels: [cdf(t) for t in levels]


def _tabulated(cdf: Cdf, arithmetic: Arithmetic) -> Callable[[list[Number]], Sequence[Number]]:
    """A user's cdf, which is checked across (0, 1] now, and at the levels whenever it is used."""
    _check_cdf(cdf, arithmetic)
    values: dict[Number, Number] = {1: arithmetic.convert(1)}

    def tabulate(levels: list[Number]) -> Sequence[Number]:
        values.update({t: _evaluate(cdf, t, arithmetic) for t in set(levels) if t not in values})
        found = [values[t] for t in levels]
        _check_rising(levels, found, arithmetic)
        return found

    return tabulate


def probabilities(values: Any, size: int, name: str, size_name: str, arithmetic: Arithmetic) -> list[Number]:
    numbers = [
        check_probability(x, f"each value of {name}", arithmetic) for x in check_sequence(values, name)
    ]
    if len(numbers) != size:
        raise ValueError(f"{name} must have {size_name} = {size} values, got {len(numbers)}")
    return [min(x, 1.0) for x in numbers] if is_float(arithmetic) else numbers


def _first_level_above(p: Number, levels: list[Number], arithmetic: Arithmetic) -> int:
    def is_above(level: Number) -> bool:
        answer = True if p == 0 else arithmetic.at_most(p, level)
        if answer is None:
            raise ValueError(
                f"alternative has the p-value {p}, and {arithmetic.name} cannot tell on which side of the "
                f"critical value {level} it lies. Pass q as a Fraction"
            )
        return answer

    return bisect_left(levels, True, key=is_above)


def _check_cdf(cdf: Cdf, arithmetic: Arithmetic) -> None:
    probes = [arithmetic.convert(t) for t in _PROBES]
    _check_rising(probes, [_evaluate(cdf, t, arithmetic) for t in probes], arithmetic)
    try:
        total = _evaluate(cdf, arithmetic.convert(1), arithmetic)
    except ValueError:
        return  # A cdf built on a quantile function may not be defined at 1 itself.
    if _exceeds(arithmetic.convert(1), total, arithmetic) or _exceeds(total, 1, arithmetic):
        raise ValueError(f"alternative must be the cdf of a p-value, but at 1 it is {total}, not 1")


def _evaluate(cdf: Cdf, t: Number, arithmetic: Arithmetic) -> Number:
    try:
        value = cdf(t)
    except (TypeError, ValueError, ArithmeticError) as error:
        raise ValueError(
            f"alternative must be a cdf that takes {arithmetic.name}; at {t}: {error}"
        ) from error
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    name = f"alternative({t})"
    # A short decimal, such as the 1.0 of min(1.0, 5 * t), is meant exactly. A long one has been rounded.
    if isinstance(value, float) and not is_float(arithmetic) and 10**6 % as_fraction(value, name).denominator:
        raise ValueError(
            f"alternative must return {arithmetic.name}, like q, but {name} is the rounded float {value}. "
            "Pass q as a float, or compute the cdf in the arithmetic of q"
        )
    return arithmetic.convert(value, name)


def _exceeds(x: Number, y: Number, arithmetic: Arithmetic) -> bool:
    return arithmetic.at_most(x, arithmetic.convert(y) + (_ROUNDING if is_float(arithmetic) else 0)) is False


def _check_rising(points: list[Number], values: list[Number], arithmetic: Arithmetic) -> None:
    before = zero = arithmetic.convert(0)
    for t, value in zip(points, values, strict=True):
        if _exceeds(zero, value, arithmetic) or _exceeds(value, 1, arithmetic):
            raise ValueError(f"alternative must be a cdf, between 0 and 1, but at {t} it is {value}")
        if _exceeds(before, value, arithmetic):
            raise ValueError(f"alternative must be a cdf, but it falls from {before} to {value} at {t}")
        before = value
