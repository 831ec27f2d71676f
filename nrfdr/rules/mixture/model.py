"""The mixture: its terms, their expected sizes, and their likelihood ratios to N(0, I).

The terms stand in this order. Only the components have parameters beyond their size.

    null              N(0, I)
    underdispersed    N(0, vI) with v < 1. They absorb a conservative null, and never count as signals.
    diffuse           N(0, vI) with v > 1, for signals of which nothing is known yet
    sparse            signals in one column, or in a few
    components        four terms for each fitted `Component`
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from nrfdr.common.arrays import Floats, Mask
from nrfdr.rules.mixture.component import TERMS, Component
from nrfdr.rules.mixture.observations import Points
from nrfdr.rules.mixture.settings import Settings


@dataclass(frozen=True, eq=False)
class Model:
    """`log_sizes` holds the log of the expected number of rows from each term.

    With side information, `log_weights` is (terms, rows): the log of a term's share of each row's prior,
    over its mean share. The fit holds these fixed, and they follow their terms as components come and go.
    """

    settings: Settings
    log_sizes: Floats
    components: tuple[Component, ...] = ()
    log_weights: Floats | None = None

    @classmethod
    def start(cls, n: float, settings: Settings | None = None) -> "Model":
        """Nearly all of n rows are null, and there is no component yet."""
        empty = cls(settings or Settings(), np.zeros(0))
        shares = np.full(empty.diffuse.stop, empty.settings.initial_share)
        shares[empty.underdispersed] /= 5
        shares[0] = 1 - shares[1:].sum()
        return replace(empty, log_sizes=np.log(n * shares))

    @property
    def underdispersed(self) -> slice:
        return slice(1, 1 + len(self.settings.underdispersed_variances) * (not self.settings.trust_null))

    @property
    def diffuse(self) -> slice:
        """The signals that have nothing to fit but their size. The sparse terms are the last of them."""
        count = len(self.settings.diffuse_variances) + 1 + len(self.settings.sparse_shares)
        return slice(self.underdispersed.stop, self.underdispersed.stop + count)

    def terms_of(self, k: int) -> slice:
        return slice(self.diffuse.stop + TERMS * k, self.diffuse.stop + TERMS * (k + 1))

    @property
    def is_signal(self) -> Mask:
        return np.asarray(np.arange(len(self.log_sizes)) >= self.diffuse.start)

    @cached_property
    def sizes(self) -> Floats:
        return np.exp(self.log_sizes)

    @property
    def n_parameters(self) -> int:
        """Of the components, with their axes."""
        return sum(len(each.parameters) + each.axes.size for each in self.components)

    @cached_property
    def signal_log_weights(self) -> Floats:
        """The `log_weights` of all the signals together, which a new component starts from."""
        assert self.log_weights is not None
        sizes = self.sizes[self.is_signal, None]
        return np.asarray(special.logsumexp(self.log_weights[self.is_signal], axis=0, b=sizes / sizes.sum()))

    def added(self, component: Component, size: float, is_symmetric: bool = False) -> "Model":
        minor = self.settings.minor_share
        shares = np.outer([1, minor], [0.5, 0.5] if is_symmetric else [1 - minor, minor]).ravel()
        weights = self.log_weights
        if weights is not None:
            weights = np.concatenate([weights, [self.signal_log_weights.astype(weights.dtype)] * TERMS])
        log_sizes = np.append(self.log_sizes, np.log(size * shares))
        return Model(self.settings, log_sizes, (*self.components, component), weights)

    def without(self, dropped: Collection[int]) -> "Model":
        is_kept = np.array([k not in dropped for k in range(len(self.components))], dtype=bool)
        terms = np.append(np.ones(self.diffuse.stop, dtype=bool), np.repeat(is_kept, TERMS))
        components = tuple(each for each, kept in zip(self.components, is_kept, strict=True) if kept)
        weights = None if self.log_weights is None else self.log_weights[terms]
        return Model(self.settings, self.log_sizes[terms], components, weights)

    def replaced(self, changes: Mapping[int, Component]) -> "Model":
        return replace(self, components=tuple(changes.get(k, old) for k, old in enumerate(self.components)))

    def spherical_variances(self, d: int) -> Floats:
        """Of the null, and of the underdispersed and diffuse terms.

        With many columns N(0, vI) is a thin shell, so the diffuse variances close up to leave no gap.
        """
        settings = self.settings
        diffuse = np.power(settings.diffuse_variances, min(1, (settings.shell_columns / d) ** 0.5))
        narrow = settings.underdispersed_variances[: self.underdispersed.stop - 1]
        return np.array([1, *narrow, *diffuse, settings.outlier_variance])

    def tail_variance(self, d: int) -> float:
        """A component's wider terms have this multiple of its covariance, which puts them just outside it."""
        return float(1 + self.settings.tail_inflation / d**0.5)

    def log_ratios(self, x: Floats) -> Floats:
        """The log likelihood ratio of each term to N(0, I), at whitened points: (terms, points)."""
        return LogDensities(self, len(x))(Points(x)) - self.log_sizes[:, None].astype(x.dtype)


