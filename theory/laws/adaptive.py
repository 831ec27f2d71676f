"""Procedures that estimate π0 from one count, and then step up along a line whose slope depends on it.

Given that count the critical values are fixed, so the law is a sum of one part for each of its values.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from theory.arguments import as_fraction
from theory.arithmetic import Number, Symbols, check_level, is_float
from theory.laws import ballot
from theory.laws.ballot import Stage
from theory.laws.law import Law, Part, add_up
from theory.laws.model import JointLaw, Start
from theory.laws.pvalues import PValueModel
from theory.laws.walk import States, gather

Smaller = Callable[[Number, Number], Number]


def storey(
    n0: int,
    n1: int,
    q: Number,
    *,
    threshold: Any = 1 / 2,
    alternative: Any = None,
    shift: Any = None,
    correlation: Any = 0,
) -> Law:
    """The law of Storey's procedure, in the finite-sample form of Storey, Taylor and Siegmund.

    With λ = `threshold`, π̂0 = (1 + #{p > λ})/(n(1 − λ)), which is not capped at 1. It steps up at the
    level q/π̂0, and rejects only p-values of at most λ. This is `peel(adaptive=True)` with a fixed rule
    and exact masses.

    The other arguments are those of `step_down`. Floats drop outcomes of probability below 1e-20. A symbol
    gives a ``Piecewise`` wherever the formula changes with q.

    Returns
    -------
    Law
        The joint law of the numbers of false rejections and of all rejections.

    References
    ----------
    Storey, Taylor and Siegmund (2004). Strong control, conservative point estimation and simultaneous
    conservative consistency of false discovery rates: a unified approach. JRSS B 66, 187-205.

    Examples
    --------
    >>> storey(3, 0, Fraction(1, 10)).fdr  # q(1 − 2⁻ⁿ)
    Fraction(7, 80)
    """
    arithmetic, q = check_level(q)
    cut = as_fraction(threshold, "threshold")
    if not 0 < cut < 1:
        raise ValueError(f"threshold must lie strictly between 0 and 1, got {threshold}")
    pvalues = PValueModel(n0, n1, arithmetic, alternative, shift)
    n, top, rest = pvalues.n, arithmetic.convert(cut), arithmetic.convert(1 - cut)
    model = _model(pvalues, correlation, walks=n // 3 + 2)

    def parts(level: Number, smaller: Smaller) -> Iterator[Part]:
        for below in _counts(pvalues, model, [top], _below_threshold):
            slope = level * rest / (1 + n - below)
            levels = [*(smaller(k * slope, top) for k in range(1, below + 1)), top]
            if model is None:
                yield ballot.storey(pvalues, levels)
            else:
                yield from model.parts(levels, partial(_storey_given, below))

    # From each of these levels on, the line meets λ by the last p-value below λ.
    bends = [cut * (1 + n - below) / ((1 - cut) * below) for below in range(1, n + 1)]
    return _law(pvalues, q, parts, bends)


def two_stage(
    n0: int, n1: int, q: Number, *, alternative: Any = None, shift: Any = None, correlation: Any = 0
) -> Law:
    """The law of the two-stage procedure of Benjamini, Krieger and Yekutieli.

    Step-up BH at q′ = q/(1 + q) rejects r hypotheses. Unless r is 0 or n, it runs again at q′·n/(n − r).
    The arguments and the answer are as in `storey`.

    Returns
    -------
    Law
        The joint law of the numbers of false rejections and of all rejections.

    References
    ----------
    Benjamini, Krieger and Yekutieli (2006). Adaptive linear step-up procedures that control the false
    discovery rate. Biometrika 93, 491-507.

    Examples
    --------
    >>> two_stage(3, 0, Fraction(1, 10)).fdr  # q/(1 + q)
    Fraction(1, 11)
    """
    arithmetic, q = check_level(q)
    pvalues = PValueModel(n0, n1, arithmetic, alternative, shift)
    n, one = pvalues.n, arithmetic.convert(1)
    model = _model(pvalues, correlation, walks=n + 2)

    def parts(level: Number, smaller: Smaller) -> Iterator[Part]:
        line = [level * k / n for k in range(1, n + 1)]
        for first in _counts(pvalues, model, line, lambda start: start(True).rejections(range(n, -1, -1))):
            levels, (stage_1, stage_2) = _merge_lines(level, first, n)
            levels = [smaller(t, one) for t in levels]
            if model is None:
                yield ballot.two_stage(pvalues, levels, first, stage_1, stage_2)
            else:
                yield from model.parts(levels, partial(_two_stage_given, first, stage_1, stage_2))

    # From each of these levels on, the second line ends above 1 and rejects everything.
    bends = [Fraction(n - first, first) for first in range(1, n)]
    return _law(pvalues, q, parts, bends, lambda q: q / (1 + q))


def _model(pvalues: PValueModel, correlation: Any, walks: int) -> JointLaw | None:
    """None where the closed forms serve: exact arithmetic, with every non-null at 0."""
    if pvalues.are_zero and not is_float(pvalues.arithmetic) and not as_fraction(correlation, "correlation"):
        ballot.check_size(pvalues)
        return None
    if isinstance(pvalues.arithmetic, Symbols):
        walks *= 5 * (pvalues.n + 1)  # There is a law for each stretch of q, and SymPy joins them slowly.
    return JointLaw(pvalues, correlation, walks)


def _counts(
    pvalues: PValueModel, model: JointLaw | None, levels: list[Number], outcomes: Callable[[Start], Part]
) -> list[int]:
    """The values of the count that matter."""
    if model is None:
        return list(range(pvalues.n1, pvalues.n + 1))
    parts = model.parts(levels, outcomes)
    return sorted(
        {r for part in parts for r, weight in zip(part.r.tolist(), part.weights, strict=True) if weight != 0}
    )


def _below_threshold(start: Start) -> Part:
    """The outcomes of rejecting up to the only mark."""
    walk = start(False)
    walk.go(1)
    walk.keep(0, walk.marks.n)
    states = [walk.having_passed(points) for points in range(walk.marks.n + 1)]
    found = [(each.nulls, np.full(len(each.nulls), r), walk.chances(each)) for r, each in enumerate(states)]
    return Part(*gather(found), walk.total)


def _storey_given(below: int, start: Start) -> Part:
    """The outcomes with exactly so many p-values up to λ, which is the mark after their critical values."""
    walk = start(True)
    above = walk.marks.n - below
    walk.go(below + 1)
    walk.keep(above, above)
    return walk.rejections(range(below, -1, -1), above)


def _merge_lines(level: Number, first: int, n: int) -> tuple[list[Number], list[Stage]]:
    """The critical values of both stages from rank `first` on, in one rising list, and each stage's marks."""
    ranks, accepted = range(max(first, 1), n + 1), max(n - first, 1)
    # Whole numbers in proportion to the values put them in order, whatever the arithmetic.
    values = {k * n: level * k / accepted for k in ranks} | {k * accepted: level * k / n for k in ranks}
    marks = {place: mark for mark, place in enumerate(sorted(values), 1)}
    stages = [{0: 0} | {k: marks[k * unit] for k in ranks} for unit in (accepted, n)]
    return [values[place] for place in marks], stages


def _two_stage_given(first: int, stage_1: Stage, stage_2: Stage, start: Start) -> Part:
    """The outcomes in which stage 1 rejects `first`.

    The p-values that stage 2 accepts fail stage 1 too. So a falling walk finds where stage 2 stops, a
    rising walk holds the p-values below that stop to the result of stage 1, and the two are joined.
    """
    falling, rising = start(True), start(False)
    n0, n = rising.marks.n0, rising.marks.n
    rising.go(stage_1[first])
    rising.keep(first, first)
    stops = list(falling.stops(stage_2[k] for k in range(n, first - 1, -1))) if rising.is_alive else []
    found, rank = [], first + 1
    for accepted, above in reversed(stops):
        r = n - accepted
        while rank <= n and stage_1[rank] <= stage_2[r]:
            rising.go(stage_1[rank])
            rising.keep(first, rank - 1)
            rank += 1
        if not rising.is_alive:
            break
        rising.go(stage_2[r])
        below = rising.having_passed(r)
        v, mine, theirs = np.intersect1d(
            below.nulls, n0 - above.nulls, assume_unique=True, return_indices=True
        )
        chances = rising.join(States(*(column[mine] for column in below)), above.weights[theirs])
        found.append((v, np.full(len(v), r), chances))
    return Part(*gather(found), rising.joined_total)


def _law(
    pvalues: PValueModel,
    q: Number,
    parts: Callable[[Number, Smaller], Iterator[Part]],
    bends: list[Fraction],
    level_of: Callable[[Number], Number] = lambda q: q,
) -> Law:
    """Add up the parts at the level that q gives. `bends` are the values of q at which they change form."""

    def law(level: Number, smaller: Smaller) -> Law:
        return add_up(parts(level, smaller), pvalues.n0, pvalues.n1, pvalues.arithmetic)

    if getattr(q, "free_symbols", None):
        from theory.laws.piecewise import PiecewiseLaw  # It loads SymPy.

        return PiecewiseLaw(law, q, level_of, bends)
    return law(level_of(q), pvalues.arithmetic.smaller)
