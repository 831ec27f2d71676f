"""`nrfdr run`, in this process, as a user types it."""

import errno
import io
import json
import os
import shlex
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nrfdr
from nrfdr.cli import main

Z = np.random.default_rng(0).normal(size=(300, 2))
Z[:30] += 3.5
FRAME = pd.DataFrame(Z, columns=["a", "b"], index=pd.Index([f"g{k}" for k in range(len(Z))], name="gene"))
RADIAL = nrfdr.rules.Radial()


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("z.csv")

    def call(line, status=0, rule="radial"):
        monkeypatch.setattr(
            sys, "argv", ["nrfdr", "run", *(["--rule", rule] if rule else []), *shlex.split(line)]
        )
        with pytest.raises(SystemExit) as stopped:
            main()
        out, err = capsys.readouterr()
        assert stopped.value.code == status, err
        return SimpleNamespace(out=out, err=err, words=" ".join(out.split()))

    return call


def saved():
    return pd.read_csv("out.csv", index_col=0)


def test_the_output_is_scipys_bh_on_chi_squared_p_values(run):
    printed = run("z.csv -q 0.05 -o out.csv")
    p = stats.chi2.sf((Z**2).sum(axis=1), 2)
    rejected = stats.false_discovery_control(p) <= 0.05
    expected = FRAME.assign(pvalue=p, qvalue=stats.false_discovery_control(p), rejected=rejected)
    pd.testing.assert_frame_equal(saved(), expected)
    for fact in ("id: 'gene'", "z: 'a', 'b'", "n = 300, d = 2", "standard normal", "FDR ≤", "checks passed"):
        assert fact in printed.words
    assert f"discoveries {rejected.sum()} of 300" in printed.words
    assert printed.err == ""


def test_unsigned_p_values_give_scipys_bh_and_p_1_is_no_discovery(run):
    p = np.r_[0, 1e-300, np.ones(5), 2 * stats.norm.sf(abs(Z[:, 0]))]
    pd.DataFrame({"p": p}).to_csv("p.csv")
    assert "folded" in run("p.csv -o out.csv").words
    np.testing.assert_allclose(saved()["qvalue"], stats.false_discovery_control(p), atol=1e-12)
    run("p.csv -o out.csv --draws 3000", rule=None)
    assert saved()["rejected"][:7].tolist() == [True] * 2 + [False] * 5


@pytest.mark.parametrize(
    ("flags", "method", "options"),
    [
        ("--adaptive", nrfdr.peel, {"adaptive": True}),
        ("--draws 500 --seed 3 --no-tail", nrfdr.peel, {"draws": 500, "rng": 3, "tail": False}),
        ("--draws 500 --seed 0", nrfdr.peel, {"draws": 500, "rng": 0}),
        ("--method nr --stop last", nrfdr.nr, {"stop": "last"}),
        ("--method nr --correction harmonic", nrfdr.nr, {"correction": "harmonic"}),
        ("--method nr --initial-mass 0.05", nrfdr.nr, {"initial_mass": 0.05}),
        ("--null estimate", nrfdr.peel, {"null": nrfdr.GaussianNull.estimate(Z)}),
        ("--null cautious", nrfdr.peel, {"null": nrfdr.GaussianNull.cautious(Z)}),
        ("--null whiten", nrfdr.peel, {"null": nrfdr.GaussianNull(Z.mean(axis=0), np.cov(Z.T))}),
    ],
)
@pytest.mark.filterwarnings("ignore::nrfdr.NullMismatchWarning")
def test_each_flag_does_what_its_python_option_does(run, flags, method, options):
    printed = run(f"z.csv -o out.csv {flags}")
    np.testing.assert_allclose(saved()["qvalue"], method(Z, rule=RADIAL, **options).qvalues)
    assert ("approximate" in printed.words) == ("null" in options)


def test_a_file_of_draws_gives_counted_p_values(run):
    draws = np.random.default_rng(1).normal(size=(999, 2))
    np.savetxt("draws.txt", draws)
    assert "999 null draws" in run("z.csv --null draws.txt -o out.csv").words
    farther = (draws**2).sum(axis=1) >= (Z**2).sum(axis=1)[:, None]
    np.testing.assert_allclose(saved()["pvalue"], (1 + farther.sum(axis=1)) / 1000)


