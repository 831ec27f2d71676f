"""The tests can fail: break the engine, and run the very tests that the honest engine passes."""

from functools import partial

import harness
import pytest
import test_counterexamples as counterexamples
import test_default_fdr as defaults
import test_definitions as definitions
import test_empirical_fdr as empirical
import test_entry_order as entry_order
import test_exact_fdr as exact
import test_fdp_coverage as coverage
import test_invariants as invariants
import test_large_calls as large
import test_null_draws as null_draws
from hypothesis import Phase
from mutants import MUTANTS, mutate

import nrfdr

ABOVE = "above its bound"


def stop(variant):
    return partial(definitions.test_the_stop_is_the_one_defined, variant), "the stop is not the one defined"


def replay(variant):
    return partial(invariants.test_admissible_rules_pass_the_run_time_checks, variant), "condition 3"


def fixed_fdr(crossing):
    return partial(exact.test_nr_is_within_pi0_q_under_fixed_rules, crossing), ABOVE


def default_fdr(test, *arguments):
    return partial(test, *arguments), ABOVE


def law_of_draws(null, words="the draws do not follow"):
    return partial(
        null_draws.test_the_draws_follow_the_null_and_the_rows_reach_the_rule_unchanged, null
    ), words


def law_of_filled_rows(d, alike=0):
    return partial(
        null_draws.test_filled_rows_follow_the_null_and_keep_their_known_cells, d, alike
    ), "do not follow"


def same_draws(procedure):
    test = null_draws.test_the_draws_and_the_rules_stream_are_the_same_whatever_is_rejected
    return partial(test, procedure, None), "depend on the data"


def misses(setting):
    test = coverage.test_with_every_row_null_the_bound_fails_about_as_often_as_it_may
    return partial(test, setting), "fails too often"


# A catcher is a test, and words that its failure must hold.
PEEL_FDR = exact.test_peel_is_within_pi0_q_under_every_rule, ABOVE
ADAPTIVE_FDR = partial(exact.test_adaptive_peel_is_within_q_under_the_global_null, 1), ABOVE
GAMED_FDR = exact.test_adaptive_peel_is_within_q_when_a_rule_games_the_estimate, ABOVE
HARMONIC_FDR = exact.test_harmonic_nr_is_within_pi0_q_under_every_rule, ABOVE
WORST_FDR = (
    partial(counterexamples.test_the_best_policy_takes_nr_to_the_dynamic_programme, 2, 2, 0.5, 15),
    ABOVE,
)
POOL_REPLAY = invariants.test_a_rule_that_reads_the_pool_in_order_passes_the_replay, "condition 3"
SAME_SEED_FDR = empirical.test_peel_keeps_its_bound_when_the_data_were_simulated_from_its_own_seed, ABOVE
SIMULATED_FDR = partial(empirical.test_each_adversary_over_all_nulls, "peel", 30, "Steering"), ABOVE
WIDE_FDR = partial(exact.test_peel_is_within_pi0_q_with_nearly_as_many_columns_as_draws, "Radial"), ABOVE
POOL_ORDER_FDR = (
    partial(exact.test_peel_is_within_pi0_q_when_a_rule_takes_an_end_of_the_pool_for_data, 0),
    ABOVE,
)
WITHHELD_FDR = partial(exact.test_harmonic_nr_is_just_within_pi0_q_under_the_withholding_rule, 4, 99), ABOVE
START = partial(definitions.test_step_down_from_an_initial_region_on_every_set_of_four_pvalues, 2), "the stop"
POWER = SIMULATED_FDR[0], "the power may be"
ROW_ORDER = invariants.test_the_order_of_the_rows_does_not_matter, "depends on the order of the rows"
STEP_END = partial(definitions.test_a_step_ends_on_the_point_that_meets_its_limit, "peel"), "did not end"
RANKS = (
    partial(entry_order.test_the_nulls_ranks_among_nulls_and_draws_are_a_uniform_subset, nrfdr.nr),
    "uniform",
)
FILLED_FDR = default_fdr(defaults.test_filled_cells_when_a_rule_looks_for_values_that_only_data_have)
POLICY = WORST_FDR[0], "the policy reached"
LINE, SPACE = nrfdr.GaussianNull([0]), null_draws.correlated_null(3)
DIGITS_FDR = default_fdr(defaults.test_peel_when_a_rule_tells_rows_from_draws_by_their_last_digits)
LARGE = partial(large.test_thousands_of_rows_and_over_65536_draws, "last"), "the reference's"
EXACT_COVERAGE = partial(coverage.test_every_subset_is_covered_under_every_rule, False), "too often|computed"


