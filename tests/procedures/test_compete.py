"""`compete` against the knockoff filter, and its arguments and its result."""

import pickle

import numpy as np
import pandas as pd
import pytest

import nrfdr
from nrfdr import InputError


def by_size(masked):
    return np.abs(masked.candidates[:, :, 0])


def by_value(masked):
    return masked.candidates[:, :, 0]


def knockoff_plus(w, q):
    """Barber and Candès's filter, from its definition."""
    passing = [t for t in np.abs(w[w != 0]) if 1 + np.sum(w <= -t) <= q * np.sum(w >= t)]
    return w >= min(passing, default=np.inf)


@pytest.mark.parametrize("decimals", [0, 1, 8])
@pytest.mark.parametrize("q", [0.07, 0.21])
def test_one_decoy_and_a_fixed_order_give_the_knockoff_filter(decimals, q):
    w = np.random.default_rng(0).normal(size=400) + 3 * (np.arange(400) < 100)
    w = w.round(decimals)
    w = w[w != 0]
    expected = knockoff_plus(w, q)
    assert expected.sum() > 50
    assert np.array_equal(nrfdr.compete(w, q, decoys=-w, rule=by_value, rng=0).rejected, expected)


@pytest.fixture(scope="module")
def frame():
    """Of 200 genes the first 40 are signals, and the last has a gap."""
    rng, ids = np.random.default_rng(0), [f"g{i}" for i in range(200)]
    z = pd.DataFrame(rng.normal(size=(200, 2)) + 3.5 * (np.arange(200) < 40)[:, None], ids, ["a", "qvalue"])
    z.iloc[-1, 1] = np.nan
    kind = [None, *rng.choice(["x", "$y^$"], 199)]
    return z, pd.DataFrame({"depth": rng.random(200), "kind": kind}, ids)


@pytest.fixture(scope="module")
def result(frame):
    z, side = frame
    return nrfdr.compete(z, side=side.iloc[::-1], nan_policy="omit", rng=0)


def test_the_default_call_finds_the_signals_and_its_fields_agree(result):
    assert result.rejected[:40].mean() > 0.9
    assert result.rejected[40:].sum() < 12
    assert np.array_equal(result.rejected, result.qvalues <= 0.1)
    assert (result.method, result.n, result.level, result.guarantee.bound) == ("compete", 199, 0.099, 0.1)
    assert (np.isnan(result.qvalues[-1]), result.outcome[-1], result.turn[-1]) == (True, None, -1)
    assert result.checks.passed
    # The stop, from its definition.
    left = result.turn >= result.turn[result.rejected].min()
    targets, mirrors = ((left & (result.outcome == role)).sum() for role in ("target", "mirror"))
    assert (1 + mirrors) / result.n_mirrors <= result.level * targets
    assert np.array_equal(result.rejected, left & (result.outcome == "target"))


def test_the_summary_gives_the_list_the_side_information_and_the_conditions(result):
    text = " ".join(str(result).split())
    assert text.startswith(f"compete: {result.rejected.sum()} of 199 rejected at q = 0.1")
    for part in (
        "n = 199, d = 2; 1 omitted",
        "'depth', 'kind' (2 labels, 1 missing)",
        "side information must be independent",
        "If rows are correlated",
        str(result.fdp_statement()),
    ):
        assert part in text
    assert "at least" in str(result.fdp_statement())


def test_the_frame_has_the_input_by_id_and_no_name_twice(frame, result):
    table, (z, side) = result.to_frame(), frame
    assert list(table) == ["a", "qvalue_input", "depth", "kind", "outcome", "qvalue", "rejected"]
    pd.testing.assert_series_equal(table["qvalue_input"], z["qvalue"], check_names=False)
    pd.testing.assert_frame_equal(table[["depth", "kind"]], side)
    assert np.array_equal(table["qvalue"], result.qvalues, equal_nan=True)


def test_the_picture_counts_the_discoveries(result):
    figure = result.plot()
    assert f"{result.rejected.sum()} of 199 rejected" in figure.get_suptitle()
    assert sorted(len(dots.get_offsets()) for dots in figure.axes[0].collections) == [
        result.rejected.sum(),
        199 - result.rejected.sum(),
    ]


def test_the_fdp_bound_takes_masks_and_ids_and_vouches_only_for_rows_that_won(result):
    found = result.index[result.rejected]
    assert 0 < result.fdp_bound() == result.fdp_bound(list(found)) == result.fdp_bound(result.rejected) < 0.35
    assert result.fdp_bound(confidence=0.5) < result.fdp_bound() < result.fdp_bound(confidence=0.9999)
    assert result.fdp_statement().bound == result.fdp_bound()
    assert result.fdp_bound(result.outcome == "mirror") == result.fdp_bound(["g199"]) == 1
    with pytest.raises(InputError, match="does not have: 'h'"):
        result.fdp_bound(["h"])


def test_a_result_can_be_pickled(result):
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


def by_radius(masked):
    return np.square(masked.candidates).sum(axis=2) + masked.side[:, :1].sum(axis=1, keepdims=True)


