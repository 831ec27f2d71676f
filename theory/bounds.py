"""Ceilings on the FDR of `nr` that hold for every admissible rule, and the levels that bring them to q.

The answer's type follows `q`, except that a logarithm of a Fraction is a float.
"""

import math
from fractions import Fraction

from scipy import special

from theory.arguments import as_fraction, check_count, refuse_if_large
from theory.arithmetic import (
    Arithmetic,
    Intervals,
    Multiprecision,
    Number,
    Symbols,
    check_level,
    check_probability,
    is_float,
)


def linking_bound(q: Number, *, pi0: Number = 1, tail: Number = 0) -> Number:
    """The FDR of `nr` run at level q is at most f(π0·q), where f(x) = x(1 + ln(1/x)).

    This is Su's FDR-linking theorem. If a share δ = `tail` of the level is spent on
    the exact radial tail, the bound is f(π0(1−δ)q) + π0·δq.

    Coq checks the bound as `nr_linking_fdr`, with a Riemann sum in place of the logarithm.

    Returns
    -------
    number
        Its type follows that of `q`.

    References
    ----------
    Su (2018). The FDR-linking theorem. arXiv 1812.08965.

    Examples
    --------
    >>> round(linking_bound(0.1), 5)
    0.33026
    """
    arithmetic, q = check_level(q)
    level = q * check_probability(pi0, "pi0", arithmetic)
    spent = level * check_probability(tail, "tail", arithmetic)
    if pi0 == 0 or tail == 1:
        return spent
    return (level - spent) * (1 - arithmetic.log(level - spent)) + spent


def linking_level(q: Number) -> Number:
    """The level x with x(1 + ln(1/x)) = q. Run at it, `nr` has FDR at most q under every rule.

    This rests on the bound that Coq checks as `nr_linking_fdr`.

    Returns
    -------
    number
        Its type follows that of `q`.

    References
    ----------
    Su (2018). The FDR-linking theorem. arXiv 1812.08965.

    Examples
    --------
    >>> round(linking_level(0.1), 5)
    0.02045
    """
    arithmetic, q = check_level(q)
    if isinstance(arithmetic, Symbols):
        return -q / arithmetic.sympy.LambertW(-q / arithmetic.sympy.E, -1)
    if isinstance(arithmetic, Intervals):
        return _enclose_linking_level(q, arithmetic)
    if isinstance(arithmetic, Multiprecision):
        return -q / arithmetic.context.lambertw(-q / arithmetic.context.e, -1).real
    # With x = q/w the equation is w − ln w = 1 − ln q. Newton's method descends to its root w > 1 from
    # the right, and unlike scipy.special.lambertw it stays accurate as q nears 1.
    target = -math.log(q)
    excess = 2 * target + math.sqrt(2 * target)
    while (lower := excess - (excess - math.log1p(excess) - target) * (1 + excess) / excess) < excess:
        excess = lower
    return float(q) / (1 + excess)


def harmonic_bound(n: int, q: Number, *, pi0: Number = 1) -> Number:
    """The FDR of `nr` run at level q on n hypotheses is at most π0·q·(1 + 1/2 + … + 1/n).

    This is the bound of Benjamini and Yekutieli. It can exceed 1. With one null it is attained.

    Coq checks the bound as `nr_harmonic_fdr`.

    Returns
    -------
    number
        Its type follows that of `q`.

    References
    ----------
    Benjamini and Yekutieli (2001). The control of the false discovery rate in multiple testing under
    dependency. Annals of Statistics 29, 1165-1188.

    Examples
    --------
    >>> harmonic_bound(2, Fraction(1, 10), pi0=Fraction(1, 2))
    Fraction(3, 40)
    """
    arithmetic, q = check_level(q)
    return check_probability(pi0, "pi0", arithmetic) * q * _harmonic_number(n, arithmetic)


def harmonic_level(n: int, q: Number) -> Number:
    """The level q/(1 + 1/2 + … + 1/n). Run at it, `nr` has FDR at most π0·q under every rule.

    Coq checks this as `nr_harmonic_fdr`.

    Returns
    -------
    number
        Its type follows that of `q`.

    References
    ----------
    Benjamini and Yekutieli (2001). The control of the false discovery rate in multiple testing under
    dependency. Annals of Statistics 29, 1165-1188.

    Examples
    --------
    >>> harmonic_level(3, Fraction(1, 10))
    Fraction(3, 55)
    """
    arithmetic, q = check_level(q)
    return q / _harmonic_number(n, arithmetic)


def _harmonic_number(n: int, arithmetic: Arithmetic) -> Number:
    n = check_count(n, "n", 1)
    if is_float(arithmetic):
        return float(special.digamma(n + 1.0) - special.digamma(1.0))
    refuse_if_large(f"the harmonic sum for n = {n}", n, 100_000, "exact terms", "Pass q as a float.")
    return arithmetic.convert(_reciprocal_sum(1, n + 1))


def _reciprocal_sum(start: int, stop: int) -> Fraction:
    # Halving keeps most of the additions small.
    if stop - start == 1:
        return Fraction(1, start)
    middle = (start + stop) // 2
    return _reciprocal_sum(start, middle) + _reciprocal_sum(middle, stop)


def _enclose_linking_level(q: Number, arithmetic: Intervals) -> Number:
    """Bisect for each end, moving it only where interval arithmetic proves the move safe."""
    context = arithmetic.context
    halvings = context.prec + 20 + as_fraction(float(q.a), "q").denominator.bit_length()
    ends = []
    for is_lower_end in (True, False):
        below, above = context.mpf(0), context.mpf(1)
        for _ in range(halvings):
            middle = ((below + above) / 2).mid
            value = middle * (1 - context.log(middle))
            if value.b <= q.a if is_lower_end else value.a < q.b:
                below = middle
            else:
                above = middle
        ends.append(below if is_lower_end else above)
    return context.mpf(ends)
