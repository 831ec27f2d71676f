import json
import re
import sys

import pytest

import nrfdr.verify
from nrfdr.cli import main
from nrfdr.verify.certifier import rule_trial

RULES = """
import itertools

import numpy as np
from scipy import special

import nrfdr
from nrfdr import Step

def diagonal(seen):
    return Step(lambda x: x.sum(axis=1), mass=1)

def steering(seen):
    if (seen.z[:, 0] < 0).any():
        return Step(lambda x: -x[:, 0], mass=1)
    due = int(0.3 * (len(seen.z) + 1) / seen.n * (seen.n_draws + 1)) - 1
    if len(seen.draws) < due:
        return Step(lambda x: -x[:, 0], mass=(due + 0.5) / (seen.n_draws + 1))
    return Step(lambda x: x[:, 0], points=1)

calls = itertools.count()

def remembering(seen):
    angle = next(calls)
    return Step(lambda x: np.cos(angle) * x[:, 0] + np.sin(angle) * x[:, 1])

def centring(seen):
    return Step(lambda x: x[:, 0] - x[:, 0].mean())

def broken(seen):
    return 1 / 0

def needs_rows(seen):
    assert seen.n > 10, "too few rows"
    return diagonal(seen)

def bonferroni(z, q):
    print("chatter")
    return special.ndtr(-z[:, 0]) <= q / len(z)

def quiet(z, q):
    return special.ndtr(-z[:, 0]) <= q / len(z)

def uncorrected(z, q):
    return special.ndtr(-z[:, 0]) <= q

def sidak(p, alpha=0.05):
    return p <= 1 - (1 - alpha) ** (1 / len(p))

def timid(p, q):
    return p < 0

def uneven(rng):
    return rng.normal(0, 2, (10, 2)), np.ones(10, bool)

cases = [nrfdr.verify.GaussianCase(5, 2), uneven]

def hungry(seen):
    raise MemoryError

def quitting(seen):
    raise SystemExit(1)

number = 3
"""

RELEASED_SNIPPET = """
from nrfdr.verify import GaussianCase, mean_fdp
from nrfdr.cli.user_code import load_rule
from nrfdr.verify.rule_trial import QuickProcedure

procedure = QuickProcedure(load_rule('mine.py:diagonal'), 'nr', {'initial_mass': 0, 'tail': False})
case = GaussianCase(n=25, d=2, n1=5, shape='diagonal', strength=8.0)
fdr = mean_fdp(procedure, case, q=0.3, runs=20, seed=277113990606163)
print(fdr)
"""


