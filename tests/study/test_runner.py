import re
import socket
import threading

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nrfdr
from nrfdr import InputError, SampledNull, Step
from nrfdr.common.arrays import MAX_CELLS
from nrfdr.study import METHODS, SCENARIOS, Dataset, count_discoveries, fisher, run_study, with_rule, workers


def run(methods, scenario="scenario1", n=200, d=(2, 3), **options):
    return run_study(scenario, n, d, methods, **({"replicates": 4, "jobs": 1, "verbose": False} | options))


def figures(study):
    return study.table.drop(columns=["seconds", "seconds_se"])


def mixed_methods():
    def by_sum(seen):
        return Step(lambda x: x.sum(axis=1), mass=1.0)

    def coin(data, q, rng):
        return np.random.default_rng(rng).random(len(data.z)) < q

    return {"nr": "nr", "sc": "sc", "sum": with_rule(by_sum, draws=500), "coin": coin}


def test_averages_match_a_loop_by_hand_from_the_reported_seeds():
    study = run(["fisher"], n=500, d=2, replicates=9, q=0.2)
    rates = []
    for seed in study.replicates["seed"]:
        data = SCENARIOS["scenario1"](500, 2, np.random.default_rng(seed))
        found, truth = fisher(data.z, 0.2), data.non_null
        rates.append(
            [(found & ~truth).sum() / max(found.sum(), 1), truth[~found].mean(), found[truth].mean()]
        )
    row = study.table.iloc[0]
    assert study.replicates["seed"].nunique() == 9
    assert np.allclose(row[["fdr", "fnr", "power"]].tolist(), np.mean(rates, axis=0))
    assert np.allclose(row[["fdr_se", "fnr_se", "power_se"]].tolist(), stats.sem(rates))


def test_rejecting_all_or_nothing_gives_the_rates_of_the_definition():
    methods = {"all": lambda data, *_: np.full(200, True), "none": lambda data, *_: np.full(200, False)}
    table = run(methods, d=1).table
    assert np.allclose(table[["fdr", "fnr", "power"]], [[0.8, 0, 1], [0, 0.2, 0]])


def test_a_cell_depends_on_the_seed_and_not_on_the_other_cells_or_methods():
    whole = figures(run(mixed_methods(), n=[100, 200]))
    alone = figures(run({"coin": mixed_methods()["coin"]}, d=3))
    pd.testing.assert_frame_equal(whole.tail(1).reset_index(drop=True), alone)
    assert not figures(run({"coin": mixed_methods()["coin"]}, d=3, seed=1)).equals(alone)


def permuted(n, d, rng):
    return Dataset(rng.standard_t(5, (n, d)), np.full(n, False), SampledNull(rng.standard_t(5, (500, d))))


@pytest.mark.parametrize("name", ["fisher", "fisher-pi0", "chi2", "columns", "sc", "bh-oracle", "oracle"])
def test_a_method_that_the_scenario_does_not_allow_is_refused_before_any_runs(name, tmp_path):
    def scenario(n, d, rng):
        return permuted(n, d, rng) if d == 3 else SCENARIOS["scenario1"](n, d, rng)

    calls = []
    with pytest.raises(InputError, match="other cannot run on this scenario"):
        run({"first": lambda *given: calls.append(1), "other": name}, scenario, progress=tmp_path / "saved")
    assert not calls
    assert not list(tmp_path.iterdir())


def test_on_a_table_too():
    data, calls = permuted(50, 2, np.random.default_rng(0)), []
    for name in ("fisher", "columns", "sc"):
        with pytest.raises(InputError, match="other cannot run: it needs a GaussianNull"):
            count_discoveries(
                data.z, 0.1, {"first": lambda *_: calls.append(1), "other": name}, null=data.null
            )
    assert not calls


def test_an_option_that_the_procedure_lacks_is_refused_at_once():
    with pytest.raises(InputError, match="no option 'correction'"):
        with_rule(nrfdr.rules.Radial(), "peel", correction="linking")
    with pytest.raises(InputError, match=r"must take \(seen\)"):
        with_rule(METHODS["chi2"])


@pytest.mark.parametrize("check", [True, False])
def test_every_rule_is_timed_with_the_same_checks(check, monkeypatch):
    checked = []
    monkeypatch.setattr("nrfdr.checks.check_definition_1", lambda *_: checked.append(1))
    methods = {name: name for name in ("nr", "peel", "peel-adaptive")} | {"mine": mixed_methods()["sum"]}
    assert run(methods, n=50, d=1, replicates=1, check=check).failures.empty
    assert len(checked) == 3 * check  # The two peels share one path.


