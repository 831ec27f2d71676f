"""Look for two streams that begin alike, and on whose common part a procedure decides differently.

A random procedure may do that by chance. So a pair is reported only if each stream gives its own decision
again in every one of k more runs, made in a random order and with new seeds. If the decision does not
depend on the future, that has a chance of at most 1/C(2k, k), which is below 1e-11 for k = 20.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from nrfdr.common.arguments import require_count
from nrfdr.common.arrays import Floats, Mask
from nrfdr.errors import InputError
from nrfdr.verify.certifier.simulated.catalogue import Catalogue
from nrfdr.verify.certifier.simulated.gaussian import GaussianCase
from nrfdr.verify.certifier.simulated.own import Case, sample
from nrfdr.verify.certifier.subject import Inputs, Procedure, Subject

_SECONDS = 7.0
_SIZES = (2, 3, 5, 12, 30, 100, 400, 2_000)
_TRIALS = 12  # For each size, or each of the user's cases.
_REPEATS = 20
_HALVINGS = 12  # A threshold is found to about 0.005 in z, which is far coarser than rounding.
_SHOWN = 8

Candidate = tuple[Inputs, Inputs, int]  # Two streams, and how many rows they share.


class StreamPair:
    """Two streams that agree up to `time`. An online procedure makes the same decision there in both.

    Parameters
    ----------
    first, second : sequence of arrays
        The procedure's arguments before q.
    time : int
        Counted from 1.

    Examples
    --------
    >>> pair = StreamPair([[0.04, 0.5]], [[0.04, 0.01]], time=1)
    >>> pair.decisions(lambda p, q: p <= p.min(), q=0.1)
    (True, False)
    """

    def __init__(self, first: Sequence[Any], second: Sequence[Any], time: int) -> None:
        self.streams = [tuple(np.array(part, dtype=float) for part in each) for each in (first, second)]
        self._rows = [stream[0] for stream in self.streams]
        self.time = require_count("time", time, min(map(len, self._rows)))
        if not np.array_equal(self._rows[0][:time], self._rows[1][:time]):
            raise InputError(f"the two streams must agree in their first {time} rows")

    def decisions(self, procedure: Procedure, q: float) -> tuple[bool, ...]:
        """Whether the row at `time` is rejected, in each stream.

        Returns
        -------
        tuple of bool
        """
        subject, rng = Subject(procedure, q), np.random.default_rng(0)
        with subject.quiet():
            masks = [subject.rejected(_copied(stream), rng) for stream in self.streams]
        subject.require_an_answer()
        return tuple(bool(mask[self.time - 1]) for mask in masks)

    def finding(self) -> dict[str, str | None]:
        """For a pair in which it is the first stream's row that is rejected."""
        first, second = self._rows
        return {
            "where": f"These two streams agree up to time {self.time:,}. The row at that time is rejected in "
            "the first, and not in the second.",
            "first": _shown(first),
            "second": _shown(second),
            "length": "The decision depends on the length of the stream. If that is known in advance, say "
            "so with n (-n on the command line)."
            if len(first) != len(second)
            else None,
        }

    def snippet(self, q: float, imports: list[str], setup: str) -> str:
        first, second = ([part.tolist() for part in stream] for stream in self.streams)
        return (
            f"from nrfdr.verify import {', '.join(sorted(['StreamPair', *imports]))}\n\n{setup}"
            f"pair = StreamPair(\n    first={first!r},\n    second={second!r},\n    time={self.time},\n)\n"
            f"print(pair.decisions(procedure, q={q!r}))  # (True, False)\n"
        )


