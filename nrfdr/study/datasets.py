"""One simulated table with its truth, which a scenario makes and a method is given."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nrfdr.common.arrays import Floats, Mask, as_points, read_only
from nrfdr.errors import InputError
from nrfdr.nulls import STANDARD, GaussianNull, Null
from theory.oracles import Oracle


class Dataset:
    """One simulated table, and the truth about it.

    Parameters
    ----------
    z : (n, d) or (n,) array
    non_null : (n,) booleans
        Which rows are signals.
    null : GaussianNull or SampledNull, default standard normal
        The null that the methods are told.
    oracle : theory.Oracle, optional
        The law of the rows. Only the method `oracle` needs it.
    samples : (layers, groups), optional
        What `nrfdr.samples.compare` takes, with a gene for each row of z. Only the method `samples` needs it.
    side : (n,) or (n, p) array, optional
        Covariates, which the method `compete` is given.
    local_fdr : (n,) array, optional
        Each row's true chance of being null, given its z and covariates. Only `side-oracle` needs it.
    """

    def __init__(
        self,
        z: ArrayLike,
        non_null: ArrayLike,
        null: Null | None = None,
        oracle: Oracle | None = None,
        *,
        samples: tuple[Any, Any] | None = None,
        side: ArrayLike | None = None,
        local_fdr: ArrayLike | None = None,
    ) -> None:
        # Read-only, since every method must meet the same data.
        self.z: Floats = read_only(as_points(z, "z"))
        self.non_null: Mask = read_only(np.array(non_null))
        n, d = self.z.shape
        if self.non_null.dtype != bool or self.non_null.shape != (n,):
            raise InputError(
                f"non_null must be one boolean for each of the {n:,} rows of z, "
                f"got {self.non_null.dtype} of shape {self.non_null.shape}"
            )
        if not isinstance(null, Null | None):
            raise InputError(f"null must be a GaussianNull or a SampledNull, got a {type(null).__name__}")
        null = null or STANDARD
        self.null: Null = null.in_dimension(d) if isinstance(null, GaussianNull) else null
        self.oracle = oracle
        self.samples = samples
        self.side = None if side is None else read_only(np.array(side))
        self.local_fdr = None if local_fdr is None else read_only(np.array(local_fdr, dtype=np.float64))
        for name, values in (("side", self.side), ("local_fdr", self.local_fdr)):
            if values is not None and values.shape[:1] != (n,):
                raise InputError(f"{name} must have a row for each of the {n:,} of z, got {values.shape}")

    @property
    def pi0(self) -> float:
        """The true share of null rows."""
        return 1 - float(self.non_null.mean())

    def __repr__(self) -> str:
        n, d = self.z.shape
        return (
            f"<Dataset: n = {n:,}, d = {d}, {np.count_nonzero(self.non_null):,} non-null; null {self.null}>"
        )
