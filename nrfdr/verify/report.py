"""What `audit` and `certify` return."""

import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from nrfdr.errors import in_one_line

NOT_FOR_TIES = (
    "If the procedure is only for continuous values, pass ties=False (--no-ties on the command line)."
)


@dataclass(frozen=True, repr=False)
class Report:
    """What was tried, and what was found. Printing it gives `text`, and it is true if it `passed`.

    Attributes
    ----------
    passed : bool
        Nothing wrong was found. That is evidence, and no proof.
    verdict : "failed", "passed" or "inconclusive"
        It is "inconclusive" if nothing was found, but the review could show little. `passed` is then True.
    reasons : tuple of str
        Why the review is inconclusive, each with what to try next.
    text : str
    snippet : str or None
        After `certify` finds a violation: Python that reproduces it, given a name `procedure`, and
        `cases` if it was found in one of your own.
    runs : int
        How many times the procedure was run, in all.
    largest_ratio : float or None
        From `certify`: the FDR/(π0·q) of the case where it seemed largest, measured on new runs.
    detectable_excess : float or None
        After `certify` passes: about how far above the claim the FDR of one case had to be, to be found.
    exact : bool
        A violation was shown with no simulation.
    fdr : Fraction, float or None
        After `certify` finds a violation: its FDR, or its FWER if that was the claim. It is a Fraction
        if `exact`, and otherwise an estimate. A procedure that looks ahead has none.
    upper_bound : float or None
        After `certify` passes: a 95% upper bound on the FDR of one typical case, which the text names.
    """

    passed: bool
    text: str
    runs: int
    snippet: str | None = None
    largest_ratio: float | None = None
    detectable_excess: float | None = None
    exact: bool = False
    fdr: Fraction | float | None = None
    upper_bound: float | None = None
    reasons: tuple[str, ...] = ()

    @property
    def verdict(self) -> Literal["failed", "passed", "inconclusive"]:
        return "failed" if not self.passed else "inconclusive" if self.reasons else "passed"

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return self.text


def layout(headline: str, fields: Mapping[str, str | None]) -> str:
    """A headline, and under it each field that has any text."""
    lines = [
        textwrap.fill(
            text, 100, initial_indent=f"  {name:<11}", subsequent_indent=" " * 13, break_on_hyphens=False
        )
        for name, text in fields.items()
        if text
    ]
    return "\n".join([headline, *lines])


def span(name: str, values: Iterable[float], form: str = ",") -> str:
    """As in "n from 2 to 2,000", or "n = 50"."""
    ordered = sorted(values)
    low, high = format(ordered[0], form), format(ordered[-1], form)
    return f"{name} = {low}" if low == high else f"{name} from {low} to {high}"


def one_line(error: BaseException) -> str:
    return textwrap.shorten(in_one_line(error), 400, placeholder=" …")
