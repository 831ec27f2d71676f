import itertools
from fractions import Fraction

import numpy as np
import pytest

from theory import competition_fdr, enumerate_competition


def selective_seqstep(q, mirrors, offset=1):
    """The largest candidate is the target and the smallest are the mirrors. The first rows leave first."""

    def procedure(z, decoys):
        rank = (z[:, None] > decoys).sum(axis=1)
        wins, loses = rank == decoys.shape[1], rank < mirrors
        for first in range(len(z)):
            if offset + int(loses[first:].sum()) <= q * mirrors * int(wins[first:].sum()):
                return wins & (np.arange(len(z)) >= first)
        return np.zeros(len(z), dtype=bool)

    return procedure


@pytest.mark.parametrize(("decoys", "mirrors"), [(1, 1), (2, 1), (2, 2), (3, 2)])
def test_the_recursion_agrees_with_enumeration(decoys, mirrors):
    row, found = list(range(decoys, -1, -1)), set()
    for n0, n1, q in itertools.product((1, 2, 4), (0, 1, 4), (Fraction(1, 4), Fraction(2, 3))):
        fdr = competition_fdr(n0, n1, q, decoys=decoys, mirrors=mirrors)
        assert fdr == enumerate_competition(selective_seqstep(q, mirrors), [row] * n0, [row] * n1) <= q
        found.add(fdr)
    assert len(found) > 6


def test_knockoffs_without_the_one_have_fdr_one_half_on_a_single_row():
    assert enumerate_competition(selective_seqstep(Fraction(1, 10), 1, offset=0), [[-1, 1]], []) == 0.5


def test_many_rows_come_close_to_the_bound_and_a_float_gives_a_float():
    fdr = competition_fdr(200, 50, 0.1, decoys=10, mirrors=10)
    assert isinstance(fdr, float)
    assert 0.09999 < fdr <= 0.1
    assert competition_fdr(0, 0, 0.1) == competition_fdr(0, 30, 0.1) == competition_fdr(9, 0, 0.1) == 0


def test_each_choice_is_run_once_with_the_other_candidates_as_decoys():
    nulls, signal, runs = np.arange(12.0).reshape(2, 3, 2), [[[20, 21], [22, 23], [24, 25]]], []

    def procedure(z, decoys):
        runs.append(tuple(z[:, 0]))
        whole = np.sort(np.concatenate([z[:, None], decoys], axis=1), axis=1)
        assert np.array_equal(whole, np.concatenate([nulls, signal]))
        z[:] = decoys[:] = 0  # This must not spoil the later runs.
        return np.ones(3, dtype=bool)

    assert enumerate_competition(procedure, nulls, signal) == Fraction(2, 3)
    assert sorted(runs) == list(itertools.product((0, 2, 4), (6, 8, 10), [20]))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"procedure": None}, "procedure must be a function"),
        ({"procedure": lambda z, _: z}, "procedure must return a boolean mask"),
        ({"nulls": [1, 2]}, "nulls must have shape"),
        ({"nulls": [[1], [2]]}, "with K ≥ 1"),
        ({"nulls": [[1, np.nan]]}, "nulls must not contain NaN"),
        ({"non_nulls": [[9, 1, 2]]}, "each row of non_nulls must be shaped as in nulls"),
        ({"nulls": [[0, 1]] * 100}, r"too large: about 1.3e\+30 labellings"),
    ],
)
def test_bad_input_to_the_enumeration_is_named(changes, message):
    arguments = {"procedure": lambda z, _: z > 0, "nulls": [[0, 1]], "non_nulls": [[9, 1]]}
    with pytest.raises(ValueError, match=message):
        enumerate_competition(**arguments | changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"q": 1}, r"q must be in \(0, 1\)"),
        ({"q": "a"}, "q must be a finite real number"),
        ({"n1": -1}, "n1 must be a whole number"),
        ({"mirrors": 2}, "mirrors must be at most decoys"),
        ({"n0": 10**6}, "too large"),
    ],
)
def test_bad_input_to_the_recursion_is_named(changes, message):
    with pytest.raises(ValueError, match=message):
        competition_fdr(**{"n0": 2, "n1": 1, "q": 0.5} | changes)
