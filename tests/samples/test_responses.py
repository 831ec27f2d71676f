"""Broad responses: the choice of analysis, its error rate, and what is said about it."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nrfdr
from nrfdr.samples import compare, simulate
from nrfdr.study import baselines

DATA = Path(__file__).parents[3] / "shared" / "data"
GROUPS = pd.Series(np.repeat(["control", "treated"], 15))


def factor_and_noise(rng):
    loadings = rng.normal(size=1000)
    return loadings, np.outer(loadings, rng.normal(size=30)) + rng.normal(size=(1000, 30))


def found_by(data, seed=0):
    with warnings.catch_warnings(action="error"):
        return nrfdr.peel(data.z, null=data.null, check=False, rng=seed).rejected


def test_a_response_along_a_factor_is_kept_and_the_null_genes_are_not_pushed_out():
    loadings, values = factor_and_noise(np.random.default_rng(0))
    differs = np.abs(loadings) > 0.85  # 40% of the genes.
    values[:, 15:] += 1.3 * (loadings * differs)[:, None]
    data = compare(values, GROUPS, rng=0)
    found = found_by(data)  # No warning either: a broad response is no fault of the null.
    assert found[differs].mean() > 0.9
    assert (~differs[found]).mean() < 0.1
    assert not data.warnings


def test_the_choice_is_reported_ignores_the_seed_and_yields_to_a_given_number_of_factors():
    rng = np.random.default_rng(1)
    loadings, values = factor_and_noise(rng)
    values[:, 15:] += (loadings + 0.6 * rng.normal(size=1000))[:, None]
    data, limma = compare(values, GROUPS, rng=0), compare(values, GROUPS, factors=0, rng=0)
    assert data.choice == compare(values, GROUPS, rng=1).choice
    assert data.choice.used == "plain"
    np.testing.assert_allclose(data.z, limma.z)
    assert stats.kstest(data.null.draws[:, 0], "norm").pvalue > 0.001
    pvalues = 2 * stats.norm.sf(np.abs(limma.z["z"]))
    assert data.choice.plain == np.sum(stats.false_discovery_control(pvalues) <= 0.1) > data.choice.adjusted
    for fact in ("analysis: plain, because", f"finds {data.choice.plain} genes", "removed, of 1 found"):
        assert fact in data.describe()
    told = compare(values, GROUPS, factors=1, rng=0)
    assert (told.choice.used, told.factors) == ("adjusted", {"z": 1})
    pd.testing.assert_frame_equal(told.effects, data.effects)


def test_other_data_under_a_comparisons_null_still_get_the_mismatch_warning():
    layers, groups, _ = simulate(genes=1000, layers=1, share=0.5, signals="transplant", rng=0)
    data = compare(layers, groups, rng=0)
    assert found_by(data).sum() > 300
    with pytest.warns(nrfdr.NullMismatchWarning, match="does not match the null"):
        nrfdr.peel(2 * data.z, null=data.null, rule=nrfdr.rules.Radial(), rng=0)


def test_a_transplant_keeps_the_largest_differences_at_the_stated_strength():
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(200, 30)) + np.outer(rng.normal(size=200), GROUPS == "treated")
    design = {"genes": 200, "layers": 1, "samples": 30, "signals": "transplant", "groups": GROUPS, "rng": 0}
    noise = simulate(matrix, share=0, **design).layers["layer1"]
    layers, _, differs = simulate(matrix, share=0.25, **design)
    shifts = ((layers["layer1"] - noise).iloc[:, -1] / noise.std(axis=1))[differs]
    assert shifts.abs().median() == pytest.approx(3 * np.sqrt(4 / 30))
    t = stats.ttest_ind(matrix[:, 15:], matrix[:, :15], axis=1).statistic
    largest = np.sort(t[np.argsort(-np.abs(t))[:50]])
    assert np.corrcoef(np.sort(shifts), largest)[0, 1] == pytest.approx(1)
    with pytest.raises(nrfdr.InputError, match="a transplant needs groups"):
        simulate(matrix, **design | {"groups": None})


@pytest.mark.long
@pytest.mark.parametrize(("share", "samples"), [(0.05, 24), (0.4, 24), (0.3, 8)])
def test_a_transplanted_response_is_found_as_well_as_by_limma_within_the_fdr(share, samples):
    """At a true FDR of 0.1, the first assertion fails for about 1% of sets of seeds."""
    rates = []
    for seed in range(8):
        design = {"genes": 1500, "layers": 1, "samples": samples, "share": share, "signals": "transplant"}
        layers, groups, differs = simulate(rng=seed, **design)
        data = compare(layers, groups, rng=seed)
        with warnings.catch_warnings(action="ignore", category=nrfdr.NullMismatchWarning):
            found = nrfdr.peel(data.z, null=data.null, check=False, rng=seed).rejected
        by_limma = baselines.chi_square(compare(layers, groups, factors=0, rng=seed).z)
        false_share = (found & ~differs).sum() / max(found.sum(), 1)
        rates.append([false_share, found[differs].mean(), by_limma[differs].mean()])
    fdr, power, limma_power = np.mean(rates, axis=0)
    assert fdr <= 0.1 + 3 * np.std(rates, axis=0, ddof=1)[0] / np.sqrt(8) < 0.25
    assert power >= 0.95 * limma_power > 0.1


def test_a_small_group_passes_the_genes_skew_on_to_the_null():
    """With 40,000 draws and 2,000 genes, the skews have standard errors of about 0.02 and 0.06."""
    values = -np.random.default_rng(0).exponential(size=(2000, 40))
    data = compare(values, np.repeat(["control", "treated"], [35, 5]), rng=0)
    assert stats.skew(data.z["z"]) < -0.3
    assert stats.skew(data.null.draws[:, 0]) == pytest.approx(stats.skew(data.z["z"]), abs=0.2)


def real(name):
    if not DATA.is_dir():
        pytest.skip("the real tables are not here")
    return pd.read_csv(DATA / name, index_col=0)


@pytest.mark.long
def test_prostate_pairs_give_limmas_count_with_the_signs_of_their_fold_changes():
    sheet = real("prostate_pairs_samples.csv")
    data = compare(real("prostate_pairs_counts.csv.gz"), sheet["stage"], covariates=sheet["patient"], rng=0)
    found = found_by(data)
    assert data.choice.plain == 6337  # By limma 3.54.
    assert found.sum() == pytest.approx(6337, rel=0.05)
    assert (data.z * data.effects > 0)["z"][found].all()


def test_sex_is_found_on_its_chromosomes_in_spite_of_the_scan_date():
    matrix = real("sex_expression.csv.gz")
    data = compare(matrix.drop(columns="chromosome"), real("sex_samples.csv")["sex"], rng=0)
    on_x_or_y = matrix["chromosome"][data.z.index[found_by(data)]].isin(["chrX", "chrY"])
    assert on_x_or_y.sum() >= 13
    assert (~on_x_or_y).sum() <= 5


def test_a_broad_response_that_is_mostly_one_factor_is_kept_with_a_warning():
    """As between tumours and normal tissue. Removing the factor would leave under a fifth of limma's list."""
    rng = np.random.default_rng(2)
    loadings, values = factor_and_noise(rng)
    values[:, 15:] += (3 * loadings + 1.3 * rng.normal(size=1000) * (np.arange(1000) < 250))[:, None]
    data = compare(values, GROUPS, rng=0)
    assert data.choice.used == "plain"
    assert data.choice.adjusted < 0.2 * data.choice.plain
    assert "kept, as part of a broad response" in data.warnings[0]