class LookAheadSearch:
    """`compared` counts the pairs of streams on which the procedure gave two answers."""

    def __init__(self, subject: Subject, catalogue: Catalogue) -> None:
        self._subject, self._catalogue, self._kind = subject, catalogue, catalogue.claim.kind
        self._rng = np.random.default_rng(0)
        self.compared = self._longest = self._unconfirmed = 0
        self._may_know_length = bool(catalogue.sizes) or not catalogue.is_standard

    def run(self) -> StreamPair | None:
        deadline = self._subject.clock() + _SECONDS
        for first, second, shared in self._candidates():
            if pair := self._compare(first, second, shared):
                return pair
            if self._subject.clock() > deadline:
                break
        return None

    def coverage(self) -> str:
        if not self.compared:
            return "No two streams could be compared, so a look ahead was not tested for."
        text = (
            f"No look ahead was found in {self.compared:,} pairs of streams, of up to {self._longest:,} rows."
        )
        text += " The length of the stream was taken as known." * self._may_know_length
        return text + " The procedure is random, so only a gross one could be." * bool(self._unconfirmed)

    def _candidates(self) -> Iterator[Candidate]:
        catalogue = self._catalogue
        if catalogue.is_standard:
            sizes = [n for n in catalogue.sizes or _SIZES if n > 1]
            # The short streams come first, as they are easy to read. Then the sizes take turns.
            trials = [(n, trial) for trial in range(_TRIALS) for n in sizes]
            for n, trial in sorted(trials, key=lambda each: each[0] > 12):
                yield from self._near_a_threshold(n, trial)
        own = [
            case for case in catalogue.first if not (catalogue.is_standard and isinstance(case, GaussianCase))
        ]
        for _, case in itertools.product(range(4 * _TRIALS), own):
            yield from self._spliced(case)

    def _near_a_threshold(self, n: int, trial: int) -> Iterator[Candidate]:
        """Put a row just either side of its threshold, where any influence of the future shows."""
        rng, claim = self._rng, self._catalogue.claim
        case = self._kind.complete(GaussianCase(n, self._catalogue.d), claim)
        time = (1, n - 1, int(rng.integers(1, n)))[trial % 3]

        def rows(share: float) -> Floats:
            is_signal = rng.random((n, 1)) < share
            return np.asarray(rng.standard_normal((n, case.d)) + is_signal * rng.uniform(1, 5, (n, 1)))

        def stream(z: Floats) -> Inputs:
            return self._kind.inputs(z, np.zeros(n, bool), case, np.random.default_rng(trial))

        z, (low, high) = rows((0.5, 0.1)[trial % 2]), rng.uniform([-9, 9], [-8, 10])
        for _ in range(_HALVINGS):
            z[time - 1] = middle = (low + high) / 2
            mask = self._decide(stream(z))
            low, high = (low, middle) if mask is not None and mask[time - 1] else (middle, high)
        for value in (low, high):
            z[time - 1] = value
            for future in (rows(1) + 4, -np.abs(rows(0)), rows(0.5)):
                yield stream(z), stream(np.concatenate([z[:time], future[time:]])), time
            if not self._may_know_length and (shorter := self._kind.cut_short(stream(z), time)):
                yield stream(z), shorter, time

    def _spliced(self, case: Case) -> Iterator[Candidate]:
        """One data set of the user's, and the same with the end of another."""
        first, other = (sample(case, self._kind, self._rng)[0] for _ in range(2))
        rows = first[0]
        if all(isinstance(part, np.ndarray) for part in first) and len(rows) == len(other[0]) > 1:
            time = int(self._rng.integers(1, len(rows)))
            yield first, (np.concatenate([rows[:time], other[0][time:]]), *first[1:]), time

    def _compare(self, first: Inputs, second: Inputs, shared: int) -> StreamPair | None:
        one, other = self._decide(first), self._decide(second)
        if one is None or other is None:
            return None
        self.compared += 1
        self._longest = max(self._longest, len(one))
        for row in np.flatnonzero(one[:shared] != other[:shared])[-1:].tolist():
            streams = (first, second) if one[row] else (second, first)
            for digits in (3, 6, 17):
                short = [(_rounded(stream[0], digits), *stream[1:]) for stream in streams]
                if self._repeats(short, row):
                    return StreamPair(short[0], short[1], row + 1)
            self._unconfirmed += 1
        return None

    def _repeats(self, streams: list[Inputs], row: int) -> bool:
        for which in self._rng.permutation([0, 1] * _REPEATS):
            mask = self._decide(streams[which], int(self._rng.integers(2**48)))
            if mask is None or mask[row] != (which == 0):
                return False
        return True

    def _decide(self, inputs: Inputs, seed: int = 0) -> Mask | None:
        """What is rejected, or None if the run raised, which says nothing about looking ahead."""
        before = self._subject.answered
        mask = self._subject.rejected(_copied(inputs), np.random.default_rng(seed))
        return mask.copy() if self._subject.answered > before else None


def _copied(inputs: Inputs) -> Inputs:
    return tuple(part.copy() for part in inputs)


def _rounded(rows: Floats, digits: int) -> Floats:
    return np.reshape([float(f"{value:.{digits}g}") for value in rows.flat], rows.shape)


def _shown(rows: Floats) -> str:
    more = f", … ({len(rows):,} rows, all in the snippet)" * (len(rows) > _SHOWN)
    return ", ".join(map(str, rows[:_SHOWN].tolist())) + more
