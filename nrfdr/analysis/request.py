"""What `nrfdr run` was asked for, and the faults that can be found in it before any work."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from nrfdr.analysis.matrix_file import MATRIX_OPTIONS
from nrfdr.common.files import check_output, is_standard_output, same_file, spare_piped_file
from nrfdr.common.pictures import check_picture
from nrfdr.common.writing import check_format
from nrfdr.errors import InputError
from nrfdr.nulls import GaussianNull
from nrfdr.result.fdp import check_confidence

NULL_FITS = {
    "estimate": GaussianNull.estimate,
    "whiten": GaussianNull.from_moments,
    "cautious": GaussianNull.cautious,
}
_NAMED_NULLS = ("standard", *NULL_FITS)
# docs/locate.md and docs/compete.md have the measurements.
_UNBOUNDED = "no bound covers correlated genes, and on real expression noise"


@dataclass(frozen=True, kw_only=True)
class Samples:
    """The options that go with --samples."""

    sheet: str
    group: str
    covariates: list[str]
    levels: list[str] | None
    subject: str | None
    sample_column: str | None
    baseline: str | None
    factors: int | None
    counts: bool | None
    log: bool | None
    zeros: Literal["missing", "value"] | None
    normalise: bool | None
    placebo: int | None


@dataclass(frozen=True, kw_only=True)
class Request:
    tables: list[str]
    reading: dict[str, Any]  # The options of `read_tables`.
    method: str  # peel, nr, compete or locate.
    rule: str | None
    null: str
    seed: int | None  # None derives it from the values.
    options: dict[str, Any]  # The other options of the method.
    out: str | None
    plot: str | None
    json: bool
    confidence: float = 0.95  # Of the bound on the false discovery proportion.
    samples: Samples | None = None  # With these, the tables are matrices.
    side: list[str] = field(default_factory=list)
    side_table: str | None = None  # Where to look for the `side` columns first.

    def __post_init__(self) -> None:
        check_confidence(self.confidence, "--confidence")
        if self.side_table is not None and not self.side:
            raise InputError("--side-table needs --side A,B: the columns to take from it")
        if self.samples is not None:
            self._check_samples(self.samples)
        if self.competes:
            self._check_competition()
        self._check_null()
        self._check_outputs()

    @property
    def rule_file(self) -> str:
        return (self.rule or "").rpartition(":")[0]

    @property
    def draws_file(self) -> str:
        return "" if self.null in _NAMED_NULLS else self.null

    @property
    def fills(self) -> bool:
        return bool(self.options["nan_policy"] == "fill")

    @property
    def competes(self) -> bool:
        """Whether each row or cell has decoys of its own."""
        return self.method in ("compete", "locate")

    def _check_competition(self) -> None:
        locates = self.method == "locate"
        refused = {
            "--draws": self.options["draws"] is not None and "the number of decoys follows from n and q",
            f"--rule {self.rule}": self.rule is not None
            and (
                "locate has a rule of its own"
                if locates
                else not self.rule_file and "it is a rule for peel and nr. Leave it out, or give FILE.py:NAME"
            ),
            f"--null {self.null}": locates
            and os.path.exists(self.draws_file)
            and "draws do not give the law of one cell when the rest of its row is not null. Choose among "
            + ", ".join(_NAMED_NULLS),
            "--one-sided": locates and "one_sided" in self.reading and "it needs signed z-values",
        }
        _refuse(refused, "--locate" if locates else "--side")
        if self.side_table == "-" and "-" in (*self.tables, self.null):
            raise InputError("standard input can be read only once")

    def _check_samples(self, samples: Samples) -> None:
        refused = {
            "--locate": self.method == "locate"
            and f"{_UNBOUNDED} its FDR was well above q in some designs. Leave it out for a list of genes",
            "--side": bool(self.side)
            and f"{_UNBOUNDED} its FDR was above q in some designs. Leave it out to use the samples alone",
            "--null": self.null != "standard" and "the null is made from the samples",
            "--missing fill": self.fills and "a gene with gaps is tested on the samples that it has",
            "--no-tail": not self.options["tail"] and "a sampled null has no tail",
            "--allow-duplicates": len(self.tables) > 1
            and "allow_duplicates" in self.reading
            and "duplicate ids cannot be joined across matrices",
            **{
                f"--{name.replace('_', '-')}": "it is for tables of statistics, and these are matrices"
                for name in self.reading
                if name not in MATRIX_OPTIONS
            },
        }
        _refuse(refused, "--samples")
        if [*self.tables, samples.sheet].count("-") > 1:
            raise InputError("standard input can be read only once")

    def _check_null(self) -> None:
        if self.null in _NAMED_NULLS:
            return
        if self.null != "-" and not os.path.exists(self.null):
            raise InputError(
                f"--null {self.null!r} is no file of null draws, and none of {', '.join(_NAMED_NULLS)}"
            )
        if self.options["draws"] is not None:
            raise InputError(f"--draws cannot go with --null {self.null}: every draw in the file is used")
        if self.fills:
            raise InputError(
                f"--missing fill cannot go with --null {self.null}: draws alone do not give the law of a "
                "missing cell, given the rest of its row"
            )
        if any(same_file(self.null, table) for table in self.tables) and not self.reading.get("sheet"):
            raise InputError(f"--null {self.null} is the data: the null draws must be another table")

    def _check_outputs(self) -> None:
        inputs = [name for name in (*self.tables, self.draws_file, self.rule_file, self.side_table) if name]
        inputs += [self.samples.sheet] if self.samples else []
        if is_standard_output(self.out):
            if self.json:
                raise InputError("--json and -o - both need standard output: give -o a file")
        elif self.out is not None:
            check_output(self.out, inputs=inputs)
            check_format(self.out)
        if self.plot is not None:
            check_output(self.plot, inputs=inputs)
            if self.out is not None and same_file(self.plot, self.out):
                raise InputError(f"--plot and -o are the same file, {self.plot}: give each its own name")
            check_picture(self.plot)
        if "-" in inputs:
            spare_piped_file([self.out])


def _refuse(reasons: Mapping[str, str | bool], other: str) -> None:
    """Refuse the first flag that has a reason not to go with the other."""
    for flag, reason in reasons.items():
        if reason:
            raise InputError(f"{flag} cannot go with {other}: {reason}")
