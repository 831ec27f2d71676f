"""Condition 3, by replay: change what the rule must not know, and the path up to there must not change."""

import copy
from dataclasses import replace

import numpy as np

from nrfdr.checks.rescore import differ, probes, rounding_error
from nrfdr.common.arrays import Floats
from nrfdr.core.growth import Growth, Sample
from nrfdr.core.protocol import Seen, Step
from nrfdr.core.seeds import stream
from nrfdr.errors import StoppingSetError

_PROBES = 512


def replay(growth: Growth) -> str:
    """Run the rule again from its start. Nothing of the first run is reused, so every fit is made afresh."""
    pieces, rng = growth.path.pieces, stream(growth.plan.seed, "replay")
    last = len(pieces) - 1
    if growth.plan.peeling:
        reached = _compare(growth, _with_shuffled_labels(growth, rng), last)
    else:
        # One cut falls after the rule's first step, when most is hidden, and one before its last. The step
        # after a cut is chosen from what was covered before it, so it must be the same too.
        first = 1 if pieces[0].number == 0 else 0
        for cut in sorted({min(first + 1, last), last}):
            again = Growth(_replace_outside(growth, cut, rng), growth.plan).run(max_pieces=cut + 1)
            reached = _compare(growth, again, cut)
    change = "labels swapped" if growth.plan.peeling else "points replaced"
    if reached < last:
        return f"replayed with {change} outside, to a tie within rounding at step {pieces[reached].number}"
    return f"replayed with {change} outside"


def _with_shuffled_labels(growth: Growth, rng: np.random.Generator) -> Growth:
    """The same points grown again, with all the uncovered ones dealt afresh to data and draws at each step.

    The points that a step covered get their labels back only once the rule has chosen that step.
    """
    true, rule = growth.sample, copy.deepcopy(growth.plan.rule)
    _require_sorted(true.points)
    sample, copies = replace(true, data=true.data.copy(), draws=true.draws.copy()), true.data + true.draws

    def deal(first_piece: int) -> None:
        outside, data = np.flatnonzero(growth.piece_of >= first_piece), sample.data
        data[:] = true.data
        data[outside] = rng.multivariate_hypergeometric(copies[outside], data[outside].sum(), method="count")
        np.subtract(copies, data, out=sample.draws)

    def step_then_deal(seen: Seen) -> Step:
        step, index = rule(seen), len(again.path.pieces)
        # If the two runs have parted at any step, a new deal would change the labels of covered points.
        if np.array_equal(np.minimum(again.piece_of, index), np.minimum(growth.piece_of, index)):
            deal(index + 1)
        return step

    deal(0)
    again = Growth(sample, replace(growth.plan, rule=step_then_deal))
    return again.run(max_pieces=len(growth.path.pieces))


def _require_sorted(points: Floats) -> None:
    """Swapping labels in place hides them only if the order of the points is decided by their values."""
    unsettled = np.flatnonzero(points[1:, 0] <= points[:-1, 0])
    before, after = points[unsettled], points[unsettled + 1]
    deciding = np.arange(len(unsettled)), (before != after).argmax(axis=1)
    if (after[deciding] <= before[deciding]).any():
        raise StoppingSetError(
            3, 1, "the pool is not sorted by value, so its order may tell the labels. This is a bug in nrfdr."
        )


def _replace_outside(growth: Growth, cut: int, rng: np.random.Generator) -> Sample:
    """The points outside the first `cut` pieces give way to copies of the half of them that entered last.

    A random half would do for the check, but would leave a rule's memory of them much as it was.
    """
    outside = np.flatnonzero(growth.piece_of >= cut)
    by_entry = outside[np.lexsort((growth.counts[outside], growth.piece_of[outside]))]
    points = growth.sample.points.copy()
    points[outside] = points[rng.choice(by_entry[len(outside) // 2 :], len(outside))]
    return replace(growth.sample, points=points)


def _compare(growth: Growth, again: Growth, cut: int) -> int:
    """Raise at the first step that differs. Return the index of the last piece compared."""
    for index, (piece, other) in enumerate(zip(growth.path.pieces, again.path.pieces, strict=False)):
        points = probes(growth, index, _PROBES)
        keys, other_keys = (growth.path.keys(one.step.score, points) for one in (piece, other))
        ranks, other_ranks = (np.unique(k, return_inverse=True)[1] for k in (keys, other_keys))
        same_ranks = np.array_equal(ranks, other_ranks)
        same_score = same_ranks or not differ(keys, other_keys, rounding_error(keys, points)).any()
        if not same_score or (piece.step.mass, piece.step.points) != (other.step.mass, other.step.points):
            raise _failure(growth, piece.number)
        moved = (growth.piece_of == index) != (again.piece_of == index)
        if index < cut and moved.any():
            points = np.concatenate([again.sample.points[moved], points])
            keys = growth.path.keys(piece.step.score, points)
            if differ(keys, piece.threshold, rounding_error(keys, points))[: moved.sum()].any():
                raise _failure(growth, piece.number)
            return index  # Rounding broke a tie the other way, so the two paths may part here.
    return cut


def _failure(growth: Growth, number: int) -> StoppingSetError:
    change = "the labels of the uncovered points swapped"
    memory = ""
    if not growth.plan.peeling:
        change = "other points outside the region"
        memory = " In nr a rule must not remember the points that its score is evaluated on."
    return StoppingSetError(
        3,
        number,
        f"replayed with {change}, the rule took another step, so it uses something besides `seen`. Take all "
        "randomness from `seen.rng`, and keep state on the rule object, which each run copies, not in a "
        f"closure or a global.{memory}",
    )
