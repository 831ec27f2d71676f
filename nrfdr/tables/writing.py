"""Write a result as a table."""

import numpy as np
import pandas as pd

from nrfdr.common.files import StrPath
from nrfdr.common.writing import write_table
from nrfdr.result import Result


def write_result(result: Result, path: StrPath) -> None:
    """Write the id, the z columns, `pvalue`, `qvalue` and `rejected`, whole or not at all.

    The suffix gives the format: .xlsx; .parquet; .tsv, .tab or .txt for tabs; otherwise CSV. Text is
    UTF-8, and a further .gz, .bz2 or .xz compresses it. "-" is CSV on standard output. An omitted row
    has empty results. In text, an id that a spreadsheet would run as a formula gains a leading apostrophe.
    """
    write_rows(result, result.to_frame(), path)


def write_rows(result: Result, table: pd.DataFrame, path: StrPath) -> None:
    """Write `result.to_frame()` as `write_result` does, after the caller has changed or added columns."""
    ids = table.index + 1 if result.index is None else table.index
    table = table.reset_index(drop=True)
    table["rejected"] = pd.arrays.BooleanArray(result.rejected, np.isnan(result.qvalues))
    id_name = "row" if result.index is None else ids.name or "id"
    table.insert(0, id_name, pd.Series(map(str, ids), dtype=object), allow_duplicates=True)
    write_table(table, path)
