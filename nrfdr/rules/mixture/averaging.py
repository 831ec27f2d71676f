"""From the best fit to the model that scores: an average over the models that the data leave plausible."""

from dataclasses import replace

import numpy as np
from scipy import special

from nrfdr.common.arrays import Floats
from nrfdr.rules.mixture.clusters import Proposal
from nrfdr.rules.mixture.component import TERMS, Component, orthonormal
from nrfdr.rules.mixture.fit import Fit
from nrfdr.rules.mixture.model import Model
from nrfdr.rules.mixture.priors import shrink
from nrfdr.rules.mixture.settings import Settings


def averaged(fit: Fit, proposals: list[Proposal], caution: float) -> Model:
    """An approximate posterior predictive model of the signals.

    Peeling a signal cannot be undone, while keeping a null row for another step costs little. So the wide
    terms and the unproved proposals weigh more as `caution` goes from 0 to 1.
    """
    settings, model, sizes = fit.settings, fit.model, fit.model.sizes.copy()
    signals, by_component = sizes[model.is_signal].sum(), sizes[model.diffuse.stop :].reshape(-1, TERMS)
    sizes[model.diffuse][:2] += settings.cautious_diffuse / 2 * caution * by_component.sum()
    by_component[:, 2:] = np.maximum(
        by_component[:, 2:], settings.cautious_tail * caution * by_component[:, :2]
    )
    components = tuple(
        _predictive(each, fit.axis_errors(k), fit.information(k)[0], settings)
        for k, each in enumerate(model.components)
    )
    model = replace(model, log_sizes=np.log(sizes), components=components)
    proposals = proposals[: settings.averaged_proposals]
    for proposal, weight in zip(proposals, _weights(fit, proposals, caution, signals), strict=True):
        if weight * proposal.size > 0.025 * signals:
            blurred = replace(
                proposal.component, log_variance=max(proposal.component.log_variance, np.log(0.25))
            )
            model = model.added(
                _predictive(blurred, proposal.errors, proposal.size, settings), weight * proposal.size
            )
    return model


def _weights(fit: Fit, proposals: list[Proposal], caution: float, signals: float) -> Floats:
    gains, penalties, sizes = np.reshape(
        [(each.gain, each.penalty, each.size) for each in proposals], (-1, 3)
    ).T
    weights = np.maximum(fit.settings.proposal_weight * caution, 0.25 * special.expit(gains - penalties))
    if proposals and not fit.model.components:
        weights = np.maximum(
            weights, 0.7 * sizes / (sizes + signals) * special.softmax((gains - penalties) / 2)
        )
    return np.asarray(weights * np.minimum(1, 1.5 * gains / penalties))


def _predictive(component: Component, errors: Floats, information: float, settings: Settings) -> Component:
    """Where a new signal is likely to be: the axes are shrunk, and their errors add to the variances."""
    rank, d = component.axes.shape
    if not rank:
        return component
    axes = np.array([shrink(*each, settings)[0] for each in zip(component.axes, errors, strict=True)])
    across, along = np.exp(component.log_variance), 1 / component.precisions
    lengths = component.centre**2 + np.maximum(along - across, 0)
    across += settings.error_inflation * np.minimum(errors, 1 / d) @ lengths
    along += settings.error_inflation * component.centre**2 / (1 + information)
    return replace(
        component, axes=orthonormal(axes), log_variance=float(np.log(across)), stretch=np.log(along / across)
    )
