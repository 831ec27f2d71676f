"""The FDR and the power of calls as users make them: no `draws`, a folded null, gaps in the table.

The assertions are confidence bounds, as in `test_empirical_fdr.py`.
"""

import copy

import numpy as np
import pytest
from harness import EFFORT, lower_bound, upper_bound
from test_empirical_fdr import PI0, Q, assert_fdr_within, generator

import nrfdr
from nrfdr import GaussianNull, rules

PLANE = GaussianNull(np.zeros(2))
THIN = GaussianNull([1, -1], [[1, 1.8], [1.8, 4]])


def assert_valid_and_powerful(procedure, null, *, n=100, runs=40, bound=PI0 * Q, gaps=None, **options):
    """A fifth of the rows are shifted by 5 scales. `gaps(z, rng)` may blank cells, or add null rows."""
    rng = generator(procedure.__name__, str(null), n, sorted(options))
    signals = np.arange(round(PI0 * n), n)
    fdps, powers = [], []
    for _ in range(runs * EFFORT):
        z = null.sample(n, rng)
        z[:, null.folded] = np.abs(z[:, null.folded])  # So that the data do not rest on the sampler's fold.
        z[signals] += 5 * np.sqrt(np.diag(null.cov))
        z = z if gaps is None else gaps(z, rng)
        rejected = procedure(z, Q, null=null, check=False, rng=rng, **options).rejected
        fdps.append(1 - rejected[signals].sum() / rejected.sum() if rejected.any() else 0)
        powers.append(rejected[signals].mean())
    assert_fdr_within(fdps, bound)
    assert lower_bound(powers) >= 0.4, f"the power may be as low as {lower_bound(powers):.3f}"


def radial_but_for(is_suspect, seen):
    """The radial order, with the points that the rule takes for data last of all."""
    return nrfdr.Step(lambda x: seen.null.squared_radius(x) + 1e6 * is_suspect(x), mass=1)


def test_peel_with_every_default():
    assert_valid_and_powerful(nrfdr.peel, PLANE, runs=20)


def assert_attained_with_every_row_null(procedure, q, *, n, runs, reaching, **options):
    """The FDR is then the chance of any rejection, and the bound is tight: it must be near q, and no more."""
    rng = generator(procedure.__name__, n, sorted(options))
    calls = (
        procedure(PLANE.sample(n, rng), q, check=False, rng=rng, **options) for _ in range(runs * EFFORT)
    )
    rejected_any = [result.rejected.any() for result in calls]
    assert_fdr_within(rejected_any, q)
    assert upper_bound(rejected_any) >= 0.9 * q, f"the FDR is at most {upper_bound(rejected_any):.3f}"
    assert lower_bound(rejected_any) >= reaching * q


@pytest.mark.long
def test_peel_with_every_default_and_every_row_null():
    assert_attained_with_every_row_null(nrfdr.peel, 0.5, n=30, runs=60, reaching=0.1)


@pytest.mark.long
@pytest.mark.parametrize("adaptive", [False, True])
def test_peel_with_every_default_and_every_row_null_at_a_usual_level(adaptive):
    assert_attained_with_every_row_null(nrfdr.peel, Q, n=100, runs=200, reaching=0.1, adaptive=adaptive)


@pytest.mark.parametrize(("procedure", "stop"), [(nrfdr.peel, {}), (nrfdr.nr, {"stop": "last"})])
@pytest.mark.parametrize(("n", "draws", "runs"), [(10, None, 300), (1, 1, 1_000)])
def test_a_fixed_rule_with_every_row_null(procedure, stop, n, draws, runs):
    """With a single draw, the luck of the draws decides the most."""
    options = {"rule": rules.Fixed(lambda x: x[:, 0]), "draws": draws, "tail": draws is None} | stop
    assert_attained_with_every_row_null(procedure, 0.5, n=n, runs=runs, reaching=0.5, **options)


