"""The factors, the null tables, and the error rate that they lead to."""

import doctest
import warnings

import numpy as np
import pandas as pd
import pytest

import nrfdr
from nrfdr.samples import compare, comparison, simulate


def labels(*sizes):
    return pd.Series(np.repeat(["control", "treated"], sizes))


@pytest.mark.parametrize("planted", [0, 1, 4])
def test_the_number_of_factors_is_the_number_planted(planted):
    rng = np.random.default_rng(planted)
    values = rng.normal(size=(1000, planted)) @ rng.normal(size=(planted, 30)) + rng.normal(size=(1000, 30))
    data = compare(values * rng.lognormal(0, 0.4, (1000, 1)), labels(15, 15), rng=0)
    assert data.factors == {"z": planted}
    assert data.z["z"].std() == pytest.approx(1, abs=0.08)  # 3.5 standard errors.
    assert data.null.draws.std() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("first", "second", "overlap"),
    [
        (np.r_[0:5, 30:35], np.r_[0:5, 30:35], 1),
        (np.r_[0:5, 30:35], np.r_[5:10, 35:40], 0),
        (np.r_[0:8, 30:38], np.r_[4:12, 34:42], 0.5),
        (np.r_[0:24, 30:34], np.r_[0:24, 34:38], 1 / 7),  # Many shared controls count for little,
        (np.r_[0:4, 30:54], np.r_[0:4, 54:78], 6 / 7),  # and a few for much.
    ],
)
def test_the_null_has_the_correlation_that_shared_subjects_give(first, second, overlap):
    rng = np.random.default_rng(0)
    subjects = rng.normal(size=(2000, 78))
    layers = {
        name: pd.DataFrame(0.8 * subjects + 0.6 * rng.normal(size=subjects.shape))[own]
        for name, own in (("a", first), ("b", second))
    }
    data = compare(layers, labels(30, 48), rng=0)
    assert np.corrcoef(data.null.draws.T)[0, 1] == pytest.approx(0.64 * overlap, abs=0.04)
    assert data.z.corr().iloc[0, 1] == pytest.approx(0.64 * overlap, abs=0.08)


def test_a_small_noisy_group_widens_the_null_as_it_does_the_data():
    values = np.random.default_rng(0).normal(size=(2000, 36)) * np.repeat([1, 2], [30, 6])
    data = compare(values, labels(30, 6), factors=0, rng=0)
    assert data.z["z"].std() > 1.4
    assert data.null.draws.std() == pytest.approx(data.z["z"].std(), rel=0.08)


def rates(studies, factors="auto", **design):
    """Mean FDP and power, and the FDP's standard error."""
    outcomes = []
    for seed in range(studies):
        layers, groups, differs = simulate(genes=1000, rng=seed, **design)
        data = compare(layers, groups, factors=factors, rng=seed)
        with warnings.catch_warnings(action="ignore", category=nrfdr.NullMismatchWarning):
            found = nrfdr.peel(data.z, null=data.null, check=False, rng=seed).rejected
        outcomes.append([(found & ~differs).sum() / max(found.sum(), 1), found[differs].mean()])
    return *np.mean(outcomes, axis=0), np.std(outcomes, axis=0, ddof=1)[0] / np.sqrt(studies)


@pytest.mark.parametrize(
    ("design", "least_power"),
    [({}, 0.75), ({"samples": 6, "strength": 4}, 0.35), ({"signals": "factor"}, 0.7)],
    ids=["scattered", "three a group", "along a factor"],
)
@pytest.mark.long
def test_the_fdr_is_kept_with_power(design, least_power):
    """At a true FDR of 0.1, the first assertion fails for about 2% of sets of seeds."""
    fdr, power, error = rates(5, **design)
    assert fdr <= 0.1 + 3 * error < 0.25
    assert power >= least_power


def test_removing_factors_gains_power():
    assert rates(2, layers=1)[1] > rates(2, factors=0, layers=1)[1] + 0.2


def test_a_small_layer_borrows_the_factors_that_another_shows():
    rng = np.random.default_rng(0)
    values = pd.DataFrame(rng.normal(size=(1000, 8)) @ rng.normal(size=(8, 46)) + rng.normal(size=(1000, 46)))
    values.iloc[:100, 3:6] += 3
    groups = pd.concat([labels(3, 3), labels(20, 20)], ignore_index=True)
    helped = compare({"small": values.iloc[:, :6], "large": values.iloc[:, 6:]}, groups, rng=0)
    alone = compare({"small": values.iloc[:, :6]}, groups, rng=0)
    assert (helped.layers[0].borrowed, alone.layers[0].borrowed) == (8, 0)
    helped_gap, alone_gap = (z[:100].mean() / z[100:].std() for z in (helped.z["small"], alone.z["small"]))
    assert helped_gap > 1.5 * alone_gap > 0


def test_a_hidden_batch_that_follows_the_groups_is_removed_and_reported():
    rng = np.random.default_rng(0)
    batch = np.repeat([0.0, 2.5], 15) + rng.normal(size=30)
    values = np.outer(rng.normal(size=1000), batch) + rng.normal(size=(1000, 30))
    data = compare(values, labels(15, 15), rng=0)
    assert data.z["z"].std() == pytest.approx(1, abs=0.15)
    assert "differ in a hidden factor" in data.warnings[0]
    assert compare(values, labels(15, 15), factors=0, rng=0).z["z"].std() > 2.5
    assert not compare(values, labels(15, 15).sample(frac=1, random_state=0).to_numpy(), rng=0).warnings


def test_the_guarantee_says_that_it_is_approximate_and_why():
    data = compare(*simulate(genes=200, layers=1, rng=0)[:2], draws=1, rng=0)
    text = nrfdr.peel(data.z, null=data.null, rule=nrfdr.rules.Radial()).guarantee.text
    assert text.startswith("Only approximate, because real genes are not independent: hidden factors were")


def test_the_example_in_the_docstring():
    failed, attempted = doctest.testmod(comparison)
    assert attempted
    assert not failed


def test_a_simulated_experiment_is_the_matrixs_noise_and_the_stated_shift():
    matrix = np.random.default_rng(0).normal(size=(300, 20)) * 2 + 5
    noise, _, none = simulate(matrix, genes=300, layers=2, samples=10, share=0, rng=1)
    dealt = pd.concat(noise, axis=1).to_numpy()
    assert not none.any()
    np.testing.assert_allclose(np.sort(dealt, axis=None), np.sort(matrix, axis=None))
    layers, groups, differs = simulate(matrix, genes=300, layers=2, samples=10, signals="modules", rng=1)
    shift = np.abs(pd.concat(layers, axis=1).to_numpy() - dealt) / dealt.std(axis=1, ddof=1, keepdims=True)
    assert differs.sum() == 30
    np.testing.assert_allclose(shift, np.outer(differs, groups == "treated") * 3 * np.sqrt(0.2), atol=1e-9)
    with pytest.raises(nrfdr.InputError, match="too few for 300 genes in 3 layer"):
        simulate(matrix, genes=300, samples=10)
