"""Check a finished competition: make other candidates the real ones, and the rule must not notice."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from nrfdr.checks import Checks
from nrfdr.checks.rescore import spread
from nrfdr.common.arrays import Floats, Ints
from nrfdr.core.competition import Competition
from nrfdr.core.masking import Masking
from nrfdr.core.seeds import stream
from nrfdr.errors import StoppingSetError
from nrfdr.nulls import GaussianNull

_PROBES = 256


def check_competition(competition: Competition) -> Checks:
    """Replay the naming with every label dealt afresh, and the peeling with the last rows' labels swapped."""
    rng = stream(competition.plan.seed, "replay")
    renamed = Competition(_masked_again(competition.masking, rng), competition.plan).run(max_steps=0)
    if not (_agree(competition.target, renamed.target) and _agree(competition.mirrors, renamed.mirrors)):
        raise _failure(0, "named other targets or mirrors")

    if last := competition.steps:
        swapped = replace(competition.masking, real=_swap_labels(competition, rng))
        again = Competition(swapped, competition.plan).run(max_steps=last)
        differs = (again.step_of != competition.step_of) | (again.group_of != competition.group_of)
        if differs.any():
            steps = np.concatenate([competition.step_of[differs], again.step_of[differs]])
            raise _failure(int(steps[steps >= 0].min()), "peeled other rows")
    return Checks(
        passed=True,
        nested="rows only leave",
        mass="counted by the mirrors",
        stopping_set=f"the naming and {last} step{'s' * (last != 1)} replayed with other real values",
    )


def require_blind(side_of: Callable[[Floats], Floats], points: Floats, null: GaussianNull, j: int) -> None:
    """In `locate`: other noise in column j, with its share in the other columns, must give the same side."""
    rows = points[spread(len(points), _PROBES)].clip(-1e3, 1e3)
    moved = rows + np.linspace(1, 3, len(rows))[:, None] * null.cov[j] / np.sqrt(null.cov[j, j])
    side = side_of(rows)
    if not np.allclose(side_of(moved), side, rtol=0, atol=1e-3 * (1 + 1e-3 * np.abs(side).max(initial=0))):
        raise StoppingSetError(
            3, 0, "a column's side information depends on that column's real values. This is a bug in nrfdr."
        )


def _masked_again(masking: Masking, rng: np.random.Generator) -> Masking:
    """The same sets of candidates, passed in another order and with a real one picked at random."""
    n, size, _ = masking.candidates.shape
    rows, places = rng.permutation(n), (rng.integers(size, size=(n, 1)) + np.arange(size)) % size
    dealt = masking.candidates[rows[:, None], places]
    again = Masking.of(dealt[:, 0], dealt[:, 1:], masking.side[rows], rng)
    if not (_agree(again.candidates, masking.candidates) and _agree(again.side, masking.side)):
        raise StoppingSetError(
            3,
            0,
            "the order of the candidates may tell which is real. This is a bug in nrfdr.",
        )
    return again


def _swap_labels(competition: Competition, rng: np.random.Generator) -> Ints:
    """Deal the roles afresh among the rows that were left before the last step. R and A stay as they were."""
    assert competition.target is not None
    assert competition.mirrors is not None
    rows = np.flatnonzero(competition.left | (competition.step_of == competition.steps))
    a_mirror = competition.mirrors[rows, rng.integers(competition.n_mirrors, size=len(rows))]
    real = competition.masking.real.copy()
    real[rows] = np.where(rng.permutation(competition.wins[rows]), competition.target[rows], a_mirror)
    return real


def _agree(one: ArrayLike | None, other: ArrayLike | None) -> bool:
    return np.array_equal(np.asarray(one), np.asarray(other), equal_nan=True)


def _failure(step: int, what: str) -> StoppingSetError:
    return StoppingSetError(
        3,
        step,
        f"replayed with other candidates as the real ones, the rule {what}, so it uses something besides "
        "`masked`. Take all randomness from `masked.rng`, and keep state on the rule object, which each run "
        "copies, not in a closure or a global.",
    )
