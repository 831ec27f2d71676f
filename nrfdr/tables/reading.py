"""From files to one table of z-values."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from nrfdr.common.files import StrPath, same_file
from nrfdr.common.progress import report
from nrfdr.errors import InputError
from nrfdr.tables import naming
from nrfdr.tables.cells.delimited import read_delimited
from nrfdr.tables.cells.limits import check_size
from nrfdr.tables.cells.parquet import is_parquet, read_parquet
from nrfdr.tables.cells.source import display_name, read_bytes
from nrfdr.tables.cells.table import Table, unique_names
from nrfdr.tables.cells.workbook import read_workbook
from nrfdr.tables.joining.alleles import Alleles, read_alleles
from nrfdr.tables.joining.assembly import assemble
from nrfdr.tables.joining.effect_allele import settle_effect_alleles
from nrfdr.tables.joining.keys import IdentifierColumns, candidate_keys, named_keys
from nrfdr.tables.joining.matching import Matcher, Matching
from nrfdr.tables.meaning.options import for_each, listed, share_out
from nrfdr.tables.meaning.statistic import WITH_DF, Statistic
from nrfdr.tables.meaning.study_table import StudyTable, tools_of
from nrfdr.tables.side import joined_side
from nrfdr.tables.ztable import RESULT_COLUMNS, ZTable

Names = str | Sequence[str] | None

_LONG_ROWS = 1_000_000  # From here on, each stage takes seconds.


def read_tables(
    paths: StrPath | Sequence[StrPath],
    *,
    tool: Names = None,
    id: Names = None,
    columns: Names = None,
    values: Names = None,
    df: float | str | Sequence[float | str] | None = None,
    sign: Names = None,
    se: Names = None,
    one_sided: bool = False,
    by: Names = None,
    where: Names = None,
    alleles: Names = None,
    side: Names = None,
    allow_duplicates: bool = False,
    sheet: Names = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip: int | None = None,
    header: bool | None = None,
) -> ZTable:
    """Read one or more tables, join them on their ids, and turn their statistics into z-values.

    Every option is found from the file unless it is given, and has the name of its flag in `nrfdr run`.
    A column is given by its name, or else by its position counted from 1.

    Parameters
    ----------
    paths : path or sequence of paths
        Text tables, compressed or not, xlsx workbooks or Parquet files. "-" is standard input.
    tool : str or sequence of str, optional
        The tool that wrote the tables, or "none": one for all that it fits, or one for each.
    id : str or sequence of str, optional
        The id: one for all the tables, or one for each. "chr,pos" is an id of two columns.
    columns : str or sequence of str, optional
        The statistic columns. Each table gives those that it has, or if it has none, its usual ones.
    values : {"z", "t", "p", "log10p", "chi2", "effect", "ratio"} or sequence, optional
        What the statistics are: one for all the tables, or one for each.
    df : float, str or sequence, optional
        The degrees of freedom of t, of χ² or of an effect over its standard error, or the column that
        holds them: one for all those statistics, or one for each.
    sign : str or sequence of str, optional
        For each column of p-values or χ², the effect that gives its direction.
    se : str or sequence of str, optional
        For each effect, its standard error; for a ratio, that of its logarithm.
    one_sided : bool
        Leave p-values unsigned, and test signed statistics for a rise only.
    by : str or sequence of str, optional
        In a long table, the columns whose values each get a column of z-values.
    where : str or sequence of str, optional
        The rows to keep, as "COLUMN=VALUE".
    alleles : str or sequence of str, optional
        The columns of the effect's allele and of the other, or "none" to align nothing.
    side : str or sequence of str, optional
        Columns of side information, for `compete` or `locate`. Each table gives those that it has.
    allow_duplicates : bool
        Keep the rows of a single table that share an id, as separate hypotheses.
    sheet : str or sequence of str, optional
        The sheet of a workbook: one for all the tables, or one for each. Several sheets of one
        workbook are joined.
    sep, decimal, encoding : str, optional
        The separator of cells, the decimal mark ("." or ","), and the text's encoding.
    skip : int, optional
        How many lines stand above the table.
    header : bool, optional
        Whether the table's first row names the columns.

    Returns
    -------
    ZTable
        The z-values, indexed by id, and a record of what was chosen.

    Raises
    ------
    InputError
        If a file is unreadable or ambiguous. The message names the place and the option that settles it.

    Examples
    --------
    >>> data = read_tables(["liver_deseq2.csv", "heart_deseq2.csv"])  # doctest: +SKIP
    >>> result = nrfdr.peel(data.z, null=data.null, nan_policy="omit")  # doctest: +SKIP
    """
    files, sheets = listed(paths), listed(sheet)
    if len(files) == 1 and len(sheets) > 1:
        files = files * len(sheets)
    each_sheet = for_each(sheets, len(files), "--sheet", "table")
    _check_files(files, each_sheet, allow_duplicates)
    if allow_duplicates and by:
        raise InputError("--allow-duplicates cannot go with --by: duplicate ids cannot be joined")
    tables = [
        open_table(file, sheet=title, sep=sep, decimal=decimal, encoding=encoding, skip=skip, header=header)
        for file, title in zip(files, each_sheet, strict=True)
    ]
    tools = tools_of(tables, listed(tool))
    statistics = {"columns": columns, "values": values, "df": df, "sign": sign, "se": se, "side": side}
    options = share_out(tables, **statistics, one_sided=one_sided, by=by, where=where, alleles=alleles)
    studies = [
        StudyTable(*each, tool_was_named=tool is not None)
        for each in zip(tables, tools, options, strict=True)
    ]
    labels = unique_names([naming.label(file, title) for file, title in zip(files, each_sheet, strict=True)])
    return _combine(studies, labels, listed(id), listed(df), allow_duplicates)


def _combine(
    studies: list[StudyTable],
    labels: list[str],
    ids: list[str],
    df: list[float | str],
    allow_duplicates: bool,
) -> ZTable:
    def begin(stage: str, step: int) -> None:
        if sum(len(study.table) for study in studies) >= _LONG_ROWS:
            report(stage, step, 3)

    begin("Checking the statistics", 0)
    marks = [IdentifierColumns(study) for study in studies]
    if ids:
        each = [ids] if len(studies) == 1 else for_each(ids, len(studies), "--id", "table")
        kinds = [[named_keys(studies, [[*map(str, listed(names))] for names in each])]]
    else:
        kinds = candidate_keys(studies, marks)
    statistics = _with_df(
        [study.statistics(key) for study, key in zip(studies, kinds[0][0], strict=True)], studies, df
    )
    check_size("the input", columns=len(_folded(studies, statistics)))

    begin("Matching the ids", 1)
    alleles = read_alleles(studies, [sum(not s.folded for s in own) for own in statistics])
    matching = Matcher(studies, marks, alleles).best(
        kinds, allow_duplicates=allow_duplicates, named=bool(ids)
    )
    check_size("the joined table", rows=len(matching.ids))
    if len(studies) == 1 and not studies[0].by:  # Each row stands alone, even if its id repeats.
        matching = replace(
            matching, ids=matching.ids[matching.places[0]], places=[np.arange(len(studies[0].table))]
        )

    begin("Converting and aligning", 2)
    statistics, alleles = settle_effect_alleles(studies, statistics, matching, alleles)
    z = assemble(studies, statistics, matching, alleles)
    studies[-1].table.notes += matching.notes
    _remark_on_variants(studies, marks, statistics, alleles, matching.keys)
    id_name = ":".join(studies[0].table.header[j] or "id" for j in matching.keys[0]) or "row"
    id_name, *z_names = unique_names([id_name, *naming.z_names(studies, labels, statistics)], RESULT_COLUMNS)
    names = iter(z_names)
    sources = [
        naming.source(study, key, found.columns if found else (), own, names)
        for study, key, found, own in zip(studies, matching.keys, alleles, statistics, strict=True)
    ]
    index, has_side = pd.Index(matching.ids, name=id_name, dtype=object), any(s.side for s in studies)
    return ZTable(
        z=pd.DataFrame(z, index=index, columns=z_names, copy=False),
        side=joined_side(studies, labels, matching).set_axis(index) if has_side else None,
        folded=_folded(studies, statistics),
        sources=tuple(sources),
        matched=matching.matched,
        warnings=tuple(_warnings(studies, matching, len(z_names))),
    )


def _folded(studies: list[StudyTable], statistics: list[list[Statistic]]) -> tuple[bool, ...]:
    each = zip(studies, statistics, strict=True)
    return tuple(s.folded for study, own in each for s in own * len(study.group_names))


def _with_df(
    statistics: list[list[Statistic]], studies: list[StudyTable], df: list[float | str]
) -> list[list[Statistic]]:
    needs = [
        [bool(study.options.df) and s.kind in WITH_DF for s in own]
        for study, own in zip(studies, statistics, strict=True)
    ]
    given = iter(for_each(df, sum(map(sum, needs)), "--df", "statistic that needs it"))
    return [
        [replace(s, df=next(given)) if need else s for s, need in zip(own, each, strict=True)]
        for own, each in zip(statistics, needs, strict=True)
    ]


def _remark_on_variants(
    studies: list[StudyTable],
    marks: list[IdentifierColumns],
    statistics: list[list[Statistic]],
    alleles: list[Alleles | None],
    keys: list[tuple[int, ...]],
) -> None:
    if not any(alleles) and not any(
        {*key} & {*m.variant, *m.place} for key, m in zip(keys, marks, strict=True)
    ):
        return
    studies[-1].table.notes.append(
        "variants in linkage are dependent rows, and the guarantee is for independent ones: prune them by "
        "linkage alone, and not by their p-values"
    )
    signed = [k for k, own in enumerate(statistics) if not all(statistic.folded for statistic in own)]
    for k in signed if len(signed) > 1 else []:
        table = studies[k].table
        if alleles[k] is None and studies[k].options.alleles != ["none"]:
            (table.warnings if any(alleles) else table.notes).append(
                f"{table.name} names no effect allele, so its signs were not aligned with the others'"
            )


def _warnings(studies: list[StudyTable], matching: Matching, d: int) -> Iterator[str]:
    for study in studies:
        for warning in dict.fromkeys(study.table.warnings):
            if "give the whole table" in warning and study.tool and study.tool.whole_table:
                warning += f". {study.tool.name} saves it with {study.tool.whole_table}"
            yield warning
    if 2 * matching.matched < matching.fewest:
        yield matching.describe_shortfall("table")
    elif d >= max(20, 2 * matching.matched):
        yield f"there are {d:,} statistics but {matching.matched:,} row(s). Is the table transposed?"


def open_table(
    path: StrPath,
    *,
    sheet: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip: int | None = None,
    header: bool | None = None,
    is_matrix: bool = False,
) -> Table:
    """One table, in the format that its contents show: the file's suffix is often wrong."""
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal must be '.' or ',', got {decimal!r}")
    if skip is not None and skip < 0:
        raise InputError(f"--skip cannot be negative, got {skip}")
    data, name = read_bytes(path), display_name(path)
    if is_parquet(data):
        return read_parquet(data, name, is_matrix=is_matrix)
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(
            data, name, sheet=sheet, decimal=decimal, skip=skip, header=header, is_matrix=is_matrix
        )
    return read_delimited(
        data, name, sep=sep, decimal=decimal, encoding=encoding, skip=skip, header=header, is_matrix=is_matrix
    )


def _check_files(files: list[StrPath], sheets: list[str | None], allow_duplicates: bool) -> None:
    if not files:
        raise InputError("no table was given")
    if allow_duplicates and len(files) > 1:
        raise InputError("--allow-duplicates is for a single table: duplicate ids cannot be joined")
    for k, file in enumerate(files):
        if any(same_file(file, files[i]) and sheets[i] == sheets[k] for i in range(k)):
            raise InputError(f"{display_name(file)} is given twice, and its evidence would count twice")
