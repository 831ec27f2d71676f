"""Coq accepts the proofs, and the checker accepts nothing less."""

import os
import re
import shutil
import sys

import pytest

from nrfdr.cli import main as nrfdr_main
from theory import proofs
from theory.proofs import sources
from theory.proofs.__main__ import main

FOLDER = proofs.FOLDER
MODEL = "Definition double (n : nat) := n + n."
SOUND = "From Nrfdr Require Import Model. Theorem sound : double 1 = 2. Proof. reflexivity. Qed.\n"
STATED = "Theorem suspect : forall n, double n = n + n."
PROVED = f"{STATED} Proof. reflexivity. Qed."
PINS = """preamble = "From Nrfdr Require Import Model."
models = {{"Model.v" = "{digest}"}}
statements = {{sound = "double 1 = 2", suspect = "forall n, double n = n + n"}}
"""


@pytest.fixture
def coq():
    if shutil.which("coqc") is None:
        reason = f"The Coq proofs were not checked: coqc was not found. {proofs.HOW_TO_GET_COQ}"
        (pytest.fail if os.environ.get("NRFDR_REQUIRE_COQ") == "1" else pytest.skip)(reason)


@pytest.fixture
def project(tmp_path, monkeypatch):
    """Point the checker at a small project, whose Theorems.v should prove `sound` and `suspect`."""

    def write(text, lemmas=None):
        folder = tmp_path / "a folder"
        folder.mkdir()
        files = {"Model.v": MODEL, **({"Lemmas.v": lemmas} if lemmas else {}), "Theorems.v": SOUND + text}
        for name, code in files.items():
            (folder / name).write_text(code)
        (folder / "_CoqProject").write_text("\n".join(["-Q . Nrfdr", *files]))
        (folder / "pins.toml").write_text(PINS.format(digest=sources.digest(folder / "Model.v")))
        monkeypatch.setattr(proofs, "FOLDER", folder)
        monkeypatch.setattr(proofs, "THEOREMS", ("sound", "suspect"))
        return folder

    return write


@pytest.fixture
def real_copy(tmp_path, monkeypatch):
    """Point the checker at a copy of the real proofs."""
    folder = shutil.copytree(
        FOLDER, tmp_path / "proofs", ignore=shutil.ignore_patterns("*.py", "__pycache__")
    )
    monkeypatch.setattr(proofs, "FOLDER", folder)
    return folder


@pytest.fixture
def verify_the_tail(monkeypatch, capsys):
    """The status and output of `nrfdr verify` on the quickest claim that has a theorem."""

    def run():
        proofs._check.cache_clear()
        monkeypatch.setattr(sys, "argv", ["nrfdr", "verify", "the-tail"])
        with pytest.raises(SystemExit) as stop:
            nrfdr_main()
        return stop.value.code, " ".join(capsys.readouterr().out.split())

    return run


@pytest.fixture
def fake_coqc(tmp_path, monkeypatch, project):
    def install(code):
        project(PROVED)
        program = tmp_path / "coqc"
        program.write_text(f"#!{sys.executable} -IS\n{code}\n")
        program.chmod(0o755)
        monkeypatch.setenv("PATH", str(tmp_path))
        return program

    return install


def edit(file, old, new):
    text = file.read_text(encoding="utf-8")
    assert text.count(old) == 1
    file.write_text(text.replace(old, new), encoding="utf-8")


def test_the_sources_agree_with_their_pins():
    pins = sources.Pins.read(FOLDER)
    sources.require_pinned_models(FOLDER, pins)
    assert sources.written_assumptions(FOLDER) == []
    written = re.findall(r"Theorem (\w+) : (.*?)\. Proof\.", sources.code_of(FOLDER / "Theorems.v"))
    assert written == [(name, " ".join(text.split())) for name, text in pins.statements.items()]


def test_the_statements_rest_on_pinned_files_alone():
    pins = sources.Pins.read(FOLDER)
    texts = [pins.preamble, *(sources.code_of(FOLDER / name) for name in pins.models)]
    loaded = re.findall(r"(?<!From Coq )Require (?:Import |Export )?([^.]+)\.", " ".join(texts))
    assert {f"{name}.v" for names in loaded for name in names.split()} == set(pins.models)


def test_the_page_lists_every_theorem():
    page = (FOLDER.parents[1] / "docs" / "proofs.md").read_text(encoding="utf-8")
    assert tuple(re.findall(r"^\| `(\w+)` \|", page, re.M)) == proofs.THEOREMS


