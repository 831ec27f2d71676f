"""The conformal classifier procedure of Marandon, Lei, Mary and Roquain (2024), AdaDetect."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nrfdr.common.arrays import Floats, Mask
from nrfdr.core.seeds import seed_of, stream
from nrfdr.core.sorting import distinct_rows
from nrfdr.errors import InputError
from nrfdr.nulls import STANDARD, Null, SampledNull
from nrfdr.study.baselines import benjamini_hochberg, checked_points

_FAR = 1e6  # In null standard deviations. Trees work in single precision, and refuse what overflows it.


def conformal(
    z: ArrayLike, q: float = 0.1, *, classifier: Any = "forest", null: Null | None = None, rng: Any = None
) -> Mask:
    """BH on conformal p-values from a classifier: the AdaDetect procedure. FDR ≤ π0·q.

    The classifier learns to tell 2n null draws from the data mixed with 2n more. A row's p-value is its
    score's rank among the draws that were mixed in, (1 + those that score as high)/(2n + 1).

    Parameters
    ----------
    classifier : "logistic", "forest", "mlp" or a scikit-learn classifier
        The names are scikit-learn's `LogisticRegression()`, `RandomForestClassifier(max_depth=10)` and
        `MLPClassifier()`. A classifier is cloned, and seeded from `rng`. It sees whitened points.
    null : GaussianNull or SampledNull, default standard normal
        The draws of a `SampledNull` are split in half, in place of 2n and 2n.
    rng : seed or Generator, optional

    Returns
    -------
    (n,) array of bool
        Which rows are rejected.

    References
    ----------
    Marandon, Lei, Mary and Roquain (2024). Adaptive novelty detection with false discovery rate guarantee.
    arXiv 2208.06685.
    """
    points = checked_points(z, q)
    n, d = points.shape
    generator = stream(seed_of(rng), "conformal")
    model = _model(classifier, int(generator.integers(2**31)))
    if not isinstance(null, Null | None):
        raise InputError(f"null must be a GaussianNull or a SampledNull, got a {type(null).__name__}")
    if isinstance(null, SampledNull):
        geometry, draws = null.reference.in_dimension(d), generator.permutation(null.draws)
        if len(draws) < 2:
            raise InputError("the conformal procedure needs at least two null draws")
    else:
        geometry = (null or STANDARD).in_dimension(d)
        draws = geometry.sample(4 * n, generator)

    white = np.clip(geometry.whiten(np.concatenate([draws, points])), -_FAR, _FAR)
    known, mixed = np.split(white, [len(draws) // 2])
    # Sorted, the mixture cannot show the classifier which of its rows are data. Equal rows score equally.
    distinct, place = distinct_rows(mixed)
    scores = _fit_and_score(model, known, distinct[np.sort(place)], distinct)[place]
    calibration = np.sort(scores[:-n])
    as_high = len(calibration) - np.searchsorted(calibration, scores[-n:], side="left")
    return benjamini_hochberg((1 + as_high) / (len(calibration) + 1), q)


def require_sklearn() -> None:
    try:
        import sklearn  # noqa: F401
    except ImportError as error:
        raise InputError(
            "the conformal procedure needs scikit-learn: pip install 'nrfdr[sklearn]'"
        ) from error


def _model(classifier: Any, seed: int) -> Any:
    require_sklearn()
    from sklearn import base, ensemble, linear_model, neural_network

    named = {
        "logistic": linear_model.LogisticRegression(),
        "forest": ensemble.RandomForestClassifier(max_depth=10),
        "mlp": neural_network.MLPClassifier(),
    }
    model = named.get(classifier) if isinstance(classifier, str) else classifier
    if not (hasattr(model, "fit") and hasattr(model, "get_params")):
        raise InputError(
            f"classifier must be one of {', '.join(named)} or a scikit-learn classifier, got {classifier!r}"
        )
    model = base.clone(model)
    return model.set_params(**{name: seed for name in model.get_params() if name.endswith("random_state")})


def _fit_and_score(model: Any, known: Floats, mixed: Floats, points: Floats) -> Floats:
    from sklearn.exceptions import ConvergenceWarning

    # An unfinished fit costs power, never the guarantee.
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        model.fit(np.concatenate([known, mixed]), np.repeat([0, 1], [len(known), len(mixed)]))
    if hasattr(model, "decision_function"):
        return np.asarray(model.decision_function(points))
    return np.asarray(model.predict_proba(points)[:, 1])
