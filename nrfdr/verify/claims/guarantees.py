"""The bounds that nrfdr states. docs/guarantees.md has their proofs."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
import sympy
from scipy import special

import theory
from nrfdr.procedures import nr, peel
from nrfdr.result import Result
from nrfdr.rules import Chasing, Fixed, Radial
from nrfdr.verify.claims.evidence import REPAIR, Evidence, proved
from nrfdr.verify.claims.ledger import FAILS, HOLDS, Theorem, claim
from nrfdr.verify.claims.trials import Procedure, enumerated, fixed_rules, level_of, simulated
from nrfdr.verify.small_case import SmallCase

_Q, _N0, _N1 = 0.1, 800, 200
_PI0 = _N0 / (_N0 + _N1)
_ROUNDING = 1 + 1e-9
_STOPS: list[dict[str, Any]] = [{"initial_mass": 0}, {"initial_mass": 0.125}, {"stop": "last"}]


@claim(
    "peel",
    "FDR ≤ π0·q for every admissible rule and every number of draws.",
    HOLDS,
    theorem=Theorem("peel_fdr", "FDR ≤ π0·q for every rule, pool and level"),
)
def peel_fdr(rng: np.random.Generator) -> Iterator[Evidence]:
    steps = "outside_martingale", "uniform_labels", "counting_supermartingale", "fdp_at_stop"
    yield proved("the algebra of the proof", *steps)
    sizes = [(n0, n1, draws) for n0 in (1, 3, 8) for n1 in (0, 2, 8) for draws in (4, 19, 99)]
    cases = [theory.worst_case(n0, n1, Fraction(1, 4), procedure="peel", draws=m) for n0, n1, m in sizes]
    largest = max(case.fdr / case.nominal for case in cases)
    text = f"In {len(cases)} small problems the worst rule of all reaches at most {largest} times π0·q."
    yield Evidence("exact", bool(largest <= 1), text, {"largest_share": largest})
    yield enumerated(peel, "π0·q", lambda case: case.nominal)
    yield simulated(peel, "π0·q", lambda pi0, q: pi0 * q, rng)


@claim(
    "Adaptive peel",
    "With π0 estimated, FDR ≤ q for every admissible rule.",
    HOLDS,
    theorem=Theorem("adaptive_peel_fdr", "FDR ≤ q for every rule, pool and level"),
)
def adaptive_peel(rng: np.random.Generator) -> Iterator[Evidence]:
    yield proved("the algebra of the estimate", "binomial_odds", "beta_odds")
    yield enumerated(peel, "q", lambda case: case.q, [{"adaptive": True}])
    yield simulated(peel, "q", lambda pi0, q: q, rng, Fixed(lambda x: x[:, 0]), adaptive=True)


@claim(
    "The tail",
    "The exact radial tail spends only the part of q that the path leaves.",
    HOLDS,
    theorem=Theorem("tail_expected_fdr", "a tail adds to the FDR at most n0 times its null mass"),
)
def tail(rng: np.random.Generator) -> Iterator[Evidence]:
    yield proved("that the FDPs of the path and the tail add", "union_fdp")
    for procedure in (peel, nr):
        result, spent = _probe(procedure)
        text = f"Of {_Q}, {result.method} spends {result.level:.6g} on its path and {spent:.6g} on the tail."
        holds = result.level + spent <= _Q * _ROUNDING if result.rejected.any() else None
        yield Evidence("exact", holds, text, {"path": result.level, "tail": spent})


@claim(
    "nr with a fixed rule",
    "FDR ≤ π0·q, at either crossing and with any initial region.",
    HOLDS,
    theorem=Theorem("nr_fixed_fdr", "FDR ≤ π0·q for every fixed order, from every starting rank"),
)
def fixed_nr(rng: np.random.Generator) -> Iterator[Evidence]:
    n0, n1 = 80, 20
    q = Fraction(str(_Q))
    down, up = (law(n0, n1, q).fdr for law in (theory.step_down, theory.step_up))
    nominal = q * n0 / (n0 + n1)
    text = (
        f"With {n0} nulls and {n1} non-nulls at 0, the FDR is {float(down):.12f} at the first crossing and "
        f"{up} at the last. π0·q is {nominal}."
    )
    yield Evidence("exact", bool(max(down, up) <= nominal), text, {"first": down, "last": up})
    variants = [*_STOPS, {"initial_mass": 0.375}]
    yield enumerated(nr, "π0·q", lambda case: case.nominal, variants, fixed_rules)
    yield simulated(nr, "π0·q", lambda pi0, q: pi0 * q, rng, Fixed(lambda x: x[:, 0]))


@claim(
    "nr with any rule",
    "FDR ≤ f(π0·q) without the tail, where f(x) = x(1 + ln(1/x)).",
    HOLDS,
    theorem=Theorem("nr_linking_fdr", "for every rule and m, the FDR is at most a sum within 1/m of f(π0·q)"),
)
def linking_bound(rng: np.random.Generator) -> Iterator[Evidence]:
    yield proved("the algebra of the bound", "linking_integral", "linking_monotone", "linking_with_tail")
    result, spent = _probe(nr)
    needed = theory.linking_bound(result.level) + spent
    text = f"With the tail and π0 unknown the bound is {needed:.5f}. nr states {result.guarantee.bound:.5f}."
    yield Evidence("exact", bool(needed <= result.guarantee.bound * _ROUNDING), text, {"bound": needed})
    yield _worst_rule("f(π0·q)", theory.linking_bound(_Q, pi0=_PI0))
    yield enumerated(nr, "f(π0·q)", lambda case: theory.linking_bound(case.nominal), _STOPS)


@claim("The linking correction", "nr has FDR ≤ q for every admissible rule.", HOLDS)
def linking_correction(rng: np.random.Generator) -> Iterator[Evidence]:
    result, spent = _probe(nr, correction="linking")
    total = theory.linking_bound(result.level) + spent
    text = f"At q = {_Q} nr runs at ℓ = {result.level:.5f}, and f(ℓ) and the tail come to {total:.6g}."
    yield Evidence("exact", bool(total <= _Q * _ROUNDING), text, {"level": result.level})
    yield _worst_rule("q", _Q, correction="linking")
    yield enumerated(nr, "q", lambda case: case.q, [stop | {"correction": "linking"} for stop in _STOPS])


@claim(
    "The harmonic correction",
    "nr has FDR ≤ π0·q for every admissible rule.",
    HOLDS,
    theorem=Theorem("nr_harmonic_fdr", "FDR ≤ π0·q for every rule, with the harmonic divisor"),
)
def harmonic_correction(rng: np.random.Generator) -> Iterator[Evidence]:
    yield proved("the algebra of the bound", "harmonic_telescope")
    yield _worst_rule("π0·q", _PI0 * _Q, correction="harmonic")
    variants = [stop | {"correction": "harmonic"} for stop in _STOPS]
    yield enumerated(nr, "π0·q", lambda case: case.nominal, variants)
    # With many rows the corrected FDR is too far below its bound to test it.
    yield simulated(nr, "π0·q", lambda pi0, q: pi0 * q, rng, n=10, correction="harmonic", initial_mass=0)


@claim(
    "Mixed masses",
    "A fixed rule may use exact masses inside the initial region and counted ones outside.",
    FAILS,
)
def mixed_masses(rng: np.random.Generator) -> Iterator[Evidence]:
    draws, q = 19, Fraction(str(_Q))
    # One null row, and an initial region of mass q. Inside it the row is rejected for sure. At mass x outside
    # it, the row is rejected if fewer than q(M + 1) draws come first.
    x = sympy.Symbol("x")
    few = sum(
        sympy.binomial(draws, c) * sympy.Poly(x**c * (1 - x) ** (draws - c), x)
        for c in range(int(q * (draws + 1)))
    )
    area = sympy.Poly(few, x).integrate()
    fdr = q + Fraction(area.eval(1) - area.eval(sympy.Rational(q)))
    text = f"With one null row, {draws} draws and initial mass q = {_Q}, the FDR is {float(fdr):.4f}."
    yield Evidence("exact", fdr <= q, text, {"fdr": fdr})

    pool = special.ndtri(np.linspace(0.51, 0.99, draws + 1)).tolist()
    counted = SmallCase(pool, 1, [], _Q).fdr(nr, rule=Radial(), initial_mass=_Q)
    text = f"nr counts the mass of the initial region like any other, and there has FDR {counted}."
    yield Evidence("exact", counted <= q if counted else None, text, {"fdr": counted}, REPAIR)


def _probe(procedure: Procedure, **options: Any) -> tuple[Result, float]:
    """A real call, and the level of its tail, read off the q-value of a row that only the tail can reject."""
    z = np.append(np.zeros(_N0 + _N1 - 1), 7.0)
    result = procedure(z, _Q, rule=Chasing(), draws=9, rng=0, **options)
    return result, float(_Q * len(z) * 2 * special.ndtr(-z[-1]) / result.qvalues[-1])


def _worst_rule(bound_name: str, bound: float, **options: Any) -> Evidence:
    """The worst first crossing, with exact masses, at the level that `nr` really uses."""
    level = level_of(nr, _N0 + _N1, _Q, options)
    fdr = theory.worst_case(_N0, _N1, level).fdr
    text = (
        f"At n0 = {_N0}, n1 = {_N1} and q = {_Q}, with no tail, the level is {level:.4g}. The worst "
        f"rule of all then has FDR {fdr:.5f} at the first crossing. {bound_name} is {bound:.4g}."
    )
    return Evidence("exact", bool(fdr <= bound), text, {"fdr": fdr, "bound": bound})
