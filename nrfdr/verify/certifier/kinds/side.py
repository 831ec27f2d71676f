"""P-values with side information x, which is positive with mean 1. The nulls are valid given x."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from nrfdr.common.arrays import Floats, Mask
from nrfdr.errors import InputError
from nrfdr.verify.certifier.claim import StatedClaim
from nrfdr.verify.certifier.exact.bench import ExactEvaluator, PValueView
from nrfdr.verify.certifier.exact.cases import Draft, ExactCase, listed
from nrfdr.verify.certifier.kinds.base import Generator
from nrfdr.verify.certifier.kinds.p_values import PValues, grids, streams
from nrfdr.verify.certifier.simulated.gaussian import GaussianCase
from nrfdr.verify.certifier.subject import Inputs

_GIVEN_X = "That holds given x, which is chosen without the p-values."

# The logarithm of x, up to a factor and a constant, from standard normal noise and which rows are null.
_LOG_X: dict[str, Callable[[Floats, Mask], Floats]] = {
    "informative x": lambda noise, is_null: noise + 2 * ~is_null,
    "unrelated x": lambda noise, is_null: noise,
    "misleading x": lambda noise, is_null: noise + 2 * is_null,
    "two-valued x": lambda noise, is_null: 2.0 * (noise + 2 * ~is_null > 1),
}


class SideCase(ExactCase):
    """A case of p-values, with fixed side information beside it.

    Parameters
    ----------
    case : GridCase, JointCase or StreamCase
    side : sequence of numbers, one for each row

    Examples
    --------
    >>> from nrfdr.verify import GridCase
    >>> SideCase(GridCase(["3/20", 1], 1, [1.0]), [1.5, 0.5]).fdr(lambda p, x, q: p <= q * x, q=0.1)
    Fraction(3, 20)
    """

    def __init__(self, case: ExactCase, side: Sequence[float]) -> None:
        self.case, self.side = case, np.array(side, dtype=float)
        if self.side.shape != (case.n,):
            raise InputError(f"side must have one number for each of the {case.n} rows")
        self.n0, self.n, self.is_null, self.total = case.n0, case.n, case.is_null, case.total
        self.every_order, self.depth, self.is_joint = case.every_order, case.depth, case.is_joint
        self.noun, self.can_break_ties = case.noun, case.can_break_ties

    def outcomes(self) -> Iterator[tuple[int, Inputs]]:
        return ((weight, (p, self.side.copy())) for weight, (p,) in self.case.outcomes())

    def shuffled(self, inputs: Inputs, rng: Generator) -> Inputs:
        return *self.case.shuffled(inputs[:1], rng), inputs[1]

    def without_ties(self, inputs: Inputs, rng: Generator) -> Inputs:
        return *self.case.without_ties(inputs[:1], rng), inputs[1]

    def describe(self) -> str:
        shown = ", ".join(f"{x:.4g}" for x in self.side[:6]) + ", …" * (self.n > 6)
        return f"{self.case.describe()} The side information is x = {shown}."

    def assumption(self, needs_ties: bool) -> str:
        return f"The side information is fixed. {self.case.assumption(needs_ties)}"

    def table(self) -> str | None:
        return self.case.table()

    def imports(self) -> list[str]:
        return [*super().imports(), *self.case.imports()]

    def __repr__(self) -> str:
        return self._repr(case=repr(self.case).replace("\n", "\n    "), side=listed(self.side.tolist()))


class SideInformation(PValues):
    name, arguments, noun = "side", ("p", "x"), "p-values and side information"
    encodings, reshaped, is_easily_confused = tuple(_LOG_X), None, True

    def inputs(self, z: Floats, is_null: Mask, case: GaussianCase, rng: Generator) -> Inputs:
        log_x = _LOG_X[case.encoding or self.encodings[0]](rng.standard_normal(len(z)), is_null)
        x = np.exp((case.scale or 1) * log_x)
        return *super().inputs(z, is_null, case, rng), x / x.mean()

    def assumption(self, case: GaussianCase) -> str:
        return f"{super().assumption(case)} {_GIVEN_X}"

    def easy_problems(self, z: Floats, p: Floats, signals: int, q: float) -> list[Inputs]:
        return [(p[:, 0], np.linspace(1.5, 0.5, len(p)))]

    def adapt(self, case: GaussianCase, claim: StatedClaim, turn: int) -> GaussianCase:
        encoding = self.encodings[turn % 5 % len(self.encodings)]  # The standard cases repeat in twos.
        return replace(case, encoding=encoding, scale=(1.0, 2.0, 0.5)[turn % 3])

    def exact_cases(
        self, bench: ExactEvaluator, claim: StatedClaim, sizes: list[int] | None
    ) -> Iterator[Draft]:
        for n in sizes or (streams.SIZES if claim.online else grids.default_sizes(claim.q)):
            for side in _sides(n):
                view = PValueView(bench, functools.partial(_beside, side), is_symmetric=np.ptp(side) == 0)
                for case, regrid, grid in self.cases_of_size(view, claim, n):
                    again = regrid and functools.partial(_regridded, regrid, side)
                    yield Draft(SideCase(case, side.tolist()), again, grid)

    def fault_in(self, inputs: tuple[Any, ...]) -> str | None:
        if inputs[1].shape[:1] != inputs[0].shape[:1]:
            return "side information with one value for each p-value"
        return super().fault_in(inputs)

    def cut_short(self, inputs: Inputs, time: int) -> Inputs | None:
        """x has mean 1 over the whole stream, so its length is known from the start."""
        return None


def _sides(n: int) -> list[Floats]:
    """A slope; equal weights; and nearly all the weight on the first row, or on the last."""
    if n == 1:
        return [np.ones(1)]
    heavy = np.array([n - (n - 1) / 8] + [1 / 8] * (n - 1))
    return [np.linspace(1.5, 0.5, n), np.ones(n), heavy, heavy[::-1]]


def _beside(side: Floats, p: Floats) -> Inputs:
    return p, side


def _regridded(regrid: Callable[[list[Fraction]], ExactCase], side: Floats, grid: list[Fraction]) -> SideCase:
    return SideCase(regrid(grid), side.tolist())
