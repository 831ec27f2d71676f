"""Refuse a table that could be read in several ways, and give the flags for each."""

import shlex
from collections.abc import Mapping

from nrfdr.errors import InputError
from nrfdr.tables.cells.table import Table

_MOST_READINGS = 12


def ambiguous(table: Table, cause: str, readings: Mapping[str, str]) -> InputError:
    """`readings` maps flags to the case in which they are right. Each gets a line, ready to paste."""
    lines = [f"  {given}    {case}" for given, case in list(readings.items())[:_MOST_READINGS]]
    return InputError("\n".join([f"{table.name}: {cause}" + (". Add:" if lines else ""), *lines]))


def flags(table: Table, **options: str | int | list[int] | None) -> str:
    """Options as a shell takes them. A number stands for that column."""
    parts = []
    for name, value in options.items():
        if value is not None:
            text = value if isinstance(value, str) else _listed(table, value)
            parts += [f"--{name}", shlex.quote(text)]
    return " ".join(parts)


def _listed(table: Table, columns: int | list[int]) -> str:
    names = [table.names[j] for j in ([columns] if isinstance(columns, int) else columns)]
    return ",".join('"' + name.replace('"', '""') + '"' if {",", '"'} & set(name) else name for name in names)
