import importlib
import json
import os
import shutil
import subprocess
import sys

import filelock
import numpy as np
import pandas as pd
import pytest

from nrfdr import InputError
from nrfdr.study import gaussian_mixture, load_study, run_study

# Written out by hand from docs/study.md. Every later nrfdr must read it.
VERSION_1 = """\
{"format": "nrfdr-study", "version": 1}
{"settings": {"scenario": "scenario1", "scenario_code": "nrfdr 0.1.0", "q": 0.1, "seed": 0, "n": [1000], \
"d": [2], "methods": {"peel-adaptive": "a", "sc": "b"}, "unknown": "ignored"}}
{"n": 1000, "d": 2, "replicate": 0, "seed": 11, "outcomes": {"peel-adaptive": {"error": "MemoryError"}, \
"sc": {"false": 10, "true": 90, "missed": 110, "seconds": 1.0}}}
{"n": 1000, "d": 2, "replicate": 1, "seed": 12, "outcomes": {"sc": \
{"false": 20, "true": 80, "missed": 120, "seconds": 3.0}}}
{"n": 1000, "d": 2, "replicate": 0, "seed": 11, "outcomes": {"peel-adaptive": \
{"false": 0, "true": 100, "missed": 100, "seconds": 1.0}}}
{"n": 1000, "d": 2, "replicate": 1, "seed": 12, "outcomes": {"peel-adaptive": \
{"false": 2, "true": 98, "missed": 102, "seconds": 1.0}}}
{"n": 1000, "d": 2, "replicate": 2, "se"""


@pytest.fixture
def saved(tmp_path):
    return tmp_path / "saved.jsonl"


def run(progress, **changes):
    options = {
        "scenario": "scenario1",
        "n": 100,
        "d": [1, 2],
        "methods": ["chi2"],
        "replicates": 3,
        "jobs": 1,
    }
    return run_study(**(options | changes), progress=progress)


def assert_same(first, second):
    first, second = (study.replicates.drop(columns="seconds") for study in (first, second))
    pd.testing.assert_frame_equal(first, second, check_exact=True)


def runs_in(path):
    """Each (n, d, replicate, method) that has a line, as often as it has."""
    lines = [json.loads(line) for line in path.read_text().splitlines()]
    return [(x["n"], x["d"], x["replicate"], name) for x in lines for name in x.get("outcomes", ())]


def test_version_1_is_read_as_documented(saved):
    saved.write_text(VERSION_1)
    study = load_study(saved)
    sc = study.table.set_index("method").loc["sc"]
    assert sc[["fdr", "fdr_se", "fnr", "power", "seconds"]].tolist() == pytest.approx(
        [0.15, 0.05, 115 / 900, 0.425, 2]
    )
    assert study.failures.empty
    assert saved.read_text() == VERSION_1
    text = study.markdown()
    assert "| n | d | `peel-adaptive` | printed SC | `sc` | printed NR | beats NR |" in text
    assert "| 1000 | 2 | .010(10)/.112(1) | .14/.13 | .150(50)/.128(6) | .08/.15 | yes |" in text
    assert "| SC | `sc` | 1 of 1 | +0.010 | +0.010 | 1 of 1 | -0.002 | -0.002 |" in text


@pytest.mark.parametrize(("missed", "verdict"), [(120, "yes"), (133, "(yes)"), (137, "(no)"), (150, "no")])
def test_the_verdict_on_nr_allows_for_the_papers_rounding(saved, missed, verdict):
    outcome = {
        "peel-adaptive": {"false": 0, "true": 100, "missed": missed, "seconds": 1}
    }  # FNR is missed/900.
    lines = [json.dumps({"n": 1000, "d": 2, "replicate": k, "seed": k, "outcomes": outcome}) for k in (0, 1)]
    saved.write_text("\n".join([*VERSION_1.splitlines()[:2], *lines, ""]))
    assert f"| .08/.15 | {verdict} |" in load_study(saved).markdown()


def test_the_seed_of_a_replicate_is_the_documented_hash():
    # printf '0 100 1 0' | sha256sum
    assert run(None).replicates["seed"][0] == 0x07D5D142837C


