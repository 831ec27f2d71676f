"""`nan_policy="fill"`, against the normal law's closed forms. Its FDR is in the property tests."""

import numpy as np
import pytest
from scipy import stats

import nrfdr
from nrfdr.procedures.gaps import fill_gaps, radial_pvalue_of_known_cells

COV = np.array([[4, 1.6, -0.6], [1.6, 1, 0], [-0.6, 0, 1]])
NULL = nrfdr.GaussianNull([1, -2, 0], COV)
RADIAL = nrfdr.rules.Radial()
ERROR_RATE = 1e-4  # Of each Kolmogorov-Smirnov test.


def with_gaps(z, share=0.3):
    return np.where(np.random.default_rng(9).random(z.shape) < share, np.nan, z)


def test_a_filled_cell_has_the_conditional_normal_law():
    rows = np.tile([5.0, np.nan, np.nan], (4000, 1))
    filled = fill_gaps(rows, NULL, np.random.default_rng(0))
    assert (filled[:, 0] == 5).all()
    # Given x1 = 5, x2 has mean -2 + 1.6/4·(5 - 1) and variance 1 - 1.6²/4.
    assert stats.kstest(filled[:, 1], stats.norm(-0.4, 0.6).cdf).pvalue > ERROR_RATE
    assert stats.kstest(filled[:, 2], stats.norm(-0.6, np.sqrt(0.91)).cdf).pvalue > ERROR_RATE


@pytest.mark.parametrize(
    "null", [NULL, nrfdr.GaussianNull(0, [[1, 0.8, 0], [0.8, 1, 0], [0, 0, 2]], folded=[False, False, True])]
)
def test_null_rows_with_filled_gaps_have_uniform_pvalues(null):
    z = with_gaps(null.sample(20_000, rng=0))
    result = nrfdr.peel(z, rule=RADIAL, null=null, nan_policy="fill", rng=0)
    tested = ~np.isnan(z).all(axis=1)
    assert result.n == tested.sum() < len(z)
    assert stats.kstest(result.pvalues[tested], "uniform").pvalue > ERROR_RATE
    np.testing.assert_allclose(np.cov(result.filled[tested].T), np.cov(null.sample(10**5, 1).T), atol=0.15)
    assert (result.filled[tested][:, null.folded] >= 0).all()


def test_the_result_keeps_the_gaps_and_finds_a_strong_row(procedure, shifted):
    z = with_gaps(shifted(), 0.1)
    z[0], z[1] = [np.inf, np.nan], np.nan
    result = procedure(z, nan_policy="fill", rng=0)
    assert result.rejected[:2].tolist() == [True, False]
    np.testing.assert_array_equal(result.to_frame().iloc[:, :2], z)
    np.testing.assert_array_equal(result.contains(result.filled), result.rejected)
    np.testing.assert_array_equal(result.rerun().qvalues, result.qvalues)
    assert "Which cells are missing" in result.guarantee.text


def test_the_order_of_the_rows_does_not_matter():
    z = with_gaps(NULL.sample(200, rng=0))
    forward, back = (nrfdr.peel(x, rule=RADIAL, null=NULL, nan_policy="fill", rng=0) for x in (z, z[::-1]))
    np.testing.assert_allclose(forward.filled, back.filled[::-1])


def test_with_no_gap_nothing_changes(shifted):
    complete, filled = (nrfdr.peel(shifted(), nan_policy=policy, rng=0) for policy in ("raise", "fill"))
    assert filled.filled is None
    np.testing.assert_array_equal(complete.qvalues, filled.qvalues)


def test_filled_cells_do_not_hide_a_wrong_null():
    z = np.random.default_rng(0).normal(size=(5000, 2)) * [1, 2]
    z[500:, 1] = np.nan
    with pytest.warns(nrfdr.NullMismatchWarning, match="z2"):
        nrfdr.peel(z, rule=RADIAL, nan_policy="fill", rng=0)


def test_a_sampled_null_cannot_fill():
    with pytest.raises(nrfdr.InputError, match="needs a GaussianNull"):
        nrfdr.peel([[1, np.nan]], null=nrfdr.SampledNull(np.eye(2)), nan_policy="fill")


@pytest.mark.parametrize("null", [NULL, nrfdr.GaussianNull([1, -2, 0], [4, 1, 1])])
def test_known_cells_are_judged_by_the_nulls_margin(null):
    z = with_gaps(null.sample(60, rng=0), 0.5)
    for row, found in zip(z, radial_pvalue_of_known_cells(z, null), strict=True):
        known = ~np.isnan(row)
        centred = (row - null.mean)[known]
        squared = centred @ np.linalg.inv(null.cov[known][:, known]) @ centred
        assert found == pytest.approx(stats.chi2.sf(squared, known.sum()), nan_ok=True)
