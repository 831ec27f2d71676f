"""`fdp_bound` covers every set at once, under the rules that break `nr` and for sets chosen from the truth.

The hardest set is that of the null rows themselves: if its bound is 1, every set's bound holds. The small
cases check that by trying every subset.
"""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from harness import EFFORT, for_all, lower_bound, upper_bound
from hypothesis import strategies as st
from test_counterexamples import spaced_case
from test_default_fdr import THIN, blank_cells
from test_empirical_fdr import generator

import nrfdr
import theory
from nrfdr import rules
from nrfdr.verify import strategies
from theory import envelopes

CALLS = {
    "peel": (nrfdr.peel, {}),
    "adaptive": (nrfdr.peel, {"adaptive": True}),
    "first": (nrfdr.nr, {"initial_mass": 0}),
    "last": (nrfdr.nr, {"initial_mass": 0.125, "stop": "last"}),
}


def exact_miss_rate(case, call, rule, confidence):
    """The share of the labellings in which some subset has more null rows than its bound allows."""
    procedure, options = CALLS[call]
    is_null, missed = np.arange(case.n) < case.n0, []
    subsets = np.array(list(itertools.product([False, True], repeat=case.n)))[1:]

    def recording(z, q, **arguments):
        result = procedure(z, q, **arguments)
        fails = any(is_null[rows].mean() > result.fdp_bound(rows, confidence=confidence) for rows in subsets)
        assert fails == (result.fdp_bound(is_null, confidence=confidence) < 1), (
            "the null rows are not the hardest set"
        )
        missed.append(fails)
        return result

    case.fdr(recording, rule=rule, **options)
    rate = Fraction(sum(missed), len(missed))
    assert rate <= 1 - Fraction(confidence), f"the bound fails too often: with the chance {rate}"
    return rate


def computed_miss_rate(case, confidence):
    envelope = envelopes.calibrate(envelopes.ConformalProcess(case.n, case.n_draws), 1 - confidence)
    return 1 - envelopes.ConformalProcess(case.n0, case.n_draws).coverage(
        envelope.thresholds, envelope.limits
    )


@pytest.mark.parametrize("ties", [True, False])
def test_every_subset_is_covered_under_every_rule(ties):
    def check(case, call, rule, confidence):
        rate, computed = exact_miss_rate(case, call, rule, confidence), computed_miss_rate(case, confidence)
        assert rate <= computed if ties else rate == computed, "the coverage is not the one computed"
        return rate / (1 - Fraction(confidence))

    shares = for_all(
        check,
        50,
        case=strategies.cases(max_n=4, max_labellings=36, ties=ties),
        call=st.sampled_from(list(CALLS)),
        rule=strategies.rules(ties=ties),
        confidence=st.sampled_from([0.5, 0.75, 0.25]),
    )
    assert np.mean([share > 0 for share in shares]) >= 0.4
    assert max(shares) >= 0.8


@pytest.mark.parametrize(("n0", "n1", "q", "draws"), [(1, 1, 0.5, 7), (2, 1, 0.75, 11), (2, 2, 0.5, 15)])
def test_the_rules_that_break_nr_gain_nothing(n0, n1, q, draws):
    case, worst = spaced_case(n0, n1, q, draws), theory.worst_case(n0, n1, Fraction(q), draws=draws)
    for rule in rules.PolicyPlayer(worst.policy, case.non_nulls), rules.Withholding(case.non_nulls, q):
        assert case.fdr(nrfdr.nr, rule=rule, initial_mass=0) > case.nominal
        assert 0 < exact_miss_rate(case, "first", rule, 0.5) == computed_miss_rate(case, 0.5)


def assert_covers(missed, alpha, at_least):
    """The miss rate is at most alpha. It is `at_least` too, so the bound is not just wide."""
    assert lower_bound(missed) <= alpha, f"the bound fails too often: in at least {lower_bound(missed):.3f}"
    assert lower_bound(missed) >= at_least, f"the bound may be wide: it fails in {np.mean(missed):.3f}"


@pytest.mark.long
@pytest.mark.parametrize("adversary", ["Steering", "Withholding", "PolicyPlayer"])
def test_at_a_hundred_rows_under_the_rules_that_take_nr_above_q(adversary):
    rng, policy = generator(adversary), theory.worst_case(80, 20, 0.099, draws=1_999).policy
    missed, real = [], []
    for _ in range(120 * EFFORT):
        z = rng.normal(size=100) + np.repeat([0, 8], [80, 20])
        known = {"Steering": (0.099,), "Withholding": (z[80:], 0.099), "PolicyPlayer": (policy, z[80:])}
        rule = getattr(rules, adversary)(*known[adversary])
        result = nrfdr.nr(z, 0.1, rule=rule, initial_mass=0, draws=1_999, check=False, rng=rng)
        missed.append(result.fdp_bound(range(80), confidence=0.6) < 1)
        real.append(1 - result.fdp_bound(range(80, 100), confidence=0.6))
    assert_covers(missed, 0.4, at_least=0.03)
    assert lower_bound(real) > 0.8


SETTINGS = {  # The procedure, its options, and what is done to the table.
    "exact masses": (nrfdr.nr, {"rule": rules.Radial()}, None),
    "few draws": (nrfdr.peel, {"rule": rules.Radial(), "draws": 30, "tail": False}, None),
    "the tail": (nrfdr.peel, {"rule": rules.Fixed(lambda x: x[:, 0]), "draws": 600}, None),
    "an overfitting rule": (nrfdr.peel, {"rule": rules.Overfitting(), "draws": 200}, None),
    "filled cells": (nrfdr.peel, {"rule": rules.Radial(), "nan_policy": "fill"}, blank_cells),
    "omitted rows": (nrfdr.peel, {"rule": rules.Radial(), "nan_policy": "omit"}, blank_cells),
}


@pytest.mark.parametrize("setting", SETTINGS)
def test_with_every_row_null_the_bound_fails_about_as_often_as_it_may(setting):
    (procedure, options, gaps), rng, missed = SETTINGS[setting], generator(setting), []
    # Sizes that recur share one envelope, and under 20 rows the data are not compared with the null.
    for _ in range(300 * EFFORT):
        z = THIN.sample(18, rng)
        z = z if gaps is None else gaps(z, rng)
        result = procedure(z, null=THIN, check=False, rng=rng, **options)
        missed.append(result.fdp_bound(range(18), confidence=0.7) < 1)
    assert_covers(missed, 0.3, at_least=0.1)
    assert upper_bound(missed) > 0.28
