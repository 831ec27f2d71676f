"""A simulated problem with standard normal nulls."""

import math
import numbers
import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from nrfdr.common.arguments import require_choice, require_count, require_share
from nrfdr.common.arrays import MAX_COLUMNS, MAX_DRAWS, MAX_ROWS, Floats, Mask, require_room
from nrfdr.errors import InputError
from nrfdr.verify.certifier.simulated.patterns import PATTERNS

Generator = np.random.Generator
Draw = Callable[[Floats, float, Generator], Floats]  # From standard normal rows and a strength.


def _axis(x: Floats, j: int) -> Floats:
    return np.asarray(np.arange(x.shape[1]) == j % x.shape[1], dtype=np.float64)


def _diagonal(x: Floats) -> Floats:
    return np.full(x.shape[1], x.shape[1] ** -0.5)


def _directions(count: int, x: Floats, rng: Generator) -> Floats:
    normal = rng.standard_normal((count, x.shape[1]))
    return np.asarray(normal / np.linalg.norm(normal, axis=1, keepdims=True))


def _any_column(x: Floats, strength: float, rng: Generator) -> Floats:
    x[np.arange(len(x)), rng.integers(x.shape[1], size=len(x))] += strength * rng.choice([-1, 1], len(x))
    return x


def _far_and_central(x: Floats, strength: float, rng: Generator) -> Floats:
    is_far = (np.arange(len(x)) % 2 == 0)[:, None]
    return np.where(is_far, x + strength * _diagonal(x), 0.05 * x)


# The guarantees allow the non-nulls to be anything that is independent of the nulls.
SHAPES: dict[str, tuple[str, Draw]] = {
    "first": ("shifted by {} in the first column", lambda x, s, _: x + s * _axis(x, 0)),
    "last": ("shifted by −{} in the last column", lambda x, s, _: x - s * _axis(x, -1)),
    "diagonal": ("shifted by {} along the diagonal", lambda x, s, _: x + s * _diagonal(x)),
    "columns": ("each shifted by ±{} in one column", _any_column),
    "sphere": ("each shifted by {} in its own direction", lambda x, s, r: x + s * _directions(len(x), x, r)),
    "wide": ("with standard deviation {}", lambda x, s, _: s * x),
    "tight": ("in a tight cluster at distance {}", lambda x, s, r: 0.1 * x + s * _directions(1, x, r)),
    "tied": ("all at one point at distance {}", lambda x, s, r: 0 * x + s * _directions(1, x, r)),
    "split": ("half shifted by {} and half at the centre", _far_and_central),
}


@dataclass(frozen=True, repr=False)
class GaussianCase:
    """n shuffled rows of d columns, of which n1 are non-null. Each null row is standard normal.

    A procedure of p-values gets the upper tail probabilities of the first column.

    Parameters
    ----------
    shape : str
        The law of the non-nulls, at this `strength`: "first", "last", "diagonal", "columns", "sphere",
        "wide", "tight", "tied" or "split". `str(case)` says it in words.
    pattern : str, optional
        How the rows depend on each other: "equicorrelated", "block", "autoregressive", "opposed",
        "staircase" or "radial staircase". `rho` is the correlation, or the level of the staircase.
    draws : int
        How many independent null draws a procedure of (z, draws, q) gets.
    rounded : bool
        Round the rows and the draws to whole numbers, so that they tie.
    step : float
        Make ties by rounding to multiples of this, in the direction that keeps the nulls valid: down for
        p-values and e-values, and towards 0 for the other kinds.
    order : "shuffled", "first" or "last"
        Where the non-nulls stand, which matters in a stream.
    encoding : str, optional
        For e-values: "likelihood ratios" of a shift by `scale`; "all-or-nothing e-values", which are near
        `scale` or near 0; or "calibrated p-values", κ·p^(κ − 1) with κ = 1/`scale`. For side information:
        "informative x", "unrelated x", "misleading x" or "two-valued x", whose logarithm `scale` multiplies.
    """

    n: int
    d: int
    n1: int = 0
    shape: str = "first"
    strength: float = 0.0
    pattern: str | None = None
    rho: float = 0.0
    draws: int = 0
    rounded: bool = False
    step: float = 0.0
    order: str = "shuffled"
    encoding: str | None = None
    scale: float = 0.0

    def __post_init__(self) -> None:
        sizes = self.n, self.d, self.n1
        if not (
            all(isinstance(k, numbers.Integral) for k in sizes) and self.d >= 1 and 0 <= self.n1 < self.n
        ):
            raise InputError(f"a GaussianCase needs whole numbers d ≥ 1 and 0 ≤ n1 < n, got {self!r}")
        if self.shape not in SHAPES:
            raise InputError(f"shape must be one of {', '.join(SHAPES)}, got {self.shape!r}")
        require_count("n", self.n, MAX_ROWS)
        require_count("d", self.d, MAX_COLUMNS)
        require_count("draws", self.draws, MAX_DRAWS, least=0)
        require_room(self.n + self.draws, self.d, "one run of a case")
        require_choice("order", self.order, ("shuffled", "first", "last"))
        if not all(isinstance(x, numbers.Real) and 0 <= float(x) < math.inf for x in (self.step, self.scale)):
            raise InputError(f"step and scale must be finite numbers of at least 0, got {self!r}")
        if self.pattern or self.rho:
            require_choice("pattern", self.pattern, tuple(PATTERNS))
            require_share("rho", self.rho)

    @property
    def pi0(self) -> float:
        return 1 - self.n1 / self.n

    def sample(self, rng: Any = None) -> tuple[Floats, Mask]:
        """One data set, and which of its rows are null.

        Returns
        -------
        z : array
        is_null : (n,) array of bool
        """
        rng = np.random.default_rng(rng)
        z, is_null = rng.standard_normal((self.n, self.d)), np.ones(self.n, dtype=bool)
        if self.pattern:
            z = PATTERNS[self.pattern].apply(z, self.rho, rng)
        if self.n1:
            rows = rng.choice(self.n, self.n1, replace=False)
            if self.order != "shuffled":
                rows = np.arange(self.n1) + (self.n - self.n1) * (self.order == "last")
            z[rows], is_null[rows] = SHAPES[self.shape][1](z[rows], self.strength, rng), False
        return z.round() if self.rounded else z, is_null

    def __str__(self) -> str:
        parts = [f"n = {self.n:,}", f"{self.n1:,} non-null" if self.n1 else "all null"]
        if self.n1:
            shape = SHAPES[self.shape][0].format(f"{self.strength:g}")
            parts.append(
                re.sub(r" (in \w+ (\w+ )?column|along the diagonal)", "", shape) if self.d == 1 else shape
            )
        if self.n1 and self.order != "shuffled":
            parts.append(f"which come {self.order}")
        if self.encoding:
            parts.append(self.encoding + f" of scale {self.scale:g}" * bool(self.scale))
        if self.step:
            parts.append(f"tied in steps of {self.step:g}")
        if self.pattern:
            parts.append(PATTERNS[self.pattern].text.format(f"{self.rho:g}"))
        return ", ".join(parts + [f"{self.draws:,} draws"] * bool(self.draws) + ["rounded"] * self.rounded)

    def __repr__(self) -> str:
        given = [each.name for each in fields(self) if getattr(self, each.name) != each.default]
        return f"GaussianCase({', '.join(f'{name}={getattr(self, name)!r}' for name in given)})"
