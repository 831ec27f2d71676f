"""Compare the centre of the data with the null.

Signals move the centre too. So a difference is reported only if it exceeds what a fifth of the rows could
cause by being signals, and exceeds that by more than chance would.
"""

from collections.abc import Iterator

import numpy as np
from scipy import linalg, special

from nrfdr.common.arrays import Floats, bounded
from nrfdr.nulls.centre_summary import (
    CentralMoments,
    central_scales,
    median_and_scale,
    pile_values,
    rounding_steps,
    thin_rows,
    unweighted_correlation,
    whiten,
)
from nrfdr.nulls.models import Null, SampledNull
from nrfdr.nulls.redundancy import name_columns

_NULL_SHARE = 0.8
_FALSE_ALARM = 1e-5  # For each kind of comparison, by a normal approximation.
FEWEST_ROWS = 20

# For each central moment: the most that a fifth of the rows can move it from its value under N(0, I) by
# being shifted, wherever to; and its standard error times √n.
_MEAN = (0.095, 0.62)
_VARIANCE = (0.085, 0.54)
_CORRELATION = (0.08, 0.85)
_FOLDED_CORRELATION = 0.04
_NARROWER = 0.12  # A scale of 0.78. Narrow data only cost power, so they get more room.
_UNEVEN = 0.03  # A scale this near to the null's is not worth a warning, however many rows show it.

Misfit = tuple[str, bool]  # A phrase, and whether it points to too many discoveries rather than too few.


