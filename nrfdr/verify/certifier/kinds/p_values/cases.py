"""Exact cases whose null p-values lie on a grid."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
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
    as_weights,
    listed,
)
from nrfdr.verify.certifier.subject import Inputs

DISCRETE_NULLS = (
    "Each null p-value is valid, in that P(p ≤ t) ≤ t, but it is discrete. It is neither uniform nor "
    "uniformly conservative, so this is no counterexample to a procedure that assumes one of those, as "
    "ADDIS and others that discard large p-values do."
)


class PValueCase(ExactCase):
    noun, can_break_ties = "p-values", True
    grid: list[Fraction]

    def without_ties(self, inputs: Inputs, rng: Generator) -> Inputs:
        p = inputs[0].copy()
        p[: self.n0] = uniform_below(p[: self.n0], self.grid, rng)
        return (p,)

    def assumption(self, needs_ties: bool) -> str:
        dependence = "The nulls depend on each other" if self.is_joint else "The nulls are independent"
        if needs_ties:
            return f"{dependence}. {DISCRETE_NULLS} The excess was not confirmed with uniform nulls."
        return (
            f"{dependence}, and each is a valid p-value. The grid is not needed: the excess was also seen "
            "with each null spread out to be uniform on (0, 1)."
        )


class GridCase(PValueCase, IndependentCase):
    """n0 independent null p-values on a grid, followed by fixed non-null ones.

    A null takes the value g[k] with probability g[k] − g[k − 1], so it is a valid p-value.

    Parameters
    ----------
    grid : increasing numbers, or strings such as "1/30", that end at 1
    every_order : bool
        If False, one order of the nulls stands for all. That is right only if the procedure ignores order.
    depth : int, optional
        Leave out the outcomes with more than this many nulls below 1. The FDR is then a lower bound.

    Examples
    --------
    >>> GridCase(["1/10", 1], n0=2).fdr(lambda p, q: p <= q, q=0.1)
    Fraction(19, 100)
    """

    def __init__(
        self,
        grid: Iterable[Any],
        n0: int,
        non_nulls: Sequence[float] = (),
        *,
        every_order: bool = True,
        depth: int | None = None,
    ) -> None:
        self.grid = as_grid(grid)
        super().__init__(self.grid, _gaps(self.grid), n0, non_nulls, every_order, depth)

    def describe(self) -> str:
        nulls = "Each null is 1."
        if len(self.grid) > 1:
            nulls = (
                f"Each null is {', '.join(map(str, self.grid[:-1]))} or 1, and is at most such a value t "
                "with probability t."
            )
        near = "=" if len(set(self.non_nulls)) == 1 else "near"
        return f"{self.sizes()}{f', with p {near} {self.non_nulls[0]:g}' if self.non_nulls else ''}. {nulls}"

    def __repr__(self) -> str:
        return self._repr(
            grid=str(as_texts(self.grid)),
            n0=str(self.n0),
            non_nulls=listed(self.non_nulls),
            every_order=None if self.every_order else "False",
            depth=str(self.depth or ""),
        )


class JointCase(PValueCase, DependentCase):
    """A joint law of p-values, of which the first n0 are null. It is checked that each of those is valid.

    `law` maps each vector of p-values to its probability, in numbers or in strings such as "1/30".

    Examples
    --------
    >>> law = {("1/10", 1): "1/10", (1, "1/10"): "1/10", (1, 1): "4/5"}
    >>> JointCase(law, n0=2).fdr(lambda p, q: p <= q, q=0.1)
    Fraction(1, 5)
    """

    symbol = "p"

    def __init__(self, law: Mapping[tuple[Any, ...], Any], n0: int) -> None:
        super().__init__(law, n0)
        self.grid = sorted({value for p in self.law for value in p[:n0]})
        for null, value in itertools.product(range(n0), self.grid):
            if (below := sum(chance for p, chance in self.law.items() if p[null] <= value)) > value:
                raise InputError(f"p[{null}] is no valid p-value: it is at most {value} with chance {below}")


def as_grid(values: Iterable[Any]) -> list[Fraction]:
    grid = as_fractions(values)
    if grid[-1:] != [1] or min(_gaps(grid)) <= 0:
        raise InputError(f"grid must increase from above 0, and end at 1, got {as_texts(grid)}")
    return grid


def grid_weights(grid: list[Fraction]) -> list[int]:
    return as_weights(_gaps(grid))


def uniform_below(p: Floats, grid: list[Fraction], rng: Generator) -> Floats:
    """Each null anywhere between its grid value and the one below, which makes it uniform on (0, 1)."""
    edges = np.array([0, *grid], dtype=float)
    return np.asarray(p - rng.random(len(p)) * (p - edges[np.searchsorted(edges, p) - 1]))


def _gaps(grid: list[Fraction]) -> list[Fraction]:
    return [high - low for low, high in itertools.pairwise([Fraction(0), *grid])]
