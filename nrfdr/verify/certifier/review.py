"""One review of one procedure: its kind of input, any look ahead, the exact stage, the hunt, the report."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from nrfdr.core.seeds import stream
from nrfdr.errors import StoppingSetError
from nrfdr.verify.certifier.exact import wording as exact_wording
from nrfdr.verify.certifier.exact.search import Counterexample, ExactSearch
from nrfdr.verify.certifier.inconclusive import why_inconclusive
from nrfdr.verify.certifier.input_kind import require_the_stated_input
from nrfdr.verify.certifier.look_ahead import LookAheadSearch, StreamPair
from nrfdr.verify.certifier.simulated import wording as hunt_wording
from nrfdr.verify.certifier.simulated.catalogue import Catalogue
from nrfdr.verify.certifier.simulated.gaussian import GaussianCase
from nrfdr.verify.certifier.simulated.hunt import FALSE_ALARM, Budget, Hunt, Violation
from nrfdr.verify.certifier.simulated.runs import Runner
from nrfdr.verify.certifier.subject import Subject
from nrfdr.verify.report import Report, layout, one_line, span

_ERRORS = f"The false-alarm rate is at most {FALSE_ALARM:.1%}."
_UNDER = {"none": "", "positive": ", under positive dependence", "any": ", under any dependence"}


@dataclass(frozen=True)
class Setup:
    """For a snippet: lines that define `procedure` and `cases`, and what they need from `nrfdr.verify`."""

    code: str = ""
    imports: list[str] = field(default_factory=list)


class Review:
    def __init__(
        self, subject: Subject, catalogue: Catalogue, budget: Budget, seed: int, setup: Setup
    ) -> None:
        self.subject, self.catalogue, self.claim, self.setup = subject, catalogue, catalogue.claim, setup
        self.runner = Runner(subject, self.claim)
        self.hunt = Hunt(
            self.runner.measure,
            lambda case: self.runner.answered[case] > 0,
            catalogue,
            stream(seed, "certify"),
            budget,
        )
        self.search: ExactSearch | None = None
        self.look_ahead: LookAheadSearch | None = None
        self.exact_runs = 0

    def run(self) -> Report:
        try:
            with self.subject.quiet():
                return self._stages()
        except StoppingSetError as error:
            where = None
            if self.hunt.latest:
                where = hunt_wording.describe(self.hunt.latest, self.hunt)
            elif self.search and self.search.latest:
                where = self.search.latest.describe()
            fields = {"where": where, "found": str(error), "covered": self._count()}
            return Report(
                False, layout("certify failed: a run-time check failed", fields), self.subject.calls
            )

    def _stages(self) -> Report:
        subject, catalogue = self.subject, self.catalogue
        # A user's own function makes input of the kind that they mean.
        sizes = [case.n for case in catalogue.first if isinstance(case, GaussianCase)]
        if sizes:
            is_free = catalogue.is_standard and not catalogue.sizes
            require_the_stated_input(subject, self.claim, 200 if is_free else max(sizes))
        if self.claim.online:
            self.look_ahead = LookAheadSearch(subject, catalogue)
            if pair := self.look_ahead.run():
                return self._looked_ahead(pair)
        if self.claim.kind.has_exact_stage and catalogue.is_standard:
            self.search, before = ExactSearch(subject, self.claim, catalogue.sizes), subject.calls
            counterexample = self.search.run()
            self.exact_runs = subject.calls - before
            if counterexample:
                return self._failed_exactly(counterexample)
        violation = self.hunt.run()
        subject.require_an_answer(self.claim.kind.signature)
        return self._failed(violation) if violation else self._found_nothing()

    def _looked_ahead(self, pair: StreamPair) -> Report:
        snippet = pair.snippet(self.claim.q, self.setup.imports, self.setup.code)
        fields = pair.finding() | {"covered": self._count()}
        text = self._text("certify failed, exactly: the procedure looks ahead, so it is not online", fields)
        return Report(
            False, f"{text}\n\nTo reproduce it:\n\n{snippet}", self.subject.calls, snippet, exact=True
        )

    def _failed_exactly(self, found: Counterexample) -> Report:
        case, rate = found.case, found.rate
        snippet = exact_wording.snippet(found, self.claim, self.setup.imports, self.setup.code)
        fields = exact_wording.finding(found) | {"covered": self._count()}
        text = self._text(
            f"certify failed, exactly: the {rate.name} is above {self.claim}", fields, failed=True
        )
        text = "\n\n".join(filter(None, [text, case.table(), f"To reproduce it:\n\n{snippet}"]))
        ratio = None
        if not (rate.is_familywise or rate.time):
            ratio = float(found.value / Fraction(case.n0, case.n)) / self.claim.q
        return Report(False, text, self.subject.calls, snippet, ratio, exact=True, fdr=found.value)

    def _failed(self, violation: Violation) -> Report:
        ratio = hunt_wording.largest_ratio(self.hunt)
        snippet = hunt_wording.snippet(violation, self.runner, self.setup.imports, self.setup.code)
        fields = hunt_wording.finding(violation, self.hunt, self.runner) | {"ratio": ratio.text}
        fields |= self._coverage() | {"errors": _ERRORS}
        text = self._text(
            f"certify failed: the {self.claim.rate.name} is above {self.claim}", fields, failed=True
        )
        text += f"\n\nTo reproduce it:\n\n{snippet}"
        fdr = self.runner.tallies[violation.seed].mean
        return Report(False, text, self.subject.calls, snippet, ratio.value, fdr=fdr)

    def _found_nothing(self) -> Report:
        hunt, claim = self.hunt, self.claim
        power = hunt_wording.power(hunt, self.runner.answered.total())
        bound = hunt_wording.ruled_out(hunt, self.runner)
        ratio = hunt_wording.largest_ratio(hunt)
        reasons = why_inconclusive(self.runner, hunt, self.search)
        fields = {
            "because": " ".join(reasons),
            **self._coverage(),
            "ruled out": bound.text,
            "power": power.text,
            **hunt_wording.closest(hunt),
            "ratio": ratio.text,
            "time": f"The hunt ran out of time. Ask for runs={hunt.runs} to repeat it, or more to go further."
            if hunt.runs < hunt.budget.runs and self.runner.answered.total()
            else None,
            "errors": _ERRORS + " A pass is evidence, and no guarantee." * (not reasons),
        }
        headline = (
            f"certify {'inconclusive' if reasons else 'passed'}: no violation found"
            + " where the procedure ran" * bool(self.subject.raised)
            + f" at {'an FWER of ' * claim.rate.is_familywise}{claim}"
            + ", at any time" * claim.online
            + _UNDER[claim.dependence]
        )
        figures: dict[str, Any] = {"detectable_excess": power.value, "upper_bound": bound.value}
        text = self._text(headline, fields)
        return Report(True, text, self.subject.calls, None, ratio.value, reasons=reasons, **figures)

    def _coverage(self) -> dict[str, str | None]:
        return {
            "covered": self._count(),
            "online": self.look_ahead.coverage() if self.look_ahead else None,
            "exact": exact_wording.coverage(self.search, self.claim) if self.search else None,
            "hunt": hunt_wording.coverage(self.hunt),
        }

    def _count(self) -> str:
        calls = self.subject.calls
        parts = {
            "in the exact stage": self.exact_runs,
            "in the hunt": self.hunt.runs,
            "besides": calls - self.exact_runs - self.hunt.runs,
        }
        shares = ", ".join(f"{runs:,} {where}" for where, runs in parts.items() if runs)
        return f"{calls:,} runs in all" + (f": {shares}." if self.hunt.runs else ".")

    def _text(self, headline: str, fields: Mapping[str, str | None], failed: bool = False) -> str:
        """The fields, and then whatever was odd about the procedure."""
        subject, raised = self.subject, None
        if subject.first_error:
            raised = (
                f"{subject.raised.total():,} of the runs ({span('n', subject.raised)}) raised, and count as "
                f"rejecting nothing. The first: {one_line(subject.first_error)}"
            )
        behaviour = {
            "raised": raised,
            "warned": subject.first_warning,
            "checks": "After the first runs the run-time checks were off. They change no answer."
            if subject.skips_checks
            else None,
            "seed": "The procedure fixes its seed. The guarantees average over the null draws, so each run "
            "was repeated with new ones."
            if self.runner.reseeded
            else None,
            "note": "If the procedure makes random draws from a fixed seed, this is its FDR given those "
            "draws. Give it a parameter `rng` to average over them."
            if failed and not (subject.takes_rng or self.runner.reseeded)
            else None,
        }
        return layout(headline, {**fields, **behaviour})
