"""A vector of p-values."""

from collections.abc import Iterator
from typing import Any, ClassVar

from scipy import special

from nrfdr.common.arrays import Floats, Mask
from nrfdr.verify.certifier.claim import StatedClaim
from nrfdr.verify.certifier.exact.bench import ExactEvaluator, PValueView
from nrfdr.verify.certifier.exact.cases import Draft
from nrfdr.verify.certifier.kinds.base import Generator, Kind, Reshaped, floored
from nrfdr.verify.certifier.kinds.p_values import grids, streams
from nrfdr.verify.certifier.kinds.p_values.cases import DISCRETE_NULLS
from nrfdr.verify.certifier.simulated.gaussian import GaussianCase
from nrfdr.verify.certifier.subject import Inputs


class PValues(Kind):
    name, noun = "p", "p-values"
    arguments: ClassVar[tuple[str, ...]] = ("p",)
    nulls = "one-sided p-values of standard normal nulls"
    reshaped: ClassVar[Reshaped | None] = Reshaped(
        "a table of p-values", "lambda p, q: f(p[:, None], q)", "function(p, q) f(cbind(p), q)"
    )

    def inputs(self, z: Floats, is_null: Mask, case: GaussianCase, rng: Generator) -> Inputs:
        return (special.ndtr(-floored(z[:, 0], case.step)),)

    def assumption(self, case: GaussianCase) -> str:
        if case.rounded:
            return "Each null is the p-value of a z-value that was rounded, so it need not be valid."
        return DISCRETE_NULLS if case.step else "Each null p-value is uniform on (0, 1)."

    def easy_problems(self, z: Floats, p: Floats, signals: int, q: float) -> list[Inputs]:
        return [(p[:, 0],), (p,)]

    def exact_cases(
        self, bench: ExactEvaluator, claim: StatedClaim, sizes: list[int] | None
    ) -> Iterator[Draft]:
        for n in sizes or (streams.SIZES if claim.online else grids.default_sizes(claim.q)):
            yield from self.cases_of_size(PValueView(bench), claim, n)

    def cases_of_size(self, view: PValueView, claim: StatedClaim, n: int) -> Iterator[Draft]:
        yield from (streams.stream_cases if claim.online else grids.grid_cases)(view, claim, n)
        if claim.dependence == "any":
            yield from grids.worst_laws(view, claim, n)

    def fault_in(self, inputs: tuple[Any, ...]) -> str | None:
        is_outside = ((inputs[0] < 0) | (inputs[0] > 1)).any(axis=None)
        return "p-values, but some lie outside [0, 1]" if is_outside else None