@pytest.fixture
def certify(monkeypatch, capsys, tmp_path):
    """Run `nrfdr certify` beside mine.py; return its status, and its output and errors on one line each."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.setattr(rule_trial, "_POWER_RUNS", 1)
    (tmp_path / "mine.py").write_text(RULES)
    (tmp_path / "typo.py").write_text("def rule(seen:\n")

    def run(arguments):
        monkeypatch.setattr(sys, "argv", ["nrfdr", "certify", *arguments.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


def require_public_names(snippet):
    (names,) = re.findall(r"^from nrfdr.verify import (.*)$", snippet, re.MULTILINE)
    assert snippet.count("import") == 1
    assert set(names.split(", ")) <= set(nrfdr.verify.__all__)


def test_a_rule_gets_the_checks_the_enumeration_the_oracle_and_the_hunt(certify):
    status, output, _ = certify("mine.py:diagonal --runs 300")
    assert status == 0
    for words in ("checks passed", "exact enumeration passed", "of peel was 1.", "no violation found"):
        assert words in output
    power = [[float(x) for x in line.split()[-3:]] for line in output.splitlines() if "% shifted" in line]
    # This rule is the oracle's for the first signals, and blind to half of the last.
    assert power[0][0] == pytest.approx(power[0][1], abs=0.1)
    assert power[0][1] > power[0][2] + 0.1
    assert power[2][0] < power[2][1] / 2


@pytest.mark.long
def test_steering_fails_under_nr_and_the_snippet_reproduces_it(certify, capsys):
    status, output, _ = certify("mine.py:steering --method nr -q 0.3 --runs 3000")
    assert status == 1
    assert "initial_mass=0 and tail=False:\ncertify failed" in output
    snippet = output.partition("To reproduce it:")[2]
    require_public_names(snippet)
    exec(snippet, {})
    assert 0.3 < float(capsys.readouterr().out) == pytest.approx(float(snippet.rpartition("#")[2]), rel=1e-3)


def test_a_correction_cures_steering(certify):
    status, output, _ = certify("mine.py:steering --method nr --correction harmonic -q 0.3 --runs 150")
    assert (status, output.count("no violation found")) == (0, 1)


def test_plain_nr_is_hunted_with_and_without_its_initial_region(certify):
    status, output, _ = certify("mine.py:diagonal --method nr --runs 50 -d 3")
    assert (status, output.count("no violation found"), output.count("d = 3")) == (0, 2, 2)
    assert certify("mine.py:diagonal --method nr --initial-mass 0.01 --runs 50")[1].count("certify ") == 1


@pytest.mark.parametrize("name", ["remembering", "centring"])
@pytest.mark.parametrize("method", ["peel", "nr"])
def test_a_rule_that_is_not_admissible_fails_the_checks(certify, name, method):
    status, output, _ = certify(f"mine.py:{name} --method {method}")
    assert status == 1
    assert re.search(r"checks failed.*condition 3", output, re.DOTALL)


def test_a_rule_that_raises_on_some_problems_is_tried_on_the_rest(certify):
    status, output, _ = certify("mine.py:needs_rows --runs 150")
    assert status == 0
    assert all(words in output for words in ("too few rows", "was not possible", "where the procedure ran"))


def test_a_whole_procedure_is_hunted(certify):
    status, output, _ = certify("mine.py:bonferroni --runs 300")
    assert status == 0
    assert output.startswith("certify passed")
    assert certify("mine.py:bonferroni --runs 300")[1] == output
    assert certify("mine.py:uncorrected")[0] == 1


def test_an_exact_finding_as_json(certify):
    arguments = "mine.py:sidak --takes p --claim pi0*q --dependence any --no-ties -n 2,3 --json"
    status, output, _ = certify(arguments)
    found, names = json.loads(output), {}
    assert (status, found["passed"], found["exact"], found["claim"]) == (1, False, True, "pi0*q")
    require_public_names(found["snippet"])
    exec(found["snippet"], names)
    assert (str(names["fdr"]), float(names["fdr"])) == (found["fraction"], found["fdr"])
    assert found["fdr"] == pytest.approx((1 - 0.9**0.5), rel=1e-3)


def test_an_inconclusive_review_exits_with_3_only_if_strict(certify):
    status, output, _ = certify("mine.py:timid --takes p -n 3 --runs 50 --json")
    found = json.loads(output)
    assert (status, found["passed"], found["verdict"], len(found["reasons"])) == (0, True, "inconclusive", 1)
    assert certify("mine.py:timid --takes p -n 3 --runs 50 --strict")[0] == 3
    assert certify("mine.py:quiet --runs 100 --strict")[0] == 0
    assert certify("mine.py:uncorrected --strict")[0] == 1


def test_the_flags_for_a_stream_and_for_the_fwer(certify):
    status, output, _ = certify("mine.py:sidak --takes p --claim fwer --online")
    assert (status, "looks ahead" in output) == (1, True)
    status, output, _ = certify("mine.py:sidak --takes p --claim fwer --online -n 3 --runs 50")
    assert (status, "at an FWER of q = 0.1, at any time" in output) == (0, True)


def test_a_case_from_a_file(certify):
    status, output, _ = certify("mine.py:bonferroni --cases mine.py:cases --json")
    found, names = json.loads(output), {}
    assert (status, found["exact"], found["fraction"]) == (1, False, None)
    require_public_names(found["snippet"])
    exec(found["snippet"], names)
    assert names["case"].__name__ == "uneven"
    assert names["fdr"] == pytest.approx(found["fdr"])


def test_the_runs_of_a_rule_are_counted_over_every_stage(certify, monkeypatch):
    calls, in_full = [], nrfdr.verify.QuickProcedure.in_full
    monkeypatch.setattr(
        nrfdr.verify.QuickProcedure,
        "in_full",
        lambda *given, **more: calls.append(0) or in_full(*given, **more),
    )
    found = json.loads(certify("radial --method nr -n 20 --runs 20 --json")[1])
    assert found["runs"] == len(calls)
    assert found["text"].startswith(f"{len(calls):,} runs")


def test_a_snippet_that_the_first_release_printed_still_runs(certify, capsys):
    """The FDR is about π0·q = 0.24, and the standard error of 20 runs is about 0.04."""
    exec(RELEASED_SNIPPET, {})
    assert float(capsys.readouterr().out) == pytest.approx(0.24, abs=0.15)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.py:rule", "no such file"),
        ("typo.py:rule", "does not import"),
        ("mine.py:absent", "does not define"),
        ("mine.py:number", "cannot be called"),
        ("mine.py", "FILE.py:NAME"),
        ("theirs.R", "FILE.R:NAME"),
        ("mine.py:quiet --cases theirs.R:case", "--cases takes FILE.py:NAME"),
        ("mine.py:broken", "ZeroDivisionError"),
        ("mine.py:sidak", "--takes p"),
        ("mine.py:hungry", "not enough memory"),
        ("mine.py:quitting", "SystemExit"),
        ("mine.py:quiet --takes p", "--takes z"),
        ("mine.py:diagonal --takes p", "function of (p, q)"),
        ("mine.py:bonferroni -n 1,000", "-n takes"),
        ("mine.py:bonferroni -n 1000000000", "n must"),
        ("mine.py:bonferroni --takes w", "signs"),
        ("mine.py:bonferroni --cases mine.py:number", "a case must"),
        ("mine.py:bonferroni --method nr", "need a rule"),
        ("mine.py:diagonal -q 2", "-q must"),
        ("mine.py:diagonal -d 0", "-d must"),
        ("mine.py:diagonal --runs 0", "--runs must"),
        ("mine.py:diagonal --seed -1", "--seed"),
        ("mine.py:diagonal --method nr --adaptive", "--adaptive belongs"),
        ("mine.py:diagonal --correction linking", "--correction belongs"),
        ("mine.py:diagonal --initial-mass 0", "--initial-mass belongs"),
        ("mine.py:diagonal --method nr --initial-mass 1", "--initial-mass must"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(certify, arguments, message):
    status, output, errors = certify(arguments)
    assert (status, output, len(errors.splitlines())) == (2, "", 1)
    assert message in errors
