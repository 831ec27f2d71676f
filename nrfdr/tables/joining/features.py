"""Join matrices on their genes, by the rules that join tables of statistics."""

from contextlib import suppress

import numpy as np
import pandas as pd

from nrfdr.errors import InputError
from nrfdr.tables.cells.table import Table
from nrfdr.tables.joining.keys import IdentifierColumns, Key, candidate_keys, named_keys, numbers_rows
from nrfdr.tables.joining.matching import Matcher
from nrfdr.tables.meaning.options import TableOptions
from nrfdr.tables.meaning.study_table import StudyTable


def join_features(tables: list[Table], ids: list[str], *, allow_duplicates: bool) -> list["pd.Index[str]"]:
    """The id of each row of each matrix, spelt alike in all. What was done goes to the tables' notes.

    `tables` hold only the columns that describe the rows. `ids` has --id for each, or is empty.
    """
    studies = [StudyTable(table, None, TableOptions(), tool_was_named=False) for table in tables]
    marks = [IdentifierColumns(study) for study in studies]
    ways = [named_keys(studies, [[name] for name in ids])] if ids else _ways(studies, marks)
    matcher = Matcher(studies, marks, [None] * len(tables), of_matrices=True)
    matching = matcher.best([ways], allow_duplicates=allow_duplicates, named=bool(ids))
    indexes: list[pd.Index[str]] = []
    for study, key, places in zip(studies, matching.keys, matching.places, strict=True):
        table = study.table
        name = ":".join(table.header[j] or "id" for j in key)
        index = pd.Index(matching.ids[places], name=name, dtype=object)
        for row in np.flatnonzero(index == "")[:1]:
            raise InputError(f"{table.place(row, key[0])}: the gene has no id")
        table.notes.insert(0, f"{len(table):,} rows, with ids in {study.columns.quote(key)}")
        if len(tables) > 1 and not ids and numbers_rows(study.columns, key[0]):
            table.warnings.append(
                f"{table.name}: {study.columns.quote(key)} seems to number the rows, so the matrices were "
                "paired by position. That is right only if they list the same genes in the same order. "
                "Name the column of ids with --id"
            )
        elif not ids and key == (0,) != ways[0][0] and numbers_rows(study.columns, 0):
            table.warnings.append(
                f"{table.name}: the genes go by their row numbers, as {study.columns.quote(ways[0][0])} has "
                "repeats. To keep those names, pass --allow-duplicates"
            )
        indexes.append(index)
    tables[-1].notes += matching.notes
    if len(tables) > 1 and 2 * matching.matched < matching.fewest:
        tables[-1].warnings.append(matching.describe_shortfall("matrix"))
    return indexes


def _ways(studies: list[StudyTable], marks: list[IdentifierColumns]) -> list[list[Key]]:
    """A matrix names its rows in its first column, as a rule. Failing that, it is read as a table is."""
    ways: list[list[Key]] = [[(_first_id(study),) for study in studies]]
    with suppress(InputError):  # Some matrix has only row numbers.
        ways += [keys for kind in candidate_keys(studies, marks) for keys in kind if all(keys)]
    if all(regions := [_region(study) for study in studies]):
        ways.append(regions)
    named = [
        keys
        for k, keys in enumerate(ways)
        if keys not in ways[:k]
        and not any(numbers_rows(study.columns, key[0]) for study, key in zip(studies, keys, strict=True))
    ]
    firsts: list[Key] = [(0,)] * len(studies)
    counters = [numbers_rows(study.columns, 0) for study in studies]
    if not named:
        return [firsts] if all(counters) else ways[:1]
    # If the names repeat, headed numbers may serve. Row numbers do only where nothing is joined on them.
    are_headed = all(study.columns.content[0] == "whole" and study.table.header[0] for study in studies)
    return named + [firsts] * (are_headed and (len(studies) == 1 or not any(counters)))


def _region(study: StudyTable) -> Key:
    """Peaks and windows may have no names, but only their places."""
    return tuple(study.header.find_all("chr / chrom / chromosome / seqnames, start, end") or ())


def _first_id(study: StudyTable) -> int:
    """The first column, unless it only numbers the rows and a later one names them."""
    columns = study.columns
    texts = [j for j, content in enumerate(columns.content) if content == "text"]
    ids = [j for j in columns.named("id", "label") if columns.content[j] == "whole"]
    later = [j for j in sorted(texts + ids) if not numbers_rows(columns, j)]
    if columns.content[0] == "whole" and not (
        later and (columns.roles[0] == "unnamed" or numbers_rows(columns, 0))
    ):
        return 0
    if not later:
        raise InputError(
            f"{study.table.name} has no column of gene ids before its samples: name it with --id"
        )
    return later[0]
