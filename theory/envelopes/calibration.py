"""Choose an envelope from sizes alone, as tight as its coverage allows.

Each rank gets a small chance to cross, and one factor scales all those chances. The choices below decide
only how tight the envelope is. Its coverage is computed afterwards, whatever they are.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from theory.arguments import Floats
from theory.envelopes.processes import NullProcess

# Beyond the first 100, each rank with a threshold is 2% above the last: under 600 for a million rows.
_RANK_SPACING = 0.02
# Rank k gets a chance in proportion to about 1/(_FIRST_RANKS + k), since short lists are common and one false
# row weighs most in them. At 95% and q = 0.1, equal chances allow 7 false rows of 20 and 95 of 690. These
# allow 6 and 96.
_FIRST_RANKS = 15
# The factor is the largest power of 2 ** (-1/32) that is safe. On a fixed grid, the envelope does not
# depend on the course of the search, and can only widen as the confidence rises.
_STEPS_PER_HALVING = 32


@dataclass(frozen=True)
class Envelope:
    """With the chance 1 − `crossing_chance`, at most limits[j] null rows are at or under thresholds[j].

    Both rise with j. The thresholds are p-values for a `UniformProcess`, and counts for the others.
    """

    thresholds: tuple[float, ...]
    limits: tuple[int, ...]
    crossing_chance: float


@functools.lru_cache(maxsize=64)
def calibrate(process: NullProcess, alpha: float) -> Envelope:
    """The envelope that this process crosses with a chance of at most `alpha`, and close to it.

    Coq checks that any envelope gives a bound with at least its coverage, as `fdp_bound_covers`.

    Parameters
    ----------
    process : UniformProcess, ConformalProcess or CompetitionProcess
    alpha : float in (0, 1)

    Returns
    -------
    Envelope

    References
    ----------
    Blanchard, Neuvial and Roquain (2020). Post hoc confidence bounds on false positives using reference
    families. Annals of Statistics 48, 1281-1303.

    Examples
    --------
    >>> from theory.envelopes import ConformalProcess
    >>> process = ConformalProcess(10, draws=99)
    >>> envelope = calibrate(process, 0.05)
    >>> envelope.thresholds[:3], envelope.limits[:3]
    ((2.0, 5.0, 9.0), (1, 2, 3))
    >>> round(float(process.coverage(envelope.thresholds, envelope.limits)), 4)
    0.9506
    """
    if not 0 < alpha < 1:
        raise ValueError(f"alpha must be in (0, 1), got {alpha!r}")
    ranks = _ranks(process.n)
    shares = _FIRST_RANKS / (_FIRST_RANKS + (ranks - 1) / process.dispersion)

    # The factor 1, at step 0, would let the first rank cross for certain.
    unsafe, safe, best = 0, math.inf, None
    step = math.ceil(_steps(alpha / min(process.n, 4)))
    while best is None or safe - unsafe > 1:
        envelope = _with_chances(process, ranks, shares * 2 ** (-step / _STEPS_PER_HALVING))
        if envelope.crossing_chance <= alpha:
            safe, best = step, envelope
        else:
            unsafe = step
        # The crossing chance is nearly in proportion to the factor, except where few counts are possible.
        miss = _steps(alpha / envelope.crossing_chance) if envelope.crossing_chance else -math.inf
        guess = step + (math.ceil(miss) if miss > 0 else math.floor(max(miss, -step)))
        step = guess if unsafe < guess < safe else (unsafe + int(safe)) // 2
    return best


def _steps(factor: float) -> float:
    return -_STEPS_PER_HALVING * math.log2(factor)


def _ranks(n: int) -> Floats:
    ranks = [1]
    while ranks[-1] < n:
        ranks.append(min(n, ranks[-1] + max(1, int(ranks[-1] * _RANK_SPACING))))
    return np.array(ranks, dtype=float)


def _with_chances(process: NullProcess, ranks: Floats, chances: Floats) -> Envelope:
    """The envelope that rank k crosses with about its own chance."""
    reached = np.maximum.accumulate(process.thresholds(ranks, chances))
    is_new = np.diff(reached, prepend=0.0) > 0
    thresholds = tuple(float(t) for t in reached[is_new])
    limits = tuple(int(k) - 1 for k in ranks[is_new])
    return Envelope(thresholds, limits, process.crossing_chance(thresholds, limits))
