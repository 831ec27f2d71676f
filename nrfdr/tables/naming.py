"""Name the columns of z-values, and record where each came from."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from nrfdr.common.files import StrPath
from nrfdr.tables.cells.table import Table
from nrfdr.tables.meaning.statistic import ESTIMATES, Statistic
from nrfdr.tables.meaning.study_table import StudyTable
from nrfdr.tables.ztable import Conversion, Source


def label(path: StrPath, sheet: str | None) -> str:
    name = Path(path).name
    for suffix in (".gz", ".bz2", ".xz"):
        name = name.removesuffix(suffix)
    return "stdin" if path == "-" else Path(name).stem + (f"_{sheet}" if sheet else "")


def z_names(studies: list[StudyTable], labels: list[str], statistics: list[list[Statistic]]) -> list[str]:
    """A z column keeps its name, and a converted one gains z_. Names that clash take their table's."""
    named = []
    for study, file, own in zip(studies, labels, statistics, strict=True):
        for group in study.group_names:
            for statistic in own:
                name = study.table.names[statistic.column]
                if statistic.kind != "z" or statistic.one_sided:
                    name = f"z_{name}" if len(own) > 1 else f"z_{file}" if len(studies) > 1 else "z"
                named.append((f"{name}_{group}" if group else name, file))
    owners = Counter(name for name, _ in set(named))
    return [f"{name}_{file}" if owners[name] > 1 else name for name, file in named]


def source(
    study: StudyTable,
    key: Sequence[int],
    alleles: Sequence[int],
    statistics: list[Statistic],
    names: Iterator[str],
) -> Source:
    table = study.table
    columns = tuple(
        _conversion(table, s, next(names), group) for group in study.group_names for s in statistics
    )
    used = {*(table.names[j] for j in (*key, *alleles, *study.by, *study.side))}
    used.update(name for c in columns for name in (c.column, c.sign, c.se, c.opposite, str(c.df)) if name)
    unused = [
        name
        for j, name in enumerate(table.names)
        if name not in used and (table.header[j] or study.columns.content[j] != "empty")
    ]
    return Source(
        table.name,
        len(table),
        ",".join(table.names[j] for j in key) or None,
        columns,
        study.tool.name if study.tool else None,
        tuple(unused),
        tuple(table.notes),
        tuple(table.names[j] for j in alleles),
        tuple(table.names[j] for j in study.side),
    )


def _conversion(table: Table, statistic: Statistic, name: str, group: str) -> Conversion:
    def named(column: int | None) -> str | None:
        return None if column is None else table.names[column]

    return Conversion(
        name,
        table.names[statistic.column],
        statistic.kind,
        named(statistic.sign),
        statistic.df,
        sign_is_ratio=statistic.sign is not None and statistic.sign_is_ratio,
        se=named(statistic.se) if statistic.kind in ESTIMATES else None,
        opposite=named(statistic.opposite),
        one_sided=statistic.one_sided,
        group=group or None,
    )
