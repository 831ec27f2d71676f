"""The nulls that a growing region covers, with exact masses."""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from theory.arguments import check_count
from theory.arithmetic import (
    Number,
    check_sequence,
    is_float,
)
from theory.martingales.stopping import (
    Stopped,
    binomial,
    check_at_most,
    check_rule,
    check_size,
    check_times,
    run_until,
)


@dataclass(frozen=True)
class StoppedEntry(Stopped):
    """An `EntryProcess` at its stopping time τ. `eta` is E[η_τ], which is 0 for every rule."""

    n0: int
    eta: Number

    @property
    def outside(self) -> Number:
        """E[(n0 − a(τ))/(1 − τ)], with 0/0 = 0. It is n0 for every rule, if the grid ends before 1."""
        return self.mean(lambda t, a: (self.n0 - a) / (1 - t) if a < self.n0 else 0)

    @property
    def inside(self) -> Number:
        """E[a(τ)/τ], with 0/0 = 0. This is no forward martingale, and a rule can take it above n0."""
        return self.mean(lambda t, a: a / t if a else 0)


class EntryProcess:
    """a(t), the number of the n0 nulls that a growing region holds when its null mass is t.

    Under every admissible rule they enter like independent uniforms. Going forward in t,
    η_t = a(t) − ∫₀ᵗ (n0 − a(s))/(1 − s) ds and (n0 − a(t))/(1 − t) are martingales; a(t)/t is not.
    The type of an answer follows the type of the times.

    References
    ----------
    Alishahi, Ehyaei and Shojaie (2016). A generalized Benjamini-Hochberg procedure for multivariate
    hypothesis testing. arXiv 1606.02386.

    Examples
    --------
    >>> grid = [Fraction(k, 10) for k in (1, 2, 3)]
    >>> stopped = EntryProcess(1).stop(lambda t, a: a == 1, grid)
    >>> print(stopped.eta, stopped.outside, stopped.inside)
    0 1 11/6
    """

    def __init__(self, n0: int) -> None:
        self.n0 = check_count(n0, "n0")

    def increment(self, s: Number, t: Number, a: int = 0) -> list[Number]:
        """The law of a(t) − a(s) given a(s) = a: Binomial(n0 − a, (t − s)/(1 − s)), listed from 0.

        Returns
        -------
        list of numbers
            Item k is the probability that k more nulls enter.
        """
        arithmetic, (s, t) = check_times([s, t], "(s, t)")
        left = check_at_most(a, self.n0, "a", "n0")
        check_size(arithmetic, self.n0 - left, 1 if is_float(arithmetic) else (self.n0 - left) // 100 + 1)
        return binomial(self.n0 - left, (t - s) / (1 - s), arithmetic)

    def conditional_mean(
        self, function: Callable[[Any, int], Any], s: Number, t: Number, a: int = 0
    ) -> Number:
        """E[function(t, a(t)) | a(s) = a].

        Returns
        -------
        number
            It has the type of the times.
        """
        arithmetic, (s, t) = check_times([s, t], "(s, t)")
        law = {(t, a + j): p for j, p in enumerate(self.increment(s, t, a))}
        return Stopped(law, arithmetic).mean(function)

    def stop(
        self, rule: Callable[[Any, Any], Any], grid: Iterable[Number], *, history: bool = False
    ) -> StoppedEntry:
        """Stop at the first time of `grid` at which ``rule(t, a)`` is true, or else at the last.

        With ``history=True`` the rule's second argument is the tuple of counts at the grid times so far,
        so it may depend on the whole past.

        The integral in η is taken cell by cell, as its mean given the cell's start. The rule decides only
        at grid times, so that leaves E[η_τ] unchanged.

        Returns
        -------
        StoppedEntry
            Its `eta`, `outside` and `inside` are the means of those three processes at the stopping time.
        """
        arithmetic, times = check_times(check_sequence(grid, "grid"), "grid")
        check_rule(rule)
        states = math.comb(self.n0 + len(times), self.n0) if history else (self.n0 + 1) * len(times)
        check_size(arithmetic, self.n0, states)
        shares = [(t - s) / (1 - s) for s, t in itertools.pairwise([arithmetic.convert(0), *times])]
        compensator = []

        def moves(k: int, a: int, chance: Number) -> Iterable[tuple[int, Number]]:
            compensator.append(chance * (self.n0 - a) * shares[k])
            return enumerate(binomial(self.n0 - a, shares[k], arithmetic), a)

        law = run_until(rule, times, 0, moves, history, arithmetic)
        eta = arithmetic.simplify(sum(a * p for (_, a), p in law.items()) - sum(compensator))
        return StoppedEntry(law, arithmetic, self.n0, eta)
