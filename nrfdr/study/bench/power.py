"""The power of default `peel`, and of its rivals on the same tables, as a share of an oracle's."""

import warnings
from collections.abc import Callable, Sequence

import joblib
import numpy as np

from nrfdr.common.arrays import Floats
from nrfdr.errors import NullMismatchWarning
from nrfdr.procedures import peel
from nrfdr.study.adadetect import conformal
from nrfdr.study.baselines import chi_square
from nrfdr.study.bench import Rows
from nrfdr.study.bench.cases import CASES, Case
from nrfdr.study.bench.random_cases import FIRST_TEST_SEED, TUNING_SEEDS, random_case, signals_per_parameter
from nrfdr.study.meter import meter
from nrfdr.study.methods import Adaptive

Q = 0.1
_ENOUGH_SIGNALS = 10  # For each column and cluster: the usual rule of thumb for fitting a parameter.
_CLASSIFIERS = ("logistic", "forest", "mlp")

Replicate = Callable[[Case, int], dict[str, float]]


def measure_power(cases: Sequence[Case], replicates: int, with_baselines: bool, jobs: int) -> Rows:
    """A row for each case. Adaptive `peel` is held against the full oracle, and all else the BH oracle."""
    rows: Rows = []
    for case, values in zip(cases, repeat(_of_peel, cases, replicates, jobs), strict=True):
        share, error = share_of(values["peel"], values["BH oracle"])
        rows.append(
            {"case": case.name, "n": case.n, "d": case.d, "π0": f"{case.pi0:g}", "non-nulls": case.non_nulls}
            | {"oracle": values["BH oracle"].mean(), "target": case.target, "peel": share, "±": error}
            | {"adaptive": share_of(values["adaptive"], values["full oracle"])[0]}
            | {"FDR": values["fdp"].mean(), "Jaccard": np.median(values["jaccard"])}
            | {"Radial": share_of(values["Radial"], values["BH oracle"])[0]}
        )
    if with_baselines:
        # They take many times as long as `peel`, so they get one table in ten.
        for row, values in zip(
            rows, repeat(_of_conformal, cases, max(2, replicates // 10), jobs), strict=True
        ):
            row |= {name: share_of(values[name], values["BH oracle"])[0] for name in _CLASSIFIERS}
    return rows


def measure_random(problems: int, replicates: int, jobs: int) -> Rows:
    """The spread of `peel`'s share of the BH oracle's power over random problems, new ones and tuned ones."""
    new = [random_case(FIRST_TEST_SEED + k) for k in range(problems)]
    cases = new + [random_case(seed) for seed in TUNING_SEEDS[:problems]]
    values = repeat(_of_one_peel, cases, replicates, jobs)
    shares = {
        name: np.array([share_of(v[name], v["BH oracle"])[0] for v in values]) for name in ("peel", "Radial")
    }
    fdr = np.array([v["fdp"].mean() for v in values])
    is_new = np.arange(len(cases)) < problems
    is_rich = np.array([signals_per_parameter(case) >= _ENOUGH_SIGNALS for case in cases])
    groups = {
        "new": is_new,
        f"new, {_ENOUGH_SIGNALS} or more signals a parameter": is_new & is_rich,
        "new, fewer": is_new & ~is_rich,
        "tuned on": ~is_new,
    }
    return [
        {"problems": name, "count": int(chosen.sum()), "median": np.median(shares["peel"][chosen])}
        | {"10th percentile": np.quantile(shares["peel"][chosen], 0.1), "FDR": fdr[chosen].mean()}
        | {"median of Radial": np.median(shares["Radial"][chosen])}
        for name, chosen in groups.items()
        if chosen.any()
    ]


def share_of(ours: Floats, oracle: Floats) -> tuple[float, float]:
    """The ratio of the means of paired values, and its standard error by the delta method."""
    scale = max(oracle.mean(), 1e-300)
    share = ours.mean() / scale
    return share, (ours - share * oracle).std(ddof=1) / scale / np.sqrt(len(ours))


def repeat(replicate: Replicate, cases: Sequence[Case], count: int, jobs: int) -> list[dict[str, Floats]]:
    """For each case, the values of `count` replicates by name."""
    # A listed case goes by its name, so that each process works out its oracle once.
    sent = [case.name if CASES.get(case.name) is case else case for case in cases]
    tasks = [joblib.delayed(_run)(replicate, case, seed) for case in sent for seed in range(count)]
    runs = []
    with meter(0, len(tasks), verbose=True) as advance:
        for run in joblib.Parallel(jobs, return_as="generator", batch_size=1)(tasks):
            runs.append(run)
            advance()
    groups = [runs[start : start + count] for start in range(0, len(runs), count)]
    return [{name: np.array([run[name] for run in group]) for name in group[0]} for group in groups]


def _run(replicate: Replicate, case: Case | str, seed: int) -> dict[str, float]:
    return replicate(CASES[case] if isinstance(case, str) else case, seed)


def _of_peel(case: Case, seed: int) -> dict[str, float]:
    """One table, peeled with two seeds."""
    z, non_null = case.simulate(seed)
    with warnings.catch_warnings(action="ignore", category=NullMismatchWarning):  # Here the null is right.
        results = [peel(z, Q, check=False, rng=2 * seed + k) for k in (0, 1)]
    ours = np.array([result.rejected for result in results])
    masks = {
        "BH oracle": case.bh_oracle(z, Q),
        "full oracle": case.full_oracle(z, Q),
        "peel": ours,
        "adaptive": np.array([Adaptive.stop(result) for result in results]),
        "Radial": chi_square(z, Q),
    }
    either = np.count_nonzero(ours.any(axis=0))
    return {name: float(mask[..., non_null].mean()) for name, mask in masks.items()} | {
        "fdp": float(np.mean(ours[:, ~non_null].sum(axis=1) / np.maximum(1, ours.sum(axis=1)))),
        "jaccard": np.count_nonzero(ours.all(axis=0)) / either if either else 1.0,
    }


def _of_one_peel(case: Case, seed: int) -> dict[str, float]:
    z, non_null = case.simulate(seed)
    with warnings.catch_warnings(action="ignore", category=NullMismatchWarning):
        ours = peel(z, Q, check=False, rng=seed).rejected
    masks = {"BH oracle": case.bh_oracle(z, Q), "peel": ours, "Radial": chi_square(z, Q)}
    powers = {name: float(mask[non_null].mean()) for name, mask in masks.items()}
    return powers | {"fdp": float(ours[~non_null].sum() / max(1, ours.sum()))}


def _of_conformal(case: Case, seed: int) -> dict[str, float]:
    z, non_null = case.simulate(seed)
    masks = {name: conformal(z, Q, classifier=name, rng=seed) for name in _CLASSIFIERS}
    masks["BH oracle"] = case.bh_oracle(z, Q)
    return {name: float(mask[non_null].mean()) for name, mask in masks.items()}
