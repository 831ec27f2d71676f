import io
import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from nrfdr.cli import main
from nrfdr.core.seeds import seed_from_values
from nrfdr.study import METHODS, SCENARIOS, run_study
from nrfdr.study.command.simulating import default_grid

TCGA = Path(__file__).parents[3] / "shared" / "data" / "tcga_ucec_expr_meth.csv"
SMALL = "scenario1 --n 200 --d 2 --replicates 3 --jobs 1"
USER_CODE = """
import nrfdr
from nrfdr.study import gaussian_mixture
from study_weights import WEIGHT

def rule(seen):
    print("chatter")
    return nrfdr.Step(lambda x: WEIGHT * x.sum(axis=1), mass=1.0)

def broken(seen):
    raise KeyError("oops")

def truth(data, q, rng):
    return data.non_null

def strong(n, d, rng):
    return gaussian_mixture(n, 0.5, [5.0] * d, rng=rng)
"""


@pytest.fixture
def nrfdr_study(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("my.py").write_text(USER_CODE)
    Path("study_weights.py").write_text("WEIGHT = 1\n")

    def call(arguments, *more):
        monkeypatch.setattr(sys, "argv", ["nrfdr", "study", *arguments.split(), *more])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return call


def test_the_help_names_every_scenario_and_method(nrfdr_study, monkeypatch):
    monkeypatch.setenv("COLUMNS", "600")
    _, text, _ = nrfdr_study("--help")
    assert {*SCENARIOS, *METHODS} <= set(re.findall(r"[\w-]+", text))


def test_the_output_matches_the_python_interface(nrfdr_study):
    status, text, _ = nrfdr_study(
        "scenario2 --n 1000 --d 2-3 --replicates 2 --jobs 1 -o out.csv --plot out.png"
    )
    written = pd.read_csv("out.csv")
    expected = run_study("scenario2", 1000, [2, 3], ["sc"], replicates=2, jobs=1, verbose=False).table
    assert status == 0
    assert list(written)[:8] == ["n", "d", "method", "fdr", "fdr_se", "fnr", "fnr_se", "power"]
    assert (
        written["method"].tolist()
        == ["nr", "peel", "peel-adaptive", "fisher", "fisher-pi0", "sc", "bh-oracle", "oracle"] * 2
    )
    assert np.allclose(written.query("method == 'sc'")[["fdr", "fnr_se"]], expected[["fdr", "fnr_se"]])
    assert "0.22/0.12" in text
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")
    again = nrfdr_study("scenario2 --n 1000 --d 2-3 --replicates 2 -o out.csv --markdown")
    assert again[2] == "resumed 4 of 4 replicates\n"
    assert "| beats NR |" in again[1]


def test_the_figure_draws_the_table():
    study = run_study("scenario1", 1000, [2, 3], ["sc"], replicates=2, jobs=1, verbose=False)
    curves = [line.get_ydata() for line in study.plot(panels=["fdr", "fnr"]).axes[0].lines]
    assert list(curves[0]) == study.table["fdr"].tolist()
    assert list(curves[1]) == [0.14, 0.23]


def test_the_full_grids_are_the_papers():
    assert default_grid("intro", True) == {
        "n": [10000],
        "d": list(range(2, 16)),
        "replicates": [1000],
    }
    grid = default_grid("scenario2", True)
    assert (grid["n"], grid["d"]) == ([1000, 2000, 5000, 10000], list(range(2, 11)))


def test_the_users_scenario_rules_and_method_stand_beside_ours(nrfdr_study):
    methods = "oracle,nr:my.py:rule,method:my.py:truth,peel:radial"
    status, text, _ = nrfdr_study(
        f"my.py:strong --n 60 --d 2 --replicates 2 --jobs 1 --methods {methods} --rule my.py:rule -o -"
    )
    table = pd.read_csv(io.StringIO(text))
    assert status == 0
    assert table["method"].tolist() == [*methods.split(","), "my.py:rule"]
    assert (table["power"] == 1).all()
    assert not list(Path().glob("*.jsonl"))


@pytest.mark.parametrize("edited", ["my.py", "study_weights.py"])
def test_an_edit_to_the_rules_file_or_its_neighbour_is_refused(nrfdr_study, edited):
    command = f"{SMALL} --methods chi2,my.py:rule -o out.csv"
    assert nrfdr_study(command)[0] == 0
    before = Path("out.csv").read_bytes()
    Path(edited).write_text(Path(edited).read_text() + "WEIGHT = -1\n")
    status, _, errors = nrfdr_study(command)
    assert (status, Path("out.csv").read_bytes()) == (2, before)
    assert "my.py:rule has changed" in errors
    assert nrfdr_study(command, "--discard")[0] == 0


def test_a_rule_that_raises_is_reported_with_its_seeds(nrfdr_study):
    status, _, errors = nrfdr_study(f"{SMALL} --methods chi2,my.py:broken -o out.tsv")
    assert status == 1
    for line in Path("out.tsv.progress.jsonl").read_text().splitlines()[2:]:
        assert f"seed {json.loads(line)['seed']}: KeyError: 'oops' (my.py, line 11)" in errors
    table = pd.read_csv("out.tsv", sep="\t")
    assert table["failed"].tolist() == [0, 3]
    assert table["fnr"].isna().tolist() == [False, True]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("scenario3", ", ".join(SCENARIOS)),
        ("scenario1 --methods nr,bh", ", ".join(METHODS)),
        ("scenario1 --n ten", "--n takes whole numbers"),
        ("scenario1 --d 5-2", "--d takes whole numbers"),
        ("scenario1 --d -1", "d must be an integer of at least 1"),
        ("scenario1 --replicates 0", "replicates must be"),
        ("scenario1 -q 0.1 --vary q=0.2", "both set it"),
        ("scenario1 --vary strength", "a name and its values"),
        ("scenario1 --null whiten", "--null is for a table only"),
        ("scenario1 -o nowhere/out.csv", "no folder"),
        ("scenario1 --plot out.txt", ".png"),
        ("scenario1 -o a.csv --progress a.csv", "two outputs"),
        ("scenario1 --rule my.py:rule -o my.py", "would overwrite"),
        ("scenario1 --rule my.py:absent", "does not define"),
        ("my.py", "my.py:NAME"),
        ("scenario1 --rule my.py:rule -o study_weights.py", "would overwrite"),
        ("scenario1 -o out.csv.zip", "cannot write a table as .zip"),
        ("scenario1 --methods nr --against peel", "cannot compare against 'peel'"),
        ("scenario1 --plot a.png --panels fdp", "some of fdr, fnr"),
        ("scenario1 --panels fdr", "give --plot"),
        ("scenario1 --methods method:my.py:rule", "must take (data, q, rng)"),
        ("- --methods oracle", "unknown method 'oracle'"),
        ("- -q 2", "q must be"),
        ("- --against peel", "--against is for a scenario or a progress file only"),
    ],
)
def test_bad_input_exits_2_before_any_work(nrfdr_study, arguments, cause):
    status, text, errors = nrfdr_study(arguments)
    assert (status, text) == (2, "")
    assert cause in errors
    assert not list(Path().glob("*.jsonl"))


