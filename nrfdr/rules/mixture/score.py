"""From a model to a score, which does not take a conservative null for a signal."""

import functools
from typing import Any

import numpy as np

from nrfdr.common.arrays import Floats
from nrfdr.common.threads import one_thread
from nrfdr.nulls import GaussianNull
from nrfdr.rules.geometry import LAST, zero_rows
from nrfdr.rules.mixture.model import LogDensities, Model, exp_below
from nrfdr.rules.mixture.observations import TINY, Points, coordinates

_CELLS = 2**15  # Values scored at once: they stay in the processor's cache.


class SignalScore:
    """The log intensity of a model's signals, relative to the null."""

    def __init__(self, null: GaussianNull, model: Model) -> None:
        self.null, self.model = null, model
        # The sparse terms take as long as all the others together, so they are left out unless they matter.
        terms, sparse = model.is_signal, slice(len(model.spherical_variances(1)), model.diffuse.stop)
        terms[sparse] = model.sizes[sparse] > model.settings.negligible_share * model.sizes[terms].sum()
        self._log_densities = LogDensities(model, len(null.mean), terms)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_terms" in state:  # It was pickled by version 0.2.
            from nrfdr.rules.mixture.ratios import StoredScore

            self.__class__ = StoredScore

    def __call__(self, points: Floats, kind: type = np.float64) -> Floats:
        """Products are taken in `kind`. In single precision they are quicker, but depend on the batch."""
        scores, rows = np.empty(len(points)), max(64, _CELLS // max(8, points.shape[1]))
        with one_thread():
            for start in range(0, len(points), rows):
                scores[start : start + rows] = self._of_block(points[start : start + rows], kind)
        return scores

    def _of_block(self, points: Floats, kind: type) -> Floats:
        x = coordinates(self.null, points, kind)
        if self.null.folded.any():  # A p-value near 1 has a far quantile, but is no evidence at all.
            x[self.null.folded] = np.maximum(x[self.null.folded], 0)
        scores = self._log_intensity(Points(x))
        scores[zero_rows(points)] = LAST
        return scores

    def _log_intensity(self, points: Points) -> Floats:
        logs: Floats = self._log_densities(points).astype(np.float32, copy=False)
        top = logs.max(axis=0)
        total = functools.reduce(np.add, exp_below(logs, top))
        return np.asarray(np.add(top, np.log(total), dtype=np.float64))


def without_narrow_centre(model: Model, n: float) -> Model:
    """Widen each narrow component that may belong to a conservative null.

    That is one at the null's centre, or every one if the centre holds many rows that are too narrow.
    """
    settings = model.settings
    if settings.trust_null or not model.components:
        return model
    d = model.components[0].axes.shape[1]
    variances = model.spherical_variances(d)[model.underdispersed]
    narrow_rows = model.sizes[model.underdispersed] @ [_narrowness(np.full(d, each)) for each in variances]
    central = []
    for k, each in enumerate(model.components):
        if np.linalg.norm(each.mean) < settings.central_distance or each.separation < settings.min_separation:
            central.append(k)
            narrow_rows += model.sizes[model.terms_of(k)].sum() * _narrowness(each.variances)
    widened = range(len(model.components)) if narrow_rows > settings.conservative_share * n else central
    return model.replaced({k: model.components[k].widened() for k in widened})


def _narrowness(variances: Floats) -> float:
    """From 0 to 1: the Kullback-Leibler divergence due to the variances that are below the null's."""
    below = np.clip(variances, TINY, 1)
    return min(1.0, float(np.sum(below - 1 - np.log(below)) / 2))
