"""The choices of the worst rule, in a form that a rule can play."""

import math
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from theory.arguments import as_fraction, check_count
from theory.arithmetic import Number

Choices = dict[int, tuple[int, NDArray[np.bool_]]]
"""For each number of data points covered: a first count of nulls, and the choice from that count on."""


def most_draws(k: int, n: int, q: Fraction, draws: int) -> int:
    """The largest c with (1 + c)/(draws + 1) ≤ kq/n. It is −1 if even c = 0 is too many."""
    return math.floor(q * k * (draws + 1) / n) - 1


@dataclass(frozen=True)
class Policy:
    """When the worst rule covers a non-null.

    The rule knows which points are the non-nulls. Its state is `nulls` and `non_nulls`: how many
    **data** points of each kind it has **covered** (in `peel`, covered means accepted). To play:

    1. Cover null-like points, in any fixed order, until the covered draws reach
       ``draws_due(nulls + non_nulls)``, or with exact masses the covered mass reaches
       ``mass_due(nulls + non_nulls)``. If a null enters first, the state has changed: start again.
    2. Exactly there, cover one non-null if ``policy(nulls, non_nulls)`` is true. Otherwise cover the
       next null-like point. Go back to 1.

    Past the due point the procedure has stopped, and the choices no longer matter. A policy found for
    exact masses can be played with counted ones, by giving `draws_due` their number; it is then near
    the worst for many draws, but not exactly the worst.
    """

    n0: int
    n1: int
    q: Number
    procedure: str
    draws: int | None
    _choices: Choices = field(repr=False, compare=False)

    def __call__(self, nulls: int, non_nulls: int) -> bool:
        """Whether to cover a non-null at the due point of this state."""
        nulls, non_nulls = check_count(nulls, "nulls"), check_count(non_nulls, "non_nulls")
        if non_nulls >= self.n1 or nulls + non_nulls not in self._choices:
            return False
        first, choices = self._choices[nulls + non_nulls]
        # The float programme leaves out states too rare to change its answer: copy the nearest.
        return bool(choices[min(max(nulls - first, 0), len(choices) - 1)])

    def mass_due(self, points: int) -> Number:
        """The covered mass at which to choose, with `points` data points covered.

        Returns
        -------
        number
            It has the type of the level q.
        """
        n, points = self.n0 + self.n1, check_count(points, "points")
        return self.q * (points + 1) / n if self.procedure == "nr" else 1 - self.q * (n - points) / n

    def draws_due(self, points: int, draws: int | None = None) -> int:
        """The number of covered draws at which to choose: one more draw would stop the procedure.

        `draws` is the total number of draws, by default the one that the policy was found for.

        Returns
        -------
        int
        """
        n, points = self.n0 + self.n1, check_count(points, "points")
        total = check_count(self.draws if draws is None else draws, "draws")
        q = as_fraction(self.q, "q")
        if self.procedure == "nr":
            return most_draws(points + 1, n, q, total)
        return total - most_draws(n - points, n, q, total) - 1
