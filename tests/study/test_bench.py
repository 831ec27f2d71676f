"""The benchmarks measure the right things. Nothing here asserts a time."""

import json

import numpy as np
import pytest
from scipy import optimize, stats
from typer.testing import CliRunner

import nrfdr
from nrfdr.cli import app
from nrfdr.cli.bench import _as_markdown
from nrfdr.rules.mixture import Mixture, Settings
from nrfdr.study.bench import ablation, nr_settings, power, random_cases, speed
from nrfdr.study.bench.algorithm1 import algorithm_1
from nrfdr.study.bench.cases import CASES, MAIN_CASES, MORE_CASES


def test_the_direct_algorithm_rejects_what_nr_rejects():
    rng = np.random.default_rng(0)
    z, draws = rng.normal(size=(300, 2)), rng.normal(size=(3000, 2))
    z[:60] += 2
    ours = nrfdr.nr(
        z, rule=nrfdr.rules.Kernel(refit_every=1), null=nrfdr.SampledNull(draws), check=False
    ).rejected
    assert ours.sum() > 30
    assert np.array_equal(algorithm_1(z, draws, 0.1, 0.001), ours)


@pytest.mark.parametrize(("oracle", "nulls"), [("bh_oracle", 1), ("full_oracle", 0.8)])
def test_an_oracle_has_the_power_of_its_closed_form(oracle, nulls):
    """The power of one table has a standard deviation of 0.02."""
    case = MAIN_CASES[2]
    cut = optimize.brentq(
        lambda t: nulls * stats.norm.sf(t) - 0.1 * (0.8 * stats.norm.sf(t) + 0.2 * stats.norm.sf(t - 2)), 1, 5
    )
    z, non_null = case.simulate(0)
    assert getattr(case, oracle)(z, 0.1)[non_null].mean() == pytest.approx(stats.norm.sf(cut - 2), abs=0.05)


def test_the_oracles_pvalues_are_the_normal_tail_far_out():
    """Their relative error is about 0.5%, where null draws alone would give 5% at the last."""
    t = np.array([0, 2, 3.3])
    assert MAIN_CASES[0].oracle_pvalues(np.outer(t, [1, 1]) / np.sqrt(2)) == pytest.approx(
        stats.norm.sf(t), rel=0.02
    )


@pytest.mark.parametrize("case", MAIN_CASES + MORE_CASES, ids=lambda case: case.name)
def test_a_case_has_standard_nulls(case):
    z, non_null = case.simulate(0)
    assert z.shape == (case.n, case.d)
    assert non_null.mean() == pytest.approx(1 - case.pi0)
    assert stats.kstest(z[~non_null].ravel(), "norm").pvalue > 1e-5


@pytest.mark.parametrize(
    ("seconds", "gigabytes", "ratio", "met"),
    [(89, 3, 12, True), (91, 3, 12, False), (89, 5, 12, False), (89, 3, 14, False)],
)
def test_every_target_must_be_met(seconds, gigabytes, ratio, met):
    work = speed.Work("large", print, seconds=90, gigabytes=4, slower_by=(0, 13))
    assert speed.judge(work, seconds, gigabytes, ratio) == {"target": "90 s, 4 GB, ≤ 13×", "met": met}


@pytest.mark.parametrize("work", speed.works(scale=30, with_mlp=False), ids=lambda work: work.name)
@pytest.mark.long
def test_each_piece_of_work_runs(work):
    seconds, gigabytes = speed._measure(work, enough=0)
    assert seconds > 0
    if work.name.startswith(("import", "nrfdr")):
        assert gigabytes is None  # They run in a child, whose memory is not measured.


@pytest.mark.long
def test_the_command_gives_both_tables(monkeypatch):
    # Each piece starts a process, so the command is given just the pair for `nr`.
    pair = [work for work in speed.works(10, False) if "Kernel" in work.name or "Algorithm" in work.name]
    monkeypatch.setattr(speed, "works", lambda scale, with_mlp: pair)
    done = CliRunner().invoke(
        app, ["bench", "speed", "power", "--quick", "--no-baselines", "--jobs", "1", "--json"]
    )
    found = json.loads(done.stdout)
    ours, direct = found["speed"][:2]
    assert direct["× row above"] == pytest.approx(direct["seconds"] / ours["seconds"])
    (row,) = found["power"]
    assert min(row["peel"], row["adaptive"]) > 0.7 > row["Radial"]
    head, _, line = _as_markdown([row]).splitlines()
    assert "| BH oracle | peel |" in head
    assert f"| {row['oracle']:.3f} | {row['peel']:.3f} |" in line