CATCHERS = {
    "peel drops the 1": [PEEL_FDR],
    "nr drops the 1": [fixed_fdr("first"), HARMONIC_FDR],
    "steps end before the next data point": [PEEL_FDR, STEP_END, replay("peel")],
    "steps end before the next draw": [WORST_FDR, RANKS],
    "the pool lists the data first": [POOL_ORDER_FDR, POOL_REPLAY],
    "peel breaks ties for the data": [PEEL_FDR],
    "nr breaks ties for the data": [fixed_fdr("first")],
    "ties are broken by row, draws first": [PEEL_FDR, ROW_ORDER],
    "ties are broken by row, data first": [fixed_fdr("first")],
    "the whitening is fitted to the draws": [WIDE_FDR],
    "the draws come straight from the seed": [SAME_SEED_FDR],
    "the rule is given the stream of the draws": [
        default_fdr(defaults.test_peel_when_a_rule_tries_to_make_the_draws_again_from_its_own_stream)
    ],
    "nr makes the draws that it chose before raising them": [
        default_fdr(defaults.test_nr_where_it_raises_the_default_draws)
    ],
    "draws from a folded null are not folded": [
        default_fdr(defaults.test_a_folded_null, nrfdr.peel, [True] * 3)
    ],
    "the draws are rounded to float32": [law_of_draws(LINE), DIGITS_FDR],
    "the draws are rounded to eight decimals": [law_of_draws(LINE)],
    "the draws are made in float32, and then scaled": [law_of_draws(nrfdr.GaussianNull([0.3], 1.7))],
    "the rows are rounded to float32": [law_of_draws(LINE, "the rows were changed"), DIGITS_FDR],
    "the farthest draws are pulled in": [law_of_draws(LINE)],
    "the draws repeat after 65,536": [law_of_draws(LINE)],
    "half of the draws mirror the others": [law_of_draws(LINE)],
    "the draws ignore the correlation from three columns up": [law_of_draws(SPACE)],
    "new draws whenever nothing was rejected": [
        same_draws(nrfdr.peel),
        same_draws(nrfdr.nr),
        default_fdr(defaults.test_a_fixed_rule_with_every_row_null, nrfdr.peel, {}, 1, 1, 1_000),
    ],
    "new draws whenever few rows were rejected": [same_draws(nrfdr.peel)],
    "a new stream for the rule whenever nothing was rejected": [same_draws(nrfdr.peel)],
    "new filled cells whenever nothing was rejected": [
        (partial(null_draws.test_the_filled_cells_are_the_same_whatever_is_rejected, nrfdr.peel), "depend on")
    ],
    "counts are held in 16 bits": [LARGE],
    "counts are held in 16 bits with a sign": [LARGE],
    "the draws at a point are counted in 16 bits": [
        (partial(large.test_over_65536_draws_at_one_point, "last"), "the reference's")
    ],
    "a row's place is held in 16 bits": [LARGE],
    "scores are held in float32": [LARGE],
    "p-values are held in float32": [LARGE],
    "a later batch gets the scores of the first": [
        (large.test_more_points_than_are_scored_in_one_batch, "the reference's")
    ],
    "filled cells ignore the correlation from three columns up": [
        law_of_filled_rows(3),
        default_fdr(defaults.test_filled_cells_under_a_correlated_null_of_four_columns),
    ],
    "a gap is regressed on each known cell alone": [law_of_filled_rows(3)],
    "patterns of gaps are told apart by eight columns": [law_of_filled_rows(10, alike=8)],
    "filled cells are rounded to float32": [law_of_filled_rows(2)],
    "omitted rows are rejected": [default_fdr(defaults.test_omitted_rows, nrfdr.rules.Radial(), False)],
    "a gap is filled with no regard to its row": [
        default_fdr(defaults.test_filled_cells_under_a_correlated_null, nrfdr.peel)
    ],
    "a gap is filled with the mean": [FILLED_FDR],
    "gaps are filled from the rule's stream": [FILLED_FDR],
    "step-up is one rank late": [PEEL_FDR, fixed_fdr("last")],
    "step-up is one rank early": [stop("peel"), stop("last"), stop("adaptive")],
    "step-down is one rank late": [fixed_fdr("first")],
    "step-down is one rank early": [stop("first")],
    "step-down keeps the point that overshoots": [fixed_fdr("first")],
    "a point on the line is not rejected": [stop("peel")],
    "step-down starts one rank late": [START],
    "step-down starts one rank early": [START],
    "nr gives up one point early": [POLICY],
    "the harmonic sum is one term short": [WITHHELD_FDR],
    "the estimate of pi0 drops its 1": [ADAPTIVE_FDR],
    "the estimate of pi0 leaves out p = lambda": [GAMED_FDR],
    "the estimate of pi0 adds 2": [stop("adaptive")],
    "the estimate of pi0 is halved with exact masses": [
        default_fdr(defaults.test_adaptive_peel_with_exact_masses, defaults.PLANE)
    ],
    "the bound allows one null row too few": [EXACT_COVERAGE, misses("exact masses")],
    "the bound leaves out rows on a threshold": [EXACT_COVERAGE],
    "the bound is sized for the chosen rows": [(EXACT_COVERAGE[0], "too often|computed|hardest")],
    "the bound takes counted masses for exact": [misses("few draws")],
    "the bound's tail spends all of alpha again": [misses("the tail")],
    "the bound takes omitted rows for real": [misses("omitted rows")],
    "the level is half as high again": [SIMULATED_FDR],
    "nothing is rejected": [POWER],
}
TRIALS = [
    pytest.param(change, test, words, id=f"{name}, catcher {number}")
    for name, change in MUTANTS.items()
    for number, (test, words) in enumerate(CATCHERS[name], 1)
]


@pytest.mark.parametrize(("change", "test", "words"), TRIALS)
@pytest.mark.long
def test_the_mutant_is_caught(monkeypatch, change, test, words):
    monkeypatch.setattr(harness, "PHASES", (Phase.generate,))  # Nobody will read the failure shrunk.
    mutate(monkeypatch, *change)
    with pytest.raises((AssertionError, nrfdr.StoppingSetError), match=words):
        test()
