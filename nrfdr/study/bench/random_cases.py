"""A seeded generator of problems that favour no axis, on which the default rule is tuned and judged."""

from typing import Any

import numpy as np
from scipy import stats

from nrfdr.common.arrays import Floats
from nrfdr.study.bench.cases import Case

# The settings of `Mixture` may be tuned on seeds below `FIRST_TEST_SEED`, and were tuned mostly on these.
TUNING_SEEDS = range(40)
FIRST_TEST_SEED = 1_000_000  # Published figures start here. Never tune on these.

_ROWS = (500, 10_000)
_COLUMNS = (1, 2, 3, 4, 5, 8, 10, 15, 20, 30)
_SIGNAL_SHARES = (0.01, 0.4)
_FEWEST_SIGNALS = 30
_CLUSTERS = (1, 1, 2, 2, 3, 5)
_DISTANCES = (1.8, 4.5)
_SHAPES = {"shifted": 0.4, "scaled": 0.2, "elliptical": 0.2, "factors": 0.2}
_TWO_SIDED, _HEAVY_TAILED = 0.3, 0.25
_ORACLE_POWERS = (0.2, 0.95)  # Below this range a share is mostly noise, and above it any rule does well.


def random_case(seed: int) -> Case:
    """The first problem from this seed in which the BH oracle's power at q = 0.1 is from 0.2 to 0.95."""
    rng = np.random.default_rng([seed, 20])
    while True:
        n, d = round(_log_uniform(rng, *_ROWS)), int(rng.choice(_COLUMNS))
        share = max(_log_uniform(rng, *_SIGNAL_SHARES), _FEWEST_SIGNALS / n)
        clusters = [_cluster(d, rng) for _ in range(rng.choice(_CLUSTERS))]
        description = "; ".join(name for name, _ in clusters)
        parts = [part for _, halves in clusters for part in halves]
        case = Case(f"seed {seed}", n, d, round(1 - share, 3), description, parts, oracle_draws=20_000)
        if _ORACLE_POWERS[0] <= case.oracle_power(0.1) <= _ORACLE_POWERS[1]:
            return case


def signals_per_parameter(case: Case) -> float:
    """Of a random case: its signals, over the coordinates of its clusters' means."""
    return case.n * (1 - case.pi0) / (case.d * len(case.parts) / 2)


def _cluster(d: int, rng: np.random.Generator) -> tuple[str, list[Any]]:
    """A description, and the cluster's two halves, which are mirror images if it is two-sided."""
    shape = str(rng.choice(list(_SHAPES), p=list(_SHAPES.values())))
    axes = np.linalg.qr(rng.standard_normal((d, d)))[0]
    direction = rng.standard_normal(d)
    mean = direction / np.linalg.norm(direction) * rng.uniform(*_DISTANCES) * (shape != "factors")
    covariance = axes * _variances(shape, d, rng) @ axes.T
    is_two_sided, is_heavy = shape != "factors" and rng.random() < _TWO_SIDED, rng.random() < _HEAVY_TAILED
    degrees = int(rng.integers(3, 9))
    halves = [
        stats.multivariate_t(centre, covariance, df=degrees)
        if is_heavy
        else stats.multivariate_normal(centre, covariance)
        for centre in (mean, -mean if is_two_sided else mean)
    ]
    return shape + ", two-sided" * is_two_sided + f", t{degrees}" * is_heavy, halves


def _variances(shape: str, d: int, rng: np.random.Generator) -> Floats:
    """The eigenvalues of a cluster's covariance."""
    variances = np.ones(d)
    if shape == "scaled":
        variances *= _log_uniform(rng, 0.25, 3)
    elif shape == "elliptical":
        variances = np.array([_log_uniform(rng, 0.4, 2.5) for _ in range(d)])
    elif shape == "factors":
        rank = min(d, int(rng.integers(1, 4)))
        variances[:rank] += rng.uniform(3, 15, rank)
    return variances


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