def test_the_tissues_share_effects_as_those_of_gtex_do():
    variances = np.linalg.eigvalsh(MAIN_CASES[-1].parts[1].cov - np.eye(44))
    assert variances[-3:] == pytest.approx([1.1, 1.4, 30.4])
    assert variances.mean() == pytest.approx(1)


def test_the_settings_of_nr_stand_under_the_printed_figures(monkeypatch):
    monkeypatch.setattr(nr_settings, "_COLUMNS", (5,))
    printed, *rows = nr_settings.compare_settings([1000], replicates=2, jobs=1)
    assert printed["n = 1,000, d = 5"] == "0.08/0.16"
    fnr = {
        (row["rule"], row["initial_mass"], row["stop"]): float(row["n = 1,000, d = 5"][-5:]) for row in rows
    }
    assert fnr["Mixture", "0", "last"] < 0.18 < fnr["Kernel", "0.001", "first"]


def test_a_random_problem_is_fixed_by_its_seed_and_is_neither_hopeless_nor_trivial():
    first, again, other = (random_cases.random_case(seed) for seed in (3, 3, 4))
    assert np.array_equal(first.simulate(0)[0], again.simulate(0)[0])
    assert (first.n, first.pi0) != (other.n, other.pi0)
    assert all(0.2 <= case.oracle_power(0.1) <= 0.95 for case in (first, other))
    assert max(random_cases.TUNING_SEEDS) < random_cases.FIRST_TEST_SEED


def test_the_oracles_limiting_power_is_that_of_its_closed_form():
    cut = optimize.brentq(
        lambda t: stats.norm.sf(t) - 0.1 * (0.8 * stats.norm.sf(t) + 0.2 * stats.norm.sf(t - 2)), 1, 5
    )
    assert MAIN_CASES[0].oracle_power(0.1) == pytest.approx(stats.norm.sf(cut - 2), abs=0.01)


def test_random_problems_are_summarised_apart_from_those_that_were_tuned_on(monkeypatch):
    def replicate(case, seed):
        is_new = int(case.name.split()[1]) >= random_cases.FIRST_TEST_SEED
        return {"BH oracle": 0.5, "peel": 0.4 if is_new else 0.5, "Radial": 0.1, "fdp": 0.07}

    monkeypatch.setattr(power, "_of_one_peel", replicate)
    new, *groups, tuned = power.measure_random(3, 2, jobs=1)
    assert (new["median"], new["median of Radial"], tuned["median"]) == pytest.approx((0.8, 0.2, 1))
    assert sum(group["count"] for group in groups) == new["count"] == 3


@pytest.mark.long
@pytest.mark.parametrize("part", ablation.ABLATIONS, ids=lambda part: part.name)
def test_the_rule_runs_without_each_part(part):
    z, non_null = CASES["few rows"].simulate(0)
    rule = Mixture(settings=Settings(**part.switch))
    assert rule.settings != Settings()
    assert part.case in CASES
    assert nrfdr.peel(z, rule=rule, draws=2000, check=False, rng=0).rejected[non_null].mean() > 0.5


@pytest.mark.long
def test_the_ablation_shows_a_loss_for_a_real_change_and_none_for_no_change():
    parts = [
        ablation.Ablation("nothing", {}, ""),
        ablation.Ablation(
            "components", {"max_trials": 0, "full_covariance_columns": 0, "averaged_proposals": 0}, ""
        ),
    ]
    losses = ablation._losses(parts, CASES["small, wide"], 0)
    assert losses["nothing"] == 0
    assert losses["components"] > 0.5


def test_an_unknown_part_lists_the_known_ones():
    assert "speed, power, shapes, nr" in str(CliRunner().invoke(app, ["bench", "sped"]).exception)