def test_the_bh_oracle_is_bh_on_the_projection_and_has_fdr_pi0_q():
    data = SCENARIOS["scenario1"](2000, 4, np.random.default_rng(0))
    expected = stats.false_discovery_control(stats.norm.sf(data.z.sum(axis=1) / 2)) <= 0.1
    assert np.array_equal(METHODS["bh-oracle"](data, 0.1, 0), expected)
    bh, full = run(["bh-oracle", "oracle"], n=2000, d=2, replicates=40).table.to_dict("records")
    assert abs(bh["fdr"] - 0.08) < 4 * bh["fdr_se"] < 0.02  # Fails for one seed in 3,000.
    assert 0.25 < bh["power"] < full["power"]


def test_paired_differences_match_scipys_paired_test_and_skip_failed_pairs():
    def fragile(data, q, rng):
        return fisher(data.z, q) if data.z[0, 0] < 0.5 else 1 / 0

    plain = run({"chi2": "chi2", "oracle": "oracle", "fragile": fragile}, n=600, replicates=12)
    study = plain.against("fragile")
    for row in study.table.query("method != 'fragile'").to_dict("records"):
        cell = study.replicates[study.replicates["d"] == row["d"]]
        for measure, column in {"fdr": "fdp", "fnr": "fnp", "power": "tpp"}.items():
            both = cell.pivot(index="seed", columns="method", values=column).dropna()
            test = stats.ttest_rel(both[row["method"]], both["fragile"])
            assert row[f"{measure}_diff"] == pytest.approx(np.mean(test.confidence_interval()))
            assert row[f"{measure}_diff"] / row[f"{measure}_diff_se"] == pytest.approx(test.statistic)
        assert 2 < row["pairs"] == len(both) < row["replicates"]
        assert f"{row['power_diff']:+.3f} ± {row['power_diff_se']:.3f}" in study.markdown()
    assert "against" not in plain.table
    with pytest.raises(InputError, match="methods are chi2, oracle, fragile"):
        plain.against("peel")


def test_each_peel_is_compared_with_its_own_oracle_and_a_label_is_not_taken_for_one():
    study = run(["peel", "peel-adaptive", "bh-oracle", "oracle"], d=1, replicates=3, check=False)
    power = study.table.set_index("method")["power"]
    for ours, oracle, title in ("peel", "bh-oracle", "BH"), ("peel-adaptive", "oracle", "full"):
        assert re.search(f"{ours} has {power[ours] / power[oracle]:.3f} ± .* the {title} oracle", repr(study))
    assert "BH oracle" not in repr(run({"peel": "chi2", "bh-oracle": "bh-oracle"}, d=1))


def test_the_default_methods_are_those_that_the_scenario_allows():
    study = run(None, permuted, d=2, replicates=1)
    assert study.table["method"].tolist() == ["nr", "peel", "peel-adaptive"]
    assert study.failures.empty


@pytest.mark.long
def test_two_workers_match_one():
    pd.testing.assert_frame_equal(
        figures(run(mixed_methods(), jobs=2)), figures(run(mixed_methods())), check_exact=True
    )


@pytest.mark.long
def test_a_real_dask_cluster_matches_one_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {
        "host": "127.0.0.1",
        "scheduler_port": 0,
        "dashboard_address": None,
        "local_directory": tmp_path,
    }
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        study = run(mixed_methods(), scheduler=cluster.scheduler_address)
        assert cluster.scheduler.n_tasks == 8
    pd.testing.assert_frame_equal(figures(study), figures(run(mixed_methods())), check_exact=True)


def test_an_unreachable_scheduler_is_an_error_and_leaves_no_file(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))  # Ours, and not listening.
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match=f"cannot reach a Dask scheduler at {address}"):
            run(["fisher"], scheduler=address, progress=tmp_path / "saved")
    assert not list(tmp_path.iterdir())


def test_code_that_cannot_be_pickled_is_told_to_use_one_job():
    lock = threading.Lock()
    with pytest.raises(InputError, match="--jobs 1"):
        run({"locked": lambda *_: lock}, jobs=2)


@pytest.mark.filterwarnings("ignore::nrfdr.NullMismatchWarning")
@pytest.mark.parametrize("case", ["dense", "one far row", "sampled"])
def test_adaptive_peel_from_the_shared_path_matches_the_procedure(case):
    rng = np.random.default_rng(3)
    z, null = rng.standard_normal((400, 2)), nrfdr.GaussianNull()
    if case == "one far row":
        z[0] = 12
    else:
        z[:200] += 1.5
    if case == "sampled":
        null = SampledNull(rng.standard_normal((3000, 2)))
    expected = nrfdr.peel(z, 0.1, null=null, adaptive=True, rng=5).rejected
    assert expected.any()
    assert np.array_equal(METHODS["peel-adaptive"](Dataset(z, np.full(400, False), null), 0.1, 5), expected)


