"""Write a result as a table."""

import numpy as np
import pandas as pd

from nrfdr.common.files import StrPath
from nrfdr.common.writing import write_table
from nrfdr.procedures.competition import CompeteResult, LocateResult
from nrfdr.result import Result
from nrfdr.tables.cells.table import unique_names
from nrfdr.tables.ztable import RESULT_COLUMNS

AnyResult = Result | CompeteResult | LocateResult


def write_result(result: AnyResult, path: StrPath) -> None:
    """Write the id and the columns of `result.to_frame()`, whole or not at all.

    The suffix gives the format: .xlsx; .parquet; .tsv, .tab or .txt for tabs; otherwise CSV. Text is
    UTF-8, and a further .gz, .bz2 or .xz compresses it. "-" is CSV on standard output. An omitted row
    has empty results. In text, an id that a spreadsheet would run as a formula gains a leading apostrophe.
    """
    write_rows(result, result.to_frame(), path)


def write_rows(result: AnyResult, table: pd.DataFrame, path: StrPath) -> None:
    """Write `result.to_frame()` as `write_result` does, after the caller has changed or added columns."""
    ids = table.index + 1 if result.index is None else table.index
    table = table.reset_index(drop=True)
    rejected, qvalues = (each.reshape(len(table), -1).T for each in (result.rejected, result.qvalues))
    # `locate` ends with a column of calls for each column of z.
    names = ["rejected"] if result.rejected.ndim == 1 else table.columns[-len(rejected) :]
    for name, calls, levels in zip(names, rejected, qvalues, strict=True):
        table[name] = pd.arrays.BooleanArray(calls.astype(bool), np.isnan(levels))
    id_name = "row" if result.index is None else ids.name or "id"
    table.insert(0, id_name, pd.Series(map(str, ids), dtype=object), allow_duplicates=True)
    table.columns = pd.Index(_distinct([str(name) for name in table.columns]))
    write_table(table, path)


def _distinct(names: list[str]) -> list[str]:
    """Number the repeats. The results keep their names, and then the id does."""
    results = {j for j, name in enumerate(names) if j and name in RESULT_COLUMNS}
    others = iter(unique_names([name for j, name in enumerate(names) if j not in results], RESULT_COLUMNS))
    return [name if j in results else next(others) for j, name in enumerate(names)]
