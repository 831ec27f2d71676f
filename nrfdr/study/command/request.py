"""The options of `nrfdr study`, and the faults that can be found in them before any work."""

import os
import sys
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import pandas as pd

from nrfdr.analysis.matrix_file import MATRIX_OPTIONS
from nrfdr.common.console import say
from nrfdr.common.files import check_output, is_standard_output, same_file
from nrfdr.common.pictures import check_picture
from nrfdr.common.writing import check_format, write_table
from nrfdr.errors import InputError
from nrfdr.study.saving.progress import is_progress_file
from nrfdr.study.scenarios import SCENARIOS

SCENARIO, TABLE, SAVED = "scenario", "table", "progress file"
GENES = "genes"
_OF_GENES = ("matrix", "samples", "group", "layer_size", "share", "signals", "same_subjects")
_ALSO_SET_BY = {"q": "q", "samples": "layer_size"} | {name: name for name in _OF_GENES[4:]}

# The options that each kind of target takes, besides -o and --markdown. A table takes those of reading too.
_OPTIONS = {
    SCENARIO: {
        *("methods", "rule", "q", "seed", "against", "plot", "panels", "n", "d", "replicates", "full"),
        *("no_check", "jobs", "scheduler", "progress", "discard", "vary"),
        *_OF_GENES,
    },
    TABLE: {"methods", "rule", "q", "seed", "null"},
    SAVED: {"against", "plot", "panels"},
}


@dataclass(frozen=True, kw_only=True)
class StudyRequest:
    """The options under their names on the command line."""

    target: list[str]
    out: str | None
    markdown: bool
    reading: dict[str, Any]  # The options of `read_tables`.
    methods: list[str] | None = None
    rule: list[str] | None = None
    q: list[float] | None = None
    vary: dict[str, list[Any]] | None = None
    seed: int | None = None
    against: str | None = None
    plot: str | None = None
    panels: list[str] | None = None
    n: list[int] | None = None
    d: list[int] | None = None
    replicates: list[int] | None = None
    full: bool = False
    no_check: bool = False
    jobs: int | None = None
    scheduler: str | None = None
    progress: str | None = None
    discard: bool = False
    null: str | None = None
    matrix: str | None = None
    samples: str | None = None
    group: str | None = None
    layer_size: int | None = None
    share: float | None = None
    signals: str | None = None
    same_subjects: bool = False

    def __post_init__(self) -> None:
        self._check_options()
        self.check_outputs()
        if self.out is not None:
            check_format(self.out)
        if self.panels is not None:
            from nrfdr.study.figure import check_panels

            if self.plot is None:
                raise InputError("--panels chooses the rows of the figure: give --plot too")
            check_panels(self.panels)
        if self.plot is not None:
            check_picture(self.plot)

    @cached_property
    def kind(self) -> str:
        first = self.target[0]
        if first in SCENARIOS or (".py:" in first and not os.path.exists(first)):
            return SCENARIO
        if first != "-" and not os.path.exists(first):
            raise InputError(
                f"unknown scenario {first!r}, and no file has that name. The scenarios are "
                f"{', '.join(SCENARIOS)}, or FILE.py:NAME for your own"
            )
        if first.endswith(".py"):
            raise InputError(f"name the scenario in that file: {first}:NAME")
        return SAVED if first != "-" and is_progress_file(first) else TABLE

    @property
    def added(self) -> list[str]:
        """The methods that --rule adds."""
        return [rule if ":" in rule else f"peel:{rule}" for rule in self.rule or ()]

    @property
    def sweep(self) -> dict[str, list[Any]] | None:
        """What --vary names, and the levels if -q has several."""
        return (self.vary or {}) | {"q": self.q} if self.q and len(self.q) > 1 else self.vary

    @property
    def inputs(self) -> list[str]:
        """The files that the command line names. Any code may read standard input."""
        return [
            "-",
            *(self.target if self.kind != SCENARIO else ()),
            *filter(None, [self.matrix, self.samples]),
        ]

    @property
    def outputs(self) -> list[str]:
        """The files to be replaced at the end."""
        return [
            name
            for name in (None if is_standard_output(self.out) else self.out, self.plot)
            if name is not None
        ]

    def check_outputs(self, also_read: Iterable[str] = (), progress: str | None = None) -> None:
        inputs = [*self.inputs, *also_read]
        outputs = [name for name in (*self.outputs, progress or self.progress) if name is not None]
        for place, name in enumerate(outputs):
            check_output(name, inputs=inputs)
            if any(same_file(name, earlier) for earlier in outputs[:place]):
                raise InputError(f"{name} is named for two outputs: give each its own name")
        for name in self.outputs:
            # The code may import a module that nothing names until it runs.
            if os.path.isfile(name) and os.path.realpath(name).endswith(".py"):
                raise InputError(f"{name} would overwrite Python code: choose another name")
            if os.access(name, os.R_OK) and is_progress_file(name):
                raise InputError(f"{name} would overwrite the progress of a study: choose another name")

    def write(self, table: pd.DataFrame) -> None:
        if self.out is not None:
            write_table(table, self.out)

    def report(self, text: str) -> None:
        say(text, sys.stderr if is_standard_output(self.out) else sys.stdout)

    def _check_options(self) -> None:
        given = [each.name for each in fields(self) if getattr(self, each.name) is not each.default]
        for name in set(given).intersection(_OF_GENES):
            if self.target[0] != GENES:
                raise InputError(f"--{name.replace('_', '-')} is for the scenario {GENES} only")
        of_tables = [name for name in self.reading if self.matrix is None or name not in MATRIX_OPTIONS]
        for name in (*given, *of_tables):
            kinds = [TABLE] if name in self.reading else [kind for kind in _OPTIONS if name in _OPTIONS[kind]]
            if kinds and self.kind not in kinds:
                raise InputError(f"--{name.replace('_', '-')} is for a {' or a '.join(kinds)} only")
        if self.kind == SCENARIO and len(self.target) > 1:
            raise InputError("a simulation takes one scenario")
        for name, flag in _ALSO_SET_BY.items():
            if name in (self.vary or ()) and flag in given:
                raise InputError(
                    f"--vary {name} and --{flag.replace('_', '-')} both set it: give one of them"
                )
        if self.kind == SAVED and len(self.target) > 1:
            raise InputError(f"{self.target[0]} is a progress file: name it alone")
