"""What `compare` takes, what it says that it did, and what it refuses."""

import numpy as np
import pandas as pd
import pytest

import nrfdr
from nrfdr import InputError
from nrfdr.samples import compare, simulate

LAYERS, GROUPS, DIFFERS = simulate(genes=200, layers=2, samples=12, strength=6, rng=0)
MATRIX, OWN = LAYERS["layer1"], GROUPS.iloc[:12]


def quick(layers=MATRIX, groups=GROUPS, **options):
    return compare(layers, groups, draws=1, rng=0, **options)


def changed(row, column, value):
    matrix = MATRIX.astype(object if isinstance(value, str) else float)
    matrix.iloc[row, column] = value
    return matrix


def test_the_order_of_genes_and_samples_changes_no_bit():
    age = pd.Series(np.linspace(20, 70, 24) % 17, GROUPS.index, name="age")
    mixed = {
        name: matrix.sample(frac=1, random_state=k).sample(frac=1, axis=1, random_state=k)
        for k, (name, matrix) in enumerate(LAYERS.items())
    }
    first = quick(LAYERS, covariates=age)
    second = quick(mixed, GROUPS.sample(frac=1, random_state=5), covariates=age[::-1])
    assert list(second.z.index) == list(mixed["layer1"].index)
    pd.testing.assert_frame_equal(second.z.loc[first.z.index], first.z, check_exact=True)
    np.testing.assert_array_equal(first.null.draws, second.null.draws)


def test_a_seed_repeats_the_call():
    first = compare(MATRIX, GROUPS, draws=1)
    np.testing.assert_array_equal(
        compare(MATRIX, GROUPS, draws=1, rng=first.seed).null.draws, first.null.draws
    )
    assert not np.array_equal(quick().null.draws, first.null.draws)


def test_arrays_are_matched_by_position():
    data = quick(MATRIX.to_numpy(), list(OWN), factors=0)
    np.testing.assert_allclose(data.z, quick(factors=0).z, atol=1e-9)


def test_the_baseline_is_named_and_choosing_the_other_flips_the_signs():
    usual, flipped = quick(), quick(baseline="treated")
    assert "'treated' against the baseline 'control'" in usual.describe()
    assert (flipped.baseline, flipped.other) == ("treated", "control")
    np.testing.assert_allclose(flipped.z, -usual.z, atol=1e-6)
    shift = MATRIX.loc[:, OWN == "treated"].mean(axis=1) - MATRIX.loc[:, OWN == "control"].mean(axis=1)
    assert (np.sign(usual.z["z"]) == np.sign(shift))[DIFFERS].all()
    assert quick(groups=GROUPS.astype(pd.CategoricalDtype(["treated", "control"]))).baseline == "treated"
    assert quick(groups=GROUPS.map({"control": 10, "treated": 9})).baseline == 9


def test_constant_and_gapped_genes_are_counted_and_the_rest_can_be_tested():
    matrix = MATRIX.copy()
    matrix.iloc[0] = 5.0
    matrix.iloc[1, :6] = np.nan  # A whole group.
    matrix.iloc[2] = np.nan
    matrix.iloc[3:7, 2] = np.nan
    data = quick(matrix)
    (layer,) = data.layers
    assert (layer.tested, layer.constant, layer.sparse, layer.gapped) == (197, 1, 2, 4)
    assert list(data.untested) == list(matrix.index[:3])
    assert "left out: 1 constant, 2 with too many gaps" in data.describe()
    assert nrfdr.peel(data.z, null=data.null, rule=nrfdr.rules.Radial(), rng=0).n == 197


def test_a_gene_that_one_layer_lacks_is_zero_there_in_the_data_and_the_draws():
    data = quick({"a": MATRIX.iloc[50:], "b": LAYERS["layer2"]})
    assert list(data.z.index[data.z["a"] == 0]) == list(MATRIX.index[:50])
    assert (data.null.draws == 0).mean(axis=0).tolist() == [0.25, 0]
    assert "50 gene(s) are tested in some layers only" in data.describe()


