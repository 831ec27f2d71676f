"""`compete` against procedures that are known, and against the truth."""

import numpy as np
import pytest

import nrfdr


def by_size(masked):
    return np.abs(masked.candidates[:, :, 0])


def by_value(masked):
    return masked.candidates[:, :, 0]


def knockoff_plus(w, q):
    """Barber and Candès's filter, from its definition."""
    passing = [t for t in np.abs(w[w != 0]) if 1 + np.sum(w <= -t) <= q * np.sum(w >= t)]
    return w >= min(passing, default=np.inf)


@pytest.mark.parametrize("decimals", [0, 1, 8])
@pytest.mark.parametrize("q", [0.07, 0.21])
def test_one_decoy_and_a_fixed_order_give_the_knockoff_filter(decimals, q):
    w = np.random.default_rng(0).normal(size=400) + 3 * (np.arange(400) < 100)
    w = w.round(decimals)
    w = w[w != 0]
    expected = knockoff_plus(w, q)
    assert expected.sum() > 50
    assert np.array_equal(nrfdr.compete(w, q, decoys=-w, rule=by_value, rng=0).rejected, expected)
