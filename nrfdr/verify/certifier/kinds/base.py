"""All that depends on what a procedure takes."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple

import numpy as np

from nrfdr.common.arrays import Floats, Mask
from nrfdr.verify.certifier.claim import StatedClaim
from nrfdr.verify.certifier.exact.bench import ExactEvaluator
from nrfdr.verify.certifier.exact.cases import Draft
from nrfdr.verify.certifier.simulated.gaussian import GaussianCase
from nrfdr.verify.certifier.subject import Inputs

Generator = np.random.Generator


class Reshaped(NamedTuple):
    """For code that wants vectors where it is given tables, or the reverse: what it wants, and wrappers."""

    noun: str
    in_python: str
    in_r: str


class Kind(ABC):
    """One kind of input: its simulated cases, its exact cases, and the words for them.

    To add a kind, subclass this in a new file and list it in `KINDS`. Its exact cases subclass `ExactCase`,
    and each writes its own description and snippet.
    """

    name: ClassVar[str]  # The value of `takes`.
    arguments: ClassVar[tuple[str, ...]]  # What comes before q. The first has one element for each row.
    noun: ClassVar[str]
    nulls: ClassVar[str]  # Completes "All cases had ...".
    has_columns: ClassVar[bool] = False
    encodings: ClassVar[tuple[str, ...]] = ()  # The values of `GaussianCase.encoding`, the default first.
    tie_steps: ClassVar[tuple[float, ...]] = (1.0, 0.5)  # The values of `GaussianCase.step` to hunt with.
    reshaped: ClassVar[Reshaped | None] = None
    # Faulty code of another kind may solve this kind's easy problem by chance, and the reverse.
    is_easily_confused: ClassVar[bool] = False

    @property
    def signature(self) -> str:
        return f"({', '.join(self.arguments)}, q)"

    @property
    def has_exact_stage(self) -> bool:
        return type(self).exact_cases is not Kind.exact_cases

    @abstractmethod
    def inputs(self, z: Floats, is_null: Mask, case: GaussianCase, rng: Generator) -> Inputs:
        """What the procedure is given, made from rows whose nulls are standard normal."""

    @abstractmethod
    def assumption(self, case: GaussianCase) -> str:
        """What the nulls of a simulated case satisfy, for comparison with a procedure's own conditions."""

    @abstractmethod
    def easy_problems(self, z: Floats, p: Floats, signals: int, q: float) -> list[Inputs]:
        """Input whose first rows any procedure finds, and then its `reshaped` form. `z` and `p` are such."""

    def adapt(self, case: GaussianCase, claim: StatedClaim, turn: int) -> GaussianCase:
        """The case with this kind's own settings. Successive turns go through the variants."""
        return case

    def complete(self, case: GaussianCase, claim: StatedClaim) -> GaussianCase:
        """A user's case, with any setting that it must have."""
        return case

    def has_control(self, case: object) -> bool:
        """Whether the case's ties change the law of the nulls, so that only what they add counts.

        Rounded z-values are not normal, and a sound procedure that fits their density may notice. So it
        is also run with the ties broken by a little noise, and that run's loss is subtracted.
        """
        return False

    def exact_cases(
        self, bench: ExactEvaluator, claim: StatedClaim, sizes: list[int] | None
    ) -> Iterator[Draft]:
        """Cases with the fewest rows first."""
        return iter(())

    def fault_in(self, inputs: tuple[Any, ...]) -> str | None:
        """Completes "it must return ...", if a user's case made what is no input of this kind."""
        return None

    def cut_short(self, inputs: Inputs, time: int) -> Inputs | None:
        """The input as it stands after so many rows of a stream, if that is valid input."""
        return inputs[0][:time], *inputs[1:]


def floored(z: Floats, step: float) -> Floats:
    """Rounding down makes ties, and can only weaken evidence that grows with z."""
    return np.floor(z / step) * step if step else z


def truncated(z: Floats, step: float) -> Floats:
    """Rounding towards 0 makes ties, keeps a symmetric law symmetric, and makes no value more extreme."""
    return np.trunc(z / step) * step + 0.0 if step else z
