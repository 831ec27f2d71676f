"""Each check of Definition 1 fails on a rule that breaks its condition."""

import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import nrfdr
from nrfdr import Step, StoppingSetError
from nrfdr.checks.fresh import _FALSE_ALARM, _mass_interval
from nrfdr.checks.replay import replay
from nrfdr.checks.rescore import require_recorded_regions
from nrfdr.core.growth import Growth, Plan, Sample
from nrfdr.rules import Fixed


def total(x):
    return x.sum(axis=1)


@pytest.fixture
def failure(shifted):
    def run(procedure, rule, **options):
        with pytest.raises(StoppingSetError) as caught:
            procedure(shifted(), rule=rule, draws=3000, rng=0, **options)
        error = caught.value
        assert f"condition {error.condition}" in str(error)
        assert f"step {error.step}" in str(error)
        return error

    return run


class Drifting:
    """Its score reads an attribute that each later step moves. The regions shrink if `by` is 1."""

    def __init__(self, by, constant=0.0):
        self.by, self.offset = by, constant

    def __call__(self, seen):
        self.offset += -self.by if seen.pool is None else self.by
        return Step(lambda x: total(x) + self.offset, points=10)


@pytest.mark.parametrize("constant", [0, 1e4])
def test_a_score_changed_afterwards_is_not_nested(procedure, failure, constant):
    error = failure(procedure, Drifting(1, constant))
    assert (error.condition, error.step) == (1, 1)
    assert "its own copy" in str(error)


def test_the_step_that_changed_is_the_one_named(procedure, failure):
    class FlipsTheSecond:
        def __init__(self):
            self.weights = []

        def __call__(self, seen):
            if len(self.weights) == 2:
                self.weights[1] *= -1
            self.weights.append(weights := np.ones(2))
            return Step(lambda x: x @ weights, points=5)

    error = failure(procedure, FlipsTheSecond())
    assert (error.condition, error.step) == (1, 2)


def test_a_region_that_swells_afterwards_has_the_wrong_mass(procedure, failure):
    error = failure(procedure, Drifting(-1))
    assert (error.condition, error.step) == (2, 1)
    assert "its recorded mass" in str(error)


@pytest.mark.parametrize("peeling", [True, False])
def test_a_record_that_is_one_draw_short_has_the_wrong_mass(shifted, peeling):
    null = nrfdr.GaussianNull().in_dimension(2)
    plan = Plan(lambda seen: Step(total, points=100), null, seed=0, peeling=peeling)
    growth = Growth(Sample.merge(shifted(), null.sample(1000, rng=2)), plan).run()
    require_recorded_regions(growth)
    piece = growth.path.pieces[1]
    growth.path.pieces[1] = replace(piece, draw_keys=piece.draw_keys[1:])
    with pytest.raises(StoppingSetError) as caught:
        require_recorded_regions(growth)
    assert (caught.value.condition, caught.value.step) == (2, 2)


@pytest.mark.parametrize("first_column_ties", [False, True])
def test_a_pool_that_lists_the_data_first_fails_the_replay(shifted, first_column_ties):
    null = nrfdr.GaussianNull().in_dimension(2)
    plan = Plan(lambda seen: Step(total), null, seed=0, peeling=True)
    z, draws = shifted(), null.sample(1000, rng=2)
    if first_column_ties:
        z[:, 0] = draws[:, 0] = 0
    replay(Growth(Sample.merge(z, draws), plan).run())
    is_data = (np.arange(len(z) + 1000) < len(z)).astype(int)
    unsorted = Sample(np.concatenate([z, draws]), is_data, 1 - is_data, np.arange(len(z)))
    with pytest.raises(StoppingSetError, match="not sorted"):
        replay(Growth(unsorted, plan).run())


def singles_out(points, sign):
    """A fixed score that is `sign` at these points and small elsewhere."""
    return lambda x: np.where(np.isin(x[:, 0], points[:, 0]), sign, 0.01 * np.tanh(total(x)))


def test_in_nr_fresh_draws_expose_a_rule_that_knows_the_counting_draws(shifted, failure):
    scored = []
    nrfdr.nr(shifted(), rule=Fixed(lambda x: scored.append(x) or total(x)), draws=3000, rng=0, check=False)
    draws = scored[0][~np.isin(scored[0][:, 0], shifted()[:, 0])]
    avoids_draws = singles_out(draws, -1.0)
    error = failure(nrfdr.nr, lambda seen: Step(avoids_draws, points=200))
    assert (error.condition, error.step) == (2, 1)
    assert "fresh" in str(error)


