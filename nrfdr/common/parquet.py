"""Parquet needs pyarrow, which is an extra."""

import importlib.util

from nrfdr.errors import InputError


def require_pyarrow(need: str) -> None:
    if importlib.util.find_spec("pyarrow") is None:
        raise InputError(f"{need}, which needs pyarrow: pip install 'nrfdr[parquet]'")
