"""Each row's decoys. In a null row, every candidate must be equally likely to be the real one.

A Gaussian null is cut into K + 1 strata of equal mass, and a row gets a decoy from each stratum but its own.
A null row's candidates are then one independent draw from each stratum, and the real one is in each with
the same chance. Unlike independent decoys, these never put a close rival beside a row that is far out.
"""

import numpy as np
from scipy import special

from nrfdr.common.arrays import Floats, Ints, bounded
from nrfdr.errors import InputError
from nrfdr.nulls import GaussianNull

_CELLS = 96  # In each stratum of one column. A multiple of 3.
_VALUES_IN_A_CELL = 20  # With fewer possible values than this, rounding can put a cell's mass out by over 5%.
_BLUR = 1e-10  # In null standard deviations.


def stratified_decoys(z: Floats, null: GaussianNull, count: int, rng: np.random.Generator) -> Floats:
    """(n, count, d) decoys for the (n, d) rows."""
    scales = np.sqrt(np.diag(null.cov))
    if (scales < 1e-9 * np.abs(null.mean)).any() or (scales > 1e90).any():
        raise InputError(
            "decoys cannot be drawn from this null in floating point: its scale is under a billionth of its "
            "mean, or over 1e90. Subtract the mean from z, and divide it by the scale."
        )
    return (_from_cells if z.shape[1] == 1 else _from_shells)(z, null, count, rng)


def dealt_decoys(draws: Floats, n: int, count: int, rng: np.random.Generator) -> Floats:
    """(n, count, d) decoys from a sampled null. No draw is used twice, which would link two rows."""
    return bounded(draws[rng.choice(len(draws), (n, count), replace=False)])


def _from_shells(z: Floats, null: GaussianNull, count: int, rng: np.random.Generator) -> Floats:
    """With several columns the strata are shells about the null's mean."""
    n, d = z.shape
    edges = special.chdtri(d, np.arange(count, 0, -1) / (count + 1))
    own = np.searchsorted(edges, null.squared_radius(z))
    decoys = np.empty((n, count, d))
    waiting = [np.flatnonzero(own != shell) for shell in range(count + 1)]
    while most := max(map(len, waiting)):
        draws = bounded(null.sample((count + 1) * min(most + 10, 2**16), rng))
        shell_of = np.searchsorted(edges, null.squared_radius(draws))
        for shell, rows in enumerate(waiting):
            drawn = draws[shell_of == shell][: len(rows)]
            served, waiting[shell] = rows[: len(drawn)], rows[len(drawn) :]
            decoys[served, shell - (shell > own[served])] = drawn
    return decoys


def _from_cells(z: Floats, null: GaussianNull, count: int, rng: np.random.Generator) -> Floats:
    """With one column the strata are intervals, and each is cut again into cells of equal mass.

    A row's decoys come from the cells that are matched with its own, so the seed has little say. With
    rounded values the strata are left whole.
    """
    sides = 2 if null.folded[0] else 1
    cells, white = _matched_cells(count + 1, is_signed=sides == 1), null.whiten(z)[:, 0]
    if _is_rounded(white, cells.size):
        cells = np.arange(count + 1)[:, None]
    pvalues = sides * special.ndtr(-white)
    own = np.minimum((pvalues * cells.size).astype(np.intp), cells.size - 1)
    stratum, offset = np.divmod(np.argsort(cells.ravel())[own], cells.shape[1])
    others = cells[(stratum[:, None] + np.arange(1, count + 1)) % (count + 1), offset[:, None]]
    drawn = (others + rng.random(others.shape)) / cells.size
    # The quantile function reaches only some floats, so a rule could tell a decoy by its last digits.
    standard = _BLUR * rng.standard_normal(others.shape) - special.ndtri(drawn / sides)
    standard = np.abs(standard) if null.folded[0] else standard
    return bounded(null.mean + np.sqrt(null.cov[0, 0]) * standard)[:, :, None]


def _is_rounded(white: Floats, n_cells: int) -> bool:
    """Whether values repeat so often that some cells must be nearly empty, and so would hide false targets.

    A draw from a continuous null never repeats a value, so under the proof's assumptions the answer depends
    on the non-null rows alone. Far-out values are left aside, since tools cut them off at one number.
    """
    repeats, n = np.unique(white[np.abs(white) < 3], return_counts=True)[1], len(white)
    return bool(float(repeats @ (repeats - 1)) * n_cells * _VALUES_IN_A_CELL > n * (n - 1))


def _matched_cells(strata: int, is_signed: bool) -> Ints:
    """A row for each stratum, and a column for each set of matched cells. Cell 0 has the smallest p-values.

    Any matching is valid. This one pairs p with 1 − p, as AdaPT does, so that the strongest rows get the
    mirrors in which signals are rarest.
    """
    cells = np.arange(strata * _CELLS).reshape(strata, _CELLS)
    cells[strata // 2 :] = cells[strata // 2 :, ::-1].copy()
    if is_signed:
        # A strong z would tie with −z. So the outer third of each end stratum meets the other's middle third.
        cells[-1] = cells[-1].reshape(3, -1)[[1, 0, 2]].ravel()
    return cells
