"""Wall-clock time and peak memory. Each piece of work runs alone, in a process of its own."""

import itertools
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from joblib.externals import loky

from nrfdr.common.arrays import Floats
from nrfdr.core.seeds import stream
from nrfdr.nulls import STANDARD, SampledNull
from nrfdr.procedures import nr, peel
from nrfdr.rules import Fixed
from nrfdr.study.adadetect import conformal
from nrfdr.study.bench import Rows, exact_laws
from nrfdr.study.bench.algorithm1 import algorithm_1
from nrfdr.study.meter import tell
from nrfdr.tables import read_tables

_Q = 0.1
_ENOUGH_SECONDS = 10.0  # Work is repeated until this has passed, and the median is taken.
_MAX_REPEATS = 15
_SEEDS = itertools.count()


@dataclass(frozen=True)
class Work:
    """`run` is timed. If there is a `prepare`, it is not timed, and `run` is given what it returns."""

    name: str
    run: Callable[..., object]
    prepare: Callable[[], object] | None = None
    seconds: float | None = None  # The targets: at most this long,
    gigabytes: float | None = None  # at most this large,
    slower_by: tuple[float, float] | None = None  # and within these multiples of the time of the row above.
    in_child: bool = False  # The work is another process's, so this one's memory says nothing of it.


def works(scale: int, with_mlp: bool) -> list[Work]:
    """All the work, with the rows divided by `scale`. The targets are for a scale of 1."""
    n, few, large = 10_000 // scale, max(1_000, 3_000 // scale), 1_000_000 // scale**2
    mlp = partial(conformal, q=_Q, classifier="mlp", rng=0)
    tiny = partial(
        peel, q=0.5, rule=Fixed(_first_column), null=SampledNull(_scenario_1(9, 1)), check=False, rng=0
    )
    return [
        Work(f"peel, n = {n:,}, d = 10", _peel, partial(_scenario_1, n, 10), 1.5),
        *[Work("the conformal MLP, same table", mlp, partial(_scenario_1, n, 10), slower_by=(35, np.inf))]
        * with_mlp,
        Work(f"peel, n = {large // 10:,}, d = 10", _peel, partial(_scenario_1, large // 10, 10)),
        Work(f"peel, n = {large:,}, d = 10", _peel, partial(_scenario_1, large, 10), 20, 1.5),
        Work(f"peel, n = {10 * large:,}, d = 3", _peel, partial(_scenario_1, 10 * large, 3), 150, 6),
        Work(f"nr with Kernel, n = {few:,}, d = 2", partial(nr, q=_Q, rng=0), partial(_strong, few), 3),
        Work(
            "Algorithm 1 in NumPy, same table and draws",
            _direct,
            partial(_with_draws, few),
            slower_by=(10, np.inf),
        ),
        Work("peel with Fixed, a dozen points, check=False", tiny, partial(_scenario_1, 3, 1), 0.002),
        _start_up("import nrfdr", "-c", "import nrfdr"),
        _start_up("import nrfdr, and load peel", "-c", "from nrfdr import peel"),
        _start_up("nrfdr --help", "-m", "nrfdr", "--help"),
    ]


def measure_speed(scale: int, with_mlp: bool) -> Rows:
    rows: Rows = []
    with _table_file(1_000_000 // scale**2) as (name, path):
        laws = [Work(name, run, seconds=limit, gigabytes=2) for name, run, limit in exact_laws.CASES]
        for work in [
            *works(scale, with_mlp),
            Work(name, partial(read_tables, path), seconds=10),
            *laws[::scale],
        ]:
            tell(f"Timing {work.name}")
            with loky.ProcessPoolExecutor(1) as process:
                seconds, gigabytes = process.submit(_measure, work, _ENOUGH_SECONDS / scale**2).result()
            ratio = seconds / rows[-1]["seconds"] if work.slower_by else None
            row = {"work": work.name, "seconds": seconds, "GB": gigabytes, "× row above": ratio}
            rows.append(row | (judge(work, seconds, gigabytes, ratio) if scale == 1 else {}))
    return rows


def judge(
    work: Work, seconds: float, gigabytes: float | None, ratio: float | None
) -> dict[str, str | bool | None]:
    """The work's targets in words, and whether all are met."""
    targets = {}
    if work.seconds:
        targets[f"{work.seconds:g} s"] = seconds <= work.seconds
    if work.gigabytes and gigabytes:
        targets[f"{work.gigabytes:g} GB"] = gigabytes <= work.gigabytes
    if work.slower_by and ratio:
        low, high = work.slower_by
        targets[f"≥ {low:g}×" if low else f"≤ {high:g}×"] = low <= ratio <= high
    return {"target": ", ".join(targets), "met": all(targets.values()) if targets else None}


def _measure(work: Work, enough: float) -> tuple[float, float | None]:
    arguments = [work.prepare()] if work.prepare else []
    times: list[float] = []
    while not times or (sum(times) < enough and len(times) < _MAX_REPEATS):
        start = time.perf_counter()
        work.run(*arguments)
        times.append(time.perf_counter() - start)
    return statistics.median(times), None if work.in_child else _peak_gigabytes()


def _peak_gigabytes() -> float | None:
    if sys.platform == "win32":
        return None
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e9 / 1024
    )


def _peel(z: Floats) -> None:
    """With a new seed each time, as the number of steps varies with it."""
    peel(z, _Q, rng=next(_SEEDS))


def _scenario_1(n: int, d: int, shift: float = 2) -> Floats:
    z = np.random.default_rng(0).standard_normal((n, d))
    z[: n // 5] += shift / np.sqrt(d)
    return z


def _strong(n: int) -> Floats:
    """With weaker signals the first crossing often comes at once, and leaves nothing to time."""
    return _scenario_1(n, 2, shift=3)


def _with_draws(n: int) -> tuple[Floats, Floats]:
    """The table, and the very draws that default `nr` counts with on it."""
    z = _strong(n)
    size = nr(z, _Q, check=False, rng=0).n_draws
    assert size is not None
    return z, STANDARD.in_dimension(2).sample(size, stream(0, "draws"))


def _direct(table: tuple[Floats, Floats]) -> None:
    algorithm_1(*table, _Q, initial_mass=_Q / 100)


def _first_column(points: Floats) -> Floats:
    return points[:, 0]


def _start_up(name: str, *arguments: str) -> Work:
    run = partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)
    return Work(name, run, seconds=1, in_child=True)


@contextmanager
def _table_file(n: int) -> Iterator[tuple[str, Path]]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        with path.open("w") as file:
            print("gene", *(f"z{j}" for j in range(10)), sep=",", file=file)
            for start in range(0, n, 10_000):  # In blocks, as a child's peak memory starts at its parent's.
                z = np.random.default_rng(start).standard_normal((min(10_000, n - start), 10))
                rows = np.column_stack([start + np.arange(len(z)), z])
                np.savetxt(file, rows, fmt=["g%d", *["%.15g"] * 10], delimiter=",")
        yield f"read a CSV of {n:,} rows by 10 columns", path
