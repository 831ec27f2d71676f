"""Each adversary is admissible, and does what it is named for."""

from fractions import Fraction

import numpy as np
import pytest

import nrfdr
import theory
from nrfdr.rules import Chaotic, Chasing, Overfitting, PolicyPlayer, Radial, Steering, Withholding
from nrfdr.verify.small_case import SmallCase

pytestmark = pytest.mark.filterwarnings("ignore::nrfdr.NullMismatchWarning")

Q, N0, N1, DRAWS = 0.25, 32, 8, 799
AS_IN_THE_PAPER = {"initial_mass": 0, "tail": False}
MAKE = {
    "Withholding": lambda method, non_nulls: Withholding(non_nulls, Q),
    "Steering": lambda method, non_nulls: Steering(Q),
    "PolicyPlayer": lambda method, non_nulls: PolicyPlayer(
        theory.worst_case(N0, N1, Q, procedure=method, draws=DRAWS).policy, non_nulls
    ),
    "Chasing": lambda method, non_nulls: Chasing(),
    "Overfitting": lambda method, non_nulls: Overfitting(),
    "Chaotic": lambda method, non_nulls: Chaotic(7),
}


def points(kind, d):
    rng = np.random.default_rng(d)
    z, draws = rng.normal(size=(N0 + N1, d)), rng.normal(size=(DRAWS, d))
    z[N0:, 0] += 6
    if kind == "rounded":
        return z.round(1), {"null": nrfdr.SampledNull(draws.round(1))}
    if kind == "extreme":
        z[-1], z[-2, 0], z[-3] = np.inf, -np.inf, 1e300
    if kind == "correlated":
        null = nrfdr.GaussianNull(np.arange(d), 0.005 * (1 + np.eye(d)))
        return z @ np.linalg.cholesky(null.cov).T + null.mean, {"null": null, "draws": DRAWS}
    return z, {"draws": DRAWS}


@pytest.mark.parametrize("name", MAKE)
@pytest.mark.parametrize(("kind", "d"), [("standard", 1), ("correlated", 3), ("rounded", 2), ("extreme", 2)])
@pytest.mark.parametrize(
    ("method", "options"),
    [("peel", {}), ("nr", {}), ("nr", AS_IN_THE_PAPER)],
    ids=["peel", "nr", "the paper's nr"],
)
def test_passes_the_run_time_checks(name, kind, d, method, options):
    z, null = points(kind, d)
    result = getattr(nrfdr, method)(z, Q, rule=MAKE[name](method, z[N0:]), rng=0, **null, **options)
    assert result.checks.passed
    assert np.array_equal(result.pvalues, result.rerun(check=False).pvalues)


def one_null_among(n, ranks=2):
    """At q = 1/2 the checkpoints are this many ranks of the pool apart."""
    return SmallCase(np.linspace(-3, -1, 2 * ranks * n).tolist(), 1, [5.0 + k for k in range(n - 1)], 0.5)


@pytest.mark.parametrize(("n", "ranks"), [(1, 2), (2, 2), (3, 5), (6, 3)])
@pytest.mark.parametrize("name", ["Withholding", "Steering"])
def test_timing_the_non_nulls_gives_the_harmonic_sum(name, n, ranks):
    """A null before checkpoint k has FDP 1/k, but at the last of its ranks a non-null gets in first."""
    case = one_null_among(n, ranks)
    rule = Withholding(case.non_nulls, 0.5) if name == "Withholding" else Steering(0.5)
    harmonic = sum(Fraction(1, k) for k in range(1, n + 1))
    expected = case.nominal * (harmonic - Fraction(n - 1, n * ranks))
    assert case.fdr(nrfdr.nr, rule=rule, initial_mass=0) == expected


@pytest.mark.parametrize("n", [2, 5])
def test_withholding_gets_just_the_bound_from_peel(n):
    case = one_null_among(n)
    assert case.fdr(nrfdr.peel, rule=Withholding(case.non_nulls, 0.5)) == case.nominal


def test_points_that_share_their_first_coordinate_do_not_blunt_withholding():
    case = SmallCase([[0.0, y] for y in range(8)], 1, [[0.0, 9.0]], 0.5)
    assert case.fdr(nrfdr.nr, rule=Withholding(case.non_nulls, 0.5), initial_mass=0) == Fraction(5, 16)


def test_chasing_takes_a_neighbour_before_a_farther_point():
    z = np.array([[3.0, 0], [-2.9, 0], [2.7, 0.1]])
    order = {
        type(rule): np.argsort(
            nrfdr.nr(z, 0.9, rule=rule, draws=5_000, rng=0, **AS_IN_THE_PAPER).pvalues
        ).tolist()
        for rule in (Radial(), Chasing())
    }
    assert order == {Radial: [0, 1, 2], Chasing: [0, 2, 1]}


def test_overfitting_keeps_the_pool_and_not_fresh_draws():
    """A rule that does not overfit leaves a share p of fresh draws with p-values under p."""
    rng = np.random.default_rng(0)
    z, fresh = rng.normal(size=(200, 2)), rng.normal(size=(20_000, 2))
    gaps = {}
    for rule in (Radial(), Overfitting()):
        result = nrfdr.peel(z, rule=rule, draws=4_000, rng=0)
        pvalues = np.sort(result.pvalue_at(fresh))
        gaps[type(rule)] = np.abs(pvalues - np.arange(len(fresh)) / len(fresh)).max()
    # By the Dvoretzky-Kiefer-Wolfowitz inequality, chance gives a gap of 0.06 with probability under 1e-5.
    assert gaps[Radial] < 0.06 < gaps[Overfitting]


def test_chaotic_is_redirected_by_its_seed_and_by_one_point():
    z, _ = points("standard", 2)
    nudged = z.copy()
    nudged[0] += 1e-9

    def pvalues(data, rule):
        return nrfdr.peel(data, rule=rule, draws=DRAWS, check=False, rng=0).pvalues

    first = pvalues(z, Chaotic(1))
    assert np.array_equal(first, pvalues(z, Chaotic(1)))
    assert np.mean(first != pvalues(z, Chaotic(2))) > 0.5
    assert np.mean(first != pvalues(nudged, Chaotic(1))) > 0.5


NR_POLICY = theory.worst_case(1, 1, 0.5).policy


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Withholding([9], level=0), "level"),
        (lambda: Steering("0.1"), "level"),
        (lambda: Chaotic(-1), "seed"),
        (lambda: Withholding("text"), "non_nulls"),
        (lambda: Withholding([np.nan]), "NaN"),
        (lambda: Withholding([[9, 9]]), "dimension 2"),
        (lambda: PolicyPlayer(0.3, [9]), "policy must be"),
        (lambda: PolicyPlayer(NR_POLICY, [9]), 'procedure="peel"'),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises(nrfdr.InputError, match=message):
        nrfdr.peel([0.0, 9.0], rule=make(), draws=7)


def test_a_policy_for_another_size_is_refused():
    with pytest.raises(nrfdr.InputError, match="found for 2 rows"):
        nrfdr.nr([0.0, 1.0, 9.0], rule=PolicyPlayer(NR_POLICY, [9]), draws=7, **AS_IN_THE_PAPER)
