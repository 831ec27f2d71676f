"""What `nrfdr run` prints. It is plain text throughout, so that no id or name is ever read as markup."""

import textwrap
from dataclasses import asdict
from typing import Any

import numpy as np

from nrfdr.analysis.request import Request
from nrfdr.common.arrays import Mask
from nrfdr.common.text import quoted
from nrfdr.common.writing import is_formula
from nrfdr.core.protocol import rule_name
from nrfdr.core.stopping import Line, step_up_down
from nrfdr.nulls import GaussianNull, SampledNull
from nrfdr.procedures.gaps import radial_pvalue_of_known_cells
from nrfdr.result import Result
from nrfdr.tables import ZTable

_STRONGEST = 5


def as_text(data: ZTable, result: Result, request: Request, more: dict[str, str | None]) -> str:
    out, plot = request.out, request.plot
    found, omitted = int(result.rejected.sum()), len(result.z) - result.n
    masses = "exact masses" if result.n_draws is None else f"{result.n_draws:,} null draws"
    if result.n_draws is not None or result.filled is not None:
        masses += f", seed {result.seed}" + " (from the data's values)" * (request.seed is None)
    fields = {
        "data": f"n = {result.n:,}, d = {result.z.shape[1]}",
        "omitted": _omitted(data, result) if omitted else None,
        "filled": None if result.filled is None else _filled(result),
        "null": str(result.null) + (". See the warning" if result.warnings else ""),
        "method": f"{result.method}, rule {rule_name(result.rule)}, {masses}",
        "π0": None if result.pi0 is None else f"estimated at {result.pi0:.3f}",
        "discoveries": f"{found:,} of {result.n:,} at q = {result.q:g}",
        "strongest": quoted(_strongest(data, result), _STRONGEST) if found else None,
        "why none": result.why_nothing,
        "guarantee": result.guarantee.text,
        "FDP bound": str(result.fdp_statement(request.confidence)),
        "checks": str(result.checks),
        **more,
    }
    lines = [
        textwrap.fill(
            text, 100, initial_indent=f"{name:<13}", subsequent_indent=" " * 13, break_on_hyphens=False
        )
        for name, text in fields.items()
        if text
    ]
    if out is None:
        lines.append("Add -o FILE.csv to save the result of every row.")
    elif out != "-":
        escaped = 0 if out.lower().endswith(".xlsx") else sum(map(is_formula, data.ids))
        note = f"; {escaped:,} id(s) gained a leading ' so as not to be run as formulas" if escaped else ""
        lines.append(f"{'wrote':<13}{out}{note}")
    return "\n".join(lines + ([] if plot is None else [f"{'drew':<13}{plot}"]))


def _omitted(data: ZTable, result: Result) -> str:
    omitted, absent = len(result.z) - result.n, len(data.z) - data.matched
    if result.options["nan_policy"] == "fill":
        return f"{_rows(omitted)} with no value at all, kept in the output with empty results"
    causes = {"with a missing value": omitted - absent, "absent from a table": absent}
    listed = " and ".join(f"{_rows(count)} {cause}" for cause, count in causes.items() if count)
    strong = _strong_but_omitted(result)
    text = f"{listed}, kept in the output with empty results. Of these, {strong:,} looked strong"
    return text + (": --missing fill tests them all" if isinstance(result.null, GaussianNull) else "")


def _strong_but_omitted(result: Result) -> int:
    """How many omitted rows BH would reject, were every row tested by χ² on the cells that it has."""
    is_omitted = np.isnan(result.pvalues)
    if not is_omitted.any():
        return 0
    null = result.null.reference if isinstance(result.null, SampledNull) else result.null
    pvalues = radial_pvalue_of_known_cells(result.z, null)
    known = ~np.isnan(pvalues)
    n = int(known.sum())
    passes = step_up_down(pvalues[known], Line(n, 1, 0.0), start=n) <= result.q
    return int(np.count_nonzero(passes & is_omitted[known]))


def _filled(result: Result) -> str:
    gaps = _gaps_filled(result)
    return (
        f"{gaps.sum():,} missing cell(s) in {_rows(gaps.any(axis=1).sum())}, drawn from the null for the "
        "test and left empty in the output"
    )


def _gaps_filled(result: Result) -> Mask:
    return np.isnan(result.z) & ~np.isnan(result.pvalues)[:, None]


def _rows(count: int) -> str:
    return f"{count:,} row{'s' * int(count != 1)}"


def _strongest(data: ZTable, result: Result) -> list[str]:
    """The first discoveries by q-value, then by p-value, then by distance from 0."""
    rows = np.flatnonzero(result.rejected)
    distance = np.nanmax(np.abs(result.z[rows]), axis=1)
    order = np.lexsort((-distance, result.pvalues[rows], result.qvalues[rows]))
    return list(data.ids[rows[order[:_STRONGEST]]])


def as_fields(data: ZTable, result: Result, request: Request) -> dict[str, Any]:
    return {
        "n": result.n,
        "d": result.z.shape[1],
        "rows": len(result.z),
        "omitted": len(result.z) - result.n,
        "omitted_strong": _strong_but_omitted(result),
        "filled_cells": int(_gaps_filled(result).sum()),
        "matched": data.matched,
        "id": data.ids.name,
        "columns": list(result.columns),
        "folded": list(data.folded),
        "tables": [asdict(source) for source in data.sources],
        "null": str(result.null),
        "method": result.method,
        "rule": rule_name(result.rule),
        "options": result.options,
        "draws": result.n_draws,
        "seed": result.seed,
        "q": result.q,
        "pi0": result.pi0,
        "discoveries": int(result.rejected.sum()),
        "smallest_q": float(np.nanmin(result.qvalues)),
        "why_nothing": result.why_nothing,
        "guarantee": asdict(result.guarantee),
        "fdp_bound": result.fdp_statement(request.confidence).to_dict(),
        "checks": asdict(result.checks),
        "warnings": [*data.warnings, *result.warnings],
        "output": request.out,
        "plot": request.plot,
    }
