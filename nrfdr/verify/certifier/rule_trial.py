"""The review of a rule by `nrfdr certify`: the checks, the exact FDR, the hunt, and its power."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

import theory
from nrfdr.common.arrays import Floats
from nrfdr.core.seeds import stream
from nrfdr.errors import InputError, StoppingSetError
from nrfdr.result import Result
from nrfdr.study.baselines import benjamini_hochberg, chi_square
from nrfdr.verify.certifier.quick_procedure import QuickProcedure
from nrfdr.verify.certifier.review import Review, Setup
from nrfdr.verify.certifier.simulated.catalogue import Catalogue
from nrfdr.verify.certifier.simulated.gaussian import GaussianCase
from nrfdr.verify.certifier.simulated.hunt import Budget
from nrfdr.verify.certifier.subject import Subject
from nrfdr.verify.machine import CODE_ERRORS, raise_if_the_machine_failed
from nrfdr.verify.report import Report, layout, one_line
from nrfdr.verify.small_case import SmallCase

RULE_BUDGET = Budget(runs=10_000, seconds=20)

_POWER_ROWS, _POWER_RUNS = 1_000, 5
_EXACT_LEVEL = 0.5  # Large enough for rejections in tiny problems, and a float holds it exactly.


def try_rule(
    procedure: QuickProcedure,
    catalogue: Catalogue,
    seed: int,
    budget: Budget,
    setup: Callable[[QuickProcedure], Setup],
    on_stage: Callable[[str], None],
) -> Report:
    """Put the rule through each stage in turn. `setup` writes the snippet's code for a procedure."""
    rng, q, d = stream(seed, "rule trial"), catalogue.claim.q, catalogue.claim.d
    counted = _Counted(procedure)
    try:
        with warnings.catch_warnings(action="ignore"):
            on_stage("Running the checks")
            checked = _check_definition_1(counted, q, d, rng)
            on_stage("Enumerating small problems")
            exact = _enumerate(counted, d, rng)
            on_stage("Comparing with the oracle")
            power = _compare_power(counted, q, d, rng)
    except StoppingSetError as error:
        fields = {"found": str(error), "covered": f"{counted.runs:,} runs in all."}
        return Report(False, layout("checks failed: the rule is not admissible", fields), counted.runs)
    texts, runs = [checked, exact.text, power], counted.runs
    reasons: list[str] = []
    for title, form in procedure.forms().items():
        subject = Subject(form, q, lambda calls: on_stage(f"Hunting: run {calls:,}"))
        hunt = Review(subject, catalogue, budget, seed, setup(form)).run()
        texts.append(f"{title}:\n{hunt.text}" if title else hunt.text)
        runs += hunt.runs
        reasons += hunt.reasons
        if not hunt.passed:
            break
    text = "\n\n".join([f"{runs:,} runs, over these stages:", *texts])
    passed = exact.passed and hunt.passed
    unsettled = tuple(dict.fromkeys(reasons)) if passed else ()
    return replace(
        hunt, passed=passed, text=text, runs=runs, exact=exact.exact or hunt.exact, reasons=unsettled
    )


class _Counted:
    """The procedure as a user would call it, with a count of the calls."""

    def __init__(self, procedure: QuickProcedure) -> None:
        self.procedure, self.method, self.options = procedure, procedure.method, procedure.options
        self.runs = 0

    def __call__(self, z: Floats, q: float, **more: Any) -> Result:
        self.runs += 1
        return self.procedure.in_full(z, q, **more)


