"""What a hunt found, in words."""

import math
from typing import NamedTuple

from nrfdr.verify.certifier.simulated.gaussian import GaussianCase
from nrfdr.verify.certifier.simulated.hunt import Hunt, Violation
from nrfdr.verify.certifier.simulated.own import Case
from nrfdr.verify.certifier.simulated.runs import Runner
from nrfdr.verify.certifier.simulated.tally import CONFIDENCE, Tally, detectable_excess, upper_bound
from nrfdr.verify.report import NOT_FOR_TIES, span


class ReportedNumber(NamedTuple):
    value: float | None
    text: str | None


def describe(case: Case | None, hunt: Hunt) -> str:
    return (
        f"{case}, d = {case.d}"
        if isinstance(case, GaussianCase) and hunt.claim.kind.has_columns
        else str(case)
    )


def finding(violation: Violation, hunt: Hunt, runner: Runner) -> dict[str, str | None]:
    case, claim = violation.case, hunt.claim
    rate, fresh = runner.rates[violation.seed], runner.tallies[violation.seed]
    allowed = f" The claim allows {fresh.allowed / fresh.runs:.3g}." * (claim.level == "pi0*q")
    when = f" at time {rate.time:,}," if rate.time else ""
    assumes, ties = "Whatever your case assumes. Its nulls were not checked.", None
    if isinstance(case, GaussianCase):
        dependence = "depend on each other" if case.pattern else "are independent"
        assumes = f"The rows {dependence}. {claim.kind.assumption(case)}"
        if claim.kind.has_control(case):
            ties = (
                f"Breaking the ties with a little noise lowered the {rate.name} by about "
                f"{violation.fresh.mean:.2g}, so it is the ties that matter. {NOT_FOR_TIES}"
            )
        elif case.step or case.rounded:
            ties = f"The excess may need ties. {NOT_FOR_TIES}"
    return {
        "where": describe(case, hunt),
        rate.name: f"{fresh.mean:.3g} ± {fresh.error:.2g}{when} on the {fresh.runs:,} fresh runs that "
        f"confirmed the excess. They ended on success, so this tends to be a little high.{allowed}",
        "assumes": assumes,
        "ties": ties,
    }


def snippet(violation: Violation, runner: Runner, imports: list[str], setup: str) -> str:
    case, claim = violation.case, runner.claim
    rate, fresh = runner.rates[violation.seed], runner.tallies[violation.seed]
    names = sorted(["mean_fdp", *imports] + ["GaussianCase"] * isinstance(case, GaussianCase))
    options = f"q={claim.q!r}, runs={fresh.runs}, seed={violation.seed}"
    options += f", takes={claim.takes!r}" * (claim.takes != "z") + ", claim='fwer'" * rate.is_familywise
    options += f", time={rate.time}" * bool(rate.time)
    return (
        f"from nrfdr.verify import {', '.join(names)}\n\n{setup}"
        f"case = {case!r}\n"
        f"{rate.name.lower()} = mean_fdp(procedure, case, {options})\n"
        f"print({rate.name.lower()})  # {fresh.mean:.4g}\n"
    )


def coverage(hunt: Hunt) -> str:
    cases = list(hunt.tallies)
    gaussian = [case for case in cases if isinstance(case, GaussianCase)]
    sizes, shares = (
        span("n", (case.n for case in cases)),
        span("π0", (tally.pi0 for tally in hunt.tallies.values()), ".2g"),
    )
    text = f"{len(cases)} case{'s' * (len(cases) > 1)}: {sizes}, {shares}."
    if gaussian:
        nulls = hunt.claim.kind.nulls
        if hunt.claim.kind.has_columns:
            nulls = f"d = {', '.join(map(str, sorted({case.d for case in gaussian})))} and {nulls}"
        patterns = dict.fromkeys(case.pattern or "independent" for case in gaussian)
        text += f" {'All' if gaussian == cases else len(gaussian)} had {nulls}: {', '.join(patterns)}."
        tied = sum(case.rounded or case.step > 0 for case in gaussian)
        text += f" {tied} {'were' if tied > 1 else 'was'} rounded, to make ties." * bool(tied)
    return text


