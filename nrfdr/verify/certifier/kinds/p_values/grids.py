"""Small cases for a procedure of p-values, on grids that hold its own thresholds."""

import bisect
import functools
import math
import random
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from nrfdr.common.arrays import Floats, Mask
from nrfdr.verify.certifier.claim import StatedClaim
from nrfdr.verify.certifier.error_rate import Counts
from nrfdr.verify.certifier.exact.bench import PValueView
from nrfdr.verify.certifier.exact.cases import Draft, floor_to_digits
from nrfdr.verify.certifier.kinds.p_values.cases import GridCase, JointCase

_ALL_SPLITS = 5  # Up to this n, every number of nulls is tried.
DEPTH = 6  # With more nulls than this, only so many are let below 1.
_TURNED = 3  # Up to this many nulls, each row's own thresholds are looked for.
_MOST_NULLS = 2_000  # The fractions grow by some digits with each null.
_MOST_OUTCOMES, _MOST_VALUES = 6_500, 16
_RANDOM_CONTEXTS = 12  # For each null.
_GAP = 1e-7  # Thresholds are found to within this share.


def signal_pvalue(q: float) -> float:
    return float(10.0 ** math.floor(math.log10(q) - 8))


def default_sizes(q: float) -> list[int]:
    # Some procedures reject nothing until they can reject 1/q rows.
    many = min(math.ceil(1 / q), _MOST_NULLS)
    return sorted({*range(2, 9), 10, many + 2, 2 * many + 3, 50, 100, 1_000})


def splits(n: int, claim: StatedClaim) -> Iterator[tuple[int, list[float]]]:
    """Numbers of nulls, each with the non-null p-values that fill the rest: all tiny, or all 1."""
    signal = signal_pvalue(claim.q)
    few = range(min(n, _ALL_SPLITS if n <= _ALL_SPLITS else 3), 0, -1)
    chosen = [(n, signal)] * (_ALL_SPLITS < n <= _MOST_NULLS) + [(n0, signal) for n0 in few]
    for n0, value in chosen + [(n0, 1.0) for n0 in (2, 1) if n0 < n]:
        yield n0, [value * (1 if claim.ties else 1 - k / n / 1_000) for k in range(n - n0)]


def grid_cases(view: PValueView, claim: StatedClaim, n: int) -> Iterator[Draft]:
    for n0, non_nulls in splits(n, claim):
        if not view.is_symmetric and n0 > _TURNED:
            continue
        grid = find_grid(view, n0, non_nulls, 10 * signal_pvalue(claim.q), _most_values(n0))
        every_order = not view.is_symmetric or (
            n0 <= _ALL_SPLITS and view.bench.may_run_every_order(len(grid) ** n0)
        )
        make = functools.partial(GridCase, n0=n0, non_nulls=non_nulls, every_order=every_order, depth=DEPTH)
        yield Draft(make(grid), make, grid)


def worst_laws(view: PValueView, claim: StatedClaim, n: int) -> Iterator[Draft]:
    if 2 <= n <= 4:
        grid = find_grid(view, n, [], 10 * signal_pvalue(claim.q), {2: 12, 3: 9, 4: 6}[n])
        for n0 in range(n, 0, -1):
            worst = functools.partial(_worst_law, view, claim, n0, n - n0)
            case = worst(grid)
            yield Draft(case, worst, case.grid)


def _worst_law(view: PValueView, claim: StatedClaim, n0: int, n1: int, grid: list[Fraction]) -> JointCase:
    import theory  # Here, so that `audit` and `certify` do not wait for it.

    # If no non-null counts as rejected, the FDP is 1 whenever a null is, so its mean is the FWER.
    counted = np.arange(n0 + n1) < (n0 if claim.rate.is_familywise else n0 + n1)

    def rejected(p: Floats) -> Mask:
        return view.recall(p) & counted

    return JointCase(theory.worst_dependence(rejected, n0, n1, grid).law, n0)


def _most_values(n0: int) -> int:
    if n0 > _ALL_SPLITS:
        return DEPTH + 1
    return max(k for k in range(2, _MOST_VALUES + 1) if math.comb(n0 + k - 1, n0) <= _MOST_OUTCOMES)


def find_grid(view: PValueView, n0: int, non_nulls: list[float], least: float, most: int) -> list[Fraction]:
    """Move some nulls together from `least` to 1, hold the others still, and bisect where the answer changes.

    Any grid gives a valid null, so a threshold that is missed costs only power.
    """
    # Estimates of π0 count the p-values above a cut, which shows only once their other thresholds are known.
    grid = [Fraction(1, 2), Fraction(1)] if n0 <= _ALL_SPLITS else [Fraction(1)]
    for moving, still in _contexts(n0, least, grid):
        nulls = [math.nan] * moving + still
        # Each row may have thresholds of its own, as with weights.
        for turn in range(n0 if n0 <= _TURNED else 1):
            template = np.array(nulls[turn:] + nulls[:turn] + non_nulls)
            answer = functools.partial(_answer, view, n0, template)
            for low, high in ((least, 0.5), (0.5, 1.0)):
                _scan(functools.cache(answer), low, high, grid, most)
    return grid


def _answer(view: PValueView, n0: int, template: Floats, t: float) -> Counts:
    return view.count(np.where(np.isnan(template), t, template), n0)


def _contexts(n0: int, least: float, grid: list[Fraction]) -> Iterator[tuple[int, list[float]]]:
    """How many nulls move, and the values of the others. The last draw on the grid as it has grown."""
    for k in range(1, min(n0, DEPTH) + 1):
        yield k, [1.0] * (n0 - k)  # A step-up procedure's k-th threshold.
        yield 1, [least] * (k - 1) + [1.0] * (n0 - k)  # A step-down procedure's.
    if n0 > _ALL_SPLITS:
        return
    for ones in range(n0 - 1):
        for k in range(1, n0 - ones):
            yield k, [0.5] * (n0 - ones - k) + [1.0] * ones
    chance = random.Random(0)
    for _ in range(_RANDOM_CONTEXTS * (n0 - 1)):
        moving = chance.randrange(1, n0)
        yield moving, sorted(chance.choices([least, 0.15, *map(float, grid)], k=n0 - moving))


def _scan(
    answer: Callable[[float], Counts], low: float, high: float, grid: list[Fraction], most: int
) -> None:
    known = [float(value) for value in grid]
    knots = sorted([*known, *(value * (1 + 4 * _GAP) for value in known)])
    pending = [(low, high)]
    while pending and len(grid) < most:
        low, high = pending.pop()
        if answer(low) == answer(high) or (low in known and high < low * (1 + 5 * _GAP)):
            continue
        inside = knots[bisect.bisect_right(knots, low) : bisect.bisect_left(knots, high)]
        if inside or high > low * (1 + _GAP):
            middle = inside[len(inside) // 2] if inside else math.sqrt(low * high)
            pending += [(middle, high), (low, middle)]
            continue
        value = _simplest_between(low, high)
        if answer(float(value)) != answer(low):  # The threshold is strict, or was rounded down.
            value = floor_to_digits(Fraction(low), 8)
        # One threshold may be rounded in two ways, and the lower value passes both.
        near = [other for other in grid[:-1] if abs(other - value) < 5 * _GAP * value]
        grid[:] = sorted({*grid} - {*near} | {min([value, *near])})


def _simplest_between(low: float, high: float) -> Fraction:
    middle = Fraction(low + high) / 2
    return next(value for k in range(400) if low <= float(value := middle.limit_denominator(10**k)) <= high)
