"""What can be checked without Coq: the list of files, the pinned definitions, and written axioms."""

import hashlib
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path

PINS = "pins.toml"
_DELIMITER = re.compile(r'\(\*|\*\)|"')
_ASSUMPTION = re.compile(
    r"\b(?:Axioms?|Parameters?|Conjectures?|Admitted|Admit|admit|give_up|bypass_check|Load"
    r"|Unset \w+ Checking|Declare ML Module)\b"
)


class ProofError(Exception):
    """The proofs could not be checked at all."""


@dataclass(frozen=True)
class Pins:
    """The contents of `pins.toml`: a second record of what the theorems say."""

    preamble: str
    models: dict[str, str]
    statements: dict[str, str]

    @classmethod
    def read(cls, folder: Path) -> "Pins":
        try:
            return cls(**tomllib.loads((folder / PINS).read_text(encoding="utf-8")))
        except (OSError, TypeError, ValueError) as error:
            raise ProofError(f"{PINS} cannot be read: {error}") from None


def listed_files(folder: Path) -> list[Path]:
    """The Coq files in the order of `_CoqProject`, which must name each file of the folder once."""
    names = [word for word in _text(folder / "_CoqProject").split() if word.endswith(".v")]
    present = sorted(file.name for file in folder.glob("*.v"))
    if sorted(names) != present:
        odd = sorted(name for name in {*names, *present} if names.count(name) != present.count(name))
        raise ProofError(f"_CoqProject must list each Coq file of its folder once. See {', '.join(odd)}.")
    return [folder / name for name in names]


def code_of(file: Path) -> str:
    """The file without its comments and layout. As in Coq, comments nest, and a string hides delimiters."""
    text, kept = _text(file), []
    depth, start, in_string = 0, 0, False
    for found in _DELIMITER.finditer(text):
        if found[0] == '"':
            in_string = not in_string
        elif found[0] == "(*" and not in_string:
            if depth == 0:
                kept.append(text[start : found.start()])
            depth += 1
        elif found[0] == "*)" and not in_string and depth:
            depth, start = depth - 1, found.end()
    if depth == 0:  # Coq refuses a comment that is left open.
        kept.append(text[start:])
    return re.sub(r"[ \t\r\n]+", " ", " ".join(kept)).strip(" ")


def digest(file: Path) -> str:
    """The SHA-256 digest of a file's code."""
    return hashlib.sha256(code_of(file).encode("utf-8", "surrogateescape")).hexdigest()


def require_pinned_models(folder: Path, pins: Pins) -> None:
    """A changed definition changes what the theorems mean, although they read as before."""
    changed = [
        f"The definitions in {name} are not the pinned ones. If you meant to change them, review the "
        f"theorems, and put the new digest in {PINS}: {found}"
        for name, pinned in pins.models.items()
        if (found := digest(folder / name)) != pinned
    ]
    if changed:
        raise ProofError("\n".join(changed))


def written_assumptions(folder: Path) -> list[str]:
    """Each command in the sources that assumes something, or that gets round Coq's checks."""
    return [
        f"{file.name}: {word}"
        for file in sorted(folder.glob("*.v"))
        for word in _ASSUMPTION.findall(code_of(file))
    ]


def _text(file: Path) -> str:
    return file.read_text(encoding="utf-8", errors="surrogateescape")
