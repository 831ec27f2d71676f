"""The coverage of an envelope, against brute force, closed forms and SciPy."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from theory.envelopes import CompetitionProcess, ConformalProcess, UniformProcess, calibrate

ENVELOPES = [
    ([1], [0]),
    ([2, 4], [0, 2]),
    ([4, 1, 3], [2, 1, 1]),
    ([0, 3, 3], [0, 2, 1]),
    ([5], [1]),
    ([], []),
]


def is_within(is_row, thresholds, limits):
    counts = [1 + place - sum(is_row[:place]) for place, row in enumerate(is_row) if row]
    return all(sum(c <= t for c in counts) <= v for t, v in zip(thresholds, limits, strict=True))


@pytest.mark.parametrize(("n", "draws"), [(1, 4), (3, 6), (4, 4), (7, 4), (6, 5)])
@pytest.mark.parametrize("envelope", ENVELOPES, ids=str)
def test_conformal_coverage_is_the_share_of_all_orders(n, draws, envelope):
    places = range(n + draws)
    orders = [[place in rows for place in places] for rows in itertools.combinations(places, n)]
    expected = Fraction(sum(is_within(order, *envelope) for order in orders), len(orders))
    process = ConformalProcess(n, draws)
    assert process.coverage(*envelope) == expected
    assert process.crossing_chance(*envelope) == pytest.approx(float(1 - expected), abs=1e-13)


@pytest.mark.parametrize("mirrors", [1, 3])
@pytest.mark.parametrize("envelope", ENVELOPES, ids=str)
def test_competition_coverage_is_the_chance_of_all_coin_tosses(mirrors, envelope):
    def chance(length):
        tosses = itertools.product([False, True], repeat=length)
        ways = sum(mirrors ** (length - sum(toss)) for toss in tosses if is_within(toss, *envelope))
        return Fraction(ways, (1 + mirrors) ** length)

    process = CompetitionProcess(20, mirrors)
    assert chance(3) >= process.coverage(*envelope) == chance(8)
    assert process.crossing_chance(*envelope) == pytest.approx(float(1 - chance(8)), abs=1e-13)


@pytest.mark.parametrize("n", [1, 2, 9, 30])
def test_simes_line_is_crossed_with_exactly_its_level(n):
    line = [Fraction(k, 7 * n) for k in range(1, n + 1)]
    assert UniformProcess(n).coverage(line, range(n)) == Fraction(6, 7)


def test_long_envelopes_in_floats_match_simes_and_kolmogorov():
    n = 3_000
    ranks = np.arange(1, n + 1)
    assert UniformProcess(n).crossing_chance(0.05 * ranks / n, ranks - 1) == pytest.approx(0.05, rel=1e-8)
    shifted = np.maximum(ranks / n - 0.02, 0)
    assert UniformProcess(n).crossing_chance(shifted, ranks - 1) == pytest.approx(stats.ksone.sf(0.02, n))


@pytest.mark.parametrize(
    ("process", "threshold", "law"),
    [
        (UniformProcess(10**6), 0.3, stats.binom(10**6, 0.3)),
        (ConformalProcess(10**6, 4 * 10**6), 10**6, stats.betabinom(10**6, 10**6, 3 * 10**6 + 1)),
        (ConformalProcess(10**5, 50), 9, stats.betabinom(10**5, 9, 42)),
        (CompetitionProcess(10**6, 2), 10**5, stats.nbinom(10**5, 2 / 3)),
    ],
    ids=["uniform", "conformal", "few draws", "competition"],
)
def test_one_threshold_at_a_large_size_has_its_marginal_law(process, threshold, law):
    """The slack threshold half way changes nothing, but makes the recursion convolve two long arrays."""
    limit = int(law.mean() + 2 * law.std())
    half = threshold / 2 if threshold < 1 else threshold // 2
    expected = law.pmf(np.arange(limit + 1, min(limit + 20 * law.std(), process.n) + 1)).sum()
    assert process.crossing_chance([half, threshold], [limit, limit]) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("alpha", [0.5, 0.05, 1e-6])
@pytest.mark.parametrize(
    "process",
    [UniformProcess(12), ConformalProcess(25, 999), ConformalProcess(40, 30), CompetitionProcess(40, 2)],
)
def test_a_calibrated_envelope_has_its_coverage_in_fractions_and_little_more(process, alpha):
    envelope = calibrate(process, alpha)
    crossing = 1 - process.coverage(envelope.thresholds, envelope.limits)
    assert 0.7 * alpha < crossing <= alpha
    assert envelope.crossing_chance == pytest.approx(float(crossing), rel=1e-9)


def test_fewer_null_rows_cross_less_often():
    envelope = calibrate(ConformalProcess(9, 60), 0.2)
    coverages = [ConformalProcess(n, 60).coverage(envelope.thresholds, envelope.limits) for n in range(1, 10)]
    assert coverages == sorted(coverages, reverse=True)


def test_a_large_envelope_has_its_coverage_in_a_simulation():
    n, draws, runs = 2_000, 5_000, 2_000
    envelope, rng = calibrate(ConformalProcess(n, draws), 0.2), np.random.default_rng(0)
    limits, crossed = np.array(envelope.limits), 0
    for _ in range(runs):
        counts = 1 + np.sort(rng.choice(n + draws, n, replace=False)) - np.arange(n)
        crossed += (counts[limits] <= envelope.thresholds).any()
    assert stats.binomtest(int(crossed), runs, envelope.crossing_chance).pvalue > 1e-4


def test_a_higher_confidence_never_narrows_the_envelope():
    def allowed(alpha):
        envelope = calibrate(ConformalProcess(60, 700), alpha)
        return np.array([*envelope.limits, 60])[np.searchsorted(envelope.thresholds, np.arange(1, 702))]

    assert (np.diff([allowed(alpha) for alpha in np.geomspace(0.9, 0.001, 25)], axis=0) >= 0).all()


def test_with_too_few_draws_nothing_can_be_promised():
    assert calibrate(ConformalProcess(1, 3), 0.05).limits == ()
    assert calibrate(ConformalProcess(1, 19), 0.051).thresholds == (1,)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: UniformProcess(0), "n must be"),
        (lambda: ConformalProcess(3, 0), "draws must be"),
        (lambda: CompetitionProcess(3, 0), "mirrors must be"),
        (lambda: calibrate(UniformProcess(3), math.nan), "alpha must be"),
        (lambda: UniformProcess(3).coverage([0.1], []), "1 thresholds, but 0 limits"),
        (lambda: UniformProcess(3).crossing_chance([1.5], [1]), "from 0 to 1"),
        (lambda: ConformalProcess(3, 9).coverage([1.5], [1]), "whole number"),
        (lambda: ConformalProcess(3, 9).coverage([1], [-1]), "a limit must be"),
        (lambda: UniformProcess(10**5).coverage([0.5], [50_000]), "Use crossing_chance"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()
