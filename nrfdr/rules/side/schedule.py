"""How many mirrors to name, and how many rows to peel before the next fit."""

import numpy as np

from nrfdr.common.arrays import Floats
from nrfdr.core.masking import Masked
from nrfdr.rules.side import settings


def best_mirrors(evidence: Floats, chances: Floats, weight: Floats, q: float) -> int:
    """The B at which the model expects the longest list. A row's candidates come by rising evidence.

    More mirrors allow a shorter list, but the further ones are more often signals. Masked rows hardly tell a
    few strong signals from many weak ones, which is when that matters. So longer lists are weighed too, and
    each mirror is charged a share of the list.
    """
    worth = []
    for count, mirrors in enumerate(np.cumsum(chances[:, :-1], axis=1).T, start=1):
        order = np.argsort(mirrors / (evidence[:, -1] + 1e-30))
        targets_left, mirrors_left = (np.cumsum((weight * each)[order]) for each in (chances[:, -1], mirrors))
        # Half a standard deviation is added, since a count that runs high costs more than a low one gains.
        false = (1 + mirrors_left + 0.5 * np.sqrt(mirrors_left)) / count
        lengths = [targets_left[false <= level * targets_left].max(initial=0) for level in (q, 2 * q)]
        worth.append(np.mean(lengths) * (1 - settings.MIRROR_COST) ** count)
    return len(worth) - int(np.argmax(worth[::-1]))


def rows_to_peel(masked: Masked) -> int:
    """A share of the rows that look null. Near the stop there is no more to learn, so all are ranked."""
    targets, mirrors = masked.targets_left or 0, masked.mirrors_left or 0
    left, false = targets + mirrors, (1 + mirrors) / (masked.n_mirrors or 1)
    if false <= settings.LAST_STEP_FROM * masked.q * targets or left < 20 + len(masked.real) / 5000:
        return left
    return max(1, int(settings.PEELED_SHARE * min(left, mirrors + false)))
