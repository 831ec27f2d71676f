import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import theory
import theory.proofs
from nrfdr.cli import main
from nrfdr.verify.claims import CLAIMS, Evidence

PAGE = Path(__file__).parents[2] / "docs" / "paper.md"
WITHOUT_EXTRAS = """
import sys
sys.modules.update(dict.fromkeys(["sklearn", "dask", "distributed", "hypothesis"]))
from theory import proofs
proofs.check = lambda: proofs.ProofCheck(True, frozenset(proofs.THEOREMS), "")
from nrfdr.cli import main
main()
"""


@pytest.fixture
def verify(monkeypatch, capsys):
    """Run `nrfdr verify`; return its status, output and errors."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["nrfdr", "verify", *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.mark.long
def test_the_whole_ledger_without_the_extras_agrees_with_the_page_and_with_known_figures():
    # One test, so that the whole command runs once however the tests are shared out.
    command = [sys.executable, "-c", WITHOUT_EXTRAS, "verify", "--json"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    findings = {finding["claim"]: finding for finding in json.loads(done.stdout)}
    assert {name: finding["disagreement"] for name, finding in findings.items()} == dict.fromkeys(findings)
    assert done.returncode == 0
    assert len(done.stderr.splitlines()) == len(findings) == len(CLAIMS)

    rows = re.findall(r"^\| (.+?) \| (holds[^|]*?|fails) \| (\S+) \|$", PAGE.read_text("utf-8"), re.M)
    assert rows == [(name, finding["verdict"], finding["basis"]) for name, finding in findings.items()]

    def figures(name, figure, kind):
        pieces = [piece for piece in findings[name]["pieces"] if piece["kind"] == kind]
        return [piece["figures"][figure] for piece in pieces if figure in piece["figures"]]

    assert figures("Theorem 1", "fdr", "exact") == pytest.approx([0.07017387])
    assert figures("Theorem 3", "fdr", "exact") == pytest.approx([3 / 40, 0.2401627, 5 / 16])
    assert figures("Theorem 4, part 5", "early", "exact") == pytest.approx([0.82], abs=0.005)
    assert figures("Theorem 4, part 5", "limit", "asymptotic") == pytest.approx([0.818], abs=0.001)
    assert figures("Guo and Rao's bound", "largest_share", "exact") == pytest.approx([25 / 12, 1])
    assert figures("Theorem 5", "oracle", "simulated")[0] == pytest.approx(0.93, abs=0.01)
    assert figures("Mixed masses", "fdr", "exact") == pytest.approx([0.1257, 0.1], abs=1e-4)
    # Each tolerance below is at least four standard errors.
    assert figures("Theorem 3", "fdr", "simulated")[0] == pytest.approx(0.225, abs=0.012)
    assert figures("Theorem 4, part 5", "far", "simulated")[0] == pytest.approx(0.82, abs=0.23)
    assert figures("Theorem 5", "power", "simulated")[:3] == pytest.approx([0.48] * 3, abs=0.03)


def test_the_text_gives_each_verdict_with_its_evidence(verify):
    status, output, errors = verify("lemma-2", "bandwidth")
    assert (status, errors) == (0, "")
    assert re.findall(r"^\S.*", output, re.M) == [
        "Lemma 2: holds under a condition",
        "The bandwidth: fails",
        "Verdicts: holds under a condition, 1; fails, 1.",
        "Every finding agrees with the documented one.",
    ]
    assert "Condition: g is deterministic" in output
    assert "[exact, without the condition: contradicts]" in output
    assert "[symbolic: contradicts]" in output


def test_other_evidence_gives_another_verdict_and_status_1(verify, monkeypatch):
    monkeypatch.setattr(theory.martingales.StoppedEntry, "inside", property(lambda stopped: stopped.n0 + 7))
    status, output, _ = verify("lemma-2", "bandwidth")
    assert status == 1
    assert "Lemma 2: fails" in output
    assert "to 7." in output
    assert output.endswith("Not as documented: Lemma 2.\n")

    status, output, _ = verify("lemma-2", "--json")
    [finding] = json.loads(output)
    assert (status, finding["verdict"], finding["agrees"]) == (1, "fails", False)
    assert "to 7." in finding["evidence"]


def test_a_failure_that_goes_away_gives_status_1_too(verify, monkeypatch):
    monkeypatch.setattr("nrfdr.verify.claims.stopping_sets.first_crossing", lambda *_: -1)
    status, output, _ = verify("definition-1")
    assert (status, output.splitlines()[0]) == (1, "Definition 1: holds")


@pytest.fixture
def coq_says(monkeypatch):
    """Keep the theorems of peel and Theorem 3, give them quick evidence, and set what Coq answers."""

    def quick(claim):
        return replace(claim, gather=lambda rng: iter([Evidence("exact", claim.documented == "holds", "")]))

    claims = tuple(quick(claim) for claim in CLAIMS if claim.name in ("Theorem 3", "peel"))
    monkeypatch.setattr("nrfdr.verify.claims.CLAIMS", claims)

    def answer(*checked, failures=()):
        statements = {name: f"what {name} states" for name in checked}
        outcome = theory.proofs.ProofCheck(True, frozenset(checked), "What Coq said.", statements, failures)
        monkeypatch.setattr(theory.proofs, "check", lambda: outcome)

    return answer


def bases(verify):
    """The exit status, and each claim's basis, which the text and the JSON must agree on."""
    (status, text, _), (json_status, output, _) = verify(), verify("--json")
    findings = json.loads(output)
    found = [finding["basis"] for finding in findings]
    assert (status, re.findall(r"Basis: (.*)\.", text)) == (json_status, found)
    assert [finding["proof"]["checked"] for finding in findings] == [
        each == "machine-checked" for each in found
    ]
    assert text.count("NOT checked") == found.count("exact")
    assert findings[0]["proof"]["message"] in text
    return status, found


