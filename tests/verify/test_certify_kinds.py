"""Signs, e-values, side information, the FWER and ties in z-values, on procedures written here.

Each pass errs with a chance of at most 0.1%.
"""

import functools
import itertools
from fractions import Fraction

import numpy as np
import pytest
from scipy import special, stats

import nrfdr
from nrfdr.verify import (
    EqualEValueCase,
    EValueCase,
    EValueStreamCase,
    GaussianCase,
    GridCase,
    JointEValueCase,
    SideCase,
    SignCase,
)
from nrfdr.verify.certifier import kinds
from nrfdr.verify.certifier.claim import StatedClaim
from nrfdr.verify.certifier.exact import bench, search
from nrfdr.verify.certifier.simulated.catalogue import Catalogue
from nrfdr.verify.certifier.simulated.own import sample

SIGNS, E, SIDE = {"takes": "signs"}, {"takes": "e"}, {"takes": "side"}
FWER, ANY, PI0 = {"takes": "p", "claim": "fwer"}, {"dependence": "any"}, {"claim": "pi0*q"}


def bh(p, q):
    ordered = np.sort(p)
    return p <= ordered.max(where=ordered * len(p) <= q * np.arange(1, len(p) + 1), initial=-1)


def holm(p, q):
    ordered = np.sort(p)
    return p < ordered.min(where=ordered > q / np.arange(len(p), 0, -1), initial=2)


def knockoffs(w, q, plus=1, tied_negatives="right"):
    sizes, ordered = np.unique(np.abs(w[w != 0])), np.sort(w)
    negatives = np.searchsorted(ordered, -sizes, tied_negatives)
    positives = len(w) - np.searchsorted(ordered, sizes)
    return w >= sizes[plus + negatives <= q * np.maximum(positives, 1)].min(initial=np.inf)


uncounted_ties = functools.partial(knockoffs, tied_negatives="left")


def e_bh(e, q):
    ordered = np.sort(e)[::-1]
    return e >= ordered.min(where=ordered * q * np.arange(1, len(e) + 1) >= len(e), initial=np.inf)


def weighted_bh(p, x, q):
    return bh(p / x, q)


def peeking(p, x, q):
    weights = x * np.where(p < 0.2, 2, 1)
    return weighted_bh(p, weights / weights.mean(), q)


def on_distinct(procedure):
    """Equal values are counted once."""

    def faulty(values, *others):
        distinct, first, back = np.unique(values, return_index=True, return_inverse=True)
        return procedure(distinct, *(side[first] / side[first].mean() for side in others[:-1]), others[-1])[
            back
        ]

    return faulty


@pytest.fixture(autouse=True)
def _no_clock(monkeypatch):
    monkeypatch.setattr(bench, "SEARCH_SECONDS", np.inf)
    monkeypatch.setattr(search, "_CONFIRMING_SECONDS", np.inf)


@pytest.fixture
def _hunt_alone(monkeypatch):
    monkeypatch.setattr(bench, "SEARCH_SECONDS", -1)


def words(report):
    return " ".join(report.text.split())


def repeated(report, procedure):
    names = {"procedure": procedure}
    exec(report.snippet, names)
    return names.get("fdr", names.get("fwer"))


# Each with the error rate where a formula gives it.
FAULTY = {
    "knockoffs without the 1": (functools.partial(knockoffs, plus=0), SIGNS, "1/2"),
    "knockoffs with 1/2": (functools.partial(knockoffs, plus=0.5), SIGNS, None),
    "tied negatives uncounted": (uncounted_ties, SIGNS, None),
    "tied negatives uncounted, at 0.02": (uncounted_ties, SIGNS | {"q": 0.02}, None),
    "zeros rejected": (lambda w, q: knockoffs(w + 1e-9, q), SIGNS, "1"),
    "knockoffs, claiming the FWER": (knockoffs, SIGNS | {"claim": "fwer"}, "1/2"),
    "e-BH at 1.05q": (lambda e, q: e_bh(e, 1.05 * q), E, "21/200"),
    "e-BH at 1.05q, at n = 500": (lambda e, q: e_bh(e, 1.05 * q), E | ANY | {"n": 500}, None),
    "e-values uncorrected": (lambda e, q: e * q >= 1, E, "19/100"),
    "adaptive e-BH": (lambda e, q: e_bh(e, q * len(e) / (1 + np.sum(e < 1))), E | ANY, None),
    "weights that peek": (peeking, SIDE, None),
    "the better of two lists": (lambda p, x, q: max(bh(p, q), bh(p / x, q), key=np.sum), SIDE, None),
    "weights above 1": (lambda p, x, q: bh(p / x**2, q), SIDE, "1/8"),  # q times the mean of x²
    "weighted BH, claiming π0·q": (weighted_bh, SIDE | PI0, "3/40"),  # q·x/n, with x = 3/2
    "weighted BH, under any dependence": (weighted_bh, SIDE | ANY, None),
    "BH, claiming the FWER": (bh, FWER, "13/100"),  # 1 − (14/15)² + (1/30)²
    "Holm at 1.05q": (lambda p, q: holm(p, 1.05 * q), FWER, None),
    "Šidák, under any dependence": (lambda p, q: p <= 1 - (1 - q) ** (1 / len(p)), FWER | ANY, None),
}

