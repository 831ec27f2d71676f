"""Find the statistics in a table of no known tool, by the names of its columns."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from nrfdr.errors import InputError
from nrfdr.tables.cells.table import Table
from nrfdr.tables.meaning.agreement import compare, fault_in_effects
from nrfdr.tables.meaning.ambiguity import ambiguous, flags, warn_of_readings
from nrfdr.tables.meaning.columns import Columns
from nrfdr.tables.meaning.names import METHODS, words
from nrfdr.tables.meaning.separateness import require_separate, warn_of_one_test
from nrfdr.tables.meaning.signing import checked_signs, each_alone, flags_for, with_effect
from nrfdr.tables.meaning.statistic import ESTIMATES, Statistic, log_p
from nrfdr.tables.meaning.unlabelled import refuse_p_values, unlabelled_z, why_effects
from nrfdr.tables.meaning.z_evidence import beside_error, sampled, why_not_z

_POSTERIOR = re.compile(r"\b(lfsr|s ?value)\b")


def generic_statistics(columns: Columns, taken: Collection[int]) -> list[Statistic]:
    table, warned = columns.table, len(columns.table.warnings)
    try:
        statistics = _named_statistics(columns, taken)
    except InputError as refusal:
        # A logarithm or an estimate that cannot be used must not bar the z-values beside it.
        signed = [j for j in columns.leftover(taken) if columns.is_signed(j)]
        if not signed or set(columns.named("z", "p", "t")) - set(taken) or why_effects(columns, signed):
            raise
        del table.warnings[warned:]
        try:
            chosen = unlabelled_z(columns, taken)
        except InputError:
            raise refusal from None
        table.warnings.append(f"only {columns.quote(chosen)} were read, as z-values. {refusal}")
        return [Statistic(j, "z") for j in chosen]
    if not statistics:
        return [Statistic(j, "z") for j in unlabelled_z(columns, taken)]
    warn_of_the_rest(columns, statistics, taken)
    warn_of_one_test(columns, [s for s in statistics if s.kind in ("z", "t", "chi2")])
    return statistics


def _named_statistics(columns: Columns, taken: Collection[int]) -> list[Statistic]:
    if z := [j for j in columns.named("z") if j not in taken]:
        refuse_p_values(columns, z)
        return [checked_z(columns, j) for j in z]
    if (p := p_values(columns, taken)) and not _gives_way(columns, p):
        return [checked_signs(columns, _with_base(columns, statistic)) for statistic in p]
    if t := [j for j in columns.named("t") if j not in taken]:
        return [with_freedom(columns, Statistic(j, "t"), t) for j in t]
    if (found := estimates(columns, taken)) and not _are_z_values(columns, found, taken):
        return [with_freedom(columns, statistic, []) for statistic in found]
    chi2 = [] if columns.leftover(taken) else [j for j in columns.named("chi2") if j not in taken]
    return [with_freedom(columns, Statistic(j, "chi2"), chi2) for j in chi2]


def _are_z_values(columns: Columns, found: list[Statistic], taken: Collection[int]) -> bool:
    """Whether the effects are on the scale of z, and stand among z-values, as `beta` may among cell types."""
    others = [j for j in columns.leftover({*taken, *(s.column for s in found)}) if columns.is_signed(j)]
    return _could_be_z(columns, others, found) and all(
        s.kind == "effect" and s.se is not None and beside_error(columns.table, s.column, s.se) == "z"
        for s in found
    )


def _gives_way(columns: Columns, p: list[Statistic]) -> bool:
    """A format may demand a column of p-values, which a study with standard errors leaves empty."""
    return all(columns.content[s.column] == "empty" and s.se is not None for s in p)


def warn_of_the_rest(
    columns: Columns, statistics: list[Statistic], taken: Collection[int], kind: str = "z"
) -> None:
    """Warn of signed numbers that were not used and may be of this kind, and of other studies' statistics."""
    table, used = columns.table, {j for s in statistics for j in (s.column, s.sign, s.check)} | set(taken)
    stems = {columns.stems[s.column] for s in statistics}
    if all(columns.stems[j] for j in columns.named("effect", "ratio")) or len(stems) > 1:
        stems.add("")  # With no effect of its own, a column named only p sums up the others.
    signed = [j for j in columns.leftover(taken) if columns.is_signed(j)]
    signed = [] if [table.names[j] for j in signed] == ["B"] else signed  # limma's log-odds.
    if statistics[0].kind in ("log10p", *ESTIMATES) and _could_be_z(columns, signed, statistics):
        choice = f"the test is that of {columns.quote([s.column for s in statistics])}, but "
        readings = {
            flags(table, columns=signed, values=kind): "to test those instead",
            flags_for(columns, statistics): "for that test",
        }
        warn_of_readings(table, f"{choice}{columns.quote(signed)} could be {kind}-values", readings)
        signed = []
    if all(s.se is not None for s in statistics):  # Beside a whole test, they are its by-products.
        signed = []
    studies = [j for j in columns.named("p", "log10p", "t") if columns.stems[j] not in stems]
    if rest := [
        j for j in sorted(signed + studies) if j not in used and METHODS.isdisjoint(columns.stems[j].split())
    ]:
        table.warnings.append(
            f"{table.name}: {columns.quote(rest)} left out, as they may not be statistics. "
            "Choose with --columns"
        )


