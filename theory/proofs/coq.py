"""Compile the proofs, and ask Coq what they state and what they assume."""

import re
import secrets
import shutil
import subprocess
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from theory.proofs.sources import ProofError

HOW_TO_GET_COQ = "Install Coq 8.16: `apt-get install coq` on Debian 12, or `opam install coq.8.16.1`."
_NO_AXIOMS = "Closed under the global context"
_QUERIES = "Queries"  # The module that we write, beside the compiled proofs.
_SECONDS_FOR_A_FILE = 600


def compile_copy(coqc: Path, source: Path, build: Path) -> None:
    """Compile a copy of `source` in `build`, since an installed package may be read-only."""
    shutil.copyfile(source, build / source.name)
    _compile(coqc, source.name, build)


@dataclass(frozen=True)
class Statement:
    """A theorem's statement as Coq prints it, and whether it is the pinned one."""

    text: str
    is_pinned: bool


class CompiledProofs:
    """The compiled `files`, in the folder `build`."""

    def __init__(self, coqc: Path, files: list[Path], build: Path) -> None:
        if any(file.stem == _QUERIES for file in files):
            raise ProofError(f"No proof may be called {_QUERIES}.v: the check uses that name.")
        for file in files:
            compile_copy(coqc, file, build)
        self._coqc, self._build = coqc, build
        self._require = f"Require {' '.join(f'Nrfdr.{file.stem}' for file in files)}."

    def contents(self, preamble: str, pinned: Mapping[str, str]) -> tuple[dict[str, Statement], list[str]]:
        """The statement of each pinned theorem, and the name of every constant in the files."""
        # The pinned statements are read before any proof is loaded, so no proof can alter their meaning.
        setup = [preamble, *(f"Definition pinned_{name} : Prop := {text}." for name, text in pinned.items())]
        setup.append(self._require)
        queries = {"constants": "Print Namespace Nrfdr"}
        for name in pinned:
            theorem = f"Nrfdr.Theorems.{name}"
            setup.append(
                f"Definition matched_{name} := ltac:(let found := type of {theorem} in "
                f"let wanted := eval cbv delta [pinned_{name}] in pinned_{name} in "
                f"tryif constr_eq found wanted then exact ({theorem} : pinned_{name}) else exact tt)."
            )
            queries |= {f"text_{name}": f"Check {theorem}", f"matched_{name}": f"Check matched_{name}"}
        answers = self._query(setup, queries)
        statements = {
            name: Statement(
                _type_in(answers[f"text_{name}"]), _type_in(answers[f"matched_{name}"]) == f"pinned_{name}"
            )
            for name in pinned
        }
        names = re.findall(r"^(\S+\.\S+):(?:\s|$)", answers["constants"], re.MULTILINE)
        return statements, [name for name in names if not name.startswith(f"{_QUERIES}.")]

    def assumptions(self, groups: Mapping[str, Iterable[str]]) -> dict[str, str]:
        """What each group of constants assumes, in Coq's words. A group that assumes nothing is left out.

        Compiling is not enough, since `Admitted` compiles too. Each group takes about a second.
        """
        setup = [self._require]
        for name, constants in groups.items():
            uses = "".join(f"let _ := @Nrfdr.{constant} in " for constant in constants)
            setup.append(f"Definition group_{name} := {uses}tt.")
        answers = self._query(setup, {name: f"Print Assumptions group_{name}" for name in groups})
        return {name: _untyped(said) for name, said in answers.items() if _one_line(said) != _NO_AXIOMS}

    def _query(self, setup: list[str], queries: Mapping[str, str]) -> dict[str, str]:
        # A program that approves of everything gives itself away by approving of this axiom. The random
        # name also keeps a proof from writing an answer beforehand.
        control = f"control_{secrets.token_hex(8)}"
        commands = {**queries, control: f"Print Assumptions {control}"}
        lines = [*setup, f"Axiom {control} : False."]
        lines += [f'Redirect "{control}_{name}" {query}.' for name, query in commands.items()]
        (self._build / f"{_QUERIES}.v").write_text("\n".join(lines) + "\n", encoding="utf-8")
        _compile(self._coqc, f"{_QUERIES}.v", self._build)

        answers = {
            file.stem.removeprefix(f"{control}_"): file.read_text("utf-8", "replace")
            for file in self._build.glob(f"{control}_*.out")
        }
        if answers.keys() != commands.keys() or control not in answers.pop(control):
            raise ProofError(f"{self._coqc} does not answer as Coq does. {HOW_TO_GET_COQ}")
        return answers


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _untyped(answer: str) -> str:
    """`Print Assumptions` starts a line for each "name : type", and indents the rest of a long type."""
    return " ".join(re.split(r" :(?:\s|$)", line)[0] for line in answer.splitlines() if line[:1].strip())


def _type_in(answer: str) -> str:
    """`Check` answers "name : type"."""
    return _one_line(answer).partition(" : ")[2]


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
        raise ProofError(f"{coqc} did not finish {file} in {_SECONDS_FOR_A_FILE} s.") from None
    if done.returncode:
        said = (done.stderr or done.stdout).strip()[-2000:]
        raise ProofError(f"{coqc} failed on {file}, which is written for Coq 8.16.\n{said}".strip())