@pytest.mark.parametrize("piped", [False, True])
def test_standard_input_is_never_overwritten(tmp_path, piped):
    path, text = tmp_path / "a.csv", "id,a,b\nx,1.5,2.5\ny,-0.5,4.5\n"
    path.write_text(text)
    command = [sys.executable, "-m", "nrfdr", "study", "-", "-o", path, "--methods", "fisher"]
    with path.open() as file:
        source = {"input": text} if piped else {"stdin": file}
        done = subprocess.run(command, capture_output=True, text=True, **source)
    assert (done.returncode, path.read_text()) == (2, text)
    assert "would overwrite the input" in done.stderr


@pytest.mark.parametrize("target", [SMALL, "z.csv"])
@pytest.mark.parametrize("when", ["CUT = read()", "CUT = None"], ids=["on loading", "when called"])
def test_a_file_that_the_users_code_reads_is_never_overwritten(nrfdr_study, target, when):
    Path("z.csv").write_text("id,a,b\nx,1.5,2.5\ny,-0.5,4.5\n")
    Path("cut.csv").write_text("2")
    Path("cut.py").write_text(
        f"import numpy as np\ndef read(): return np.loadtxt('cut.csv')\n{when}\n"
        "def method(data, q, rng): return data.z[:, 0] > (CUT or read())"
    )
    status, _, errors = nrfdr_study(f"{target} --methods method:cut.py:method -o cut.csv")
    assert (status, Path("cut.csv").read_text()) == (2, "2")
    assert "would overwrite the input" in errors


@pytest.mark.parametrize("failure", ["MemoryError", "OSError(28, 'No space left on device')"])
def test_a_failure_of_the_machine_is_one_line_and_exits_2(nrfdr_study, failure):
    Path("big.py").write_text(f"def method(data, q, rng): raise {failure}")
    status, _, errors = nrfdr_study(f"{SMALL} --methods chi2,method:big.py:method -o out.csv")
    assert status == 2
    assert errors.splitlines()[1:] == [errors.splitlines()[-1]]  # After the count of replicates.
    assert "error: the machine failed method:big.py:method" in errors
    assert pd.read_csv("out.csv")["replicates"].tolist() == [3, 0]


