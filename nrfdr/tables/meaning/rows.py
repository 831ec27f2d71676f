"""Which rows of a table count, and how those of a long table fall into columns."""

import shlex

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nrfdr.common.arrays import Mask
from nrfdr.common.text import quoted
from nrfdr.errors import InputError
from nrfdr.tables.cells.table import Table
from nrfdr.tables.cells.values import composed
from nrfdr.tables.meaning.ambiguity import ambiguous
from nrfdr.tables.meaning.options import TableOptions
from nrfdr.tables.meaning.tool_format import Header, Tool, items


def wanted_rows(table: Table, options: TableOptions, tool: Tool | None) -> Table:
    """The rows that --where names, less a tool's rows for covariates and for other tests."""
    conditions: dict[int, list[str]] = {}
    for name, value in options.where:
        conditions.setdefault(table.find(name, "--where"), []).append(value)
    for column, values in conditions.items():
        table = _only(table, column, values)
    name, *usual = items(tool.tests) if tool and tool.tests else [""]
    tests = Header(table.header).find(name)
    if tests is None or tests in conditions or tests in map(table.search, options.by):
        return table
    _, found = table.levels(tests)
    if len(found) == 1:
        return table
    main = [test for test in found if test.upper() in map(str.upper, usual)]
    if len({test.upper() for test in main}) != 1:
        raise several_tests(table, tests, found)
    return _only(table, tests, main)


def several_tests(table: Table, column: int, tests: list[str]) -> InputError:
    tests = [test for test in tests if test.startswith("ADD")] or tests  # Beside ADD stand the covariates.
    readings = {f"--where {shlex.quote(f'{table.names[column]}={test}')}": "for that test" for test in tests}
    return ambiguous(table, f"its rows hold several tests, named in {table.names[column]!r}", readings)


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
