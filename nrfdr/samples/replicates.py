"""Notice samples that are replicates of one animal or donor, and so are not independent."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import distance

from nrfdr.common.arrays import Floats, Ints
from nrfdr.samples.factors import Factors
from nrfdr.samples.sheet import Sheet

_SHUFFLES = 199
_FALSE_ALARM = 0.01
# The intraclass correlation that is worth a warning, and the one that needs no test: a small design can be
# shuffled in too few ways to reach any p-value.
_NOTABLE, _OBVIOUS = 0.05, 0.4
_TIGHT = 0.6
_MOST_COMPARED = 500  # Samples of one group.


@dataclass(frozen=True, eq=False)
class ResidualProfiles:
    """A layer's units as points, placed by their residuals in all the genes."""

    points: Floats  # (m, k)
    group: Ints  # (m,)
    samples: list[str]  # One of each unit.

    @classmethod
    def of(cls, layer: Factors, sheet: Sheet) -> "ResidualProfiles":
        first = sheet.first_samples[layer.fit.design.units]
        group = sheet.group.to_numpy()[first] if sheet.levels else np.zeros(len(first))
        return cls(layer.axes * np.sqrt(layer.sizes), group.astype(int), list(sheet.group.index[first]))

    def fall_in_clusters(self) -> bool:
        """Whether most units have a few neighbours in their group that are far nearer than all the others."""
        steps: list[float] = []
        for group in np.unique(self.group):
            points = self.points[self.group == group][:_MOST_COMPARED]
            nearest = np.sort(distance.cdist(points, points, "sqeuclidean"))[:, 1 : len(points) // 2 + 1]
            if nearest.shape[1] > 1:
                steps += list(np.min(nearest[:, :-1] / np.maximum(nearest[:, 1:], 1e-300), axis=1))
        return len(steps) >= 8 and bool(np.quantile(steps, 0.75) < _TIGHT)

    def correlation_within(self, column: "pd.Series[str]", group: "pd.Series[float]") -> float | None:
        """The intraclass correlation of a column's labels, if it is clear and they lie within the groups."""
        labels = pd.factorize(column.reindex(self.samples))[0]
        count, groups = labels.max() + 1, len(np.unique(self.group))
        if labels.min() < 0 or not groups < count < len(labels):
            return None
        if group[self.samples].groupby(labels).nunique().max() > 1:
            return None
        found = self._intraclass(labels, groups)
        if found < _NOTABLE:
            return None
        rng, by_group = np.random.default_rng(0), np.argsort(self.group, kind="stable")
        as_large = 0
        for _ in range(_SHUFFLES * (found < _OBVIOUS)):
            shuffled = np.empty_like(labels)
            shuffled[by_group] = labels[np.lexsort((rng.random(len(labels)), self.group))]
            as_large += self._intraclass(shuffled, groups) >= found
        return found if (1 + as_large) / (1 + _SHUFFLES) <= _FALSE_ALARM else None

    def _intraclass(self, labels: Ints, groups: int) -> float:
        """By a one-way analysis of variance, pooled over the genes."""
        sizes = np.bincount(labels)
        sums = np.zeros((len(sizes), self.points.shape[1]))
        np.add.at(sums, labels, self.points)
        between = float(np.square(sums).sum(axis=1) @ (1 / sizes))
        within = (np.square(self.points).sum() - between) / (len(labels) - len(sizes))
        excess = between / (len(sizes) - groups) - within
        return float(excess / (excess + within * len(labels) / len(sizes)))
