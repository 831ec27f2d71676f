"""Bad input is refused with its cause."""

import threading
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import nrfdr
from nrfdr import GaussianNull, InputError, SampledNull, Step
from nrfdr.rules import Fixed, Radial

Z = np.array([[0.1, -0.4], [3.0, 4.0], [1.0, -1.0]])
GAPPED = np.array([[0, 1], [1, np.nan], [np.nan, 2]])


def test_bad_input_is_both_an_nrfdr_error_and_a_value_error():
    for kind in (nrfdr.NrfdrError, ValueError):
        with pytest.raises(kind):
            nrfdr.peel([])


@pytest.mark.parametrize(
    ("z", "message"),
    [
        (GAPPED, r'NaN in 2 of its rows, first in row 1\. Pass nan_policy="omit"'),
        (pd.DataFrame(GAPPED, index=["a", "b", "c"]), r"row 1 \(index 'b'\)"),
        (pd.DataFrame(GAPPED, index=[10, 20, 30]), r"row 1 \(index 20\)"),
        ([1.0, None], "NaN"),
        ([], "no rows"),
        (np.empty((0, 3)), "no rows"),
        (np.empty((3, 0)), "0 columns"),
        (["1.5", "2"], "text"),
        ("table.csv", "the text 'table.csv'"),
        (pd.DataFrame({"z": [1.0], "gene": ["TP53"]}), "column 'gene' is text: 'TP53'"),
        ([True, False], "booleans"),
        ([1j], "complex"),
        (2.5, "a single float"),
        (np.zeros((2, 2, 2)), r"shape \(2, 2, 2\)"),
        ([[1, 2], [3]], "differ in length"),
        (sparse.csr_array(Z), "dense"),
    ],
)
def test_bad_data(procedure, z, message):
    with pytest.raises(InputError, match=message):
        procedure(z)


class Locked:
    def __init__(self):
        self.lock = threading.Lock()

    def __call__(self, seen):
        return Radial()(seen)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *[({"q": q}, r"q must be a number in \(0, 1\)") for q in (0, 1, -0.1, 5, np.nan, "0.1", None, [0.1])],
        *[({"draws": draws}, "draws must be an integer") for draws in (0, 2.5, True, Z)],
        *[({"rng": rng}, "rng must be") for rng in (-1, 0.5, "seed")],
        ({"tail": "no"}, "tail must be one of"),
        ({"check": None}, "check must be one of"),
        ({"nan_policy": "propagate"}, "'raise', 'omit'"),
        ({"null": Z}, "GaussianNull or a SampledNull"),
        ({"null": GaussianNull(np.zeros(3))}, "null has dimension 3, but z has dimension 2"),
        ({"null": SampledNull(np.zeros(9))}, "null has dimension 1, but z has dimension 2"),
        ({"null": SampledNull(Z), "draws": 10}, "all its 3 draws"),
        ({"rule": "kernel"}, "rule must be a function"),
        ({"rule": Radial}, r"write Radial\(\)"),
        ({"rule": lambda seen: seen.null.squared_radius}, "must return nrfdr.Step"),
        ({"rule": Locked()}, "deep copy"),
        ({"rule": Fixed(lambda x: x)}, r"must return shape \(\d+,\), but returned shape \(\d+, 2\)"),
        ({"rule": Fixed(np.sum)}, r"returned shape \(\)"),
        ({"rule": Fixed(lambda x: np.log(x[:, 0]))}, r"NaN at the point \[-"),
        ({"rule": Fixed(lambda x: 1j * x[:, 0])}, "real numbers"),
    ],
)
def test_bad_options(procedure, options, message):
    with pytest.raises(InputError, match=message):
        procedure(Z, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nrfdr.peel(GAPPED[1:], nan_policy="omit"), "every row has a NaN"),
        (lambda: nrfdr.peel(Z, adaptive="yes"), "adaptive must be"),
        (lambda: nrfdr.nr(Z, stop="second"), "'first', 'last'"),
        (lambda: nrfdr.nr(Z, correction="by"), "'linking', 'harmonic'"),
        (lambda: nrfdr.nr(Z, initial_mass=1), r"initial_mass must be a number in \[0, 1\)"),
        (lambda: nrfdr.peel(Z, rule=Radial()).contains([[1, 2, 3]]), r"shape \(k, 2\)"),
        (lambda: GaussianNull(cov=[[1, 2], [2, 1]]), "not positive definite"),
        (lambda: GaussianNull(cov=[[1, 1], [1, 1]]), "not positive definite"),
        (lambda: GaussianNull(cov=[1, 0]), "not positive definite"),
        (lambda: GaussianNull(cov=[[1, 0.5], [0.1, 1]]), "not symmetric"),
        (lambda: GaussianNull([0, 0], np.eye(3)), "dimensions disagree"),
        (lambda: GaussianNull([0, np.nan]), "finite"),
        (lambda: GaussianNull("zero"), "array of numbers"),
        (lambda: GaussianNull(1, folded=True), "must have mean 0"),
        (lambda: GaussianNull().sample(3), "in_dimension"),
        (lambda: SampledNull([]), "at least one draw"),
        (lambda: SampledNull(GAPPED), "NaN, first in row 1"),
        (lambda: SampledNull(Z, reference=Z), "reference must be"),
        (lambda: Step(np.zeros(3)), "must be a function"),
        (lambda: Step(np.sum, mass=0), r"in \(0, 1\]"),
        (lambda: Step(np.sum, points=0.5), "integer of at least 1"),
        (lambda: Fixed(3), "needs a function"),
    ],
)
def test_other_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("shape", "draws", "limit"),
    [
        ((10_000_001, 1), None, "10,000,000"),
        ((100_000, 1001), None, "1,000"),
        ((1_000_000, 1000), None, "400,000,000"),
        ((3, 1), 10**12, "50,000,000"),
        ((3, 100), 10**7, "400,000,000"),
    ],
)
def test_a_size_past_a_limit_is_refused_before_memory_is_taken(procedure, shape, draws, limit):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=f"limit (is|of) {limit}"):
            procedure(np.broadcast_to(0.0, shape), draws=draws)
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()
