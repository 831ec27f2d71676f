"""The engine of `compete`: name a target and B mirrors in each row, and then peel rows as a rule asks.

Of the rows left, R have their target real and A a mirror. The stop at level q is the first moment with
(1 + A)/B ≤ q·R. The proof needs one thing of this file. Until a row leaves, nothing that the rule is
shown, and nothing that decides which row leaves next, depends on its label, except through R and A.
"""

import logging
import math
from dataclasses import dataclass

import numpy as np

from nrfdr.common.arguments import require_count
from nrfdr.common.arrays import Floats, Ints, Mask, read_only
from nrfdr.core.growth import private_copy
from nrfdr.core.masking import CompeteRule, Masked, Masking, Ranking
from nrfdr.core.seeds import stream
from nrfdr.core.sorting import stable_order
from nrfdr.errors import InputError
from nrfdr.nulls import GaussianNull

_log = logging.getLogger("nrfdr")


@dataclass(frozen=True, eq=False)
class CompetitionPlan:
    """Everything but the rows that decides a competition."""

    rule: CompeteRule
    q: float
    n_mirrors: int | None  # None leaves it to the rule.
    is_label: Mask
    null: GaussianNull | None
    seed: int


class Competition:
    """Rows that compete against their decoys, with the record of how they left."""

    def __init__(self, masking: Masking, plan: CompetitionPlan) -> None:
        self.masking, self.plan = masking, plan
        n = len(masking.real)
        self.n_mirrors = plan.n_mirrors or 0
        self.target: Ints | None = None
        self.mirrors: Ints | None = None
        self.left = np.ones(n, dtype=bool)
        self.wins = np.zeros(n, dtype=bool)  # Whether the real candidate is the target.
        # For each row: the step in which it left, where the naming is step 0, and its group's rank in it.
        self.step_of, self.group_of = np.full(n, -1), np.zeros(n, dtype=np.intp)
        # For each row: 1 + A just before it left, and the lowest (1 + A)/(B·R) up to then.
        self.counts, self.estimates = np.full((2, n), np.inf)
        self.steps, self._lowest = 0, math.inf

    def run(self, max_steps: float = math.inf) -> "Competition":
        """Name, and then peel until no later moment could give a lower estimate."""
        rule, rng = private_copy(self.plan.rule), stream(self.plan.seed, "rule")
        self._name(_as_ranking(rule(self._masked(rng))))
        while self.steps < max_steps and not self._is_settled():
            self.steps += 1
            self._peel(_as_ranking(rule(self._masked(rng))))
            _log.debug("step %d: %d rows left", self.steps, np.count_nonzero(self.left))
        targets, mirrors = self._left()
        self.counts[self.left] = 1 + mirrors
        self.estimates[self.left] = np.minimum(self._lowest, self._estimate(targets, mirrors))
        return self

    @property
    def qvalues(self) -> Floats:
        """The smallest level at which each row is rejected. A row whose target is a decoy never is."""
        return np.where(self.wins, self.estimates, np.inf)

    def _masked(self, rng: np.random.Generator) -> Masked:
        masking, plan = self.masking, self.plan
        counts = (None, None) if self.target is None else self._left()
        real = read_only(np.where(self.left, -1, masking.real))
        shown = read_only(masking.candidates), read_only(masking.side), read_only(plan.is_label)
        design = plan.q, self.n_mirrors or None, plan.null
        return Masked(*shown, *design, rng, self.target, self.mirrors, real, *counts)

    def _name(self, ranking: Ranking) -> None:
        real, shape = self.masking.real, self.masking.candidates.shape[:2]
        places = np.argsort(_as_scores(ranking, [shape], self.left), axis=1, kind="stable")
        self.n_mirrors = self.n_mirrors or ranking.n_mirrors or shape[1] // 2
        require_count("the number of mirrors", self.n_mirrors, most=shape[1] - 1)
        self.target, self.mirrors = read_only(places[:, -1]), read_only(places[:, : self.n_mirrors])
        self.wins = real == self.target
        self.left = self.wins | (real[:, None] == self.mirrors).any(axis=1)
        self.step_of[~self.left] = 0

    def _peel(self, ranking: Ranking) -> None:
        assert self.target is not None
        rows, (n, size, _) = np.flatnonzero(self.left), self.masking.candidates.shape
        scores = _as_scores(ranking, [(n, size), (n,)], self.left)
        keys = scores[rows] if scores.ndim == 1 else scores[rows, self.target[rows]]
        order = stable_order(keys)
        count = min(ranking.rows or max(1, len(rows) // 3), len(rows))
        order = order[keys[order] <= keys[order[count - 1]]]  # So rows that tie leave together.
        leaving, keys = rows[order], keys[order]

        # R and A just before each row's group leaves.
        targets, mirrors = self._left()
        ahead = np.searchsorted(keys, keys, "left")
        targets_gone = np.append(0, np.cumsum(self.wins[leaving]))[ahead]
        mirrors_left = mirrors - (ahead - targets_gone)
        estimates = self._estimate(targets - targets_gone, mirrors_left)
        self.counts[leaving] = 1 + mirrors_left
        self.estimates[leaving] = np.minimum(np.minimum.accumulate(estimates), self._lowest)
        self._lowest = float(self.estimates[leaving[-1]])
        self.left[leaving], self.step_of[leaving], self.group_of[leaving] = False, self.steps, ahead

    def _left(self) -> tuple[int, int]:
        """R and A."""
        targets = int(np.count_nonzero(self.left & self.wins))
        return targets, int(np.count_nonzero(self.left)) - targets

    def _estimate(self, targets: Ints | int, mirrors: Ints | int) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray(np.divide(1 + mirrors, self.n_mirrors * targets))

    def _is_settled(self) -> bool:
        """Even if all the mirrors left first, the estimate would be no lower than it has been."""
        targets, mirrors = self._left()
        lowest = min(self._lowest, float(self._estimate(targets, mirrors)), 1)
        return bool(self._estimate(targets, 0) >= lowest)


def _as_ranking(answer: object) -> Ranking:
    return answer if isinstance(answer, Ranking) else Ranking(answer)  # type: ignore[arg-type]


def _as_scores(ranking: Ranking, shapes: list[tuple[int, ...]], left: Mask) -> Floats:
    scores = np.asarray(ranking.scores)
    if scores.dtype.kind not in "biuf":
        raise InputError(
            "a rule for compete must return an array of scores, or nrfdr.Ranking(scores, rows), "
            f"but returned a {type(ranking.scores).__name__}"
        )
    if scores.shape not in shapes:
        which = "first answer names the targets, so it" if len(shapes) == 1 else "answer"
        raise InputError(
            f"a rule's {which} must have shape {' or '.join(map(str, shapes))}, but has shape {scores.shape}"
        )
    if np.isnan(scores[left]).any():
        raise InputError("a rule's score is NaN in a row that is left: it must be a number or ±inf")
    return scores.astype(np.float64)
