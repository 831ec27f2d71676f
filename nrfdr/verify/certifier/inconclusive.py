"""When finding nothing says too little to be called a pass."""

from nrfdr.verify.certifier.exact.search import ExactSearch
from nrfdr.verify.certifier.simulated.hunt import Hunt
from nrfdr.verify.certifier.simulated.runs import Runner
from nrfdr.verify.report import span

# Sound code often refuses the smallest problems, and a sixth of the standard cases have under ten rows.
_MOST_RAISED_IN_THE_HUNT = 1 / 3
# The exact stage's input is odder, and one small case can take thousands of runs.
_MOST_RAISED_IN_ALL = 1 / 2


def why_inconclusive(runner: Runner, hunt: Hunt, search: ExactSearch | None) -> tuple[str, ...]:
    """Each reason, with what to try next."""
    reasons = [_raised(runner, hunt)]
    if not runner.subject.calls_that_rejected:
        reasons.append(
            "The procedure never rejected anything, so its claim was not put to the test. Check what it "
            "takes and returns, or give it a larger n, a larger q, or cases of your own with clear signals."
        )
    if hunt.unsettled:
        reasons.append(
            "The hunt ended while it was testing a suspect case, which is neither confirmed nor cleared. "
            f"Ask for more runs, such as runs={4 * hunt.runs}."
        )
    if search and search.suspect:
        reasons.append(
            "The exact stage saw an excess, and ran out of time before it was confirmed. Give it that size "
            f"alone, with n={search.suspect.n}."
        )
    return tuple(filter(None, reasons))


def _raised(runner: Runner, hunt: Hunt) -> str | None:
    subject, runs = runner.subject, runner.runs.total()
    # The hunt drops a case that always raises, so its share of the runs can be small where many do.
    first = [case for case in hunt.catalogue.first if runner.runs[case]]
    lost = sum(not runner.answered[case] for case in first)
    if subject.raised.total() > _MOST_RAISED_IN_ALL * subject.calls:
        share = f"on {subject.raised.total():,} of {subject.calls:,} runs"
    elif runs - runner.answered.total() > _MOST_RAISED_IN_THE_HUNT * runs:
        share = f"on {runs - runner.answered.total():,} of the hunt's {runs:,} runs"
    elif lost > _MOST_RAISED_IN_THE_HUNT * len(first):
        share = f"on every run of {lost} of the hunt's first {len(first)} cases"
    else:
        return None
    return (
        f"The procedure raised {share} ({span('n', subject.raised)}). Mend the error below, or keep to input "
        "that it accepts with n, ties=False or cases of your own."
    )
