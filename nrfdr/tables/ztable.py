"""The z-values that were read, and the record of where they came from."""

from dataclasses import dataclass

import pandas as pd

from nrfdr.common.text import quoted
from nrfdr.nulls import GaussianNull
from nrfdr.tables.meaning.statistic import UNSIGNED

RESULT_COLUMNS = ("pvalue", "qvalue", "rejected")
_HELD = {"t": "t-statistics", "p": "p-values", "log10p": "log10 p-values", "chi2": "χ² statistics"}


@dataclass(frozen=True)
class Conversion:
    """The z column `name` was made from `column`, which holds `values`, in the rows of `group`."""

    name: str
    column: str
    values: str
    sign: str | None = None
    df: float | str | None = None
    sign_is_ratio: bool = False
    se: str | None = None
    opposite: str | None = None
    one_sided: bool = False
    group: str | None = None

    def __str__(self) -> str:
        rows = "" if self.group is None else f", in the rows of {self.group!r}"
        if self.values == "z" and not self.one_sided:
            return repr(self.column) + ("" if self.name == self.column else f" (as {self.name!r})") + rows
        if self.se is not None:
            text = f"{'the logarithm of ' * (self.values == 'ratio')}{self.column!r} over {self.se!r}"
        else:
            text = f"the {_HELD.get(self.values, 'z-values')} {self.column!r}"
        if self.df is not None:
            text += f" with df in {self.df!r}" if isinstance(self.df, str) else f" with {self.df:g} df"
        elif self.se is not None:
            text += ", taken as normal"
        if self.opposite is not None:
            text += f" for a rise and {self.opposite!r} for a fall, the smaller doubled"
        elif self.sign is not None:
            text += f", signed by {'the logarithm of ' * self.sign_is_ratio}{self.sign!r}"
        elif self.one_sided or self.values in UNSIGNED:
            text += f", {'one-sided' if self.one_sided else 'unsigned'}, so |z| under a folded null"
        return f"{self.name!r} from {text}{rows}"


@dataclass(frozen=True)
class Source:
    """What was taken from one table. `id` has commas between its columns. The effect's allele is first."""

    name: str
    rows: int
    id: str | None
    columns: tuple[Conversion, ...]
    tool: str | None
    unused: tuple[str, ...]
    notes: tuple[str, ...]
    alleles: tuple[str, ...] = ()
    side: tuple[str, ...] = ()

    def __str__(self) -> str:
        converted = any(column.values != "z" or column.group for column in self.columns)
        lines = [
            f"{self.name}: {self.rows:,} row{'s' * (self.rows != 1)}"
            + (f", {self.tool} table" if self.tool else ""),
            "  id: " + ("none, so rows are numbered from 1" if self.id is None else repr(self.id)),
            "  z: " + ("\n     " if converted else ", ").join(map(str, self.columns)),
            *(f"  effect allele: {name!r}" for name in self.alleles[:1]),
            *([f"  side information: {quoted(self.side, 20)}"] if self.side else []),
            *([f"  not used: {quoted(self.unused, 20)}"] if self.unused else []),
            *(f"  note: {note}" for note in self.notes),
        ]
        return "\n".join(lines)


@dataclass(frozen=True, eq=False, repr=False)
class ZTable:
    """The answer of `read_tables`. Printing it says what was chosen.

    Attributes
    ----------
    z : pandas.DataFrame
        One row for each id in any table, indexed by the ids as text. NaN marks a missing value or a
        row that a table lacks, so analyse it with ``nan_policy="omit"``.
    folded : tuple of bool
        For each column, whether it holds ``|z|``, from a test with no sign or with one side.
    sources : tuple
        For each table: its `name`, `rows`, `id`, `columns`, `tool`, `alleles`, `side` and `unused` columns,
        and `notes`.
    matched : int
        How many ids are in every table.
    warnings : tuple of str
        What may be wrong with the files, or with how they were read.
    side : pandas.DataFrame or None
        The columns that `side` named, with the index of `z`.
    """

    z: pd.DataFrame
    folded: tuple[bool, ...]
    sources: tuple[Source, ...]
    matched: int
    warnings: tuple[str, ...]
    side: pd.DataFrame | None = None

    @property
    def ids(self) -> "pd.Index[str]":
        return self.z.index

    @property
    def null(self) -> GaussianNull:
        """The standard null, folded in the columns that hold ``|z|``."""
        return GaussianNull(folded=self.folded) if any(self.folded) else GaussianNull()

    def describe(self) -> str:
        """What was chosen in each table, and how many ids matched.

        Returns
        -------
        str
        """
        lines = [str(source) for source in self.sources]
        if len(self.sources) > 1:
            lines.append(f"joined: {self.matched:,} of {len(self.z):,} ids matched in every table")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return "\n".join([self.describe(), *(f"warning: {warning}" for warning in self.warnings)])
