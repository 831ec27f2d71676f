"""`nrfdr run`. The work is in `nrfdr.analysis`."""

import sys
from contextlib import redirect_stdout
from enum import StrEnum
from typing import Annotated, Any

import typer

from nrfdr.cli.options import Correction, Method, panel, split_names, with_options
from nrfdr.cli.table_options import table_options
from nrfdr.errors import InputError

Stop = StrEnum("Stop", "first last")
Missing = StrEnum("Missing", "omit fill")
Zeros = StrEnum("Zeros", "missing value")

_METHOD_OF = {"adaptive": "peel", "correction": "nr", "stop": "nr", "initial_mass": "nr"}

_output, _test, _samples = map(panel, ("Output", "Procedure", "From samples"))
_side = panel("Side information, and which columns")


def _sample_options(
    samples: Annotated[
        str | None, _samples("A sample sheet. Each TABLE is then a genes × samples matrix.", metavar="SHEET")
    ] = None,
    group: Annotated[
        str | None, _samples("The sheet's column of groups, or of a quantity for a slope.", metavar="COL")
    ] = None,
    levels: Annotated[
        list[str] | None, _samples("Keep only these groups. The first is the baseline.", metavar="A,B")
    ] = None,
    baseline: Annotated[
        str | None,
        _samples("The group to compare with; the first in sorted order by default.", metavar="NAME"),
    ] = None,
    covariates: Annotated[
        list[str] | None, _samples("Columns to adjust for. A subject makes the design paired.", metavar="A,B")
    ] = None,
    subject: Annotated[
        str | None, _samples("The column that names each sample's animal or donor.", metavar="COL")
    ] = None,
    sample_column: Annotated[
        str | None, _samples("The column of the samples' names; found by default.", metavar="COL")
    ] = None,
    factors: Annotated[
        str | None, _samples("How many hidden factors to remove; auto by default.", metavar="N")
    ] = None,
    counts: Annotated[
        bool | None, _samples("Whether the values are raw counts; found by default.", "--counts/--no-counts")
    ] = None,
    log: Annotated[
        bool | None, _samples("Whether to take logs of the values; found by default.", "--log/--no-log")
    ] = None,
    zeros: Annotated[Zeros | None, _samples("What a 0 means; found by default.")] = None,
    normalise: Annotated[
        bool | None,
        _samples("Bring the samples to one level; by default unless logged.", "--normalise/--no-normalise"),
    ] = None,
    placebo: Annotated[
        int | None, _samples("Rerun this often on shuffled labels, for an exact p-value.", metavar="N")
    ] = None,
) -> dict[str, Any] | None:
    options = {
        "group": group,
        "baseline": baseline,
        "covariates": covariates,
        "levels": split_names(levels),
        "subject": subject,
        "sample_column": sample_column,
        "factors": factors,
        "counts": counts,
        "log": log,
        "zeros": zeros and zeros.value,
        "normalise": normalise,
        "placebo": placebo,
    }
    if samples is None:
        for name, value in options.items():
            if value is not None:
                raise InputError(f"--{name.replace('_', '-')} needs --samples SHEET")
        return None
    if group is None:
        raise InputError("--samples needs --group COL: the sheet's column that says each sample's group")
    if factors not in (None, "auto") and not str(factors).isdecimal():
        raise InputError(f"--factors must be auto or a whole number from 0 up, got {factors!r}")
    if placebo is not None and placebo < 1:
        raise InputError(f"--placebo must be at least 1, got {placebo}")
    count = None if factors in (None, "auto") else int(str(factors))
    return options | {"sheet": samples, "covariates": split_names(covariates) or [], "factors": count}


