"""The draws and the filled cells follow the null to the last bit, and the data cannot change them.

Every proof takes this for granted, and a simulated FDR is slow to show that it fails. So these tests look
at the draws themselves, as a rule is shown them.
"""

import numpy as np
import pytest
from harness import ERROR_RATE, SEED
from scipy import linalg, stats

import nrfdr
from nrfdr import GaussianNull

PROCEDURES = pytest.mark.parametrize("procedure", [nrfdr.peel, nrfdr.nr], ids=["peel", "nr"])


def correlated_null(d):
    """Every pair of columns has its own correlation, and every column its own mean and scale."""
    rng = np.random.default_rng([SEED, d])
    loadings = rng.normal(size=(d, d)) + 1.5 * rng.choice([-1, 1], size=(d, 1))
    return GaussianNull(rng.normal(size=d), loadings @ loadings.T + 0.3 * np.eye(d))


def assert_follows(null, points, what):
    """Test the whitened points' margins, tails, pairs and digits, with a total error rate of ERROR_RATE."""
    n, d = points.shape
    white = linalg.solve_triangular(np.linalg.cholesky(null.cov), (points - null.mean).T, lower=True).T
    squares = (white**2).sum(axis=1)
    far = stats.chi2.isf(30 / n, d)
    pvalues = {
        "radius": stats.kstest(squares, "chi2", args=(d,), method="asymp").pvalue,
        "far tail": stats.binomtest(int((squares > far).sum()), n, 30 / n).pvalue,
    }
    for j in range(d):
        pvalues[f"margin {j}"] = stats.kstest(white[:, j], "norm", method="asymp").pvalue
        for k in range(j):
            pvalues[f"pair {j}, {k}"] = 2 * stats.norm.sf(abs(white[:, j] @ white[:, k]) / np.sqrt(n))
    for name, values in ("raw", points), ("whitened", white):
        # Digits 32 to 40 in binary, and 11 to 12 in decimal, are uniform unless something has rounded them.
        for base, shifted in ("binary", np.frexp(values)[0] * 2**31), ("decimal", values * 1e10):
            counts = np.bincount((shifted % 1 * 64).astype(int).ravel() % 64, minlength=64)
            pvalues[f"{name} {base} digits"] = stats.chisquare(counts).pvalue
    worst = min(pvalues, key=pvalues.get)
    assert pvalues[worst] > ERROR_RATE / len(pvalues), f"{what} do not follow the null: {worst}"
    assert len(np.unique(np.abs(white[:, 0]))) == n, f"{what} do not follow the null: some repeat"


@pytest.mark.parametrize("null", [GaussianNull([0]), *map(correlated_null, (2, 3, 10))], ids=[1, 2, 3, 10])
def test_the_draws_follow_the_null_and_the_rows_reach_the_rule_unchanged(null):
    pools = []

    def rule(seen):
        pools.append(seen.pool.copy())
        return nrfdr.Step(seen.null.squared_radius, mass=1)

    z = np.random.default_rng(SEED).multivariate_normal(null.mean, null.cov, 15)
    nrfdr.peel(z, rule=rule, null=null, draws=70_000, check=False, rng=SEED)
    is_row = np.isin(pools[0][:, 0], z[:, 0])
    assert sorted(pools[0][is_row].tolist()) == sorted(z.tolist()), "the rows were changed"
    assert len(pools[0]) == 70_015
    assert_follows(null, pools[0][~is_row], "the draws")


@pytest.mark.parametrize(("d", "alike"), [(2, 0), (3, 0), (5, 0), (10, 0), (10, 8)])
def test_filled_rows_follow_the_null_and_keep_their_known_cells(d, alike):
    """The patterns of gaps are the same in the first `alike` columns, which fill the first byte of a key."""
    null, rng = correlated_null(d), np.random.default_rng(SEED)
    z = rng.multivariate_normal(null.mean, null.cov, 6_000)
    patterns = np.vstack([rng.random((6, d)) < 0.5, np.eye(d)[[0, -1]]]) > 0
    patterns[:, :alike] = np.arange(alike) > 0
    patterns = patterns[~patterns.all(axis=1)]
    gaps = patterns[rng.integers(len(patterns), size=len(z))]
    options = {"rule": nrfdr.rules.Radial(), "null": null, "nan_policy": "fill", "rng": SEED}
    filled = nrfdr.peel(np.where(gaps, np.nan, z), **options).filled
    assert np.array_equal(filled[~gaps], z[~gaps]), "the rows were changed"
    assert_follows(null, filled, "the filled rows")


@PROCEDURES
@pytest.mark.parametrize("draws", [None, 199])
def test_the_draws_and_the_rules_stream_are_the_same_whatever_is_rejected(procedure, draws):
    """A second try after an empty list, or more draws after a short one, would show here at every seed."""

    def rule(seen):
        direction = [1, 0.1 * seen.rng.random()]
        return nrfdr.Step(lambda x: x @ direction, mass=1)

    rng = np.random.default_rng(SEED)
    quiet, probes = rng.uniform(-0.3, 0.3, size=(20, 2)), rng.normal(size=(200, 2))
    options = {"rule": rule, "draws": draws, "tail": False, "check": False, "rng": SEED}
    options |= {} if procedure is nrfdr.peel else {"initial_mass": 0, "stop": "last"}
    found, paths = [], []
    for signals in (0, 1, 6, 19):
        z = quiet.copy()
        z[:signals, 0] += 9
        result = procedure(z, 0.2, **options)
        found.append(result.rejected.sum())
        paths.append((result.seed, result.n_draws, result.pvalue_at(probes).tolist()))
    assert all(path == paths[0] for path in paths), "the draws depend on the data"
    assert found[0] == 0 < found[1] < found[2] < found[3]


@PROCEDURES
def test_the_filled_cells_are_the_same_whatever_is_rejected(procedure):
    z = np.random.default_rng(SEED).uniform(-0.3, 0.3, size=(200, 2))
    z[:2, 0] = np.nan
    options = {"rule": nrfdr.rules.Radial(), "nan_policy": "fill", "rng": SEED}
    none = procedure(z, 0.001, **options)
    z[100:] += 9
    many = procedure(z, 0.001, **options)
    assert np.array_equal(none.filled[:2], many.filled[:2]), "the draws depend on the data"
    assert (none.rejected.sum(), many.rejected[100:].sum()) == (0, 100)
