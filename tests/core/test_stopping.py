"""The two procedures against SciPy, brute force and exact fractions."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import optimize, stats

import nrfdr
import theory
from nrfdr.rules import Fixed, Radial, Withholding

COV = np.array([[2.0, 0.9, 0], [0.9, 1, -0.3], [0, -0.3, 1]])
SUM = Fixed(lambda x: x.sum(axis=1))


@pytest.fixture
def correlated(shifted):
    """Data, their null, and their χ² p-values."""
    white = shifted(500, 3, length=3)
    z = 5 + white @ np.linalg.cholesky(COV).T
    return z, nrfdr.GaussianNull(5, COV), stats.chi2.sf((white**2).sum(axis=1), 3)


@pytest.mark.parametrize("q", [0.01, 0.1, 0.5])
def test_radial_peel_is_scipys_bh(correlated, q):
    z, null, p = correlated
    result = nrfdr.peel(z, q, rule=Radial(), null=null)
    assert result.n_draws is None
    assert result.pvalues == pytest.approx(p, rel=1e-9)
    assert result.qvalues == pytest.approx(stats.false_discovery_control(p), rel=1e-9)
    assert np.array_equal(result.rejected, stats.false_discovery_control(p) <= q)
    assert result.rejected.any()


def count_rejected(p, level, start):
    """If rank `start` is under the line, go on until one is not; otherwise go back until one is."""
    p, n, k = np.sort(p), len(p), start
    while k > 0 and p[k - 1] > level * k / n:
        k -= 1
    while start <= k < n and p[k] <= level * (k + 1) / n:
        k += 1
    return k


def smallest(p, k):
    return p <= np.sort(p)[k - 1] if k else np.zeros(len(p), dtype=bool)


@pytest.mark.parametrize("q", [0.01, 0.1, 0.5])
def test_radial_nr_is_step_down_bh(correlated, q):
    z, null, p = correlated
    result = nrfdr.nr(z, q, rule=Radial(), null=null, initial_mass=0)
    assert np.array_equal(result.rejected, smallest(p, count_rejected(p, q, start=1)))
    assert result.rejected.any()


@pytest.mark.parametrize(
    ("options", "count"),
    [({"initial_mass": 0}, 1), ({"initial_mass": 0.16}, 3), ({"initial_mass": 0, "stop": "last"}, 5)],
)
def test_a_path_that_crosses_the_line_three_times(options, count):
    p = np.array([0.01, 0.12, 0.13, 0.22, 0.23, 0.5, 0.6, 0.7, 0.8, 0.9])  # The line is 0.05·k.
    result = nrfdr.nr(stats.norm.isf(p / 2), 0.5, rule=Radial(), **options)
    assert result.rejected.tolist() == [True] * count + [False] * (10 - count)


def test_the_initial_region_is_not_rejected_unless_it_passes():
    z = stats.norm.isf(np.linspace(0.02, 1, 50) / 2) * np.tile([1, -1], 25)
    assert not nrfdr.nr(z, rule=Radial(), initial_mass=0.09).rejected.any()


def test_radial_counts_draws_when_told_to(procedure, correlated):
    z, null, p = correlated
    result = procedure(z, rule=Radial(), null=null, draws=9999, rng=0)
    assert result.pvalues * 10_000 == pytest.approx((result.pvalues * 10_000).round())
    assert np.abs(result.pvalues - p).max() < 0.03  # By the DKW inequality, wrong with probability 1e-7.


def level_of(q, n, correction):
    if correction == "linking":
        return optimize.brentq(lambda x: x * (1 + np.log(1 / x)) - q, 1e-30, 1, xtol=1e-300)
    return q / sum(1 / k for k in range(1, n + 1)) if correction == "harmonic" else q


def stop_by_hand(result, q):
    """The rows that this result's path rejects at q."""
    p, n, options = result.pvalues, result.n, result.options
    share = 0.01 if options["tail"] else 0.0
    level = level_of((1 - share) * q, n, options.get("correction"))
    start = n
    if options.get("stop") == "first":
        t0 = result.q / 100 if options["initial_mass"] is None else options["initial_mass"]
        start = max(1, int(n * t0 / level_of((1 - share) * result.q, n, options["correction"])))
    if options.get("adaptive"):  # The number of draws is odd, so λ = 1/2.
        level /= (1 + (p >= 0.5).sum()) / (n / 2)
        p = np.where(p < 0.5, p, np.inf)
    tail = stats.chi2.sf((result.z**2).sum(axis=1), 2) <= share * q / n
    return smallest(p, count_rejected(p, level, start)) | tail


