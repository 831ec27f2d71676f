"""From the best fit to the model that scores: an average over the models that the data leave plausible."""

from dataclasses import replace

import numpy as np
from scipy import special

from nrfdr.common.arrays import Floats
from nrfdr.rules.mixture.clusters import Proposal
from nrfdr.rules.mixture.component import Component, orthonormal
from nrfdr.rules.mixture.fit import Fit
from nrfdr.rules.mixture.model import Model
from nrfdr.rules.mixture.priors import shrink
from nrfdr.rules.mixture.settings import Settings


def averaged(fit: Fit, proposals: list[Proposal]) -> Model:
    """An approximate posterior predictive model of the signals."""
    settings, model = fit.settings, fit.model
    signals = model.sizes[model.is_signal].sum()
    components = tuple(
        _predictive(each, fit.axis_errors(k), fit.information(k)[0], settings)
        for k, each in enumerate(model.components)
    )
    model = replace(model, components=components)
    proposals = proposals[: settings.averaged_proposals]
    for proposal, weight in zip(proposals, _weights(fit, proposals, signals), strict=True):
        if weight * proposal.size > settings.negligible_share * signals:
            blurred = replace(
                proposal.component,
                log_variance=max(proposal.component.log_variance, np.log(settings.proposal_variance)),
            )
            model = model.added(
                _predictive(blurred, proposal.errors, proposal.size, settings), weight * proposal.size
            )
    return model


def _weights(fit: Fit, proposals: list[Proposal], signals: float) -> Floats:
    """A share of each proposal's posterior chance, or more if the fit has no component of its own."""
    gains, penalties = np.array([each.gain for each in proposals]), np.array([p.penalty for p in proposals])
    by_chance, by_default = fit.settings.proposal_weights
    weights = by_chance * special.expit(gains - penalties)
    if proposals and not fit.model.components:
        shares = np.array([each.size / (each.size + signals) for each in proposals])
        weights = np.maximum(weights, by_default * shares * special.softmax((gains - penalties) / 2))
    # A proposal that gains far less than its penalty is likely to be noise.
    return np.asarray(weights * np.minimum(1, 1.5 * gains / penalties))


def _predictive(component: Component, errors: Floats, information: float, settings: Settings) -> Component:
    """Where a new signal is likely to be: the axes are shrunk, and their errors add to the variances."""
    rank, d = component.axes.shape
    if not rank:
        return component
    axes = np.array([shrink(*each, settings)[0] for each in zip(component.axes, errors, strict=True)])
    across, along = np.exp(component.log_variance), 1 / component.precisions
    lengths = component.centre**2 + np.maximum(along - across, 0)
    across += settings.error_inflation[0] * np.minimum(errors, 1 / d) @ lengths
    along += settings.error_inflation[1] * component.centre**2 / (1 + information)
    return replace(
        component, axes=orthonormal(axes), log_variance=float(np.log(across)), stretch=np.log(along / across)
    )
