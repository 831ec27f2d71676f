"""The step from `compete` to `locate`: nothing that a column's rule uses depends on its real values."""

import numpy as np
import pytest
from harness import EFFORT, lower_bound
from test_empirical_fdr import assert_fdr_within, generator
from test_null_draws import assert_follows, correlated_null

import nrfdr
from nrfdr import GaussianNull
from nrfdr.core.competition import Competition
from nrfdr.procedures.competition import locating

# Its regressions are exact in binary, so that changing one column's noise changes no digit of the rest.
NULL = GaussianNull([1, -2, 3], np.outer([1, 2, 4], [1, 2, 4]) * (0.5 + 0.5 * np.eye(3)))


def test_the_default_rule_names_the_same_targets_whichever_candidates_are_real():
    """With −z as the one decoy, changing signs in column j makes decoys real, and changes nothing else.

    It is the last column, so that anything kept from the earlier ones would show too.
    """
    rng, j, scores, name = generator("blind"), 2, [], Competition._name
    z = NULL.sample(60, rng) + 3 * np.sqrt(np.diag(NULL.cov)) * (np.arange(60) < 20)[:, None]
    z = np.round(z * 2**20) / 2**20
    moves = -2 * (z[:, j] - NULL.mean[j]) * rng.integers(2, size=60)

    def recording(competition, ranking):
        masking = competition.masking
        scores.append(np.hstack([ranking.scores, masking.candidates[:, :, 0], masking.side]))
        name(competition, ranking)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(locating, "stratified_decoys", lambda column, *_: -column[:, None])
        patch.setattr(Competition, "_name", recording)
        for table in z, z + np.outer(moves, NULL.cov[j] / NULL.cov[j, j]):
            nrfdr.locate(table, null=NULL, n_decoys=1, check=False, rng=0)
    first, second = scores[:3], scores[3:]
    assert np.allclose(first[j], second[j], rtol=0, atol=1e-6), "the rule has seen the real column"
    assert not np.allclose(first[1], second[1], rtol=0, atol=0.1)


@pytest.mark.parametrize("gaps", [0, 0.3])
def test_a_null_cell_and_its_side_information_are_independent_normals(gaps):
    null, rng, rows = correlated_null(4), generator("independent", gaps), []
    z = rng.multivariate_normal(null.mean, null.cov, 4_000)
    z[rng.random(z.shape) < gaps] = np.nan

    def recording(column, decoys, side, plan, check, hold=locating.contest.hold):
        rows.append(np.hstack([column, side]))
        return hold(column, decoys, side, plan, check)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(locating, "ColumnMixture", lambda _: lambda masked: 0 * masked.candidates[:, :, 0])
        patch.setattr(locating.contest, "hold", recording)
        nrfdr.locate(z, null=null, nan_policy="fill", check=False, rng=0)
    assert [len(each) for each in rows] == (~np.isnan(z)).sum(axis=0).tolist(), "a filled cell is tested"
    for each in rows[0], rows[-1]:
        assert_follows(GaussianNull(np.zeros(4)), each, "the cells and their side information")


def test_the_run_time_check_passes():
    result = nrfdr.locate(NULL.sample(15, 0), null=NULL, rng=0)
    assert result.checks.passed
    assert "side information" in result.checks.stopping_set


def rates_by_column(null, shifts, runs, gaps=0, **options):
    """Each run's FDP and power, in each column. `shifts` is in standard deviations."""
    rng, is_signal, fdps, powers = generator("locate", str(null), gaps), shifts != 0, [], []
    for _ in range(runs * EFFORT):
        z = rng.multivariate_normal(null.mean, null.cov, len(shifts)) + shifts * np.sqrt(np.diag(null.cov))
        z[rng.random(z.shape) < gaps] = np.nan
        found = nrfdr.locate(z, null=null, nan_policy="fill", check=False, rng=rng, **options).rejected
        fdps.append((found & ~is_signal).sum(axis=0) / found.sum(axis=0).clip(1))
        powers.append((found & is_signal).sum(axis=0) / (is_signal & ~np.isnan(z)).sum(axis=0).clip(1))
    return np.transpose(fdps), np.transpose(powers)


@pytest.mark.parametrize("gaps", [0, 0.3])
def test_a_rule_that_predicts_a_column_from_the_others_gains_nothing(gaps):
    """Column 1 is null, and shares nine tenths of its noise with column 0, where a third are signals."""

    def agreeing(masked):
        x = masked.candidates[:, :, 0]
        return np.where(x > 3.5, x, -np.abs(x - masked.side[:, [0]]))

    null, shifts = GaussianNull(cov=[[1, 0.95], [0.95, 1]]), np.outer(np.arange(90) < 30, [6, 0])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(locating, "ColumnMixture", lambda _: agreeing)
        fdps, powers = rates_by_column(null, shifts, runs=25, gaps=gaps)
    for column in fdps:
        assert_fdr_within(column, 0.1)
    assert lower_bound(powers[0]) > 0.4


@pytest.mark.long
def test_the_default_rule_keeps_the_level_in_each_column_and_finds_shared_signals():
    """The last column is null, beside signals and correlated noise."""
    shifts = np.outer(np.arange(400) < 80, [2.5, -2.5, 0])
    fdps, powers = rates_by_column(NULL, shifts, runs=30)
    for column in fdps:
        assert_fdr_within(column, 0.1)
    assert min(map(lower_bound, powers[:2])) > 0.55
