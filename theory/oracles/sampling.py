"""Masses of the level sets of f1/f0 by randomised quasi-Monte Carlo."""

import numpy as np
from scipy import special

from theory.arguments import Floats
from theory.oracles.parts import NonNullMixture

REPLICATES = 8


class ImportanceSample:
    """Scrambled Sobol points from g = (f0 + f1)/2, weighted by f0/g and f1/g.

    Both weights are at most 2, and the non-null half of the points resolves the far tail of the null.
    """

    def __init__(self, levels: Floats, shares: Floats) -> None:
        order = np.argsort(levels)
        self.heights, self.shares = levels[order], shares[order]
        self._null, self._non_null = (self._mass_above(special.expit(s * self.heights)) for s in (-1, 1))

    def _mass_above(self, density: Floats) -> Floats:
        above = np.append(np.cumsum((self.shares * density)[::-1])[::-1], 0)
        return np.asarray(above / max(above[0], np.finfo(float).tiny))

    def masses(self, levels: Floats) -> tuple[Floats, Floats]:
        """F0 and F1 of the set where ln(f1/f0) exceeds each level."""
        index = np.searchsorted(self.heights, levels, side="right")
        return self._null[index], self._non_null[index]


def sample(
    parts: NonNullMixture, points: int, rng: np.random.Generator
) -> tuple[ImportanceSample, list[ImportanceSample]]:
    """The pooled sample, and the independent replicates whose spread measures its error."""
    from scipy.stats import qmc

    d = parts.means.shape[1]
    factors = np.linalg.cholesky(parts.covs)
    exponent = max(int(np.ceil(np.log2(points / REPLICATES))), 1)
    shares = np.repeat(np.append(1, parts.weights), 2**exponent)
    replicates = []
    for _ in range(REPLICATES):
        # Sobol points lie on a lattice of step 2⁻³⁰ that includes 0: move them to the cells' centres.
        x = special.ndtri(qmc.Sobol(d, seed=rng).random_base2(exponent) + 2.0**-31)
        clouds = [x, *(mean + x @ factor.T for mean, factor in zip(parts.means, factors, strict=True))]
        replicates.append(ImportanceSample(parts.log_ratio(np.concatenate(clouds)), shares))
    heights = np.concatenate([replicate.heights for replicate in replicates])
    return ImportanceSample(
        heights, np.concatenate([replicate.shares for replicate in replicates])
    ), replicates
