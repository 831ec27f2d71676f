"""`compete`: test each row against decoys of its own, so that a rule may use its side information."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nrfdr.common.arguments import require_count
from nrfdr.common.arrays import Floats, as_points, bounded, read_only
from nrfdr.core.competition import CompetitionPlan
from nrfdr.core.masking import CompeteRule, sorted_rows
from nrfdr.core.seeds import stream
from nrfdr.errors import InputError, NullMismatchWarning
from nrfdr.nulls import GaussianNull, Null, SampledNull
from nrfdr.nulls.mismatch import find_mismatches
from nrfdr.procedures import guarantee
from nrfdr.procedures.arguments import Call, NanPolicy, check_arguments
from nrfdr.procedures.competition import contest
from nrfdr.procedures.competition.circularity import find_circular_side
from nrfdr.procedures.competition.decoys import dealt_decoys, stratified_decoys
from nrfdr.procedures.competition.results import CompeteResult
from nrfdr.procedures.competition.side import matched_to, read_side
from nrfdr.rules import Mixture, SideMixture

_OWN_DECOYS = 9


def compete(
    z: ArrayLike,
    q: float = 0.1,
    *,
    side: Any = None,
    decoys: ArrayLike | None = None,
    null: Null | None = None,
    rule: CompeteRule | None = None,
    n_decoys: int | None = None,
    n_mirrors: int | None = None,
    tail: bool = True,
    nan_policy: NanPolicy = "raise",
    check: bool = True,
    rng: Any = None,
) -> CompeteResult:
    """Find the rows that are not null, with the help of side information or of your own decoys.

    Each row is hidden among K decoys from its null. The rule names one candidate in each row the target
    and B others mirrors, and then peels off the least promising rows. Of the rows left, R have their
    target real and A a mirror. Once (1 + A)/B ≤ q·R, those R are rejected.

    FDR ≤ q for every rule, K and B: this is the Coq theorem `compete_fdr`. In each null row, every
    candidate must be equally likely to be the real one, given the side information, the sets of
    candidates and the other rows. That holds if the null rows are independent draws from `null`,
    independent of the other rows and of `side`. It fails for correlated rows, unless the decoys are
    knockoffs that copy the correlation.

    Parameters
    ----------
    z : (n, d) or (n,) array or DataFrame
        One row of z-values for each hypothesis. With `decoys`, statistics on any scale.
    q : float in (0, 1)
        The FDR level.
    side : (n,) or (n, p) array, Series or DataFrame, optional
        Covariates that tell where the signals are: numbers on any scale, or labels, with NaN or None
        for a gap. If both it and `z` have a pandas index, rows are matched by id. It must not be made
        from `z`, as a p-value or a fold change is.
    decoys : (n, K, d) array, or (n, K) or (n,) if z has one column, optional
        Your own decoys, in place of `null`: knockoff statistics, decoy scores, or draws from a null that
        differs by row. Swapping a null row's value with any of its decoys must leave the joint law of
        everything unchanged. For signed knockoff statistics w, pass `compete(w, decoys=-w)`. The default
        rule takes larger values for stronger evidence, unless they are signed and centred like z-values.
    null : GaussianNull or SampledNull, default standard normal
        A `SampledNull` needs at least one draw for each row.
    rule : callable, default `SideMixture()`
        `rule(masked: Masked)` returns scores for the candidates, or a `Ranking`.
    n_decoys, n_mirrors : int, optional
        K and B. By default K is chosen from n and q, and is 4 for a large table at q = 0.1; the rule
        chooses B. No list is shorter than 1/(q·B), but a signal must beat all K decoys. Of your own
        `decoys` the first K are used, which by default is all of them up to nine.
    tail : bool
        With a `GaussianNull`, spend 1% of q on rejecting any row that is far out, however short the list.
    nan_policy : "raise", "omit" or "fill"
        What to do with gaps in `z`, as in `peel`. Gaps in `side` need nothing.
    check : bool
        Replay the run with other candidates as the real ones, and raise `StoppingSetError` if the rule
        can tell.
    rng : seed or Generator, optional

    Returns
    -------
    CompeteResult
        `.rejected` and `.qvalues` have shape (n,), in the order of the input.

    References
    ----------
    Barber and Candès (2015), Controlling the false discovery rate via knockoffs.
    Lei and Fithian (2018), AdaPT: an interactive procedure for multiple testing with side information.
    Chao and Fithian (2021), AdaPT-GMM: powerful and robust covariate-assisted multiple testing.

    Examples
    --------
    >>> import numpy as np, nrfdr
    >>> z = np.random.default_rng(0).normal(size=2000)
    >>> depth = np.linspace(0, 1, 2000)
    >>> z[-300:] += 2.5
    >>> result = nrfdr.compete(z, q=0.1, side=depth, rng=0)
    >>> bool(result.rejected[-300:].mean() > 0.8), result.guarantee.bound
    (True, 0.1)
    """
    rule = SideMixture() if rule is None else rule
    _require_rule(rule)
    if decoys is not None:
        _require_no_null(null, nan_policy)
    # What `peel` and `compete` both take is checked alike. The rule has had its own check.
    call = check_arguments(
        z, q, Mixture(), null, draws=None, tail=tail, nan_policy=nan_policy, check=check, rng=rng
    )
    all_side = read_side(side, len(call.z), call.index)
    given = None if decoys is None else _read_decoys(decoys, call)
    count = _count_decoys(call, given, n_decoys)
    is_gaussian = given is None and isinstance(call.null, GaussianNull)
    contest.require_mirrors(n_mirrors, count)

    # Dealing the decoys out by value keeps the result from depending on the order of the rows.
    tested_side = all_side.rows(call.kept)
    own = np.empty((call.n, 0, call.d)) if given is None else bounded(given[call.kept, :count])
    table = np.hstack([call.points, own.reshape(call.n, -1), tested_side.values])
    order = sorted_rows(table, stream(call.seed, "order"))
    points, tested_side, rows = call.points[order], tested_side.rows(order), np.flatnonzero(call.kept)[order]
    rivals = _draw_decoys(points, call, count) if given is None else own[order]

    plan = CompetitionPlan(
        rule, call.q, n_mirrors, all_side.is_label, call.geometry if is_gaussian else None, call.seed
    )
    record = contest.hold(points, rivals, tested_side.values, plan, check)
    if is_gaussian and tail:
        record = contest.with_tail(record, call.geometry.radial_pvalue(points))

    # A stratified decoy depends on its row's value, so it is no control for what the side information knows.
    control = call.geometry.sample(call.n, stream(call.seed, "control")) if is_gaussian else rivals[:, 0]
    messages = [*call.notices, *find_circular_side(points, control, tested_side)]
    if given is None:
        messages += find_mismatches(call.points, call.null, [str(name) for name in call.columns])
    for message in messages:
        warnings.warn(message, NullMismatchWarning, stacklevel=2)

    record = record.spread(rows, len(call.z))
    options = {"n_decoys": n_decoys, "n_mirrors": n_mirrors, "tail": tail, "nan_policy": nan_policy}
    return CompeteResult(
        rejected=record.qvalues <= call.q,
        qvalues=record.qvalues,
        guarantee=guarantee.for_compete(call, has_side=side is not None, own_decoys=given is not None),
        checks=record.checks,
        warnings=tuple(messages),
        z=read_only(call.z),
        columns=call.columns,
        index=call.index,
        side=all_side,
        q=call.q,
        null=call.null if given is None else None,
        options=options | {"check": check},
        seed=call.seed,
        n_decoys=count,
        n_mirrors=record.n_mirrors,
        rule=rule,
        decoys=given,
        _record=record,
        _procedure=compete,
    )


def _require_rule(rule: Any) -> None:
    if isinstance(rule, type):
        raise InputError(f"rule must be an instance, not a class: write {rule.__name__}()")
    is_for_peel = type(rule).__module__.startswith("nrfdr.rules") and not isinstance(rule, SideMixture)
    if is_for_peel or not callable(rule):
        raise InputError(
            "compete's rule must be a function from Masked to scores, such as nrfdr.rules.SideMixture(), "
            f"got {rule!r}" + ", which is a rule for peel and nr" * is_for_peel
        )


def _require_no_null(null: Null | None, nan_policy: NanPolicy) -> None:
    if null is not None:
        raise InputError("pass either decoys or null, not both: your decoys stand for each row's null")
    if nan_policy == "fill":
        raise InputError('nan_policy="fill" needs a GaussianNull, and cannot go with decoys. Pass "omit".')


def _read_decoys(decoys: Any, call: Call) -> Floats:
    """The user's decoys, as an (n, K, d) array with a row for each row of z."""
    n, d = call.z.shape
    decoys = matched_to(call.index, decoys, "decoys")
    try:
        array = decoys if hasattr(decoys, "shape") else np.asarray(decoys)
    except ValueError as error:
        raise InputError("decoys must be an array of numbers, but its rows differ in length") from error
    shape = tuple(array.shape)
    fits = shape[2:] == (d,) or (d == 1 and len(shape) in (1, 2))
    if not fits or shape[0] != n or 0 in shape:
        allowed = f"({n}, K, {d})" + (f", ({n}, K) or ({n},)" if d == 1 else "")
        hint = ". For one decoy in each row, pass np.asarray(decoys)[:, None, :]" * (shape == (n, d))
        raise InputError(
            f"decoys must have shape {allowed}, with K decoys for each row of z, got {shape}{hint}"
        )
    flat = array if len(shape) == 1 or hasattr(array, "iloc") else array.reshape(-1, d)
    values = as_points(flat, "decoys", max_rows=np.iinfo(np.int64).max).reshape(n, -1, d)
    gapped = np.isnan(values).any(axis=(1, 2)) & call.kept
    if gapped.any():
        raise InputError(
            f"decoys has NaN in {np.count_nonzero(gapped):,} of its rows, first in row {gapped.argmax()}. "
            "Give a missing score the same value, such as -inf, in z and in decoys, or leave such rows out "
            "of both."
        )
    return read_only(values)


def _count_decoys(call: Call, given: Floats | None, requested: int | None) -> int:
    most = contest.MAX_DECOYS
    if given is not None:
        most = given.shape[1]
    elif isinstance(call.null, SampledNull):
        most = len(call.null.draws) // call.n
        if not most:
            raise InputError(
                f"compete gives each row decoys of its own, so a SampledNull needs at least {call.n:,} "
                f"draws, and has {len(call.null.draws):,}. Make more, or use peel, which pools them."
            )
    # The user's decoys are all that the rule has to tell each row's null by, so it gets more of them.
    count = min(most, max(contest.default_decoys(call.n, call.q), 1 if given is None else _OWN_DECOYS))
    count = count if requested is None else require_count("n_decoys", requested, most)
    contest.require_room_for(call.n, count, call.d)
    return count


def _draw_decoys(points: Floats, call: Call, count: int) -> Floats:
    rng = stream(call.seed, "decoys")
    if isinstance(call.null, SampledNull):
        return dealt_decoys(call.null.draws, len(points), count, rng)
    return stratified_decoys(points, call.null, count, rng)
