"""The exact FDR of `compete` when the non-null rows are overwhelming."""

import math
from fractions import Fraction
from typing import Any

from theory.arguments import as_fraction, check_count, refuse_if_large

_MOST_NULLS = 3_000  # The work grows with the cube, and takes about half a minute there.


def competition_fdr(n0: int, n1: int, q: Any, *, decoys: int = 1, mirrors: int = 1) -> Fraction | float:
    """The FDR of a competition in which every non-null row is a target, and is kept to the end.

    The null rows leave one at a time. By the entry lemma their labels then come in a uniformly random order,
    so the answer is the same for every such rule. It is at most q, by the Coq theorem `compete_fdr`. With
    one decoy this is the knockoff+ procedure, on statistics whose sizes do not tie.

    Parameters
    ----------
    n0, n1 : int
        The numbers of null and non-null rows.
    q : float or fractions.Fraction in (0, 1)
    decoys, mirrors : int
        K and B, with B at most K.

    Returns
    -------
    float or fractions.Fraction
        It has the type of `q`. The sum is exact in both cases.

    References
    ----------
    Barber and Candès (2015). Controlling the false discovery rate via knockoffs. Annals of Statistics 43,
    2055-2085.

    Examples
    --------
    >>> competition_fdr(3, 0, Fraction(1, 10), decoys=11, mirrors=10)
    Fraction(167, 1728)
    """
    n0, n1 = check_count(n0, "n0"), check_count(n1, "n1")
    decoys, mirrors = check_count(decoys, "decoys", 1), check_count(mirrors, "mirrors", 1)
    level = as_fraction(q, "q")
    if not 0 < level < 1:
        raise ValueError(f"q must be in (0, 1), got {q!r}")
    if mirrors > decoys:
        raise ValueError(f"mirrors must be at most decoys, {decoys}, got {mirrors}")
    refuse_if_large("the exact law of a competition", n0, _MOST_NULLS, "null rows", "Use fewer.")

    unit = math.lcm(*range(max(n1, 1), n0 + n1 + 1))  # Every FDP is a whole number of 1/unit.
    top, bottom = (level * mirrors).as_integer_ratio()
    total, summed = 0, [0]
    for playing in range(n0 + 1):
        # summed[v] adds up the FDP at the stop, over every order of v null targets and playing − v mirrors.
        fewer, summed, orders = [0, *summed, 0], [], 1
        for v in range(playing + 1):
            stops = (1 + playing - v) * bottom <= top * (v + n1)
            summed.append(orders * (v * unit // (v + n1)) if stops else fewer[v] + fewer[v + 1])
            orders = orders * (playing - v) // (v + 1)
        by_mirror = 0
        for value in summed:  # Each null mirror is one of B candidates.
            by_mirror = by_mirror * mirrors + value
        total += math.comb(n0, playing) * (decoys - mirrors) ** (n0 - playing) * by_mirror
    fdr = Fraction(total, unit * (decoys + 1) ** n0)
    return float(fdr) if isinstance(q, float) else fdr
