"""What summaries, pictures and JSON say of the bound on the false discovery proportion."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from nrfdr.common.arrays import Mask
from nrfdr.result.fdp import FdpBound, check_confidence

# A warning withholds the number, unless it has one of these phrases. On real gene noise the bound failed in
# two fifths of the studies whose centre was wider than the null. docs/fdp.md has the figures.
_HARMLESS_WARNINGS = (
    "A null that is too wide costs discoveries",  # The null p-values are then too large.
    "assumes that the null has no heavy tails",  # The bound kept its coverage on real gene noise.
    "The data were folded too",  # Folded null rows follow the folded null.
)
# So does a guarantee with this phrase. After limma's analysis of real genes the bound failed in 43 of 154.
FACTORS_LEFT_IN = "hidden factors were not removed"


@dataclass(frozen=True)
class FdpStatement:
    """How many of the discoveries are real. As a string it is one sentence, or empty if there are none.

    Attributes
    ----------
    confidence : float
    discoveries : int
    real_at_least : int or None
        None if the number is withheld.
    approximate : bool
        Whether the call's guarantee, and so this bound, is only approximate.
    withheld : str or None
        Why no number is given, if none is.
    """

    confidence: float
    discoveries: int
    real_at_least: int | None
    approximate: bool
    withheld: str | None = None

    @classmethod
    def of(
        cls, bound: FdpBound, rejected: Mask, confidence: float, guarantee: str, warnings: Sequence[str]
    ) -> Self:
        """The statement for a call with these discoveries, this text of its guarantee, and these warnings."""
        check_confidence(confidence)
        found, approximate = int(np.count_nonzero(rejected)), "approximate" in guarantee
        if found and not all(any(phrase in text for phrase in _HARMLESS_WARNINGS) for text in warnings):
            reason = "the warning suggests that its assumptions fail, and it can then be far too low"
            return cls(float(confidence), found, None, approximate, reason)
        if found and FACTORS_LEFT_IN in guarantee:
            reason = f"{FACTORS_LEFT_IN}, and the share then varies far more than the bound allows for"
            return cls(float(confidence), found, None, approximate, reason)
        return cls(float(confidence), found, found - bound.most_false(rejected, confidence), approximate)

    @property
    def bound(self) -> float | None:
        """The upper bound on the false discovery proportion, or None if it is withheld."""
        if self.real_at_least is None:
            return None
        return (self.discoveries - self.real_at_least) / max(self.discoveries, 1)

    @property
    def confidence_text(self) -> str:
        """Such as "95% confidence" or "approximate 95% confidence"."""
        return f"{'approximate ' * self.approximate}{100 * self.confidence:.10g}% confidence"

    def to_dict(self) -> dict[str, Any]:
        """The fields of `fdp_bound` in the JSON of `nrfdr run`."""
        names = ("confidence", "bound", "real_at_least", "approximate", "withheld")
        return {name: getattr(self, name) for name in names}

    def __str__(self) -> str:
        found, real = self.discoveries, self.real_at_least
        if real is None:
            return f"No bound on the share of false discoveries is given, because {self.withheld}."
        if not found:
            return ""
        these = "this discovery" if found == 1 else f"these {found:,} discoveries"
        if not real:
            any_of = "any of " * (found > 1)
            return (
                f"The evidence is too weak to say with {self.confidence_text} that {any_of}{these} is real."
            )
        if real == found:
            return f"With {self.confidence_text}, {these} {'is' if found == 1 else 'are all'} real."
        share = math.ceil(1000 * (found - real) / found) / 1000  # Rounded up, so that it is still a bound.
        verb = "is" if real == 1 else "are"
        return f"With {self.confidence_text}, at least {real:,} of {these} {verb} real (FDP ≤ {share:g})."
