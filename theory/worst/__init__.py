"""The largest FDR that any admissible rule can have, and the rule that has it."""

from dataclasses import dataclass

from theory.arguments import as_fraction, check_count
from theory.arithmetic import Number, check_level, is_float
from theory.printing import as_text
from theory.worst import exact, fast
from theory.worst.policy import Choices, Policy, most_draws

__all__ = ["Policy", "WorstCase", "worst_case"]


@dataclass(frozen=True, repr=False)
class WorstCase:
    """The answer of `worst_case`.

    Attributes
    ----------
    fdr
        The largest FDR, in the arithmetic of `q`.
    nominal
        π0·q, to compare it with.
    policy : Policy
        The choices that attain it.
    """

    fdr: Number
    nominal: Number
    policy: Policy

    def __repr__(self) -> str:
        fdr, nominal = (as_text(x) if hasattr(x, "_mpi_") else repr(x) for x in (self.fdr, self.nominal))
        return f"WorstCase(fdr={fdr}, nominal={nominal})"


def worst_case(n0: int, n1: int, q: Number, *, procedure: str = "nr", draws: int | None = None) -> WorstCase:
    """The exact largest FDR over all admissible rules, and all places for the non-nulls.

    Parameters
    ----------
    n0, n1 : int
        The numbers of nulls and non-nulls.
    q : float, Fraction, SymPy expression, or mpmath number or interval
        The level. Its type sets the type of the answer. A symbol gives a polynomial, or a
        ``Piecewise`` of them where the best choices change with q; `policy` is then the one for small q.
    procedure : {"nr", "peel"}
        "nr" steps down to the first crossing, with no initial region, tail or correction. "peel" steps
        up, with no tail and no estimate of π0.
    draws : int, optional
        Count masses from this many null draws, as (1 + draws covered)/(draws + 1), one point at a time
        and without looking ahead. A float q is then read as the decimal it prints as. By default masses
        are exact.

    Returns
    -------
    WorstCase
        The largest FDR, and the policy that attains it.

    Examples
    --------
    >>> from fractions import Fraction
    >>> worst_case(2, 1, Fraction(1, 10))
    WorstCase(fdr=Fraction(22, 225), nominal=Fraction(1, 15))
    """
    n0, n1 = check_count(n0, "n0"), check_count(n1, "n1")
    arithmetic, q = check_level(q)
    if procedure not in ("nr", "peel"):
        raise ValueError(f"procedure must be 'nr' or 'peel', got {procedure!r}")
    n = n0 + n1
    nominal = q * n0 / max(n, 1)
    if draws is not None:
        draws = check_count(draws, "draws")
        level = as_fraction(q, "with draws, q")

    choices: Choices = {}
    if n0 == 0 or (draws is not None and most_draws(1 if procedure == "nr" else n, n, level, draws) < 0):
        # No null, or too few draws for any rejection.
        fdr = arithmetic.convert(0)
    elif procedure == "nr" and is_float(arithmetic):
        fdr, choices = fast.worst_nr(n0, n1, q, draws)
    elif procedure == "nr" and getattr(q, "is_Symbol", False):
        from theory.worst import piecewise  # It loads SymPy.

        fdr, choices = piecewise.worst_nr(n0, n1, q)
    elif procedure == "nr":
        fdr, choices = exact.worst_nr(n0, n1, q, draws, arithmetic)
    elif draws is None:
        # Optional stopping caps every rule at π0·q. Keeping the non-nulls to the end is step-up with
        # non-nulls at 0, which attains it.
        fdr = nominal
    else:
        fdr, choices = (fast if is_float(arithmetic) else exact).worst_peel(n0, n1, level, draws)
    return WorstCase(arithmetic.convert(fdr), nominal, Policy(n0, n1, q, procedure, draws, choices))