def test_a_failure_is_reported_with_a_seed_that_repeats_it_and_is_in_no_average():
    def fragile(data, q, rng):
        if data.z[0, 0] > 0:
            raise RuntimeError("first row is positive")
        return data.non_null

    study = run({"fragile": fragile, "fisher": "fisher"}, d=2, replicates=12)
    seeds = study.replicates["seed"].unique()
    bad = [seed for seed in seeds if SCENARIOS["scenario1"](200, 2, np.random.default_rng(seed)).z[0, 0] > 0]
    assert 0 < len(bad) < 12
    assert study.failures["seed"].tolist() == bad
    assert (
        study.failures["error"].str.contains(r"RuntimeError: first row is positive \(.*test_runner.py").all()
    )
    assert study.table[["replicates", "failed"]].values.tolist() == [[12 - len(bad), len(bad)], [12, 0]]
    assert study.table["power"][0] == 1
    assert f"{len(bad)} failed" in study.markdown()


def batch_dependent(seen):
    return Step(lambda x: np.square(x - x.mean(axis=0)).sum(axis=1))


@pytest.mark.parametrize(
    ("scenario", "method", "cause"),
    [
        ("scenario1", with_rule(batch_dependent, draws=300), "StoppingSetError"),
        ("scenario1", lambda data, q, rng: [1, 5], "200 booleans"),
        ("scenario1", lambda data, q, rng: data.z.sort(), "read-only"),
        (lambda n, d, rng: 1 / 0, "fisher", "in the scenario: ZeroDivisionError"),
        (lambda n, d, rng: np.zeros((n, d)), "fisher", "must return an nrfdr.study.Dataset"),
        (lambda n, d, rng: Dataset(np.zeros(n), np.full(n, False)), "fisher", "asked for shape"),
    ],
)
def test_faulty_code_fails_its_replicates_and_gives_no_figure(scenario, method, cause):
    study = run({"it": method}, scenario, d=2, replicates=2)
    assert study.failures["error"].str.contains(cause).tolist() == [True, True]
    assert study.table["fdr"].isna().all()
    assert "2 more failed" in repr(study)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scenario": "scenario9"}, "the scenarios are scenario1, scenario2"),
        ({"methods": ["bh"]}, "the methods are nr, peel"),
        ({"methods": []}, "no method"),
        ({"methods": {"rule": batch_dependent}}, r"must take \(data, q, rng\)"),
        ({"scenario": lambda n, d: None}, r"must take \(n, d, rng\)"),
        ({"methods": ["peel"], "n": MAX_CELLS // 150, "d": 100}, "with its null draws"),
        ({"n": 0}, "n must be"),
        ({"n": 10**12}, "the limits are"),
        ({"d": []}, "d must be"),
        ({"d": 2.5}, "d must be"),
        ({"replicates": [1, 2]}, "one for each n"),
        ({"replicates": 10**9}, "the limit is"),
        ({"q": 1}, "q must be"),
        ({"seed": -1}, "seed must be"),
        ({"jobs": 0}, "jobs must be"),
    ],
)
def test_bad_arguments_name_their_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        run(**({"methods": ["fisher"]} | options))


def test_counts_on_a_table_match_scipy_and_the_procedures():
    null = nrfdr.GaussianNull(cov=[[4, 1], [1, 1]])
    z = pd.DataFrame(null.sample(400, 0), columns=["a", "b"])
    z.iloc[:30] += [-7, 3]
    counts = count_discoveries(z, [0.05, 0.2], null=null, rng=1)
    assert list(counts) == ["q", "nr", "peel", "fisher", "sc", "a alone", "b alone"]
    white = null.whiten(z)
    combined = stats.combine_pvalues(2 * stats.norm.sf(abs(white)), axis=1).pvalue
    for row in counts.to_dict("records"):
        assert row["fisher"] == (stats.false_discovery_control(combined) <= row["q"]).sum()
        assert (
            row["a alone"]
            == (stats.false_discovery_control(2 * stats.norm.sf(abs(z.a) / 2)) <= row["q"]).sum()
        )
        assert row["nr"] == nrfdr.nr(z, row["q"], null=null, rng=1).rejected.sum()
        assert min(row["peel"], row["sc"]) >= 28
    with pytest.raises(InputError, match="unknown method 'oracle'"):
        count_discoveries(z, methods=["oracle"])
