"""The candidates as the estimator takes them: whitened points, and weighted samples of the rows."""

from dataclasses import dataclass

import numpy as np

from nrfdr.common.arrays import Floats, Ints, Mask
from nrfdr.core.masking import Masked
from nrfdr.rules.mixture.observations import Observations, coordinates
from nrfdr.rules.side.reduction import reduced
from nrfdr.rules.side.standardising import FAR, standardised

_PRECISION: type = np.float32  # As in `Observations`.


@dataclass(frozen=True, eq=False)
class Candidates:
    """Points at which the null is N(0, I). A point is a candidate's `own` values, then its row's `shared`."""

    own: Floats  # (n, K + 1, d)
    shared: Floats  # (n, columns): in `locate`, the other columns, or a few axes in place of many.
    is_one_sided: Mask  # The own columns in which only large values are evidence.
    first_covariate: int  # The columns of the side information before this one went into `shared`.

    @classmethod
    def of(cls, masked: Masked, shared_columns: int = 0) -> "Candidates":
        shape = masked.candidates.shape
        if masked.null is None:
            own, is_one_sided = standardised(masked.candidates)
        else:
            own = coordinates(masked.null, masked.candidates.reshape(-1, shape[2])).T
            is_one_sided = masked.null.folded
        own = own.reshape(shape)
        shared = reduced(masked.side[:, :shared_columns].clip(-FAR, FAR), own[:, :, 0]).clip(-FAR, FAR)
        return cls(own.astype(_PRECISION, order="C"), shared.astype(_PRECISION), is_one_sided, shared_columns)

    @property
    def d(self) -> int:
        return int(self.own.shape[2] + self.shared.shape[1])

    def points(self, rows: Ints, places: Ints) -> Floats:
        """The (d, points) array of the candidates at these rows and places."""
        return np.ascontiguousarray(np.hstack([self.own[rows, places], self.shared[rows]]).T)

    def observe(self, masked: Masked, rows: Ints, weight: Floats, may_narrow: bool = False) -> Observations:
        """These rows, each with the candidates that may still be its real value."""
        possible, real = np.zeros((len(rows), self.own.shape[1]), dtype=bool), masked.real[rows, None]
        np.put_along_axis(possible, np.where(real < 0, masked.playing[rows], real), True, axis=1)
        row, places = np.nonzero(possible)
        return Observations(self.points(rows[row], places), weight, row=row, may_narrow=may_narrow)


def sample_rows(importance: Floats, size: float, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """About `size` rows, with chances in proportion to `importance`, and the inverse of each one's chance."""
    if len(importance) <= size:
        return np.arange(len(importance)), np.ones(len(importance))
    chances = importance.astype(np.float64)
    for _ in range(3):  # Capping the chances at 1 lowers their sum.
        chances = np.minimum(chances * (size / chances.sum()), 1)
    rows = np.flatnonzero(np.diff(np.floor(np.cumsum(chances) + rng.random()), prepend=0) > 0)
    return rows, 1 / chances[rows]
