"""The guarantees, proved in Coq. `Model.v` and `Theorems.v` say what is proved, and `check` checks it."""

import functools
import re
import secrets
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

__all__ = ["THEOREMS", "ProofCheck", "check"]

# Listed here, and not read from Theorems.v, so that a theorem which goes missing there is noticed.
THEOREMS = (
    "labellings_each_once",
    "peel_fdr",
    "peel_bound_attained",
    "tail_union",
    "adaptive_peel_fdr",
    "nr_fixed_fdr",
    "nr_linking_tail",
    "nr_harmonic_fdr",
    "theorem_3_fails",
    "compete_fdr",
    "compete_bound_approached",
)

FOLDER = Path(__file__).parent
HOW_TO_GET_COQ = "Install Coq 8.16: `apt-get install coq` on Debian 12, or `opam install coq.8.16.1`."
_NO_AXIOMS = "Closed under the global context"
_COMMENT = re.compile(r"\(\*.*?\*\)", re.DOTALL)
_ASSUMPTION = re.compile(r"\b(?:Axioms?|Parameters?|Conjectures?|Admitted|Admit)\b")
_SECONDS_FOR_A_FILE = 600


@dataclass(frozen=True)
class ProofCheck:
    """What Coq made of the proofs.

    Attributes
    ----------
    available : bool
        Whether `coqc` was found.
    checked : frozenset of str
        The theorems that compiled, and that rest on no axiom and no unfinished proof.
    message : str
        What was checked, what failed, or how to get Coq.
    """

    available: bool
    checked: frozenset[str]
    message: str


class CoqError(Exception):
    """Coq refused a file, or could not be run."""


def check() -> ProofCheck:
    """Compile a copy of the proofs, and ask Coq what each theorem assumes. A process does this once."""
    coqc = shutil.which("coqc")
    if coqc is None:
        return ProofCheck(False, frozenset(), f"No proof was checked: coqc was not found. {HOW_TO_GET_COQ}")
    return _check(Path(coqc).absolute(), FOLDER, THEOREMS)


@functools.cache
def _check(coqc: Path, folder: Path, theorems: tuple[str, ...]) -> ProofCheck:
    try:
        with tempfile.TemporaryDirectory(prefix="nrfdr-proofs-") as name:
            build = Path(name)
            for word in (folder / "_CoqProject").read_text(encoding="utf-8").split():
                if word.endswith(".v"):
                    compile_copy(coqc, folder / word, build)
            assumed = _assumptions(coqc, theorems, build)
    except (CoqError, OSError) as error:
        return ProofCheck(True, frozenset(), f"No proof was checked: {error}")
    checked = frozenset(theorem for theorem in theorems if assumed[theorem] == _NO_AXIOMS)
    lines = [f"Coq checked {len(checked)} of {len(theorems)} theorems with no axioms."]
    lines += [
        f"{theorem} is not proved. {assumed[theorem]}" for theorem in theorems if theorem not in checked
    ]
    return ProofCheck(True, checked, "\n".join(lines))


def written_assumptions() -> list[str]:
    """Each axiom or unfinished proof in the sources. `check` sees only those that a theorem rests on."""
    return [
        f"{file.name}: {word}"
        for file in sorted(FOLDER.glob("*.v"))
        for word in _ASSUMPTION.findall(_COMMENT.sub(" ", file.read_text(encoding="utf-8")))
    ]


def compile_copy(coqc: Path, source: Path, build: Path) -> None:
    """Compile a copy of `source` in `build`, since an installed package may be read-only."""
    shutil.copyfile(source, build / source.name)
    _compile(coqc, source.name, build)


def _compile(coqc: Path, file: str, build: Path) -> None:
    try:
        done = subprocess.run(
            [coqc, "-q", "-noglob", "-Q", ".", "Nrfdr", file],
            cwd=build,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=_SECONDS_FOR_A_FILE,
        )
    except subprocess.TimeoutExpired:
        raise CoqError(f"{coqc} did not finish {file} in {_SECONDS_FOR_A_FILE} s.") from None
    if done.returncode:
        said = (done.stderr or done.stdout).strip()[-2000:]
        raise CoqError(f"{coqc} failed on {file}, which is written for Coq 8.16.\n{said}".strip())


def _assumptions(coqc: Path, theorems: tuple[str, ...], build: Path) -> dict[str, str]:
    """What each theorem rests on, in Coq's words. Compiling is not enough: `Admitted` compiles too."""
    # A program that approves of everything gives itself away by approving of this axiom.
    control = f"control_{secrets.token_hex(8)}"
    asked = {theorem: f"Nrfdr.Theorems.{theorem}" for theorem in theorems} | {control: control}
    lines = ["Require Nrfdr.Theorems.", f"Axiom {control} : False."]
    lines += [f'Redirect "{name}" Print Assumptions {full_name}.' for name, full_name in asked.items()]
    (build / "Assumptions.v").write_text("\n".join(lines) + "\n", encoding="utf-8")
    _compile(coqc, "Assumptions.v", build)

    answers = {
        file.stem: " ".join(file.read_text("utf-8", "replace").split()) for file in build.glob("*.out")
    }
    if answers.keys() != asked.keys() or control not in answers[control]:
        raise CoqError(f"{coqc} does not answer as Coq does. {HOW_TO_GET_COQ}")
    return answers
