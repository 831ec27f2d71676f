"""A vector of e-values: each null is at least 0, and has a mean of at most 1 (Wang and Ramdas, 2022).

Likelihood ratios are far from the worst such nulls. The worst put all of their mean on one of the
procedure's own thresholds.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from nrfdr.common.arrays import Floats, Mask
from nrfdr.verify.certifier.claim import StatedClaim
from nrfdr.verify.certifier.exact.bench import ExactEvaluator
from nrfdr.verify.certifier.exact.cases import Draft
from nrfdr.verify.certifier.kinds.base import Generator, Kind, floored
from nrfdr.verify.certifier.kinds.e_values import laws
from nrfdr.verify.certifier.kinds.e_values.cases import MEAN, NOISE
from nrfdr.verify.certifier.kinds.p_values import grids, streams
from nrfdr.verify.certifier.simulated.gaussian import GaussianCase
from nrfdr.verify.certifier.subject import Inputs

_RATIO, _ALL_OR_NOTHING, _CALIBRATED = "likelihood ratios", "all-or-nothing e-values", "calibrated p-values"


class EValues(Kind):
    name, arguments, noun = "e", ("e",), "e-values"
    nulls = "e-values made from standard normal nulls"
    encodings = (_RATIO, _ALL_OR_NOTHING, _CALIBRATED)
    is_easily_confused = True

    def inputs(self, z: Floats, is_null: Mask, case: GaussianCase, rng: Generator) -> Inputs:
        score, scale = floored(z[:, 0], case.step), case.scale or 3.0
        if case.encoding == _ALL_OR_NOTHING:
            # An even spread over (1, 1 + NOISE) times the scale leaves no ties, and keeps the mean.
            p, top = special.ndtr(-score), scale * (1 + NOISE)
            e = np.where(p <= 1 / (top * (1 + NOISE)), top - scale * NOISE * p * top, NOISE * (1 - p) / 2)
            return (np.where(e > 1, scale, 0.0) if case.step else e,)
        if case.encoding == _CALIBRATED:  # κ·p^(κ − 1), with κ = 1/scale.
            return (np.exp(np.minimum((1 / scale - 1) * special.log_ndtr(-score), 200)) / scale,)
        return (np.exp(np.minimum(scale * score - scale**2 / 2, 200)),)

    def assumption(self, case: GaussianCase) -> str:
        return (
            "Each null is made from a z-value that was rounded, so it need not be valid."
            if case.rounded
            else MEAN
        )

    def easy_problems(self, z: Floats, p: Floats, signals: int, q: float) -> list[Inputs]:
        return [(np.concatenate([1 / p[:signals, 0], 1.6 + z[signals:, 0]]),)]

    def adapt(self, case: GaussianCase, claim: StatedClaim, turn: int) -> GaussianCase:
        if turn % 3 == 2:
            return replace(case, encoding=(_RATIO, _CALIBRATED)[turn // 3 % 2], scale=3.0)
        # e-BH rejects a null beside all the signals from this value on. Bolder code does so from a lower one.
        threshold = case.n / (claim.q * (case.n1 + 1))
        slip = (1.0, 1.4, 2.0, 1.2, 2.8)[turn % 5]
        return replace(
            case, encoding=_ALL_OR_NOTHING, scale=max(math.ceil(100 * threshold / slip) / 100, 1.5)
        )

    def exact_cases(
        self, bench: ExactEvaluator, claim: StatedClaim, sizes: list[int] | None
    ) -> Iterator[Draft]:
        for n in sizes or (streams.SIZES if claim.online else [1, *grids.default_sizes(claim.q)]):
            yield from map(Draft, laws.cases_of_size(bench, claim, n))

    def fault_in(self, inputs: tuple[Any, ...]) -> str | None:
        return "e-values, but some are negative" if (inputs[0] < 0).any(axis=None) else None
