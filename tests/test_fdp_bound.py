"""`Result.fdp_bound`: its value, its arguments, and what is printed. Its coverage is in property_tests/."""

import doctest
import json
import math
import pickle
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nrfdr
from nrfdr.result.fdp import FdpBound
from nrfdr.result.statement import FdpStatement
from nrfdr.rules import Fixed, Radial
from theory import envelopes

FIRST = Fixed(lambda x: x[:, 0])


def table(n=300, signals=60, seed=0):
    z = np.random.default_rng(seed).normal(size=(n, 2))
    z[:signals, 0] += 3.5
    return z


def quietly(z, **options):
    with warnings.catch_warnings(action="ignore", category=nrfdr.NullMismatchWarning):
        return nrfdr.peel(z, **{"rule": Radial(), "rng": 0} | options)


@pytest.fixture(scope="module")
def named():
    return quietly(pd.DataFrame(table(), index=[f"g{i}" for i in range(300)]))


def on_the_line(n, found, draws):
    """The bound for the least favourable list: every discovery has the largest p-value that passes."""
    pvalues = np.ones(n)
    pvalues[:found] = 0.1 * found / n
    if draws:
        pvalues[:found] = np.floor(0.99 * pvalues[:found] * (draws + 1)) / (draws + 1)
    return FdpBound.of_path(pvalues, draws, np.ones(n) if draws else None).share(pvalues < 1, 0.95)


@pytest.mark.parametrize("draws", [None, 115_000])
def test_a_long_list_is_bounded_close_to_q(draws):
    assert 0.1 < on_the_line(10_000, 690, draws) <= 0.145


@pytest.mark.parametrize("draws", [None, 35_000])
@pytest.mark.parametrize("found", [5, 10, 20, 50, 100, 400])
def test_the_bound_is_no_worse_than_that_of_katsevich_and_ramdas(found, draws):
    theirs = math.floor(math.log(20) / math.log(1 + math.log(20)) * (1 + 0.1 * found)) / found
    assert 0.1 < on_the_line(2_000, found, draws) <= theirs


@pytest.mark.parametrize("options", [{}, {"draws": 999, "tail": False}], ids=["exact", "counted"])
def test_the_bound_is_the_largest_set_of_null_rows_that_the_envelope_allows(options):
    z = np.array([4.0, 3.1, 2.6, 2.6, 2.2, 1.9, 1.7, 1.2, 0.3])
    result = nrfdr.nr(z, rule=Radial(), rng=0, **options)
    process = envelopes.ConformalProcess(9, 999) if options else envelopes.UniformProcess(9)
    envelope = envelopes.calibrate(process, 1 - 0.9)
    under = result.pvalues[:, None] <= np.array(envelope.thresholds) / (1000 if options else 1)
    subsets = (np.arange(512)[:, None] >> np.arange(9) & 1).astype(bool)
    possible = subsets[(subsets.astype(int) @ under <= envelope.limits).all(axis=1)]
    for rows in subsets[1::7]:
        assert result.fdp_bound(rows, confidence=0.9) == (possible & rows).sum(axis=1).max() / rows.sum()


def test_the_tail_vouches_for_one_overwhelming_row_and_takes_its_share():
    z = table(signals=0)
    z[0, 0] = 9
    with_tail, without = (quietly(z, rule=FIRST, draws=3_000, tail=tail) for tail in (True, False))
    assert (with_tail.fdp_bound([0]), without.fdp_bound([0])) == (0, 1)
    for factor, bound in (0.99, 0), (1.01, 1):
        z[0] = 0, math.sqrt(stats.chi2.isf(factor * 0.1 * 0.05 / 300, 2))
        assert quietly(z, rule=FIRST).fdp_bound([0]) == bound
    radial = np.ones(300)
    shared, whole = (FdpBound.of_path(with_tail.pvalues, 3_000, tail) for tail in (radial, None))
    for rows in np.tri(300, dtype=bool)[::10][:, np.argsort(np.argsort(with_tail.pvalues))]:
        assert shared.share(rows, 0.5) == whole.share(rows, 0.55)


