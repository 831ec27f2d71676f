"""The bound on the false discovery proportion in `nrfdr run`: the summary, the JSON and the picture."""

import json
import sys

import numpy as np
import pytest

import nrfdr
from nrfdr.cli import main

Z = np.random.default_rng(0).normal(size=(1_500, 2))
Z[:150] += 3


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(flags="", z=Z, status=0):
        np.savetxt("z.csv", z, delimiter=",", header="a,b", comments="")
        monkeypatch.setattr(sys, "argv", ["nrfdr", "run", "z.csv", "--rule", "radial", *flags.split()])
        with pytest.raises(SystemExit) as stopped:
            main()
        out, err = capsys.readouterr()
        assert stopped.value.code == status, err
        return " ".join((err if status else out).split())

    return call


@pytest.mark.parametrize(("flags", "confidence"), [("", 0.95), ("--confidence 0.6", 0.6)])
def test_the_summary_and_the_json_agree_with_the_library(run, flags, confidence):
    result = nrfdr.peel(Z, rule=nrfdr.rules.Radial())
    found, bound = result.rejected.sum(), result.fdp_bound(confidence=confidence)
    real = round(found * (1 - bound))
    assert f"With {confidence:.0%} confidence, at least {real} of these {found} discoveries" in run(flags)
    assert json.loads(run(f"{flags} --json"))["fdp_bound"] == {
        "confidence": confidence,
        "bound": bound,
        "real_at_least": real,
        "approximate": False,
        "withheld": None,
    }


def test_the_picture_has_the_same_confidence(run, tmp_path):
    run("--confidence 0.8 --plot regions.svg")
    assert "80% confidence" in (tmp_path / "regions.svg").read_text(encoding="utf-8")


def test_a_fitted_null_makes_it_approximate(run):
    assert "With approximate 95% confidence" in run("--null cautious")


def test_a_null_that_is_too_narrow_leaves_no_number(run):
    assert "% confidence" not in run(z=1.6 * Z)
    fields = json.loads(run("--json", z=1.6 * Z))["fdp_bound"]
    assert (fields["bound"], fields["real_at_least"]) == (None, None)
    assert "warning" in fields["withheld"]


@pytest.mark.parametrize("confidence", ["95", "0", "1", "nan"])
def test_a_bad_confidence_is_refused_before_the_table_is_read(run, confidence):
    assert "--confidence must be" in run(f"--confidence {confidence}", z=Z[:0], status=2)
