"""Propose new components: short runs of EM from many starts (Biernacki, Celeux and Govaert 2003).

Each run fits one spherical Gaussian on top of the current model, which it holds fixed.
"""

from dataclasses import dataclass

import numpy as np

from nrfdr.common.arrays import Floats, Ints
from nrfdr.rules.mixture import priors
from nrfdr.rules.mixture.component import Component
from nrfdr.rules.mixture.fit import Fit
from nrfdr.rules.mixture.observations import TINY

_DAMPING = 1.5  # Of Newton's steps.
_ROUNDS = 3  # Of a race between starts, each of which drops half of them.


@dataclass(frozen=True, eq=False)
class Proposal:
    """A new component, which would add `gain` to the log likelihood if all else stayed as it is."""

    component: Component
    size: float
    errors: Floats  # The variance of the error in its axis.
    gain: float
    penalty: float


def propose_clusters(fit: Fit, former: list[Proposal], rng: np.random.Generator) -> list[Proposal]:
    """Proposals that lie apart, the most promising first. The best `former` ones run on."""
    observations, settings, runs = fit.observations, fit.settings, _Runs(fit)
    starts = [_moment_starts(fit), _far_starts(fit)]
    if observations.may_narrow and settings.narrow_starts:
        starts.append(_narrow_starts(fit, runs, starts[0][0, 2:], rng))
    for old in former[: settings.finalists]:
        starts.append(_table(old.component.mean[None], np.exp(old.component.log_variance), old.size))
    table = np.concatenate(starts)
    for _ in range(settings.iterations):
        table = runs.step(table, runs.odds(table))

    odds = runs.odds(table)
    row_odds = 1 + observations.by_row(odds)
    gains = np.log(row_odds) @ observations.row_weight - table[:, 0]
    odds /= observations.to_points(row_odds)
    order = np.argsort(-gains)
    order = order[(gains[order] > 0) & (odds[order].sum(axis=1) >= settings.min_points)]
    proposals = []
    # Many runs end at the same place, and only the best of them needs a penalty.
    for k in order[_apart(table[order, 2:], settings.min_separation / 3, len(order))]:
        size, variance, component = table[k, 0], table[k, 1], Component.spherical(table[k, 2:], table[k, 1])
        information, design_effect = observations.information(odds[k])
        errors = design_effect * variance / information / (component.centre**2 + variance)
        penalty = priors.component_penalty(component, errors, settings) * design_effect
        penalty += priors.departure(component, settings) / 2
        proposals.append(Proposal(component, size, errors, gains[k], penalty))
    proposals.sort(key=lambda proposal: -proposal.gain / proposal.penalty)
    means = np.array([proposal.component.mean for proposal in proposals])
    return [proposals[k] for k in _apart(means, settings.min_separation, len(means))]


def _table(means: Floats, variance: float, size: float) -> Floats:
    """Spherical Gaussians as rows: the size, the variance, and then the mean."""
    return np.column_stack([np.full(len(means), size), np.full(len(means), variance), means])


def _moment_starts(fit: Fit) -> Floats:
    """For many weak signals: along the mean and the widest axis of the null's rows, and at equal effects."""
    x, d = fit.observations.x, len(fit.observations.x)
    weighted = x * (fit.observations.weight * fit.responsibilities[0])
    mean, axis, equal = weighted.sum(axis=1), np.linalg.eigh(weighted @ x.T)[1][:, -1], np.full(d, d**-0.5)
    directions = np.array([mean / (np.linalg.norm(mean) + TINY), axis, -axis, equal, -equal])
    size = max(fit.settings.min_points, fit.model.sizes[fit.model.diffuse].sum() / 4)
    return _table(fit.settings.start_distance * directions, 1, size)


def _far_starts(fit: Fit) -> Floats:
    """For a few strong signals: race among the points that the diffuse terms are most responsible for."""
    observations, settings = fit.observations, fit.settings
    among = np.argsort(-fit.responsibility(fit.model.diffuse))[: settings.far_points]
    points = observations.x.T[among[: settings.far_starts]]
    # A signal's centre is nearer to the origin than its points are, by the length of their noise.
    radius2 = np.square(points).sum(axis=1, keepdims=True) + TINY
    means = points * np.sqrt(np.maximum(radius2 - points.shape[1], settings.start_distance**2) / radius2)
    return _Runs(fit, among).race(_table(means, 1, 2 * settings.min_points))


