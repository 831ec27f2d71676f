"""Redraw the manual's images, and print the table of docs/experiments.md. It takes a few minutes.

`nrfdr exact curve` draws worst_case.png.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

import nrfdr
from nrfdr.plots.style import ACCEPTED, INK, REJECTED
from nrfdr.study import run_study
from nrfdr.study.comparison import markdown_table, plus_minus
from nrfdr.study.methods import ORACLES
from nrfdr.study.paired import power_share
from nrfdr.study.printed import PRINTED

HERE = Path(__file__).parent
HIDDEN, DRAW, REGION = "#8C8C8C", "#009E73", "#ECEAF5"


def regions():
    """The README's example."""
    z = np.random.default_rng(0).normal(size=(4000, 2))
    z[:600] += [2.3, -1.7]
    nrfdr.peel(z, q=0.1, rng=0).plot(HERE / "regions.png")


def peel():
    """A real run, small enough for each point to be seen."""
    z = np.random.default_rng(1).normal(size=(150, 2))
    z[:40] += [2.6, 1.9]
    shown = []

    def rule(seen):
        shown.append(seen)
        if len(seen.draws) == 0:
            return nrfdr.Step(lambda x: np.square(x).sum(axis=1), mass=0.5)
        centre = seen.pool.mean(axis=0)
        return nrfdr.Step(lambda x: x @ centre, mass=1.0)

    result = nrfdr.peel(z, 0.1, rule=rule, draws=300, tail=False, rng=0)
    pool = shown[0].pool
    is_row = (pool[:, None] == z).all(axis=2).any(axis=1)
    grid = np.stack(np.meshgrid(np.linspace(-3.6, 5.4, 500), np.linspace(-3.6, 4.6, 500)), axis=-1)
    first_radius = np.linalg.norm(shown[1].draws, axis=1).max()

    figure = Figure(figsize=(10, 9), layout="constrained")
    start, middle, end, estimate = figure.subplots(2, 2).flat
    stages = [
        (
            start,
            "1. Pool 150 rows with 300 null draws,\nand hide which is which",
            lambda x: np.zeros(len(x), bool),
        ),
        (
            middle,
            "2. The rule covers what looks most null,\nand only then sees those labels",
            lambda x: np.linalg.norm(x, axis=1) <= first_radius,
        ),
        (
            end,
            "3. It learns, and covers more, until the stop.\nThe rows left are rejected",
            lambda x: ~result.contains(x),
        ),
    ]
    for axes, title, is_covered in stages:
        inside, covered = is_covered(grid.reshape(-1, 2)).reshape(grid.shape[:2]), is_covered(pool)
        if inside.any():
            axes.contourf(*grid.T.swapaxes(1, 2), inside, levels=[0.5, 2], colors=[REGION])
            axes.contour(*grid.T.swapaxes(1, 2), inside, levels=[0.5], colors=INK, linewidths=1.2)
        axes.scatter(*pool[covered & ~is_row].T, s=16, marker="x", lw=0.9, color=DRAW)
        axes.scatter(*pool[covered & is_row].T, s=20, lw=0, color=ACCEPTED)
        if axes is end:
            axes.scatter(*pool[~covered & is_row].T, s=30, lw=0, color=REJECTED)
            axes.scatter(*pool[~covered & ~is_row].T, s=40, marker="x", lw=1.8, color=DRAW)
        else:
            axes.scatter(*pool[~covered].T, s=18, fc="none", ec=HIDDEN, lw=0.9)
        axes.set(xlim=(-3.6, 5.4), ylim=(-3.6, 4.6), xticks=[], yticks=[], xlabel="z1", ylabel="z2")
        axes.set_title(title, loc="left")

    left, found = np.arange(1, result.n + 1), result.rejected.sum()
    shares = result.n * np.sort(result.pvalues) / left
    estimate.plot(left[found - 1 :], shares[found - 1 :], color=ACCEPTED, lw=2)
    estimate.axhline(result.q, color=INK, lw=1, ls="--")
    estimate.text(result.n - 2, result.q + 0.015, f"q = {result.q}")
    estimate.plot(found, shares[found - 1], "o", color=REJECTED, ms=9)
    estimate.annotate(
        f"stop, with\n{found} rows left",
        (found, shares[found - 1]),
        (found - 12, 0.33),
        ha="center",
        arrowprops={"arrowstyle": "->", "shrinkB": 7},
    )
    estimate.set(
        xlim=(result.n, 0), ylim=(0, 1.05), xlabel="rows left", ylabel="estimated share of false discoveries"
    )
    estimate.set_title("The stop: the draws left estimate\nhow many of the rows left are null", loc="left")
    estimate.spines[["top", "right"]].set_visible(False)

    keys = {
        "label hidden": Line2D([], [], ls="", marker="o", mfc="none", mec=HIDDEN),
        "row": Line2D([], [], ls="", marker="o", color=ACCEPTED),
        "null draw": Line2D([], [], ls="", marker="x", color=DRAW, mew=1.5),
        "rejected row": Line2D([], [], ls="", marker="o", color=REJECTED),
        "covered": Patch(fc=REGION, ec=INK),
    }
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=5, frameon=False, fontsize=12)
    figure.savefig(HERE / "peel.png", dpi=100)


def experiments(replicates, jobs):
    header = ["scenario", "power of `peel`, over the BH oracle's"]
    header += ["power of adaptive `peel`, over the full oracle's", "FDR of `peel`", "FDR of adaptive `peel`"]
    lines = [[*header, "cells with a lower FNR than the paper's NR"]]
    methods = ["peel", "peel-adaptive", *ORACLES]
    options = {"check": False, "jobs": jobs}
    for name in ("scenario1", "scenario2", "scenario2-identity"):
        study = run_study(
            name,
            [1000, 10000],
            [2, 4, 7, 10],
            [*methods, "nr", "fisher-pi0", "sc"],
            replicates=replicates,
            **options,
        )
        study.plot(HERE / f"{name}.png")
        lines.append(_summary(study))
    for name in ("intro", "intro-mean2"):
        study = run_study(name, 10000, [2, 5, 10, 15], methods, replicates=replicates[1], **options)
        lines.append(_summary(study))
    print(f"Each cell has {replicates[0]} replicates at n = 1,000, and {replicates[1]} at n = 10,000.\n")
    print(markdown_table(lines))


def _summary(study):
    if len(study.failures):
        raise SystemExit(study.failures.to_string())
    shares = [power_share(study.replicates, ours, oracle) for oracle, (_, ours) in ORACLES.items()]
    standard, adaptive = (study.table[study.table["method"] == ours] for _, ours in ORACLES.values())
    rates = [
        (each["fdr"].mean(), np.linalg.norm(each["fdr_se"]) / len(each)) for each in (standard, adaptive)
    ]
    printed = PRINTED[study.scenario]
    below = [row.fnr < nr[1] for row in adaptive.itertuples() if (nr := printed[row.n, row.d].get("NR"))]
    figures = [plus_minus(*pair) for pair in (*shares, *rates)]
    return [f"`{study.scenario}`", *figures, f"{sum(below)} of {len(below)}" if below else ""]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["regions", "peel", "experiments"])
    parser.add_argument("--replicates", nargs=2, type=int, default=[40, 8], help="at n = 1,000 and 10,000")
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    if given.only in (None, "regions"):
        regions()
    if given.only in (None, "peel"):
        peel()
    if given.only in (None, "experiments"):
        experiments(given.replicates, given.jobs)
