"""Columns whose names say nothing are z-values only if nothing in the table speaks against it."""

import re
from collections.abc import Collection

import numpy as np

from nrfdr.common.text import quoted
from nrfdr.errors import InputError
from nrfdr.tables.meaning.ambiguity import ambiguous, flags, warn_of_readings
from nrfdr.tables.meaning.columns import MAYBE_EFFECT, Columns
from nrfdr.tables.meaning.names import words
from nrfdr.tables.meaning.tool_format import Tool
from nrfdr.tables.meaning.tools import TOOLS
from nrfdr.tables.meaning.z_evidence import beside_error, is_tested_by, lies_between, why_not_z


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
    readings = as_z(columns, rest)
    if not rest and "negative" in fault:
        readings[f"{flags(table, columns=chosen, values='chi2')} --df N"] = "if χ² with N degrees of freedom"
        readings[flags(table, columns=chosen, values="log10p")] = "if −log10 p"
    return ambiguous(table, f"column {columns.quote([j])} {fault}", readings)


def as_z(columns: Columns, chosen: list[int]) -> dict[str, str]:
    given = flags(columns.table, columns=chosen, values="z")
    return {given: "if these are z-values, and no effects"} if chosen else {}


def _offer_tools(columns: Columns) -> None:
    for tool in TOOLS if not columns.table.has_header else []:
        if omitted_header(columns, tool):
            reading = {f"--tool {tool.flag}": f"if {tool.name} wrote it"}
            raise ambiguous(columns.table, "no header says what the columns hold", reading)


def omitted_header(columns: Columns, tool: Tool) -> list[str] | None:
    """The header that the tool left out, if the ids, numbers and p-values stand where it puts them."""

    def fits(j: int, name: str) -> bool:
        if name.endswith("_chr"):
            return True
        if (columns.content[j] == "text") != (name.endswith("_id") or name == "strand"):
            return False
        return (
            columns.is_signed(j)
            if name.startswith("log2")
            else not (name[1:4] == "val" and columns.is_signed(j))
        )

    headers = (names for names in map(str.split, tool.unnamed) if len(names) == len(columns.content))
    return next((names for names in headers if all(map(fits, range(len(names)), names))), None)


def refuse_effects(columns: Columns, chosen: list[int], *, is_stated: bool = False) -> None:
    """Beside an effect, a standard error or an adjusted p-value, a column may hold effects and not z-values.

    It is refused if its numbers say so. Otherwise there is a warning, unless a flag has stated what it holds.
    """
    if not (found := _other_readings(columns, chosen)):
        return
    (cause, readings), signed = found, [j for j in chosen if columns.is_signed(j)]
    needs_others = columns.named("chi2") or (columns.named("adjusted") and columns.named("effect"))
    if not signed or needs_others:
        raise ambiguous(columns.table, cause, readings)
    if evidence := why_effects(columns, signed):
        raise ambiguous(columns.table, f"{cause}. {evidence}", readings)
    companions = columns.named("effect", "ratio", "se", "spread", "bound", "adjusted")
    if not is_stated:
        choice = (
            f"{columns.quote(signed)} taken as z-values, and {columns.quote(companions)} left out. Effects "
            "are no z-values: they need their standard errors or unadjusted p-values"
        )
        warn_of_readings(columns.table, choice, as_z(columns, signed) | readings)
    elif effects := columns.named("effect"):
        columns.table.warnings.append(f"{columns.table.name}: {columns.quote(effects)} left out, as effects")


def why_effects(columns: Columns, signed: list[int]) -> str | None:
    """What shows that these columns are no z-values, if anything does."""
    table, errors, bounds = columns.table, columns.named("se"), columns.named("bound")
    tests = columns.named("adjusted", "logp", "log10p")
    for j in signed[:50]:
        name = f"Column {columns.quote([j])}"
        if fault := why_not_z(table, j):
            return f"{name} {fault}"
        if any(beside_error(table, j, k) == "effect" for k in errors[:50]):
            return f"{name} is on the scale of the standard errors"
        if lies_between(table, j, bounds[:100]):
            return f"{name} lies inside the intervals"
        # A single p-value may be that of several columns together.
        if len(signed) <= len(tests) <= 10 and (own := [k for k in tests if is_tested_by(table, j, k)]):
            return f"{name} does not put the rows in the order of {columns.quote(own)}, as a statistic would"
    if len(columns.named("se", "spread")) >= len(signed) and all(map(columns.is_named_like_effect, signed)):
        return "The names say so"
    return None


def _other_readings(columns: Columns, chosen: list[int]) -> tuple[str, dict[str, str]] | None:
    """Why the columns might be no z-values, and the flags for what else they might be."""
    table, signed = columns.table, [j for j in chosen if columns.is_signed(j)]
    effects, errors = columns.named("effect", "ratio"), columns.named("se")
    spreads = columns.named("spread", "bound")
    adjusted = columns.named("adjusted") if table.header[-1] != "rejected" else []
    if adjusted:
        cause = f"it has adjusted p-values ({columns.quote(adjusted)}), and unadjusted ones are needed"
        return cause, {} if effects or errors or spreads else as_z(columns, signed)
    are_statistics = all(re.search(r"\b(stat|statistic|wald)\b", words(table.names[j])) for j in chosen)
    if chosen and are_statistics and (effects or not errors):
        return None
    if errors and (owners := effects or signed):
        pairs = (
            [(owners, errors)] if len(owners) == len(errors) else [([j], [k]) for j in owners for k in errors]
        )
        readings = {
            flags(table, columns=j, se=k): "if these are effects and their standard errors" for j, k in pairs
        }
        return f"it is not clear which effect goes with {columns.quote(errors)}", readings
    if chi2 := columns.named("chi2") if chosen else []:
        reading = {f"{flags(table, columns=chi2)} --df N": "for χ² with N degrees of freedom"}
        cause = f"{columns.quote(chi2)} may be the test of {columns.quote(chosen)}"
        return cause, reading | as_z(columns, signed)
    if effects or len(spreads) >= len(signed) > 0:
        cause = (
            f"{columns.quote(effects or chosen)} seem to be effects, which need standard errors or p-values"
        )
        others = [j for j in signed if effects and MAYBE_EFFECT.isdisjoint(columns.stems[j].split())]
        cells = [
            j for j in effects if len(others) > 1 and re.fullmatch(r"beta( cells?)?", words(table.names[j]))
        ]
        return cause, as_z(columns, sorted(others + cells))
    return None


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
    readings |= as_z(columns, chosen if max(inside.values()) < 15 else rest)
    raise ambiguous(
        table, f"every value of {columns.quote(suspects)} lies in [0, 1], unlike z-values", readings
    )
