"""The fast sorts agree with NumPy's slow ones."""

import numpy as np
import pytest

from nrfdr.core.sorting import distinct_rows, stable_order

SIZES_AND_VALUES = [(0, 1), (1, 1), (50, 1), (3000, 3), (3000, 2000), (3000, 10**9)]


@pytest.mark.parametrize(("size", "values"), SIZES_AND_VALUES)
def test_stable_order_is_numpys_stable_argsort(size, values):
    keys = np.random.default_rng(size).integers(values, size=size).astype(float)
    keys[::17], keys[5::29] = np.inf, -np.inf
    np.testing.assert_array_equal(stable_order(keys), np.argsort(keys, kind="stable"))


@pytest.mark.parametrize(("size", "values"), SIZES_AND_VALUES)
@pytest.mark.parametrize("d", [1, 3])
def test_distinct_rows_is_numpys_unique(size, values, d):
    points = np.random.default_rng(size).integers(values, size=(size, d)).astype(float)
    distinct, place = distinct_rows(points)
    np.testing.assert_array_equal(distinct, np.unique(points, axis=0))
    np.testing.assert_array_equal(distinct[place], points)