def _could_be_z(columns: Columns, signed: list[int], statistics: list[Statistic]) -> bool:
    """Whether these columns could be z-values, and would then tell something else than the statistics."""
    table = columns.table
    if not signed or any(why_not_z(table, j) for j in signed):
        return False
    errors = {s.column: s.se for s in statistics if s.se is not None}
    if own := [j for j in signed if j in errors]:
        return all(beside_error(table, j, errors[j]) == "z" for j in own) or (
            len(own) < len(signed) and not any(map(columns.is_named_like_effect, own))
        )
    if len(signed) != len(statistics) or len(errors) < len(statistics):
        return True
    triples = (
        sampled(table, j, s.sign or s.column, errors[s.column])
        for j, s in zip(signed, statistics, strict=True)
    )
    return not all(np.allclose(z * se, effect, rtol=0.1, atol=0.01) for z, effect, se in triples)


def checked_z(columns: Columns, j: int) -> Statistic:
    """A column of z-values, unless its p-values show that it is one-sided or has lost its signs."""
    table = columns.table
    partners = columns.beside(j, "p", "log10p")
    if len(partners) != 1 or columns.content[partners[0]] == "text" or _is_own_output(columns):
        return Statistic(j, "z")
    p = replace(with_effect(columns, Statistic(partners[0], columns.roles[partners[0]])), check=j)
    try:
        verdict = compare(table, p)
    except InputError:  # A fault in a column that is not needed.
        return Statistic(j, "z")
    if verdict == "one-sided" or (not columns.is_signed(j) and len(table) >= 30):
        return checked_signs(columns, p)
    if verdict == "differ":
        table.warnings.append(
            f"{table.name}: {columns.quote(partners)} are not the two-sided p-values of "
            f"{columns.quote([j])}, which were taken as z-values"
        )
    elif verdict == "agree" and (rows := _rows_with_only_p(table, j, p)):
        table.notes.append(f"{rows:,} row(s) with no {columns.quote([j])} go by {columns.quote(partners)}")
        by_z = replace(p, sign=j, sign_is_ratio=False, se=None)
        return Statistic(j, "z", reserve=by_z if fault_in_effects(table, p) else p)
    return Statistic(j, "z")


def _rows_with_only_p(table: Table, z: int, p: Statistic) -> int:
    try:
        return int(np.count_nonzero(np.isnan(table.numbers(z)) & ~np.isnan(log_p(table, p))))
    except InputError:  # A fault in a column that is not needed.
        return 0


def _is_own_output(columns: Columns) -> bool:
    return columns.table.header[-3:] == ["pvalue", "qvalue", "rejected"]


def p_values(
    columns: Columns, taken: Collection[int], kinds: Collection[str] = ("p", "log10p")
) -> list[Statistic]:
    """The p-values of each study, with their effects. Of p and its logarithm, the one that says more."""
    if _is_own_output(columns):
        taken = {*taken, len(columns.roles) - 3}
    kind_of = {j: "p" if columns.roles[j] == "p" else "log10p" for j in columns.named("p", "log10p", "logp")}
    named = [j for j, kind in kind_of.items() if j not in taken and kind in kinds]
    for j in [j for j in named if columns.roles[j] == "p"]:
        for twin in [k for k in named if columns.stems[k] == columns.stems[j] and columns.roles[k] != "p"]:
            is_better = columns.roles[twin] == "log10p" and not (columns.table.numbers(j) != 0).all()
            named = [k for k in named if k != (j if is_better else twin)]
    found = [with_effect(columns, Statistic(j, kind_of[j])) for j in named]
    if 0 < len(logs := [s for s in found if s.kind != "p"]) < len(found):
        try:
            require_separate(columns, [_with_base(columns, s) for s in found])
        except InputError:
            found = [s for s in found if s.kind == "p"]
            columns.table.warnings.append(
                f"{columns.table.name}: {columns.quote([s.column for s in logs])} left out, as they may not "
                "be the log10 p-values of other studies. Choose with --columns"
            )
    require_separate(columns, found)
    return found


