"""Uncorrected `nr` does not have FDR ≤ π0·q, and the worst that a rule can do is what the theory says."""

import random
from fractions import Fraction

import hypothesis
import numpy as np
import pytest
from harness import SEED, search_settings

import nrfdr
import theory
from nrfdr.verify.strategies import Program, SmallCase, rules


def spaced_case(n0, n1, q, draws):
    return SmallCase(np.linspace(-2, 2, n0 + draws).tolist(), n0, [5.0 + k for k in range(n1)], q)


def test_hypothesis_finds_a_rule_that_takes_nr_above_pi0_q_and_shrinks_it():
    case = spaced_case(n0=1, n1=2, q=0.75, draws=11)

    def breaks_theorem_3(rule):
        return case.fdr(nrfdr.nr, rule=rule, initial_mass=0) > case.nominal

    found = hypothesis.find(
        rules(), breaks_theorem_3, settings=search_settings(2_000), random=random.Random(SEED)
    )
    print(repr(found))
    assert len(found.source.splitlines()) <= 8

    # What was printed is the counterexample. It passes the checks of Definition 1, and harms nothing else.
    pasted = eval(repr(found), {"Program": Program})
    assert case.fdr(nrfdr.nr, rule=pasted, initial_mass=0, check=True) > case.nominal
    assert case.fdr(nrfdr.nr, rule=pasted, initial_mass=0, correction="harmonic") <= case.nominal
    assert case.fdr(nrfdr.peel, rule=pasted) <= case.nominal


SIZES = [(1, 1, 0.5, 7), (1, 4, 0.25, 59), (2, 1, 0.75, 11), (2, 2, 0.5, 15), (2, 3, 0.625, 18)]


@pytest.mark.parametrize(("n0", "n1", "q", "draws"), SIZES)
def test_the_best_policy_takes_nr_to_the_dynamic_programme(n0, n1, q, draws):
    case, worst = spaced_case(n0, n1, q, draws), theory.worst_case(n0, n1, Fraction(q), draws=draws)
    fdr = case.fdr(nrfdr.nr, rule=nrfdr.rules.PolicyPlayer(worst.policy, case.non_nulls), initial_mass=0)
    assert fdr <= worst.fdr, f"the FDR is {fdr}, above its bound {worst.fdr}"
    assert fdr == worst.fdr, f"the policy reached {fdr}, and the worst case is {worst.fdr}"
    assert fdr > case.nominal


@pytest.mark.parametrize(
    ("n0", "n1", "q", "draws"), [(1, 1, 0.5, 7), (2, 3, 0.375, 8), (3, 4, 0.5, 4), (2, 5, 0.25, 6)]
)
def test_the_best_policy_takes_peel_to_the_dynamic_programme(n0, n1, q, draws):
    case = spaced_case(n0, n1, q, draws)
    worst = theory.worst_case(n0, n1, Fraction(q), procedure="peel", draws=draws)
    fdr = case.fdr(nrfdr.peel, rule=nrfdr.rules.PolicyPlayer(worst.policy, case.non_nulls))
    assert fdr == worst.fdr, f"the policy reached {fdr}, and the worst case is {worst.fdr}"
    assert 0 < fdr <= case.nominal
