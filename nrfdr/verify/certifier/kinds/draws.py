"""Z-values with null draws. The exact cases are pools of points along a ray, with and without ties."""

import bisect
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from nrfdr.common.arguments import require_count
from nrfdr.common.arrays import MAX_DRAWS, Floats, Mask
from nrfdr.errors import InputError
from nrfdr.verify.certifier.claim import StatedClaim
from nrfdr.verify.certifier.exact.bench import ExactEvaluator
from nrfdr.verify.certifier.exact.cases import Draft, ExactCase, count_orders, listed, orders, splits
from nrfdr.verify.certifier.kinds.base import Generator, Kind, Reshaped, truncated
from nrfdr.verify.certifier.simulated.gaussian import GaussianCase
from nrfdr.verify.certifier.subject import Inputs

_DEPTH = 5  # With more nulls than this, only so many are let out of the lowest block.
_MOST_DRAWS = 5_000
_FAR = 8.0


class PoolCase(ExactCase):
    """A pool of points in random order, of which n0 are the null rows and the rest are the draws.

    Parameters
    ----------
    pool : mapping from each point, as a tuple, to how many copies there are
    non_nulls : points
        They follow the nulls in `z`.
    every_order : bool
        If False, one order of the nulls and of the draws stands for all. That is right only if the
        procedure ignores order.
    depth : int, optional
        Leave out the outcomes in which more than this many nulls are not the pool's last point. The FDR is
        then a lower bound.

    Examples
    --------
    >>> PoolCase({(2,): 1, (1,): 3}, n0=1).fdr(lambda z, draws, q: z > draws.max(), q=0.1)
    Fraction(1, 4)
    """

    noun = "scores"

    def __init__(
        self,
        pool: Mapping[tuple[float, ...], int],
        n0: int,
        non_nulls: Sequence[tuple[float, ...]] = (),
        *,
        every_order: bool = True,
        depth: int | None = None,
    ) -> None:
        self.pool = {
            point: require_count("each count of pool", count, MAX_DRAWS) for point, count in pool.items()
        }
        self.non_nulls, size = list(non_nulls), sum(self.pool.values())
        if {np.shape(point) for point in [*pool, *non_nulls]} != {(np.size(next(iter(pool), 0)),)}:
            raise InputError("the points of pool and non_nulls must be tuples of one length")
        self._set_sizes(require_count("n0", n0, size), len(non_nulls))
        self.has_ties = max(self.pool.values()) > 1
        self.n_draws, self.every_order = size - n0, every_order
        self.depth = depth if depth is not None and depth < n0 and not every_order else None
        self.total = count_orders(list(self.pool.values())) if every_order else math.comb(size, n0)

    def outcomes(self) -> Iterator[tuple[int, Inputs]]:
        points, copies = np.array(list(self.pool), dtype=float), list(self.pool.values())
        others = np.array(self.non_nulls, dtype=float).reshape(-1, points.shape[1])
        if self.every_order:
            for order in orders(copies):
                yield 1, (np.concatenate([points[order[: self.n0]], others]), points[order[self.n0 :]])
            return
        for nulls in splits(self.n0, copies, self.depth):
            z = np.concatenate([points.repeat(nulls, axis=0), others])
            draws = points.repeat(np.subtract(copies, nulls), axis=0)
            yield math.prod(map(math.comb, copies, nulls)), (z, draws)

    def describe(self) -> str:
        size, distinct = self.n0 + self.n_draws, len(self.pool)
        points = (
            "distinct points" if distinct == size else f"points at {distinct} place{'s' * (distinct > 1)}"
        )
        return (
            f"{self.sizes()}, {self.n_draws:,} draw{'s' * (self.n_draws > 1)}. The nulls and the draws are "
            f"dealt at random from a pool of {size:,} {points}."
        )

    def assumption(self, needs_ties: bool) -> str:
        return "The null rows and the draws are exchangeable. They are not normal."

    def __repr__(self) -> str:
        return self._repr(
            pool=repr(self.pool),
            n0=str(self.n0),
            non_nulls=listed(self.non_nulls),
            every_order=None if self.every_order else "False",
            depth=str(self.depth or ""),
        )


class Draws(Kind):
    name, arguments, noun = "draws", ("z", "draws"), "z-values and null draws"
    nulls, has_columns = "standard normal nulls", True
    tie_steps = ()  # `adapt` rounds every other case instead.
    reshaped = Reshaped(
        "vectors of scores and of null draws",
        "lambda z, draws, q: f(z[:, 0], draws[:, 0], q)",
        "function(z, draws, q) f(z[, 1], draws[, 1], q)",
    )

    def inputs(self, z: Floats, is_null: Mask, case: GaussianCase, rng: Generator) -> Inputs:
        draws = rng.standard_normal((case.draws, case.d))
        return truncated(z, case.step), truncated(draws.round() if case.rounded else draws, case.step)

    def assumption(self, case: GaussianCase) -> str:
        return "Each null row has the law of the draws, which are independent of the rows and of each other."

    def easy_problems(self, z: Floats, p: Floats, signals: int, q: float) -> list[Inputs]:
        count = max(len(z), min(math.ceil(20 / q), _MOST_DRAWS))
        draws = np.random.default_rng(0).standard_normal((count, z.shape[1]))
        return [(z, draws), (z[:, 0], draws[:, 0])]

    def adapt(self, case: GaussianCase, claim: StatedClaim, turn: int) -> GaussianCase:
        """Few draws, just enough for one row to pass alone, or plenty; and ties every other turn."""
        enough = math.ceil(case.n / claim.q) - 1
        draws = min((case.n, enough, 3 * enough)[turn % 3], max(case.n, 1_000))
        return replace(case, draws=draws, rounded=claim.ties and turn % 2 == 1)

    def complete(self, case: GaussianCase, claim: StatedClaim) -> GaussianCase:
        return case if case.draws else replace(self.adapt(case, claim, 2), rounded=case.rounded)

    def exact_cases(
        self, bench: ExactEvaluator, claim: StatedClaim, sizes: list[int] | None
    ) -> Iterator[Draft]:
        return _pool_cases(bench, claim, sizes)


