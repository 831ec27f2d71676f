"""The largest table that is read."""

from nrfdr.common.arrays import MAX_COLUMNS, MAX_ROWS
from nrfdr.errors import InputError

MAX_BYTES = 4 * 2**30  # After decompression.
MAX_SAMPLES = 10_000
_MAX_MATRIX_COLUMNS = 100_000  # A sheet may choose its samples from a larger collection.


def check_size(name: str, *, rows: int = 0, columns: int = 0, size: int = 0, is_matrix: bool = False) -> None:
    """Refuse a table past a limit."""
    if rows > MAX_ROWS:
        raise InputError(f"{name} has more rows than the limit of {MAX_ROWS:,}")
    if columns > (limit := _MAX_MATRIX_COLUMNS if is_matrix else MAX_COLUMNS):
        raise InputError(
            f"{name} has {columns:,} columns besides an id, and the limit is {limit:,}. "
            "Each hypothesis must be a row: is the table transposed?"
        )
    if size > MAX_BYTES:
        raise InputError(f"{name} is larger than the limit of {MAX_BYTES / 2**30:g} GiB, uncompressed")
