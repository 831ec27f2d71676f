"""Find clusters of shifted rows, so that a null can be fitted without them.

Trimming by distance cannot remove signals that overlap the null, and in many dimensions nearly all do. So
the rows are modelled as a Gaussian centre, wider copies of it, and shifted copies of it. The wider copies
take up heavy tails, which would otherwise be mistaken for clusters.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from nrfdr.common.arrays import Floats
from nrfdr.nulls.centre_summary import whiten

_VARIANCES = np.array([1.0, 2.0, 5.0, 20.0])  # Of the centre and its wider copies.
_NEAREST = 1.6  # In scales of the centre. A nearer cluster cannot be told from a skewed null.
_CLEAR = 3.0  # Clusters nearer than this overlap the centre, and may hold only a small share of the rows.
_LARGEST_OVERLAPPING_SHARE = 0.28
_LARGEST_SHARE = 0.45
# A cluster is distinct if it adds this much log-likelihood for each row of the data, or for each of its own.
_GAIN_PER_ROW, _GAIN_PER_MEMBER = 0.02, 0.4
_MOST_CLUSTERS = 6
_MOST_ROWS = 10_000
_MOST_COLUMNS = 50


@dataclass(frozen=True)
class _CentreAndClusters:
    """Component k has mean `means[k]` and covariance `cov` times its variance; the clusters come last."""

    shares: Floats
    means: Floats
    cov: Floats

    @classmethod
    def from_memberships(cls, x: Floats, memberships: Floats) -> "_CentreAndClusters":
        """The M step of EM, from the probability that each row (across) is in each component (down)."""
        copies = len(_VARIANCES)
        weights = memberships / _variances(len(memberships))[:, None]
        totals = weights.sum(axis=1) + 1e-9
        sums = weights @ x
        means = sums / totals[:, None]
        means[:copies] = sums[:copies].sum(axis=0) / totals[:copies].sum()
        scatter = (x.T * weights.sum(axis=0)) @ x - (means.T * totals) @ means
        return cls(memberships.mean(axis=1) + 1e-9, means, scatter / len(x) + 1e-9 * np.eye(x.shape[1]))

    def memberships(self, x: Floats) -> tuple[Floats, float]:
        """The E step, and the log-likelihood."""
        white, means = (whiten(points, self.means[0], self.cov) for points in (x, self.means))
        distances = np.einsum("ij,ij->i", white, white) - 2 * means @ white.T
        distances += np.square(means).sum(axis=1, keepdims=True)
        variances = _variances(len(means))[:, None]
        logs = np.log(self.shares)[:, None] - (distances / variances + x.shape[1] * np.log(variances)) / 2
        peak = logs.max(axis=0)
        densities = np.exp(np.maximum(logs - peak, -100))
        total = densities.sum(axis=0)
        volume = np.linalg.slogdet(self.cov).logabsdet / 2
        return densities / total, float((peak + np.log(total)).sum() - len(x) * volume)

    @property
    def cluster_share(self) -> float:
        return float(self.shares[len(_VARIANCES) :].sum())

    def is_credible(self) -> bool:
        """Whether the clusters are a minority, and all stand apart from the centre."""
        offsets = whiten(self.means[len(_VARIANCES) :], self.means[0], self.cov)
        distances = np.linalg.norm(offsets, axis=1)
        overlapping = self.shares[len(_VARIANCES) :][distances < _CLEAR].sum()
        minority = overlapping < _LARGEST_OVERLAPPING_SHARE and self.cluster_share < _LARGEST_SHARE
        return bool(minority and distances.min() >= _NEAREST)


def chance_by_width(
    x: Floats, mean: Floats, cov: Floats, others: Floats | None = None, *, only_distinct: bool = False
) -> Floats:
    """The probability that each row (across) belongs to the centre, and to each wider copy of it (down).

    What is left of 1 belongs to the shifted clusters. The rows are those of `others`, or else of `x`.
    `only_distinct` admits no cluster that may be just a corner of a heavy tail.
    `x` has columns on a common scale and rows in a random order. `mean` and `cov` roughly fit its centre.
    """
    others = x if others is None else others
    if x.shape[1] > _MOST_COLUMNS:
        axes = _leading_axes(np.clip(x[:_MOST_ROWS] - mean, -5, 5), _MOST_COLUMNS // 2)
        x, others, mean, cov = x @ axes, others @ axes, mean @ axes, axes.T @ cov @ axes
    x, d = x - mean, x.shape[1]
    radii = np.square(whiten(x, np.zeros(d), cov)).sum(axis=1)
    sample = x[radii <= _VARIANCES[-1] * special.chdtri(d, 1e-3)][:_MOST_ROWS]

    start = _CentreAndClusters(np.array([0.8, 0.15, 0.04, 0.01]), np.zeros((len(_VARIANCES), d)), cov)
    best, score = _improve(sample, start.memberships(sample)[0], steps=300)
    while len(best.shares) < len(_VARIANCES) + _MOST_CLUSTERS:
        trials = [_improve(sample, guess, steps=12) for guess in _with_another_cluster(sample, best)]
        trials.sort(key=lambda trial: (trial[0].cluster_share >= _LARGEST_SHARE, -trial[1]))
        for trial, _ in trials[:2]:
            trial, trial_score = _improve(sample, trial.memberships(sample)[0], steps=150)
            gain = min(_GAIN_PER_ROW, _GAIN_PER_MEMBER * max(trial.cluster_share - best.cluster_share, 0))
            if trial_score > score + only_distinct * gain * len(sample) and trial.is_credible():
                best, score = trial, trial_score
                break
        else:
            break
    return best.memberships(others - mean)[0][: len(_VARIANCES)]


def _improve(x: Floats, memberships: Floats, steps: int) -> tuple[_CentreAndClusters, float]:
    """Run EM. The score is the log-likelihood, less more than a needless cluster would add to it."""
    previous = -np.inf
    for _ in range(steps):
        mixture = _CentreAndClusters.from_memberships(x, memberships)
        memberships, likelihood = mixture.memberships(x)
        if likelihood - previous < 0.01:
            break
        previous = likelihood
    return mixture, likelihood - (len(memberships) - len(_VARIANCES)) * (1.25 * x.shape[1] + 4)


def _with_another_cluster(x: Floats, mixture: _CentreAndClusters) -> Iterator[Floats]:
    """Memberships that give one end of a promising direction, or each end, to a new cluster."""
    memberships = mixture.memberships(x)[0]
    central = memberships[: len(_VARIANCES)].sum(axis=0)
    centred = x - mixture.means[0]
    white = whiten(x, mixture.means[0], mixture.cov)
    excess = np.clip(np.square(white).sum(axis=1) - x.shape[1], 0, 10 * np.sqrt(x.shape[1])) * central
    # Signals stretch the data, skew them, and gather among the far rows.
    projections = [
        centred @ _leading_axes(centred * np.sqrt(central)[:, None], 1)[:, 0],
        white @ ((excess - excess.mean() * central) @ white),
        white @ _leading_axes(white * np.sqrt(excess)[:, None], 1)[:, 0],
    ]
    for along in projections[: 1 if x.shape[1] == 1 else None]:
        edges = np.quantile(along[central >= np.median(central) / 2], [0.08, 0.3, 0.7, 0.92])
        low, high = along < edges[0], along > edges[3]
        for ends in [low], [high], [low, high], [along < edges[1]], [along > edges[2]]:
            taken = 0.9 * central * np.array(ends)
            rest = memberships.copy()
            rest[: len(_VARIANCES)] *= 1 - 0.9 * np.any(ends, axis=0)
            yield np.vstack([rest, taken])


def _leading_axes(x: Floats, count: int) -> Floats:
    d = x.shape[1]
    return np.asarray(linalg.eigh(x.T @ x, subset_by_index=(d - count, d - 1))[1])


def _variances(components: int) -> Floats:
    return np.concatenate([_VARIANCES, np.ones(components - len(_VARIANCES))])
