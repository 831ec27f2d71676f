"""Step-down and step-up procedures, whose critical values are fixed in advance."""

import itertools
from typing import Any

from theory.arithmetic import Arithmetic, Number, check_level
from theory.laws.law import Law, add_up
from theory.laws.model import JointLaw
from theory.laws.pvalues import PValueModel, probabilities


def step_down(
    n0: int,
    n1: int,
    q: Number,
    *,
    alternative: Any = None,
    critical: Any = None,
    shift: Any = None,
    correlation: Any = 0,
) -> Law:
    """The law of step-down BH: reject the smallest p-values until one exceeds its critical value.

    This is `nr` with a fixed rule, exact masses and no initial region.

    Parameters
    ----------
    n0, n1 : int
        The numbers of nulls, whose p-values are uniform, and of non-nulls.
    q : float, Fraction, SymPy expression, or mpmath number or interval
        The level. Its type sets the type of every answer: a Fraction is exact, a symbol gives
        polynomials, an mpmath number or interval keeps its precision, and a float is fast. Floats drop
        outcomes of probability below 1e-40, or below 1e-300 up to n = 250.
    alternative : None, sequence or callable
        The non-nulls' p-values: all 0; these n1 fixed values; or independent with this cdf, which is
        called with one number of q's type at a time and must answer in kind. An object with a `cdf`
        method, such as a frozen SciPy distribution, also works.
    critical : sequence, optional
        n0 + n1 non-decreasing critical values, in place of kq/n. Then q only sets the arithmetic.
        `theory.critical` has the well-known ones.
    shift : float, optional
        In place of `alternative`: the non-nulls are one-sided p-values of N(shift, 1) statistics. q must
        be a float or an mpmath number.
    correlation : float in [0, 1)
        The random p-values come from normal statistics with this correlation between every two. By
        default they are independent. q must be a float, and probabilities are right to about 1e-10.

    Returns
    -------
    Law
        The joint law of the numbers of false rejections and of all rejections.

    References
    ----------
    Roquain and Villers (2011). Exact calculations for false discovery proportion with application to least
    favorable configurations. Annals of Statistics 39, 584-612.

    Examples
    --------
    >>> from fractions import Fraction
    >>> step_down(2, 1, Fraction(1, 10)).fdr
    Fraction(89, 1350)
    """
    return _law(n0, n1, q, alternative, critical, shift, correlation, upward=False)


def step_up(
    n0: int,
    n1: int,
    q: Number,
    *,
    alternative: Any = None,
    critical: Any = None,
    shift: Any = None,
    correlation: Any = 0,
) -> Law:
    """The law of step-up BH: reject up to the last p-value that is at most its critical value.

    This is `peel` with a fixed rule and exact masses. The arguments are those of `step_down`.

    Returns
    -------
    Law
        The joint law of the numbers of false rejections and of all rejections.

    References
    ----------
    Benjamini and Hochberg (1995). Controlling the false discovery rate: a practical and powerful approach
    to multiple testing. JRSS B 57, 289-300.

    Roquain and Villers (2011). Exact calculations for false discovery proportion with application to least
    favorable configurations. Annals of Statistics 39, 584-612.

    Examples
    --------
    >>> from fractions import Fraction
    >>> step_up(2, 1, Fraction(1, 10), alternative=lambda t: 1 - (1 - t) ** 5).fdr
    Fraction(1, 15)
    >>> round(step_up(16, 4, 0.1, shift=2, correlation=0.5).fdr, 7)
    0.0666782
    """
    return _law(n0, n1, q, alternative, critical, shift, correlation, upward=True)


def check_critical(critical: Any, n: int, arithmetic: Arithmetic) -> list[Number]:
    """n critical values, as numbers of this arithmetic."""
    levels = probabilities(critical, n, "critical", "n0 + n1", arithmetic)
    if any(arithmetic.at_most(x, y) is False for x, y in itertools.pairwise(levels)):
        raise ValueError("critical must be non-decreasing")
    return levels


def _law(
    n0: int, n1: int, q: Number, alternative: Any, critical: Any, shift: Any, correlation: Any, upward: bool
) -> Law:
    arithmetic, q = check_level(q)
    pvalues = PValueModel(n0, n1, arithmetic, alternative, shift)
    model, n = JointLaw(pvalues, correlation), pvalues.n
    if critical is None:
        levels = [q * k / n for k in range(1, n + 1)]
    else:
        levels = check_critical(critical, n, arithmetic)

    # Step-down counts rejections from the smallest p-value. Step-up counts acceptances from the largest.
    checkpoints = range(n, -1, -1) if upward else range(1, n + 2)
    parts = model.parts(levels, lambda start: start(upward).rejections(checkpoints))
    if model.correlation:
        return add_up(parts, pvalues.n0, pvalues.n1, arithmetic)
    return Law(pvalues.n0, pvalues.n1, *next(parts), arithmetic)
