"""Which cases a hunt starts from, and where it may go from them."""

import functools
import itertools
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from nrfdr.common import arrays
from nrfdr.common.arguments import require_count
from nrfdr.errors import InputError
from nrfdr.verify.certifier.claim import StatedClaim
from nrfdr.verify.certifier.simulated.gaussian import SHAPES, GaussianCase
from nrfdr.verify.certifier.simulated.own import Case, is_scenario, own_case
from nrfdr.verify.certifier.simulated.patterns import PATTERNS

MAX_ROWS = 2_000
_TYPICAL_ROWS = 400
_MOST_SIZES = 10_000
_TURNS = 120  # A multiple of every kind's number of variants.

Generator = np.random.Generator


class Catalogue:
    """The cases for one claim: the standard ones, at the sizes `n` if it is given, or the user's `cases`.

    `first` are all run, and `typical` is one of them that is run often enough to bound its FDR.
    """

    def __init__(self, claim: StatedClaim, n: Any = None, cases: Any = None) -> None:
        self.claim, self.sizes = claim, as_sizes(n, claim)
        self.d = claim.d if claim.kind.has_columns else 1
        self._patterns = [
            name
            for name, pattern in PATTERNS.items()
            if claim.dependence == "any" or (claim.dependence == "positive" and pattern.is_positive)
        ]
        self._shapes = [shape for shape in SHAPES if claim.ties or shape != "tied"]
        self._steps = claim.kind.tie_steps if claim.ties else ()
        given = _as_list(cases)
        own = [case for index, each in enumerate(given) for case in self._own(each, index, given is cases)]
        self.is_standard = not given or bool(self.sizes and not any(map(is_scenario, given)))
        self.first: list[Case] = list(dict.fromkeys(own + (self._standard() if self.is_standard else [])))
        self.typical = self.first[0]
        if not given:
            self.typical = self._typical()
            self.first += [self.typical] * (self.typical not in self.first)

    def neighbour(self, case: GaussianCase, rng: Generator) -> GaussianCase:
        """The case with its size, its dependence, or the number, strength or shape of its signals changed."""
        factor = math.exp(rng.choice([-1, 1]) * rng.uniform(0.3, 1.2))
        change = rng.integers(4 + bool(self._patterns))
        if change == 0:
            n = self._nearest_size(case.n * factor)
            case = replace(case, n=n, n1=min(round(case.n1 * n / case.n), n - 1))
        elif change == 4:
            case = self._dependent(case, str(rng.choice(self._patterns)), rng.uniform(0.1, 0.95))
        elif change == 1 or not case.n1:
            n1 = min(int((case.n1 + 1) * factor), case.n - 1)
            case = replace(case, n1=n1, strength=case.strength or 8.0)
        elif change == 2:
            case = replace(case, strength=round(min(max(case.strength * factor**0.5, 0.5), 50), 1))
        else:
            case = replace(case, shape=str(rng.choice(self._shapes)))
        case = case if case.n1 else replace(case, shape="first", strength=0.0)
        return self._adapted(case, int(rng.integers(_TURNS)))

    def random_case(self, rng: Generator) -> GaussianCase:
        n = self._nearest_size(math.exp(rng.uniform(math.log(2), math.log(MAX_ROWS))))
        n1 = int(n * rng.random() ** 2)
        signals = str(rng.choice(self._shapes)), round(math.exp(rng.uniform(-0.5, 2.5)), 1)
        case = GaussianCase(n, self.d, n1, *signals) if n1 else GaussianCase(n, self.d)
        if self._steps and rng.random() < 0.2:
            case = replace(case, step=float(rng.choice(self._steps)))
        if self._patterns:
            case = self._dependent(case, str(rng.choice(self._patterns)), rng.uniform(0.1, 0.95))
        return self._adapted(case, int(rng.integers(_TURNS)))

    def _standard(self) -> list[Case]:
        """Global nulls, then sparse to dense signals. Small ones come first, as they are quick to run."""
        weak, medium, far = (self._strength(s) for s in (2, 3.5, 8))
        kinds = [
            ("diagonal", medium), ("sphere", far), ("last", weak), ("columns", medium), ("diagonal", far),
            ("tight", weak), ("wide", 3.0), ("last", far), ("split", far),
            ("tied" if self.claim.ties else "tight", medium),
        ]  # fmt: skip
        cases = [GaussianCase(n, self.d) for n in self.sizes or (2, 3, 5, 10, 30, 100, 500, MAX_ROWS)]
        for n in self.sizes or (2, 4, 10, 25, 100, 400, MAX_ROWS):
            for n1 in sorted(
                {min(math.ceil(share * n), n - 1) for share in (0.01, 0.05, 0.2, 0.5, 0.8)} - {0}
            ):
                # Signals that are always found make the FDP steady, which shows a small excess soonest.
                cases.append(GaussianCase(n, self.d, n1, "first" if n1 >= 0.2 * n else "diagonal", far))
                cases.append(GaussianCase(n, self.d, n1, *kinds[len(cases) // 2 % len(kinds)]))
        for n in (self.sizes or (30, 100, 500)) if self._steps else ():
            cases.append(GaussianCase(n, self.d, step=self._steps[0]))
            cases += [GaussianCase(n, self.d, n // 5, "first", medium, step=self._steps[-1])] * (n >= 5)
        for pattern in self._patterns:
            for n in self.sizes or (10, 100):
                cases += [self._dependent(GaussianCase(n, self.d), pattern, rho) for rho in (0.5, 0.9)]
                cases += [
                    self._dependent(GaussianCase(n, self.d, n // 5, "diagonal", medium), pattern, rho)
                    for rho in (0.3, 0.8)
                    if n >= 5 and "staircase" not in pattern
                ]
        cases = sorted(dict.fromkeys(cases), key=lambda case: (case.n > 100, case.n1 > 0, case.n))
        return [self._adapted(case, turn) for turn, case in enumerate(cases)]

    def _typical(self) -> GaussianCase:
        """Many discoveries make the FDP steady, so that a few hundred runs pin its mean down."""
        n = self._nearest_size(_TYPICAL_ROWS)
        signals = (n // 5, "diagonal", self._strength(3.5)) if n >= 5 else ()
        return self._adapted(GaussianCase(n, self.d, *signals), 2)

    def _own(self, given: Any, index: int, is_listed: bool) -> list[Case]:
        if isinstance(given, GaussianCase):
            return [self.claim.kind.complete(given, self.claim)]
        code = f"cases[{index}]" if is_listed else "cases"
        if not is_scenario(given):
            return [own_case(given, code, self.claim.kind)]
        if not self.sizes:
            raise InputError(f"{code} is a scenario, a function of (n, d, rng): say which n to run it at")
        cases: list[Case] = []
        for n in self.sizes:
            sized = functools.update_wrapper(
                functools.partial(given, n, self.claim.d), given, ["__name__"], []
            )
            cases.append(own_case(sized, f"lambda rng: {code}({n}, {self.claim.d}, rng)", self.claim.kind))
        return cases

    def _dependent(self, case: GaussianCase, pattern: str, rho: float) -> GaussianCase:
        return replace(case, pattern=pattern, rho=self.claim.q if "staircase" in pattern else round(rho, 2))

    def _adapted(self, case: GaussianCase, turn: int) -> GaussianCase:
        if self.claim.online:
            case = replace(case, order=("shuffled", "first", "last", "first")[turn // 2 % 4 * bool(case.n1)])
        return self.claim.kind.adapt(case, self.claim, turn)

    def _strength(self, in_two_dimensions: float) -> float:
        """In many dimensions a signal must be stronger to stand out from the radius of the noise."""
        return float(round(in_two_dimensions * max(1, self.d / 2) ** 0.25, 1))

    def _nearest_size(self, n: float) -> int:
        if self.sizes:
            return min(self.sizes, key=lambda size: abs(math.log(size / n)))
        return min(max(round(n), 2), MAX_ROWS)


def as_sizes(n: Any, claim: StatedClaim) -> list[int] | None:
    """The sizes in order. Any that could not be run is refused here, before anything is simulated."""
    if n is None:
        return None
    is_several = isinstance(n, Iterable) and not isinstance(n, str)
    listed = list(itertools.islice(n, _MOST_SIZES + 1)) if is_several else [n]
    if not 0 < len(listed) <= _MOST_SIZES:
        raise InputError(f"n must hold at least one size, and at most {_MOST_SIZES:,}")
    sizes = sorted({require_count("n", size, arrays.MAX_ROWS) for size in listed})
    if claim.kind.has_columns:
        arrays.require_room(sizes[-1] * len(claim.kind.arguments), claim.d, "one run at the largest n")
    return sizes


def _as_list(cases: Any) -> list[Any] | tuple[Any, ...]:
    if not isinstance(cases, list | tuple):
        return [] if cases is None else [cases]
    if not cases:
        raise InputError("cases must hold at least one case")
    return cases
