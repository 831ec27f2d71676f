"""A fitted Gaussian component of the signals, and the derivatives of its density.

Its covariance is spiked (Johnstone 2001): spherical, but for a few orthonormal axes, along each of which it
has a mean and a variance of its own. Each column may also have a scale. So one family holds shifts, shared
factors, tight clusters and groups of columns, with few parameters where the data support few.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from nrfdr.common.arrays import Floats
from nrfdr.rules.mixture.observations import Points

# A component gives the mixture four terms: N(μ, Σ), its mirror image N(−μ, Σ), and a wider copy of each.
TERMS = 4


@dataclass(frozen=True, eq=False)
class Component:
    """N(μ, Σ), with μ = D·Aᵀc and Σ = eᵛ·D(I + Aᵀ·diag(eˢ − 1)·A)D."""

    axes: Floats  # A, with a row for each axis.
    centre: Floats  # c
    stretch: Floats  # s
    log_variance: float  # v
    log_columns: Floats = field(default_factory=lambda: np.zeros(0))  # log D², or empty if D = I.

    @classmethod
    def spherical(cls, mean: Floats, variance: float) -> "Component":
        distance = float(np.linalg.norm(mean))
        axis = mean / distance if distance > 0 else np.full(len(mean), len(mean) ** -0.5)
        return cls(axis[None], np.array([distance]), np.zeros(1), float(np.log(variance)))

    @cached_property
    def scales(self) -> Floats:
        return np.exp(self.log_columns / 2) if len(self.log_columns) else np.ones(self.axes.shape[1])

    @cached_property
    def precisions(self) -> Floats:
        """Along the axes."""
        return np.exp(-self.stretch - self.log_variance)

    @property
    def mean(self) -> Floats:
        return np.asarray(self.centre @ self.axes * self.scales)

    @property
    def covariance(self) -> Floats:
        unscaled = np.eye(self.axes.shape[1]) + self.axes.T * np.expm1(self.stretch) @ self.axes
        return np.asarray(np.exp(self.log_variance) * unscaled * np.outer(self.scales, self.scales))

    @property
    def variances(self) -> Floats:
        """The eigenvalues of Σ. With both scales and axes, they are as far apart as they could be."""
        rank, d = self.axes.shape
        logs = np.sort(np.append(self.stretch, np.zeros(d - rank))) + self.log_variance
        return np.asarray(np.exp(logs) * np.sort(self.scales) ** 2)

    @property
    def is_narrow(self) -> bool:
        """Whether some variance is under two thirds of the null's."""
        return bool(self.log_variance + self.stretch.min(initial=0) < np.log(2 / 3))

    @property
    def separation(self) -> float:
        """The Mahalanobis distance of the origin from the mean."""
        return float(np.sqrt(self.precisions @ np.square(self.centre)))

    @cached_property
    def parameters(self) -> Floats:
        """c, s, v, log D², and angles that turn the axes within their span, which are 0 where they stand."""
        angles = np.zeros(len(self.axes) * (len(self.axes) - 1) // 2)
        return np.concatenate([self.centre, self.stretch, [self.log_variance], self.log_columns, angles])

    def per_parameter(self, *values: float) -> Floats:
        """Spread five values, one for each kind of parameter, over `parameters`."""
        rank = len(self.axes)
        return np.repeat(values, [rank, rank, 1, len(self.log_columns), rank * (rank - 1) // 2])

    def moved(self, parameters: Floats, tilts: Floats) -> "Component":
        """The component with these `parameters`, and with `tilts` out of their span added to its axes."""
        rank = len(self.axes)
        end = 2 * rank + 1 + len(self.log_columns)
        turns = np.zeros((rank, rank))
        turns[np.tri(rank, k=-1, dtype=bool)] = parameters[end:]
        axes = orthonormal(self.axes + tilts + (turns - turns.T) @ self.axes)
        centre, stretch = parameters[:rank], parameters[rank : 2 * rank]
        return Component(axes, centre, stretch, float(parameters[2 * rank]), parameters[2 * rank + 1 : end])

    def with_axes(self, axes: Floats, stretch: Floats) -> "Component":
        centre, stretch = np.append(self.centre, np.zeros(len(axes))), np.append(self.stretch, stretch)
        return replace(self, axes=np.concatenate([self.axes, axes]), centre=centre, stretch=stretch)

    def widened(self) -> "Component":
        """This component, made nowhere narrower than the null."""
        level = max(self.log_variance, 0)
        stretch = np.maximum(self.stretch + self.log_variance, 0) - level
        columns = np.maximum(self.log_columns + self.log_variance - level, -level - stretch.min(initial=0))
        return replace(self, stretch=stretch, log_variance=level, log_columns=columns)

    def derivatives(self, points: Points, responsibilities: Floats, tail: float) -> tuple[Floats, Floats]:
        """Of each point's log density in the mixture: by `parameters`, and by its projection on each axis.

        By Fisher's identity each is the mean of the four terms' derivatives under their `responsibilities`.
        The wider terms have `tail` times the covariance.
        """
        kind, (rank, d) = points.x.dtype, self.axes.shape
        t = (self.axes / self.scales).astype(kind) @ points.x
        lengths = (self.scales**-2).astype(kind) @ points.squares if len(self.log_columns) else points.radius2
        along, centre = self.precisions.astype(kind)[:, None], self.centre.astype(kind)[:, None]
        across, soft = float(np.exp(-self.log_variance)), 1 / tail
        # Sums of the responsibilities: as they are, times each term's precision, and times its sign too.
        sums = np.array([[1, 1, 1, 1], [1, 1, soft, soft], [1, -1, soft, -soft]], kind)
        total, precise, signed = sums @ responsibilities
        precise_t, signed_centre = precise * t, signed * centre
        by_centre = along * (signed * t - precise * centre)
        by_stretch = (along * (precise_t - signed_centre) * t - centre * by_centre - total) / 2
        off_axes = across * precise * (lengths - np.einsum("ij,ij->j", t, t)) - (d - rank) * total
        by_projection = (across - along) * precise_t + along * signed_centre
        rows = [by_centre, by_stretch, (off_axes / 2 + by_stretch.sum(axis=0))[None]]
        if len(self.log_columns):
            by_columns = points.squares * (across / 2 * self.scales**-2).astype(kind)[:, None] * precise
            by_columns -= points.x * np.dot((self.axes / self.scales / 2).T.astype(kind), by_projection)
            rows.append(by_columns - total / 2)
        rows += [by_projection[k] * t[:k] - by_projection[:k] * t[k] for k in range(1, rank)]
        return np.concatenate(rows), by_projection


def orthonormal(axes: Floats) -> Floats:
    """Gram-Schmidt on the rows, so that the first keeps its direction."""
    if len(axes) < 2:
        return np.asarray(axes / np.linalg.norm(axes, axis=1, keepdims=True))
    q, r = np.linalg.qr(axes.T)
    return np.asarray((q * np.where(np.diag(r) < 0, -1, 1)).T)
