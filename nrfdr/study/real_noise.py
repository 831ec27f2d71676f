"""The scenario `genes`: known signals in the noise of a real or simulated expression matrix."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from nrfdr.common.arguments import require_choice, require_count, require_share
from nrfdr.common.arrays import Floats, Ints
from nrfdr.common.text import quoted
from nrfdr.errors import InputError
from nrfdr.samples import simulate
from nrfdr.samples.layers import FEWEST_GENES, as_frames, prepare, sort_layers
from nrfdr.samples.moderation import t_to_z
from nrfdr.samples.scale import ScaleOptions
from nrfdr.samples.simulation import SIGNALS, Simulated
from nrfdr.study.datasets import Dataset

_SAMPLES = 40
_FEWEST_SAMPLES = 4


class Genes:
    """A scenario whose n genes are correlated, in d layers that `nrfdr.samples.simulate` deals.

    The Dataset's z-values come from ordinary t-tests, and its null is the standard one. The method
    `samples` starts from the matrices instead.

    Parameters
    ----------
    matrix : (genes, samples) array or DataFrame, optional
        Log values, counts or intensities. Genes that are constant, have gaps or have low counts are left out.
        By default each replicate simulates one, with factors and modules.
    samples : int, optional
        In each layer. By default 40, or as many as the matrix allows.
    share, signals, same_subjects
        As in `nrfdr.samples.simulate`.
    groups : Series by sample name, or a label for each column, optional
        For `signals="transplant"`, the two real groups of the matrix's samples. By default they are the
        samples' names without their final numbers, if that gives two groups.
    """

    default_methods: tuple[str, ...] = ("samples", "peel", "peel-cautious", "chi2")

    def __init__(
        self,
        matrix: Any = None,
        *,
        samples: int | None = None,
        share: float = 0.1,
        signals: str = "scattered",
        same_subjects: bool = False,
        groups: Any = None,
    ) -> None:
        if samples is not None:
            require_count("samples", samples, least=_FEWEST_SAMPLES)
        require_share("share", share, zero_allowed=True)
        require_choice("signals", signals, SIGNALS)
        self.__name__ = "genes"
        self.matrix: Floats | None
        self.groups: Ints | None
        self.matrix, self.groups = (None, None) if matrix is None else _usable(matrix, groups)
        if signals == "transplant":
            self.default_methods = ("samples", "limma")
            if matrix is not None and self.groups is None:
                raise InputError(
                    "a transplant needs two real groups: give them in groups= (--samples SHEET --group COL)"
                )
        self.samples = samples
        self.design: dict[str, Any] = {"share": share, "signals": signals, "same_subjects": same_subjects}

    def layer_size(self, n: int, d: int) -> int:
        """The samples in each of d layers. It is an error if the matrix cannot give them, or n genes.

        Returns
        -------
        int
        """
        if n < FEWEST_GENES:
            raise InputError(f"the scenario genes needs n of at least {FEWEST_GENES}, got {n}")
        if self.matrix is None:
            return self.samples or _SAMPLES
        genes, total = self.matrix.shape
        size = self.samples or max(_FEWEST_SAMPLES, min(_SAMPLES, total // d))
        if n > genes or size * d > total:
            raise InputError(
                f"the matrix has {genes:,} usable genes and {total} samples: too few for n = {n:,}, and "
                f"d = {d} layers of {size} samples"
            )
        return size

    def __call__(self, n: int, d: int, rng: np.random.Generator) -> Dataset:
        groups = self.groups if self.design["signals"] == "transplant" else None
        size = self.layer_size(n, d)
        dealt = simulate(self.matrix, genes=n, layers=d, samples=size, groups=groups, rng=rng, **self.design)
        return Dataset(_t_tests(dealt), dealt.differs, samples=(dealt.layers, dealt.groups))


def _t_tests(dealt: Simulated) -> Floats:
    columns = []
    for layer in dealt.layers.values():
        values, treated = layer.to_numpy(), (dealt.groups[layer.columns] == "treated").to_numpy()
        # A gene may be constant in these few samples, and then has no t.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            test = stats.ttest_ind(values[:, treated], values[:, ~treated], axis=1)
        columns.append(t_to_z(np.nan_to_num(test.statistic, posinf=1e6, neginf=-1e6), np.asarray(test.df)))
    return np.column_stack(columns)


def _usable(matrix: Any, groups: Any) -> tuple[Floats, Ints | None]:
    """The complete genes on a log scale, and each sample's real group if there are two."""
    frames = as_frames({"matrix": matrix})
    names = frames["matrix"].columns
    if groups is None:
        labels = pd.Series(names.str.replace(r"[\W_]*\d+$", "", regex=True), names)
    elif isinstance(groups, pd.Series):
        labels = groups.set_axis(groups.index.map(str)).reindex(names).dropna()
    elif np.shape(groups) == (len(names),):
        labels = pd.Series(np.asarray(groups), names)
    else:
        raise InputError(f"groups must have a label for each of the matrix's {len(names)} samples")
    if groups is not None and labels.nunique() != 2:
        raise InputError(f"a transplant needs two groups, got {quoted(list(map(str, labels.unique())))}")
    (layer,), _, _ = sort_layers(frames, set(labels.index))
    layer = prepare(layer, ScaleOptions(), smallest_group=len(layer.samples) // 2)
    if layer.scale.kind == "logs" and any("unlogged" in text for text in layer.scale.warnings):
        raise InputError("the matrix looks unlogged: take logs, or round estimated counts to whole numbers")
    codes = pd.factorize(labels[layer.samples])[0] if labels.nunique() == 2 else None
    return np.asarray(layer.values[~np.isnan(layer.values).any(axis=1)]), codes
