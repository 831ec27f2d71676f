"""What a procedure is said to do."""

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, get_args

from nrfdr.common.arguments import require_choice, require_count, require_share
from nrfdr.common.arrays import MAX_COLUMNS
from nrfdr.errors import InputError
from nrfdr.verify.certifier.error_rate import ErrorRate

if TYPE_CHECKING:
    from nrfdr.verify.certifier.kinds.base import Kind

Level = Literal["q", "pi0*q", "fwer"]
Dependence = Literal["none", "positive", "any"]


@dataclass(frozen=True)
class StatedClaim:
    """On input of this kind, with nulls of this dependence, the FDR or the FWER is within its bound."""

    q: float = 0.1
    d: int = 2
    takes: str = "z"
    level: Level = "q"
    dependence: Dependence = "none"
    ties: bool = True
    online: bool = False

    def __post_init__(self) -> None:
        require_share("q", self.q)
        require_choice("takes", self.takes, tuple(_kinds()))
        require_choice("claim", self.level, get_args(Level))
        require_choice("dependence", self.dependence, get_args(Dependence))
        require_choice("ties", self.ties, (False, True))
        require_choice("online", self.online, (False, True))
        if self.online and self.level == "pi0*q":
            raise InputError("the share of nulls changes along a stream, so an online claim is 'q' or 'fwer'")
        object.__setattr__(self, "q", float(self.q))
        object.__setattr__(self, "d", require_count("d", self.d, MAX_COLUMNS))

    @property
    def kind(self) -> "Kind":
        return _kinds()[self.takes]

    @property
    def rate(self) -> ErrorRate:
        return ErrorRate(is_familywise=self.level == "fwer")

    def bound(self, pi0: float) -> float:
        return pi0 * self.q if self.level == "pi0*q" else self.q

    def exact_bound(self, pi0: Fraction) -> Fraction:
        """q is read as the decimal that it prints as: 0.1 is 1/10."""
        return Fraction(str(self.q)) * (pi0 if self.level == "pi0*q" else 1)

    def __str__(self) -> str:
        return f"π0·q, with q = {self.q:g}" if self.level == "pi0*q" else f"q = {self.q:g}"


def _kinds() -> "dict[str, Kind]":
    from nrfdr.verify.certifier import kinds  # Here, because each kind reads a claim.

    return kinds.KINDS
