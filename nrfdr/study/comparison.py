"""A study's table for people to read: as text, and as Markdown beside the paper's printed figures."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from nrfdr.study.printed import COLUMN_OF, Table

_ROUNDING = 0.005  # The paper prints two decimals.
_RATES = ("fdr", "fnr")


def as_lines(table: pd.DataFrame, cell: Sequence[str]) -> list[list[str]]:
    """A header, and a line for each method in each cell. `cell` names the columns that tell cells apart."""
    has_printed = "printed_fdr" in table and table["printed_fdr"].notna().any()
    lines = [
        [
            *cell,
            "method",
            "FDR",
            "FNR",
            "power",
            "CPU seconds",
            "replicates",
            *["printed FDR/FNR"] * int(has_printed),
        ]
    ]
    for row in table.to_dict("records"):
        rates = [plus_minus(row[name], row[f"{name}_se"]) for name in (*_RATES, "power", "seconds")]
        count = f"{row['replicates']}" + (f" ({row['failed']} more failed)" if row["failed"] else "")
        is_printed = has_printed and not math.isnan(row["printed_fdr"])
        printed = f"{row['printed_fdr']:.2f}/{row['printed_fnr']:.2f}" if is_printed else ""
        lines.append(
            [*(str(row[name]) for name in cell), row["method"], *rates, count, *[printed] * int(has_printed)]
        )
    return lines


def aligned(lines: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def markdown_table(lines: Sequence[Sequence[str]]) -> str:
    rows = ["| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines]
    return "\n".join([rows[0], "|" + "---|" * len(lines[0]), *rows[1:]])


def as_markdown(table: pd.DataFrame, printed: Table) -> str:
    """A row for each n and d, and then how far each printed column is reproduced."""
    cells: dict[tuple[int, int], dict[str, Any]] = {}
    for row in table.to_dict("records"):
        cells.setdefault((row["n"], row["d"]), {})[row["method"]] = row
    methods = list(dict.fromkeys(table["method"]))
    in_paper = {name for cell in cells for name in printed.get(cell, {})}

    # Each printed column stands just before the first method that reproduces it.
    columns: list[tuple[str, bool]] = []
    for method in methods:
        if COLUMN_OF.get(method) in in_paper:
            columns.append((COLUMN_OF[method], True))
        columns.append((method, False))
    judged = "NR" in in_paper and "peel-adaptive" in methods
    columns = list(dict.fromkeys(columns + [("NR", True)] * judged))

    header = [f"printed {name}" if is_printed else f"`{name}`" for name, is_printed in columns]
    lines = [["n", "d", *header, *["beats NR"] * judged]]
    for cell, rows in cells.items():
        paper = printed.get(cell, {})
        line = [
            _printed(paper.get(name)) if is_printed else _ours(rows.get(name)) for name, is_printed in columns
        ]
        lines.append([*map(str, cell), *line, *[_beats(rows.get("peel-adaptive"), paper.get("NR"))] * judged])

    parts = [_caption(table), markdown_table(lines)]
    if judged:
        parts.append(_tally([line[-1] for line in lines[1:]]))
    compared = table.dropna(subset=["fdr_se", "printed_fdr"]) if in_paper else table[:0]
    if len(compared):
        parts.append(_agreement(compared))
    return "\n\n".join(parts)


def plus_minus(value: float, error: float, sign: str = "") -> str:
    if math.isnan(value):
        return "-"
    return f"{value:{sign}.3f}" + ("" if math.isnan(error) else f" ± {error:.3f}")


def _short(value: float, digits: int) -> str:
    return f"{value:.{digits}f}".removeprefix("0")


def _printed(pair: tuple[float, float] | None) -> str:
    return "/".join(_short(value, 2) for value in pair or ())


def _ours(row: dict[str, Any] | None) -> str:
    if row is None:
        return ""
    figures = [
        _short(row[rate], 3) + ("" if math.isnan(error := row[f"{rate}_se"]) else f"({1000 * error:.0f})")
        for rate in _RATES
        if row["replicates"]
    ]
    return f"{'/'.join(figures)} {row['failed']} failed".strip() if row["failed"] else "/".join(figures)


def _caption(table: pd.DataFrame) -> str:
    tried = (table["replicates"] + table["failed"]).groupby(table["n"]).agg(["min", "max"])
    counts = {n: f"{low:,}" + f" to {high:,}" * (high > low) for n, low, high in tried.itertuples()}
    each = ", ".join(f"{count} at n = {n:,}" for n, count in counts.items())
    replicates = each if len(set(counts.values())) > 1 else next(iter(counts.values()))
    return f"FDR/FNR, with standard errors in thousandths in brackets. Replicates in each cell: {replicates}."


def _beats(row: dict[str, Any] | None, nr: tuple[float, float] | None) -> str:
    """Whether the FNR is below the printed one: in brackets if rounding and chance could explain it."""
    if row is None or nr is None or row["failed"]:
        return ""
    gap = nr[1] - row["fnr"]
    answer = "yes" if gap > 0 else "no"
    return answer if abs(gap) > _ROUNDING + 2 * row["fnr_se"] else f"({answer})"


def _tally(verdicts: list[str]) -> str:
    clear_yes, yes, no, clear_no = map(verdicts.count, ("yes", "(yes)", "(no)", "no"))
    return (
        f"`peel-adaptive` has a lower FNR than the printed NR column in {clear_yes + yes} of "
        f"{clear_yes + yes + no + clear_no} cells. By more than the paper's rounding and two standard "
        f"errors, it is lower in {clear_yes} and higher in {clear_no}; the other verdicts are in brackets."
    )


def _agreement(compared: pd.DataFrame) -> str:
    facts = ("cells that agree", "mean gap", "largest gap")
    lines = [["printed column", "method", *(f"{rate.upper()}: {fact}" for rate in _RATES for fact in facts)]]
    for method, rows in compared.groupby("method", sort=False):
        line = [COLUMN_OF[str(method)], f"`{method}`"]
        for rate in _RATES:
            gaps = rows[rate] - rows[f"printed_{rate}"]
            agree = gaps.abs() <= _ROUNDING + 3 * rows[f"{rate}_se"] + 1e-12
            line += [f"{agree.sum()} of {len(rows)}", f"{gaps.mean():+.3f}", f"{max(gaps, key=abs):+.3f}"]
        lines.append(line)
    return (
        "A gap is the reproduced value minus the printed one. A cell agrees if its gap is within the paper's "
        f"rounding, {_ROUNDING}, plus three standard errors.\n\n{markdown_table(lines)}"
    )
