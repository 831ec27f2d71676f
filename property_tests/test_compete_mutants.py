"""The tests of `compete` and `locate` can fail: each mutant fails a test that the honest code passes."""

from functools import partial

import harness
import pytest
import test_compete_exact as exact
import test_compete_fdr as simulated
import test_compete_model as model
import test_decoys as decoys
import test_locate_step as step
from compete_mutants import MUTANTS
from hypothesis import Phase
from mutants import mutate

import nrfdr

ABOVE = "above its bound"


def naming(name, words=ABOVE):
    return partial(exact.test_no_way_of_naming_the_target_finds_the_real_value, name), words


def place(null, words=decoys.NOT_UNIFORM):
    return partial(decoys.test_the_real_values_place_is_uniform_and_a_decoy_follows_the_null, null, 4), words


def independent(gaps, words):
    return partial(step.test_a_null_cell_and_its_side_information_are_independent_normals, gaps), words


# A catcher is a test, and words that its failure must hold.
THEORY = exact.test_the_fdr_is_that_of_the_theory_in_whichever_order_the_null_rows_leave, f"theory|{ABOVE}"
TURNING_BACK = exact.test_a_rule_that_turns_back_after_each_step_gains_nothing, "theory"
SHOWN = exact.test_a_rule_is_shown_the_same_whichever_candidates_are_real, "a label is shown"
REPLAY = exact.test_every_rule_passes_the_run_time_check, "condition 3"
TAIL = simulated.test_the_tail_and_the_competition_share_q, "does not get"
SAMPLED = decoys.test_a_sampled_null_deals_each_draw_at_most_once_and_in_no_order, "repeat|not uniform"
BLIND = step.test_the_default_rule_names_the_same_targets_whichever_candidates_are_real, "has seen the real"

CATCHERS = {
    "the estimate drops its 1": [(exact.test_the_fdr_is_just_within_q_with_every_row_null, ABOVE)],
    "the estimate adds 2": [THEORY],
    "the estimate counts one mirror too many in each row": [THEORY],
    "a row is judged after it has left": [THEORY],
    "a row on the line is not rejected": [THEORY],
    "the mirrors are rejected too": [THEORY],
    "a tie for the target goes to the real value": [naming("all tied")],
    "a real value that is neither becomes the target": [naming("the largest", "theory")],
    "the naming is shown the real values": [naming("any that is revealed"), REPLAY],
    "the naming is shown how often the first candidate is real": [SHOWN],
    "steps end before the next target": [TURNING_BACK, REPLAY],
    "steps end before the next mirror": [TURNING_BACK],
    "the real value is the first candidate": [naming("the first"), REPLAY],
    "candidates are sorted by their first column alone": [SHOWN],
    "equal candidates keep their order": [
        (partial(decoys.test_equal_candidates_are_told_apart_at_random, -1), ABOVE)
    ],
    "the rows are shown in the order of their real values": [SHOWN, REPLAY],
    "rows with the same candidates keep their order": [
        (decoys.test_rows_with_the_same_candidates_are_shown_in_a_random_order, ABOVE)
    ],
    "the shells have unequal masses": [place("one of two columns folded")],
    "the shells ignore the correlation": [place("three correlated columns")],
    "the cells ignore the null's scale": [place("one column")],
    "the cells of a folded null are those of a signed one": [place("one folded column")],
    "a decoy comes from the cell beside the matched one": [
        (
            partial(
                decoys.test_a_row_would_have_had_the_same_regions_if_a_decoy_had_been_its_value,
                "one column",
                2,
            ),
            "the regions tell",
        )
    ],
    "a decoy lies at the middle of its cell": [place("one column", "repeat|do not follow|not uniform")],
    "a decoy is an exact quantile": [(decoys.test_a_rule_cannot_tell_a_decoy_by_its_last_digits, ABOVE)],
    "rounded values get fine cells": [(decoys.test_rounded_values_do_not_empty_the_mirrors, ABOVE)],
    "a sampled null's draws are used twice": [SAMPLED],
    "a sampled null's draws are dealt in order": [SAMPLED],
    "the rule is given the stream of the decoys": [
        (decoys.test_a_rule_cannot_make_the_decoys_again_from_its_own_stream, ABOVE)
    ],
    "the stop keeps all of q beside the tail": [TAIL],
    "the tail is not divided among the rows": [TAIL],
    "the tail of locate is one-sided": [TAIL],
    "the mirrors left are counted in 16 bits": [
        (partial(model.test_over_65536_mirrors_against_the_knockoff_filter, 2), "the reference's")
    ],
    "a column's rule was fitted to the real column": [BLIND],
    "a column's side information is scaled by the real row": [BLIND],
    "the other columns are not regressed on the tested one": [
        (partial(step.test_a_rule_that_predicts_a_column_from_the_others_gains_nothing, 0), ABOVE),
        (step.test_the_run_time_check_passes, "depends on that column's real values"),
    ],
    "the regression is fitted to the table": [BLIND],
    "the regression ignores the column's scale": [independent(0, "do not follow")],
    "filled cells are tested": [independent(0.3, "a filled cell is tested")],
}
AGREES = model.test_the_code_agrees_with_the_model
MISSES = partial(
    model.test_the_fdp_bound_misses_exactly_as_often_as_the_model_says, n0=5, n_mirrors=1, confidence=0.7
)
MODEL_CATCHERS = {  # These tests take the extracted model.
    "the estimate drops its 1": AGREES,
    "the peeling ends as soon as it could stop": AGREES,
    "a tie for the target goes to the real value": AGREES,
    "mirrors leave first among rows that tie": AGREES,
    "steps end before the next mirror": AGREES,
    "the real value is the first candidate": AGREES,
    "the bound's counts drop their 1": AGREES,
    "the bound counts one mirror too many in each row": MISSES,
}
TRIALS = [
    pytest.param(name, test, words, id=f"{name}, catcher {number}")
    for name, catchers in CATCHERS.items()
    for number, (test, words) in enumerate(catchers, 1)
]


def plant(monkeypatch, name):
    monkeypatch.setattr(harness, "PHASES", (Phase.generate,))  # Nobody will read the failure shrunk.
    mutate(monkeypatch, *MUTANTS[name])


def test_each_mutant_has_a_catcher():
    assert {*CATCHERS, *MODEL_CATCHERS} == set(MUTANTS)


@pytest.mark.parametrize(("name", "test", "words"), TRIALS)
def test_the_mutant_is_caught(monkeypatch, name, test, words):
    plant(monkeypatch, name)
    with pytest.raises((AssertionError, nrfdr.StoppingSetError), match=words):
        test()


@pytest.mark.parametrize("name", MODEL_CATCHERS)
def test_the_mutant_disagrees_with_the_model(models, monkeypatch, name):
    plant(monkeypatch, name)
    with pytest.raises(AssertionError, match=f"{model.DIFFER}|fails too often"):
        MODEL_CATCHERS[name](models)
