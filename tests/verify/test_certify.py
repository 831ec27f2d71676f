"""`certify` on procedures whose FDR is known, written here without nrfdr."""

import itertools
import warnings

import numpy as np
import pytest
from scipy import special

import nrfdr
from nrfdr.verify import GaussianCase, mean_fdp


def bh(pvalues, level):
    ordered = np.sort(pvalues)
    return pvalues <= ordered.max(
        where=ordered <= level * np.arange(1, len(ordered) + 1) / len(ordered), initial=-1
    )


def chi2(z):
    return special.chdtrc(z.shape[1], (z**2).sum(axis=1))


def two_sided(z):
    return 2 * special.ndtr(-np.abs(z))


def chi2_bh(z, q):
    return bh(chi2(z), q)


def storey(z, q, plus=1):
    p = chi2(z)
    pi0 = max(plus + np.sum(p > 0.5), 1e-9) / (0.5 * len(p))
    return bh(np.where(p <= 0.5, p, np.inf), q / pi0)


def algorithm_1(z, q):
    """As printed: the initial region is rejected whatever it holds, and so is the point that overshoots."""
    n, d = z.shape
    points = np.concatenate([z, np.random.default_rng(0).normal(size=(2_000, d))])
    region, estimate = chi2(points) <= q / 100, q / 100
    while estimate <= q and not region[:n].all():
        kernels = np.exp(-(((points[:, None] - z[region[:n]]) ** 2).sum(axis=2)) / 2).sum(axis=1)
        ratio = (kernels + 1e-300) * np.exp(np.minimum((points**2).sum(axis=1) / 2, 500))
        region |= ratio >= ratio[:n][~region[:n]].max()
        estimate = region[n:].mean() / region[:n].mean()
    return region[:n]


INVALID = {
    "BH at 1.5q": lambda z, q: chi2_bh(z, 1.5 * q),
    "the smallest p-value": lambda z, q: bh(two_sided(z).min(axis=1), q),
    "the union over columns": lambda z, q: np.any([bh(p, q) for p in two_sided(z).T], axis=0),
    "Algorithm 1 as printed": algorithm_1,
    "Storey without the 1": lambda z, q: storey(z, q, plus=0),
    "aimed at the mean": lambda z, q: bh(special.ndtr(-z @ z.sum(axis=0) / np.linalg.norm(z.sum(axis=0))), q),
    "only when n is large": lambda z, q: chi2_bh(z, 2 * q if len(z) > 1_000 else q),
    "only when signals are dense": lambda z, q: (
        chi2_bh(z, q) | (len(z) > 20 and np.mean(chi2(z) < 1e-6) > 0.4)
    ),
}


@pytest.mark.parametrize("name", INVALID)
@pytest.mark.parametrize(("q", "d", "seed"), [(0.1, 2, 0), (0.05, 5, 1)])
def test_invalid_procedures_fail_with_a_snippet_that_reproduces_it(name, q, d, seed, capsys):
    report = nrfdr.certify(INVALID[name], q=q, d=d, rng=seed, runs=20_000)
    assert report.passed is False
    assert report.snippet in report.text
    exec(report.snippet, {"procedure": INVALID[name]})
    printed = float(capsys.readouterr().out)
    assert printed > q
    assert printed == pytest.approx(float(report.snippet.rpartition("#")[2]), rel=1e-3)


@pytest.mark.parametrize("procedure", [chi2_bh, storey])
def test_valid_procedures_pass(procedure):
    """Each fails with probability at most 0.1%."""
    report = nrfdr.certify(procedure, rng=0, runs=3_000)
    assert report.passed is True
    assert "no violation found" in report.text
    assert "n from 2 to 2,000" in report.text
    assert "0.1%" in report.text
    assert f"{report.detectable_excess:.2g}" in report.text
    assert "prove" not in report.text
    # BH has FDR = π0·q. Storey's gets q where the signals are dense, at π0 = 0.2 and below.
    assert 0.5 < report.largest_ratio < 1.5 if procedure is chi2_bh else report.largest_ratio > 3


