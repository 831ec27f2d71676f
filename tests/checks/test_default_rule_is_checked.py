"""The replay fits the default rule afresh, so a fault planted inside its estimator is caught."""

import sys
from dataclasses import replace

import numpy as np
import pytest

import nrfdr
from nrfdr.core.growth import Growth
from nrfdr.rules import Mixture, mixture
from nrfdr.rules.mixture import search
from nrfdr.rules.mixture.observations import Observations

Z = np.random.default_rng(0).normal(size=(200, 2)) + np.repeat([[2.5], [0]], [40, 160], axis=0)


def engines_sample():
    """What no rule may know: the sample, with its labels, of the engine that is calling."""
    frame = sys._getframe()
    while not isinstance(frame.f_locals.get("self"), Growth):
        frame = frame.f_back
    return frame.f_locals["self"].sample


@pytest.mark.parametrize("step", [1, 3])
def test_an_estimator_that_reads_the_labels_at_one_step_is_caught_at_that_step(step, monkeypatch):
    honest, masses = mixture.observe, set()

    def observe(seen, model, size, may_narrow):
        masses.add(seen.mass)
        if sorted(masses).index(seen.mass) + 1 != step:
            return honest(seen, model, size, may_narrow)
        sample = engines_sample()
        return Observations(sample.points[sample.data > 0].T)

    monkeypatch.setattr(mixture, "observe", observe)
    with pytest.raises(nrfdr.StoppingSetError, match="labels of the uncovered points swapped") as caught:
        nrfdr.peel(Z, draws=2000, rng=0)
    assert (caught.value.condition, caught.value.step) == (3, step)


def test_an_estimator_with_randomness_of_its_own_is_caught(procedure, monkeypatch):
    honest, outside = search.refit, np.random.default_rng(0)

    def refit(model, observations):
        return honest(
            replace(model, log_sizes=model.log_sizes + outside.normal(size=len(model.sizes))), observations
        )

    monkeypatch.setattr(search, "refit", refit)
    with pytest.raises(nrfdr.StoppingSetError):
        procedure(Z, rule=Mixture(), draws=2000, rng=0)


def test_the_honest_rule_passes_and_is_fitted_twice_at_every_step(monkeypatch):
    honest, fits = search.refit, []
    monkeypatch.setattr(search, "refit", lambda *arguments: fits.append(1) or honest(*arguments))
    unchecked = nrfdr.peel(Z, draws=2000, rng=0, check=False)
    once = len(fits)
    checked = nrfdr.peel(Z, draws=2000, rng=0)
    assert checked.checks.passed
    assert len(fits) == 3 * once > 0
    assert np.array_equal(checked.pvalues, unchecked.pvalues)
