"""A problem that the user brought, and the one way in which any case is turned into a procedure's inputs."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nrfdr.common.arrays import Mask
from nrfdr.errors import InputError
from nrfdr.verify.certifier.kinds.base import Kind
from nrfdr.verify.certifier.simulated.gaussian import GaussianCase
from nrfdr.verify.certifier.subject import Inputs
from nrfdr.verify.machine import CODE_ERRORS, raise_if_the_machine_failed
from nrfdr.verify.report import one_line


@dataclass(frozen=True)
class OwnCase:
    """`make(rng)` gives one data set. `code` is how a snippet gets it. `n` is the size of a first one."""

    code: str
    name: str
    make: Callable[[np.random.Generator], Any] = field(compare=False)
    n: int = 0

    def __str__(self) -> str:
        return f"{self.name}, n = {self.n:,}"

    def __repr__(self) -> str:
        return self.code


Case = GaussianCase | OwnCase


def is_scenario(given: Any) -> bool:
    """A scenario of `nrfdr.study` is a function of (n, d, rng), and any other case one of rng alone."""
    try:
        parameters = inspect.signature(given).parameters.values()
    except (TypeError, ValueError):
        return False
    return sum(each.default is each.empty and each.kind < each.VAR_POSITIONAL for each in parameters) == 3


def own_case(given: Any, code: str, kind: Kind) -> OwnCase:
    make = getattr(given, "sample", given) if not hasattr(given, "iloc") else None
    if not callable(make):
        raise InputError(
            f"a case must be a GaussianCase, a function of rng that returns {_answer(kind)}, or a "
            f"scenario of nrfdr.study, but {code} is a {type(given).__name__}"
        )
    name = getattr(given, "__name__", "")
    name = f"your case {name}" if name.isidentifier() else f"your {code}"
    _, is_null = sample(OwnCase(code, name, make), kind, np.random.default_rng(0))
    return OwnCase(code, name, make, len(is_null))


def sample(case: Case, kind: Kind, rng: np.random.Generator) -> tuple[Inputs, Mask]:
    """What the procedure is given in one run, and which rows are null."""
    if isinstance(case, OwnCase):
        return _sample_own(case, kind, rng)
    if case.encoding not in (None, *kind.encodings):
        allowed = ", ".join(map(repr, [None, *kind.encodings]))
        raise InputError(f"with takes={kind.name!r} the encoding of a case is one of {allowed}, got {case!r}")
    z, is_null = case.sample(rng)
    return kind.inputs(z, is_null, case, rng), is_null


def _answer(kind: Kind) -> str:
    return f"({', '.join(kind.arguments)}, is_null)"


def _sample_own(case: OwnCase, kind: Kind, rng: np.random.Generator) -> tuple[Inputs, Mask]:
    try:
        answer = case.make(rng)
    except CODE_ERRORS as error:
        raise_if_the_machine_failed(error)
        raise InputError(f"{case.name} raised {one_line(error)}") from error
    if hasattr(answer, "non_null") and kind.arguments == ("z",):  # A Dataset.
        answer = answer.z.copy(), ~answer.non_null
    if not isinstance(answer, tuple | list) or len(answer) != len(kind.arguments) + 1:
        raise InputError(f"with takes={kind.name!r}, {case.name} must return {_answer(kind)}")
    inputs = tuple(part.copy() if hasattr(part, "iloc") else np.array(part) for part in answer[:-1])
    is_null = np.asarray(answer[-1])
    if is_null.dtype != bool or is_null.ndim != 1 or is_null.shape != inputs[0].shape[:1] or not is_null.size:
        raise InputError(
            f"{case.name} must return is_null as one boolean for each row, but gave {is_null.dtype} of shape "
            f"{is_null.shape} for data of shape {inputs[0].shape}"
        )
    if fault := kind.fault_in(inputs):
        raise InputError(f"with takes={kind.name!r}, {case.name} must return {fault}")
    return inputs, is_null
