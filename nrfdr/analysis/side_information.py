"""`nrfdr run --side`: look covariates up in a table of their own, and question them by their names."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nrfdr.analysis.request import Request
from nrfdr.common.arrays import Ints
from nrfdr.common.text import quoted
from nrfdr.errors import InputError
from nrfdr.tables import ZTable, read_tables
from nrfdr.tables.cells.table import Table, unique_names
from nrfdr.tables.cells.values import composed
from nrfdr.tables.meaning.names import METHODS, role_of, stem_of, words
from nrfdr.tables.reading import open_table
from nrfdr.tables.side import read_covariate
from nrfdr.tables.ztable import Source

ABOUT_SIDE = "The side information"  # How a warning about a covariate starts, here and in `compete`.
_FROM_A_TEST = ("z", "t", "p", "log10p", "logp", "chi2", "effect", "ratio", "bound", "adjusted")
# The tools' statistics whose names have no such role: B is limma's log odds.
_STATISTICS = re.compile(r"(test )?stat(istic)?|b|f|lr|lrt|wald")
_NO_STUDY = METHODS | {"adj", "adjust", "adjusted", "corrected", "abs", "shrunk", "unshrunk", "signed", "log"}


def read_with_side(request: Request) -> tuple[ZTable, str | None]:
    """The tables with their side information, and a note on what was taken from --side-table."""
    if request.side_table is None:
        return read_tables(request.tables, side=request.side, **request.reading), None
    decimal, encoding = request.reading.get("decimal"), request.reading.get("encoding")
    lookup = SideTable(open_table(request.side_table, decimal=decimal, encoding=encoding))
    found = {name: lookup.table.search(name) for name in request.side}
    columns = [column for column in dict.fromkeys(found.values()) if column is not None]
    if not columns:
        lookup.table.find(request.side[0], "--side")
    others = [name for name, column in found.items() if column is None]
    data = read_tables(request.tables, side=others, **request.reading)
    looked_up, note, warnings = lookup.match(data, columns)
    side = pd.concat([data.side, looked_up], axis=1)
    side.columns = pd.Index(unique_names(list(side.columns)))
    return replace(data, side=side, warnings=(*data.warnings, *warnings)), note


@dataclass(frozen=True)
class SideTable:
    """A table that holds only ids and covariates. It may have more rows than the data, or fewer."""

    table: Table

    def match(self, data: ZTable, columns: list[int]) -> tuple[pd.DataFrame, str, list[str]]:
        """These columns in the order of the data's ids, what was chosen, and any warning."""
        table, covariates = self.table, {}
        key, cells = self._ids(data, columns)
        codes, ids = pd.factorize(cells)
        first: Ints = np.unique(codes, return_index=True)[1]
        place = pd.Index(ids).get_indexer(data.ids)
        for column in columns:
            values = read_covariate(table, column)
            numbered = pd.factorize(values)[0]
            clashes = (numbered != numbered[first[codes]]) & np.isin(codes, place)
            if clashes.any():
                row = int(clashes.argmax())
                raise InputError(
                    f"{table.place(row, column)}: the id {quoted([cells[row]])} has another value on "
                    f"{table.line_word} {table.lines[first[codes[row]]]}. Keep one row for each id"
                )
            covariates[table.names[column]] = np.where(place < 0, np.nan, values[first[place]])
        matched = int(np.count_nonzero(place >= 0))
        note = (
            f"{table.name}: {len(table):,} rows, which have {matched:,} of the {len(place):,} ids\n"
            f"  id: {key!r}\n  side information: {quoted(list(covariates), 20)}"
        )
        warning = (
            f"only {matched:,} of the {len(place):,} ids are in {table.name}, and the others count as gaps. "
            "Ids must match exactly. If that table lists only rows that were chosen by these results, the "
            "guarantee fails"
        )
        return pd.DataFrame(covariates, data.ids), note, [warning] * (2 * matched < len(place))

    def _ids(self, data: ZTable, columns: list[int]) -> tuple[str, NDArray[np.object_]]:
        """The name and the cells of the column that holds most of the data's ids."""
        table = self.table
        if data.sources[0].id is None:
            raise InputError(
                f"--side-table is matched by id, and {data.sources[0].name} has none. Name its id with --id"
            )
        keys = [[j] for j in range(len(table.names)) if j not in columns]
        parts = [table.search(name) for name in data.sources[0].id.split(",")]
        if len(parts) > 1 and None not in parts:
            keys.append([j for j in parts if j is not None])

        def cells(key: list[int]) -> NDArray[np.object_]:
            joined = map(":".join, zip(*map(table.text, key), strict=True))
            return np.array(composed(list(joined)), dtype=object)

        # Row numbers or counts may equal numeric ids by chance, so a column with the id's name comes first.
        matches = [int(data.ids.isin(cells(key)).sum()) for key in keys]
        if not any(matches):
            raise InputError(
                f"--side-table: no column of {table.name} holds the ids of the data, such as "
                f"{quoted(list(data.ids[:3]))}. It has {quoted(table.names, 20)}"
            )
        best = max(range(len(keys)), key=lambda k: (keys[k] == parts and matches[k] > 0, matches[k]))
        return ",".join(table.names[j] for j in keys[best]), cells(keys[best])


def question_names(data: ZTable, given: Sequence[str] = ()) -> list[str]:
    """A warning for each covariate that is named like a part of its table's test, unless one was `given`."""
    return list(dict.fromkeys(message for source in data.sources for message in _questions(source, given)))


def _questions(source: Source, given: Sequence[str]) -> Iterator[str]:
    used = {name for each in source.columns for name in (each.column, each.sign, each.opposite)}
    errors = {each.se for each in source.columns}
    studies = {frozenset(), *(_study(each.column) for each in source.columns)}
    for name in source.side:
        if any(message.startswith(f"{ABOUT_SIDE} {name!r}") for message in given):
            continue
        role, is_own = role_of(name), _study(name) in studies
        if name in used or _STATISTICS.fullmatch(words(name)) or (is_own and role in _FROM_A_TEST):
            yield (
                f"{ABOUT_SIDE} {name!r} is named like a result of the test itself. If it is one, the "
                "guarantee fails, and the false discovery rate may be far above q. Use only what is "
                "independent of a null row's z, such as mean expression, allele frequency or another study."
            )
        elif name in errors or (is_own and role == "se"):
            yield (
                f"{ABOUT_SIDE} {name!r} is named like the test's standard error. An estimate that is "
                "too small by chance makes z large, so the guarantee fails unless the samples are many. Use "
                "what decides the precision instead, such as mean expression or allele frequency."
            )


def _study(name: str) -> frozenset[str]:
    """The words of a name that may tell one study from another: liver, in p_adj_liver."""
    return frozenset(stem_of(name).split()) - _NO_STUDY
