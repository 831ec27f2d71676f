"""The adaptive laws in closed form, when every non-null is at 0. Only the uniform nulls are random then.

In exact arithmetic these reach several times the n of a walk. Floats have no need of them.
"""

import math
from typing import Any

from theory.arguments import refuse_if_large
from theory.arithmetic import Fractions, Number, Symbols
from theory.laws.exact_walk import power
from theory.laws.law import Part
from theory.laws.pvalues import PValueModel

Stage = dict[int, int]  # From a rank to the mark of its critical value.


def check_size(pvalues: PValueModel) -> None:
    """Refuse a law that would take more than minutes."""
    arithmetic, n0 = pvalues.arithmetic, pvalues.n0
    each = {Fractions: n0**3 // 2000, Symbols: 40 * n0**3}.get(type(arithmetic), 0)
    what = f"the law of {n0} random p-values in {arithmetic.name}"
    refuse_if_large(what, (n0 + 1) * pvalues.n * (each + 2000), 3e9, "operations", "Pass q as a float.")


def storey(pvalues: PValueModel, levels: list[Number]) -> Part:
    """The outcomes with one p-value up to λ for each critical value. `levels` are those, and then λ."""
    n0, n1 = pvalues.n0, pvalues.n1
    *line, top, one = _lifted(pvalues, levels)
    below = len(line) - 1 - n1
    above = math.comb(n0, below) * power(one - top, n0 - below)
    weights = [
        above * math.comb(below, v) * power(t, v) * _all_fail(below - v, t, line[-1], top)
        for v, t in enumerate(line[n1:])
    ]
    return Part(range(below + 1), range(n1, n1 + below + 1), weights, power(one, n0))


def two_stage(pvalues: PValueModel, levels: list[Number], first: int, stage_1: Stage, stage_2: Stage) -> Part:
    """The outcomes in which stage 1 rejects `first`."""
    n0, n1, n = pvalues.n0, pvalues.n1, pvalues.n
    at = _lifted(pvalues, levels)
    s, t = ({rank: at[mark] for rank, mark in stage.items()} for stage in (stage_1, stage_2))
    early = math.comb(n0, first - n1) * power(s[first], first - n1)
    weights = [
        early
        * math.comb(n - first, r - first)
        * _all_fail(r - first, s[first], s[r], t[r])
        * _all_fail(n - r, t[r], t[n], at[-1])
        for r in range(first, n + 1)
    ]
    return Part(range(first - n1, n0 + 1), range(first, n + 1), weights, power(at[-1], n0))


def _lifted(pvalues: PValueModel, levels: list[Number]) -> list[Any]:
    convert = pvalues.arithmetic.convert
    return pvalues.arithmetic.lift([convert(0), *levels, convert(1)])[0]


def _all_fail(points: int, low: Any, last: Any, top: Any) -> Any:
    """The ballot theorem: the chance that so many uniforms are at most `top`, and that each in order
    is above its own of as many even steps from `low` to `last`."""
    return (top - last) * power(top - low, points - 1) if points else 1
