"""What was done to each layer, and what the user should know about it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from nrfdr.common.arrays import Floats
from nrfdr.common.text import quoted
from nrfdr.samples.design import unit_means
from nrfdr.samples.experiment import Tested
from nrfdr.samples.factors import Factors
from nrfdr.samples.layers import Layer
from nrfdr.samples.replicates import ResidualProfiles
from nrfdr.samples.scale import sample_offsets
from nrfdr.samples.sheet import Sheet

# These are in units of the typical gene's noise. Four normalised array studies had shifts of up to 0.13, and
# three had scatters of up to 0.32. A shift of 0.5 made a third of a list false. But 30% of the genes rising
# together moved the median by 0.6, so a shift below 1 counts only if it has moved the mode too.
_LARGEST_SHIFT, _LARGEST_SHIFT_OF_MODE = 1.0, 0.3
_LARGEST_SCATTER = 0.7


@dataclass(frozen=True)
class LayerSummary:
    """One layer. Its `genes` are those `tested`, `low` in counts, `constant`, or too `sparse`."""

    name: Any
    samples: tuple[int, ...]  # In each group, the baseline first.
    counts: bool
    factors: int
    borrowed: int  # The other layers' factors that were removed too.
    genes: int
    tested: int
    gapped: int  # Of those tested.
    low: int
    constant: int
    sparse: int
    scale: str  # What the values were taken for, and what was done to them.
    factors_found: int  # Whether or not they were removed.
    columns: tuple[Any, ...]  # Its columns of z.

    def __str__(self) -> str:
        baseline, *others = self.samples
        sizes = (
            f"{' and '.join(map(str, others))} samples against {baseline}"
            if others
            else f"{baseline} samples"
        )
        removed = f"{self.factors} hidden factor{'s' * (self.factors != 1)} removed"
        if self.borrowed:
            removed += f", and {self.borrowed} from the other layers"
        if self.factors_found > self.factors:
            removed += f", of {self.factors_found} found"
        lines = [
            f"{self.name}: {self.tested:,} of {self.genes:,} genes tested, {sizes}, {removed}",
            self.scale,
        ]
        causes = {"with low counts": self.low, "constant": self.constant, "with too many gaps": self.sparse}
        if self.tested < self.genes:
            lines.append("left out: " + ", ".join(f"{n:,} {cause}" for cause, n in causes.items() if n))
        if self.gapped:
            lines.append(f"{self.gapped:,} gene(s) with gaps were tested on the samples that they have")
        return "\n  ".join(lines)


def summarise_layers(layers: list[Layer], tested: Tested, sheet: Sheet) -> Iterator[LayerSummary]:
    for layer, factors, removed in zip(layers, tested.layers, tested.removed, strict=True):
        yield LayerSummary(
            name=layer.name,
            samples=sheet.sizes(layer.samples),
            counts=layer.scale.kind == "counts",
            factors=min(removed, factors.count),
            borrowed=max(removed - factors.count, 0),
            genes=layer.given,
            tested=len(factors.fit.genes),
            gapped=factors.fit.gapped,
            low=layer.low,
            constant=layer.constant,
            sparse=len(layer.genes) - len(factors.fit.genes),
            scale=str(layer.scale),
            factors_found=factors.count,
            columns=_column_names(layer, factors, sheet, is_alone=len(layers) == 1),
        )


def _column_names(layer: Layer, factors: Factors, sheet: Sheet, is_alone: bool) -> tuple[Any, ...]:
    if len(sheet.levels) <= 2:
        return (layer.name,)
    return tuple(str(level) if is_alone else f"{layer.name}_{level}" for level in factors.fit.design.levels)


def describe_sheet(sheet: Sheet, layers: list[Layer]) -> list[str]:
    lines = [_describe_groups(sheet)]
    kinds = [
        f"{name!r} ({'a quantity' if sheet.is_quantity(str(name)) else f'{column.nunique()} labels'})"
        for name, column in sheet.covariates.items()
    ]
    if kinds:
        lines.append(f"covariates: {', '.join(kinds)}")
    if sheet.subjects is not None:
        where = "within" if sheet.is_within_subjects else "among"
        lines.append(
            f"subjects: {sheet.subjects.nunique():,}, by {sheet.subjects.name!r}. A subject's samples in one "
            f"group are averaged, and the groups are compared {where} subjects"
        )
    facts = [f"{len(sheet.group):,} in all"]
    if len(layers) > 1:
        appearances = np.bincount(np.concatenate([sheet.rows(layer.samples) for layer in layers]))
        facts.append(f"{np.count_nonzero(appearances > 1):,} in more than one layer, going by their names")
    if sheet.set_aside:
        facts.append(f"{sheet.set_aside:,} more set aside, as they are in other groups")
    if sheet.unused:
        facts.append(f"{sheet.unused:,} more in the sheet but in no matrix")
    return [*lines, f"samples: {'; '.join(facts)}"]


def _describe_groups(sheet: Sheet) -> str:
    if not sheet.levels:
        return (
            f"slope: {sheet.group.name!r} is a quantity, from {sheet.group.min():g} to "
            f"{sheet.group.max():g}, so z > 0 means rising with it. To compare its values as groups, list "
            "them in levels= (--levels)"
        )
    baseline, *others = map(str, sheet.levels)
    higher = repr(others[0]) if len(others) == 1 else "the column's group"
    return (
        f"groups: {quoted(others, 12)} against the baseline {baseline!r}, so z > 0 means higher in {higher}"
    )


def design_warnings(layer: Layer, factors: Factors, sheet: Sheet, may_normalise: bool) -> Iterator[str]:
    """Faults of the input that make every gene seem to differ, and that no analysis of it can undo."""
    if may_normalise and not layer.scale.normalised:
        yield from _unnormalised(layer, factors)
    if sheet.subjects is None and ResidualProfiles.of(factors, sheet).fall_in_clusters():
        yield (
            f"in {layer}, the samples of each group fall into tight clusters. If those are replicates of one "
            "animal or donor, name it in subjects= (--subject), or the list may be mostly false. If they "
            "are batches, give them as covariates= (--covariates)"
        )


def _unnormalised(layer: Layer, factors: Factors) -> Iterator[str]:
    design = factors.fit.design
    offsets = unit_means(sample_offsets(layer.values)[None], design.unit_of)
    noise = np.sqrt(np.median(factors.plain_variances))
    shifts = (offsets @ design.contrasts)[0]
    worst = np.abs(shifts).argmax()
    scatter = np.sqrt(np.square(design.residuals(offsets)).sum() / design.df)
    flags = (
        "If the samples were never normalised, pass normalise=True (--normalise). If they were, or most "
        "genes truly move together, pass normalise=False (--no-normalise)"
    )
    t = factors.fit.contrasts[:, worst] / np.sqrt(factors.plain_variances)
    shift, by_chance = abs(shifts[worst]) / noise, 3 * np.nanstd(t) / np.sqrt(len(t))
    if shift > _LARGEST_SHIFT or min(shift, abs(_mode(t))) > _LARGEST_SHIFT_OF_MODE + by_chance:
        effect = shifts[worst] * design.scales[worst]
        yield f"in {layer}, the typical gene has an effect of {effect:+.2g}, which moves every z. {flags}"
    elif scatter > _LARGEST_SCATTER * noise:
        yield f"in {layer}, whole samples lie higher or lower than others, by about {scatter:.2g}. {flags}"


def _mode(values: Floats) -> float:
    """The mean of the shortest half of the values: the shorth of Andrews and others (1972)."""
    ordered = np.sort(values[~np.isnan(values)])
    half = len(ordered) // 2
    start = int(np.argmin(ordered[half:] - ordered[: len(ordered) - half]))
    return float(ordered[start : start + half + 1].mean())


def confounding_warning(layer: Layer, factors: Factors, is_removed: bool) -> str:
    start = (
        f"in {layer}, the groups differ in a hidden factor far more than by chance, and that difference was"
    )
    if is_removed:
        return (
            f"{start} removed. If it is a batch, that is right. If it is the response itself, its genes are "
            "missed, and the list is of genes that depart from it: factors=0 (--factors 0) keeps it"
        )
    return (
        f"{start} kept, as part of a broad response. If it is a batch, most of the list is false: name the "
        f"batch in covariates= (--covariates), or remove the factors with factors={factors.count} "
        f"(--factors {factors.count})"
    )
