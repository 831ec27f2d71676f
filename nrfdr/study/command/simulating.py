"""`nrfdr study SCENARIO`, and `nrfdr study PROGRESS`."""

import os
import sys
from collections.abc import Mapping
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from nrfdr.analysis.matrix_file import open_matrices
from nrfdr.analysis.sample_files import read_sample_files
from nrfdr.common.console import say, warn
from nrfdr.common.writing import check_format
from nrfdr.errors import InputError, NrfdrError
from nrfdr.study.command.request import GENES, StudyRequest
from nrfdr.study.command.user_code import UserCode
from nrfdr.study.paired import require_among
from nrfdr.study.printed import PAPER_Q, PRINTED
from nrfdr.study.real_noise import Genes
from nrfdr.study.replicate import is_machine_failure
from nrfdr.study.results import Study, load_study
from nrfdr.study.runner import StudyPlan
from nrfdr.study.saving.libraries import short_hash
from nrfdr.study.scenarios import SCENARIOS, Scenario
from nrfdr.study.sweep import describe_point

_FAILURES_SHOWN = 10
_INTERRUPTED = 130  # The shell's status for Ctrl-C.


def simulate(request: StudyRequest, code: UserCode) -> int:
    with code.running():
        plan = _plan(request, code)
    settings = plan.settings
    if request.against is not None:
        require_among(request.against, list(plan.methods))
    if request.out is not None:
        check_format(request.out, len(settings.n) * len(settings.d) * len(settings.methods))
    progress, is_scratch = _progress_file(request, plan)
    request.check_outputs(code.files_read, progress)

    saved = "" if progress is None else f" What has finished is in {progress}, and the same command resumes."
    try:
        with redirect_stdout(sys.stderr):
            study = plan.run(
                request.jobs, request.scheduler, progress, request.discard, True, request.outputs
            )
    except KeyboardInterrupt:
        say(f"interrupted.{saved}", sys.stderr)
        return _INTERRUPTED
    except InputError:
        raise
    except NrfdrError as error:
        raise NrfdrError(f"{error}.{saved}") from error
    _present(request, study)
    for failure in study.failures.to_dict("records"):
        if is_machine_failure(failure["error"]):
            raise NrfdrError(
                f"the machine failed {failure['method']} at {_cell(study, failure)}: "
                f"{failure['error']}. {_count_failures(study)}{saved}"
            )
    if len(study.failures):
        _report_failures(study, progress)
        return 1
    if is_scratch and progress is not None:
        Path(progress).unlink(missing_ok=True)
    return 0


def show_saved(request: StudyRequest) -> None:
    _present(request, load_study(request.target[0]))


def default_grid(name: str, full: bool) -> dict[str, list[int]]:
    cells = PRINTED.get(name, PRINTED["scenario1"])
    n, d = (sorted(set(axis)) for axis in zip(*cells, strict=True))
    if full:
        return {"n": n, "d": d, "replicates": [1000]}
    return {
        "n": sorted({n[0], n[-1]}),
        "d": [each for each in d if each == 2 or each % 5 == 0],
        "replicates": [20],
    }


def _scenario(request: StudyRequest, code: UserCode) -> str | Scenario:
    name = request.target[0]
    return name if name in SCENARIOS else code.load_object(name)


