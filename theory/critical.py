"""The critical values of well-known procedures, for the `critical` of `step_up` and `step_down`.

Each function gives the n values for the ranks k = 1, …, n, in the arithmetic of `q`.

Examples
--------
>>> from fractions import Fraction
>>> import theory
>>> q = Fraction(1, 10)
>>> theory.step_up(2, 0, q, critical=theory.critical.benjamini_yekutieli(2, q)).fdr
Fraction(1, 15)
"""

import math

from theory.arguments import check_count, refuse_if_large
from theory.arithmetic import Arithmetic, Fractions, Number, check_level, is_float
from theory.bounds import harmonic_level

__all__ = [
    "benjamini_hochberg",
    "benjamini_liu",
    "benjamini_yekutieli",
    "gavrilov_benjamini_sarkar",
    "holm",
]


def benjamini_hochberg(n: int, q: Number) -> list[Number]:
    """kq/n. Stepping up, FDR = π0·q with independent p-values.

    Returns
    -------
    list
        The critical values for k = 1, …, n.

    References
    ----------
    Benjamini and Hochberg (1995). Controlling the false discovery rate: a practical and powerful approach
    to multiple testing. JRSS B 57, 289-300.
    """
    _, q, ranks = _check(n, q)
    return [q * k / len(ranks) for k in ranks]


def benjamini_yekutieli(n: int, q: Number) -> list[Number]:
    """kq/(n(1 + 1/2 + … + 1/n)). Stepping up, FDR ≤ π0·q under any dependence.

    Returns
    -------
    list
        The critical values for k = 1, …, n.

    References
    ----------
    Benjamini and Yekutieli (2001). The control of the false discovery rate in multiple testing under
    dependency. Annals of Statistics 29, 1165-1188.
    """
    _, q, ranks = _check(n, q)
    return benjamini_hochberg(n, harmonic_level(n, q)) if ranks else []


def benjamini_liu(n: int, q: Number) -> list[Number]:
    """1 − (1 − min(1, nq/m))^(1/m), where m = n + 1 − k. Stepping down, FDR ≤ q with independent p-values.

    A root has no exact fraction, so a Fraction gives floats.

    Returns
    -------
    list
        The critical values for k = 1, …, n.

    References
    ----------
    Benjamini and Liu (1999). A step-down multiple hypotheses testing procedure that controls the false
    discovery rate under independence. Journal of Statistical Planning and Inference 82, 163-170.
    """
    arithmetic, q, ranks = _check(n, q)
    if is_float(arithmetic) or isinstance(arithmetic, Fractions):
        shares = {m: float(q * len(ranks) / m) for m in reversed(ranks)}
        return [-math.expm1(math.log1p(-share) / m) if share < 1 else 1.0 for m, share in shares.items()]
    one = arithmetic.convert(1)
    return [one - (one - arithmetic.smaller(q * len(ranks) / m, one)) ** (one / m) for m in reversed(ranks)]


def gavrilov_benjamini_sarkar(n: int, q: Number) -> list[Number]:
    """kq/(n + 1 − k(1 − q)). Stepping down, FDR ≤ q with independent p-values.

    Returns
    -------
    list
        The critical values for k = 1, …, n.

    References
    ----------
    Gavrilov, Benjamini and Sarkar (2009). An adaptive step-down procedure with proven FDR control under
    independence. Annals of Statistics 37, 619-629.
    """
    _, q, ranks = _check(n, q)
    return [q * k / (len(ranks) + 1 - k + q * k) for k in ranks]


def holm(n: int, q: Number) -> list[Number]:
    """q/(n + 1 − k). Stepping down, P(V > 0) ≤ q under any dependence. Stepping up, it is Hochberg's.

    Returns
    -------
    list
        The critical values for k = 1, …, n.

    References
    ----------
    Holm (1979). A simple sequentially rejective multiple test procedure. Scandinavian Journal of Statistics
    6, 65-70.
    """
    _, q, ranks = _check(n, q)
    return [q / m for m in reversed(ranks)]


def _check(n: int, q: Number) -> tuple[Arithmetic, Number, range]:
    n = check_count(n, "n")
    refuse_if_large(f"a list of {n} critical values", n, 10**7, "numbers", "Use fewer hypotheses.")
    return *check_level(q), range(1, n + 1)
