"""Hypothesis strategies for whole rules, and for the small problems on which to find their exact FDR.

Examples
--------
>>> import nrfdr
>>> from hypothesis import given, settings
>>> @settings(max_examples=5, deadline=None, database=None)
... @given(cases(), rules())
... def test_peel(case, rule):
...     assert case.fdr(nrfdr.peel, rule=rule) <= case.nominal
>>> test_peel()
"""

import math
import numbers
from typing import Any

import numpy as np

from nrfdr.errors import InputError
from nrfdr.verify.programs import Program
from nrfdr.verify.small_case import SmallCase

try:
    from hypothesis import strategies as st
except ImportError as error:
    raise ImportError("nrfdr.verify.strategies needs Hypothesis: pip install 'nrfdr[hypothesis]'") from error

__all__ = ["Program", "SmallCase", "alternatives", "cases", "levels", "pools", "rules"]

# The grammar of a rule. Hypothesis shrinks towards the start of each list, so the plainest comes first.
# A sum over a slice of one row is that row, or the origin while there is none.
_SCORES = [
    "x[:, 0]",
    "seen.null.squared_radius(x)",
    "x[:, -1]",
    "np.abs(x - seen.z[-1:].sum(axis=0)).sum(axis=1)",
    "np.abs(x - seen.draws[-1:].sum(axis=0)).sum(axis=1)",
    "np.abs(x - pool[:1].sum(axis=0)).sum(axis=1)",
    "np.abs(x - pool[len(pool) // 2 :][:1].sum(axis=0)).sum(axis=1)",
    "np.sin(3 * x[:, 0] + len(seen.draws))",
    "(x * direction).sum(axis=1)",
]
_TYING_SCORES = ["np.floor(x[:, 0])", "np.sign(x[:, 0])", "np.zeros(len(x))"]
_FACTS = [
    "len(seen.z)",
    "(seen.z[:, 0] < 0).sum()",
    "(seen.z[:, 0] > 2).sum()",
    "len(seen.draws)",
    "len(seen.draws) - len(seen.z)",
    "(pool[:, 0] < 0).sum()",
    "seen.rng.integers(4)",
]
_REACTIVE = ("seen.z", "seen.draws", "pool", "direction")
_CONDITIONS = st.sampled_from(
    [f"{fact} {test} 0" for fact in _FACTS[:3] for test in ("==", ">")]
) | st.builds(
    "{} {} {}".format, st.sampled_from(_FACTS), st.sampled_from(["==", ">", "<="]), st.integers(0, 3)
)
_SHORT_LIMITS = st.sampled_from(
    [f", mass=draws({more}){points}" for more in (1, 2, 3) for points in ("", ", points=1")]
)
_LIMITS = (
    st.sampled_from(
        [", mass=1", ", points=1", ", points=2", "", ", mass=0.25", ", mass=0.5", ", mass=0.75, points=3"]
    )
    | _SHORT_LIMITS
)
_SIGNS = st.sampled_from(["", "-"])
_SOMETIMES = st.sampled_from([False, False, False, True])
# Lines that a program starts with, if it uses the name.
_DEFINITIONS = {
    "pool": "pool = seen.z if seen.pool is None else seen.pool",
    "direction": "direction = seen.rng.normal(size=seen.z.shape[1])",
    "draws(": "draws = lambda more: min(1, (len(seen.draws) + more + 0.5) / (seen.n_draws + 1))",
}


def rules(*, max_branches: int = 3, ties: bool = True, fixed: bool = False) -> st.SearchStrategy[Any]:
    """Admissible rules, as programs of a few lines that branch on what they have seen.

    They work in `peel` and `nr`, in any dimension. A step may be as short as one draw, so run them
    with tens or hundreds of draws.

    Parameters
    ----------
    max_branches : int
        The most `if` statements in a program.
    ties : bool
        Allow scores that are the same over whole regions.
    fixed : bool
        Make rules with one score, which is settled before the data are seen. Their steps still vary.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        It generates `Program` objects.
    """
    _require_count("max_branches", max_branches, 0)
    choices = _SCORES + _TYING_SCORES * ties
    if fixed:
        choices = [score for score in choices if not any(word in score for word in _REACTIVE)]
    return _programs(st.just(choices[0]) | st.sampled_from(choices), max_branches, fixed)


@st.composite
def _programs(draw: st.DrawFn, scores: st.SearchStrategy[str], max_branches: int, fixed: bool) -> Program:
    theme = draw(scores)
    onward, back = (theme, f"-{theme}") if draw(st.booleans()) else (f"-{theme}", theme)

    def move(likely: str, limits: st.SearchStrategy[str] = _LIMITS) -> str:
        if fixed:
            likely = onward
        elif draw(_SOMETIMES):
            likely = draw(_SIGNS) + draw(scores)
        return f"return Step(lambda x: {likely}{draw(limits)})"

    # With no bias, few programs would use what they learn. So most follow one score, open with a short
    # step along it, and turn back on it in their branches.
    branches = []
    count = draw(st.integers(0, max_branches))
    if count > 1 and not draw(_SOMETIMES):
        branches.append(("len(seen.z) + len(seen.draws) == 0", move(onward, _SHORT_LIMITS)))
    branches += [(draw(_CONDITIONS), move(back)) for _ in range(count - len(branches))]
    body = [line for condition, step in branches for line in (f"if {condition}:", f"    {step}")]
    body.append(move(onward))
    body = [line for name, line in _DEFINITIONS.items() if name in "".join(body)] + body
    return Program("\n    ".join(["def rule(seen):", *body]))


