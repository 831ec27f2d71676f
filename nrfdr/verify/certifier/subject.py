"""Run a stranger's procedure, whatever it does, and keep a record of how it behaves."""

import functools
import inspect
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from nrfdr.common.arguments import require_share
from nrfdr.common.arrays import Mask
from nrfdr.errors import InputError, NullMismatchWarning, StoppingSetError
from nrfdr.procedures import nr, peel
from nrfdr.verify.machine import CODE_ERRORS, raise_if_the_machine_failed
from nrfdr.verify.r_procedure import RProcedure, UnusableAnswer
from nrfdr.verify.report import one_line

Procedure = Callable[..., Any]
Inputs = tuple[Any, ...]  # What comes before q. The first has one element for each row.

_CHECKED_CALLS = 32


class Subject:
    """A procedure under test. `on_call` is told the number of calls so far."""

    def __init__(self, procedure: Procedure, q: float, on_call: Callable[[int], None] | None = None) -> None:
        require_share("q", q)
        if not callable(procedure):
            raise InputError(f"procedure must be a function, got a {type(procedure).__name__}")
        self.procedure, self.q, self._on_call = procedure, float(q), on_call
        self.takes_rng, self.is_in_r = _takes_rng(procedure), isinstance(procedure, RProcedure)
        # R is given a seed for every run, whether or not its code uses one.
        self.draws_only_if_random = self.takes_rng and not self.is_in_r
        self._is_ours = _is_peel_or_nr(procedure)
        self.calls = self.answered = self.calls_that_rejected = 0
        self.raised: Counter[int] = Counter()  # By the number of rows.
        self.first_error: BaseException | None = None
        self.first_warning: str | None = None

    @property
    def skips_checks(self) -> bool:
        """The run-time checks of `peel` and `nr` take most of their time, and change no answer."""
        return self._is_ours and self.calls > _CHECKED_CALLS

    def clock(self) -> float:
        """The CPU seconds so far, with those of R."""
        return time.process_time() + (self.procedure.seconds if isinstance(self.procedure, RProcedure) else 0)

    def call(self, inputs: Inputs, rng: np.random.Generator) -> Any:
        """The procedure's own answer, or its own error."""
        self.calls += 1
        if self._on_call:
            self._on_call(self.calls)
        options: dict[str, Any] = {"rng": rng} if self.takes_rng else {}
        if self.skips_checks:
            options["check"] = False
        return self.procedure(*inputs, self.q, **options)

    def rejected(
        self, inputs: Inputs, rng: np.random.Generator, amend: Callable[[Any], Any] | None = None
    ) -> Mask:
        """What one run rejects. A run that raises rejects nothing: leaving it out would bias the rest."""
        n = len(inputs[0])
        try:
            answer = self.call(inputs, rng)
            answer = amend(answer) if amend else answer
        except (StoppingSetError, UnusableAnswer):
            raise
        except CODE_ERRORS as error:
            raise_if_the_machine_failed(error)
            self.raised[n] += 1
            self.first_error = self.first_error or error
            return np.zeros(n, dtype=bool)
        mask = as_mask(answer, n)
        self.answered += 1
        self.calls_that_rejected += bool(np.count_nonzero(mask))
        return mask

    def require_an_answer(self, signature: str = "") -> None:
        if self.first_error and not self.answered:
            raise InputError(
                f"procedure{signature} raised on every run, first with {one_line(self.first_error)}"
            ) from self.first_error

    @contextmanager
    def quiet(self) -> Iterator[None]:
        """Keep the first warning and show none. Odd data are the point here, so a mismatch is no news."""

        def keep(message: Any, *_: Any, **__: Any) -> None:
            self.first_warning = self.first_warning or one_line(message)

        with warnings.catch_warnings(action="default"):
            warnings.simplefilter("ignore", NullMismatchWarning)
            warnings.showwarning = keep
            yield


def as_mask(answer: Any, n: int) -> Mask:
    try:
        mask = np.asarray(getattr(answer, "rejected", answer))
    except ValueError:
        mask = np.asarray(None)
    hint = ". From a tuple, return the mask alone" if isinstance(answer, tuple) else ""
    if mask.shape in ((n,), (n, 1)):
        if mask.dtype == bool:
            return mask.reshape(n)
        if mask.dtype.kind in "iuf" and np.isin(mask, (0, 1)).all():
            return mask.reshape(n).astype(bool)
        if mask.dtype.kind == "f":
            hint = ". If these are adjusted p-values, return `adjusted <= q`"
    if mask.ndim == 1 and (mask.dtype.kind in "iu" or not len(mask)):
        hint = ". If these are indices, return `np.isin(np.arange(n), indices)`"
    found = f"{mask.dtype} of shape {mask.shape}" if mask.ndim else f"a {type(answer).__name__}"
    raise InputError(
        f"procedure must return a Result or a boolean mask with one value for each row: for n = {n} "
        f"it must have shape ({n},), but it returned {found}{hint}"
    )


def _takes_rng(procedure: Procedure) -> bool:
    try:
        parameter = inspect.signature(procedure).parameters.get("rng")
    except (TypeError, ValueError):
        return False
    return parameter is not None and parameter.kind is not parameter.POSITIONAL_ONLY


def _is_peel_or_nr(procedure: Procedure) -> bool:
    """Whether it is one of them, with no say of its own about the checks."""
    if isinstance(procedure, functools.partial):
        return "check" not in procedure.keywords and _is_peel_or_nr(procedure.func)
    return procedure is peel or procedure is nr
