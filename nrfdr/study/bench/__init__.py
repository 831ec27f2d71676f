"""The measurements of `nrfdr bench`. Each gives a table: a list of rows, each a dict of numbers and text."""

from typing import Any

Rows = list[dict[str, Any]]
