"""`nrfdr verify`: test the paper's statements, and our own guarantees."""

import json
import sys
from collections import Counter
from typing import Annotated

import typer

from nrfdr.errors import InputError


def verify(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[CLAIM]...", help="Only the claims whose names hold this, such as theorem-3."
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a list of findings as JSON.")] = False,
    seed: Annotated[int, typer.Option(help="The seed of the simulations.", metavar="N")] = 0,
) -> None:
    """Test the paper's statements and nrfdr's guarantees, with evidence computed now.

    If coqc is installed, the proofs in Coq are checked too, and each statement that Coq checked is printed.
    Each verdict is machine-checked, exact or simulated.

    Some of the paper's statements fail, as documented. Exit status 1 if a finding is not the documented one,
    or if anything is wrong with the proofs.

    Example: nrfdr verify theorem-3
    """
    if seed < 0:
        raise InputError(f"--seed cannot be negative, got {seed}")

    from rich.console import Console

    from nrfdr.verify.claims import select
    from theory import proofs

    claims, findings, console = select(names or []), [], Console(stderr=True)
    checked = None
    for number, claim in enumerate(claims, 1):
        doing = f"Claim {number} of {len(claims)}: {claim.name}"
        if as_json and not console.is_terminal:  # Otherwise the findings, or the spinner, show the progress.
            print(doing, file=sys.stderr, flush=True)
        with console.status(doing):
            if claim.theorem and checked is None:
                checked = proofs.check()
            findings.append(claim.examine(seed, proofs=checked))
        if not as_json:
            print(findings[-1], end="\n\n", flush=True)

    differing = [finding.claim.name for finding in findings if finding.disagreement]
    if as_json:
        print(json.dumps([finding.to_dict() for finding in findings], indent=2))
    else:
        if checked:
            print(checked.message)
        counts = Counter(finding.verdict for finding in findings)
        print(f"Verdicts: {'; '.join(f'{verdict}, {count}' for verdict, count in counts.most_common())}.")
        print(
            f"Not as documented: {'; '.join(differing)}."
            if differing
            else "Every finding agrees with the documented one."
        )
    raise typer.Exit(1 if differing else 0)
