"""The nulls and draws that a growing region leaves outside, with counted masses."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from theory.arguments import check_count, refuse_if_large
from theory.arithmetic import (
    Fractions,
    Number,
)
from theory.martingales.stopping import Stopped, check_at_most, check_rule, check_size


@dataclass(frozen=True)
class StoppedCounting(Stopped):
    """A `CountingProcess` at its stopping time."""

    @property
    def outside(self) -> Fraction:
        """E[v/(1 + c)]. It is at most n0/(1 + draws) for every rule."""
        return Fraction(self.mean(lambda v, c: Fraction(v, 1 + c)))


class CountingProcess:
    """(v, c): the nulls and the null draws still outside, as their pool is covered one point at a time.

    The next point is a real null with probability v/(v + c), so v/(1 + c) is a supermartingale, and a
    martingale while c ≥ 1. Answers are fractions.

    References
    ----------
    Weinstein, Barber and Candès (2017). A power and prediction analysis for knockoffs with lasso
    statistics. arXiv 1712.06465.

    Examples
    --------
    >>> CountingProcess(2, 5).stop(lambda v, c: c == 1).outside
    Fraction(1, 3)
    """

    def __init__(self, n0: int, draws: int) -> None:
        self.n0, self.draws = check_count(n0, "n0"), check_count(draws, "draws")

    def increment(self, v: int, c: int, more: int) -> list[Fraction]:
        """The beta-binomial law of the nulls covered, from (v, c), on the way to the `more`-th next draw.

        Returns
        -------
        list of fractions.Fraction
            Item k is the probability that k nulls are covered.
        """
        v, c = check_at_most(v, self.n0, "v", "n0"), check_at_most(c, self.draws, "c", "draws")
        more = check_at_most(check_count(more, "more", 1), c, "more", "c")
        check_size(Fractions(), v, v // 100 + 1)
        ways = [math.comb(j + more - 1, j) * math.comb(v - j + c - more, v - j) for j in range(v + 1)]
        return [Fraction(count, math.comb(v + c, v)) for count in ways]

    def conditional_mean(
        self, function: Callable[[int, int], Any], v: int, c: int, steps: int = 1
    ) -> Fraction:
        """The mean of ``function(v, c)`` after `steps` more points are covered, starting from (v, c).

        Returns
        -------
        fractions.Fraction
        """
        v, c = check_at_most(v, self.n0, "v", "n0"), check_at_most(c, self.draws, "c", "draws")
        left = v + c - check_at_most(steps, v + c, "steps", "v + c")
        return Fraction(CountingProcess(v, c).stop(lambda *state: sum(state) == left).mean(function))

    def stop(self, rule: Callable[[int, int], Any]) -> StoppedCounting:
        """Stop at the first state, the start included, at which ``rule(v, c)`` is true, or else at (0, 0).

        Returns
        -------
        StoppedCounting
            Its `outside` is E[v/(1 + c)] at the stopping time.
        """
        check_rule(rule)
        size = (self.n0 + 1) * (self.draws + 1)
        refuse_if_large("the counting process", size, 5e6, "states", "Use fewer draws, or an EntryProcess.")
        # Every order of nulls and draws is equally likely, so it is enough to count orders.
        orders = math.comb(self.n0 + self.draws, self.n0)
        law: dict[tuple[Any, int], Number] = {}
        alive = {(self.n0, self.draws): 1}
        while alive:
            reached: dict[tuple[int, int], int] = defaultdict(int)
            for (v, c), paths in alive.items():
                if v + c == 0 or rule(v, c):
                    law[v, c] = Fraction(paths * math.comb(v + c, v), orders)
                    continue
                if v:
                    reached[v - 1, c] += paths
                if c:
                    reached[v, c - 1] += paths
            alive = reached
        return StoppedCounting(law, Fractions())