CALLS = [
    (nrfdr.peel, {}),
    (nrfdr.peel, {"adaptive": True}),
    (nrfdr.nr, {}),
    (nrfdr.nr, {"initial_mass": 0.013}),
    (nrfdr.nr, {"stop": "last"}),
    (nrfdr.nr, {"correction": "linking", "initial_mass": 0.002}),
    (nrfdr.nr, {"correction": "harmonic", "stop": "last"}),
]


@pytest.mark.parametrize("tail", [True, False])
@pytest.mark.parametrize(("method", "options"), CALLS)
def test_a_qvalue_is_the_level_at_which_a_brute_force_stop_first_rejects(shifted, method, options, tail):
    z = shifted(120, length=3.5)
    z[-1] = -4.4, -3.3  # Only the tail or the initial region can find this row.
    result = method(z, 0.1, rule=SUM, draws=4999, tail=tail, rng=0, **options)
    levels = np.unique(result.qvalues[result.qvalues < 1])
    assert len(levels) >= 5
    for q in np.outer(levels, [1 - 1e-7, 1 + 1e-7]).flat:
        assert np.array_equal(result.qvalues <= q, stop_by_hand(result, q))
    assert np.array_equal(result.rejected, stop_by_hand(result, 0.1))


def test_adaptive_peel_reports_its_uncapped_estimate_and_gains_power(shifted):
    z = shifted(2000, length=2.5)
    z[400:1200] += 2
    with pytest.warns(nrfdr.NullMismatchWarning):
        unadapted, adaptive = (nrfdr.peel(z, rule=Radial(), adaptive=flag) for flag in (False, True))
    assert unadapted.pi0 is None
    assert adaptive.pi0 == pytest.approx((1 + (unadapted.pvalues >= 0.5).sum()) / 1000)
    assert adaptive.rejected.sum() > 1.1 * unadapted.rejected.sum()
    assert nrfdr.peel([0.1, -0.2, 0.3], rule=Radial(), adaptive=True).pi0 == pytest.approx(8 / 3)


def test_the_tail_rejects_in_every_direction_unless_it_is_off(procedure, shifted):
    z = shifted()
    z[-1] = -9
    options = {"initial_mass": 0} if procedure is nrfdr.nr else {}
    assert procedure(z, rule=SUM, rng=0, **options).rejected[-1]
    assert not procedure(z, rule=SUM, rng=0, tail=False, **options).rejected[-1]


def test_a_sampled_null_has_no_tail(procedure, shifted):
    z = shifted(length=0)
    z[0] = 50
    result = procedure(z, rule=Radial(), null=nrfdr.SampledNull(shifted(99, length=0, seed=2)))
    assert (result.n_draws, result.pvalues[0], result.level) == (99, 0.01, 0.1)
    assert not result.rejected[0]


@pytest.mark.parametrize(
    ("method", "options", "fdr"),
    [(nrfdr.peel, {}, Fraction(1, 4)), (nrfdr.nr, {"initial_mass": 0}, Fraction(5, 16))],
)
def test_the_exact_fdr_of_withholding_one_non_null_in_a_pool_of_eight(method, options, fdr):
    def run(z, draws):
        rule = Withholding([9.0], level=0.5)
        return method(z, 0.5, rule=rule, null=nrfdr.SampledNull(draws), rng=0, **options).rejected

    assert theory.enumerate_fdr(run, np.linspace(-2, 2, 8), 1, [9.0]) == fdr


def test_adaptive_peel_rejects_rows_that_lie_exactly_on_its_line():
    # π̂0 = 1/(7·20/39), so the line at rank 7 is 0.1/π̂0 = 14/39, which is each row's p-value.
    null, rule = nrfdr.SampledNull(np.arange(38.0)), nrfdr.rules.Fixed(lambda x: x[:, 0])
    assert nrfdr.peel(np.full(7, 24.5), 0.1, rule=rule, null=null, adaptive=True).rejected.all()
