"""Give p-values the signs of their effects, where the two agree."""

from dataclasses import replace

from nrfdr.tables.meaning.agreement import compare, fault_in_effects, has_direction, omits_small_effects
from nrfdr.tables.meaning.ambiguity import ambiguous, flags, warn_of_readings
from nrfdr.tables.meaning.columns import Columns
from nrfdr.tables.meaning.statistic import Statistic
from nrfdr.tables.meaning.tool_format import Tool


def with_effect(columns: Columns, statistic: Statistic, effect: int | None = None) -> Statistic:
    """The statistic with this effect or else its own, and with what there is to check it by."""
    check = next(iter(columns.beside(statistic.column, "z", "t")), None)
    if effect is None:
        effect = columns.effect_of(statistic.column)
    if effect is None:
        return replace(statistic, sign=check, check=check)
    is_ratio = columns.roles[effect] == "ratio"
    return replace(statistic, sign=effect, sign_is_ratio=is_ratio, se=columns.se_of(effect), check=check)


def checked_signs(
    columns: Columns, statistic: Statistic, tool: Tool | None = None, *, effect_was_named: bool = False
) -> Statistic:
    """Keep the signs, drop them, or refuse. `effect_was_named` says that the user named the effect."""
    if statistic.sign is None or statistic.kind not in ("p", "log10p"):
        return statistic
    table, p, effect = columns.table, columns.quote([statistic.column]), columns.quote([statistic.sign])
    unsigned = replace(statistic, sign=None, sign_is_ratio=False, se=None)
    if fault := fault_in_effects(table, statistic):
        if effect_was_named or (tool and tool.strict_effects):
            raise fault
        table.warnings.append(f"{fault}. Until that is mended, {p} stays unsigned")
        return unsigned
    verdict = compare(table, statistic)
    if verdict == "one-sided":
        cause = f"{p} holds one-sided p-values, which are small for only one sign of {effect}"
        if effect_was_named:
            reading = flags(table, columns=statistic.column, values=statistic.kind) + " --one-sided"
            raise ambiguous(table, cause, {reading: "in place of --sign"})
        both_sides = {}
        if statistic.check is not None and columns.roles[statistic.check] == "z":
            both_sides[flags(table, columns=statistic.check, values="z")] = "to test both sides"
        warn_of_readings(table, f"{cause}. They stay unsigned, so only that side is tested", both_sides)
        return replace(unsigned, one_sided=True)
    if verdict in ("halved", "differ") and not (tool and tool.loose):
        own = effect if statistic.check is None else columns.quote([statistic.check])
        cause = (
            f"{p} holds {'half of' if verdict == 'halved' else 'other than'} the two-sided p-values of {own}"
        )
        if not (tool or effect_was_named):
            readings = each_alone(columns, statistic, p_is_valid=verdict == "differ")
            if verdict == "halved" or statistic.kind != "p":
                raise ambiguous(table, cause, readings)
            warn_of_readings(table, f"{cause}. They were used as those of another test, unsigned", readings)
            return unsigned
        table.warnings.append(f"{table.name}: {cause}. The p-values were used: check that they are right")
    if not has_direction(table, statistic, strictly=not (tool or effect_was_named)):
        table.warnings.append(
            f"{table.name}: {effect} does not tell up from down, so {p} stays unsigned. A ratio that is "
            "never negative needs its logarithm taken, and a table needs its rows of both signs"
        )
        return unsigned
    if omits_small_effects(table, statistic):
        table.warnings.append(
            f"{table.name}: no value of {effect} is near no effect. If only the top rows were saved, the "
            "guarantee does not hold, whatever the null: give the whole table"
        )
    return statistic


def each_alone(columns: Columns, statistic: Statistic, *, p_is_valid: bool) -> dict[str, str]:
    table, readings = columns.table, {}
    if p_is_valid:
        readings[flags(table, columns=statistic.column, values=statistic.kind)] = "to trust the p-values"
    if statistic.check is not None and columns.roles[statistic.check] == "t":
        readings[f"{flags(table, columns=statistic.check)} --df N"] = "to trust t, with N degrees of freedom"
    elif statistic.se is not None:
        readings[flags(table, columns=statistic.sign, se=statistic.se)] = "to trust the standard errors"
    return readings


def flags_for(columns: Columns, statistics: list[Statistic]) -> str:
    """The flags that ask for these statistics, signed only where that is safe."""
    table, kinds = columns.table, {s.kind for s in statistics}
    signs = [s.sign for s in statistics if s.sign is not None]
    errors = [s.se for s in statistics if s.se is not None and s.kind in ("effect", "ratio")]
    is_safe = len(signs) == len(statistics) and all(
        s.kind == "chi2" or compare(table, s) in ("agree", "unknown") for s in statistics
    )
    is_named = all(columns.roles[s.column] == s.kind for s in statistics)
    return flags(
        table,
        columns=[s.column for s in statistics],
        values=None if is_named or len(kinds) > 1 else kinds.pop(),
        sign=signs if is_safe else None,
        se=errors or None,
    )
