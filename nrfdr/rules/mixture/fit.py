"""The likelihood of a model, and the accelerated EM that raises it.

Term k has expected size m_k and likelihood ratio r_k, so the rows are a Poisson process whose intensity is
S = Σ m_k·r_k, relative to the null. If a row has weight w and background b, and its candidates x_c are real
with chances a_c, then

    log likelihood = Σ_rows w·log(b + Σ_c a_c·S(x_c)) − Σ_k m_k.

It holds no integral over the region that has been peeled, whose shape is therefore free.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from nrfdr.common.arrays import Floats
from nrfdr.rules.mixture import priors
from nrfdr.rules.mixture.model import LogDensities, Model, exp_below
from nrfdr.rules.mixture.observations import TINY, Observations

# These only keep the iterations stable. They do not move the maximum.
_STEP_LENGTHS = (1, 0.4, 0.1)
_SIZE_RADIUS, _RADII, _TILT_RADIUS = 2.0, (1, 1, 0.7, 0.7, 0.3), 1.0  # The longest move in one step.
_RIDGE = 1e-4
_SMALLEST_LOG_SIZE = -8.0


class Fit:
    """The E step: a model's likelihood, and each term's responsibility for each point.

    Attributes
    ----------
    log_likelihood, log_posterior : float
    log_density : (rows,) array
        log(b + Σ a·S) for each row.
    responsibilities : (terms, points) array
        The posterior chance that a point is a real row, and that it comes from the term.
    """

    def __init__(self, model: Model, observations: Observations) -> None:
        self.model, self.observations, self.settings = model, observations, model.settings
        logs = LogDensities(model, len(observations.x))(observations)
        if model.log_weights is not None:
            logs += observations.to_points(model.log_weights)
        background = observations.log_background.copy()
        if observations.row is not None:
            logs += observations.log_chance
            background += observations.log_chance
        row_top = observations.by_row(np.maximum(logs.max(axis=0), background), np.maximum)
        top = observations.to_points(row_top)
        self.responsibilities = exp_below(logs, top)
        density = observations.by_row(self.responsibilities.sum(axis=0) + exp_below(background, top))
        self.responsibilities /= observations.to_points(density)
        self.log_density: Floats = np.log(density) + row_top
        total = (observations.row_weight * self.log_density).sum(dtype=np.float64)
        self.log_likelihood = float(total - model.sizes.sum())
        self._priors = [priors.prior_of_sizes(model)]
        self._priors += [priors.prior_of_component(each, self.settings) for each in model.components]
        self.log_posterior = self.log_likelihood + sum(value for value, _, _ in self._priors)

    @property
    def row_responsibilities(self) -> Floats:
        """The posterior chance that each row comes from each term: (terms, rows)."""
        return self.observations.by_row(self.responsibilities)

    @property
    def chance_real(self) -> Floats:
        """The posterior chance that each point is a real row, and not a draw or a decoy."""
        return np.asarray(self.responsibilities.sum(axis=0))

    def responsibility(self, terms: slice) -> Floats:
        """Of some terms together, for each point."""
        return np.asarray(self.responsibilities[terms].sum(axis=0))

    def information(self, k: int) -> tuple[float, float]:
        """How many labelled rows component k's are worth, and their design effect."""
        return self.observations.information(self.responsibility(self.model.terms_of(k)))

    def axis_errors(self, k: int) -> Floats:
        """For each axis of component k, the sandwich estimate of its error's variance in one direction."""
        weight = self.observations.weight
        squares = np.square(self._derivatives[k][1]) * weight
        information = squares.sum(axis=1, dtype=np.float64) + TINY
        variance = np.exp(self.model.components[k].log_variance)
        return np.asarray((squares @ weight + TINY) / information**2 / variance)

    def stretch_gains(self, k: int) -> Floats:
        """For each axis of component k, Wald's estimate of what its own variance adds to the likelihood."""
        stretch = self.model.components[k].stretch
        by_stretch = self._derivatives[k][0][len(stretch) : 2 * len(stretch)]
        return np.asarray(np.square(by_stretch) @ self.observations.weight * stretch**2 / 2)

    def improved(self, iterations: int | None = None) -> "Fit":
        """The fit after some iterations. Each step of a rule goes on from the last, so none need converge."""
        fit = self
        for _ in range(iterations or self.settings.iterations):
            former, fit = fit, fit._m_step()
            if not fit.log_posterior - former.log_posterior > self.settings.tolerance:
                break
        return fit

    def gradient_and_information(self) -> tuple[Floats, Floats]:
        """The gradient of the log posterior, and the outer-product estimate of Fisher's information."""
        observations = self.observations
        scores = np.concatenate([self.responsibilities, *(each for each, _ in self._derivatives)])
        scores = observations.by_row(scores)
        gradient = scores @ observations.row_weight + np.concatenate([each[1] for each in self._priors])
        gradient[: len(self.model.sizes)] -= self.model.sizes
        scores *= np.sqrt(observations.row_weight)
        return gradient, scores @ scores.T + np.diag(np.concatenate([each[2] for each in self._priors]))

    @cached_property
    def _derivatives(self) -> list[tuple[Floats, Floats]]:
        model, tail = self.model, self.model.tail_variance(len(self.observations.x))
        return [
            each.derivatives(self.observations, self.responsibilities[model.terms_of(k)], tail)
            for k, each in enumerate(model.components)
        ]

    def _m_step(self) -> "Fit":
        """One damped step of Fisher scoring, shortened until it gains.

        EM's own step divides the gradient by the information that labelled rows would hold. Most labels are
        hidden, so it would crawl. This one divides by the information that is there (Meilijson 1989).
        """
        model, (low, high) = self.model, self._bounds()
        start = np.concatenate([model.log_sizes, *(each.parameters for each in model.components)])
        radii = [
            np.full(len(model.sizes), _SIZE_RADIUS),
            *(c.per_parameter(*_RADII) for c in model.components),
        ]
        radius, ends = np.concatenate(radii), np.cumsum([len(each) for each in radii])
        gradient, information = self.gradient_and_information()
        information += np.diag(np.abs(gradient) / radius + _RIDGE * np.diag(information))
        free, step = np.where(gradient < 0, start > low, start < high), np.zeros(len(start))
        step[free] = np.linalg.solve(information[np.ix_(free, free)], gradient[free])
        tilts = [self._tilts(k) for k in range(len(model.components))]
        for length in _STEP_LENGTHS:
            moved = np.clip(start + length * np.clip(step, -radius, radius), low, high)
            components = tuple(
                each.moved(moved[ends[k] : ends[k + 1]], length * tilts[k])
                for k, each in enumerate(model.components)
            )
            trial = Fit(replace(model, log_sizes=moved[: ends[0]], components=components), self.observations)
            if trial.log_posterior > self.log_posterior:
                return trial
        return self

    def _tilts(self, k: int) -> Floats:
        """The step of component k's axes out of their span, where all directions are equally well known."""
        component, by_projection = self.model.components[k], self._derivatives[k][1]
        weighted = by_projection * self.observations.weight
        gradient = weighted @ self.observations.x.T / component.scales
        gradient -= gradient @ component.axes.T @ component.axes
        information = (weighted @ by_projection.T).astype(np.float64) * np.exp(component.log_variance)
        damping = 1 + _RIDGE * np.diag(information) + np.linalg.norm(gradient, axis=1) / _TILT_RADIUS
        return np.asarray(np.linalg.solve(information + np.diag(damping), gradient))

    def _bounds(self) -> tuple[Floats, Floats]:
        count, (low, high) = len(self.model.sizes), np.log(self.settings.variance_range)
        low *= self.observations.may_narrow
        lows = [np.full(count, _SMALLEST_LOG_SIZE)]
        highs = [np.full(count, np.log(self.observations.total_weight) + 1)]
        for each in self.model.components:
            lows.append(each.per_parameter(-np.inf, min(low - each.log_variance, 0), low, low / 2, -np.inf))
            highs.append(each.per_parameter(np.inf, max(high - each.log_variance, 0), high, high, np.inf))
        return np.concatenate(lows), np.concatenate(highs)
