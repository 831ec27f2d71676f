"""What a procedure returns."""

import os
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from nrfdr.checks import Checks
from nrfdr.common.arrays import Floats, Mask, as_points, bounded
from nrfdr.core.protocol import Rule, rule_name
from nrfdr.core.sorting import distinct_rows
from nrfdr.errors import InputError
from nrfdr.nulls import GaussianNull, Null
from nrfdr.result.fdp import FdpBound
from nrfdr.result.selection import select_rows
from nrfdr.result.statement import FdpStatement

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Guarantee:
    """`bound` is the proven ceiling on this call's FDR when π0 is unknown; `text` gives its conditions."""

    bound: float
    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class RejectionRegion:
    """The final rejection region: the part of the path that was rejected, and the tail."""

    pvalue_at: Callable[[Floats], Floats]
    largest_pvalue: float
    geometry: GaussianNull
    tail_pvalue: float  # The largest radial p-value that the tail rejects, or 0 with no tail.

    def contains(self, points: Floats) -> Mask:
        inside = self.pvalue_at(points) <= self.largest_pvalue
        if self.tail_pvalue:
            inside |= self.geometry.radial_pvalue(points) <= self.tail_pvalue
        return inside


Region = RejectionRegion  # Results that were pickled by version 0.2 name the class so.


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The discoveries of one call of `peel` or `nr`, and all that is needed to make the call again.

    Attributes
    ----------
    rejected, pvalues, qvalues : (n,) arrays in the order of the input's rows
        A p-value is the null mass at which the row entered, or one minus it in `peel`. A q-value is
        the smallest level at which this path rejects the row, so `rejected == (qvalues <= q)`.
        `qvalues <= level` has the call's guarantee at any one level that was fixed beforehand.
    guarantee : Guarantee
        `.bound` is the proven ceiling on the FDR, and `.text` gives its conditions.
    checks : Checks
        What the checks of Definition 1 found.
    warnings : tuple of str
        Each way in which the data do not fit the null.
    z, columns, index
        The input as floats, its column names, and its index if it had one.
    filled : (n, d) array or None
        With `nan_policy="fill"`, the values that were tested: `z` with its gaps drawn from the null.
    q, rule, null, options, seed
        The call's arguments. Passing `rng=seed` repeats it.
    n, n_draws : int
        The rows that were not omitted, and the null draws: None where the masses were exact.
    pi0 : float or None
        The estimated share of null rows, in adaptive `peel`.
    level : float
        The slope of the stopping line p = level·k/n: q after the tail, a correction and `pi0`.
    """

    rejected: Mask
    pvalues: Floats
    qvalues: Floats
    guarantee: Guarantee
    checks: Checks
    warnings: tuple[str, ...]
    z: Floats
    columns: tuple[Any, ...]
    index: Any
    q: float
    rule: Rule
    null: Null
    options: dict[str, Any]
    seed: int
    n: int
    n_draws: int | None
    pi0: float | None
    level: float
    _procedure: Callable[..., "Result"]
    _region: RejectionRegion
    filled: Floats | None = None

    @property
    def method(self) -> str:
        """Which procedure made this result: "peel" or "nr"."""
        return self._procedure.__name__

    @property
    def why_nothing(self) -> str | None:
        """Why no row is rejected, and the smallest q that would reject one. None if some are."""
        if self.rejected.any():
            return None
        reason = "no set of rows stands out enough from the null"
        finest = 1 / (self.n_draws + 1) if self.n_draws else 0.0
        if self.n * np.nanmin(self.pvalues) > self.level and np.nanmin(self.pvalues) == finest:
            needed = int(np.ceil(finest * self.n / self.level))
            reason += (
                f"; with {self.n_draws:,} null draws no p-value is below {finest:.2g}, so it takes "
                f"{needed:,} such rows to reject any, and more draws may help"
            )
        smallest = float(np.nanmin(self.qvalues))
        if smallest >= 1:
            return f"{reason}. No q below 1 would reject anything on this path."
        # Rounded up, so that the q we name does reject.
        unit = 10.0 ** (np.floor(np.log10(smallest)) - 2)
        named = np.ceil(smallest / unit) * unit
        return (
            f"{reason}. The smallest q that would reject something on this path is {named:.3g}. A q chosen "
            "by its result has no guarantee: on pure noise, too, some q rejects."
        )

    def fdp_bound(self, rows: Any = None, *, confidence: float = 0.95) -> float:
        """An upper confidence bound on the share of null rows among `rows`: the false discovery proportion.

        With probability at least `confidence`, the bound holds for every set of rows at once. So the set
        may be chosen after seeing the result, as may the level in `qvalues <= level`. This is so under
        every rule, in `nr` as in `peel`. The assumptions are those in `guarantee.text`, and the bound is
        approximate whenever that guarantee is. Coq checks it for counted masses, as `fdp_bound_covers`.

        Parameters
        ----------
        rows : mask or ids, default the discoveries
            A mask has one boolean for each row of `z`; a Series is matched by its index. Ids are labels
            in the index of `z`, or row numbers if it had no index. An omitted row counts as null.
        confidence : float in (0, 1)
            It must be chosen before seeing the result.

        Returns
        -------
        float
            From 0 to 1, and 0 for an empty set. It is returned whatever `warnings` holds.

        See Also
        --------
        fdp_statement : The same for the discoveries, in words.

        References
        ----------
        Blanchard, Neuvial and Roquain (2020). Post hoc confidence bounds on false positives using
        reference families. Annals of Statistics 48, 1281-1303.

        Gazin, Blanchard and Roquain (2024). Transductive conformal inference with adaptive scores. AISTATS.

        Examples
        --------
        >>> import numpy as np, nrfdr
        >>> z = np.random.default_rng(0).normal(size=(2000, 3))
        >>> z[:300] += 2.5
        >>> result = nrfdr.peel(z, q=0.1, rule=nrfdr.rules.Radial())
        >>> round(result.fdp_bound(), 2)
        0.15
        >>> round(result.fdp_bound(result.qvalues <= 0.01), 2)
        0.03
        """
        return self._fdp_bound.share(select_rows(rows, self.index, self.rejected), confidence)

    def fdp_statement(self, confidence: float = 0.95) -> FdpStatement:
        """How many of the discoveries are real, as the summary says it.

        Parameters
        ----------
        confidence : float in (0, 1)

        Returns
        -------
        FdpStatement
            `str` of it is one sentence. Its `real_at_least` and `bound` are None if a warning suggests
            that the assumptions fail, and `withheld` then says so.
        """
        return FdpStatement.of(self._fdp_bound, self.rejected, confidence, self.guarantee.text, self.warnings)

    def pvalue_at(self, points: ArrayLike) -> Floats:
        """The p-value of each of the (k, d) points on this path. Its level sets are the nested regions.

        Parameters
        ----------
        points : (k, d) array

        Returns
        -------
        (k,) array
            NaN for a point with a missing value.
        """
        x, own_row, is_new = self._locate(points)
        pvalues = np.where(own_row >= 0, self.pvalues[own_row], np.nan)
        pvalues[is_new] = self._region.pvalue_at(x[is_new])
        return pvalues

    def contains(self, points: ArrayLike) -> Mask:
        """Whether each of the (k, d) points lies in the final rejection region. One with NaN does not.

        Parameters
        ----------
        points : (k, d) array

        Returns
        -------
        (k,) array of bool
        """
        x, own_row, is_new = self._locate(points)
        inside: Mask = (own_row >= 0) & self.rejected[own_row]
        inside[is_new] = self._region.contains(x[is_new])
        return inside

    def to_frame(self) -> "pd.DataFrame":
        """The z columns, `pvalue`, `qvalue` and `rejected`, under the input's index.

        Returns
        -------
        pandas.DataFrame
            A column of z that has one of those three names gains the suffix "_input".
        """
        import pandas as pd

        added = {"pvalue": self.pvalues, "qvalue": self.qvalues, "rejected": self.rejected}
        names = list(self.columns)
        for j, name in enumerate(names):
            if name in added:
                names[j] = f"{name}_input"
        return pd.DataFrame(self.z.copy(), index=self.index, columns=names).assign(**added)

    def plot(self, path: str | os.PathLike[str] | None = None, *, confidence: float = 0.95) -> "Figure":
        """Draw the regions, the stop, and the data against the null. Save the figure if `path` is given.

        The stop's panel also shows how many of each region's rows are real, with this `confidence`.

        Parameters
        ----------
        path : str or path, optional
            Its suffix gives the format, such as .png, .pdf or .svg.
        confidence : float in (0, 1)

        Returns
        -------
        matplotlib.figure.Figure
        """
        from nrfdr.plots import plot_result

        return plot_result(self, path, confidence)

    def rerun(self, z: ArrayLike | None = None, **changes: Any) -> "Result":
        """Make this call again with the same seed, on other data or with some arguments changed.

        Parameters
        ----------
        z : array or DataFrame, optional
            By default, the same data.
        **changes
            Any other arguments of `peel` or `nr`.

        Returns
        -------
        Result
        """
        arguments = (
            {"q": self.q, "rule": self.rule, "null": self.null, "rng": self.seed} | self.options | changes
        )
        if z is not None:
            return self._procedure(z, **arguments)
        return replace(self._procedure(self.z, **arguments), columns=self.columns, index=self.index)

    def __repr__(self) -> str:
        omitted = len(self.z) - self.n
        masses = "exact masses" if self.n_draws is None else f"masses from {self.n_draws:,} draws"
        fields = {
            "data": f"n = {self.n:,}, d = {self.z.shape[1]}" + (f"; {omitted:,} omitted" if omitted else ""),
            "null": str(self.null),
            "rule": f"{rule_name(self.rule)}, {masses}",
            "π0": None if self.pi0 is None else f"estimated at {self.pi0:.3f}",
            "guarantee": self.guarantee.text,
            "FDP bound": str(self.fdp_statement()),
            "checks": str(self.checks),
            "why none": self.why_nothing,
            "warning": " ".join(self.warnings),
        }
        lines = [
            f"{self.method}: {np.count_nonzero(self.rejected):,} of {self.n:,} rejected at q = {self.q:g}"
        ]
        lines += [
            textwrap.fill(text, 100, initial_indent=f"  {name:<11}", subsequent_indent=" " * 13)
            for name, text in fields.items()
            if text
        ]
        return "\n".join(lines)

    @property
    def _tested(self) -> Floats:
        return self.z if self.filled is None else self.filled

    @cached_property
    def _fdp_bound(self) -> FdpBound:
        radial = None
        if self._region.tail_pvalue:
            radial, kept = np.full(len(self.z), np.nan), ~np.isnan(self.pvalues)
            radial[kept] = self._region.geometry.radial_pvalue(bounded(self._tested[kept]))
        return FdpBound.of_path(self.pvalues, self.n_draws, radial)

    def _locate(self, points: ArrayLike) -> tuple[Floats, Any, Mask]:
        """The points; the row of `z` that each equals, or -1; and which are new and free of NaN.

        A score can differ in its last bit between batches, so the run's own rows keep their recorded answers.
        """
        d = self.z.shape[1]
        x = as_points(points, "points")
        if d > 1 and np.ndim(points) == 1:
            x = x.T
        if x.shape[1] != d:
            raise InputError(f"points must have shape (k, {d}), as z has, got shape {np.shape(points)}")
        x = bounded(x)
        rows, complete = np.flatnonzero(~np.isnan(self.pvalues)), ~np.isnan(x).any(axis=1)
        distinct, place = distinct_rows(np.concatenate([bounded(self._tested[rows]), x[complete]]))
        row_at = np.full(len(distinct), -1)
        row_at[place[: len(rows)]] = rows
        own_row = np.full(len(x), -1)
        own_row[complete] = row_at[place[len(rows) :]]
        return x, own_row, complete & (own_row < 0)
