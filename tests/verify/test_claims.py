"""Verdicts follow the evidence, and the evidence follows the code. The CLI's tests run all claims."""

from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
import sympy
from scipy import stats

import nrfdr
import theory
from nrfdr.core import stopping
from nrfdr.core.path import Path
from nrfdr.procedures import guarantee
from nrfdr.verify.claims import (
    CLAIMS,
    Claim,
    Evidence,
    Finding,
    density,
    optimality,
    select,
    step_down,
    trials,
)
from nrfdr.verify.claims.estimates import ERROR, Estimate, Rates
from nrfdr.verify.claims.evidence import REPAIR, WITHOUT, proved
from nrfdr.verify.claims.step_down import first_crossing, is_never_negative
from nrfdr.verify.claims.stopping_sets import conditions_met, steer


def examine(name):
    [claim] = [claim for claim in CLAIMS if claim.name == name]
    return claim.examine()


def finding(documented, *pieces):
    evidence = tuple(Evidence("exact", holds, "text", role=role) for role, holds in pieces)
    return Finding(Claim("name", "statement", documented, "proviso", lambda rng: iter(evidence)), evidence)


@pytest.mark.parametrize("documented", ["holds", "fails"])
@pytest.mark.parametrize(
    ("pieces", "verdict"),
    [
        ([("claim", True), ("claim", True)], "holds"),
        ([("claim", True), ("claim", None), ("claim", False)], "fails"),
        ([("claim", True), ("claim", None)], "inconclusive"),
        ([], "inconclusive"),
        ([(WITHOUT, False), (REPAIR, True)], "inconclusive"),
        ([("claim", True), (WITHOUT, False)], "holds under a condition"),
        ([("claim", True), (WITHOUT, True)], "holds"),
        ([("claim", False), (WITHOUT, False), (REPAIR, True)], "fails"),
    ],
)
def test_the_verdict_comes_from_the_evidence_and_not_from_the_documented_one(documented, pieces, verdict):
    found = finding(documented, *pieces)
    assert found.verdict == verdict
    assert found.to_dict()["agrees"] == (verdict == documented) == ("DISAGREES" not in str(found))
    assert ("proviso" in str(found)) == (verdict == "holds under a condition")


@pytest.mark.parametrize("holds", [False, None])
def test_a_repair_that_is_not_supported_is_a_disagreement(holds):
    found = finding("fails", ("claim", False), (REPAIR, holds))
    assert found.verdict == "fails"
    assert "repair" in found.disagreement


@pytest.mark.parametrize(("holds", "verdict"), [(True, "inconclusive"), (False, "fails")])
def test_a_computation_that_raises_never_agrees(holds, verdict):
    def gather(rng):
        yield Evidence("exact", holds, "text")
        raise ZeroDivisionError("the cause")

    found = Claim("name", "statement", verdict, None, gather).examine()
    assert (found.verdict, len(found.evidence)) == (verdict, 1)
    assert "ZeroDivisionError: the cause" in found.disagreement


def test_the_seed_and_the_name_settle_a_claims_random_numbers():
    claim = Claim(
        "one", "", "holds", None, lambda rng: iter([Evidence("simulated", True, str(rng.random()))])
    )
    assert claim.examine(1).evidence == claim.examine(1).evidence != claim.examine(2).evidence
    assert replace(claim, name="two").examine(1).evidence != claim.examine(1).evidence


def test_claims_are_selected_by_part_of_their_name():
    assert select([]) == list(CLAIMS)
    names = [claim.name for claim in select(["HARMONIC", "theorem-4", "Theorem 4, part 5"])]
    assert names == ["Theorem 4, parts 1-4", "Theorem 4, part 5", "The harmonic correction"]
    for name in ("theorem 9", "?"):
        with pytest.raises(nrfdr.NrfdrError, match=r"no claim is named .* Lemma 2"):
            select(["peel", name])


@pytest.fixture
def no_simulation(monkeypatch):
    """Leave the exact evidence to find the fault."""
    monkeypatch.setattr(
        "nrfdr.verify.claims.guarantees.simulated", lambda *_, **__: Evidence("simulated", True, "")
    )


