"""A null of |z| folds signed data: the result is that of |z|, with a warning."""

import numpy as np
import pytest

import nrfdr
from nrfdr import GaussianNull, NullMismatchWarning, SampledNull

RNG = np.random.default_rng(0)
Z = RNG.normal(size=(300, 2)) + np.repeat([[-3.5, 3.5], [0, 0]], [40, 260], axis=0)
DRAWS = RNG.normal(size=(3000, 2))


def folded(values):
    return np.column_stack([abs(values[:, 0]), values[:, 1]])


@pytest.mark.parametrize("procedure", [nrfdr.peel, nrfdr.nr])
@pytest.mark.parametrize(
    "null",
    [
        GaussianNull(folded=[True, False]),
        SampledNull(folded(DRAWS), GaussianNull(folded=[True, False])),
        SampledNull(folded(DRAWS)),
    ],
    ids=["gaussian", "draws with a reference", "draws alone"],
)
def test_signed_data_give_the_result_of_their_sizes(procedure, null):
    given = Z.copy()
    with pytest.warns(NullMismatchWarning, match="in 'z1', where the data have signs"):
        result = procedure(given, null=null, rng=0)
    expected = procedure(folded(Z), null=null, rng=0)
    np.testing.assert_array_equal(result.qvalues, expected.qvalues)
    np.testing.assert_array_equal(result.z, folded(Z))
    np.testing.assert_array_equal(given, Z)
    assert result.rejected[:40].mean() > 0.8
    assert not expected.warnings


def test_signals_below_a_positive_null_keep_their_signs():
    z = np.r_[RNG.normal(-10, 1, 20), RNG.normal(10, 1, 280)]
    result = nrfdr.peel(z, null=SampledNull(DRAWS[:, 0] + 10, GaussianNull(10)), rng=0)
    assert result.rejected[:20].all()


@pytest.mark.parametrize("fit", [GaussianNull.estimate, GaussianNull.cautious, GaussianNull.from_moments])
def test_a_folded_fit_ignores_the_signs(fit):
    np.testing.assert_array_equal(fit(Z, folded=[True, False]).cov, fit(folded(Z), folded=[True, False]).cov)
