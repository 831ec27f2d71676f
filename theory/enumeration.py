"""The exact FDR of real code, by running it on every labelling of a pool."""

import itertools
import math
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from theory.arguments import Floats, check_count, check_floats, refuse_if_large


def enumerate_fdr(
    procedure: Callable[[Floats, Floats], Any],
    pool: ArrayLike,
    n0: int,
    non_nulls: ArrayLike,
    *,
    limit: int = 1_000_000,
) -> Fraction:
    """The exact FDR of a procedure, given the pool of its nulls and null draws.

    Nulls and draws are exchangeable, so given the pool every choice of the `n0` real nulls is equally
    likely. The procedure is run once on each choice, with the rest of the pool as its draws.

    Parameters
    ----------
    procedure : callable
        ``procedure(z, draws)`` returns one boolean for each row of `z`: whether it is rejected.
        `z` holds the chosen nulls in the pool's order, then the non-nulls. Fix its seed if it has one.
    pool : array_like, shape (N,) or (N, d)
        The null-like points. They may tie.
    n0 : int
        How many of them are real nulls.
    non_nulls : array_like, shape (n1,) or (n1, d)
        The non-null points, the same in every run. May be empty.
    limit : int
        Refuse to start if there are more labellings than this.

    Returns
    -------
    fractions.Fraction
        The mean false discovery proportion over the labellings.

    Examples
    --------
    >>> enumerate_fdr(lambda z, draws: z > draws.max(), [1, 2, 3, 4], 1, [9])
    Fraction(1, 8)
    """
    if not callable(procedure):
        raise ValueError(f"procedure must be a function of (z, draws), got {procedure!r}")
    points, signals = check_floats(pool, "pool"), check_floats(non_nulls, "non_nulls")
    n0 = check_count(n0, "n0")
    if points.ndim not in (1, 2):
        raise ValueError(f"pool must have shape (N,) or (N, d), got {points.shape}")
    if signals.size == 0 or (signals.ndim in (1, 2) and {signals.shape[1:], points.shape[1:]} == {(), (1,)}):
        signals = signals.reshape(signals.size, *points.shape[1:])
    if signals.ndim != points.ndim or signals.shape[1:] != points.shape[1:]:
        raise ValueError(f"non_nulls must have the columns of pool, got {signals.shape} and {points.shape}")
    if n0 > len(points):
        raise ValueError(f"n0 must be at most the size of the pool, {len(points)}, got {n0}")
    labellings = math.comb(len(points), n0)
    refuse_if_large(
        f"choosing n0 = {n0} nulls from a pool of {len(points)}",
        labellings,
        check_count(limit, "limit", 1),
        "labellings",
        "Use a smaller pool or n0, or average over random labellings.",
    )

    outcomes: Counter[tuple[int, int]] = Counter()
    for chosen in itertools.combinations(range(len(points)), n0):
        is_null = np.zeros(len(points), dtype=bool)
        is_null[list(chosen)] = True
        z = np.concatenate([points[is_null], signals])
        rejected = np.asarray(procedure(z, points[~is_null]))
        if rejected.shape != (len(z),) or (rejected.size and rejected.dtype != bool):
            raise ValueError(
                f"procedure must return a boolean mask of shape ({len(z)},), "
                f"got {rejected.dtype} of shape {rejected.shape}"
            )
        outcomes[int(rejected[:n0].sum()), int(rejected.sum())] += 1
    total = sum((Fraction(v * times, max(r, 1)) for (v, r), times in outcomes.items()), Fraction(0))
    return total / labellings
