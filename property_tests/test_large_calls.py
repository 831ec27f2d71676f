"""Calls with thousands of rows and over 65,536 draws, against a reference written from the definitions.

The proved model can run only about a dozen rows. A count that overflows, a value that is rounded and a
batch that is dropped show only at full size. The reference shares no code with the engine: it keeps every
row and draw apart, and counts in Python's integers.
"""

import bisect
import copy
import math
from fractions import Fraction

import numpy as np
import pytest
from harness import SEED
from scipy import stats
from test_definitions import line_by_definition, rejections_by_definition

import nrfdr
from nrfdr.core.seeds import stream

Q = 0.25
VARIANTS = {
    "peel": (nrfdr.peel, {}),
    "adaptive": (nrfdr.peel, {"adaptive": True}),
    "first": (nrfdr.nr, {"initial_mass": 2**-9, "stop": "first"}),
    "last": (nrfdr.nr, {"initial_mass": 0, "stop": "last"}),
    "harmonic": (nrfdr.nr, {"initial_mass": 2**-11, "stop": "first", "correction": "harmonic"}),
}


def wandering(seen):
    """Ranks mostly by radius. Its score and its limits depend on everything that it is shown."""
    shown = [seen.z, seen.draws] + ([] if seen.pool is None else [seen.pool])
    turn = sum(float(points[::7, 0].sum()) for points in shown) + seen.rng.random()
    limits = [{}, {"points": 400}, {"mass": min(1, 1.5 * seen.mass + 0.03)}][int(turn * 1e6) % 3]
    return nrfdr.Step(lambda x: (x**2).sum(axis=1) + np.sin(5 * x[:, 0] + turn), **limits)


class Reference:
    """The growth of one call. `counts` gives M + 1 times the p-value of each row that has entered."""

    def __init__(self, z, draws, peeling):
        self.n, self.n_draws, self.peeling = len(z), len(draws), peeling
        self.points = np.concatenate([z, draws])
        self.outside, self.inside = np.lexsort(self.points.T[::-1]), np.zeros(0, dtype=int)
        self.counts = {}

    def grow(self, rule, initial_mass, is_settled):
        rng, null = stream(SEED, "rule"), nrfdr.GaussianNull(np.zeros(self.points.shape[1]))
        if initial_mass:
            self._cover(
                -(self.points[self.outside] ** 2).sum(axis=1), -stats.chi2.isf(initial_mass, null.dim)
            )
        while len(self.counts) < self.n:
            z, draws = (
                self.points[self.inside[kind]] for kind in (self.inside < self.n, self.inside >= self.n)
            )
            pool = self.points[self.outside]
            step = rule(nrfdr.Seen(z, draws, self.n, self.n_draws, null, rng, pool if self.peeling else None))
            keys = step.score(pool) * (1 if self.peeling else -1)
            settled = is_settled(len(z), len(draws))
            self._cover(keys, np.inf if settled else self._last_key(step, keys, len(z), len(draws)))
        return [self.counts[row] for row in range(self.n)]

    def _last_key(self, step, keys, rows_inside, draws_inside):
        rows, draws = step.points, None
        if step.mass is not None:
            draws = max(1, math.floor(step.mass * (self.n_draws + 1) + 1e-9) - draws_inside)
        elif rows is None and self.peeling:
            draws = max(1, (self.n_draws - draws_inside) // 3)
        elif rows is None:
            rows = max(1, rows_inside // 4)
        limits = (rows, keys[self.outside < self.n]), (draws, keys[self.outside >= self.n])
        return min((np.sort(own)[k - 1] for k, own in limits if k and k <= len(own)), default=np.inf)

    def _cover(self, keys, last_key):
        order = np.argsort(keys, kind="stable")[: np.count_nonzero(keys <= last_key)]
        entering, keys = self.outside[order], keys[order]
        before, draw_keys = int(np.count_nonzero(self.inside >= self.n)), keys[entering >= self.n].tolist()
        for row, key in zip(
            entering[entering < self.n].tolist(), keys[entering < self.n].tolist(), strict=True
        ):
            if self.peeling:
                self.counts[row] = 1 + self.n_draws - before - bisect.bisect_left(draw_keys, key)
            else:
                self.counts[row] = 1 + before + bisect.bisect_right(draw_keys, key)
        self.outside, self.inside = np.delete(self.outside, order), np.append(self.inside, entering)


def assert_agrees(variant, rule, z, draws, /, **null):
    procedure, options = VARIANTS[variant]
    result = procedure(z, Q, rule=rule, check=False, rng=SEED, **options, **null)
    n, total, has_tail = len(z), len(draws) + 1, "null" not in null
    level, start = line_by_definition(variant, result, has_tail)

    def is_settled(rows_inside, draws_inside):
        if procedure is nrfdr.peel:
            return draws_inside == len(draws)
        return Fraction(1 + draws_inside, total) > level * max(rows_inside + 1, start) / n

    reference = Reference(z, draws, peeling=procedure is nrfdr.peel)
    counts = reference.grow(copy.deepcopy(rule), options.get("initial_mass"), is_settled)
    pvalues = [c / total for c in counts]
    assert np.array_equal(result.pvalues, pvalues), "the p-values differ from the reference's"
    expected = rejections_by_definition(variant, result, has_tail)
    assert np.array_equal(result.rejected, expected), "the rejections differ from the reference's"
    assert 100 < expected.sum() < n / 2
    assert max(counts) > 2**16


def table(n, d):
    z = np.random.default_rng(SEED).normal(size=(n, d))
    z[: n // 5] += 4.5 / np.sqrt(d)
    return z


def own_draws(size, d):
    return stream(SEED, "draws").standard_normal((size, d))


@pytest.mark.parametrize("variant", VARIANTS)
def test_thousands_of_rows_and_over_65536_draws(variant):
    assert_agrees(variant, wandering, table(3_000, 2), own_draws(70_001, 2), draws=70_001)


def test_the_default_rule():
    assert_agrees("peel", nrfdr.rules.Mixture(), table(2_000, 3), own_draws(70_001, 3), draws=70_001)


def test_more_points_than_are_scored_in_one_batch():
    assert_agrees("last", wandering, table(5_000, 1), own_draws(270_001, 1), draws=270_001)


@pytest.mark.parametrize("variant", ["peel", "last"])
def test_over_65536_draws_at_one_point(variant):
    def with_a_pile(points):
        return np.where(np.abs(points) < 1.2, 0, np.round(points * 16) / 16)

    draws = with_a_pile(own_draws(100_001, 1))
    assert np.count_nonzero(draws == 0) > 2**16
    assert_agrees(variant, wandering, with_a_pile(table(3_000, 1)), draws, null=nrfdr.SampledNull(draws))
