"""Small cases for a procedure of e-values, whose nulls put their whole mean on its own thresholds."""

import functools
import itertools
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from nrfdr.common.arrays import Floats
from nrfdr.verify.certifier.claim import StatedClaim
from nrfdr.verify.certifier.exact.bench import ExactEvaluator, PValueView
from nrfdr.verify.certifier.exact.cases import ExactCase
from nrfdr.verify.certifier.kinds.e_values.cases import (
    EqualEValueCase,
    EValueCase,
    EValueStreamCase,
    JointEValueCase,
    from_pvalues,
)
from nrfdr.verify.certifier.kinds.p_values import grids, streams

_MOST_THRESHOLDS = 8
_JOINT_THRESHOLDS = {2: 12, 3: 9, 4: 7}  # For each n. They keep the linear programme to 4,096 outcomes.


def cases_of_size(bench: ExactEvaluator, claim: StatedClaim, n: int) -> Iterator[ExactCase]:
    view, signal = PValueView(bench, lambda p: (from_pvalues(p),)), grids.signal_pvalue(claim.q)
    if claim.online:
        for rows, depth in streams.stream_rows(view, claim, n, follow_rejections=False):
            inverted = [
                [1 / level for level in row[:-1]] if isinstance(row, list) else 1 / row for row in rows
            ]
            yield EValueStreamCase(inverted, depth=depth)
    for n0, non_nulls in () if claim.online else grids.splits(n, claim):
        others = from_pvalues(np.array(non_nulls)).tolist()
        for law in _two_point_laws(_thresholds(view, n0, non_nulls, 10 * signal, _MOST_THRESHOLDS)):
            every_order = n0 <= 12 and bench.may_run_every_order(2**n0)
            yield EValueCase(law, n0, others, every_order=every_order, depth=grids.DEPTH)
        if claim.dependence != "none" and n0 > 1:
            as_one = PValueView(bench, functools.partial(_repeated, n0, others))
            for law in _two_point_laws(_thresholds(as_one, 1, [], 10 * signal, _MOST_THRESHOLDS)):
                yield EqualEValueCase(law, n0, others)
    if claim.dependence == "any" and n in _JOINT_THRESHOLDS:
        values = [Fraction(0), *_thresholds(view, n, [], 10 * signal, _JOINT_THRESHOLDS[n])]
        for n0 in range(n, 0, -1):
            yield _worst_law(bench, claim, n0, n - n0, values, Fraction(round(1 / signal)))


def _repeated(n0: int, others: list[float], p: Floats) -> tuple[Floats]:
    return (np.concatenate([from_pvalues(p).repeat(n0), others]),)


def _two_point_laws(thresholds: list[Fraction]) -> Iterator[dict[Fraction, Fraction]]:
    """Laws of mean 1. A lower value of 1/2 is for code that treats 0 apart."""
    for high, low in itertools.product(thresholds, (Fraction(0), Fraction(1, 2))):
        chance = (1 - low) / (high - low)
        yield {high: chance, low: 1 - chance} if chance < 1 else {high: chance}


def _thresholds(view: PValueView, n0: int, non_nulls: list[float], least: float, most: int) -> list[Fraction]:
    """The e-values at which the answer changes, from the largest down to 1."""

    def answers(e: Fraction) -> list[Any]:
        tops = (np.where(np.arange(n0) < k, 0.5, 1.0) for k in range(1, min(n0, grids.DEPTH) + 1))
        # 1/(1/e) need not be e in floating point, so the rows are marked with 2, and e is put in afterwards.
        marked = (view.inputs(np.concatenate([top, non_nulls]))[0] for top in tops)
        return [view.bench.count((np.where(each == 2, float(e), each),), n0) for each in marked]

    found = []
    for value in grids.find_grid(view, n0, non_nulls, least, most):
        # Rounding decides whether the threshold itself passes, so a value just above it may be needed.
        above = Fraction(f"{float(1 / value) * (1 + 1e-6):.7g}")
        is_simple = value.denominator <= 10**6
        found.append(1 / value if is_simple and answers(1 / value) == answers(above) else above)
    return found


def _worst_law(
    bench: ExactEvaluator, claim: StatedClaim, n0: int, n1: int, values: list[Fraction], signal: Fraction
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
