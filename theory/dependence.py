"""The largest FDR of real code over every joint law of the p-values, by linear programming."""

import itertools
import numbers
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from theory.arguments import Floats, as_fraction, check_count, refuse_if_large

Cell = tuple[int, ...]  # For each null, its place on the grid.


@dataclass(frozen=True)
class WorstDependence:
    """The largest FDR, and a law that attains it.

    `law` maps each vector of p-values that can occur, nulls first, to its probability.
    """

    fdr: Any
    law: dict[tuple[Any, ...], Any]


def worst_dependence(
    procedure: Callable[[Floats], Any], n0: int, n1: int, grid: Iterable[Any], *, limit: int = 1_000_000
) -> WorstDependence:
    """The largest FDR of a procedure over all joint laws in which each null p-value is uniform on a grid.

    A null takes the grid value g[k] with probability g[k] − g[k − 1], so it is a valid p-value. The
    non-nulls take whichever values, of the grid's and 0, are worst for each outcome of the nulls. An FDR
    above the procedure's level is a counterexample. A lower one is no proof, as another grid may do worse.

    The solver works in floats. Its law is then made exact, and the FDR is that law's, summed in fractions.

    Parameters
    ----------
    procedure : callable
        ``procedure(p)`` returns one boolean for each p-value, and must not be random. `p` is an array of
        floats, nulls first.
    n0, n1 : int
        The numbers of nulls and of non-nulls.
    grid : increasing numbers above 0, ending at 1
        Best are the procedure's own thresholds, rounded as it rounds them: a value that is one bit too
        large is not rejected. With Fractions the answer is in Fractions, and with any float, in floats.
    limit : int
        Refuse to start if the procedure would be run more often than this.

    Returns
    -------
    WorstDependence
        The largest FDR, and a joint law that attains it.

    References
    ----------
    Benjamini and Yekutieli (2001). The control of the false discovery rate in multiple testing under
    dependency. Annals of Statistics 29, 1165-1188.

    Examples
    --------
    Benjamini-Hochberg at q = 1/10 reaches Guo and Rao's bound, q(1 + 1/2):

    >>> def bh(p):
    ...     return p <= (0.1 if p.max() <= 0.1 else 0.05)
    >>> worst_dependence(bh, 2, 0, [Fraction(1, 20), Fraction(1, 10), 1]).fdr
    Fraction(3, 20)
    """
    if not callable(procedure):
        raise ValueError(f"procedure must be a function of the p-values, got {procedure!r}")
    n0, n1 = check_count(n0, "n0", 1), check_count(n1, "n1")
    given = list(grid) if isinstance(grid, Iterable) else [grid]
    values = [Fraction(0), *(as_fraction(value, "each value of grid") for value in given)]
    masses = [high - low for low, high in itertools.pairwise(values)]
    if values[-1] != 1 or min(masses) <= 0:
        raise ValueError(f"grid must increase from above 0, and end at 1, got {given!r}")
    refuse_if_large(
        f"a grid of {len(masses)} values for {n0 + n1} hypotheses",
        len(masses) ** n0 * len(values) ** n1,
        check_count(limit, "limit", 1),
        "runs",
        "Use fewer hypotheses, or a coarser grid.",
    )

    floats = np.array(values, dtype=float)
    worst: dict[Cell, tuple[Fraction, list[int]]] = {}
    for cell in itertools.product(range(len(masses)), repeat=n0):
        nulls = [k + 1 for k in cell]
        outcomes = ([*nulls, *others] for others in itertools.product(range(len(values)), repeat=n1))
        scored = ((_fdp(procedure, floats[places], n0), places) for places in outcomes)
        worst[cell] = max(scored, key=lambda pair: pair[0])

    law = _best_coupling({cell: fdp for cell, (fdp, _) in worst.items()}, masses, n0)
    fdr = sum(chance * worst[cell][0] for cell, chance in law.items())
    kind = Fraction if all(isinstance(value, numbers.Rational) for value in given) else float
    return WorstDependence(
        kind(fdr), {tuple(kind(values[k]) for k in worst[cell][1]): kind(law[cell]) for cell in sorted(law)}
    )


def _fdp(procedure: Callable[[Floats], Any], p: Floats, n0: int) -> Fraction:
    rejected = np.asarray(procedure(p))
    if rejected.shape != p.shape or rejected.dtype != bool:
        raise ValueError(
            f"procedure must return a boolean mask of shape {p.shape}, "
            f"got {rejected.dtype} of shape {rejected.shape}"
        )
    return Fraction(int(np.count_nonzero(rejected[:n0])), max(int(np.count_nonzero(rejected)), 1))


def _best_coupling(fdps: dict[Cell, Fraction], masses: list[Fraction], n0: int) -> dict[Cell, Fraction]:
    """The law with these margins that has the largest mean FDP."""
    from scipy import optimize, sparse  # They take longer to import than all of `theory`.

    cells = list(fdps)
    rows = (np.array(cells) + len(masses) * np.arange(n0)).ravel()
    margins: Any = sparse.csc_array((np.ones(len(rows)), (rows, np.arange(len(cells)).repeat(n0))))
    # The solver's tolerance is absolute, so the rarest value must not look like one that never occurs.
    scale = min(1 / float(min(masses)), 1e6)
    solved = optimize.linprog(
        [-float(fdp) for fdp in fdps.values()],
        A_eq=margins,
        b_eq=[scale * float(mass) for mass in masses] * n0,
        method="highs-ds",
    )
    if solved.x is None:
        raise ValueError(f"the linear program could not be solved on this grid: {solved.message}")
    used = np.flatnonzero(solved.x > 0)
    used = used[np.argsort(-solved.x[used])]
    chances = _solve(margins[:, used].toarray().astype(int).tolist(), masses * n0)
    return _fitted({cells[k]: chance for k, chance in zip(used, chances, strict=True)}, masses, n0)


def _solve(matrix: list[list[int]], right: Sequence[Fraction]) -> list[Fraction]:
    """Gauss-Jordan elimination. A column that depends on earlier ones gets 0."""
    rows = [[*map(Fraction, row), value] for row, value in zip(matrix, right, strict=True)]
    pivots: dict[int, int] = {}
    for column in range(len(matrix[0])):
        at = next((i for i, row in enumerate(rows) if row[column] and i not in pivots.values()), None)
        if at is not None:
            pivots[column], pivot = at, [value / rows[at][column] for value in rows[at]]
            rows = [
                [a - row[column] * b for a, b in zip(row, pivot, strict=True)] if row[column] else row
                for row in rows
            ]
            rows[at] = pivot
    return [rows[pivots[j]][-1] if j in pivots else Fraction(0) for j in range(len(matrix[0]))]


def _fitted(wanted: dict[Cell, Fraction], masses: list[Fraction], n0: int) -> dict[Cell, Fraction]:
    """A law with exactly these margins, whatever the solver's tolerance did to the one that is wanted."""
    left = [list(masses) for _ in range(n0)]
    law: dict[Cell, Fraction] = {}

    def place(cell: Cell, most: Fraction) -> None:
        chance = min(most, *(margin[k] for margin, k in zip(left, cell, strict=True)))
        if chance > 0:
            law[cell] = law.get(cell, Fraction(0)) + chance
            for margin, k in zip(left, cell, strict=True):
                margin[k] -= chance

    for cell, chance in wanted.items():
        place(cell, chance)
    while any(left[0]):
        place(tuple(next(k for k, mass in enumerate(margin) if mass) for margin in left), Fraction(1))
    return law
