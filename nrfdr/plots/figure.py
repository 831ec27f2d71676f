"""Lay out the three panels, and save them."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from nrfdr.common.pictures import check_picture, save_figure
from nrfdr.core.protocol import rule_name
from nrfdr.plots.drawable import Drawable
from nrfdr.plots.null_fit import draw_null_fit
from nrfdr.plots.regions import draw_regions
from nrfdr.plots.stop import draw_stop
from nrfdr.plots.style import Rows


class _NotebookFigure(Figure):
    """A figure that a notebook shows even when pyplot has never been imported."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def plot_result(
    result: Drawable, path: str | os.PathLike[str] | None = None, confidence: float = 0.95
) -> Figure:
    """Draw a result in three panels: the nested regions, the stop, and the data against the null.

    Parameters
    ----------
    result : nrfdr.Result
        With one column the regions lie behind a histogram. With more than two, the rows are projected
        on the plane in which the discoveries spread most, and the regions are cut by that plane.
    path : str or path, optional
        Where to save the figure, whole or not at all. Its suffix gives the format: .png, .pdf, .svg, ...
    confidence : float in (0, 1)
        Of the bound on the real rows, in the stop's panel.

    Returns
    -------
    matplotlib.figure.Figure
        Its `axes` are the three panels, in that order.
    """
    with drawing(_headline(result), path) as figure:
        grid = figure.add_gridspec(2, 2, width_ratios=(3, 2), wspace=0.04, hspace=0.05)
        rows = Rows.of(result)
        draw_regions(figure.add_subplot(grid[:, 0]), result, rows)
        draw_stop(figure.add_subplot(grid[0, 1]), result, confidence)
        draw_null_fit(figure.add_subplot(grid[1, 1]), result, rows)
    return figure


@contextmanager
def drawing(headline: str, path: str | os.PathLike[str] | None) -> Iterator[Figure]:
    """A figure to draw on. When the block ends it gets its headline, and is saved if there is a path."""
    if path is not None:
        check_picture(path)
    # Column names are the user's text, and TeX would read them as markup.
    with mpl.rc_context({"text.usetex": False}):
        figure = _NotebookFigure(figsize=(12, 7.2), layout="constrained")
        FigureCanvasAgg(figure)
        yield figure
        for axes in figure.axes:
            axes.spines[["top", "right"]].set_visible(False)
        figure.suptitle(headline, fontsize=13, fontweight="bold", parse_math=False)
        if path is not None:
            save_figure(figure, path, dpi=130)


def _headline(result: Drawable) -> str:
    omitted = len(result.z) - result.n
    return (
        f"{np.count_nonzero(result.rejected):,} of {result.n:,} rejected at q = {result.q:g} "
        f"by {result.method}, rule {rule_name(result.rule)[:40]}"
    ) + (f" ({omitted:,} omitted)" if omitted else "")