@pytest.mark.parametrize(
    ("shifted", "shift", "warns"), [(1000, 0.22, True), (300, 1.3, False), (0, 0, False)]
)
def test_a_small_shift_of_all_genes_is_told_from_a_response_in_one_direction(shifted, shift, warns):
    """The standard error of an effect is 0.37."""
    values = np.random.default_rng(0).normal(size=(1000, 30))
    values[:shifted, 15:] += shift
    assert any("--normalise" in text for text in compare(values, GROUPS, rng=0).warnings) == warns


@pytest.mark.parametrize(
    ("factor", "factors", "is_given"), [(1, "auto", False), (1, 0, False), (1, 1, True), (0, "auto", True)]
)
def test_the_false_share_is_given_no_bound_where_hidden_factors_stay_in(factor, factors, is_given):
    rng = np.random.default_rng(1)
    loadings = rng.normal(size=500)
    values = factor * np.outer(loadings, rng.normal(size=30)) + rng.normal(size=(500, 30))
    values[:, 15:] += (loadings + 0.6 * rng.normal(size=500))[:, None]
    data = compare(values, GROUPS, factors=factors, draws=1, rng=0)
    result = nrfdr.peel(data.z, null=data.null, rule=nrfdr.rules.Radial(), rng=0)
    assert result.rejected.any()
    assert (result.fdp_statement(0.95).real_at_least is not None) == is_given
    assert ("No bound on the share" in str(result)) != is_given
