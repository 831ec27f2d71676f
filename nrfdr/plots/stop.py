"""Rejections against null mass, with the stopping line and the confidence bound on the real rows."""

from typing import Any, Protocol, runtime_checkable

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from nrfdr.common.arrays import Floats, Ints
from nrfdr.plots.drawable import Drawable
from nrfdr.plots.style import ACCEPTED, INK, REAL, REJECTED, add_legend, set_labels

_MOST_STEPS = 2_000
_MOST_BOUNDS = 60  # Each takes a sort of the rows in its region.
_ROUND = (1, 2, 5, 10)


@runtime_checkable
class _Bounded(Protocol):
    """A result that bounds its false discovery proportion. `nrfdr.Result` documents both methods."""

    def fdp_bound(self, rows: Any = ..., *, confidence: float = ...) -> float: ...
    def fdp_statement(self, confidence: float = ...) -> Any: ...


def draw_stop(axes: Axes, result: Drawable, confidence: float = 0.95) -> None:
    # Omitted rows have NaN, and sort last.
    order = np.lexsort((~result.rejected, result.pvalues))[: result.n]
    masses = np.concatenate([[0.0], result.pvalues[order]])  # masses[k] is where the k-th row enters.
    slope = result.n / result.level

    # The exact tail may reject rows that the line does not, and those have no part in the stop.
    under_line = masses[1:] * slope <= np.arange(1, result.n + 1) * (1 + 1e-9)
    passed = np.flatnonzero(np.logical_and.accumulate(result.rejected[order]) & under_line)
    stop = int(passed[-1]) + 1 if passed.size else 0
    by_tail = np.count_nonzero(result.rejected) - stop

    right = min(1.0, max(max(2.5 * stop, 15) / slope, 1.05 * masses[min(5, result.n)]))
    last = int(np.searchsorted(masses, right, side="right")) - 1
    top = 1.2 * max(last, 1)

    def staircase(first: int, final: int, end: float, colour: str) -> Artist:
        ranks = np.unique(np.linspace(first, final, _MOST_STEPS).round().astype(int))
        return axes.step([*masses[ranks], end], [*ranks, final], where="post", color=colour, lw=1.8)[0]

    legend_items = [(staircase(stop, last, right, ACCEPTED), "not rejected")]
    if stop:
        legend_items.insert(0, (staircase(0, stop, masses[stop], REJECTED), "rejected"))
    if isinstance(result, _Bounded):
        statement = result.fdp_statement(confidence)
        if statement.discoveries and not statement.withheld:
            steps = _real_rows(result, len(result.z), order[:last], masses, stop, confidence)
            curve = axes.step([*steps[0], right], [*steps[1], steps[1][-1]], where="post", color=REAL)[0]
            label = f"real, with {statement.confidence_text}:\nat least {statement.real_at_least:,} of the "
            legend_items.append((curve, f"{label}{statement.discoveries:,} rejected"))
    line = axes.plot([0, right], [0, right * slope], "--", color=INK, lw=1)[0]
    legend_items.append((line, f"stopping line, level {result.level:.3g}"))
    title = "The path gives no rejection"
    if stop:
        axes.plot(masses[stop], stop, "o", color=REJECTED, mec=INK, clip_on=False, zorder=4)
        title = f"Stop at {stop:,} {'row' if stop == 1 else 'rows'} and null mass {masses[stop]:.2g}"
    title += f"; the exact tail adds {by_tail:,}" if by_tail else ""

    set_labels(axes, title, "null mass of the region (p-value)", "rows in the region")
    axes.set(xlim=(0, right), ylim=(0, top))
    axes.xaxis.set(major_locator=MaxNLocator(5, steps=_ROUND), major_formatter=StrMethodFormatter("{x:g}"))
    axes.yaxis.set(
        major_locator=MaxNLocator(6, steps=_ROUND, integer=True),
        major_formatter=StrMethodFormatter("{x:,.0f}"),
    )
    add_legend(axes, legend_items, loc="lower right" if stop else "best")


def _real_rows(
    result: _Bounded, rows: int, order: Ints, masses: Floats, stop: int, confidence: float
) -> tuple[Floats, list[int]]:
    """Some of the regions' masses, the stop's among them, and how many of each region's rows are real."""
    ranks = np.union1d(np.linspace(0, len(order), _MOST_BOUNDS).round().astype(int), min(stop, len(order)))
    inside, real = np.zeros(rows, dtype=bool), []
    for rank in ranks:
        inside[order[:rank]] = True
        real.append(round(rank * (1 - result.fdp_bound(inside, confidence=confidence))))
    return masses[ranks], real
