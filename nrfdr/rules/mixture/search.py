"""Choose the components and the form of their covariances, stepwise, by penalised likelihood."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from nrfdr.rules.mixture import priors
from nrfdr.rules.mixture.clusters import Proposal, propose_clusters
from nrfdr.rules.mixture.component import Component, orthonormal
from nrfdr.rules.mixture.covariances import propose_centred, propose_covariance, with_all_axes
from nrfdr.rules.mixture.fit import Fit
from nrfdr.rules.mixture.model import Model
from nrfdr.rules.mixture.observations import Observations


def refit(model: Model, observations: Observations) -> Fit:
    """Go on with a fit, and drop the components and axes that these observations do not bear out."""
    fit, keep_share = Fit(model, observations).improved(), model.settings.keep_share
    margins = np.array([_loss_without(fit, k) / penalty(fit, k) for k in range(len(model.components))])
    if (margins < keep_share).any():
        fit = Fit(fit.model.without(np.flatnonzero(margins < keep_share).tolist()), observations).improved()
    return _without_idle_axes(fit, range(len(fit.model.components)))


def search(fit: Fit, former: list[Proposal], rng: np.random.Generator) -> tuple[Fit, list[Proposal]]:
    """The fit with each addition that gains more than its penalty, and the proposals that are left over."""
    settings, proposals, may_centre = fit.settings, propose_clusters(fit, former, rng), True
    for _ in range(min(settings.max_trials, settings.max_components - len(fit.model.components))):
        model, new = fit.model, len(fit.model.components)
        # A proposal gains more once the others have made room for it, so a part of its penalty earns a trial.
        best = next((each for each in proposals[:1] if each.gain > settings.trial_share * each.penalty), None)
        centred, trial = propose_centred(fit) if may_centre else None, None
        if centred and (not best or centred.gain - centred.penalty / 2 > best.gain - best.penalty / 2):
            halved = model.log_sizes.copy()
            halved[model.diffuse] -= np.log(2)
            size, may_centre = model.sizes[model.diffuse].sum() / 2, False
            trial = _tried(fit, replace(model, log_sizes=halved).added(centred.component, size, True), [new])
        if best and not trial:
            trial = _tried(fit, model.added(best.component, best.size), [new])
        if not trial:
            break
        fit, proposals = trial, propose_clusters(trial, proposals[1:], rng)
    return _with_freer_covariances(fit), proposals


def with_full_covariance(fit: Fit, proposals: list[Proposal]) -> Fit:
    """Try one Gaussian of any covariance in place of the largest component and of those that overlap it.

    No score test can see a cluster that is flat in an unknown direction, but a fit turns towards it.
    """
    observations, settings, d, start = fit.observations, fit.settings, len(fit.observations.x), fit
    if not (observations.may_narrow and 2 <= d <= settings.full_covariance_columns):
        return fit
    if not fit.model.components:
        if not proposals:
            return fit
        start = Fit(fit.model.added(proposals[0].component, proposals[0].size), observations)
    model, (first, later) = start.model, settings.full_covariance_iterations
    shares = np.array([start.responsibility(model.terms_of(k)) for k in range(len(model.components))])
    k, overlaps = int((shares @ observations.weight).argmax()), (shares * observations.weight) @ shares.T
    group = np.flatnonzero(overlaps[k] >= settings.min_overlap * np.sqrt(overlaps[k, k] * np.diag(overlaps)))
    largest, missing = model.components[k], d - len(model.components[k].axes)
    if len(largest.log_columns) or (len(group) == 1 and not missing):
        return fit
    model = model.replaced({k: with_all_axes(start, largest, shares[k])}).without(group[group != k].tolist())
    new, trial = k - int(np.count_nonzero(group < k)), Fit(model, observations).improved(first)
    from_noise = missing * (missing + 1) / 4 * start.information(k)[1]  # A half for each new parameter.
    if len(group) == 1 and trial.log_likelihood - fit.log_likelihood < settings.keep_share * from_noise:
        return fit
    trial = _without_idle_axes(trial.improved(later), [new])
    return trial if _is_better(trial, [new], fit, group.tolist() if start is fit else []) else fit


def penalty(fit: Fit, k: int) -> float:
    """For the whole of component k. Sampling makes a likelihood noisier, and so the penalty higher."""
    component, settings = fit.model.components[k], fit.settings
    (rank, d), (information, effect) = component.axes.shape, fit.information(k)
    total = priors.component_penalty(component, fit.axis_errors(k), settings)
    by_axis = priors.axis_penalties(d - rank // 2, fit.stretch_gains(k) / effect, component.stretch, settings)
    total += by_axis[1:].sum()
    if len(component.log_columns):
        gains = information / effect * np.square(component.log_columns) / 4
        each = priors.column_penalties(information / effect / 2, settings)
        total += settings.base_penalty + 1 + np.minimum(gains, each).sum()
    return float(
        total * effect + min(priors.departure(component, settings) / 2, settings.max_departure_penalty)
    )


def _loss_without(fit: Fit, k: int) -> float:
    """The log likelihood that would be lost with component k, if nothing took its place."""
    observations, terms = fit.observations, fit.model.terms_of(k)
    responsibility = np.minimum(observations.by_row(fit.responsibility(terms)), 1 - 1e-12, dtype=np.float64)
    return float(-observations.row_weight @ np.log1p(-responsibility) - fit.model.sizes[terms].sum())


def _tried(fit: Fit, model: Model, changed: list[int]) -> Fit | None:
    """The fit of a larger model, if it is the better. A hopeless one is given up after two iterations."""
    former = [k for k in changed if k < len(fit.model.components)]
    trial = Fit(model, fit.observations).improved(2)
    increase = sum(penalty(trial, k) for k in changed) - sum(penalty(fit, k) for k in former)
    if trial.log_likelihood - fit.log_likelihood < fit.settings.keep_share * increase:
        return None
    trial = _without_idle_axes(trial.improved(), changed)
    is_larger = trial.model.n_parameters != fit.model.n_parameters
    return trial if is_larger and _is_better(trial, changed, fit, former) else None


def _is_better(trial: Fit, new: list[int], fit: Fit, former: list[int]) -> bool:
    """By penalised likelihood, where the trial has its components `new` in place of the fit's `former`."""
    penalties = [penalty(trial, k) for k in new]
    # The gain could come from the other components, whose fit has gone on meanwhile.
    if any(_loss_without(trial, k) < each for k, each in zip(new, penalties, strict=True)):
        return False
    return trial.log_likelihood - sum(penalties) > fit.log_likelihood - sum(penalty(fit, k) for k in former)


