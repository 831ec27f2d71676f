"""`nrfdr.peel` and `nrfdr.nr` give the p-values and the rejections of the proved model."""

import itertools
from fractions import Fraction

import harness
import numpy as np
import pytest
from hypothesis import Phase
from model.comparison import VARIANTS, Case, compare
from model.program import compile_model, run_model
from mutants import AT_FULL_SIZE, CHANGED_DRAWS, FDP_BOUND, GAPS, MUTANTS, SECOND_TRIES, mutate

import nrfdr


@pytest.fixture(scope="session")
def program(extracted):
    return extracted("model", compile_model)


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_code_agrees_with_the_model(program, variant):
    compared = compare(program, variant)
    # Agreement would say little if each case rejected all its rows or none, or had no tie, or one step.
    assert np.mean([any(model.rejected) and not all(model.rejected) for _, model in compared]) > 0.2
    assert np.mean([case.has_row_tied_with_draw for case, _ in compared]) > 0.1
    if variant != "fixed":
        assert np.mean([len(model.shown) > 1 for _, model in compared]) > 0.1


def test_the_extracted_model_gives_the_counterexample_with_the_shipped_rule(program):
    """So the rule of `theorem_3_fails` does what `rules.Withholding` does."""
    pool, rule, fdps = np.arange(-3.0, 5.0)[:, None], nrfdr.rules.Withholding([9], level=0.5), []
    for null in range(len(pool)):
        z, draws = np.array([pool[null], [9.0]]), np.delete(pool, null, axis=0)
        case = Case(False, z, draws, Fraction(1, 2), rule, {"initial_mass": 0}, has_tail=False, seed=0)
        rejected = run_model(program, case).rejected
        fdps.append(Fraction(rejected[0], max(1, sum(rejected))))
    assert sum(fdps) / len(fdps) == Fraction(5, 16)


COVERED = {  # Each mutant, and the variants that must each expose it.
    "peel drops the 1": ["peel"],
    "nr drops the 1": ["first"],
    "steps end before the next data point": ["peel"],
    "steps end before the next draw": ["first"],
    "the pool lists the data first": ["peel"],
    "peel breaks ties for the data": ["peel"],
    "nr breaks ties for the data": ["first", "fixed"],
    "ties are broken by row, draws first": ["peel"],
    "ties are broken by row, data first": ["fixed"],
    "the whitening is fitted to the draws": ["peel"],
    "step-up is one rank late": ["peel", "last", "adaptive"],
    "step-up is one rank early": ["peel", "last", "adaptive"],
    "step-down is one rank late": ["first"],
    "step-down is one rank early": ["first"],
    "step-down keeps the point that overshoots": ["first"],
    "a point on the line is not rejected": ["peel"],
    "step-down starts one rank late": ["initial"],
    "step-down starts one rank early": ["initial"],
    "nr gives up one point early": ["first"],
    "the harmonic sum is one term short": ["harmonic"],
    "the estimate of pi0 drops its 1": ["adaptive"],
    "the estimate of pi0 leaves out p = lambda": ["adaptive"],
    "the estimate of pi0 adds 2": ["adaptive"],
    "the level is half as high again": ["peel", "linking"],
    "nothing is rejected": ["peel"],
}
UNCOVERED = {  # Why the comparison cannot find a mutant, and the mutants that this is true of.
    "The model is given its draws, and its rule's random stream.": [
        "the draws come straight from the seed",
        "the rule is given the stream of the draws",
        "nr makes the draws that it chose before raising them",
        "draws from a folded null are not folded",
        *CHANGED_DRAWS,
        *SECOND_TRIES,
    ],
    "The model's rows have no gaps.": [*GAPS],
    "The model runs only small cases.": [*AT_FULL_SIZE],
    "The model counts its masses.": ["the estimate of pi0 is halved with exact masses"],
    "The comparison is of p-values and rejections.": [*FDP_BOUND],
}


def test_each_mutant_is_covered_or_has_a_reason():
    assert sorted(itertools.chain(COVERED, *UNCOVERED.values())) == sorted(MUTANTS)


@pytest.mark.parametrize(("name", "variant"), [(name, each) for name in COVERED for each in COVERED[name]])
@pytest.mark.long
def test_the_mutant_disagrees_with_the_model(program, monkeypatch, name, variant):
    monkeypatch.setattr(harness, "PHASES", (Phase.generate,))  # Nobody will read the failure shrunk.
    mutate(monkeypatch, *MUTANTS[name])
    with pytest.raises(AssertionError, match="differ from the model's"):
        compare(program, variant)
