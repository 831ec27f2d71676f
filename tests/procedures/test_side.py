"""Side information: how it is read, what a rule is shown of it, and the warning if it is made from z."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nrfdr
from nrfdr import InputError

Z = np.array([-1.5, -0.5, 0.5, 1.5])
IDS = ["a", "b", "c", "d"]
NAN = np.nan


def by_size(masked):
    return nrfdr.Ranking(np.abs(masked.candidates).sum(axis=2), len(masked.real))


def shown(side, z=Z):
    """The side information that a rule sees, in the order of Z, and which of its columns are labels."""
    calls = []
    nrfdr.compete(z, side=side, decoys=Z + 0.1, rule=lambda m: calls.append(m) or by_size(m), check=False)
    return calls[0].side, calls[0].is_label.tolist()


@pytest.mark.parametrize(
    ("side", "expected", "is_label"),
    [
        ([3, 1, None, 2.5], [3, 1, NAN, 2.5], False),
        (np.array([True, False, True, True]), [1, 0, 1, 1], False),
        (np.ma.array([1, 2, 3, 4], mask=[0, 1, 0, 0]), [1, NAN, 3, 4], False),
        (pd.Series([1, None, 3, 4], dtype="Int64"), [1, NAN, 3, 4], False),
        ([np.inf, 0, 1, -np.inf], [2.0**332, 0, 1, -(2.0**332)], False),
        (np.array(["1970-01-03", "NaT", "1970-01-01", "1970-01-02"], "M8[D]"), [2, NAN, 0, 1], False),
        (pd.Series(pd.Categorical(["lo", "hi", None, "lo"], ["lo", "hi"], True)), [0, 1, NAN, 0], False),
        (["y", "x", None, "y"], [1, 0, NAN, 1], True),
        (["y", NAN, "x", "nan"], [2, NAN, 1, 0], True),
        (pd.Series(["y", pd.NA, "x", "y"], dtype="string"), [1, NAN, 0, 1], True),
        (pd.Series([7, 5, None, 7], dtype="category"), [1, 0, NAN, 1], True),
        (pd.Categorical([7, 5, None, 7]), [1, 0, NAN, 1], True),
        (pd.Categorical(["lo", "hi", None, "lo"], ["lo", "hi"], True), [0, 1, NAN, 0], False),
        (pd.Series(pd.to_datetime([2, None, 0, 1], unit="ns", utc=True)), [2, NAN, 0, 1], False),
    ],
)
def test_numbers_labels_and_gaps_reach_the_rule(side, expected, is_label):
    values, flags = shown(side)
    np.testing.assert_array_equal(values[:, 0], expected)
    assert flags == [is_label]


def test_each_column_of_a_table_keeps_its_own_kind():
    rows = [[0.5, "y"], [None, "x"], [2, None], [1, "y"]]
    for side in rows, pd.DataFrame(rows, columns=["depth", "kind"]):
        values, flags = shown(side)
        np.testing.assert_array_equal(values, [[0.5, 1], [NAN, 0], [2, NAN], [1, 1]])
        assert flags == [False, True]


def test_rows_are_matched_by_id_only_if_both_tables_have_ids():
    side = pd.Series([40, 99, 30, 10, 20], ["d", "other", "c", "a", "b"])
    assert shown(side, pd.Series(Z, IDS))[0].ravel().tolist() == [10, 20, 30, 40]
    assert shown(side.iloc[:4], Z)[0].ravel().tolist() == [40, 99, 30, 10]
    assert shown(pd.Series([4, 3, 2, 1]), pd.Series(Z, IDS))[0].ravel().tolist() == [4, 3, 2, 1]
    assert shown(pd.Series([4, 3, 2, 1], [3, 2, 1, 0]), pd.Series(Z))[0].ravel().tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("side", "message"),
    [
        ([1, 2, 3], r"side must have shape \(4,\) or \(4, p\).*got shape \(3,\)$"),
        (np.ones((2, 4)), "Transpose it"),
        (np.ones((4, 0)), "p from 1 to"),
        (np.ones((4, 1, 1)), "side must have shape"),
        (5, r"got shape \(\)"),
        ("baseMean", "the text 'baseMean': pass the column itself"),
        ({"depth": Z}, "got a dict"),
        ([1, "NA", 3, 4], "either numbers or labels, but holds int and str"),
        ([[1], [2, 3], [4], [5]], "either numbers or labels"),
        (np.ones(4, dtype=complex), "either numbers or labels"),
        (
            pd.Series(Z, ["a", "b", "c", "D"]),
            "ids of side do not match those of z: 1 of z's 4 .* such as 'd'",
        ),
        (pd.Series(np.arange(5), [*IDS, "b"]), "since it repeats 'b'"),
    ],
)
def test_bad_side_information_is_refused_with_its_cause(side, message):
    with pytest.raises(InputError, match=message):
        shown(side, pd.Series(Z, IDS))


@pytest.fixture(scope="module")
def study():
    """A fifth of the rows are signals. They are commoner at a greater depth, and show in a second study."""
    rng = np.random.default_rng(0)
    depth = rng.random(1_500)
    effect = (rng.random(1_500) < 0.6 * depth**2) * rng.normal(0, 3, 1_500)
    z, errors = effect + rng.normal(size=1_500), np.exp(0.5 * rng.normal(size=1_500))
    pvalue = 2 * stats.norm.sf(np.abs(z))
    return z, {
        "depth": depth,
        "standard error": errors,
        "another study": effect + rng.normal(size=1_500),
        "label": np.where(depth > 0.8, "deep", "shallow"),
        "p-value": pvalue,
        "adjusted p-value": stats.false_discovery_control(pvalue),
        "fold change": z * errors,
        "rank": stats.rankdata(-np.abs(z)),
        "is significant": pvalue < 0.05,
        "is significantly lower": z < -1.645,
        "direction": np.where(z > 0, "up", "down"),
        "given only if significant": np.where(pvalue < 0.05, depth, NAN),
    }


def warned_of(call, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", nrfdr.NullMismatchWarning)
        result = call(*arguments, check=False, rng=0, **options)
    assert [str(each.message) for each in caught] == list(result.warnings)
    return result, [text.split("'")[1] for text in result.warnings if "made from the statistic" in text]


def test_a_covariate_that_is_made_from_z_is_named_and_withholds_the_fdp_bound(study):
    z, side = study
    result, names = warned_of(nrfdr.compete, z, side=pd.DataFrame(side), rule=by_size)
    assert names == list(side)[4:]
    assert result.fdp_statement().real_at_least is None

    result, names = warned_of(nrfdr.compete, z, side=pd.DataFrame(side).iloc[:, :4], rule=by_size)
    assert result.warnings == ()
    assert result.fdp_statement().real_at_least > 50


def test_a_rows_own_scale_is_no_fault_if_its_decoys_share_it(study):
    z, side = study
    scale = side["standard error"] ** 3
    decoys = scale[:, None] * np.random.default_rng(1).normal(size=(len(z), 3))
    both = pd.DataFrame({"scale": scale, "size": np.abs(z * scale)})
    assert warned_of(nrfdr.compete, z * scale, side=both, decoys=decoys, rule=by_size)[1] == ["size"]


def test_locate_warns_of_a_covariate_that_is_made_from_one_column(study):
    z, side = study
    table = np.column_stack([side["another study"], z])[:120]
    assert warned_of(nrfdr.locate, table, side=pd.Series(side["p-value"][:120], name="p"))[1] == ["p"]
