"""Any scikit-learn estimator as a rule."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from nrfdr.common.arrays import Floats, Ints, Score
from nrfdr.core.protocol import Seen, Step
from nrfdr.errors import InputError
from nrfdr.rules.geometry import GuardedScore, features, squared_norm, subsample

_MAX_TRAINING = 5_000  # Points in each class.
_MIN_TRAINING = 10
_MAX_FRESH = 50_000
_LAST_REFIT = 0.02  # With less mass outside, too few fresh draws land there.
_MIN_RADIAL = 0.02


class Classifier:
    """Rank by a scikit-learn estimator that has learnt to tell likely discoveries from null draws.

    It learns in whitened coordinates. The likely discoveries are the rejected points in `nr`, and the
    pool in `peel`. Each fit uses a fresh clone, with every `random_state` in it seeded from `seen.rng`.
    The rule is radial until there is enough to learn from.

    The pool is mostly draws, and an estimator that memorised them would rank by noise. So in `peel` each
    point is scored by a clone that was trained on the other half of the pool, and that score is blended
    with the radius as far as it proves to tell the pool from fresh draws.

    Parameters
    ----------
    estimator
        A classifier or pipeline with `predict_proba` or `decision_function`, or a regressor.

    References
    ----------
    Marandon, Lei, Mary and Roquain (2024). Adaptive novelty detection with false discovery rate guarantee.
    arXiv 2208.06685.
    """

    def __init__(self, estimator: Any) -> None:
        if isinstance(estimator, type) or not (
            hasattr(estimator, "fit") and hasattr(estimator, "get_params")
        ):
            raise InputError(
                f"Classifier needs a scikit-learn estimator, such as LogisticRegression(), got {estimator!r}"
            )
        self.estimator = estimator
        self._scores: list[GuardedScore] = []  # Of the steps of `peel` so far,
        self._cuts: list[float] = []  # and where each ended.

    def __repr__(self) -> str:
        return f"Classifier({self.estimator!r})"

    def __call__(self, seen: Seen) -> Step:
        radial = GuardedScore(seen.null, squared_norm)
        if seen.pool is None:
            if len(seen.z) < _MIN_TRAINING:
                return Step(radial, points=_MIN_TRAINING - len(seen.z))
            likely = subsample(seen.z, _MAX_TRAINING, seen.rng)
            nulls = seen.null.sample(len(likely), seen.rng)
            odds = self._fit(features(seen.null, nulls), features(seen.null, likely), seen.rng)
            return Step(GuardedScore(seen.null, _Blend((odds,), 1, 1e-3)), points=len(seen.z) // 2)

        if self._scores:
            self._cuts.append(self._scores[-1](subsample(seen.pool, _MAX_FRESH, seen.rng)).min())
        self._scores.append(self._learn_from_pool(seen, seen.pool) or radial)
        outside = 1 - seen.mass
        kept = 0.7 if outside > 0.4 else 0.45 if outside > _LAST_REFIT else 0
        return Step(self._scores[-1], mass=1 - kept * outside)

    def _learn_from_pool(self, seen: Seen, pool: Floats) -> GuardedScore | None:
        from sklearn.linear_model import LogisticRegression

        likely = subsample(pool, 2 * _MAX_TRAINING, seen.rng)
        # Fresh draws from the uncovered region, or the estimator would learn no more than its shape.
        nulls = seen.null.sample(min(_MAX_FRESH, int(len(likely) / (1 - seen.mass))), seen.rng)
        for score, cut in zip(self._scores, self._cuts, strict=True):
            nulls = nulls[score(nulls) >= cut] if len(nulls) else nulls
        x = features(seen.null, np.concatenate([nulls, likely]))
        is_pool, half = np.arange(len(x)) >= len(nulls), _part(x, 2)
        if np.bincount(2 * half + is_pool, minlength=4).min() < max(_MIN_TRAINING, x.shape[1] + 1):
            return self._scores[-1] if self._scores else None
        odds = tuple(self._fit(x[(half != k) & ~is_pool], x[(half != k) & is_pool], seen.rng) for k in (0, 1))
        evidence = np.column_stack([np.clip(_Blend(odds, 1, 0)(x), -50, 50), np.sqrt(squared_norm(x))])
        of_odds, of_radius = LogisticRegression().fit(evidence, is_pool).coef_[0]
        return GuardedScore(seen.null, _Blend(odds, max(of_odds, 0), max(of_radius, _MIN_RADIAL)))

    def _fit(self, nulls: Floats, likely: Floats, rng: np.random.Generator) -> Score:
        from sklearn.base import clone

        model = clone(self.estimator)
        seeds = [name for name in model.get_params() if name.rpartition("__")[2] == "random_state"]
        model.set_params(**{name: int(rng.integers(2**31)) for name in seeds})
        model.fit(np.concatenate([nulls, likely]), np.repeat([0, 1], [len(nulls), len(likely)]))
        return partial(_log_odds, model)


def _log_odds(model: Any, x: Floats) -> Any:
    if hasattr(model, "decision_function"):
        return model.decision_function(x)
    if hasattr(model, "predict_proba"):
        return special.logit(0.001 + 0.998 * model.predict_proba(x)[:, 1])
    return model.predict(x)


def _part(x: Floats, parts: int) -> Ints:
    """Deal the points to `parts` by a late digit of their values, which no estimator can learn."""
    return np.asarray(np.floor(x.sum(axis=1) * 1e3 * np.pi) % parts, dtype=np.intp)


@dataclass(frozen=True, eq=False)
class _Blend:
    """The radius also parts the ties of a tree, which would otherwise enter together."""

    odds: tuple[Score, ...]  # One for each part of the points.
    of_odds: float
    of_radius: float

    def __call__(self, x: Floats) -> Floats:
        scores, part = self.of_radius * np.sqrt(squared_norm(x)), _part(x, len(self.odds))
        for k in np.unique(part):
            scores[part == k] += self.of_odds * self.odds[k](x[part == k])
        return scores
