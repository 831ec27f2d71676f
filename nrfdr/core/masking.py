"""What a rule for `compete` is shown, what it answers, and how each row is hidden among its decoys.

The proof needs one thing of this file: what a rule is shown must be the same whichever candidate is real.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nrfdr.common.arguments import require_count
from nrfdr.common.arrays import Floats, Ints, Mask
from nrfdr.core.sorting import distinct_rows
from nrfdr.nulls import GaussianNull


@dataclass(frozen=True, eq=False, repr=False)
class Masked:
    """All that a rule for `compete` may know. The arrays are read-only.

    The rows are sorted by their candidates, and so are not in the order of the input. A table that was
    sorted by p-value would otherwise give its real values away.

    Attributes
    ----------
    candidates : (n, K + 1, d) array
        Each row's real value and its K decoys, sorted by value.
    side : (n, p) array
        The side information, with NaN for a gap. Labels are coded 0, 1, ... in sorted order.
    is_label : (p,) array of bool
        Which columns of `side` hold labels.
    q : float
        The FDR level of the call.
    n_mirrors : int or None
        B, the number of mirrors in each row. None before the naming, if the rule may choose it.
    null : GaussianNull or None
        The null that the decoys were drawn from. None with the user's own decoys or a `SampledNull`.
    rng : numpy.random.Generator
        The only source of randomness that a rule may use.
    target : (n,) array or None
    mirrors : (n, B) array or None
        The places of each row's target and mirrors among its candidates. None until they are named.
    real : (n,) array
        The place of the real candidate in each row that has left, and -1 in the others.
    targets_left, mirrors_left : int or None
        R and A: in how many of the rows left the target is real, and in how many a mirror is.
    """

    candidates: Floats
    side: Floats
    is_label: Mask
    q: float
    n_mirrors: int | None
    null: GaussianNull | None
    rng: np.random.Generator
    target: Ints | None
    mirrors: Ints | None
    real: Ints
    targets_left: int | None
    mirrors_left: int | None

    @property
    def left(self) -> Mask:
        """Which rows are still in the competition."""
        return self.real < 0

    @property
    def playing(self) -> Ints:
        """(n, 1 + B): the places of each row's target and then its mirrors. Before the naming, all places."""
        n, size, _ = self.candidates.shape
        if self.target is None or self.mirrors is None:
            return np.broadcast_to(np.arange(size), (n, size))
        return np.column_stack([self.target, self.mirrors])

    def __repr__(self) -> str:
        n, size, _ = self.candidates.shape
        return f"<Masked: {np.count_nonzero(self.left)} of {n} rows left, with {size} candidates each>"


@dataclass(frozen=True, eq=False)
class Ranking:
    """A rule's answer. A rule may also return the scores alone.

    Attributes
    ----------
    scores : (n, K + 1) or (n,) array
        Higher means more like a real signal. The first answer must score every candidate: the highest
        in each row becomes its target, and the B lowest its mirrors. Later answers order the rows, by
        their target's score or by one score for each row. The lowest rows leave first, and rows that
        tie leave together.
    rows : int, optional
        How many rows leave before the rule is asked again. By default, a third of those left.
    n_mirrors : int, optional
        In the first answer, B: from 1 to K, and by default half the candidates. The call's own
        `n_mirrors` overrides it.
    """

    scores: ArrayLike
    rows: int | None = None
    n_mirrors: int | None = None

    def __post_init__(self) -> None:
        for name, count in (("rows", self.rows), ("n_mirrors", self.n_mirrors)):
            if count is not None:
                require_count(f"Ranking's {name}", count)


CompeteRule = Callable[[Masked], Ranking | ArrayLike]


@dataclass(frozen=True, eq=False)
class Masking:
    """The rows among their decoys, in an order that their values decide."""

    candidates: Floats
    side: Floats
    real: Ints  # The place of each row's real candidate. Only the engine reads it.
    row: Ints  # Each row's place in the input.

    @classmethod
    def of(cls, z: Floats, decoys: Floats, side: Floats, rng: np.random.Generator) -> "Masking":
        """Hide the (n, d) rows among their (n, K, d) decoys. Whatever ties is ordered at random."""
        n = len(z)
        candidates = np.concatenate([z[:, None], decoys], axis=1)
        order = _sorted_within_rows(candidates, rng)
        candidates = np.take_along_axis(candidates, order[:, :, None], axis=1)
        real = order.argmin(axis=1)
        row = sorted_rows(np.hstack([candidates.reshape(n, -1), side]), rng)
        return cls(candidates[row], side[row], real[row], row)


def sorted_rows(table: Floats, rng: np.random.Generator) -> Ints:
    """The lexicographic order of the rows, with equal rows in a random order."""
    rank = distinct_rows(np.nan_to_num(table, nan=np.inf))[1]
    return np.argsort(rank * len(table) + rng.permutation(len(table)))


def _sorted_within_rows(candidates: Floats, rng: np.random.Generator) -> Ints:
    order = np.argsort(candidates[:, :, 0], axis=1)
    first = np.take_along_axis(candidates[:, :, 0], order, axis=1)
    tied = (first[:, 1:] == first[:, :-1]).any(axis=1)
    by_chance = rng.random(order[tied].shape)
    order[tied] = np.lexsort([by_chance, *np.moveaxis(candidates[tied], 2, 0)[::-1]], axis=1)
    return order
