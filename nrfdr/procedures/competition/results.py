"""What `compete` and `locate` return."""

import os
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nrfdr.checks import Checks
from nrfdr.common.arrays import Floats, Ints, Mask
from nrfdr.common.text import quoted
from nrfdr.core.masking import CompeteRule
from nrfdr.core.protocol import rule_name
from nrfdr.core.stopping import TAIL_SHARE
from nrfdr.errors import InputError
from nrfdr.nulls import GaussianNull, Null
from nrfdr.procedures.competition.contest import OUTCOMES, CompetitionRecord
from nrfdr.procedures.competition.side import Side
from nrfdr.result import Guarantee
from nrfdr.result.selection import select_rows
from nrfdr.result.statement import FdpStatement

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_PATTERNS_SHOWN = 5


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _CompetitionResult:
    """What the two results share."""

    rejected: Mask
    qvalues: Floats
    guarantee: Guarantee
    checks: Checks
    warnings: tuple[str, ...]
    z: Floats
    columns: tuple[Any, ...]
    index: Any
    side: Side
    q: float
    null: Null | None
    options: dict[str, Any]
    seed: int
    n_decoys: int
    n_mirrors: int | tuple[int, ...]
    _procedure: Callable[..., Any]

    @property
    def method(self) -> str:
        """Which procedure made this result: "compete" or "locate"."""
        return self._procedure.__name__

    @property
    def n(self) -> int:
        """The number of rows that were not omitted."""
        return int(np.count_nonzero(~np.isnan(self.qvalues.reshape(len(self.z), -1)).all(axis=1)))

    @property
    def level(self) -> float:
        """The level of the stop: q, less the tail's share."""
        return self.q * (1 - TAIL_SHARE * (self.options["tail"] and isinstance(self.null, GaussianNull)))

    @property
    def why_nothing(self) -> str | None:
        """Why nothing is rejected, and the smallest q that would reject something. None if something is."""
        if self.rejected.any():
            return None
        mirrors = int(np.max(self.n_mirrors))
        reason = (
            f"no set of rows beats its decoys often enough. With {_count(mirrors, 'mirror')} in each row, "
            f"a list needs at least {int(np.ceil(1 / (self.level * mirrors) - 1e-9)):,} rows."
        )
        smallest = float(np.nanmin(self.qvalues))
        if smallest >= 1:
            return f"{reason} No q below 1 would reject anything on this path."
        return (
            f"{reason} The smallest q-value is {smallest:.3g}, but a q chosen by its result has no guarantee."
        )

    def rerun(self, z: ArrayLike | None = None, **changes: Any) -> Self:
        """Make this call again with the same seed, on other data or with some arguments changed.

        Returns
        -------
        CompeteResult or LocateResult
            A new result of the same kind.
        """
        arguments, new_index = self._arguments() | changes, getattr(z, "index", None)
        by_row = [
            name for name in ("side", "decoys") if name not in changes and arguments.get(name) is not None
        ]
        if by_row and self.index is not None and hasattr(z, "iloc") and not self.index.equals(new_index):
            raise InputError(
                f"the new z has other ids, or another order, so pass {' and '.join(by_row)} again"
            )
        data = self.z if z is None else z
        if z is None and self.index is not None:  # New side information is matched by id, as it was at first.
            import pandas as pd

            data = pd.DataFrame(self.z, self.index, list(self.columns))
        again: Self = self._procedure(data, **arguments)
        return replace(again, columns=self.columns) if z is None else again

    def _arguments(self) -> dict[str, Any]:
        side = self.side if self.side.names else None
        return {"q": self.q, "side": side, "null": self.null, "rng": self.seed} | self.options

    def _frame(self, added: dict[str, NDArray[Any]]) -> "pd.DataFrame":
        """The z columns, the side information, and `added`. An input's name gives way if it is taken."""
        import pandas as pd

        inputs = [*self.z.T.copy(), *map(self.side.column, range(len(self.side.names)))]
        table: dict[Any, NDArray[Any]] = {}
        for name, values in zip([*self.columns, *self.side.names], inputs, strict=True):
            while name in added or name in table:
                name = f"{name}_input"
            table[name] = values
        return pd.DataFrame(table | added, index=self.index)

    def _summary(self, headline: str, own: dict[str, str], bound: str | None = None) -> str:
        omitted = len(self.z) - self.n
        fields = {
            "data": f"n = {self.n:,}, d = {self.z.shape[1]}" + (f"; {omitted:,} omitted" if omitted else ""),
            "side": str(self.side) if self.side.names else None,
            "null": "your own decoys" if self.null is None else str(self.null),
            **own,
            "guarantee": self.guarantee.text,
            "FDP bound": bound,
            "checks": str(self.checks),
            "why none": self.why_nothing,
            "warning": " ".join(self.warnings),
        }
        lines = [
            textwrap.fill(text, 100, initial_indent=f"  {name:<11}", subsequent_indent=" " * 13)
            for name, text in fields.items()
            if text
        ]
        return "\n".join([headline, *lines])

    @property
    def design(self) -> str:
        """K and B, in words."""
        fewest, most = np.min(self.n_mirrors), np.max(self.n_mirrors)
        mirrors = f"{fewest} to " * int(fewest < most) + _count(most, "mirror")
        return f"{_count(self.n_decoys, 'decoy')} and {mirrors}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CompeteResult(_CompetitionResult):
    """The discoveries of one call of `compete`, and all that is needed to make the call again.

    Attributes
    ----------
    rejected, qvalues : (n,) arrays in the order of the input's rows
        A q-value is the smallest level at which this path rejects the row, so `rejected == (qvalues <= q)`.
        `qvalues <= level` has the guarantee at any one level that was fixed beforehand. An omitted row
        has NaN. There are no p-values: a row is judged by the rows that leave after it.
    guarantee : Guarantee
        `.bound` is the proven ceiling on the FDR, and `.text` gives its conditions.
    checks : Checks
        What the replay found.
    warnings : tuple of str
        Each way in which the data do not fit the null, or the side information is suspect.
    z, columns, index, side
        The input as floats, its column names, its index if it had one, and the side information.
    q, rule, null, decoys, options, seed
        The call's arguments. `null` is None with the user's `decoys`. Passing `rng=seed` repeats the call.
    n_decoys, n_mirrors : int
        K and B.
    """

    n_mirrors: int
    rule: CompeteRule
    decoys: Floats | None
    _record: CompetitionRecord

    @property
    def outcome(self) -> NDArray[Any]:
        """The role of each row's real value: "target", "mirror" or "neither". None in an omitted row."""
        return np.array([*OUTCOMES, None], dtype=object)[self._record.outcome]

    @property
    def turn(self) -> Ints:
        """The order in which the rows left: the higher, the more promising. -1 in an omitted row."""
        return self._record.turn

    def fdp_bound(self, rows: Any = None, *, confidence: float = 0.95) -> float:
        """An upper bound on the share of null rows among `rows`, as `Result.fdp_bound` gives.

        With probability `confidence` it holds for every set of rows at once, so the set may be chosen
        after looking. `rows` is a mask or a list of ids, and by default the discoveries. A row whose
        target is a decoy counts as null, unless it is in the tail.

        Coq checks the coverage as `compete_fdp_bound_covers`.

        Returns
        -------
        float
            The upper bound on the false discovery proportion.

        References
        ----------
        Blanchard, Neuvial and Roquain (2020). Post hoc confidence bounds on false positives using reference
        families. Annals of Statistics 48, 1281-1303.
        """
        return self._record.fdp_bound.share(select_rows(rows, self.index, self.rejected), confidence)

    def fdp_statement(self, confidence: float = 0.95) -> FdpStatement:
        """What `fdp_bound` says of the discoveries, as a sentence and as fields.

        Returns
        -------
        FdpStatement
        """
        bound = self._record.fdp_bound
        return FdpStatement.of(bound, self.rejected, confidence, self.guarantee.text, self.warnings)

    def to_frame(self) -> "pd.DataFrame":
        """The z columns, the side information, `outcome`, `qvalue` and `rejected`, by the input's index.

        Returns
        -------
        pandas.DataFrame
        """
        return self._frame({"outcome": self.outcome, "qvalue": self.qvalues, "rejected": self.rejected})

    def plot(self, path: str | os.PathLike[str] | None = None, *, confidence: float = 0.95) -> "Figure":
        """Draw the rows against their side information, and the stop. Save the figure if `path` is given.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from nrfdr.plots.competition import plot_competition

        return plot_competition(self, path, confidence)

    def _arguments(self) -> dict[str, Any]:
        return super()._arguments() | {"rule": self.rule, "decoys": self.decoys}

    def __repr__(self) -> str:
        headline = f"compete: {np.count_nonzero(self.rejected):,} of {self.n:,} rejected at q = {self.q:g}"
        rule = f"{rule_name(self.rule)}, with {self.design} in each row"
        return self._summary(headline, {"rule": rule}, str(self.fdp_statement()))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LocateResult(_CompetitionResult):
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
            f"locate: {_count(cells, 'cell')} rejected, in {rows:,} of {self.n:,} rows, "
            f"at q = {self.q:g} in each column"
        )
        own = {
            "decoys": f"{self.design} for each cell",
            "by column": self.describe_columns(),
            "patterns": self.describe_patterns(),
        }
        return self._summary(headline, own)


def _count(number: int | np.integer[Any], noun: str) -> str:
    return f"{number:,} {noun}{'s' * int(number != 1)}"