PEEL = "0 <= q -> fdr P (peel r q) <= pi0 P * q.\nProof. exact Peel.peel_bound. Qed."
WEAKER_PEEL = "0 <= q -> q == 0 -> fdr P (peel r q) <= pi0 P * q. Proof. auto using Peel.peel_bound. Qed."
SPARE_AXIOM = "Open Scope Q_scope.", "Open Scope Q_scope. Axiom spare : False."


@pytest.mark.long
def test_coq_proves_every_theorem_and_verify_refuses_a_weaker_one(
    coq, real_copy, verify_the_tail, monkeypatch, tmp_path_factory
):
    # One test, so that the proofs are compiled once. Only Theorems.v is compiled again.
    kept, compile_copy = tmp_path_factory.mktemp("compiled"), proofs.coq.compile_copy

    def compile_once(coqc, source, build):
        if not (kept / source.name).exists() or source.name == "Theorems.v":
            compile_copy(coqc, source, kept)
        shutil.copy(kept / f"{source.stem}.vo", build)

    monkeypatch.setattr(proofs.coq, "compile_copy", compile_once)
    status, output = verify_the_tail()
    outcome = proofs.check()
    assert (status, outcome.checked, outcome.failures) == (0, set(proofs.THEOREMS), ()), outcome.message
    assert outcome.statements["tail_expected_fdr"] in output
    assert outcome.statements["peel_fdr"].endswith("0 <= q -> fdr P (peel r q) <= pi0 P * q")
    assert outcome.statements["theorem_3_fails"].endswith("== 5 # 16")

    edit(real_copy / "Theorems.v", PEEL, WEAKER_PEEL)
    status, output = verify_the_tail()
    assert (status, proofs.check().checked) == (1, set(proofs.THEOREMS) - {"peel_fdr"})
    assert re.search(r"peel_fdr is not the pinned statement\. Theorems.v states: [^.]* q == 0 ->", output)


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("Theorems.v", "Proof. exact Tail.tail_bound. Qed.", "Admitted.", "Theorems.v: Admitted"),
        ("Theorems.v", *SPARE_AXIOM, "Theorems.v: Axiom"),
        ("Model.v", ":= nulls rejected /", ":= 0 * nulls rejected /", "definitions in Model.v"),
        ("CompeteModel.v", "(1 + count lost", "(2 + count lost", "definitions in CompeteModel.v"),
        ("BoundModel.v", "(subsets counted)", "[counted]", "definitions in BoundModel.v"),
        ("LawModel.v", "sum F snd == 1", "sum F snd == 0", "definitions in LawModel.v"),
        ("_CoqProject", "Tail.v", "", "See Tail.v"),
        ("pins.toml", "\npeel_fdr =", "\nother =", "no statement of peel_fdr"),
        ("pins.toml", "[models]", "[", "cannot be read"),
    ],
)
def test_a_change_to_the_real_proofs_fails_verify_even_without_coq(
    real_copy, verify_the_tail, monkeypatch, file, old, new, words
):
    monkeypatch.setenv("PATH", str(real_copy))
    edit(real_copy / file, old, new)
    status, output = verify_the_tail()
    assert status == 1
    assert words in output
    assert "Every finding agrees" not in output


def test_comments_and_layout_are_not_pinned(real_copy, verify_the_tail, monkeypatch):
    monkeypatch.setenv("PATH", str(real_copy))
    edit(real_copy / "Model.v", "Definition fdp ", '(* No (* Axiom *) "*)" Admitted. *)\r\n Definition  fdp ')
    assert verify_the_tail()[0] == 0


def test_a_string_cannot_hide_code_as_a_comment(tmp_path):
    (tmp_path / "Hidden.v").write_text('Definition a := "(*". Axiom b : False. Definition c := "*)".')
    assert sources.written_assumptions(tmp_path) == ["Hidden.v: Axiom"]


def test_sound_proofs_are_checked_once_and_their_folder_is_left_alone(coq, project, capsys):
    folder = project(PROVED)
    before = sorted(folder.iterdir())
    outcome = proofs.check()
    assert (outcome.available, outcome.checked, outcome.failures) == (True, {"sound", "suspect"}, ())
    assert proofs.check() is outcome
    assert main() == 0
    assert "checked      suspect\n    forall n : nat, double n = n + n\n" in capsys.readouterr().out
    assert sorted(folder.iterdir()) == before


