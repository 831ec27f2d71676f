"""What the exact stage found, in words."""

import math
from decimal import ROUND_FLOOR, Context
from fractions import Fraction

from nrfdr.verify.certifier.claim import StatedClaim
from nrfdr.verify.certifier.exact.bench import IsRandom
from nrfdr.verify.certifier.exact.search import Counterexample, ExactSearch
from nrfdr.verify.report import NOT_FOR_TIES, span

_LONGEST_DENOMINATOR = 10**24


def short(fdr: Fraction) -> Fraction:
    """The fraction itself if it can be read, and else one a little below it."""
    return fdr if fdr.denominator <= _LONGEST_DENOMINATOR else Fraction(math.floor(fdr * 10**9), 10**9)


def _decimal(value: Fraction) -> str:
    """Cut off, and never rounded up."""
    digits = Context(prec=6, rounding=ROUND_FLOOR).divide(value.numerator, value.denominator)
    return f"{digits:f}{'…' * (digits != value)}"


def finding(found: Counterexample) -> dict[str, str | None]:
    case, shown = found.case, short(found.value)
    at_least = "At least " * bool(case.depth or shown != found.value)
    outcomes = "the outcomes in which few nulls are extreme" if case.depth else "every outcome"
    when = f" at time {found.rate.time:,}" if found.rate.time else ""
    decimal = f" = {_decimal(shown)}" * (shown != 1)
    ties = None
    if found.needs_ties or case.has_ties:
        ties = f"The excess may need ties, or discrete {case.noun}. {NOT_FOR_TIES}"
    return {
        "where": case.describe(),
        found.rate.name: f"{at_least}{shown}{decimal}{when}, summed over {outcomes}. "
        f"The claim allows {found.bound}.",
        "assumes": case.assumption(found.needs_ties),
        "order": None
        if case.every_order
        else "One order of the rows stood for all. Shuffling them changed no answer.",
        "ties": ties,
    }


def snippet(found: Counterexample, claim: StatedClaim, imports: list[str], setup: str) -> str:
    name, value = found.rate.name.lower(), found.value
    time = f", time={found.rate.time}" if found.rate.time else ""
    return (
        f"from nrfdr.verify import {', '.join(sorted([*found.case.imports(), *imports]))}\n\n{setup}"
        f"case = {found.case!r}\n"
        f"{name} = case.{name}(procedure, q={claim.q!r}{time})\n"
        + (
            f"print({name})  # {value}\n"
            if short(value) == value
            else f"print(float({name}))  # {float(value):.6g}\n"
        )
    )


def coverage(search: ExactSearch, claim: StatedClaim) -> str:
    """For a search that found nothing."""
    if isinstance(search.cut_short, IsRandom):
        return "The procedure is random, so it was left to the hunt."
    text = "No small case was completed."
    if search.tried:
        sizes = [case.n for case in search.tried]
        laws = sum(case.is_joint for case in search.tried)
        text = f"No excess in {len(sizes):,} small case{'s' * (len(sizes) > 1)}, with {span('n', sizes)}."
        text += f" Of those, {laws} had the worst joint law." * bool(laws)
    if search.order_matters and not claim.online:
        text += " The order of the rows matters, so cases with too many orders were left out."
    if search.suspect:
        text += f" Time ran out before this excess was confirmed: {search.suspect.describe()}"
    elif search.cut_short:
        text += " Time ran out before the larger cases."
    return text
