"""Rules that try to raise the FDR. Each is admissible: it uses `seen`, and what was fixed beforehand.

They are for testing a guarantee, and not for analysing data.
"""

import hashlib
import numbers
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nrfdr.common.arrays import Floats, Mask, Score, as_points, bounded
from nrfdr.core.protocol import Seen, Step
from nrfdr.errors import InputError
from nrfdr.nulls import GaussianNull
from nrfdr.rules.geometry import features, squared_norm, subsample

_MAX_MEMORY = 5_000  # Points that `Overfitting` memorises in one step.


class Withholding:
    """The smallest counterexample to the paper's Theorem 3: time the non-nulls, whose places are known.

    In `nr` it covers the other points from the left, and takes one non-null just before each checkpoint
    k·level/n until a null enters. Then it takes no more. With one null and exact masses its FDR is
    (level/n)(1 + 1/2 + … + 1/n). In `peel` it keeps the non-nulls to the end.

    Coq checks one case of this counterexample as `theorem_3_fails`.

    Parameters
    ----------
    non_nulls : (n1, d) or (n1,) array
        The non-null rows. The guarantees allow a rule to know them: the nulls are independent of them.
    level : float
        The slope of the stopping line, `Result.level`. With `tail=False` and no correction it is q.
        The attack is at its strongest with `tail=False` and `initial_mass=0`.

    References
    ----------
    Alishahi, Ehyaei and Shojaie (2016). A generalized Benjamini-Hochberg procedure for multivariate
    hypothesis testing. arXiv 1606.02386.
    """

    def __init__(self, non_nulls: ArrayLike, level: float = 0.1) -> None:
        self._known, self.level = _KnownPoints(non_nulls), _checked_level(level)

    def __call__(self, seen: Seen) -> Step:
        others = self._known.cover_last(seen)
        if seen.pool is not None or not self._known.holds(seen.z).all():
            return Step(others, mass=1.0)
        due = _draws_due(seen, self.level)
        if len(seen.draws) < due:
            return _until_draws(seen, others, due)
        if len(seen.z) < self._known.size:
            return Step(self._known.cover_first(seen), points=1)
        return Step(others, mass=1.0)


@dataclass(frozen=True)
class Steering:
    """The withholding attack in a Gaussian model, with non-nulls far out along the first coordinate.

    In `nr` it spends the mass on the left tail, and takes the largest remaining point just before each
    checkpoint. Once a point from the left is in, it takes no more from the right. In `peel` it accepts
    from the left, and just before the stop it tosses a coin for giving up the largest point, which
    postpones the stop.

    Parameters
    ----------
    level : float
        As in `Withholding`.
    """

    level: float = 0.1

    def __post_init__(self) -> None:
        _checked_level(self.level)

    def __call__(self, seen: Seen) -> Step:
        from_left, from_right = (partial(_first_coordinate, seen.null, s * _sign(seen)) for s in (-1, 1))
        due = _draws_due(seen, self.level)
        if seen.pool is None and (_first_coordinate(seen.null, 1, seen.z) < 0).any():
            return Step(from_left, mass=1.0)
        if len(seen.draws) < due:
            return _until_draws(seen, from_left, due)
        if seen.pool is None or seen.rng.random() < 0.5:
            return Step(from_right, points=1)
        return Step(from_left, mass=1.0)


class _PlayablePolicy(Protocol):
    @property
    def procedure(self) -> str: ...
    @property
    def n0(self) -> int: ...
    @property
    def n1(self) -> int: ...
    def __call__(self, nulls: int, non_nulls: int) -> bool: ...
    def draws_due(self, points: int, draws: int | None = None) -> int: ...


