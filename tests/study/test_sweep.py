"""A sweep over q or a scenario's keywords."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from nrfdr import InputError
from nrfdr.study import gaussian_mixture, load_study, run_study

COUNTS = ["false", "true", "missed"]


def run(scenario="scenario1", methods=("chi2",), replicates=4, **options):
    return run_study(scenario, 400, 2, list(methods), replicates=replicates, jobs=1, verbose=False, **options)


def shaped(n, d, rng, power, shape="round"):
    return gaussian_mixture(n, 0.8, [power] * d, 1.0 if shape == "round" else 4.0, rng=rng)


def test_a_row_of_a_sweep_is_the_study_at_that_value():
    swept = run(vary={"q": [0.05, 0.2], "strength": [2, 3]}).replicates
    for q in (0.05, 0.2):
        alone = run(lambda n, d, rng: gaussian_mixture(n, 0.8, [3 / np.sqrt(d)] * d, rng=rng), q=q)
        rows = swept[(swept["q"] == q) & (swept["strength"] == 3)]
        assert rows[COUNTS].values.tolist() == alone.replicates[COUNTS].values.tolist()


def test_the_keywords_reach_the_data():
    """The power at a fixed threshold is a noncentral χ² tail. Four errors: a false alarm in 5,000 runs."""
    methods = {"fixed": lambda data, q, rng: (data.z**2).sum(axis=1) > 9}
    vary = {"strength": [1, 2.5, 4], "pi0": 0.5}
    study = run_study("scenario1", 4000, 2, methods, replicates=2, vary=vary, jobs=1, verbose=False)
    expected = stats.ncx2.sf(9, 2, study.table["strength"] ** 2)
    assert np.all(abs(study.table["power"] - expected) < 4 * np.sqrt(expected * (1 - expected) / 4000))
    assert set(study.replicates["true"] + study.replicates["missed"]) == {2000}


def test_differences_are_paired_within_each_value():
    study = run(methods=["chi2", "bh-oracle"], vary={"strength": [2, 4]}).against("chi2")
    power = study.table.pivot_table("power", "strength", "method")
    gaps = study.table[study.table["method"] == "bh-oracle"]
    assert np.allclose(gaps["power_diff"], power["bh-oracle"] - power["chi2"])
    assert set(gaps["pairs"]) == {4}
    assert "| n | d | strength | method |" in study.markdown()


def test_a_saved_sweep_opens_grows_and_is_not_cut_in_silence(tmp_path):
    path = tmp_path / "sweep.jsonl"
    run(vary={"strength": [2, 3]}, progress=path)
    grown = run(vary={"strength": [2, 2.5, 3]}, progress=path)
    assert path.read_text().count('"outcomes"') == 3 * 4
    pd.testing.assert_frame_equal(load_study(path).table, grown.table)
    for other in ({"strength": [2]}, {"pi0": [0.5]}, None):
        with pytest.raises(InputError, match="no longer includes"):
            run(vary=other, progress=path)


def test_the_figure_runs_along_the_first_varied_name():
    study = run(shaped, vary={"shape": ["round", "wide"], "power": [1, 2]})
    assert study.varied == ["shape", "scenario_power"]
    axes = study.plot().axes
    assert [label.get_text() for label in axes[-1].get_xticklabels()] == ["round", "wide"]
    assert axes[1].get_title() == "n = 400, d = 2, scenario_power = 2"
    fdr = run(vary={"q": [0.2, 0.05]}).plot().axes[0]
    assert [[0.05, 0.05], [0.2, 0.2]] in [line.get_xydata().tolist() for line in fdr.lines]


def test_genes_varies_its_design():
    study = run("genes", replicates=1, vary={"share": [0.1, 0.25]})
    assert (study.replicates["true"] + study.replicates["missed"]).tolist() == [40, 100]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"strenght": [1]}, "allows q, strength, pi0"),
        ({"n": [1]}, "--n"),
        ({"q": [0.1, 2]}, "q must"),
        ({"pi0": [0.5, 2]}, "pi0"),
        ({"strength": ["big"]}, "must be a number"),
        ({"strength": []}, "finite numbers"),
        ({"strength": [np.nan]}, "finite numbers"),
        ("strength", "must be a dict"),
    ],
)
def test_a_bad_sweep_is_refused(vary, message):
    with pytest.raises(InputError, match=message):
        run(vary=vary)


def test_the_command_sweeps(tmp_path):
    command = (
        "study scenario1 --vary strength=2,3 -q 0.05,0.1 --methods chi2 --replicates 2 --jobs 1 -o a.csv"
    )
    subprocess.run([sys.executable, "-m", "nrfdr", *command.split()], cwd=tmp_path, check=True)
    table = pd.read_csv(tmp_path / "a.csv")
    assert table[["strength", "q"]].values.tolist() == [[2, 0.05], [2, 0.1], [3, 0.05], [3, 0.1]]
