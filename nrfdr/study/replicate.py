"""One replicate: simulate a table, run each method on it, and count against the truth."""

import errno
import hashlib
import sys
import time
import traceback
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from nrfdr.common.arrays import Mask
from nrfdr.errors import InputError, NullMismatchWarning, in_one_line
from nrfdr.study.datasets import Dataset
from nrfdr.study.methods import Adaptive, Method, as_mask
from nrfdr.study.saving.libraries import short_hash
from nrfdr.study.saving.reads import watch_reads
from nrfdr.study.scenarios import Scenario

Record = dict[str, Any]  # A replicate's line in the progress file, and the files that it read.

# An error is placed at the last line that is in none of these, nor in the standard library.
_LIBRARIES = {"nrfdr", "theory", "numpy", "scipy", "sklearn", "pandas", *sys.stdlib_module_names}
_IN_SCENARIO = "in the scenario: "
_OUT_OF_RESOURCES = (
    "MemoryError",
    *(
        f"OSError: [Errno {code}]"
        for code in (errno.ENOMEM, errno.ENOSPC, errno.EDQUOT, errno.EMFILE, errno.EIO)
    ),
)


def replicate_seed(seed: int, n: int, d: int, replicate: int) -> int:
    """It depends on nothing else, so neither do the results. At 48 bits any JSON reader keeps it exactly."""
    return int.from_bytes(hashlib.sha256(f"{seed} {n} {d} {replicate}".encode()).digest()[:6])


@dataclass(frozen=True)
class Replicate:
    scenario: Scenario
    methods: dict[str, Method]
    q: float
    n: int
    d: int
    number: int
    seed: int
    has_users_code: bool

    def run(self) -> Record:
        """The outcome of each method: its counts, or what it raised."""
        # One thread: the workers fill the cores, and sums then round alike however many there are.
        with (
            threadpool_limits(1),
            warnings.catch_warnings(action="ignore", category=NullMismatchWarning),
            watch_reads(self.has_users_code) as reads,
        ):
            outcomes = self._outcomes()
        place = {"n": self.n, "d": self.d, "replicate": self.number, "seed": self.seed}
        return place | {"outcomes": outcomes, "files_read": sorted(reads)}

    def _outcomes(self) -> dict[str, dict[str, Any]]:
        try:
            data = self._simulate()
        except (Exception, SystemExit) as error:
            return {name: {"error": f"{_IN_SCENARIO}{describe(error)}"} for name in self.methods}
        answers: dict[int, tuple[Any, float]] = {}
        return {name: self._score(method, data, answers) for name, method in self.methods.items()}

    def _simulate(self) -> Dataset:
        data = self.scenario(self.n, self.d, np.random.default_rng(self.seed))
        if not isinstance(data, Dataset):
            raise InputError(f"it must return an nrfdr.study.Dataset, got a {type(data).__name__}")
        if data.z.shape != (self.n, self.d):
            raise InputError(f"it was asked for shape {(self.n, self.d)}, and gave {data.z.shape}")
        return data

    def _score(self, method: Method, data: Dataset, answers: dict[int, tuple[Any, float]]) -> dict[str, Any]:
        try:
            answer, seconds = self._answer(method, data, answers)
            rejected = as_mask(answer, self.n)
        except (Exception, SystemExit) as error:
            return {"error": describe(error)}
        return {
            "false": int(np.count_nonzero(rejected & ~data.non_null)),
            "true": int(np.count_nonzero(rejected & data.non_null)),
            "missed": int(np.count_nonzero(~rejected & data.non_null)),
            "seconds": round(seconds, 6),
        } | ({"digest": _digest(data, rejected)} if self.has_users_code else {})

    def _answer(
        self, method: Method, data: Dataset, answers: dict[int, tuple[Any, float]]
    ) -> tuple[Any, float]:
        """A method's answer, and the CPU time that it would take alone. Shared work is done once."""
        if id(method) not in answers:
            if isinstance(method, Adaptive):
                path, seconds = self._answer(method.unadapted, data, answers)
                start = time.thread_time() - seconds
                answer = method.stop(path)
            else:
                start = time.thread_time()
                answer = method(data, self.q, self.seed + 1)
            answers[id(method)] = answer, time.thread_time() - start
        return answers[id(method)]


def _digest(data: Dataset, rejected: Mask) -> str:
    """Of the table, the truth and the answer. Single precision lets another processor round differently."""
    with np.errstate(over="ignore"):
        return short_hash(x.tobytes() for x in (data.z.astype("<f4"), data.non_null, rejected))


def is_machine_failure(error: str) -> bool:
    """Whether a replicate's error is no fault of the code."""
    return error.removeprefix(_IN_SCENARIO).startswith(_OUT_OF_RESOURCES)


def describe(error: BaseException, *, place: bool = True) -> str:
    """The error on one line, with the place in the user's code where it arose."""
    places = [
        f" ({frame.f_code.co_filename}, line {line})"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if str(frame.f_globals.get("__name__")).partition(".")[0] not in _LIBRARIES
    ]
    return in_one_line(error) + (places[-1] if place and places else "")
