"""The nulls below a falling threshold: the textbook proof of Benjamini-Hochberg."""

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
class StoppedBackward(Stopped):
    """A `BackwardProcess` at its stopping time τ."""

    @property
    def inside(self) -> Number:
        """E[V(τ)/τ], with 0/0 = 0. It is n0 for every rule, if the grid ends above 0."""
        return self.mean(lambda t, v: v / t if v else 0)


class BackwardProcess:
    """V(t), the number of the n0 independent uniform nulls that are at most t, as t falls from 1.

    V(t)/t is a martingale in that direction. Step-up BH stops at a τ with R = nτ/q, so its FDR is
    (q/n)·E[V(τ)/τ] = π0·q (Storey, Taylor and Siegmund). A rule that adapts in `nr` has seen the nulls
    below t, so its stop is no stopping time here: compare `EntryProcess`. The type of an answer follows
    the type of the times.

    References
    ----------
    Storey, Taylor and Siegmund (2004). Strong control, conservative point estimation and simultaneous
    conservative consistency of false discovery rates: a unified approach. JRSS B 66, 187-205.

    Examples
    --------
    >>> grid = [Fraction(k, 10) for k in (3, 2, 1)]
    >>> BackwardProcess(3).stop(lambda t, v: v >= 10 * t, grid).inside
    Fraction(3, 1)
    """

    def __init__(self, n0: int) -> None:
        self.n0 = check_count(n0, "n0")

    def transition(self, s: Number, t: Number, v: int) -> list[Number]:
        """The law of V(t) given V(s) = v, for t < s: Binomial(v, t/s), listed from 0.

        Returns
        -------
        list of numbers
            Item k is the probability that V(t) = k.
        """
        arithmetic, (s, t) = check_times([s, t], "(s, t)", falling=True)
        v = check_at_most(v, self.n0, "v", "n0")
        check_size(arithmetic, v, 1 if is_float(arithmetic) else v // 100 + 1)
        return binomial(v, t / s, arithmetic)

    def conditional_mean(self, function: Callable[[Any, int], Any], s: Number, t: Number, v: int) -> Number:
        """E[function(t, V(t)) | V(s) = v], for t < s.

        Returns
        -------
        number
            It has the type of the times.
        """
        arithmetic, (s, t) = check_times([s, t], "(s, t)", falling=True)
        law = {(t, count): p for count, p in enumerate(self.transition(s, t, v))}
        return Stopped(law, arithmetic).mean(function)

    def stop(
        self, rule: Callable[[Any, Any], Any], grid: Iterable[Number], *, history: bool = False
    ) -> StoppedBackward:
        """Stop at the first time of the falling `grid` at which ``rule(t, v)`` is true, or else at the last.

        With ``history=True`` the rule's second argument is the tuple of counts at the grid times so far.

        Returns
        -------
        StoppedBackward
            Its `inside` is E[V(τ)/τ] at the stopping time τ.
        """
        arithmetic, times = check_times(check_sequence(grid, "grid"), "grid", falling=True)
        check_rule(rule)
        states = math.comb(self.n0 + len(times), self.n0) if history else (self.n0 + 1) * len(times)
        check_size(arithmetic, self.n0, states)
        shares = [t / s for s, t in itertools.pairwise([arithmetic.convert(1), *times])]

        def moves(k: int, v: int, chance: Number) -> Iterable[tuple[int, Number]]:
            return enumerate(binomial(v, shares[k], arithmetic))

        return StoppedBackward(run_until(rule, times, self.n0, moves, history, arithmetic), arithmetic)
