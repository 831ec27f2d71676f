"""The assumption of `compete_fdr`: given a null row's candidates, each is equally likely to be the real one.

The decoys of a Gaussian null depend on their row, so this needs a test of its own. The tests read the
candidates as a rule is shown them. Each statistical test has a total error rate of at most 2·ERROR_RATE.
"""

import numpy as np
import pytest
from harness import EFFORT, ERROR_RATE, SEED, lower_bound
from scipy import special, stats
from test_empirical_fdr import assert_fdr_within, generator
from test_null_draws import assert_follows, correlated_null

import nrfdr
from nrfdr import GaussianNull, SampledNull
from nrfdr.procedures.competition.decoys import _CELLS

NULLS = {
    "one column": GaussianNull([0.7], 2.3),
    "one folded column": GaussianNull([0], 2.3, folded=True),
    "three correlated columns": correlated_null(3),
    "one of two columns folded": GaussianNull([0, -1], [3, 0.5], folded=[True, False]),
}
NOT_UNIFORM = "the real value's place is not uniform"


def draw(null, n, rng):
    """Null rows that do not come from the code's sampler."""
    z = rng.multivariate_normal(null.mean, null.cov, n)
    return np.where(null.folded, np.abs(z), z)


def candidates_of(z, **options):
    """The (n, K + 1, d) candidates that a rule is shown, put back in the order of the rows of z."""
    shown = []

    def rule(masked):
        shown.append(masked)
        return np.zeros(masked.candidates.shape[:2])

    # Row numbers as side information do no harm here, since the order of the rows tells nothing.
    nrfdr.compete(z, side=np.arange(len(z)), rule=rule, check=False, rng=SEED, **options)
    return shown[0].candidates[np.argsort(shown[0].side[:, 0])]


def assert_place_is_uniform(z, candidates, keys):
    """Order each row's candidates by a key. Then test the real one's place, given any one candidate's key."""
    is_real, size, pvalues = (candidates == z[:, None]).all(axis=2), candidates.shape[1], []
    assert (is_real.sum(axis=1) == 1).all(), "the rows were changed"
    for key in keys:
        place = np.take_along_axis(is_real, np.argsort(key, axis=1), axis=1).argmax(axis=1)
        for values in np.sort(key, axis=1).T:
            bins = stats.rankdata(values, "ordinal").astype(int) * 12 // (len(z) + 1)
            counts = np.bincount(bins * size + place, minlength=12 * size).reshape(12, size)
            pvalues.append(stats.chi2.sf(stats.chisquare(counts, axis=1).statistic.sum(), 12 * (size - 1)))
    assert min(pvalues) > ERROR_RATE / len(pvalues), NOT_UNIFORM


def squared_radius(null, x):
    return np.einsum("...i,ij,...j->...", x - null.mean, np.linalg.inv(null.cov), x - null.mean)


@pytest.mark.parametrize("n_decoys", [1, 4])
@pytest.mark.parametrize("name", NULLS)
def test_the_real_values_place_is_uniform_and_a_decoy_follows_the_null(name, n_decoys):
    null, rng, n = NULLS[name], generator(name, n_decoys), 8_000
    z = draw(null, n, rng)
    candidates = candidates_of(z, null=null, n_decoys=n_decoys)
    assert_place_is_uniform(z, candidates, [*np.moveaxis(candidates, 2, 0), squared_radius(null, candidates)])

    assert len(np.unique(candidates[:, :, 0])) == n * (n_decoys + 1), "some decoys repeat"
    assert (candidates[:, :, null.folded] >= 0).all(), "the decoys do not follow the null: they have signs"
    decoys = candidates[(candidates != z[:, None]).any(axis=2)].reshape(n, n_decoys, -1)
    chosen = decoys[np.arange(n), rng.integers(n_decoys, size=n)]
    signs = np.where(null.folded, rng.choice([-1, 1], size=chosen.shape), 1)
    assert_follows(GaussianNull(null.mean, null.cov), chosen * signs, "the decoys")


