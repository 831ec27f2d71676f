"""One run against the definitions, written out again in fractions. These catch errors that lower the FDR."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from harness import for_all
from hypothesis import strategies as st
from problems import VARIANTS, problems
from scipy import stats

import nrfdr
from nrfdr.verify.strategies import rules


def largest_rejected(pvalues, level, start):
    """If rank `start` is on or under the line, step down from it. If not, step up from below it."""
    ordered, n = sorted(pvalues), len(pvalues)

    def passes(k):
        return ordered[k - 1] <= level * k / n

    k = start
    if passes(start):
        while k < n and passes(k + 1):
            k += 1
    while k > 0 and not passes(k):
        k -= 1
    return ordered[k - 1] if k else 0


def line_by_definition(variant, result, has_tail):
    """The level of the stopping line, before any estimate of π0, and the rank at which the stop starts."""
    n, level = result.n, Fraction(result.q) * Fraction(100 - has_tail, 100)
    if variant == "harmonic":
        level /= sum(Fraction(1, k) for k in range(1, n + 1))
    if result.options.get("stop") != "first":
        return level, n
    return level, min(n, max(1, math.floor(n * Fraction(result.options["initial_mass"]) / level)))


def rejections_by_definition(variant, result, has_tail):
    n, total = result.n, result.n_draws + 1
    eligible = pvalues = [Fraction(round(p * total), total) for p in result.pvalues]
    level, start = line_by_definition(variant, result, has_tail)
    if variant == "adaptive":
        cut = Fraction(total // 2, total)
        level /= (1 + sum(p >= cut for p in pvalues)) / (n * (1 - cut))
        eligible = [p if p < cut else math.inf for p in pvalues]
    largest = largest_rejected(eligible, level, start)
    tail_pvalue = float(Fraction(result.q) / 100 / n)
    in_tail = stats.chi2.sf((result.z**2).sum(axis=1), result.z.shape[1]) <= tail_pvalue
    return np.array([p <= largest for p in pvalues]) | (in_tail & has_tail)


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_stop_is_the_one_defined(variant):
    def check(problem, rule):
        result = problem.run(variant, rule)
        expected = rejections_by_definition(variant, result, has_tail=not problem.sampled)
        assert np.array_equal(result.rejected, expected), "the stop is not the one defined"
        return 0 < expected.sum() < problem.n

    stopped_part_way = for_all(check, 120, problem=problems(), rule=rules(max_branches=1))
    assert np.mean(stopped_part_way) >= 0.1


@pytest.mark.parametrize("start", [2, 3])
def test_step_down_from_an_initial_region_on_every_set_of_four_pvalues(start):
    null, options = nrfdr.SampledNull(np.arange(1.0, 16)), {"initial_mass": start / 8, "check": False}
    for counts in itertools.combinations_with_replacement(range(2, 10), 4):
        z = 16.5 - np.array(counts)
        result = nrfdr.nr(z, 0.5, rule=nrfdr.rules.Radial(), null=null, rng=0, **options)
        pvalues = [Fraction(count, 16) for count in counts]
        largest = largest_rejected(pvalues, Fraction(1, 2), start)
        assert result.rejected.tolist() == [p <= largest for p in pvalues], "the stop is not the one defined"


@pytest.mark.parametrize("variant", ["peel", "first"])
def test_a_fixed_score_gives_the_conformal_pvalues_however_it_is_stepped(variant):
    def check(problem, points, mass):
        z, draws = problem.data()
        result = problem.run(variant, lambda seen: nrfdr.Step(lambda x: x[:, 0], mass=mass, points=points))
        expected = (1 + (draws[:, 0] >= z[:, :1]).sum(axis=1)) / (len(draws) + 1)
        assert np.array_equal(result.pvalues, expected), "the p-values are not the conformal ones"

    limits = {"points": st.none() | st.integers(1, 3), "mass": st.sampled_from([None, 0.3, 1])}
    for_all(check, 60, problem=problems(sampled=True), **limits)


@pytest.mark.parametrize("variant", ["peel", "last"])
def test_a_step_ends_on_the_point_that_meets_its_limit(variant):
    def check(problem, points, mass):
        z, draws = problem.data()
        sign = 1 if variant == "peel" else -1
        covered = []

        def rule(seen):
            covered.append((len(seen.z), len(seen.draws)))
            return nrfdr.Step(lambda x: x[:, 0], *((mass, points) if len(covered) == 1 else (1, None)))

        problem.run(variant, rule)
        data_keys, draw_keys = np.sort(sign * z[:, 0]), np.sort(sign * draws[:, 0])
        end = min(data_keys[points - 1], draw_keys[math.floor(mass * (len(draws) + 1)) - 1])
        expected = [((data_keys <= end).sum(), (draw_keys <= end).sum())] if end < data_keys[-1] else []
        assert covered[1:2] == expected, "the step did not end on its limit"

    limits = {"points": st.integers(1, 3), "mass": st.sampled_from([0.125, 0.25, 0.5])}
    roomy = problems(sampled=True).filter(lambda problem: problem.n >= 3 and problem.q * problem.draws >= 1)
    for_all(check, 60, problem=roomy, **limits)
