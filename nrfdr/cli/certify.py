"""`nrfdr certify`: review a rule or a procedure of the user's."""

import contextlib
import inspect
import json
import sys
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nrfdr.cli.options import Correction, Method, panel, split_names, with_options
from nrfdr.errors import InputError

if TYPE_CHECKING:
    from nrfdr.verify import Report

Level = StrEnum("Level", {"q": "q", "pi0_q": "pi0*q", "fwer": "fwer"})
Dependence = StrEnum("Dependence", "none positive any")

_claim, _rule, _hunt = panel("The claim"), panel("For a rule"), panel("The cases")


def _claim_options(
    takes: Annotated[
        str,
        _claim(
            "z, p or e: f(values, q). signs: f(w, q), for knockoff statistics. draws: f(z, draws, q). "
            "side: f(p, x, q).",
            metavar="KIND",
        ),
    ] = "z",
    claim: Annotated[Level, _claim("The bound on the FDR, or fwer. Quote 'pi0*q' in a shell.")] = Level.q,
    dependence: Annotated[Dependence, _claim("What it claims to survive.")] = Dependence.none,
    no_ties: Annotated[bool, _claim("It is only for continuous values.", "--no-ties")] = False,
    online: Annotated[bool, _claim("The rows are a stream, and it must not look ahead.", "--online")] = False,
    q: Annotated[float, _claim("The FDR level.", "-q", "--q", metavar="Q")] = 0.1,
    d: Annotated[int, _claim("The number of columns of z.", "-d", "--d", metavar="D")] = 2,
) -> Any:
    from nrfdr.common.arguments import require_count, require_share
    from nrfdr.common.arrays import MAX_COLUMNS
    from nrfdr.verify.certifier.claim import StatedClaim

    require_share("-q", q)
    require_count("-d", d, MAX_COLUMNS)
    named: list[Any] = [takes, claim.value, dependence.value, not no_ties, online]
    return StatedClaim(q, d, *named)


def _rule_options(
    method: Annotated[Method | None, _rule("What runs the rule; peel by default.")] = None,
    adaptive: Annotated[bool, _rule("peel: estimate π0.", "--adaptive")] = False,
    correction: Annotated[Correction | None, _rule("nr: lower the level.")] = None,
    initial_mass: Annotated[
        float | None, _rule("nr: the initial region's null mass.", metavar="MASS")
    ] = None,
    no_tail: Annotated[bool, _rule("Spend none of q on far-out rows.", "--no-tail")] = False,
) -> tuple[Method | None, dict[str, Any]]:
    from nrfdr.common.arguments import require_share

    if adaptive and method == Method.nr:
        raise InputError("--adaptive belongs to --method peel, not nr")
    for flag, value in (("--correction", correction), ("--initial-mass", initial_mass)):
        if value is not None and method != Method.nr:
            raise InputError(f"{flag} belongs to --method nr, not peel")
    options: dict[str, Any] = {"adaptive": True} if adaptive else {}
    options |= {"correction": correction.value} if correction else {}
    options |= {"tail": False} if no_tail else {}
    if initial_mass is not None:
        require_share("--initial-mass", initial_mass, zero_allowed=True)
        options["initial_mass"] = initial_mass
    return method, options


