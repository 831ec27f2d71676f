"""Exact cases whose nulls are e-values."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from nrfdr.common.arrays import Floats
from nrfdr.errors import InputError
from nrfdr.verify.certifier.exact.cases import (
    DependentCase,
    ExactCase,
    Generator,
    IndependentCase,
    as_fractions,
    as_texts,
    listed,
)
from nrfdr.verify.certifier.kinds.p_values.streams import StreamCase
from nrfdr.verify.certifier.subject import Inputs

MEAN = "Each null e-value has a mean of at most 1."
NOISE = 1e-9  # Breaks ties, and adds far less to a mean than the exact stage allows for rounding.


def from_pvalues(p: Floats) -> Floats:
    """1/p, and 0 for p = 1. It lets the search for the thresholds of p-values find those of e-values."""
    return np.where(p < 1, 1 / p, 0.0)


class _EValueLaw(ExactCase):
    noun, can_break_ties = "e-values", True

    def without_ties(self, inputs: Inputs, rng: Generator) -> Inputs:
        return (inputs[0] + NOISE * np.maximum(inputs[0], 1) * rng.random(self.n),)

    def assumption(self, needs_ties: bool) -> str:
        dependence = "They depend on each other" if self.is_joint else "They are independent"
        return f"{MEAN} {dependence}, and need not be likelihood ratios."


class EValueCase(_EValueLaw, IndependentCase):
    """n0 independent null e-values with one law, followed by fixed non-null ones.

    Parameters
    ----------
    law : mapping from each value to its probability, in numbers or in strings such as "1/30"
        It is checked that the mean is at most 1.
    every_order : bool
        If False, one order of the nulls stands for all. That is right only if the procedure ignores order.
    depth : int, optional
        Leave out the outcomes in which more than this many nulls are not the law's last value. The FDR is
        then a lower bound.

    Examples
    --------
    >>> EValueCase({10: "1/10", 0: "9/10"}, n0=2).fdr(lambda e, q: e >= 1 / q, q=0.1)
    Fraction(19, 100)
    """

    def __init__(
        self,
        law: Mapping[Any, Any],
        n0: int,
        non_nulls: Sequence[float] = (),
        *,
        every_order: bool = True,
        depth: int | None = None,
    ) -> None:
        values, chances = as_fractions(law), as_fractions(law.values())
        self.law = dict(zip(values, chances, strict=True))
        if sum(chances) != 1 or min(*chances, *values) < 0:
            raise InputError("law must give values of at least 0 probabilities that sum to 1")
        if (mean := sum(value * chance for value, chance in self.law.items())) > 1:
            raise InputError(f"law is not that of an e-value: its mean is {mean}")
        super().__init__(values, chances, n0, non_nulls, every_order, depth)

    def describe(self) -> str:
        law = ", or ".join(f"{value} with probability {chance}" for value, chance in self.law.items())
        others = f", with e near {self.non_nulls[0]:g}" if self.non_nulls else ""
        return f"{self.sizes()}{others}. Each null is {law}."

    def __repr__(self) -> str:
        return self._repr(
            law=repr({str(value): str(chance) for value, chance in self.law.items()}),
            n0=str(self.n0),
            non_nulls=listed(self.non_nulls),
            every_order=None if self.every_order else "False",
            depth=str(self.depth or ""),
        )


class EqualEValueCase(EValueCase):
    """As `EValueCase`, but the nulls all take the same value. That is where e-BH has the FDR π0·q.

    Examples
    --------
    >>> EqualEValueCase({10: "1/10", 0: "9/10"}, n0=2).fdr(lambda e, q: e >= 1 / q, q=0.1)
    Fraction(1, 10)
    """

    def __init__(self, law: Mapping[Any, Any], n0: int, non_nulls: Sequence[float] = ()) -> None:
        super().__init__(law, n0, non_nulls)
        self.total = sum(self._weights)

    def outcomes(self) -> Iterator[tuple[int, Inputs]]:
        for value, weight in zip(self._values, self._weights, strict=True):
            yield weight, (np.concatenate([np.full(self.n0, float(value)), self.non_nulls]),)

    def assumption(self, needs_ties: bool) -> str:
        return f"{MEAN} They are all equal, and need not be likelihood ratios."


class EValueStreamCase(_EValueLaw, StreamCase):
    """A stream of independent e-values, in which each null has its own law.

    Parameters
    ----------
    rows : sequence
        A number is a non-null e-value. A list `[v]` is a null that is v with probability 1/v, and else 0.
        An empty list is a null that is always 0.
    depth : int, optional
        Leave out the outcomes with more than this many nulls above 0. The FDR is then a lower bound.

    Examples
    --------
    >>> EValueStreamCase([[10], 1e9]).fdr(lambda e, q: e >= 1 / q, q=0.1, time=1)
    Fraction(1, 10)
    """

    def __init__(self, rows: Iterable[Any], *, depth: int | None = None) -> None:
        self._given = [as_fractions(row) if isinstance(row, list | tuple) else row for row in rows]
        if any(isinstance(row, list) and (len(row) > 1 or min([2, *row]) <= 1) for row in self._given):
            raise InputError("each null of rows must be a list of one value above 1, or an empty list")
        as_grids = [[*(1 / v for v in row), 1] if isinstance(row, list) else row for row in self._given]
        super().__init__(as_grids, depth=depth)

    def outcomes(self) -> Iterator[tuple[int, Inputs]]:
        for weight, (values,) in super().outcomes():
            values[self.is_null] = from_pvalues(values[self.is_null])
            yield weight, (values,)

    def describe(self) -> str:
        return (
            f"{self.sizes()}, the first null at time {min(self.grids) + 1}. Each null is the least value v "
            "that the procedure rejects at its time, with probability 1/v, and is 0 otherwise."
        )

    def _row_code(self, time: int) -> Any:
        return as_texts(self._given[time]) if self.is_null[time] else self._given[time]


class JointEValueCase(_EValueLaw, DependentCase):
    """A joint law of e-values, of which the first n0 are null. It is checked that their means are at most 1.

    Examples
    --------
    >>> law = {(10, 0): "1/10", (0, 10): "1/10", (0, 0): "4/5"}
    >>> JointEValueCase(law, n0=2).fdr(lambda e, q: e >= 1 / q, q=0.1)
    Fraction(1, 5)
    """

    symbol = "e"

    def __init__(self, law: Mapping[tuple[Any, ...], Any], n0: int) -> None:
        super().__init__(law, n0)
        for null in range(n0):
            mean = sum(e[null] * chance for e, chance in self.law.items())
            if mean > 1 or min(e[null] for e in self.law) < 0:
                raise InputError(f"e[{null}] is no e-value: it is negative, or its mean of {mean} is above 1")
