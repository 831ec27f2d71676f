"""Read a Parquet file into cells of text, so that it means what the same table would as CSV."""

from collections.abc import Iterator
from typing import Any

from nrfdr.common.parquet import require_pyarrow
from nrfdr.errors import InputError, NrfdrError
from nrfdr.tables.cells.layout import Layout
from nrfdr.tables.cells.limits import check_size
from nrfdr.tables.cells.table import Block, Table

_BATCH_CELLS = 2**20


def is_parquet(data: bytes) -> bool:
    """A text table may begin with the gene PAR1, but no control character follows it."""
    return data[:4] == b"PAR1" and (data[-4:] == b"PAR1" or data[4:5] == b"\x15") and b"\0" in data


def read_parquet(data: bytes, name: str, *, is_matrix: bool = False) -> Table:
    require_pyarrow(f"{name} is a Parquet file")
    import pyarrow
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pyarrow.BufferReader(data))
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        check_size(name, rows=file.metadata.num_rows, size=sum(group.total_byte_size for group in groups))
        stored = file.schema_arrow.names
        index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        # pandas stores its index last, or if it is a range, as that range alone.
        order = sorted(range(len(stored)), key=lambda j: stored[j] not in index)
        ranges = [each for each in index if isinstance(each, dict) and (each["name"] or each["start"])]
        names = [str(each["name"] or "") for each in ranges]
        names += [
            "" if stored[j].startswith("__index_level_") else " ".join(stored[j].split()) for j in order
        ]
        if not stored:
            raise InputError(f"{name} is empty")
        layout = Layout(names, 0, 1, len(names), [])
        table = Table(name, layout, _blocks(file, order, ranges), decimal=".", is_matrix=is_matrix)
    except (NrfdrError, MemoryError):
        raise
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{name} is a Parquet file, but damaged or cut short: {error}") from error
    table.line_word = "row"
    return table


def _blocks(file: Any, order: list[int], ranges: list[dict[str, int]]) -> Iterator[Block]:
    done = 0
    for batch in file.iter_batches(batch_size=max(64, min(4096, _BATCH_CELLS // len(order)))):
        rows = range(done, done + batch.num_rows)
        counted = [[str(each["start"] + row * each["step"]) for row in rows] for each in ranges]
        if rows:
            yield Block(done + 1, counted + [_text(batch.column(j)) for j in order])
        done += batch.num_rows


def _text(column: Any) -> list[str]:
    """Arrow writes a float with the fewest digits that read back as the same number."""
    import pyarrow

    try:
        cells: list[str] = column.cast(pyarrow.string()).fill_null("").to_pylist()
    except pyarrow.ArrowException:  # Lists and the like, which can be no statistic.
        cells = ["" if value is None else str(value) for value in column.to_pylist()]
    return [cell.replace("\0", "") for cell in cells] if "\0" in "".join(cells) else cells
