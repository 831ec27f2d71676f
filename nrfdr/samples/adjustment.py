"""Take the hidden factors out of the contrasts.

Across genes, the part of a contrast that the loadings predict is the factors' doing. This is the idea of
RUV-4 (Gagnon-Bartsch, Jacob and Speed 2013) and CATE (Wang, Zhao, Hastie and Owen 2017). But a real response
runs along the same factors, and one regression would remove it too. So the genes are a mixture of two
regressions, fitted by EM: the null genes' slopes are removed, and the signals have slopes of their own.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from nrfdr.common.arrays import Floats, Ints
from nrfdr.samples.factors import Contrast, Factors
from nrfdr.samples.moderation import rough_z, t_to_z

# The null genes' variance. Estimated factors leave about this much on real noise. If it is fitted, it grows
# until it takes in a broad response: the slopes' error was then 20 times larger when 30% of genes differed.
_NULL_VARIANCE = 1.1
_SIGNAL_EXCESS = 9  # A signal is taken to lie about 3 standard errors from its regression.
_FIRST_SIGNAL_SHARE = 0.2
_FALSE_ALARM = 1e-4
_MOST_ITERATIONS = 25
_CONVERGED = 1e-3  # The mean square by which an iteration moves the fit, in units of the noise.


@dataclass(frozen=True, eq=False)
class Adjusted:
    """z-values with the factors removed. They are (n, d), and 0 where a column does not test the gene."""

    z: Floats
    plain_z: Floats  # With nothing removed, roughly.
    slopes: list[Floats]  # For each column: on its own loadings, and then on those that it borrowed.
    signal_share: float


def remove_factors(contrasts: list[Contrast], genes: Ints, whitening: Floats) -> Adjusted:
    """`whitening` makes the columns of a null gene uncorrelated. A gene is judged on all of them together."""
    n = int(genes[-1]) + 1
    z, plain_z = np.zeros((2, n, len(contrasts)))
    for j, contrast in enumerate(contrasts):
        plain_z[contrast.genes, j] = rough_z(contrast.plain_t, contrast.df)
    regressions = [_Regression(contrast) for contrast in _with_borrowed(contrasts, n)]
    is_tested = plain_z.any(axis=1)
    signal, spread = _signal_chances(plain_z @ whitening, None, _FIRST_SIGNAL_SHARE, np.eye(len(contrasts)))
    null_residuals, signal_residuals = np.zeros_like(z), np.zeros_like(z)
    for iteration in range(_MOST_ITERATIONS):
        moved = 0.0
        for j, regression in enumerate(regressions):
            rows = regression.contrast.genes
            moved = max(moved, regression.refit(signal[rows]))
            null_residuals[rows, j], signal_residuals[rows, j] = regression.residuals()
        share = (signal[is_tested].sum() + 1) / (is_tested.sum() + 2)
        if moved < _CONVERGED and iteration >= 2:
            break
        scaled = whitening / np.sqrt(_NULL_VARIANCE)
        signal, spread = _signal_chances(null_residuals @ scaled, signal_residuals @ scaled, share, spread)
    for j, regression in enumerate(regressions):
        contrast = regression.contrast
        to_z = rough_z if contrast.loadings.size else t_to_z  # With no factors, z stays limma's exactly.
        z[contrast.genes, j] = to_z(null_residuals[contrast.genes, j], contrast.df)
    return Adjusted(z[genes], plain_z[genes], [regression.slopes for regression in regressions], float(share))


def differs_in_factors(layer: Factors, slopes: Floats) -> bool:
    """Whether the groups differ far more than by chance in one factor, or in all (Hotelling's T²)."""
    k, r, own = layer.count, layer.fit.design.df, slopes[: layer.count]
    if not k:
        return False
    in_one = 2 * k * special.stdtr(r, -np.abs(own).max() * np.sqrt(r))
    return bool(min(in_one, special.fdtrc(k, r - k + 1, own @ own * (r - k + 1) / k)) < _FALSE_ALARM)


class _Regression:
    """One contrast on its loadings: the null genes' slopes, and the signals' further slopes."""

    def __init__(self, contrast: Contrast) -> None:
        self.contrast, loadings = contrast, contrast.loadings
        self.slopes: Floats = np.zeros(len(loadings))
        self._further = self.slopes
        self._gram, self._moments = loadings @ loadings.T, loadings @ contrast.values
        # If the groups are a random split of the samples, each slope has the variance 1/df.
        self._prior = contrast.source.fit.design.df * np.eye(len(loadings))

    def refit(self, signal: Floats) -> float:
        """The M step, given each gene's chance of being a signal. It returns how far the fit moved."""
        weighted = self.contrast.loadings * np.sqrt(signal)
        gram, moments = weighted @ weighted.T, weighted @ (self.contrast.values * np.sqrt(signal))
        slopes = _solve(self._gram - gram + self._prior, self._moments - moments)
        self._further = _solve(gram + self._prior, moments - gram @ slopes)
        change, self.slopes = slopes - self.slopes, slopes
        return float(change @ self._gram @ change / len(signal))

    def residuals(self) -> Floats:
        """From each of the two regressions. The loadings carry noise, and the slopes pass it on."""
        fitted = np.array([self.slopes, self.slopes + self._further]) @ self.contrast.loadings
        return np.asarray((self.contrast.values - fitted) / np.sqrt(1 + self.slopes @ self.slopes))


def _solve(matrix: Floats, vector: Floats) -> Floats:
    return np.asarray(np.linalg.solve(matrix, vector), dtype=np.float64)


def _signal_chances(
    as_null: Floats, as_signal: Floats | None, share: float, spread: Floats
) -> tuple[Floats, Floats]:
    """The E step, from each gene's whitened residuals as a null and as a signal.

    `spread` is the signals' second moment, and is updated. Only its directions are used, and not its size,
    so that a table with no signals is weighted in the same way as one with many.
    """
    as_signal = as_null if as_signal is None else as_signal
    sizes, axes = np.linalg.eigh(spread)
    excess = np.maximum(sizes - 1, 0.01) ** 2
    variances = 1 + (_SIGNAL_EXCESS + len(sizes) - 1) * excess / excess.sum()
    gain = np.einsum("ij,ij->i", as_null, as_null) - np.square(as_signal @ axes) @ (1 / variances)
    signal = special.expit((gain - np.log(variances).sum()) / 2 + special.logit(share))
    return signal, (as_null.T * signal) @ as_null / max(signal.sum(), 1e-300)


def _with_borrowed(contrasts: list[Contrast], n: int) -> list[Contrast]:
    """If a layer has few factors of its own, add the other layers' strongest loadings after them.

    Few samples show few of the modules, and other layers often show more of the same ones. A loading that
    means nothing in this layer gets a slope near 0.
    """
    lenders = {id(contrast.source): contrast for contrast in contrasts}.values()
    deepest = max(len(lender.loadings) for lender in lenders)
    offers = [(one, rank) for rank in range(deepest) for one in lenders if rank < len(one.loadings)]
    most = max(contrast.source.room for contrast in contrasts)
    offers = offers[: most + deepest] if most and len(lenders) > 1 else []
    loadings = np.zeros((len(offers), n))
    for row, (lender, rank) in zip(loadings, offers, strict=True):
        row[lender.genes] = lender.loadings[rank]

    def extended(own: Contrast) -> Contrast:
        taken = [k for k, (lender, _) in enumerate(offers) if lender.source is not own.source]
        borrowed = loadings[taken[: own.source.room]][:, own.genes]
        return replace(own, loadings=np.vstack([own.loadings, borrowed])) if len(borrowed) else own

    return [extended(contrast) for contrast in contrasts]
