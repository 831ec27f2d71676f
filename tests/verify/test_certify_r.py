"""Procedures written in R. Each pass errs with a chance of at most 0.1%."""

import json
import os
import shutil
import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import nrfdr
from nrfdr.cli import main
from nrfdr.verify import load
from nrfdr.verify.r_procedure import RError

CODE = """
cat("loading\\n")
bh <- function(p, q) p.adjust(p, "BH") <= q
too_bold <- function(p, q) which(bh(p, 1.1 * q))
knockoffs <- function(w, q) {
  t <- Filter(function(t) sum(w <= -t) <= q * sum(w >= t), abs(w))
  w >= min(t, Inf)
}
e_bh <- function(e, q) bh(1 / e, 1.05 * q)
weighted <- function(p, x, q) bh(p / x^2, q)
conformal <- function(z, draws, q) bh(sapply(z[, 1], function(s) mean(draws[, 1] >= s)), q)
uncorrected <- function(z, q) pnorm(-z[, 2]) <= q
coin <- function(p, q) p <= q / length(p) & runif(1) < 0.5

# It does what its second argument says.
obey <- function(x, what, ...) switch(what,
  x == c(...),
  runif(length(x)) < 0.5,
  { print(x); cat("\\n\\001"); message("hello"); system("echo child"); warning("careful"); x > 0 },
  { sink(tempfile()); closeAllConnections(); rm(list = ls(globalenv()), envir = globalenv()); x > 0 },
  stop("no π here"),
  c(3, 1), integer(), NULL, c(0, 1, 0), matrix(c(TRUE, FALSE, FALSE)), c(TRUE, NA, TRUE),
  c(0, 2), 4, c(0.1, 0.2, 0.3), TRUE, list(1), "a",
  { writeLines(as.character(Sys.getpid()), "r.pid"); system("sleep 60 & echo $! > child.pid"); x > 0 },
  repeat {},
  quit(status = 3),
  tools::pskill(Sys.getpid(), tools::SIGKILL),
  tryCatch(warning("promoted"), warning = function(w) stop(w)),
  { sink(nullfile()); stop("silenced") },
  { plot(x); x > 0 }
)
of_a_vector <- function(z, q) bh(2 * pnorm(-abs(z)), q)
corner <- function(z, q) c(identical(dim(z), 3:2), z[1, 2] == 2, z[3, 1] == 5)
"""
EQUAL, RANDOM, PRINT, TIDY, STOP = range(1, 6)
LEAVE_PIDS, HANG, QUIT, DIE = range(18, 22)
STOP_WITH_A_WARNING, STOP_IN_A_SINK, PLOT = range(22, 25)
ROWS = np.array([1.0, -1.0, 2.0])


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    if not shutil.which("Rscript"):
        (pytest.fail if os.environ.get("NRFDR_REQUIRE_R") == "1" else pytest.skip)("R is not installed")
    path = tmp_path_factory.mktemp("r code") / "theirs.R"
    path.write_text(CODE, encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def obey(file):
    procedure = load(f"{file}:obey")
    yield procedure
    procedure.close()


@pytest.fixture
def command(monkeypatch, capfd):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["nrfdr", "certify", *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capfd.readouterr()

    return run


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True).stdout.strip()
    return state[:1] not in ("", "Z")


def require_ended(folder):
    pids, deadline = (
        [(folder / name).read_text().strip() for name in ("r.pid", "child.pid")],
        time.time() + 20,
    )
    while any(map(is_running, pids)):
        assert time.time() < deadline, "a process was left behind"
        time.sleep(0.02)


def test_numbers_cross_without_rounding(obey):
    x = np.array([0.1, np.pi, 5e-324, 1.7e308, np.inf, *np.random.default_rng(0).random(20_000)])
    assert obey(x, EQUAL, x).all()
    assert not obey(x, EQUAL, np.nextafter(x, -1)).any()


def test_a_table_arrives_as_a_matrix(file):
    assert load(f"{file}:corner")(np.array([[1, 2], [3, 4], [5, 6]]), 0.1).all()


def test_each_run_seeds_r(obey):
    first, other, again = (obey(np.zeros(64), RANDOM, rng=seed).tolist() for seed in (0, 1, 0))
    assert first == again != other


def test_printing_and_tidying_up_do_not_disturb_the_exchange(obey, capfd):
    with pytest.warns(UserWarning, match="careful"):
        assert obey(ROWS, PRINT).tolist() == obey(ROWS, TIDY).tolist() == [True, False, True]
    assert obey(ROWS, EQUAL, ROWS).all()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("what", "rows"), [(6, [0, 2]), (7, []), (8, []), (9, [1]), (10, [0])])
def test_indices_count_from_1(obey, what, rows):
    assert np.flatnonzero(obey(ROWS, what)).tolist() == rows


@pytest.mark.parametrize(
    ("what", "message"),
    [
        (12, "index 0"),
        (13, "index 4"),
        (14, "adjusted <= q"),
        (15, "length 1"),
        (16, "list"),
        (17, "character"),
    ],
)
def test_any_other_answer_is_refused(obey, what, message):
    with pytest.raises(nrfdr.InputError, match=message):
        obey(ROWS, what)


