"""The picture of `compete`: the rows against their side information, where the discoveries are, the stop."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from nrfdr.common.arrays import Floats, Ints, Mask
from nrfdr.plots.drawable import DrawableCompetition
from nrfdr.plots.figure import drawing
from nrfdr.plots.style import ACCEPTED, INK, REAL, REJECTED, add_legend, set_labels, short_name

_BINS, _MOST_POINTS = 12, 20_000


@dataclass(frozen=True)
class _Covariate:
    """A column of side information, laid along an axis by rank or by label. Gaps have the last bin."""

    name: str
    place: Floats
    bin: Ints
    ticks: list[tuple[float, str]]

    @classmethod
    def of(cls, name: str, values: Floats, levels: tuple[str, ...] | None) -> "_Covariate":
        known = ~np.isnan(values)
        distinct, code, counts = np.unique(values[known], return_inverse=True, return_counts=True)
        place = np.random.default_rng(0).uniform(0.15, 0.85, len(values))
        if levels is None and len(distinct) > _BINS:
            place[known] = _BINS * (np.cumsum(counts) - counts / 2)[code] / known.sum()
            edges = np.quantile(values[known], np.linspace(0, 1, 5), method="nearest")
            ticks, end = [(_BINS * k / 4, f"{edge:.3g}") for k, edge in enumerate(edges)], _BINS
            name += ", spaced by rank" * (name != "row")
        else:
            common = np.sort(np.argsort(-counts, kind="stable")[:_BINS])
            slots = np.full(len(distinct), len(common))
            slots[common] = np.arange(len(common))
            place[known] += slots[code]
            names = [f"{x:.3g}" if levels is None else short_name(levels[int(x)]) for x in distinct[common]]
            names += ["others"] * (len(distinct) > _BINS)
            ticks, end = [(k + 0.5, each) for k, each in enumerate(names)], len(names)
        place[~known] += end + 1
        return cls(name, place, place.astype(np.intp), ticks + [(end + 1.5, "missing")] * (not known.all()))

    def spread_of(self, rejected: Mask) -> float:
        """How much the share of discoveries differs between the bins."""
        rows, found = np.bincount(self.bin), np.bincount(self.bin, rejected)
        return float(np.sum(np.square(found - rows * rejected.mean()) / np.maximum(rows, 1)))

    def mark(self, axes: Axes) -> None:
        places, names = [place for place, _ in self.ticks], [name for _, name in self.ticks]
        is_crowded = len(names) * max(map(len, names)) > 40
        slant: dict[str, Any] = {"rotation": 40, "ha": "right"} if is_crowded else {}
        axes.set_xticks(places, names, parse_math=False, **slant)


def plot_competition(
    result: DrawableCompetition, path: str | os.PathLike[str] | None, confidence: float
) -> Figure:
    """Draw three panels, for the covariate along which the share of discoveries varies most."""
    tested = result.turn >= 0
    side, rejected = result.side, result.rejected[tested]
    columns = zip(side.names, side.values[tested].T, side.levels, strict=True)
    covariates = [_Covariate.of(short_name(name), values, levels) for name, values, levels in columns]
    covariates = covariates or [_Covariate.of("row", np.flatnonzero(tested).astype(np.float64) + 1, None)]
    covariate = max(covariates, key=lambda each: each.spread_of(rejected))

    headline = f"{rejected.sum():,} of {result.n:,} rejected at q = {result.q:g} by compete"
    with drawing(headline, path) as figure:
        grid = figure.add_gridspec(2, 2, width_ratios=(3, 2), wspace=0.04, hspace=0.05)
        _draw_rows(figure.add_subplot(grid[:, 0]), result, tested, covariate)
        _draw_stop(figure.add_subplot(grid[0, 1]), result, confidence)
        _draw_shares(figure.add_subplot(grid[1, 1]), rejected, covariate)
    return figure


def _draw_rows(axes: Axes, result: DrawableCompetition, tested: Mask, covariate: _Covariate) -> None:
    z, rejected = np.nan_to_num(result.z[tested]).clip(-1e100, 1e100), result.rejected[tested]
    size, name = z[:, 0], short_name(result.columns[0])
    if z.shape[1] > 1:
        size, name = np.linalg.norm(z, axis=1), f"length of the row, over {z.shape[1]} columns"
    # A few enormous values would flatten the rest, so they are drawn at the edge.
    low, high = np.quantile(size, [0.02, 0.98], method="nearest")
    size = size.clip(3 * low - 2 * high, 3 * high - 2 * low) if high > low else size
    entries = []
    for rows, colour, label in ((~rejected, ACCEPTED, "not rejected"), (rejected, REJECTED, "rejected")):
        some = np.flatnonzero(rows)[:: max(1, rows.sum() // _MOST_POINTS)]
        dots = axes.scatter(
            covariate.place[some], size[some], s=7, c=colour, alpha=0.5, lw=0, rasterized=True
        )
        entries.append((dots, f"{label} ({rows.sum():,})"))
    covariate.mark(axes)
    set_labels(axes, "The rows", covariate.name, name)
    add_legend(axes, entries[::-1], loc="upper left", markerscale=2)


def _draw_shares(axes: Axes, rejected: Mask, covariate: _Covariate) -> None:
    shares = np.bincount(covariate.bin, rejected) / np.maximum(np.bincount(covariate.bin), 1)
    axes.bar(np.arange(len(shares)) + 0.5, shares, width=0.9, color=REJECTED)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    axes.set_ylim(0, None if rejected.any() else 1)
    covariate.mark(axes)
    set_labels(axes, "Where the discoveries are", covariate.name, "share of rows rejected")


def _draw_stop(axes: Axes, result: DrawableCompetition, confidence: float) -> None:
    outcome, turns = result.outcome, result.turn.max() + 1
    # R and A before each group left, from the last group back to the first.
    targets, mirrors = (
        np.cumsum(np.bincount(result.turn[outcome == role], minlength=turns)[::-1])
        for role in ("target", "mirror")
    )
    targets, mirrors = targets[targets > 0], mirrors[targets > 0]
    estimates = (1 + mirrors) / (result.n_mirrors * targets)
    passes = np.flatnonzero(estimates <= result.level)
    stop = int(targets[passes[-1]]) if len(passes) else 0
    curve = axes.plot(targets, estimates, color=ACCEPTED, lw=1.8, marker="." if len(targets) < 30 else "")[0]
    line = axes.axhline(result.level, ls="--", color=INK, lw=1)
    title = "The path gives no rejection"
    if stop:
        axes.plot(stop, estimates[passes[-1]], "o", color=REJECTED, mec=INK, zorder=4)
        axes.set_xlim(0, min(2.5 * stop, 1.05 * targets[-1]))
        title = f"Stop at {stop:,} {'row' if stop == 1 else 'rows'}"
    by_tail = np.count_nonzero(result.rejected) - stop
    title += f"; the exact tail adds {by_tail:,}" if by_tail else ""
    axes.set_ylim(0, min(1.1, 4 * result.level) if stop else 1.3)
    set_labels(axes, title, "rows left whose target is real (R)", "estimated false share")
    legend = [(curve, "(1 + A)/(B·R)"), (line, f"level {result.level:.3g}")]
    statement = result.fdp_statement(confidence)
    if statement.discoveries and not statement.withheld:
        bound = axes.plot(statement.discoveries, statement.bound, "v", color=REAL)[0]
        legend.append(
            (bound, f"at least {statement.real_at_least:,} real,\nwith {statement.confidence_text}")
        )
    add_legend(axes, legend, loc="best")
