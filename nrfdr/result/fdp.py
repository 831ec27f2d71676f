"""The simultaneous bound on the false discovery proportion. docs/guarantees.md has the proof.

An envelope says that at most v null rows have a count of at most c, for several pairs (c, v) at once. If
that is so, any set has at most v null rows among those of its rows, and the rest may all be null.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from nrfdr.common.arguments import require_share
from nrfdr.common.arrays import Floats, Mask
from nrfdr.errors import InputError

if TYPE_CHECKING:
    from theory.envelopes import Envelope

# The tail's share of 1 − confidence. At 95% it vouches for every row that the tail rejects at q ≤ 0.5.
TAIL_SHARE = 0.1
# The chance of crossing is computed in floats, with an error of about 1e-13.
_HIGHEST_CONFIDENCE = 1 - 1e-9


@dataclass(frozen=True, eq=False)
class FdpBound:
    """What the bound needs of a finished call. Each array has a value for every row, NaN if it was omitted.

    Attributes
    ----------
    counts : (n,) array
        The p-values times `draws` + 1, or the p-values themselves where the masses were exact.
    draws, mirrors : int, optional
        The null draws that counted the masses, or in a competition the mirrors of each row.
    tail_pvalues : (n,) array, optional
        The exact p-values of the tail's test, if the call had one.
    """

    counts: Floats
    draws: int | None = None
    mirrors: int | None = None
    tail_pvalues: Floats | None = None

    @classmethod
    def of_path(cls, pvalues: Floats, draws: int | None, tail_pvalues: Floats | None = None) -> Self:
        """The bound for `peel` or `nr`."""
        counts = pvalues if draws is None else np.rint(pvalues * (draws + 1))
        return cls(counts, draws=draws, tail_pvalues=tail_pvalues)

    @classmethod
    def of_competition(cls, counts: Floats, mirrors: int, tail_pvalues: Floats | None = None) -> Self:
        """The bound for `compete`, or for one column of `locate`.

        A row whose real value is its target has the count 1 + the mirrors left just before its group
        leaves. Every other tested row has an infinite count.
        """
        return cls(counts, mirrors=mirrors, tail_pvalues=tail_pvalues)

    def share(self, rows: Mask, confidence: float) -> float:
        """The upper bound on the share of null rows among `rows`, or 0 if there are none."""
        return self.most_false(rows, confidence) / max(int(np.count_nonzero(rows)), 1)

    def most_false(self, rows: Mask, confidence: float) -> int:
        """The upper bound on the number of null rows among `rows`. An omitted row may be null."""
        check_confidence(confidence)
        if not rows.any():
            return 0
        n, alpha = int(np.count_nonzero(~np.isnan(self.counts))), 1 - float(confidence)
        if self.tail_pvalues is not None:
            # By Bonferroni's inequality, the rows this far out are all real.
            rows = rows & ~(self.tail_pvalues <= TAIL_SHARE * alpha / n)
            alpha *= 1 - TAIL_SHARE
        envelope = self._envelope(n, alpha)
        counts = np.sort(self.counts[rows])  # NaN sorts last, above every threshold.
        above = len(counts) - np.searchsorted(counts, envelope.thresholds, side="right")
        return int(np.min(np.add(envelope.limits, above), initial=len(counts)))

    def _envelope(self, n: int, alpha: float) -> "Envelope":
        from theory import envelopes  # Here, so that a call that never asks for the bound does not load it.

        if self.mirrors is not None:
            return envelopes.calibrate(envelopes.CompetitionProcess(n, self.mirrors), alpha)
        if self.draws is not None:
            return envelopes.calibrate(envelopes.ConformalProcess(n, self.draws), alpha)
        return envelopes.calibrate(envelopes.UniformProcess(n), alpha)


def check_confidence(confidence: float, name: str = "confidence") -> None:
    require_share(name, confidence)
    if confidence > _HIGHEST_CONFIDENCE:
        raise InputError(f"{name} must be at most {_HIGHEST_CONFIDENCE}, got {confidence!r}")
