"""Rerun everything on shuffled labels, for a p-value that holds under any correlation of the genes."""

import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nrfdr.common.arrays import Floats, Ints
from nrfdr.errors import InputError, NullMismatchWarning
from nrfdr.samples.experiment import Experiment, Tested
from nrfdr.samples.layers import Layer
from nrfdr.samples.sheet import Sheet


@dataclass(frozen=True, repr=False)
class Placebo:
    """What the same analysis found on shuffled labels.

    Attributes
    ----------
    observed : int
        The number of discoveries with the real labels.
    discoveries : tuple of int
        The number in each shuffled run.
    pvalue : float
        (1 + the runs with at least as many) / (1 + the runs). If no gene differs, and `assumes` holds,
        it is at most α with probability at most α, whatever the genes' correlation. It says nothing of
        the FDR once some genes do differ.
    assumes : str
        Which samples must be exchangeable.
    repeats : int
        How many shuffles gave the real split again, or its mirror image, as they do with few samples.
    """

    observed: int
    discoveries: tuple[int, ...]
    assumes: str
    repeats: int

    @property
    def pvalue(self) -> float:
        return (1 + sum(found >= self.observed for found in self.discoveries)) / (1 + len(self.discoveries))

    def __repr__(self) -> str:
        found = self.discoveries
        repeats = f" Of the shuffles, {self.repeats} gave the real split again." if self.repeats else ""
        return (
            f"{np.count_nonzero(found)} of {len(found)} runs on shuffled labels found anything, and the most "
            f"was {max(found):,}, against {self.observed:,} on the real labels.{repeats} "
            f"p = {self.pvalue:.3g} for 'no gene differs', exact under any correlation of the genes if "
            f"{self.assumes}. It does not bound the FDR once some genes differ."
        )


def run_placebo(
    experiment: Experiment,
    sheet: Sheet,
    observed: int,
    count: Callable[[Tested, np.random.Generator], int],
    runs: int,
    rng: np.random.Generator,
    progress: bool,
) -> Placebo:
    strata, assumes = _strata(experiment.layers, sheet)
    real = sheet.unit_groups
    found: list[int] = []
    repeats = 0
    while len(found) < runs:
        labels = _shuffle(real, strata, rng)
        try:
            group = pd.Series(labels[sheet.units], sheet.group.index, name=sheet.group.name)
            tested = experiment.test(replace(sheet, group=group), rng)
        except InputError:
            # The real labels could be analysed, so they are a uniform draw from those that can.
            continue
        with warnings.catch_warnings(action="ignore", category=NullMismatchWarning):
            found.append(count(tested, rng))
        is_mirror = len(sheet.levels) == 2 and bool(np.all(labels != real))
        repeats += is_mirror or np.array_equal(labels, real)
        if progress:
            end = "\r" if sys.stderr.isatty() and len(found) < runs else "\n"
            line = f"placebo run {len(found)} of {runs}: at most {max(found):,} discoveries so far"
            print(line, end=end, file=sys.stderr, flush=True)
    return Placebo(observed, tuple(found), assumes, repeats)


def _strata(layers: list[Layer], sheet: Sheet) -> tuple[list[Ints], str]:
    """The sets of units that may swap labels: those in the same layers, subject, batch and so on."""
    table = sheet.adjusted_for
    quantities = [name for name in table.columns if sheet.is_quantity(name) and table[name].nunique() > 2]
    blocks = [name for name in table.columns if name not in quantities]
    memberships = [table.index.isin(layer.samples) for layer in layers]
    codes = np.column_stack([*memberships, *(pd.factorize(table[name])[0] for name in blocks)])
    kinds = pd.Series(np.unique(codes, axis=0, return_inverse=True)[1].ravel())
    stratum = pd.factorize(kinds.groupby(sheet.units).agg(lambda own: str(sorted(set(own)))))[0]

    alike = [*(["layers"] if not np.all(memberships) else []), *map(repr, blocks)]
    units = "samples" if sheet.subjects is None or sheet.is_within_subjects else "subjects"
    assumes = units + (f" with the same {' and '.join(alike)}" if alike else "") + " are exchangeable"
    if quantities:
        assumes += f", and the groups were formed without regard to {' or '.join(map(repr, quantities))}"
    return [np.flatnonzero(stratum == k) for k in range(stratum.max() + 1)], assumes


def _shuffle(labels: Floats, strata: list[Ints], rng: np.random.Generator) -> Floats:
    """Any arrangement is as likely as any other, the real one too: leaving it out would not be exact."""
    shuffled = labels.copy()
    for rows in strata:
        shuffled[rows] = rng.permutation(labels[rows])
    return shuffled
