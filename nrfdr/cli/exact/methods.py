"""The procedure that the options of `nrfdr exact law` name."""

from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from nrfdr.cli.exact.arithmetic import parse_number, parse_numbers
from nrfdr.errors import InputError

if TYPE_CHECKING:
    import theory


class Direction(StrEnum):
    down = "down"
    up = "up"


# Each name, with its short form, its title and its direction.
_METHODS = {
    "benjamini-hochberg": ("bh", "BH", Direction.up),
    "benjamini-yekutieli": ("by", "Benjamini-Yekutieli", Direction.up),
    "benjamini-liu": ("bl", "Benjamini-Liu", Direction.down),
    "gavrilov-benjamini-sarkar": ("gbs", "Gavrilov-Benjamini-Sarkar", Direction.down),
    "holm": ("holm", "Holm", Direction.down),
    "storey": ("storey", "Storey's procedure", Direction.up),
    "two-stage": ("bky", "The two-stage procedure", Direction.up),
}
NAMES = ", ".join(name if name == short else f"{name} ({short})" for name, (short, *_) in _METHODS.items())


@dataclass(frozen=True)
class Method:
    """`name` is None for the user's own `critical` values, and `threshold` is Storey's alone."""

    name: str | None
    step: Direction
    critical: list[Fraction] | None = None
    threshold: Fraction | None = None

    @classmethod
    def chosen(
        cls, method: str | None, step: Direction | None, critical: str | None, threshold: str | None
    ) -> "Method":
        name = None if method is None else _find(method)
        if method is not None and name is None:
            raise InputError(f"--method must be one of {NAMES}, got {method!r}")
        if threshold is not None and name != "storey":
            raise InputError("--threshold goes with --method storey")
        if critical is not None:
            if name is not None:
                raise InputError("give --method or --critical, not both")
            if _find(critical):
                raise InputError(f"--critical takes numbers. For a named sequence, use --method {critical}")
            return cls(None, step or Direction.down, parse_numbers(critical, "--critical"))
        if name is None:
            return cls("benjamini-hochberg", step or Direction.down)
        cut = parse_number("1/2" if threshold is None else threshold, "--threshold")
        if not 0 < cut < 1:
            raise InputError(f"--threshold must lie strictly between 0 and 1, got {threshold}")
        found = cls(name, step or _METHODS[name][2], threshold=cut if name == "storey" else None)
        if found.is_adaptive and step is Direction.down:
            raise InputError(f"--method {name} always steps up: leave out --step")
        return found

    @property
    def is_adaptive(self) -> bool:
        return self.name in ("storey", "two-stage")

    @property
    def title(self) -> str:
        if self.name is None:
            return f"Step-{self.step} at the given critical values"
        title = _METHODS[self.name][1]
        if self.threshold is not None:
            return f"{title} at the threshold {self.threshold}"
        return title if self.is_adaptive else f"Step-{self.step} {title}"

    def critical_values(self, n: int, level: Any) -> list[Any]:
        import theory

        if self.critical is not None:
            return self.critical
        values: list[Any] = getattr(theory.critical, str(self.name).replace("-", "_"))(n, level)
        if isinstance(level, Fraction) and any(isinstance(value, float) for value in values):
            raise InputError(f"{self.name} takes roots, which are no fractions: use a level such as -q 0.1")
        return values

    def law(self, n0: int, n1: int, level: Any, **model: Any) -> "theory.Law":
        import theory

        if self.name == "storey":
            return theory.storey(n0, n1, level, threshold=self.threshold, **model)
        if self.name == "two-stage":
            return theory.two_stage(n0, n1, level, **model)
        compute = theory.step_down if self.step is Direction.down else theory.step_up
        critical = None if self.name == "benjamini-hochberg" else self.critical_values(n0 + n1, level)
        return compute(n0, n1, level, critical=critical, **model)

    def worst_dependence(self, n0: int, n1: int, level: float | Fraction) -> "theory.WorstDependence":
        from theory import procedures

        procedures.check_size(n0 + n1)
        exact = Fraction(str(level))  # Equal critical values must stay equal.
        if self.threshold is not None:
            return procedures.worst_storey(n0, n1, exact, self.threshold)
        if self.name == "two-stage":
            return procedures.worst_two_stage(n0, n1, exact)
        critical = self.critical_values(n0 + n1, level if self.name == "benjamini-liu" else exact)
        return procedures.worst_stepwise(n0, n1, critical, self.step is Direction.up)


def _find(text: str) -> str | None:
    normalised = text.casefold().replace("_", "-")
    return next((name for name, (short, *_) in _METHODS.items() if normalised in (name, short)), None)
