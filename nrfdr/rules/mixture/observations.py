"""What the estimator is fitted to: weighted points, each of which may or may not be a real row of data."""

import math
from functools import cached_property

import numpy as np
from scipy import special

from nrfdr.common.arrays import Floats, Ints
from nrfdr.nulls import GaussianNull
from nrfdr.rules.geometry import features

TINY = 1e-9  # Keeps divisions finite, and products of single-precision numbers clear of slow subnormals.
_LOWEST_QUANTILE = -3.5  # What a p-value of 1 becomes.


def coordinates(null: GaussianNull, points: Floats, kind: type = np.float32) -> Floats:
    """The points as columns, where the null is N(0, I). A folded column becomes a normal quantile."""
    x = features(null, points, kind).T
    if null.folded.any():
        log_p = np.log(2) + special.log_ndtr(-np.abs(x[null.folded], dtype=np.float64))
        x[null.folded] = np.maximum(-special.ndtri_exp(np.minimum(log_p, 0)), _LOWEST_QUANTILE)
    return x


class Points:
    """Whitened points, as the columns of `x`. Arithmetic on them keeps their precision."""

    def __init__(self, x: Floats) -> None:
        self.x = x
        self.squares: Floats = np.square(x)
        self.radius2: Floats = np.ones(len(x), dtype=x.dtype) @ self.squares
        self._sparse: dict[tuple[float, tuple[float, ...]], Floats] = {}

    def sparse_log_ratios(self, variance: float, shares: tuple[float, ...]) -> Floats:
        """For each share, the log likelihood ratio if each column has `variance` with that chance, else 1.

        A share of 0 stands for the limit in which exactly one column has it.
        """
        if (variance, shares) not in self._sparse:
            ratios = np.multiply(self.squares, (1 - 1 / variance) / 2, dtype=np.float32)
            np.exp(ratios.clip(0, 70, out=ratios), out=ratios)  # The cap keeps it finite.
            d, ones = len(ratios), np.ones(len(ratios), dtype=self.x.dtype)
            rows = [
                ones @ np.log(ratios + (1 / p - 1) * variance**0.5) + d * math.log(p / variance**0.5)
                if p
                else np.log(ones @ ratios / (d * variance**0.5))
                for p in shares
            ]
            self._sparse[variance, shares] = np.reshape(rows, (len(shares), self.x.shape[1]))
        return self._sparse[variance, shares]


class Observations(Points):
    """Rows of data, each seen as one point, or as several candidates of which one is real.

    Parameters
    ----------
    x : (d, points) array
        Whitened points, as `coordinates` gives them.
    weight : (rows,) array, default 1
        How many rows each stands for, if they are a sample.
    background : (rows,) array, default 0
        The number of null draws that a row cannot be told from: M for the pool of `peel`.
    row : (points,) array, optional
        Each point's row, as in 0, 0, 0, 1, 2, 2. By default each point is a row.
    log_chance : (points,) array, optional
        The log of each candidate's prior chance of being real. By default a row's are equally likely.
    may_narrow : bool
        Whether a component may be narrower than the null.
    """

    def __init__(
        self,
        x: Floats,
        weight: Floats | None = None,
        background: Floats | None = None,
        *,
        row: Ints | None = None,
        log_chance: Floats | None = None,
        may_narrow: bool = True,
    ) -> None:
        # Single precision is enough for a fit, and makes it three times as fast.
        super().__init__(np.ascontiguousarray(x, dtype=np.float32))
        self.row, self.may_narrow = row, may_narrow
        counts = np.ones(x.shape[1], dtype=np.intp) if row is None else np.bincount(row)
        self._starts = np.cumsum(counts) - counts
        self.row_weight: Floats = np.asarray(np.ones(len(counts)) if weight is None else weight, np.float32)
        self.weight = self.to_points(self.row_weight)
        with np.errstate(divide="ignore"):
            logs = np.log(np.zeros(len(counts)) if background is None else background, dtype=np.float32)
        self.log_background = self.to_points(logs)
        chances = -np.log(self.to_points(counts.astype(np.float32))) if log_chance is None else log_chance
        self.log_chance: Floats = chances.astype(np.float32)

    def to_points(self, values: Floats) -> Floats:
        """Give each point its row's value. The rows are the last axis."""
        return values if self.row is None else values.take(self.row, axis=-1)

    def by_row(self, values: Floats, combine: np.ufunc = np.add) -> Floats:
        """Combine the values of each row's points, which are the last axis."""
        return values if self.row is None else np.asarray(combine.reduceat(values, self._starts, axis=-1))

    def information(self, responsibility: Floats) -> tuple[float, float]:
        """How many labelled points a term's responsibilities are worth, and the weights' design effect.

        The design effect (Kish 1965) is the factor by which sampling has inflated an estimate's variance.
        """
        squares = self.weight * np.square(responsibility)
        information = float(squares.sum()) + TINY
        return information, max(1.0, float(squares @ self.weight) / information)

    @cached_property
    def total_weight(self) -> float:
        return float(self.row_weight.sum())