SOUND = {
    "knockoff+": (knockoffs, SIGNS | {"n": [1, 3, 11, 30]}),
    "tied negatives uncounted, without ties": (uncounted_ties, SIGNS | {"n": 12, "ties": False}),
    "e-BH": (e_bh, E | ANY | PI0 | {"n": [1, 2, 3, 50]}),
    "weighted BH": (weighted_bh, SIDE | {"n": [2, 7], "dependence": "positive"}),
    "Holm": (holm, FWER | ANY | {"n": [2, 3, 50]}),
}


@pytest.mark.parametrize("name", FAULTY)
def test_a_fault_is_shown_exactly_with_its_assumption_and_a_snippet(name):
    procedure, options, value = FAULTY[name]
    report = nrfdr.certify(procedure, runs=1, **options)
    assert (report.verdict, report.exact) == ("failed", True)
    assert report.fdr == repeated(report, procedure) == Fraction(value or report.fdr)
    assert report.fdr > Fraction(str(options.get("q", 0.1))) / (2 if "π0" in name else 1)
    assert " assumes " in report.text
    assert ("FWER" in report.text) == (options.get("claim") == "fwer")


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_procedure_passes_both_stages(name):
    procedure, options = SOUND[name]
    report = nrfdr.certify(procedure, rng=0, runs=600, **options)
    assert report.verdict == "passed"
    assert "exact No excess in" in words(report)


@pytest.mark.long
@pytest.mark.parametrize("name", ["knockoff+", "e-BH", "weighted BH", "Holm"])
def test_a_sound_procedure_passes_at_every_standard_size(name):
    procedure, options = SOUND[name]
    assert nrfdr.certify(procedure, rng=1, runs=5_000, **options | {"n": None}).passed


@pytest.mark.usefixtures("_hunt_alone")
@pytest.mark.parametrize(
    ("procedure", "options"),
    [
        (functools.partial(knockoffs, plus=0), SIGNS),
        (lambda e, q: e_bh(e, 3 * q), E),
        (peeking, SIDE),
        (bh, FWER),
    ],
)
def test_the_hunt_alone_finds_a_fault(procedure, options):
    report = nrfdr.certify(procedure, rng=0, runs=10_000, **options)
    assert (report.verdict, report.exact) == ("failed", False)
    assert repeated(report, procedure) == pytest.approx(report.fdr)


@pytest.mark.usefixtures("_hunt_alone")
@pytest.mark.parametrize(
    ("procedure", "options"),
    [
        (uncounted_ties, SIGNS),
        (on_distinct(e_bh), E),
        (on_distinct(weighted_bh), SIDE),
        (on_distinct(holm), FWER),
        (lambda z, q: on_distinct(bh)(special.ndtr(-z[:, 0]), q), {}),
    ],
)
def test_the_hunt_makes_ties_unless_told_not_to(procedure, options):
    report = nrfdr.certify(procedure, rng=0, runs=10_000, **options)
    assert report.verdict == "failed"
    assert "ties=False" in report.text
    assert repeated(report, procedure) == pytest.approx(report.fdr)
    assert nrfdr.certify(procedure, rng=0, runs=500, ties=False, **options).passed


def one_sided_storey(z, q):
    p = special.ndtr(-z[:, 0])
    return bh(np.where(p <= 0.5, p, np.inf), q * len(p) / (2 + 2 * np.sum(p > 0.5)))


def fits_the_density(z, q, chance=np.random.default_rng(0)):  # noqa: B008
    """Sound on normal rows. It takes a heap of rows for a signal, tied or not, half of the time."""
    return np.full(len(z), np.mean(np.abs(z[:, 0]) < 0.02) > 0.5 and chance.random() < 0.5)


@pytest.mark.parametrize("procedure", [one_sided_storey, fits_the_density])
def test_rounding_z_values_is_not_held_against_a_procedure_that_handles_ties(procedure):
    assert nrfdr.certify(procedure, cases=GaussianCase(100, 2, step=1.0), rng=0, runs=3_000).passed


@pytest.mark.parametrize("takes", ["signs", "e", "side"])
def test_the_simulated_nulls_meet_the_assumption_of_their_kind(takes):
    """Each bound is five standard errors wide, so the test errs with a chance under 1e-4."""
    claim, rng = StatedClaim(takes=takes), np.random.default_rng(0)
    for case in Catalogue(claim, 25).first:
        runs = [sample(case, claim.kind, rng) for _ in range(100)]
        nulls = np.concatenate([inputs[0][is_null] for inputs, is_null in runs])
        if takes == "signs":
            assert abs(np.sign(nulls).sum()) < 5 * np.sqrt(len(nulls))
        elif takes == "e":  # Capping lowers the mean, and bounds the variance by the cap.
            assert nulls.min() >= 0
            assert np.minimum(nulls, 50).mean() < 1 + 5 * np.sqrt(50 / len(nulls))
        else:
            x = np.concatenate([inputs[1][is_null] for inputs, is_null in runs])
            assert all(inputs[1].min() > 0 and inputs[1].mean() == pytest.approx(1) for inputs, _ in runs)
            assert stats.kstest(nulls[x >= np.median(x)], "uniform", alternative="greater").pvalue > 1e-6


