"""Condition 2, by fresh draws: a region's counted mass must agree with draws that the rule never met."""

import numpy as np
from scipy import special

from nrfdr.common.arrays import Floats, Ints, bounded
from nrfdr.core.growth import Growth
from nrfdr.core.seeds import stream
from nrfdr.errors import StoppingSetError

_FRESH_DRAWS = 10_000
_FALSE_ALARM = 1e-10


def compare_fresh_draws(growth: Growth) -> str:
    """Enforce the agreement in `nr`. In `peel` only report it: overfitting the pool costs no validity."""
    path, n_draws = growth.path, growth.n_draws
    points = bounded(growth.plan.null.sample(_FRESH_DRAWS, stream(growth.plan.seed, "fresh")))
    fresh = np.cumsum([len(rows) for _, rows, _ in path.assign_to_pieces(points)])
    counted = np.cumsum([len(piece.draw_keys) for piece in path.pieces])
    gap = np.abs(fresh / _FRESH_DRAWS - counted / n_draws).max()
    found = f"{_FRESH_DRAWS:,} fresh draws differ by at most {gap:.4f}"
    if path.peeling:
        return f"{found} (reported, not enforced)"

    # Under an admissible rule the draws enter at uniform masses, so a region that holds c of them has a
    # mass between the c-th and the next order statistic. The rule picks c, so we allow for every c.
    counted_low, counted_high = _mass_interval(counted, n_draws, _FALSE_ALARM / 2 / n_draws)
    fresh_low, fresh_high = _mass_interval(fresh, _FRESH_DRAWS, _FALSE_ALARM / 2 / len(fresh))
    apart = (fresh_low > counted_high) | (fresh_high < counted_low)
    if apart.any():
        index = int(apart.argmax())
        raise StoppingSetError(
            2,
            path.pieces[index].number,
            f"the region holds {counted[index] / n_draws:.3g} of the counting draws but "
            f"{fresh[index] / _FRESH_DRAWS:.3g} of fresh ones, which chance explains with probability under "
            f"{_FALSE_ALARM:g}. The rule knows where uncovered draws lie: "
            "build its scores from `seen` alone.",
        )
    return f"{found} (false-alarm probability {_FALSE_ALARM:g})"


def _mass_interval(inside: Ints, size: int, error: float) -> tuple[Floats, Floats]:
    """The Clopper-Pearson interval."""

    def lower(count: Ints) -> Floats:
        return np.where(count > 0, special.betaincinv(np.maximum(count, 1), size - count + 1, error / 2), 0.0)

    return lower(inside), 1 - lower(size - inside)