@pytest.mark.parametrize(
    ("name", "values", "kind"),
    [
        ("twin", [31, 45, 52, 60, 77, 81] * 2, "6 labels"),
        ("run", [1, 2, 3] * 4, "3 labels"),
        ("Batch", [2019, 2021, 2024] * 4, "3 labels"),
        ("dose", [1.0, 2.0, 3.0] * 4, "a quantity"),
        ("age", [31, 45, 52, 60, 77, 81, 33, 45, 50, 64, 70, 29], "a quantity"),
    ],
)
def test_integers_that_number_subjects_or_batches_are_labels(name, values, kind):
    data = quick(covariates=pd.Series(values, OWN.index, name=name), factors=0)
    assert f"covariates: {name!r} ({kind})" in data.describe()


def test_factors_can_be_set_for_each_layer():
    assert quick(LAYERS, factors={"layer1": 0, "layer2": 3}).factors == {"layer1": 0, "layer2": 3}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"groups": GROUPS.drop("sample3")}, "missing from the sample sheet: 'sample3'"),
        ({"groups": GROUPS.mask(GROUPS.index == "sample3")}, "'sample3' has no group"),
        ({"groups": pd.concat([GROUPS, GROUPS.iloc[:1]])}, "'sample1' is listed more than once"),
        ({"groups": "group"}, "as a Series by sample name"),
        ({"layers": MATRIX.T}, "is transposed"),
        ({"layers": MATRIX.to_numpy().T, "groups": list(OWN)}, "is transposed"),
        ({"layers": MATRIX.iloc[:, :6]}, "only one group, 'control'"),
        ({"layers": {"a": MATRIX, "b": LAYERS["layer2"].iloc[:, :6]}}, "'b' has only one group"),
        (
            {"groups": GROUPS.mask(GROUPS.index == "sample3", "sham")},
            "the group 'sham' has 1, and needs 2. Leave it out with levels=",
        ),
        ({"layers": MATRIX.iloc[:, :7]}, "too few samples: the group 'treated' has 1"),
        ({"covariates": pd.DataFrame(np.eye(12)[:, 1:10], OWN.index)}, "too few samples: 12 leave 1"),
        ({"covariates": (GROUPS == "treated").rename("lab")}, "'lab', taken as 2 labels, is confounded"),
        (
            {"covariates": pd.DataFrame({"a": np.arange(12.0), "b": np.arange(12.0) + (OWN == "treated")})},
            "'a', 'b' together are confounded",
        ),
        ({"covariates": pd.Series(1.5, OWN.index[1:], name="age")}, "'sample1' has no value of 'age'"),
        ({"covariates": ["age"]}, "covariates must be a DataFrame"),
        ({"baseline": "sham"}, "'sham' is not one of the groups"),
        ({"factors": 9}, "too few samples for 9 factors"),
        ({"factors": "many"}, "must be an integer"),
        ({"factors": {"other": 1}}, "must name each layer"),
        ({"layers": MATRIX.iloc[:10]}, "too few genes"),
        ({"layers": changed(1, 2, "high")}, "sample 'sample3', gene 'gene2': 'high' is not a number"),
        ({"layers": changed(1, 2, -np.inf)}, "log of 0"),
        ({"layers": changed(slice(None), 2, np.nan)}, "no values for the sample 'sample3'"),
        ({"layers": MATRIX.assign(sample2=MATRIX["sample1"])}, "have the same values"),
        ({"layers": MATRIX.round().mul(100).assign(sample2=0)}, "'sample2' has no reads"),
        ({"layers": MATRIX - 7, "counts": True}, "negative values"),
        ({"layers": {"a": MATRIX, "b": MATRIX}}, "count twice"),
        ({"layers": {"a": MATRIX, "b": LAYERS["layer2"].rename(index=str.upper)}}, "shares no gene id"),
        ({"layers": {"a": MATRIX.rename(index={"gene2": "gene1"}), "b": MATRIX}}, "repeats the id 'gene1'"),
        ({"layers": [MATRIX, MATRIX]}, "mapping of names"),
    ],
)
def test_a_fault_is_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        quick(**arguments)
