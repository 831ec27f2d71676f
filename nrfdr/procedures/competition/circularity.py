"""Warn of side information that is evidently made from the statistic that it is meant to help test.

Near the null's centre there are few signals, so valid side information says little there about z. A
p-value, a fold change or a rank says nearly everything. The decoys are the control: what the side
information says of them too, such as a row's own scale, is no fault.
"""

import numpy as np

from nrfdr.common.arrays import Floats, Mask
from nrfdr.procedures.competition.side import Side

_FEWEST_ROWS, _MOST_ROWS, _MOST_LEVELS = 40, 20_000, 12
# The share of a covariate's variance, in ranks, that the central rows' values must explain. A second study
# of the same signals stays under 0.1 even if half the rows are signals. A fold change gives 0.5 or more.
_EXPLAINED = 0.25


def find_circular_side(z: Floats, decoy: Floats, side: Side) -> list[str]:
    """A message for each column of `side` that follows from the (n, d) `z` and not from a decoy of it."""
    if len(z) < _FEWEST_ROWS:
        return []
    some = slice(None, None, -(-len(z) // _MOST_ROWS))
    z, decoy, side = z[some], decoy[some], side.rows(np.arange(len(z))[some])
    z, decoy = z.clip(-1e9, 1e9), decoy.clip(-1e9, 1e9)
    messages = []
    for name, values, levels in zip(side.names, side.values.T, side.levels, strict=True):
        if any(_follows(x, z, decoy) for x in _as_numbers(values, levels is not None)):
            messages.append(
                f"The side information {name!r} seems to be made from the statistic itself, as a p-value or "
                "a fold change is: it can be told from z even among the rows that look null. The guarantee "
                "then fails, and the false discovery rate may be far above q. Use only what is independent "
                "of a null row's z, such as mean expression, allele frequency or another study."
            )
    return messages


def _as_numbers(values: Floats, is_label: bool) -> list[Floats]:
    """A column of numbers, or an indicator of each common label; and an indicator of the gaps."""
    gaps = np.isnan(values)
    columns = [values]
    if is_label:
        common = np.argsort(-np.bincount(values[~gaps].astype(np.intp)))[:_MOST_LEVELS]
        columns = [(values == level).astype(np.float64) for level in common]
    return [*columns, gaps.astype(np.float64)]


def _follows(x: Floats, z: Floats, decoy: Floats) -> bool:
    known = ~np.isnan(x)
    x, z, decoy = x[known], z[known], decoy[known]
    if len(x) < _FEWEST_ROWS or x.min() == x.max():
        return False
    if np.isin(x, (x.min(), x.max())).all() and _is_a_threshold(x == x.max(), z, decoy):
        return True
    centre = np.median(decoy, axis=0)  # Only now, since its noise would blur a cut in |z|.
    z, decoy = z - centre, decoy - centre
    # Adjusted p-values tie at 1 in the centre, and so show only in the rows where they vary.
    values, counts = np.unique(x, return_counts=True)
    varies = x != values[counts.argmax()]
    if _FEWEST_ROWS <= varies.sum() < len(x) and len(values) > 2 and _is_monotone(x[varies], z[varies]):
        return True
    return _explained(x, z) - _explained(x, decoy) > _EXPLAINED


def _explained(x: Floats, z: Floats) -> float:
    """Among the more central half of the rows, R² for the ranks of x, less what chance can give."""
    radius = np.square(z).sum(axis=1)
    central = radius <= np.median(radius)
    x, z = _ranks(x[central]), z[central]
    design = np.column_stack([np.ones(len(x)), radius[central], z, np.abs(z)])
    if not x.any() or len(x) < 3 * design.shape[1]:
        return 0.0
    residual = x - design @ np.linalg.lstsq(design, x)[0]
    by_chance = (design.shape[1] + 5 * np.sqrt(2 * design.shape[1])) / len(x)
    return max(0.0, float(1 - residual @ residual / (x @ x) - by_chance))


def _is_monotone(x: Floats, z: Floats) -> bool:
    x = _ranks(x)
    sizes = (_ranks(size) for size in np.abs(z).T)
    return any(abs(x @ size) > 0.98 * np.sqrt((x @ x) * (size @ size)) for size in sizes)


def _is_a_threshold(flag: Mask, z: Floats, decoy: Floats) -> bool:
    """Whether the flag is just "beyond a cut" in some column, with the cut among the null's own values."""
    if min(flag.sum(), (~flag).sum()) < 10:
        return False
    sizes, reach = np.hstack([np.abs(z), z, -z]), np.tile(np.abs(decoy).max(axis=0), 3)
    cuts = ((sizes[~above].max(axis=0), sizes[above].min(axis=0)) for above in (flag, ~flag))
    return any(
        ((below <= beyond) & (beyond < 1.25 * reach) & (beyond < 1.1 * below)).any() for below, beyond in cuts
    )


def _ranks(x: Floats) -> Floats:
    """Mid-ranks, centred on 0."""
    _, place, counts = np.unique(x, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - counts / 2 - len(x) / 2)[place])
