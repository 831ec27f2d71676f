"""Give the flags for each way in which a table could be read.

A reading that can be right is taken, with a warning that names the others. One that the table's own
contents speak against is refused.
"""

import shlex
from collections.abc import Mapping

from nrfdr.errors import InputError
from nrfdr.tables.cells.table import Table

_MOST_READINGS = 12


def ambiguous(table: Table, cause: str, readings: Mapping[str, str]) -> InputError:
    """`readings` maps flags to the case in which they are right. Each gets a line, ready to paste."""
    return InputError(_with_flags(table, cause, "Add:", readings))


def warn_of_readings(table: Table, choice: str, readings: Mapping[str, str]) -> None:
    table.warnings.append(_with_flags(table, choice, "To settle it, add:", readings))


def _with_flags(table: Table, text: str, lead: str, readings: Mapping[str, str]) -> str:
    lines = [f"  {given}    {case}" for given, case in list(readings.items())[:_MOST_READINGS]]
    return "\n".join([f"{table.name}: {text}" + (f". {lead}" if lines else ""), *lines])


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
