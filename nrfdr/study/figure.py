"""The figure of a study: its means along one axis, with a row for each measure."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from nrfdr.common.files import StrPath
from nrfdr.common.pictures import check_picture, save_figure
from nrfdr.errors import InputError
from nrfdr.plots.style import INK, add_legend
from nrfdr.study.methods import ORACLES
from nrfdr.study.paired import TITLES

Style = dict[str, Any]

# A method keeps its look in every figure. An oracle is dashed, in the colour of the method it is a bound for.
_STYLES: dict[str, Style] = {
    "peel": {"color": "#0072B2", "marker": "o", "lw": 2.2, "zorder": 4},
    "bh-oracle": {"color": "#0072B2", "ls": "--", "zorder": 3},
    "peel-adaptive": {"color": "#D55E00", "marker": "s", "lw": 2.2, "zorder": 4},
    "oracle": {"color": "#D55E00", "ls": "--", "zorder": 3},
    "nr": {"color": "#009E73", "marker": "D"},
    "fisher": {"color": "#7F5F00", "marker": "^"},
    "fisher-pi0": {"color": "#C9A227", "marker": "v"},
    "sc": {"color": "#CC79A7", "marker": "P"},
}
_COLOURS = ("#222222", "#AA4499", "#56B4E9", "#882255", "#999933", "#332288")
_MARKERS = "X*<>hpd"  # One more than there are colours, so that no two methods look alike.
_AXIS_TITLES = {"d": "d, the columns", "n": "n, the rows", "q": "q, the level"}
_FAINT = 0.3
_SQUEEZED_HEIGHT = 0.45  # Of the part of the FDR axis above 2q, as a share of the part below.


def check_panels(panels: Sequence[str]) -> None:
    if isinstance(panels, str) or not panels or not set(panels) <= set(TITLES):
        raise InputError(f"panels must be a list of some of {', '.join(TITLES)}, got {panels!r}")


def plot_study(
    table: pd.DataFrame,
    scenario: str,
    q: float,
    panels: Sequence[str],
    path: StrPath | None,
    varied: Sequence[str] = (),
) -> Figure:
    check_panels(panels)
    if path is not None:
        check_picture(path)
    with mpl.rc_context({"text.usetex": False}):  # Labels are the user's text.
        figure = _draw(table, scenario, q, list(dict.fromkeys(panels)), varied)
        if path is not None:
            save_figure(figure, path, dpi=110)
    return figure


def _draw(table: pd.DataFrame, scenario: str, q: float, measures: list[str], varied: Sequence[str]) -> Figure:
    # The curves run along the first of these that has several values.
    across = next((name for name in (*varied, "d", "n") if table[name].nunique() > 1), "d")
    apart = [name for name in ("n", "d", *varied) if name != across]
    title = scenario + f" at q = {q:g}" * ("q" not in varied)
    table = table if "q" in varied else table.assign(q=q)
    table = table.assign(is_invalid=table["fdr"] - 3 * table["fdr_se"] > 1.2 * table["q"])
    is_numeric = table[across].dtype.kind in "iuf"
    if is_numeric:
        table = table.sort_values(across, kind="stable")
    else:
        positions, categories = pd.factorize(table[across])
        table = table.assign(**{across: positions})
    columns, styles = (
        table.groupby(apart, sort=False),
        _styles(list(dict.fromkeys(table["method"].sort_index()))),
    )
    has_printed = "fnr" in measures and "printed_fdr" in table and table["printed_fdr"].notna().any()
    nudge = (0.045 * np.ptp(table[across]) or 0.8) / len(
        styles
    )  # So that the error bars do not hide each other.
    figure = Figure(figsize=(3.8 * len(columns) + 2.8, 3.2 * len(measures) + 0.5), layout="constrained")
    grid = figure.subplots(len(measures), len(columns), sharex=True, sharey="row", squeeze=False)
    for column, (values, cells) in zip(grid.T, columns, strict=True):
        for axes, measure in zip(column, measures, strict=True):
            for place, (method, style) in enumerate(styles.items()):
                rows = cells[cells["method"] == method]
                rows = rows.assign(**{across: rows[across] + nudge * (place - (len(styles) - 1) / 2)})
                _curve(axes, rows, across, measure, style)
                if has_printed and f"printed_{measure}" in rows:
                    axes.plot(rows[across], rows[f"printed_{measure}"], ":", color=style["color"])
            if measure == "fdr":
                _mark_level(axes, cells["q"], is_axis=across == "q")
            axes.grid(axis="y", alpha=0.25)
            axes.spines[["top", "right"]].set_visible(False)
        facts = [f"{name} = {value:{',' * (name == 'n')}}" for name, value in zip(apart, values, strict=True)]
        column[0].set_title(", ".join(facts), parse_math=False)
        column[-1].set_xlabel(_AXIS_TITLES.get(across, across))
        if is_numeric:
            is_whole = table[across].dtype.kind != "f"
            column[-1].xaxis.set_major_locator(MaxNLocator(6, integer=is_whole, min_n_ticks=1))
        else:
            column[-1].set_xticks(range(len(categories)), list(map(str, categories)), parse_math=False)
    for row, measure in zip(grid, measures, strict=True):
        row[0].set_ylabel(TITLES[measure], fontsize=12)
        if measure == "fdr":
            _scale_fdr(row, table, table["q"].max())
        elif measure == "seconds" and (table["seconds"] > 0).any():
            row[0].set_yscale("log")
        else:
            _scale_to_valid(row[0], table, measure)

    keys = [(Line2D([], [], **style), ORACLES.get(name, (name,))[0]) for name, style in styles.items()]
    if table["is_invalid"].any() and {"power", "fnr"} & set(measures):
        keys.append((Line2D([], [], color=INK, alpha=_FAINT, lw=1.3), "faint: FDR far above q"))
    if has_printed:
        keys.append((Line2D([], [], color="grey", ls=":"), "as printed"))
    add_legend(figure, keys, loc="outside right center", fontsize=10, handlelength=2.6)
    figure.suptitle(f"{title}: means ± 2 standard errors", parse_math=False)
    return figure


def _styles(methods: list[str]) -> dict[str, Style]:
    others = [method for method in methods if method not in _STYLES]
    spare = {
        method: {"color": _COLOURS[i % len(_COLOURS)], "marker": _MARKERS[i % len(_MARKERS)]}
        for i, method in enumerate(others)
    }
    known = {method: style for method, style in _STYLES.items() if method in methods}
    return {method: {"lw": 1.3, "ms": 4.5} | style for method, style in (known | spare).items()}


def _curve(axes: Axes, rows: pd.DataFrame, across: str, measure: str, style: Style) -> None:
    """Power that was bought with an FDR far above q is faint."""
    is_faint = rows["is_invalid"] & (measure in ("power", "fnr"))
    if len(rows) == 1:
        style = {"marker": "_"} | style | ({} if "marker" in style else {"ms": 22})
    if is_faint.any():
        axes.plot(rows[across], rows[measure], **style, alpha=_FAINT)
    values, errors = rows[measure].mask(is_faint), 2 * rows[f"{measure}_se"].fillna(0)
    axes.plot(rows[across], values, **style)
    axes.vlines(rows[across], values - errors, values + errors, color=style["color"], lw=1, alpha=0.5)


def _mark_level(axes: Axes, levels: "pd.Series[float]", *, is_axis: bool) -> None:
    if is_axis:
        axes.plot(levels, levels, color=INK, lw=1, zorder=1)
    else:
        axes.axhline(levels.iloc[0], color=INK, lw=1, zorder=1)


def _scale_fdr(row: Sequence[Axes], table: pd.DataFrame, q: float) -> None:
    """Most of the height goes to FDRs up to 2q, so that one wild method does not flatten the rest."""
    knee, top = min(2 * q, 1.0), min(1.0, 1.08 * table["fdr"].max())
    is_squeezed = top > knee * (1 + _SQUEEZED_HEIGHT)
    if is_squeezed:
        squeeze = _SQUEEZED_HEIGHT * knee / (top - knee)
        row[0].set_yscale(
            "function",
            functions=(
                lambda y: np.minimum(y, knee) + squeeze * np.maximum(y - knee, 0),
                lambda y: np.minimum(y, knee) + np.maximum(y - knee, 0) / squeeze,
            ),
        )
        above = [
            tick
            for tick in MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(knee, top)
            if (top + 4 * knee) / 5 < tick <= top
        ]
        row[0].set_yticks([*np.linspace(0, knee, 5), *above])
        row[0].yaxis.set_major_formatter(StrMethodFormatter("{x:.3g}"))
    row[0].set_ylim(0, top if top > knee else knee)
    row[-1].text(1.01, q, "q", transform=row[-1].get_yaxis_transform(), va="center")
    if is_squeezed:
        for axes in row:
            axes.axhspan(knee, top, color="#F0F0F0", lw=0, zorder=0)
        row[0].text(
            0.02, 0.98, "compressed scale", transform=row[0].transAxes, va="top", color="grey", size=9
        )


def _scale_to_valid(axes: Axes, table: pd.DataFrame, measure: str) -> None:
    """Faint power may leave the panel."""
    valid = table.loc[~table["is_invalid"], measure].max()
    axes.set_ylim(0, min(1.02, 1.25 * valid) if measure == "power" and valid > 0 else None)