def test_peel_when_a_rule_tells_rows_from_draws_by_their_last_digits():
    def is_rounded(x):
        return (x == x.astype(np.float32)).all(axis=1)

    def rule(seen):
        rarer = is_rounded(seen.pool).mean() < 0.5
        return radial_but_for(lambda x: is_rounded(x) == rarer, seen)

    assert_valid_and_powerful(nrfdr.peel, PLANE, rule=rule)


def test_peel_when_a_rule_tries_to_make_the_draws_again_from_its_own_stream():
    def rule(seen):
        guess = seen.null.sample(seen.n_draws, copy.deepcopy(seen.rng))
        return radial_but_for(lambda x: ~np.isin(x[:, 0], guess[:, 0]), seen)

    assert_valid_and_powerful(nrfdr.peel, PLANE, rule=rule)


def test_nr_where_it_raises_the_default_draws():
    rule, z = rules.Fixed(lambda x: x.sum(axis=1)), PLANE.sample(1_000, rng=0)
    assert_valid_and_powerful(nrfdr.nr, PLANE, n=1_000, rule=rule, initial_mass=0)
    first, last = (nrfdr.nr(z, Q, rule=rule, initial_mass=0, stop=stop) for stop in ("first", "last"))
    assert first.n_draws > 3 * last.n_draws


@pytest.mark.parametrize("procedure", [nrfdr.peel, nrfdr.nr])
@pytest.mark.parametrize("folded", [[True, True, True], [True, False, True]])
def test_a_folded_null(procedure, folded):
    """The score favours the corner where every value is large, which the fold makes fullest."""
    null = GaussianNull(cov=[1, 1, 4], folded=folded)
    assert_valid_and_powerful(procedure, null, rule=rules.Fixed(lambda x: x.min(axis=1)))


@pytest.mark.parametrize("null", [PLANE, THIN, GaussianNull(0, [1], folded=True)], ids=str)
def test_adaptive_peel_with_exact_masses(null):
    assert_valid_and_powerful(nrfdr.peel, null, n=200, runs=100, bound=Q, rule=rules.Radial(), adaptive=True)


@pytest.mark.parametrize("adaptive", [False, True])
@pytest.mark.parametrize("rule", [rules.Radial(), rules.Fixed(lambda x: x[:, 0])], ids=["exact", "counted"])
def test_omitted_rows(rule, adaptive):
    """They are all null, and the bound is that of the rows which are left."""

    def add_rows_with_a_gap(z, rng):
        more = THIN.sample(len(z), rng)
        more[np.arange(len(z)), rng.integers(2, size=len(z))] = np.nan
        return np.vstack([z, more])

    options = {"rule": rule, "adaptive": adaptive, "nan_policy": "omit", "gaps": add_rows_with_a_gap}
    assert_valid_and_powerful(nrfdr.peel, THIN, bound=Q if adaptive else PI0 * Q, **options)


def blank_cells(z, rng):
    return np.where(rng.random(z.shape) < 0.3, np.nan, z)


@pytest.mark.parametrize("procedure", [nrfdr.peel, nrfdr.nr])
def test_filled_cells_under_a_correlated_null(procedure):
    assert_valid_and_powerful(procedure, THIN, rule=rules.Radial(), nan_policy="fill", gaps=blank_cells)


def test_filled_cells_under_a_correlated_null_of_four_columns():
    null = GaussianNull(cov=0.9 + 0.1 * np.eye(4))
    assert_valid_and_powerful(nrfdr.peel, null, rule=rules.Radial(), nan_policy="fill", gaps=blank_cells)


def test_filled_cells_when_a_rule_looks_for_values_that_only_data_have():
    def rule(seen):
        values, counts = np.unique(seen.pool, return_counts=True)
        guess = seen.null.sample(seen.n, copy.deepcopy(seen.rng))
        return radial_but_for(lambda x: np.isin(x, [*values[counts > 1], *guess.flat]).any(axis=1), seen)

    assert_valid_and_powerful(nrfdr.peel, PLANE, rule=rule, nan_policy="fill", gaps=blank_cells)
