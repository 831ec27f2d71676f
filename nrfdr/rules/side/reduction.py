"""In `locate`: stand for many other columns by the few directions that go with this column's signals.

A mixture over 44 columns takes several times as long to fit, and most of its components say nothing of any
one column.
"""

import numpy as np
from scipy import special

from nrfdr.common.arrays import Floats
from nrfdr.rules.side import settings


def reduced(others: Floats, candidates: Floats) -> Floats:
    """The (n, columns) `others` on a few orthonormal axes, so that a null row is still standard normal.

    The axes are the principal components of the rows, each weighted by the chance that its cell is a signal.
    That chance comes from the (n, K + 1) `candidates` as a set, and so does not tell which is real.
    """
    columns = others.shape[1]
    if columns <= settings.MOST_OTHER_COLUMNS:
        return others
    share, variance = settings.ROUGH_SIGNALS
    log_ratios = np.square(candidates) * (1 - 1 / variance) / 2 - np.log(variance) / 2
    log_ratio = special.logsumexp(log_ratios, axis=1) - np.log(candidates.shape[1])
    chances = special.expit(special.logit(share) + log_ratio)
    # A few enormous rows must not take all the axes.
    longest = (np.sqrt(columns) + settings.LONGEST_BEYOND_NULL) ** 2
    weights = chances * longest / np.maximum(np.square(others).sum(axis=1), longest)
    axes = np.linalg.eigh(others.T * weights @ others)[1][:, ::-1]
    return np.asarray(others @ axes[:, : settings.MOST_OTHER_COLUMNS])