def test_a_seed_repeats_the_report():
    first, again, other = (nrfdr.certify(chi2_bh, rng=seed, runs=400).text for seed in (3, 3, 4))
    assert first == again != other


def test_a_short_hunt_says_what_it_missed():
    report = nrfdr.certify(chi2_bh, rng=0, runs=40)
    assert "could detect no excess" in report.text
    assert report.detectable_excess == 0.9


def test_rejecting_nothing_passes_and_is_pointed_out():
    assert "never rejected" in nrfdr.certify(lambda z, q: np.zeros(len(z), int), rng=0, runs=300).text


def test_runs_that_raise_or_warn_are_reported():
    def fussy(z, q):
        if len(z) < 10:
            raise ValueError("too few rows")
        warnings.warn("take care", stacklevel=1)
        return chi2_bh(z, q)

    report = nrfdr.certify(fussy, rng=0, runs=600)
    assert report.passed
    assert all(words in " ".join(report.text.split()) for words in ("where the", "too few rows", "take care"))


def test_a_parameter_named_rng_gets_new_randomness_for_each_run():
    seen = []

    def procedure(z, q, rng):
        seen.append(rng.random())
        return chi2_bh(z, q)

    # With ties, a run and its control share their randomness.
    assert nrfdr.certify(procedure, rng=0, runs=100, ties=False).runs == len(seen) == len(set(seen))


def test_a_fixed_seed_of_peel_is_averaged_over():
    def with_seed(seed):
        return lambda z, q: nrfdr.peel(z, q, rule=nrfdr.rules.Radial(), draws=19, check=False, rng=seed)

    # Given its 19 draws, an unlucky seed has an FDR above q, and the guarantee does not deny that.
    ray = np.outer(np.linspace(0, 4, 100), [1, 0])
    unlucky = max(range(200), key=lambda seed: np.sum(with_seed(seed)(ray[:2], 0.1).pvalue_at(ray) == 0.05))
    small = GaussianCase(n=1, d=2)
    as_mask = nrfdr.certify(lambda z, q: with_seed(unlucky)(z, q).rejected, cases=small, rng=0, runs=1_000)
    as_result = nrfdr.certify(with_seed(unlucky), cases=small, rng=0, runs=min(as_mask.runs, 400))
    assert (as_mask.passed, as_result.passed) == (False, True)
    assert "fixed seed" in as_mask.text
    assert "fixes its seed" in as_result.text


def test_a_failed_run_time_check_fails():
    count = itertools.count()

    def forgetful(seen):
        sign = (-1) ** next(count)
        return nrfdr.Step(lambda x: sign * x[:, 0], mass=1)

    report = nrfdr.certify(lambda z, q: nrfdr.peel(z, q, rule=forgetful, draws=50), rng=0)
    assert not report
    assert "condition 3" in report.text


@pytest.mark.parametrize(
    ("procedure", "options", "message"),
    [
        (3, {}, "must be a function"),
        (chi2_bh, {"q": 1}, "q must"),
        (chi2_bh, {"d": 0}, "d must"),
        (chi2_bh, {"runs": 0.5}, "runs must"),
        (chi2_bh, {"rng": "seed"}, "rng must"),
        (lambda z: z, {}, "raised on every run.*TypeError"),
        (lambda z, q: chi2(z), {}, "boolean mask"),
        (lambda z, q: np.flatnonzero(chi2_bh(z, q)), {}, "boolean mask.*If these are indices"),
        (lambda z, q: None, {}, "NoneType"),
    ],
)
def test_bad_arguments(procedure, options, message):
    with pytest.raises(nrfdr.InputError, match=message):
        nrfdr.certify(procedure, **{"rng": 0} | options)


def test_mean_fdp_counts_the_nulls_among_the_rejections():
    case = GaussianCase(n=10, d=2, n1=3, strength=50)
    assert mean_fdp(lambda z, q: np.ones(10, bool), case, q=0.1, runs=3, seed=0) == pytest.approx(0.7)
    assert mean_fdp(lambda z, q: z[:, 0] > 25, case, q=0.1, runs=3, seed=0) == 0
