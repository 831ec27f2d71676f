"""Fit the components and their weights in turn, and say which of a row's candidates is likely to be real."""

from dataclasses import replace

import numpy as np

from nrfdr.common.arrays import Floats, Ints
from nrfdr.core.masking import Masked
from nrfdr.rules.mixture import search
from nrfdr.rules.mixture.averaging import averaged
from nrfdr.rules.mixture.clusters import Proposal
from nrfdr.rules.mixture.model import Model
from nrfdr.rules.mixture.observations import Observations, Points
from nrfdr.rules.mixture.sampling import has_ties
from nrfdr.rules.mixture.score import without_narrow_centre
from nrfdr.rules.side import settings
from nrfdr.rules.side.candidates import Candidates, sample_rows
from nrfdr.rules.side.restarts import from_other_columns, with_best_signs
from nrfdr.rules.side.terms import SignalTerms
from nrfdr.rules.side.weights import Covariates, RowLikelihoods, SideWeights

_POINTS_AT_ONCE = 2**13  # They stay in the processor's cache.


class SideEstimator:
    """The mixture of one competition. Each fit goes on from the last."""

    def __init__(self, masked: Masked, candidates: Candidates, effort: settings.SideSettings) -> None:
        n, _, d = masked.candidates.shape
        self._candidates, self._effort, self._updates = candidates, effort, 0
        self._model = Model.start(n, effort.mixture)
        self._proposals: list[Proposal] = []
        others = candidates.first_covariate
        self._weights = SideWeights(Covariates(masked.side[:, others:], masked.is_label[others:]))
        # In one column, a strength that varies by row passes for a narrow component. So do tied values.
        self._may_narrow = (
            masked.null is not None
            and (d > 1 or not masked.side.size)
            and not has_ties(masked.candidates.reshape(-1, d), n)
        )
        self.importance = np.ones(n)  # Of each row to a fit, as it was when the row was last scored.
        self._use(self._model)

    def fit_masked(self, masked: Masked) -> None:
        """The first fit, in which any of a row's candidates may be real."""
        if len(masked.real) > self._effort.sample:
            self.posterior(masked)  # To find which rows matter.
        if self._candidates.shared.size:
            rows, weight = sample_rows(self.importance, self._effort.sample, masked.rng)
            others = Observations(np.ascontiguousarray(self._candidates.shared[rows].T), weight)
            self._model = from_other_columns(self._model, others, masked.rng)
            self._use(self._model)
        self._fit_weights(masked)
        for number in range(self._effort.first_searches):
            parameters = self._model.n_parameters
            self._fit_components(masked, searching=True)
            self._fit_weights(masked)
            if number and self._model.n_parameters <= parameters:
                break

    def update(self, masked: Masked) -> None:
        """Learn from the rows that have left since the last fit."""
        self._updates += 1
        every = self._effort.search_every
        self._fit_components(masked, searching=bool(every) and self._updates % every == 0)
        self._fit_weights(masked)

    def posterior(self, masked: Masked) -> tuple[Floats, Floats]:
        """For each candidate that is playing in a row left: its evidence, and its log chance of being real.

        The evidence is the log chance of being a real signal. In `locate` a row's signal may be in the other
        columns alone, so there it is just the log chance of being real.
        """
        rows, places = np.flatnonzero(masked.left), masked.playing[masked.left]
        evidence, logs = np.empty((2, *places.shape))
        count, one_sided = places.shape[1], np.flatnonzero(self._candidates.is_one_sided)
        step = max(1, _POINTS_AT_ONCE // count)
        for start in range(0, len(rows), step):
            block = slice(start, start + step)
            x = self._candidates.points(np.repeat(rows[block], count), places[block].ravel())
            prior = self._weights.at(rows[block])
            evidence[block], logs[block] = self._log_intensities(x, *prior)
            if len(one_sided):  # A p-value near 1 has a far quantile, but is no evidence at all.
                below = np.minimum(x[one_sided], 0)
                x[one_sided] -= below
                evidence[block] = self._log_intensities(x, *prior)[0] + below.sum(axis=0).reshape(-1, count)
                if masked.target is None:  # Masking pairs p with 1 − p, and no fit can yet tell them apart.
                    logs[block] = np.logaddexp(evidence[block], np.log1p(-prior[0])[:, None])
        total = np.logaddexp.reduce(logs, axis=1, keepdims=True)
        evidence, logs = np.minimum(evidence - total, 0), logs - total
        self.importance[rows] = settings.SAMPLING_FLOOR + np.exp(evidence).sum(axis=1)
        return logs if self._candidates.shared.size else evidence, logs

    def _log_intensities(self, x: Floats, share: Floats, among: Floats) -> tuple[Floats, Floats]:
        """Of the signals, and of all rows, relative to the null. Each is (rows, candidates)."""
        of_null, of_terms, unit = (
            each.reshape(*each.shape[:-1], len(share), -1) for each in self._terms.likelihoods(Points(x))
        )
        signals, unit = np.einsum("tr,trc->rc", among * share, of_terms), unit.astype(np.float64)
        return np.log(signals) + unit, np.log(signals + (1 - share)[:, None] * of_null) + unit

    def _fit_components(self, masked: Masked, searching: bool) -> None:
        rows, weight = sample_rows(self.importance, self._effort.sample, masked.rng)
        observations = self._candidates.observe(masked, rows, weight, self._may_narrow)
        fit = search.refit(replace(self._model, log_weights=self._log_weights(rows, weight)), observations)
        if self._candidates.shared.size and masked.target is None:
            fit = with_best_signs(fit)
        if searching:
            fit, self._proposals = search.search(fit, self._proposals, masked.rng)
        self._model = replace(fit.model, log_weights=None)
        scoring = replace(averaged(fit, self._proposals), log_weights=None)
        self._use(without_narrow_centre(scoring, len(masked.real)))

    def _use(self, model: Model) -> None:
        """Score by this model, whose first components are the fitted ones."""
        fitted = len(self._model.components) if self._weights.has_covariates else None
        self._terms = SignalTerms.of(model, self._candidates, fitted)
        self._weights.set_terms(self._terms, model.sizes[model.is_signal].sum() / model.sizes.sum())

    def _log_weights(self, rows: Ints, weight: Floats) -> Floats | None:
        """`Model.log_weights`: each of its terms is as common as the clear signals of its family are."""
        if not self._weights.has_covariates:
            return None
        model, families, mean = self._model, self._terms.families, weight / weight.sum()
        share, among = self._weights.at(rows)
        alike = families[: np.count_nonzero(model.is_signal), None] == families
        priors = np.ones((len(model.sizes), len(rows)))
        priors[model.is_signal] = (alike * np.minimum(self._terms.lengths / 2, 1) ** 2) @ among * share
        for _ in range(3):  # Each row's chances must sum to 1, and each term's weight must have mean 1.
            priors /= (priors @ mean)[:, None]
            priors /= model.sizes @ priors
        return np.asarray(np.log(priors / (priors @ mean)[:, None]), dtype=np.float32)

    def _fit_weights(self, masked: Masked) -> None:
        if not self._weights.has_covariates:
            return
        rows, weight = sample_rows(self.importance, settings.WEIGHTS_SAMPLE, masked.rng)
        observations = self._candidates.observe(masked, rows, weight)
        of_null, of_terms, unit = self._terms.likelihoods(observations)
        unit -= observations.to_points(observations.by_row(unit, np.maximum))
        scale = np.exp(np.maximum(unit, -20))
        by_row = observations.by_row(of_null * scale), observations.by_row(of_terms * scale)
        self._weights.fit(RowLikelihoods(rows, observations.row_weight, *by_row))