def levels() -> st.SearchStrategy[float]:
    """Levels that a float holds exactly, and large enough for a small pool to reject something.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        It generates floats.
    """
    return st.sampled_from([0.5, 0.75, 0.25, 0.625, 0.375, 0.875])


def pools(size: int, *, d: int = 1, ties: bool = True) -> st.SearchStrategy[list[Any]]:
    """`size` null-like points: evenly spaced, normal, or drawn from a few values so that many tie.

    A point is a number if `d` is 1, and otherwise a list. With `ties=False` only the normal ones are
    made, as they have no symmetry that could make two scores equal.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        It generates lists of points.
    """
    _require_count("size", size, 1)
    _require_count("d", d, 1)
    normal = st.integers(0, 2**16).map(lambda seed: np.random.default_rng(seed).normal(size=(size, d)))
    if not ties:
        return normal.map(_as_lists)
    spaced = np.linspace([-2] + [2] * (d - 1), [2] + [-2] * (d - 1), size).round(2)
    coarse = st.builds(
        lambda points, grain: np.round(points / grain) * grain, normal, st.sampled_from([1, 0.25])
    )
    return st.one_of(st.just(spaced), normal.map(lambda points: points.round(3)), coarse).map(_as_lists)


def alternatives(size: int, *, d: int = 1, infinite: bool = True) -> st.SearchStrategy[list[Any]]:
    """`size` non-null points: far out on one side, or anywhere, be it among the nulls or at infinity.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        It generates lists of points.
    """
    _require_count("size", size, 0)
    _require_count("d", d, 1)
    far = np.repeat(5.0 + np.arange(size)[:, None], d, axis=1)
    values = st.sampled_from([5.0, -5.0, 0.0, 1.0, -1.0, 2.0, 0.25, 3.0] + [math.inf] * infinite)
    anywhere = st.lists(values, min_size=size * d, max_size=size * d).map(lambda x: np.reshape(x, (size, d)))
    return st.one_of(st.just(far), anywhere).map(_as_lists)


def cases(
    *, max_n: int = 5, max_labellings: int = 60, ties: bool = True, harmonic: bool = False
) -> st.SearchStrategy[SmallCase]:
    """Small cases in one or two dimensions, with enough draws that a single point can be rejected.

    Parameters
    ----------
    max_n : int
        The most rows of data. At least one is null.
    max_labellings : int
        The most runs of the procedure that `SmallCase.fdr` may take.
    ties : bool
        As in `pools`. Without ties no non-null is infinite, as all points are equally far from one that is.
    harmonic : bool
        Make enough draws for the lower level of `correction="harmonic"`.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        It generates `SmallCase` objects.
    """
    _require_count("max_n", max_n, 1)
    _require_count("max_labellings", max_labellings, 4)
    return _cases(max_n, max_labellings, ties, harmonic)


@st.composite
def _cases(draw: st.DrawFn, max_n: int, max_labellings: int, ties: bool, harmonic: bool) -> SmallCase:
    q = draw(levels())

    def fewest_draws(n: int) -> int:
        divisor = sum(1 / k for k in range(1, n + 1)) if harmonic else 1
        return math.ceil(n * divisor / q) - 1

    def fits(n0: int, draws: int) -> bool:
        return math.comb(n0 + draws, n0) <= max_labellings

    sizes = [(n0, n) for n in range(1, max_n + 1) for n0 in range(1, n + 1) if fits(n0, fewest_draws(n))]
    n0, n = draw(st.sampled_from(sizes))
    fewest = fewest_draws(n)
    counts = [draws for draws in range(fewest, 4 * fewest + 4) if fits(n0, draws)]
    # A bound is tight when every checkpoint falls on a draw, and only then can a small excess show.
    tight = [draws for draws in counts if (q * (draws + 1)) % n == 0] or counts
    draws = draw(st.sampled_from(tight) | st.sampled_from(counts))
    d = draw(st.integers(1, 2))
    pool = draw(pools(n0 + draws, d=d, ties=ties))
    return SmallCase(pool, n0, draw(alternatives(n - n0, d=d, infinite=ties)), q)


def _as_lists(points: Any) -> list[Any]:
    rows = points + 0.0  # Prints −0 as 0.
    return list((rows[:, 0] if rows.shape[1] == 1 else rows).tolist())


def _require_count(name: str, value: Any, least: int) -> None:
    if not isinstance(value, numbers.Integral) or value < least:
        raise InputError(f"{name} must be an integer of at least {least}, got {value!r}")
