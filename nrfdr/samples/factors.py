"""Find the hidden factors in a layer's residuals, which hold no signal, and each gene's loadings on them."""

from dataclasses import dataclass

import numpy as np

from nrfdr.common.arrays import Floats, Ints
from nrfdr.errors import InputError
from nrfdr.samples.layers import Layer
from nrfdr.samples.least_squares import LinearFit
from nrfdr.samples.moderation import moderate

_MOST_CHOSEN = 20
_GENES_PER_FACTOR = 30
_FEW = 10  # A layer that shows fewer factors than this borrows some.
_SPARE_AXES = 80  # Principal axes kept beyond the factors. Layers of up to 100 samples lose none.
_LARGEST_EXACT = 400  # With more samples the axes are found by subspace iteration, in linear time.


@dataclass(frozen=True, eq=False)
class Contrast:
    """One column of z before any factor is removed, and its loadings, in units of each gene's noise."""

    genes: Ints
    values: Floats  # (n,)
    df: Floats
    loadings: Floats  # (k, n), the strongest first.
    plain_t: Floats  # The values over the noise that includes the factors.
    source: "Factors"


class Factors:
    """The `count` leading factors of one layer. None chooses their number."""

    def __init__(self, layer: Layer, fit: LinearFit, count: int | None) -> None:
        self.fit, (n, r) = fit, (len(fit.genes), fit.design.df)
        most = min(r - 2, n // 3)
        if count is not None and count > most:
            raise InputError(
                f"{layer} has too few {'samples' if most == r - 2 else 'genes'} for {count} factors: its "
                f"{n:,} genes and {r} residual degrees of freedom allow at most {most}"
            )
        self.squares = np.einsum("ij,ij->i", fit.residuals, fit.residuals)
        self.plain_variances, self.plain_df = moderate(self.squares / r, fit.df, fit.trend)
        self._axes_kept = min(r, n, _SPARE_AXES + (_MOST_CHOSEN if count is None else count))
        self._decompose(self.plain_variances)
        self.count = self._choose(most) if count is None else count
        borrows = count is None and 0 < self.count < _FEW
        self.room = min(_MOST_CHOSEN, n // _GENES_PER_FACTOR) - self.count if borrows else 0
        if self.count:
            # A gene tells more about the factors the less noise it has besides them.
            self._decompose(self._own_noise()[1])

    def observed(self) -> list[Contrast]:
        """The design's contrasts."""
        noise = self._own_noise()
        return [
            self._scaled(column, values, *noise, self.plain_variances)
            for column, values in enumerate(self.fit.contrasts.T)
        ]

    def along(self, column: int, direction: Floats) -> Contrast:
        """As if this unit direction among the residuals were the contrast, and the rest its residuals."""
        values, r = self.fit.residuals @ direction, self.fit.design.df
        squares = np.maximum(self.squares - values**2, 0)
        # The other axes, made orthogonal to the direction, give the covariance that is left.
        overlap, roots = direction @ self.axes, np.sqrt(np.maximum(self.sizes - self._floor, 0))
        sizes, turns = np.linalg.eigh(np.diag(roots**2) - np.outer(roots * overlap, roots * overlap))
        sizes, turns = np.maximum(sizes[::-1][: self.count], 1e-300), turns[:, ::-1][:, : self.count]
        weights = (roots[:, None] * turns / np.sqrt(sizes)).T
        loadings = weights @ self._scores - np.outer(weights @ overlap, values)
        total = self._total - np.mean(values**2 / self._weighed_by)
        noise = self._noise(loadings, sizes + self._floor, total, squares, r - 1)
        # The moderated variance, with this direction's share taken out.
        shrunk = self.fit.df / r * values**2 / self.plain_df
        plain = np.maximum(self.plain_variances - shrunk, 1e-300) / (1 - self.fit.df / r / self.plain_df)
        return self._scaled(column, values, *noise, plain)

    def _decompose(self, variances: Floats) -> None:
        """The principal axes of the residuals, with each gene divided by its standard deviation."""
        residuals, r = self.fit.residuals, self.fit.design.df
        self.sizes, self.axes = _principal_axes(residuals, 1 / variances / len(variances), self._axes_kept)
        self._scores = self.axes.T @ residuals.T
        self._weighed_by, self._total = variances, float(np.mean(self.squares / variances))
        dropped = r - len(self.sizes)
        self._floor = max(self._total - self.sizes.sum(), 0) / dropped if dropped else 0.0

    def _choose(self, most: int) -> int:
        """Count the eigenvalues above the largest that the remaining noise would give, up to half of all."""
        n, r = len(self.squares), self.fit.design.df
        most = min(most, r // 2, n // _GENES_PER_FACTOR, _MOST_CHOSEN)
        for k in range(most):
            edge = (1 + np.sqrt((r - k) / n)) ** 2  # Marchenko and Pastur's.
            if self.sizes[k] <= edge * (1 + 2 / np.sqrt(n)) * (self._total - self.sizes[:k].sum()) / (r - k):
                return k
        return most

    def _own_noise(self) -> tuple[Floats, Floats, Floats]:
        k = self.count
        return self._noise(self._scores[:k], self.sizes[:k], self._total, self.squares, self.fit.design.df)

    def _noise(
        self, loadings: Floats, sizes: Floats, total: float, squares: Floats, r: int
    ) -> tuple[Floats, Floats, Floats]:
        """The loadings, and each gene's moderated variance besides them, with its degrees of freedom.

        The factors' directions still count towards the variance, shrunk to the size of the others. So
        none is lost, and a gene with large loadings, where the fit errs most, is trusted less.
        """
        rest = max((total - sizes.sum()) / (r - self.count), 1e-12 * total)
        squares = np.maximum(squares - (1 - rest / np.maximum(sizes, rest)) @ np.square(loadings), 0)
        return loadings, *moderate(squares / r, self.fit.df * (r / self.fit.design.df), self.fit.trend)

    def _scaled(
        self, column: int, values: Floats, loadings: Floats, variances: Floats, df: Floats, plain: Floats
    ) -> Contrast:
        known = ~np.isnan(self.fit.contrasts[:, column])
        rows, noise = slice(None) if known.all() else known, np.sqrt(variances)
        t, plain_t = values / noise, values / np.sqrt(plain)
        return Contrast(
            self.fit.genes[rows], t[rows], df[rows], (loadings / noise)[:, rows], plain_t[rows], self
        )


def leading_components(values: Floats) -> Floats:
    """The samples' scores on two principal components of the genes that vary most, as in DESeq2's plotPCA."""
    most_variable = values[np.argsort(-np.nanvar(values, axis=1))[:500]]
    centred = np.nan_to_num(most_variable - np.nanmean(most_variable, axis=1, keepdims=True))
    _, sizes, axes = np.linalg.svd(centred, full_matrices=False)
    return np.asarray(axes[:2].T * sizes[:2])


def _principal_axes(residuals: Floats, weights: Floats, count: int) -> tuple[Floats, Floats]:
    """The largest eigenvalues of the weighted m × m covariance of (n, m) residuals, and their axes."""
    m = residuals.shape[1]
    span = None
    if m > _LARGEST_EXACT:  # Halko, Martinsson and Tropp (2011), algorithm 4.4. Any fixed start will do.
        span = np.random.default_rng(0).normal(size=(m, count))
        for _ in range(3):
            span = np.linalg.qr(residuals.T @ (residuals @ span * weights[:, None]))[0]
    scaled = (residuals if span is None else residuals @ span) * np.sqrt(weights)[:, None]
    sizes, axes = np.linalg.eigh(scaled.T @ scaled)
    sizes, axes = np.maximum(sizes[::-1][:count], 0), axes[:, ::-1][:, :count]
    return sizes, axes if span is None else span @ axes
