"""Find the statistics that the user's flags describe."""

from collections.abc import Collection
from dataclasses import replace

from nrfdr.errors import InputError
from nrfdr.tables.meaning.agreement import compare
from nrfdr.tables.meaning.ambiguity import ambiguous, flags, warn_of_readings
from nrfdr.tables.meaning.columns import Columns
from nrfdr.tables.meaning.generic import (
    checked_z,
    estimates,
    p_values,
    refuse_natural_log,
    warn_of_the_rest,
    with_freedom,
)
from nrfdr.tables.meaning.names import tests_quality
from nrfdr.tables.meaning.options import TableOptions
from nrfdr.tables.meaning.signing import checked_signs, with_effect
from nrfdr.tables.meaning.statistic import ESTIMATES, UNSIGNED, Statistic
from nrfdr.tables.meaning.unlabelled import as_z, refuse_effects, refuse_p_values, unlabelled_columns
from nrfdr.tables.meaning.z_evidence import beside_error, is_tested_by, why_not_z


def flagged_statistics(
    columns: Columns, options: TableOptions, taken: Collection[int], usual: list[Statistic]
) -> list[Statistic]:
    """`usual` are the statistics of the table's tool, if it has one."""
    table = columns.table
    signs, errors = (
        [table.find(x, "--sign") for x in options.sign],
        [table.find(x, "--se") for x in options.se],
    )
    if options.columns:
        chosen = [table.find(name, "--columns") for name in options.columns]
        if len(set(chosen)) < len(chosen) or set(chosen) & set(taken):
            raise InputError("--columns must name each column once, and not the id")
    elif usual and usual[0].kind in options.kinds and usual[0].opposite is None:
        chosen = [statistic.column for statistic in usual]
    else:
        freedoms = [table.search(name) for name in options.df if isinstance(name, str)]
        chosen = _choose(
            columns, options, {*taken, *signs, *errors, *(j for j in freedoms if j is not None)}, errors
        )
    for flag, given in (("--sign", signs), ("--se", errors)):
        if given and len(given) != len(chosen):
            raise InputError(
                f"{flag} needs one column for each of the statistics, and {table.name} has "
                f"{columns.quote(chosen)}. Separate them with commas, or choose with --columns"
            )
    known = {statistic.column: statistic.kind for statistic in usual}
    statistics = [
        Statistic(j, options.values or known.get(j) or _kind(columns, j, options, chosen)) for j in chosen
    ]
    if options.values is None:
        refuse_p_values(columns, [s.column for s in statistics if s.kind == "z"])
    return [
        _complete(columns, s, options, signs[k] if signs else None, errors[k] if errors else None)
        for k, s in enumerate(statistics)
    ]


def _choose(columns: Columns, options: TableOptions, taken: set[int], errors: list[int]) -> list[int]:
    if errors:
        paired = [j for j in map(columns.effect_of, errors) if j is not None]
        effects = columns.named("effect") or columns.named("ratio")
        return (
            paired if len(paired) == len(errors) else effects or unlabelled_columns(columns, taken, "effect")
        )
    for kind in options.kinds:
        if kind in ESTIMATES:
            named = estimates(columns, taken)
        elif kind in ("p", "log10p"):
            named = p_values(columns, taken, options.kinds)
        else:
            named = [
                Statistic(j, kind) for j, role in enumerate(columns.roles) if role == kind and j not in taken
            ]
        if named:
            warn_of_the_rest(columns, named, taken, "t" if options.df else "z")
            return [statistic.column for statistic in named]
    if options.values == "z" and (t := [j for j in columns.named("t") if j not in taken]):
        return sorted(t + columns.leftover(taken))
    if options.kinds[0] in ("z", "t"):
        refuse_effects(columns, columns.leftover(taken), is_stated=True)
    return unlabelled_columns(columns, taken, options.kinds[0])


def _kind(columns: Columns, j: int, options: TableOptions, chosen: list[int]) -> str:
    """What a column holds, by its name and by the other flags."""
    table, role, name = columns.table, columns.roles[j], columns.quote([j])
    if role in ("effect", "logp") and options.kinds[0] in ("z", "t") and _is_misnamed(columns, j, chosen):
        return options.kinds[0]
    if role == "other" and "p" in options.kinds and tests_quality(table.header[j]):
        return "p"
    if role == "unknown" and columns.se_of(j) is not None and "effect" in options.kinds:
        return "effect"
    if role in options.kinds and (role not in ESTIMATES or options.se or columns.se_of(j) is not None):
        return role
    if role == "logp":
        refuse_natural_log(columns, j)
        reading = flags(table, columns=j, values="log10p")
        raise ambiguous(
            table, f"{name} does not say the base of its logarithm", {reading: "if the base is 10"}
        )
    if role == "adjusted":
        raise ambiguous(table, f"{name} seems to hold adjusted p-values, and unadjusted ones are needed", {})
    tests = [k for k in columns.named("p", "log10p") if columns.effect_of(k) == j]
    is_tested = tests and columns.stems[j] != columns.stems[tests[0]]
    if not options.se and (
        role in (*ESTIMATES, "se")
        or (is_tested and (why_not_z(table, j) or is_tested_by(table, j, tests[0])))
    ):
        readings = {flags(table, columns=k): "for its p-values" for k in tests}
        raise ambiguous(
            table, f"{name} seems to hold effects or their errors, and no test statistics", readings
        )
    return options.kinds[0]


def _is_misnamed(columns: Columns, j: int, chosen: list[int]) -> bool:
    """Whether a column that is named like an effect can hold statistics, as `beta` does among cell types."""
    table, se = columns.table, columns.se_of(j)
    if not columns.is_signed(j) or why_not_z(table, j):
        return False
    has_fellows = any(columns.roles[k] in ("z", "unknown") and columns.se_of(k) is None for k in chosen)
    if se is not None and not (has_fellows and beside_error(table, j, se) == "z"):
        return False
    tests = [k for k in columns.named("p", "log10p", "adjusted") if columns.effect_of(k) == j]
    if any(is_tested_by(table, j, k) for k in tests) or (tests and not has_fellows):
        return False
    choice = (
        f"{columns.quote([j])} was taken as a statistic, but is not named like one. Effects are no z-values"
    )
    readings = {} if se is None else {flags(table, columns=j, se=se): "if it is an effect with that error"}
    warn_of_readings(table, choice, as_z(columns, chosen) | readings)
    return True


def _complete(
    columns: Columns, statistic: Statistic, options: TableOptions, sign: int | None, se: int | None
) -> Statistic:
    table, j = columns.table, statistic.column
    if statistic.kind == "z":
        return statistic if options.values and options.columns else checked_z(columns, j)
    if statistic.kind in ESTIMATES:
        statistic = replace(statistic, se=columns.se_of(j) if se is None else se)
        if statistic.se is None:
            raise InputError(f"{table.name}: name the standard errors of {columns.quote([j])} with --se")
    if statistic.kind not in ("p", "log10p") and not options.df:
        statistic = with_freedom(columns, statistic, [j])
    if sign is not None:
        return checked_signs(columns, with_effect(columns, statistic, sign), effect_was_named=True)
    if statistic.kind in UNSIGNED and statistic.kind != "chi2" and not options.one_sided:
        signed = with_effect(columns, statistic)
        if signed.sign is not None and compare(table, signed) in ("agree", "unknown"):
            table.notes.append(
                f"{flags(table, sign=signed.sign)} would give {columns.quote([j])} its direction"
            )
    return statistic