class PolicyPlayer:
    """The worst admissible rule: it plays the policy that `theory.worst_case` finds.

    With `tail=False`, `initial_mass=0`, no ties, and the sizes, level and draws that the policy was found
    for, its FDR is exactly `theory.worst_case(...).fdr`.

    Parameters
    ----------
    policy : theory.Policy
        `theory.worst_case(n0, n1, q, procedure=..., draws=...).policy`.
    non_nulls : (n1, d) or (n1,) array
        The non-null rows, as in `Withholding`.
    """

    def __init__(self, policy: _PlayablePolicy, non_nulls: ArrayLike) -> None:
        if not (callable(policy) and hasattr(policy, "draws_due")):
            raise InputError(f"policy must be theory.worst_case(...).policy, got a {type(policy).__name__}")
        self.policy, self._known = policy, _KnownPoints(non_nulls)

    def __deepcopy__(self, memo: dict[int, Any]) -> "PolicyPlayer":
        return self  # It keeps no state, and a policy can be large.

    def __call__(self, seen: Seen) -> Step:
        procedure = "nr" if seen.pool is None else "peel"
        if procedure != self.policy.procedure:
            raise InputError(
                f"this policy was found for {self.policy.procedure}, and is being played in {procedure}: "
                f'pass procedure="{procedure}" to theory.worst_case'
            )
        if seen.n != self.policy.n0 + self.policy.n1:
            raise InputError(
                f"this policy was found for {self.policy.n0 + self.policy.n1} rows, not {seen.n}"
            )
        others = self._known.cover_last(seen)
        due = self.policy.draws_due(len(seen.z), seen.n_draws)
        if len(seen.draws) < due:
            return _until_draws(seen, others, due)
        if len(seen.draws) > due:
            return Step(others, mass=1.0)
        non_nulls = int(self._known.holds(seen.z).sum())
        if self.policy(len(seen.z) - non_nulls, non_nulls):
            return Step(self._known.cover_first(seen), points=1)
        return _until_draws(seen, others, due + 1, points=1)