def test_a_file_cut_anywhere_resumes_to_the_same_study(saved, capsys):
    whole = run(saved)
    content = saved.read_bytes()
    ends = np.flatnonzero(np.frombuffer(content, dtype=np.uint8) == ord("\n"))
    for cut in [0, 7, *ends, *(ends + 1), *(ends[1:] - 20)]:
        saved.write_bytes(content[:cut])
        capsys.readouterr()
        assert_same(run(saved), whole)
        assert len(runs_in(saved)) == 6
        kept = content[:cut].count(b"\n") - 2
        assert (f"resumed {kept} of 6 replicates\n" in capsys.readouterr().err) == (kept >= 0)


def test_more_replicates_cells_and_methods_extend_a_study_and_repeat_nothing(saved, capsys):
    first = run(saved)
    run(saved, replicates=5)
    assert "resumed 6 of 10 replicates" in capsys.readouterr().err
    wider = {"n": [100, 50], "d": [1, 2, 3], "methods": ["fisher", "chi2"], "replicates": [5, 2]}
    assert_same(run(saved, **wider), run(None, **wider))
    assert len(runs_in(saved)) == len(set(runs_in(saved))) == 2 * 3 * (5 + 2)
    assert_same(load_study(saved), run(None, **wider))
    fewer = run(saved, **(wider | {"replicates": 3})).table.query("n == 100 and d < 3 and method == 'chi2'")
    assert fewer["fnr"].tolist() == first.table["fnr"].tolist()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"q": 0.05}, "q was 0.1, and is now 0.05"),
        ({"seed": 1}, "seed was 0"),
        ({"scenario": "intro"}, "scenario was scenario1"),
        ({"n": 50}, "n no longer includes 100"),
        ({"d": [2, 3]}, "d no longer includes 1"),
        ({"methods": ["fisher"]}, "methods no longer includes chi2"),
        ({"methods": {"chi2": "fisher"}}, "chi2 has changed"),
    ],
)
def test_other_settings_are_refused_until_the_old_results_are_discarded(saved, change, cause):
    run(saved)
    before = saved.read_bytes()
    with pytest.raises(InputError, match=cause):
        run(saved, **change)
    assert saved.read_bytes() == before
    fresh = run(None, **change)
    assert_same(run(saved, discard=True, **change), fresh)
    assert_same(load_study(saved), fresh)
    assert saved.read_bytes().startswith(before)


def test_discarding_keeps_the_methods_that_have_not_changed(saved):
    run(saved, methods={"kept": "chi2", "mine": "fisher"})
    run(saved, methods={"kept": "chi2", "mine": "columns"}, discard=True)
    names = [name for *_, name in runs_in(saved)]
    assert (names.count("kept"), names.count("mine")) == (6, 12)


def shifted(by):
    return lambda n, d, rng: gaussian_mixture(n, 0.8, [by] * d, rng=rng)


def test_a_changed_scenario_is_refused(saved, capsys):
    run(saved, scenario=shifted(2))
    run(saved, scenario=shifted(2))
    assert "resumed 6 of 6" in capsys.readouterr().err
    with pytest.raises(InputError, match="the scenario has changed"):
        run(saved, scenario=shifted(3))


def test_results_with_and_without_the_checks_are_not_mixed(saved):
    run(saved, methods=["nr"], d=1, replicates=1)
    with pytest.raises(InputError, match="nr has changed"):
        run(saved, methods=["nr"], d=1, replicates=1, check=False)


def test_another_edition_of_nrfdr_is_refused_and_its_results_stay(saved):
    saved.write_text(VERSION_1)
    with pytest.raises(InputError, match=r"has changed \(from nrfdr 0.1.0 to nrfdr"):
        run(saved, n=1000, d=2, methods=["peel-adaptive", "sc"])
    assert saved.read_text() == VERSION_1


