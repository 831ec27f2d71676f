"""Search the cases for an FDR above the claim, and put each suspect to a test whose error rate is exact.

The search may be as greedy as it likes, because only the test decides. The test bets on fresh runs: wealth
starts at 1 and is multiplied by 1 + λ(FDP − b), where b is the claimed bound and the stake λ in [0, 1/b) is
fixed before the run. As FDP ≥ 0 the wealth stays positive, and if FDR ≤ b it is a supermartingale. By
Ville's inequality it then ever reaches 1/α with probability at most α. The j-th test has
α = 0.9·FALSE_ALARM/(j(j + 1)); these sum to 0.9·FALSE_ALARM, and the rest is the exact stage's.
The FWER is the mean of a loss that is 0 or 1, so it takes the FDP's place with no other change. So does
the difference of two FDPs, which is at least −1, with λ below 1/(1 + b).

The order of the runs depends on the seed alone. A budget only says where to cut it off.
"""

import itertools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nrfdr.verify.certifier.simulated.catalogue import Catalogue
from nrfdr.verify.certifier.simulated.gaussian import GaussianCase
from nrfdr.verify.certifier.simulated.own import Case
from nrfdr.verify.certifier.simulated.tally import Tally

FALSE_ALARM = 0.001

_VISIT_RUNS = 8
_TYPICAL_VISITS = 32
_SUSPECT, _CLEARED = 2.75, 1.25  # Standard errors above the bound at which a test starts, and is given up.
_FEWEST_FRESH = 20  # A finding rests on at least this many runs, so that its estimate means something.
_RUNS_PER_NEW_CASE = 500
_SETTLING_RUNS = 500  # A test under way when the runs are spent gets at least this many more.
_WORTHWHILE_RUNS = 1_000  # A shorter hunt finds only gross violations.


@dataclass(frozen=True)
class Violation:
    """A case that failed its test, and the fresh runs on which it did."""

    case: Case
    seed: int
    fresh: Tally


