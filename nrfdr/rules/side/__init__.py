"""The default rules of `compete` and `locate`: the estimator of `Mixture`, with weights that vary by row.

docs/compete.md states the model. No guarantee rests on this package: it can only cost or gain power.
"""

import numpy as np

from nrfdr.common.threads import one_thread
from nrfdr.core.masking import Masked, Ranking
from nrfdr.rules.side import schedule, settings
from nrfdr.rules.side.candidates import Candidates, sample_rows
from nrfdr.rules.side.estimator import SideEstimator

__all__ = ["SideMixture"]


class SideMixture:
    """The default rule of `compete`: `Mixture`'s model of the signals, with weights that vary by row.

    The share of signals, their strength and their direction are smooth functions of the side information.
    Only a covariate's ranks or labels matter, and the data choose how smooth each function is. The rule
    names each row's most likely signal the target. It then peels the rows whose target is least likely to be
    real, and refits as their real values are revealed.

    References
    ----------
    Chao and Fithian (2021). AdaPT-GMM: powerful and robust covariate-assisted multiple testing.
    arXiv 2106.15812.

    Examples
    --------
    >>> import numpy as np, nrfdr
    >>> z = np.random.default_rng(0).normal(size=1500)
    >>> z[:200] += 2.5
    >>> result = nrfdr.compete(z, side=np.arange(1500), rule=SideMixture(), rng=0)
    >>> bool(result.rejected[:200].mean() > 0.8)
    True
    """

    def __init__(self) -> None:
        self._estimator: SideEstimator | None = None

    def __repr__(self) -> str:
        return "SideMixture()"

    def __call__(self, masked: Masked) -> Ranking:
        with one_thread():
            if masked.target is None or self._estimator is None:
                self._estimator = self._start(masked)
            return _name(masked, self._estimator) if masked.target is None else _peel(masked, self._estimator)

    def _start(self, masked: Masked) -> SideEstimator:
        return SideEstimator(masked, Candidates.of(masked), settings.FOR_ROWS)


class ColumnMixture(SideMixture):
    """The rule for one column of `locate`. The first columns of its side information are the other columns.

    They join each candidate to make a whole row, so the components learn which columns share their effects.
    """

    def __init__(self, other_columns: int) -> None:
        super().__init__()
        self.other_columns = other_columns

    def _start(self, masked: Masked) -> SideEstimator:
        chosen = settings.FOR_COLUMNS if self.other_columns else settings.FOR_ROWS
        return SideEstimator(masked, Candidates.of(masked, self.other_columns), chosen)


def _name(masked: Masked, estimator: SideEstimator) -> Ranking:
    estimator.fit_masked(masked)
    evidence, log_chances = estimator.posterior(masked)
    rows, weight = sample_rows(estimator.importance, settings.WEIGHTS_SAMPLE, masked.rng)
    order = np.argsort(evidence[rows], axis=1)
    signal, real = (np.exp(np.take_along_axis(each[rows], order, axis=1)) for each in (evidence, log_chances))
    return Ranking(evidence, n_mirrors=schedule.best_mirrors(signal, real, weight, masked.q))


def _peel(masked: Masked, estimator: SideEstimator) -> Ranking:
    estimator.update(masked)
    evidence, log_chances = estimator.posterior(masked)
    # A row is worth its chance of being a true discovery, and costs its chance of being a mirror.
    scores = np.zeros(len(masked.real))
    scores[masked.left] = evidence[:, 0] - np.logaddexp.reduce(log_chances[:, 1:], axis=1)
    return Ranking(scores, schedule.rows_to_peel(masked))
