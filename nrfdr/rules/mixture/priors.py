"""The priors on a model's parameters, and the penalties by which the search weighs a larger model.

A penalty is the log of Occam's factor (MacKay 1992): about what fitting the part to noise would gain.
"""

import numpy as np

from nrfdr.common.arrays import Floats
from nrfdr.rules.mixture.component import Component
from nrfdr.rules.mixture.model import Model
from nrfdr.rules.mixture.settings import Settings

LogPrior = tuple[float, Floats, Floats]  # A value, its gradient, and a bound on its curvature.

_FLAT = 1e3  # The scale of a prior that says nothing.
_SPARSITIES = 4  # Shares of the columns, from 1/d to 1/2, that a sparse pattern may have.


def prior_of_sizes(model: Model) -> LogPrior:
    """A beta prime prior. It leaves a fraction of a row to a term with no support, so that it can return."""
    (shape, decay), sizes = model.settings.size_prior, model.sizes
    shapes = np.full(len(sizes), shape)
    shapes[0] += model.settings.null_prior
    value = shapes @ model.log_sizes - decay * np.log1p(sizes).sum()
    return float(value), shapes - decay * sizes / (1 + sizes), np.full(len(sizes), shape)


def prior_of_component(component: Component, settings: Settings) -> LogPrior:
    """Cauchy priors that hold a component to a shift of the null, and two corrections for fitted axes."""
    rank, d = component.axes.shape
    curvature = 2 / (_cauchy_scales(component, settings) ** 2 + component.parameters**2)
    value, gradient = -departure(component, settings), -curvature * component.parameters
    # Fitting an axis uses up one row's worth of the spread across it. As in REML, give that back.
    used, wide = rank * (d - rank) / 2, np.tanh(max(component.log_variance, 0))
    value += used * (min(component.log_variance, 0) + wide)
    gradient[2 * rank] += used * (1 - wide**2)
    # Likewise an axis can always be turned until as many points as there are columns look flat along it.
    flat = np.minimum(component.stretch, 0)
    value += (d - rank) / 2 * (flat - np.expm1(flat)).sum()
    gradient[rank : 2 * rank] -= (d - rank) / 2 * np.expm1(flat)
    curvature[rank : 2 * rank] += (d - rank) / 2 * np.exp(flat) * (flat < 0)
    return float(value), gradient, curvature + 1


def departure(component: Component, settings: Settings) -> float:
    """How far the log of the Cauchy priors lies below that of a shift of the null."""
    return float(np.log1p(np.square(component.parameters / _cauchy_scales(component, settings))).sum())


def _cauchy_scales(component: Component, settings: Settings) -> Floats:
    scales = component.per_parameter(*settings.cauchy_scales, _FLAT)
    scales[: min(1, len(component.axes))] = _FLAT  # The length of the shift.
    return scales


def shrink(axis: Floats, error: float, settings: Settings) -> tuple[Floats, float]:
    """The posterior mean of a unit vector whose entries have errors of variance `error`.

    The prior is a mixture of spike-and-slab patterns: effects that are equal in all columns, or lie in a
    few, or have no pattern. The second value is its log Bayes factor against no pattern.
    """
    d = len(axis)
    kinds = [(1.0, common, chance) for common, chance in settings.dense_patterns]
    for step in range(_SPARSITIES):
        share = 0.5 * (2 / max(d, 2)) ** (step / (_SPARSITIES - 1))
        kinds += [(share, common, chance / _SPARSITIES) for common, chance in settings.sparse_patterns]
    # Scaled to mean square 1, an entry is 0, or with chance `share` is normal about a common value ±`mean`.
    shares, commons, chances = np.array(2 * kinds).T[:, :, None]
    mean = np.repeat([[1], [-1]], len(kinds), axis=0) * np.sqrt(commons / shares)
    variance, noise = (1 - commons) / shares, float(np.clip(d * error, 1e-6, _FLAT))
    entries, spread = axis * np.sqrt(d * (1 + noise)), variance + noise
    with np.errstate(divide="ignore"):
        if_zero = np.log1p(-shares) - (entries**2 / noise + np.log(noise)) / 2
    if_not = np.log(shares) - ((entries - mean) ** 2 / spread + np.log(spread)) / 2
    either = np.logaddexp(if_zero, if_not)
    # The length is 1 by construction, so a pattern gets no credit for predicting it.
    fourth = shares * (mean**4 + 6 * mean**2 * spread + 3 * spread**2) + (1 - shares) * 3 * noise**2
    fits = either.sum(axis=1) + np.log(fourth[:, 0] - (1 + noise) ** 2) / 2
    weights = chances[:, 0] / chances.sum() * np.exp(fits - fits.max())
    means = np.exp(if_not - either) * (mean + variance / spread * (entries - mean))
    return weights @ means / weights.sum() / np.sqrt(d), float(np.log(weights.sum()) + fits.max() - fits[0])


def component_penalty(component: Component, errors: Floats, settings: Settings) -> float:
    """For a component with its first axis. `errors` are the variances of the errors in its axes."""
    if not len(component.axes):
        return settings.base_penalty
    d = component.axes.shape[1]
    # A narrow component can pick its points, and the more columns there are, the better it can.
    picking = -(d - 1) / 2 * np.expm1(3 * min(component.log_variance, 0))
    direction = _occam(d, 1 / errors[0], settings) - shrink(component.axes[0], errors[0], settings)[1]
    return float(settings.base_penalty + picking + max(0, direction))


def axis_penalties(free: int, gains: Floats, stretch: Floats, settings: Settings) -> Floats:
    """For further axes, chosen among `free` directions. The edge of Wigner's law lets noise gain `free`."""
    from_noise = np.where(stretch < 0, *settings.axis_penalty[::-1]) * (free - 1)
    return np.asarray(settings.base_penalty + np.maximum(_occam(free, 4 * gains, settings), from_noise))


def column_penalties(information: Floats | float, settings: Settings) -> Floats:
    """For giving one column a scale of its own: the prior odds against it, and Schwarz's (1978) term."""
    return np.asarray(np.log(1 / settings.scaled_column_share - 1) + np.log1p(information) / 2)


def _occam(d: int, precision: Floats | float, settings: Settings) -> Floats:
    """Laplace's approximation for a direction that is uniform on the sphere, and known to this precision."""
    return np.asarray((d - 1) / 2 * (settings.occam_offset + np.log1p(precision / d)))
