"""Check the user's matrices, and put each on a log scale and in an order that the input's does not change."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from nrfdr.common.arrays import Floats, Ints
from nrfdr.common.text import quoted
from nrfdr.errors import InputError
from nrfdr.samples import counts
from nrfdr.samples.scale import Scale, ScaleOptions, decide_scale, sample_offsets

FEWEST_GENES = 30  # Variances and factors are learnt across genes.


@dataclass(frozen=True, eq=False)
class Layer:
    """One matrix. Its rows are sorted by id, and its columns by name."""

    name: Any
    values: Floats
    genes: Ints  # Each row's place among the ids of all the layers.
    samples: list[str]
    given: int  # How many genes it came with,
    low: int = 0  # and how many of them had too few reads,
    constant: int = 0  # or one value throughout.
    scale: Scale = field(default_factory=Scale)

    def __str__(self) -> str:
        return f"the layer {self.name!r}"


def as_frames(layers: Any) -> dict[Any, pd.DataFrame]:
    """The matrices by name, with the samples' names as text. An array's names are its positions."""
    named = dict(layers) if isinstance(layers, Mapping) else {"z": layers}
    if not named:
        raise InputError("layers is empty: give a genes × samples matrix, or a mapping of names to them")
    frames = {}
    for name, matrix in named.items():
        if not isinstance(matrix, pd.DataFrame | np.ndarray) or matrix.ndim != 2 or 0 in matrix.shape:
            got = f"shape {matrix.shape}" if hasattr(matrix, "shape") else f"a {type(matrix).__name__}"
            raise InputError(
                f"the layer {name!r} must be a genes × samples DataFrame or array, got {got}. Give several "
                "layers as a mapping of names to matrices"
            )
        frame = pd.DataFrame(matrix)
        frames[name] = frame = frame.set_axis([str(sample) for sample in frame.columns], axis=1)
        if not frame.columns.is_unique:
            repeated = list(frame.columns[frame.columns.duplicated()].unique())
            raise InputError(f"the layer {name!r} has more than one column named {quoted(repeated)}")
    return frames


def sort_layers(frames: dict[Any, pd.DataFrame], kept: set[str]) -> tuple[list[Layer], "pd.Index[Any]", Ints]:
    """The layers of the `kept` samples; every id, as it first appears; and its place in the sorted order."""
    ids = _all_ids(frames)
    places = np.argsort(np.argsort(np.array([str(gene) for gene in ids], dtype=object), kind="stable"))
    layers = []
    for name, frame in frames.items():
        samples = sorted(kept.intersection(frame.columns))
        if not samples:
            raise InputError(f"the layer {name!r} has no sample in the groups that are compared")
        genes = places if len(frames) == 1 else places[ids.get_indexer(frame.index)]
        order = np.argsort(genes)
        layers.append(Layer(name, _numbers(name, frame[samples])[order], genes[order], samples, len(frame)))
    _require_distinct(layers)
    return layers, ids, places


def _all_ids(frames: dict[Any, pd.DataFrame]) -> "pd.Index[Any]":
    first, *others = (frame.index for frame in frames.values())
    if not others:
        return first
    for name, frame in frames.items():
        if not frame.index.is_unique:
            repeated = [str(gene) for gene in frame.index[frame.index.duplicated()].unique()]
            raise InputError(f"the layer {name!r} repeats the id {quoted(repeated)}, so it cannot be joined")
    every = first.append(others)
    for name, frame in frames.items():
        if not frame.index.isin(every[every.duplicated()]).any():
            examples = "; ".join(
                f"{key!r} has {quoted([str(gene) for gene in one.index[:3]])}" for key, one in frames.items()
            )
            raise InputError(f"the layer {name!r} shares no gene id with another: {examples}")
    return every.unique().set_names(first.names)


def _numbers(name: Any, frame: pd.DataFrame) -> Floats:
    for sample, dtype in frame.dtypes.items():
        if dtype.kind not in "iuf":
            wrong = frame[sample].notna() & pd.to_numeric(frame[sample], errors="coerce").isna()
            if wrong.any() or dtype.kind != "O":
                row = int(wrong.to_numpy().argmax())
                raise InputError(
                    f"the layer {name!r}, sample {sample!r}, gene {str(frame.index[row])!r}: "
                    f"{str(frame[sample].iloc[row])!r} is not a number"
                )
    values = frame.to_numpy(dtype=np.float64, na_value=np.nan)
    for row, column in np.argwhere(np.abs(values) > 1e100)[:1]:
        raise InputError(
            f"the layer {name!r}, sample {frame.columns[column]!r}, gene {str(frame.index[row])!r}: the "
            f"value is {values[row, column]:g}. If it is the log of 0, give the counts, or mark it as missing"
        )
    if len(empty := frame.columns[np.isnan(values).all(axis=0)]):
        raise InputError(f"the layer {name!r} has no values for the sample {quoted(list(empty))}: remove it")
    return values


def _require_distinct(layers: list[Layer]) -> None:
    """A copied sample would pass for a replicate with no noise."""
    digests: dict[bytes, Layer] = {}
    for layer in layers:
        seen: dict[bytes, str] = {}
        for sample, column in zip(layer.samples, layer.values.T, strict=True):
            twin = seen.setdefault(hashlib.sha256(column.tobytes()).digest(), sample)
            if twin != sample and layer.given >= FEWEST_GENES:
                raise InputError(f"in {layer}, the samples {twin!r} and {sample!r} have the same values")
        other = digests.setdefault(hashlib.sha256(b"".join(seen)).digest(), layer)
        if other is not layer:
            raise InputError(f"{layer} repeats {other}, and its evidence would count twice")


def prepare(layer: Layer, options: ScaleOptions, smallest_group: float) -> Layer:
    """The layer on a log scale, without the genes that can show nothing."""
    scale = decide_scale(layer.values, options, str(layer))
    values = np.where(layer.values == 0, np.nan, layer.values) if scale.zeros_are_gaps else layer.values
    varies = ~(np.fmax.reduce(values, axis=1) == np.fmin.reduce(values, axis=1))
    is_expressed = np.ones(len(values), dtype=bool)
    if scale.zeros_are_gaps or np.nanmin(values) >= 0:
        _require_reads(layer, values)
    if scale.kind == "counts":
        is_expressed = counts.expressed(values, smallest_group)
    kept = is_expressed & varies
    require_genes(layer, int(kept.sum()))
    values = values[kept]
    if scale.kind == "counts":
        _require_reads(layer, values)
        values = counts.log_cpm(values, trim=scale.normalised)
    else:
        if scale.kind == "unlogged":
            values = np.log2(values + scale.offset)
        if scale.normalised:
            values -= sample_offsets(values)
    low, constant = int(np.count_nonzero(~is_expressed)), int(np.count_nonzero(is_expressed & ~varies))
    return replace(layer, values=values, genes=layer.genes[kept], low=low, constant=constant, scale=scale)


def _require_reads(layer: Layer, values: Floats) -> None:
    if empty := [layer.samples[j] for j in np.flatnonzero(np.nansum(values, axis=0) == 0)]:
        raise InputError(f"in {layer}, the sample {quoted(empty)} has no reads: remove it")


def require_genes(layer: Layer, usable: int) -> None:
    if usable < FEWEST_GENES:
        raise InputError(
            f"{layer} has too few genes: {usable:,} of {layer.given:,} vary and have enough data, and it "
            f"takes {FEWEST_GENES} to learn their variances"
        )
