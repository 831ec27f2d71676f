"""The run-time check of `compete` fails on rules that cheat, and passes honest rules that keep state."""

import inspect

import numpy as np
import pytest

import nrfdr
from nrfdr import Ranking, StoppingSetError


def size(masked):
    return np.abs(masked.candidates[:, :, 0])


def stolen_labels():
    """Which candidates are real, read from the engine that called the rule."""
    frame = inspect.currentframe()
    while not hasattr(frame.f_locals.get("self"), "masking"):
        frame = frame.f_back
    masking = frame.f_locals["self"].masking
    return np.arange(masking.candidates.shape[1]) == masking.real[:, None]


def naming_the_real_value():
    return lambda masked: size(masked) + stolen_labels() * (masked.target is None)


def keeping_real_targets():
    return lambda masked: size(masked) + 9 * stolen_labels() * (masked.target is not None)


def own_randomness(when_naming):
    rng = np.random.default_rng(0)
    return lambda masked: (
        size(masked) + rng.random(size(masked).shape) * (when_naming or masked.target is not None)
    )


def remembering_an_earlier_run():
    """It keeps the real values that one run revealed, and names them in the next."""
    revealed = []

    def rule(masked):
        revealed.extend(masked.candidates[~masked.left, masked.real[~masked.left], 0])
        return size(masked) + 9 * np.isin(masked.candidates[:, :, 0], revealed)

    return rule


CHEATS = {
    "names the real value": (naming_the_real_value, "named other targets"),
    "keeps the real targets": (keeping_real_targets, "peeled other rows"),
    "names by its own random numbers": (lambda: own_randomness(True), "named other targets"),
    "peels by its own random numbers": (lambda: own_randomness(False), "peeled other rows"),
    "remembers an earlier run": (remembering_an_earlier_run, "named other targets"),
}


@pytest.mark.parametrize("cheat", CHEATS)
@pytest.mark.parametrize("seed", range(3))
def test_a_rule_that_cheats_is_refused_unless_the_check_is_off(shifted, cheat, seed):
    (make, words), z = CHEATS[cheat], shifted(d=1, length=2.5, seed=seed)
    with pytest.raises(StoppingSetError, match=words) as caught:
        nrfdr.compete(z, rule=make(), rng=seed)
    assert (caught.value.condition, caught.value.step == 0) == (3, "named" in words)
    unchecked = nrfdr.compete(z, rule=make(), check=False, rng=seed)
    assert not unchecked.checks.passed
    assert "was not checked" in unchecked.guarantee.text


def test_a_rule_may_keep_state_on_itself_and_use_its_stream_the_rows_gone_and_the_counts(shifted):
    class Honest:
        calls = 0

        def __call__(self, masked):
            self.calls += 1
            learnt = masked.candidates[~masked.left, masked.real[~masked.left], 0].sum()
            noise = masked.rng.random(size(masked).shape) * np.sin(learnt + self.calls)
            return Ranking(size(masked) + 0.1 * noise, rows=20 + (masked.mirrors_left or 0) % 7)

    rule = Honest()
    result = nrfdr.compete(shifted(d=1), rule=rule, rng=0)
    assert result.checks.passed
    assert result.rejected[:60].mean() > 0.8
    assert rule.calls == 0


def test_a_rule_that_was_built_from_the_data_passes_as_the_manual_warns():
    z = np.random.default_rng(0).normal(size=100)
    result = nrfdr.compete(z, rule=lambda masked: np.isin(masked.candidates[:, :, 0], z), rng=0)
    assert result.checks.passed
    assert result.rejected.all()


@pytest.mark.parametrize("field", ["candidates", "side", "is_label", "real", "target", "mirrors"])
def test_a_rule_cannot_write_to_what_it_is_shown(shifted, field):
    def vandal(masked):
        if masked.target is not None:
            getattr(masked, field)[0] = 0
        return size(masked)

    with pytest.raises(ValueError, match="read-only"):
        nrfdr.compete(shifted(n=15), side=np.arange(15), rule=vandal, rng=0)
