"""Propose a freer covariance for a component, by score tests (Rao 1948) on the scatter of its points."""

from dataclasses import dataclass, replace

import numpy as np

from nrfdr.common.arrays import Floats
from nrfdr.rules.mixture import priors
from nrfdr.rules.mixture.component import Component
from nrfdr.rules.mixture.fit import Fit
from nrfdr.rules.mixture.observations import TINY

_MAX_COLUMNS = 200  # The scatter costs the square of this for each point.


@dataclass(frozen=True, eq=False)
class Extension:
    """A component with more parameters, which should add about `gain` to the log likelihood."""

    component: Component
    gain: float
    penalty: float


def propose_covariance(fit: Fit, component: Component, responsibility: Floats) -> Extension | None:
    """Further axes, or a scale for each column, if the points of this component call for them."""
    (rank, d), settings = component.axes.shape, fit.settings
    is_supported = fit.observations.information(responsibility)[0] >= 2 * settings.min_points
    if rank >= min(d - 1, settings.max_axes) or d > _MAX_COLUMNS or not is_supported:
        return None
    scatter = _Scatter(fit, component, responsibility)
    extensions = filter(None, [scatter.propose_axes(), scatter.propose_scales()])
    return max(extensions, key=lambda each: each.gain - each.penalty, default=None)


def propose_centred(fit: Fit) -> Extension | None:
    """A component about the origin for the points of the diffuse terms, if they are not spherical."""
    observations, responsibility = fit.observations, fit.responsibility(fit.model.diffuse)
    d, weights = len(observations.x), responsibility * observations.weight
    if d < fit.settings.centred_from:
        return None
    level = np.log(np.clip(weights @ np.minimum(observations.radius2, 4 * d) / weights.sum() / d, 1, 4))
    found = propose_covariance(
        fit, Component(np.zeros((0, d)), np.zeros(0), np.zeros(0), level), responsibility
    )
    if not found or len(found.component.axes) == 1:
        return None  # A spherical proposal finds a single axis, and its mean too.
    excess = (found.component.stretch.sum() + found.component.log_columns.sum()) / d
    return replace(found, component=replace(found.component, log_variance=max(0.0, level - excess)))


def with_all_axes(fit: Fit, component: Component, responsibility: Floats) -> Component:
    """The same Gaussian, with the principal axes of its points added, so that any covariance is in reach."""
    scatter, rank = _Scatter(fit, component, responsibility), len(component.axes)
    axes = np.linalg.eigh(scatter.moments + scatter.off_axes)[1].T[rank:]
    steps, _ = scatter.test(axes.astype(np.float32) @ scatter.residuals, np.array([scatter.level]))
    return component.with_axes(axes, steps / 2)


class _Scatter:
    """The points' residuals off a component's axes, scaled so that they should be standard normal."""

    def __init__(self, fit: Fit, component: Component, responsibility: Floats) -> None:
        (rank, d), observations = component.axes.shape, fit.observations
        self.component, self.settings, self.may_narrow = component, fit.settings, observations.may_narrow
        self.off_axes = np.eye(d) - component.axes.T @ component.axes
        whitener = self.off_axes / component.scales * np.exp(-component.log_variance / 2)
        self.residuals = whitener.astype(np.float32) @ observations.x
        self.responsibility, self.weights = responsibility, responsibility * observations.weight
        self.design_effect = observations.information(responsibility)[1]
        self.moments = ((self.residuals * self.weights) @ self.residuals.T).astype(np.float64)
        self.level = float(np.trace(self.moments) / max(1, d - rank))

    def test(self, residuals: Floats, expected: Floats) -> tuple[Floats, Floats]:
        """For each row of `residuals`, a step in its log variance, and what the step gains.

        The information is at least the observed one, so that a few far points cannot pass for a pattern.
        """
        excess = np.square(residuals) - (expected / self.weights.sum()).astype(np.float32)[:, None]
        score = excess @ self.weights / 2
        weights, variance = self.weights * self.responsibility, self.level / self.weights.sum()
        information = np.maximum(np.square(excess, out=excess) @ weights, 2 * variance**2 * weights.sum()) / 4
        return np.clip(score / information, -1, 1).astype(np.float64), score**2 / information / 2

    def propose_axes(self) -> Extension | None:
        (rank, d), settings, effect = self.component.axes.shape, self.settings, self.design_effect
        values, vectors = np.linalg.eigh(self.moments - self.level * self.off_axes)
        axes = vectors.T[np.argsort(-np.abs(values))[: min(settings.max_axes, d - 1) - rank]]
        steps, gains = self.test(axes.astype(np.float32) @ self.residuals, np.array([self.level]))
        gains *= self.may_narrow | (steps > 0)
        penalties = priors.axis_penalties(d - rank, gains / effect, steps, settings) * effect
        chosen, is_promising = gains > penalties, (gains > 0.5 * penalties).any()
        if is_promising and not rank:  # Factors hide each other, so they are tried together.
            chosen = (steps > 0) & (gains > (d - rank) / 2 * effect)
        if is_promising and not chosen.any():  # The test understates the gain, so the best axis gets a trial.
            chosen = np.arange(len(gains)) == np.argmax(gains / penalties * np.where(steps > 0, 1, 0.5))
        if not chosen.any():
            return None
        longer = self.component.with_axes(axes[chosen], steps[chosen])
        return Extension(longer, gains[chosen].sum(), penalties[chosen].sum())

    def propose_scales(self) -> Extension | None:
        settings, effect = self.settings, self.design_effect
        if len(self.component.log_columns) or len(self.residuals) < settings.column_scales_from:
            return None
        left = np.diag(self.off_axes) + TINY  # The share of each column that the axes leave.
        steps, gains = self.test(self.residuals, left * np.median(np.diag(self.moments) / left))
        penalties = priors.column_penalties(2 * gains / (steps**2 + TINY) / effect, settings) * effect
        chosen = (gains > penalties) & (left > 1 / 3)
        gain, penalty = gains[chosen].sum(), penalties[chosen].sum() + (settings.base_penalty + 1) * effect
        scaled = replace(self.component, log_columns=steps * chosen)
        return Extension(scaled, gain, penalty) if gain > penalty else None
