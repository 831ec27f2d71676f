"""Fit a layer's linear model to every gene, on the samples that the gene has, as limma's `lmFit` does."""

from dataclasses import dataclass

import numpy as np

from nrfdr.common.arrays import Floats, Ints, Mask
from nrfdr.errors import InputError
from nrfdr.samples.design import ROUNDING, Design, unit_means
from nrfdr.samples.layers import Layer, require_genes
from nrfdr.samples.moderation import trend_basis

_BATCH = 2_000_000  # Numbers in one batch of decompositions, which bounds their memory.


@dataclass(frozen=True, eq=False)
class LinearFit:
    """The n genes of a layer that can be tested. NaN marks a contrast that a gene's gaps leave unknown."""

    design: Design
    genes: Ints
    effects: Floats  # (n, c)
    contrasts: Floats  # (n, c) The effects, scaled so that their variance is the gene's.
    residuals: Floats  # (n, m) Scaled up for gaps, so that their squares estimate design.df variances.
    df: Floats  # design.df, less what gaps took.
    means: Floats
    trend: Floats  # What the prior variance may follow.
    gapped: int  # How many of these genes have gaps.


def fit_layer(layer: Layer, design: Design) -> LinearFit:
    """Genes that lack most of their values, or every contrast, are left out."""
    values = unit_means(layer.values, design.unit_of)
    gaps = np.isnan(values)
    (n, m), p = gaps.shape, design.basis.shape[1]
    lacking = gaps.sum(axis=1)
    means = np.nansum(values, axis=1) / np.maximum(m - lacking, 1)
    values = values - means[:, None]
    values[gaps] = 0
    df, inflation = np.where(lacking == 0, float(design.df), 0.0), np.ones((n, len(design.scales)))
    for count in np.unique(lacking[(lacking > 0) & (2 * lacking <= m)]):
        alike = np.flatnonzero(lacking == count)
        for rows in np.array_split(alike, min(len(alike), 1 + len(alike) * count * p // _BATCH)):
            values[rows], df[rows], inflation[rows] = _fill(values[rows], gaps[rows], design)
    kept = (df > 0) & ~np.isnan(inflation).all(axis=1)
    values, df, inflation = values[kept], df[kept], inflation[kept]
    require_genes(layer, int(np.count_nonzero(~np.isnan(inflation), axis=0).min()))

    projections = values @ design.contrasts
    residuals = design.residuals(values)
    residuals *= np.sqrt(design.df / df)[:, None]
    if not np.median(np.einsum("ij,ij->i", residuals, residuals)) > 1e-20 * np.mean(np.square(projections)):
        raise InputError(f"in {layer}, most genes have no noise: they are constant within the groups")
    return LinearFit(
        design=design,
        genes=layer.genes[kept],
        effects=np.where(np.isnan(inflation), np.nan, projections * design.scales),
        contrasts=projections / np.sqrt(inflation),
        residuals=residuals,
        df=df,
        means=means[kept],
        trend=trend_basis(means[kept], follows_level=layer.scale.has_variance_trend),
        gapped=int(np.count_nonzero(lacking[kept])),
    )


def _fill(values: Floats, gaps: Mask, design: Design) -> tuple[Floats, Floats, Floats]:
    """Put each gene's own fitted values in its gaps, which gives least squares on the samples that it has.

    Also its degrees of freedom, and how much the gaps inflate each contrast's variance. With the basis's
    rows at the gaps written as U·S·V, the normal equations are I − V'S²V, whose inverse is known.
    """
    where = np.nonzero(gaps)[1].reshape(len(gaps), -1)
    u, s, v = np.linalg.svd(design.basis[where], full_matrices=False)
    is_lost = 1 - s**2 <= ROUNDING  # Directions of the model that only the gaps could have told.
    gains = ~is_lost * s / np.maximum(1 - s**2, ROUNDING)
    pull = np.einsum("gij,gj->gi", v, values @ design.basis)
    np.put_along_axis(values, where, np.einsum("gij,gj->gi", u, gains * pull), axis=1)
    weights = np.square(v @ (design.basis.T @ design.contrasts))
    inflation = 1 + np.einsum("gi,gic->gc", gains * s, weights)
    inflation[np.einsum("gi,gic->gc", is_lost, weights) > ROUNDING] = np.nan
    return values, design.df - where.shape[1] + is_lost.sum(axis=1), inflation
