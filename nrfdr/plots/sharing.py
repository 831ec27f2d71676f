"""The picture of `locate`: the discoveries in each column, and the commonest patterns, as an UpSet plot."""

import os

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from nrfdr.plots.drawable import DrawableCells
from nrfdr.plots.figure import drawing
from nrfdr.plots.style import ACCEPTED, INK, REJECTED, set_labels, short_name

_MOST_PATTERNS, _MOST_NAMES = 15, 60


def plot_sharing(result: DrawableCells, path: str | os.PathLike[str] | None = None) -> Figure:
    """Draw three panels: each column's discoveries, the columns in each pattern, and each pattern's rows."""
    d, all_patterns = len(result.columns), result.patterns
    patterns, size = all_patterns[:_MOST_PATTERNS], min(10.0, 330 / d)
    headline = (
        f"{np.count_nonzero(result.rejected):,} cells rejected by locate, at q = {result.q:g} in each column"
    )
    with drawing(headline, path) as figure:
        grid = figure.add_gridspec(2, 2, width_ratios=(1, 2), height_ratios=(1, min(4, 0.4 + d / 6)))
        by_column = figure.add_subplot(grid[1, 0])
        members = figure.add_subplot(grid[1, 1], sharey=by_column)
        by_pattern = figure.add_subplot(grid[0, 1], sharex=members)

        bars = by_column.barh(np.arange(d), result.rejected.sum(axis=0), color=REJECTED)
        named = np.arange(0, d, -(-d // _MOST_NAMES))
        names = [short_name(result.columns[j]) for j in named]
        by_column.set_yticks(named, names, fontsize=max(size, 5), parse_math=False)
        if d <= _MOST_NAMES:
            by_column.bar_label(bars, fmt="{:,.0f}", padding=2, fontsize=size)
        by_column.set(ylim=(d - 0.5, -0.5), xlim=(0, 1.2 * max(1, result.rejected.sum(axis=0).max())))
        by_column.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        set_labels(by_column, "Discoveries by column", "rows rejected", "")

        for place, (columns, _) in enumerate(patterns):
            members.plot(np.full(d, place), np.arange(d), "o", color="0.88", ms=0.9 * size, mew=0)
            members.plot(np.full(len(columns), place), columns, "o-", color=INK, ms=0.9 * size, mew=0, lw=1)
        members.set(xlim=(-0.6, max(len(patterns), 4) - 0.4), xticks=[])
        members.tick_params(left=False, labelleft=False)
        members.spines[["left", "bottom"]].set_visible(False)
        set_labels(members, "", "A column that is not marked may hold a signal that was missed.", "")

        counts = [count for _, count in patterns]
        bars = by_pattern.bar(np.arange(len(counts)), counts, color=ACCEPTED)
        by_pattern.bar_label(bars, fmt="{:,.0f}", fontsize=9)
        by_pattern.set_ylim(0, 1.15 * max(counts, default=1))
        by_pattern.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        title = f"The {len(patterns)} commonest of {len(all_patterns):,} patterns of sharing"
        set_labels(
            by_pattern, title if len(all_patterns) > len(patterns) else "Patterns of sharing", "", "rows"
        )
    return figure