def _with_freer_covariances(fit: Fit) -> Fit:
    model = fit.model
    found = [
        propose_covariance(fit, each, fit.responsibility(model.terms_of(k)))
        for k, each in enumerate(model.components)
    ]
    changes = {k: extension.component for k, extension in enumerate(found) if extension}
    return (changes and _tried(fit, model.replaced(changes), list(changes))) or fit


def _without_idle_axes(fit: Fit, which: Iterable[int]) -> Fit:
    changes = {k: smaller for k in which if (smaller := _with_fewer_axes(fit, k))}
    return Fit(fit.model.replaced(changes), fit.observations).improved(2) if changes else fit


def _with_fewer_axes(fit: Fit, k: int) -> Component | None:
    component = fit.model.components[k]
    rank, d = component.axes.shape
    if rank < 2:
        return None
    gains = fit.stretch_gains(k) / fit.information(k)[1]
    idle = gains < 0.5 * priors.axis_penalties(d - rank // 2, gains, component.stretch, fit.settings)
    # The idle axes give way to one that holds their part of the mean, unless that is known too poorly.
    holds_mean = idle.all() or (idle.any() and d * fit.axis_errors(k)[idle].min() < 0.3)
    if idle.sum() == holds_mean:
        return None
    first = Component.spherical(component.centre[idle] @ component.axes[idle], 1)
    kept = slice(0 if holds_mean else 1, None)
    return replace(
        component,
        axes=orthonormal(np.concatenate([first.axes, component.axes[~idle]])[kept]),
        centre=np.append(first.centre, component.centre[~idle])[kept],
        stretch=np.append(first.stretch, component.stretch[~idle])[kept],
    )
