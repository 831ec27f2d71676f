import re
from pathlib import Path

import pytest
from sympy import Rational, harmonic, log, symbols

from theory import lemmas
from theory.prover import Relation

n0 = lemmas.n0

WRONG = [
    ("outside_martingale", {"process": lambda t, a: a / t}),
    ("outside_martingale", {"process": lambda t, a: ((n0 - a) / (1 - t)) ** 2}),
    ("eta_martingale", {"intensity": lambda t, a: n0 - a}),
    ("counting_supermartingale", {"process": lambda v, c: v / c}),
    ("counting_supermartingale", {"process": lambda v, c: -v / (1 + c)}),
    ("uniform_labels", {"null_next": lambda v, c: v / (v + c + 1)}),
    ("fdp_at_stop", {"mass": lambda c, M: c / (M + 1)}),
    ("union_fdp", {"combine": lambda first, second: (first + second) / 2}),
    ("binomial_odds", {"bound": lambda theta: theta}),
    ("binomial_odds", {"odds": lambda b, n0: b / (Rational(1, 2) + n0 - b)}),
    ("beta_odds", {"mean": lambda K, M: (K - 1) / (M + 2 - K)}),
    ("linking_integral", {"bound": lambda x: x * log(1 / x)}),
    ("linking_monotone", {"bound": lambda x: x * log(1 / x)}),
    ("linking_with_tail", {"largest_level": Rational(37, 100)}),
    ("harmonic_telescope", {"divisor": lambda n: harmonic(n - 1)}),
    ("withholding_fdr", {"fdr": lambda n, q: q / n}),
]


@pytest.mark.parametrize("name", lemmas.LEMMAS)
def test_sympy_proves(name):
    assert lemmas.LEMMAS[name].steps()
    assert lemmas.LEMMAS[name].prove()


@pytest.mark.parametrize(("name", "variant"), WRONG)
def test_a_wrong_variant_fails(name, variant):
    assert not lemmas.LEMMAS[name].prove(**variant)


def test_every_lemma_is_public_and_has_a_wrong_variant():
    assert {name for name, _ in WRONG} == set(lemmas.LEMMAS) == set(lemmas.__all__) - {"LEMMAS"}


def test_a_claim_that_holds_only_sometimes_is_not_proved():
    x = symbols("x", nonnegative=True)
    assert Relation(0, "≤", x).proved()
    assert not Relation(0, "<", x).proved()
    assert not Relation(x, "≤", x**2).proved()


def test_the_guarantees_page_cites_exactly_these_lemmas():
    page = Path(__file__).parents[2] / "docs" / "guarantees.md"
    if not page.exists():
        pytest.skip("docs/guarantees.md is absent")
    assert set(re.findall(r"theory\.lemmas\.([a-z_0-9]+)", page.read_text("utf-8"))) == set(lemmas.LEMMAS)
