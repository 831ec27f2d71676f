"""A testing problem so small that the FDR of real code on it can be found exactly."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from nrfdr.common.arrays import Floats, Mask
from nrfdr.nulls import SampledNull
from nrfdr.result import Result


@dataclass(frozen=True)
class SmallCase:
    """A pool of null-like points, of which `n0` are real nulls and the rest are draws; non-nulls; a level.

    Examples
    --------
    >>> import nrfdr
    >>> case = SmallCase(pool=[-3, -2, -1, 0, 1, 2, 3, 4], n0=1, non_nulls=[9], q=0.5)
    >>> case.nominal, case.fdr(nrfdr.nr, rule=nrfdr.rules.Withholding([9], 0.5), initial_mass=0)
    (Fraction(1, 4), Fraction(5, 16))
    """

    pool: list[Any]
    n0: int
    non_nulls: list[Any]
    q: float

    @property
    def n(self) -> int:
        """The rows of data."""
        return self.n0 + len(self.non_nulls)

    @property
    def n_draws(self) -> int:
        """The points of the pool that are left to count the masses."""
        return len(self.pool) - self.n0

    @property
    def nominal(self) -> Fraction:
        """π0·q, exactly."""
        return Fraction(self.q) * self.n0 / self.n

    def fdr(self, procedure: Callable[..., Result], **options: Any) -> Fraction:
        """The exact FDR of `peel` or `nr` with these options, over every choice of the real nulls.

        Unless `options` say otherwise the seed is 0, and the run-time checks are off.

        Returns
        -------
        fractions.Fraction
        """
        options = {"rng": 0, "check": False} | options

        def rejected(z: Floats, draws: Floats) -> Mask:
            return procedure(z, self.q, null=SampledNull(draws), **options).rejected

        import theory  # Here, so that `audit` and `certify` do not wait for it.

        return theory.enumerate_fdr(rejected, self.pool, self.n0, self.non_nulls)
