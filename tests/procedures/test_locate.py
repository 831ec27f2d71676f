"""`locate` against the truth."""

import numpy as np

import nrfdr


def test_a_strong_column_does_not_leak_into_one_that_shares_its_noise():
    null = nrfdr.GaussianNull(cov=0.4 * np.eye(3) + 0.6)
    z = null.sample(1500, np.random.default_rng(0))
    z[:250, :2] += 3.5
    found = nrfdr.locate(z, null=null, rng=0).rejected
    assert found.shape == z.shape
    assert (found[:250, :2].mean(axis=0) > 0.85).all()
    assert found[250:, :2].sum() < 0.2 * found.sum()
    assert found[:, 2].sum() < 25
