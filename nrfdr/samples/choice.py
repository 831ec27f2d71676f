"""Choose between the plain analysis, which is limma's, and the one with hidden factors removed.

The thresholds were tuned on the matrices that docs/samples.md lists as tuned on.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special, stats

from nrfdr.common.arrays import Floats, Mask
from nrfdr.nulls import GaussianNull

_LEVEL = 0.1
# The share of signals that makes a response broad. It is 0.05 when 5% of the genes differ, and was 0.15 to
# 0.88 in real responses. With several columns a rule can learn the direction of a chance factor, so the plain
# analysis is riskier: a threshold of 0.08 took the FDR to 0.17 when 10% of the genes differed.
_BROAD_IN_ONE_COLUMN, _BROAD_IN_SEVERAL = 0.12, 0.2
# No statistic tells a batch from a response if the groups differ in a factor far more than by chance. In all
# three real comparisons of that kind it was the response: the plain analysis found 23% of the genes or more,
# and the adjusted list was 1.5% of that or more. A simulated batch with no response left at most 0.3%.
_MANY, _NEXT_TO_NONE = 0.05, 0.005
_KEPT = 0.85  # Of the plain list,
_CLEAR_GAIN = 1.1  # unless the adjusted list is this much longer.
# With three samples a group and few signals, removing factors kept 0.8 to 0.9 of the power, at no lower FDR.
_TOO_FEW_DF = 4


@dataclass(frozen=True)
class Choice:
    """Which analysis `compare` used, and why.

    Attributes
    ----------
    used : "plain" or "adjusted"
        The plain analysis is limma's. The adjusted one removes hidden factors.
    reason : str
    plain, adjusted : int
        How many genes each finds by χ² tests and the Benjamini-Hochberg procedure at q = 0.1.
    both : int
        How many they both find, in the same direction.
    """

    used: Literal["plain", "adjusted"]
    reason: str
    plain: int
    adjusted: int
    both: int

    def __str__(self) -> str:
        return (
            f"analysis: {self.used}, because {self.reason}\n"
            f"  by BH at q = {_LEVEL}, the plain analysis (limma's) finds {self.plain:,} genes, and the one "
            f"adjusted for hidden factors {self.adjusted:,}; {self.both:,} are in both"
        )


@dataclass(frozen=True)
class ChoiceStatistics:
    """What the choice rests on. None of it depends on the seed."""

    plain: int
    adjusted: int
    both: int
    genes: int
    columns: int
    df: int  # The most that a layer has.
    signal_share: float  # Of the genes, once the factors are removed, less that of a null table.
    is_confounded: bool  # Whether the groups differ in the factors far more than by chance.

    def choice(self, used: Literal["plain", "adjusted"], reason: str) -> Choice:
        return Choice(used, reason, self.plain, self.adjusted, self.both)


def count_discoveries(
    plain: Floats, plain_null: GaussianNull, adjusted: Floats, adjusted_null: GaussianNull
) -> tuple[int, int, int]:
    """How many genes each analysis finds, and how many both find in the same direction."""
    first, second = _found(plain, plain_null), _found(adjusted, adjusted_null)
    both = first & second & (np.einsum("ij,ij->i", plain, adjusted) > 0)
    return int(first.sum()), int(second.sum()), int(both.sum())


def _found(z: Floats, null: GaussianNull) -> Mask:
    pvalues = special.chdtrc(np.maximum(np.count_nonzero(z, axis=1), 1), null.squared_radius(z))
    return np.asarray(stats.false_discovery_control(pvalues) <= _LEVEL)


def choose(found: ChoiceStatistics) -> Choice:
    if found.is_confounded and found.plain >= _MANY * found.genes:
        if found.adjusted < _NEXT_TO_NONE * found.plain:
            return found.choice("adjusted", "hidden factors explain the whole difference, as a batch would")
        return found.choice("plain", "many genes differ along a hidden factor, which may be the response")
    if found.signal_share < (_BROAD_IN_ONE_COLUMN if found.columns == 1 else _BROAD_IN_SEVERAL):
        if found.columns == 1 and found.df <= _TOO_FEW_DF and not found.is_confounded:
            return found.choice("plain", "there are too few samples to estimate hidden factors well")
        return found.choice("adjusted", "few genes differ, apart from the hidden factors")
    loses_part = found.both < _KEPT * found.plain and found.adjusted < _CLEAR_GAIN * found.plain
    if found.adjusted < found.plain or loses_part:
        return found.choice("plain", "the response is broad, and removing factors would remove part of it")
    return found.choice("adjusted", "the response is broad, and removing factors finds no less of it")