def test_a_released_progress_file_is_shown_with_differences_and_left_as_it_is(nrfdr_study):
    release = Path(__file__).parents[1] / "released" / "0.1.0"
    content = (release / "study.progress.jsonl").read_bytes()
    Path("old").write_bytes(content)
    status, text, _ = nrfdr_study("old --against oracle -o new.csv")
    then, now = pd.read_csv(release / "study.csv"), pd.read_csv("new.csv")
    assert status == 0
    pd.testing.assert_frame_equal(now[then.columns], then)
    assert np.allclose(now["power_diff"], then["power"] - then["power"][2::3].repeat(3).to_numpy())
    assert "Each method minus oracle" in text
    assert nrfdr_study("old -o old")[0] == nrfdr_study(f"{SMALL} -o old")[0] == 2
    assert Path("old").read_bytes() == content


def test_a_table_is_counted_as_scipy_counts_it(nrfdr_study):
    z = np.random.default_rng(0).standard_normal((300, 2)) + 3 * (np.arange(300) < 30)[:, None]
    z[-1, 1] = np.nan
    pd.DataFrame(z, index=[f"g{i}" for i in range(300)], columns=["=a", "b"]).to_csv("z.csv")
    status, text, _ = nrfdr_study("z.csv -o counts.csv")
    counts = pd.read_csv("counts.csv")
    adjusted = stats.false_discovery_control(2 * stats.norm.sf(abs(z[:-1, 1])))
    assert status == 0
    assert list(counts) == ["q", "nr", "peel", "fisher", "sc", "'=a alone", "b alone"]
    assert counts["b alone"].tolist() == [(adjusted <= q).sum() for q in (0.05, 0.1, 0.15)]
    assert "1 incomplete" in text
    assert f"seed {seed_from_values(z)};" in text
    assert nrfdr_study("z.csv --n 5")[0] == nrfdr_study("z.csv -o z.csv")[0] == 2


@pytest.mark.skipif(not TCGA.exists(), reason="needs the TCGA table")
def test_the_tcga_counts_match_those_of_its_source(nrfdr_study):
    _, text, errors = nrfdr_study("--id entrez -q 0.05,0.1 --methods fisher,columns --markdown", str(TCGA))
    assert "| 0.05 | 4452 | 3837 | 1502 |\n| 0.1 | 4846 | 4236 | 1867 |" in text
    assert "does not match the null" in errors


GATED = """
import os, pathlib, time
from nrfdr.study import fisher

def method(data, q, rng):
    while data.z.shape[1] == 3 and data.z[0, 0] > 1 and os.path.exists("gate"):
        pathlib.Path("waiting").touch()
        time.sleep(0.05)
    return fisher(data.z, q)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize("stop", ["Ctrl-C", "kill -9"])
@pytest.mark.long
def test_a_real_interruption_loses_nothing_and_counts_nothing_twice(nrfdr_study, stop):
    Path("gated.py").write_text(GATED)
    Path("gate").touch()
    command = "scenario1 --n 100 --d 2,3 --replicates 40 --methods method:gated.py:method"
    saved = Path("out.csv.progress.jsonl")
    process = subprocess.Popen(
        [sys.executable, "-m", "nrfdr", "study", *command.split(), "-o", "out.csv", "--jobs", "2"],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    try:
        deadline = time.monotonic() + 120
        while not (Path("waiting").exists() and saved.read_text().count("\n") > 2):
            assert process.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.05)
        assert "another study is writing" in nrfdr_study(f"{command} -o out.csv")[2]
        if stop == "Ctrl-C":
            os.killpg(process.pid, signal.SIGINT)  # As a terminal does, to the workers too.
        else:
            process.kill()
        errors = process.communicate(timeout=60)[1]  # The pipe closes only when every worker has gone.
    except BaseException:
        os.killpg(process.pid, signal.SIGKILL)
        raise
    if stop == "Ctrl-C":
        assert process.returncode == 130
        assert "the same command resumes" in errors
        assert "Traceback" not in errors
    done = saved.read_text().count("\n") - 2
    assert 0 < done < 80
    assert not Path("out.csv").exists()

    Path("gate").unlink()
    assert f"resumed {done} of 80 replicates\n" in nrfdr_study(f"{command} -o out.csv --jobs 1")[2]
    assert saved.read_text().count("\n") - 2 == 80
    nrfdr_study(f"{command} -o whole.csv --jobs 1")
    resumed, whole = (
        pd.read_csv(name).drop(columns=["seconds", "seconds_se"]) for name in ("out.csv", "whole.csv")
    )
    pd.testing.assert_frame_equal(resumed, whole, check_exact=True)
