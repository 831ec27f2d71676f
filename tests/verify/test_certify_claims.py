"""The kinds of input, the claims, the sizes and the user's own cases. Each pass errs with chance 0.1%."""

import functools
import re
import sys

import numpy as np
import pytest
from scipy import special, stats

import nrfdr
from nrfdr.study import gaussian_mixture
from nrfdr.verify import GaussianCase
from nrfdr.verify.certifier.exact import bench


def bh(p, q):
    ordered = np.sort(p)
    return p <= ordered.max(where=ordered <= q * np.arange(1, len(p) + 1) / len(p), initial=-1)


def storey(p, q):
    return bh(np.where(p <= 0.5, p, np.inf), q * len(p) / (2 + 2 * np.sum(p > 0.5)))


def one_sided(z, q):
    return bh(special.ndtr(-z[:, 0]), q)


def chi2_bh(z, q):
    return bh(special.chdtrc(z.shape[1], (z**2).sum(axis=1)), q)


def on_scores(scores, null_scores, q, ties="left"):
    return bh(1 - np.searchsorted(np.sort(null_scores), scores, ties) / (len(null_scores) + 1), q)


def conformal(z, draws, q, ties="left"):
    return on_scores(z[:, 0], draws[:, 0], q, ties)


def twins(rng):
    return np.repeat(rng.random(1), 20), np.ones(20, bool)


def two_groups(rng):
    is_null = rng.random(50) < rng.random()
    return rng.random(50) * is_null, is_null


def heavy_tails(rng):
    return rng.standard_t(2, (20, 2)), rng.standard_t(2, (300, 2)), np.ones(20, bool)


def scenario(n, d, rng):
    return gaussian_mixture(n, 0.5, [6.0] * d, rng=rng)


@pytest.fixture(autouse=True)
def _hunt_alone(monkeypatch):
    monkeypatch.setattr(bench, "SEARCH_SECONDS", -1)


def words(report):
    return " ".join(report.text.split())


FALSE_CLAIMS = {
    "Storey keeps π0·q": (storey, {"takes": "p", "claim": "pi0*q"}, "The claim allows"),
    "Storey survives correlation": (storey, {"takes": "p", "dependence": "positive"}, "where .*(corr|autor)"),
    "BH survives anything": (one_sided, {"dependence": "any"}, "where .*one-sided p-values in Hommel"),
    "χ² BH survives anything": (chi2_bh, {"dependence": "any"}, "where .*χ² p-values in Hommel"),
    "ties do not matter": (functools.partial(conformal, ties="right"), {"takes": "draws"}, "rounded"),
    "in a user's case": (storey, {"takes": "p", "cases": [two_groups, twins]}, "your case twins, n = 20"),
    "with a random π0": (storey, {"takes": "p", "claim": "pi0*q", "cases": two_groups}, "two_groups"),
    "with a user's draws": (
        lambda z, _, q: one_sided(z, q),
        {"takes": "draws", "cases": heavy_tails},
        "heavy",
    ),
    "in a scenario": (lambda z, q: one_sided(z, 3 * q), {"cases": [scenario], "n": 60}, "scenario, n = 60"),
    "in a GaussianCase": (lambda z, q: one_sided(z, 3 * q), {"cases": [GaussianCase(7, 3)]}, "n = 7.*d = 3"),
}


@pytest.mark.parametrize("name", FALSE_CLAIMS)
def test_a_false_claim_fails_with_a_snippet_that_repeats_it(name):
    procedure, options, pattern = FALSE_CLAIMS[name]
    report = nrfdr.certify(procedure, rng=0, runs=10_000, **options)
    assert (report.passed, report.exact) == (False, False)
    assert re.search(pattern, words(report))
    names = {"procedure": procedure, "cases": options.get("cases")}
    exec(report.snippet, names)
    assert names["fdr"] == pytest.approx(report.fdr)


@pytest.mark.parametrize(
    ("procedure", "options"),
    [
        (bh, {"takes": "p", "claim": "pi0*q", "dependence": "positive"}),
        (bh, {"takes": "p", "claim": "pi0*q", "cases": two_groups}),
        (lambda p, q: bh(p, q / np.sum(1 / np.arange(1, len(p) + 1))), {"takes": "p", "dependence": "any"}),
        (storey, {"takes": "p"}),
        (conformal, {"takes": "draws", "claim": "pi0*q"}),
        (functools.partial(conformal, ties="right"), {"takes": "draws", "ties": False}),
    ],
)
def test_a_true_claim_passes(procedure, options):
    assert nrfdr.certify(procedure, rng=0, runs=2_000, **options).passed


