"""Run every replicate of a study that is not yet saved."""

import itertools
from collections import Counter
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from importlib.metadata import version
from importlib.util import find_spec
from typing import Any

import joblib
import numpy as np

from nrfdr.common.arguments import require_choice, require_count, require_share
from nrfdr.common.arrays import MAX_COLUMNS, MAX_ROWS, require_room
from nrfdr.common.files import StrPath, check_output
from nrfdr.errors import InputError
from nrfdr.procedures.draws import default_draws
from nrfdr.study import sweep
from nrfdr.study.datasets import Dataset
from nrfdr.study.meter import meter, tell
from nrfdr.study.methods import (
    DEFAULT_METHODS,
    METHODS,
    PROCEDURES,
    Method,
    Methods,
    obstacle,
    require_arguments,
    resolve,
    unchecked,
)
from nrfdr.study.real_noise import Genes
from nrfdr.study.replicate import Record, Replicate, replicate_seed
from nrfdr.study.results import Study
from nrfdr.study.saving.fingerprint import fingerprint
from nrfdr.study.saving.progress import Progress, StudySettings, open_progress
from nrfdr.study.saving.reads import watch_reads
from nrfdr.study.saving.replay import REPLAYED, replay
from nrfdr.study.scenarios import SCENARIOS, Scenario
from nrfdr.study.workers import open_pool

MAX_REPLICATES = 10_000_000  # Over all the cells. Every outcome is held in memory.


def run_study(
    scenario: str | Scenario,
    n: int | Sequence[int],
    d: int | Sequence[int],
    methods: Methods | None = None,
    *,
    replicates: int | Sequence[int] = 20,
    q: float = 0.1,
    vary: Mapping[str, Any] | None = None,
    seed: int = 0,
    check: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: StrPath | None = None,
    discard: bool = False,
    verbose: bool = True,
) -> Study:
    """Run each method on the same simulated tables, for each n and d.

    An outcome depends only on the scenario, the method, `q`, `seed`, n, d and the replicate's number.
    The workers, the other cells and the other methods make no difference.

    Parameters
    ----------
    scenario : a name in `SCENARIOS`, or a function `(n, d, rng) -> Dataset`
    n, d : int or sequence of int
    methods : names in `METHODS`, or a dict from your own labels to such names or to functions
        A function takes `(data, q, rng)`, a `Dataset`, the level and an integer seed, and gives a
        `Result` or a mask of the rejected rows. `with_rule` makes one from a rule. By default, those
        of nr, peel, peel-adaptive, fisher, fisher-pi0, sc, bh-oracle and oracle that the scenario allows.
    replicates : int, or one for each n
    vary : dict, optional
        Values of "q", or of keywords of the scenario, such as `{"strength": [2, 3, 4]}`. Every combination
        is run on the same seeds, and each name becomes a column of the tables.
    check : bool
        Check Definition 1 for every rule, ours and yours, or for none. The times include the checks.
    jobs : int, default every core
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then run the replicates.
    progress : path, optional
        Save each replicate here as it ends, and run only what the file lacks. More replicates, cells or
        methods extend it. Other settings or changed code are refused. So is your own code if it no longer
        gives the saved results of each cell's first two replicates, which are run again to see.
    discard : bool
        Drop the saved outcomes that do not fit these settings, and do not refuse.
    verbose : bool
        Show progress on standard error.

    Returns
    -------
    Study
        A replicate that raised is in its `.failures` with its seed, and in no average.

    Examples
    --------
    >>> study = run_study("scenario1", 1000, [2, 5], ["fisher", "oracle"], jobs=1, verbose=False)
    >>> study.table[["n", "d", "method", "replicates"]].values.tolist()[:2]
    [[1000, 2, 'fisher', 20], [1000, 2, 'oracle', 20]]
    """
    plan = StudyPlan(scenario, n, d, methods, replicates, q, seed, check=check, vary=vary)
    return plan.run(jobs, scheduler, progress, discard, verbose)


