"""The hunt's stated error rates, on FDPs of a known law. An FDP of 0 or 1 is the hardest: it varies most."""

import itertools
import math
import random
import re
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import nrfdr
from nrfdr.verify.certifier.claim import StatedClaim
from nrfdr.verify.certifier.simulated import hunt
from nrfdr.verify.certifier.simulated.catalogue import Catalogue
from nrfdr.verify.certifier.simulated.gaussian import SHAPES, GaussianCase
from nrfdr.verify.certifier.simulated.patterns import PATTERNS
from nrfdr.verify.certifier.simulated.tally import detectable_excess, upper_bound

Q = 0.1
STANDARD = Catalogue(StatedClaim(Q))


def hunt_coins(fdr_of, runs, seed, catalogue=STANDARD):
    coin = random.Random(seed)

    def measure(case, seed, run):
        return float(coin.random() < fdr_of(case)), case.pi0

    one = hunt.Hunt(measure, lambda case: True, catalogue, np.random.default_rng(seed), hunt.Budget(runs))
    return one.run(), one


@pytest.mark.parametrize("level", ["q", "pi0*q"])
def test_false_alarms_keep_to_their_rate(monkeypatch, level):
    """At a rate large enough to measure, with every case at its bound. This errs with probability 1e-4."""
    monkeypatch.setattr(hunt, "FALSE_ALARM", 0.2)
    monkeypatch.setattr(hunt, "_SUSPECT", 1.5)
    catalogue = Catalogue(StatedClaim(Q, level=level))

    def fdr_of(case):
        return Q if level == "q" else Q * case.pi0

    hunts = [hunt_coins(fdr_of, 1_000, seed, catalogue) for seed in range(100)]
    alarms = sum(violation is not None for violation, _ in hunts)
    assert all(one.tests for _, one in hunts)
    assert stats.binomtest(alarms, 100, 0.2, alternative="less").pvalue < 1e-4


@pytest.mark.parametrize(
    ("runs", "catalogue"),
    [(1_000, STANDARD), (6_000, STANDARD), (1_000, Catalogue(StatedClaim(Q), cases=GaussianCase(5, 2)))],
)
def test_the_excess_said_to_be_detectable_is_found_where_it_was_planted(runs, catalogue):
    """The chance of finding it is above 2/3, by a bound that errs with probability 1e-4."""
    cases, found = catalogue.first, 0
    ahead = hunt_coins(lambda case: 0, runs, 0, catalogue)[1].runs_on_typical * (len(cases) > 1)
    excess = detectable_excess(Q, runs - ahead, len(cases))
    for seed, planted in zip(range(65), itertools.cycle(cases)):
        violation, _ = hunt_coins(lambda case, at=planted: Q + excess * (case == at), runs, seed, catalogue)
        found += violation is not None and violation.case == planted
    assert stats.binomtest(found, 65, 2 / 3, alternative="greater").pvalue < 1e-4


def test_the_upper_bound_keeps_its_confidence_by_the_binomial_law():
    """It depends on the number of ones alone, so its coverage on coins is a sum."""
    bounds = np.array([upper_bound([1.0] * ones + [0.0] * (40 - ones)) for ones in range(41)])
    for fdr in np.linspace(0.01, 0.99, 99):
        assert stats.binom.pmf(np.flatnonzero(bounds < fdr), 40, fdr).sum() <= 0.05


def test_the_upper_bound_of_a_steady_fdp_is_near_the_least_that_is_possible():
    """An FDP that is 1 once in a while, and else 0.08, looks the same in 256 runs 5% of the time."""
    least = 0.08 + 0.92 * (1 - 0.05 ** (1 / 256))
    assert least < upper_bound([0.08] * 256) < least + 0.003


def test_runs_go_where_a_violation_looks_likely():
    _, one = hunt_coins(lambda case: Q * (case.n == 100), 10_000, 0)
    near, far = (
        [t.runs for case, t in one.tallies.items() if (case.n == 100) == is_near] for is_near in (1, 0)
    )
    assert np.mean(near) > 2 * np.mean(far)


