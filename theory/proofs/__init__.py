"""The guarantees, proved in Coq. `Theorems.v` says what is proved, and `check` checks it."""

import functools
import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from theory.proofs import sources
from theory.proofs.coq import HOW_TO_GET_COQ as HOW_TO_GET_COQ
from theory.proofs.coq import CompiledProofs
from theory.proofs.coq import compile_copy as compile_copy
from theory.proofs.sources import PINS, Pins, ProofError

__all__ = ["THEOREMS", "ProofCheck", "check"]

FOLDER = Path(__file__).parent

# These come from the pins, and not from Theorems.v, so that a theorem which goes missing there is noticed.
THEOREMS = tuple(Pins.read(FOLDER).statements)


@dataclass(frozen=True)
class ProofCheck:
    """What Coq made of the proofs.

    Attributes
    ----------
    available : bool
        Whether `coqc` was found.
    checked : frozenset of str
        The theorems that compiled, that have their pinned statements and definitions, and that rest on no
        axiom and no unfinished proof.
    message : str
        What was checked, what failed, or how to get Coq.
    statements : dict of str to str
        The statement of each checked theorem, as Coq prints it.
    failures : tuple of str
        Everything that is wrong with the proofs, whether or not a theorem rests on it. A missing Coq is
        not a failure of the proofs.
    """

    available: bool
    checked: frozenset[str]
    message: str
    statements: Mapping[str, str] = field(default_factory=dict, hash=False)
    failures: tuple[str, ...] = ()


def check() -> ProofCheck:
    """Compile a copy of the proofs, compare each statement with its pin, and ask Coq what they assume.

    This takes about 25 s, and a process does it once. Without Coq no theorem is checked, but a changed
    definition or a written axiom is still reported.

    Returns
    -------
    ProofCheck
        The proofs are sound if `checked` holds all of `THEOREMS` and `failures` is empty.

    Examples
    --------
    >>> outcome = check()  # doctest: +SKIP
    >>> outcome.statements["peel_fdr"]  # doctest: +SKIP
    'forall (P : problem) (r : rule) (q : Q), 0 <= q -> fdr P (peel r q) <= pi0 P * q'
    """
    coqc = shutil.which("coqc")
    return _check(Path(coqc).absolute() if coqc else None, FOLDER, THEOREMS)


@functools.cache
def _check(coqc: Path | None, folder: Path, theorems: tuple[str, ...]) -> ProofCheck:
    statements: dict[str, str] = {}
    failures: list[str] = []
    try:
        failures += [f"Assumed without proof in {place}" for place in sources.written_assumptions(folder)]
        pins, files = Pins.read(folder), sources.listed_files(folder)
        sources.require_pinned_models(folder, pins)
        if unpinned := [name for name in theorems if name not in pins.statements]:
            raise ProofError(f"{PINS} has no statement of {', '.join(unpinned)}.")
        if coqc:
            with tempfile.TemporaryDirectory(prefix="nrfdr-proofs-") as build:
                statements, refusals = _examine(CompiledProofs(coqc, files, Path(build)), pins, theorems)
            failures += refusals
    except (ProofError, OSError) as error:
        failures.append(str(error))

    if coqc is None:
        headline = f"No proof was checked: coqc was not found. {HOW_TO_GET_COQ}"
    elif statements:
        headline = f"Coq checked {len(statements)} of {len(theorems)} theorems, as pinned and with no axioms."
    else:
        headline = "No proof was checked."
    message = "\n".join([headline, *failures])
    return ProofCheck(coqc is not None, frozenset(statements), message, statements, tuple(failures))


def _examine(
    proofs: CompiledProofs, pins: Pins, theorems: tuple[str, ...]
) -> tuple[dict[str, str], list[str]]:
    """The statements that are proved, and what is wrong."""
    found, constants = proofs.contents(pins.preamble, {name: pins.statements[name] for name in theorems})
    refusals = {
        name: f"{name} is not the pinned statement. Theorems.v states: {statement.text}. "
        f"{PINS} has: {' '.join(pins.statements[name].split())}."
        for name, statement in found.items()
        if not statement.is_pinned
    }
    # One query settles the usual case, in which nothing at all is assumed.
    constants_of = {name: [f"Theorems.{name}"] for name in theorems}
    everything = [*constants, *(constant for [constant] in constants_of.values())]
    assumed = [
        f"The proofs assume something. {said}" for said in proofs.assumptions({"all": everything}).values()
    ]
    if assumed:
        for name, said in proofs.assumptions(constants_of).items():
            refusals.setdefault(name, f"{name} is not proved. {said}")
    unpinned = [
        f"{name} has no pin. Theorems.v may hold only the theorems of {PINS}."
        for name in constants
        if name.startswith("Theorems.") and name.removeprefix("Theorems.") not in theorems
    ]
    proved = {name: statement.text for name, statement in found.items() if name not in refusals}
    return proved, [*assumed, *unpinned, *refusals.values()]
