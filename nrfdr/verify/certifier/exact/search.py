"""Go through small cases until one has an FDR above the claim, and make sure of it.

The sum over a case's outcomes is the FDR only if the procedure is not random and, where one order of the
rows stands for all, ignores order. So before a case is reported each outcome is run again, shuffled. Say
that outcome i adds a[i] to the sum, which exceeds the claim by e, and that a new run of it gives a lower FDP
with chance c[i]. If the claim is true then Σ a[i]·c[i] ≥ e. With a[i]·ln(1/α)/e new runs of each outcome,
the chance that none is lower is therefore at most exp(−Σ a[i]·c[i]·ln(1/α)/e) ≤ α.
The same holds for the FWER, whose loss is 0 or 1.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from nrfdr.verify.certifier.claim import StatedClaim
from nrfdr.verify.certifier.error_rate import ErrorRate
from nrfdr.verify.certifier.exact.bench import ExactEvaluator, IsRandom, OutOfTime
from nrfdr.verify.certifier.exact.cases import Draft, ExactCase, floor_to_digits
from nrfdr.verify.certifier.subject import Inputs, Subject

# A smaller share of the bound is put down to rounding. It allows for single precision, and for `isclose`.
ROUNDING = Fraction(1, 20_000)
_FOOLED = 1e-7  # The α above. The hunt leaves room for a thousand of these.
_CONFIRMING_SECONDS = 30.0
_ATTEMPTS = 6


@dataclass(frozen=True)
class Counterexample:
    case: ExactCase
    rate: ErrorRate
    value: Fraction
    bound: Fraction
    needs_ties: bool  # With continuous nulls, the excess was not seen to hold.


class ExactSearch:
    """`tried` are the cases whose FDR was within the claim. `cut_short` says why the search ended early."""

    def __init__(self, subject: Subject, claim: StatedClaim, sizes: list[int] | None) -> None:
        self._bench, self._claim, self._sizes = ExactEvaluator(subject), claim, sizes
        self._bench.order_matters = claim.online
        self._rate = claim.rate  # For a stream, at the time when the latest case is worst.
        self._rng = np.random.default_rng(0)
        self.tried: list[ExactCase] = []
        self.latest: ExactCase | None = None
        self.suspect: ExactCase | None = None  # One that time ran out on, before it was confirmed.
        self.cut_short: IsRandom | OutOfTime | None = None

    @property
    def order_matters(self) -> bool:
        return self._bench.order_matters

    def run(self) -> Counterexample | None:
        subject = self._bench.subject
        try:
            for draft in self._claim.kind.exact_cases(self._bench, self._claim, self._sizes):
                if self.order_matters and not draft.case.every_order:
                    continue
                self.latest, answered = draft.case, subject.answered
                if self._claim.online:
                    self._rate = replace(self._rate, time=self._worst_time(draft.case))
                if self._is_too_large(self._excess(draft.case), draft.case):
                    if found := self._confirm(draft):
                        return found
                elif subject.answered > answered or not subject.raised[draft.case.n]:
                    self.tried.append(draft.case)
        except (IsRandom, OutOfTime) as reason:
            self.cut_short = reason
        return None

    def _worst_time(self, case: ExactCase) -> int:
        rates = np.zeros(case.n)
        for weight, inputs in case.outcomes():
            rates += weight / case.total * self._rate.losses(self._bench.recall(inputs), case.is_null)
        return int(rates.argmax()) + 1

    def _bound(self, case: ExactCase) -> Fraction:
        return self._claim.exact_bound(Fraction(case.n0, case.n))

    def _excess(self, case: ExactCase) -> Fraction:
        rate = case.mean(lambda inputs: self._rate.counts(self._bench.recall(inputs), case.is_null))
        return rate - self._bound(case)

    def _is_too_large(self, excess: Fraction | float, case: ExactCase) -> bool:
        return excess > ROUNDING * self._bound(case)

    def _confirm(self, draft: Draft) -> Counterexample | None:
        self.suspect = draft.case
        seconds, self._bench.seconds = self._bench.seconds, _CONFIRMING_SECONDS
        case = self._simplified(draft)
        found, bound, excess = None, self._bound(case), self._excess(case)
        if self._repeats(case, float(excess), shuffle=True):
            needs_ties = case.can_break_ties and not self._holds_without_ties(case)
            if self._claim.ties or not needs_ties:
                found = Counterexample(case, self._rate, bound + excess, bound, needs_ties)
        elif case.every_order or not self._repeats(case, float(excess), shuffle=False):
            raise IsRandom
        else:
            self._bench.order_matters = True
        self.suspect, self._bench.seconds = None, seconds
        return found

    def _simplified(self, draft: Draft) -> ExactCase:
        """The case without the grid values that add nothing, and with short decimals for unwieldy ones."""
        case, regrid, grid = draft
        if regrid is None:
            return case
        found = self._excess(case)
        for value in grid[:-1]:
            if self._excess(simpler := regrid(fewer := [other for other in grid if other != value])) >= found:
                case, grid = simpler, fewer
        for digits in (3, 4, 5, 6):
            shorter = sorted({x if x.denominator <= 10_000 else floor_to_digits(x, digits) for x in grid})
            if shorter == grid:
                break
            if self._excess(simpler := regrid(shorter)) >= found * Fraction(9, 10):
                return simpler
        return case

    def _repeats(self, case: ExactCase, excess: float, shuffle: bool) -> bool:
        """Whether new runs of each outcome all give its FDP again."""
        for weight, inputs in case.outcomes():
            fdp = self._rate.loss(self._bench.recall(inputs), case.is_null)
            for _ in range(1 + _runs_to_confirm(weight / case.total * fdp, excess)):
                if self._new_fdp(case, case.shuffled(inputs, self._rng) if shuffle else inputs) != fdp:
                    return False
        return True

    def _holds_without_ties(self, case: ExactCase) -> bool:
        """Whether the excess stays if each outcome counts with the least FDP seen on continuous nulls.

        Where the verdict rests on this, and not just a remark, it is confirmed as the excess itself was.
        """
        outcomes = [(weight / case.total, inputs) for weight, inputs in case.outcomes()]
        least = [self._rate.loss(self._bench.recall(inputs), case.is_null) for _, inputs in outcomes]
        for _ in range(_ATTEMPTS):
            before = list(least)
            excess = sum(chance * fdp for (chance, _), fdp in zip(outcomes, least, strict=True))
            excess -= float(self._bound(case))
            if not self._is_too_large(excess, case):
                return False
            for k, (chance, inputs) in enumerate(outcomes):
                runs = _runs_to_confirm(chance * least[k], excess)
                for _ in range(min(runs, 50) if self._claim.ties else runs):
                    spread = case.without_ties(case.shuffled(inputs, self._rng), self._rng)
                    least[k] = min(least[k], self._new_fdp(case, spread))
            if least == before:
                return True
        return False

    def _new_fdp(self, case: ExactCase, inputs: Inputs) -> float:
        return self._rate.loss(self._bench.rejected(inputs), case.is_null)


def _runs_to_confirm(share: float, excess: float) -> int:
    return math.ceil(share * math.log(1 / _FOOLED) / excess)
