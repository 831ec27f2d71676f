"""Columns whose names say nothing are z-values only if nothing in the table speaks against it."""

import re
from collections.abc import Collection

import numpy as np

from nrfdr.common.text import quoted
from nrfdr.errors import InputError
from nrfdr.tables.meaning.ambiguity import ambiguous, flags
from nrfdr.tables.meaning.columns import MAYBE_EFFECT, Columns
from nrfdr.tables.meaning.names import words
from nrfdr.tables.meaning.tools import TOOLS


def unlabelled_z(columns: Columns, taken: Collection[int]) -> list[int]:
    table, chosen = columns.table, columns.leftover(taken)
    _offer_tools(columns)
    refuse_effects(columns, chosen)
    unlabelled_columns(columns, taken, "z, t or p")
    refuse_p_values(columns, chosen)
    for j in chosen:
        sizes = np.abs(columns.samples[j][0])
        if len(sizes) and (np.median(sizes) if len(sizes) >= 20 else columns.samples[j][0].min()) > 40:
            raise _refusal(columns, chosen, j, "is too large throughout to hold z-values")
        if len(sizes) >= 30 and sizes.max() <= 1 and not (np.abs(table.numbers(j)) > 1).any():
            raise _refusal(columns, chosen, j, "lies within ±1, as correlations do and z-values do not")
        # A χ² or F statistic, or a mean level, would make false discoveries if it passed for z.
        if (table.numbers(j) >= 0).sum() >= 30 and not (table.numbers(j) < 0).any():
            raise _refusal(columns, chosen, j, "is never negative, unlike z-values")
    return chosen


def unlabelled_columns(columns: Columns, taken: Collection[int], kind: str) -> list[int]:
    """The measurements that are left, of which there must be some, and none constant."""
    table, chosen = columns.table, columns.leftover(taken)
    if not chosen:
        raise InputError(
            f"{table.name}: no column looks like {kind}-values among {quoted(table.names, 20)}. If one "
            "holds test statistics, name it with --columns, and say what they are with --values"
        )
    unknown = [j for j in columns.named("unknown") if j not in taken and columns.content[j] != "text"]
    for j in unknown:  # A setting such as the batch must not pass for a shifted z-value.
        values = columns.samples[j][0]
        if len(values) >= 10 and (values == values[0]).all() and len(set(table.text(j))) == 1:
            raise _refusal(columns, chosen, j, "is constant, so it holds no statistics")
    if unclear := [j for j in unknown + columns.named("chi2") if j not in chosen]:
        table.warnings.append(
            f"{table.name}: {columns.quote(unclear)} left out, as they may not be statistics"
        )
    return chosen


def _refusal(columns: Columns, chosen: list[int], j: int, fault: str) -> InputError:
    table = columns.table
    rest = [k for k in chosen if k != j and columns.is_signed(k)]
    readings = _as_z(columns, rest)
    if not rest and "negative" in fault:
        readings[f"{flags(table, columns=chosen, values='chi2')} --df N"] = "if χ² with N degrees of freedom"
        readings[flags(table, columns=chosen, values="log10p")] = "if −log10 p"
    return ambiguous(table, f"column {columns.quote([j])} {fault}", readings)


def _as_z(columns: Columns, chosen: list[int]) -> dict[str, str]:
    given = flags(columns.table, columns=chosen, values="z")
    return {given: "if these are z-values, and no effects"} if chosen else {}


def _offer_tools(columns: Columns) -> None:
    """A table with no header, whose ids, numbers and p-values stand where a tool puts them."""
    table = columns.table
    for tool in TOOLS if not table.has_header else []:
        for names in (text.split() for text in tool.unnamed):
            if len(names) == len(table.names) and all(
                (content == "text") == name.endswith("_id")
                and not (name.startswith("pval") and columns.is_signed(j))
                and (not name.startswith("log2") or columns.is_signed(j))
                for j, (name, content) in enumerate(zip(names, columns.content, strict=True))
            ):
                raise ambiguous(
                    table,
                    "no header says what the columns hold",
                    {f"--tool {tool.flag}": f"if {tool.name} wrote it"},
                )


def refuse_effects(columns: Columns, chosen: list[int]) -> None:
    """Beside an effect, a standard error or an adjusted p-value, another number is seldom a z-value."""
    table, signed = columns.table, [j for j in chosen if columns.is_signed(j)]
    effects, errors, spreads = (
        columns.named("effect", "ratio"),
        columns.named("se"),
        columns.named("spread", "bound"),
    )
    adjusted = columns.named("adjusted") if table.header[-1] != "rejected" else []
    if (
        not adjusted
        and chosen
        and all(re.search(r"\b(stat|statistic|wald)\b", words(table.names[j])) for j in chosen)
    ):
        return
    if adjusted:
        cause = f"it has adjusted p-values ({columns.quote(adjusted)}), and unadjusted ones are needed"
        raise ambiguous(table, cause, {} if effects or errors or spreads else _as_z(columns, signed))
    if errors and (owners := effects or signed):
        pairs = (
            [(owners, errors)] if len(owners) == len(errors) else [([j], [k]) for j in owners for k in errors]
        )
        readings = {
            flags(table, columns=j, se=k): "if these are effects and their standard errors" for j, k in pairs
        }
        raise ambiguous(table, f"it is not clear which effect goes with {columns.quote(errors)}", readings)
    if chi2 := columns.named("chi2") if chosen else []:
        reading = {f"{flags(table, columns=chi2)} --df N": "for χ² with N degrees of freedom"}
        raise ambiguous(
            table,
            f"{columns.quote(chi2)} may be the test of {columns.quote(chosen)}",
            reading | _as_z(columns, signed),
        )
    if effects or len(spreads) >= len(signed) > 0:
        cause = (
            f"{columns.quote(effects or chosen)} seem to be effects, which need standard errors or p-values"
        )
        others = [j for j in signed if effects and MAYBE_EFFECT.isdisjoint(columns.stems[j].split())]
        cells = [
            j for j in effects if len(others) > 1 and re.fullmatch(r"beta( cells?)?", words(table.names[j]))
        ]
        raise ambiguous(table, cause, _as_z(columns, sorted(others + cells)))


def refuse_p_values(columns: Columns, chosen: list[int]) -> None:
    """A null z-value lies in [0, 1] with probability 0.34, so a column of them soon leaves it."""
    table, inside = columns.table, {}
    for j in chosen:
        values = table.numbers(j)
        values = values[~np.isnan(values)]
        if len(values) > 1 and 0 <= values.min() < values.max() <= 1:
            inside[j] = len(values)
    few = sum(inside.values()) >= 3 and len(inside) == len(chosen)
    suspects = [j for j, count in inside.items() if count >= 15 or (few and columns.roles[j] != "z")]
    if not suspects:
        return
    rest = [j for j in chosen if j not in suspects and columns.is_signed(j)]
    case = "if they are p-values" + ", each of its own study" * (len(suspects) > 1)
    readings = {flags(table, columns=suspects, values="p"): case}
    if len(rest) == len(suspects):
        readings = {
            flags(table, columns=suspects, values="p", sign=rest): f"{case}, beside their effects",
            flags(table, columns=rest, se=suspects): "if they are standard errors, beside their effects",
        }
    readings |= _as_z(columns, chosen if max(inside.values()) < 15 else rest)
    raise ambiguous(
        table, f"every value of {columns.quote(suspects)} lies in [0, 1], unlike z-values", readings
    )
