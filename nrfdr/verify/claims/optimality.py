"""The paper's Theorem 4: the oracle's regions, and whether the stop finds the best one."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import special

import theory
from nrfdr.common.arrays import Floats
from nrfdr.procedures import nr
from nrfdr.rules import Radial
from nrfdr.verify.claims.estimates import Estimate
from nrfdr.verify.claims.evidence import REPAIR, WITHOUT, Evidence
from nrfdr.verify.claims.ledger import CONDITIONAL, FAILS, claim

_PI0, _Q = 0.8, 0.1
_VANISHED = 0.01
_GRID = 100_000
_GRID_ERROR = 1e-3  # Relative. A region has at most four ends, and each is out by less than one point.


@dataclass(frozen=True)
class _Cells:
    """Densities that are constant on each of a few cells: π0·F0 and π1·F1 of each, up to one factor."""

    null: tuple[int, ...]
    signal: tuple[int, ...]

    def lfdr(self, cell: int) -> Fraction:
        return Fraction(self.null[cell], self.null[cell] + self.signal[cell])

    def level_sets(self) -> list[list[int]]:
        """Each set {Lfdr < l} that is not empty."""
        cells = range(len(self.null))
        return [[i for i in cells if self.lfdr(i) <= top] for top in sorted(set(map(self.lfdr, cells)))]

    def all_sets(self) -> list[tuple[int, ...]]:
        cells = range(len(self.null))
        return [some for size in cells for some in itertools.combinations(cells, size + 1)]

    def excess(self, cells: Any, q: Fraction) -> Fraction:
        """π0·F0 − q·F of a set."""
        return (1 - q) * sum(self.null[i] for i in cells) - q * self.found(cells)

    def mfdr(self, cells: Any) -> Fraction:
        false = sum(self.null[i] for i in cells)
        return Fraction(false, false + self.found(cells))

    def found(self, cells: Any) -> int:
        return sum(self.signal[i] for i in cells)


@claim(
    "Theorem 4, parts 1-4",
    "A level set S of Lfdr with mFDR q exists, has the most power at that mFDR, and is in a nested family.",
    CONDITIONAL,
    "F(S) > 0, F(U) > 0, π0 > q, and Lfdr(Z) has no atom",
)
def theorem_4(rng: np.random.Generator) -> Iterator[Evidence]:
    count, size = 30, 7
    models = [_Cells(*map(tuple, rng.integers(1, 20, size=(2, size)).tolist())) for _ in range(count)]
    beaten = below = comparisons = 0
    for model in models:
        rivals = [(model.mfdr(cells), model.found(cells)) for cells in model.all_sets()]
        for best in model.level_sets():
            q, found = model.mfdr(best), model.found(best)
            beaten += sum(mfdr <= q and other > found for mfdr, other in rivals)
            comparisons += len(rivals)
        below += sum(mfdr < min(map(model.lfdr, range(size))) for mfdr, _ in rivals)
    text = (
        f"Parts 1 and 2, on {count} random models of {size} cells: a set beats a level set in {beaten} of "
        f"{comparisons:,} comparisons, and {below} sets have an mFDR below the smallest Lfdr."
    )
    yield Evidence("exact", beaten == below == 0, text)

    yield _level_sets_on_a_grid()
    yield from _without_the_conditions()


def _level_sets_on_a_grid() -> Evidence:
    """Measure the oracle's regions on evenly spaced quantiles, and take none of its own figures on trust."""
    null = special.ndtri((np.arange(_GRID) + 0.5) / _GRID)
    masses, mixtures = [0.05, 0.1, 0.5], [([2.0], 1), ([2.0], 0.2), ([-3.0, 2.0], 1)]
    gaps, lost = [], 0
    for means, spread in mixtures:
        oracle = theory.Oracle(_PI0, [[mean] for mean in means], [spread**2] * len(means))
        family = [oracle.nested(t).contains(null) for t in masses]
        lost += sum(int((inner & ~outer).sum()) for inner, outer in itertools.pairwise(family))
        gaps += [abs(region.mean() / t - 1) for region, t in zip(family, masses, strict=True)]
        best = oracle.region(2 * _Q)
        false = _PI0 * best.contains(null).mean()
        true = (1 - _PI0) * best.contains(np.add.outer(means, spread * null).ravel()).mean()
        gaps.append(abs(false / (false + true) / (2 * _Q) - 1))
    text = (
        f"Parts 3 and 4, for {len(mixtures)} Gaussian mixtures, on a grid of {_GRID:,} quantiles: level sets "
        f"reach mFDR {2 * _Q} and {len(masses)} given null masses to within {max(gaps):.0e}, relative, and "
        f"{lost} points leave the region as it grows."
    )
    return Evidence(
        "exact", bool(not lost and max(gaps) < _GRID_ERROR), text, {"gap": max(gaps), "lost": lost}
    )