class StudyPlan:
    """The checked arguments of a study. `also` adds to the methods, and `name` is the scenario's."""

    def __init__(
        self,
        scenario: str | Scenario,
        n: int | Sequence[int],
        d: int | Sequence[int],
        methods: Methods | None,
        replicates: int | Sequence[int],
        q: float,
        seed: int,
        *,
        check: bool = True,
        vary: Mapping[str, Any] | None = None,
        also: Methods = (),
        name: str | None = None,
    ) -> None:
        require_share("q", q)
        require_choice("check", check, (False, True))
        simulate = SCENARIOS.get(scenario) if isinstance(scenario, str) else scenario
        if not callable(simulate):
            raise InputError(f"unknown scenario {scenario!r}: the scenarios are {', '.join(SCENARIOS)}")
        self.points = sweep.points(vary, simulate)
        self.scenarios = [sweep.scenario_at(simulate, point) for point in self.points]
        require_arguments("a scenario", self.scenarios[0], ("n", "d", "rng"))
        sizes, dimensions, counts = _integers("n", n), _integers("d", d), _integers("replicates", replicates)
        _require_limits(max(sizes), max(dimensions))
        seed = _integers("seed", [seed], least=0)[0]
        if len(counts) not in (1, len(sizes)):
            raise InputError(
                f"replicates must be one number, or one for each n: got {len(counts)} for {len(sizes)}"
            )
        self.replicates = dict(zip(sizes, counts * (len(sizes) // len(counts)), strict=True))
        dimensions = sorted(set(dimensions))
        self.total = sum(self.replicates.values()) * len(dimensions) * len(self.points)
        if self.total > MAX_REPLICATES:
            raise InputError(f"that is {self.total:,} replicates in all, and the limit is {MAX_REPLICATES:,}")
        named = {} if methods is None else resolve(methods)
        named |= resolve(also) if also else {}

        # Fingerprints come before the first call, which may change what the code holds.
        scenario_code = fingerprint(simulate, built_in=isinstance(scenario, str))
        chosen = (
            resolve(getattr(simulate, "default_methods", DEFAULT_METHODS)) if methods is None else {}
        ) | named
        if any(method is METHODS[name] for method in chosen.values() for name in PROCEDURES):
            rows, columns = max(sizes), max(dimensions)
            draws = default_draws(rows, columns, min(float(point.get("q", q)) for point in self.points))
            require_room(rows + draws, columns, "the largest cell with its null draws")
        codes = {label: _code(method, check) for label, method in chosen.items()}
        with watch_reads(not isinstance(scenario, str)) as reads:
            is_ours = isinstance(scenario, str | Genes) and bool(vary)
            for data in _samples(self.scenarios, min(sizes), dimensions, seed, refuse=is_ours):
                for label, method in list(chosen.items()):
                    if reason := obstacle(method, data):
                        if label in named:
                            raise InputError(f"{label} cannot run on this scenario: {reason}")
                        del chosen[label]
        self.files_read = reads
        self.methods = chosen if check else unchecked(chosen)
        self.settings = StudySettings(
            scenario=name
            or (scenario if isinstance(scenario, str) else getattr(scenario, "__name__", "scenario")),
            scenario_code=scenario_code,
            q=float(q),
            seed=seed,
            n=sorted(self.replicates),
            d=dimensions,
            methods={sweep.label_at(label, point): codes[label] for point in self.points for label in chosen},
        )

    def run(
        self,
        jobs: int | None,
        scheduler: str | None,
        path: StrPath | None,
        discard: bool,
        verbose: bool,
        outputs: Sequence[StrPath] = (),
    ) -> Study:
        """`outputs` will be written afterwards, so the study ends as soon as its code is seen to read one."""
        # As in joblib, -1 is every core.
        workers = joblib.cpu_count() if jobs in (None, -1) else _integers("jobs", [jobs])[0]
        say = tell if verbose else lambda _: None
        with open_pool(workers, scheduler, say, fresh=self._has_users_code) as pool:

            def run(replicates: list[Replicate]) -> Generator[Record, None, None]:
                with closing(pool(replicates)) as records:
                    for record in records:
                        _spare(outputs, record.pop("files_read"))
                        yield record

            def find_changed(progress: Progress) -> dict[str, str]:
                changed, unseeded = replay(progress, list(self._first_saved(progress)), run)
                for method in unseeded:
                    say(
                        f"warning: {method} gives other results on each run with one seed, so its saved "
                        "results cannot be checked. It or the scenario draws random numbers that are not "
                        "from `rng`"
                    )
                return changed

            _spare(outputs, self.files_read)
            with open_progress(path, self.settings, discard, find_changed) as progress:
                waiting = list(self._unfinished(progress))
                done = self.total - len(waiting)
                if progress.existed:
                    say(f"resumed {done} of {self.total} replicates")
                if waiting:
                    with meter(done, self.total, verbose) as advance, closing(run(waiting)) as records:
                        for record in records:
                            progress.add(record)
                            advance()
        requested = {key: each for key, each in progress.outcomes.items() if key[2] < self.replicates[key[0]]}
        return Study(self.settings, requested)

    @property
    def _has_users_code(self) -> bool:
        return any(map(self.settings.is_users, self.settings.methods))

    def _unfinished(self, progress: Progress) -> Iterator[Replicate]:
        def is_lacking(n: int, d: int, number: int, label: str) -> bool:
            saved = progress.outcomes.get((n, d, number, label))
            return not saved or "error" in saved

        return self._replicates(is_lacking)

    def _first_saved(self, progress: Progress) -> Iterator[Replicate]:
        """The first saved replicates of each cell, for the methods that the user's code has a part in."""
        old, new, taken = progress.settings, self.settings, Counter[tuple[int, int, str]]()

        def is_first(n: int, d: int, number: int, label: str) -> bool:
            if old is None or "digest" not in progress.outcomes.get((n, d, number, label), ()):
                return False
            taken[n, d, label] += 1
            return taken[n, d, label] <= REPLAYED and new.is_users(label) and old.carries(new, n, d, label)

        return self._replicates(is_first) if self._has_users_code and old else iter(())

    def _replicates(self, is_wanted: Callable[[int, int, int, str], bool]) -> Iterator[Replicate]:
        """Replicate by replicate across the grid, so that a run cut short has covered every cell alike."""
        settings, has_users_code = self.settings, self._has_users_code
        for number in range(max(self.replicates.values())):
            sizes = [n for n in settings.n if number < self.replicates[n]]
            for n, d, place in itertools.product(sizes, settings.d, range(len(self.points))):
                point = self.points[place]
                methods = {sweep.label_at(name, point): method for name, method in self.methods.items()}
                if wanted := {label: methods[label] for label in methods if is_wanted(n, d, number, label)}:
                    q, seed = float(point.get("q", settings.q)), replicate_seed(settings.seed, n, d, number)
                    yield Replicate(self.scenarios[place], wanted, q, n, d, number, seed, has_users_code)


def _samples(
    scenarios: list[Scenario], n: int, dimensions: list[int], seed: int, *, refuse: bool
) -> Iterator[Dataset]:
    """The first table for each d, to show which methods can run. `refuse` raises a scenario's InputError."""
    for scenario, d in itertools.product(scenarios, dimensions):
        try:
            data = scenario(n, d, np.random.default_rng(replicate_seed(seed, n, d, 0)))
        except (Exception, SystemExit) as error:
            if refuse and isinstance(error, InputError):
                raise
            continue  # The replicates will report it, with their seeds.
        if isinstance(data, Dataset):
            yield data


def _code(method: Method, check: bool) -> str:
    """A built-in method's fingerprint has its own name, since it may stand under any label."""
    names = [name for name, built_in in METHODS.items() if method is built_in]
    timed = method if check else unchecked({"": method})[""]
    if not names:
        return fingerprint(timed, built_in=False)
    library = (
        [f"scikit-learn {version('scikit-learn')}"]
        if names[0].startswith("conformal-") and find_spec("sklearn")
        else []
    )
    return ", ".join(
        [fingerprint(method, built_in=True), *names, *library, *["unchecked"] * (timed is not method)]
    )


def _spare(outputs: Sequence[StrPath], inputs: Collection[str]) -> None:
    for output in outputs if inputs else ():
        check_output(output, inputs=inputs)


def _integers(name: str, values: Any, least: int = 1) -> list[int]:
    listed = list(values) if isinstance(values, Iterable) else [values]
    return [require_count(name, value, least=least) for value in listed or [None]]


def _require_limits(n: int, d: int) -> None:
    if n > MAX_ROWS or d > MAX_COLUMNS:
        raise InputError(f"the limits are n = {MAX_ROWS:,} and d = {MAX_COLUMNS:,}, got {n:,} and {d:,}")
    require_room(n, d, "the largest cell")
