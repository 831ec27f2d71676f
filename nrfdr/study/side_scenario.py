"""The scenario `side`: covariates that tell how likely a row is to be a signal, and how strong a one."""

import numbers
from collections.abc import Callable

import numpy as np
from scipy.special import expit, logit

from nrfdr.common.arguments import require_choice
from nrfdr.common.arrays import Floats
from nrfdr.errors import InputError
from nrfdr.study.datasets import Dataset

# From uniform covariates: each row's chance of being a signal, and the factor on a signal's strength.
Shape = Callable[[Floats], tuple[Floats, Floats | float]]


def _bump(distance: Floats, width: float) -> Floats:
    return np.exp(-np.square(distance / width))


# Each shape, and the number of covariates that the methods are given.
SHAPES: dict[str, tuple[int, Shape]] = {
    "rising": (1, lambda x: (expit(6 * x[:, 0] - 5.5), 1)),
    "rising-rarer": (1, lambda x: (expit(6 * x[:, 0] - 6), 1)),
    "bump": (1, lambda x: (0.01 + 0.5 * _bump(x[:, 0] - 0.4, 0.1), 1)),
    "useless": (1, lambda x: (np.full(len(x), 0.1), 1)),
    "step": (1, lambda x: (np.where(x[:, 0] > 0.85, 0.6, 0.02), 1)),
    "waves": (1, lambda x: (expit(2.5 * np.sin(6 * np.pi * x[:, 0]) - 2.8), 1)),
    "stronger": (1, lambda x: (np.full(len(x), 0.2), 0.2 + 1.3 * x[:, 0])),
    "additive": (3, lambda x: (expit(4 * x[:, 0] - 3 * x[:, 1] + 2 * np.abs(2 * x[:, 2] - 1) - 4), 1)),
    "disc": (2, lambda x: (0.01 + 0.7 * _bump(np.hypot(x[:, 0] - 0.3, x[:, 1] - 0.6), 0.22), 1)),
    "one-of-ten": (10, lambda x: (expit(-7 * x[:, 6] + 0.5), 1)),
}


class SideScenario:
    """Nulls N(0, I), and signals shifted along (1, …, 1), whose share follows `shape`.

    The shift has the length `strength`, and with `two_sided` a random sign.
    """

    default_methods = ("compete", "peel-adaptive", "chi2", "side-oracle")

    def __call__(
        self,
        n: int,
        d: int,
        rng: np.random.Generator,
        *,
        shape: str = "rising",
        strength: float = 2.5,
        two_sided: bool = False,
    ) -> Dataset:
        require_choice("shape", shape, tuple(SHAPES))
        if not isinstance(strength, numbers.Real):
            raise InputError(f"strength must be a number, got {strength!r}")
        covariates, of_side = SHAPES[shape]
        side = rng.random((n, covariates))
        share, factor = of_side(side)
        length = np.broadcast_to(strength * factor, n)
        non_null = rng.random(n) < share
        sign = rng.choice([-1, 1], n) if two_sided else 1
        z = rng.standard_normal((n, d)) + (non_null * sign * length / np.sqrt(d))[:, None]

        along = length * z.sum(axis=1) / np.sqrt(d)
        log_ratio = (np.logaddexp(along, -along) - np.log(2) if two_sided else along) - length**2 / 2
        return Dataset(z, non_null, side=side, local_fdr=expit(-logit(share) - log_ratio))