class GoodnessOfFit:
    """The data, and a sampled null's draws, in units of the null's location and scale in each column."""

    def __init__(self, z: Floats, null: Null, kept: list[int], labels: list[str], limit: int) -> None:
        self.z = z[:, kept]
        self.labels = [labels[j] for j in kept]
        self.folded = np.zeros(len(kept), dtype=bool)
        self.correlation = np.eye(len(kept))
        self.draws: Floats | None = None
        self.piles = pile_values(self.z)
        if isinstance(null, SampledNull):
            draws = bounded(thin_rows(null.draws, limit)[:, kept])
            self.location, self.scale = median_and_scale(draws, self.folded)
            self.scale[self.scale == 0] = 1.0
            self.draws = self._standardise(draws)
            self.expected = CentralMoments.of_sample(self.draws, self.folded, draws == self.piles)
        else:
            null = null.in_dimension(z.shape[1])
            cov = null.cov[np.ix_(kept, kept)]
            self.location, self.folded = null.mean[kept], null.folded[kept]
            self.scale = np.sqrt(np.diag(cov))
            self.correlation = cov / np.outer(self.scale, self.scale)
            self.expected = CentralMoments.of_gaussian(self.correlation)
        self.x = self._standardise(self.z)
        self.seen = CentralMoments.of_sample(self.x, self.folded, self.z == self.piles)
        self.white = whiten(self.x, np.zeros(len(kept)), self.correlation)

    def _standardise(self, points: Floats) -> Floats:
        return np.asarray(np.clip(points - self.location, -1e6 * self.scale, 1e6 * self.scale) / self.scale)

    def rounding(self) -> list[str]:
        """The message for columns whose central values are few, repeated and far apart."""
        steps = rounding_steps(self.x) * self.scale
        rounded = [self.labels[j] for j in np.flatnonzero(steps)]
        if not rounded:
            return []
        return [
            f"The data look coarsely rounded: {name_columns(rounded, 'moves', 'move')} in steps of about "
            f"{steps.max():.2g}. The null is continuous, so a flexible rule can take the rounding "
            "itself for a signal. Use unrounded values, or null draws rounded in the same way: "
            "null=SampledNull(rounded_draws), or --null DRAWS.csv on the command line."
        ]

    def findings(self) -> list[Misfit]:
        """What single columns and pairs show or, if they show nothing, what all the columns show together."""
        return [*self.columns(), *self.pairs()] or [*self.direction(), *self.ball()]

    def is_shifted_by(self, scales: float) -> bool:
        """Whether some column's median lies this far from the null's."""
        return bool((np.abs(np.median(self.x[:, ~self.folded], axis=0)) > scales).any())

    def columns(self) -> Iterator[Misfit]:
        """Columns whose centre is shifted, too wide or too narrow."""
        seen, expected = self.seen, self.expected
        noise = _noise(seen.count, expected.count, tests=len(self.labels))
        shift = np.abs(seen.mean - expected.mean) - _MEAN[0] - _MEAN[1] * noise
        wide = seen.variance - expected.variance - _VARIANCE[0] - _VARIANCE[1] * noise
        narrow = expected.variance - seen.variance - _NARROWER - _VARIANCE[1] * noise
        for excess, word in (shift, "shifted"), (wide, "wider"), (narrow, "narrower"):
            worst = [int(j) for j in np.argsort(-excess)[: np.count_nonzero(excess > 0)]]
            if worst:
                phrases = [self._describe_column(j, location=word == "shifted") for j in worst[:3]]
                rest = len(worst) - 3
                more = f", and {rest} more {'is' if rest == 1 else 'are'} {word}" if rest > 0 else ""
                yield ", ".join(phrases) + more, word != "narrower"

    def _describe_column(self, j: int, *, location: bool) -> str:
        column = self.z[self.z[:, j] != self.piles[j], j]
        (median,), (scale,) = median_and_scale(column[:, None], self.folded[[j]])
        if location:
            return f"column {self.labels[j]} has median {median:.3g} (null: {self.location[j]:.3g})"
        return f"column {self.labels[j]} has scale {scale:.3g} (null: {self.scale[j]:.3g})"

    def pairs(self, *, only_folded: bool = False) -> Iterator[Misfit]:
        """The pair of columns whose correlation is farthest from the null's, and how many more are off."""
        seen, expected = self.seen, self.expected
        noise = _noise(seen.pair_count, expected.pair_count, tests=len(self.labels) ** 2 / 2)
        folded = self.folded[:, None] | self.folded
        room = np.where(np.outer(self.folded, self.folded), _FOLDED_CORRELATION, _CORRELATION[0])
        room = room + 0.15 * np.abs(expected.correlation)  # Signals across a thin null move it more.
        excess = np.abs(seen.correlation - expected.correlation) - room - _CORRELATION[1] * noise
        off = np.triu(excess > 0, 1) & ~(folded & (self.correlation != 0))
        if only_folded:
            off &= folded
        if not off.any():
            return
        i, j = np.unravel_index(np.argmax(np.where(off, excess, 0)), off.shape)
        text = f"columns {self.labels[i]} and {self.labels[j]} "
        if folded[i, j]:
            text += "are dependent, which for folded columns only null draws can describe"
        else:
            found, wanted = (unweighted_correlation(each.correlation[i, j]) for each in (seen, expected))
            text += f"have correlation {found:.2f} (null: {wanted:.2f})"
        rest = int(off.sum()) - 1
        yield (
            text + (f", and {rest} more {'pair is' if rest == 1 else 'pairs are'} off" if rest else ""),
            True,
        )

    def direction(self) -> Iterator[Misfit]:
        """A wide combination of columns, as a weak correlation that many of them share produces."""
        if len(self.labels) < 3 or self.folded.any():
            return
        # One half of the rows picks the direction, and the other half judges it.
        picking = np.clip(self.white[::2], -2, 2)
        last = len(self.labels) - 1
        axis = linalg.eigh(picking.T @ picking, subset_by_index=(last, last))[1]
        along, signed = self.white[1::2] @ axis, np.zeros(1, dtype=bool)
        expected = CentralMoments.of_gaussian(np.eye(1))
        if self.draws is not None:
            location, scale = median_and_scale(self.draws @ axis, signed)
            if scale[0] == 0:
                return
            along = (along - location) / scale
            expected = CentralMoments.of_sample((self.draws @ axis - location) / scale, signed)
        seen = CentralMoments.of_sample(along, signed)
        room = _VARIANCE[0] + _VARIANCE[1] * _noise(seen.count, expected.count, tests=1)
        if (seen.variance - expected.variance > room)[0]:
            width = median_and_scale(along, signed)[1][0]
            yield (
                f"a combination of the columns has {width:.3g} times its null scale, so they covary",
                True,
            )

    def unevenness(self) -> Iterator[Misfit]:
        """Narrow in one direction and wide or shifted in another, as correlated rows are.

        Signals cannot make the centre narrow, so this needs no room for them, and sees smaller errors.
        """
        white = self.white[(self.z != self.piles).all(axis=1)]
        if self.draws is not None or len(white) < FEWEST_ROWS:
            return
        scales, mean, rows = central_scales(white, self.folded)
        # As the least singular value of a Gaussian matrix is. Chance goes lower about once in 1,000.
        lowest = 1 - (np.sqrt(len(scales)) + 2.2) / np.sqrt(rows)
        is_wide = scales[-1] + np.linalg.norm(mean) / 2 > 1 + _UNEVEN
        if scales[0] < min(lowest, 1 - _UNEVEN) and is_wide:
            yield (
                f"in one direction it has {scales[0]:.2f} times its null scale, and signals only widen",
                True,
            )

    def ball(self) -> Iterator[Misfit]:
        """Too few rows in the null's central half: slight widths add up over many columns."""
        radii = np.square(self.white).sum(axis=1)
        if self.draws is None:
            masses, n_draws = np.array([0.2, 0.5]), np.inf
            edges = special.chdtri(len(self.labels), 1 - masses)
        else:
            null_radii, n_draws = np.square(self.draws).sum(axis=1), len(self.draws)
            edges = np.quantile(null_radii, [0.2, 0.5])
            masses = (null_radii[:, None] <= edges).mean(axis=0)
        core, half = (radii[:, None] <= edges).sum(axis=0)

        def short(count: int, total: int, share: float, sigmas: float) -> bool:
            error = np.sqrt(share * (1 - share) * (1 / max(total, 1) + 2 / n_draws))
            return bool(count < total * (share - sigmas * error))

        # Many strong signals empty the ball too, but evenly. Wide data leave its core emptiest.
        sigmas, n = -special.ndtri(_FALSE_ALARM), len(radii)
        uneven = short(core, half, masses[0] / masses[1], 3)
        if n_draws >= FEWEST_ROWS and short(half, n, masses[1] * (_NULL_SHARE if uneven else 0.4), sigmas):
            yield (
                f"{half / n:.0%} of the rows lie where the null has its central {masses[1]:.0%}",
                True,
            )


def _noise(count: Floats, null_count: Floats, tests: float) -> Floats:
    """The largest chance difference between two means of unit variance; infinite if either has few rows."""
    sigmas = -special.ndtri(_FALSE_ALARM / (2 * tests))
    enough = np.minimum(count, null_count) >= FEWEST_ROWS
    return np.where(enough, sigmas * np.sqrt(1 / count + 1 / null_count), np.inf)
