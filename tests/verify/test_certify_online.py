"""Streams: looking ahead, and the level at each time. Each pass errs with a chance of at most 0.1%."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import special, stats

import nrfdr
from nrfdr.verify import StreamCase, StreamPair
from nrfdr.verify.certifier import look_ahead
from nrfdr.verify.certifier.exact import bench, search

ONLINE = {"takes": "p", "online": True}


def spent(p, q):
    """The levels q/(t(t + 1)), which sum to q."""
    time = np.arange(1, len(p) + 1)
    return q / (time * (time + 1))


def spending(p, q):
    return p <= spent(p, q)


def lond(p, q):
    rejected = []
    for value, level in zip(p.tolist(), spent(p, q).tolist(), strict=True):
        rejected.append(value <= level * (1 + sum(rejected)))
    return rejected


def discarding(p, q, cut=0.5):
    """Only p-values up to the cut use a level. For uniform nulls that is alpha spending on p/cut."""
    used = np.cumsum(p <= cut) - (p <= cut)
    return p <= cut * spent(p, q)[used]


def bh(p, q):
    return stats.false_discovery_control(p) <= q


def in_batches(p, q):
    """The first 20 rows are tested one by one, and the next ten together."""
    return (
        np.concatenate([spending(p[:20], q / 2), bh(p[20:30], q / 2), p[30:] < 0])
        if len(p) > 21
        else spending(p, q / 2)
    )


@pytest.fixture(autouse=True)
def _no_clock(monkeypatch):
    monkeypatch.setattr(bench, "SEARCH_SECONDS", np.inf)
    monkeypatch.setattr(search, "_CONFIRMING_SECONDS", np.inf)
    monkeypatch.setattr(look_ahead, "_SECONDS", np.inf)


def words(report):
    return " ".join(report.text.split())


def repeated(report, procedure):
    names = {"procedure": procedure, "cases": null_then_signals}
    exec(report.snippet, names)
    return names


LOOKING_AHEAD = {
    "BH": (bh, ONLINE),
    "the length": (lambda p, q: p <= q / len(p), ONLINE),
    "a share of nulls from the whole stream": (lambda p, q: spending(p, q / (1 + np.mean(p > 0.5))), ONLINE),
    "the next row, slightly": (lambda p, q: spending(p, q * (1 - 0.05 * np.append(p[1:], 1))), ONLINE),
    "a later batch": (in_batches, ONLINE | {"n": 30}),
    "centred z-values": (lambda z, q: spending(special.ndtr(z[:, 0].mean() - z[:, 0]), q), {"online": True}),
    "e-values": (lambda e, q: bh(1 / np.maximum(e, 1), q), ONLINE | {"takes": "e"}),
    "weights": (lambda p, x, q: bh(np.minimum(p / x, 1), q), ONLINE | {"takes": "side"}),
    "a user's case": (bh, ONLINE | {"cases": lambda rng: (rng.random(10) ** 3, np.zeros(10, bool))}),
}


@pytest.mark.parametrize("name", LOOKING_AHEAD)
def test_a_look_ahead_is_shown_by_two_streams(name):
    procedure, options = LOOKING_AHEAD[name]
    report = nrfdr.certify(procedure, runs=1, **options)
    assert (report.verdict, report.exact, report.fdr) == ("failed", True, None)
    assert "looks ahead" in report.text
    pair = repeated(report, procedure)["pair"]
    first, second = pair.streams
    assert np.array_equal(first[0][: pair.time], second[0][: pair.time])
    assert procedure(*first, 0.1)[pair.time - 1] > procedure(*second, 0.1)[pair.time - 1]
    assert ("length of the stream" in words(report)) >= (name == "the length")


@pytest.mark.parametrize(
    ("procedure", "options"),
    [
        (lond, {"n": [1, 3, 8]}),
        (spending, {"claim": "fwer", "dependence": "any", "n": [2, 3]}),
        (lambda p, q: p <= q / len(p), {"n": 5}),  # The length is known.
        (lambda e, q: e * spent(e, q) >= 1, {"takes": "e", "dependence": "any", "n": [2, 6]}),
        (lambda p, q, rng: spending(p, 2 * q) & (rng.random(len(p)) < 0.5), {"n": 4}),
        (lambda p, q: spending(p, 2 * q) & (np.random.default_rng().random(len(p)) < 0.4), {"n": 4}),
    ],
)
def test_an_online_procedure_passes(procedure, options):
    report = nrfdr.certify(procedure, rng=0, runs=500, **ONLINE | options)
    assert report.passed
    assert "No look ahead was found" in words(report)


@pytest.mark.long
def test_an_online_procedure_passes_on_streams_of_every_length():
    assert nrfdr.certify(spending, rng=0, runs=5_000, **ONLINE).verdict == "passed"


@pytest.mark.parametrize(
    ("procedure", "takes"),
    [(lambda p, q: spending(p, 1.4 * q), "p"), (lambda e, q: e * spent(e, 1.4 * q) >= 1, "e")],
)
def test_spending_too_much_fails_exactly(procedure, takes):
    report = nrfdr.certify(procedure, takes=takes, online=True, n=3, runs=1)
    assert report.exact
    assert report.fdr == repeated(report, procedure)["fdr"]
    assert float(report.fdr) == pytest.approx(1 - np.prod(1 - spent(range(3), 0.14)), rel=1e-4)


def hasty(p, q):
    """Its first test is at 3q. Many later signals would hide that."""
    return np.append(p[:1] <= 3 * q, p[1:] < 1e-12)


def null_then_signals(rng):
    return np.append(rng.random(), np.zeros(19)), np.arange(20) < 1


def test_the_level_is_checked_at_each_time():
    assert nrfdr.certify(hasty, takes="p", cases=null_then_signals, rng=0, runs=500).passed
    report = nrfdr.certify(hasty, cases=null_then_signals, rng=0, runs=2_000, **ONLINE)
    assert report.verdict == "failed"
    assert "at time 1," in words(report)
    assert repeated(report, hasty)["fdr"] == pytest.approx(report.fdr)
    case = StreamCase([["3/10", 1], *[0.0] * 19])
    assert (case.fdr(hasty, 0.1, time=1), case.fdr(hasty, 0.1)) == (Fraction(3, 10), Fraction(3, 200))


def test_a_counterexample_says_when_it_needs_a_null_that_discarding_excludes():
    report = nrfdr.certify(discarding, n=8, runs=1, **ONLINE)
    assert report.exact
    assert all(part in words(report) for part in ("uniformly conservative", "ADDIS", "ties=False"))
    assert nrfdr.certify(discarding, n=8, ties=False, rng=0, runs=1_000, **ONLINE).passed
    too_bold = nrfdr.certify(lambda p, q: discarding(p, 5 * q), n=1, runs=1, **ONLINE)
    assert "also seen with each null spread out to be uniform" in words(too_bold)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: StreamPair([[0.1, 0.2]], [[0.3, 0.2]], 1), "must agree"),
        (lambda: StreamPair([[0.1]], [[0.1, 0.2]], 2), "time must"),
        (lambda: StreamCase([0.5]), "at least one null"),
        (lambda: nrfdr.certify(spending, claim="pi0*q", **ONLINE), "online claim"),
        (lambda: nrfdr.certify(spending, online="yes"), "online must"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(nrfdr.InputError, match=message):
        make()
