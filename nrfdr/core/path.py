"""The record of a growth: its steps, and the mass at which any point enters."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nrfdr.common.arrays import Floats, Ints, Score
from nrfdr.core.protocol import Step
from nrfdr.errors import InputError

_BATCH = 2**18  # Rows scored in one call, which bounds the memory that a score can take.


@dataclass(frozen=True, eq=False)
class Piece:
    """One step as it was taken: it covered every point still outside whose key is at most `threshold`."""

    number: int  # The rule's steps count from 1. The initial region is step 0.
    step: Step
    threshold: float
    draws_before: int
    draw_keys: Floats  # Of the draws that it covered, in increasing order.


@dataclass(frozen=True, eq=False)
class Path:
    """Nested regions: region k is the union of the level sets of pieces 0 to k."""

    peeling: bool
    n_draws: int
    pieces: list[Piece]

    def keys(self, score: Score, points: Floats) -> Floats:
        """The order of entry, smallest first: `peel` covers low scores first, and `nr` high ones."""
        batches = [
            _evaluate(score, points[start : start + _BATCH]) for start in range(0, len(points), _BATCH)
        ]
        scores = np.concatenate(batches) if batches else np.empty(0)
        return scores if self.peeling else -scores

    def counts(self, piece: Piece, keys: Floats) -> Ints:
        """M + 1 times the p-value of points that enter in `piece`. Tied draws count against them."""
        if self.peeling:
            draws_outside = self.n_draws - piece.draws_before - np.searchsorted(piece.draw_keys, keys, "left")
            return 1 + draws_outside
        draws_inside = piece.draws_before + np.searchsorted(piece.draw_keys, keys, "right")
        return 1 + draws_inside

    def assign_to_pieces(self, points: Floats) -> Iterator[tuple[Piece, Ints, Floats]]:
        """For each piece, the rows of `points` that enter in it, and their keys."""
        outside = np.arange(len(points))
        for piece in self.pieces:
            keys = self.keys(piece.step.score, points.take(outside, axis=0))
            enters = keys <= piece.threshold
            yield piece, outside[enters], keys[enters]
            outside = outside[~enters]

    def pvalues(self, points: Floats) -> Floats:
        """The p-value that this path gives to new points. What it never covered enters as one tie."""
        last = self.pieces[-1]
        draws_left = self.n_draws - last.draws_before - len(last.draw_keys)
        counts: Floats = np.full(len(points), 1.0 + (draws_left if self.peeling else self.n_draws))
        for piece, rows, keys in self.assign_to_pieces(points):
            counts[rows] = self.counts(piece, keys)
        return counts / (self.n_draws + 1)


def _evaluate(score: Score, points: Floats) -> Floats:
    # The score gets a copy, which it may change. It may overflow too: ±inf is a good score.
    with np.errstate(all="ignore"):
        scores = np.asarray(score(points.copy()))
    if scores.shape == () and len(points) == 1:  # As SciPy's multivariate densities answer one point.
        scores = scores.reshape(1)
    if scores.shape != (len(points),):
        raise InputError(
            f"a score must give one number for each point: for points of shape {points.shape} "
            f"it must return shape ({len(points)},), but returned shape {scores.shape}"
        )
    if scores.dtype.kind not in "biuf":
        raise InputError(f"a score must return real numbers, but returned dtype {scores.dtype}")
    if np.isnan(scores).any():
        point = np.array2string(points[np.isnan(scores).argmax()], threshold=8, precision=4)
        raise InputError(f"the score is NaN at the point {point}: it must be a number or ±inf everywhere")
    return scores.astype(np.float64, copy=False)