def _without_the_conditions() -> Iterator[Evidence]:
    q, model = Fraction(1, 10), _Cells((1, 79, 0), (9, 11, 0))
    excess, best = (
        model.excess([], q),
        max(model.found(s) for s in model.all_sets() if model.excess(s, q) <= 0),
    )
    text = (
        f"Part 1: the empty level set has π0·F0 − q·F = {excess}, as required, and no power. Another set "
        f"that is allowed has power {Fraction(best, sum(model.signal))}."
    )
    yield Evidence("exact", excess != 0 or best == 0, text, role=WITHOUT)

    excess = model.excess([2], q / 2)
    text = (
        f"Part 2: a set U of positive length where f is 0 has π0·F0 − q·F = {excess}, which must be above 0."
    )
    yield Evidence("exact", excess > 0, text, role=WITHOUT)

    everything = theory.Oracle(_Q / 2, [2.0]).nested(1)
    text = f"Part 3: at π0 = {_Q / 2} the largest mFDR of a level set is {everything.mfdr:g}, and q is {_Q}."
    yield Evidence("exact", everything.mfdr >= _Q, text, role=WITHOUT)

    flat, t = _Cells((1, 3), (1, 1)), Fraction(1, 2)
    reached = [Fraction(sum(flat.null[i] for i in cells), sum(flat.null)) for cells in flat.level_sets()]
    text = (
        f"Part 4: if Lfdr takes two values, its level sets have the null masses "
        f"{' and '.join(map(str, reached))}. The family needs {t} too."
    )
    yield Evidence("exact", t in reached, text, role=WITHOUT)


@claim("Theorem 4, part 5", "The first crossing on the oracle's regions tends to the optimal mass τ.", FAILS)
def theorem_4_part_5(rng: np.random.Generator) -> Iterator[Evidence]:
    mean, spread, n = 2.0, 0.2, 30_000
    oracle = theory.Oracle(_PI0, [mean], spread**2)
    tau, level = oracle.region(_Q).null_mass, _Q / _PI0  # This part uses the true π0.

    peak = mean / (1 - spread**2)  # The level sets of Lfdr are the intervals about this point.

    def share_within(radius: Floats, centre: float, sd: float) -> Floats:
        return special.ndtr((peak + radius - centre) / sd) - special.ndtr((peak - radius - centre) / sd)

    def stops_early(n: int) -> float:
        """P(step-down stops before three quarters of τ). The rows are uniform in the mixture's own cdf."""
        radii = np.linspace(0, 3, 300_001)
        null, signal = share_within(radii, 0, 1), share_within(radii, mean, spread)
        masses = level * np.arange(1, n + 1) / n
        critical = np.interp(masses, null, _PI0 * null + (1 - _PI0) * signal)
        law = theory.step_down(n, 0, level, critical=critical)
        return float(law.expect(lambda v, r: int(level * r / n < 3 * tau / 4)))

    sizes = [1_000, 10_000, n]
    *_, early = chances = [stops_early(size) for size in sizes]
    text = (
        f"With f1 = N({mean:g}, {spread:g}²), π0 = {_PI0} and q = {_Q}, τ is {tau:.5f}. The stop falls short "
        "of it by more than a quarter with probability "
        f"{', '.join(f'{chance:.4f} at n = {size:,}' for chance, size in zip(chances, sizes, strict=True))}."
    )
    yield Evidence("exact", early < _VANISHED, text, {"early": early, "tau": tau})

    # Near t = 0 the points arrive as a Poisson process, with this many to a checkpoint. Step-down is then a
    # branching process, and stops within a bounded number of points if that dies out.
    rate = _Q / oracle.smallest_lfdr
    limit = float(-special.lambertw(-rate * math.exp(-rate)).real / rate)
    text = f"Near 0, {rate:.4f} points arrive for each checkpoint, so as n grows that tends to {limit:.4f}."
    is_trusted = abs(limit - early) < _VANISHED
    yield Evidence("asymptotic", limit < _VANISHED if is_trusted else None, text, {"limit": limit})

    def oracle_order() -> Floats:
        """A table whose radial p-values are the oracle's, so that `Radial` has its order and exact masses."""
        z = np.where(rng.random(n) < _PI0, rng.normal(size=n), rng.normal(mean, spread, n))
        radius = np.abs(z - peak)
        return np.asarray(special.ndtri((special.ndtr(radius - peak) - special.ndtr(-radius - peak)) / 2))

    stops: dict[str, dict[str, Any]] = {
        "at the first crossing": {"initial_mass": 0},
        "at the last crossing": {"initial_mass": 0, "stop": "last"},
        "from the initial mass τ/2": {"initial_mass": tau / 2},
    }
    for index, (name, options) in enumerate(stops.items()):
        runs = 32 if index else 48
        results = (nr(oracle_order(), level, rule=Radial(), rng=0, **options) for _ in range(runs))
        masses = [result.pvalues.max(where=result.rejected, initial=0) for result in results]
        far = Estimate.of(abs(mass - tau) > tau / 4 for mass in masses)
        text = f"At n = {n:,}, {name}, nr misses τ by more than a quarter with probability {far}."
        text += " The test is whether that is below 1/2."
        yield Evidence(
            "simulated", far.is_below(1 / 2), text, {"far": far.mean}, REPAIR if index else "claim"
        )
