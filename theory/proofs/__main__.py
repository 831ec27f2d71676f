"""`python -m theory.proofs` prints each statement that Coq checked, and fails if anything is amiss."""

import sys
import textwrap

from theory import proofs


def main() -> int:
    outcome = proofs.check()
    for theorem in proofs.THEOREMS:
        print(f"{'checked' if theorem in outcome.checked else 'NOT CHECKED':<12} {theorem}")
        if statement := outcome.statements.get(theorem):
            print(textwrap.indent(textwrap.fill(statement, 96, break_on_hyphens=False), "    "))
    print(outcome.message)
    return 0 if outcome.checked == set(proofs.THEOREMS) and not outcome.failures else 1


if __name__ == "__main__":
    sys.exit(main())