@with_options(reading=table_options, sampling=_sample_options)
def run(
    tables: Annotated[
        list[str],
        typer.Argument(metavar="TABLE...", help="CSV, TSV, xlsx or gzip files; - is standard input."),
    ],
    out: Annotated[
        str | None,
        _output(
            "Write every row's result: .csv, .tsv, .gz, .xlsx or -.",
            "-o",
            "--out",
            "--output",
            metavar="FILE",
        ),
    ] = None,
    plot: Annotated[str | None, _output("Draw the result: .png, .pdf or .svg.", metavar="FILE")] = None,
    json: Annotated[bool, _output("Print the summary as JSON.", "--json")] = False,
    q: Annotated[float, _test("The FDR level.", "-q", "--q", metavar="Q")] = 0.1,
    confidence: Annotated[
        float, _test("The confidence of the bound on the share of false discoveries.", metavar="LEVEL")
    ] = 0.95,
    method: Annotated[
        Method | None, _test("peel, the default, has FDR ≤ q for every rule; nr is the paper's.")
    ] = None,
    rule: Annotated[
        str | None, _test("mixture (peel's default), kernel (nr's), radial or FILE.py:NAME.", metavar="NAME")
    ] = None,
    null: Annotated[
        str, _test("standard, cautious, estimate, whiten, or a table of null draws.", metavar="NAME")
    ] = "standard",
    missing: Annotated[
        Missing, _test("Leave out rows with a gap, or fill the gaps with draws from the null.")
    ] = Missing.omit,
    seed: Annotated[
        int | None, _test("The seed of the null draws; by default from the data's values.", metavar="N")
    ] = None,
    draws: Annotated[int | None, _test("How many null draws count the masses.", metavar="N")] = None,
    no_tail: Annotated[bool, _test("Spend none of q on single far-out rows.", "--no-tail")] = False,
    adaptive: Annotated[bool, _test("peel: estimate the share of null rows.", "--adaptive")] = False,
    correction: Annotated[Correction | None, _test("nr: lower the level until FDR ≤ q is proved.")] = None,
    stop: Annotated[Stop | None, _test("nr: the crossing to stop at; first by default.")] = None,
    initial_mass: Annotated[
        float | None, _test("nr: the null mass of the first region; q/100 by default.", metavar="MASS")
    ] = None,
    side: Annotated[
        list[str] | None,
        _side("Columns that tell where the signals are, such as baseMean. Runs compete.", metavar="A,B"),
    ] = None,
    side_table: Annotated[
        str | None, _side("A further table that holds --side's columns, matched by id.", metavar="FILE")
    ] = None,
    locate: Annotated[
        bool, _side("Make a call for each cell, with FDR ≤ q in each column.", "--locate")
    ] = False,
    *,
    sampling: dict[str, Any] | None,
    reading: dict[str, Any],
) -> None:
    """Find the discoveries in a table of z, t or p-values, or in several joined on their ids.

    The format, the id and the statistics are found from each file, and printed. Tables from DESeq2, limma, PLINK, REGENIE and many other tools need no options.

    Example: nrfdr run liver.csv heart.csv -q 0.05 -o genes.csv --plot regions.png

    To use a covariate: nrfdr run liver.csv --side baseMean. To learn in which tissue: nrfdr run liver.csv heart.csv --locate

    Genes are correlated, so start from their samples if you can: nrfdr run liver.csv heart.csv --samples sheet.csv --group treatment
    """  # noqa: E501
    given = {
        "adaptive": adaptive or None,
        "correction": correction and correction.value,
        "stop": stop and stop.value,
        "initial_mass": initial_mass,
    }
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    covariates = split_names(side) or []
    if side and not covariates:
        raise InputError("--side names no column")
    procedure = _procedure(method, options, bool(covariates), locate)
    _check_ranges(q, seed, draws, initial_mass)

    from nrfdr.analysis import Request, Samples, analyse
    from nrfdr.cli.user_code import load_rule

    request = Request(
        tables=tables,
        reading=reading,
        method=procedure,
        rule=rule,
        null=null,
        seed=seed,
        options=options | {"q": q, "draws": draws, "tail": not no_tail, "nan_policy": missing.value},
        out=out,
        plot=plot,
        json=json,
        confidence=confidence,
        side=covariates,
        side_table=side_table,
        samples=None if sampling is None else Samples(**sampling),
    )
    with redirect_stdout(sys.stderr):  # What the user's file prints must not mix with the JSON or the table.
        loaded = None if rule is None else load_rule(rule)
    analyse(request, loaded)


def _procedure(method: Method | None, options: dict[str, Any], has_side: bool, locate: bool) -> str:
    """The name of the procedure that the flags choose. Each of the `options` must belong to it."""
    procedure = chosen_by = str(method or Method.peel)
    if locate or has_side:
        procedure, flag = ("locate", "--locate") if locate else ("compete", "--side")
        chosen_by = f"{procedure}, which {flag} runs"
        if method is not None:
            raise InputError(f"--method {method} cannot go with {flag}, which runs {procedure} instead")
    for name in options:
        if _METHOD_OF[name] != procedure:
            raise InputError(
                f"--{name.replace('_', '-')} belongs to --method {_METHOD_OF[name]}, not {chosen_by}"
            )
    return procedure


def _check_ranges(q: float, seed: int | None, draws: int | None, initial_mass: float | None) -> None:
    """The procedures check these too, but only after the tables are read, and under their Python names."""
    if not 0 < q < 1:
        raise InputError(f"-q must be a number in (0, 1), such as 0.05, got {q:g}")
    if seed is not None and seed < 0:
        raise InputError(f"--seed cannot be negative, got {seed}")
    if draws is not None and draws < 1:
        raise InputError(f"--draws must be at least 1, got {draws}")
    if initial_mass is not None and not 0 <= initial_mass < 1:
        raise InputError(f"--initial-mass must be a number in [0, 1), got {initial_mass:g}")
