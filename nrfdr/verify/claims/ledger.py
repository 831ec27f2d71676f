"""A claim, and the verdict that its evidence gives."""

import textwrap
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from nrfdr.core.seeds import seed_of, stream
from nrfdr.errors import NullMismatchWarning
from nrfdr.verify.claims.evidence import REPAIR, WITHOUT, Evidence
from nrfdr.verify.report import one_line
from theory import proofs as coq

HOLDS = "holds"
CONDITIONAL = "holds under a condition"
FAILS = "fails"
INCONCLUSIVE = "inconclusive"

Gather = Callable[[np.random.Generator], Iterator[Evidence]]

# From the strongest down, each basis with the kinds of evidence that give it.
_BASES = {"machine-checked": {"machine-checked"}, "exact": {"symbolic", "exact"}, "simulated": {"simulated"}}


@dataclass(frozen=True)
class Theorem:
    """A theorem of `theory/proofs/Theorems.v`, what it says, and whether that is for the claim or against."""

    name: str
    says: str
    supports: bool = True


@dataclass(frozen=True)
class Claim:
    """A statement, and how to test it. `documented` is compared with the verdict, and has no part in it."""

    name: str
    statement: str
    documented: str
    condition: str | None
    gather: Gather
    theorem: Theorem | None = None

    def examine(self, rng: Any = 0, *, proofs: coq.ProofCheck | None = None) -> "Finding":
        """Compute the evidence. Each claim has its own random stream, so it may be examined alone.

        A proof in Coq counts as evidence only if `proofs`, from `theory.proofs.check()`, has checked it.

        Returns
        -------
        Finding
        """
        generator = stream(seed_of(rng), f"claim {self.name}")
        evidence: list[Evidence] = []
        theorem, error = self.theorem, None
        if theorem and proofs and proofs.available and theorem.name in proofs.checked & set(coq.THEOREMS):
            text = f"Coq proves {theorem.name} with no axioms, in its finite model: {theorem.says}."
            if statement := proofs.statements.get(theorem.name):
                text += f" The statement that it checked is: {statement}"
            evidence.append(Evidence("machine-checked", theorem.supports, text))
        with warnings.catch_warnings(action="ignore", category=NullMismatchWarning):
            try:
                for piece in self.gather(generator):
                    evidence.append(piece)
            except Exception as stopped:  # One broken computation must not hide the other findings.
                error = one_line(stopped)
        return Finding(self, tuple(evidence), error, proofs)


def claim(
    name: str, statement: str, documented: str, condition: str | None = None, theorem: Theorem | None = None
) -> Callable[[Gather], Claim]:
    """Make a claim of the function that gathers its evidence."""
    return partial(Claim, name, statement, documented, condition, theorem=theorem)


@dataclass(frozen=True)
class Finding:
    """The evidence on a claim. `error` is what stopped its computation, if anything did."""

    claim: Claim
    evidence: tuple[Evidence, ...]
    error: str | None = None
    proofs: coq.ProofCheck | None = None

    @property
    def verdict(self) -> str:
        """One counterexample fails a claim. A condition is named only if the claim fails without it."""
        direct = [piece.holds for piece in self.evidence if piece.role == "claim"]
        if False in direct:
            return FAILS
        if self.error or not direct or None in direct:
            return INCONCLUSIVE
        is_needed = any(piece.role == WITHOUT and piece.holds is False for piece in self.evidence)
        return CONDITIONAL if is_needed else HOLDS

    @property
    def basis(self) -> str | None:
        """The strongest evidence for the verdict: "machine-checked", "exact" or "simulated"."""
        if self.verdict == INCONCLUSIVE:
            return None
        holds = self.verdict != FAILS
        kinds = {piece.kind for piece in self.evidence if piece.role == "claim" and piece.holds == holds}
        return next((basis for basis, giving in _BASES.items() if kinds & giving), None)

    @property
    def disagreement(self) -> str | None:
        """How this finding differs from the documented one, if it does."""
        if self.error:
            return f"the computation stopped with {self.error}"
        if self.verdict != self.claim.documented:
            return f'the documented verdict is "{self.claim.documented}"'
        if not all(piece.holds for piece in self.evidence if piece.role == REPAIR):
            return "the evidence does not support the documented repair"
        if (theorem := self.claim.theorem) and self.proofs:
            if self.proofs.available and not self._is_checked:
                return f"Coq did not accept the proof of {theorem.name}"
            if self.proofs.failures:
                return "the Coq files failed their check"
        return None

    def to_dict(self) -> dict[str, Any]:
        """The finding in types that JSON has.

        Returns
        -------
        dict
        """
        return {
            "claim": self.claim.name,
            "statement": self.claim.statement,
            "verdict": self.verdict,
            "condition": self._condition,
            "basis": self.basis,
            "proof": self._proof,
            "evidence": " ".join(map(str, self.evidence)),
            "documented": self.claim.documented,
            "agrees": self.disagreement is None,
            "disagreement": self.disagreement,
            "pieces": [
                {
                    "kind": piece.kind,
                    "role": piece.role,
                    "outcome": piece.outcome,
                    "text": piece.text,
                    "figures": {name: float(value) for name, value in piece.figures.items()},
                }
                for piece in self.evidence
            ],
        }

    def __str__(self) -> str:
        paragraphs = [self.claim.statement]
        paragraphs += [f"Condition: {self._condition}."] if self._condition else []
        paragraphs += [f"Basis: {self.basis}."] if self.basis else []
        if self.claim.theorem and not self._is_checked:
            paragraphs += [f"Its theorem in Coq, {self.claim.theorem.name}, was NOT checked."]
        paragraphs += [f"- {piece}" for piece in self.evidence]
        paragraphs += [f"DISAGREES: {self.disagreement}."] if self.disagreement else []
        lines = [
            textwrap.fill(text, 100, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False)
            for text in paragraphs
        ]
        return "\n".join([f"{self.claim.name}: {self.verdict}", *lines])

    @property
    def _is_checked(self) -> bool:
        return any(piece.kind == "machine-checked" for piece in self.evidence)

    @property
    def _proof(self) -> dict[str, Any] | None:
        if self.claim.theorem is None:
            return None
        name, proofs = self.claim.theorem.name, self.proofs
        return {
            "theorem": name,
            "checked": self._is_checked,
            "statement": proofs.statements.get(name) if proofs and self._is_checked else None,
            "message": proofs.message if proofs else "Coq was not run.",
        }

    @property
    def _condition(self) -> str | None:
        return self.claim.condition if self.verdict == CONDITIONAL else None