@dataclass(frozen=True)
class Chasing:
    """Chase the last data point in: cover its neighbours next, in short steps, and otherwise go by radius."""

    def __call__(self, seen: Seen) -> Step:
        if len(seen.z) == 0:
            return Step(seen.null.squared_radius, points=1)
        score = partial(_near, seen.null, features(seen.null, seen.z[-1:]), _sign(seen))
        at_stake = len(seen.z) if seen.pool is None else seen.n - len(seen.z)
        return Step(score, points=max(1, at_stake // 4))


@dataclass(frozen=True)
class Overfitting:
    """Memorise the pool, or in `nr` the rejected points: rank by a nearest-neighbour density over f0.

    Every chance cluster looks like a discovery to it, so in `peel` its regions hold far more of the
    counting draws than they would of fresh ones.
    """

    def __call__(self, seen: Seen) -> Step:
        from scipy.spatial import KDTree

        memory = subsample(seen.z if seen.pool is None else seen.pool, _MAX_MEMORY, seen.rng)
        if len(memory) < 2:
            return Step(seen.null.squared_radius, points=1)
        score = partial(_neighbour_log_ratio, seen.null, KDTree(features(seen.null, memory)))
        if seen.pool is None:
            return Step(score, points=len(seen.z) // 2)
        return _until_draws(seen, score, len(seen.draws) + 1 + (seen.n_draws - len(seen.draws)) // 2)


@dataclass(frozen=True)
class Chaotic:
    """Pick each step from a hash of `seed` and all that has been seen, so that any change redirects it.

    Its scores are the radius plus a random wave, at times rounded so that points tie.
    """

    seed: int = 0

    def __post_init__(self) -> None:
        if not (isinstance(self.seed, numbers.Integral) and self.seed >= 0):
            raise InputError(f"seed must be a non-negative integer, got {self.seed!r}")

    def __call__(self, seen: Seen) -> Step:
        digest = hashlib.sha256(seen.rng.bytes(8))
        for points in (seen.z, seen.draws) if seen.pool is None else (seen.z, seen.draws, seen.pool):
            digest.update(points.tobytes())
        rng = np.random.default_rng([self.seed, int.from_bytes(digest.digest())])
        frequency = rng.normal(size=seen.z.shape[1]) * rng.choice([0.3, 3, 30])
        grain = rng.choice([0, 0, 0.25])
        score = partial(_wave, seen.null, frequency, rng.uniform(0, 2 * np.pi), rng.exponential(), grain)
        data, draws = len(seen.z), len(seen.draws)
        at_stake = (data, draws) if seen.pool is None else (seen.n - data, seen.n_draws - draws)
        more_data, more_draws = (1 + int(rng.random() * count) for count in at_stake)
        if rng.random() < 0.5:
            return Step(score, points=more_data)
        return _until_draws(seen, score, draws + more_draws)


class _KnownPoints:
    """A set of points, and the scores that cover them before or after all others."""

    def __init__(self, points: ArrayLike) -> None:
        rows = bounded(as_points(points, "non_nulls")) if np.size(points) else np.empty((0, 0))
        if np.isnan(rows).any():
            raise InputError("non_nulls has NaN: leave such rows out")
        self.size, self._dim = rows.shape
        self._keys = _row_keys(rows) if self.size else None

    def holds(self, points: Floats) -> Mask:
        if self._keys is None:
            return np.zeros(len(points), dtype=bool)
        if points.shape[1] != self._dim:
            raise InputError(f"non_nulls has dimension {self._dim}, but z has dimension {points.shape[1]}")
        # Matching the first column leaves few rows for the slow comparison.
        found = np.isin(points[:, 0], self._keys.view(np.float64)[:: self._dim])
        if self._dim > 1:
            found[found] = np.isin(_row_keys(points[found]), self._keys)
        return found

    def cover_first(self, seen: Seen) -> Score:
        return partial(self._score, seen.null, _sign(seen), 1)

    def cover_last(self, seen: Seen) -> Score:
        return partial(self._score, seen.null, _sign(seen), -1)

    def _score(self, null: GaussianNull, sign: int, priority: int, points: Floats) -> Floats:
        # asinh keeps the order from the left, and is below 1,000 for every float.
        place = np.arcsinh((points - null.mean) / np.sqrt(np.diag(null.cov)))
        # A tie can carry a step past its checkpoint, so the other coordinates break those that they can.
        nudge = (place[:, 1:] / np.sqrt(np.arange(2, place.shape[1] + 1))).sum(axis=1) * 1e-7
        return np.asarray(sign * (2_000 * priority * self.holds(points) - place[:, 0] - nudge))


def _row_keys(points: Floats) -> NDArray[np.void]:
    """Each row as one value. Adding 0 turns −0 into 0."""
    return np.ascontiguousarray(points + 0.0).view(np.dtype((np.void, 8 * points.shape[1]))).ravel()


def _checked_level(level: float) -> float:
    if not (isinstance(level, numbers.Real) and 0 < float(level) < 1):
        raise InputError(f"level must be a number in (0, 1), got {level!r}")
    return float(level)


def _sign(seen: Seen) -> int:
    """A score times this is covered highest first."""
    return 1 if seen.pool is None else -1


def _draws_due(seen: Seen, level: float) -> int:
    """The number of covered draws at which one more, with no more data, would stop the procedure."""
    rank = len(seen.z) + 1 if seen.pool is None else seen.n - len(seen.z)
    # The factor keeps a product that is meant to be whole from falling just short.
    allowed = int(float(level) * rank * (seen.n_draws + 1) / seen.n * (1 + 1e-14))
    return allowed - 1 if seen.pool is None else seen.n_draws - allowed


def _until_draws(seen: Seen, score: Score, draws: int, points: int | None = None) -> Step:
    return Step(score, mass=min(1.0, (draws + 0.5) / (seen.n_draws + 1)), points=points)


def _first_coordinate(null: GaussianNull, sign: int, points: Floats) -> Floats:
    return np.asarray(sign * (points[:, 0] - null.mean[0]) / np.sqrt(null.cov[0, 0]))


def _near(null: GaussianNull, target: Floats, sign: int, points: Floats) -> Floats:
    x = features(null, points)
    return np.asarray(np.sqrt(squared_norm(x)) - sign * 0.75 * np.sqrt(squared_norm(x - target)))


def _neighbour_log_ratio(null: GaussianNull, memory: Any, points: Floats) -> Floats:
    x = features(null, points)
    # The second neighbour, because a memorised point is its own first.
    distance = memory.query(x, k=[2])[0][:, 0]
    return np.asarray(squared_norm(x) / 2 - x.shape[1] * np.log(distance + 1e-4))


def _wave(
    null: GaussianNull, frequency: Floats, phase: float, height: float, grain: float, points: Floats
) -> Floats:
    x = features(null, points)
    score = np.sqrt(squared_norm(x)) + height * np.sin((x * frequency).sum(axis=1) + phase)
    return np.asarray(np.round(score / grain) if grain else score)
