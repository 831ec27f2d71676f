"""How the columns of z are correlated under the null, and directions among the residuals that mimic them."""

from itertools import combinations

import numpy as np
from scipy import linalg

from nrfdr.common.arrays import Floats, Ints
from nrfdr.samples.design import Design
from nrfdr.samples.factors import Factors

_CANDIDATES = 50  # For each null table.
_NEAR_ENOUGH = 0.05  # The error in an overlap, for each column, that counts as none.
# The sum of the cubed weights. It is 0.36 for 5 samples against 35, and 0.15 for 11 against 27.
_SKEWED = 0.1
_BATCH = 4_000_000  # Numbers.


def null_correlation(layers: list[Factors]) -> Floats:
    """The correlation of a null gene's plain z-values: that of the contrasts, and of the subjects' noise."""
    designs = [layer.fit.design for layer in layers]
    starts = np.cumsum([0, *(len(design.scales) for design in designs)])
    correlation = linalg.block_diag(*(design.contrasts.T @ design.contrasts for design in designs))
    for j, k in combinations(range(len(layers)), 2):
        _, first, second = np.intersect1d(designs[j].units, designs[k].units, True, return_indices=True)
        if len(first):
            overlap = designs[j].contrasts[first].T @ designs[k].contrasts[second]
            block = overlap * _noise_correlation(layers[j], layers[k], first, second)
            correlation[starts[j] : starts[j + 1], starts[k] : starts[k + 1]] = block
            correlation[starts[k] : starts[k + 1], starts[j] : starts[j + 1]] = block.T
    # Correlations that were estimated pair by pair need not fit together.
    sizes, axes = np.linalg.eigh(correlation)
    if sizes[0] < 0.001:
        correlation = axes * np.maximum(sizes, 0.001) @ axes.T
        correlation /= np.sqrt(np.outer(np.diag(correlation), np.diag(correlation)))
    return np.asarray(correlation)


def _noise_correlation(one: Factors, other: Factors, first: Ints, second: Ints) -> float:
    """The correlation of a subject's noise in two layers, from the residuals of the units that they share."""
    _, own, others = np.intersect1d(one.fit.genes, other.fit.genes, True, return_indices=True)
    if not len(own):
        return 0.0
    products = np.einsum("ij,ij->i", one.fit.residuals[own][:, first], other.fit.residuals[others][:, second])
    variances = np.sqrt(one.squares[own] / one.fit.design.df * other.squares[others] / other.fit.design.df)
    a, b = one.fit.design.basis[first], other.fit.design.basis[second]
    # The trace of the product of the two residual projections: what the sum would be at correlation 1.
    expected = len(first) - np.square(a).sum() - np.square(b).sum() + np.square(a.T @ b).sum()
    found = np.mean(products / np.maximum(variances, 1e-300))
    return float(np.clip(found / max(expected, 1e-8), -1, 1))


def should_permute(designs: list[Design]) -> bool:
    """Whether a contrast passes the genes' skew on to z, and permuting would keep the layers' overlaps."""
    is_skewed = any(np.abs(np.sum(design.contrasts**3, axis=0)).max() > _SKEWED for design in designs)
    distinct = np.concatenate(list({design.units.tobytes(): design.units for design in designs}.values()))
    return is_skewed and len(distinct) == len(np.unique(distinct))


def null_directions(
    designs: list[Design], count: int, rng: np.random.Generator, permute: bool = False
) -> list[list[Floats]]:
    """For each of `count` null tables and each layer, a unit direction in its residuals for each contrast.

    Each unit keeps its weight in the contrast, times a random factor that all its layers share: a wild
    bootstrap. So a small group's noise counts as much as in the real contrast. With `permute` the weights
    are dealt to other units instead, which keeps the skew that a small group passes on to z.

    Two layers' z-values are correlated in proportion to the overlap of their contrasts, so of many
    candidates we keep those whose overlaps are nearest to the real ones.
    """
    layers_of_unit = np.bincount(np.concatenate([design.units for design in designs]))
    shared = np.flatnonzero(layers_of_unit > 1)
    candidates = count * (_CANDIDATES if len(shared) else 1)
    shape = candidates, len(layers_of_unit)
    factors = rng.choice([-1.0, 1.0], shape) * rng.uniform(0.5, 1.5, shape)
    keys = rng.random(shape) if permute else None

    def directions(rows: Ints) -> list[Floats]:
        return [
            _directions(
                design, factors[rows][:, design.units], None if keys is None else keys[rows][:, design.units]
            )
            for design in designs
        ]

    best = np.arange(count)
    if len(shared):
        real = _overlaps(designs, [design.contrasts.T[None] for design in designs], shared)
        size = real.shape[1] * max(real.shape[1], len(layers_of_unit))
        batches = np.array_split(np.arange(candidates), min(candidates, 1 + candidates * size // _BATCH))
        errors = [
            np.linalg.norm(_overlaps(designs, directions(rows), shared) - real, axis=(1, 2))
            for rows in batches
        ]
        # Among those that are near enough there is no choosing, which would make the tables alike.
        floor = _NEAR_ENOUGH * real.shape[1]
        best = np.argsort(np.maximum(np.concatenate(errors), floor), kind="stable")[:count]
    return [list(table) for table in zip(*directions(best), strict=True)]


def _directions(design: Design, factors: Floats, keys: Floats | None) -> Floats:
    """(tables, c, m) directions whose overlaps within a table are those of the design's contrasts."""
    contrasts = design.contrasts.T
    if keys is None:
        unfitted = np.maximum(1 - np.square(design.basis).sum(axis=1), 1e-8)
        weights = factors[:, None] * contrasts / np.sqrt(unfitted)
    else:
        # The small wild part keeps a direction from vanishing where a deal repeats the real one.
        weights = contrasts[:, keys.argsort(axis=1).argsort(axis=1)].transpose(1, 0, 2)
        weights = weights + 0.01 * factors[:, None] * contrasts
    free = design.residuals(weights)
    turned = _power(contrasts @ contrasts.T, 0.5) @ _power(free @ free.transpose(0, 2, 1), -0.5) @ free
    return np.asarray(turned / np.linalg.norm(turned, axis=2, keepdims=True))


def _power(grams: Floats, exponent: float) -> Floats:
    sizes, axes = np.linalg.eigh(grams)
    powers = np.maximum(sizes, 1e-10 * sizes[..., -1:]) ** exponent
    return np.asarray((axes * powers[..., None, :]) @ np.swapaxes(axes, -1, -2))


def _overlaps(designs: list[Design], directions: list[Floats], shared: Ints) -> Floats:
    """For each table, the products of the directions of different layers."""
    blocks = []
    for design, own in zip(designs, directions, strict=True):
        block = np.zeros((*own.shape[:2], len(shared)))
        is_shared = np.isin(design.units, shared)
        block[:, :, np.searchsorted(shared, design.units[is_shared])] = own[:, :, is_shared]
        blocks.append(block)
    stacked = np.concatenate(blocks, axis=1)
    layer = np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks])
    return np.asarray(stacked @ stacked.transpose(0, 2, 1) * (layer[:, None] != layer))