def _pool_cases(bench: ExactEvaluator, claim: StatedClaim, sizes: list[int] | None) -> Iterator[Draft]:
    """Cases with the fewest rows first, and among those the fewest draws."""
    rows = sizes or sorted({2, 3, 4, 5, min(math.ceil(1 / claim.q), 100) + 2, 20})
    rays = _rays(bench, claim, rows[-1])
    for n in rows:
        for m in _numbers_of_draws(n, claim.q, least=n if sizes else 1):
            for n0, ray in itertools.product(sorted({n, min(n, 2), 1}, reverse=True), rays):
                for copies in _blocks(bench, ray, n0, n - n0, m, claim.ties):
                    # The nearest point is 1/2 to 4 along the ray, at a distance that a float holds exactly.
                    step = 2.0 ** -max(math.ceil(math.log2(len(copies) / 4)), 0)
                    pool = {_point(ray, step * (len(copies) - k)): size for k, size in enumerate(copies)}
                    every_order = n0 + m <= 200 and bench.may_run_every_order(count_orders(copies))
                    non_nulls = [_point(ray, _FAR + (0 if claim.ties else k / 2**14)) for k in range(n - n0)]
                    yield Draft(PoolCase(pool, n0, non_nulls, every_order=every_order, depth=_DEPTH))


def _numbers_of_draws(n: int, q: float, least: int) -> list[int]:
    """The fewest, and those at which a count is about to reach the line q/n, where a small slip shows."""
    reaching = [math.ceil(k * n / q - 1e-9) - 2 for k in (1, 2, 5, 10, 50, 250)]
    near = [reaching[0] + shift for shift in (-2, -1, 1, 2)]
    most = max(2 * n, _MOST_DRAWS if n <= 2 else 1_000)
    return sorted({m for m in (*range(least, least + 4), 10, *near, *reaching, most) if least <= m <= most})


def _blocks(
    bench: ExactEvaluator, ray: tuple[float, ...], n0: int, n1: int, m: int, ties: bool
) -> list[list[int]]:
    """Pools of n0 + m points, as the sizes of their blocks of ties, from the farthest."""
    size = n0 + m
    is_small = size <= 200 and math.comb(size, n0) <= (250 if ties else 2_000)
    edges = [list(range(1, size))] if is_small else []
    if ties:
        found = [_last_rank_rejected(bench, ray, n0, n1, m, k) for k in range(1, min(n0, _DEPTH) + 1)]
        edges += [[], [1], found]
        if n0 <= 3:
            edges += [[1, 2], [*found, size // 2]]
    cuts = (sorted({0, *edge, size} & set(range(size + 1))) for edge in edges)
    return list(map(list, dict.fromkeys(tuple(b - a for a, b in itertools.pairwise(cut)) for cut in cuts)))


def _last_rank_rejected(
    bench: ExactEvaluator, ray: tuple[float, ...], n0: int, n1: int, m: int, k: int
) -> int:
    """How many points can tie at the top of the pool, k of them nulls, with those still rejected."""
    z = np.outer(np.repeat([2.0, 1.0, _FAR], [k, n0 - k, n1]), ray)

    def is_kept(tied_draws: int) -> bool:
        draws = np.outer(np.repeat([2.0, 1.0], [tied_draws, m - tied_draws]), ray)
        return bench.count((z, draws), n0)[0] == 0

    return 0 if is_kept(0) else k + bisect.bisect_left(range(m + 1), True, key=is_kept) - 1


def _rays(bench: ExactEvaluator, claim: StatedClaim, n: int) -> list[tuple[float, ...]]:
    """The direction in which the procedure looks for signals, or both if that does not show."""
    ray = (1.0,) + (0.5,) * (claim.d - 1)  # Unequal, so that a contrast of two columns grows along it.
    rays = [ray, _point(ray, -1)]
    lengths = np.linspace(0.1, 2, max(n, min(math.ceil(2 / claim.q), _MOST_DRAWS)))
    for each in rays:
        if bench.rejected((np.outer(np.linspace(_FAR - 1, _FAR, n), each), np.outer(lengths, each))).any():
            return [each]
    return rays


def _point(ray: tuple[float, ...], length: float) -> tuple[float, ...]:
    return tuple(length * x for x in ray)
