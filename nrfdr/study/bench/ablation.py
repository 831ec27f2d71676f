"""What each part of the default rule earns: its power, less the power with that part switched off."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from nrfdr.common.arrays import Floats
from nrfdr.errors import NullMismatchWarning
from nrfdr.procedures import peel
from nrfdr.rules.mixture import Mixture, Settings
from nrfdr.study.bench import Rows
from nrfdr.study.bench.cases import CASES, Case
from nrfdr.study.bench.power import Q, repeat
from nrfdr.study.bench.random_cases import random_case

_NEVER = 10**9
# Averaging over levels about q steadies a difference, which one draw near the stop would otherwise decide.
_LEVELS = np.linspace(0.7 * Q, 1.3 * Q, 13)


@dataclass(frozen=True)
class Ablation:
    name: str
    switch: dict[str, Any]  # The settings that switch it off.
    case: str  # The kind of signal that it is there for.


ABLATIONS = [
    Ablation("sparse terms", {"sparse_shares": ()}, "any one column"),
    Ablation("wide copies", {"tail_inflation": 0}, "heavy shift"),
    Ablation("further axes", {"max_axes": 1, "full_covariance_columns": 0}, "three factors"),
    Ablation("column scales", {"column_scales_from": _NEVER}, "tissues"),
    Ablation("centred components", {"centred_from": _NEVER}, "tissues"),
    Ablation("full covariance", {"full_covariance_columns": 0}, "flat"),
    Ablation("shrinkage", {"dense_patterns": ((0, 1),), "sparse_patterns": ()}, "small, wide"),
    Ablation("far starts", {"far_starts": 0}, "very sparse"),
    Ablation("narrow starts", {"narrow_starts": 0}, "narrow, wide"),
    Ablation("scan", {"scan_columns": 0}, "narrow and far"),
    Ablation("averaging over proposals", {"averaged_proposals": 0}, "small, wide, turned"),
    Ablation("predictive variance", {"error_inflation": (0, 0)}, "small, wide, turned"),
    Ablation("fine steps", {"fine_kept_share": 0}, "small, wide, turned"),
]


def measure_ablation(parts: list[Ablation], replicates: int, jobs: int) -> Rows:
    """A row for each part, from `replicates` tables of its own case and twice as many random problems.

    The problems are among those that the rule was tuned on, as this table decides which parts stay.
    """
    problems = repeat(partial(_losses, parts), [random_case(seed) for seed in range(2 * replicates)], 1, jobs)
    own = {}
    for name in dict.fromkeys(part.case for part in parts):
        losses = partial(_losses, [part for part in parts if part.case == name])
        [own[name]] = repeat(losses, [CASES[name]], replicates, jobs)
    return [
        {"part": part.name, "random problems": _mean(np.concatenate([each[part.name] for each in problems]))}
        | {"its case": part.case, "on its case": _mean(own[part.case][part.name])}
        for part in parts
    ]


def _losses(parts: list[Ablation], case: Case, seed: int) -> dict[str, float]:
    """On one table, what is lost without each part, as a share of the BH oracle's expected power."""
    z, non_null = case.simulate(seed)

    def power(switch: dict[str, Any]) -> float:
        with warnings.catch_warnings(action="ignore", category=NullMismatchWarning):  # The null is right.
            result = peel(z, Q, rule=Mixture(settings=Settings(**switch)), check=False, rng=seed)
        return float(np.mean(result.qvalues[non_null, None] <= _LEVELS)) / case.oracle_power(Q)

    whole = power({})
    return {part.name: whole - power(part.switch) for part in parts}


def _mean(values: Floats) -> str:
    return f"{values.mean():.3f} ± {values.std(ddof=1) / np.sqrt(len(values)):.3f}"