@pytest.mark.parametrize("where", ["file", "folder", "environment", "program"])
@pytest.mark.parametrize("whose", ["scenario", "method"])
def test_a_change_outside_the_code_is_refused_wherever_it_is(saved, capsys, monkeypatch, where, whose):
    folder = saved.with_name("inputs")
    folder.mkdir()

    def number():
        if where == "folder":
            return len(os.listdir(folder))
        if where == "program":
            return int(subprocess.check_output(["cat", folder / "number"]))
        return int((folder / "number").read_text() if where == "file" else os.environ["NRFDR_TEST_NUMBER"])

    def change(value):
        for name in ["number", "more"][:value]:
            (folder / name).write_text(str(value))
        monkeypatch.setenv("NRFDR_TEST_NUMBER", str(value))

    if where == "program" and not shutil.which("cat"):
        pytest.skip("needs cat")
    options = {"scenario": lambda n, d, rng: gaussian_mixture(n, 0.8, [number()] * d, rng=rng)}
    if whose == "method":
        options = {"methods": {"chi2": "chi2", "mine": lambda data, q, rng: data.z[:, 0] > number()}}
    change(1)
    run(saved, **options)
    run(saved, **options, replicates=4)
    assert "resumed 6 of 8" in capsys.readouterr().err
    change(2)
    before = saved.read_bytes()
    with pytest.raises(InputError, match="something that your code reads has changed"):
        run(saved, **options)
    assert saved.read_bytes() == before
    assert_same(run(saved, **options, discard=True), run(None, **options))
    kept = load_study(saved).table["replicates"].tolist()
    assert kept == ([4, 3, 4, 3] if whose == "method" else [3, 3])  # No stale fourth replicate.


def test_code_that_ignores_its_seed_resumes_with_a_warning(saved, capsys):
    methods = {"mine": lambda data, q, rng: np.random.default_rng().random(100) < 0.5}
    assert_same(run(saved, methods=methods), run(saved, methods=methods))
    assert "mine gives other results on each run" in capsys.readouterr().err


@pytest.mark.long
def test_workers_do_not_keep_a_module_that_was_edited(saved, monkeypatch):
    monkeypatch.syspath_prepend(saved.parent)
    powers = []
    for answer in ("data.non_null", "~data.non_null"):
        saved.with_name("edited_method.py").write_text(f"def method(data, q, rng): return {answer}")
        methods = {"mine": importlib.import_module("edited_method").method}
        powers.append(run(saved, methods=methods, d=1, jobs=2, discard=True).table["power"][0])
        del sys.modules["edited_method"]
    assert powers == [1, 0]


def test_a_failed_replicate_is_tried_again(saved, capsys):
    obstacle = saved.with_name("obstacle")

    def method(data, q, rng):
        if obstacle.exists() and data.z.shape[1] == 2:
            raise MemoryError
        return data.non_null

    obstacle.touch()
    assert len(run(saved, methods={"mine": method}).failures) == 3
    obstacle.unlink()
    assert run(saved, methods={"mine": method}).table["replicates"].tolist() == [3, 3]
    assert "resumed 3 of 6" in capsys.readouterr().err


def test_a_second_run_on_the_same_file_is_refused_while_the_first_goes_on(saved):
    def intruder(data, q, rng):
        run(saved)

    errors = run(saved, methods={"intruder": intruder}).failures["error"]
    assert errors.str.contains("another study is writing").tolist() == [True] * 6


def test_the_progress_file_itself_is_not_locked_and_no_lock_is_left(saved):
    def reader(data, q, rng):
        with saved.open("rb") as file:
            assert filelock.lock_descriptor(file.fileno(), blocking=False)
        return data.non_null

    assert run(saved, methods={"reader": reader}).failures.empty
    assert list(saved.parent.iterdir()) == [saved]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("gene,z\nA,1\n", "not the progress file"),
        ("my notes", "not the progress file"),
        ('{"format": "nrfdr-study", "version": 2}\n', "version 2 of the progress format"),
        (VERSION_1.replace('"false": 10', '"false": \0'), "line 3 of .* is damaged"),
        (VERSION_1.replace('"d": [2]', '"d": [3]'), "line 3 of .* is damaged"),
    ],
)
def test_a_file_that_cannot_be_understood_is_left_alone(saved, content, cause):
    saved.write_text(content)
    with pytest.raises(InputError, match=cause):
        run(saved, discard=True)
    assert saved.read_text() == content