def power(hunt: Hunt, answered: int) -> ReportedNumber:
    """`answered` is the number of the hunt's runs that did not raise."""
    first, q = hunt.catalogue.first, hunt.claim.q
    which = f"{len(first)} {'standard ' * hunt.catalogue.is_standard}case{'s' * (len(first) > 1)}"
    if unreached := sum(case not in hunt.tallies for case in first):
        return ReportedNumber(1 - q, f"It could detect no excess in {unreached} of the {which}, never run.")
    excess = detectable_excess(q, answered - hunt.runs_on_typical * (len(first) > 1), len(first))
    return ReportedNumber(
        excess,
        f"It could have detected an excess of about {excess:.2g} in {'any one of ' * (len(first) > 1)}the "
        f"{which}, and a smaller one where the FDP is steady or many cases share it.",
    )


def ruled_out(hunt: Hunt, runner: Runner) -> ReportedNumber:
    case, rate = hunt.catalogue.typical, hunt.claim.rate
    losses = runner.losses[case]
    if len(losses) < 10 or runner.answered[case] < len(losses):
        return ReportedNumber(None, None)
    bound, pi0, tally = upper_bound(losses), hunt.tallies[case].pi0, Tally(hunt.tallies[case].ceiling)
    for loss in losses:
        tally.add(loss, tally.ceiling, pi0)
    times = ""
    if pi0 and not rate.is_familywise:
        times = f", or {_rounded_up(bound / (pi0 * hunt.claim.q), 2)} times π0·q,"
    where = "at the end of" if hunt.claim.online else "in"
    return ReportedNumber(
        bound,
        f"An {rate.name} above {_rounded_up(bound, 4)}{times} {where} one typical case ({case}), with "
        f"{CONFIDENCE:.0%} confidence. The estimate there was {tally.mean:.3g} ± {tally.error:.2g}.",
    )


def _rounded_up(bound: float, places: int) -> str:
    return f"{math.ceil(bound * 10**places) / 10**places:g}"


def _measured(hunt: Hunt) -> dict[Case, Tally]:
    """The tallies of the error rate itself, and not of its difference from a control."""
    return {case: tally for case, tally in hunt.tallies.items() if not hunt.claim.kind.has_control(case)}


def closest(hunt: Hunt) -> dict[str, str | None]:
    # An estimate from a run or two says nothing.
    ranks = {case: (tally.runs >= 8, tally.suspicion) for case, tally in _measured(hunt).items()}
    case = hunt.unsettled or max(ranks, key=ranks.__getitem__, default=None)
    if case not in ranks:
        return {"suspect": f"Ties seemed to raise the {hunt.claim.rate.name} ({case})." if case else None}
    tally = hunt.tallies[case]
    text = (
        f"{hunt.claim.rate.name} {tally.mean:.3g} ± {tally.error:.2g} in {tally.runs:,} of the runs ({case})."
    )
    if hunt.unsettled:
        return {"suspect": text}
    return {"closest": f"{text} The highest of many estimates is often above the claim by chance."}


def largest_ratio(hunt: Hunt) -> ReportedNumber:
    """The largest of many noisy ratios is mostly noise: pick by a lower bound, and measure that case anew."""

    def merit(case: Case) -> tuple[float, float]:
        tally = hunt.tallies[case]
        # In a short hunt no lower bound is above 0, and a mean that is shrunk towards 0 decides.
        return max(tally.mean - 3 * tally.error, 0) / tally.pi0, tally.total / (tally.runs + 8) / tally.pi0

    case = max((case for case, tally in _measured(hunt).items() if tally.pi0), key=merit, default=None)
    if case is None or hunt.claim.rate.is_familywise or hunt.claim.online:
        return ReportedNumber(None, None)
    seen, fresh = hunt.tallies[case].mean / (hunt.tallies[case].pi0 * hunt.claim.q), hunt.measure_again(case)
    nominal = (fresh.pi0 or hunt.tallies[case].pi0) * hunt.claim.q
    return ReportedNumber(
        fresh.mean / nominal,
        f"The largest FDR/(π0·q) seen, allowing for noise, was {seen:.2f} ({case}). On "
        f"{fresh.runs:,} new runs that case gave {fresh.mean / nominal:.2f} ± {fresh.error / nominal:.2f}.",
    )