def test_in_peel_overfitting_the_pool_is_reported_and_allowed(shifted):
    def rule(seen):
        in_pool = singles_out(seen.pool, 100.0)
        return Step(lambda x: in_pool(x) + total(x))

    result = nrfdr.peel(shifted(), rule=rule, draws=3000, rng=0)
    gap = float(result.checks.mass.split("at most ")[1].split()[0])
    assert result.checks.passed
    assert gap > 0.5
    assert "not enforced" in result.checks.mass


def test_the_interval_for_fresh_draws_is_scipys_clopper_pearson():
    counts = np.array([0, 1, 40, 999, 1000])
    expected = [stats.binomtest(int(k), 1000).proportion_ci(1 - 1e-4) for k in counts]
    assert np.column_stack(_mass_interval(counts, 1000, 1e-4)) == pytest.approx(np.array(expected), abs=1e-9)


def test_nr_states_a_false_alarm_probability_under_1e_9(shifted):
    assert _FALSE_ALARM < 1e-9
    assert f"probability {_FALSE_ALARM:g}" in nrfdr.nr(shifted(), rule=Fixed(total), rng=0).checks.mass


def test_a_sampled_null_says_that_fresh_draws_were_skipped(procedure, shifted):
    null = nrfdr.SampledNull(shifted(1000, length=0, seed=2))
    checks = procedure(shifted(), rule=Fixed(total), null=null).checks
    assert checks.passed
    assert "fresh draws skipped" in str(checks)


def outside_randomness(where):
    rng, calls = np.random.default_rng(5), itertools.count()

    def rule(seen):
        weights = np.ones(2)
        if where == "score" or (where == "late score" and len(seen.z) > 30):
            weights += 0.1 * rng.normal(size=2)
        if where == "closure":
            weights[0] += 0.1 * next(calls)
        return Step(lambda x: x @ weights, points=int(rng.integers(10, 40)) if where == "length" else 10)

    return rule


@pytest.mark.parametrize("where", ["score", "late score", "length", "closure"])
def test_replay_catches_what_does_not_come_from_seen(procedure, failure, where):
    options = {"initial_mass": 0, "stop": "last"} if procedure is nrfdr.nr else {}
    error = failure(procedure, outside_randomness(where), **options)
    assert error.condition == 3
    assert (error.step > 1) == (where == "late score")
    assert "seen.rng" in str(error)


@pytest.mark.parametrize(
    "score",
    [
        lambda x: total(x - x.mean(axis=0)),
        lambda x: total(x) / np.abs(x).max(),
        lambda x: stats.rankdata(total(x)),
        lambda x: np.arange(len(x)),
        lambda x: total(x) + 0.01 * np.random.default_rng(0).normal(size=len(x)),
    ],
    ids=["centred", "scaled", "ranks", "position", "jitter"],
)
def test_a_score_that_depends_on_its_batch_is_no_stopping_set(procedure, failure, score):
    error = failure(procedure, Fixed(score))
    assert (error.condition, error.step) == (3, 1)
    assert "Score each point by itself" in str(error)


class Remembers:
    """Aims each step at the mean of the points that the last score was evaluated on."""

    def __init__(self):
        self.scored = np.ones((1, 2))

    def __call__(self, seen):
        weights = 0.01 + self.scored.mean(axis=0)

        def score(x):
            self.scored = x
            return x @ weights

        return Step(score, points=10)


def test_remembering_uncovered_points_fails_in_nr(failure):
    error = failure(nrfdr.nr, Remembers())
    assert (error.condition, error.step) == (3, 2)
    assert "must not remember" in str(error)


def test_remembering_uncovered_points_is_allowed_in_peel(shifted):
    assert nrfdr.peel(shifted(), rule=Remembers(), draws=3000, rng=0).checks.passed


def test_with_check_off_a_broken_rule_runs_and_the_result_says_so(procedure, shifted):
    result = procedure(shifted(), rule=Drifting(1), draws=3000, rng=0, check=False)
    assert not result.checks.passed
    assert str(result.checks) == "not run"
    assert "not checked" in result.guarantee.text


def test_a_failure_survives_the_trip_from_a_worker_process(failure):
    error = failure(nrfdr.peel, Drifting(1))
    copy = pickle.loads(pickle.dumps(error))
    assert isinstance(copy, nrfdr.NrfdrError)
    assert (copy.condition, copy.step, str(copy)) == (error.condition, error.step, str(error))
