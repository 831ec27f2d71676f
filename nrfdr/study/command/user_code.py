"""From the names on the command line to scenarios and methods."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, field
from typing import Any

from nrfdr.rules import Rule
from nrfdr.study.methods import PROCEDURES, Method, with_rule
from nrfdr.study.saving.reads import watch_reads


@dataclass(frozen=True)
class UserCode:
    """Loads `FILE.py:NAME`, and keeps the names of the files that the code has read."""

    load_object: Callable[[str], Any]
    load_rule: Callable[[str], Rule]
    files_read: set[str] = field(default_factory=set)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Whatever the user's code prints must not mix with the table."""
        with redirect_stdout(sys.stderr), watch_reads() as reads:
            yield
        self.files_read.update(reads)

    def methods(self, specs: Iterable[str]) -> dict[str, str | Method]:
        return {spec: self._method(spec) for spec in specs}

    def _method(self, spec: str) -> str | Method:
        prefix, colon, rest = spec.partition(":")
        if not colon:
            return spec
        if prefix == "method":
            method: Method = self.load_object(rest)
            return method
        return (
            with_rule(self.load_rule(rest), prefix)
            if prefix in PROCEDURES
            else with_rule(self.load_rule(spec))
        )
