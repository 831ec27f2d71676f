"""`nrfdr study`. The work is in `nrfdr.study.command`."""

from collections.abc import Callable
from contextlib import suppress
from enum import StrEnum
from typing import Annotated, Any, TypeVar

import typer

from nrfdr.cli.options import panel, split_names, with_options
from nrfdr.cli.table_options import table_options
from nrfdr.errors import InputError

T = TypeVar("T")

_both, _simulation, _table = map(panel, ("Methods and output", "For a scenario", "For a table"))
_genes = panel("For the scenario genes")

Signals = StrEnum("Signals", "scattered modules factor transplant")


@with_options(reading=table_options)
def study(
    target: Annotated[
        list[str],
        typer.Argument(
            metavar="SCENARIO|TABLE...",
            help="scenario1, scenario2, scenario2-identity, intro, intro-mean2, side, genes, FILE.py:NAME; "
            "or tables; or a progress file, to show what it holds.",
        ),
    ],
    methods: Annotated[
        list[str] | None,
        _both(
            "Any of nr, peel, peel-adaptive, peel-cautious, compete, samples, limma, fisher, fisher-pi0, "
            "chi2, columns, sc, bh-oracle, oracle, side-oracle, conformal-logistic, conformal-forest, "
            "conformal-mlp; or FILE.py:NAME for your rule in peel, and nr:FILE.py:NAME in nr.",
            metavar="A,B",
        ),
    ] = None,
    rule: Annotated[list[str] | None, _both("Add a rule to the methods.", metavar="FILE.py:NAME")] = None,
    q: Annotated[
        list[str] | None, _both("The FDR level: 0.1, or for a table 0.05,0.1,0.15.", "-q", "--q", metavar="Q")
    ] = None,
    seed: Annotated[
        int | None, _both("The seed of all that is random: 0, or from a table's values.", metavar="N", min=0)
    ] = None,
    out: Annotated[
        str | None,
        _both("Write the table: .csv, .tsv, .xlsx or -.", "-o", "--out", "--output", metavar="FILE"),
    ] = None,
    markdown: Annotated[bool, _both("Print Markdown, beside the paper's figures.", "--markdown")] = False,
    n: Annotated[list[str] | None, _simulation("The numbers of rows.", "--n", metavar="N,N")] = None,
    d: Annotated[
        list[str] | None, _simulation("The numbers of columns, as 2,5 or 2-10.", "--d", metavar="D,D")
    ] = None,
    vary: Annotated[
        list[str] | None,
        _simulation(
            "Sweep q or a keyword of the scenario, as strength=2,3,4. Repeat it for every combination.",
            metavar="NAME=A,B",
        ),
    ] = None,
    replicates: Annotated[
        list[str] | None, _simulation("In each cell: one number, or one for each n.", metavar="N")
    ] = None,
    full: Annotated[bool, _simulation("The paper's grid, with 1,000 replicates.", "--full")] = False,
    against: Annotated[
        str | None, _simulation("Report each method's paired difference from this one.", metavar="METHOD")
    ] = None,
    no_check: Annotated[
        bool, _simulation("Save time: check Definition 1 for no rule.", "--no-check")
    ] = False,
    jobs: Annotated[int | None, _simulation("Processes to use; every core by default.", metavar="N")] = None,
    scheduler: Annotated[str | None, _simulation("Run on this Dask scheduler.", metavar="ADDRESS")] = None,
    plot: Annotated[str | None, _simulation("Draw the figure: .png, .pdf or .svg.", metavar="FILE")] = None,
    panels: Annotated[
        list[str] | None,
        _simulation("The figure's rows: fdr and power, or also fnr, seconds.", metavar="A,B"),
    ] = None,
    progress: Annotated[
        str | None, _simulation("Save progress here, and not beside the output.", metavar="FILE")
    ] = None,
    discard: Annotated[
        bool, _simulation("Drop saved results that do not fit this command.", "--discard")
    ] = False,
    matrix: Annotated[
        str | None, _genes("Take the noise from this genes × samples matrix.", metavar="FILE")
    ] = None,
    layer_size: Annotated[
        int | None, _genes("Samples in each layer: 40, or what the matrix allows.", metavar="N", min=4)
    ] = None,
    share: Annotated[float | None, _genes("The share of genes that differ: 0.1.", metavar="SHARE")] = None,
    signals: Annotated[Signals | None, _genes("Where they lie: scattered by default.")] = None,
    samples: Annotated[
        str | None, _genes("For a transplant: the sheet with the matrix's real groups.", metavar="SHEET")
    ] = None,
    group: Annotated[str | None, _genes("That sheet's column of two groups.", metavar="COL")] = None,
    same_subjects: Annotated[bool, _genes("All layers have the same subjects.", "--same-subjects")] = False,
    null: Annotated[
        str | None, _table("standard, estimate, or whiten as the paper does.", metavar="NAME")
    ] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Compare procedures on a simulated scenario, or count their discoveries on a table.

    A simulation saves as it goes, and the same command resumes it. The default grid takes a few minutes.

    Example: nrfdr study scenario1 --n 1000 --d 2,5 --methods nr,peel,oracle -o out.csv --plot out.png
    """
    options = {
        "methods": split_names(methods),
        "rule": rule or None,
        "q": _numbers("-q", q, lambda text: [float(text)]),
        "vary": _sweep(vary) if vary else None,
        "seed": seed,
        "n": _numbers("--n", n, _whole_numbers),
        "d": _numbers("--d", d, _whole_numbers),
        "replicates": _numbers("--replicates", replicates, lambda text: [int(text)]),
        "full": full or None,
        "against": against,
        "no_check": no_check or None,
        "jobs": jobs,
        "scheduler": scheduler,
        "plot": plot,
        "panels": split_names(panels),
        "progress": progress,
        "discard": discard or None,
        "null": null,
        "matrix": matrix,
        "samples": samples,
        "group": group,
        "layer_size": layer_size,
        "share": share,
        "signals": signals and signals.value,
        "same_subjects": same_subjects or None,
    }
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}

    from nrfdr.cli.user_code import load_object, load_rule
    from nrfdr.study.command import StudyRequest, UserCode, compare

    request = StudyRequest(target=target, out=out, markdown=markdown, reading=reading, **given)
    raise typer.Exit(compare(request, UserCode(load_object, load_rule)))


def _numbers(flag: str, texts: list[str] | None, parse: Callable[[str], list[T]]) -> list[T] | None:
    if not texts:
        return None
    try:
        return [number for text in split_names(texts) or [""] for number in parse(text)]
    except ValueError as error:
        kind = "numbers" if flag == "-q" else "whole numbers"
        raise InputError(f"{flag} takes {kind} with commas between them, got {','.join(texts)!r}") from error


def _sweep(texts: list[str]) -> dict[str, list[Any]]:
    sweep: dict[str, list[Any]] = {}
    for text in texts:
        name, _, listed = (part.strip() for part in text.partition("="))
        values = [value.strip() for value in listed.split(",")]
        if not name or not all(values):
            raise InputError(f"--vary takes a name and its values, as strength=2,3,4, got {text!r}")
        sweep.setdefault(name, []).extend(map(_value, values))
    return sweep


def _value(text: str) -> Any:
    """A number or a truth value if it reads as one, and otherwise the text."""
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def _whole_numbers(text: str) -> list[int]:
    """One number, or a range such as 2-10."""
    first, dash, last = text.partition("-")
    if not (first and dash):
        return [int(text)]
    if not 0 <= int(last) - int(first) < 10_000:
        raise ValueError(text)
    return list(range(int(first), int(last) + 1))
