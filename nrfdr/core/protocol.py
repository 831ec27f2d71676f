"""What a rule is shown, and what it answers."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nrfdr.common.arrays import Floats, Score
from nrfdr.errors import InputError
from nrfdr.nulls import GaussianNull


@dataclass(frozen=True, eq=False, repr=False)
class Seen:
    """All that a rule may know when it picks its next step. The arrays are read-only.

    Attributes
    ----------
    z, draws : (k, d) arrays
        The data and the null draws covered so far, in the order in which they entered.
    n, n_draws : int
        How many data points and null draws there are in all.
    null : GaussianNull
        The null; for a `SampledNull` its reference, since its draws would give away the labels.
    rng : numpy.random.Generator
        The only source of randomness that a rule may use.
    pool : (k, d) array or None
        In `peel`, the uncovered data and draws together, sorted so as to hide which is which.
    """

    z: Floats
    draws: Floats
    n: int
    n_draws: int
    null: GaussianNull
    rng: np.random.Generator
    pool: Floats | None

    @property
    def mass(self) -> float:
        """The null mass covered so far, as counted by the draws."""
        return len(self.draws) / (self.n_draws + 1)

    def __repr__(self) -> str:
        return f"<Seen: {len(self.z)} of {self.n} points and {len(self.draws)} of {self.n_draws} draws>"


@dataclass(frozen=True)
class Step:
    """The next piece of the region: a level set of `score`, which ends at the first limit met.

    A limit already met covers one point, and one out of reach covers the rest. Points whose scores tie
    enter together. With no limit, `nr` adds a quarter to the data covered, and `peel` covers a third
    of the draws that are left.

    Attributes
    ----------
    score : callable
        Maps (k, d) points to k numbers, point by point. Higher means more like a discovery: `nr`
        covers the highest first, `peel` the lowest.
    mass : float in (0, 1], optional
        End on the draw that brings all the covered draws to `floor(mass * (n_draws + 1))`.
    points : int, optional
        End on this many new data points.
    """

    score: Score
    mass: float | None = None
    points: int | None = None

    def __post_init__(self) -> None:
        if not callable(self.score):
            raise InputError(f"Step's score must be a function of points, got a {type(self.score).__name__}")
        if self.mass is not None and not (isinstance(self.mass, numbers.Real) and 0 < self.mass <= 1):
            raise InputError(f"Step's mass is cumulative and must be in (0, 1], got {self.mass!r}")
        if self.points is not None and not (isinstance(self.points, numbers.Integral) and self.points >= 1):
            raise InputError(f"Step's points must be an integer of at least 1, got {self.points!r}")


Rule = Callable[[Seen], Step]


def rule_name(rule: object) -> str:
    """A short name for summaries."""
    return str(getattr(rule, "__name__", type(rule).__name__))
