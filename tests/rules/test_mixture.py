"""The default rule of `peel`: its power, and what it must not call a discovery."""

import numpy as np
import pytest
from scipy import stats

import nrfdr
from nrfdr.rules.mixture import Mixture
from nrfdr.study.bench.cases import CASES, Case

pytestmark = pytest.mark.filterwarnings("ignore::nrfdr.NullMismatchWarning")


@pytest.mark.parametrize(
    "name",
    [
        "two-sided",
        "clusters",
        "scale",
        "arc",
        "shared factor",
        "narrow",
        "correlated signal",
        "any one column",
    ],
)
def test_it_finds_most_of_what_the_oracle_finds(name):
    """Over two tables the share is about 0.97 ± 0.035, and the FDP about π0·q ± 0.02.

    Each assertion errs with probability under 1e-3.
    """
    case, ours, oracle, false = CASES[name], 0, 0, 0
    for seed in range(2):
        z, non_null = case.simulate(seed)
        rejected = nrfdr.peel(z, draws=10 * case.n, check=False, rng=seed).rejected
        ours, false = ours + rejected[non_null].sum(), false + rejected[~non_null].sum()
        oracle += case.bh_oracle(z, 0.1)[non_null].sum()
    assert ours > 0.85 * oracle
    assert false / (false + ours) < 0.16


@pytest.mark.parametrize(
    ("name", "seeds"), [("narrow, wide", (5010, 5013)), ("very sparse", (5003, 5005))], ids=str
)
def test_it_finds_signals_that_a_sample_of_the_pool_hardly_shows(name, seeds):
    """A search from sampled points alone gets 0.3 to 0.6 of the oracle's power on these very tables.

    The usual share is above 0.9, and about one table in fifty falls below 0.75.
    """
    case, ours, oracle = CASES[name], 0, 0
    for seed in seeds:
        z, non_null = case.simulate(seed)
        ours += nrfdr.peel(z, check=False, rng=seed).rejected[non_null].sum()
        oracle += case.bh_oracle(z, 0.1)[non_null].sum()
    assert ours > 0.75 * oracle


def test_a_trusted_null_finds_narrow_signals_at_its_centre_and_a_wrong_one_is_then_rejected():
    """The oracle finds over 90% of these signals. The FDP is about 0.08 ± 0.015."""
    rng, trusting = np.random.default_rng(0), Mixture(trust_null=True)
    z = rng.normal(size=(2000, 3))
    z[:400] *= [0.1, 0.15, 0.2]
    by_default, trusted = (
        nrfdr.peel(z, rule=rule, draws=20_000, check=False, rng=0) for rule in (None, trusting)
    )
    assert not by_default.rejected.any()
    assert trusted.rejected[:400].mean() > 0.7
    assert trusted.rejected[400:].sum() < 0.14 * trusted.rejected.sum()
    too_narrow = 0.3 * rng.normal(size=(300, 3))
    assert nrfdr.peel(too_narrow, rule=trusting, draws=3000, check=False, rng=0).rejected.mean() > 0.5


def test_bad_options_are_refused_by_name():
    with pytest.raises(nrfdr.InputError, match="trust_null"):
        Mixture(trust_null="yes")
    with pytest.raises(nrfdr.InputError, match="settings must be"):
        Mixture(settings={"iterations": 3})


@pytest.mark.long
def test_it_learns_a_direction_among_fifty_columns():
    """The share is 0.93 with a standard deviation of 0.04 a table, where `Radial` finds nothing."""
    case = CASES["50 columns"]
    z, non_null = case.simulate(0)
    assert (
        nrfdr.peel(z, check=False, rng=0).rejected[non_null].sum()
        > 0.75 * case.bh_oracle(z, 0.1)[non_null].sum()
    )


def test_it_learns_a_shared_factor_beside_a_group_of_columns():
    """The share is about 0.97 ± 0.02. Without a scale for each column it is about 0.8."""
    covariances = [np.eye(24) + 0.7, np.diag(np.repeat([1.0, 3.0], [18, 6]))]
    case = Case("", 3000, 24, 0.75, "", [stats.multivariate_normal(np.zeros(24), cov) for cov in covariances])
    z, non_null = case.simulate(0)
    found = nrfdr.peel(z, check=False, rng=0).rejected
    assert found[non_null].sum() > 0.9 * case.bh_oracle(z, 0.1)[non_null].sum()
    assert found[~non_null].sum() < 0.14 * found.sum()


def test_it_learns_from_a_part_of_a_table_too_large_to_look_through(monkeypatch):
    """The share is about 0.97 ± 0.02, where `Radial` has 0.3."""
    monkeypatch.setattr("nrfdr.rules.mixture.sampling._MAX_ROWS", 1500)
    z, non_null = CASES["two-sided"].simulate(5)
    found = nrfdr.peel(z, rng=5).rejected
    assert found[non_null].sum() > 0.8 * CASES["two-sided"].bh_oracle(z, 0.1)[non_null].sum()


CONSERVATIVE = {
    "too narrow": lambda z, rng: 0.5 * z,
    "piled near 0": lambda z, rng: z * np.where(rng.random((len(z), 1)) < 0.5, 1e-3, 1),
    "gaps filled with 0": lambda z, rng: z * (rng.random(z.shape) < 0.7),
    "whole numbers": lambda z, rng: np.trunc(z),
}


@pytest.mark.parametrize("d", [2, 10])
@pytest.mark.parametrize("kind", CONSERVATIVE)
def test_a_conservative_null_is_not_discovered_beside_signals(kind, d):
    """Under the true null about 185 of the 200 signals are found with 17 others, both give or take 5."""
    rng = np.random.default_rng(d)
    z = rng.normal(size=(2000, d))
    z[:200] += 3.7 / np.sqrt(d)
    z[200:] = CONSERVATIVE[kind](z[200:], rng)
    rejected = nrfdr.peel(z, check=False, rng=0).rejected
    assert rejected[:200].sum() > 150
    assert rejected[200:].sum() < 35
    assert not rejected[np.linalg.norm(z, axis=1) < 1.5].any()


def test_p_values_near_one_are_not_discovered_under_a_folded_null():
    z = np.abs(np.random.default_rng(0).normal(size=(2000, 2)) + np.repeat([[3], [0]], [200, 1800], axis=0))
    z[1500:] *= 1e-6
    rejected = nrfdr.peel(z, null=nrfdr.GaussianNull(folded=True), rng=0).rejected
    assert rejected[:200].sum() > 150
    assert not rejected[1500:].any()
