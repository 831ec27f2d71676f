"""Read a table of draws from the null."""

import numpy as np

from nrfdr.common.files import StrPath
from nrfdr.common.text import quoted
from nrfdr.errors import InputError
from nrfdr.nulls import GaussianNull, SampledNull
from nrfdr.tables.cells.table import Table
from nrfdr.tables.meaning.columns import Columns
from nrfdr.tables.meaning.statistic import Statistic, to_z
from nrfdr.tables.reading import open_table
from nrfdr.tables.ztable import Conversion, ZTable


def read_draws(
    path: StrPath, like: ZTable, *, decimal: str | None = None, encoding: str | None = None
) -> tuple[SampledNull, str]:
    """The sampled null in a table with one draw a row, and a line that says which columns were taken.

    Columns are matched to those of `like` by name. Under the names of ``like.z`` they hold z-values;
    under the names in the data's own file they are converted as the data were. Columns of z-values
    with other names, or with none, are matched by position. Ids are not needed, and may repeat.

    Draws of p-values need no effects beside them. Without effects they give absolute z-values, and a
    procedure that is given this null then drops the data's signs too.

    Parameters
    ----------
    path : path
        A table in any format that `read_tables` takes.
    like : ZTable
        The data.
    decimal, encoding : str, optional
        As in `read_tables`.

    Returns
    -------
    null : SampledNull
    report : str
    """
    table = open_table(path, decimal=decimal, encoding=encoding)
    wanted = [conversion for source in like.sources for conversion in source.columns]
    found = _by_z_name(table, wanted) or _by_source_name(table, wanted)
    how = "by name" if found else "by position"
    found = found or _by_position(table, wanted)
    draws = np.column_stack([to_z(table, statistic) for statistic in found])
    blank = np.asarray(np.isnan(draws).all(axis=1))
    for row, j in np.argwhere(np.isnan(draws) & ~blank[:, None])[:1]:
        place = table.place(row, found[j].column)
        raise InputError(f"{place}: a null draw cannot have a missing value. Remove the row")
    folded = np.logical_or(like.folded, [statistic.folded for statistic in found])
    draws = np.where(folded, np.abs(draws), draws)[~blank]
    taken = quoted([table.names[statistic.column] for statistic in found], 20)
    report = f"{table.name}: {len(draws):,} null draws from {taken}, matched {how}"
    if blank.any():
        report += f"; skipped {blank.sum():,} row(s) with no values"
    return SampledNull(draws, GaussianNull(folded=folded)), report


def _by_z_name(table: Table, wanted: list[Conversion]) -> list[Statistic]:
    if not all(conversion.name in table.header for conversion in wanted):
        return []
    return [Statistic(table.header.index(conversion.name), "z") for conversion in wanted]


def _by_source_name(table: Table, wanted: list[Conversion]) -> list[Statistic]:
    names, header = [conversion.column for conversion in wanted], table.header
    others = [name for c in wanted for name in (c.se, c.opposite) if name]
    if len(set(names)) < len(names) or not set(names + others) <= set(header):
        return []
    statistics = []
    for c in wanted:
        sign, se, opposite = (
            header.index(name) if name and name in header else None for name in (c.sign, c.se, c.opposite)
        )
        column = header.index(c.column)
        statistics.append(
            Statistic(column, c.values, sign, c.sign_is_ratio, se, None, opposite, c.one_sided, c.df)
        )
    return statistics


def _by_position(table: Table, wanted: list[Conversion]) -> list[Statistic]:
    survey, names = Columns(table), [conversion.name for conversion in wanted]
    advice = f"Give it z-values in columns named {quoted(names, 20)}"
    usable = [j for j in survey.named("z", "unknown", "unnamed") if survey.content[j] == "measured"]
    if len(usable) != len(wanted):
        raise InputError(
            f"{table.name}: the null draws have {len(usable)} column(s) of z-values among "
            f"{quoted(table.names, 20)}, but the data have {len(wanted)}. {advice}"
        )
    if any(
        table.header[j] in names and table.header[j] != name for j, name in zip(usable, names, strict=True)
    ):
        raise InputError(f"{table.name}: only some columns have the data's names, in other places. {advice}")
    for j, conversion in zip(usable, wanted, strict=True):
        values = table.numbers(j)
        like_p = len(values) >= 15 and not ((values < 0) | (values > 1)).any()
        if like_p or (conversion.values not in ("z", "p") and survey.roles[j] != "z"):
            held = "p-values" if like_p else f"values like those of {conversion.column!r}"
            raise InputError(
                f"{table.name}: column {table.names[j]!r} could hold {held}. {advice}, or name its columns "
                "as in the data's file to have them converted in the same way"
            )
    return [Statistic(j, "z") for j in usable]