def _narrow_starts(fit: Fit, runs: "_Runs", guess: Floats, rng: np.random.Generator) -> Floats:
    """For tight clusters within the null: race from points at random, half of them known to be data."""
    x, settings = fit.observations.x, fit.settings
    unexplained = fit.responsibility(slice(fit.model.diffuse.stop)).astype(np.float64)
    chances = np.cumsum(sum(each / each.sum() for each in (unexplained, unexplained**4)))
    count = min(settings.narrow_starts, 8 + x.shape[1] // settings.points_per_narrow_start)
    chosen = np.searchsorted(chances, (np.arange(count) + rng.random()) * chances[-1] / count)
    variance = float(np.clip(settings.narrow_volume ** (2 / len(x)), 4 * settings.variance_range[0], 0.7))
    size = max(2 * settings.initial_share * fit.model.sizes.sum(), settings.min_points)
    shrunk = np.sqrt(1 - variance)
    return np.concatenate(
        [
            _table(shrunk * guess[None], variance, size),
            runs.race(_table(shrunk * x.T[chosen], variance, size)),
        ]
    )


def _apart(means: Floats, distance: float, most: int) -> list[int]:
    """The first few of the means that lie this far from each other."""
    chosen: list[int] = []
    is_left = np.ones(len(means), dtype=bool)
    while is_left.any() and len(chosen) < most:
        chosen.append(int(is_left.argmax()))
        is_left &= np.square(means - means[chosen[-1]]).sum(axis=1) > distance**2
    return chosen


class _Runs:
    """Many runs at once, on some of the points. Within a run, each candidate of a row counts by itself."""

    def __init__(self, fit: Fit, among: Ints | slice = slice(None)) -> None:
        observations, self._settings = fit.observations, fit.settings
        log_density = fit.log_density
        if fit.model.log_weights is not None:
            log_density = log_density - fit.model.signal_log_weights
        offset = observations.to_points(log_density) - observations.log_chance - observations.radius2 / 2
        rows = [
            observations.x[:, among],
            observations.radius2[among],
            np.ones(len(offset[among])),
            offset[among],
        ]
        self._features: Floats = np.vstack(rows, dtype=np.float32)
        self._weight, self._largest = observations.weight[among], observations.total_weight
        self._moments = (self._features[:-1] * self._weight).T

    def odds(self, table: Floats) -> Floats:
        """For each Gaussian and each point, the Gaussian's intensity over the model's."""
        sizes, variances, means = table[:, 0], table[:, 1], table[:, 2:]
        constant = (
            np.log(sizes) - (means.shape[1] * np.log(variances) + (means**2).sum(axis=1) / variances) / 2
        )
        coefficients = [means / variances[:, None], -0.5 / variances, constant, -np.ones(len(table))]
        logs = np.column_stack(coefficients).astype(np.float32) @ self._features
        return np.asarray(np.exp(np.clip(logs, -20, 60, out=logs), out=logs))

    def step(self, table: Floats, odds: Floats) -> Floats:
        """One damped step of Fisher scoring. Only the Gaussians that started narrow change their variance."""
        sizes, variances, means = table[:, 0], table[:, 1], table[:, 2:]
        odds /= 1 + odds
        moments = (odds @ self._moments).astype(np.float64)
        first, second, held = moments[:, :-2], moments[:, -2], moments[:, -1] + TINY
        information = np.square(odds, out=odds) @ self._weight + TINY

        pull = first - held[:, None] * means
        # EM's step divides by `held`, and Newton's by `information`. Go no further than a standard deviation.
        length = np.linalg.norm(pull, axis=1) / np.sqrt(variances)
        moves = pull / np.minimum(held, np.maximum(_DAMPING * information, length))[:, None]
        spread = second - 2 * np.sum(first * means, axis=1) + held * np.square(means).sum(axis=1)
        stretch = (spread / variances / means.shape[1] - held) / (_DAMPING * information + 1)
        stretched = np.clip(
            variances * np.exp(np.clip(stretch, -0.5, 0.5)), 2 * self._settings.variance_range[0], 1
        )
        growth = np.clip((held - sizes) / (information + np.abs(held - sizes) / 2), -1, 1)
        sizes = np.minimum(sizes * np.exp(growth), self._largest)
        return np.column_stack([sizes, np.where(variances < 1, stretched, 1), means + moves])

    def race(self, table: Floats) -> Floats:
        """The finalists of successive halving (Jamieson and Talwalkar 2016)."""
        for number in range(_ROUNDS + 1):
            odds = self.odds(table)
            if number:
                logs = np.log(1 + odds)
                # A run gets no credit for its best point, which is often the one that it started from.
                best = logs.argmax(axis=1)
                gains = (
                    logs @ self._weight - self._weight[best] * logs[np.arange(len(best)), best] - table[:, 0]
                )
                better = np.argsort(-gains)[: (len(table) + 1) // 2]
                table, odds = table[better], odds[better]
            table = self.step(table, odds)
        return table[_apart(table[:, 2:], self._settings.min_separation, self._settings.finalists)]