@pytest.mark.parametrize(
    ("procedure", "options", "advice"),
    [
        (bh, {}, 'takes="p"'),
        (bh, {"d": 1}, 'takes="p"'),
        (bh, {"n": 5, "d": 1}, 'takes="p"'),
        (lambda p, q: stats.false_discovery_control(p) <= q, {"d": 1}, 'takes="p"'),
        (lambda p, q: bh(np.ravel(p), q), {"takes": "draws"}, 'takes="p"'),
        (lambda p, q: bh(p.min(axis=1), q / 2), {}, r'f\(p\[:, None\], q\)`, and pass takes="p"'),
        (chi2_bh, {"takes": "p"}, 'takes="z"'),
        (conformal, {}, 'takes="draws"'),
        (on_scores, {"takes": "draws"}, r"f\(z\[:, 0\], draws\[:, 0\], q\)`$"),
        (lambda z, q: bh(special.ndtr(z), q), {"takes": "p"}, r'f\(z\[:, 0\], q\)`, and pass takes="z"'),
    ],
)
def test_a_procedure_that_wants_other_input_is_not_blamed(procedure, options, advice):
    with pytest.raises(nrfdr.InputError, match=f"seems to want.*{advice}"):
        nrfdr.certify(procedure, **options)


@pytest.mark.parametrize(
    ("procedure", "takes"),
    [
        (lambda z, q: bh(special.chdtr(2, (z**2).sum(axis=1)), 3 * q), "z"),  # The wrong tail.
        (lambda z, q: bh(special.ndtr(-3 * z.reshape(len(z), -1).sum(axis=1)), q), "z"),
        (lambda p, q: p >= 1 - q, "p"),
        (lambda p, q: p <= 5 * q, "p"),
    ],
)
def test_a_gross_fault_is_not_taken_for_a_wish_for_other_input(procedure, takes):
    assert not nrfdr.certify(procedure, takes=takes, rng=0)


@pytest.mark.parametrize(("takes", "sound"), [("z", one_sided), ("p", bh), ("draws", conformal)])
def test_a_method_for_many_rows_meets_only_the_sizes_asked_for(monkeypatch, takes, sound):
    monkeypatch.setattr(bench, "SEARCH_SECONDS", 0.2)
    sizes = []

    def procedure(rows, *others):
        sizes.append(len(rows))
        return sound(rows, *others) | (len(rows) < 100)

    assert not nrfdr.certify(procedure, takes=takes, rng=0)
    sizes.clear()
    report = nrfdr.certify(procedure, takes=takes, n=(300, 3_000), rng=0, runs=100)
    assert report.passed
    assert set(sizes) == {300, 3_000}
    assert int(re.search(r"([\d,]+) runs", report.text)[1].replace(",", "")) == report.runs == len(sizes)


def test_a_few_hundred_runs_bound_the_fdr_of_a_typical_case_below_q():
    """BH's FDR there is 0.08."""
    report = nrfdr.certify(chi2_bh, rng=0, runs=400)
    assert 0.08 < report.upper_bound < 0.1
    assert 0 <= float(re.search(r"An FDR above ([\d.]+)", report.text)[1]) - report.upper_bound < 1e-4


def test_peel_itself_is_checked_at_first_and_then_run_without_checks():
    procedure = functools.partial(nrfdr.peel, rule=nrfdr.rules.Radial())
    assert "checks were off" in words(nrfdr.certify(procedure, n=20, rng=0, runs=30))
    assert "checks were off" not in words(
        nrfdr.certify(functools.partial(procedure, check=True), n=20, runs=30)
    )


@pytest.mark.parametrize("failure", [MemoryError(), OSError(28, "No space left on device")], ids=repr)
@pytest.mark.parametrize("after", [0, 2, 5])
@pytest.mark.parametrize("tool", ["z", "p", "audit"])
def test_a_failure_of_the_machine_is_no_finding(monkeypatch, failure, after, tool):
    monkeypatch.setattr(bench, "SEARCH_SECONDS", 1)
    calls = iter(range(after))

    def procedure(rows, q=0.1):
        if next(calls, None) is None:
            raise RuntimeError("the fit failed") from failure
        return bh(rows, q) if tool == "p" else nrfdr.peel(rows, q, rule=nrfdr.rules.Radial(), rng=0)

    review = functools.partial(nrfdr.certify, procedure, takes=tool)
    if tool == "audit":
        review = functools.partial(nrfdr.audit, procedure, np.random.default_rng(0).normal(size=(30, 2)))
    with pytest.raises(RuntimeError if tool == "audit" and not after else type(failure)):
        review()


def test_a_procedure_that_exits_has_only_raised():
    report = nrfdr.certify(lambda z, q: sys.exit(1) if len(z) < 5 else one_sided(z, q), rng=0, runs=100)
    assert report.passed
    assert "SystemExit" in report.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"takes": "t"}, "takes must"),
        ({"claim": "pi0"}, "claim must"),
        ({"dependence": True}, "dependence must"),
        ({"n": 0}, "n must"),
        ({"n": "100"}, "n must"),
        ({"n": []}, "n must"),
        ({"cases": []}, "cases must"),
        ({"cases": [3]}, r"cases\[0\] is a int"),
        ({"cases": scenario}, "which n"),
        ({"cases": heavy_tails}, r"must return \(p, is_null\)"),
        ({"cases": lambda rng: (rng.random(3), [0, 1, 2])}, "one boolean for each row"),
        ({"cases": lambda rng: ([0.5, 2], [True, True])}, r"outside \[0, 1\]"),
        ({"cases": lambda rng: 1 / 0}, "raised ZeroDivisionError"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(nrfdr.InputError, match=message):
        nrfdr.certify(bh, **{"takes": "p"} | options)
