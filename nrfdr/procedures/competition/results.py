"""What `compete` returns, and the part of it that `locate` shares."""

import os
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nrfdr.checks import Checks
from nrfdr.common.arrays import Floats, Ints, Mask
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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CompetitionResult:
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
            f"no set of rows beats its decoys often enough. With {counted(mirrors, 'mirror')} in each row, "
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
        mirrors = f"{fewest} to " * int(fewest < most) + counted(most, "mirror")
        return f"{counted(self.n_decoys, 'decoy')} and {mirrors}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CompeteResult(CompetitionResult):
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


def counted(number: int | np.integer[Any], noun: str) -> str:
    return f"{number:,} {noun}{'s' * int(number != 1)}"
