"""What the learning rules share: bounded whitened coordinates, and the guard on the null's centre."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from nrfdr.common.arrays import Floats, Ints
from nrfdr.nulls import GaussianNull

# The ball that holds this much null mass is ranked last. Real nulls are often too narrow, or piled at
# 0, which makes the centre denser than the null without being a discovery.
CENTRE_MASS = 0.1
_LOW = -1e6
LAST = 3 * _LOW  # The score of a row of zeros.
_FAR = 40.0  # In null standard deviations. Beyond it the null has no mass that a float can hold.


def features(null: GaussianNull, points: Floats, kind: type = np.float64) -> Floats:
    """Whitened points, with extreme values pulled in so that they cannot spoil a fit."""
    with np.errstate(over="ignore"):
        white: Floats = null.whiten(points).astype(kind, order="C", copy=False)
    is_within = white.min(initial=0) >= -_FAR and white.max(initial=0) <= _FAR  # Quicker than a clip.
    return white if is_within else np.clip(white, -_FAR, _FAR)


def squared_norm(x: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", x, x))


def zero_rows(points: Floats) -> Ints:
    """The rows that are 0 throughout, as p = 1 and filled-in gaps give."""
    zeros = np.flatnonzero(points[:, 0] == 0)
    return zeros[~points[zeros].any(axis=1)]


def subsample(points: Floats, most: int, rng: np.random.Generator) -> Floats:
    if len(points) <= most:
        return points
    return points.take(np.sort(rng.choice(len(points), most, replace=False)), axis=0)


@dataclass(frozen=True, eq=False)
class GuardedScore:
    """A score of whitened points that ranks the centre of the null, and rows of zeros, below all else."""

    null: GaussianNull
    score: Callable[[Floats], Floats]

    def __call__(self, points: Floats) -> Floats:
        x = features(self.null, points)
        radius = squared_norm(x)
        central = radius < special.chdtri(x.shape[1], 1 - CENTRE_MASS)
        scores = np.where(central, _LOW * (2 - radius / x.shape[1]), np.maximum(self.score(x), _LOW))
        scores[zero_rows(points)] = LAST
        return scores