@pytest.mark.parametrize("n_decoys", [1, 2, 5])
@pytest.mark.parametrize("name", NULLS)
def test_a_row_would_have_had_the_same_regions_if_a_decoy_had_been_its_value(name, n_decoys):
    """Otherwise a rule that knows the regions could tell which candidate chose them."""
    null, rng = NULLS[name], generator(name)

    def regions(candidates):
        if null.dim > 1:
            shares = stats.chi2.cdf(squared_radius(null, candidates), null.dim)
        else:
            law = stats.halfnorm if null.folded[0] else stats.norm
            shares = _CELLS * law.cdf(candidates[:, :, 0], null.mean[0], np.sqrt(null.cov[0, 0]))
        return np.sort((shares * (n_decoys + 1)).astype(int), axis=1)

    first = candidates_of(draw(null, 1_500, rng), null=null, n_decoys=n_decoys)
    others = first[np.arange(1_500), rng.integers(n_decoys + 1, size=1_500)]
    again = candidates_of(others, null=null, n_decoys=n_decoys)
    assert np.array_equal(regions(first), regions(again)), "the regions tell which candidate is real"
    assert (np.diff(regions(first)) > 0).all()


def test_a_sampled_null_deals_each_draw_at_most_once_and_in_no_order():
    points = generator("sampled").gumbel(size=(20_000, 2))
    z, draws = points[:4_000], points[4_000:]
    candidates = candidates_of(z, null=SampledNull(draws[np.argsort(draws[:, 0])]), n_decoys=3)
    assert len(np.unique(candidates[:, :, 0])) == 16_000, "some decoys repeat"
    assert np.isin(candidates, points).all()
    assert_place_is_uniform(z, candidates, np.moveaxis(candidates, 2, 0))


def assert_valid_on_noise(make, rule, runs=25, **options):
    """Every row is null, so the FDR is the chance of any rejection. These rules give 1 on a faulty engine."""
    rng = generator(rule.__name__)
    calls = (
        nrfdr.compete(**make(rng), rule=rule, check=False, rng=rng, **options) for _ in range(runs * EFFORT)
    )
    assert_fdr_within([result.rejected.any() for result in calls], 0.1)


def test_a_rule_cannot_tell_a_decoy_by_its_last_digits():
    def off_the_quantiles(masked):
        x = masked.candidates[:, :, 0]
        return special.ndtri(special.ndtr(-x)) != -x

    assert_valid_on_noise(lambda rng: {"z": rng.normal(size=600)}, off_the_quantiles)


def test_a_rule_cannot_make_the_decoys_again_from_its_own_stream():
    def not_in_its_stream(masked):
        guess = masked.null.sample(8 * masked.candidates.size, masked.rng)
        return ~np.isin(masked.candidates[:, :, 0], guess[:, 0])

    assert_valid_on_noise(lambda rng: {"z": rng.normal(size=(50, 2))}, not_in_its_stream)


@pytest.mark.parametrize("sign", [-1, 1])
def test_equal_candidates_are_told_apart_at_random(sign):
    def by_place(masked):
        return sign * np.arange(3) + np.zeros((len(masked.real), 1))

    assert_valid_on_noise(lambda rng: {"z": np.ones(40), "decoys": np.ones((40, 2))}, by_place)


def test_rows_with_the_same_candidates_are_shown_in_a_random_order():
    def as_shown(masked):
        return masked.candidates[:, :, 0] + np.arange(len(masked.real))[:, None]

    def signs(rng):
        w = np.sort(rng.choice([-1.0, 1.0], 60))
        return {"z": w, "decoys": -w}

    assert_valid_on_noise(signs, as_shown)


def test_rounded_values_do_not_empty_the_mirrors():
    """No theorem covers rounded rows. But a cell that holds no multiple of 0.1 would give an FDR near 1."""
    rng, is_signal, fdps, powers = generator("rounded"), np.arange(2_000) < 30, [], []
    for _ in range(25 * EFFORT):
        z = (rng.normal(size=2_000) + 4 * is_signal).round(1)
        found = nrfdr.compete(z, rule=lambda m: np.abs(m.candidates[:, :, 0]), check=False, rng=rng).rejected
        fdps.append((found & ~is_signal).sum() / max(1, found.sum()))
        powers.append(found[is_signal].mean())
    assert_fdr_within(fdps, 0.1)
    assert lower_bound(powers) > 0.35