@pytest.mark.parametrize("encoding", kinds.KINDS["e"].encodings)
@pytest.mark.parametrize("step", [0.0, 0.5])
def test_each_encoding_of_e_values_has_a_mean_of_at_most_1(encoding, step):
    z = np.linspace(-12, 24, 360_001)[:, None]
    case = GaussianCase(2, 1, encoding=encoding, scale=3.0, step=step)
    (e,) = kinds.KINDS["e"].inputs(z, None, case, None)
    mean = np.sum(e * stats.norm.pdf(z[:, 0])) * 1e-4
    assert mean == pytest.approx(1, abs=1e-3) if not step else 0.4 < mean < 1


@pytest.mark.parametrize("every_order", [False, True])
def test_a_sign_case_is_the_mean_over_every_pattern(every_order):
    sizes, total = np.array([2.0, 2, 2, 1, 1, 0]), Fraction(0)
    for signs in itertools.product([-1, 1], repeat=6):
        rejected = knockoffs(np.append(sizes * signs, 5), 0.5)
        total += Fraction(int(rejected[:6].sum()), max(int(rejected.sum()), 1))
    assert 0 < total / 64 == SignCase(sizes, [5.0], every_order=every_order).fdr(knockoffs, 0.5)


def test_e_bh_attains_its_bound_on_equal_nulls():
    assert EqualEValueCase({8: "1/8", 0: "7/8"}, 3, [1e9]).fdr(e_bh, 0.125) == Fraction(3, 4) / 8


@pytest.mark.parametrize(
    ("procedure", "options", "advice"),
    [
        (bh, E, 'takes="p"'),
        (e_bh, {"takes": "p"}, 'takes="e"'),
        (knockoffs, {"takes": "p"}, 'takes="signs"'),
        (weighted_bh, {"takes": "p"}, 'takes="side"'),
        (bh, SIDE, 'takes="p"'),
    ],
)
def test_a_procedure_of_another_kind_is_told_which(procedure, options, advice):
    with pytest.raises(nrfdr.InputError, match=f"seems to want.*{advice}"):
        nrfdr.certify(procedure, **options)


def test_a_new_kind_needs_only_its_own_class(monkeypatch):
    class LogPValues(kinds.Kind):
        name, arguments, noun, nulls = "log", ("s",), "scores", "exponential nulls"

        def inputs(self, z, is_null, case, rng):
            return (-special.log_ndtr(-z[:, 0]),)

        def assumption(self, case):
            return "Each null is exponential."

        def easy_problems(self, z, p, signals, q):
            return [(-np.log(p[:, 0]),)]

    def too_bold(s, q):
        return bh(np.exp(-s), 2 * q)

    monkeypatch.setitem(kinds.KINDS, "log", LogPValues())
    report = nrfdr.certify(too_bold, takes="log", rng=0)
    assert "Each null is exponential." in words(report)
    assert repeated(report, too_bold) == pytest.approx(report.fdr)


@pytest.mark.parametrize("takes", kinds.KINDS)
@pytest.mark.parametrize("n", [10**9, [5, 10**9], range(1, 10**9)], ids=["one", "listed", "range"])
def test_a_size_that_cannot_be_run_is_refused_before_any_work(takes, n):
    with pytest.raises(nrfdr.InputError, match="n must"):
        nrfdr.certify(lambda *given: pytest.fail("it was called"), takes=takes, n=n)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: SignCase([]), "sizes must"),
        (lambda: SignCase([-1.0]), "sizes must"),
        (lambda: EValueCase({10: "1/5", 0: "4/5"}, 1), "mean is 2"),
        (lambda: EValueCase({-1: 1}, 1), "at least 0"),
        (lambda: JointEValueCase({(10, 0): "1/5", (0, 0): "4/5"}, 2), r"e\[0\] is no e-value"),
        (lambda: EValueStreamCase([[10, 20]]), "one value above 1"),
        (lambda: SideCase(GridCase([1], 2), [1.0]), "each of the 2 rows"),
        (lambda: nrfdr.certify(e_bh, **E, cases=lambda rng: ([-1.0], [True])), "some are negative"),
        (lambda: nrfdr.certify(bh, **SIDE, cases=lambda rng: ([0.5], [True])), r"\(p, x, is_null\)"),
        (lambda: nrfdr.certify(e_bh, **E, cases=GaussianCase(2, 1, encoding="odds")), "encoding"),
    ],
)
def test_bad_cases(make, message):
    with pytest.raises(nrfdr.InputError, match=message):
        make()