def test_checked_theorems_are_shown_as_checked(verify, coq_says):
    coq_says("peel_fdr", "theorem_3_fails")
    assert bases(verify) == (0, ["machine-checked", "machine-checked"])
    assert "[machine-checked: contradicts] Coq proves theorem_3_fails" in verify()[1]
    assert "The statement that it checked is: what peel_fdr states" in " ".join(verify()[1].split())
    assert json.loads(verify("--json")[1])[1]["proof"]["statement"] == "what peel_fdr states"


def test_a_failure_that_no_claim_rests_on_gives_status_1(verify, coq_says):
    coq_says("peel_fdr", "theorem_3_fails", failures=("tail_union is not proved.",))
    assert bases(verify) == (1, ["machine-checked", "machine-checked"])
    assert not any(finding["agrees"] for finding in json.loads(verify("--json")[1]))


def test_a_proof_that_coq_refuses_gives_status_1(verify, coq_says):
    coq_says("theorem_3_fails")
    assert bases(verify) == (1, ["machine-checked", "exact"])


def test_a_theorem_that_is_not_listed_is_never_shown_as_checked(verify, coq_says, monkeypatch):
    coq_says("peel_fdr", "theorem_3_fails")
    monkeypatch.setattr(theory.proofs, "THEOREMS", ("peel_fdr",))
    assert bases(verify) == (1, ["exact", "machine-checked"])


@pytest.mark.usefixtures("coq_says")
def test_without_coq_it_says_how_to_get_it_and_nothing_is_checked(verify, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert bases(verify) == (0, ["exact", "exact"])
    assert "apt-get install coq" in verify()[1]
    assert "machine-checked" not in verify()[1] + verify("--json")[1]


def test_a_proof_of_the_model_does_not_excuse_the_code():
    [peel] = [claim for claim in CLAIMS if claim.name == "peel"]
    broken = replace(peel, gather=lambda rng: iter([Evidence("simulated", False, "")]))
    found = broken.examine(proofs=theory.proofs.ProofCheck(True, frozenset(["peel_fdr"]), ""))
    assert (found.verdict, found.basis) == ("fails", "simulated")


def test_coq_is_not_run_for_claims_without_a_theorem(verify, monkeypatch):
    monkeypatch.delattr(theory.proofs, "check")
    assert verify("bandwidth")[0] == 0


def test_the_seed_changes_the_simulations(verify):
    first, again, other = (verify("sun", "--seed", seed) for seed in "112")
    assert first == again != other
    assert first[0] == other[0] == 0


@pytest.mark.parametrize(
    ("arguments", "words"), [(["theorem-9"], "no claim is named 'theorem-9'"), (["--seed", "-1"], "negative")]
)
def test_bad_input_gets_one_line_and_status_2(verify, arguments, words):
    status, output, errors = verify(*arguments)
    assert (status, output, len(errors.splitlines())) == (2, "", 1)
    assert words in errors


def test_loading_the_command_does_not_load_the_claims():
    code = "import sys, nrfdr.cli; print([m for m in ('sympy', 'nrfdr.verify.claims') if m in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
