"""The engine: grow nested stopping sets as a rule asks, and record when each point enters.

The proofs need one thing of this file. Until a point is covered, nothing that the rule is shown, and
nothing that decides which point is covered next, depends on whether it is data or a null draw.
"""

import copy
import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy import special

from nrfdr.common.arrays import Floats, Ints, read_only
from nrfdr.core.path import Path, Piece
from nrfdr.core.protocol import Rule, Seen, Step
from nrfdr.core.seeds import stream
from nrfdr.core.sorting import distinct_rows, stable_order
from nrfdr.errors import InputError
from nrfdr.nulls import GaussianNull

_log = logging.getLogger("nrfdr")
AnyRule = TypeVar("AnyRule")


@dataclass(frozen=True, eq=False)
class Sample:
    """Data and null draws, merged into distinct points. Sorting them by value hides rows and labels."""

    points: Floats
    data: Ints  # How many rows of data lie at each point,
    draws: Ints  # and how many draws.
    point_of_row: Ints

    @classmethod
    def merge(cls, z: Floats, draws: Floats) -> "Sample":
        points, place = distinct_rows(np.concatenate([z, draws]))
        of_rows, of_draws = place[: len(z)].copy(), place[len(z) :]
        at_rows, at_draws = (np.bincount(of, minlength=len(points)) for of in (of_rows, of_draws))
        return cls(points, at_rows.astype(np.int32), at_draws.astype(np.int32), of_rows)


@dataclass(frozen=True)
class Plan:
    """Everything but the points that decides a growth."""

    rule: Rule
    null: GaussianNull
    seed: int
    peeling: bool
    initial_mass: float = 0.0
    # Given the numbers of data and draws covered: is the answer the same however the rest enter?
    is_settled: Callable[[int, int], bool] | None = None


class Growth:
    """A region that grows over a sample, with the record of how it grew."""

    def __init__(self, sample: Sample, plan: Plan) -> None:
        self.sample, self.plan = sample, plan
        self.n, self.n_draws = int(sample.data.sum()), int(sample.draws.sum())
        self.path = Path(plan.peeling, self.n_draws, [])
        size, d = sample.points.shape
        # For each point: the index of the piece that covered it, and M + 1 times its p-value.
        self.piece_of = np.full(size, np.iinfo(np.int32).max, dtype=np.int32)
        self.counts = np.zeros(size, dtype=np.int32)
        self._outside = np.arange(size)
        self._data_inside, self._draws_inside = _Inside(self.n, d), _Inside(self.n_draws, d)

    def run(self, max_pieces: float = math.inf) -> "Growth":
        """Grow until every data point has entered."""
        plan, pieces = self.plan, self.path.pieces
        rule, rng = private_copy(plan.rule), stream(plan.seed, "rule")
        if plan.initial_mass > 0:
            step = Step(plan.null.squared_radius)
            edge = special.chdtri(self.sample.points.shape[1], plan.initial_mass)
            self._cover(0, step, self.path.keys(step.score, self.sample.points), -float(edge))
        number = 0
        while self._data_inside.size < self.n and len(pieces) < max_pieces:
            number += 1
            outside = self.sample.points.take(self._outside, axis=0)
            step = rule(self._seen(outside, rng))
            if not isinstance(step, Step):
                raise InputError(
                    f"a rule must return nrfdr.Step(score, ...), but returned a {type(step).__name__}"
                )
            keys = self.path.keys(step.score, outside)
            del outside  # A copy of nearly every point: two at once would double the memory.
            self._cover(number, step, keys, self._threshold(step, keys))
        del self._data_inside, self._draws_inside, self._outside
        return self

    def _seen(self, outside: Floats, rng: np.random.Generator) -> Seen:
        pool = None
        if self.plan.peeling:
            copies = (self.sample.data + self.sample.draws)[self._outside]
            pool = read_only(outside if copies.max() == 1 else np.repeat(outside, copies, axis=0))
        z, draws = self._data_inside.points, self._draws_inside.points
        return Seen(z, draws, self.n, self.n_draws, self.plan.null, rng, pool)

    def _threshold(self, step: Step, keys: Floats) -> float:
        """The key of the point that meets the step's limit. The step ends there, and looks no further."""
        data_inside, draws_inside = self._data_inside.size, self._draws_inside.size
        if self.plan.is_settled and self.plan.is_settled(data_inside, draws_inside):
            return math.inf
        new_data, new_draws = step.points, None
        if step.mass is not None:
            new_draws = floor(step.mass * (self.n_draws + 1)) - draws_inside
        elif new_data is None and self.plan.peeling:
            new_draws = max(1, (self.n_draws - draws_inside) // 3)
        elif new_data is None:
            new_data = max(1, data_inside // 4)
        return min(
            _key_that_reaches(new_data, keys, self.sample.data[self._outside]),
            _key_that_reaches(new_draws, keys, self.sample.draws[self._outside]),
        )

    def _cover(self, number: int, step: Step, keys: Floats, threshold: float) -> None:
        enters = keys <= threshold  # So points that tie enter together.
        order = stable_order(keys[enters])
        entering, keys = self._outside[enters][order], keys[enters][order]
        data, draws = self.sample.data[entering], self.sample.draws[entering]

        piece = Piece(number, step, threshold, self._draws_inside.size, np.repeat(keys, draws))
        self.piece_of[entering] = len(self.path.pieces)
        self.counts[entering] = self.path.counts(piece, keys)
        self.path.pieces.append(piece)

        self._data_inside.add(self.sample.points.take(np.repeat(entering, data), axis=0))
        self._draws_inside.add(self.sample.points.take(np.repeat(entering, draws), axis=0))
        self._outside = self._outside[~enters]
        progress = {"covered": self._data_inside.size, "total": self.n}
        _log.debug("step %d: %d of %d points covered", number, *progress.values(), extra=progress)


def floor(value: float) -> int:
    """The floor, but a product such as 0.29 * 100 counts as the whole number that it was meant to be."""
    return math.floor(value * (1 + 1e-14))


def _key_that_reaches(limit: int | None, keys: Floats, copies: Ints) -> float:
    """The smallest key by which `limit` of these copies have entered."""
    if limit is None or limit > copies.sum():
        return math.inf
    if limit <= 0:
        return float(keys.min())
    return float(np.partition(np.repeat(keys, copies), limit - 1)[limit - 1])


def private_copy(rule: AnyRule) -> AnyRule:
    try:
        return copy.deepcopy(rule)
    except (TypeError, copy.Error) as error:
        raise InputError(
            f"each run works on a deep copy of the rule, and copying it failed: {error}. "
            "Wrap it in a plain function, which is not copied."
        ) from error


class _Inside:
    """Covered points in order of entry. The buffer holds nothing else, so a view of it can go to a rule."""

    def __init__(self, capacity: int, d: int) -> None:
        self._buffer = np.zeros((capacity, d))
        self.size = 0

    def add(self, points: Floats) -> None:
        self._buffer[self.size : self.size + len(points)] = points
        self.size += len(points)

    @property
    def points(self) -> Floats:
        return read_only(self._buffer[: self.size])
