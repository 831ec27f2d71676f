"""What `nrfdr run` prints. It is plain text throughout, so that no id or name is ever read as markup."""

import textwrap
from dataclasses import asdict
from typing import Any

import numpy as np

from nrfdr.analysis.request import Request
from nrfdr.analysis.side_information import ABOUT_SIDE
from nrfdr.common.arrays import Mask
from nrfdr.common.text import quoted
from nrfdr.common.writing import is_formula
from nrfdr.core.protocol import rule_name
from nrfdr.core.stopping import Line, step_up_down
from nrfdr.nulls import GaussianNull, SampledNull
from nrfdr.procedures.competition import CompeteResult, LocateResult
from nrfdr.procedures.gaps import radial_pvalue_of_known_cells
from nrfdr.result import Result
from nrfdr.result.statement import FdpStatement
from nrfdr.tables import ZTable
from nrfdr.tables.writing import AnyResult

_STRONGEST = 5


def as_text(data: ZTable, result: AnyResult, request: Request, more: dict[str, str | None]) -> str:
    out, plot = request.out, request.plot
    omitted, pi0 = len(result.z) - result.n, result.pi0 if isinstance(result, Result) else None
    is_about_side = [message.startswith(ABOUT_SIDE) for message in result.warnings]
    side = "" if isinstance(result, Result) or not request.side else str(result.side)
    fields = {
        "data": f"n = {result.n:,}, d = {result.z.shape[1]}",
        "omitted": _omitted(data, result) if omitted else None,
        "filled": _filled(result) if _gaps_filled(result).any() else None,
        "side": side + ". See the warning" * any(is_about_side),
        "null": str(result.null) + ". See the warning" * (not all(is_about_side)),
        "method": _method(result, request),
        "π0": None if pi0 is None else f"estimated at {pi0:.3f}",
        **(_cells_found(result) if isinstance(result, LocateResult) else _rows_found(data, result)),
        "why none": result.why_nothing,
        "guarantee": result.guarantee.text,
        "FDP bound": _fdp_bound(result, request.confidence),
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


def _method(result: AnyResult, request: Request) -> str:
    seed = f", seed {result.seed}" + " (from the data's values)" * (request.seed is None)
    if isinstance(result, LocateResult):
        return f"locate, {result.design} for each cell{seed}"
    if isinstance(result, CompeteResult):
        masses = f"{result.design} in each row{seed}"
    elif result.n_draws is None:
        masses = "exact masses" + seed * (result.filled is not None)
    else:
        masses = f"{result.n_draws:,} null draws{seed}"
    return f"{result.method}, rule {rule_name(result.rule)}, {masses}"


def _rows_found(data: ZTable, result: Result | CompeteResult) -> dict[str, str | None]:
    found = int(result.rejected.sum())
    return {
        "discoveries": f"{found:,} of {result.n:,} at q = {result.q:g}",
        "strongest": quoted(_strongest(data, result), _STRONGEST) if found else None,
    }


def _cells_found(result: LocateResult) -> dict[str, str | None]:
    cells, rows = int(result.rejected.sum()), int(result.rejected.any(axis=1).sum())
    return {
        "discoveries": f"{cells:,} cell{'s' * (cells != 1)}, in {rows:,} of {_rows(result.n)}, at q = "
        f"{result.q:g} in each column",
        "by column": result.describe_columns(),
        "patterns": result.describe_patterns(),
    }


def _fdp_bound(result: AnyResult, confidence: float) -> str:
    if not isinstance(result, LocateResult):
        return str(result.fdp_statement(confidence))
    found = {name: each for name, each in _by_column(result, confidence).items() if each.discoveries}
    first = next(iter(found.values()), None)
    if first is None or first.withheld:
        return str(first or "")
    real = ", ".join(f"{name}: {each.real_at_least:,}" for name, each in found.items())
    return f"With {first.confidence_text} in each column by itself, at least this many are real. {real}"


def _by_column(result: LocateResult, confidence: float) -> dict[str, FdpStatement]:
    return {name: result.fdp_statement(confidence, column=name) for name in result.columns}


def _is_omitted(result: AnyResult) -> Mask:
    return np.asarray(np.isnan(result.qvalues.reshape(len(result.z), -1)).all(axis=1))


def _omitted(data: ZTable, result: AnyResult) -> str:
    omitted, absent = len(result.z) - result.n, len(data.z) - data.matched
    if result.options["nan_policy"] == "fill":
        return f"{_rows(omitted)} with no value at all, kept in the output with empty results"
    causes = {"with a missing value": omitted - absent, "absent from a table": absent}
    listed = " and ".join(f"{_rows(count)} {cause}" for cause, count in causes.items() if count)
    strong = _strong_but_omitted(result)
    text = f"{listed}, kept in the output with empty results. Of these, {strong:,} looked strong"
    return text + (": --missing fill tests them all" if isinstance(result.null, GaussianNull) else "")


def _strong_but_omitted(result: AnyResult) -> int:
    """How many omitted rows BH would reject, were every row tested by χ² on the cells that it has."""
    is_omitted = _is_omitted(result)
    if not is_omitted.any() or result.null is None:
        return 0
    null = result.null.reference if isinstance(result.null, SampledNull) else result.null
    pvalues = radial_pvalue_of_known_cells(result.z, null)
    known = ~np.isnan(pvalues)
    n = int(known.sum())
    passes = step_up_down(pvalues[known], Line(n, 1, 0.0), start=n) <= result.q
    return int(np.count_nonzero(passes & is_omitted[known]))


def _filled(result: AnyResult) -> str:
    gaps = _gaps_filled(result)
    use = "to help test the other cells," if isinstance(result, LocateResult) else "for the test"
    return (
        f"{gaps.sum():,} missing cell(s) in {_rows(gaps.any(axis=1).sum())}, drawn from the null {use} "
        "and left empty in the output"
    )


def _gaps_filled(result: AnyResult) -> Mask:
    return np.isnan(result.z) & ~_is_omitted(result)[:, None]


def _rows(count: int) -> str:
    return f"{count:,} row{'s' * int(count != 1)}"


def _strongest(data: ZTable, result: Result | CompeteResult) -> list[str]:
    """The first discoveries by q-value, then by p-value if there is one, then by distance from 0."""
    rows = np.flatnonzero(result.rejected)
    distance = np.nanmax(np.abs(result.z[rows]), axis=1)
    pvalues = [result.pvalues[rows]] if isinstance(result, Result) else []
    order = np.lexsort((-distance, *pvalues, result.qvalues[rows]))
    return list(data.ids[rows[order[:_STRONGEST]]])


def as_fields(data: ZTable, result: AnyResult, request: Request) -> dict[str, Any]:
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
        "rule": None if isinstance(result, LocateResult) else rule_name(result.rule),
        "options": result.options,
        "draws": result.n_draws if isinstance(result, Result) else None,
        "seed": result.seed,
        "q": result.q,
        "pi0": result.pi0 if isinstance(result, Result) else None,
        "discoveries": int(result.rejected.sum()),
        "smallest_q": float(np.nanmin(result.qvalues)),
        "why_nothing": result.why_nothing,
        "guarantee": asdict(result.guarantee),
        "fdp_bound": None
        if isinstance(result, LocateResult)
        else result.fdp_statement(request.confidence).to_dict(),
        "checks": asdict(result.checks),
        "warnings": [*data.warnings, *result.warnings],
        "output": request.out,
        "plot": request.plot,
        **({} if isinstance(result, Result) else _competition_fields(result, request.confidence)),
    }


def _competition_fields(result: CompeteResult | LocateResult, confidence: float) -> dict[str, Any]:
    side = result.side
    fields: dict[str, Any] = {
        "side": [
            {"name": name, "labels": levels and len(levels), "missing": int(np.isnan(values).sum())}
            for name, levels, values in zip(side.names, side.levels, side.values.T, strict=True)
        ],
        "decoys": result.n_decoys,
        "mirrors": result.n_mirrors,
    }
    if isinstance(result, LocateResult):
        fields["by_column"] = {
            name: {"discoveries": each.discoveries, "fdp_bound": each.to_dict()}
            for name, each in _by_column(result, confidence).items()
        }
        fields["patterns"] = [
            {"columns": [result.columns[j] for j in columns], "rows": rows}
            for columns, rows in result.patterns
        ]
    return fields