def test_an_error_in_r_or_an_na_is_a_run_that_raised(obey):
    for what, message in ((STOP, "here"), (11, "NA")):
        report = nrfdr.certify(
            lambda p, q, what=what: obey(p, what) if len(p) == 3 else p <= q / 9, takes="p", n=[2, 3], runs=20
        )
        assert report.passed
        assert "raised, and count" in report.text
        assert message in report.text.rpartition("RError")[2]


@pytest.mark.parametrize(
    ("what", "message"), [(STOP_WITH_A_WARNING, "promoted"), (STOP_IN_A_SINK, "silenced")]
)
def test_an_untidy_error_does_not_affect_later_runs(obey, what, message):
    for _ in range(30):
        with pytest.raises(RError, match=message):
            obey(ROWS, what)
    assert obey(ROWS, EQUAL, ROWS).all()


def test_a_plot_leaves_no_file(file, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    assert load(f"{file}:obey")(ROWS, PLOT).tolist() == [True, False, True]
    assert not list(tmp_path.iterdir())


def test_a_name_that_only_r_itself_defines_is_refused(file):
    with pytest.raises(nrfdr.InputError, match="does not define a function 'filter'"):
        load(f"{file}:filter")


def test_the_wrapper_that_is_advised_is_in_r(file):
    with pytest.raises(nrfdr.InputError, match=r"function\(z, q\) f\(z\[, 1\], q\)"):
        nrfdr.certify(f"{file}:of_a_vector")


@pytest.mark.parametrize(("what", "message"), [(HANG, "hung"), (QUIT, "status 3"), (DIE, "signal 9")])
def test_a_hang_or_a_crash_is_reported_and_leaves_no_process(file, monkeypatch, tmp_path, what, message):
    monkeypatch.chdir(tmp_path)
    procedure = load(f"{file}:obey", timeout=600)
    procedure(ROWS, LEAVE_PIDS)
    if what == HANG:
        procedure._process._timeout = 0.2
    with pytest.raises(nrfdr.NrfdrError, match=message):
        nrfdr.certify(lambda p, q: procedure(p, what), takes="p")
    require_ended(tmp_path)


@pytest.mark.long
def test_r_ends_when_python_is_killed(file, tmp_path):
    code = f"""
import os, threading
from nrfdr.verify import load
procedure = load({f"{file}:obey"!r})
procedure([1.0], {LEAVE_PIDS})
threading.Timer(0.2, os.kill, [os.getpid(), 9]).start()
procedure([1.0], {HANG})
"""
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == -9
    require_ended(tmp_path)


def test_p_adjust_passes(file):
    report = nrfdr.certify(f"{file}:bh", takes="p", claim="pi0*q", n=2, rng=0, runs=300)
    assert report.verdict == "passed"
    assert "No excess in" in report.text


@pytest.mark.long
def test_a_random_function_is_left_to_a_hunt_that_a_seed_repeats(file):
    first, again = (nrfdr.certify(f"{file}:coin", takes="p", rng=0, runs=300).text for _ in range(2))
    assert first == again
    assert "is random" in first


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.long)


@pytest.mark.parametrize(
    ("name", "options", "value"),
    [
        ("knockoffs", {"takes": "signs"}, "1/2"),
        ("conformal", {"takes": "draws"}, "2/3"),
        slow("e_bh", {"takes": "e"}, "21/200"),
        slow("weighted", {"takes": "side"}, "1/8"),
        slow("bh", {"takes": "p", "claim": "fwer"}, "13/100"),
        slow("bh", {"takes": "p", "online": True}, None),
        slow("uncorrected", {"takes": "z"}, None),
    ],
)
def test_every_kind_reaches_r_and_the_snippet_stands_alone(file, name, options, value):
    report, names = nrfdr.certify(f"{file}:{name}", rng=0, **options), {}
    assert report.verdict == "failed"
    exec(report.snippet, names)
    names["procedure"].close()
    assert report.fdr == names.get("fdr", names.get("fwer"))
    assert value is None or report.fdr == Fraction(value)


def test_the_command(file, command):
    status, output, _ = command(f"{file}:too_bold", "--takes", "p", "--json")
    assert (status, json.loads(output)["fraction"]) == (1, "11/100")


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("f <- function(p, q", "does not load in R"),
        ("f <- 3", "does not define a function 'f'"),
        ("f <- function(p, q) quit(status = 1)", "R crashed or quit"),
        slow("f <- function(p, q) Sys.sleep(60)", "R hung"),
        slow("library(absentpackage)", "absentpackage"),
        slow("f <- function(p, q) p.adjust(p)", "adjusted <= q"),
    ],
)
def test_bad_r_code_gets_one_line_and_status_2(file, command, tmp_path, code, message):
    (tmp_path / "bad.r").write_text(code)
    timeout = "0.5" if "sleep" in code else "600"
    status, output, errors = command(f"{tmp_path / 'bad.r'}:f", "--takes", "p", "--timeout", timeout)
    assert (status, output, len(errors.splitlines())) == (2, "", 1)
    assert message in errors


def test_without_r_it_says_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    Path(tmp_path, "any.R").write_text("")
    with pytest.raises(nrfdr.InputError, match="apt install r-base-core"):
        nrfdr.certify(f"{tmp_path / 'any.R'}:f")
