"""Problems with so few outcomes that a procedure can be run on each, which gives its FDR as a fraction."""

import functools
import itertools
import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import ROUND_FLOOR, Context
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from nrfdr.common.arguments import require_count
from nrfdr.common.arrays import MAX_ROWS, Floats, Mask
from nrfdr.errors import InputError
from nrfdr.verify.certifier.error_rate import Counts, ErrorRate
from nrfdr.verify.certifier.subject import Inputs, Procedure, Subject

Generator = np.random.Generator


class ExactCase(ABC):
    """n rows, of which n0 are null. Each outcome has the probability weight/`total`."""

    n0: int
    n: int
    is_null: Mask
    total: int
    noun: str  # What would tie.
    every_order = True  # Otherwise one order of the rows stands for all.
    depth: int | None = None  # If it is set, only the outcomes with so few extreme nulls are listed.
    is_joint = False
    has_ties = False
    can_break_ties = False  # Whether `without_ties` gives nulls that are continuous and still valid.

    @abstractmethod
    def outcomes(self) -> Iterator[tuple[int, Inputs]]:
        """Each weight, with new arrays for the procedure."""

    @abstractmethod
    def describe(self) -> str:
        """The case in words."""

    @abstractmethod
    def assumption(self, needs_ties: bool) -> str:
        """What the nulls satisfy. `needs_ties` says that the excess was lost when ties were broken."""

    def fdr(self, procedure: Procedure, q: float, *, time: int | None = None) -> Fraction:
        """The FDR of a procedure that is not random, among the first `time` rows if that is given.

        A run that raises rejects nothing.

        Returns
        -------
        fractions.Fraction
        """
        return self._rate(procedure, q, ErrorRate(False, time))

    def fwer(self, procedure: Procedure, q: float, *, time: int | None = None) -> Fraction:
        """The probability that any null is rejected, as for `fdr`.

        Returns
        -------
        fractions.Fraction
        """
        return self._rate(procedure, q, ErrorRate(True, time))

    def mean(self, count: Callable[[Inputs], Counts]) -> Fraction:
        """The mean FDP, where `count` says how many nulls, and how many rows, are rejected.

        Returns
        -------
        fractions.Fraction
        """
        false_by_size: Counter[int] = Counter()
        for weight, inputs in self.outcomes():
            false, size = count(inputs)
            if false:
                false_by_size[size] += false * weight
        common = math.lcm(*false_by_size)
        return Fraction(
            sum(false * (common // size) for size, false in false_by_size.items()), common * self.total
        )

    def shuffled(self, inputs: Inputs, rng: Generator) -> Inputs:
        """One of the orders that this outcome stands for, at random."""
        if self.every_order:
            return inputs
        rows = inputs[0].copy()
        rng.shuffle(rows[: self.n0])
        return rows, *(rng.permutation(draws) for draws in inputs[1:])

    def without_ties(self, inputs: Inputs, rng: Generator) -> Inputs:
        """The outcome, spread at random so that the nulls have a continuous law."""
        return inputs

    def table(self) -> str | None:
        """The law, if the description does not give it."""
        return None

    def imports(self) -> list[str]:
        """The names of `nrfdr.verify` that the repr uses."""
        return [type(self).__name__]

    def sizes(self) -> str:
        return f"n = {self.n:,}, " + (f"{self.n - self.n0:,} non-null" if self.n > self.n0 else "all null")

    def _set_sizes(self, n0: int, n1: int) -> None:
        """The nulls come first."""
        self.n0 = require_count("n0", n0, MAX_ROWS)
        self.n, self.is_null = n0 + n1, np.arange(n0 + n1) < n0

    def _rate(self, procedure: Procedure, q: float, rate: ErrorRate) -> Fraction:
        subject, rng = Subject(procedure, q), np.random.default_rng(0)
        with subject.quiet():
            mean = self.mean(lambda inputs: rate.counts(subject.rejected(inputs, rng), self.is_null))
        subject.require_an_answer()
        return mean

    def _repr(self, **arguments: str | None) -> str:
        lines = "".join(f"    {name}={code},\n" for name, code in arguments.items() if code)
        return f"{type(self).__name__}(\n{lines})"


class Draft(NamedTuple):
    """A case. If it lies on a grid of p-values, `regrid` makes it again on another, to simplify it."""

    case: ExactCase
    regrid: Callable[[list[Fraction]], ExactCase] | None = None
    grid: Sequence[Fraction] = ()


class IndependentCase(ExactCase):
    """n0 independent nulls that take these values with these chances, followed by fixed non-nulls."""

    def __init__(
        self,
        values: list[Fraction],
        chances: list[Fraction],
        n0: int,
        non_nulls: Sequence[float],
        every_order: bool,
        depth: int | None,
    ) -> None:
        self._set_sizes(n0, len(non_nulls))
        self._values, self.non_nulls, self.every_order = values, list(non_nulls), every_order
        self.depth = depth if depth is not None and depth < n0 else None
        self._weights = as_weights(chances)
        self.total = sum(self._weights) ** n0

    def outcomes(self) -> Iterator[tuple[int, Inputs]]:
        values, others = np.array(self._values, dtype=float), np.array(self.non_nulls, dtype=float)
        power = functools.cache(pow)
        for counts in splits(self.n0, [self.n0] * len(values), self.depth):
            weight = math.prod(map(power, self._weights, counts))
            if self.every_order:
                for order in orders(counts):
                    yield weight, (np.concatenate([values[order], others]),)
            else:
                yield weight * count_orders(counts), (np.concatenate([values.repeat(counts), others]),)


class DependentCase(ExactCase):
    """Any law on finitely many vectors, whose first n0 elements are null."""

    is_joint = True
    symbol: str

    def __init__(self, law: Mapping[tuple[Any, ...], Any], n0: int) -> None:
        self.law = dict(zip((tuple(as_fractions(p)) for p in law), as_fractions(law.values()), strict=True))
        if sum(self.law.values()) != 1 or min(self.law.values()) < 0 or len(set(map(len, self.law))) != 1:
            raise InputError("law must give vectors of one length probabilities that sum to 1")
        n = len(next(iter(self.law)))
        self._set_sizes(require_count("n0", n0, n), n - n0)
        self.total = math.lcm(*(chance.denominator for chance in self.law.values()))

    def describe(self) -> str:
        return f"{self.sizes()}. The {self.noun} have the worst joint law on a grid. Each null is valid."

    def table(self) -> str:
        head = [f"{'null' if k < self.n0 else 'non-null'} {self.symbol}[{k}]" for k in range(self.n)]
        rows = [[*head, "probability"], *([*map(str, p), str(chance)] for p, chance in self.law.items())]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
        return "The joint law:\n\n" + "\n".join(f"  {line}" for line in lines)

    def outcomes(self) -> Iterator[tuple[int, Inputs]]:
        for p, chance in self.law.items():
            yield int(chance * self.total), (np.array(p, dtype=float),)

    def __repr__(self) -> str:
        rows = "".join(f"        {tuple(as_texts(p))}: '{chance}',\n" for p, chance in self.law.items())
        return self._repr(law=f"{{\n{rows}    }}", n0=str(self.n0))


def as_weights(chances: Sequence[Fraction]) -> list[int]:
    """Whole numbers in the same proportions."""
    unit = math.lcm(*(chance.denominator for chance in chances))
    return [int(chance * unit) for chance in chances]


def count_orders(counts: Sequence[int]) -> int:
    """The multinomial coefficient."""
    return math.prod(map(math.comb, itertools.accumulate(counts), counts))


def splits(total: int, limits: Sequence[int], depth: int | None) -> Iterator[list[int]]:
    """Each way to share `total` among places with these limits, with at most `depth` before the last."""
    for early in range(max(total - limits[-1], 0), (total if depth is None else min(depth, total)) + 1):
        for places in itertools.combinations_with_replacement(range(len(limits) - 1), early):
            counts = [0] * (len(limits) - 1) + [total - early]
            for place in places:
                counts[place] += 1
            if all(counts[place] <= limits[place] for place in places):
                yield counts


def orders(counts: Sequence[int]) -> Iterator[Any]:
    """Each sequence that holds k just counts[k] times."""
    last = len(counts) - 1

    def fill(order: Floats, k: int) -> Iterator[Any]:
        if k == last:
            yield order
            return
        for places in itertools.combinations(np.flatnonzero(order == last).tolist(), counts[k]):
            filled = order.copy()
            filled[list(places)] = k
            yield from fill(filled, k + 1)

    return fill(np.full(sum(counts), last), 0)


def as_fractions(values: Iterable[Any]) -> list[Fraction]:
    try:
        return [value if isinstance(value, Fraction) else Fraction(str(value)) for value in values]
    except (TypeError, ValueError, ZeroDivisionError) as error:
        raise InputError(f'expected numbers, or strings such as "1/30": {error}') from error


def as_texts(values: Iterable[Fraction]) -> list[str]:
    return [str(value) for value in values]


def listed(values: list[Any]) -> str | None:
    """Python for the list, or None if it is empty."""
    if (
        len(values) > 3
        and isinstance(values[0], float)
        and values == [values[0] + k for k in range(len(values))]
    ):
        return f"[{values[0]!r} + k for k in range({len(values)})]"
    if len(values) > 1 and len(set(values)) == 1:
        return f"{values[:1]!r} * {len(values)}"
    return repr(values) if values else None


def floor_to_digits(value: Fraction, digits: int) -> Fraction:
    return Fraction(Context(prec=digits, rounding=ROUND_FLOOR).divide(value.numerator, value.denominator))
