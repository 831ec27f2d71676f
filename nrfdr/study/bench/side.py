"""The power of `compete` beside an oracle's, and of `locate` beside BH in each column."""

import time
import warnings
from dataclasses import dataclass

import joblib
import numpy as np
from scipy import special

from nrfdr.common.arrays import Floats, Mask
from nrfdr.errors import NullMismatchWarning
from nrfdr.nulls import GaussianNull
from nrfdr.procedures import locate
from nrfdr.study.baselines import benjamini_hochberg
from nrfdr.study.bench import Rows
from nrfdr.study.bench.power import Q, share_of
from nrfdr.study.methods import METHODS, as_mask, unchecked
from nrfdr.study.side_scenario import SideScenario

_FIRST_SEED = 10_000  # The rules were tuned on lower seeds.


@dataclass(frozen=True)
class SideBenchmark:
    shape: str
    n: int
    d: int
    strength: float = 2.5
    two_sided: bool = False
    tuned_on: bool = False


SIDE_CASES = [
    SideBenchmark("rising", 10_000, 1, two_sided=True, tuned_on=True),
    SideBenchmark("rising", 5_000, 5, strength=2.2, tuned_on=True),
    SideBenchmark("bump", 5_000, 5, two_sided=True, tuned_on=True),
    SideBenchmark("useless", 5_000, 5, tuned_on=True),
    SideBenchmark("rising-rarer", 1_000, 2, tuned_on=True),
    SideBenchmark("step", 3_000, 3),
    SideBenchmark("waves", 5_000, 2, two_sided=True),
    SideBenchmark("stronger", 5_000, 1),
    SideBenchmark("additive", 5_000, 4),
    SideBenchmark("disc", 5_000, 2, two_sided=True),
    SideBenchmark("one-of-ten", 5_000, 3),
]


@dataclass(frozen=True)
class SharingCase:
    """A fifth of the rows have one N(0, 2.5²) effect: 8% in all columns, 8% in a block, 4% in a column."""

    d: int
    blocks: int
    correlation: float
    n: int = 5_000
    tuned_on: bool = False

    @property
    def null(self) -> GaussianNull:
        return GaussianNull(cov=self.correlation + (1 - self.correlation) * np.eye(self.d))

    def simulate(self, rng: np.random.Generator) -> tuple[Floats, Mask]:
        """The table, and which of its cells have an effect."""
        columns = np.arange(self.d)
        kind = rng.choice(4, (self.n, 1), p=[0.8, 0.08, 0.08, 0.04])
        in_block = columns * self.blocks // self.d == rng.integers(self.blocks, size=(self.n, 1))
        is_column = columns == rng.integers(self.d, size=(self.n, 1))
        cells = (kind == 1) | ((kind == 2) & in_block) | ((kind == 3) & is_column)
        return self.null.sample(self.n, rng) + cells * rng.normal(0, 2.5, (self.n, 1)), cells


SHARING_CASES = [
    SharingCase(6, 2, 0.0, tuned_on=True),
    SharingCase(6, 2, 0.4, tuned_on=True),
    SharingCase(20, 4, 0.0, tuned_on=True),
    SharingCase(3, 3, 0.7, n=2_000),
    SharingCase(12, 3, 0.2, n=3_000),
]


def measure_compete(cases: list[SideBenchmark], replicates: int, jobs: int) -> Rows:
    rows: Rows = []
    for case in cases:
        runs = joblib.Parallel(jobs)(joblib.delayed(_compete)(case, k) for k in range(replicates))
        ours, peeled, oracle, fdp = np.transpose(runs)
        share, error = share_of(ours, oracle)
        rows.append(
            {"shape": case.shape, "n": case.n, "d": case.d, "shift": f"{'±' * case.two_sided}{case.strength}"}
            | {"tuned on": "yes" if case.tuned_on else "no", "oracle's power": oracle.mean()}
            | {"compete": share, "±": error, "FDR": fdp.mean(), "adaptive peel": share_of(peeled, oracle)[0]}
        )
    return rows


def measure_locate(cases: list[SharingCase], replicates: int, jobs: int) -> Rows:
    rows: Rows = []
    for case in cases:
        runs = joblib.Parallel(jobs)(joblib.delayed(_locate)(case, k) for k in range(replicates))
        ours, by_bh, fdp, seconds = np.transpose(runs)
        rows.append(
            {"n": case.n, "d": case.d, "blocks": case.blocks, "correlation": f"{case.correlation:g}"}
            | {"tuned on": "yes" if case.tuned_on else "no", "locate": ours.mean()}
            | {"±": ours.std(ddof=1) / np.sqrt(replicates), "FDR": fdp.mean(), "BH": by_bh.mean()}
            | {"seconds": seconds.mean()}
        )
    return rows


def _compete(case: SideBenchmark, replicate: int) -> list[float]:
    """The powers of `compete`, adaptive `peel` and the oracle, and the FDP of `compete`."""
    seed = _FIRST_SEED + replicate
    design = {"shape": case.shape, "strength": case.strength, "two_sided": case.two_sided}
    data = SideScenario()(case.n, case.d, np.random.default_rng(seed), **design)  # type: ignore[arg-type]
    methods = unchecked({name: METHODS[name] for name in ("compete", "peel-adaptive", "side-oracle")})
    with warnings.catch_warnings(action="ignore", category=NullMismatchWarning):  # Here the null is right.
        masks = [as_mask(method(data, Q, seed), case.n) for method in methods.values()]
    fdp = masks[0][~data.non_null].sum() / max(1, masks[0].sum())
    return [*(mask[data.non_null].mean() for mask in masks), fdp]


def _locate(case: SharingCase, replicate: int) -> list[float]:
    """Means over the columns: the powers of `locate` and of BH, and the FDP of `locate`. Then its time."""
    z, cells = case.simulate(np.random.default_rng(_FIRST_SEED + replicate))
    start = time.process_time()
    with warnings.catch_warnings(action="ignore", category=NullMismatchWarning):
        ours = locate(z, Q, null=case.null, check=False, rng=replicate).rejected
    seconds = time.process_time() - start
    by_bh = np.column_stack([benjamini_hochberg(2 * special.ndtr(-np.abs(column)), Q) for column in z.T])
    powers = [((mask & cells).sum(axis=0) / cells.sum(axis=0)).mean() for mask in (ours, by_bh)]
    return [*powers, ((ours & ~cells).sum(axis=0) / np.maximum(1, ours.sum(axis=0))).mean(), seconds]
