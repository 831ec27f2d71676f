"""In `locate`: start the components from the other columns, and try their effects in the tested one.

Masking makes the likelihood nearly flat where such an effect is 0, with a mode on either side. So a fit can
stay at 0, or climb to the wrong sign, and the rule would then name a decoy the target in every row of signal.
"""

from dataclasses import replace

import numpy as np

from nrfdr.rules.mixture import search
from nrfdr.rules.mixture.component import Component
from nrfdr.rules.mixture.fit import Fit
from nrfdr.rules.mixture.model import Model
from nrfdr.rules.mixture.observations import Observations
from nrfdr.rules.side import settings


def from_other_columns(model: Model, others: Observations, rng: np.random.Generator) -> Model:
    """A first model, searched for in the other columns alone, with no effect yet in the tested one."""
    model = search.search(search.refit(model, others), [], rng)[0].model
    widened = [
        replace(
            each,
            axes=np.insert(each.axes, 0, 0, axis=1),
            log_columns=np.append([0] * bool(len(each.log_columns)), each.log_columns),
        )
        for each in model.components
    ]
    return replace(model, components=tuple(widened))


def with_best_signs(fit: Fit) -> Fit:
    """The fit, with each component replaced by any restart that is better. The tested column is the first."""
    start = fit
    for k, component in enumerate(fit.model.components):
        trials = (Fit(fit.model.replaced({k: each}), fit.observations) for each in _restarts(component))
        fit = max([fit, *trials], key=lambda each: each.log_posterior)
    return fit if fit is start else fit.improved()


def _restarts(component: Component) -> list[Component]:
    """Its reflection; and if it has a single axis, that axis with a clear effect of either sign."""
    axes = component.axes
    if not len(axes):
        return []
    restarts = [replace(component, axes=np.column_stack([-axes[:, 0], axes[:, 1:]]))]
    excess = max(float(np.expm1(component.stretch[0])), 0)
    length = np.sqrt(component.centre[0] ** 2 + excess)
    if len(axes) == 1 and length > 1:
        for effect in (settings.CLEAR_EFFECT, -settings.CLEAR_EFFECT):
            axis = np.append(effect / length, axes[0, 1:])
            norm = np.linalg.norm(axis)
            centre, stretch = component.centre * norm, np.log1p([excess * norm**2])
            restarts.append(replace(component, axes=axis[None] / norm, centre=centre, stretch=stretch))
    return restarts