def _genes(request: StudyRequest) -> tuple[Genes, dict[str, list[int]]]:
    """The scenario and its default grid, once it is known that the matrix can fill the grid."""
    matrix = groups = None
    if request.samples is not None or request.group is not None:
        if request.matrix is None or request.samples is None or request.group is None:
            raise InputError(
                "--matrix, --samples and --group go together: the matrix, its sheet, and the groups"
            )
        files = read_sample_files([request.matrix], request.samples, request.group, (), request.reading)
        matrix, groups = next(iter(files.layers.values())), files.groups
        say("\n".join(files.notes), sys.stderr)
        warn(files.warnings)
    elif request.matrix is not None:
        file, *others = open_matrices([request.matrix], request.reading).values()
        if others:
            raise InputError("--matrix takes one --sheet")
        matrix = file.read(None, allow_duplicates=True)
        say(str(file), sys.stderr)
        warn(file.table.warnings)
    share, signals = 0.1 if request.share is None else request.share, request.signals or "scattered"
    design: dict[str, Any] = {"share": share, "signals": signals, "same_subjects": request.same_subjects}
    genes = Genes(matrix, samples=request.layer_size, groups=groups, **design)
    if signals == "transplant" and groups is None and genes.groups is not None:
        first, second = np.bincount(genes.groups)
        say(f"the samples' names give two real groups, of {first} and {second}", sys.stderr)
    n = request.n or [3000 if genes.matrix is None else min(3000, len(genes.matrix))]
    d = request.d or [3]
    genes.layer_size(min(n), 1)
    sizes = [f"{genes.layer_size(max(n), each)} samples in each of {each} layer(s)" for each in d if each > 0]
    if not set(request.vary or ()) - {"q"}:
        say(f"{', '.join(sizes)}; {100 * share:g}% of the genes differ ({signals})", sys.stderr)
    return genes, {"n": n, "d": d, "replicates": [1000 if request.full else 20]}


def _plan(request: StudyRequest, code: UserCode) -> StudyPlan:
    scenario: str | Scenario
    if request.target[0] == GENES:
        scenario, grid = _genes(request)
    else:
        scenario, grid = _scenario(request, code), default_grid(request.target[0], request.full)
    if request.sweep and not request.full:  # Each cell is a panel of the figure, so one is enough.
        grid = {name: values[:1] for name, values in grid.items()}
    return StudyPlan(
        scenario,
        request.n or grid["n"],
        request.d or grid["d"],
        None if request.methods is None else code.methods(request.methods),
        request.replicates or grid["replicates"],
        request.q[0] if request.q and len(request.q) == 1 else PAPER_Q,
        request.seed or 0,
        check=not request.no_check,
        vary=request.sweep,
        also=code.methods(request.added),
        name=request.target[0],
    )


def _progress_file(request: StudyRequest, plan: StudyPlan) -> tuple[str | None, bool]:
    """Its name, and whether it goes once the study ends well, as it does with no output to sit beside."""
    if request.progress is not None:
        return request.progress, False
    if request.out in request.outputs and not Path(request.out).is_char_device():
        return f"{request.out}.progress.jsonl", False
    if not os.access(".", os.W_OK):
        warn(["this folder cannot be written, so progress is not saved: give -o or --progress"])
        return None, True
    return f"nrfdr-study-{short_hash([repr(plan.settings)])[:8]}.progress.jsonl", True


def _present(request: StudyRequest, study: Study) -> None:
    if request.against is not None:
        study = study.against(request.against)
    request.write(study.table)
    if request.plot is not None:
        study.plot(request.plot, **({"panels": request.panels} if request.panels else {}))
    request.report(study.markdown() if request.markdown else repr(study))


def _cell(study: Study, row: Mapping[Any, Any]) -> str:
    return describe_point({name: row[name] for name in ("n", "d", *study.varied)})


def _count_failures(study: Study) -> str:
    return (
        f"{len(study.failures):,} of {len(study.replicates):,} runs of a method failed. The averages "
        "leave them out, and may be biased by that."
    )


def _report_failures(study: Study, progress: str | None) -> None:
    shown = study.failures.groupby("method", sort=False).head(_FAILURES_SHOWN)
    for row in shown.to_dict("records"):
        say(
            f"failed: {row['method']} at {_cell(study, row)}, replicate {row['replicate']}, "
            f"seed {row['seed']}: {row['error']}",
            sys.stderr,
        )
    has_more = progress and len(shown) < len(study.failures)
    rest = f" All are in {progress} with their seeds." if has_more else ""
    say(f"error: {_count_failures(study)}{rest} The same command tries them again.", sys.stderr)