def test_missing_and_absent_rows_stay_with_empty_results(run):
    FRAME[["a"]].assign(a=np.r_[np.nan, Z[1:, 0]]).to_csv("a.csv")
    FRAME[["b"]][:-2][::-1].to_csv("b.csv")
    printed = run("a.csv b.csv -o out.csv")
    assert "298 of 300 ids matched" in printed.words
    assert "1 row with a missing value and 2 rows absent from a table" in printed.words
    lines = Path("out.csv").read_text().splitlines()
    assert len(lines) == 301
    assert [line.split(",")[0] for line in lines if line.endswith(",,,")] == ["g0", "g298", "g299"]


def test_a_strong_row_with_a_gap_is_counted_and_then_found(run):
    FRAME.assign(a=np.r_[np.nan, np.nan, np.nan, Z[3:, 0]], b=np.r_[12, 0.1, np.nan, Z[3:, 1]]).to_csv(
        "z.csv"
    )
    assert "Of these, 1 looked strong: --missing fill" in run("z.csv").words
    assert json.loads(run("z.csv --json").out)["omitted_strong"] == 1
    printed = run("z.csv --missing fill -o out.csv --plot out.png")
    assert "2 missing cell(s) in 2 rows" in printed.words
    assert "1 row with no value at all" in printed.words
    assert saved()["rejected"].iloc[0] is True
    assert saved()["a"][:3].isna().all()
    assert saved()["qvalue"][:3].isna().tolist() == [False, False, True]


def test_the_default_seed_comes_from_the_values_in_any_order(run):
    def fields(frame, flags=""):
        frame.to_csv("other.csv")
        return json.loads(run(f"other.csv --draws 500 --json -o out.csv {flags}").out), saved().sort_index()

    first, table = fields(FRAME)
    assert f"seed {first['seed']} (from the data's values)" in run("z.csv --draws 500").words
    for again, same in (fields(FRAME[::-1]), fields(FRAME, f"--seed {first['seed']}")):
        assert again["seed"] == first["seed"]
        pd.testing.assert_frame_equal(same, table)
    assert fields(FRAME[1:])[0]["seed"] != first["seed"]


def test_json_is_alone_on_standard_output(run):
    (2 * FRAME).to_csv("wide.csv")
    Path("rule.py").write_text(
        "import nrfdr\nprint('loading')\ndef rule(seen):\n    print('step')\n"
        "    return nrfdr.Step(lambda x: abs(x[:, 0]))\n"
    )
    printed = run("wide.csv --json --draws 500 -o out.csv", rule="rule.py:rule")
    fields = json.loads(printed.out)
    assert (fields["n"], fields["d"], fields["guarantee"]["bound"]) == (300, 2, 0.1)
    assert fields["discoveries"] == saved()["rejected"].sum() > 0
    assert printed.err.count(fields["warnings"][0]) == 1


def test_when_nothing_is_rejected_the_summary_names_a_q_that_works(run):
    Path("few.csv").write_text("id,z\na,-1.5\nb,0.2\n")
    q = run("few.csv").words.split("on this path is ")[1].split(". ")[0]
    assert float(q) == pytest.approx(4 * stats.norm.sf(1.5), abs=1e-3)
    assert "chosen by its result has no guarantee" in run("few.csv").words
    assert "discoveries 1 of 2" in run(f"few.csv -q {q}").words


def test_a_pipeline(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("z.csv").read_bytes())))
    printed = run("- -o -")
    run("z.csv -o out.csv")
    assert printed.out == Path("out.csv").read_text()
    assert "standard input: 300 rows" in printed.err


def test_a_file_that_is_piped_in_is_not_overwritten(run, monkeypatch):
    table = Path("z.csv").read_bytes()
    Path("old.csv").write_text("an earlier result")
    for out, status in (("z.csv", 2), ("old.csv", 0)):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(table)))
        run(f"- -o {out}", status=status)
    assert Path("z.csv").read_bytes() == table
    assert len(pd.read_csv("old.csv")) == 300


