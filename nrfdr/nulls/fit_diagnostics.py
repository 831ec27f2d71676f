"""Say when a list of discoveries rests on what a fitted null had to assume.

A fitted null agrees with the centre by construction, so comparing the two shows little. What it gets
wrong is which rows it took for signals, and that shows only in the discoveries.
"""

from collections.abc import Callable

import numpy as np

from nrfdr.common.arrays import Floats, Mask
from nrfdr.common.threads import one_thread
from nrfdr.errors import InputError
from nrfdr.nulls import advice, centre
from nrfdr.nulls.centre_summary import thin_rows, without_piles
from nrfdr.nulls.models import GaussianNull, Null
from nrfdr.nulls.signal_clusters import chance_by_width

_TOLERATED_SHARE = 0.2  # The share of a list that may rest on an assumption before we say so.
_FEWEST_ROWS = 3  # So many discoveries must rest on it before their share means anything.
_MOST_ROWS = 10_000


def diagnose_fit(
    z: Floats, null: Null, rejected: Mask, q: float, rejected_under: Callable[[GaussianNull], Mask]
) -> list[str]:
    """A message for each assumption that the `rejected` rows rest on. `rejected_under` reruns the call."""
    if not isinstance(null, GaussianNull) or not null.fitted:
        return []
    messages = _fitted_to_signals(z[rejected], null)
    if rejected.any() and null.fitted == centre.CENTRAL:
        messages += _lost_to_caution(z, null, rejected, rejected_under)
    if rejected.any() and null.fitted in (centre.CENTRAL, centre.CAUTIOUS):
        messages += _in_a_heavy_tail(z, null, rejected, q)
    return messages


def _fitted_to_signals(found: Floats, null: GaussianNull) -> list[str]:
    """A centre far from 0, or discoveries that would fit the null much better were it centred on 0."""
    ordinary = GaussianNull().radial_pvalue(found) > 0.01
    nearer = null.squared_radius(found + null.mean) < null.squared_radius(found) - 4
    near_zero, farthest = np.count_nonzero(ordinary & nearer), null.mean[np.abs(null.mean).argmax()]
    signs = [f"its mean reaches {farthest:.3g}"] if abs(farthest) > centre.FAR_FROM_ZERO else []
    if near_zero >= _FEWEST_ROWS and near_zero > _TOLERATED_SHARE * len(found):
        signs.append(f"{near_zero:,} of the {len(found):,} discoveries are rows near 0")
    if not signs:
        return []
    return [
        f"The null may have been fitted to the signals: {', and '.join(signs)}. A fit needs most rows to be "
        "null. If most are signals, use the standard null, which is the default."
    ]


def _lost_to_caution(
    z: Floats, null: GaussianNull, rejected: Mask, rejected_under: Callable[[GaussianNull], Mask]
) -> list[str]:
    try:
        cautious = GaussianNull.cautious(z, folded=null.folded)
    except InputError:  # The null was fitted to other rows, and these are too few or too alike.
        return []
    found, left = np.count_nonzero(rejected), np.count_nonzero(rejected & rejected_under(cautious))
    if left >= (1 - _TOLERATED_SHARE) * found:
        return []
    return [
        f"The list is in doubt: the cautious null keeps {left:,} of its {found:,} rows. If rows are "
        "correlated, as genes are, this fit takes groups of null rows for signals, and the false discovery "
        f"rate may be far above q. {advice.cautious(null)} {advice.SAMPLES}"
    ]


def _in_a_heavy_tail(z: Floats, null: GaussianNull, rejected: Mask, q: float) -> list[str]:
    """Discoveries that lie in no cluster, and thin out from the centre as a heavy-tailed null would."""
    d = z.shape[1]
    sample = without_piles(thin_rows(z, _MOST_ROWS), centre.rows_needed(d))
    if len(sample) < centre.rows_needed(d):
        return []
    sample, found = (_unfolded(rows, null) for rows in (sample, thin_rows(z[rejected], _MOST_ROWS)))
    with one_thread():
        chances = chance_by_width(sample, np.zeros(d), np.eye(d), found, only_distinct=True)
    # The widest copy of the centre holds lone strong signals too, so it does not count.
    in_tail = chances[:-1].sum()
    share = in_tail / len(found)
    if in_tail < _FEWEST_ROWS or share <= q + _TOLERATED_SHARE / 2:
        return []
    return [
        f"The list assumes that the null has no heavy tails: about {share:.0%} of it lies in an even spread "
        "around the centre, as either heavy tails or signals of every size would. If the tests are accurate "
        "far out, keep the list. If not, as when t-values are read as z-values, the false discovery rate may "
        f"be far above q: correct the tests, or give draws with {advice.DRAWS}."
    ]


def _unfolded(rows: Floats, null: GaussianNull) -> Floats:
    """The rows, whitened, with a sign dealt to each folded value. They must be in no particular order."""
    signs = np.random.default_rng(0).choice([-1.0, 1.0], size=rows.shape)
    return np.clip(null.whiten(rows), -1e6, 1e6) * np.where(null.folded, signs, 1.0)