def _with_base(columns: Columns, statistic: Statistic) -> Statistic:
    table, j = columns.table, statistic.column
    if statistic.kind == "p":
        return statistic
    values = table.numbers(j)
    if (values < 0).any() and (values > 0).any():
        reading = flags(table, columns=j, values="log10p", sign=j)
        cause = f"{columns.quote([j])} has both signs, unlike the logarithms of p-values"
        raise ambiguous(table, cause, {reading: "if it is −log10 p with the sign of the effect"})
    if columns.roles[j] == "logp" and (verdict := compare(table, statistic)) != "agree":
        if verdict in ("differ", "halved"):
            cause = f"{columns.quote([j])} is not log10 of the two-sided p-values of the effects beside it"
            raise ambiguous(table, cause, each_alone(columns, statistic, p_is_valid=False))
        refuse_natural_log(columns, j)
        every = [with_effect(columns, Statistic(k, "log10p")) for k in columns.named("logp")]
        cause = f"{columns.quote([j])} does not say the base of its logarithm"
        raise ambiguous(table, cause, {flags_for(columns, every): "if the base is 10"})
    return statistic


def refuse_natural_log(columns: Columns, j: int) -> None:
    if re.search(r"\b(neg|minus|[mn])?ln ?p", words(columns.table.names[j])):
        cause = f"{columns.quote([j])} holds natural logarithms: divide them by ln 10, and name them log10p"
        raise ambiguous(columns.table, cause, {})


def estimates(columns: Columns, taken: Collection[int]) -> list[Statistic]:
    """Each effect or ratio that has its standard error beside it."""
    pairs = [(columns.effect_of(j), j) for j in columns.named("se") if j not in taken]
    found = [
        Statistic(j, "ratio" if columns.roles[j] == "ratio" else "effect", se=se)
        for j, se in pairs
        if j is not None and j not in taken
    ]
    posterior = [j for j in columns.named("adjusted") if _POSTERIOR.search(words(columns.table.names[j]))]
    if found and posterior:
        cause = (
            f"{columns.quote(posterior)} shows that the effects were shrunk, and over their errors they are "
            "no z-values. Save the unadjusted p-values too"
        )
        raise ambiguous(columns.table, cause, {})
    for s in found:
        if (
            s.kind == "effect"
            and len(columns.table) >= 20
            and not (columns.table.numbers(s.column) < 0).any()
        ):
            raise ambiguous(
                columns.table,
                f"{columns.quote([s.column])} is never negative, unlike effects",
                {
                    flags_for(columns, [replace(x, kind="ratio") for x in found]): (
                        "if they are odds or hazard ratios, with the standard errors of their logarithms"
                    )
                },
            )
    if unlogged := [
        s.se for s in found if s.kind == "ratio" and s.se and "log" not in words(columns.table.names[s.se])
    ]:
        columns.table.notes.append(
            f"{columns.quote(unlogged)} must be of the ratio's logarithm. If of the ratio itself, as Stata "
            "prints it, divide by the ratio first"
        )
    require_separate(columns, found)
    if found and len(found) < len(pairs):
        alone = [se for j, se in pairs if j is None]
        columns.table.warnings.append(f"{columns.table.name}: no effect was found for {columns.quote(alone)}")
    return found


def with_freedom(columns: Columns, statistic: Statistic, fellows: list[int]) -> Statistic:
    """The statistic with the degrees of freedom in its table. Only an estimate can do without."""
    table, stem = columns.table, columns.stems[statistic.column]
    named = [j for j, name in enumerate(table.names) if re.search(r"\b(df|dof)\b", words(name))]
    if statistic.kind in ESTIMATES and (columns.named("chi2") or "wald" in columns.stems):
        return statistic  # The degrees of freedom are those of χ², and not of an error's estimate.
    if len(own := [j for j in named if columns.stems[j] in ("", stem)]) == 1:
        return replace(statistic, df=table.names[own[0]])
    if statistic.kind == "t":
        reading = {f"{flags(table, columns=fellows)} --df N": "where N is their degrees of freedom"}
        raise ambiguous(table, f"{columns.quote(fellows)} seem to be t-statistics", reading)
    if statistic.kind == "chi2":
        every = [with_effect(columns, Statistic(j, "chi2")) for j in fellows]
        readings = {
            f"{flags_for(columns, every)} --df 1": "if each tests one effect",
            f"{flags(table, columns=fellows)} --df N": "if each tests N effects",
        }
        raise ambiguous(table, f"the degrees of freedom of {columns.quote(fellows)} are not given", readings)
    return statistic
