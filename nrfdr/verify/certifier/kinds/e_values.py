"""A vector of e-values: each null is at least 0, and has a mean of at most 1 (Wang and Ramdas, 2022).

Likelihood ratios are far from the worst such nulls. The worst put all of their mean on one of the
procedure's own thresholds.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import special

from nrfdr.common.arrays import Floats, Mask
from nrfdr.errors import InputError
from nrfdr.verify.certifier.claim import StatedClaim
from nrfdr.verify.certifier.exact.bench import Bench, PValueView
from nrfdr.verify.certifier.exact.cases import (
    Draft,
    ExactCase,
    IndependentCase,
    JointLaw,
    as_fractions,
    listed,
)
from nrfdr.verify.certifier.kinds.base import Generator, Kind, floored
from nrfdr.verify.certifier.kinds.p_values import grids
from nrfdr.verify.certifier.simulated.gaussian import GaussianCase
from nrfdr.verify.certifier.subject import Inputs

_RATIO, _ALL_OR_NOTHING, _CALIBRATED = "likelihood ratios", "all-or-nothing e-values", "calibrated p-values"
_MEAN = "Each null e-value has a mean of at most 1."
_NOISE = 1e-9  # Breaks ties, and adds far less to a mean than the exact stage allows for rounding.


class _EValueLaw(ExactCase):
    noun, can_break_ties = "e-values", True

    def without_ties(self, inputs: Inputs, rng: Generator) -> Inputs:
        return (inputs[0] + _NOISE * np.maximum(inputs[0], 1) * rng.random(self.n),)

    def assumption(self, needs_ties: bool) -> str:
        dependence = "They depend on each other" if self.is_joint else "They are independent"
        return f"{_MEAN} {dependence}, and need not be likelihood ratios."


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


class JointEValueCase(_EValueLaw, JointLaw):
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


class EValues(Kind):
    name, arguments, noun, exact_noun = "e", ("e",), "e-values", "laws"
    nulls = "e-values made from standard normal nulls"
    encodings = (_RATIO, _ALL_OR_NOTHING, _CALIBRATED)
    is_easily_confused = True

    def inputs(self, z: Floats, is_null: Mask, case: GaussianCase, rng: Generator) -> Inputs:
        score, scale = floored(z[:, 0], case.step), case.scale or 3.0
        if case.encoding == _ALL_OR_NOTHING:
            # An even spread over (1, 1 + _NOISE) times the scale leaves no ties, and keeps the mean.
            p, top = special.ndtr(-score), scale * (1 + _NOISE)
            e = np.where(p <= 1 / (top * (1 + _NOISE)), top - scale * _NOISE * p * top, _NOISE * (1 - p) / 2)
            return (np.where(e > 1, scale, 0.0) if case.step else e,)
        if case.encoding == _CALIBRATED:  # κ·p^(κ − 1), with κ = 1/scale.
            return (np.exp(np.minimum((1 / scale - 1) * special.log_ndtr(-score), 200)) / scale,)
        return (np.exp(np.minimum(scale * score - scale**2 / 2, 200)),)

    def assumption(self, case: GaussianCase) -> str:
        return (
            "Each null is made from a z-value that was rounded, so it need not be valid."
            if case.rounded
            else _MEAN
        )

    def easy_problems(self, z: Floats, p: Floats, signals: int, q: float) -> list[Inputs]:
        return [(np.concatenate([1 / p[:signals, 0], 1.6 + z[signals:, 0]]),)]

    def adapt(self, case: GaussianCase, claim: StatedClaim, turn: int) -> GaussianCase:
        if turn % 3 == 2:
            return replace(case, encoding=(_RATIO, _CALIBRATED)[turn // 3 % 2], scale=3.0)
        # e-BH rejects a null beside all the signals from this value on. Bolder code does so from a lower one.
        threshold = case.n / (claim.q * (case.n1 + 1))
        slip = (1.0, 1.4, 2.0, 1.2, 2.8)[turn % 5]
        return replace(
            case, encoding=_ALL_OR_NOTHING, scale=max(math.ceil(100 * threshold / slip) / 100, 1.5)
        )

    def exact_cases(self, bench: Bench, claim: StatedClaim, sizes: list[int] | None) -> Iterator[Draft]:
        view, signal = PValueView(bench, lambda p: (_from_pvalues(p),)), grids.signal_pvalue(claim.q)
        for n in sizes or [1, *grids.default_sizes(claim.q)]:
            for n0, non_nulls in grids.splits(n, claim):
                thresholds = _thresholds(view, n0, non_nulls, 10 * signal, 8)
                others = _from_pvalues(np.array(non_nulls)).tolist()
                for high, low in itertools.product(thresholds, (Fraction(0), Fraction(1, 2))):
                    chance = (1 - low) / (high - low)
                    law = {high: chance, low: 1 - chance} if chance < 1 else {high: chance}
                    every_order = n0 <= 12 and bench.may_run_every_order(2**n0)
                    yield Draft(EValueCase(law, n0, others, every_order=every_order, depth=grids.DEPTH))
            if claim.dependence == "any" and 2 <= n <= 4:
                values = [Fraction(0), *_thresholds(view, n, [], 10 * signal, {2: 12, 3: 9, 4: 7}[n])]
                for n0 in range(n, 0, -1):
                    yield Draft(_worst_law(bench, claim, n0, n - n0, values, Fraction(round(1 / signal))))

    def fault_in(self, inputs: tuple[Any, ...]) -> str | None:
        return "e-values, but some are negative" if (inputs[0] < 0).any(axis=None) else None


def _from_pvalues(p: Floats) -> Floats:
    """1/p, and 0 for p = 1. It lets the search for the thresholds of p-values find those of e-values."""
    return np.where(p < 1, 1 / p, 0.0)


def _thresholds(view: PValueView, n0: int, non_nulls: list[float], least: float, most: int) -> list[Fraction]:
    """The e-values at which the answer changes, from the largest down to 1."""

    def answers(e: Fraction) -> list[Any]:
        others = _from_pvalues(np.array(non_nulls))
        tops = (np.where(np.arange(n0) < k, float(e), 0.0) for k in range(1, min(n0, grids.DEPTH) + 1))
        return [view.bench.count((np.concatenate([top, others]),), n0) for top in tops]

    found = []
    for value in grids.find_grid(view, n0, non_nulls, least, most):
        # Rounding decides whether the threshold itself passes, so a value just above it may be needed.
        above = Fraction(f"{float(1 / value) * (1 + 1e-6):.7g}")
        is_simple = value.denominator <= 10**6
        found.append(1 / value if is_simple and answers(1 / value) == answers(above) else above)
    return found


def _worst_law(
    bench: Bench, claim: StatedClaim, n0: int, n1: int, values: list[Fraction], signal: Fraction
) -> JointEValueCase:
    """The joint law on these values with the largest error rate: a linear programme in its probabilities."""
    from scipy import optimize  # Slow to import.

    is_null = np.arange(n0 + n1) < n0

    @functools.cache
    def loss(e: tuple[Fraction, ...]) -> float:
        return claim.rate.loss(bench.recall((np.array(e, dtype=float),)), is_null)

    # For each outcome of the nulls, the non-nulls do whatever is worst. The first outcome is all zeros.
    others = list(itertools.product((Fraction(0), signal), repeat=n1))
    cells = [
        max((nulls + each for each in others), key=loss) for nulls in itertools.product(values, repeat=n0)
    ]
    means = np.array([cell[:n0] for cell in cells], dtype=float).T
    solved = optimize.linprog(
        [-loss(cell) for cell in cells], means, np.ones(n0), np.ones((1, len(cells))), [1], method="highs-ds"
    )
    chances: list[float] = [] if solved.x is None else solved.x[1:].tolist()
    law = {
        cell: Fraction(chance).limit_denominator(10**8)
        for cell, chance in zip(cells[1:], chances, strict=False)
        if chance > 1e-8
    }
    # The solver works in floats. Moving a little probability to the zeros makes every constraint exact.
    totals = [sum(cell[null] * chance for cell, chance in law.items()) for null in range(n0)]
    overshoot = max(1, sum(law.values()), *totals)
    law = {cell: chance / overshoot for cell, chance in law.items()}
    rest = 1 - sum(law.values())
    return JointEValueCase(law | ({cells[0]: Fraction(rest)} if rest else {}), n0)
