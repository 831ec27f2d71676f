"""Tell several studies from several reports of one test, whose evidence must count once."""

import re

from nrfdr.common.text import quoted
from nrfdr.tables.meaning.agreement import tied_pair
from nrfdr.tables.meaning.ambiguity import ambiguous
from nrfdr.tables.meaning.columns import Columns
from nrfdr.tables.meaning.names import MAYBE_METHODS, METHODS
from nrfdr.tables.meaning.signing import flags_for, with_effect
from nrfdr.tables.meaning.statistic import ESTIMATES, Statistic

_ALSO_SUBTYPES = {"up", "down", "neg", "pos", "het", "cond", "joint", "gc"}  # As in ER_neg, or a tissue.


def require_separate(columns: Columns, found: list[Statistic], *, by_name: bool = True) -> None:
    """Refuse unless the names, like p_liver and p_heart, and the values both show separate studies."""
    if len(found) < 2 or not (reason := _why_not(columns, found, by_name)):
        return
    shared, readings = _shared_words(columns, found), {}
    named = [s for s in found if _words(columns, s) and not _methods(columns, [s], shared)]
    for some in (named, found):
        is_possible = not _methods(columns, some, shared) & (METHODS - _ALSO_SUBTYPES)
        if len(some) > 1 and is_possible and not _why_not(columns, some, by_name=False):
            readings[flags_for(columns, some)] = "if these are separate studies"
    effects = columns.named("effect", "ratio")
    is_common = len(effects) == 1 and not columns.stems[effects[0]]
    for s in found:
        alone = with_effect(columns, s, effects[0]) if is_common and s.se is None else s
        readings[flags_for(columns, [alone])] = "if that is the test to use"
    cause = f"{columns.quote([s.column for s in found])} may belong to one test, as {reason}"
    raise ambiguous(columns.table, cause, readings)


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


def _why_not(columns: Columns, found: list[Statistic], by_name: bool) -> str | None:
    if found[0].kind != "z" and (tied := tied_pair(columns.table, found)):
        return f"{columns.quote(tied)} move together even where there is no signal"
    # R and pandas number a name that repeats: pvalue, pvalue.1.
    if not by_name or len({re.sub(r"\.\d+$", "", columns.table.header[s.column]) for s in found}) == 1:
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
    if any(name & {"wt", "ko", "hom"} for name in names):
        shared = shared | {"het"}  # A genotype, and no test of heterogeneity.
    return {word for name in names for word in (name if name <= MAYBE_METHODS else name & METHODS)} - shared
