"""The lemma under every guarantee: whatever the rule does, the nulls enter like independent uniforms."""

import itertools
from collections import Counter

import numpy as np
import pytest
from harness import EFFORT, ERROR_RATE, SEED, for_all
from scipy import special, stats

import nrfdr
from nrfdr.core.growth import Growth, Plan, Sample
from nrfdr.verify.strategies import cases, rules


@pytest.mark.parametrize("procedure", [nrfdr.peel, nrfdr.nr], ids=["peel", "nr"])
def test_the_nulls_ranks_among_nulls_and_draws_are_a_uniform_subset(procedure):
    """Exactly: the labellings are as many as the sets of ranks, and each must give another."""

    def check(case, rule):
        found = []

        def recording(z, q, **options):
            result = procedure(z, q, **options)
            draws_ahead = np.sort(np.rint(result.pvalues[: case.n0] * (case.n_draws + 1)) - 1)
            found.append(tuple(draws_ahead + np.arange(case.n0)))
            return result

        case.fdr(recording, rule=rule)
        subsets = list(itertools.combinations(range(len(case.pool)), case.n0))
        assert sorted(found) == subsets, "the ranks are not a uniform subset"

    for_all(check, 80, case=cases(max_labellings=36, ties=False), rule=rules(ties=False))


NULLS, BINS = 3, 4
NORMAL = nrfdr.GaussianNull(0, [1])
GRID = special.ndtri((np.arange(2_000) + 0.5) / 2_000)[:, None]


def true_entry_masses(rule, rng):
    """The null mass of the region as it reaches each null, by quadrature and not by the counting draws."""
    z = np.concatenate([rng.normal(size=(NULLS, 1)), [[5.0], [-0.3]]])
    plan = Plan(rule, NORMAL, int(rng.integers(2**32)), peeling=False)
    path = Growth(Sample.merge(z, rng.normal(size=(6, 1))), plan).run().path
    points = np.concatenate([z[:NULLS], GRID])
    entered = np.concatenate([rows[np.argsort(keys)] for _, rows, keys in path.assign_to_pieces(points)])
    return np.cumsum(entered >= NULLS)[entered < NULLS] / len(GRID)


def assert_binomial_increments(masses, error_rate):
    """Given a nulls in by mass s, those that enter by t are Binomial(n0 − a, (t − s)/(1 − s))."""
    inside = np.array([(masses <= edge).sum(axis=1) for edge in np.arange(BINS) / BINS])
    inside[0] = 0
    cells = [(k, a, j) for k in range(BINS - 1) for a in range(NULLS) for j in range(NULLS - a + 1)]
    for k, a, j in cells:
        increments = Counter((inside[k + 1] - a)[inside[k] == a])
        law = stats.binom(increments.total(), stats.binom.pmf(j, NULLS - a, 1 / (BINS - k)))
        tail = min(law.cdf(increments[j]), law.sf(increments[j] - 1))
        assert tail > error_rate / (2 * len(cells)), f"the increments are not binomial: {k=}, {a=}, {j=}"


def test_with_exact_masses_the_increments_are_binomial_under_generated_rules():
    """This is `nr`'s lemma. A rule in `peel` sees the pool, so there only the ranks are uniform."""
    count = 8 * EFFORT
    generated = for_all(lambda rule: rule, 60, rule=rules(ties=False))
    reactive = [rule for rule in dict.fromkeys(generated) if "if " in rule.source][-count:]
    assert len(reactive) == count
    rng = np.random.default_rng(SEED)
    masses = np.array([[true_entry_masses(rule, rng) for _ in range(250)] for rule in reactive])
    for of_one_rule in masses:
        assert_binomial_increments(of_one_rule, ERROR_RATE / count)
    assert_binomial_increments(masses.reshape(-1, NULLS), ERROR_RATE)


def test_the_radial_rules_exact_masses_have_binomial_increments():
    null = nrfdr.GaussianNull([1, -2], [[4, 1.5], [1.5, 1]])
    rng = np.random.default_rng(SEED)
    z = rng.multivariate_normal(null.mean, null.cov, size=NULLS * 5_000 * EFFORT)
    result = nrfdr.nr(z, rule=nrfdr.rules.Radial(), null=null)
    assert result.n_draws is None
    assert_binomial_increments(result.pvalues.reshape(-1, NULLS), ERROR_RATE)


def test_the_binomial_test_sees_nulls_that_enter_early():
    with pytest.raises(AssertionError, match="not binomial"):
        assert_binomial_increments(np.random.default_rng(SEED).random((2_000, NULLS)) ** 1.25, ERROR_RATE)
