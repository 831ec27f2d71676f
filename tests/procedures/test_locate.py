"""`locate` against the truth, and its arguments and its result."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

import nrfdr
from nrfdr import InputError


def test_a_strong_column_does_not_leak_into_one_that_shares_its_noise():
    null = nrfdr.GaussianNull(cov=0.4 * np.eye(3) + 0.6)
    z = null.sample(1500, np.random.default_rng(0))
    z[:250, :2] += 3.5
    found = nrfdr.locate(z, null=null, rng=0).rejected
    assert found.shape == z.shape
    assert (found[:250, :2].mean(axis=0) > 0.85).all()
    assert found[250:, :2].sum() < 0.2 * found.sum()
    assert found[:, 2].sum() < 25


@pytest.fixture(scope="module")
def result():
    """Thirty genes differ in liver and lung, and fifteen in lung alone. The first has a gap in liver."""
    z = np.random.default_rng(0).normal(size=(150, 3))
    z[:30, :2] += 6
    z[30:45, 1] -= 6
    z[0, 0] = np.nan
    table = pd.DataFrame(z, [f"g{i}" for i in range(150)], ["liver", "lung", "skin"])
    return nrfdr.locate(table, nan_policy="fill", check=False, rng=0)


def test_each_cell_has_a_call_and_a_missing_cell_is_not_tested(result):
    assert np.array_equal(result.rejected, result.qvalues <= 0.1)
    assert np.argwhere(np.isnan(result.qvalues)).tolist() == [[0, 0]]
    assert result.rejected[1:30, 0].all()
    assert result.rejected[:45, 1].all()
    assert result.rejected.sum() < 74 + 16
    assert (result.method, result.n, len(result.n_mirrors)) == ("locate", 150, 3)


def test_the_patterns_count_the_rows_by_their_columns(result):
    counted = Counter(tuple(np.flatnonzero(row).tolist()) for row in result.rejected if row.any())
    assert dict(result.patterns) == counted
    assert [columns for columns, _ in result.patterns[:2]] == [(0, 1), (1,)]


def test_the_summary_and_the_frame_go_by_column(result):
    text, table, found = " ".join(str(result).split()), result.to_frame(), result.rejected.sum(axis=0)
    assert f"liver: {found[0]}, lung: {found[1]}, skin: {found[2]}" in text
    assert f"{result.patterns[0][1]} in liver + lung; {result.patterns[1][1]} in lung alone" in text
    assert "FDR ≤ 0.1 in each column. This is no bound over all cells together" in text
    assert list(table)[3:] == [f"{kind}_{name}" for kind in ("qvalue", "rejected") for name in result.columns]
    assert table.loc["g0", ["rejected_liver", "rejected_lung"]].tolist() == [False, True]


def test_the_picture_has_a_bar_for_each_columns_discoveries(result):
    sizes = [[max(bar.get_width(), bar.get_height()) for bar in axes.patches] for axes in result.plot().axes]
    assert any(set(result.rejected.sum(axis=0)[:2]) <= set(each) for each in sizes)


def test_the_fdp_bound_is_that_of_the_named_column(result):
    in_lung_alone = [f"g{i}" for i in range(30, 45)]
    assert result.fdp_bound(column="lung") < 0.3
    assert result.fdp_bound(in_lung_alone, column="lung") < 0.3
    assert result.fdp_bound(in_lung_alone, column="liver") == result.fdp_bound(["g0"], column="liver") == 1
    for column in None, "brain", 0:
        with pytest.raises(InputError, match="needs column=, one of 'liver', 'lung'"):
            result.fdp_bound(column=column)


def test_columns_with_one_name_are_kept_apart_and_an_omitted_row_is_not_tested():
    z = pd.DataFrame([[np.nan, 9], [9, 0.3], [-0.2, 0.1]], columns=["z", "z"])
    result = nrfdr.locate(z, nan_policy="omit", check=False, rng=0)
    assert result.rejected.tolist() == [[False, False], [True, False], [False, False]]
    assert result.to_frame().columns.is_unique
    with pytest.raises(InputError, match="several columns of z are named 'z'"):
        result.fdp_bound(column="z")


@pytest.mark.parametrize(
    ("z", "options", "message"),
    [
        (np.eye(2), {"null": nrfdr.SampledNull(np.eye(2) - 0.5)}, "locate needs a GaussianNull"),
        (np.eye(2), {"null": nrfdr.GaussianNull(folded=[False, True])}, "the null is folded in 'z2'"),
        ([[1, np.nan], [2, np.nan]], {"nan_policy": "fill"}, "no value at all in 'z2'"),
        ([[1, np.nan], [2, 3]], {}, "z has NaN in 1 of its rows"),
        (np.eye(2), {"side": [1, 2, 3]}, "side must have shape"),
        (np.eye(2), {"n_decoys": 2, "n_mirrors": 3}, "n_mirrors, with 2 for n_decoys"),
    ],
)
def test_a_bad_call_is_refused_with_its_cause(z, options, message):
    with pytest.raises(InputError, match=message):
        nrfdr.locate(z, **options)