def test_omitted_rows_count_as_null_and_filled_rows_are_tested():
    z = np.vstack([table(), [[np.nan, 9.0], [np.nan, np.nan]]])
    omitted, whole = quietly(z, nan_policy="omit"), quietly(z[:300])
    assert omitted.fdp_bound() == whole.fdp_bound()
    assert omitted.fdp_bound([300, 301]) == 1
    assert quietly(z, nan_policy="fill", rule=FIRST).fdp_bound([300, 301]) == 0.5


def test_a_mask_and_ids_of_any_type_agree(named):
    mask = np.arange(300) % 7 == 3
    ids, series = named.index[mask], pd.Series(mask, named.index)
    expected = named.fdp_bound(mask)
    assert 0 < expected < 1
    forms = [mask.tolist(), series, series.sort_index(), series.astype("boolean"), ids, ids.to_numpy()]
    for rows in [*forms, set(ids), iter(ids), [*ids, *ids], pd.Series(ids)]:
        assert named.fdp_bound(rows) == expected
    assert quietly(table()).fdp_bound(np.flatnonzero(mask)) == expected
    assert named.fdp_bound() == named.fdp_bound(named.rejected)
    assert (named.fdp_bound([]), named.fdp_bound("g299")) == (0, 1)


def test_integer_ids_are_labels_and_a_repeated_label_gives_all_its_rows():
    z, labels = table(), np.arange(300)[::-1] // 2
    result = quietly(pd.DataFrame(z, index=labels))
    assert result.fdp_bound(range(120, 150)) == result.fdp_bound(np.arange(300) < 60) < 0.5
    pairs = quietly(pd.DataFrame(z, index=pd.MultiIndex.from_arrays([labels, np.arange(300) % 2])))
    assert pairs.fdp_bound(pairs.index[:60]) == result.fdp_bound(range(120, 150))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["g1", "TP53"], r"1 id\(s\) that z does not have: 'TP53'"),
        ([0, 5], "Its ids are like 'g0'"),
        ([True, False], "each of the 300 rows"),
        ([True] * 299 + [None], "holds None"),
        (np.arange(300) % 2, "could be a mask or ids"),
        (pd.Series([True] * 300), r"rows.to_numpy\(\)"),
        (np.ones((300, 2), dtype=bool), "one dimension"),
        ([["g1"]], "one dimension"),
        (0.9, "confidence=0.9"),
    ],
)
def test_rows_that_name_no_set_are_refused(named, rows, words):
    with pytest.raises(nrfdr.InputError, match=words):
        named.fdp_bound(rows)


@pytest.mark.parametrize("rows", [[-1], [300], ["g1"], [1.5]])
def test_without_an_index_the_ids_are_row_numbers(rows):
    with pytest.raises(nrfdr.InputError, match="row numbers from 0 to 299"):
        quietly(table()).fdp_bound(rows)


@pytest.mark.parametrize("confidence", [0, 1, 95, math.nan, "0.9", None, 1 - 1e-12])
def test_a_bad_confidence_is_refused_even_for_an_empty_set(named, confidence):
    with pytest.raises(nrfdr.InputError, match="confidence must be"):
        named.fdp_bound([], confidence=confidence)


def test_the_summary_and_the_json_give_the_bound(named):
    found = int(named.rejected.sum())
    real = found - round(found * named.fdp_bound())
    assert f"With 95% confidence, at least {real} of these {found} discoveries" in " ".join(
        repr(named).split()
    )
    assert json.loads(json.dumps(named.fdp_statement(0.8).to_dict())) == {
        "confidence": 0.8,
        "bound": named.fdp_bound(confidence=0.8),
        "real_at_least": found - round(found * named.fdp_bound(confidence=0.8)),
        "approximate": False,
        "withheld": None,
    }
    assert named.fdp_bound(confidence=0.8) < named.fdp_bound() < named.fdp_bound(confidence=0.999)
    assert pickle.loads(pickle.dumps(named)).fdp_bound() == named.fdp_bound()


