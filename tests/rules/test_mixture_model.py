"""The estimator by itself: its likelihood, derivatives and fits, against SciPy and finite differences."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special, stats

import nrfdr
from nrfdr.rules.mixture import Settings
from nrfdr.rules.mixture.component import Component, orthonormal
from nrfdr.rules.mixture.fit import Fit
from nrfdr.rules.mixture.model import Model
from nrfdr.rules.mixture.observations import Observations
from nrfdr.rules.mixture.priors import shrink
from nrfdr.rules.mixture.scan import with_scanned_clusters
from nrfdr.rules.mixture.score import SignalScore
from nrfdr.rules.mixture.search import refit, search, with_full_covariance

D = 4
AXES = orthonormal(np.random.default_rng(1).normal(size=(3, D)))
COLUMNS = np.array([0.5, -0.3, 0.0, 0.2])
COMPONENTS = {
    "shift": Component.spherical(np.array([0.3, -1.0, 0.8, 0.5]), 0.8),
    "columns": Component(AXES[:0], np.zeros(0), np.zeros(0), 0.2, COLUMNS),
    "all": Component(AXES, np.array([1.5, -0.5, 0.3]), np.array([0.4, -0.9, 1.0]), -0.3, COLUMNS),
}
X = np.random.default_rng(0).normal(scale=1.5, size=(D, 300))
ROW = np.repeat(np.arange(150), np.tile([1, 3], 75))


def whole_model():
    model = Model.start(300)
    for component in COMPONENTS.values():
        model = model.added(component, 50)
    return model


def scipys_log_ratios(model):
    null, wide = stats.norm.logpdf(X), stats.norm.logpdf(X, scale=np.sqrt(12))
    rows = [(stats.norm.logpdf(X, scale=np.sqrt(v)) - null).sum(axis=0) for v in model.spherical_variances(D)]
    rows.append(special.logsumexp(wide - null, axis=0, b=1 / D))
    rows.append(np.log(0.75 + 0.25 * np.exp(wide - null)).sum(axis=0))
    for each in model.components:
        for wider in (1, model.tail_variance(D)):
            laws = [stats.multivariate_normal(sign * each.mean, wider * each.covariance) for sign in (1, -1)]
            rows += [law.logpdf(X.T) - null.sum(axis=0) for law in laws]
    return np.array(rows)


def pool():
    return whole_model(), Observations(X, np.linspace(1, 3, 300), np.repeat([0.0, 500.0], 150))


def candidates_with_side_information():
    rng, model = np.random.default_rng(2), whole_model()
    chances = np.concatenate([rng.dirichlet(np.ones(count)) for count in np.bincount(ROW)])
    observations = Observations(
        X, np.linspace(1, 3, 150), np.repeat([0.0, 50.0], 75), row=ROW, log_chance=np.log(chances)
    )
    return replace(model, log_weights=rng.normal(size=(len(model.sizes), 150))), observations


def test_every_terms_ratio_is_scipys():
    assert whole_model().log_ratios(X) == pytest.approx(scipys_log_ratios(whole_model()), abs=1e-4)


@pytest.mark.parametrize("name", COMPONENTS)
def test_a_widened_component_is_nowhere_narrower_than_the_null(name):
    assert np.linalg.eigvalsh(COMPONENTS[name].covariance).min() < 0.95
    assert np.linalg.eigvalsh(COMPONENTS[name].widened().covariance).min() > 1 - 1e-9


def test_the_score_is_the_signals_intensity_and_ignores_its_batch():
    model = replace(whole_model(), settings=Settings(negligible_share=0))
    logs = (scipys_log_ratios(model) + model.log_sizes[:, None])[model.is_signal]
    score = SignalScore(nrfdr.GaussianNull().in_dimension(D), model)
    assert score(X.T) == pytest.approx(special.logsumexp(logs, axis=0), abs=1e-4)
    assert np.array_equal(score(X.T), [score(point[None])[0] for point in X.T])
    assert np.array_equal(pickle.loads(pickle.dumps(score))(X.T), score(X.T))


def test_the_e_step_is_bayes_rule_over_a_rows_candidates():
    model, observations = candidates_with_side_information()
    joint = np.exp(scipys_log_ratios(model) + model.log_weights[:, ROW] + observations.log_chance)
    joint *= model.sizes[:, None]
    density = np.bincount(ROW, joint.sum(axis=0)) + np.repeat([0.0, 50.0], 75)
    fit = Fit(model, observations)
    assert fit.log_likelihood == pytest.approx(np.linspace(1, 3, 150) @ np.log(density) - model.sizes.sum())
    assert fit.responsibilities == pytest.approx(joint / density[ROW], abs=1e-5)
    assert np.bincount(ROW, fit.chance_real)[:75] == pytest.approx(1, abs=1e-5)
    assert fit.row_responsibilities.sum(axis=0)[:75] == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("problem", [pool, candidates_with_side_information])
def test_the_gradient_is_that_of_finite_differences(problem):
    model, observations = problem()
    parts = [model.log_sizes, *(each.parameters for each in model.components)]

    def value(parameters):
        log_sizes, *rest = np.split(parameters, np.cumsum([len(part) for part in parts])[:-1])
        moved = tuple(each.moved(new, 0) for each, new in zip(model.components, rest, strict=True))
        return Fit(replace(model, log_sizes=log_sizes, components=moved), observations).log_posterior

    central = sum(optimize.approx_fprime(np.concatenate(parts), value, step) for step in (0.003, -0.003)) / 2
    assert Fit(model, observations).gradient_and_information()[0] == pytest.approx(
        central, rel=0.01, abs=0.05
    )


def test_weights_by_row_follow_their_terms():
    model, _ = candidates_with_side_information()
    assert np.array_equal(model.without([0]).log_weights[-8:], model.log_weights[-8:])
    pooled = np.average(np.exp(model.log_weights), axis=0, weights=model.sizes * model.is_signal)
    assert np.exp(model.added(COMPONENTS["shift"], 5).log_weights[-1]) == pytest.approx(pooled)


def test_a_fit_finds_the_gaussian_that_made_the_signals():
    """With 4,000 clear signals a mean errs by about 0.03, and a covariance by about 0.05."""
    rng = np.random.default_rng(0)
    truth = Component(AXES[:2], np.array([5.0, 1.0]), np.array([-0.7, 1.0]), 0.0)
    x = np.vstack([rng.multivariate_normal(truth.mean, truth.covariance, 4000), rng.normal(size=(4000, D))])
    start = Component(orthonormal(AXES[:2] + 0.15), np.array([4.0, 0.0]), np.array([0.0, 0.3]), 0.0)
    (found,) = Fit(Model.start(8000).added(start, 2500), Observations(x.T)).improved(30).model.components
    assert found.mean == pytest.approx(truth.mean, abs=0.15)
    assert found.covariance == pytest.approx(truth.covariance, abs=0.25)


@pytest.mark.parametrize("candidates", [1, 5])
def test_the_search_finds_two_clusters_and_no_third(candidates):
    """Each has 300 rows, so a coordinate of its mean errs by about 0.1 and its size by about 30."""
    rng = np.random.default_rng(candidates)
    x, means = rng.normal(size=(3000, candidates, D)), 3 * AXES[:2]
    x[:600, 0] += np.repeat(means, 300, axis=0)
    observations = Observations(x.reshape(-1, D).T, row=np.repeat(np.arange(3000), candidates))
    model = refit(search(refit(Model.start(3000), observations), [], rng)[0].model, observations).model
    found = sorted(range(len(model.components)), key=lambda k: model.components[k].mean @ AXES[1])
    assert np.array([model.components[k].mean for k in found]) == pytest.approx(means, abs=0.45)
    assert [model.sizes[model.terms_of(k)].sum() for k in found] == pytest.approx([300, 300], abs=120)


def test_the_search_adds_nothing_to_null_rows():
    """One search in twenty or so adds a component to noise, so three in five have a chance near 1e-3."""
    rngs = [np.random.default_rng(seed) for seed in range(5)]
    fits = [search(refit(Model.start(1000), Observations(r.normal(size=(D, 1000)))), [], r)[0] for r in rngs]
    assert sum(bool(fit.model.components) for fit in fits) < 3


@pytest.mark.parametrize(
    ("truth", "most"),
    [(np.ones(20), 0.2), (np.eye(20)[3], 0.2), (np.random.default_rng(0).normal(size=20), 1.05)],
    ids=["equal", "one column", "no pattern"],
)
def test_shrinking_cuts_the_error_of_a_patterned_direction_and_spares_any_other(truth, most):
    truth = truth / np.linalg.norm(truth)
    seen = [
        orthonormal(truth + 0.05 * noise[None])[0] for noise in np.random.default_rng(1).normal(size=(50, 20))
    ]
    shrunk = [orthonormal(shrink(axis, 0.05**2, Settings())[0][None])[0] for axis in seen]
    assert np.square(shrunk - truth).sum() < most * np.square(seen - truth).sum()


def test_the_scan_finds_a_tight_cluster_among_many_null_draws_and_nothing_in_noise():
    """Noise passes the scan's threshold in under one pool in twenty."""
    rng, null, centre = np.random.default_rng(0), nrfdr.GaussianNull(np.zeros(3)), [1.0, -0.5, 1.0]
    pool = rng.normal(size=(60_000, 3))
    assert not with_scanned_clusters(Model.start(5000), null, pool).components
    pool[:400] = centre + 0.2 * pool[:400]
    (found,) = with_scanned_clusters(Model.start(5000), null, pool).components
    np.testing.assert_allclose(found.mean, centre, atol=0.4)


def test_a_full_covariance_recovers_a_cluster_that_is_flat_in_an_unknown_direction():
    """With 600 signals, the log of a variance has a standard error of about 0.08."""
    rng, variances = np.random.default_rng(0), np.array([0.05, 0.3, 1, 3])
    axes, mean = orthonormal(rng.normal(size=(D, D))), np.array([2.0, -2, 1, 0])
    z = rng.normal(size=(3000, D))
    z[:600] = mean + z[:600] * np.sqrt(variances) @ axes
    spherical = refit(Model.start(3000).added(Component.spherical(mean, 1), 600), Observations(z.T))
    (found,) = with_full_covariance(spherical, []).model.components
    values, vectors = np.linalg.eigh(found.covariance)
    np.testing.assert_allclose(np.log(values), np.log(variances), atol=0.35)
    assert abs(vectors[:, 0] @ axes[0]) > 0.98  # A random direction is this near 1 time in 300.
