"""A table of z-values. Its nulls are continuous, so it has no exact stage."""

from nrfdr.common.arrays import Floats, Mask
from nrfdr.verify.certifier.kinds.base import Generator, Kind, truncated
from nrfdr.verify.certifier.simulated.gaussian import GaussianCase
from nrfdr.verify.certifier.subject import Inputs


class ZValues(Kind):
    name, arguments, noun = "z", ("z",), "z-values"
    nulls = "standard normal nulls"
    has_columns = ties_change_the_null = True
    reshaped = "a vector of z-values", "lambda z, q: f(z[:, 0], q)"

    def inputs(self, z: Floats, is_null: Mask, case: GaussianCase, rng: Generator) -> Inputs:
        return (truncated(z, case.step),)

    def assumption(self, case: GaussianCase) -> str:
        if case.step:
            return "Each null row is standard normal, and is then rounded towards 0."
        return "Each null row is standard normal" + ", and is then rounded" * case.rounded + "."

    def easy_problems(self, z: Floats, p: Floats, signals: int, q: float) -> list[Inputs]:
        return [(z,), (z[:, 0],)]
