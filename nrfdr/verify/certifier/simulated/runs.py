"""One seeded run of a procedure on a simulated case."""

import copy
from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from nrfdr.common.arrays import Floats, Mask
from nrfdr.errors import InputError
from nrfdr.nulls import GaussianNull
from nrfdr.result import Result
from nrfdr.verify.certifier.claim import Level, StatedClaim
from nrfdr.verify.certifier.error_rate import ErrorRate
from nrfdr.verify.certifier.simulated.gaussian import GaussianCase
from nrfdr.verify.certifier.simulated.own import Case, own_case, sample
from nrfdr.verify.certifier.simulated.tally import Tally, TallyByTime
from nrfdr.verify.certifier.subject import Inputs, Procedure, Subject
from nrfdr.verify.machine import CODE_ERRORS, raise_if_the_machine_failed

_SEED_PROBES = 6
_JITTER = 1e-6  # Breaks ties even in single precision, and is far below any scale that a fit would use.


class Runner:
    """Runs a subject on cases.

    For each case, `runs` counts the runs, `answered` those that did not raise, and `losses` has each one's
    loss at the end. For each seed, `rates` has what its runs measured, and `tallies` what they gave.
    """

    def __init__(self, subject: Subject, claim: StatedClaim) -> None:
        self.subject, self.claim, self._kind = subject, claim, claim.kind
        self.runs: Counter[Case] = Counter()
        self.answered: Counter[Case] = Counter()
        self.losses: defaultdict[Case, list[float]] = defaultdict(list)
        self.rates: dict[int, ErrorRate] = {}
        self.tallies: dict[int, Tally] = {}
        self.reseeded = False
        self._by_time: defaultdict[Case, TallyByTime] = defaultdict(TallyByTime)
        self._fixed_seed: dict[int, bool] = {}

    def measure(self, case: Case, seed: int, run: int) -> tuple[float, float]:
        """The loss of one run, less that of its control if it has one, and its share of nulls.

        In a stream, all the runs of one seed are judged at one time: that which earlier runs made look
        worst. It is fixed before they are drawn, so a test on them keeps its error rate.
        """
        if seed not in self.rates:
            time = self._by_time[case].worst_time(self.claim.q) if self.claim.online else None
            self.rates[seed], self.tallies[seed] = replace(self.claim.rate, time=time), Tally(self.claim.q)
        rate, rng = self.rates[seed], np.random.default_rng([seed, run])
        inputs, is_null = sample(case, self._kind, rng)
        has_control = self._kind.has_control(case)
        control = (_jittered(inputs[0], seed, run), copy.deepcopy(rng)) if has_control else None

        before = self.subject.answered
        rejected = self.rejected(inputs, rng)
        self.runs[case] += 1
        self.answered[case] += self.subject.answered - before
        loss, pi0 = rate.loss(rejected, is_null), int(np.count_nonzero(is_null)) / len(is_null)
        self.tallies[seed].add(loss, self.claim.bound(pi0), pi0)
        self.losses[case].append(self.claim.rate.loss(rejected, is_null) if rate.time else loss)
        if self.claim.online:
            self._by_time[case].add(rate.losses(rejected, is_null))
        if control:
            loss -= rate.loss(self.rejected((control[0],), control[1]), is_null)
        return loss, pi0

    def rejected(self, inputs: Inputs, rng: np.random.Generator) -> Mask:
        def with_new_draws(answer: Any) -> Any:
            if isinstance(answer, Result) and self._seed_is_fixed(answer):
                self.reseeded = True
                return answer.rerun(rng=rng, check=False)
            return answer

        return self.subject.rejected(inputs, rng, with_new_draws)

    def _seed_is_fixed(self, result: Result) -> bool:
        """Whether every call counts with the same null draws.

        The guarantees average over the draws. One set of them, used on every data set, can be unlucky.
        """
        if self.subject.takes_rng or result.n_draws is None or not isinstance(result.null, GaussianNull):
            return False
        if not self._fixed_seed:
            self._fixed_seed[result.seed] = self._always_uses(result)
        return self._fixed_seed.get(result.seed, False)

    def _always_uses(self, first: Result) -> bool:
        n, d = max(first.n, 100), self.claim.d
        for probe in range(_SEED_PROBES):
            rng = np.random.default_rng(probe)
            case = GaussianCase(n, d, probe % 2 * (3 * n // 10), "sphere", 2.5, draws=n)
            try:
                result = self.subject.call(sample(case, self._kind, rng)[0], rng)
                if result.seed != first.seed or not np.array_equal(result.rejected, result.rerun().rejected):
                    return False
            except CODE_ERRORS as error:
                raise_if_the_machine_failed(error)
                return False
        return True


def _jittered(z: Floats, seed: int, run: int) -> Floats:
    return z + np.random.default_rng([seed, run, 1]).uniform(-_JITTER, _JITTER, z.shape)


def mean_fdp(
    procedure: Procedure,
    case: Any,
    *,
    q: float,
    runs: int,
    seed: int,
    takes: str = "z",
    claim: Level = "q",
    time: int | None = None,
) -> float:
    """The mean FDP of `procedure` over seeded runs of one case. It repeats a finding of `certify`.

    Parameters
    ----------
    procedure, q, takes
        As in `certify`.
    case : GaussianCase, or a function of a Generator
    runs, seed : int
    claim : str
        With "fwer", the answer is the share of the runs in which any null is rejected.
    time : int, optional
        Count only the first so many rows.

    Returns
    -------
    float

    Examples
    --------
    >>> mean_fdp(lambda p, q: p <= 1, GaussianCase(10, 1, n1=3), q=0.1, runs=1, seed=0, takes="p")
    0.7
    """
    if runs < 1 or seed < 0:
        raise InputError(f"runs must be at least 1 and seed at least 0, got {runs!r} and {seed!r}")
    stated = StatedClaim(q, case.d if isinstance(case, GaussianCase) else 2, takes, claim)
    case = case if isinstance(case, GaussianCase) else own_case(case, "case", stated.kind)
    subject, rate = Subject(procedure, q), replace(stated.rate, time=time)
    runner, total = Runner(subject, stated), 0.0
    with subject.quiet():
        for run in range(runs):
            rng = np.random.default_rng([seed, run])
            inputs, is_null = sample(case, stated.kind, rng)
            total += rate.loss(runner.rejected(inputs, rng), is_null)
    if subject.first_error and not subject.answered:
        raise subject.first_error
    return total / runs
