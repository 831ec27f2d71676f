"""From prepared layers and one labelling of their samples to z-values and their null."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nrfdr.common.arrays import MAX_DRAWS, Floats, Ints, require_room
from nrfdr.common.threads import one_thread
from nrfdr.errors import InputError
from nrfdr.nulls import GaussianNull, SampledNull
from nrfdr.result.statement import FACTORS_LEFT_IN
from nrfdr.samples.adjustment import differs_in_factors
from nrfdr.samples.choice import Choice, ChoiceStatistics, choose, count_discoveries
from nrfdr.samples.design import make_design
from nrfdr.samples.directions import null_correlation
from nrfdr.samples.factors import Factors
from nrfdr.samples.layers import Layer
from nrfdr.samples.least_squares import LinearFit, fit_layer
from nrfdr.samples.moderation import t_to_z
from nrfdr.samples.null_tables import RealAndNullTables, reference
from nrfdr.samples.sheet import Sheet

_TABLES = 20  # So one clear gene can pass alone at q = 0.05.
_DEPENDENT = "real genes are not independent: "
_REMOVED = "hidden factors were estimated and removed, which leaves some correlation"
_NONE_FOUND = "no hidden factors were found"
_FROM_RESIDUALS = ", and the null draws come from the same samples' residuals"
_FROM_THEORY = ", and the null draws come from the theoretical null of limma's moderated t"


@dataclass(frozen=True, eq=False)
class Tested:
    genes: Ints  # Those that some layer tests, as places among the sorted ids.
    z: Floats
    null: SampledNull
    choice: Choice
    layers: list[Factors]
    removed: list[int]  # How many factors, from each layer: its own, and those that it borrowed.
    is_confounded: list[bool]  # Whether each layer's groups differ in its factors far more than by chance.

    def gather(self, part: Callable[[LinearFit], Floats]) -> Floats:
        """The layers' columns side by side, with NaN where a layer does not test the gene."""
        return _side_by_side(self.layers, self.genes, [part(layer.fit) for layer in self.layers])


@dataclass(frozen=True, eq=False)
class Experiment:
    """All that a run needs but the labels and the seed, so that a placebo can change just those."""

    layers: list[Layer]
    factors: list[int | None]  # None chooses the number.
    draws: int | None

    def test(self, sheet: Sheet, rng: np.random.Generator) -> Tested:
        with one_thread():
            layers = [
                Factors(layer, fit_layer(layer, make_design(layer, sheet)), count)
                for layer, count in zip(self.layers, self.factors, strict=True)
            ]
            genes = np.unique(np.concatenate([layer.fit.genes for layer in layers]))
            return self._analyse(layers, genes, rng)

    def _analyse(self, layers: list[Factors], genes: Ints, rng: np.random.Generator) -> Tested:
        theoretical, plain = GaussianNull(cov=null_correlation(layers)), _plain_z(layers, genes)
        count = count_tables(len(genes), plain.shape[1], self.draws)
        tables = RealAndNullTables(
            layers, genes, theoretical, is_calibrated=[wanted != 0 for wanted in self.factors]
        )
        slopes = list(zip(layers, tables.slopes, strict=True))
        is_confounded = [any(differs_in_factors(layer, one) for one in own) for layer, own in slopes]
        findings = ChoiceStatistics(
            *count_discoveries(plain, theoretical, *tables.preview()),
            genes=len(genes),
            columns=plain.shape[1],
            df=max(layer.fit.design.df for layer in layers),
            signal_share=tables.signal_share,
            is_confounded=any(is_confounded),
        )
        has_factors = any(layer.count for layer in layers)
        is_free = all(wanted is None for wanted in self.factors)
        if is_free:
            choice = choose(findings)
        else:
            choice = findings.choice(
                "adjusted" if has_factors else "plain", "the number of factors was given"
            )

        none_removed = _NONE_FOUND if is_free and not has_factors else FACTORS_LEFT_IN
        if is_free and choice.used == "plain":
            # Each null table would have its own chance factor, and the list would swing with the seed.
            z, draws = plain, theoretical.sample(count * len(genes), rng) * np.tile(plain != 0, (count, 1))
            removed, why = [0] * len(layers), none_removed + _FROM_THEORY
        else:
            z, draws = tables.finish(count, rng, keep_signs=is_free and not findings.is_confounded)
            removed = [len(own[0]) for own in tables.slopes]
            why = (_REMOVED if has_factors else none_removed) + _FROM_RESIDUALS
        null = SampledNull(draws, reference(draws), approximate=_DEPENDENT + why)
        return Tested(genes, z, null, choice, layers, removed, is_confounded)


def count_tables(genes: int, columns: int, draws: int | None) -> int:
    """How many null tables to make. It is an error if they would not fit."""
    tables = max(math.ceil(draws / genes) if draws else min(20_000 // genes, 100), _TABLES)
    what = f"{genes:,} genes with {tables} null draws for each"
    if tables * genes > MAX_DRAWS:
        raise InputError(f"{what} pass the limit of {MAX_DRAWS:,} draws. Test fewer genes at a time")
    require_room((tables + 1) * genes, columns, what)
    return tables


def _plain_z(layers: list[Factors], genes: Ints) -> Floats:
    """limma's moderated t on the normal scale, and 0 where a column does not test the gene."""
    blocks = [
        t_to_z(layer.fit.contrasts / np.sqrt(layer.plain_variances)[:, None], layer.plain_df[:, None])
        for layer in layers
    ]
    return np.nan_to_num(_side_by_side(layers, genes, blocks))


def _side_by_side(layers: list[Factors], genes: Ints, blocks: list[Floats]) -> Floats:
    columns = []
    for layer, block in zip(layers, blocks, strict=True):
        columns.append(np.full((len(genes), block.shape[1]), np.nan))
        columns[-1][np.searchsorted(genes, layer.fit.genes)] = block
    return np.hstack(columns)
