"""Find the statistics in a table of no known tool, by the names of its columns."""

import re
from collections.abc import Collection
from dataclasses import replace

from nrfdr.errors import InputError
from nrfdr.tables.meaning.agreement import compare
from nrfdr.tables.meaning.ambiguity import ambiguous, flags
from nrfdr.tables.meaning.columns import Columns
from nrfdr.tables.meaning.names import METHODS, words
from nrfdr.tables.meaning.separateness import require_separate, warn_of_one_test
from nrfdr.tables.meaning.signing import checked_signs, each_alone, flags_for, with_effect
from nrfdr.tables.meaning.statistic import ESTIMATES, Statistic
from nrfdr.tables.meaning.unlabelled import refuse_p_values, unlabelled_z

_POSTERIOR = re.compile(r"\b(lfsr|s ?value)\b")


def generic_statistics(columns: Columns, taken: Collection[int]) -> list[Statistic]:
    if z := [j for j in columns.named("z") if j not in taken]:
        refuse_p_values(columns, z)
        statistics = [checked_z(columns, j) for j in z]
    elif (p := p_values(columns, taken)) and not _gives_way(columns, p):
        statistics = [checked_signs(columns, _with_base(columns, statistic)) for statistic in p]
    elif t := [j for j in columns.named("t") if j not in taken]:
        statistics = [with_freedom(columns, Statistic(j, "t"), t) for j in t]
    elif found := estimates(columns, taken):
        statistics = [with_freedom(columns, statistic, []) for statistic in found]
    elif (chi2 := [j for j in columns.named("chi2") if j not in taken]) and not columns.leftover(taken):
        statistics = [with_freedom(columns, Statistic(j, "chi2"), chi2) for j in chi2]
    else:
        return [Statistic(j, "z") for j in unlabelled_z(columns, taken)]
    warn_of_the_rest(columns, statistics, taken)
    warn_of_one_test(columns, [s for s in statistics if s.kind in ("z", "t", "chi2")])
    return statistics


def _gives_way(columns: Columns, p: list[Statistic]) -> bool:
    """A format may demand a column of p-values, which a study with standard errors leaves empty."""
    return all(columns.content[s.column] == "empty" and s.se is not None for s in p)


def warn_of_the_rest(columns: Columns, statistics: list[Statistic], taken: Collection[int]) -> None:
    """Warn of signed numbers that were not used, and of other studies' statistics."""
    used = {j for s in statistics for j in (s.column, s.sign, s.check)} | set(taken)
    stems = {columns.stems[s.column] for s in statistics}
    if all(columns.stems[j] for j in columns.named("effect", "ratio")) or len(stems) > 1:
        stems.add("")  # With no effect of its own, a column named only p sums up the others.
    signed = [j for j in columns.leftover(()) if columns.is_signed(j) and columns.table.names[j] != "B"]
    if all(s.se is not None for s in statistics):  # Beside a whole test, they are its by-products.
        signed = []
    studies = [j for j in columns.named("p", "log10p", "t") if columns.stems[j] not in stems]
    if rest := [
        j for j in sorted(signed + studies) if j not in used and METHODS.isdisjoint(columns.stems[j].split())
    ]:
        columns.table.warnings.append(
            f"{columns.table.name}: {columns.quote(rest)} left out, as they may not be statistics"
        )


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
    return Statistic(j, "z")


def _is_own_output(columns: Columns) -> bool:
    return columns.table.header[-3:] == ["pvalue", "qvalue", "rejected"]


def p_values(columns: Columns, taken: Collection[int]) -> list[Statistic]:
    """The p-values of each study, with their effects. Of p and its logarithm, the one that says more."""
    if _is_own_output(columns):
        taken = {*taken, len(columns.roles) - 3}
    named = [j for j in columns.named("p", "log10p", "logp") if j not in taken]
    for j in [j for j in named if columns.roles[j] == "p"]:
        for twin in [k for k in named if columns.stems[k] == columns.stems[j] and columns.roles[k] != "p"]:
            is_better = columns.roles[twin] == "log10p" and not (columns.table.numbers(j) != 0).all()
            named = [k for k in named if k != (j if is_better else twin)]
    kinds = ["p" if columns.roles[j] == "p" else "log10p" for j in named]
    found = [with_effect(columns, Statistic(j, kind)) for j, kind in zip(named, kinds, strict=True)]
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
