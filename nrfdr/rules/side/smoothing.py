"""Smooth functions of the side information, whose smoothness the data choose.

A covariate is cut into bins by rank, so its scale does not matter and a fit takes linear time. A function of
the bins has a Gaussian process prior. Several kernels and amplitudes are tried, and so is no effect at all.
They are averaged by their marginal likelihood, so a useless covariate costs almost nothing.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from nrfdr.common.arrays import Floats, Ints
from nrfdr.rules.side import settings

_FINE_BINS, _COARSE_BINS, _ROWS_PER_BIN = 96, 14, 15
_MOST_LEVELS = 5_000  # Rarer labels share one bin.


@dataclass(frozen=True, eq=False)
class Smoother:
    """Each row's bin, and a factor F of each kernel F·Fᵀ on the bins. None stands for independent bins."""

    bins: Ints
    size: int
    factors: tuple[Floats | None, ...]

    @classmethod
    def of(cls, values: Floats, is_label: bool, coarse: bool = False) -> "Smoother":
        """For one covariate. Its gaps have a bin of their own. A coarse one is for interactions."""
        known = ~np.isnan(values)
        _, code, counts = np.unique(values[known], return_inverse=True, return_counts=True)
        if is_label:
            bin_of = np.minimum(np.argsort(np.argsort(-counts)), _COARSE_BINS if coarse else _MOST_LEVELS)
        else:
            ranks = (np.cumsum(counts) - counts / 2) / max(1, len(code))
            bin_of = _bins_by_rank(
                ranks, min(_COARSE_BINS if coarse else _FINE_BINS, 2 + len(code) // _ROWS_PER_BIN)
            )
        count = int(bin_of.max(initial=-1)) + 1
        bins = np.full(len(values), count, dtype=np.int32)
        bins[known] = bin_of[code]
        size = count + (not known.all())
        if is_label or count < 3:
            return cls(bins, size, (np.eye(size) if coarse else None,))
        places = np.bincount(bin_of, counts * ranks) / np.bincount(bin_of, counts)
        factors = [_factor(kernel, size) for kernel in _kernels(places, coarse)]
        return cls(
            bins, size, (*factors, *([np.eye(size)[:, count:]] if size > count and not coarse else []))
        )

    def times(self, other: "Smoother") -> "Smoother":
        """For the interaction of two coarse smoothers."""
        count = max(len(self.factors), len(other.factors))
        pairs = zip(self.factors * count, other.factors * count, strict=False)
        factors = [np.asarray(np.kron(one, two)) for one, two in pairs if one is not None and two is not None]
        return Smoother(self.bins * other.size + other.bins, self.size * other.size, tuple(factors[:count]))

    def posterior(self, pull: Floats, information: Floats, prior_odds: float) -> tuple[Floats, float]:
        """The posterior mean in each bin, given the log likelihood Σ pull·f − information·f²/2.

        Also the posterior chance that there is any effect. The mean level is left to the intercept.
        """
        share = information / information.sum()
        pull = pull - share * pull.sum()
        amplitudes, means, log_evidence = np.array(settings.AMPLITUDES), [], []
        for factor in self.factors:
            if factor is None:
                basis, precision, projection = None, information, pull
            else:
                centred = factor - share @ factor
                precision, rotation = np.linalg.eigh(centred.T * information @ centred)
                basis = centred @ rotation
                projection = pull @ basis
            shrunk = 1 + np.outer(amplitudes, np.maximum(precision, 0))
            coefficients = amplitudes[:, None] * projection / shrunk
            log_evidence.append((coefficients @ projection - np.log(shrunk).sum(axis=1)) / 2)
            means.append(coefficients if basis is None else coefficients @ basis.T)
        evidence = np.concatenate(log_evidence)
        chances = special.softmax(np.append(evidence + np.log(prior_odds / len(evidence)), 0))[:-1]
        return chances @ np.concatenate(means), float(chances.sum())


def _bins_by_rank(ranks: Floats, count: int) -> Ints:
    """Bins are narrower at both ends, where a ranking from another study holds most of its information."""
    even = np.linspace(0, 1, count + 1)[1:-1]
    edges = (even + (1 - np.cos(np.pi * even))) / 3
    edges = np.concatenate([edges[:1] / 3, edges, 1 - edges[:1] / 3]) if count > _COARSE_BINS else edges
    return np.unique(np.searchsorted(edges, ranks), return_inverse=True)[1]


def _kernels(ranks: Floats, coarse: bool) -> list[Floats]:
    """From a trend to narrow bumps. Two go by normal scores, which stretch the ends."""
    even, normal = np.sqrt(12) * (ranks - 0.5), special.ndtri(ranks)
    trend = (np.outer(even, even) + np.outer(normal, normal)) / 2
    if coarse:
        return [np.outer(even, even), _bumps(ranks, 0.3), _bumps(ranks, 0.12)]
    by_score = [trend + 0.1 * _bumps(normal, 1.5), 0.5 * trend + _bumps(normal, 0.8)]
    return by_score + [
        0.2 * trend + _bumps(ranks, width) for width in settings.WIDTHS if width * len(ranks) > 0.7
    ]


def _bumps(places: Floats, width: float) -> Floats:
    return np.exp(-np.square((places[:, None] - places) / width) / 2)


def _factor(kernel: Floats, size: int) -> Floats:
    """A factor of low rank, with an independent last bin for the gaps if `size` leaves room for one."""
    values, vectors = np.linalg.eigh(kernel)
    kept = values > 0.002 * len(kernel)
    factor = np.zeros((size, kept.sum() + size - len(kernel)))
    factor[: len(kernel), : kept.sum()] = vectors[:, kept] * np.sqrt(values[kept])
    factor[len(kernel) :, kept.sum() :] = 1
    return factor
