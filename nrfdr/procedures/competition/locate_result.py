"""What `locate` returns."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nrfdr.common.text import quoted
from nrfdr.errors import InputError
from nrfdr.procedures.competition.contest import CompetitionRecord
from nrfdr.procedures.competition.results import CompetitionResult, counted
from nrfdr.result.selection import select_rows
from nrfdr.result.statement import FdpStatement

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_PATTERNS_SHOWN = 5


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LocateResult(CompetitionResult):
    """The discoveries of one call of `locate`, cell by cell.

    Attributes
    ----------
    rejected, qvalues : (n, d) arrays, shaped like the input
        A q-value is the smallest level at which its column's path rejects the cell. A cell that was not
        tested has NaN.
    guarantee, checks, warnings, z, columns, index, side, q, null, options, seed, n_decoys
        As in `CompeteResult`. `guarantee.bound` holds in each column, and not over all cells together.
    n_mirrors : tuple of int
        B, for each column.
    """

    n_mirrors: tuple[int, ...]
    _records: tuple[CompetitionRecord, ...]

    @property
    def patterns(self) -> list[tuple[tuple[int, ...], int]]:
        """Each set of columns, by position, in which some rows are rejected, and how many. Commonest first.

        A pattern describes the discoveries, and has no error rate: a signal may be missed in any column.
        """
        sets, counts = np.unique(self.rejected[self.rejected.any(axis=1)], axis=0, return_counts=True)
        found = [
            (tuple(np.flatnonzero(each).tolist()), int(count))
            for each, count in zip(sets, counts, strict=True)
        ]
        return sorted(found, key=lambda pattern: (-pattern[1], pattern[0]))

    def fdp_bound(self, rows: Any = None, *, column: Any = None, confidence: float = 0.95) -> float:
        """As `CompeteResult.fdp_bound`, for the cells of one column, which is given by its name.

        The confidence is for that column alone, which must be chosen before looking.

        Coq checks the coverage as `compete_fdp_bound_covers`.

        Returns
        -------
        float
            The upper bound on the false discovery proportion.
        """
        j = self._place_of(column)
        return self._records[j].fdp_bound.share(
            select_rows(rows, self.index, self.rejected[:, j]), confidence
        )

    def fdp_statement(self, confidence: float = 0.95, *, column: Any = None) -> FdpStatement:
        """What `fdp_bound` says of one column's discoveries, as a sentence and as fields.

        Returns
        -------
        FdpStatement
        """
        j = self._place_of(column)
        bound = self._records[j].fdp_bound
        return FdpStatement.of(bound, self.rejected[:, j], confidence, self.guarantee.text, self.warnings)

    def _place_of(self, column: Any) -> int:
        if column not in self.columns:
            raise InputError(
                "locate has no bound over all cells together, so fdp_bound needs column=, one of "
                + quoted([str(name) for name in self.columns])
                + ("" if column is None else f". Got {column!r}")
            )
        if self.columns.count(column) > 1:
            raise InputError(f"several columns of z are named {column!r}: give each a name of its own")
        return self.columns.index(column)

    def to_frame(self) -> "pd.DataFrame":
        """The z columns, the side information, and `qvalue_NAME` and `rejected_NAME` for each column.

        Returns
        -------
        pandas.DataFrame
        """
        names = [str(name) for name in self.columns]
        names = [f"{name}_{j + 1}" if names.count(name) > 1 else name for j, name in enumerate(names)]
        kinds: dict[str, NDArray[Any]] = {"qvalue": self.qvalues, "rejected": self.rejected}
        return self._frame(
            {f"{kind}_{name}": values[:, j] for kind, values in kinds.items() for j, name in enumerate(names)}
        )

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the discoveries by column, and the commonest patterns. Save the figure if `path` is given.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from nrfdr.plots.sharing import plot_sharing

        return plot_sharing(self, path)

    def describe_columns(self) -> str:
        """The number of discoveries in each column, in words.

        Returns
        -------
        str
        """
        counts = zip(self.columns, self.rejected.sum(axis=0), strict=True)
        return ", ".join(f"{name}: {count:,}" for name, count in counts)

    def describe_patterns(self) -> str:
        """The commonest patterns, in words.

        Returns
        -------
        str
        """
        d, texts = len(self.columns), []
        for columns, count in self.patterns[:_PATTERNS_SHOWN]:
            where = " + ".join(str(self.columns[j]) for j in columns) + " alone" * (len(columns) == 1)
            if len(columns) == d > 1:
                where = "every column"
            elif len(columns) > 4:
                where = f"one set of {len(columns)} columns"
            texts.append(f"{count:,} in {where}")
        return "; ".join(texts)

    def __repr__(self) -> str:
        cells, rows = np.count_nonzero(self.rejected), np.count_nonzero(self.rejected.any(axis=1))
        headline = (
            f"locate: {counted(cells, 'cell')} rejected, in {rows:,} of {self.n:,} rows, "
            f"at q = {self.q:g} in each column"
        )
        own = {
            "decoys": f"{self.design} for each cell",
            "by column": self.describe_columns(),
            "patterns": self.describe_patterns(),
        }
        return self._summary(headline, own)
