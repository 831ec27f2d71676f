"""The FDR, the power and the FDP bound of `compete`, by simulation.

The assertions are confidence bounds, as in `test_empirical_fdr.py`.
"""

import numpy as np
import pytest
from harness import EFFORT, ERROR_RATE, lower_bound
from scipy import special, stats
from test_decoys import NULLS, draw
from test_empirical_fdr import assert_fdr_within, generator

import nrfdr
import theory


def rates(found, is_signal):
    """The FDP and the power."""
    return (found & ~is_signal).sum() / max(1, found.sum()), found[is_signal].mean()


def by_radius(masked):
    n, size, d = masked.candidates.shape
    return nrfdr.Ranking(masked.null.squared_radius(masked.candidates.reshape(-1, d)).reshape(n, size), n)


@pytest.mark.long
@pytest.mark.parametrize("name", ["one folded column", "three correlated columns"])
def test_with_every_row_null_the_chance_of_a_discovery_is_that_of_the_theory(name):
    """The decoys are drawn and the tail is on. It takes 1% of q, and adds at most that to the FDR."""
    null, rng, runs, q = NULLS[name], generator(name), 400 * EFFORT, 0.35
    options = {"null": null, "rule": by_radius, "n_decoys": 4, "n_mirrors": 3, "check": False, "rng": rng}
    hits = sum(nrfdr.compete(draw(null, 15, rng), q, **options).rejected.any() for _ in range(runs))
    expected = theory.competition_fdr(15, 0, 0.99 * q, decoys=4, mirrors=3)
    low, high = stats.binomtest(int(hits), runs).proportion_ci(1 - 2 * ERROR_RATE)
    assert low <= expected + 0.01 * q <= q, f"the FDR is at least {low:.3f}, above its bound"
    assert high >= expected > 0.9 * q


def test_the_tail_and_the_competition_share_q():
    """The last row beats its decoys, and leaves last. Each share of q is read off its q-value."""

    def qvalue(last, **options):
        def near_it(masked):
            return -np.abs(masked.candidates[:, :, 0] - last)

        z = np.append(np.linspace(-0.1, 0.1, 14), last)
        return nrfdr.compete(z, rule=near_it, n_decoys=4, n_mirrors=4, rng=0, **options).qvalues[-1]

    assert qvalue(3, tail=False) == 1 / 4
    assert qvalue(3) == pytest.approx(1 / 4 / 0.99), "the stop does not get 99% of q"
    bonferroni = pytest.approx(15 * 2 * special.ndtr(-6) / 0.01)
    assert qvalue(6) == bonferroni, "the tail does not get 1% of q"
    located = nrfdr.locate(np.append(np.linspace(-1, 1, 14), 6), check=False, rng=0)
    assert located.qvalues[-1, 0] == bonferroni, "the tail does not get 1% of q"


def test_a_rule_that_knows_the_signals_and_keeps_them_to_the_end():
    """Its FDR must come close to q, since the signals let it hold on to the most null rows."""
    rng, is_signal, runs = generator("knowing"), np.arange(300) < 60, []

    def knowing(masked):
        return nrfdr.Ranking(masked.candidates[:, :, 0] + 100 * masked.side, 300)

    for _ in range(60 * EFFORT):
        z = rng.normal(size=300) + 9 * is_signal
        result = nrfdr.compete(z, 0.2, side=is_signal, rule=knowing, n_decoys=4, check=False, rng=rng)
        runs.append(rates(result.rejected, is_signal))
    fdps, powers = np.transpose(runs)
    assert_fdr_within(fdps, 0.2)
    assert lower_bound(fdps) > 0.14
    assert (powers == 1).all()


@pytest.mark.long
def test_the_default_rule_keeps_the_level_and_beats_bh_by_using_the_side_information():
    rng, d, runs = generator("default"), 3, []
    for _ in range(20 * EFFORT):
        depth = rng.random(500)
        is_signal = rng.random(500) < np.where(depth > 0.75, 0.7, 0.01)
        z = rng.normal(size=(500, d)) + 2.2 / np.sqrt(d) * is_signal[:, None]
        result = nrfdr.compete(z, side=depth, check=False, rng=rng)
        by_bh = stats.false_discovery_control(stats.chi2.sf(np.square(z).sum(axis=1), d)) <= 0.1
        missed = result.fdp_bound(~is_signal, confidence=0.8) < 1
        runs.append((*rates(result.rejected, is_signal), by_bh[is_signal].mean(), missed))
    fdps, powers, of_bh, misses = np.transpose(runs)
    assert_fdr_within(fdps, 0.1)
    assert lower_bound(powers) > max(0.35, 2 * of_bh.mean())
    assert lower_bound(misses) <= 0.2


@pytest.mark.long
def test_the_default_rule_with_decoys_whose_null_differs_by_row():
    """The scores are skewed, and each row has a location of its own that dwarfs a signal."""
    rng, is_signal, runs = generator("own decoys"), np.arange(400) < 80, []
    for _ in range(20 * EFFORT):
        scores = rng.gumbel(size=(400, 10)) + 20 * rng.random((400, 1))
        result = nrfdr.compete(scores[:, 0] + 6 * is_signal, decoys=scores[:, 1:], check=False, rng=rng)
        runs.append(rates(result.rejected, is_signal))
    fdps, powers = np.transpose(runs)
    assert_fdr_within(fdps, 0.1)
    assert lower_bound(powers) > 0.3


@pytest.mark.long
def test_the_default_rule_with_every_row_null_and_a_useless_covariate():
    rng = generator("all null")
    calls = (
        nrfdr.compete(rng.normal(size=200), side=rng.random(200), check=False, rng=rng)
        for _ in range(20 * EFFORT)
    )
    assert_fdr_within([result.rejected.any() for result in calls], 0.1)