def test_a_full_disk_behind_standard_output_is_an_error_and_no_traceback(run, monkeypatch):
    class Full(io.BytesIO):
        def write(self, data):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(Full()))
    assert "cannot write to standard output: No space" in run("z.csv -o -", status=2).err


def test_ids_are_never_markup(run):
    Path("odd.csv").write_text("[/id],z\n[bold]$x^$[/],9.5\n\x1b[2J,-9.5\n=1+1,0.5\n")
    printed = run("odd.csv -o out.csv")
    assert "'[bold]$x^$[/]'" in printed.out
    assert "\x1b" not in printed.out
    assert "1 id(s) gained a leading '" in printed.out


def test_the_summary_survives_an_ascii_terminal(run, monkeypatch):
    terminal = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr(sys, "stdout", terminal)
    run("z.csv")
    assert b"FDR <= pi0*q" in terminal.buffer.getvalue()


def test_progress_shows_on_a_terminal(run, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    printed = run("z.csv --draws 500 --json")
    assert "Growing the regions" in printed.err
    assert "Checking the regions" in printed.err
    assert json.loads(printed.out)["n"] == 300


def test_a_plot_is_drawn(run):
    run("z.csv --plot regions.png")
    assert Path("regions.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-q 5", "-q must be"),
        ("-q nan", "-q must be"),
        ("--seed -1", "--seed"),
        ("--draws 0", "--draws"),
        ("--method nr --adaptive", "--adaptive belongs to --method peel"),
        ("--stop first", "--stop belongs to --method nr"),
        ("--correction linking", "--correction belongs to --method nr"),
        ("--initial-mass 0", "--initial-mass belongs to --method nr"),
        ("--null estimated", "standard, estimate, whiten"),
        ("--null z.csv", "is the data"),
        ("--null other.csv --draws 5", "every draw"),
        ("--null other.csv --missing fill", "law of a missing cell"),
        ("--rule nothing", "unknown rule"),
        ("--rule rule.py:rule --draws 50", "failed at line 2: ZeroDivisionError"),
        ("--columns a,c", "no column 'c'"),
        ("-o ./z.csv", "overwrite the input"),
        ("--null other.csv -o other.csv", "overwrite the input"),
        ("--rule rule.py:rule -o rule.py", "overwrite the input"),
        ("--plot z.csv", "overwrite the input"),
        ("-o x.svg --plot ./x.svg", "cannot write a table as .svg"),
        ("-o out.csv --plot x.doc", "must end in"),
        ("-o out.feather", "cannot write a table as"),
        ("-o out.xlsx.gz", "cannot write a table as .xlsx.gz"),
        ("-o .", "is a folder"),
        ("-o absent/out.csv", "no folder"),
        ("-o - --json", "both need standard output"),
    ],
)
def test_bad_input_exits_2_and_touches_no_file(run, flags, message):
    FRAME.to_csv("other.csv")
    Path("rule.py").write_text("def rule(seen):\n    return 1 / 0\n")
    before = {name: Path(name).read_bytes() for name in os.listdir()}
    assert message in run(f"z.csv {flags}", status=2).err
    assert {name: Path(name).read_bytes() for name in os.listdir()} == before


def test_a_failed_check_exits_1_and_writes_nothing(run):
    Path("rule.py").write_text(
        "import nrfdr\ndef rule(seen):\n    return nrfdr.Step(lambda x: x[:, 0] - x[:, 0].mean())\n"
    )
    assert "Definition 1" in run("z.csv --draws 500 -o out.csv", status=1, rule="rule.py:rule").err
    assert not Path("out.csv").exists()


@pytest.mark.parametrize(("column", "message"), [(1.0, "constant"), (0, "constant"), (Z[:, 0], "duplicates")])
@pytest.mark.parametrize(("null", "status"), [("standard", 0), ("estimate", 2), ("whiten", 2)])
def test_a_redundant_column_is_named(run, column, message, null, status):
    FRAME.assign(c=column).to_csv("z.csv")
    err = run(f"z.csv --columns a,b,c --null {null}", status=status).err
    assert message in err
    assert "'c'" in err
