"""What a matrix's values are taken for, the flags that overrule that, and the warnings."""

import numpy as np
import pandas as pd
import pytest

from nrfdr import InputError
from nrfdr.samples import compare
from nrfdr.samples.scale import ScaleOptions, decide_scale

RNG = np.random.default_rng(0)
GROUPS = pd.Series(np.repeat(["control", "treated"], 6))
EFFECTS = np.repeat([1.5, -1.5, 0], [20, 20, 360])
LOGS = (
    RNG.normal(7, 2.5, (400, 1)) + 0.3 * RNG.normal(size=(400, 12)) + np.outer(EFFECTS, GROUPS == "treated")
)
IS_GAP = RNG.random(LOGS.shape) < 0.08
COUNTS = RNG.poisson(2**LOGS * RNG.uniform(0.5, 2, 12))
INTENSITIES = 2 ** (LOGS + 16)
NARROW = LOGS - 0.9 * LOGS[:, :6].mean(axis=1, keepdims=True)  # All the genes are at about one level.


def quick(values, **options):
    return compare(values, GROUPS, factors=0, draws=1, rng=0, **options)


@pytest.mark.parametrize(
    ("values", "scale", "warning"),
    [
        (LOGS, "taken as log values: tested as they are", None),
        (LOGS - 7, "taken as log values: tested as they are", None),
        (np.where(IS_GAP, 0, LOGS + 16), "taken as log values: 0 taken as not measured", "--zeros value"),
        (COUNTS, "raw counts", None),
        (COUNTS * RNG.uniform(0.98, 1, LOGS.shape), "raw counts", "--no-counts --log"),
        (INTENSITIES, "unlogged values: logged to base 2, normalised", None),
        (INTENSITIES.round(), "unlogged values: logged to base 2, normalised", None),
        (np.where(IS_GAP, 0, INTENSITIES.round()), "unlogged values: 0 taken as not measured, logged", None),
        (INTENSITIES * RNG.uniform(0.3, 3, 12), "unlogged values: logged to base 2, normalised", None),
        (2 ** (NARROW + 20), "unlogged values: logged to base 2, normalised", None),
        (np.where(IS_GAP, 0, 2 ** (LOGS - 4)), "unlogged values: 0 taken as not measured", "--zeros value"),
        (np.where(IS_GAP, 0, 2 ** (LOGS + 3)).round(), "unlogged values: 0 taken as not", "--counts"),
        (np.where(IS_GAP, 0, LOGS - LOGS.min() + 0.1), "log values: 0 taken as not", "--zeros value"),
    ],
)
def test_each_kind_of_values_gives_the_planted_fold_changes(values, scale, warning):
    data = quick(values)
    assert scale in data.describe()
    assert [warning in text for text in data.warnings] == [True] * (warning is not None)
    errors = data.effects["z"] - EFFECTS[data.is_tested]
    assert np.abs(errors).median() < 0.2  # It is 0.12 for the logs themselves.
    assert abs(errors.median()) < 0.06


def test_zeros_that_mean_not_measured_are_gaps_exactly():
    gapped = quick(np.where(IS_GAP, np.nan, LOGS + 16))
    np.testing.assert_allclose(quick(np.where(IS_GAP, 0, INTENSITIES), normalise=False).z, gapped.z)
    told = quick(np.where(IS_GAP, 0, LOGS + 16), zeros="value")
    assert (told.layers[0].gapped, told.warnings) == (0, ())


@pytest.mark.parametrize(
    "scaled",
    [
        lambda counts: counts,
        lambda counts: counts / counts.sum(axis=0) * 1e6,
        lambda counts: np.log2(counts + 1),
        lambda counts: np.log2(counts / counts.sum(axis=0) * 1e6 + 1),
    ],
    ids=["counts", "per million", "log counts", "log per million"],
)
@pytest.mark.parametrize("cause", ["few reads", "overdispersion", "switched off"])
def test_a_count_of_zero_is_a_value_on_any_scale(scaled, cause):
    rng = np.random.default_rng(1)
    means = {
        "few reads": 2 ** (LOGS - 3),
        "overdispersion": 2**LOGS * rng.gamma(0.25, 4, LOGS.shape),
        "switched off": 2 ** (NARROW + 8) * ~np.outer(np.arange(400) < 60, np.arange(12) < 4),
    }
    counts = rng.poisson(means[cause])
    assert np.mean(counts == 0) > 0.02
    assert not decide_scale(scaled(counts), ScaleOptions(), "it").zeros_are_gaps


@pytest.mark.parametrize(
    "values", [(LOGS + 16).round(1), (2 ** (LOGS + 3)).round(-1)], ids=["logs", "unlogged"]
)
def test_zeros_below_a_limit_of_detection_are_gaps_though_the_values_at_the_limit_tie(values):
    detected = np.where(values > np.quantile(values, 0.2), values, 0)
    assert decide_scale(detected, ScaleOptions(), "it").zeros_are_gaps


@pytest.mark.parametrize(("values", "code"), [(LOGS, -999), (INTENSITIES, 1), (INTENSITIES, -1)])
def test_another_code_for_a_gap_is_named(values, code):
    warnings = decide_scale(np.where(IS_GAP, code, values), ScaleOptions(), "it").warnings
    assert f"has {IS_GAP.sum()} cells of exactly {code}," in warnings[-1]


def test_the_flags_overrule_the_values():
    as_given = quick(INTENSITIES, log=False, normalise=False)
    np.testing.assert_allclose(as_given.means["z"], INTENSITIES.mean(axis=1))
    small = 2 ** (LOGS / 3)
    assert "log=True (--log)" in quick(small).warnings[0]
    np.testing.assert_allclose(quick(small, log=True, normalise=False).z, quick(LOGS).z)
    with pytest.raises(InputError, match="no logarithm"):
        quick(LOGS - 7, log=True)
    with pytest.raises(InputError, match="zeros must be"):
        quick(LOGS, zeros="gaps")


@pytest.mark.parametrize("offsets", [np.repeat([0, 0.7], 6), np.tile([0, 0.7], 6)], ids=["by group", "mixed"])
def test_samples_at_different_levels_get_a_warning_and_the_flag_mends_them(offsets):
    assert "normalise=True (--normalise)" in quick(LOGS + offsets).warnings[0]
    assert not any("normalise" in text for text in quick(LOGS + offsets, normalise=False).warnings)
    mended = quick(LOGS + offsets, normalise=True)
    assert not mended.warnings
    np.testing.assert_allclose(mended.effects, quick(LOGS).effects, atol=0.04)


def test_too_many_genes_are_refused_before_any_model_is_fitted(monkeypatch):
    monkeypatch.setattr("nrfdr.samples.experiment.MAX_DRAWS", 1000)
    monkeypatch.setattr("nrfdr.samples.experiment.fit_layer", None)
    with pytest.raises(InputError, match="400 genes with 20 null draws for each pass the limit"):
        quick(LOGS)
