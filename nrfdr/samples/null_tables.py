"""The table with hidden factors removed, and null tables that went through the same steps."""

import numpy as np
from scipy import special

from nrfdr.common.arrays import Floats, Ints
from nrfdr.nulls import GaussianNull
from nrfdr.samples.adjustment import Adjusted, remove_factors
from nrfdr.samples.directions import null_directions, should_permute
from nrfdr.samples.factors import Factors

_PILOT_TABLES = 6
_CALIBRATED_AT = np.array([0.2, 0.4, 0.6, 0.8, 0.9, 0.95, 0.98, 0.99, 0.997, 0.999])
# Few samples leave margins of 1.2 and more, of which little is needed on real noise to keep the FDR.
_FULL_MARGIN = 1.06
# A size is at most this much, plus this multiple of the plain z in its direction. Without the limit, 2% of
# the discoveries between leukaemias opposed their fold change.
_UNSUPPORTED, _PER_PLAIN_Z = 1.5, 2


class RealAndNullTables:
    """The real table and the null tables, for the genes that some layer tests.

    The first few null tables are a pilot that no seed changes, so what is decided from them is repeatable.
    """

    def __init__(
        self, layers: list[Factors], genes: Ints, theoretical: GaussianNull, is_calibrated: list[bool]
    ) -> None:
        self._layers, self._genes = layers, genes
        self._designs = [layer.fit.design for layer in layers]
        widths = [len(design.scales) for design in self._designs]
        self._whitening = theoretical.whiten(np.eye(sum(widths)))
        self._calibrated = np.flatnonzero(np.repeat(is_calibrated, widths))
        contrasts = [contrast for layer in layers for contrast in layer.observed()]
        self._real = remove_factors(contrasts, genes, self._whitening)
        self._pilot = self._null_tables(_PILOT_TABLES, np.random.default_rng(0))
        each = iter(self._real.slopes)
        self.slopes = [[next(each) for _ in range(width)] for width in widths]  # By layer, then by column.
        by_chance = np.mean([table.signal_share for table in self._pilot])
        self.signal_share = float(self._real.signal_share - by_chance)

    def preview(self) -> tuple[Floats, GaussianNull]:
        """The z-values, and their null's covariance, from the pilot alone."""
        z, draws = self._calibrate(np.concatenate([table.z for table in self._pilot]))
        return z, reference(draws)

    def finish(self, count: int, rng: np.random.Generator, *, keep_signs: bool) -> tuple[Floats, Floats]:
        """The z-values, and the draws of `count` null tables.

        With `keep_signs`, removing factors can add to a gene's evidence but cannot be all of it.
        """
        if should_permute(self._designs):
            # The permuted tables give the shape. The pilot's are wider if the small group is the noisier.
            tables = self._null_tables(count, rng, permute=True)
            widening = np.maximum(_widths(self._pilot) / _widths(tables), 1)
        else:
            tables = self._pilot + self._null_tables(count - len(self._pilot), rng)
            widening = np.ones(self._real.z.shape[1])
        z, draws = self._calibrate(np.concatenate([table.z * widening for table in tables]))
        if keep_signs:
            _limit(z, [self._real])
            _limit(draws, tables)
        draws *= _margin(draws, count)
        return z, draws

    def _null_tables(self, count: int, rng: np.random.Generator, *, permute: bool = False) -> list[Adjusted]:
        tables = []
        for table in null_directions(self._designs, count, rng, permute):
            contrasts = [
                layer.along(column, direction)
                for layer, directions in zip(self._layers, table, strict=True)
                for column, direction in enumerate(directions)
            ]
            tables.append(remove_factors(contrasts, self._genes, self._whitening))
        return tables

    def _calibrate(self, draws: Floats) -> tuple[Floats, Floats]:
        z = self._real.z.copy()
        for j in self._calibrated:
            z[:, j], draws[:, j] = _to_normal(z[:, j], draws[:, j])
        return z, draws


def _widths(tables: list[Adjusted]) -> Floats:
    return np.asarray(np.mean([np.abs(table.z).mean(axis=0) for table in tables], axis=0))


def _limit(stacked: Floats, tables: list[Adjusted]) -> None:
    for z, table in zip(np.split(stacked, len(tables)), tables, strict=True):
        lowest = _PER_PLAIN_Z * np.minimum(table.plain_z, 0) - _UNSUPPORTED
        np.clip(z, lowest, _PER_PLAIN_Z * np.maximum(table.plain_z, 0) + _UNSUPPORTED, out=z)


def _to_normal(z: Floats, draws: Floats) -> tuple[Floats, Floats]:
    """Bend one column of both by an odd, increasing map that makes the draws about N(0, 1).

    A rule that learns would otherwise take the draws' heavy tails for signals, and miss the real ones.
    """
    sizes = np.abs(draws[np.abs(draws) > 1e-9])
    knots = np.append(0, np.quantile(sizes, _CALIBRATED_AT))
    normal = np.append(0, special.ndtri((1 + _CALIBRATED_AT) / 2))
    slope = (normal[-1] - normal[-4]) / (knots[-1] - knots[-4])

    def bend(x: Floats) -> Floats:
        beyond = slope * np.maximum(np.abs(x) - knots[-1], 0)
        return np.asarray(np.copysign(np.interp(np.abs(x), knots, normal) + beyond, x))

    return bend(z), bend(draws)


def _margin(draws: Floats, tables: int) -> float:
    """How much to widen the draws, for the correlation that is left among the genes.

    It makes each table wide by chance in some direction, and a rule that learns will find that direction.
    So take a table's greatest width over its mean width, and divide by the same for tables of mixed rows.
    With independent genes, or one column, the margin is 1.
    """

    def elongation(each: Floats) -> float:
        sizes = np.linalg.eigvalsh(each.transpose(0, 2, 1) @ each)
        widths = np.sqrt(sizes[:, -1] / sizes.mean(axis=1))
        return float(widths.mean() + widths.std(ddof=1))

    white, d = reference(draws).whiten(draws), draws.shape[1]
    mixed = white.reshape(-1, tables, d).transpose(1, 0, 2)
    ratio = elongation(white.reshape(tables, -1, d)) / elongation(mixed)
    return float(np.clip(ratio, 1, _FULL_MARGIN) * max(ratio / _FULL_MARGIN, 1) ** 0.2)


def reference(draws: Floats) -> GaussianNull:
    """The second moments of the cells that were tested."""
    tested = np.count_nonzero(draws, axis=0)
    moments = draws.T @ draws / np.sqrt(np.outer(tested, tested))
    return GaussianNull(cov=moments + 1e-6 * np.eye(len(moments)))
