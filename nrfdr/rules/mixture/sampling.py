"""Turn what a rule sees into a weighted sample of bounded size, so that a larger table fits no slower."""

from dataclasses import replace

import numpy as np

from nrfdr.common.arrays import Floats
from nrfdr.core.protocol import Seen
from nrfdr.rules.geometry import LAST
from nrfdr.rules.mixture.model import Model
from nrfdr.rules.mixture.observations import Observations, coordinates
from nrfdr.rules.mixture.score import SignalScore

# Limits on time and memory: the rows and the values that are looked through, and the values that are fitted.
_MAX_ROWS, _MAX_VALUES, _MAX_FITTED_VALUES = 200_000, 5_000_000, 4_000_000


def observe(seen: Seen, model: Model, size: float, may_narrow: bool) -> Observations:
    """The covered data and the pool, sampled by importance and weighted as by Horvitz and Thompson (1952).

    `nr` has no pool, so its covered data are fitted as signals over a background of n null rows.
    """
    settings, d = model.settings, seen.z.shape[1]
    groups = [(seen.z, seen.n)] if seen.pool is None else [(seen.z, 0), (seen.pool, seen.n_draws)]
    parts = [evenly_spaced(points) for points, _ in groups]
    counts = [len(part) for part in parts]
    weight = np.repeat(np.divide([len(points) for points, _ in groups], np.maximum(counts, 1)), counts)
    background = np.repeat([float(level) for _, level in groups], counts)
    budget = min(size, _MAX_FITTED_VALUES / d)

    # A point tells most if it may be a signal, lies far out, or is known to be data.
    log_sizes = model.log_sizes.copy()
    far = log_sizes[model.diffuse][1:3]
    np.maximum(far, np.log(settings.sampling_diffuse * seen.n), out=far)
    score = SignalScore(seen.null, replace(model, log_sizes=log_sizes))
    scores = np.concatenate([score(part, np.float32) for part in parts])
    chances = np.where(scores > LAST, 1.0, 0.0)  # Rows of zeros are left out.
    if chances.sum() > budget:
        signal = np.exp(np.clip(scores, -20, 50))
        chances *= weight * (signal + settings.sampling_floor * seen.n) / (signal + seen.n + background)
        for _ in range(3):  # Capping the chances at 1 lowers their sum.
            chances = np.minimum(chances * (budget / chances.sum()), 1)
    is_kept = np.diff(np.floor(np.cumsum(chances) + seen.rng.random()), prepend=0) > 0
    points = np.concatenate(
        [part[kept] for part, kept in zip(parts, np.split(is_kept, counts[:-1]), strict=True)]
    )
    x = coordinates(seen.null, points)
    return Observations(x, weight[is_kept] / chances[is_kept], background[is_kept], may_narrow=may_narrow)


def has_ties(pool: Floats, n: int) -> bool:
    """Whether 1% of n rows share a value in some column, as rounding and filled-in gaps make them."""
    part = evenly_spaced(pool)
    run = max(3, n * len(part) // len(pool) // 100)
    return any((column[run:] == column[:-run]).any() for column in map(np.sort, part.T))


def evenly_spaced(points: Floats) -> Floats:
    """As many of the points as there is time to look through."""
    most = max(1, min(_MAX_ROWS, _MAX_VALUES // points.shape[1]))
    return points if len(points) <= most else points[np.linspace(0, len(points) - 1, most).astype(np.intp)]