def _check_definition_1(procedure: _Counted, q: float, d: int, rng: np.random.Generator) -> str:
    cases = [GaussianCase(n, d) for n in (2, 200)] + [
        GaussianCase(n, d, n // 4, shape, 4.0) for n, shape in ((20, "tied"), (100, "first"), (500, "sphere"))
    ]
    results, errors = [], {}
    for case in cases:
        try:
            results.append(procedure(case.sample(rng)[0], q, rng=rng))
        except StoppingSetError:
            raise
        except CODE_ERRORS as error:
            raise_if_the_machine_failed(error)
            errors[case] = error
    if not results:
        last = errors[cases[-1]]
        raise InputError(
            f"the rule fails on every problem with d = {d}: {one_line(last)}. If it is a whole procedure, "
            "name its second argument q, or say what it takes, as with --takes p"
        ) from last
    fields = {
        "guarantee": f"FDR ≤ {results[-1].guarantee.bound:.4g}, unless the rule was built from the data.",
        "raised": "; ".join(f"{one_line(error)} ({case})" for case, error in errors.items()),
    }
    return layout(f"checks passed: Definition 1 held in {len(results)} runs of {procedure.method}", fields)


def _enumerate(procedure: _Counted, d: int, rng: np.random.Generator) -> Report:
    """Compare the exact FDR on small pools with the bound that holds pool by pool."""
    is_nr = procedure.method == "nr"
    name, corrected = (
        ("nr with the harmonic correction", {"correction": "harmonic"}) if is_nr else ("peel", {})
    )
    is_as_requested = corrected.items() <= procedure.options.items()
    is_adaptive = procedure.options.get("adaptive", False)
    ratios, own_ratios, error = [], [], None
    for case in _small_cases(d, rng):
        try:
            fdr = case.fdr(procedure, **corrected)
            own = fdr if is_as_requested else case.fdr(procedure)
        except CODE_ERRORS as raised:
            raise_if_the_machine_failed(raised)
            error = error or one_line(raised)
            continue
        ratios.append(fdr / (Fraction(case.q) if is_adaptive else case.nominal))
        own_ratios.append(own / case.nominal)
    skipped = error and f"The rule raised on some pools, first with {error}"
    if not ratios:
        return Report(True, layout("exact enumeration was not possible", {"skipped": skipped}), 0)
    passed, bound = max(ratios) <= 1, "q" if is_adaptive else "(π0·q)"
    fields = {
        "found": f"The largest FDR/{bound} of {name} was {max(ratios)}. It must be at most 1.",
        "as given": None
        if is_as_requested
        else f"The largest FDR/(π0·q) of nr with your options was {max(own_ratios)}. That is given one "
        "pool, so a value above 1 is only a warning sign.",
        "skipped": skipped,
    }
    verdict = "passed" if passed else "failed"
    headline = f"exact enumeration {verdict}: every labelling of {len(ratios)} pools, at q = {_EXACT_LEVEL}"
    return Report(passed, layout(headline, fields), 0, exact=not passed)


def _small_cases(d: int, rng: np.random.Generator) -> list[SmallCase]:
    cases = []
    for size, n0, n1, shape in (
        (8, 1, 0, "first"), (8, 1, 1, "first"), (24, 1, 3, "diagonal"), (12, 2, 1, "last"),
        (12, 2, 2, "tied"),
    ):  # fmt: skip
        z, is_null = GaussianCase(size + n1, d, n1, shape, 8.0).sample(rng)
        # Rounding makes ties.
        pool = z[is_null].round() if shape == "tied" else z[is_null]
        cases.append(SmallCase(pool.tolist(), n0, z[~is_null].tolist(), _EXACT_LEVEL))
    return cases


def _compare_power(procedure: _Counted, q: float, d: int, rng: np.random.Generator) -> str:
    first, diagonal = np.eye(d)[0], np.full(d, d**-0.5)
    alternatives = {
        "20% shifted by 2.5 along the diagonal": (0.2, [2.5 * diagonal]),
        "2% shifted by 4 in the first column": (0.02, [4 * first]),
        "10% shifted by ±3 in the first column": (0.1, [3 * first, -3 * first]),
    }
    lines = [
        f"power: the share of non-nulls found at q = {q:g}, over {_POWER_RUNS} runs with n = {_POWER_ROWS:,}",
        f"  {'non-nulls':<40}{'rule':>8}{'oracle':>8}{'χ² BH':>8}",
    ]
    for name, (share, means) in alternatives.items():
        oracle, n1 = theory.Oracle(1 - share, means), round(share * _POWER_ROWS)
        data = rng.standard_normal((_POWER_RUNS, _POWER_ROWS, d))
        data[:, :n1] += np.resize(means, (n1, d))
        try:
            masks = [procedure(z, q, rng=rng, check=False).rejected for z in data]
            found = f"{np.mean(np.array(masks)[:, :n1]):.2f}"
        except CODE_ERRORS as error:
            raise_if_the_machine_failed(error)
            found = "raised"
        level = min(q / (1 - share), 1.0) if procedure.options.get("adaptive") else q
        best = np.mean([benjamini_hochberg(oracle.pvalues(z), level)[:n1] for z in data])
        radial = np.mean([chi_square(z, q)[:n1] for z in data])
        lines.append(f"  {name:<40}{found:>8}{best:>8.2f}{radial:>8.2f}")
    return "\n".join([*lines, "  The oracle knows the non-nulls' law, and is held to the same FDR."])