class LogDensities:
    """log(size × likelihood ratio) of some of a model's terms, as one matrix product.

    Each is linear in these features of a point: 1, its squared radius, its projections on all the axes,
    their squares, its squared length under each set of column scales, and the sparse terms' log ratios.
    """

    def __init__(self, model: Model, d: int, terms: Mask | slice = slice(None)) -> None:
        components, self._settings = model.components, model.settings
        self._axes = np.concatenate([np.zeros((0, d)), *(each.axes / each.scales for each in components)])
        self._scales = np.reshape([each.scales**-2 for each in components if len(each.log_columns)], (-1, d))
        rank, variances = len(self._axes), model.spherical_variances(d)
        table = np.zeros((len(model.log_sizes), 2 + 2 * rank + len(self._scales)))
        table[: len(variances), :2] = np.transpose([-d / 2 * np.log(variances), (1 - 1 / variances) / 2])

        precision = np.repeat([1, 1 / model.tail_variance(d)], 2)
        signed = precision * [1, -1, 1, -1]
        axis, scaled = 2, 2 + 2 * rank
        for k, each in enumerate(components):
            rows, across, end = table[model.terms_of(k)], np.exp(-each.log_variance), axis + len(each.axes)
            log_determinant = d * each.log_variance + each.stretch.sum() + each.log_columns.sum()
            rows[:, 0] = (d * np.log(precision) - log_determinant - precision * each.separation**2) / 2
            rows[:, 1] = 0.5
            rows[:, scaled if len(each.log_columns) else 1] -= precision * across / 2
            rows[:, axis:end] = signed[:, None] * (each.precisions * each.centre)
            rows[:, axis + rank : end + rank] = precision[:, None] * (across - each.precisions) / 2
            axis, scaled = end, scaled + bool(len(each.log_columns))
        table[:, 0] += model.log_sizes
        sparse = np.eye(len(table))[terms, len(variances) : model.diffuse.stop]
        self._has_sparse = bool(sparse.any())
        self._table = np.hstack([table[terms], sparse]) if self._has_sparse else table[terms]

    def __call__(self, points: Points) -> Floats:
        """A row for each term, and a column for each point."""
        kind, settings = points.x.dtype, self._settings
        t = self._axes.astype(kind) @ points.x
        rows = [np.ones_like(points.radius2), points.radius2, t, t * t]
        if len(self._scales):
            rows.append(self._scales.astype(kind) @ points.squares)
        if self._has_sparse:
            rows.append(points.sparse_log_ratios(settings.sparse_variance, settings.sparse_shares))
        return np.asarray(self._table.astype(kind) @ np.vstack(rows))


def exp_below(logs: Floats, top: Floats) -> Floats:
    """exp(logs − top), written over `logs`. The floor avoids slow subnormal numbers."""
    np.maximum(logs, top - 20, out=logs)
    logs -= top
    return np.asarray(np.exp(logs, out=logs))
