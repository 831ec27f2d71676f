"""Several groups, slopes and subjects, and the warnings about replicates."""

import numpy as np
import pandas as pd
import pytest

from nrfdr import InputError
from nrfdr.samples import compare


def noise(genes, samples, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(genes, samples)))


def test_groups_that_share_a_baseline_are_correlated_in_the_null():
    """Contrasts with a baseline of b samples have the correlation 1/√((1 + b/m1)(1 + b/m2))."""
    groups = pd.Series(np.repeat(["a", "b", "c"], [6, 6, 12]))
    data = compare(noise(2000, 24), groups, rng=0)
    assert (list(data.z), data.levels, data.other) == (["b", "c"], ("a", "b", "c"), ("b", "c"))
    assert np.corrcoef(data.null.draws.T)[0, 1] == pytest.approx(1 / np.sqrt(2 * 1.5), abs=0.02)


def test_each_layer_has_a_column_for_each_of_its_groups():
    groups = pd.Series(list("aaabbbcccaaaccc"))
    values = noise(100, 15)
    data = compare({"liver": values.iloc[:, :9], "lung": values.iloc[:, 9:]}, groups, rng=0)
    assert list(data.z) == list(data.effects) == ["liver_b", "liver_c", "lung_c"]
    np.testing.assert_allclose(data.means["lung"], values.iloc[:, 9:].mean(axis=1))
    difference = values.iloc[:, 12:].mean(axis=1) - values.iloc[:, 9:12].mean(axis=1)
    np.testing.assert_allclose(data.effects["lung_c"], difference)


@pytest.mark.parametrize(
    ("values", "levels"),
    [([0.5, 2.0, 7.0], ()), ([0, 4, 8], ()), ([1, 2, 3], (1, 2, 3)), ([0.5, 2.0, 2.0], (0.5, 2.0))],
)
def test_numbers_are_a_slope_by_the_rule_for_covariates(values, levels):
    data = compare(noise(100, 12), pd.Series(np.repeat(values, 4), name="dose"), rng=0)
    assert data.levels == levels
    assert ("list them in levels=" in data.describe()) == (not levels)


def test_a_slope_has_no_baseline_unless_its_values_are_listed_as_levels():
    dose = pd.Series(np.repeat([0, 4, 8], 4), name="dose")
    with pytest.raises(InputError, match="a slope has no baseline"):
        compare(noise(100, 12), dose, baseline=4)
    assert compare(noise(100, 12), dose, levels=[0, 4, 8], baseline=4).levels == (4, 0, 8)


MICE = pd.Series(np.repeat(list("abcdefgh"), 3), name="mouse")
ARMS = pd.Series(np.repeat(["control", "treated"], 12))


def wells(spread):
    return spread * noise(1000, 8, seed=1).iloc[:, np.repeat(range(8), 3)].to_numpy() + noise(1000, 24)


def test_replicates_inflate_z_and_are_noticed_until_their_subject_is_named():
    """With an intraclass correlation of 0.8, z is too wide by √(1 + 2·0.8) = 1.6 or more."""
    as_independent = compare(wells(2), ARMS, factors=0, rng=0)
    assert as_independent.z["z"].std() > 1.5
    assert "subjects= (--subject)" in as_independent.warnings[0]
    data = compare(wells(2), ARMS, subjects=MICE, rng=0)
    assert data.z["z"].std() == pytest.approx(1, abs=0.08)
    assert not data.warnings
    assert "compared among subjects" in data.describe()


@pytest.mark.parametrize(("spread", "correlation"), [(2, 0.8), (0.5, 0.2), (0, None)])
def test_a_nested_column_is_named_only_if_the_data_agree(spread, correlation):
    sheet = pd.DataFrame({"mouse": MICE, "well": list("xyz") * 8, "arm": ARMS, "name": range(24)})
    nested = compare(wells(spread), ARMS, rng=0).nested(sheet)
    assert nested == ({} if correlation is None else {"mouse": pytest.approx(correlation, abs=0.05)})


def test_subjects_in_both_groups_are_pairs_of_means():
    groups, donors = pd.Series(list("aabb") * 6), pd.Series(np.repeat(list("uvwxyz"), 4), name="donor")
    values = noise(100, 24)
    means = values.T.groupby(np.arange(24) // 2).mean().T
    paired = compare(means, pd.Series(list("ab") * 6), covariates=donors[::2].to_numpy(), factors=0)
    np.testing.assert_allclose(compare(values, groups, subjects=donors, factors=0).z, paired.z)


def test_the_samples_components_part_groups_that_differ():
    values = noise(300, 12) + np.outer(np.arange(300) < 100, np.arange(12) >= 6) * 2
    points = compare(values, pd.Series(list("aaaaaabbbbbb")), rng=0).components()
    first, second = (own for _, own in points.groupby("group", observed=True)["PC1"])
    assert abs(first.mean() - second.mean()) == pytest.approx(2 * np.sqrt(100), rel=0.15)
