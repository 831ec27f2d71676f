"""Small cases for an online procedure of p-values. Each null has a grid of its own test levels."""

import itertools
import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from nrfdr.errors import InputError
from nrfdr.verify.certifier.claim import StatedClaim
from nrfdr.verify.certifier.exact.bench import PValueView
from nrfdr.verify.certifier.exact.cases import Draft, Generator, as_texts, floor_to_digits
from nrfdr.verify.certifier.kinds.p_values.cases import PValueCase, as_grid, grid_weights, uniform_below
from nrfdr.verify.certifier.kinds.p_values.grids import signal_pvalue
from nrfdr.verify.certifier.subject import Inputs

SIZES = (1, 2, 3, 4, 6, 8, 12, 20, 40, 100)

_FEW = 4  # Up to this many nulls, the levels that follow a rejection join the grids.
_MOST_NULLS, _MOST_OUTCOMES = 100, 1_500
_PRECISION = 2e-5  # Levels are found to within this share.


class StreamCase(PValueCase):
    """A stream of independent p-values, in which each null has its own grid.

    Parameters
    ----------
    rows : sequence
        A number is a non-null p-value. A list is the grid of a null, as in `GridCase`.
    depth : int, optional
        Leave out the outcomes with more than this many nulls below 1. The FDR is then a lower bound.

    Examples
    --------
    >>> StreamCase([["1/10", 1], 1e-9]).fdr(lambda p, q: p <= q, q=0.1, time=1)
    Fraction(1, 10)
    """

    def __init__(self, rows: Iterable[Any], *, depth: int | None = None) -> None:
        self.rows = list(rows)
        self.grids = {t: as_grid(row) for t, row in enumerate(self.rows) if isinstance(row, list | tuple)}
        if not self.grids:
            raise InputError("rows must hold at least one null, which is a list of grid values")
        self.n, self.n0 = len(self.rows), len(self.grids)
        self.is_null = np.isin(np.arange(self.n), list(self.grids))
        self.depth = depth if depth is not None and depth < self.n0 else None
        self._weights = {t: grid_weights(grid) for t, grid in self.grids.items()}
        self.total = math.prod(map(sum, self._weights.values()))

    def outcomes(self) -> Iterator[tuple[int, Inputs]]:
        quiet = np.array([1 if t in self.grids else row for t, row in enumerate(self.rows)], dtype=float)
        of_quiet = math.prod(weights[-1] for weights in self._weights.values())
        for count in range((self.n0 if self.depth is None else self.depth) + 1):
            for times in itertools.combinations(self.grids, count):
                for places in itertools.product(*(range(len(self.grids[t]) - 1) for t in times)):
                    p, weight = quiet.copy(), of_quiet
                    for t, place in zip(times, places, strict=True):
                        p[t] = self.grids[t][place]
                        weight = weight // self._weights[t][-1] * self._weights[t][place]
                    yield weight, (p,)

    def without_ties(self, inputs: Inputs, rng: Generator) -> Inputs:
        p = inputs[0].copy()
        for t, grid in self.grids.items():
            p[t : t + 1] = uniform_below(p[t : t + 1], grid, rng)
        return (p,)

    def describe(self) -> str:
        first = min(self.grids)
        return (
            f"{self.sizes()}, the first null at time {first + 1}. Each null is 1, or "
            "one of the levels at which the procedure tests it, and is at most such a level t with "
            "probability t."
        )

    def __repr__(self) -> str:
        runs = [(row, len(list(same))) for row, same in itertools.groupby(map(self._row_code, range(self.n)))]
        lines = "".join(
            f"        *[{row!r}] * {count},\n" if count > 1 else f"        {row!r},\n" for row, count in runs
        )
        return self._repr(rows=f"[\n{lines}    ]", depth=str(self.depth or ""))

    def _row_code(self, time: int) -> Any:
        return as_texts(self.grids[time]) if time in self.grids else self.rows[time]


def stream_cases(view: PValueView, claim: StatedClaim, n: int) -> Iterator[Draft]:
    return (Draft(StreamCase(rows, depth=depth)) for rows, depth in stream_rows(view, claim, n))


def stream_rows(
    view: PValueView, claim: StatedClaim, n: int, follow_rejections: bool = True
) -> Iterator[tuple[list[Any], int | None]]:
    """Nulls alone; nulls after the signals, which earn wealth; and nulls before signals that dilute them.

    Each is given as the rows and the depth of a `StreamCase`. Without `follow_rejections`, a null's grid has
    only its level when no null before it was rejected.
    """
    signal = signal_pvalue(claim.q)
    layouts = [(0, min(n, _MOST_NULLS)), *((n - n0, n0) for n0 in (n // 2, n - 1, 3, 1)), (0, 2)]
    for start, n0 in dict.fromkeys(layouts):
        if 0 < n0 <= min(n - start, _MOST_NULLS) and start >= 0:
            rows: list[Any] = (signal * (1 - (not claim.ties) * np.arange(n) / n / 1_000)).tolist()
            quiet = np.array(rows)
            quiet[start : start + n0] = 1
            for t in range(start, start + n0):
                pasts = itertools.product(
                    (1.0, signal), repeat=(t - start) * (follow_rejections and n0 <= _FEW)
                )
                levels = {_level(view, quiet, t, past, signal) for past in pasts}
                rows[t] = sorted(levels - {0} | {Fraction(1)})
            yield rows, None if n0 <= _FEW else _depth(n0)


def _depth(n0: int) -> int:
    totals = itertools.accumulate(math.comb(n0, k) for k in range(n0 + 1))
    return sum(total <= _MOST_OUTCOMES for total in totals) - 1


def _level(view: PValueView, quiet: Any, t: int, past: tuple[float, ...], least: float) -> Fraction:
    """The largest p-value that is rejected at time t, or 0. `past` replaces the values just before."""
    p = quiet.copy()
    if past:
        p[t - len(past) : t] = past

    def is_rejected(value: float | Fraction) -> bool:
        p[t] = value
        return bool(view.recall(p)[t])

    if not is_rejected(least):
        return Fraction(0)
    low, high = least, 1.0
    while high > low * (1 + _PRECISION):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if is_rejected(middle) else (low, middle)
    simple = Fraction(high).limit_denominator(1_000)
    return simple if low <= simple <= high and is_rejected(simple) else floor_to_digits(Fraction(low), 5)
