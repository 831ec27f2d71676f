"""Refuse a key that would pair the wrong rows, or count one hypothesis as several."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nrfdr.common.arrays import MAX_COLUMNS, Mask
from nrfdr.common.text import quoted
from nrfdr.errors import InputError
from nrfdr.tables.joining.keys import Key, Landmarks
from nrfdr.tables.joining.spelling import spoilt_ids
from nrfdr.tables.meaning.ambiguity import ambiguous, flags
from nrfdr.tables.meaning.names import words
from nrfdr.tables.meaning.rows import several_tests
from nrfdr.tables.meaning.study_table import StudyTable

Places = NDArray[np.intp]

_TESTS = re.compile(r"(test|term|model|method|parameter|coefficient|covariate)( (name|type))?")


def refuse_long_table(study: StudyTable) -> None:
    """A tool's table of several comparisons needs --by, even if no id happens to repeat."""
    by = study.header.find_all(study.tool.by) if study.tool and not study.by else None
    if by and len(set(zip(*map(study.table.text, by), strict=True))) > 1:
        raise _long(study, by)


def _long(study: StudyTable, by: list[int]) -> InputError:
    reading = {flags(study.table, by=[*study.by, *by]): "to make a column of z-values of each"}
    return ambiguous(
        study.table, f"it is a long table, with rows for each {study.columns.quote(by)}", reading
    )


def repeated_ids(
    study: StudyTable,
    options: Sequence[tuple[Key, Places]],
    ids: NDArray[np.object_],
    repeats: Mask,
    *,
    joining: bool,
) -> InputError:
    """The error for ids that repeat. `options` are the keys that were tried, the likeliest first."""
    refuse_long_table(study)
    table = study.table
    for key, places in options:
        for j in _groupings(study, key, places):
            if _TESTS.fullmatch(words(table.header[j])):
                return several_tests(table, j, table.levels(j)[1])
            return _long(study, [j])
    return duplicate_ids(study, *options[0], ids, repeats, joining=joining)


def duplicate_ids(
    study: StudyTable, key: Key, places: Places, ids: NDArray[np.object_], repeats: Mask, *, joining: bool
) -> InputError:
    table = study.table
    repeated = list(ids[pd.unique(places[repeats])])
    second = int(repeats.argmax())
    first = int((places == places[second]).argmax())
    dates = spoilt_ids([*repeated[:1000], *["gene"] * 2000])
    cause = f". A spreadsheet seems to have turned gene names into the dates {quoted(dates)}" if dates else ""
    way_out = "" if joining or study.by else ", or keep them as separate hypotheses with --allow-duplicates"
    return InputError(
        f"{table.name}: duplicate ids {quoted(repeated)} in column {study.columns.quote(key)} (the first on "
        f"{table.line_word}s {table.lines[first]} and {table.lines[second]}){cause}. Remove the repeats, "
        f"or name every column of the id with --id{way_out}"
    )


def _groupings(study: StudyTable, key: Key, places: Places) -> list[int]:
    """The columns of few values, such as a tissue, within each of which hardly an id repeats."""
    table, columns, found = study.table, study.columns, []
    if len(table) < 1.2 * len(pd.unique(places)):
        return []
    for j in columns.named("unknown", "label", "id", "positive", "t"):
        is_count = columns.roles[j] == "positive" and words(table.header[j]) not in ("year", "date")
        if j in key or j in study.by or is_count or columns.content[j] == "empty":
            continue
        codes, levels = table.levels(j)
        if len(levels) <= min(MAX_COLUMNS, len(table) / 2) and "" not in levels:
            pairs = (places * len(levels) + codes) * len(study.group_names) + study.groups
            found += [j] * (len(pd.unique(pairs)) >= 0.99 * len(pairs))
    return sorted(found, key=lambda j: columns.content[j] != "text")


def refuse_half_key(
    studies: Sequence[StudyTable], marks: Sequence[Landmarks], keys: list[Key], places: list[Places]
) -> None:
    """Rows joined on a variant must not be about different genes, nor the reverse."""
    halves = {}
    for k, (mark, key) in enumerate(zip(marks, keys, strict=True)):
        if key == mark.tools:
            continue
        if mark.feature and key in (mark.variant, mark.place):
            halves[k] = mark.feature, mark.feature + key
        elif mark.variant and key == mark.feature:
            halves[k] = mark.variant, key + mark.variant
    if len(halves) < 2:
        return
    seen = []
    for k, (half, _) in halves.items():
        cells = pd.Series(studies[k].table.text(half[0]), index=places[k], dtype=object)[:200_000]
        seen.append(cells[~cells.index.duplicated()].str.replace(r"\.\d+$", "", regex=True))
    both = pd.concat(seen, axis=1, join="inner")
    both = both[~both.isin(["", ".", "NA"]).any(axis=1)]
    if differing := int(both.ne(both.iloc[:, 0], axis=0).any(axis=1).sum()):
        k, (half, _) = next(iter(halves.items()))

        def ids(each: list[Key]) -> str:
            given = [flags(study.table, id=list(key)) for study, key in zip(studies, each, strict=True)]
            return " ".join(given if len(set(given)) > 1 else given[:1])

        readings = {ids(keys): "if that alone names a hypothesis"}
        if len(halves) == len(keys):
            readings = {
                ids([pair for _, pair in halves.values()]): "if each pair is a hypothesis",
                **readings,
            }
        quote = studies[k].columns.quote
        cause = (
            f"{differing:,} row(s) that match on {quote(keys[k])} differ between the tables in {quote(half)}"
        )
        raise ambiguous(studies[k].table, cause, readings)
