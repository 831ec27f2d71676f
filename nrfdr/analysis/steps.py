"""Read, test, write, report."""

import json
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import partial
from typing import Any

from nrfdr import procedures
from nrfdr.analysis import summary
from nrfdr.analysis.from_samples import compare_files
from nrfdr.analysis.request import NULL_FITS, Request, Samples
from nrfdr.common.console import say, warn
from nrfdr.common.files import is_standard_output, same_file
from nrfdr.common.progress import show_progress
from nrfdr.common.writing import check_format
from nrfdr.core.protocol import Rule
from nrfdr.core.seeds import seed_from_values
from nrfdr.errors import InputError, NrfdrError, NullMismatchWarning
from nrfdr.nulls import Null
from nrfdr.result import Result
from nrfdr.tables import ZTable, read_draws, read_tables, write_result

Writer = Callable[[Result, str], object]


def analyse(request: Request, rule: Rule | None) -> None:
    if request.samples is None:
        _from_tables(request, rule)
    else:
        _from_samples(request, request.samples, rule)


def _from_tables(request: Request, rule: Rule | None) -> None:
    with show_progress("Reading"):
        data = read_tables(request.tables, **request.reading)
    _introduce(request, data, data.describe())
    if not request.fills:
        require_complete_rows(data, can_fill=not request.draws_file)
    null, about_draws = _null(request, data)
    if about_draws:
        _tell(request, about_draws)
    seed = seed_from_values(data.z) if request.seed is None else request.seed
    result = _test(request, data, rule, null, seed)
    _save(
        request, result, write_result, lambda result, path: result.plot(path, confidence=request.confidence)
    )
    _conclude(request, data, result, {}, {"null_draws": about_draws})


def _from_samples(request: Request, samples: Samples, rule: Rule | None) -> None:
    compared = compare_files(request, samples)
    data, comparison = compared.table, compared.comparison
    _introduce(request, data, compared.describe())
    result = _test(request, data, rule, comparison.null, comparison.seed)
    _save(request, result, compared.write, partial(compared.plot, confidence=request.confidence))
    with _running_the_rule(request):
        placebo = comparison.placebo(samples.placebo, result=result) if samples.placebo else None
    _conclude(request, data, result, compared.as_text(placebo), compared.as_fields(placebo))


def _tell(request: Request, text: str) -> None:
    if not request.json:
        say(text, sys.stderr if is_standard_output(request.out) else sys.stdout)


def _introduce(request: Request, data: ZTable, description: str) -> None:
    _tell(request, description)
    warn(data.warnings)
    if request.out is not None:
        check_format(request.out, len(data.z))


def _conclude(
    request: Request, data: ZTable, result: Result, lines: dict[str, str | None], fields: dict[str, Any]
) -> None:
    """`lines` and `fields` are what the route adds to the summary, as text and as JSON."""
    if request.json:
        print(json.dumps(summary.as_fields(data, result, request) | fields, indent=2, allow_nan=False))
    else:
        _tell(request, "\n" + summary.as_text(data, result, request, lines))


def require_complete_rows(data: ZTable, can_fill: bool = False) -> None:
    missing = data.z.isna()
    if missing.any(axis=1).all():
        counts = missing.sum()
        raise InputError(
            f"every row has a missing value, so none can be tested: {counts.idxmax()!r} lacks "
            f"{counts.max():,} of {len(missing):,}. Choose fewer columns with --columns"
            + ", or test each row on the cells that it has with --missing fill"
            * can_fill
        )


def _null(request: Request, data: ZTable) -> tuple[Null, str | None]:
    if request.draws_file:
        with show_progress("Reading the null draws"):
            reading = request.reading
            return read_draws(
                request.null, data, decimal=reading.get("decimal"), encoding=reading.get("encoding")
            )
    if request.null in NULL_FITS:
        with show_progress("Fitting the null"):
            return NULL_FITS[request.null](data.z, folded=data.folded), None
    return data.null, None


def _test(request: Request, data: ZTable, rule: Rule | None, null: Null, seed: int) -> Result:
    procedure: Callable[..., Result] = getattr(procedures, request.method)
    # With samples, --draws has already gone into the null.
    options = request.options | ({"draws": None} if request.samples else {})
    with _running_the_rule(request), show_progress("Growing the regions"):
        result = procedure(data.z, rule=rule, null=null, rng=seed, **options)
    warn(result.warnings)
    return result


def _save(request: Request, result: Result, write: Writer, draw: Writer) -> None:
    if request.out is not None:
        with show_progress("Writing"):
            write(result, request.out)
    if request.plot is not None:
        with show_progress("Drawing"):
            draw(result, request.plot)


@contextmanager
def _running_the_rule(request: Request) -> Iterator[None]:
    """What a user's rule prints must not mix with the JSON or the table, and what it raises is an error."""
    try:
        # The warnings are in the result.
        with (
            redirect_stdout(sys.stderr),
            warnings.catch_warnings(action="ignore", category=NullMismatchWarning),
        ):
            yield
    except (NrfdrError, MemoryError):
        raise
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [
            frame for frame in frames if request.rule_file and same_file(frame.filename, request.rule_file)
        ]
        if not request.rule_file:
            raise
        place = f" at line {own[-1].lineno}" if own else ""
        raise InputError(f"the rule {request.rule} failed{place}: {type(error).__name__}: {error}") from error
