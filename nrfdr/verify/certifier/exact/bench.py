"""Run a procedure for the exact stage: remember its answers, watch for randomness, and keep to time."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nrfdr.common.arrays import Floats, Mask
from nrfdr.verify.certifier.error_rate import Counts
from nrfdr.verify.certifier.subject import Inputs, Subject

SEARCH_SECONDS = 7.0
_REPEAT_EVERY = 32


class IsRandom(Exception):
    """The procedure is not a function of its inputs alone."""


class OutOfTime(Exception):
    """The exact stage has had its share."""


class ExactEvaluator:
    """`seconds` is the CPU time that the stage may take."""

    def __init__(self, subject: Subject) -> None:
        self.subject, self.seconds = subject, SEARCH_SECONDS
        self.order_matters = False
        self._rng = np.random.default_rng(0)
        self._untouched = self._state()
        self._known: dict[tuple[int, ...], Mask] = {}
        self._cpu, self._wall = subject.clock(), time.monotonic()

    def recall(self, inputs: Inputs) -> Mask:
        """What is rejected, from memory if possible. A finding must not rest on this memory alone."""
        key = tuple(hash(part.tobytes()) for part in inputs)
        if key not in self._known:
            mask = self._known[key] = self.rejected(inputs).copy()
            if len(self._known) % _REPEAT_EVERY == 0 and not np.array_equal(self.rejected(inputs), mask):
                raise IsRandom
        return self._known[key]

    def count(self, inputs: Inputs, n0: int) -> Counts:
        """How many of the first n0 rows, and how many rows in all, are rejected."""
        rejected = self.recall(inputs)
        return int(np.count_nonzero(rejected[:n0])), int(np.count_nonzero(rejected))

    def rejected(self, inputs: Inputs) -> Mask:
        # Wall time counts too, as the work may be done in another process.
        if max(self.subject.clock() - self._cpu, (time.monotonic() - self._wall) / 8) > self.seconds:
            raise OutOfTime
        mask = self.subject.rejected(tuple(part.copy() for part in inputs), self._rng)
        if self.subject.draws_only_if_random and self._state() != self._untouched:
            raise IsRandom
        return mask

    def may_run_every_order(self, outcomes: int) -> bool:
        """Where order is known to matter, nothing less will do, and it is worth more runs."""
        return outcomes <= (5_000 if self.order_matters else 150)

    def _state(self) -> object:
        bits = self._rng.bit_generator
        return bits.state, getattr(bits.seed_seq, "n_children_spawned", 0)


@dataclass(frozen=True)
class PValueView:
    """The procedure as a function of p-values alone, so that one search for thresholds serves several kinds.

    `inputs` turns the p-values into what the procedure takes. `is_symmetric` says that they treat rows alike.
    """

    bench: ExactEvaluator
    inputs: Callable[[Floats], Inputs] = lambda p: (p,)
    is_symmetric: bool = True

    def recall(self, p: Floats) -> Mask:
        return self.bench.recall(self.inputs(p))

    def count(self, p: Floats, n0: int) -> Counts:
        return self.bench.count(self.inputs(p), n0)
