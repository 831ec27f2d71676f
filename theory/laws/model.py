"""Start walks in the caller's arithmetic, and average them over the factor that statistics share."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from theory.arguments import as_fraction, refuse_if_large
from theory.arithmetic import is_float
from theory.laws import exact_walk, float_walk
from theory.laws.law import Part
from theory.laws.pvalues import Marks, PValueModel
from theory.laws.walk import Walk

Start = Callable[[bool], Walk]
"""Starts a walk: a falling one if its argument is true."""

_SPACING = 0.88  # The trapezoid rule's relative error is then 2·exp(−2π²/0.88²), under 2e-11.
_REACH = 7.5  # The factor lies further out with probability 6e-14.
_NEGLIGIBLE = 1e-20  # Where many walks add up to a law, states this rare are dropped.


class JointLaw:
    """The joint law of the p-values, for a procedure that needs about `walks` walks.

    With a correlation ρ, each random statistic is √ρ·W + √(1 − ρ)·ε plus its shift. Given W they are
    independent, so a law is one integral over W (Roquain and Villers).
    """

    def __init__(self, pvalues: PValueModel, correlation: Any, walks: int = 1) -> None:
        self.pvalues, self.arithmetic, self._walks = pvalues, pvalues.arithmetic, walks
        self.correlation = float(as_fraction(correlation, "correlation"))
        if not 0 <= self.correlation < 1:
            raise ValueError(f"correlation must be at least 0 and below 1, got {correlation}")
        if self.correlation and not is_float(self.arithmetic):
            raise ValueError(f"correlation needs quadrature, not {self.arithmetic.name}. Pass q as a float")
        n0, others, n = pvalues.n0, pvalues.others, pvalues.n
        if not is_float(self.arithmetic):
            exact_walk.check_size(n0, others, self.arithmetic, walks)
        float_walk.check_size(n0, others, n, walks)
        is_small = n <= 250 or (not others and n <= 2000)
        self._rare = _NEGLIGIBLE if walks > 1 else 1e-300 if is_small else 1e-40
        self._factors = self._quadrature() if self.correlation else []

    def parts(self, levels: list[Any], outcomes: Callable[[Start], Part]) -> Iterator[Part]:
        """The `outcomes` of walks along these levels: once, or once for each value of the factor."""
        marks = self.pvalues.marks(levels)
        if not is_float(self.arithmetic):
            yield outcomes(
                partial(exact_walk.ExactWalk, exact_walk.lift(marks, self.arithmetic, self._walks))
            )
        elif not self.correlation:
            yield outcomes(partial(float_walk.FloatWalk, marks, rare=self._rare))
        for factor, chance in self._factors:
            part = outcomes(
                partial(float_walk.FloatWalk, self._given(marks, factor), rare=_NEGLIGIBLE / chance)
            )
            yield part._replace(total=part.total / chance)

    def _given(self, marks: Marks, factor: float) -> Marks:
        common, own = math.sqrt(self.correlation), math.sqrt(1 - self.correlation)
        cdfs = special.ndtr((special.ndtri([marks.null, marks.other]) + common * factor) / own)
        null, other = np.maximum.accumulate(cdfs, axis=1).tolist()
        return replace(marks, null=null, other=other)

    def _quadrature(self) -> list[tuple[float, float]]:
        """Values of W, and their chances, by the trapezoid rule.

        W bears on the statistics only through their mean. So for any event, the integrand is a positive
        mixture of normal densities with the spread of W given that mean. That fixes the rule's error.
        """
        pvalues, rho = self.pvalues, self.correlation
        step = _SPACING / math.sqrt(1 + (pvalues.n0 + pvalues.others) * rho / (1 - rho))
        side = math.ceil(_REACH / step)
        what = f"the integral over the common factor of {pvalues.n} statistics with correlation {rho}"
        size = 2 * side * self._walks * (pvalues.n + 5) * (1 + pvalues.n0 * pvalues.others // 10_000)
        refuse_if_large(what, size, 10**7, "steps", "Use fewer hypotheses, or a smaller correlation.")
        factors = step * np.arange(-side, side + 1)
        density = np.exp(-(factors**2) / 2)
        return list(zip(factors.tolist(), (density / density.sum()).tolist(), strict=True))
