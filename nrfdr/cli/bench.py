"""`nrfdr bench`: measure speed and power, with the baselines beside ours."""

import importlib.util
import json
import sys
from typing import Annotated, Any

import typer

from nrfdr.errors import InputError

# Each part's title, and the tables that it simulates for each case unless it is told a number.
_PARTS = {
    "speed": ("Speed: median wall-clock seconds, and peak memory", 0),
    "power": ("Power as a share of an oracle's, at q = 0.1", 20),
    "shapes": ("Power on other shapes of signal", 8),
    "nr": ("FDR/FNR of nr on scenario 1, by setting", 5),
    "random": ("Power on random problems, as a share of the BH oracle's", 3),
    "ablation": ("The share of the BH oracle's power that each part of the default rule earns", 10),
    "compete": ("Power with side information, as a share of the oracle's, at q = 0.1", 20),
    "locate": ("Power and FDR in each column, averaged over the columns, at q = 0.1", 5),
}
_USUAL_PARTS = ("speed", "power", "shapes", "nr")
_RANDOM_PROBLEMS = 100
_ROUGH = "logistic, forest and mlp get one table in ten, or two if that is more, so their shares are rough."
_JSON_ONLY = ("target", "met")  # They serve a program that watches for regressions.


def bench(
    parts: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[PART]...",
            help="speed, power, shapes, nr, random, ablation, compete or locate. By default, the first four.",
        ),
    ] = None,
    replicates: Annotated[
        int | None,
        typer.Option(min=2, metavar="N", help="Simulated tables for each case; by default 3 to 20, by part."),
    ] = None,
    baselines: Annotated[bool, typer.Option(help="Run the conformal baselines, which are slow.")] = True,
    quick: Annotated[
        bool, typer.Option("--quick", help="A small sample of each part, to see that it runs.")
    ] = False,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Processes; by default every core.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the tables as JSON.")] = False,
) -> None:
    """Measure speed and power on this machine, with the baselines beside ours.

    The usual parts take under a quarter of an hour on two cores. The tables are Markdown.

    Example: nrfdr bench power --replicates 40
    """
    is_whole = not parts
    parts = list(dict.fromkeys(parts or _USUAL_PARTS))
    for part in parts:
        if part not in _PARTS:
            raise InputError(f"unknown part {part!r}: the parts are {', '.join(_PARTS)}")
    if baselines and importlib.util.find_spec("sklearn") is None:
        print(
            "The conformal baselines are left out: they need pip install 'nrfdr[sklearn]'.", file=sys.stderr
        )
        baselines = False

    found: dict[str, Any] = {"machine": _machine()}
    if not as_json:
        print(found["machine"], flush=True)
    for part in parts:
        title, usual = _PARTS[part]
        rivals = baselines and not (is_whole and part == "shapes")  # They would double the time.
        found[part] = _measure(part, 2 if quick else replicates or usual, rivals, quick, jobs)
        if not as_json:
            print(f"\n{title}\n\n{_as_markdown(found[part])}", flush=True)
            if "mlp" in found[part][0]:
                print(f"\n{_ROUGH}", flush=True)
    if as_json:
        print(json.dumps(found, indent=2))


def _measure(
    part: str, replicates: int, baselines: bool, quick: bool, jobs: int | None
) -> list[dict[str, Any]]:
    from nrfdr.study.bench import ablation, cases, nr_settings, power, side, speed

    if part == "speed":
        return speed.measure_speed(10 if quick else 1, baselines)
    if part == "nr":
        sizes = [1_000] if quick else [1_000, 10_000]
        return nr_settings.compare_settings(sizes, replicates, jobs)
    if part == "random":
        return power.measure_random(2 if quick else _RANDOM_PROBLEMS, replicates, jobs or -1)
    if part == "ablation":
        return ablation.measure_ablation(ablation.ABLATIONS[: 1 if quick else None], replicates, jobs or -1)
    if part == "compete":
        return side.measure_compete(
            side.SIDE_CASES[4:5] if quick else side.SIDE_CASES, replicates, jobs or -1
        )
    if part == "locate":
        sharing = side.SHARING_CASES[3:4] if quick else side.SHARING_CASES
        return side.measure_locate(sharing, replicates, jobs or -1)
    chosen = cases.MORE_CASES if part == "shapes" else cases.MAIN_CASES
    return power.measure_power(chosen[:1] if quick else chosen, replicates, baselines, jobs or -1)


def _machine() -> str:
    import platform

    import joblib
    import numpy as np

    system = f"{platform.system()} on {platform.machine()}, {joblib.cpu_count()} cores"
    return f"{system}, Python {platform.python_version()}, NumPy {np.__version__}"


def _as_markdown(rows: list[dict[str, Any]]) -> str:
    from nrfdr.study.comparison import markdown_table

    shown = [column for column in rows[0] if column not in _JSON_ONLY]
    heads = ["BH oracle" if column == "oracle" else column for column in shown]
    return markdown_table([heads, *([_cell(column, row[column]) for column in shown] for row in rows)])


def _cell(column: str, value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.3g}" if column in ("seconds", "GB", "× row above") else f"{value:.3f}"
    return f"{value:,}" if isinstance(value, int) else value or ""
