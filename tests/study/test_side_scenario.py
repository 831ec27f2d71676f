"""The scenario `side`, and the methods that use its covariates."""

import numpy as np
import pytest

from nrfdr import InputError
from nrfdr.study import SCENARIOS, run_study
from nrfdr.study.side_scenario import SHAPES


@pytest.mark.parametrize("shape", SHAPES)
def test_the_local_fdr_is_each_rows_chance_of_being_null(shape):
    """The tolerances are five standard errors, so all the assertions together err under once in 10,000."""
    two_sided = len(shape) % 2 == 0
    data = SCENARIOS["side"](20_000, 2, np.random.default_rng(0), shape=shape, two_sided=two_sided)
    lfdr, is_null = data.local_fdr, ~data.non_null
    for rows in lfdr < 0.5, lfdr >= 0.5, data.side[:, 0] > 0.5:
        assert abs((is_null - lfdr)[rows].sum()) < 5 * np.sqrt((lfdr * (1 - lfdr))[rows].sum())
    # The null rows are standard normal whatever the covariates are, as compete assumes.
    z, side = data.z[is_null], data.side[is_null]
    assert np.abs(np.column_stack([z, z**2 - 1]).T @ (side - 0.5)).max() < 5 * np.sqrt(2 * len(z) / 12)
    assert data.non_null[lfdr < 0.5].sum() > 300


@pytest.mark.long
def test_in_a_study_compete_uses_the_covariate_and_comes_near_the_oracle():
    methods = ["compete", "chi2", "side-oracle"]
    table = run_study("side", 1_500, 2, methods, replicates=2, jobs=1, verbose=False).table.set_index(
        "method"
    )
    assert table.loc["compete", "power"] > 0.75 * table.loc["side-oracle", "power"]
    assert table.loc["compete", "power"] > 1.5 * table.loc["chi2", "power"]
    assert table.loc["compete", "fdr"] < 0.2


@pytest.mark.parametrize(
    ("option", "message"), [({"shape": "round"}, "shape"), ({"strength": "big"}, "strength")]
)
def test_a_bad_keyword_is_named(option, message):
    with pytest.raises(InputError, match=f"{message} must be"):
        SCENARIOS["side"](10, 1, np.random.default_rng(0), **option)
