"""The default rule of `peel`, and the estimator behind it. docs/estimator.md states both in formulas.

No guarantee rests on this package: it can only cost or gain power.
"""

from dataclasses import replace

from nrfdr.common.arguments import require_choice
from nrfdr.common.threads import one_thread
from nrfdr.core.protocol import Seen, Step
from nrfdr.errors import InputError
from nrfdr.rules.mixture import schedule, search
from nrfdr.rules.mixture.averaging import averaged
from nrfdr.rules.mixture.clusters import Proposal
from nrfdr.rules.mixture.model import Model
from nrfdr.rules.mixture.sampling import has_ties, observe
from nrfdr.rules.mixture.scan import with_scanned_clusters
from nrfdr.rules.mixture.score import SignalScore, without_narrow_centre
from nrfdr.rules.mixture.settings import Settings

__all__ = ["Mixture", "Settings"]


class Mixture:
    """Rank by the likelihood ratio of a Gaussian mixture for the signals, refitted at each step.

    The mixture always holds a few diffuse terms, which rank much as `Radial` does. It adds clusters,
    two-sided shifts, shared factors and groups of columns as far as the data support them. In `peel` it
    learns from the pool and from the labels that peeling reveals, and in `nr` from the rejected rows alone.
    Rows of zeros are ranked last.

    Parameters
    ----------
    trust_null : bool, default False
        By default, data that are denser than the null at its centre are taken for a conservative null.
        With True they are taken for signals. That finds narrow signals at the centre, and takes longer.
        If the null is in fact too wide, it rejects null rows.
    settings : nrfdr.rules.mixture.Settings, optional
        The estimator's constants, for research on the estimator itself.

    References
    ----------
    .. [1] Sun and Cai (2007). Oracle and adaptive compound decision rules for false discovery rate control.
       Journal of the American Statistical Association 102, 901-912.
    .. [2] Lei and Fithian (2018). AdaPT: an interactive procedure for multiple testing with side
       information. Journal of the Royal Statistical Society B 80, 649-679.

    Examples
    --------
    >>> import numpy as np, nrfdr
    >>> z = np.random.default_rng(0).normal(size=(1000, 3))
    >>> z[:100] += [3, -2, 0]
    >>> bool(nrfdr.peel(z, rule=Mixture(), rng=0).rejected[:100].mean() > 0.8)
    True
    """

    def __init__(self, *, trust_null: bool = False, settings: Settings | None = None) -> None:
        require_choice("trust_null", trust_null, (False, True))
        if not isinstance(settings, Settings | None):
            raise InputError(f"settings must be a nrfdr.rules.mixture.Settings, got {settings!r}")
        settings = settings or Settings()
        self.settings = replace(settings, trust_null=trust_null or settings.trust_null)
        self._model: Model | None = None  # The best fit so far,
        self._averaged: Model | None = None  # and the model that scored the last step.
        self._proposals: list[Proposal] = []
        self._may_narrow = False
        self._steps_to_search = 1

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state if "settings" in state else vars(Mixture()))  # Version 0.2 had no settings.

    def __repr__(self) -> str:
        if replace(self.settings, trust_null=False) != Settings():
            return f"Mixture(settings={self.settings!r})"
        return "Mixture(trust_null=True)" if self.settings.trust_null else "Mixture()"

    def __call__(self, seen: Seen) -> Step:
        with one_thread():
            model, settled = self._learn(seen, self._model) if self._model else self._start(seen)
        score = SignalScore(seen.null, without_narrow_centre(model, seen.n))
        if seen.pool is None:
            return Step(score, points=max(1, len(seen.z) // 3))
        has_components = bool(self._model and self._model.components)
        return Step(score, mass=schedule.next_mass(seen, self.settings, has_components, settled))

    def _start(self, seen: Seen) -> tuple[Model, bool]:
        model = Model.start(seen.n, self.settings)
        # `nr` sees only the rim of a cluster, which looks narrow. So do tied values.
        if seen.pool is not None and not has_ties(seen.pool, seen.n):
            self._may_narrow = True
            model = with_scanned_clusters(model, seen.null, seen.pool)
        self._model = model
        learnt = self._learn(seen, model)
        if seen.pool is None or self._model.components:
            return learnt
        self._steps_to_search = 1  # Peeling cannot be undone, so look again, at another sample.
        return self._learn(seen, self._model)

    def _learn(self, seen: Seen, former: Model) -> tuple[Model, bool]:
        """Update the fit. Return the model to score with, and whether the fit has settled."""
        size = schedule.sample_size(seen, self.settings)
        observations = observe(seen, self._averaged or former, size, self._may_narrow)
        if not len(observations.weight):
            return former, False
        fit = search.refit(former, observations)
        self._steps_to_search -= 1
        if not self._steps_to_search:
            fit, self._proposals = search.search(fit, self._proposals, seen.rng)
            if schedule.tries_full_covariance(seen, fit):
                fit = search.with_full_covariance(fit, self._proposals)
        has_grown = fit.model.n_parameters > former.n_parameters
        settled = not has_grown and schedule.is_settled(fit)
        self._steps_to_search = self._steps_to_search or schedule.steps_to_next_search(
            seen, has_grown, settled
        )
        self._model = fit.model
        self._averaged = averaged(fit, self._proposals)
        return self._averaged, settled
