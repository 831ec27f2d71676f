"""Refuse or question a key that would pair the wrong rows, or count one hypothesis as several."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nrfdr.common.arrays import MAX_COLUMNS, Mask
from nrfdr.common.text import quoted
from nrfdr.errors import InputError
from nrfdr.tables.joining.keys import IdentifierColumns, Key
from nrfdr.tables.joining.spelling import chromosomes, spoilt_ids
from nrfdr.tables.meaning.ambiguity import ambiguous, flags, warn_of_readings
from nrfdr.tables.meaning.names import words
from nrfdr.tables.meaning.rows import NAMES_TESTS, column_of_tests, readings_of_tests
from nrfdr.tables.meaning.study_table import StudyTable

Places = NDArray[np.intp]


def _several_comparisons(study: StudyTable) -> tuple[str, dict[str, str]] | None:
    """What shows that a tool's rows are of several tests or comparisons, and the flags that part them."""
    table, tests = study.table, column_of_tests(study.table, study.tool)
    chosen = [*study.by, *(table.search(name) for name, _ in study.options.where)]
    if tests is not None and tests not in chosen and len(set(map(str.upper, table.levels(tests)[1]))) > 1:
        return _several_tests(study, tests)
    by = study.header.find_all(study.tool.by) if study.tool and not study.by else None
    return _long(study, by) if by and len(set(zip(*map(table.text, by), strict=True))) > 1 else None


def _several_tests(study: StudyTable, column: int) -> tuple[str, dict[str, str]]:
    cause = f"its rows hold several tests, named in {study.columns.quote([column])}"
    return cause, readings_of_tests(study.table, column)


def _long(study: StudyTable, by: list[int]) -> tuple[str, dict[str, str]]:
    reading = {flags(study.table, by=[*study.by, *by]): "to make a column of z-values of each"}
    return f"it is a long table, with rows for each {study.columns.quote(by)}", reading


def warn_of_long_table(study: StudyTable) -> None:
    """For a table that was read, as no id repeats in it or the user allowed that."""
    if found := _several_comparisons(study):
        warn_of_readings(study.table, f"{found[0]}. Each row was taken as a hypothesis of its own", found[1])


def repeated_ids(
    study: StudyTable,
    options: Sequence[tuple[Key, Places]],
    ids: NDArray[np.object_],
    repeats: Mask,
    *,
    joining: bool,
) -> InputError:
    """The error for ids that repeat. `options` are the keys that were tried, the likeliest first."""
    table = study.table
    if found := _several_comparisons(study):
        return ambiguous(table, *found)
    for key, places in options:
        for j in _groupings(study, key, places):
            is_test = NAMES_TESTS.fullmatch(words(table.header[j]))
            return ambiguous(table, *(_several_tests(study, j) if is_test else _long(study, [j])))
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


def warn_of_half_key(
    studies: Sequence[StudyTable], marks: Sequence[IdentifierColumns], keys: list[Key], places: list[Places]
) -> None:
    """Rows joined on a variant may be about different genes, or only be annotated with different ones."""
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
        choice = f"{differing:,} row(s) were joined on {quote(keys[k])}, but differ between the tables in "
        warn_of_readings(studies[k].table, choice + quote(half), readings)


def refuse_position_alone(
    studies: Sequence[StudyTable], marks: Sequence[IdentifierColumns], keys: list[Key], places: list[Places]
) -> None:
    """A position serves as an id only if it pairs no rows of different chromosomes."""
    halved = [k for k, key in enumerate(keys) if key == marks[k].place[1:] and key]
    if len(halved) < 2:
        return
    spelt = chromosomes([(studies[k].table, marks[k].place[0]) for k in halved])
    ids = np.concatenate([places[k] for k in halved])
    if len(set(zip(ids.tolist(), chain(*spelt), strict=True))) > len(pd.unique(ids)):
        table = studies[halved[0]].table
        reading = {flags(table, id=list(marks[halved[0]].place)): "in its place"}
        raise ambiguous(table, "--id names the position, which is half a key without the chromosome", reading)