GAP = "Lemma gap : False. Admitted."
LEMMAS = "From Nrfdr Require Import Lemmas."
USES_GAP = f"{LEMMAS} {STATED} now destruct gap. Qed."
LOOP = "Unset Guard Checking. Fixpoint loop (n : nat) : False := loop n. Definition gap := loop 0."
OTHER_DOUBLE = "Definition double (n : nat) := n + n."
OTHER_EQUALS = 'Notation "a = b" := (a = a \\/ b = b) : type_scope.'
UNPINNED = "suspect is not the pinned statement"
TAMPERINGS = {  # The rest of Theorems.v, a file of lemmas, what is still checked, and what the message says.
    "Admitted": (f"{STATED} Admitted.", None, {"sound"}, "suspect is not proved"),
    "an admitted lemma": (USES_GAP, GAP, {"sound"}, "suspect is not proved. Axioms: Lemmas.gap"),
    "an axiom": (USES_GAP, "Axiom gap : False.", {"sound"}, "suspect is not proved. Axioms: Lemmas.gap"),
    "endless recursion": (USES_GAP, LOOP, {"sound"}, "Lemmas.loop is assumed to be guarded"),
    "a weaker statement": (PROVED.replace("forall n,", "forall n, n = 0 ->"), None, {"sound"}, UNPINNED),
    "a hidden premise": (
        f"Section S. Variable no : False. {STATED} now destruct no. Qed. End S.",
        None,
        {"sound"},
        UNPINNED,
    ),
    "a shadowed definition": (f"{LEMMAS} {PROVED}", OTHER_DOUBLE, {"sound"}, UNPINNED),
    "a changed notation": (
        f"{LEMMAS} {STATED} now left. Qed.",
        OTHER_EQUALS,
        {"sound"},
        UNPINNED,
    ),
    "an unused admitted lemma": (PROVED, GAP, {"sound", "suspect"}, "assume something. Axioms: Lemmas.gap"),
    "an axiom by another name": (PROVED, "Context (gap : False).", {"sound", "suspect"}, "Lemmas.gap"),
    "a theorem without a pin": (
        f"{PROVED} Definition more := I.",
        None,
        {"sound", "suspect"},
        "more has no pin",
    ),
    "a broken proof": (f"{STATED} exact I. Qed.", None, set(), "failed on Theorems.v"),
    "no theorem": ("", None, set(), "suspect"),
}


@pytest.mark.parametrize(("text", "lemmas", "checked", "words"), TAMPERINGS.values(), ids=TAMPERINGS)
def test_each_tampering_fails_the_check(coq, project, capsys, text, lemmas, checked, words):
    project(text, lemmas)
    outcome = proofs.check()
    assert (outcome.available, outcome.checked, set(outcome.statements)) == (True, checked, checked)
    assert words in " ".join(outcome.failures)
    assert "gap : False" not in outcome.message  # An axiom's type can fill a screen.
    assert main() == 1
    assert ("NOT CHECKED  suspect" in capsys.readouterr().out) == ("suspect" not in checked)


APPROVES_OF_ALL = """
import re, sys
for name in re.findall('Redirect "(.*?)"', open(sys.argv[-1]).read()):
    open(name + ".out", "w").write("Closed under the global context")
"""


@pytest.mark.skipif(os.name != "posix", reason="The stand-ins for coqc are scripts.")
@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("", "does not answer as Coq does"),
        ("print('Closed under the global context\\n' * 3)", "does not answer as Coq does"),
        (APPROVES_OF_ALL, "does not answer as Coq does"),
        ("raise SystemExit('out of memory')", "out of memory"),
        ("import os; os.write(2, b'\\xff'); os._exit(3)", "failed on Model.v"),
    ],
    ids=["silent", "prints approval", "writes approval", "fails", "fails in bytes"],
)
def test_a_coqc_that_is_fake_or_fails_checks_nothing(fake_coqc, code, words):
    fake_coqc(code)
    outcome = proofs.check()
    assert not outcome.checked
    assert words in outcome.message


@pytest.mark.skipif(os.name != "posix", reason="The stand-ins for coqc are scripts.")
def test_a_coqc_that_hangs_checks_nothing(fake_coqc, monkeypatch):
    fake_coqc("import time; time.sleep(60)")
    monkeypatch.setattr(proofs.coq, "_SECONDS_FOR_A_FILE", 0.2)
    outcome = proofs.check()
    assert not outcome.checked
    assert "did not finish" in outcome.message


def test_a_coqc_that_cannot_start_checks_nothing(fake_coqc):
    fake_coqc("").write_bytes(b"\0")
    assert not proofs.check().checked


def test_without_coq_it_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    outcome = proofs.check()
    assert not outcome.available
    assert not outcome.checked
    assert "apt-get install coq" in outcome.message
    assert main() == 1
