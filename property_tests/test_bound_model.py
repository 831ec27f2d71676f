"""The bound on the false discoveries, and its coverage, are those of the proved model."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

from nrfdr.result.fdp import TAIL_SHARE, FdpBound
from theory import envelopes


def random_envelope(rng, highest_count, highest_limit):
    """In any order, and with repeats, since the theorems hold for every envelope."""
    size = rng.integers(1, 4)
    counts, limits = rng.integers(0, highest_count + 1, size), rng.integers(0, highest_limit + 1, size)
    return list(zip(counts.tolist(), limits.tolist(), strict=True))


def pairs_of(envelope):
    return list(zip(envelope.thresholds, envelope.limits, strict=True))


def test_the_coverage_with_counted_masses_is_the_models(models):
    rng, found = np.random.default_rng(0), []
    for n, draws, _ in itertools.product((1, 2, 3, 5), (1, 2, 4, 7), range(5)):
        envelope, process = random_envelope(rng, draws + 1, n), envelopes.ConformalProcess(n, draws)
        found.append(models.coverage(envelope, n, draws))
        assert process.coverage(*zip(*envelope, strict=True)) == found[-1]
        assert 1 - process.crossing_chance(*zip(*envelope, strict=True)) == pytest.approx(float(found[-1]))
    assert sum(0 < coverage < 1 for coverage in found) > len(found) / 3


@pytest.mark.parametrize("mirrors", [1, 2, 5])
def test_the_coverage_of_a_competition_is_the_least_of_the_models(models, mirrors):
    rng, found = np.random.default_rng(mirrors), []
    for _ in range(12):
        envelope = random_envelope(rng, 3, 3)
        found.append(envelopes.CompetitionProcess(4, mirrors).coverage(*zip(*envelope, strict=True)))
        # The code takes the tosses to be endless. The first c + v of them decide the pair (c, v).
        enough = max(map(sum, envelope))
        assert models.compete_coverage(envelope, enough, mirrors) == found[-1]
        assert models.compete_coverage(envelope, enough // 2, mirrors) >= found[-1]
    assert len(set(found)) > 4


@pytest.mark.parametrize("alpha", [0.1, 0.3, 0.5])
def test_a_calibrated_envelope_has_its_coverage_in_the_model(models, alpha):
    counted = envelopes.calibrate(envelopes.ConformalProcess(4, draws=9), alpha)
    assert 1 - Fraction(alpha) <= models.coverage(pairs_of(counted), 4, 9) < 1
    competing = envelopes.calibrate(envelopes.CompetitionProcess(6, mirrors=2), alpha)
    assert 1 - Fraction(alpha) <= models.compete_coverage(pairs_of(competing), 6, 2) < 1


@pytest.mark.parametrize("has_tail", [False, True], ids=["no tail", "tail"])
@pytest.mark.parametrize("competing", [False, True], ids=["peel or nr", "compete"])
def test_the_bound_of_a_set_is_the_models(models, competing, has_tail):
    rng, n, draws, mirrors, confidence = np.random.default_rng(1), 40, 99, 3, 0.8
    process = envelopes.CompetitionProcess(n, mirrors) if competing else envelopes.ConformalProcess(n, draws)
    alpha = 1 - confidence
    envelope = pairs_of(envelopes.calibrate(process, alpha * (1 - TAIL_SHARE * has_tail)))
    informative = 0
    for _ in range(25):
        counts = np.ceil((draws + 1) * rng.random(n) ** rng.integers(1, 8))
        tail_pvalues = rng.random(n) ** 4 if has_tail else None
        far = tail_pvalues <= TAIL_SHARE * alpha / n if has_tail else np.zeros(n, dtype=bool)
        if competing:
            counts[rng.random(n) < 0.2] = np.inf
            bound = FdpBound.of_competition(counts, mirrors, tail_pvalues)
        else:
            bound = FdpBound.of_path(counts / (draws + 1), draws, tail_pvalues)
        rows = rng.random(n) < rng.random()
        counted = rows & np.isfinite(counts)
        expected = models.most_false(envelope, counts[counted], np.flatnonzero(far[counted]))
        expected += np.count_nonzero(rows & ~counted & ~far)  # A row without a count may be null.
        assert bound.most_false(rows, confidence) == expected
        informative += 0 < expected < np.count_nonzero(rows & ~far)
    assert informative > 8


def test_the_extracted_compete_gives_the_fdr_that_coq_proves(models):
    """This is the case of `compete_bound_approached`, with the ten mirrors taken as one."""
    mirrors, weights, fdr = [range(1, 11)] * 3, {0: 1, 1: 10, 11: 1}, Fraction()
    for real in itertools.product(weights, repeat=3):
        rejected, _ = models.compete([0] * 3, mirrors, real, 12, Fraction(1, 10), lambda *_: range(3))
        fdr += Fraction(int(np.prod([weights[place] for place in real]) * rejected.any()), 12**3)
    assert fdr == Fraction(167, 1728)


def test_the_extracted_compete_shows_a_rule_its_history_and_goes_on_past_the_stop(models):
    """Once row 0 has left, 1 + A = 2 = q·B·R."""
    shown = []

    def in_order(*history):
        shown.append(history)
        return [0, 1, 1, 2, 3]

    rejected, counts = models.compete([0] * 5, [[1]] * 5, [1, 0, 1, 2, 0], 3, Fraction(1), in_order)
    assert (rejected.tolist(), counts.tolist()) == ([0, 1, 0, 0, 1], [np.inf, 2, np.inf, np.inf, 1])
    assert shown == [([[3]], 2, 2), ([[3], [0]], 2, 1), ([[3], [0], [1, 2]], 1, 0)]
