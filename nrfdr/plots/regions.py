"""The nested regions, behind a histogram or a scatter of the rows."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy import ndimage

from nrfdr.common.arrays import Floats
from nrfdr.nulls.centre_summary import thin_rows
from nrfdr.plots.drawable import Drawable
from nrfdr.plots.plane import Plane, view_limits
from nrfdr.plots.style import ACCEPTED, INK, REJECTED, Rows, add_legend, set_labels

# The null mass of each shaded region, largest first, and its colour. Each is a clear step darker.
_SHADES = {0.5: "#ECEAF5", 0.1: "#D3CFE9", 0.01: "#B5AFD8", 0.001: "#958CC4"}
_MOST_POINTS = 20_000
_GRID = 300

LegendItems = list[tuple[Artist, str]]


def draw_regions(axes: Axes, result: Drawable, rows: Rows) -> None:
    draw = _draw_histogram if rows.z.shape[1] == 1 else _draw_scatter
    legend_items = draw(axes, result, rows)
    legend_items += [(Patch(color=colour), f"null mass {mass:g}") for mass, colour in _SHADES.items()]
    add_legend(
        axes, legend_items, loc="upper center", bbox_to_anchor=(0.5, -0.085), ncols=4, columnspacing=1.2
    )


def _draw_histogram(axes: Axes, result: Drawable, rows: Rows) -> LegendItems:
    values, draws = rows.z[:, 0], rows.draws[:, 0]
    low, high = view_limits(values, draws, rows.geometry.folded[0])
    line = np.linspace(low, high, 2_000)
    pvalues, height = result.pvalue_at(line), axes.get_xaxis_transform()
    for mass, colour in _SHADES.items():
        axes.fill_between(line, 0, 1, where=(pvalues <= mass).tolist(), color=colour, lw=0, transform=height)
    crossings = np.flatnonzero(np.diff(result.contains(line)))
    axes.vlines(
        (line[crossings] + line[crossings + 1]) / 2, 0, 1, color=INK, lw=1.4, transform=height, zorder=3
    )

    edges = np.linspace(low, high, int(np.clip(1.2 * np.sqrt(len(values)), 25, 100)))
    shown = np.clip(values, low, high)
    accepted, total = (np.histogram(each, edges)[0] for each in (shown[~rows.rejected], shown))
    expected = np.histogram(np.clip(draws, low, high), edges)[0] * len(values) / len(draws)
    legend_items: LegendItems = [
        (axes.stairs(total, edges, baseline=accepted, fill=True, color=REJECTED, lw=0), "rejected"),
        (axes.stairs(accepted, edges, fill=True, color="#66AAD1", lw=0), "not rejected"),
        (
            axes.plot((edges[1:] + edges[:-1]) / 2, expected, "--", color=INK, lw=1)[0],
            "if every row were null",
        ),
    ]
    beyond = np.count_nonzero(shown != values)
    note = f" ({beyond:,} beyond the axis, counted at its ends)" if beyond else ""
    set_labels(axes, "Nested regions, shaded by their null mass", rows.label(0) + note, "rows")
    axes.set(xlim=(low, high), ylim=(0, None))
    return legend_items + _edge_item(bool(crossings.size))


def _draw_scatter(axes: Axes, result: Drawable, rows: Rows) -> LegendItems:
    plane, projected = Plane.of(rows), rows.z.shape[1] > 2
    places, null_places = plane.project(rows.z), plane.project(rows.draws)
    limits = np.array(
        [view_limits(places[:, k], null_places[:, k], plane.folded[k] and not projected) for k in (0, 1)]
    )
    has_edge = _shade(axes, result, plane, limits)

    legend_items: LegendItems = []
    size = float(np.clip(400 / np.sqrt(min(len(places), _MOST_POINTS)), 3, 25))
    shown = np.clip(places, *limits.T)
    beyond = (shown != places).any(axis=1)
    for chosen, colour, alpha, name in (
        (~rows.rejected, ACCEPTED, 0.45, "not rejected"),
        (rows.rejected, REJECTED, 1.0, "rejected"),
    ):
        x, y = thin_rows(shown[chosen & ~beyond], _MOST_POINTS).T
        # A white rim sets a discovery off from the dark shades that it lies on.
        look: dict[str, Any] = (
            {"s": 2.4 * size, "ec": "white", "lw": size / 18} if colour == REJECTED else {"s": size, "lw": 0}
        )
        axes.scatter(x, y, color=colour, alpha=alpha, rasterized=len(x) > 2_000, **look)
        if (chosen & beyond).any():
            x, y = thin_rows(shown[chosen & beyond], 1_000).T
            axes.scatter(x, y, s=36, color=colour, marker="D", ec="white", lw=0.5, clip_on=False, zorder=4)
        sampled = np.count_nonzero(chosen & ~beyond) > _MOST_POINTS
        label = f"{name} (a sample)" if sampled else name
        legend_items.insert(0, (Line2D([], [], color=colour, marker="o", ms=5, ls=""), label))
    if beyond.any():
        legend_items.append(
            (Line2D([], [], color="grey", marker="D", ms=5, ls=""), f"{beyond.sum():,} beyond the axes")
        )

    title = f"Projection of {rows.z.shape[1]} columns, with the regions where they cut this plane"
    set_labels(axes, title if projected else "Nested regions, shaded by their null mass", *plane.labels)
    axes.set(xlim=limits[0], ylim=limits[1])
    return legend_items + _edge_item(has_edge)


def _shade(axes: Axes, result: Drawable, plane: Plane, limits: Floats) -> bool:
    """Fill the nested regions and outline the rejection region. Say whether its edge is in view."""
    side = _GRID if len(plane.origin) <= 50 else _GRID // 3
    across, up = np.meshgrid(*(np.linspace(low, high, side) for low, high in limits))
    points = plane.lift(np.column_stack([across.ravel(), up.ravel()]))

    def blurred(inside: Floats) -> Floats:
        # A slight blur takes the staircase off an edge, and leaves it where it is.
        return np.asarray(ndimage.gaussian_filter(inside.reshape(side, side), 1.5, mode="nearest"))

    pvalues = result.pvalue_at(points)
    for mass, colour in _SHADES.items():
        region = blurred((pvalues <= mass).astype(float))
        shade = axes.contourf(across, up, region, levels=[0.5, 2], colors=[colour], zorder=0)
        shade.set(edgecolor="white", linewidth=0.9, antialiased=True)
    rejection = blurred(result.contains(points).astype(float))
    has_edge = bool(rejection.min() < 0.5 < rejection.max())
    if has_edge:
        axes.contour(across, up, rejection, levels=[0.5], colors=INK, linewidths=1.4, zorder=3)
    return has_edge


def _edge_item(in_view: bool) -> LegendItems:
    return [(Line2D([], [], color=INK, lw=1.4), "rejection boundary")] if in_view else []
