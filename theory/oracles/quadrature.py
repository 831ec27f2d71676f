"""Masses of the level sets of f1/f0 when it depends on one number: a projection, or a distance.

A level set is then a union of intervals of that number, and its masses are differences of normal or
non-central χ² distribution functions.
"""

import itertools
from collections.abc import Callable

import numpy as np
import scipy  # It loads scipy.optimize, which is slow to import, on first use.
from scipy import special

from theory.arguments import Floats
from theory.oracles.parts import TOLERANCE, NonNullMixture

Tails = Callable[[Floats], tuple[Floats, Floats]]
"""From points of shape (m, 1), the mass below and above them under the null and under each part."""

_REACH = 37.0  # standard deviations: beyond, a mass is too small for a float


class Quadrature:
    """ln(f1/f0) = ln Σ exp(a·x² + b·x + c) on a line, cut into pieces on which it is monotone."""

    def __init__(
        self, weights: Floats, abc: tuple[Floats, Floats, Floats], grid: Floats, tails: Tails
    ) -> None:
        self.weights, self.abc, self.tails = weights, abc, tails
        slopes = np.sign(self._slope(grid))
        grid, slopes = (grid[slopes != 0], slopes[slopes != 0]) if slopes.any() else (grid, slopes)
        turns = [
            scipy.optimize.brentq(lambda x: self._slope(np.array([x]))[0], grid[i], grid[i + 1])
            for i in np.flatnonzero(slopes[1:] != slopes[:-1])
        ]
        self.knots = np.array([grid[0], *turns, grid[-1]])
        self.grid = np.unique(np.append(grid, turns))
        self.heights = self._height(self.grid)

    def _terms(self, x: Floats) -> Floats:
        a, b, c = self.abc
        return (a * x[:, None] + b) * x[:, None] + c

    def _height(self, x: Floats) -> Floats:
        return np.asarray(np.logaddexp.reduce(self._terms(x), axis=1))

    def _slope(self, x: Floats) -> Floats:
        a, b, _ = self.abc
        return np.asarray((special.softmax(self._terms(x), axis=1) * (2 * a * x[:, None] + b)).sum(axis=1))

    def _crossing(self, levels: Floats, x: Floats, heights: Floats) -> Floats:
        """Where a piece, tabulated in order of rising height, meets each level; else its nearer end."""
        cell = np.clip(np.searchsorted(heights, levels), 1, len(x) - 1)
        left, right = np.minimum(x[cell - 1], x[cell]), np.maximum(x[cell - 1], x[cell])
        goals = np.clip(levels, heights[0], heights[-1])
        root = np.interp(goals, heights, x)
        for _ in range(30):
            slope = self._slope(root)
            move = np.divide(self._height(root) - goals, slope, out=np.zeros_like(root), where=slope != 0)
            root, before = np.clip(root - move, left, right), root
            if (np.abs(root - before) <= 1e-9 * (right - left)).all():
                break
        return np.where(levels >= heights[-1], x[-1], np.where(levels <= heights[0], x[0], root))

    def masses(self, levels: Floats) -> tuple[Floats, Floats]:
        """F0 and F1 of the set where ln(f1/f0) exceeds each level."""
        total = np.zeros((len(levels), len(self.weights) + 1))
        for start, stop in itertools.pairwise(self.knots):
            piece = (self.grid >= start) & (self.grid <= stop)
            x, heights = self.grid[piece], self.heights[piece]
            if heights[0] > heights[-1]:
                x, heights = x[::-1], heights[::-1]
            cross = self._crossing(levels, x, heights)
            below_left, above_left = self.tails(np.minimum(cross, x[-1])[:, None])
            below_right, above_right = self.tails(np.maximum(cross, x[-1])[:, None])
            # Subtract in the nearer tail, where small masses keep their digits.
            total += np.where(below_left < 0.5, below_right - below_left, above_left - above_right)
        return total[:, 0], total[:, 1:] @ self.weights


def reduce_to_line(parts: NonNullMixture) -> Quadrature | None:
    """The one-dimensional form of the problem, if it has one."""
    return _along_a_direction(parts) or _about_a_centre(parts)


def _along_a_direction(parts: NonNullMixture) -> Quadrature | None:
    d = parts.means.shape[1]
    departures = np.concatenate([parts.means, *(parts.covs - np.eye(d))])
    _, sizes, directions = np.linalg.svd(departures, full_matrices=False)
    if d > 1 and sizes[1] > TOLERANCE * max(sizes[0], 1):
        return None
    u = directions[0]
    curvatures, slopes, constants = parts.quadratics
    means = np.append(0, parts.means @ u)
    deviations = np.sqrt(np.append(1, parts.covs @ u @ u))

    def tails(x: Floats) -> tuple[Floats, Floats]:
        return special.ndtr((x - means) / deviations), special.ndtr((means - x) / deviations)

    grid = np.unique(means + deviations * np.linspace(-_REACH, _REACH, 1500)[:, None])
    return Quadrature(parts.weights, (curvatures @ u @ u, slopes @ u, constants), grid, tails)


def _about_a_centre(parts: NonNullMixture) -> Quadrature | None:
    d = parts.means.shape[1]
    curvatures, slopes, constants = parts.quadratics
    bends = curvatures[:, 0, 0]
    if not bends.any() or np.abs(curvatures - bends[:, None, None] * np.eye(d)).max() > TOLERANCE:
        return None
    centre = -(bends @ slopes) / (2 * bends @ bends)
    # A very distant centre costs the χ² functions their accuracy.
    if np.abs(slopes + 2 * bends[:, None] * centre).max() > TOLERANCE or centre @ centre > 1e5:
        return None
    variances = np.append(1, parts.covs[:, 0, 0])
    offsets = np.linalg.norm(np.vstack([np.zeros(d), parts.means]) - centre, axis=1)

    def tails(radius: Floats) -> tuple[Floats, Floats]:
        from scipy.stats import ncx2

        arguments = radius**2 / variances, d, offsets**2 / variances
        below = np.asarray(special.chndtr(*arguments))
        # Each tail is evaluated only on its own side, where it is accurate and cannot overflow.
        far = np.where(below > 0.5, arguments[0], d + arguments[2])
        return below, np.where(below > 0.5, ncx2.sf(far, d, arguments[2]), 1 - below)

    spread = np.sqrt(variances) * np.linspace(-_REACH, _REACH + np.sqrt(d), 1500)[:, None]
    grid = np.unique(np.maximum(offsets + spread, 1e-150))
    abc = bends, np.zeros_like(bends), constants - bends * (centre @ centre)
    return Quadrature(parts.weights, abc, grid, tails)
