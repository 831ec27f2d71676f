"""`locate`: test each column by `compete`, with what the other columns hold as side information."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from nrfdr.checks.relabel import require_blind
from nrfdr.common import progress
from nrfdr.common.arguments import require_count
from nrfdr.common.arrays import Floats, bounded, read_only
from nrfdr.common.text import quoted
from nrfdr.core.competition import CompetitionPlan
from nrfdr.core.masking import sorted_rows
from nrfdr.core.seeds import stream
from nrfdr.errors import InputError, NullMismatchWarning
from nrfdr.nulls import GaussianNull
from nrfdr.nulls.mismatch import find_mismatches
from nrfdr.procedures import guarantee
from nrfdr.procedures.arguments import Call, NanPolicy, check_arguments
from nrfdr.procedures.competition import contest
from nrfdr.procedures.competition.circularity import find_circular_side
from nrfdr.procedures.competition.decoys import stratified_decoys
from nrfdr.procedures.competition.locate_result import LocateResult
from nrfdr.procedures.competition.side import Side, read_side
from nrfdr.rules import Mixture
from nrfdr.rules.side import ColumnMixture

_STANDARD = GaussianNull(mean=[0.0])
_REPLAYED = 4  # Every column runs the same code, and a replay triples its time.
_CHECKED = "{} replayed with other candidates as the real ones, and each column's side information recomputed"


def locate(
    z: ArrayLike,
    q: float = 0.1,
    *,
    side: Any = None,
    null: GaussianNull | None = None,
    n_decoys: int | None = None,
    n_mirrors: int | None = None,
    tail: bool = True,
    nan_policy: NanPolicy = "raise",
    check: bool = True,
    rng: Any = None,
) -> LocateResult:
    """Find in which columns each row is a signal, with FDR ≤ q in each column.

    Column j is tested as by `compete`. Its side information is the other columns, less their regression
    on column j under the null, which makes them independent of it. So the test learns which columns share
    their signals, and is valid whatever the other columns hold. The bound is the Coq theorem `compete_fdr`,
    with one further step that docs/guarantees.md proves.

    There is no bound over all cells together, nor over the rows that have a discovery: for those, use
    `peel`. The rows must be independent, and each Gaussian about its own mean with the null's covariance.

    Parameters
    ----------
    z : (n, d) array or DataFrame
        Signed z-values, with a row for each feature and a column for each tissue, study or trait.
    q : float in (0, 1)
        The FDR level of each column.
    side : (n,) or (n, p) array, Series or DataFrame, optional
        Further covariates, as in `compete`.
    null : GaussianNull, default standard normal
        It must have no folded column. Give it the columns' correlation if they share subjects or controls.
    n_decoys, n_mirrors, tail
        As in `compete`, for each column.
    nan_policy : "raise", "omit" or "fill"
        "omit" leaves out each row with a gap. "fill" tests the cells that it has, and never a missing one.
    check : bool
        Check that no column's rule is shown anything that depends on that column's real values. The
        first four columns are replayed in full.
    rng : seed or Generator, optional

    Returns
    -------
    LocateResult
        `.rejected` and `.qvalues` have the shape of `z`.

    References
    ----------
    Lei and Fithian (2018), AdaPT: an interactive procedure for multiple testing with side information.
    Fithian and Lei (2022), Conditional calibration for false discovery rate control under dependence.

    Examples
    --------
    >>> import numpy as np, nrfdr
    >>> z = np.random.default_rng(0).normal(size=(1000, 3))
    >>> z[:150, :2] += 3
    >>> found = nrfdr.locate(z, q=0.1, rng=0).rejected
    >>> (found[:150].mean(axis=0) > 0.8).tolist()
    [True, True, False]
    """
    call = check_arguments(
        z, q, Mixture(), null, draws=None, tail=tail, nan_policy=nan_policy, check=check, rng=rng
    )
    _require_signed_gaussian(call)
    _require_values(call)
    all_side = read_side(side, len(call.z), call.index)
    count = contest.default_decoys(call.n, call.q)
    count = count if n_decoys is None else require_count("n_decoys", n_decoys, contest.MAX_DECOYS)
    contest.require_mirrors(n_mirrors, count)
    contest.require_room_for(call.n, count, 1)

    tested_side = all_side.rows(call.kept)
    order = sorted_rows(np.hstack([call.points, tested_side.values]), stream(call.seed, "order"))
    points, tested_side, rows = call.points[order], tested_side.rows(order), np.flatnonzero(call.kept)[order]
    records = []
    for j in range(call.d):
        progress.report(f"Testing {call.d:,} columns", j, call.d)
        known = ~np.isnan(call.z[rows, j])
        record = _test_column(call, j, points[known], tested_side.rows(known), count, n_mirrors)
        records.append(record.spread(rows[known], len(call.z)))
    qvalues = np.column_stack([record.qvalues for record in records])

    control = call.geometry.sample(call.n, stream(call.seed, "control"))
    messages = find_circular_side(points, control, tested_side)
    messages += find_mismatches(call.points, call.null, [str(name) for name in call.columns])
    for message in messages:
        warnings.warn(message, NullMismatchWarning, stacklevel=2)
    checked = _CHECKED.format("each column" if call.d <= _REPLAYED else f"the first {_REPLAYED} columns")
    options = {"n_decoys": n_decoys, "n_mirrors": n_mirrors, "tail": tail, "nan_policy": nan_policy}
    return LocateResult(
        rejected=qvalues <= call.q,
        qvalues=qvalues,
        guarantee=guarantee.for_locate(call, has_side=side is not None),
        checks=replace(records[0].checks, stopping_set=checked) if check else records[0].checks,
        warnings=tuple(messages),
        z=read_only(call.z),
        columns=call.columns,
        index=call.index,
        side=all_side,
        q=call.q,
        null=call.null,
        options=options | {"check": check},
        seed=call.seed,
        n_decoys=count,
        n_mirrors=tuple(record.n_mirrors for record in records),
        _records=tuple(records),
        _procedure=locate,
    )


def split_off(points: Floats, null: GaussianNull, j: int) -> tuple[Floats, Floats]:
    """Column j in standard units, and the other columns less their regression on it, whitened.

    The two are independent whatever a row's mean is, and standard normal if that mean is the null's.
    """
    centred, others = points - null.mean, np.arange(points.shape[1]) != j
    slopes = null.cov[others, j] / null.cov[j, j]
    residuals = centred[:, others] - centred[:, [j]] * slopes
    if others.any():
        spread = null.cov[np.ix_(others, others)] - np.outer(slopes, null.cov[j, others])
        residuals = GaussianNull(cov=spread).whiten(residuals)
    return bounded(centred[:, [j]] / np.sqrt(null.cov[j, j])), bounded(residuals)


def _test_column(
    call: Call, j: int, points: Floats, side: Side, count: int, mirrors: int | None
) -> contest.CompetitionRecord:
    # Nothing here but `column` may depend on the real column j: each column's rule starts from nothing.
    column, residuals = split_off(points, call.geometry, j)
    seed = int(stream(call.seed, f"column {j}").integers(2**63))
    decoys = stratified_decoys(column, _STANDARD, count, stream(seed, "decoys"))
    if call.check:
        require_blind(lambda rows: split_off(rows, call.geometry, j)[1], points, call.geometry, j)
    is_label = np.append(np.zeros(call.d - 1, dtype=bool), side.is_label)
    plan = CompetitionPlan(ColumnMixture(call.d - 1), call.q, mirrors, is_label, _STANDARD, seed)
    record = contest.hold(
        column, decoys, np.hstack([residuals, side.values]), plan, call.check and j < _REPLAYED
    )
    return contest.with_tail(record, 2 * special.ndtr(-np.abs(column[:, 0]))) if call.tail else record


def _require_signed_gaussian(call: Call) -> None:
    if not isinstance(call.null, GaussianNull):
        raise InputError(
            "locate needs a GaussianNull: draws alone do not give the law of one cell when the rest of its "
            "row is not null. If the draws are close to normal, pass GaussianNull.from_moments(null.draws)."
        )
    if call.null.folded.any():
        names = [str(name) for name, folded in zip(call.columns, call.null.folded, strict=True) if folded]
        raise InputError(
            f"locate needs signed z-values, but the null is folded in {quoted(names)}, as unsigned p-values "
            "make it. Give each p-value the sign of its effect, or test such a column by itself with compete."
        )


def _require_values(call: Call) -> None:
    if empty := [
        str(name) for name, column in zip(call.columns, call.z.T, strict=True) if np.isnan(column).all()
    ]:
        raise InputError(f"z has no value at all in {quoted(empty)}: leave such a column out")
