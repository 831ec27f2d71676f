"""The steps that `compete` and `locate` share: how many decoys, the competition, its check and the tail."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrfdr import checks
from nrfdr.checks.relabel import check_competition
from nrfdr.common.arguments import require_count
from nrfdr.common.arrays import Floats, Ints, require_room
from nrfdr.core.competition import Competition, CompetitionPlan
from nrfdr.core.masking import Masking
from nrfdr.core.seeds import stream
from nrfdr.core.stopping import TAIL_SHARE
from nrfdr.result.fdp import FdpBound

MAX_DECOYS = 999
OUTCOMES = ("neither", "mirror", "target")


@dataclass(frozen=True, eq=False)
class CompetitionRecord:
    """How a competition went, for each row in the order in which it was passed."""

    qvalues: Floats
    outcome: Ints  # The role of the real candidate, as a place in OUTCOMES.
    turn: Ints  # Rows with a higher turn left later, and rows with the same turn left together.
    counts: Floats  # If the target is real, 1 + A just before the row left. Otherwise infinity.
    tail_pvalues: Floats | None
    n_mirrors: int
    checks: checks.Checks

    def spread(self, rows: Ints, n: int) -> "CompetitionRecord":
        """With these rows at the places `rows` among n. The rest were omitted, and have NaN or -1."""

        def placed(values: NDArray[Any]) -> NDArray[Any]:
            every = np.full(n, np.nan if values.dtype.kind == "f" else -1, dtype=values.dtype)
            every[rows] = values
            return every

        arrays: dict[str, Any] = {
            name: placed(each) for name, each in vars(self).items() if isinstance(each, np.ndarray)
        }
        return replace(self, **arrays)

    @cached_property
    def fdp_bound(self) -> FdpBound:
        return FdpBound.of_competition(self.counts, mirrors=self.n_mirrors, tail_pvalues=self.tail_pvalues)


def default_decoys(n: int, q: float, most: int = 19) -> int:
    """K. It depends on sizes alone, never on the data's values.

    More decoys allow more mirrors, and so shorter lists: none is shorter than 1/(q·B). But a signal must beat
    them all. With the true model at q = 0.1, 4 did best from 5,000 rows up, and 7 to 9 at 1,000 rows.
    """
    return min(most, max(3, round(4 * math.sqrt(0.1 / q * max(1, 3_000 / n)))))


def require_mirrors(n_mirrors: int | None, n_decoys: int) -> None:
    if n_mirrors is not None:
        require_count(f"n_mirrors, with {n_decoys} for n_decoys,", n_mirrors, most=n_decoys)


def require_room_for(n: int, n_decoys: int, d: int) -> None:
    require_room(n * (n_decoys + 1), d, f"z with {n_decoys:,} decoys for each row")


def hold(z: Floats, decoys: Floats, side: Floats, plan: CompetitionPlan, check: bool) -> CompetitionRecord:
    """Hide the rows among their decoys, run the competition, and check it."""
    masking = Masking.of(z, decoys, side, stream(plan.seed, "ties"))
    competition = Competition(masking, plan).run()
    found = check_competition(competition) if check else checks.SKIPPED

    steps = np.where(competition.left, competition.steps + 1, competition.step_of)
    turn = np.unique(steps * len(z) + competition.group_of, return_inverse=True)[1]
    outcome = (steps > 0).astype(np.int8) + competition.wins
    back = np.argsort(masking.row)
    counts = np.where(competition.wins, competition.counts, np.inf)
    qvalues = np.minimum(competition.qvalues, 1)
    return CompetitionRecord(
        qvalues[back], outcome[back], turn[back], counts[back], None, competition.n_mirrors, found
    )


def with_tail(record: CompetitionRecord, pvalues: Floats) -> CompetitionRecord:
    """Spend a share of q on Bonferroni's test of exact p-values, so that a lone strong row is not lost."""
    in_tail = pvalues * len(pvalues) / TAIL_SHARE
    return replace(
        record,
        qvalues=np.minimum(record.qvalues / (1 - TAIL_SHARE), in_tail).clip(max=1),
        tail_pvalues=pvalues,
    )
