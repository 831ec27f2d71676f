"""The centre of the data against the null, as a quantile-quantile plot."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from nrfdr.common.arrays import Floats
from nrfdr.nulls import SampledNull
from nrfdr.nulls.centre_summary import median_and_scale, thin_rows
from nrfdr.plots.drawable import Drawable
from nrfdr.plots.style import COLUMN_COLOURS, INK, REJECTED, Rows, add_legend, set_labels

_SHARES = np.linspace(0.05, 0.95, 91)
_TALLEST = 20.0  # In null scales. A curve that goes farther leaves the panel.


def draw_null_fit(axes: Axes, result: Drawable, rows: Rows) -> None:
    d, null = rows.z.shape[1], rows.geometry
    z = thin_rows(rows.z, max(2_000, 1_000_000 // d))
    location, scale = null.mean, np.sqrt(np.diag(null.cov))
    if isinstance(result.null, SampledNull):
        location, scale = median_and_scale(rows.draws, null.folded)
        scale[scale == 0] = 1.0
    expected, seen = ((np.quantile(each, _SHARES, axis=0) - location) / scale for each in (rows.draws, z))

    diagonal = axes.axline((0, 0), (1, 1), color=INK, lw=1, ls="--", zorder=3)
    legend_items: list[tuple[Artist, str]] = [(diagonal, "the null")]
    # Of many columns, name those farthest from the null.
    named = np.arange(d)
    if d > len(COLUMN_COLOURS):
        named = np.argsort(-np.abs(seen - expected).mean(axis=0), kind="stable")[:3]
    for j, colour in zip(named.tolist(), COLUMN_COLOURS, strict=False):
        legend_items.append((_curve(axes, expected[:, j], seen[:, j], color=colour, lw=1.6), rows.label(j)))
    if d > len(named):
        rest = np.setdiff1d(np.arange(d), named)
        curves = [_curve(axes, expected[:, j], seen[:, j], color="#BBBBBB", lw=0.6, zorder=1) for j in rest]
        legend_items.append((curves[0], f"{len(rest)} other columns"))
    heights = [expected, seen]
    for name, style, across, up in _extreme_directions(z, rows):
        legend_items.append((_curve(axes, across, up, color="#777777", lw=1.3, ls=style), name))
        heights.append(up)

    axes.set(xlim=_span(expected), ylim=_span(np.column_stack(heights)))
    title = "The data do not match the null" if result.warnings else "The centre of the data against the null"
    set_labels(axes, title, "null quantile, 5% to 95% (in null scales)", "data quantile")
    if result.warnings:
        axes.title.set(color=REJECTED, fontweight="bold")
    add_legend(
        axes, legend_items, loc="upper center", bbox_to_anchor=(0.5, -0.19), ncols=2, labelspacing=0.25
    )


def _extreme_directions(z: Floats, rows: Rows) -> Iterator[tuple[str, str, Floats, Floats]]:
    """Quantiles along the widest and the narrowest combination of columns, which show a wrong correlation."""
    if z.shape[1] == 1 or len(z) < 100 or rows.geometry.folded.any():
        return
    white, draws = rows.geometry.whiten(z), rows.geometry.whiten(rows.draws)
    # Half the rows pick the directions and the other half are drawn, or chance alone would spread the curves.
    picking = np.clip(white[::2] - np.median(white, axis=0), -2, 2)
    directions = np.linalg.eigh(picking.T @ picking)[1].T
    for name, style, direction in ("widest", "-.", directions[-1]), ("narrowest", ":", directions[0]):
        direction = direction * np.sign(direction[np.abs(direction).argmax()])
        along = draws @ direction
        (location,), (scale,) = median_and_scale(along[:, None], np.zeros(1, dtype=bool))
        if scale > 0:
            across, up = (
                (np.quantile(x, _SHARES) - location) / scale for x in (along, white[1::2] @ direction)
            )
            yield f"{name} combination", style, across, up


def _curve(axes: Axes, across: Floats, up: Floats, **style: Any) -> Artist:
    """Where the null's quantiles tie, as rounded ones do, draw the median of the data's."""
    places = np.unique(across)
    if len(places) < len(across):
        up = np.array([np.median(up[across == place]) for place in places])
    return axes.plot(places, up, **style)[0]


def _span(values: Floats) -> tuple[float, float]:
    low, high = np.clip([values.min(), values.max()], -_TALLEST, _TALLEST)
    margin = 0.04 * (high - low) or 1.0
    return low - margin, high + margin
