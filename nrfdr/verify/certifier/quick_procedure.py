"""A rule as a whole procedure, quick enough to run thousands of times."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from nrfdr.common.arrays import Floats
from nrfdr.procedures import nr, peel
from nrfdr.result import Result
from nrfdr.rules import Rule


@dataclass(frozen=True)
class QuickProcedure:
    """`peel` or `nr` with a rule, as `nrfdr certify` hunts in it: with few draws, and no checks.

    The guarantees hold for any number of draws. `options` go to the method.
    """

    rule: Rule
    method: str = "peel"
    options: dict[str, Any] = field(default_factory=dict)

    def __call__(self, z: Floats, q: float, rng: Any = None) -> Result:
        draws = round(min(max(4 * len(z) / q, 50 / q), 5_000))
        return self.in_full(z, q, rng=rng, draws=draws, check=False)

    def forms(self) -> dict[str, "QuickProcedure"]:
        """What to hunt in, each under a title.

        The initial region and the tail take the far non-nulls out of a rule's hands, which can hide the
        way in which it times them. So `nr` is also run without, unless the options settle these.
        """
        if self.method == "peel" or self.options:
            return {"": self}
        stripped = QuickProcedure(self.rule, self.method, {"initial_mass": 0, "tail": False})
        return {"nr with initial_mass=0 and tail=False": stripped, "nr with its defaults": self}

    def in_full(self, z: Floats, q: float, **more: Any) -> Result:
        """The procedure as a user would call it."""
        procedure: Callable[..., Result] = peel if self.method == "peel" else nr
        return procedure(z, q, rule=self.rule, **self.options | more)
