"""From raw counts to log counts per million, with edgeR's defaults. Nothing here looks at the labels."""

import numpy as np
from scipy import stats

from nrfdr.common.arrays import Floats, Mask

_ENOUGH_READS = 10
_ENOUGH_IN_ALL = 15
_PRIOR_COUNT = 2


def expressed(counts: Floats, smallest_group: float) -> Mask:
    """The genes with enough reads in about as many samples as the smallest group has: `filterByExpr`."""
    sizes = np.nansum(counts, axis=0)
    needed = min(smallest_group, 10 + 0.7 * (smallest_group - 10))
    enough = counts * (np.median(sizes) / sizes) >= _ENOUGH_READS - 1e-9
    return np.asarray((enough.sum(axis=1) >= needed - 1e-9) & (np.nansum(counts, axis=1) >= _ENOUGH_IN_ALL))


def log_cpm(counts: Floats, trim: bool = True) -> Floats:
    sizes = np.nansum(counts, axis=0)
    if trim:
        sizes = sizes * _trimmed_means(np.nan_to_num(counts), sizes)
    prior = _PRIOR_COUNT * sizes / sizes.mean()
    return np.asarray(np.log2((counts + prior) / (sizes + 2 * prior) * 1e6))


def _trimmed_means(counts: Floats, sizes: Floats) -> Floats:
    """TMM factors (Robinson and Oshlack 2010), so that a few abundant genes do not shift all the others."""
    quartiles = np.quantile(counts, 0.75, axis=0) / sizes
    if np.median(quartiles) > 0:
        typical = np.abs(quartiles - quartiles.mean()).argmin()
    else:
        typical = np.sqrt(counts).sum(axis=0).argmax()
    reference = counts[:, typical].copy()
    logs = np.array(
        [_log_ratio(one, size, reference, sizes[typical]) for one, size in zip(counts.T, sizes, strict=True)]
    )
    return np.asarray(2 ** (logs - logs.mean()))


def _log_ratio(sample: Floats, size: float, reference: Floats, reference_size: float) -> float:
    both = (sample > 0) & (reference > 0)
    sample, reference = sample[both], reference[both]
    ratios = np.log2((sample / size) / (reference / reference_size))
    levels = np.log2(sample / size) + np.log2(reference / reference_size)
    kept = _central(ratios, 0.3) & _central(levels, 0.05)
    variances = (1 / sample - 1 / size + 1 / reference - 1 / reference_size)[kept]
    return float(np.average(ratios[kept], weights=1 / variances)) if kept.sum() > 1 else 0.0


def _central(values: Floats, trim: float) -> Mask:
    ranks, cut = stats.rankdata(values), np.floor(len(values) * trim)
    return np.asarray((ranks >= cut + 1) & (ranks <= len(values) - cut))