@pytest.mark.usefixtures("no_simulation")
@pytest.mark.parametrize("name", ["peel", "nr with a fixed rule", "The harmonic correction"])
def test_a_guarantee_fails_if_the_engine_drops_the_1_from_its_counts(monkeypatch, name):
    counts = Path.counts
    monkeypatch.setattr(Path, "counts", lambda *arguments: counts(*arguments) - 1)
    assert examine(name).verdict == "fails"


@pytest.mark.usefixtures("no_simulation")
def test_adaptive_peel_fails_if_it_underestimates_pi0(monkeypatch):
    def careless(counts, line):
        return stopping.step_up_down(counts / 4, line, len(counts)), 1 / 4

    monkeypatch.setattr("nrfdr.procedures.peeling.adaptive_step_up", careless)
    assert examine("Adaptive peel").verdict == "fails"


def test_the_tail_fails_if_it_overspends(monkeypatch):
    monkeypatch.setattr(
        "nrfdr.procedures.stages.tail_qvalues", lambda p, line: stopping.tail_qvalues(p, line) / 2
    )
    assert examine("The tail").verdict == "fails"


@pytest.fixture
def no_competition_is_simulated(monkeypatch):
    passing = Rates(Estimate.of([0.0, 0.1] * 9), Estimate.of([0.9, 1.0] * 9))
    monkeypatch.setattr("nrfdr.verify.claims.competitions.simulate", lambda *_, **__: passing)
    monkeypatch.setattr("nrfdr.verify.claims.competitions._SIZES", [(1, 0, 4, 4), (3, 0, 2, 2)])


@pytest.mark.usefixtures("no_competition_is_simulated")
@pytest.mark.parametrize("name", ["compete", "The FDP bound of compete"])
def test_the_bounds_of_compete_fail_if_the_candidates_are_not_sorted(monkeypatch, name):
    def unsorted(candidates, rng):
        return np.tile(np.arange(candidates.shape[1]), (len(candidates), 1))

    assert examine(name).verdict == "holds"
    monkeypatch.setattr("nrfdr.core.masking._sorted_within_rows", unsorted)
    assert examine(name).verdict == "fails"


@pytest.mark.usefixtures("no_competition_is_simulated")
def test_locate_fails_if_a_column_is_told_the_others_as_they_are(monkeypatch):
    def unregressed(points, null, j):
        standard = (points - null.mean) / np.sqrt(np.diag(null.cov))
        return standard[:, [j]], np.delete(standard, j, axis=1)

    assert examine("locate").verdict == "holds"
    monkeypatch.setattr("nrfdr.procedures.competition.locating.split_off", unregressed)
    assert examine("locate").verdict == "fails"


def test_the_linking_bound_fails_if_nr_states_less(monkeypatch):
    monkeypatch.setattr(guarantee, "linking_bound", lambda level: level)
    assert examine("nr with any rule").verdict == "fails"


def test_the_linking_correction_fails_if_nr_ignores_it(monkeypatch):
    monkeypatch.setattr(
        "nrfdr.procedures.stages.Line", lambda n, total, share, _: stopping.Line(n, total, share)
    )
    assert examine("The linking correction").verdict == "fails"


def test_theorem_1_fails_if_step_down_spends_more(monkeypatch):
    honest = theory.step_down
    monkeypatch.setattr(theory, "step_down", lambda n0, n1, q, **options: honest(n0, n1, 2 * q, **options))
    found = examine("Theorem 1")
    assert found.verdict == "fails"
    assert [piece.holds for piece in found.evidence if piece.kind == "symbolic"] == [False]


def test_algorithm_1_would_not_fail_were_it_benjamini_hochberg(monkeypatch):
    monkeypatch.setattr(density, "as_printed", nrfdr.study.chi_square)
    found = examine("Algorithm 1")
    assert found.verdict != "fails"
    assert found.evidence[0].figures["fdr"] < 0.25
    assert found.disagreement


def test_a_lemma_that_sympy_cannot_prove_is_inconclusive(monkeypatch):
    lemma = theory.lemmas.eta_martingale
    prove = lemma.prove
    monkeypatch.setattr(lemma, "prove", lambda: prove(intensity=lambda t, a: a))
    assert proved("it", "eta_martingale").holds is None
    assert examine("The martingale η").verdict == "inconclusive"


