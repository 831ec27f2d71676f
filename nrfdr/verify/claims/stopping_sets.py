"""The paper's Section 3: rejection regions that adapt to the data."""

import itertools
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import special
from sympy import FiniteSet, Interval, Rational, Union

import theory
from nrfdr.common.arrays import Floats, Mask
from nrfdr.procedures import nr
from nrfdr.rules import Steering, Withholding
from nrfdr.study import Dataset
from nrfdr.verify.claims.estimates import simulate
from nrfdr.verify.claims.evidence import REPAIR, Evidence
from nrfdr.verify.claims.ledger import FAILS, Theorem, claim
from nrfdr.verify.claims.step_down import first_crossing
from nrfdr.verify.small_case import SmallCase

Family = Callable[[Any, Any], Any]  # From t and z_1 to the region R_t, a SymPy set. F0 is uniform on [0, 1].

_Q = Fraction(1, 10)
_TIMES = [Rational(k, 4) for k in range(5)]
_PLACES = [(s + t) / 2 for s, t in itertools.pairwise(_TIMES)]


@claim("Definition 1", "Its three conditions are enough to keep a region from looking ahead.", FAILS)
def definition_1(rng: np.random.Generator) -> Iterator[Evidence]:
    def family(t: Any, z: Any) -> Any:
        return Interval(0, t) | FiniteSet(z)

    met = conditions_met(family)
    pvalues = [Fraction(min(t for t in _TIMES if z in family(t, z))) for z in _PLACES]
    fdr = Fraction(sum(p <= first_crossing([p], _Q, 1) for p in pvalues), len(pvalues))
    text = (
        f"R_t = [0, t] ∪ {{z_1}} meets {sum(met)} of the {len(met)} conditions, on a grid of t, z_1 and "
        f"sets A. z_1 enters by mass {max(pvalues)} wherever it lies, so with one null row the FDR is "
        f"{fdr} at q = {_Q}."
    )
    yield Evidence("exact", bool(fdr <= _Q) if all(met) else None, text, {"fdr": fdr})

    largest = 20
    worst = max(theory.worst_case(n, 0, _Q).fdr for n in range(1, largest + 1))
    text = (
        "If each piece is picked before looking inside it, the largest FDR of any rule under the global "
        f"null, up to n = {largest}, is {worst}."
    )
    yield Evidence("exact", bool(worst <= _Q), text, {"fdr": worst}, REPAIR)


@claim(
    "Theorem 3",
    "Step-down on regions that adapt to the rejected points has FDR ≤ π0·q.",
    FAILS,
    theorem=Theorem("theorem_3_fails", "an admissible rule has FDR 5/16 where π0·q is 1/4", supports=False),
)
def theorem_3(rng: np.random.Generator) -> Iterator[Evidence]:
    is_proved = theory.lemmas.withholding_fdr.prove()
    text = (
        f"SymPy {'proves' if is_proved else 'could not prove'} that with one null the withholding rule has "
        "FDR π0·q·(1 + 1/2 + … + 1/n), which is above π0·q for every n ≥ 2: withholding_fdr."
    )
    yield Evidence("symbolic", False if is_proved else None, text)

    for n0, n1, q in ((1, 1, _Q), (800, 200, float(_Q))):
        worst = theory.worst_case(n0, n1, q)
        fdr, nominal = (x if q is _Q else f"{x:.7g}" for x in (worst.fdr, worst.nominal))
        text = (
            f"At n0 = {n0}, n1 = {n1} and q = {q} the worst admissible rule has FDR {fdr}. π0·q is {nominal}."
        )
        yield Evidence("exact", bool(worst.fdr <= worst.nominal), text, {"fdr": worst.fdr})

    case = SmallCase(list(range(-3, 5)), 1, [9], 0.5)
    fdr = case.fdr(nr, rule=Withholding(case.non_nulls, case.q), initial_mass=0, check=True)
    text = (
        f"nr itself, with its checks on, has FDR {fdr} under Withholding, over every labelling of a pool of "
        f"{len(case.pool)} at n = {case.n} and q = {case.q}. π0·q is {case.nominal}."
    )
    yield Evidence("exact", fdr <= case.nominal, text, {"fdr": fdr})

    yield from _steering(rng)


def _steering(rng: np.random.Generator) -> Iterator[Evidence]:
    n0, n1, shift, q, draws = 800, 200, 8, float(_Q), 19_999
    non_null, nominal = np.arange(n0 + n1) >= n0, q * n0 / (n0 + n1)

    def draw() -> Dataset:
        return Dataset(rng.normal(shift * non_null), non_null)

    def engine(z: Floats) -> Mask:
        return nr(
            z, q, rule=Steering(q), initial_mass=0, draws=draws, tail=False, check=False, rng=rng
        ).rejected

    fdr = simulate(lambda z: steer(z[:, 0], q), draw, 10_000).fdr
    text = (
        f"With {n0} nulls, {n1} non-nulls from N({shift}, 1) and exact masses, the steering rule has "
        f"FDR {fdr}. π0·q is {nominal:g}."
    )
    yield Evidence("simulated", fdr.is_below(nominal), text, {"fdr": fdr.mean})
    fdr = simulate(engine, draw, 300).fdr
    text = f"In that model nr itself, with Steering and {draws:,} draws, has FDR {fdr}."
    yield Evidence("simulated", fdr.is_below(nominal), text, {"fdr": fdr.mean})


def steer(z: Floats, q: float) -> Mask:
    """Step-down under the steering rule, with exact masses and without the engine.

    The region is a left tail and a right tail of N(0, 1). Just before the left tail reaches each checkpoint,
    the right tail grows to its next point. Once the left tail holds a point, only it grows.
    """
    n, order = len(z), np.argsort(z)
    checkpoints = q * np.arange(1, n + 1) / n
    turns = checkpoints - 0.01 * q / n
    left = special.ndtr(z[order])
    taken = int(np.searchsorted(turns, left[0]))
    right = special.ndtr(-z[order[::-1][:taken]])
    rows = np.concatenate([order[::-1][:taken], order[: n - taken]])
    masses = np.concatenate([turns[:taken] + right, left[: n - taken] + right.max(initial=0)])
    rejected = np.zeros(n, dtype=bool)
    rejected[rows] = np.logical_and.accumulate(masses <= checkpoints)
    return rejected


def conditions_met(family: Family) -> tuple[bool, bool, bool]:
    """Whether a family meets each condition of Definition 1, for t and z_1 on a grid.

    Condition 3 requires that the event R_t ⊂ A be settled by the points in A. So its answer must be the same
    for every z_1 outside A. The sets A are the unions of the grid's cells.
    """
    regions = {(t, z): family(t, z) for t in _TIMES for z in _PLACES}
    nested = all(
        regions[s, z].is_subset(regions[t, z]) for s, t in itertools.pairwise(_TIMES) for z in _PLACES
    )
    has_mass = all(region.measure == t for (t, _), region in regions.items())
    cells = [Interval(s, t) for s, t in itertools.pairwise(_TIMES)]
    sets = [Union(*some) for size in range(1, len(cells)) for some in itertools.combinations(cells, size)]
    is_stopping = all(
        len({bool(regions[t, z].is_subset(a)) for z in _PLACES if z not in a}) == 1
        for a in sets
        for t in _TIMES
    )
    return nested, has_mass, is_stopping
