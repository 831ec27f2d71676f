"""Which rows of a table count, and how those of a long table fall into columns."""

import re
import shlex
from collections.abc import Collection

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nrfdr.common.arrays import Mask
from nrfdr.common.text import quoted
from nrfdr.errors import InputError
from nrfdr.tables.cells.table import Table
from nrfdr.tables.cells.values import composed
from nrfdr.tables.meaning.names import is_intercept, words
from nrfdr.tables.meaning.options import TableOptions
from nrfdr.tables.meaning.tool_format import Header, Tool, items

NAMES_TESTS = re.compile(r"(test|term|model|method|parameter|coefficient|covariate)( (name|type))?")
_ADDITIVE = re.compile(r"(?i)ADD|ALLELIC$|TREND$")
_NOT_ADDITIVE = re.compile(r"(?i)(dom(inant|dev)?|rec(essive)?|het|overdominant)\b")


def wanted_rows(table: Table, options: TableOptions, tool: Tool | None) -> Table:
    """The rows that --where names, less a tool's rows for covariates and for other tests."""
    conditions: dict[int, list[str]] = {}
    for name, value in options.where:
        conditions.setdefault(table.find(name, "--where"), []).append(value)
    for column, values in conditions.items():
        table = _only(table, column, values)
    table = _without_intercepts(table, options, conditions)
    tests = column_of_tests(table, tool)
    if tool is None or tests is None or tests in conditions or tests in map(table.search, options.by):
        return table
    usual = [test.upper() for test in items(tool.tests)[1:]]
    main = [test for test in table.levels(tests)[1] if test.upper() in usual]
    # With no one main test, the rows are refused later if their ids repeat.
    return _only(table, tests, main) if len({test.upper() for test in main}) == 1 else table


def column_of_tests(table: Table, tool: Tool | None) -> int | None:
    return Header(table.header).find(items(tool.tests)[0]) if tool and tool.tests else None


def _without_intercepts(table: Table, options: TableOptions, chosen: Collection[int]) -> Table:
    """A long table may have a row for each term of each gene's model. The intercept is no study."""
    terms = [j for j, name in enumerate(table.header) if NAMES_TESTS.fullmatch(words(name))]
    for j in dict.fromkeys([*(table.find(name, "--by") for name in options.by), *terms]):
        if j not in chosen and any(map(is_intercept, set(table.sample(j)) | set(table.text(j)[:100]))):
            levels = table.levels(j)[1]
            if 2 * len(levels) <= len(table) and (others := [x for x in levels if not is_intercept(x)]):
                table = _only(table, j, others)
    return table


def additive_rows(table: Table, tool: Tool | None) -> Mask:
    """The rows whose test changes sign with the effect's allele, and is otherwise the same test."""
    column = Header(table.header).find("TEST / model")
    if column is None:
        return np.ones(len(table), dtype=bool)
    codes, tests = table.levels(column)
    if column == column_of_tests(table, tool):  # The tool's other rows include the covariates.
        return np.array([bool(_ADDITIVE.match(test)) for test in tests])[codes]
    return np.array([not _NOT_ADDITIVE.match(test) for test in tests])[codes]


def readings_of_tests(table: Table, column: int) -> dict[str, str]:
    tests = table.levels(column)[1]
    tests = [test for test in tests if test.startswith("ADD")] or tests  # Beside ADD stand the covariates.
    return {f"--where {shlex.quote(f'{table.names[column]}={test}')}": "for that test" for test in tests}


def _only(table: Table, column: int, values: list[str]) -> Table:
    codes, found = table.levels(column)
    name = table.names[column]
    for value in values:
        if value not in found:
            raise InputError(
                f"--where: no row of {table.name} has {value!r} in {name!r}, only {quoted(found, 20)}"
            )
    wanted = np.isin(codes, [found.index(value) for value in values])
    if wanted.all():
        return table
    others = quoted([level for level in found if level not in values])
    table.notes.append(
        f"kept the rows with {quoted(values)} in {name!r}, and not {(~wanted).sum():,} with {others}"
    )
    return table.only(wanted)


def untested_rows(table: Table, tool: Tool | None) -> Mask:
    """The rows that the tool did not test, though it gave them a p-value."""
    name, yes = items(tool.status) if tool and tool.status else ("", "")
    if (column := Header(table.header).find(name)) is None:
        return np.zeros(len(table), dtype=bool)
    codes, found = table.levels(column)
    untested = np.array([level.upper() != yes for level in found])[codes]
    if untested.any():
        table.notes.append(f"{untested.sum():,} row(s) whose {name} is not {yes} count as missing")
    return np.asarray(untested)


def groups_of(table: Table, by: list[int]) -> tuple[NDArray[np.intp], list[str]]:
    """Each row's group, and the groups' names in order of appearance."""
    if not by:
        return np.zeros(len(table), dtype=np.intp), [""]
    cells = np.array(composed(list(map("_".join, zip(*map(table.text, by), strict=True)))), dtype=object)
    if (empty := cells == "").any():
        raise InputError(f"{table.place(int(empty.argmax()), by[0])}: --by needs a value in every row")
    codes, names = pd.factorize(cells)
    return codes, names.tolist()