@with_options(stated=_claim_options, for_rule=_rule_options)
def certify(
    target: Annotated[
        str,
        typer.Argument(
            metavar="FILE:NAME",
            help="A procedure in a .py or .R file, a rule(seen), or mixture, kernel or radial.",
        ),
    ],
    stated: Any,
    for_rule: tuple[Method | None, dict[str, Any]],
    n: Annotated[list[str] | None, _hunt("Only these numbers of rows.", "-n", "--n", metavar="N,N")] = None,
    cases: Annotated[str | None, _hunt("Your own case, or a list of them.", metavar="FILE.py:NAME")] = None,
    runs: Annotated[
        int | None, _hunt("Hunt for this many runs, however long they take.", metavar="N")
    ] = None,
    seed: Annotated[int, _hunt("The seed of the simulations.", metavar="N")] = 0,
    timeout: Annotated[float, _hunt("For R: a call that takes longer is a hang.", metavar="SECONDS")] = 30.0,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 3 if the review is inconclusive.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
) -> None:
    """Look for an FDR above the claim of any procedure, or of your own rule. Exit status 1 if one is found.

    Unless it takes z-values alone, a procedure is first tried exactly, on small cases.

    A rule also gets the run-time checks, an exact enumeration, and its power beside the oracle's.

    Example: nrfdr certify theirs.py:adjust --takes p --dependence positive
    """
    from rich.console import Console

    from nrfdr.cli.user_code import load_rule
    from nrfdr.common.arguments import require_count
    from nrfdr.verify import QuickProcedure, load
    from nrfdr.verify.certifier.certification import DEFAULT_BUDGET
    from nrfdr.verify.certifier.review import Review, Setup
    from nrfdr.verify.certifier.simulated.catalogue import Catalogue, as_sizes
    from nrfdr.verify.certifier.simulated.hunt import Budget
    from nrfdr.verify.certifier.subject import Subject
    from nrfdr.verify.r_procedure import RProcedure
    from nrfdr.verify.user_code import loaded

    (method, options), sizes = for_rule, as_sizes(_sizes(n), stated)
    budget = None if runs is None else Budget(require_count("--runs", runs))
    if cases and _is_in_r(cases):
        raise InputError(f"--cases takes FILE.py:NAME, also for a procedure in R, got {cases}")
    if seed < 0:
        raise InputError(f"--seed cannot be negative, got {seed}")

    # What the user's code prints must not mix with the report.
    with (
        contextlib.redirect_stdout(sys.stderr),
        Console(stderr=True).status("Loading") as status,
        loaded(target if _is_in_r(target) else load_rule(target), timeout) as found,
    ):
        catalogue = Catalogue(stated, sizes, load(cases) if cases else None)
        own_cases = f"cases = load({cases!r})\n" if cases else ""
        if isinstance(found, RProcedure) or _is_procedure(found, stated.takes):
            if method or options:
                raise InputError(f"{target} is a whole procedure: --method and its options need a rule")
            subject = Subject(found, stated.q, _every_so_often(lambda calls: status.update(f"Run {calls:,}")))
            setup = Setup(f"procedure = load({target!r})\n{own_cases}", ["load"])
            report = Review(subject, catalogue, budget or DEFAULT_BUDGET, seed, setup).run()
        elif stated.takes != "z":
            raise InputError(
                f"{target} has no argument for q, so it is read as a rule, and --takes needs a procedure. "
                f"Write it as a function of {stated.kind.signature}"
            )
        else:
            from nrfdr.verify.certifier.rule_trial import RULE_BUDGET, try_rule

            def rule_setup(form: QuickProcedure) -> Setup:
                code = f"procedure = QuickProcedure(load({target!r}), {form.method!r}, {form.options!r})\n"
                return Setup(code + own_cases, ["QuickProcedure", "load"])

            procedure = QuickProcedure(found, (method or Method.peel).value, options)
            report = try_rule(procedure, catalogue, seed, budget or RULE_BUDGET, rule_setup, status.update)
    print(json.dumps(_as_fields(report, stated, seed), indent=2) if as_json else report)
    raise typer.Exit({"passed": 0, "failed": 1, "inconclusive": 3 if strict else 0}[report.verdict])


def _is_in_r(target: str) -> bool:
    return (target.rpartition(":")[0] or target).lower().endswith(".r")


def _sizes(texts: list[str] | None) -> list[int] | None:
    names = split_names(texts)
    for name in names or []:
        # "1,000" would otherwise be the sizes 1 and 0, and "2,050" the sizes 2 and 50.
        if not name.strip().isdecimal() or name.startswith("0"):
            raise InputError(f"-n takes whole numbers above 0, such as 500,5000, got {','.join(texts or [])}")
    return None if names is None else [int(name) for name in names]


def _every_so_often(show: Any) -> Any:
    """A quick procedure takes less time than showing its progress does."""
    return lambda calls: show(calls) if calls < 1_000 or calls % 100 == 0 else None


def _as_fields(report: "Report", claim: Any, seed: int) -> dict[str, Any]:
    from fractions import Fraction

    from nrfdr.verify.certifier.exact.wording import short

    return {
        "passed": report.passed,
        "verdict": report.verdict,
        "reasons": list(report.reasons),
        "exact": report.exact,
        "fdr": None if report.fdr is None else float(report.fdr),
        "fraction": str(short(report.fdr)) if isinstance(report.fdr, Fraction) else None,
        "runs": report.runs,
        "largest_ratio": report.largest_ratio,
        "detectable_excess": report.detectable_excess,
        "upper_bound": report.upper_bound,
        "takes": claim.takes,
        "claim": claim.level,
        "dependence": claim.dependence,
        "ties": claim.ties,
        "online": claim.online,
        "q": claim.q,
        "seed": seed,
        "snippet": report.snippet,
        "text": report.text,
    }


def _is_procedure(function: Any, takes: str) -> bool:
    """A rule takes one argument. A procedure needs two, or has a second one named q, or `--takes` says so."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return takes != "z"
    if takes != "z":
        return len(parameters) > 1 or any(each.kind is each.VAR_POSITIONAL for each in parameters)
    if len(parameters) < 2 or parameters[1].kind > inspect.Parameter.POSITIONAL_OR_KEYWORD:
        return False
    return parameters[1].default is inspect.Parameter.empty or parameters[1].name == "q"
