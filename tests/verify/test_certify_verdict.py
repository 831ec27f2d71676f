"""A review that could show little is inconclusive, and says why."""

import re

import numpy as np
import pytest
from scipy import special

import nrfdr
from nrfdr.verify.certifier.exact import search


def bonferroni(z, q):
    return special.ndtr(-z[:, 0]) <= q / len(z)


def from_rows(least):
    def procedure(z, q):
        if len(z) < least:
            raise ValueError("too few rows")
        return bonferroni(z, q)

    return procedure


def only_reason(report):
    assert (report.verdict, report.passed, bool(report)) == ("inconclusive", True, True)
    assert report.text.startswith("certify inconclusive")
    (reason,) = report.reasons
    assert reason in " ".join(report.text.split())
    return reason


@pytest.mark.parametrize("takes", ["z", "p", "signs", "e"])
def test_a_procedure_that_never_rejects(takes):
    report = nrfdr.certify(lambda rows, q: np.zeros(len(rows), bool), takes=takes, n=5, rng=0, runs=100)
    assert "never rejected" in only_reason(report)


def test_a_procedure_that_mostly_raises_and_the_advice_that_settles_it():
    assert re.search(r"raised on .* with n,", only_reason(nrfdr.certify(from_rows(400), rng=0, runs=100)))
    assert nrfdr.certify(from_rows(400), n=400, rng=0, runs=100).verdict == "passed"


def test_raising_in_many_cases_counts_even_when_the_hunt_has_dropped_them():
    assert "of the hunt's first" in only_reason(nrfdr.certify(from_rows(100), rng=0, runs=1_500))


def test_refusing_only_the_smallest_problems_is_still_a_pass():
    report = nrfdr.certify(from_rows(4), rng=0, runs=600)
    assert (report.verdict, report.reasons) == ("passed", ())


def test_a_suspect_that_the_hunt_could_not_settle_and_the_advice_that_settles_it():
    def review(runs):
        """Every FDP is 0.101, which is suspect after about 830 runs and confirmed after as many more."""
        return nrfdr.certify(lambda z, q: np.ones(1_000, bool), cases=barely_above, rng=0, runs=runs)

    def barely_above(rng):
        return np.zeros((1_000, 1)), np.arange(1_000) < 101

    advised = int(re.search(r"runs=(\d+)", only_reason(review(900)))[1])
    assert review(advised).verdict == "failed"


def test_an_exact_excess_that_there_was_no_time_to_confirm(monkeypatch):
    monkeypatch.setattr(search, "_CONFIRMING_SECONDS", -1)
    report = nrfdr.certify(lambda p, q: p <= 1.1 * q / len(p), takes="p", rng=0, runs=100)
    assert "n=2" in only_reason(report)


def test_a_failure_has_no_reasons():
    report = nrfdr.certify(lambda p, q: p <= q, takes="p")
    assert (report.verdict, report.reasons) == ("failed", ())
