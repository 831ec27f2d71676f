"""Check the arguments that `peel` and `nr` share."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from nrfdr.common.arguments import require_choice, require_count, require_share
from nrfdr.common.arrays import Floats, Mask, as_points, bounded, column_names
from nrfdr.common.text import quoted
from nrfdr.core.protocol import Rule
from nrfdr.core.seeds import seed_of, stream
from nrfdr.errors import InputError
from nrfdr.nulls import STANDARD, GaussianNull, Null, SampledNull
from nrfdr.procedures.gaps import fill_gaps

NanPolicy = Literal["raise", "omit", "fill"]

_FEWEST_UNSIGNED = 30  # So many draws of a signed null are all positive with probability 2⁻³⁰.


@dataclass(frozen=True, eq=False, kw_only=True)
class Call:
    """The checked arguments of one call."""

    z: Floats
    columns: tuple[Any, ...]
    index: Any
    kept: Mask  # The rows of z that are tested,
    points: Floats  # and their values, made finite and with any gaps filled.
    q: float
    rule: Rule
    null: Null
    draws: int | None
    tail: bool
    nan_policy: NanPolicy
    check: bool
    seed: int
    notices: tuple[str, ...] = ()  # Warnings of what was done to z.

    @property
    def n(self) -> int:
        return len(self.points)

    @property
    def d(self) -> int:
        return len(self.columns)

    @property
    def is_filled(self) -> bool:
        return self.nan_policy == "fill" and bool(np.isnan(self.z[self.kept]).any())

    @property
    def geometry(self) -> GaussianNull:
        """What a rule is told of the null. It is never told a `SampledNull`'s draws."""
        return self.null.reference if isinstance(self.null, SampledNull) else self.null


def check_arguments(
    z: Any,
    q: float,
    rule: Rule,
    null: Null | None,
    *,
    draws: int | None,
    tail: bool,
    nan_policy: NanPolicy,
    check: bool,
    rng: Any,
) -> Call:
    require_share("q", q)
    require_choice("tail", tail, (False, True))
    require_choice("check", check, (False, True))
    require_choice("nan_policy", nan_policy, ("raise", "omit", "fill"))
    _require_rule(rule)
    if draws is not None:
        require_count("draws", draws)

    values = as_points(z, "z")
    columns = column_names(z, values.shape[1])
    index = z.index if hasattr(z, "iloc") else None
    kept = _rows_to_test(values, index, nan_policy)
    null = _null_for(len(columns), STANDARD if null is None else null)
    values, notices = _folded_like(null, values, columns)
    points = bounded(values if kept.all() else values[kept])
    seed = seed_of(rng)
    if nan_policy == "fill" and np.isnan(points).any():
        if isinstance(null, SampledNull):
            raise InputError(
                'nan_policy="fill" needs a GaussianNull: draws alone do not give the law of a missing cell, '
                'given the rest of its row. Pass nan_policy="omit".'
            )
        points = fill_gaps(points, null, stream(seed, "fill"))
    return Call(
        z=values,
        columns=columns,
        index=index,
        kept=kept,
        points=points,
        q=float(q),
        rule=rule,
        null=null,
        draws=draws,
        tail=tail,
        nan_policy=nan_policy,
        check=check,
        seed=seed,
        notices=notices,
    )


def _rows_to_test(z: Floats, index: Any, nan_policy: NanPolicy) -> Mask:
    if len(z) == 0:
        raise InputError("z has no rows")
    kept: Mask = np.count_nonzero(np.isnan(z), axis=1) < (z.shape[1] if nan_policy == "fill" else 1)
    if nan_policy == "raise" and not kept.all():
        row = int(kept.argmin())
        label = "" if index is None else f" (index {index[[row]].tolist()[0]!r})"
        raise InputError(
            f"z has NaN in {np.count_nonzero(~kept):,} of its rows, first in row {row}{label}. "
            'Pass nan_policy="omit" to leave such rows out, or "fill" to test them all the same.'
        )
    if not kept.any():
        raise InputError("z has no rows left: every row has a NaN")
    return kept


def _null_for(d: int, null: Null) -> Null:
    if not isinstance(null, Null):
        raise InputError(f"null must be a GaussianNull or a SampledNull, got a {type(null).__name__}")
    if null.dim not in (None, d):
        raise InputError(f"the null has dimension {null.dim}, but z has dimension {d}")
    return null if isinstance(null, SampledNull) else null.in_dimension(d)


def _folded_like(null: Null, z: Floats, columns: tuple[Any, ...]) -> tuple[Floats, tuple[str, ...]]:
    """Drop the signs of the columns in which the null is that of |z|, and say so."""
    if isinstance(null, SampledNull):
        unsigned = null.draws.min(axis=0) >= 0
        if unsigned.any():
            # Half of a signed column's null rows are negative. A few negative rows may be the signals.
            is_signed = 5 * (z < 0).sum(axis=0) >= (~np.isnan(z)).sum(axis=0)
            unsigned &= null.reference.folded | (is_signed & (len(null.draws) >= _FEWEST_UNSIGNED))
        cause = "the null draws are never negative"
    else:
        unsigned, cause = null.folded, "the null is folded"
    signed = [j for j in np.flatnonzero(unsigned) if (z[:, j] < 0).any()]
    if not signed:
        return z, ()
    folded = z.copy()
    folded[:, signed] = np.abs(z[:, signed])
    names = quoted([str(columns[j]) for j in signed])
    notice = (
        f"{cause} in {names}, where the data have signs. The data were folded too, so |z| is tested. To use "
        "the signs, give a null that has them."
    )
    return folded, (notice,)


def _require_rule(rule: Any) -> None:
    if isinstance(rule, type):
        raise InputError(f"rule must be an instance, not a class: write {rule.__name__}()")
    if not callable(rule):
        raise InputError(
            f"rule must be a function from Seen to Step, such as nrfdr.rules.Mixture(), got {rule!r}"
        )
