"""A table of z-values. Its nulls are continuous, so it has no exact stage."""

import numpy as np

from nrfdr.common.arrays import Floats, Mask
from nrfdr.verify.certifier.kinds.base import Generator, Kind, Reshaped, truncated
from nrfdr.verify.certifier.simulated.gaussian import GaussianCase
from nrfdr.verify.certifier.subject import Inputs

# Values that would be rounded to 0 stop at this share of a step. At 0 itself a one-sided p-value is 1/2, so
# Storey's estimate would lose the negative rows, and a sound procedure would seem to mishandle ties.
_NEAR_ZERO = 0.01


class ZValues(Kind):
    name, arguments, noun = "z", ("z",), "z-values"
    nulls = "standard normal nulls"
    has_columns = True
    reshaped = Reshaped("a vector of z-values", "lambda z, q: f(z[:, 0], q)", "function(z, q) f(z[, 1], q)")

    def inputs(self, z: Floats, is_null: Mask, case: GaussianCase, rng: Generator) -> Inputs:
        if not case.step:
            return (z,)
        return (np.copysign(np.maximum(truncated(np.abs(z), case.step), _NEAR_ZERO * case.step), z),)

    def has_control(self, case: object) -> bool:
        return isinstance(case, GaussianCase) and case.step > 0

    def assumption(self, case: GaussianCase) -> str:
        if case.step:
            return "Each null row is standard normal, and is then rounded towards 0, keeping its sign."
        return "Each null row is standard normal" + ", and is then rounded" * case.rounded + "."

    def easy_problems(self, z: Floats, p: Floats, signals: int, q: float) -> list[Inputs]:
        return [(z,), (z[:, 0],)]
