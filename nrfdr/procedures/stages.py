"""The steps that `peel` and `nr` share: the line, the draws and the growth over them, and the tail."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nrfdr import checks
from nrfdr.common.arrays import Floats, bounded
from nrfdr.core.growth import Growth, Plan, Sample
from nrfdr.core.seeds import stream
from nrfdr.core.stopping import TAIL_SHARE, Correction, Line, tail_qvalues
from nrfdr.nulls import GaussianNull, SampledNull
from nrfdr.procedures.arguments import Call


@dataclass(frozen=True)
class PathCounts:
    """The p-values that a grown path gives, and what its checks found."""

    n_draws: int | None
    counts: Floats  # Each row's p-value, times the line's `total`.
    pvalue_at: Callable[[Floats], Floats]
    checks: checks.Checks


@dataclass(frozen=True)
class Stop:
    """The smallest q at which each row is rejected: by the path alone, and by the path or the tail."""

    line: Line
    on_path: Floats
    qvalues: Floats
    pi0: float | None


def stopping_line(call: Call, n_draws: int | None, correction: Correction = None) -> Line:
    if n_draws is None:
        return Line(call.n, 1, 0.0, correction)
    has_tail = call.tail and isinstance(call.null, GaussianNull)
    return Line(call.n, n_draws + 1, TAIL_SHARE if has_tail else 0.0, correction)


def grow_path(call: Call, n_draws: int | None, plan: Plan) -> PathCounts:
    """Grow the regions over the data and the draws, and check them."""
    if n_draws is None:
        exact = call.geometry.radial_pvalue
        return PathCounts(None, exact(call.points), exact, checks.EXACT if call.check else checks.SKIPPED)
    growth = Growth(Sample.merge(call.points, _draw(call, n_draws)), plan).run()
    can_draw = isinstance(call.null, GaussianNull)
    found = checks.check_definition_1(growth, can_draw) if call.check else checks.SKIPPED
    counts = growth.counts[growth.sample.point_of_row].astype(np.float64)
    return PathCounts(n_draws, counts, growth.path.pvalues, found)


def add_tail(call: Call, line: Line, on_path: Floats, pi0: float | None = None) -> Stop:
    """A row is rejected if the path or the tail rejects it."""
    if not line.tail_share:
        return Stop(line, on_path, on_path, pi0)
    in_tail = tail_qvalues(call.geometry.radial_pvalue(call.points), line)
    return Stop(line, on_path, np.minimum(on_path, in_tail), pi0)


def _draw(call: Call, size: int) -> Floats:
    if isinstance(call.null, SampledNull):
        return bounded(call.null.draws)
    return bounded(call.null.sample(size, stream(call.seed, "draws")))
