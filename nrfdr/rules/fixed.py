"""Rules that are settled before the data are seen."""

from dataclasses import dataclass

from nrfdr.common.arrays import Score
from nrfdr.core.protocol import Seen, Step
from nrfdr.errors import InputError


@dataclass(frozen=True)
class Fixed:
    """Rank the points by one `score`, which maps (k, d) points to k numbers.

    If the score was chosen without looking at the data, `nr` has FDR ≤ π0·q with no correction.

    Coq checks that bound as `nr_fixed_fdr`.

    Parameters
    ----------
    score : callable
        Higher scores are more like discoveries. A point's score must not depend on the other points.
    """

    score: Score

    def __post_init__(self) -> None:
        if not callable(self.score):
            raise InputError(f"Fixed needs a function of points, got a {type(self.score).__name__}")

    def __call__(self, seen: Seen) -> Step:
        return Step(self.score, mass=1.0)


@dataclass(frozen=True)
class Radial:
    """Rank the points by their Mahalanobis distance from the null's mean.

    Under a `GaussianNull` the masses are exact χ² tails unless `draws` is given. `peel` is then the
    Benjamini-Hochberg procedure on those p-values, and `nr` with `initial_mass=0` its step-down form.
    """

    def __call__(self, seen: Seen) -> Step:
        return Step(seen.null.squared_radius, mass=1.0)