@dataclass(frozen=True)
class Budget:
    """This many runs, in about this many seconds."""

    runs: int
    seconds: float = math.inf

    def is_spent(self, runs: int, seconds: float, testing: bool) -> bool:
        """A slow procedure gets up to four times as long, and a test under way a quarter more."""
        allowed = self.seconds * (4 if runs < _WORTHWHILE_RUNS else 1) * (1.25 if testing else 1)
        most = self.runs + (max(self.runs // 4, _SETTLING_RUNS) if testing else 0)
        return runs >= most or (runs > 0 and seconds > allowed)


class _Spent(Exception):
    """The budget is used up."""


class Hunt:
    """`measure(case, seed, run)` gives one FDP and its π0; `is_usable(case)` says whether to keep a case."""

    def __init__(
        self,
        measure: Callable[[Case, int, int], tuple[float, float]],
        is_usable: Callable[[Case], bool],
        catalogue: Catalogue,
        rng: np.random.Generator,
        budget: Budget,
    ) -> None:
        self._measure, self._is_usable, self._rng = measure, is_usable, rng
        self.catalogue, self.claim, self.budget = catalogue, catalogue.claim, budget
        self.tallies: dict[Case, Tally] = {}
        self.runs = self.tests = 0
        self.runs_on_typical = 0  # Those that it got ahead of its turn, which do nothing for the search.
        self.latest: Case | None = None  # The case being run.
        self.unsettled: Case | None = None  # A suspect whose test the budget cut short.
        self._promise: dict[Case, float] = {}
        self._started = 0.0

    def run(self) -> Violation | None:
        self._started = time.monotonic()
        try:
            # In this order, even a slow procedure meets every case, and has its FDR bounded in one.
            return self._sweep(1) or self._dwell() or self._sweep(3) or self._search()
        except _Spent:
            return None

    def measure_again(self, case: Case) -> Tally:
        """After the hunt, runs that had no part in picking the case, so that their mean is not inflated."""
        fresh, seed = self._new_tally(case), self._new_seed()
        deadline = time.monotonic() + self.budget.seconds / 8
        for run in range(min(max(self.runs // 10, min(self.runs, 500)), 2_000)):
            self.latest = case
            fdp, pi0 = self._measure(case, seed, run)
            fresh.add(fdp, self.claim.bound(pi0), pi0)
            if time.monotonic() > deadline:
                break
        return fresh

    def _sweep(self, runs: int) -> Violation | None:
        return next(filter(None, (self._visit(case, runs) for case in self.catalogue.first)), None)

    def _dwell(self) -> Violation | None:
        for _ in range(_TYPICAL_VISITS * (self.catalogue.typical in self._promise)):
            if found := self._visit(self.catalogue.typical, _VISIT_RUNS):
                return found
            self.runs_on_typical += _VISIT_RUNS
        return None

    def _search(self) -> Violation | None:
        new_cases = 0
        for turn in itertools.count() if self._promise else ():
            case = max(self._promise, key=self._promise.__getitem__)
            if self.catalogue.is_standard and self.runs > (new_cases + 2) * _RUNS_PER_NEW_CASE:
                new_cases += 1
                if new_cases % 3 and isinstance(case, GaussianCase):
                    case = self.catalogue.neighbour(case, self._rng)
                else:
                    case = self.catalogue.random_case(self._rng)
            elif turn % 3 == 0:
                # Where most FDPs are 0 a run of bad luck looks like safety, so nothing is dropped for good.
                case = min(self._promise, key=self._neglect)
            if found := self._visit(case, _VISIT_RUNS):
                return found
        return None

    def _neglect(self, case: Case) -> float:
        tally = self.tallies[case]
        return tally.runs * (1 + min(max(-tally.suspicion, 0.0), 5.0))

    def _visit(self, case: Case, runs: int) -> Violation | None:
        seed = self._new_seed()
        for run in range(runs):
            self._run(case, seed, run)
        tally = self.tallies[case]
        found = self._test(case) if tally.suspicion > _SUSPECT else None
        if self._is_usable(case):
            # A large case takes longer to run.
            self._promise[case] = tally.promise / math.sqrt(1 + case.n / 2_000)
        return found

    def _test(self, case: Case) -> Violation | None:
        self.tests += 1
        needed = math.log(self.tests * (self.tests + 1) / (0.9 * FALSE_ALARM))
        tally, fresh, seed = self.tallies[case], self._new_tally(case), self._new_seed()
        log_wealth, confirmed, self.unsettled = 0.0, False, case
        while fresh.runs < _FEWEST_FRESH if confirmed else tally.suspicion > _CLEARED:
            stake = tally.stake
            try:
                fdp, pi0 = self._run(case, seed, fresh.runs)
            except _Spent:
                if not confirmed:
                    raise
                break
            bound = self.claim.bound(pi0)
            fresh.add(fdp, bound, pi0)
            log_wealth += math.log1p(stake * (fdp - bound))
            confirmed = confirmed or log_wealth >= needed
        self.unsettled = None
        return Violation(case, seed, fresh) if confirmed else None

    def _run(self, case: Case, seed: int, run: int) -> tuple[float, float]:
        """The FDP, and π0."""
        if self.budget.is_spent(self.runs, time.monotonic() - self._started, self.unsettled is not None):
            raise _Spent
        self.latest = case
        fdp, pi0 = self._measure(case, seed, run)
        self.runs += 1
        if case not in self.tallies:
            self.tallies[case] = self._new_tally(case)
        self.tallies[case].add(fdp, self.claim.bound(pi0), pi0)
        return fdp, pi0

    def _new_tally(self, case: Case) -> Tally:
        """In a user's case the share of nulls may change from run to run."""
        ceiling = self.claim.bound(case.pi0 if isinstance(case, GaussianCase) else 1.0)
        return Tally(ceiling, least=-1.0 if self.claim.kind.has_control(case) else 0.0)

    def _new_seed(self) -> int:
        return int(self._rng.integers(2**48))
