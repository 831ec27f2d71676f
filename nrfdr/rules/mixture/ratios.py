"""The scores in results that version 0.2 pickled, which name this module. Nothing else uses it."""

import numpy as np

from nrfdr.common.arrays import Floats
from nrfdr.rules.mixture.observations import Points
from nrfdr.rules.mixture.score import SignalScore

_COLUMN_VARIANCE, _COLUMN_SHARE = 12, 0.25


class Quadratics:
    """Log likelihood ratios that are quadratic in the point, with a row of `coefficients` for each."""

    coefficients: Floats
    _axes: Floats
    _columns: Floats

    def __call__(self, points: Points) -> Floats:
        along, ones = self._axes @ points.x, np.ones_like(points.radius2)
        terms = np.vstack([ones, points.radius2, along, np.square(along), self._columns @ points.squares])
        return np.asarray(self.coefficients @ terms)


class StoredScore(SignalScore):
    """The score of version 0.2. The thresholds that were stored with it rely on this rounding."""

    _terms: Quadratics
    _by_columns: bool

    def _log_intensity(self, points: Points) -> Floats:
        logs, d = self._terms(points), len(points.x)
        if self._by_columns:
            ratios = np.multiply(points.squares, (1 - 1 / _COLUMN_VARIANCE) / 2, dtype=np.float32)
            ratios, ones = np.exp(np.minimum(ratios, 70)), np.ones(d)
            in_one = np.log(_COLUMN_VARIANCE**-0.5 / d * ones @ ratios)
            in_some = ones @ np.log(ratios * (_COLUMN_SHARE * _COLUMN_VARIANCE**-0.5) + (1 - _COLUMN_SHARE))
            logs = np.vstack([logs, np.vstack([in_one, in_some]) + self.model.log_sizes[9:11, None]])
        single = logs.astype(np.float32)
        top = single.max(axis=0)
        return np.asarray(np.add(top, np.log(sum(np.exp(np.maximum(single - top, -25)))), dtype=np.float64))
