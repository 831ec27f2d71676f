"""What is averaged over the runs: the FDP or the event of a false rejection, at the end or part way."""

from dataclasses import dataclass

import numpy as np

from nrfdr.common.arguments import require_count
from nrfdr.common.arrays import Floats, Mask

Counts = tuple[int, int]  # The numerator and the denominator of one run's loss.


def counts_of(rejected: Mask, is_null: Mask) -> Counts:
    """The nulls that are rejected, and all the rows that are."""
    return int(np.count_nonzero(rejected & is_null)), int(np.count_nonzero(rejected))


@dataclass(frozen=True)
class ErrorRate:
    """The FDR, or the FWER, among the first `time` rows. Either is the mean of a loss in [0, 1]."""

    is_familywise: bool = False
    time: int | None = None

    def __post_init__(self) -> None:
        if self.time is not None:
            require_count("time", self.time)

    @property
    def name(self) -> str:
        return "FWER" if self.is_familywise else "FDR"

    def counts(self, rejected: Mask, is_null: Mask) -> Counts:
        false, size = counts_of(rejected[: self.time], is_null[: self.time])
        return (min(false, 1), 1) if self.is_familywise else (false, max(size, 1))

    def loss(self, rejected: Mask, is_null: Mask) -> float:
        false, size = self.counts(rejected, is_null)
        return false / size

    def losses(self, rejected: Mask, is_null: Mask) -> Floats:
        """The loss at each time."""
        false = np.cumsum(rejected & is_null, dtype=np.float64)
        return np.minimum(false, 1) if self.is_familywise else false / np.maximum(np.cumsum(rejected), 1)