def test_a_seed_repeats_a_call_whatever_the_order_of_the_rows(frame):
    z, side = frame
    first = nrfdr.compete(z, side=side, rule=by_radius, nan_policy="fill")
    assert not np.isnan(first.qvalues).any()
    assert np.array_equal(first.rerun().qvalues, first.qvalues)
    assert np.array_equal(first.rerun(z.iloc[::-1], side=side).qvalues[::-1], first.qvalues)
    assert not np.array_equal(first.rerun(rng=1).turn, first.turn)
    with pytest.raises(InputError, match="another order, so pass side again"):
        first.rerun(z.iloc[::-1])


def test_own_decoys_may_have_any_of_their_shapes_and_are_matched_by_id():
    rng, ids = np.random.default_rng(0), [f"peptide{i}" for i in range(100)]
    z, decoy = pd.Series(rng.gumbel(size=100) + 9 * (np.arange(100) < 30), ids), rng.gumbel(size=100)
    shapes = decoy, list(decoy), decoy[:, None], decoy[:, None, None], pd.Series(decoy, ids).iloc[::-1]
    first, *others = (nrfdr.compete(z, decoys=each, rule=by_value, rng=0) for each in shapes)
    assert np.array_equal(first.outcome == "target", z > decoy)
    assert all(np.array_equal(other.qvalues, first.qvalues) for other in others)
    assert (first.null, first.level, first.rejected[:30].all()) == (None, 0.1, True)
    assert "swapping any null row's value with one of its decoys" in first.guarantee.text


def test_the_numbers_of_decoys_and_mirrors_come_from_the_call_the_rule_or_the_sizes():
    def design(rule=by_value, **options):
        result = nrfdr.compete(np.linspace(-1, 1, 10), rule=rule, rng=0, **options)
        return result.n_decoys, result.n_mirrors

    def three_mirrors(masked):
        return nrfdr.Ranking(by_value(masked), n_mirrors=3)

    decoys = np.random.default_rng(0).normal(size=(10, 40))
    assert design(n_decoys=7) == (7, 4)
    assert design(three_mirrors, n_decoys=7) == (7, 3)
    assert design(three_mirrors, n_decoys=7, n_mirrors=6) == (7, 6)
    assert design(decoys=decoys[:, :5]) == (5, 3)
    assert design(decoys=decoys, n_decoys=40) == (40, 20)
    assert design(null=nrfdr.SampledNull(decoys.ravel()[:39])) == (3, 2)


def test_one_far_row_is_found_by_the_tail_and_otherwise_the_summary_says_why_not():
    z = np.append(np.linspace(-1, 1, 9), np.inf)
    found = nrfdr.compete(z, rule=by_size, n_mirrors=2, rng=0)
    assert (found.rejected.tolist(), found.fdp_bound(), found.why_nothing) == ([False] * 9 + [True], 0, None)
    assert "With 2 mirrors in each row, a list needs at least 5 rows" in found.rerun(tail=False).why_nothing


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"decoys": np.ones((5, 2))}, r"shape \(5, K, 2\).*For one decoy in each row, pass"),
        ({"decoys": np.ones((4, 1, 2))}, r"got \(4, 1, 2\)"),
        ({"decoys": np.ones((5, 0, 2))}, "decoys must have shape"),
        ({"decoys": [[1], [2, 3]]}, "its rows differ in length"),
        ({"decoys": np.full((5, 1, 2), "x")}, "decoys must hold real numbers"),
        ({"decoys": np.full((5, 1, 2), np.nan)}, "decoys has NaN in 5 of its rows"),
        ({"decoys": np.ones((5, 1, 2)), "null": nrfdr.GaussianNull()}, "either decoys or null"),
        ({"decoys": np.ones((5, 1, 2)), "nan_policy": "fill"}, "cannot go with decoys"),
        ({"decoys": np.ones((5, 2, 2)), "n_decoys": 3}, "n_decoys must be"),
        ({"null": nrfdr.SampledNull(np.eye(2) - 0.5)}, "needs at least 5 draws, and has 2"),
        ({"null": nrfdr.GaussianNull([0, 0, 0])}, "the null has dimension 3"),
        ({"null": nrfdr.GaussianNull(1e20)}, "decoys cannot be drawn from this null"),
        ({"null": nrfdr.GaussianNull(cov=1e250)}, "decoys cannot be drawn from this null"),
        ({"n_decoys": 0}, "n_decoys must be"),
        ({"n_decoys": 2, "n_mirrors": 3}, "n_mirrors, with 2 for n_decoys"),
        ({"q": 1}, "q must be"),
        ({"rule": nrfdr.rules.Mixture()}, "a rule for peel and nr"),
        ({"rule": nrfdr.rules.SideMixture}, r"write SideMixture\(\)"),
        ({"rule": "default"}, "must be a function from Masked to scores"),
        ({"rule": lambda masked: None}, "must return an array of scores"),
        ({"rule": lambda masked: np.zeros(5)}, "first answer names the targets"),
        ({"rule": lambda masked: np.nan * by_value(masked)}, "score is NaN"),
        ({"rule": lambda masked: nrfdr.Ranking(by_value(masked), rows=0)}, "Ranking's rows"),
        ({"rule": lambda masked: nrfdr.Ranking(by_value(masked), n_mirrors=99)}, "the number of mirrors"),
    ],
)
def test_a_bad_call_is_refused_with_its_cause(options, message):
    with pytest.raises(InputError, match=message):
        nrfdr.compete(np.arange(10).reshape(5, 2), **options)
