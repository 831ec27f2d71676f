"""With no factors removed, the z-values are limma's. reference/make.R made the expected values."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from nrfdr.samples import compare
from nrfdr.samples.moderation import moderate, rough_z, t_to_z, trend_basis


def stored(name):
    return pd.read_csv(Path(__file__).parent / "reference" / f"{name}.csv", index_col=0)


SHEET, EXPECTED = stored("sheet"), stored("expected")


@pytest.mark.parametrize(
    ("case", "matrix", "covariates", "dropped"),
    [
        ("plain", "logs", [], []),
        ("covariates", "logs", ["age", "batch"], []),
        ("paired", "logs", ["subject"], []),
        ("unbalanced", "logs", [], ["s3", "s4", "s5", "s6"]),
        ("gaps", "gapped", ["age"], []),
        ("paired_gaps", "gapped", ["subject"], []),
        ("counts", "counts", [], []),
    ],
)
def test_the_z_values_are_limmas(case, matrix, covariates, dropped):
    values = stored(matrix).drop(columns=dropped)
    data = compare(values, SHEET["group"], covariates=SHEET[covariates], factors=0, draws=1, rng=0)
    expected = EXPECTED[case].dropna()
    assert list(data.z.index) == list(expected.index)
    np.testing.assert_allclose(data.z["z"], expected, atol=1e-6)


@pytest.mark.parametrize(
    ("cases", "matrix", "group", "options"),
    [
        (["low", "high"], "logs", "dose", {"baseline": "none", "levels": ["none", "low", "high"]}),
        (
            ["low_gaps", "high_gaps"],
            "gapped",
            "dose",
            {"levels": ["none", "low", "high"], "covariates": "age"},
        ),
        (["high_alone"], "logs", "dose", {"levels": ["none", "high"]}),
        (["slope"], "logs", "age", {"covariates": "group"}),
        (["mice"], "logs", "group", {"subjects": "mouse"}),
    ],
)
def test_other_designs_have_limmas_z_values_and_effects(cases, matrix, group, options):
    named = {name: SHEET[options[name]] for name in ("covariates", "subjects") if name in options}
    data = compare(stored(matrix), SHEET[group], factors=0, draws=1, rng=0, **options | named)
    expected, effects = EXPECTED.loc[data.z.index, cases], stored("effects").loc[data.z.index, cases]
    assert len(data.z) == len(EXPECTED[cases].dropna(how="all"))
    np.testing.assert_allclose(data.z, expected.fillna(0), atol=1e-6)
    np.testing.assert_allclose(data.effects, effects, atol=1e-6)


def test_counts_are_recognised_and_the_summary_says_so():
    data = compare(stored("counts"), SHEET["group"], factors=0, draws=1)
    filtered = EXPECTED.index[EXPECTED["counts"].isna()]
    assert list(data.untested) == list(filtered)
    assert "raw counts: filtered, normalised" in data.describe()
    assert f"{len(filtered)} with low counts" in data.describe()
    assert not compare(stored("counts"), SHEET["group"], factors=0, draws=1, counts=False).layers[0].counts


def test_estimated_counts_get_a_warning_until_they_are_declared():
    estimated = stored("counts") + 1e-9
    assert "taken as estimated counts" in compare(estimated, SHEET["group"], factors=0, draws=1).warnings[0]
    declared = compare(estimated, SHEET["group"], factors=0, draws=1, counts=True)
    assert not declared.warnings
    np.testing.assert_allclose(declared.z["z"], EXPECTED["counts"].dropna(), atol=0.02)


def test_variances_that_agree_better_than_chance_are_pooled():
    variances = np.linspace(0.9, 1.1, 50)
    pooled, df = moderate(variances, np.full(50, 4.0), trend_basis(variances, follows_level=False))
    np.testing.assert_allclose(pooled, 1)
    np.testing.assert_allclose(df, 200)


def test_t_becomes_scipys_z_and_stays_finite():
    t, df = np.array([-30.0, -2, 0, 0.5, 6]), np.full(5, 9.0)
    exact = np.sign(t) * stats.norm.isf(stats.t.sf(np.abs(t), df))
    np.testing.assert_allclose(t_to_z(t, df), exact, atol=1e-12)
    np.testing.assert_allclose(rough_z(t, df), exact, rtol=0.01)
    assert 37 < t_to_z(np.array([1e6]), np.array([200.0]))[0] < 100