def test_eta_fails_with_another_integrand(monkeypatch):
    monkeypatch.setattr(step_down, "intensity", lambda n0, s, a: n0 - a)
    assert examine("The martingale η").verdict == "fails"


def test_regions_of_the_right_masses_fail_if_they_are_not_nested(monkeypatch):
    def tail(oracle, t):
        side = 1 if t < 0.3 else -1
        return SimpleNamespace(contains=lambda z: side * z > stats.norm.isf(t))

    monkeypatch.setattr(theory.Oracle, "nested", tail)
    found = optimality._level_sets_on_a_grid()
    assert (found.holds, found.figures["gap"] < 1e-3) == (False, True)


def test_nested_regions_fail_if_they_misreport_their_masses(monkeypatch):
    nested = theory.Oracle.nested
    monkeypatch.setattr(
        theory.Oracle, "nested", lambda oracle, t: replace(nested(oracle, 1.01 * t), null_mass=t)
    )
    found = optimality._level_sets_on_a_grid()
    assert (found.holds, found.figures["lost"]) == (False, 0)


def test_bh_is_not_exact_if_it_steps_down(monkeypatch):
    monkeypatch.setattr(theory, "step_up", theory.step_down)
    assert [piece.holds for piece in examine("Benjamini-Hochberg").evidence] == [False, False]


def test_guo_and_raos_bound_fails_at_a_level_one_percent_higher(monkeypatch):
    honest = theory.critical.benjamini_hochberg
    monkeypatch.setattr(theory.critical, "benjamini_hochberg", lambda n, q: honest(n, q * 101 / 100))
    assert [piece.holds for piece in examine("Guo and Rao's bound").evidence] == [False, False]


def test_dependent_rows_would_not_fail_with_a_fixed_rule(monkeypatch):
    def fixed(z, q, **options):
        return nrfdr.peel(z, q, **options | {"rule": nrfdr.rules.Radial()})

    monkeypatch.setattr("nrfdr.verify.claims.dependence.peel", fixed)
    assert examine("Dependent rows").verdict != "fails"


def test_a_simulation_does_not_support_a_bound_that_is_exceeded_by_a_fifth():
    # The mean is 11 standard errors above the bound, and support needs it within 4.
    def bold(z, q, **options):
        return nrfdr.peel(z, 1.2 * q, **options)

    found = trials.simulated(
        bold, "π0·q", lambda pi0, q: pi0 * q, np.random.default_rng(0), nrfdr.rules.Radial()
    )
    assert not found.holds


def test_a_procedure_that_rejects_nothing_does_not_pass():
    def timid(z, q, **options):
        result = nrfdr.peel(z, q, **options)
        return replace(result, rejected=np.zeros_like(result.rejected))

    assert trials.enumerated(timid, "q", lambda case: case.q).holds is None
    nothing, some, most = (Estimate.of([share] * 100) for share in (0.0, 0.09, 0.9))
    assert Rates(fdr=nothing, power=nothing).keeps(0.1) is None
    assert Rates(fdr=some, power=most).keeps(0.1) is True
    assert Rates(fdr=most, power=most).keeps(0.1) is False


@pytest.mark.parametrize(("hits", "runs"), [(0, 30), (1, 30), (24, 30), (30, 30), (800, 10_000)])
def test_the_interval_holds_clopper_and_pearsons_and_is_not_much_wider(hits, runs):
    found = Estimate.of(np.arange(runs) < hits)
    low, high = stats.binomtest(hits, runs).proportion_ci(1 - 2 * ERROR)
    assert found.low <= low + 1e-9
    assert found.high >= high - 1e-9
    assert found.high - found.low <= 1.2 * (high - low)


def test_the_interval_of_values_that_vary_little_is_narrow_and_covers(monkeypatch):
    # At 5% for each end, 100 intervals miss on one side more than 16 times for under one seed in 10,000.
    monkeypatch.setattr("nrfdr.verify.claims.estimates.ERROR", 0.05)
    found = [Estimate.of(values) for values in np.random.default_rng(0).beta(4, 16, size=(100, 100))]
    assert sum(each.low > 0.2 for each in found) <= 16 >= sum(each.high < 0.2 for each in found)
    assert np.mean([each.high - each.low for each in found]) < 0.13  # Chernoff's alone is 0.19 wide.


