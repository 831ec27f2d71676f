"""Read, test, write, report."""

import json
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from functools import partial
from typing import Any

from nrfdr import procedures
from nrfdr.analysis import summary
from nrfdr.analysis.from_samples import compare_files
from nrfdr.analysis.request import NULL_FITS, Request, Samples
from nrfdr.analysis.side_information import question_names, read_with_side
from nrfdr.common.console import say, warn
from nrfdr.common.files import is_standard_output, same_file
from nrfdr.common.progress import show_progress
from nrfdr.common.text import quoted
from nrfdr.common.writing import check_format
from nrfdr.core.protocol import Rule
from nrfdr.core.seeds import seed_from_values
from nrfdr.errors import InputError, NrfdrError, NullMismatchWarning
from nrfdr.nulls import Null, SampledNull
from nrfdr.procedures.competition import CompeteResult, LocateResult
from nrfdr.result import Result
from nrfdr.tables import ZTable, read_draws, write_result
from nrfdr.tables.writing import AnyResult

Writer = Callable[[str], object]


def analyse(request: Request, rule: Rule | None) -> None:
    if request.samples is None:
        _from_tables(request, rule)
    else:
        _from_samples(request, request.samples, rule)


def _from_tables(request: Request, rule: Rule | None) -> None:
    with show_progress("Reading"):
        data, about_side = read_with_side(request)
    _introduce(request, data, "\n".join(filter(None, [data.describe(), about_side])))
    if request.method == "locate":
        _require_signs(data)
    if not request.fills:
        require_complete_rows(data, can_fill=not request.draws_file)
    null, about_draws = _null(request, data)
    if about_draws:
        _tell(request, about_draws)
    seed = seed_from_values(data.z) if request.seed is None else request.seed
    result = (
        _compete(request, data, rule, null, seed)
        if request.competes
        else _test(request, data, rule, null, seed)
    )
    marks: dict[str, Any] = {} if request.method == "locate" else {"confidence": request.confidence}
    _save(request, partial(write_result, result), partial(result.plot, **marks))
    _conclude(request, data, result, {}, {"null_draws": about_draws})


def _from_samples(request: Request, samples: Samples, rule: Rule | None) -> None:
    compared = compare_files(request, samples)
    data, comparison = compared.table, compared.comparison
    _introduce(request, data, compared.describe())
    result = _test(request, data, rule, comparison.null, comparison.seed)
    _save(
        request,
        partial(compared.write, result),
        partial(compared.plot, result, confidence=request.confidence),
    )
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
    request: Request, data: ZTable, result: AnyResult, lines: dict[str, str | None], fields: dict[str, Any]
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


def _require_signs(data: ZTable) -> None:
    if unsigned := [str(name) for name, folded in zip(data.z.columns, data.folded, strict=True) if folded]:
        raise InputError(
            f"--locate needs signed z-values, but there is no sign in {quoted(unsigned)}. Name the effect of "
            "each p-value with --sign, or choose other columns with --columns"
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


def _compete(
    request: Request, data: ZTable, rule: Rule | None, null: Null, seed: int
) -> CompeteResult | LocateResult:
    rows = len(data.z.dropna())
    if isinstance(null, SampledNull) and len(null.draws) < rows:
        raise InputError(
            f"--side gives each row decoys of its own, so --null {request.null} needs at least {rows:,} "
            f"draws, and has {len(null.draws):,}. Make more, or leave out --side"
        )
    procedure: Callable[..., CompeteResult | LocateResult] = getattr(procedures, request.method)
    options = {name: request.options[name] for name in ("q", "tail", "nan_policy")}
    options |= {} if rule is None else {"rule": rule}
    with _running_the_rule(request), show_progress("Testing against decoys"):
        result = procedure(data.z, side=data.side, null=null, rng=seed, **options)
    # In the result, a warning about a name withholds the bound on the false share, as other warnings do.
    result = replace(result, warnings=(*question_names(data, result.warnings), *result.warnings))
    warn(result.warnings)
    return result


def _save(request: Request, write: Writer, draw: Writer) -> None:
    if request.out is not None:
        with show_progress("Writing"):
            write(request.out)
    if request.plot is not None:
        with show_progress("Drawing"):
            draw(request.plot)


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