def test_a_result_pickled_under_the_regions_old_name_has_a_bound(named):
    saved = pickle.dumps(named, protocol=2)
    assert b"\nRejectionRegion\n" in saved
    assert pickle.loads(saved.replace(b"\nRejectionRegion\n", b"\nRegion\n")).fdp_bound() == named.fdp_bound()


@pytest.mark.parametrize(
    ("found", "real", "sentence"),
    [
        (0, 0, ""),
        (1, 1, "With 97.5% confidence, this discovery is real."),
        (1, 0, "The evidence is too weak to say with 97.5% confidence that this discovery is real."),
        (
            2,
            0,
            "The evidence is too weak to say with 97.5% confidence that any of these 2 discoveries is real.",
        ),
        (2, 2, "With 97.5% confidence, these 2 discoveries are all real."),
        (
            3,
            2,
            "With 97.5% confidence, at least 2 of these 3 discoveries are real (FDP ≤ 0.334).",
        ),
    ],
)
def test_the_sentence(found, real, sentence):
    assert str(FdpStatement(0.975, found, real, approximate=False)) == sentence


def test_the_bound_is_approximate_whenever_the_guarantee_is():
    z, draws = table(), table(5_000, 0, seed=1)
    nulls = [nrfdr.GaussianNull.cautious(z), nrfdr.SampledNull(draws, approximate="they are permutations")]
    for null in nulls:
        assert "With approximate 95% confidence" in str(quietly(z, null=null).fdp_statement())
    assert "With 95% confidence" in str(quietly(z, null=nrfdr.SampledNull(draws)).fdp_statement())


def test_no_number_is_printed_where_the_data_are_wider_than_the_null():
    result = quietly(1.6 * table(3_000))
    statement = result.fdp_statement()
    assert (statement.bound, statement.real_at_least) == (None, None)
    assert "No bound on the share of false discoveries is given" in repr(result)
    assert "% confidence" not in repr(result)
    assert 0 < result.fdp_bound() < 1


def test_a_warning_that_does_not_harm_the_coverage_keeps_the_number():
    narrow = table(3_000, 300) * np.where(np.arange(3_000) < 300, 1, 0.6)[:, None]
    spread = np.random.default_rng(0).normal(size=(4_000, 1))
    spread[:800] *= 3.5
    cautious, folded = nrfdr.GaussianNull.cautious(spread), nrfdr.GaussianNull(folded=True)
    for result in quietly(narrow), quietly(spread, null=cautious), quietly(table(1_000, 100), null=folded):
        assert result.warnings
        assert result.fdp_statement().real_at_least > 50


def test_a_call_does_not_pay_for_the_bound_and_printing_loads_nothing_heavy():
    script = (
        "import sys, nrfdr; result = nrfdr.peel([9, 8, 0, 1], rule=nrfdr.rules.Radial()); "
        "assert 'theory' not in sys.modules; assert 'confidence' in repr(result); "
        "assert not {'sympy', 'mpmath', 'pandas', 'scipy.stats', 'scipy.optimize'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_example_in_the_docstring():
    failed, attempted = doctest.testmod(sys.modules["nrfdr.result"])
    assert attempted
    assert not failed


def real_curve(axes):
    labels = [text.get_text() for text in axes.get_legend().get_texts()]
    curves = [line for line in axes.lines if line.get_color() == "#009E73"]
    return " ".join(labels), curves


def test_the_stops_picture_shows_the_bound_unless_it_is_withheld(named):
    label, (curve,) = real_curve(named.plot().axes[1])
    statement = named.fdp_statement()
    assert "95% confidence" in label
    assert f"at least {statement.real_at_least} of the {statement.discoveries} rejected" in label
    for mass, real in curve.get_xydata()[:-1]:
        inside = named.pvalues <= mass
        assert real == round(inside.sum() * (1 - named.fdp_bound(inside)))
    assert statement.real_at_least in curve.get_ydata()
    assert "80% confidence" in real_curve(named.plot(confidence=0.8).axes[1])[0]

    label, curves = real_curve(quietly(1.6 * table(3_000)).plot().axes[1])
    assert "confidence" not in label
    assert not curves