def test_a_printed_interval_is_rounded_outwards():
    found = Estimate(0.2, 0.01, 0.1239, 0.2501, 100)
    assert "0.123 to 0.251" in str(found)
    assert Rates(found, found).ruled_out.endswith("above 0.251.")


def test_a_bound_inside_the_interval_settles_nothing():
    found = Estimate.of([0.4, 0.6] * 50)
    assert [found.is_below(bound) for bound in (0.1, 0.52, 0.9)] == [False, None, True]
    assert [found.is_above(bound) for bound in (0.1, 0.52, 0.9)] == [True, None, False]


def test_the_paired_interval_is_scipys():
    first, second = np.random.default_rng(0).random((2, 20))
    found = Estimate.of_difference(first, second)
    expected = stats.ttest_rel(first, second).confidence_interval(1 - 2 * ERROR)
    assert (found.low, found.high) == pytest.approx(tuple(expected))


def test_the_sign_of_a_polynomial_is_decided_on_the_open_interval():
    x = sympy.Symbol("x")
    for never in (0 * x, x * (1 - x), (3 * x - 1) ** 2, x**3 * (2 - x), (1 - x) ** 3):
        assert is_never_negative(never, x)
    for sometimes in (-x, x * (x - 1), (100 * x - 1) * (100 * x - 2), -((2 * x - 1) ** 2), x * (1 - 2 * x)):
        assert not is_never_negative(sometimes, x)


def test_the_working_stop_is_step_down_by_hand():
    q = Fraction(1, 2)
    assert first_crossing([Fraction(1, 4), Fraction(1, 2)], q, 1) == Fraction(3, 4)  # Both are on the line.
    assert first_crossing([Fraction(1, 3), Fraction(1, 3)], q, 1) == Fraction(
        1, 4
    )  # Step-up would take both.


def test_each_condition_of_definition_1_can_be_broken_alone():
    def left(t):
        return sympy.Interval(0, t)

    def right(t):
        return sympy.Interval(1 - t, 1)

    assert conditions_met(lambda t, z: left(t)) == (True, True, True)
    assert conditions_met(lambda t, z: left(t) if 2 * t < 1 else right(t)) == (False, True, True)
    assert conditions_met(lambda t, z: left(t / 2)) == (True, False, True)
    assert conditions_met(lambda t, z: left(t) if 2 * z < 1 else right(t)) == (True, True, False)


def test_steering_with_one_null_has_the_harmonic_fdr():
    # The null's p-value runs over a fine grid, so the error is that of the grid and of acting a little early.
    n, q = 4, 0.5
    masks = [
        steer(np.array([null, 20, 21, 22]), q) for null in stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
    ]
    fdr = np.mean([mask[0] / max(1, mask.sum()) for mask in masks])
    # Once the non-nulls are used up the rule takes the null from the right, which adds a little.
    assert fdr == pytest.approx(float(theory.harmonic_bound(n, q, pi0=1 / n)), abs=0.002)


def test_the_papers_rule_ranks_like_scipys_density_estimate():
    centres = np.random.default_rng(0).normal(3, 0.7, size=200)
    seen = nrfdr.Seen(centres[:, None], np.empty((0, 1)), 1000, 1000, nrfdr.GaussianNull(), None, None)
    x = np.linspace(1, 5, 41)
    gap = density.paper_rule(seen).score(x[:, None]) - stats.gaussian_kde(centres, "silverman").logpdf(x)
    assert np.ptp(gap + stats.norm.logpdf(x)) < 0.05


def test_algorithm_1_as_printed_finds_signals_and_overshoots_without_them():
    z = stats.norm.ppf((np.arange(200) + 0.5) / 200)
    assert density.as_printed(z, 0.1).sum() == 1
    z[:40] += 7
    rejected = density.as_printed(z, 0.1)
    assert rejected[:40].all()
    assert rejected[40:].sum() <= 8
