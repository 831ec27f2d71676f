"""Tell several studies from several reports of one test, whose evidence must count once."""

import re

from nrfdr.common.text import quoted
from nrfdr.tables.meaning.agreement import are_dependent, tied_pair
from nrfdr.tables.meaning.ambiguity import ambiguous, warn_of_readings
from nrfdr.tables.meaning.columns import Columns
from nrfdr.tables.meaning.names import GENOTYPES, MAYBE_METHODS, METHODS
from nrfdr.tables.meaning.signing import flags_for, with_effect
from nrfdr.tables.meaning.statistic import ESTIMATES, Statistic

_ALSO_SUBTYPES = {"up", "down", "neg", "pos", "het", "cond", "joint", "gc"}  # As in ER_neg, or a tissue.
_SUMMARIES = {"meta", "stouffer", "minimump", "acat"}


def require_separate(columns: Columns, found: list[Statistic], *, by_name: bool = True) -> None:
    """Refuse statistics that belong to one test. If only their names suggest it, p-values get a warning."""
    if len(found) < 2:
        return
    table, names = columns.table, columns.quote([s.column for s in found])
    tie = _why_tied(columns, found)
    if not (reason := tie or (by_name and _why_named_alike(columns, found))):
        return
    if not tie and all(s.kind == "p" for s in found):
        if are_dependent(table, found):
            reason += ", and they move together even where there is no signal"
        elif len(found) == 2 or _SUMMARIES.isdisjoint(
            _methods(columns, found, _shared_words(columns, found))
        ):
            choice = (
                f"{names} were taken as separate studies, but {reason}. If they report one test, its "
                "evidence counts twice"
            )
            warn_of_readings(table, choice, _readings(columns, found, can_be_separate=True))
            return
    raise ambiguous(table, f"{names} may belong to one test, as {reason}", _readings(columns, found))


def _readings(columns: Columns, found: list[Statistic], *, can_be_separate: bool = False) -> dict[str, str]:
    shared, readings = _shared_words(columns, found), {}
    named = [s for s in found if _words(columns, s) and not _methods(columns, [s], shared)]
    for some in (named, found):
        is_possible = can_be_separate or not _methods(columns, some, shared) & (METHODS - _ALSO_SUBTYPES)
        if len(some) > 1 and is_possible and not _why_tied(columns, some):
            readings[flags_for(columns, some)] = "if these are separate studies"
    effects = columns.named("effect", "ratio")
    is_common = len(effects) == 1 and not columns.stems[effects[0]]
    for s in found:
        alone = with_effect(columns, s, effects[0]) if is_common and s.se is None else s
        readings[flags_for(columns, [alone])] = "if that is the test to use"
    return readings


def warn_of_one_test(columns: Columns, found: list[Statistic]) -> None:
    """Signed statistics of separate studies may move together too, so only their names can tell."""
    if len(found) < 2:
        return
    methods = _methods(columns, found, _shared_words(columns, found)) & (METHODS - _ALSO_SUBTYPES)
    unnamed = {columns.table.header[s.column] for s in found if not _words(columns, s)}
    if methods or len(unnamed) > 1:
        columns.table.warnings.append(
            f"{columns.table.name}: {columns.quote([s.column for s in found])} were taken as separate "
            "studies, but are named like reports of one test, or like studies and their summary. If so, "
            "evidence counts twice: choose with --columns"
        )


def _why_tied(columns: Columns, found: list[Statistic]) -> str | None:
    if found[0].kind != "z" and (tied := tied_pair(columns.table, found)):
        return f"{columns.quote(tied)} move together even where there is no signal"
    return None


def _why_named_alike(columns: Columns, found: list[Statistic]) -> str | None:
    # R and pandas number a name that repeats: pvalue, pvalue.1.
    if len({re.sub(r"\.\d+$", "", columns.table.header[s.column]) for s in found}) == 1:
        return None
    methods = _methods(columns, found, _shared_words(columns, found))
    if methods & {*METHODS, "min", "max"} or all(_words(columns, s) <= MAYBE_METHODS for s in found):
        return f"their names tell of methods or sides ({quoted(sorted(methods))})"
    stems = [columns.stems[s.column] for s in found]
    if not all(stems) or len(set(stems)) < len(stems):
        return "their names do not each name a study"
    effects = [columns.stems[j] for j in columns.named("effect", "ratio")]
    if len(effects) == 1 and effects[0] not in stems and found[0].kind not in ESTIMATES:
        return "the table has only one effect"
    return None


def _words(columns: Columns, statistic: Statistic) -> set[str]:
    return set(columns.stems[statistic.column].split())


def _shared_words(columns: Columns, found: list[Statistic]) -> set[str]:
    return set.intersection(*(_words(columns, statistic) for statistic in found))


def _methods(columns: Columns, found: list[Statistic], shared: set[str]) -> set[str]:
    """The words for methods that set these statistics apart from others."""
    names = [_words(columns, statistic) for statistic in found]
    if any(name & GENOTYPES for name in names):
        shared = shared | {"het"}
    return {word for name in names for word in (name if name <= MAYBE_METHODS else name & METHODS)} - shared
