"""The exact FDR of real code, by running it on every labelling of a pool or of the rows' candidates."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable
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

    def table(chosen: tuple[int, ...]) -> tuple[Floats, Floats]:
        is_null = np.zeros(len(points), dtype=bool)
        is_null[list(chosen)] = True
        return np.concatenate([points[is_null], signals]), points[~is_null]

    return _mean_fdp(procedure, map(table, itertools.combinations(range(len(points)), n0)), n0)


def enumerate_competition(
    procedure: Callable[[Floats, Floats], Any],
    nulls: ArrayLike,
    non_nulls: ArrayLike,
    *,
    limit: int = 1_000_000,
) -> Fraction:
    """The exact FDR of a procedure that tests each row against its own decoys, given the candidates.

    In a null row each of the K + 1 candidates is equally likely to be the real one, independently of the
    other rows. The procedure is run once on each of those (K + 1) ** n0 choices.

    Parameters
    ----------
    procedure : callable
        ``procedure(z, decoys)`` returns one boolean for each row of `z`: whether it is rejected. `z` holds
        the null rows and then the others, and `decoys` has shape (n, K) or (n, K, d). Fix its seed if it has
        one. The answer is then for that seed, so avoid ties that the procedure would break at random.
    nulls : array_like, shape (n0, K + 1) or (n0, K + 1, d)
        The candidates of each null row.
    non_nulls : array_like, shape (n1, K + 1) or (n1, K + 1, d)
        The candidates of each other row, with the real one first. May be empty.
    limit : int
        Refuse to start if there are more choices than this.

    Returns
    -------
    fractions.Fraction
        The mean false discovery proportion over the choices.

    Examples
    --------
    >>> enumerate_competition(lambda z, decoys: z > decoys.max(axis=1), [[1, 2, 3, 4]], [[9, 1, 2, 3]])
    Fraction(1, 8)
    """
    if not callable(procedure):
        raise ValueError(f"procedure must be a function of (z, decoys), got {procedure!r}")
    candidates, signals = check_floats(nulls, "nulls"), check_floats(non_nulls, "non_nulls")
    if candidates.ndim not in (2, 3) or candidates.shape[1] < 2:
        raise ValueError(
            f"nulls must have shape (n0, K + 1) or (n0, K + 1, d) with K ≥ 1, got {candidates.shape}"
        )
    if signals.size == 0:
        signals = signals.reshape(0, *candidates.shape[1:])
    if signals.shape[1:] != candidates.shape[1:]:
        raise ValueError(
            f"each row of non_nulls must be shaped as in nulls, got {signals.shape} and {candidates.shape}"
        )
    n0, size = candidates.shape[:2]
    refuse_if_large(
        f"choosing one of {size} candidates in each of {n0} null rows",
        size**n0,
        check_count(limit, "limit", 1),
        "labellings",
        "Use fewer null rows or decoys, or average over random labellings.",
    )

    def table(real: tuple[int, ...]) -> tuple[Floats, Floats]:
        rows = np.concatenate([candidates, signals])
        for row, place in enumerate(real):
            rows[row, [0, place]] = rows[row, [place, 0]]
        return rows[:, 0], rows[:, 1:]

    return _mean_fdp(procedure, map(table, itertools.product(range(size), repeat=n0)), n0)


def _mean_fdp(
    procedure: Callable[[Floats, Floats], Any], tables: Iterable[tuple[Floats, Floats]], n0: int
) -> Fraction:
    """The first n0 rows of each table are null."""
    outcomes: Counter[tuple[int, int]] = Counter()
    for z, others in tables:
        rejected = np.asarray(procedure(z, others))
        if rejected.shape != (len(z),) or (rejected.size and rejected.dtype != bool):
            raise ValueError(
                f"procedure must return a boolean mask of shape ({len(z)},), "
                f"got {rejected.dtype} of shape {rejected.shape}"
            )
        outcomes[int(rejected[:n0].sum()), int(rejected.sum())] += 1
    total = sum((Fraction(v * times, max(r, 1)) for (v, r), times in outcomes.items()), Fraction(0))
    return total / outcomes.total()
