"""A layer's linear model: which samples form one unit, and the contrast that each column of z tests."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse

from nrfdr.common.arrays import Floats, Ints
from nrfdr.common.text import quoted
from nrfdr.errors import InputError
from nrfdr.samples.layers import Layer
from nrfdr.samples.sheet import Sheet

_FEWEST_RESIDUALS = 2  # A null table takes one as its contrast, and needs another for the variance.
ROUNDING = 1e-8


@dataclass(frozen=True, eq=False)
class Design:
    """The model of a layer's m units, with p coefficients, of which c are tested."""

    units: Ints  # (m,) The sheet's numbers for them,
    unit_of: Ints  # and each sample's place among them.
    basis: Floats  # (m, p) Orthonormal columns that span the mean, the covariates and the groups.
    contrasts: Floats  # (m, c) Of length 1. A gene's projection on one, times `scales`, is its effect.
    scales: Floats  # (c,)
    levels: tuple[Any, ...]  # The group that each contrast compares with the baseline. A slope's is None.
    smallest_group: float  # In samples. For a slope, what the most extreme unit's leverage makes of it.

    @property
    def df(self) -> int:
        return int(self.basis.shape[0] - self.basis.shape[1])

    def residuals(self, values: Floats) -> Floats:
        """What the model leaves of each row of (k, m) values."""
        return values - (values @ self.basis) @ self.basis.T


def unit_means(values: Floats, unit_of: Ints) -> Floats:
    """The mean of each unit's samples, for each row of (k, samples) values. Gaps do not count."""
    if np.array_equal(unit_of, np.arange(len(unit_of))):
        return values
    members = sparse.csr_array((np.ones(len(unit_of)), (np.arange(len(unit_of)), unit_of)))
    known = ~np.isnan(values)
    sizes = np.asarray(known.astype(np.float64) @ members)
    return np.asarray(np.where(known, values, 0) @ members / np.where(sizes > 0, sizes, np.nan))


def make_design(layer: Layer, sheet: Sheet) -> Design:
    rows = sheet.rows(layer.samples)
    units, unit_of = np.unique(sheet.units[rows], return_inverse=True)
    tested, unit_sizes, levels = _tested_columns(layer, sheet, sheet.unit_groups[units])
    blocks = {
        str(name): unit_means(_columns(column.to_numpy()[rows]).T, unit_of).T
        for name, column in sheet.adjusted_for.items()
    }
    nuisance = _span(list(blocks.values()), len(units))
    if _is_lost(tested, nuisance):
        alone = [name for name, block in blocks.items() if _is_lost(tested, _span([block], len(units)))]
        raise InputError(f"in {layer}, {_confounding(sheet, alone, list(blocks), rows)}")
    free = tested - nuisance @ (nuisance.T @ tested)
    estimators = np.linalg.solve(free.T @ free, free.T).T
    lengths = np.linalg.norm(estimators, axis=0)
    basis = np.hstack([nuisance, np.linalg.qr(free)[0]])
    leverage = np.square(_span([tested], len(units))).sum(axis=1).max()
    smallest = round(len(rows) / len(units) / leverage, 6)
    design = Design(units, unit_of, basis, estimators / lengths, lengths / unit_sizes, levels, smallest)
    if design.df < _FEWEST_RESIDUALS:
        raise InputError(
            f"{layer} has too few {_unit_word(sheet)}: {len(units)} leave {design.df} residual degree(s) of "
            f"freedom after the group and the covariates, and it takes {_FEWEST_RESIDUALS}"
        )
    return design


def _tested_columns(layer: Layer, sheet: Sheet, group: Floats) -> tuple[Floats, float, tuple[Any, ...]]:
    """The model's columns for the groups or the slope, what a 1 in them stands for, and their groups."""
    if not sheet.levels:
        if not np.ptp(group):
            raise InputError(f"{layer} has one value of {sheet.group.name!r} throughout, and so no slope")
        return _columns(group), float(np.ptp(group)), (None,)
    sizes = np.bincount(group.astype(int), minlength=len(sheet.levels))
    present = np.flatnonzero(sizes)
    if len(present) == 1 or not sizes[0]:
        lacks = "has only one group" if len(present) == 1 else "lacks the baseline"
        absent = str(sheet.levels[int(sizes.argmin())])
        raise InputError(f"{layer} {lacks}: none of its samples is in {absent!r}")
    for k in np.flatnonzero(sizes == 1):
        advice = ". Leave it out with levels= (--levels)" * (len(present) > 2)
        raise InputError(
            f"{layer} has too few {_unit_word(sheet)}: the group {str(sheet.levels[k])!r} has 1, and needs "
            f"2{advice}"
        )
    indicators = np.asarray(group[:, None] == present[1:], dtype=np.float64)
    return indicators, 1.0, tuple(sheet.levels[k] for k in present[1:])


def _columns(values: Any) -> Floats:
    """A quantity between 0 and 1, or an indicator for each label."""
    if values.dtype.kind != "f":
        labels, places = np.unique(values, return_inverse=True)
        return np.asarray(places[:, None] == np.arange(len(labels)), dtype=np.float64)
    return np.asarray((values - values.min()) / (np.ptp(values) or 1.0))[:, None]


def _span(blocks: list[Floats], m: int) -> Floats:
    return np.asarray(linalg.orth(np.hstack([np.ones((m, 1)), *blocks]), rcond=1e-10))


def _is_lost(tested: Floats, nuisance: Floats) -> bool:
    free = tested - nuisance @ (nuisance.T @ tested)
    return bool(np.linalg.eigvalsh(free.T @ free)[0] < ROUNDING)


def _confounding(sheet: Sheet, alone: list[str], every: list[str], rows: Ints) -> str:
    ending = "confounded with the group: nothing can tell their effects apart"
    if not alone:
        return f"the covariates {quoted(every)} together are {ending}"
    column = sheet.adjusted_for[alone[0]].iloc[rows]
    if column.dtype.kind == "f":
        return f"the covariate {alone[0]!r} is {ending}"
    cause = f"the covariate {alone[0]!r}, taken as {column.nunique()} labels, is {ending}"
    if sheet.is_within_subjects:
        return (
            f"{cause}. Some subjects are in several groups, so groups are compared within subjects. Compare "
            "the groups that share no subject in a run of their own, with levels= (--levels)"
        )
    if sheet.subjects is None and column.nunique() > len(sheet.levels):
        return f"{cause}. If it names each sample's animal or donor, give it as subjects= (--subject)"
    return cause


def _unit_word(sheet: Sheet) -> str:
    return "samples" if sheet.subjects is None else "subjects"
