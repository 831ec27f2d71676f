"""A scan statistic (Kulldorff 1997) that finds tight clusters within the null before any point is peeled.

Such a cluster would be peeled first, and a sample of the pool hardly shows it among the null draws. So the
whole pool is counted in the cells of a grid.
"""

import numpy as np
from scipy import special

from nrfdr.common.arrays import Floats
from nrfdr.nulls import GaussianNull
from nrfdr.rules.mixture.component import Component
from nrfdr.rules.mixture.model import Model
from nrfdr.rules.mixture.observations import coordinates
from nrfdr.rules.mixture.sampling import evenly_spaced


def with_scanned_clusters(model: Model, null: GaussianNull, pool: Floats) -> Model:
    """Add components at one or two cells that hold far too many points. The fit then judges them."""
    settings = model.settings
    if pool.shape[1] > settings.scan_columns:
        return model
    x = coordinates(null, evenly_spaced(pool))
    (d, count), reach, n = x.shape, settings.scan_radius, model.sizes.sum()
    width = max(0.15, np.sqrt(2 * np.pi) * (settings.scan_cell_points / count) ** (1 / d))
    x, side = x[:, np.einsum("ij,ij->j", x, x) < reach**2], int(2 * reach / width) + 2
    found = []
    for start in (-reach, -reach - width / 2):  # A cluster that one grid cuts up lies whole in the other.
        counts = np.bincount(np.ravel_multi_index(tuple(((x - start) / width).astype(np.intp)), (side,) * d))
        cells = np.flatnonzero(counts)
        corners = start + width * np.array(np.unravel_index(cells, (side,) * d))
        expected = count * np.prod(special.ndtr(corners + width) - special.ndtr(corners), axis=0)
        excess = counts[cells] - expected
        log_ratios = special.kl_div(counts[cells], expected) * (excess > expected / 4)
        for k in np.flatnonzero(log_ratios > np.log(1 + len(cells)) + settings.base_penalty):
            found.append((log_ratios[k], corners[:, k] + width / 2, excess[k] / count * len(pool)))
    variance = float(np.clip(width**2 / 3, 3 * settings.variance_range[0], 0.5))
    for _, centre, size in sorted(found, key=lambda each: -each[0]):
        if len(model.components) < 2 and all(np.linalg.norm(centre - c.mean) > 1 for c in model.components):
            # A cell holds about a third of such a Gaussian.
            model = model.added(Component.spherical(centre, variance), min(3 * size, n / 2))
    return model