def test_the_search_leaves_the_standard_cases():
    standard = set(STANDARD.first)
    assert hunt_coins(lambda case: 0.0 if case in standard else 0.9, 5_000, 0)[0].case not in standard


def test_no_run_is_used_twice():
    used = []

    def measure(case, seed, run):
        used.append((seed, run))
        return 0.5, 1.0

    one = hunt.Hunt(measure, lambda case: True, STANDARD, np.random.default_rng(0), hunt.Budget(500))
    one.measure_again(one.run().case)
    assert len(used) == len(set(used))


@pytest.mark.parametrize(("seconds_a_run", "runs"), [(0.02, 2_000), (0.1, 1_000), (2, 80)])
def test_the_default_budget_on_a_simulated_clock(monkeypatch, seconds_a_run, runs):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(hunt, "time", SimpleNamespace(monotonic=lambda: clock.now))

    def procedure(z, q):
        clock.now += seconds_a_run
        return np.zeros(len(z), bool)

    report = nrfdr.certify(procedure, rng=0, ties=False)  # A run with ties would call it twice.
    assert "ran out of time" in report.text
    assert int(re.search(r"runs=(\d+)", report.text)[1]) == pytest.approx(runs, abs=2)


def test_the_standard_cases_span_nulls_sparse_and_dense_signals():
    found = {(case.n, math.ceil(3 * (1 - case.pi0))) for case in STANDARD.first}
    assert {(2, 0), (2, 2), *itertools.product([100, 2_000], range(4))} <= found


@pytest.mark.parametrize("shape", SHAPES)
def test_the_nulls_are_standard_normal_whatever_the_signals(shape):
    """A Kolmogorov-Smirnov test at the level 1e-5."""
    z, is_null = GaussianCase(2_000, 3, 1_000, shape, 6.0).sample(0)
    assert is_null.sum() == 1_000
    assert (
        stats.kstest(z[is_null].ravel(), "norm").pvalue
        > 1e-5
        > stats.kstest(z[~is_null].ravel(), "norm").pvalue
    )


@pytest.mark.parametrize("pattern", PATTERNS)
def test_each_dependent_row_is_still_standard_normal(pattern):
    """Kolmogorov-Smirnov tests at the level 1e-5, and the chance of a p-value on the staircase."""
    rng, case = np.random.default_rng(0), GaussianCase(4, 2, pattern=pattern, rho=0.4)
    z = np.array([case.sample(rng)[0] for _ in range(3_000)])
    assert min(stats.kstest(z[:, row, 0], "norm").pvalue for row in (0, 3)) > 1e-5
    assert stats.kstest((z[:, 1] ** 2).sum(axis=1), "chi2", args=(2,)).pvalue > 1e-5
    expected = {
        "equicorrelated": [0.4, 0.4, 0.4],
        "block": [0.4, 0, 0],
        "autoregressive": [0.4, 0.16, 0.064],
        "opposed": [-0.4, 0.4, -0.4],
    }
    if pattern in expected:
        assert np.corrcoef(z[:, :, 0].T)[0, 1:] == pytest.approx(expected[pattern], abs=0.08)


@pytest.mark.parametrize("sizes", [None, [1, 700]])
@pytest.mark.parametrize("dependence", ["none", "positive"])
def test_generated_cases_stay_within_the_claim(sizes, dependence):
    claim = StatedClaim(Q, 3, "draws", dependence=dependence, ties=False)
    rng, catalogue = np.random.default_rng(0), Catalogue(claim, sizes)
    cases = list(catalogue.first)
    for _ in range(30):
        cases.append(catalogue.random_case(rng))
        for _ in range(30):
            cases.append(catalogue.neighbour(cases[-1], rng))
    assert {case.n for case in cases} <= set(sizes or range(2, 2_001))
    assert {(case.d, case.rounded, case.draws > 0) for case in cases} == {(3, False, True)}
    assert "tied" not in {case.shape for case in cases}
    patterns = {"equicorrelated", "block", "autoregressive"} if dependence == "positive" else set()
    assert {case.pattern for case in cases} == {None, *patterns}
