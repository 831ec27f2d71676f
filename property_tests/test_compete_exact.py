"""The FDR of the real `compete`, and the coverage of its FDP bound, as fractions and with no tolerance."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from contests import NAMINGS, Adversary, Table, adversaries, describe, tables
from harness import for_all
from hypothesis import strategies as st

import theory

HALF = Fraction(1, 2)


def fdr_within_q(table, rule):
    fdr = table.fdr(rule)
    assert fdr <= table.q, f"the FDR is {fdr}, above its bound {table.q}"
    return fdr


def shares_of_q(tables, examples):
    return for_all(
        lambda table, rule: fdr_within_q(table, rule) / table.q, examples, table=tables, rule=adversaries()
    )


def test_the_fdr_is_within_q_under_every_rule():
    assert np.mean([share > 0 for share in shares_of_q(tables(), 25)]) >= 0.4


def test_the_fdr_is_just_within_q_with_every_row_null():
    """At q = 1/B one real target is enough to stop, and the bound is nearly attained."""
    tight = tables().map(lambda table: replace(table, n1=0, q=Fraction(1, max(2, table.n_mirrors))))
    assert max(shares_of_q(tight, 15)) >= 0.7


@pytest.mark.parametrize("naming", NAMINGS)
def test_no_way_of_naming_the_target_finds_the_real_value(naming):
    """Two null rows, each with a target, two mirrors and a candidate that is neither."""
    table = Table(n0=2, n1=0, n_decoys=3, n_mirrors=2, q=HALF)
    expected = theory.competition_fdr(2, 0, HALF, decoys=3, mirrors=2)
    assert fdr_within_q(table, Adversary(naming)) == expected, "the FDR is not that of the theory"


def test_the_fdr_is_that_of_the_theory_in_whichever_order_the_null_rows_leave():
    def check(table, rule):
        design = {"decoys": table.n_decoys, "mirrors": table.n_mirrors}
        expected = theory.competition_fdr(table.n0, table.n1, table.q, **design)
        assert fdr_within_q(table, rule) == expected, "the FDR is not that of the theory"
        return expected

    rules = adversaries(["nulls first", "nulls first, backwards", "as shown"])
    assert len(set(for_all(check, 20, table=tables(always_strong=True), rule=rules))) > 5


def test_a_rule_that_turns_back_after_each_step_gains_nothing():
    """It would gain if the end of a step told it the label of the next row."""
    table = Table(n0=6, n1=1, n_decoys=1, n_mirrors=1, q=HALF)

    class TurningBack:
        turns = 0

        def __call__(self, masked):
            self.turns += 1
            order = ("nulls first", "nulls first, backwards")[self.turns % 2]
            return Adversary(moves=((order, 1),))(masked)

    assert table.fdr(TurningBack()) == theory.competition_fdr(6, 1, HALF), "the FDR is not that of the theory"


def test_the_case_in_which_coq_comes_near_the_bound():
    """`compete_bound_approached`. The ten mirrors of a row act alike, so one of them is run for all."""
    table, weights, fdr = Table(3, 0, 11, 10, Fraction(1, 10)), {0: 10, 10: 1, 11: 1}, Fraction()
    ordered = np.sort(table.candidates, axis=1)
    for real in np.stack(np.meshgrid(*[list(weights)] * 3), axis=-1).reshape(-1, 3):
        dealt = ordered[np.arange(3)[:, None], (real[:, None] + np.arange(12)) % 12]
        if table.compete(dealt[:, 0], dealt[:, 1:], Adversary()).rejected.any():
            fdr += Fraction(int(np.prod([weights[place] for place in real])), 12**3)
    assert fdr == Fraction(167, 1728)


def test_a_rule_is_shown_the_same_whichever_candidates_are_real():
    """Until the naming it is shown the same in every case. After that, only the rows gone, R and A differ."""

    def check(table, rule):
        shown = {}

        def recording(masked):
            history = masked.target is not None and (*masked.real, masked.targets_left, masked.mirrors_left)
            assert shown.setdefault(history, describe(masked)) == describe(masked), "a label is shown"
            return rule(masked)

        table.fdr(recording)
        return len(shown)

    assert max(for_all(check, 12, table=tables(), rule=adversaries())) > 10


def test_every_rule_passes_the_run_time_check():
    def check(table, rule):
        z, decoys = table.candidates[:, 0], table.candidates[:, 1:]
        return table.compete(z, decoys, rule, check=True).checks.stopping_set

    texts = for_all(check, 40, table=tables(most_nulls=20), rule=adversaries())
    assert sum("steps" in text and " 0 steps" not in text for text in texts) > 5


def miss_rate(table, rule, confidence):
    """A list of just the null rows has the FDP 1, so the FDR of such lists is the chance of a miss."""
    rate = table.fdr(
        rule, lambda result: table.is_null & (result.fdp_bound(table.is_null, confidence=confidence) < 1)
    )
    assert rate <= 1 - Fraction(confidence), f"the bound fails too often: with the chance {rate}"
    return rate


@pytest.mark.long
def test_the_fdp_bound_covers_the_null_rows_under_every_rule():
    shares = for_all(
        lambda table, rule, confidence: miss_rate(table, rule, confidence) / (1 - Fraction(confidence)),
        30,
        table=tables(),
        rule=adversaries(),
        confidence=st.sampled_from([0.25, 0.5, 0.75]),
    )
    assert np.mean([share > 0 for share in shares]) >= 0.3
