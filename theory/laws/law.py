"""The joint law of the false and the total rejections."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from theory.arguments import as_fraction, check_count
from theory.arithmetic import Arithmetic, Fractions, Number, is_float
from theory.printing import as_text


class Part(NamedTuple):
    """Some outcomes (v, r). Each has the probability weight/total, in lifted numbers."""

    v: Any
    r: Any
    weights: Any
    total: Any


class Law:
    """The joint law of V, the false rejections, and R, all rejections. Made by `step_up` and its kin.

    Every answer is in the arithmetic of the `q` that it was made with. In each ratio 0/0 is 0.
    """

    def __init__(
        self, n0: int, n1: int, v: ArrayLike, r: ArrayLike, weights: Any, total: Any, arithmetic: Arithmetic
    ) -> None:
        self.n0, self.n1 = n0, n1
        self._v, self._r = np.asarray(v, dtype=np.int64), np.asarray(r, dtype=np.int64)
        self._weights, self._total, self._arithmetic = weights, total, arithmetic

    @cached_property
    def fdr(self) -> Number:
        """E[V/R]."""
        return self._mean(self._v, self._r)

    @cached_property
    def fnr(self) -> Number:
        """The expected share of non-nulls among the accepted, E[(n1 − (R − V))/(n − R)]."""
        return self._mean(self.n1 - self._r + self._v, self.n0 + self.n1 - self._r)

    @cached_property
    def power(self) -> Number:
        """The expected share of the non-nulls that are rejected, E[(R − V)/n1]."""
        return self._mean(self._r - self._v, self.n1)

    def pmf(self, v: int, r: int) -> Number:
        """P(V = v, R = r).

        Returns
        -------
        number
            It has the type of the level q.
        """
        index = self._index.get((check_count(v, "v"), check_count(r, "r")))
        return self._arithmetic.convert(0) if index is None else self._probability(index)

    def fdp_sf(self, x: Any) -> Number:
        """P(V/R > x). At x = 0 it is the family-wise error rate.

        Returns
        -------
        number
            It has the type of the level q.
        """
        cut, rejections = as_fraction(x, "x"), np.maximum(self._r, 1)
        if isinstance(x, float):
            # Division rounds correctly, so an FDP of one in three does not exceed the float 1/3.
            return self._mean(self._v / rejections > x, 1)
        return self._mean(
            self._v.astype(object) * cut.denominator > rejections.astype(object) * cut.numerator, 1
        )

    def expect(self, function: Callable[[int, int], Any]) -> Number:
        """E[function(V, R)].

        Returns
        -------
        number
            It has the type of the level q.
        """
        convert = self._arithmetic.convert
        terms = (p * convert(function(v, r), "function(v, r)") for (v, r), p in self.items())
        return self._arithmetic.simplify(sum(terms, convert(0)))

    def items(self) -> Iterator[tuple[tuple[int, int], Number]]:
        """Each outcome (v, r) that can happen, with its probability, in order of r and then v.

        Yields
        ------
        ((int, int), number)
        """
        for index in np.lexsort((self._v, self._r)):
            if self._weights[index] != 0:
                yield (int(self._v[index]), int(self._r[index])), self._probability(index)

    def __repr__(self) -> str:
        return f"Law(n0={self.n0}, n1={self.n1}, in {self._arithmetic.name}, fdr={self._show(self.fdr)})"

    def _show(self, value: Number) -> str:
        is_long = getattr(value, "denominator", 1) > 10**30
        return f"{float(value)}…" if is_long else as_text(value)

    @cached_property
    def _index(self) -> dict[tuple[int, int], int]:
        return {pair: i for i, pair in enumerate(zip(self._v.tolist(), self._r.tolist(), strict=True))}

    def _probability(self, index: int) -> Number:
        return self._arithmetic.lower(self._weights[index], self._total)

    def _mean(self, numerators: ArrayLike, denominators: ArrayLike) -> Number:
        top = np.asarray(numerators, dtype=np.int64)
        bottom = np.broadcast_to(np.maximum(denominators, 1), top.shape)
        if is_float(self._arithmetic):
            return min(float(self._weights @ (top / bottom)), 1.0)
        sums: dict[int, Any] = defaultdict(int)
        for weight, numerator, denominator in zip(self._weights, top.tolist(), bottom.tolist(), strict=True):
            sums[denominator] += weight * numerator
        scale = math.lcm(*sums)
        return self._arithmetic.lower(sum(x * (scale // d) for d, x in sums.items()), self._total * scale)


def add_up(parts: Iterable[Part], n0: int, n1: int, arithmetic: Arithmetic) -> Law:
    """The law whose probabilities are the sums of those of the parts."""
    if is_float(arithmetic):
        table = np.zeros((n0 + 1, n1 + 1))
        for v, r, weights, total in parts:
            table[v, r - v] += weights / total
        nulls, others = np.nonzero(table)
        return Law(n0, n1, nulls, nulls + others, table[nulls, others], 1.0, arithmetic)

    parts = list(parts)
    sums: dict[tuple[int, int], Any] = defaultdict(int)
    if isinstance(arithmetic, Fractions):
        # They stay over one denominator: reducing each sum would take most of the time.
        total = math.lcm(*(part.total for part in parts))
        for part in parts:
            factor = total // part.total
            for v, r, weight in zip(part.v, part.r, part.weights, strict=True):
                sums[v, r] += weight * factor
        weights = list(sums.values())
    else:
        # Polynomials add quickly, but only within one ring, which their total belongs to.
        alike: dict[tuple[Any, ...], Any] = defaultdict(int)
        for part in parts:
            for v, r, weight in zip(part.v, part.r, part.weights, strict=True):
                alike[v, r, getattr(part.total, "ring", None), part.total] += weight
        for (v, r, _, total), weight in alike.items():
            sums[v, r] += arithmetic.lower(weight, total)
        *weights, total = arithmetic.lift([*sums.values(), 1])[0]
    return Law(n0, n1, [v for v, _ in sums], [r for _, r in sums], weights, total, arithmetic)
