"""A row of panels for an analysis from samples: a volcano plot, an MA plot, and the samples themselves."""

import os

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from nrfdr.common.arrays import Floats, Mask
from nrfdr.common.pictures import save_figure
from nrfdr.plots.style import ACCEPTED, COLUMN_COLOURS, INK, REJECTED, add_legend, set_labels, short_name

_ROW_HEIGHT = 3.8  # Inches.
_MARKERS = "os^Dv<>p"


def save_with_sample_panels(
    figure: Figure,
    genes: pd.DataFrame,
    samples: pd.DataFrame,
    names: tuple[str, str],
    path: str | os.PathLike[str],
) -> None:
    """Add the row under a result's picture, and save it.

    `genes` has one column's `z`, `effect`, `mean` and `rejected`, and `samples` is `Comparison.components`.
    `names` are that column's and its layer's.
    """
    width, height = figure.get_size_inches()
    share = _ROW_HEIGHT / (height + _ROW_HEIGHT)
    column, layer = map(short_name, names)
    is_slope = samples["group"].dtype.kind == "f"
    effect, rejected = genes["effect"].to_numpy(), genes["rejected"].to_numpy()
    effect_label = "slope" if is_slope else "log fold change"
    strength = -(special.log_ndtr(-np.abs(genes["z"].to_numpy())) + np.log(2)) / np.log(10)
    with mpl.rc_context({"text.usetex": False}):
        figure.set_size_inches(width, height + _ROW_HEIGHT)
        figure.set_layout_engine("constrained", rect=(0, share, 1, 1 - share))
        volcano, ma, factors = (
            figure.add_axes((0.06 + 0.325 * k, 0.15 * share, 0.26, 0.72 * share)) for k in range(3)
        )
        _draw_genes(volcano, effect, strength, rejected)
        set_labels(volcano, f"Volcano plot of {column}", effect_label, "−log10 p, from z")
        _draw_genes(ma, genes["mean"].to_numpy(), effect, rejected)
        ma.axhline(0, color=INK, linewidth=0.6)
        set_labels(ma, f"MA plot of {column}", "mean log expression", effect_label)
        _draw_samples(factors, samples, is_slope)
        set_labels(factors, f"The samples of {layer}", "first principal component", "second")
        for axes in volcano, ma, factors:
            axes.spines[["top", "right"]].set_visible(False)
        save_figure(figure, path, dpi=130)


def _draw_genes(axes: Axes, x: Floats, y: Floats, rejected: Mask) -> None:
    for rows, colour in (~rejected, ACCEPTED), (rejected, REJECTED):
        axes.plot(x[rows], y[rows], ".", color=colour, markersize=2.5, alpha=0.5, rasterized=True)


def _draw_samples(axes: Axes, samples: pd.DataFrame, is_slope: bool) -> None:
    if is_slope:
        dots = axes.scatter(samples["PC1"], samples["PC2"], c=samples["group"], s=24)
        axes.figure.colorbar(dots, cax=axes.inset_axes((1.01, 0, 0.03, 1)))
        return
    entries = []
    for k, (group, own) in enumerate(samples.groupby("group", observed=True)):
        colour, marker = COLUMN_COLOURS[2 * k % len(COLUMN_COLOURS)], _MARKERS[k % len(_MARKERS)]
        entries.append(
            (axes.scatter(own["PC1"], own["PC2"], s=24, color=colour, marker=marker), short_name(group))
        )
    add_legend(axes, entries, loc="best")
